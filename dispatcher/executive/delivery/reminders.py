"""The part of `recording` for a hello, an outage or a crash: what a robot may have missed, and can safely get again."""

from collections.abc import Iterator

from dispatcher.executive import records as r
from dispatcher.executive import unrecorded
from dispatcher.executive.contact import AgentName
from dispatcher.executive.delivery.commands import Command, Confirmation, Key, expect
from dispatcher.executive.delivery.receipts import boot_of, doubt_if_missed, may_be_missed, move
from dispatcher.executive.facts import Facts, Trouble
from dispatcher.executive.lifecycle import LEFT, LOST, OPEN, SENT, TAKEN, Sign
from dispatcher.model.errors import quote

# In seconds of real time.
_RECENT_EVENTS = 30  # longer than it takes to notice a dead connection
_RECENT_STOPS = 90  # that, and a robot's restart


def greeted(facts: Facts, hello: r.Greeted) -> None:
    speaker, now = hello.agent, hello.t_ns
    known = boot_of(facts, speaker)
    has_restarted = hello.boot is not None and known not in (None, hello.boot)
    facts.contact.greeted_ns[speaker] = now
    if hello.boot is not None:
        facts.contact.boots[speaker] = hello.boot
    if has_restarted:
        unrecorded.forgotten(facts, speaker, now)
    remembers = hello.boot is not None and hello.boot == known
    for command in _of_concern(facts, speaker):
        if has_restarted and not command.is_stop and command.copies_out:
            _forgotten(facts, command, now)
        if command.is_stop:
            # A stray copy of its start could switch on again a robot that has forgotten the stop.
            is_owed = _is_recent(facts, command, now) if has_restarted or command.state is not TAKEN else False
            is_owed |= command.state in (LEFT, LOST)
        elif command.state is TAKEN:  # a robot that has lost its memory since would run it again
            is_owed = remembers and starts_work(facts, command)
        else:
            is_fresh = now - command.sent_ns <= facts.terms.allowance_ns
            is_owed = starts_work(facts, command) or _is_recent(facts, command, now) or is_fresh
        is_missed = may_be_missed(facts, command, now) or (has_restarted and command.state is LEFT)
        if not _remind(facts, command, "hello", is_owed) and is_missed:
            _doubt(facts, command, now)


def _forgotten(facts: Facts, command: Command, now: int) -> None:
    command.is_forgotten = True
    for end in facts.plan.ends_of(command.key.event):
        is_ending = Key(end) in facts.deliveries.open and facts.steps[end].failure is None
        if facts.is_under_way(end) or (is_ending and not facts.abort):
            reason = f"{quote(end)} failed: its robot restarted, so it is not known how much of it was done"
            facts.troubles.setdefault((end, "failed"), Trouble(r.Fault(now, end, "failed", reason, may_be_done=True)))


def reminding(facts: Facts, news: r.Reminding) -> None:
    now = news.t_ns
    for command in _of_concern(facts, news.agent):
        since_ns = max((gap.since_ns for gap in facts.contact.returns_of(command.agent)), default=0)
        back_ns = max((gap.back_ns for gap in facts.contact.returns_of(command.agent)), default=0)
        is_recent = _is_recent(facts, command, since_ns if command.is_stop and since_ns else now)  # after any outage
        is_owed = starts_work(facts, command) or (is_recent and command.state is not TAKEN)
        is_new = command.state is SENT and command.sent_ns > back_ns > 0  # its answer is not due yet
        _remind(facts, command, "outage", is_owed and not is_new)
        if news.blind and command.sent_ns >= since_ns and may_be_missed(facts, command, now):
            _doubt(facts, command, now)


def recovered(facts: Facts, news: r.Recovered) -> None:
    deliveries, plan, now = facts.deliveries, facts.plan, news.t_ns
    for key in [*deliveries.reminders]:
        lapse(facts, key)
    cut_short = [start for start, has_returned in deliveries.calls.items() if not has_returned]
    cut_short = [start for start in cut_short if start in facts.commands and _is_unjudged(facts, start)]
    ends = (end for start in cut_short for end in plan.ends_of(start) if end in facts.commands)
    again = {*cut_short, *ends, *(start for start in facts.starts_under_way() if not deliveries.calls.get(start))}
    for event in (*again, *news.unsent):
        activity = plan.activity_at.get(event)
        if Key(event) not in deliveries.known and not (activity and activity.manual is not None):
            command = deliveries.add(facts.commands[event], activity, plan, facts.terms)
            if command.confirmation is Confirmation.NONE:
                deliveries.move(command, Sign.RECEIPT, command.sent_ns)
    down = facts.contact.outage_of(None)
    for command in deliveries.known.values():
        command.last_copy = None
        is_lost_stop = command.is_stop and command.state is LOST and not is_superseded(facts, command)
        is_unsent = command.key.event in news.unsent and not command.key.cancel and not is_superseded(facts, command)
        if command.state in OPEN or is_lost_stop or (is_unsent and command.state is LEFT):
            expect(command, plan, facts.terms)
            command.sent_ns = command.copied_ns = now
            command.copies_out += 1
            move(facts, command, Sign.CRASH, now)
        elif command.key.cancel and command.state is LEFT and down and command.settled_ns >= down.since_ns:
            command.settled_ns = now  # it may have died with the process, so its step may stop only now
        is_owed = command.state is LEFT if command.key.cancel else command.key.event in again
        if (is_owed or command.state in OPEN) and not is_superseded(facts, command):
            deliveries.reminders[command.key] = "crash"


def lapse(facts: Facts, key: Key) -> None:
    """The command will not be sent again, so a doubt that a hello has raised stays."""
    if facts.deliveries.reminders.pop(key, None) == "hello" and not key.cancel:
        doubt_if_missed(facts, key.event, 0)


def _is_unjudged(facts: Facts, start: str) -> bool:
    activity = facts.plan.activity_at.get(start)
    end = activity.end if activity else start
    return end in facts.steps and facts.steps[end].failure is None and Key(end, True) not in facts.deliveries.known


def _of_concern(facts: Facts, speaker: AgentName) -> Iterator[Command]:
    """The starts of what its agents have under way, and their recent commands."""
    deliveries = facts.deliveries
    starts = (deliveries.known.get(Key(start)) for start in facts.starts_under_way())
    recent = (command for commands in deliveries.recent.values() for command in commands.values())
    commands = dict.fromkeys(command for command in (*starts, *recent) if command)
    return (command for command in commands if facts.terms.speaks_for(speaker, command.agent))


def _remind(facts: Facts, command: Command, reason: r.CopyReason, is_owed: bool) -> bool:
    """One that is merely on its way is left alone: a copy could overtake its start."""
    is_on_its_way = command.is_stop and command.state in OPEN and not command.wants_copies
    is_retired = command.key not in facts.deliveries.known and not command.is_stop
    is_owed &= not (is_on_its_way or is_retired or is_superseded(facts, command))
    if is_owed and facts.deliveries.reminders.get(command.key) != "hello":
        facts.deliveries.reminders[command.key] = reason
    return is_owed


def _doubt(facts: Facts, command: Command, now: int) -> None:
    if not command.is_stop:
        facts.deliveries.untold.append(r.Unsure(now, command.key.event))


def starts_work(facts: Facts, command: Command) -> bool:
    """Whether something that it started is under way."""
    return not command.is_stop and any(map(facts.is_under_way, facts.plan.ends_of(command.key.event)))


def is_superseded(facts: Facts, command: Command) -> bool:
    """Whether another copy could only do harm, or no good."""
    if command.is_stop:
        return (
            not command.key.cancel and command.state is LOST and Key(command.key.event, True) in facts.deliveries.known
        )
    is_cancelled = any(Key(end, True) in facts.deliveries.known for end in facts.plan.ends_of(command.key.event)[:1])
    return is_cancelled or command.is_forgotten or command.state is LOST or bool(facts.abort)


def _is_recent(facts: Facts, command: Command, now: int) -> bool:
    """Of a stop, or of a plain event that starts nothing, so that no step says whether it still matters."""
    is_plain = command.activity is None and command.key.event not in facts.plan.links_from
    seconds = _RECENT_STOPS if command.is_stop else _RECENT_EVENTS if is_plain else 0
    return now - command.sent_ns < facts.terms.real(seconds)
