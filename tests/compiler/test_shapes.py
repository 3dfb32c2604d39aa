"""Wide plans: bundles of upper bounds, the filter on pruning, and the limits on a check."""

import importlib.util
from pathlib import Path
from random import Random

import numpy as np
import pytest

from dispatcher import InputError, PlanBuilder, check, compile, explain
from dispatcher.compiler import compile as compiler
from dispatcher.compiler import labels, search
from dispatcher.compiler.order import latest_first
from dispatcher.compiler.transform import transform
from dispatcher.model import limits
from sim import Simulator, simulate
from sim.generators import fleet_plan
from tests.compiler.large_plans import chain, closure_verdict, plans_at_the_edge
from tests.support.campaign import misses, true_times


@pytest.fixture
def kernel():
    """A copy of the search in plain Python, whose constants can be set."""
    spec = importlib.util.spec_from_file_location("copy", Path(search.__file__).with_name("search.py"))
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def join(steps, window, **link):
    builder = PlanBuilder()
    for step in range(steps):
        builder.activity(f"s{step}", takes=(10, 20 + step % 3), **link)
    return builder.activity("join", takes=(1, 2), after={f"s{step}": (0, window) for step in range(steps)}).build()


def test_verdicts_hold_when_even_the_narrowest_plans_are_treated_as_wide(kernel):
    kernel.WIDE, kernel.COSTLY_PRUNING = 1, 0
    bundled = 0
    for seed in range(25):
        refused, accepted = plans_at_the_edge(Random(seed))
        for plan in [*refused, accepted]:
            network = transform(plan).network
            result = kernel.Search(network)
            assert result.run(latest_first(network)) == closure_verdict(plan), seed
            assert result.found()[:, [labels.TAIL, labels.HEAD]].max() < network.size
            bundled += bool(result.tightest)
    assert bundled > 50


@pytest.mark.parametrize("link", [{"delay": (0, 5)}, {"delay": (2, 5), "confirmed": True}, {}], ids=str)
def test_a_join_with_windows_needs_labels_in_proportion_to_its_steps(link):
    plan = join(2000, 600, **link)
    assert len(compiler.run_search(transform(plan).network)[1].found()) < 40 * 2000
    assert len(compile(plan).strategy.rule) < 20 * 2000


def test_a_wide_join_is_controllable_just_when_its_window_covers_the_spread_of_its_steps():
    # Two steps of 10 to 22 s may end 12 s apart.
    assert not check(join(300, 11.999))
    compiled = compile(plan := join(300, 12))
    for seed in range(3):
        assert not misses(plan, true_times(simulate(compiled, Simulator(seed, durations="extremes"))))


def test_the_filter_on_pruning_saves_steps_and_loses_few_proofs(kernel):
    network = transform(fleet_plan(12, 25)).network
    results = []
    for kernel.COSTLY_PRUNING in (0, 10**9):
        results.append(kernel.Search(network))
        assert results[-1].run(latest_first(network))
    filtered, plain = results
    assert filtered.steps < 0.7 * plain.steps
    assert len(filtered.found()) < 1.05 * len(plain.found())


def test_the_filter_forgets_old_nodes_without_mistaking_them(kernel):
    random, descendants, behind = Random(0), kernel.Descendants(400, 2), []
    for node in range(400):
        followers = random.sample(range(max(0, node - 150), node), min(node, random.randint(0, 2)))
        behind.append(set(followers).union(*(behind[each] for each in followers)))
        descendants.clear()
        for each in followers:
            descendants.add(each)
        held = set(np.flatnonzero([descendants.may_hold(each) for each in range(node)]).tolist())
        assert behind[node] <= held and all(each < node - 64 for each in held - behind[node])
        descendants.finish(node)


@pytest.mark.parametrize(("limit", "what"), [("DERIVED_BOUNDS", "derived bounds"), ("SEARCH_STEPS", "steps")])
def test_a_check_past_a_limit_is_refused(monkeypatch, limit, what):
    monkeypatch.setattr(limits, limit, 5000)
    assert check(join(10, 600))
    with pytest.raises(InputError, match=f"more than the limit of 5,000 {what}"):
        check(join(100, 600))


def test_smaller_joins_get_bundles_once_a_check_is_crowded(kernel):
    kernel.WIDE = 100  # a plan with fewer nodes than this has no room for bundles
    network = transform(join(60, 600)).network
    counts = []
    for kernel.CROWDED in (0, 10**9):
        result = kernel.Search(network)
        assert result.run(latest_first(network))
        counts.append(len(result.found()))
    assert counts[0] < 30 * 60 < 60 * 60 < counts[1]


def test_an_explanation_past_the_limit_is_refused_with_the_verdict(monkeypatch):
    plan = chain(50, 149)
    assert len(explain(plan).bounds) == 50
    monkeypatch.setattr(limits, "SEARCH_STEPS", 5000)
    with pytest.raises(InputError, match="not controllable, but finding out why needs more than the limit"):
        explain(plan)


def test_too_many_followers_of_confirmed_reports_are_refused(monkeypatch):
    builder = PlanBuilder().link("origin", "hub", 100, 101)
    for number in range(20):
        builder.link(f"start{number}", f"end{number}", 1, 3, delay=(0, 1), confirmed=True)
        builder.constraint(f"end{number}", "hub", min=0).constraint("hub", f"next{number}", min=0)
    assert check(builder.build())
    monkeypatch.setattr(limits, "FOLLOWERS", 399)
    with pytest.raises(InputError, match="limit of 399 pairs"):
        check(builder.build())
