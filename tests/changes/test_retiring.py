from dispatcher import SECOND, Dispatcher, PlanBuilder
from sim import Simulator
from tests.changes.stepping import LimitedClock


def test_the_step_that_ended_last_is_kept_though_it_began_first():
    builder = PlanBuilder().activity("long", takes=50)
    for number in range(80):
        builder.activity(f"short{number}", takes=1, start_after=1)
    world = Simulator(amendments=[(60, {"version": 1, "change": {}})])
    run = Dispatcher(builder.build(), world, clock=LimitedClock(), stay_open=True)
    seen = []
    run.clock.call_at(61 * SECOND, lambda: seen.append((len(run.plan.activities), run.status().finish_ns)))
    run.rehearse()
    assert seen == [(64, (50 * SECOND, 50 * SECOND))]
