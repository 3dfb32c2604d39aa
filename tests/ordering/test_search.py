"""The search, against trying every order."""

from dataclasses import replace
from itertools import product

import pytest

import dispatcher
from dispatcher import SECOND, NoOrder, PlanBuilder
from dispatcher.analysis.bounds import only
from dispatcher.compiler.compile import check
from dispatcher.model.bound_ids import bound_id
from dispatcher.model.parts import ORIGIN, Constraint, Use
from dispatcher.model.resources import Unit, is_ordered, units_of, uses_of, with_order
from dispatcher.ordering.search import find_order
from dispatcher.ordering.task import Task
from tests.ordering.tiny import every_order, tiny_plan
from tests.support import game

ARM = Unit("arm", 1)


def is_done_by(plan, deadline_ns):
    deadlines = [Constraint(ORIGIN, event, max_ns=deadline_ns) for event in plan.events]
    return check(replace(plan, constraints=(*plan.constraints, *deadlines)))


def test_it_finds_the_best_order_exactly_when_brute_force_finds_one():
    outcomes = set()
    for seed in (*range(60), 1000, 1359):  # in the last two, a step of no length hands a unit to itself
        plan = tiny_plan(seed)
        good = [each for queues in every_order(plan) if check(each := with_order(plan, queues))]
        try:
            found = dispatcher.schedule(plan, "10 min")
        except NoOrder as error:
            assert error.cause and not good, seed
            outcomes.add(type(error.cause).__name__)
            continue
        outcomes.add("found")
        assert found.best and is_ordered(found.plan) and check(found.plan), seed
        if not plan.endless_links:
            assert is_done_by(found.plan, found.finish_ns), seed
            assert not any(is_done_by(each, found.finish_ns - 1) for each in good), seed
    assert outcomes == {"found", "Shortage", "Conflict"}


def test_it_agrees_with_the_game():
    """b must follow c closely, and cannot foresee it, so no fixed timetable serves."""
    verdicts = set()
    for window, deadline in product((0, 2), (4, 5, 6)):
        links = [{"from": f"{name}.start", "to": f"{name}.end", "min": 1, "max": 2} for name in "abc"]
        stated = [
            {"from": "c.end", "to": "b.start", "min": 0, "max": window},
            {"from": "origin", "to": "a.end", "min": 3, "max": deadline},
            {"from": "origin", "to": "b.end", "min": 0, "max": 5},
        ]
        events = [f"{name}.{side}" for name in "abc" for side in ("start", "end")]
        handovers = [{"from": f"{one}.end", "to": f"{next_}.start", "min": 0} for one, next_ in ("ab", "ba")]
        labels = {"a": {"uses": "arm"}, "b": {"uses": "arm"}}
        wins = any(
            game.controllable({"events": events, "contingent": links, "constraints": [*stated, each]})
            for each in handovers
        )
        plan = PlanBuilder(contingent=links, constraints=stated, labels=labels).resource("arm").build()
        ordering = find_order(Task(plan, uses_of(plan), {ARM: None}), 600)
        assert ordering.is_final and (ordering.queues is not None) == wins, (window, deadline)
        verdicts.add(wins)
    assert verdicts == {True, False}


def test_what_is_blamed_is_enough_and_all_needed():
    builder = PlanBuilder().resource("bay").resource("arm")
    for name, resource in zip("abcd", ["arm", "arm", "arm", "bay"], strict=True):
        builder.activity(name, takes=(1, 4), uses=resource).constraint(
            "origin", f"{name}.end", max=7 + 9 * (name == "b")
        )
    plan = builder.build()
    with pytest.raises(NoOrder) as raised:
        dispatcher.schedule(plan, "10 min")
    cause = raised.value.cause
    assert (cause.resources, [use.first for use in cause.uses]) == (("arm",), ["a", "c"])
    assert cause.bounds == ((0, "max"), (2, "max"))
    part = only(plan, [bound_id(index, True) for index, _ in cause.bounds])
    assert check(part) and not any(check(with_order(part, queues)) for queues in every_order(part))


def two_steps():
    builder = PlanBuilder().resource("arm").activity("long", takes=(5, 9), uses="arm")
    return builder.activity("short", takes=1, uses="arm").activity("tail", takes=20, after="short").build()


def test_a_hint_is_bettered_and_the_best_is_proved_if_there_is_time():
    plan = two_steps()
    long, short = uses_of(plan)
    task = Task(plan, [long, short], dict.fromkeys(units_of(plan)), {ARM: [long, short]})
    assert find_order(task, 0) == ({ARM: [short, long]}, 0, False)
    assert find_order(task, 600) == ({ARM: [short, long]}, 21 * SECOND, True)


def test_in_the_rest_of_a_run_a_unit_is_taken_once_its_report_has_come():
    builder = (
        PlanBuilder().resource("lift", 2).link("origin", "slow", 40, 50).link("origin", "quick", 11, 20, delay=(0, 3))
    )
    plan = replace(builder.link("go.start", "go.end", 1, 5).build(), elapsed_ns=10 * SECOND + 1)
    use = Use("lift", "go", "go")
    units = {Unit("lift", 1): "slow", Unit("lift", 2): "quick"}
    late = replace(plan, constraints=(Constraint(ORIGIN, "go.end", max_ns=28 * SECOND),))
    assert find_order(Task(late, [use], units), 600).queues == {Unit("lift", 2): [use]}
    too_late = replace(plan, constraints=(Constraint(ORIGIN, "go.end", max_ns=28 * SECOND - 1),))
    assert find_order(Task(too_late, [use], units), 600)[::2] == (None, True)
    assert find_order(Task(plan, [use], {}), 600)[::2] == (None, True)


def test_an_interrupt_ends_the_search():
    def interrupt(finish_ns):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dispatcher.schedule(two_steps(), "10 min", interrupt)
