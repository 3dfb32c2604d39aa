"""Each agent's commands reach its own world, and each world's news is about its own agents."""

import asyncio
import json

import pytest

from dispatcher import Actions, Dispatcher, InputError, PlanBuilder, Trace, VirtualClock, World, Worlds, audit, records
from sim import Simulator
from tests.support.plans import Seen
from tests.support.worlds import Scripted, observe

PLAN = """\
version: 1
agents: {agv: {}, cam: {}}
activities:
  fetch: {agent: agv, takes: [1, 4]}
  shoot: {agent: cam, takes: [0, 50], after: fetch}
  rest: {lasts: [1, 9], after: shoot}
"""
GLUE = {"agent": "arm", "takes": [0, 60], "action": "glue"}


def side_by_side():
    builder = PlanBuilder().agent("agv").agent("cam")
    return builder.activity("fetch", agent="agv", takes=(1, 20)).activity("shoot", agent="cam", takes=(1, 20))


async def run(plan, world, **options):
    return await Dispatcher(plan, world, clock=VirtualClock(), **options).run()


async def test_commands_go_by_agent_and_the_rest_to_the_default():
    plan = side_by_side().link("origin", "dawn", 1, 5).link("fetch.end", "cooled", 1, 5).constraint("dawn", "beep", 0)
    agv = Scripted((2, observe("fetch.end")), (4, observe("cooled")))
    rest = Scripted((3, observe("shoot.end")), (3, observe("dawn")))
    assert (await run(plan.build(), Worlds({"agv": agv}, rest))).ok
    assert (agv.events("dispatch"), rest.events("dispatch")) == (["fetch.start"], ["shoot.start", "beep"])
    assert (agv.heard[0].get("report", []), rest.heard[0]["report"]) == ([], ["dawn"])
    assert agv.heard[-1]["type"] == rest.heard[-1]["type"] == "finish"


@pytest.mark.parametrize("is_default", [False, True])
async def test_a_hello_or_a_reminder_from_one_world_leaves_the_others_alone(is_default):
    calls = []

    async def shoot(context):
        calls.append("shoot")
        await context.port.clock.sleep(10)

    hellos = [(1, {"type": "hello", "boot": "1"}), (2, {"type": "hello", "agent": "cam", "boot": "9"})]
    agv = Scripted(*hellos, (3, lambda port: port.remind()), (5, {"type": "hello", "boot": "2"}))
    camera = Actions({"shoot": shoot})
    world = Worlds({"cam": camera}, agv) if is_default else Worlds({"agv": agv, "cam": camera})
    result = await run(side_by_side().build(), world, on_fault="skip")
    assert [(each.event, "restarted" in each.reason) for each in result.faults] == [("fetch.end", True)]
    assert calls == ["shoot"] and agv.events("dispatch").count("fetch.start") > 1


async def test_only_a_world_that_acknowledges_is_waited_for():
    class Answering(Scripted):
        acknowledges = True

    plan = side_by_side().activity("lamp", agent="agv", lasts=(1, 2)).activity("flash", agent="cam", lasts=(1, 2))
    world = Worlds({"agv": Answering((2, observe("fetch.end"))), "cam": Scripted((2, observe("shoot.end")))})
    result = await run(plan.build(), world)
    assert "the command for 'lamp.start' was not answered" in result.reason
    assert [each.constraint.end for each in result.met] == ["flash.end"]


async def test_the_answer_to_a_change_goes_to_the_world_that_asked():
    change = {"add": {"activities": {"again": {"agent": "cam", "takes": [0, 9]}}}}
    agv = Scripted((1, {"type": "amend", "id": "7", "change": change}), (2, observe("fetch.end")))
    cam = Scripted((2, observe("shoot.end")), (3, observe("again.end")))
    assert (await run(side_by_side().build(), Worlds({"agv": agv, "cam": cam}), allow_amend=True)).ok
    assert [sum(each["type"] == "amended" for each in world.heard) for world in (agv, cam)] == [1, 0]
    assert cam.events("dispatch") == ["shoot.start", "again.start"]


@pytest.mark.parametrize(
    ("step", "refusal"),
    [
        ({"agent": "cam", "takes": [0, 9]}, "<change>: 'new': no function is bound to 'new'"),
        ({"agent": "arm", "takes": [0, 9]}, "the agent 'arm' has no world"),
        ({"takes": [0, 9]}, "'new' has no agent, so it needs a world for the rest"),
        ({"agent": "agv", "lasts": [0, 9]}, None),
        ({"lasts": [0, 9]}, None),
    ],
)
async def test_a_change_is_held_against_the_world_of_each_step(step, refusal):
    async def shoot(context):
        change = {"add": {"agents": {"arm": {}}, "activities": {"new": step}}}
        return (await context.amend({"version": 1, "change": change})).reason

    world = Worlds({"agv": Scripted((2, observe("fetch.end"))), "cam": Actions({"shoot": shoot})})
    result = await run(side_by_side().build(), world, on_fault="continue")
    assert (refusal or "accepted") in result.values["shoot"]


async def test_one_world_that_fails_to_take_or_to_close_does_not_keep_the_others_from_stopping(tmp_path):
    class Broken(World):
        def send(self, message):
            raise OSError("unplugged")

        async def close(self):
            raise ConnectionError("its cancel was lost")

    class Slow(Scripted):
        async def close(self):
            await asyncio.sleep(0.01)
            self.heard.append({"type": "closed"})

    cam = Slow()
    result = await run(side_by_side().build(), Worlds({"agv": Broken(), "cam": cam}), trace=tmp_path / "run.jsonl")
    assert "unplugged" in result.reason and "its cancel was lost" in result.reason
    assert [each["type"] for each in cam.heard][-2:] == ["finish", "closed"]
    assert not any(isinstance(record, records.Finished) for record in Trace(tmp_path / "run.jsonl"))


async def test_the_worlds_that_had_connected_are_closed_if_one_cannot():
    closed = []

    class Fine(Scripted):
        async def close(self):
            closed.append(self)

    class Absent(Scripted):
        async def connect(self):
            raise InputError()

    with pytest.raises(InputError):
        await run(side_by_side().build(), Worlds({"agv": Fine(), "cam": Absent()}))
    assert len(closed) == 1


def test_a_simulator_plays_only_its_own_agents():
    plan, seen = side_by_side().link("origin", "dawn", 1, 5).build(), Seen()
    world = Worlds({"agv": Simulator(1)}, Scripted((3, observe("shoot.end")), (3, observe("dawn"))))
    assert Dispatcher(plan, world, clock=VirtualClock(), observer=seen).rehearse().ok
    assert {each.event for each in seen.of(records.Truth)} == {"fetch.end"}


@pytest.fixture
def files(tmp_path):
    (tmp_path / "plan.yaml").write_text(PLAN)
    (tmp_path / "camera.py").write_text("def shoot():\n    return 'sharp'\n")
    return tmp_path


@pytest.mark.parametrize("actions", ["camera.py", "cam=camera.py"])
def test_on_the_command_line(cli, files, actions):
    flags = "--world", "agv=sim", "--actions", actions, "--speed", 50, "--tolerance", 20, "--trace", "run.jsonl"
    done = cli("run", "plan.yaml", *flags, "--json")
    assert json.loads(done.stdout)["ok"] and audit("run.jsonl").values == {"shoot": "sharp"}


@pytest.mark.parametrize(
    ("flags", "refusal"),
    [
        ("--world agv=sim", "plan.yaml: the agent 'cam' has no world"),
        ("--world agvs=sim --world sim", "has no agent 'agvs'; did you mean 'agv'?"),
        ("--world agv=sim --world agv=stdio", "the agent 'agv' is given two worlds"),
        ("--world agv= --world sim", "needs an agent before the '='"),
        ("--world agv=ftp://x --world sim", "expected sim, stdio"),
        ("--world stdio --actions camera.py", "not allowed with --world"),
        ("--world agv=stdio --actions camera.py --seed 1", "are for the simulator"),
    ],
)
def test_refusals(cli, files, flags, refusal):
    done = cli("run", "plan.yaml", *flags.split())
    assert done.returncode == 2 and refusal in done.stderr


@pytest.mark.parametrize("flags", ["", "--actions camera.py --world cam=sim", "--world agv=sim --actions camera.py"])
def test_a_run_is_not_resumed_in_other_worlds(cli, files, flags):
    def kill(port):
        raise KeyboardInterrupt

    world = Worlds({"agv": Scripted((1, kill))}, Simulator())
    with pytest.raises(KeyboardInterrupt):
        Dispatcher("plan.yaml", world, clock=VirtualClock(), trace="run.jsonl").rehearse()
    (files / "camera.py").write_text("def shoot(): pass\ndef fetch(): pass\n")
    done = cli("run", "plan.yaml", "--trace", "run.jsonl", "--resume", *flags.split())
    assert done.returncode == 2 and "Scripted for agv; simulator, seed 0 for the rest" in done.stderr


def pooled(count):
    builder = PlanBuilder().pool("arm", ["left", "right"]).recipe("part", activities={"glue": GLUE})
    return builder.job("part", "part", count=count).build()


async def test_a_member_with_no_world_is_refused_before_it_is_given_any_work():
    with pytest.raises(InputError, match="'right' has no world"):
        await run(pooled(1), Worlds({"left": Simulator()}))


async def test_a_step_that_another_member_takes_over_goes_to_that_ones_world():
    done = []

    def arm(name, seconds):
        async def glue(context):
            await asyncio.sleep(seconds)
            done.append((name, context.command.agent, context.command.job))

        return Actions({"glue": glue})

    result = await Dispatcher(pooled(6), Worlds({"left": arm("left", 1), "right": arm("right", 0)})).run()
    assert result.ok and sorted(job for _, _, job in done) == [f"part{number}" for number in range(1, 7)]
    assert all(world == agent for world, agent, _ in done) and sum(world == "right" for world, *_ in done) > 3
