"""The part of `recording` that is about delivery: what each record shows of a command's progress."""

from collections.abc import Callable, Container, Iterable
from typing import Any

from dispatcher.executive import records as r
from dispatcher.executive.contact import EVERYONE, AgentName
from dispatcher.executive.delivery.commands import Command, Confirmation, Key
from dispatcher.executive.facts import Facts, Trouble
from dispatcher.executive.lifecycle import (
    DOUBTED,
    LATE,
    LEFT,
    LOST,
    OPEN,
    OVERDUE,
    QUEUED,
    SENT,
    TAKEN,
    Move,
    Sign,
    Span,
    Step,
)
from dispatcher.executive.reports import least_delay
from dispatcher.model.errors import quote
from dispatcher.model.times import show_about

_TIME_FOR_AN_ANSWER = 2  # in seconds of real time


# Sending.


def dispatched(facts: Facts, decision: r.Dispatched) -> None:
    terms = facts.terms
    activity = facts.plan.activity_at.get(decision.event)
    agent = activity.agent if activity else None
    world, stated = terms.world_of(agent), facts.plan.agents.get(agent or "")
    is_flawless = world.never_misses and not (stated and stated.acks)
    if decision.may_have_gone:
        _possibly_sent(facts, facts.deliveries.add(decision, activity, facts.plan, terms))
    elif not (is_flawless or (activity and activity.manual is not None)):
        _left(facts, facts.deliveries.add(decision, activity, facts.plan, terms), decision.t_ns)


def _possibly_sent(facts: Facts, command: Command) -> None:
    """It is as if it had been sent just before the crash."""
    event, now = command.key.event, command.sent_ns
    command.earliest_ns, command.answered_ns, command.is_forgotten = facts.unrecorded.pop(event)
    facts.late[event] = Span(command.earliest_ns, now if command.answered_ns is None else command.answered_ns)
    for step in _links_from(facts, event):
        step.earliest_start_ns, step.may_have_gone = command.earliest_ns, True
    facts.deliveries.reminders[command.key] = "crash"
    move(facts, command, Sign.CRASH, now)
    facts.outdate_proof(event)


def _cancelled(facts: Facts, decision: r.Cancelled) -> None:
    end, deliveries = decision.event, facts.deliveries
    facts.owed.pop(end, None)
    if (step := facts.steps.get(end)) is None:
        return
    facts.move(step, Move.CANCEL)
    start = deliveries.known.get(Key(facts.plan.start_of(end)))
    if not (step.activity and step.activity.manual is not None):
        cancel = deliveries.add(decision, step.activity, facts.plan, facts.terms)
        facts.stopping[end] = step
        if start and start.copies_out == 0:  # there is nothing to stop
            deliveries.move(cancel, Sign.ANSWER, decision.t_ns)
        else:
            _left(facts, cancel, decision.t_ns)
    withdraw(facts, facts.plan.start_of(end), decision.t_ns)


def _left(facts: Facts, command: Command, now: int) -> None:
    """Where the world gives no receipts, sending counts as one, unless the world has said that it is out of reach."""
    if command.confirmation is Confirmation.NONE and command.state is not TAKEN:
        outage = facts.contact.outage_of(command.agent)
        command.copies_out += bool(outage)  # the world may keep it, and pass it on
        _sent(facts, r.Sent(now, *command.key, outage.reason if outage else None))


def withdraw(facts: Facts, start: str, time_ns: int) -> None:
    """Nothing is gained if this start arrives now."""
    command = facts.deliveries.open.get(Key(start))
    if command and not command.is_stop:
        move(facts, command, Sign.GIVE_UP, time_ns)


def _resent(facts: Facts, copy: r.Resent) -> None:
    deliveries, key, now = facts.deliveries, Key(copy.event, copy.cancel), copy.t_ns
    deliveries.reminders.pop(key, None)
    if (command := deliveries.find(key)) is None:
        return
    if command.state is QUEUED:
        command.earliest_ns = now
    # The copy that was to settle a doubt may have died with the last process.
    is_doubted_again = command.state is DOUBTED and command.copies > 1 and command.last_copy is None
    command.copied_ns, command.last_copy = now, copy.reason
    command.copies += 1
    command.copies_out += 1
    move(facts, command, Sign.COPY, now)
    _left(facts, command, now)
    if is_doubted_again or (copy.reason == "hello" and may_be_missed(facts, command, now)):
        move(facts, command, Sign.ABSENCE, now)
        if not key.cancel:
            deliveries.untold.append(r.Arrived(now, key.event, command.earliest_ns, now, hedged=True))


def left_late(facts: Facts, events: Iterable[str], time_ns: int) -> None:
    """These commands may be reaching the world only now, or have done so when they were first sent."""
    for event in events:
        if command := facts.deliveries.open.get(Key(event)):
            command.sent_ns = time_ns
        _arrived(facts, r.Arrived(time_ns, event, 0, time_ns))


def cut_off(facts: Facts, agents: Container[AgentName]) -> None:
    """A receipt may have been lost with the connection, and the world may send a copy of its own."""
    for command in facts.deliveries.open.values():
        if command.state is not QUEUED and (EVERYONE in agents or command.agent in agents):
            command.copies_out += 1


# News of a command.


def move(facts: Facts, command: Command, sign: Sign, time_ns: int) -> None:
    was = command.state
    facts.deliveries.move(command, sign, time_ns)
    if (was in (LATE, QUEUED)) != (command.state in (LATE, QUEUED)):
        facts.outdate_proof()
    # A cancel that had seemed to arrive may not have.
    if command.key.cancel and was is LEFT and command.state is not TAKEN and command.key.event in facts.steps:
        facts.stopping[command.key.event] = facts.steps[command.key.event]


def _sent(facts: Facts, sent: r.Sent) -> None:
    command = facts.deliveries.known.get(Key(sent.event, sent.cancel))
    if command is None:
        return
    if sent.bounce is not None:
        _bounced(facts, command, sent.bounce, sent.t_ns)
        return
    command.bounce = None
    command.copies_out = max(command.copies_out, 1)
    if command.confirmation is not Confirmation.ACK:
        is_in_process = command.confirmation is Confirmation.EFFECT
        _confirmed(facts, command, Sign.ANSWER if is_in_process else Sign.RECEIPT, sent)


def _bounced(facts: Facts, command: Command, reason: str, time_ns: int) -> None:
    was = command.state
    command.copies_out = max(command.copies_out - 1, 0)
    move(facts, command, Sign.SILENCE if command.copies_out else Sign.BOUNCE, time_ns)
    if command.state in OPEN:
        command.bounce = reason
        if was in (SENT, LEFT):
            facts.deliveries.untold.append(r.Unheard(time_ns, *command.key))


def _refused(facts: Facts, refused: r.Refused) -> None:
    if command := facts.deliveries.known.get(Key(refused.event, refused.cancel)):
        _bounced(facts, command, refused.reason, refused.t_ns)
        if command.state in OPEN:
            facts.deliveries.untold.append(given_up(command, refused.t_ns))


def given_up(command: Command, now: int) -> r.Undelivered:
    if command.bounce:
        why = f"{'may not have arrived' if command.copies_out else 'did not arrive'}: {command.bounce}"
    else:
        how = "answered" if command.confirmation is Confirmation.ACK else "confirmed"
        why = f"was not {how} in {show_about(now - command.sent_ns)}, so it may or may not have arrived"
    return r.Undelivered(now, command.key.event, why, command.key.cancel)


def _unstopped(facts: Facts, news: r.Unstopped) -> None:
    facts.deliveries.untold.append(r.Undelivered(news.t_ns, news.event, f"did not stop it: {news.reason}", cancel=True))


def _acked(facts: Facts, ack: r.Acked) -> None:
    answered(facts, ack.event, ack)
    # An ack does not say whether it is for an end or for its cancel. Either stops the step.
    if cancel := facts.deliveries.known.get(Key(ack.event, cancel=True)):
        move(facts, cancel, Sign.ANSWER, ack.t_ns)


def _progress(facts: Facts, progress: r.Progress) -> None:
    answered(facts, facts.plan.start_of(progress.event), progress)


def answered(facts: Facts, event: str, answer: r.Record) -> None:
    deliveries = facts.deliveries
    if command := deliveries.known.get(Key(event)):
        if command.state is not TAKEN:
            answered_ns = deliveries.answered_up_to_ns
            answered_ns[command.agent] = max(command.decision.t_ns, answered_ns.get(command.agent, 0))
        _confirmed(facts, command, Sign.ANSWER, answer)
    elif event in facts.unrecorded and facts.unrecorded[event].answered_ns is None:
        facts.unrecorded[event] = facts.unrecorded[event]._replace(answered_ns=answer.t_ns)


def vouched(facts: Facts, end: str, time_ns: int) -> None:
    """A person's word settles this step's start. Unlike a robot's, it says nothing of the commands before that."""
    if command := facts.deliveries.known.get(Key(facts.plan.start_of(end))):
        _confirmed(facts, command, Sign.ANSWER, r.Reported(time_ns, end))


def confirmed_by_ns(facts: Facts, command: Command) -> int:
    """A broker's receipt does not wait for the step to stop, as a robot's answer does."""
    if command.is_stop and command.confirmation is Confirmation.RECEIPT:
        return command.sent_ns + facts.plan.jitter_of(facts.plan.start_of(command.key.event))
    return command.due_ns


def _confirmed(facts: Facts, command: Command, sign: Sign, news: r.Record) -> None:
    """Notes when the command took effect, if that may be later than the plan allows."""
    was, allowance_ns = command.state, facts.terms.allowance_ns
    move(facts, command, sign, news.t_ns)
    if command.key.cancel or not (was in OPEN or (was is LOST and command.confirmation is Confirmation.ACK)):
        return
    arrival = _arrival(facts, command, news)
    is_stamped = isinstance(news, r.Acked) and news.at_ns is not None
    if is_stamped:
        is_late = arrival.latest_ns - command.sent_ns > allowance_ns
    else:
        is_late = max(news.t_ns - confirmed_by_ns(facts, command), command.copied_ns - command.sent_ns) > allowance_ns
    if is_late or was in (LATE, QUEUED):
        agent = facts.plan.agents.get(command.agent or "")
        is_stamped &= not (agent and agent.clock_error_ns)
        facts.deliveries.untold.append(r.Arrived(news.t_ns, command.key.event, *arrival, is_stamped=is_stamped))


def _arrival(facts: Facts, command: Command, news: r.Record) -> Span:
    """As a time of sending: the plan's jitter is still to be added."""
    is_exact = False
    if isinstance(news, r.Sent) and command.confirmation is not Confirmation.EFFECT:
        effect_ns = news.t_ns + command.effect_ns  # it has only now left
    elif isinstance(news, r.Acked) and news.at_ns is not None:
        effect_ns, is_exact = min(news.at_ns, news.t_ns), True
    elif isinstance(news, r.Reported) and (link := facts.plan.link_to.get(news.event)):
        effect_ns = news.t_ns - least_delay(link) - link.min_ns
    else:
        effect_ns, is_exact = news.t_ns - command.way_back.least_ns, isinstance(news, r.Sent) and not command.is_stop
    if command.answered_ns is not None:  # the copy that is answered now did nothing
        effect_ns = min(effect_ns, command.answered_ns)
    latest_ns = max(effect_ns - command.effect_ns, command.earliest_ns)
    return Span(latest_ns if is_exact else command.earliest_ns, latest_ns)


def _called(facts: Facts, news: r.Called | r.Returned) -> None:
    facts.deliveries.calls[news.event] = isinstance(news, r.Returned)


def _restarted(facts: Facts, news: r.Restarted) -> None:
    facts.deliveries.untold.append(r.Arrived(news.t_ns, news.event, news.t_ns, news.t_ns))


def is_in_doubt(facts: Facts, key: Key) -> bool:
    command = facts.deliveries.known.get(key)
    return command is not None and command.state in (LATE, QUEUED, LOST)


def may_not_have_begun(facts: Facts, start: str) -> bool:
    """Of a start whose step has failed. A robot refuses a stale one with a failure."""
    command = facts.deliveries.known.get(Key(start))
    if command is None or command.state is TAKEN or not isinstance(command.decision, r.Dispatched):
        return False
    left_ns, closes_ns = max(command.decision.t_ns, facts.arrival_of(start).latest_ns), command.decision.latest_ns
    is_stale = closes_ns is not None and left_ns + command.effect_ns - closes_ns > facts.terms.tolerance_ns // 2
    return command.state is LOST or is_stale


def doubt_if_missed(facts: Facts, start: str, time_ns: int) -> None:
    """For a start that was not sent again after a hello. Its robot may have got it only then, or never."""
    command = facts.deliveries.known.get(Key(start))
    if command and not command.is_stop and may_be_missed(facts, command, greeted_ns(facts, command)):
        facts.deliveries.untold.append(r.Unsure(time_ns, start))


def has_a_copy_out(facts: Facts, start: str) -> bool:
    """One that left before any ack. A robot that has restarted since its step failed would begin that again."""
    command = facts.deliveries.known.get(Key(start))
    if command is None or command.confirmation is not Confirmation.ACK or command.copies_out <= 1:
        return False
    return command.state in OPEN or (command.state is TAKEN and command.copied_ns <= command.settled_ns)


def may_be_refused_as_forgotten(facts: Facts, start: str, time_ns: int) -> bool:
    """A robot that has lost its memory, and has no `boot` to say so, answers a copy of its start with a failure."""
    command = facts.deliveries.known.get(Key(start))
    if command and command.answered_ns is not None and command.state is not TAKEN:
        return True
    if (
        command is None
        or command.state is not TAKEN
        or command.copied_ns <= command.settled_ns
        or boot_of(facts, command.agent)
    ):
        return False
    world = facts.terms.world_of(command.agent)
    is_an_answer = time_ns - command.copied_ns <= command.due_ns - command.sent_ns + facts.terms.real(
        _TIME_FOR_AN_ANSWER
    )
    return is_an_answer and not (world.never_misses or world.in_process or world.acknowledges)


# Conclusions.


def _tell(facts: Facts, told: r.Unheard | r.Arrived | r.Unsure | r.Undelivered) -> None:
    untold = facts.deliveries.untold
    untold[:] = [each for each in untold if (type(each), _key_of(each)) != (type(told), _key_of(told))]


def _key_of(told: r.Unheard | r.Arrived | r.Unsure | r.Undelivered) -> Key:
    return Key(told.event, isinstance(told, r.Unheard | r.Undelivered) and told.cancel)


def _unheard(facts: Facts, unheard: r.Unheard) -> None:
    _tell(facts, unheard)
    if command := facts.deliveries.open.get(_key_of(unheard)):
        move(facts, command, Sign.SILENCE, unheard.t_ns)
        for step in () if unheard.cancel else _links_from(facts, unheard.event):
            facts.move(step, Move.RESTART)


def _arrived(facts: Facts, arrived: r.Arrived) -> None:
    _tell(facts, arrived)
    event = arrived.event
    if event not in facts.commands:
        return
    known, plan = facts.arrival_of(event), facts.plan
    latest_ns = max(arrived.latest_ns, known.earliest_ns if arrived.is_stamped else known.latest_ns)
    activity = plan.activity_at.get(event)
    if activity and event == activity.start and activity.end in plan.lasts and activity.end in facts.steps:
        least_ns, most_ns = plan.lasts[activity.end]
        if arrived.hedged:  # what may have been on since the first copy is not kept on for longer than the plan allows
            room_ns = most_ns - least_ns - plan.jitter_of(event) - plan.jitter_of(activity.end)
            latest_ns = min(latest_ns, known.latest_ns + max(room_ns, 0))
        else:
            facts.steps[activity.end].latest_start_ns = latest_ns
    facts.late[event] = Span(max(arrived.earliest_ns, known.earliest_ns), latest_ns)
    for step in _links_from(facts, event):
        step.earliest_start_ns = max(step.earliest_start_ns, arrived.earliest_ns)
        step.latest_start_ns = max(0 if arrived.is_stamped else step.latest_start_ns, latest_ns + plan.jitter_of(event))
        facts.move(step, Move.RESTART)
    facts.outdate_proof(event)


def _links_from(facts: Facts, event: str) -> list[Step]:
    """Those that only their bounds, if anything, have ended."""
    started = (facts.on.get(link.end) for link in facts.plan.links_from.get(event, ()))
    return [step for step in started if step and step.failure is None and step.state is not OVERDUE]


def _unsure(facts: Facts, unsure: r.Unsure) -> None:
    _tell(facts, unsure)
    if command := facts.deliveries.find(Key(unsure.event)):
        move(facts, command, Sign.ABSENCE, unsure.t_ns)


def _undelivered(facts: Facts, news: r.Undelivered) -> None:
    _tell(facts, news)
    event, plan = news.event, facts.plan
    # The end of a step that has not stopped is lost with its cancel.
    keys = Key(event), Key(event, news.cancel)
    commands = [command for key in keys if (command := facts.deliveries.open.get(key))]
    may_be_done = any(command.copies_out for command in commands)
    for command in commands:
        move(facts, command, Sign.GIVE_UP, news.t_ns)
    facts.outdate_proof()
    reason = f"the {'cancel of' if news.cancel else 'command for'} {quote(event)} {news.reason}"
    activity = plan.activity_at.get(event)
    ends = [link.end for link in plan.links_from.get(event, ()) if link.end in facts.on]
    if event not in plan.links_from:
        ends = [activity.end if activity else event]
    steps = [step for end in ends if (step := facts.steps.get(end)) and step.failure is None]
    ends = [] if news.cancel or facts.stopped else [step.end for step in steps if step.given_up_ns is None]
    for end in ends or [event]:
        fault = r.Fault(news.t_ns, end, "undelivered", reason, may_be_done=may_be_done)
        facts.troubles[end, "undelivered"] = Trouble(fault, is_only_noted=not ends)


def may_be_missed(facts: Facts, command: Command, now: int) -> bool:
    """Commands come in order, so a robot that has answered a later one had this one too."""
    is_followed_by_an_answer = command.sent_ns < facts.deliveries.answered_up_to_ns.get(command.agent, 0)
    return (
        command.state is LEFT and now - command.settled_ns > facts.terms.allowance_ns and not is_followed_by_an_answer
    )


def greeted_ns(facts: Facts, command: Command) -> int:
    """When its robot last said hello."""
    greetings = facts.contact.greeted_ns.items()
    return max((time for agent, time in greetings if facts.terms.speaks_for(agent, command.agent)), default=-1)


def boot_of(facts: Facts, agent: AgentName) -> str | None:
    boots = facts.contact.boots
    return boots.get(agent) or (boots.get(None) if facts.terms.speaks_for(None, agent) else None)


EFFECTS: dict[type, Callable[[Facts, Any], None]] = {
    r.Cancelled: _cancelled,
    r.Resent: _resent,
    r.Sent: _sent,
    r.Refused: _refused,
    r.Unstopped: _unstopped,
    r.Acked: _acked,
    r.Progress: _progress,
    r.Called: _called,
    r.Returned: _called,
    r.Restarted: _restarted,
    r.Unheard: _unheard,
    r.Arrived: _arrived,
    r.Unsure: _unsure,
    r.Undelivered: _undelivered,
}
