"""What silence does to a step: it is assumed to be over, its report is missed and overdue, and patience runs out."""

from collections.abc import Iterator

from dispatcher.executive import faults
from dispatcher.executive import records as r
from dispatcher.executive.alarms import Alarms
from dispatcher.executive.blockers import Blocker, blocked_by, is_catching_up
from dispatcher.executive.delivery.commands import Key
from dispatcher.executive.facts import Facts, Trouble
from dispatcher.executive.lifecycle import LOST, MISSING, RUNNING, SENT, Step
from dispatcher.executive.reports import report_deadline
from dispatcher.executive.strategy.schedule import Schedule
from dispatcher.executive.strategy.theorem_9 import assumed_at
from dispatcher.model.errors import quote
from dispatcher.model.parts import FAILED
from dispatcher.model.times import INFINITY, show, show_about


class Timeouts:
    """It serves one schedule."""

    def __init__(self, facts: Facts, schedule: Schedule) -> None:
        self.alarms = Alarms()
        self._facts = facts
        self._schedule = schedule

    def watch_all(self, now: int) -> None:
        facts, self.alarms = self._facts, Alarms()
        for end in {**facts.on, **facts.undecided, **facts.stopping}:
            self.alarms.set(end, due_ns(facts.steps[end], facts, self._schedule, now))

    def watch_links_from(self, event: str, now: int) -> None:
        facts = self._facts
        for link in facts.plan.links_from.get(event, ()):
            self.alarms.set(link.end, due_ns(facts.steps[link.end], facts, self._schedule, now))

    def next_ns(self) -> int | None:
        next_ns = self.alarms.next_ns()
        for outage in self._facts.contact.away.values():
            if outage.is_awaited and (next_ns is None or outage.limit_ns < next_ns):
                next_ns = outage.limit_ns
        return next_ns

    def is_due(self, now: int) -> bool:
        next_ns = self.next_ns()
        return next_ns is not None and next_ns <= now and self._facts.stopped is None

    def decide(self, now: int) -> Iterator[r.Record]:
        """Each record must be applied before the next is asked for."""
        facts, schedule, away = self._facts, self._schedule, self._facts.contact.away
        # Past the limit, commands go all the same, so that the lack of an answer becomes a fault like any other.
        if away and (agents := [agent for agent, each in away.items() if each.is_awaited and each.limit_ns <= now]):
            yield r.Abandoned(now, tuple(agents))
            return
        while not (facts.abort or facts.troubles) and (end := self.alarms.take(now)) is not None:
            step = facts.steps[end]
            if (decision := on_timeout(step, facts, schedule, now)) is not None:
                if type(decision) is r.Assumed:
                    schedule.assume(end)
                yield decision
                self.alarms.set(end, due_ns(step, facts, schedule, now))


def due_ns(step: Step, facts: Facts, schedule: Schedule, now: int) -> int | None:
    """When time alone next calls for `on_timeout`."""
    if facts.stopped:
        return None
    usual_ns, link = _usual_ns(step, facts, schedule, now), step.link
    cutoff_ns = _cutoff_ns(step, facts) if link and (link.lossy or link.timeout_ns is not None) else None
    return cutoff_ns if usual_ns is None or (cutoff_ns is not None and cutoff_ns < usual_ns) else usual_ns


def _cutoff_ns(step: Step, facts: Facts) -> int | None:
    """When the plan itself stops waiting for the report: at a timeout, or as that is lost."""
    link, plan = step.link, facts.plan
    assert link
    start = facts.deliveries.open.get(Key(link.start))
    if step.asked_ns is not None or (start and start.state is not SENT) or step.failure or step.outcome:
        return None
    if link.timeout_ns is not None and step.awaits_report:
        cutoff_ns = step.latest_start_ns - plan.jitter_of(link.start) + link.cutoff_ns
    elif step.activity and step.activity.if_silent and step.end in facts.on:
        cutoff_ns = step.latest_start_ns + link.silence_ns + facts.leeway_ns // 2  # for a report at its very latest
    else:
        return None
    outage = facts.contact.outage_before(step.end, plan)
    return max(cutoff_ns, facts.contact.caught_up_ns(plan.agent_at(step.end)), outage.limit_ns if outage else 0)


def _at_its_cutoff(step: Step, facts: Facts, now: int) -> r.Record:
    link, outcome = step.link, step.activity and step.activity.if_silent
    assert link
    if link.timeout_ns is None and outcome and outcome != FAILED:
        return r.Silent(now, step.end, outcome)
    why = "its report was lost" if link.timeout_ns is None else f"it timed out after {show(link.timeout_ns)}"
    world = facts.terms.world_of(facts.plan.agent_at(step.end))
    would_be_known = link.delay.most_ns == 0 and (world.in_process or world.never_misses)
    fault = r.Fault(now, step.end, "failed", f"{quote(step.end)} failed: {why}", may_be_done=not would_be_known)
    return faults.answered(Trouble(fault), facts, now)


def _usual_ns(step: Step, facts: Facts, schedule: Schedule, now: int) -> int | None:
    link, end = step.link, step.end
    if end not in facts.awaited or end in facts.overdue:
        waited = patience(step, facts)
        return None if waited is None else waited[0] + waited[1]
    if link is None or link.max_ns >= INFINITY or step.asked_ns is not None:  # it may take for ever
        return None
    if facts.deliveries.open:
        start = facts.deliveries.open.get(Key(link.start))
        if start is not None and start.state is not SENT:  # it may not have started, so its clock stands still
            return None
    deadline_ns = report_deadline(link, step.latest_start_ns)
    if facts.contact.away:
        outage = facts.contact.outage_before(end, facts.plan)
        if outage is not None:  # its silence means nothing, until the run has waited long enough
            return max(deadline_ns + facts.terms.tolerance_ns + 1, outage.limit_ns)
    if step.state is MISSING:
        return max(step.missing_until_ns, facts.contact.caught_up_ns(facts.plan.agent_at(end)))
    assumed_ns = _assumed_ns(step, facts, schedule, now)
    # A report may come at the very deadline, so it is missing only a moment later.
    return deadline_ns + 1 if assumed_ns is None else assumed_ns


def on_timeout(step: Step, facts: Facts, schedule: Schedule, now: int) -> r.Record | None:
    """What is decided once `due_ns` has come."""
    end = step.end
    if due_ns(step, facts, schedule, now) != _usual_ns(step, facts, schedule, now):
        return _at_its_cutoff(step, facts, now)
    if end not in facts.awaited or end in facts.overdue:
        return _out_of_patience(step, facts, now)
    assert step.link
    deadline_ns = report_deadline(step.link, step.latest_start_ns)
    outage = facts.contact.outage_before(end, facts.plan) if facts.contact.away else None
    if step.state is RUNNING and outage is None:
        assumed_ns = _assumed_ns(step, facts, schedule, now)
        if assumed_ns is not None:
            return r.Assumed(now, end, assumed_ns)
        # The tolerance runs from now: after a stall, a report that came in time may still be unread.
        until_ns = max(now + facts.terms.tolerance_ns, facts.contact.caught_up_ns(facts.plan.agent_at(end)))
        if until_ns > now:
            return r.Missing(now, end, deadline_ns, until_ns)
    remark = f", and its agent has been out of reach since {show_about(outage.since_ns)}" if outage else ""
    reason = f"{quote(end)} is overdue: no report by {show_about(deadline_ns)}{remark}"
    return faults.answered(Trouble(r.Fault(now, end, "overdue", reason)), facts, now)


def _assumed_ns(step: Step, facts: Facts, schedule: Schedule, now: int) -> int | None:
    link = step.link
    assert link
    over_ns = step.latest_start_ns + link.max_ns
    window = schedule.windows.get(step.end)
    if window is None or link.start in facts.retimed:
        return over_ns if link.delay.most_ns >= INFINITY else None
    is_past_that = schedule.has_time(step.end) or (facts.contact.gaps and is_catching_up(step, facts, now))
    return None if is_past_that and link.delay.most_ns < INFINITY else assumed_at(window, over_ns)


def patience(step: Step, facts: Facts) -> tuple[int, int, str] | None:
    """Since when the run has waited for this step, for how long it will, and what the step is meanwhile."""
    terms, end = facts.terms, step.end
    if facts.clean_up and not facts.is_clean_up_planned:  # what it holds up may be about to be dropped
        return None
    if fault := facts.undecided.get(end) or facts.overdue.get(end):
        if end in facts.overdue and step.link and step.link.timeout_ns is not None:
            return None
        how = "overdue" if end in facts.overdue else "held"
        if fault.response in ("continue", "ask"):
            return fault.t_ns, terms.patience_for(facts.plan, end), how
        stated_ns = terms.stated_patience(facts.plan, end) if fault.response == "hold" else None
        return None if stated_ns is None else (fault.t_ns, stated_ns, how)
    cancel = facts.deliveries.known.get(Key(end, cancel=True)) if end in facts.stopping else None
    if cancel is None or cancel.state is not LOST:
        return None
    response = terms.response_for(facts.plan, end)
    wait_ns = terms.stated_patience(facts.plan, end) if response == "hold" else terms.patience_for(facts.plan, end)
    wait_ns = 0 if response == "abort" and not facts.clean_up else wait_ns
    return None if wait_ns is None else (cancel.settled_ns, wait_ns, "not known to have stopped")


def _out_of_patience(step: Step, facts: Facts, now: int) -> r.Aborted | None:
    waited = patience(step, facts)
    is_at_fault = step.end in facts.undecided or step.end in facts.overdue
    if waited is None or not (is_at_fault or blocked_by(Blocker("stop", step.end), facts)):
        return None
    after = f" after a patience of {show(waited[1])}" if waited[1] or is_at_fault else ""
    return r.Aborted(now, f"{quote(step.end)} is still {waited[2]}{after}", "world", step.end)
