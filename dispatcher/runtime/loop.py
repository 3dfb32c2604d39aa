"""A run's loop: drain the inputs, step the executive once, write the trace, send the commands."""

from collections.abc import Callable, Sequence

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.executive import Executive
from dispatcher.runtime import messages
from dispatcher.runtime.courier import Courier
from dispatcher.runtime.inbox import Inbox, drain
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.journal import Journal
from dispatcher.runtime.reminders import Reminders
from dispatcher.runtime.screen import Screen
from dispatcher.trace.records import Truth

_NO_NEWS_OF_DELIVERY = frozenset({r.Dispatched, r.Buffered, r.Assumed, r.Ignored, Truth})  # the commonest, for speed


class Loop:
    """The clock's one alarm drives it, from `start` until the executive has stopped."""

    def __init__(
        self,
        info: RunInfo,
        inbox: Inbox,
        screen: Screen,
        executive: Executive,
        journal: Journal,
        courier: Courier,
        reminders: Reminders,
    ) -> None:
        self.is_stepping = False
        self.error: Exception | None = None  # a bug of ours, which ended the run
        self.on_stopped: Callable[[], object] = lambda: None
        self.after_step: Callable[[], object] = lambda: None
        self._info = info
        self._inbox = inbox
        self._screen = screen
        self._executive = executive
        self._journal = journal
        self._courier = courier
        self._reminders = reminders
        self._greeting: list[messages.Message] = []

    def start(self, greeting: list[messages.Message]) -> None:
        """The greeting goes out at the origin, before anything else."""
        self._greeting = greeting
        self.wake()

    def wake(self) -> None:
        """Sets the alarm for whatever is next."""
        if self.is_stepping or self._info.phase is Phase.OVER or self.error:
            return
        clock = self._info.clock
        if self._inbox.inputs:
            clock.set_alarm(clock.now_ns(), self.step)
        else:
            clock.set_alarm(0 if self._greeting else self._executive.wake_ns, self.step)

    def is_due(self, by_ns: int) -> bool:
        """Whether the alarm is about to take a step."""
        wake_ns = self._executive.wake_ns
        return bool(self._inbox.inputs) or (wake_ns is not None and wake_ns <= by_ns)

    def catch_up(self) -> int:
        """Takes a step if news is waiting or a decision is overdue. Returns the time."""
        now = self._info.clock.now_ns()
        if self.is_due(now - 1):
            self.step()
            now = self._executive.course.now
        return max(now, self._executive.course.now) if now >= 0 else now

    def step(self) -> None:
        self._guarded(self._take_step)

    def feed(self, now: int, *inputs: r.Input) -> None:
        """A step of these inputs alone, at the time that `catch_up` gave: they were worked out for that very state."""
        self._guarded(lambda: self._decide_and_act(now, [*inputs]))

    def fail(self, error: Exception) -> None:
        """The last defence against a bug of ours: leave nothing running."""
        self.error = error
        info = self._info
        for event in list(info.facts.on):
            self._courier.send(messages.cancel_message(info.facts, info.run_id, event))
        self._journal.digest([r.Stopped(info.now_ns(), f"the dispatcher failed: {error!r}", "dispatcher")])
        self._close()

    def _close(self) -> None:
        if self._info.phase is Phase.RUNNING:
            self._info.phase = Phase.CLOSING
            self.on_stopped()

    def _guarded(self, step: Callable[[], None]) -> None:
        if self.is_stepping or self._info.phase is Phase.OVER or self.error:
            return
        self.is_stepping = True
        try:
            step()
        except Exception as error:  # in a callback it would only be logged, and the run would hang
            self.fail(error)
        finally:
            self.is_stepping = False
        if self._executive.stopped:
            self._close()
        self.flush_notes()

    def flush_notes(self) -> None:
        if self.is_stepping or self._info.phase is Phase.OVER:
            return
        self.is_stepping = True  # an answer to one note may make another
        try:
            while self._inbox.notes:
                notes = self._screen.notes(drain(self._inbox.notes))
                self._journal.note(notes)
                self._answer(notes)
            self._courier.watch()
        finally:
            self.is_stepping = False
        self.wake()
        self.after_step()

    def _take_step(self) -> None:
        clock = self._info.clock
        inputs = self._take_inputs()
        now = clock.now_ns()
        wake = self._executive.wake_ns
        if not inputs and wake is not None and 0 <= now < wake <= now + clock.lead_ns:
            now = wake  # decided a moment ahead, and sent on the dot
        self._decide_and_act(now, inputs)

    def _decide_and_act(self, now: int, inputs: list[r.Input]) -> None:
        # Written first, so that after a crash no command has gone that the trace does not hold.
        if records := self._executive.step(now, inputs):
            self._journal.write_step(records)
        self._info.plan = self._executive.course.plan
        if now >= 0:
            self._info.clock.hold_until(now)
            self._greet(now)
            self._courier.carry_out(records, now)
        self._journal.digest(records)
        self._answer(records)

    def _answer(self, records: Sequence[r.Record]) -> None:
        for record in records:
            if type(record) not in _NO_NEWS_OF_DELIVERY:
                self._reminders.see(record)
                self._courier.see(record)

    def _take_inputs(self) -> list[r.Input]:
        if not self._greeting:
            return self._screened_inputs()
        began = self._info.clock.now_ns()
        self._greet(began)  # before any decision: a repeat may be answered at once, with a failure
        # A resumed run's repeats leave with this step, however late it is.
        inputs = self._screened_inputs()
        return [structs.replace(each, t_ns=began) if type(each) is r.Reconnected else each for each in inputs]

    def _screened_inputs(self) -> list[r.Input]:
        inputs = drain(self._inbox.inputs)
        if self._info.phase is Phase.CLOSING and any(type(each) is r.Interrupted for each in inputs):
            self._courier.stop_repeating()  # a second Ctrl-C, or the world is gone
        return self._screen.inputs(inputs, self._inbox.notes.append) if inputs else inputs

    def _greet(self, now: int) -> None:
        if self._greeting and now >= 0:
            greeting, self._greeting = self._greeting, []
            for message in greeting:
                if isinstance(message, messages.Command):
                    self._courier.repeat_unasked(message)
                else:
                    self._courier.send(message)
