"""Lines for the script of a `Scripted` world, and runs whose traces are checked."""

import pytest

from dispatcher import SECOND, VirtualClock, audit, records, replay
from tests.support.worlds import play


def ack(event, **more):
    return {"type": "ack", "event": event, **more}


def change(content, answers=None, **options):
    """Keeps the future of its answer in `answers`."""
    return lambda port: ([] if answers is None else answers).append(port.propose(content, **options))


def tell(verb, activity=None, answers=None, **options):
    return lambda port: ([] if answers is None else answers).append(port.tell(verb, activity, "ada", **options))


def look(statuses):
    return lambda port: statuses.append(port.status())


def results(answers):
    return [each.result(0) for each in answers]


def cancels(seen):
    """In the order of their sending."""
    return [(each.event, each.t_ns / SECOND) for each in seen.of(records.Cancelled)]


class Stage:
    """Plays a script, and checks that the trace replays, and audits to the same result."""

    def __init__(self, trace):
        self.trace = trace

    def play(self, plan, *script, **options):
        result, world, seen = play(plan, *script, trace=self.trace, **{"tolerance": 0, **options})
        assert replay(self.trace).difference is None and audit(self.trace) == result
        return result, world, seen

    def kill(self, at, plan, *script, **options):
        """Leaves the trace as a kill at that time would."""
        kept = []

        def keep(port):
            kept.append(self.trace.read_bytes())
            port.cancel()

        play(
            plan,
            *(line for line in script if line[0] < at),
            (at, keep),
            trace=self.trace,
            **{"tolerance": 0, **options},
        )
        self.trace.write_bytes(kept[0])

    def play_across_a_crash(self, at, plan, *script, **options):
        """The dispatcher is down for a second. Returns what the second process did."""
        self.kill(at, plan, *script, **options)
        rest = (line for line in script if line[0] >= at + 1)
        return self.play(plan, *rest, resume=True, clock=VirtualClock((at + 1) * SECOND), **options)


@pytest.fixture
def stage(tmp_path):
    return Stage(tmp_path / "run.jsonl")
