"""A run's loop: drain the inputs, step the executive once, write the trace, send the commands."""

from collections.abc import Callable

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.executive import Executive
from dispatcher.runtime import messages
from dispatcher.runtime.courier import Courier
from dispatcher.runtime.inbox import Inbox, drain
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.journal import Journal


class Loop:
    """The clock's one alarm drives it, from `start` until the executive has stopped."""

    def __init__(self, info: RunInfo, inbox: Inbox, executive: Executive, journal: Journal, courier: Courier) -> None:
        self.is_stepping = False
        self.error: Exception | None = None  # a bug of ours, which ended the run
        self.on_stopped: Callable[[], object] = lambda: None
        self._info = info
        self._inbox = inbox
        self._executive = executive
        self._journal = journal
        self._courier = courier
        self._greeting: list[messages.Message] = []

    def start(self, greeting: list[messages.Message]) -> None:
        """The greeting goes out at the origin, before anything else."""
        self._greeting = greeting
        self.wake()

    def wake(self) -> None:
        """Sets the alarm for whatever is next."""
        if self.is_stepping or self._info.phase is not Phase.RUNNING:
            return
        clock = self._info.clock
        if self._inbox.inputs:
            clock.set_alarm(clock.now_ns(), self.step)
        else:
            clock.set_alarm(0 if self._greeting else self._executive.wake_ns, self.step)

    def step(self) -> None:
        if self.is_stepping or self._info.phase is not Phase.RUNNING:
            return
        self.is_stepping = True
        try:
            self._decide_and_act()
        except Exception as error:  # in a callback it would only be logged, and the run would hang
            self._stop_after(error)
        finally:
            self.is_stepping = False
        self.flush_notes()
        if self._executive.stopped or self.error:
            self._info.phase = Phase.CLOSING
            self.on_stopped()
        self.wake()

    def flush_notes(self) -> None:
        if self._inbox.notes and not self.is_stepping and self._info.phase is not Phase.OVER:
            self._journal.note(drain(self._inbox.notes))

    def _decide_and_act(self) -> None:
        clock = self._info.clock
        inputs = self._take_inputs()
        now = clock.now_ns()
        wake = self._executive.wake_ns
        if not inputs and wake is not None and 0 <= now < wake <= now + clock.lead_ns:
            now = wake  # decided a moment ahead, and sent on the dot
        # Written first, so that after a crash no command has gone that the trace does not hold.
        if records := self._executive.step(now, inputs):
            self._journal.write_step(records)
        if now >= 0:
            clock.hold_until(now)
            self._greet(now)
            self._courier.carry_out(records, now)
        self._journal.digest(records)

    def _take_inputs(self) -> list[r.Input]:
        if not self._greeting:
            return drain(self._inbox.inputs)
        began = self._info.clock.now_ns()
        self._greet(began)  # before any decision: a repeat may be answered at once, with a failure
        # A resumed run's repeats leave with this step, however late it is.
        inputs = drain(self._inbox.inputs)
        return [structs.replace(each, t_ns=began) if type(each) is r.Reconnected else each for each in inputs]

    def _greet(self, now: int) -> None:
        if self._greeting and now >= 0:
            greeting, self._greeting = self._greeting, []
            for message in greeting:
                self._courier.send(message)

    def _stop_after(self, error: Exception) -> None:
        """The last defence against a bug of ours: leave nothing running."""
        self.error = error
        info = self._info
        for event in list(info.facts.on):
            self._courier.send(messages.cancel_message(info.plan, info.run_id, event))
        self._journal.evidence.add(r.Stopped(info.now_ns(), f"the dispatcher failed: {error!r}", "dispatcher"))
