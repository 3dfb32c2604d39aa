"""The benchmark's baseline must do the same job as the compiler."""

from dataclasses import replace

from hypothesis import given
from msgspec import structs

from benchmarks import morris
from dispatcher import INFINITY, check
from dispatcher.compiler.transform import transform
from sim.generators import fleet_plan
from tests.support.strategies import as_plan, edge_pairs


def baseline(plan):
    return morris.controllable(morris.Stnu(transform(plan).network))


@given(edge_pairs())
def test_it_agrees_at_the_edge_of_controllability(pair):
    assert [baseline(as_plan(data)) for data in pair] == [True, False]


def test_pruning_changes_no_verdict_on_fleets_with_tight_windows():
    verdicts = []
    for seed in range(12):
        plan = fleet_plan(8, 12, seed)
        for share in (0.55, 0.7, 0.85):
            narrowed = tuple(
                structs.replace(each, max_ns=int(each.max_ns * share)) if each.max_ns < INFINITY else each
                for each in plan.constraints
            )
            verdicts.append(check(tight := replace(plan, constraints=narrowed)))
            assert baseline(tight) == verdicts[-1], (seed, share)
    assert 5 < sum(verdicts) < 31
