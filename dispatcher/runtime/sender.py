"""Hands the executive's commands to the world, once the trace has them."""

from collections.abc import Iterable

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.delivery.commands import Key
from dispatcher.executive.lifecycle import TAKEN
from dispatcher.executive.terms import LEAST_DELAY
from dispatcher.runtime import messages
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.info import RunInfo
from dispatcher.runtime.journal import Journal
from dispatcher.runtime.messages import Cancel, Command, cancel_message, dispatch_message
from dispatcher.runtime.world import World


class Sender:
    def __init__(self, info: RunInfo, world: World, inbox: Inbox, journal: Journal) -> None:
        self._info = info
        self._world = world
        self._inbox = inbox
        self._journal = journal

    def carry_out(self, records: Iterable[r.Record], decided_ns: int) -> None:
        info = self._info
        facts, late, left_ns = info.facts, [], decided_ns
        for record in records:
            if (durability := self._journal.durability) and isinstance(record, r.Dispatched | r.Cancelled | r.Resent):
                durability.wait_until_safe_to_send(record.event)
            if type(record) is r.Dispatched and not record.may_have_gone:
                left_ns = info.clock.now_ns()
                self._send_command(message := dispatch_message(facts, info.run_id, record))
                if self._world.member_for(message.agent).confirms_delivery:  # so it may only have queued it
                    left_ns = info.clock.now_ns()
                if left_ns - decided_ns > facts.leeway_ns:
                    late.append(record.event)
            elif type(record) is r.Cancelled:
                self.send(cancel_message(info.run_id, record.event, facts.steps[record.event].activity))
            elif type(record) is r.Resent:
                self._send_command(self._copy(Key(record.event, record.cancel)))
            elif type(record) is r.Amended:
                self._world.revised()
            elif type(record) is r.Missing:
                self._world.check_contact()
        # After a stall between deciding and sending, gaps and timeouts run from the sending.
        if late and left_ns - decided_ns > info.real(LEAST_DELAY):
            self._inbox.inputs.appendleft(r.Deaf(left_ns, decided_ns, tuple(late)))

    def send(self, message: messages.Message) -> bool:
        """Whether the world took it."""
        if isinstance(message, Command):
            activity = self._info.plan.activity_at.get(message.event)
            if activity is not None and activity.manual is not None and not self._world.plays(activity):
                return False  # it is for a person
        try:
            self._info.caller.call(self._world.send, message)
        except Exception as error:
            reason = f"the world could not take a message: {error!r}"[:1000]
            self._inbox.submit(r.Interrupted(self._info.now_ns(), reason, "world", halts=True))
            if isinstance(message, Command):
                self._inbox.submit(r.Refused(self._info.now_ns(), message.event, type(message) is Cancel, reason))
            return False
        return True

    def _send_command(self, message: Command) -> None:
        """Where the world gives no receipt, a note shows a later process that the command has left."""
        world = self._world.member_for(message.agent)
        if self.send(message) and not world.confirms_delivery and (self._journal.writer or not world.never_misses):
            self._inbox.notes.append(r.Sent(self._info.clock.now_ns(), message.event, type(message) is Cancel))

    def _copy(self, key: Key) -> Command:
        facts, run = self._info.facts, self._info.run_id
        command = facts.deliveries.find(key)
        assert command
        if isinstance(command.decision, r.Cancelled) or key.event not in facts.commands:  # its step has left the plan
            return structs.replace(cancel_message(run, key.event, command.activity), repeat=True)
        is_answered = command.state is TAKEN or command.answered_ns is not None
        is_received = is_answered and bool(facts.plan.ends_of(key.event))
        return structs.replace(dispatch_message(facts, run, command.decision), repeat=True, received=is_received)
