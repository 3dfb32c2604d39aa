"""A run that has kept its bounds can always be proved again."""

from contextlib import nullcontext
from random import Random

import pytest

from dispatcher import SECOND, Dispatcher, compile
from dispatcher.model.variations import with_eager
from sim import Simulator
from sim.generators import tight_plan
from tests.changes.stepping import LimitedClock, short_memory
from tests.support.campaign import TOLERANCE, misses, true_times, with_wrong_clocks

NOTHING = {"version": 1, "change": {}}


def propose_throughout(seed, late, variant=lambda plan: plan):
    """Plans at the edge, with jitter, timestamps, confirmed links and chains. Returns how many changes were made."""
    plan = variant(tight_plan(seed))
    rng = Random(seed)
    clock = LimitedClock(lambda: rng.choice((0, TOLERANCE // 4)) if late else 0)
    world = Simulator(seed, durations=rng.choice(("extremes", "extremes", "uniform")))
    run = Dispatcher(compile(plan), world, clock=clock, tolerance="0.1" if late else 0)
    answers = []

    def propose():
        answers.append((clock.now_ns(), run.propose(rng.choice((plan, NOTHING))).result(0)))

    # Whole seconds are when things fall due, so a change comes just before them, and just after.
    for second in rng.sample(range(16), 8):
        clock.call_at(second * SECOND + rng.choice((0, 0, 1, rng.randrange(SECOND))), propose)
    with short_memory() if rng.random() < 0.3 else nullcontext():
        result = run.rehearse()
    assert [(time, answer.reason) for time, answer in answers if not answer.ok and time < result.end_ns] == [], seed
    assert result.ok and not result.faults, (seed, result.reason)
    assert len(result.times) == len(plan.events), seed
    assert misses(plan, true_times(result), TOLERANCE if late else 0) == [], seed
    return len(answers)


@pytest.mark.parametrize("late", [False, True], ids=["punctual", "a little late"])
def test_an_unchanged_plan_is_accepted_at_any_moment_and_still_kept(late):
    assert sum(propose_throughout(seed, late) for seed in range(40)) >= 200


@pytest.mark.parametrize("late", [False, True], ids=["punctual", "a little late"])
def test_so_it_is_with_early_reports_and_wrong_clocks(late):
    def variant(plan):
        return with_eager(with_wrong_clocks(plan))

    assert sum(propose_throughout(seed, late, variant) for seed in range(40, 60)) >= 100


def test_a_change_that_made_a_command_a_little_late_does_not_bar_the_next():
    assert propose_throughout(479, late=True) == 8
