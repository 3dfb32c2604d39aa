"""What each record does to the facts. A live run and a reader of its trace both come through `apply`.

Nothing is decided here. News that calls for a decision leaves a trouble, an owed stop or a reminder in the facts, so
that it is not lost if a crash comes before the decision does.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from msgspec import structs

from dispatcher.executive import aborts, unrecorded
from dispatcher.executive import records as r
from dispatcher.executive.choices import conclude
from dispatcher.executive.contact import EVERYONE, LONGEST_OUTAGE
from dispatcher.executive.delivery import receipts, reminders
from dispatcher.executive.delivery.commands import Key
from dispatcher.executive.facts import DETACHING, Abort, Facts, Trouble
from dispatcher.executive.lifecycle import (
    CANCELLED,
    DONE,
    OVERDUE,
    RUNNING,
    UNRECORDED,
    UNSTARTED,
    Move,
    Span,
    Step,
)
from dispatcher.executive.reports import flaw_in, least_delay
from dispatcher.executive.starts import count_as_sent, happen
from dispatcher.executive.stops import at_rest_by, require_stop
from dispatcher.model import parts as outcomes
from dispatcher.model.errors import quote
from dispatcher.model.times import INFINITY

_LONGEST_PILE = 2  # in seconds of real time: what piles up in a stall takes time to read
_OF_ONE_STEP = ("retry", "branch", "ask")  # the responses that a step does not pass on to those during it


def apply(facts: Facts, record: r.Record) -> None:
    """An `Amended` needs more than the facts of its moment, and goes to `amending.amend`."""
    effect = _EFFECTS.get(type(record))
    if effect is not None:
        effect(facts, record)


# Steps.


def _dispatched(facts: Facts, command: r.Dispatched) -> None:
    happen(facts, command)
    receipts.dispatched(facts, command)
    if command.reason in ("limit", "ahead"):  # it was sent outside the schedule
        facts.outdate_proof(command.event)


def _reported(facts: Facts, report: r.Reported) -> None:
    end = report.event
    step = facts.steps.get(end)
    if step is None or report.t_ns < 0 or end not in facts.plan.link_to:
        return
    if facts.deliveries.known or facts.unrecorded:
        receipts.answered(facts, facts.plan.start_of(end), report)
    if step.link is None or step.report is not None or step.failure is not None or step.state is CANCELLED:
        return
    if facts.troubles and (trouble := facts.troubles.get((end, "failed"))):
        if trouble.has_ended or not trouble.fault.may_be_done:
            return
        del facts.troubles[end, "failed"]  # now it is known
    outcome = step.activity.outcome_in(report.value) if step.activity else outcomes.DONE
    if outcome is None and step.outcome is None:
        facts.troubles[end, "failed"] = Trouble(_no_outcome(step, report), has_ended=True)
        return
    if flaw_in(report, step.link, step.earliest_start_ns, facts.terms.tolerance_ns):
        report = structs.replace(report, at_ns=None)  # its arrival is all that can be trusted
    if step.state is OVERDUE:
        facts.undecided.pop(end, None)
        facts.outdate_proof(end)
    elif report.t_ns > step.earliest_start_ns + step.link.cutoff_ns + facts.leeway_ns:
        facts.outdate_proof(end)  # its timeout was put off, so it may have ended later than the strategy allows for
    if facts.contact.stall or facts.contact.gaps:
        since_ns = facts.contact.unread_since(facts.plan.agent_at(end), report.t_ns)
        may_be_old = step.may_have_gone and step.state is not OVERDUE
        step.unread_ns = report.t_ns - (min(since_ns, step.earliest_start_ns) if may_be_old else since_ns)
        if step.unread_ns:
            facts.outdate_proof()
    facts.move(step, Move.END)
    _end(facts, step, report)
    conclude(facts, step, outcome or outcomes.FAILED)


def _no_outcome(step: Step, report: r.Reported) -> r.Fault:
    assert step.activity
    result = "it gave no result" if report.value is None else f"its result, {quote(str(report.value))}, is none"
    reason = f"{quote(step.end)} failed: {result} of {', '.join(step.activity.outcomes)}"
    return r.Fault(report.t_ns, step.end, "failed", reason, may_be_done=True)


def _silent(facts: Facts, silent: r.Silent) -> None:
    if step := facts.steps.get(silent.event):
        conclude(facts, step, silent.outcome)


def _end(facts: Facts, step: Step, report: r.Reported) -> None:
    step.report = report
    if step.link and step.end in facts.plan.links_from:
        soonest_ns = step.earliest_start_ns + step.link.min_ns
        facts.start_links(step.end, soonest_ns, max(soonest_ns, report.t_ns))


def _assumed(facts: Facts, assumed: r.Assumed) -> None:
    step = facts.awaited.get(assumed.event)
    if step and step.link and step.link.delay.most_ns >= INFINITY:
        facts.move(step, Move.PRESUME)


def _missing(facts: Facts, missing: r.Missing) -> None:
    if step := facts.awaited.get(missing.event):
        step.missing_until_ns = missing.until_ns
        facts.move(step, Move.MISS)


def _asking(facts: Facts, news: r.Asking) -> None:
    """The time that the run takes to answer does not count against the step."""
    if step := facts.awaited.get(news.event):
        if step.asked_ns is not None:
            step.latest_start_ns += news.t_ns - step.asked_ns
        step.asked_ns = None if news.is_answered else news.t_ns


# Faults.


def can_fail(facts: Facts, end: str) -> bool:
    step = facts.steps.get(end)
    if step is None or not facts.has_started(end):
        return False
    is_over = step.state is CANCELLED or (step.state is DONE and step.link is not None)
    return step.failure is None and not is_over and (end, "failed") not in facts.troubles


def _failed(facts: Facts, failure: r.Failed) -> None:
    activity = facts.plan.activity_at.get(failure.event)
    end = activity.end if activity else failure.event
    start = facts.plan.start_of(end)
    if failure.t_ns >= 0 and can_fail(facts, end):
        may_be_done = failure.may_be_done or receipts.may_be_refused_as_forgotten(facts, start, failure.t_ns)
        reason = f"{quote(end)} failed: {failure.reason}"
        fault = r.Fault(failure.t_ns, end, "failed", reason, details=failure.details, may_be_done=may_be_done)
        is_told = failure.is_told and not (activity and activity.manual is not None)
        facts.troubles[end, "failed"] = Trouble(fault, is_still_going=is_told or receipts.has_a_copy_out(facts, start))
        receipts.doubt_if_missed(facts, start, failure.t_ns)
    elif start in facts.unrecorded and not failure.is_told:
        receipts.answered(facts, start, failure)
    receipts.withdraw(facts, start, failure.t_ns)


def _decided(facts: Facts, decided: r.Decided) -> None:
    if fault := facts.undecided.get(decided.event):
        fault = structs.replace(fault, reason=fault.reason + decided.remark)
        facts.troubles[fault.event, fault.kind] = Trouble(fault, decided.response or "abort")


def _fault(facts: Facts, fault: r.Fault) -> None:
    end, response = fault.event, fault.response
    trouble = facts.troubles.pop((end, fault.kind), None)
    is_unsent = fault.kind == "stale" and facts.state_of(end) is not UNRECORDED
    was_never_sent = fault.kind in r.FAILURES and facts.state_of(end) in UNSTARTED and not facts.has_started(end)
    if was_never_sent:
        count_as_sent(facts, facts.plan.start_of(end), fault.t_ns)
    step = facts.steps.get(end)
    # An abort answers no fault, but a step whose end is lost meanwhile must still be stopped before its unit passes on.
    is_still_on = fault.kind == "undelivered" and facts.clean_up and trouble and not trouble.is_only_noted
    if step is None or (response is None and fault.kind != "failed" and not is_still_on):
        return
    must_stop = response == "skip" or (step.link is None and response != "continue")
    if fault.kind == "overdue":
        facts.move(step, Move.EXPIRE)
        facts.overdue |= {end: fault} if step.state is OVERDUE else {}
    elif step.failure is None:
        is_still_going = step.state is DONE or (trouble is not None and trouble.is_still_going)
        is_still_going |= trouble is None and step.link is not None and step.link.timeout_ns is not None
        is_unknown = fault.may_be_done and not (trouble and trouble.has_ended)
        must_stop |= is_still_going or is_unknown or fault.kind == "undelivered" or (was_never_sent and not is_unsent)
        step.failure = fault.reason
        facts.move(step, Move.FAIL)
        receipts.withdraw(facts, start := facts.plan.start_of(end), fault.t_ns)
        step.is_start_in_doubt = was_never_sent or is_unsent or receipts.may_not_have_begun(facts, start)
    if is_unsent and was_never_sent:  # it was never on
        facts.on.pop(end, None)
    facts.undecided.pop(end, None)
    facts.outdate_proof(
        None if response == "continue" and step.failure is None else end
    )  # only its report can retime that
    if response == "abort":
        aborts.begin(facts, Abort(fault.reason, "world"), fault.t_ns, step)
        return
    if response == "continue" and step.failure is not None:
        _go_on_from(facts, step, fault.t_ns)
    elif response and response != "continue":
        facts.undecided[end] = fault
    if response in ("branch", "continue") and step.failure is not None:
        conclude(facts, step, outcomes.FAILED)
    if must_stop or step.failure is not None:
        require_stop(
            facts, step, "fault" if must_stop else None, fault.t_ns, None if response in _OF_ONE_STEP else response
        )


def _go_on_from(facts: Facts, step: Step, time_ns: int, value: Any = None) -> None:
    """Takes a step that failed to have ended now."""
    if step.link and step.report is None:
        _end(facts, step, r.Reported(time_ns, step.end, value=value))


def _recalled(facts: Facts, recalled: r.Recalled) -> None:
    activity, plan = recalled.activity, facts.plan
    events = tuple(event for event in (activity.start, activity.end) if event not in plan.index)
    activities = {**plan.activities, activity.name: activity}
    facts.plan = replace(plan, events=plan.events + events, activities=activities, is_derived=True)
    facts.built_precedence = None
    facts.recalled = {
        event: span for event, span in facts.recalled.items() if event not in (activity.start, activity.end)
    }
    for event, (earliest_ns, latest_ns) in ((activity.start, recalled.start), (activity.end, recalled.end)):
        happen(facts, r.Dispatched(earliest_ns, event, earliest_ns, earliest_ns, None, "held", event, 0, None))
        facts.late[event] = Span(earliest_ns, max(earliest_ns, latest_ns - facts.plan.jitter_of(event)))
    facts.outdate_proof(activity.end)


# People.


def _told(facts: Facts, told: r.Told) -> None:
    """The other verbs come with inputs of their own."""
    step = facts.steps.get(told.event or "")
    if told.verb == "close":
        facts.stays_open = False
    elif told.verb == "detach":
        facts.pauses |= {DETACHING}
    elif told.verb == "confirm" and step:
        if step.end in facts.undecided or step.end in facts.overdue:
            step.confirmed_by = told.by or "an operator"
        if step.end in facts.awaited:
            receipts.vouched(facts, step.end, told.t_ns)
        if step.end in facts.stopping and receipts.is_in_doubt(facts, Key(step.end, cancel=True)):
            del facts.stopping[step.end]  # a person has seen that it is at rest
            facts.outdate_proof()
        if step.end in facts.undecided and step.state not in (RUNNING, OVERDUE):
            del facts.undecided[step.end]
            facts.outdate_proof(step.end)
            # It may have ended only now, and a report of that would come later still.
            _go_on_from(facts, step, told.t_ns + (least_delay(step.link) if step.link else 0), told.value)
            conclude(facts, step, (step.activity and step.activity.outcome_in(told.value)) or outcomes.DONE)


def _paused(facts: Facts, paused: r.Paused) -> None:
    facts.pauses |= {paused.by}


def _resumed(facts: Facts, resumed: r.Resumed) -> None:
    was_paused = bool(facts.pauses)
    facts.pauses = facts.pauses - {resumed.by} if resumed.by else frozenset()
    if was_paused and not facts.pauses:
        facts.resumed_ns = resumed.t_ns
        facts.outdate_proof()


# The run as a whole.


def _interrupted(facts: Facts, news: r.Interrupted) -> None:
    # The stops of an abort get their time, unless the world is gone or this is a second Ctrl-C.
    is_first = facts.abort is not None and news.blame == "operator" and not facts.was_interrupted
    facts.is_hurried |= facts.stopped is not None and not is_first
    facts.was_interrupted |= news.blame == "operator"
    if news.blame == "operator":
        facts.pauses -= {None, DETACHING}
    if not facts.stopped:
        (aborts.halt if news.halts or news.t_ns < 0 else aborts.begin)(facts, Abort(news.reason, news.blame), news.t_ns)
    facts.outdate_proof()


def _aborted(facts: Facts, aborted: r.Aborted) -> None:
    abort, step = Abort(aborted.reason, aborted.blame), facts.steps.get(aborted.event or "")
    fault = step and (facts.undecided.get(step.end) or facts.overdue.get(step.end))
    if facts.clean_up and fault:  # only that step is given up
        facts.troubles[fault.event, fault.kind] = Trouble(fault, "skip")
    elif facts.clean_up and step and (blocked := aborts.owed_steps_blocked_by(step, aborted.reason, facts)):
        facts.troubles |= blocked
    elif facts.clean_up or step is None:
        aborts.halt(facts, abort, aborted.t_ns)
    else:
        aborts.begin(facts, abort, aborted.t_ns, step)
    facts.outdate_proof()


def _stopped(facts: Facts, stopped: r.Stopped) -> None:
    if facts.clean_up:  # it has been seen through, unless it was halted
        facts.abort = facts.abort or facts.clean_up
    elif stopped.blame:
        aborts.halt(facts, Abort(stopped.reason, stopped.blame), stopped.t_ns)
    facts.stopped = stopped
    facts.outdate_proof()


def _closed(facts: Facts, closed: r.Closed) -> None:
    facts.is_hurried = facts.is_closed = True
    facts.outdate_proof()


def proved(facts: Facts, proof: r.Reviewed | r.Amended) -> None:
    facts.proved_upsets = facts.upsets
    facts.retimed.clear()
    facts.stopping = {
        end: step for end, step in facts.stopping.items() if at_rest_by(facts, end, proof.t_ns) is not None
    }


def _outlook(facts: Facts, outlook: r.Outlook) -> None:
    facts.outlook = outlook


def _stale(facts: Facts, stale: r.Stale) -> None:
    facts.stale = {event for event in facts.stale if event not in facts.commands} | {stale.event}
    facts.outdate_proof()


# Contact.


def _unreachable(facts: Facts, news: r.Disconnected | r.Unreachable) -> None:
    terms = facts.terms
    agents, wait_ns = (news.agents, news.wait_ns) if isinstance(news, r.Unreachable) else ((EVERYONE,), None)
    if wait_ns != 0:
        wait_ns = terms.patience_ns if terms.patience_stated else wait_ns or terms.real(LONGEST_OUTAGE)
    facts.contact.lose(agents, news.reason, news.t_ns, news.t_ns + wait_ns)
    receipts.cut_off(facts, agents)
    facts.outdate_proof()


def _reached(facts: Facts, news: r.Reconnected | r.Reached) -> None:
    facts.contact.regain(news.agents if isinstance(news, r.Reached) else (EVERYONE,), news.t_ns, news.grace_ns)
    receipts.left_late(facts, news.resent, news.t_ns)
    facts.outdate_proof()


def _abandoned(facts: Facts, abandoned: r.Abandoned) -> None:
    away = facts.contact.away
    away |= {agent: away[agent]._replace(is_awaited=False) for agent in abandoned.agents if agent in away}
    facts.outdate_proof()


def _stalled(facts: Facts, news: r.Stalled | r.Deaf) -> None:
    contact, time_ns = facts.contact, news.t_ns
    contact.note_stall(news.since_ns, time_ns, time_ns + facts.terms.tolerance_ns)
    if isinstance(news, r.Deaf):
        receipts.left_late(facts, news.held, time_ns)
        return
    pile_ns = min(time_ns - news.planned_ns, facts.terms.real(_LONGEST_PILE))
    contact.pile_read_ns = max(contact.pile_read_ns, time_ns + pile_ns)
    facts.outdate_proof()


def _recovered(facts: Facts, recovered: r.Recovered) -> None:
    facts.terms = replace(facts.terms, world=recovered.world, by_agent=recovered.by_agent)
    facts.is_hurried = facts.is_closed = facts.was_interrupted = False
    for step in facts.awaited.values():
        step.asked_ns = None
    if DETACHING in facts.pauses:
        facts.pauses, facts.resumed_ns = facts.pauses - {DETACHING}, recovered.t_ns
    if recovered.is_time_lost:
        facts.lost_time_ns = recovered.t_ns
    reminders.recovered(facts, recovered)
    unrecorded.note(facts, recovered.unrecorded)
    facts.outdate_proof()


_EFFECTS: dict[type, Callable[[Facts, Any], None]] = {
    r.Dispatched: _dispatched,
    r.Reported: _reported,
    r.Assumed: _assumed,
    r.Silent: _silent,
    r.Missing: _missing,
    r.Asking: _asking,
    r.Failed: _failed,
    r.Decided: _decided,
    r.Fault: _fault,
    r.Recalled: _recalled,
    r.Told: _told,
    r.Paused: _paused,
    r.Resumed: _resumed,
    r.Interrupted: _interrupted,
    r.Aborted: _aborted,
    r.Stopped: _stopped,
    r.Closed: _closed,
    r.Reviewed: proved,
    r.Outlook: _outlook,
    r.Stale: _stale,
    r.Disconnected: _unreachable,
    r.Unreachable: _unreachable,
    r.Reconnected: _reached,
    r.Reached: _reached,
    r.Abandoned: _abandoned,
    r.Stalled: _stalled,
    r.Deaf: _stalled,
    r.Recovered: _recovered,
    r.Greeted: reminders.greeted,
    r.Reminding: reminders.reminding,
    **receipts.EFFECTS,
}
