"""Makes a small run on virtual time do what otherwise only a large, live one does."""

from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

from dispatcher import SECOND
from dispatcher.executive import retiring
from dispatcher.runtime import background, prover
from dispatcher.runtime.supervisor import Supervisor
from tests.support.campaign import LateClock

MOST_STEPS = 20_000


class LimitedClock(LateClock):
    """A run that would never end fails."""

    def __init__(self, lateness=lambda: 0, utc_ns=0, steps=MOST_STEPS):
        super().__init__(lateness, utc_ns)
        self.steps_left = steps

    def fire(self):
        self.steps_left -= 1
        assert self.steps_left >= 0, "the run does not end"
        super().fire()


@contextmanager
def proofs_off_the_loop(clock, duration_ns):
    """Treats every proof as a long one. In place of a thread, it ends `duration_ns()` later on this clock."""

    def thread(target, args, daemon):
        return SimpleNamespace(start=lambda: clock.call_at(clock.now_ns() + duration_ns(), partial(target, *args)))

    serve = Supervisor.serve
    with (
        patch.object(Supervisor, "serve", lambda self, off_the_loop: serve(self, True)),
        patch.object(prover, "SMALL", 0),
        patch.object(prover, "time", SimpleNamespace(monotonic=lambda: clock.now_ns() / SECOND)),
        patch.object(background, "threading", SimpleNamespace(Thread=thread)),
    ):
        yield


def short_memory():
    """What is over leaves the live plan almost at once."""
    return patch.object(retiring, "_EVENTS_KEPT", 2)
