"""Decides when a command is late, sent again, or given up. docs/reference/execution.md has these figures."""

from collections.abc import Iterator

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.alarms import Alarms
from dispatcher.executive.delivery import receipts, reminders
from dispatcher.executive.delivery.commands import Command, Confirmation, Key
from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import OPEN, QUEUED, SENT, TAKEN
from dispatcher.model.times import INFINITY

# In seconds of real time.
WAIT_AFTER_ABORT = 5
_USUAL_WAIT = 10
_LEAST_WAIT = 1
_FIRST_PAUSE = 0.25  # between copies
_LONGEST_PAUSE = 1.0
_TIME_FOR_A_HELLO = 0.5


class Retransmitter:
    def __init__(self, facts: Facts) -> None:
        self.alarms = Alarms()
        self._facts = facts

    def see(self, record: r.Record) -> None:
        if isinstance(record, r.Dispatched | r.Cancelled | r.Sent | r.Refused | r.Acked):
            self.watch(Key(record.event))
            self.watch(Key(record.event, cancel=True))
        elif isinstance(record, r.Greeted | r.Reminding | r.Paused):
            self.watch_all()

    def watch(self, key: Key) -> None:
        command = self._command(key)
        times = self._times(command) if command else (None, None, None)
        if times[2] is None:  # a reminder lapses once it can do no good
            reminders.lapse(self._facts, key)
        self.alarms.set(key, min((time for time in times if time is not None and time < INFINITY), default=None))

    def watch_all(self) -> None:
        deliveries = self._facts.deliveries
        for key in (*deliveries.open, *deliveries.reminders):
            self.watch(key)

    def decide(self, now: int) -> Iterator[r.Record]:
        """Each record must be applied before the next is asked for."""
        due = [command for key in iter(lambda: self.alarms.take(now), None) if (command := self._command(key))]
        for command in sorted(due, key=lambda each: (each.decision.t_ns, each.is_stop, each.key)):
            late_ns, limit_ns, _ = self._times(command)
            if limit_ns is not None and limit_ns <= now:
                yield receipts.given_up(command, now)
            elif late_ns is not None and late_ns <= now:
                yield r.Unheard(now, *command.key)
            if (copy := self._next_copy(command)) and copy[0] <= now:
                yield r.Resent(now, *command.key, copy[1])
            self.watch(command.key)

    def conclusions(self, now: int) -> Iterator[r.Record]:
        untold = self._facts.deliveries.untold
        while untold:
            yield structs.replace(untold[0], t_ns=now)

    def _command(self, key: Key) -> Command | None:
        deliveries = self._facts.deliveries
        return deliveries.find(key) if key in deliveries.reminders else deliveries.open.get(key)

    def _times(self, command: Command) -> tuple[int | None, int | None, int | None]:
        """When it is late, when it is given up, and when it is sent again."""
        late_ns = self._late_ns(command) if command.state is SENT else None
        copy = self._next_copy(command)
        return late_ns, self._limit_ns(command) if command.state in OPEN else None, copy[0] if copy else None

    def _late_ns(self, command: Command) -> int:
        """Nothing is to follow on trust a command that was sent to an agent out of reach."""
        facts = self._facts
        if (outage := facts.contact.outage_of(command.agent)) and not outage.is_awaited:
            return command.sent_ns
        return receipts.confirmed_by_ns(facts, command) + facts.terms.allowance_ns + 1

    def _next_copy(self, command: Command) -> tuple[int, r.CopyReason] | None:
        facts, terms = self._facts, self._facts.terms
        if facts.is_closed or reminders.is_superseded(facts, command):
            return None
        if reason := facts.deliveries.reminders.get(command.key):
            # A flood of hellos gets few copies.
            is_paced = reason != "crash" and reason == command.last_copy
            time_ns = command.copied_ns + terms.real(_FIRST_PAUSE) if is_paced else 0
            if command.state not in OPEN and reason != "crash" and self._is_over(command):
                return None
        elif command.state in OPEN and command.state is not SENT and command.wants_copies:
            if facts.contact.is_awaited(command.agent) or self._is_over(command):
                return None
            reason, pause_ns = "bounced", terms.real(min(_FIRST_PAUSE * command.copies, _LONGEST_PAUSE))
            if command.bounce is None:  # the answer to the last copy gets its time
                reason, pause_ns = (
                    "unanswered",
                    max(pause_ns, command.due_ns - command.sent_ns + terms.allowance_ns + 1),
                )
            time_ns = command.copied_ns + pause_ns
        else:
            return None
        # A copy of a start that has not arrived would begin its work.
        is_held = (
            self._is_paused(command) and command.state is not TAKEN and (command.state in OPEN or reason != "crash")
        )
        return INFINITY if is_held else max(time_ns, self._hello_awaited_until(command)), reason

    def _is_paused(self, command: Command) -> bool:
        return bool(self._facts.pauses) and not (command.is_stop or self._facts.stopped)

    def _is_over(self, command: Command) -> bool:
        """Whether all that it started is, and it is too late to start it at all."""
        facts = self._facts
        if command.is_stop or not facts.plan.ends_of(command.key.event) or reminders.starts_work(facts, command):
            return False
        greeted_ns = receipts.greeted_ns(facts, command)
        return command.state in OPEN or not 0 <= greeted_ns - command.sent_ns <= facts.terms.allowance_ns

    def _hello_awaited_until(self, command: Command) -> int:
        """A robot that restarted out of sight would run a copy again, and its hello may still be unread."""
        facts = self._facts
        back_ns = max((gap.back_ns for gap in facts.contact.returns_of(command.agent)), default=None)
        if back_ns is None or command.is_stop or not command.copies_out or not receipts.boot_of(facts, command.agent):
            return 0
        # One whose end was sent too must go before that does.
        is_ended = command.activity is not None and command.activity.end in facts.commands
        return (
            0
            if is_ended or receipts.greeted_ns(facts, command) >= back_ns
            else back_ns + facts.terms.real(_TIME_FOR_A_HELLO)
        )

    def _limit_ns(self, command: Command) -> int | None:
        facts, terms, plan = self._facts, self._facts.terms, self._facts.plan
        if facts.is_closed or (facts.is_hurried and command.wants_copies):
            return 0
        if command.confirmation is Confirmation.EFFECT and command.is_stop:
            return None  # its world says when it has waited long enough
        if command.state is QUEUED and self._is_over(command):
            return 0
        if facts.stopped and facts.stopped.blame:
            return command.due_ns + max(facts.stopped.t_ns - command.sent_ns, 0) + terms.real(WAIT_AFTER_ABORT)
        if facts.contact.is_awaited(command.agent) and not facts.stopped:
            return None
        link = next(iter(plan.links_from.get(command.key.event, ())), None)
        wait_ns = terms.stated_patience(plan, link.end if link else command.key.event)
        if wait_ns is None and command.confirmation is Confirmation.ACK:
            wait_ns = terms.real(_USUAL_WAIT) + command.way_back.most_ns
        elif wait_ns is None:
            wait_ns = max(terms.real(_USUAL_WAIT), terms.patience_ns if command.is_stop else link.max_ns if link else 0)
        late_ns = command.due_ns + terms.allowance_ns + 1
        limit_ns = (
            INFINITY if self._is_paused(command) else max(late_ns, 0 if command.is_stop else facts.resumed_ns) + wait_ns
        )
        end = command.activity.end if command.activity and not command.is_stop else ""
        is_unsettled = command.confirmation is Confirmation.ACK or self._is_paused(command)
        if is_unsettled and command.copies_out and end in plan.lasts and end in facts.on:
            # It may be on, and its end is held. So it is cancelled rather than kept on past its longest.
            longest_ns = max(plan.lasts[end][1] - plan.jitter_of(end), terms.real(_LEAST_WAIT))
            limit_ns = min(limit_ns, max(late_ns, command.earliest_ns + longest_ns))
        return max(limit_ns, facts.contact.caught_up_ns(command.agent))
