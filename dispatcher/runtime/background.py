"""Runs long work, such as a proof, on a thread of its own, so that commands still go out on time."""

import sys
import threading
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

from dispatcher.model.garbage import no_collecting

# While a thread computes, the loop waits this long each time that it needs the interpreter. Python's own is 5 ms.
_SWITCH_SECONDS = 20e-6


class Work(NamedTuple):
    function: Callable[[], Any]
    is_long: bool


Routine = Generator[Work, Any, None]
"""Runs on the run's own thread. It yields work, and gets back the result or the exception."""


class Background:
    """One routine at a time. Without `on_own_thread`, as on virtual time, all work is done at once."""

    def __init__(self, next_routine: Callable[[], Routine | None], on_error: Callable[[Exception], object]) -> None:
        self.on_own_thread: Callable[[Callable[[], object]], None] | None = None
        self._next_routine = next_routine
        self._on_error = on_error
        self._is_busy = False

    def work(self) -> None:
        """Starts routines until one has to wait, or there is none."""
        try:
            while not self._is_busy and (routine := self._next_routine()):
                self._is_busy = True
                self._advance(routine, None, None)
        except Exception as bug:
            self._on_error(bug)

    def _advance(self, routine: Routine, result: object, error: Exception | None) -> None:
        try:
            while True:
                work = routine.throw(error) if error else routine.send(result)
                if work.is_long and self.on_own_thread:
                    threading.Thread(target=self._off_the_loop, args=(routine, work), daemon=True).start()
                    return
                result, error = _outcome_of(work.function)
        except StopIteration:
            self._is_busy = False
        except Exception as bug:
            self._is_busy = False
            self._on_error(bug)

    def _off_the_loop(self, routine: Routine, work: Work) -> None:
        outcome = _outcome_of(lambda: sharing_the_interpreter(work.function))

        def go_on() -> None:
            self._advance(routine, *outcome)
            self.work()

        assert self.on_own_thread
        self.on_own_thread(go_on)


def sharing_the_interpreter(function: Callable[[], Any]) -> Any:
    """For a thread that computes beside a run."""
    usual = sys.getswitchinterval()
    is_ours_to_set = usual > 2 * _SWITCH_SECONDS  # or another thread has set it, and will put it back
    if is_ours_to_set:
        sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        with no_collecting():
            return function()
    finally:
        if is_ours_to_set and sys.getswitchinterval() < 2 * _SWITCH_SECONDS:  # the host may have set its own since
            sys.setswitchinterval(usual + 0.5e-6)  # it is rounded down to a microsecond


def _outcome_of(function: Callable[[], Any]) -> tuple[Any, Exception | None]:
    try:
        return function(), None
    except Exception as error:
        return None, error
