"""The search on plans too large for the game, where its pruning comes into play."""

from random import Random

import numpy as np
import pytest

from dispatcher.compiler import labels
from dispatcher.compiler.compile import check, compile, run_search
from dispatcher.compiler.search import Search
from dispatcher.compiler.transform import transform
from dispatcher.formats.builder import PlanBuilder
from dispatcher.model.parts import Constraint
from dispatcher.model.plan import Plan
from tests.compiler.large_plans import chain, closure_verdict, plans_at_the_edge


def test_verdicts_match_the_plain_reductions_in_any_search_order():
    for seed in range(40):
        random = Random(seed)
        refused, accepted = plans_at_the_edge(random)
        for plan in [*refused, accepted]:
            network = transform(plan).network
            order = np.array(random.sample(range(network.size), network.size))
            assert closure_verdict(plan) == Search(network).run(order) == (plan is accepted), seed


def test_a_very_long_chain_meets_no_recursion_limit():
    assert len(compile(chain(10_000, 30_000)).plan.events) == 20_001
    assert not check(chain(10_000, 29_999))


@pytest.mark.parametrize(("deadline", "verdict"), [(20_000, True), (19_999, False)])
def test_searches_may_nest_as_deep_as_the_plan_is_long(deadline, verdict):
    steps = [Constraint(f"x{step}", f"x{step + 1}", 1) for step in range(20_000)]
    network = transform(Plan(constraints=(*steps, Constraint("origin", "x20000", max_ns=deadline)))).network
    assert Search(network).run(np.arange(network.size)) is verdict  # earliest first: each search needs the next


def test_pruning_keeps_the_labels_of_a_long_fleet_plan_few():
    random, builder = Random(0), PlanBuilder()
    for step in range(100):
        for robot in range(5):
            after = {f"r{other}s{step - 1}": (0, 500) for other in (robot, random.randrange(5)) if step}
            builder.activity(f"r{robot}s{step}", takes=(random.randint(20, 40), 60), delay=(0, 5), after=after)
    network = transform(builder.build()).network
    controllable, search = run_search(network)
    assert controllable
    assert (search.found()[:, labels.KIND] != labels.SCRATCH).sum() < 10 * network.size
