"""Whole plans, judged by unified-planning's validator."""

import asyncio
import warnings
from fractions import Fraction

import pytest
from unified_planning import shortcuts as up
from unified_planning.io import PDDLReader
from unified_planning.plans import ActionInstance, PartialOrderPlan, PlanKind, TimeTriggeredPlan

import dispatcher
from dispatcher.formats.files import read_text
from dispatcher.formats.pddl import orderings, steps
from dispatcher.formats.pddl.conversion import from_files
from dispatcher.model.parts import Delay
from tests.formats.pddl.judge import DRAWS, assert_runs_are_valid, read_example, true_times, validate
from tests.formats.pddl.random_problems import random_case
from tests.support.shared import ROOT, shared

PUBLIC = {  # with a spread, in percent, that its deadlines leave room for
    "crew-planning-temporal-satisficing-2011": 10,
    "drones": 1,
    "rovers-metric-time-2006": 10,
    "satellite-temporal-satisficing-2014": 10,
    "turn-and-open-temporal-satisficing-2014": 10,
}


@pytest.mark.parametrize("name", PUBLIC)
def test_public_plans_lose_no_time_and_stay_valid(name):
    folder = shared(f"public/pddl/{name}")
    files = output, domain, instance = [next(folder.glob(each)) for each in ("*_plan.*", "domain.*", "instance-*")]
    planned, _ = steps.parse(read_text(output), name)
    exact = from_files(*files, None, None)
    assert len(exact.activities) == len(planned)
    assert max(true_times(exact).values()) <= max(step.start + step.duration for step in planned)

    # The library cannot read ?duration in an effect. The rovers' plan does not use that action.
    problem = PDDLReader().parse_problem_string(read_text(domain).replace("(* ?duration", "(* 1"), read_text(instance))
    uncertain = from_files(*files, f"{PUBLIC[name]}%", Delay(0, dispatcher.SECOND // 10))
    assert_runs_are_valid(problem, uncertain, Fraction(PUBLIC[name], 100), DRAWS[:2])


def test_a_public_plan_without_durations_keeps_its_independent_steps():
    folder = shared("public/pddl/rosplan/amazon")
    plan = from_files(folder / "test_plan.pddl", folder / "domain.pddl", folder / "problem.pddl", None, None)
    times = true_times(plan)
    assert times["walk_driver_home_amazon.start"] == times["load-truck_mydvd_truck_amazon.start"] == 0
    assert max(times.values()) == Fraction(4, 1000)


def is_valid_if_staggered(problem, plan, way):
    listed = enumerate(plan.timed_actions[::way], 1)
    staggered = [(start + Fraction(place, 1000), *rest) for place, (start, *rest) in listed]
    return validate(problem, staggered).status.name == "VALID"


@pytest.mark.parametrize("ties", [False, True])
def test_every_run_of_a_random_plan_is_valid(ties, monkeypatch):
    controllable = 0
    for seed in range(30):
        monkeypatch.setattr(orderings, "_FAN", 1 if seed % 3 == 0 else 8)  # so that small plans have junctions too
        problem, planned = random_case(seed, ties)
        try:
            exact = dispatcher.from_planner(problem, planned)
        except dispatcher.InputError:  # the validator lets steps interfere at one instant, which PDDL does not
            assert ties and not any(is_valid_if_staggered(problem, planned, way) for way in (1, -1))
            continue
        makespan = max((start + (duration or 0) for start, _, duration in planned.timed_actions), default=0)
        assert max(true_times(exact).values()) <= makespan + Fraction(len(exact.activities), 1000)
        assert_runs_are_valid(problem, exact, 0, DRAWS[:1])
        uncertain = dispatcher.from_planner(problem, planned, spread="30%", delay=(0, 0.5) if seed % 2 else None)
        if dispatcher.check(uncertain):
            controllable += 1
            assert_runs_are_valid(problem, uncertain, Fraction(3, 10))
    assert controllable >= 20


async def test_from_a_problem_through_a_planner_to_a_run():
    problem = read_example()
    with warnings.catch_warnings(action="ignore"), up.OneshotPlanner(name="tamer") as planner:
        solved = planner.solve(problem)
    plan = dispatcher.from_planner(problem, solved, spread="10%")
    where, held, loaded = {"r1": "shed", "r2": "barn"}, {}, set()

    async def pick(robot, crate, place):
        assert where[robot] == place
        await asyncio.sleep(0)
        held[robot] = crate

    async def drive(robot, source, target):
        assert where.pop(robot) == source
        await asyncio.sleep(0)
        where[robot] = target

    async def load(robot, crate, place):
        assert (held.pop(robot), where[robot]) == (crate, place)
        loaded.add(crate)

    world = dispatcher.Actions({"pick": pick, "drive": drive, "load": load})
    # These actions return at once, and the machine may be busy: only the order is at stake.
    result = await dispatcher.Dispatcher(plan, world, speed=200, tolerance="1 h").run()
    assert result.ok and loaded == {"apples", "pears"}


def test_an_stn_plan_converts_like_the_schedule_that_it_came_from():
    problem = read_example()
    problem.clear_timed_effects()
    problem.set_initial_value(problem.fluent("lorry-at")(problem.object("dock")), True)
    timed = PDDLReader().parse_plan(problem, str(ROOT / "examples/pddl/steps.txt"))
    plan = dispatcher.from_planner(problem, timed.convert_to(PlanKind.STN_PLAN, problem), spread="10%")
    assert plan.activities.keys() == dispatcher.from_planner(problem, timed).activities.keys()
    assert_runs_are_valid(problem, plan, Fraction(1, 10), DRAWS[:2])


def test_a_partial_order_plan_keeps_only_the_order_that_is_needed():
    problem = PDDLReader().parse_problem_string(
        "(define (domain d) (:predicates (washed ?x) (dry ?x)) (:action wash :parameters (?x) :effect (washed ?x))"
        "(:action wipe :parameters (?x) :precondition (washed ?x) :effect (dry ?x)))",
        "(define (problem p) (:domain d) (:objects cup jug) (:init) (:goal (and (dry cup) (washed jug))))",
    )
    calls = ("wipe", "cup"), ("wash", "cup"), ("wash", "jug")
    wipe, wash, other = (ActionInstance(problem.action(name), [problem.object(thing)]) for name, thing in calls)
    plan = dispatcher.from_planner(problem, PartialOrderPlan({wipe: [], wash: [wipe], other: []}))
    assert [(each.start, each.end) for each in plan.constraints] == [("wash_cup.end", "wipe_cup.start")]
    assert len(plan.activities) == 3
    for order, cause in (({wipe: [wash], other: []}, "is false"), ({wipe: [wash], wash: [wipe]}, "circle")):
        with pytest.raises(dispatcher.InputError, match=cause):
            dispatcher.from_planner(problem, PartialOrderPlan(order))


def test_what_python_can_state_but_a_plan_cannot_hold_is_refused():
    problem = read_example()
    with pytest.raises(dispatcher.InputError, match="expected a Problem and a TimeTriggeredPlan"):
        dispatcher.from_planner(problem, "steps.txt")
    problem.add_timed_goal(up.GlobalStartTiming(5), problem.fluent("ramp-free"))
    with pytest.raises(dispatcher.InputError, match="timed goals are not supported"):
        dispatcher.from_planner(problem, TimeTriggeredPlan([]))
