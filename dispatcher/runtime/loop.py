"""A run's loop: drain the inputs, step the executive once, write the trace, send the commands."""

from collections.abc import Callable

from dispatcher.executive import records as r
from dispatcher.executive.executive import Executive
from dispatcher.model.times import shown_in
from dispatcher.replan.switchover import Switchover
from dispatcher.runtime import messages
from dispatcher.runtime.clocks.timekeeping import Timekeeper
from dispatcher.runtime.inbox import Inbox, drain
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.input_filter import InputFilter
from dispatcher.runtime.journal import Journal
from dispatcher.runtime.sender import Sender


class Loop:
    """The clock's one alarm drives it, from `start` until the executive is over."""

    def __init__(
        self,
        info: RunInfo,
        inbox: Inbox,
        input_filter: InputFilter,
        executive: Executive,
        journal: Journal,
        sender: Sender,
    ) -> None:
        self.is_stepping = False
        self.is_detached = False
        self.error: Exception | None = None  # a bug of ours, which ended the run
        self.on_stopped: Callable[[], object] = lambda: None
        self.on_over: Callable[[], object] = lambda: None
        self.switchover = Switchover(executive)
        self.timekeeper = Timekeeper(info.clock)
        self.after_step: Callable[[], object] = lambda: None
        self._info = info
        self._inbox = inbox
        self._filter = input_filter
        self._executive = executive
        self._journal = journal
        self._sender = sender
        self._greeting: messages.Start | None = None
        self._active_ns = 0

    @property
    def is_running(self) -> bool:
        return self._info.phase is Phase.RUNNING and not self.error

    @property
    def is_over(self) -> bool:
        return self.error is not None or self.is_detached or (self._executive.is_over and not self._inbox.inputs)

    @property
    def _may_step(self) -> bool:
        return not (self.is_stepping or self._info.phase is Phase.OVER or self.error)

    def start(self, greeting: messages.Start) -> None:
        """The greeting goes out at the origin, before anything else."""
        self._greeting = greeting
        self.wake()

    def wake(self) -> None:
        """Sets the alarm for whatever is next."""
        if not self._may_step:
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
            now = self._executive.now
        return max(now, self._executive.now) if now >= 0 else now

    def step(self) -> None:
        self._guarded(self._take_step)

    def feed(self, now: int, *inputs: r.Input) -> None:
        """A step of these inputs alone, at the time that `catch_up` gave: they were worked out for that very state."""
        self._guarded(lambda: self._decide_and_act(now, [*inputs]))

    def fail(self, error: Exception) -> None:
        """The last defence against a bug of ours: leave nothing running."""
        if self.error:
            return
        self.error = error
        info = self._info
        for end in (*reversed(info.facts.on), *info.facts.owed):
            self._sender.send(messages.cancel_message(info.run_id, end, info.facts.steps[end].activity))
        self._journal.digest([r.Stopped(info.now_ns(), f"the dispatcher failed: {error!r}", "dispatcher")])
        self._close()

    def _close(self) -> None:
        if self._info.phase is Phase.RUNNING:
            self._info.phase = Phase.CLOSING
            self.on_stopped()
        if self.is_over:
            self.on_over()

    def _guarded(self, step: Callable[[], None]) -> None:
        if not self._may_step:
            return
        self.is_stepping = True
        try:
            step()
        except Exception as error:  # in a callback it would only be logged, and the run would hang
            self.fail(error)
        finally:
            self.is_stepping = False
        facts = self._executive.facts
        if facts.pauses and not (self._inbox.inputs or self._journal.error):  # a trace must be whole to be resumed
            self.is_detached |= self._executive.may_detach
        if facts.stopped or self.is_detached:
            self._close()
        self.flush_notes()

    def flush_notes(self) -> None:
        if self.is_stepping or self._info.phase is Phase.OVER:
            return
        self.is_stepping = True  # an observer of one note may make another
        try:
            while self._inbox.notes:
                self._journal.note(self._filter.notes(drain(self._inbox.notes)))
        finally:
            self.is_stepping = False
        self.wake()
        self.after_step()

    def _take_step(self) -> None:
        clock, executive = self._info.clock, self._executive
        self._greet(clock.now_ns())  # before any decision: a robot may answer it at once
        inputs = self._filter.inputs(drain(self._inbox.inputs), self._inbox.notes.append) if self._inbox.inputs else []
        now, wake = clock.now_ns(), executive.wake_ns
        if self.timekeeper.has_slept() and not executive.facts.stopped:
            inputs.insert(0, r.Deaf(now, self._active_ns))
        if not inputs and wake is not None and 0 <= now < wake <= now + clock.lead_ns:
            now = wake  # decided a moment ahead, and sent on the dot
        elif wake is not None and now - wake > executive.facts.terms.tolerance_ns and not executive.facts.stopped:
            inputs.insert(0, r.Stalled(now, wake, self._active_ns))
        self._decide_and_act(now, inputs)

    def _decide_and_act(self, now: int, inputs: list[r.Input]) -> None:
        facts = self._executive.facts
        with shown_in(facts.plan.unit_ns):
            records = self._executive.step(now, inputs)
        self._active_ns = max(now, 0)
        if records:  # written first, so that after a crash the trace has every command that was sent
            self._journal.write_step(records)
        self._info.plan = facts.plan
        if now >= 0:
            self._info.clock.hold_until(now)
            self._greet(now)
            self._sender.carry_out(records, now)
        self._journal.digest(records)
        self.switchover.note(records)
        self.check_the_wall_clock()

    def check_the_wall_clock(self) -> None:
        """A resumed run has recorded what the last boot may have lost before it records this one."""
        if self._journal.writer and self.timekeeper.needs_reading():
            self._journal.note([self.timekeeper.reading()])
            self._journal.sync()

    def _greet(self, now: int) -> None:
        if self._greeting and now >= 0:
            greeting, self._greeting = self._greeting, None
            self._sender.send(greeting)
