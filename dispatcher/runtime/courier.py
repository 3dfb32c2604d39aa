"""Turns decisions into messages, and hands them to the world."""

from collections.abc import Iterable

from dispatcher.executive import records as r
from dispatcher.runtime import messages
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.info import RunInfo
from dispatcher.runtime.world import World
from dispatcher.trace.records import Deaf, Sent

_LEAST_STALL_SECONDS = 0.01  # sending is never instant, however small the tolerance


class Courier:
    def __init__(self, info: RunInfo, world: World, inbox: Inbox, tolerance_ns: int, traced: bool) -> None:
        self._info = info
        self._world = world
        self._inbox = inbox
        self._tolerance_ns = tolerance_ns
        self._notes_sending = traced and not world.confirms_delivery

    def carry_out(self, records: Iterable[r.Record], decided_ns: int) -> None:
        info = self._info
        on_time_until = decided_ns + self._tolerance_ns // 2
        late = []
        left_ns = decided_ns
        for record in records:
            if type(record) is r.Dispatched:
                left_ns = info.clock.now_ns()
                if left_ns > on_time_until:
                    late.append(record.event)
                self.send(messages.dispatch_message(info.plan, info.run_id, record))
            elif type(record) is r.Cancelled:
                self.send(messages.cancel_message(info.plan, info.run_id, record.event))
        # After a stall between deciding and sending, gaps and timeouts run from the sending.
        if late and left_ns - decided_ns > info.real(_LEAST_STALL_SECONDS):
            self._inbox.inputs.appendleft(r.Reconnected(left_ns, tuple(late), 0))
            self._inbox.note(Deaf(left_ns, decided_ns, tuple(late)))  # there may be no next step

    def send(self, message: messages.Message) -> None:
        try:
            self._world.send(message)
        except Exception as error:
            reason = f"the world could not take a message: {error!r}"[:1000]
            self._inbox.submit(r.Interrupted(self._info.now_ns(), reason, "world"))
            return
        if self._notes_sending and type(message) is messages.Dispatch:
            self._inbox.notes.append(Sent(self._info.clock.now_ns(), message.event))
