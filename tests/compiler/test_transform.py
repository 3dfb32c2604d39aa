"""Algorithm 1, case by case, and its traps."""

import pytest

from dispatcher.compiler.arrays import NONE
from dispatcher.compiler.compile import check, compile
from dispatcher.compiler.transform import Treatment, transform
from dispatcher.formats.builder import PlanBuilder
from dispatcher.model.errors import InputError, NotControllable
from dispatcher.model.times import SECOND
from tests.support.plans import pin, rehearse


def survey(jitter=0, **report):
    return PlanBuilder(jitter=jitter).link("A", "E", 10, 30, **report)


@pytest.mark.parametrize(
    ("keys", "treatment", "window", "anchor", "offset"),
    [
        ({}, Treatment.AWAITED, (10, 30), "E", (0, 0)),
        ({"delay": 4}, Treatment.BUFFERED, (14, 34), "E", (-4, -4)),
        ({"delay": (2, 5)}, Treatment.BUFFERED, (15, 32), "E", (-5, -2)),
        ({"delay": (2, 21)}, Treatment.BUFFERED, (31, 32), "E", (-21, -2)),
        ({"delay": (2, 22)}, Treatment.UNOBSERVED, (10, 30), "A", (10, 30)),
        ({"delay": (2, "inf")}, Treatment.UNOBSERVED, (10, 30), "A", (10, 30)),
        ({"delay": "never"}, Treatment.UNOBSERVED, (10, 30), "A", (10, 30)),
        ({"delay": (2, 40), "timestamped": True}, Treatment.TIMESTAMPED, (50, 70), "E", (-40, -40)),
        ({"delay": (2, 40), "confirmed": True}, Treatment.AWAITED, (12, 70), "E", (-40, -2)),
        ({"delay": (2, 5), "jitter": 1}, Treatment.BUFFERED, (15, 33), "E", (-5, -2)),
        ({"delay": "never", "jitter": 1}, Treatment.UNOBSERVED, (10, 31), "A", (10, 31)),
    ],
)
def test_each_kind_of_link(keys, treatment, window, anchor, offset):
    plan = survey(**keys).build()
    result, end = transform(plan, exact=False), plan.index["E"]
    assert result.treatment[0] == treatment
    assert (result.window_min[0] / SECOND, result.window_max[0] / SECOND) == window
    assert plan.events[result.anchor[end]] == anchor
    assert (result.offset_min[end] / SECOND, result.offset_max[end] / SECOND) == offset


def test_the_exact_form_of_a_confirmed_link_has_a_node_for_the_arrival():
    plan = survey(delay=(2, 5), confirmed=True).build()
    result = transform(plan)
    network, nodes = result.network, [plan.index["E"], len(plan.events)]
    assert result.treatment[0] == Treatment.CONFIRMED and network.size == len(plan.events) + 1
    assert (network.link_min[nodes] // SECOND).tolist() == [15, 12]
    assert (network.link_max[nodes] // SECOND).tolist() == [32, 35]


def test_bounds_shrink_by_the_spread_of_the_delay():
    plan = survey(delay=(2, 5)).constraint("E", "X", 10, 20).constraint("W", "E", 10, 50).build()
    network = transform(plan).network
    edges = zip(network.tail, network.head, network.weight // SECOND, strict=True)
    found = {(plan.events[tail], plan.events[head], weight) for tail, head, weight in edges}
    assert found == {("X", "E", -8), ("E", "X", 15), ("E", "W", -15), ("W", "E", 52)}


def test_bounds_that_cross_once_transformed_are_a_verdict_and_not_bad_input():
    assert check(survey(delay=(2, 5)).constraint("E", "X", 10, 13).build())
    with pytest.raises(NotControllable):
        compile(survey(delay=(2, 5)).constraint("E", "X", 10, 12).build())


@pytest.mark.parametrize("keys", [{"delay": (2, 5)}, {"delay": "never"}, {"jitter": 1}])
@pytest.mark.parametrize("event", ["A", "E"])
def test_a_constraint_from_an_event_to_itself_is_not_widened(keys, event):
    assert check(survey(**keys).constraint(event, event, 0, 0).build())
    assert not check(survey(**keys).constraint(event, event, min="0.000000001").build())


@pytest.mark.parametrize("keys", [{"jitter": 1}, {"delay": (2, 5), "confirmed": True}])
def test_a_constraint_between_a_links_own_ends_is_judged_on_its_duration(keys):
    assert check(survey(**keys).constraint("A", "E", 10, 30).build())
    assert not check(survey(**keys).constraint("A", "E", 11, 30).build())
    assert not check(survey(**keys).constraint("A", "E", 10, 29).build())


@pytest.mark.parametrize("keys", [{}, {"delay": 3}, {"delay": (1, 4)}, {"delay": 3, "confirmed": True}])
def test_a_link_of_zero_width_is_folded_into_its_start(keys):
    plan = PlanBuilder().link("A", "E", 5, 5, **keys).constraint("X", "E", 2, 2).build()
    assert (transform(plan).network.link_start == NONE).all()
    assert check(plan)


def test_the_dispatcher_may_act_in_the_instant_of_a_report_but_not_before():
    assert check(survey().constraint("E", "X", 0, 0).build())
    assert not check(survey().constraint("X", "E", "0.000000001", 5).build())


def test_a_cycle_of_zero_weight_is_controllable():
    builder = PlanBuilder().constraint("X", "Y", min=0).constraint("Y", "Z", min=0)
    assert check(builder.constraint("Z", "X", min=0).build())
    assert not check(builder.constraint("Z", "X", min="0.000000001").build())


def test_nothing_precedes_the_origin():
    assert check(PlanBuilder().constraint("X", "origin", min=0).build())
    assert not check(PlanBuilder().constraint("X", "origin", min=1).build())


def test_the_origin_has_no_jitter():
    assert check(PlanBuilder(jitter=2).constraint("origin", "X", 5, 7).build())
    assert not check(PlanBuilder(jitter=2).constraint("origin", "X", 5, 6.9).build())


@pytest.mark.parametrize(("deadline", "verdict"), [(37, True), (36.9, False)])
def test_a_chained_link_starts_without_jitter(deadline, verdict):
    assert check(survey(jitter=2).link("E", "F", 1, 5).constraint("origin", "F", max=deadline).build()) is verdict


@pytest.mark.parametrize(("deadline", "verdict"), [(15, True), (14, False)])
def test_a_chain_of_folded_links_adds_up(deadline, verdict):
    builder = PlanBuilder().link("A", "B", 4, 4).link("B", "C", 5, 5).link("C", "D", 1, 6, delay="never")
    assert check(builder.constraint("A", "D", 10, deadline).build()) is verdict


def test_a_link_chained_onto_a_delayed_report_is_refused_with_advice():
    with pytest.raises(InputError, match="Start it at an event of its own"):
        survey(delay=1).link("E", "F", 1, 5).build()


def test_a_chain_that_would_overflow_is_refused():
    builder = PlanBuilder(unit="h")
    for step in range(64):
        builder.link(f"x{step}", f"x{step + 1}", 80_000, 80_000)
    with pytest.raises(InputError, match="10 years"):
        check(builder.build())


@pytest.mark.parametrize("path", [[("E", "X")], [("E", "F"), ("F", "X")]])
def test_the_verdict_covers_waiting_for_a_confirmed_report(path):
    def plan(confirmed, deadline):
        builder = survey(delay=(2, 5), confirmed=confirmed).link("B", "F", 0, 0)
        for start, end in path:
            builder.constraint(start, end, min=0)
        return builder.constraint("origin", "X", max=deadline).build()

    assert check(plan(False, 30))
    assert not check(plan(True, 34))
    assert check(plan(True, 35))


@pytest.mark.parametrize("jitter", [0, 1])
def test_a_start_tied_to_its_own_end_does_not_wait_for_the_report(jitter):
    plan = PlanBuilder(jitter=jitter).link("A", "E", 0, 0).constraint("A", "E", 0, 0).constraint("E", "X", 0).build()
    assert check(plan)
    _, seen = rehearse(plan, {"E": pin(3), "A": {"jitter": 0}}, tolerance=5)
    assert seen.dispatched() == {"A": 0, "X": 3}
