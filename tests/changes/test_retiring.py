import weakref

from dispatcher import SECOND, Dispatcher, PlanBuilder
from dispatcher.model.garbage import no_collecting
from sim import Simulator
from tests.changes.stepping import LimitedClock
from tests.support.worlds import play


def test_the_step_that_ended_last_is_kept_though_it_began_first():
    builder = PlanBuilder().activity("long", takes=50)
    for number in range(80):
        builder.activity(f"short{number}", takes=1, start_after=1)
    world = Simulator(amendments=[(60, {"version": 1, "change": {}})])
    run = Dispatcher(builder.build(), world, clock=LimitedClock(), stay_open=True)
    seen = []
    run.clock.call_at(61 * SECOND, lambda: seen.append((len(run.plan.activities), "long" in run.plan.activities)))
    run.rehearse()
    assert seen == [(64, True)]


def test_a_single_lasts_moves_with_its_jitter_after_earlier_steps_have_left_the_plan():
    builder = PlanBuilder()
    for number in range(80):
        builder.activity(f"short{number}", takes=1, start_after=1)
    builder.activity("cure", lasts=30, start_after=100)
    changes = [(60, {"version": 1, "change": {}}), (70, {"set": {"cure": {"jitter": 2}}})]
    run = Dispatcher(builder.build(), Simulator(amendments=changes), clock=LimitedClock())
    seen = []
    run.clock.call_at(71 * SECOND, lambda: seen.extend(each for each in run.plan.constraints if each.end == "cure.end"))
    assert run.rehearse().ok
    assert [(each.min_ns, each.max_ns) for each in seen] == [(28 * SECOND, 32 * SECOND)]


def test_a_plan_that_a_change_has_replaced_is_freed_without_the_collector():
    """A run keeps the collector off what has lasted, so a cycle would leak with every change."""
    plans, alive = [], []

    def change(port):
        port.propose({"add": {"activities": {f"step{len(plans)}": {"lasts": 1}}}})
        plans.append(weakref.ref(port.plan))

    script = [*((time, change) for time in range(1, 9)), (9, lambda port: alive.extend(bool(each()) for each in plans))]
    with no_collecting():
        play(PlanBuilder().constraint("origin", "last", 10).build(), *script)
    assert alive == [False] * 7 + [True]
