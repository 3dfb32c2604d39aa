"""The spread file says who does each step."""

from pathlib import Path

import pytest
from unified_planning.io import PDDLReader

import dispatcher
from dispatcher import SECOND
from dispatcher.model.parts import Delay
from tests.formats.pddl.judge import read_example
from tests.support.shared import ROOT


def converted(example, spread):
    Path("spread.yaml").write_text(spread)
    done = example("--spread", "spread.yaml")
    assert done.returncode == 0, done.stderr
    return dispatcher.load("out.json"), done.stderr


@pytest.mark.parametrize("agent", ["robot", "ROBOT", "r", '"?r"', "?r", "1", "[place2, robot]"])
def test_the_agent_is_given_by_type_name_or_position(example, agent):
    Path("domain.pddl").write_text(Path("domain.pddl").read_text().replace("(:types ", "(:types place2 "))
    plan, warnings = converted(example, f"default:\n  agent: {agent}")
    assert list(plan.agents) == ["r1", "r2"] and not warnings
    assert [each.agent for each in plan.activities.values()] == ["r1", "r2"] * 3


def test_an_action_may_have_its_own_agent_or_none(example):
    plan, warnings = converted(
        example, "default: {agent: 1}\npick: {agent: none}\nload: {agent: crane}\nagents: {crane: }"
    )
    assert [each.agent for each in plan.activities.values()] == [None, None, "r1", "r2", "crane", "crane"]
    assert not warnings


def test_a_step_that_is_left_without_an_agent_is_refused(example):
    Path("spread.yaml").write_text("default: {agent: crate}")
    assert "steps.txt:3: no argument of (drive r1 shed dock) fits" in example("--spread", "spread.yaml").stderr
    plan, _ = converted(example, "default: {agent: crate}\ndrive: {agent: none}")
    assert plan.activities["drive_r1_shed_dock"].agent is None


def test_a_setting_comes_from_the_action_then_the_agent_then_the_default(example):
    spread = (
        "default: {agent: robot, delay: 1}\nload: {delay: 3}\nagents: {R2: {delay: 2, confirmed: true, jitter: 0.1}}"
    )
    plan, _ = converted(example, spread)
    assert [link.delay.most_ns // SECOND for link in plan.links] == [1, 2, 1, 2, 3, 3]
    assert [link.confirmed for link in plan.links] == [False, True] * 3
    assert plan.agents["r1"].delay == Delay(SECOND, SECOND)
    assert plan.jitter_of("pick_r2_pears_barn.start") == SECOND // 10


def test_an_agent_can_be_given_its_time_to_stop(example):
    plan, _ = converted(example, "default: {agent: robot}\nagents: {r2: {stops_in: 3}}")
    assert plan.stop_time_of("pick_r2_pears_barn.end") == 3 * SECOND and plan.agents["r1"].stops_in_ns is None


async def test_each_step_reaches_its_own_robot():
    problem, done = read_example(), {"r1": [], "r2": []}
    steps = PDDLReader().parse_plan(problem, str(ROOT / "examples/pddl/steps.txt"))
    plan = dispatcher.from_planner(problem, steps, spread={"default": {"agent": "robot", "takes": [0, 1]}})

    def robot(name):
        async def do(who, *_):
            done[name].append(who)

        return dispatcher.Actions(dict.fromkeys(("pick", "drive", "load"), do))

    world = dispatcher.Worlds({name: robot(name) for name in done})
    result = await dispatcher.Dispatcher(plan, world, clock=dispatcher.VirtualClock()).run()
    assert result.ok and done == {"r1": ["r1"] * 3, "r2": ["r2"] * 3}
