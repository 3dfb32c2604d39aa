"""Force reaches the run from a person or their program, and from nobody else. Its risks are told."""

import asyncio
import json
from concurrent.futures import Future
from pathlib import Path

import pytest

from dispatcher import Amendment, Dispatcher, InputError, PlanBuilder, Port, messages
from dispatcher.control import wire
from dispatcher.control.server import serving
from dispatcher.formats.change import read_change
from dispatcher.formats.json_text import encode_any_text
from dispatcher.worlds import protocol
from sim import Simulator
from tests.support.worlds import play

PLAN = PlanBuilder().activity("rest", lasts=9).build()
MORE = {"add": {"activities": {"fetch": {"lasts": 1}}}}
RISKY = Amendment(True, 1, "accepted", guaranteed=False, at_risk=("pack.end must come by 60 s",))


class Receiver:
    """Stands for a run's port, and gives every request the same answer."""

    plan = PLAN

    def __init__(self, answer):
        self.forced, self._answer = [], answer

    def propose(self, *_, force, **keys):
        self.forced.append(force)
        future = Future()
        future.set_result(self._answer)
        return future

    tell = propose


@pytest.fixture
def ask(cli):
    Path("run.jsonl").touch()
    Path("more.json").write_text(json.dumps(MORE))

    async def ask(answer, command, *arguments):
        async with serving("run.jsonl", desk := Receiver(answer)):
            return await asyncio.to_thread(cli, command, "run.jsonl", *arguments), desk.forced

    return ask


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("words", ["amend more.json", "tell retry pick", "tell confirm poll"])
async def test_the_flag_reaches_the_port_and_the_risks_are_shown(ask, words, force):
    done, forced = await ask(RISKY, *words.split(), *["--force"] * force)
    assert (done.returncode, forced) == (0, [force])
    assert "The rest is NOT guaranteed. At risk:\n  pack.end must come by 60 s\n" in done.stdout


@pytest.mark.parametrize("guaranteed", [True, None])
async def test_no_risk_is_shown_where_none_is_known(ask, guaranteed):
    done, _ = await ask(Amendment(True, 1, "accepted", guaranteed=guaranteed), "amend", "more.json")
    assert "accepted" in done.stdout and "guaranteed" not in done.stdout


async def test_a_dry_run_tells_what_would_be_at_risk_and_json_has_all_of_it(ask):
    many = Amendment(True, 0, "accepted", guaranteed=False, at_risk=tuple(f"risk {each}" for each in range(12)))
    shown = (await ask(many, "amend", "more.json", "--force", "--dry-run"))[0].stdout
    assert "would NOT be guaranteed" in shown and "risk 9\n  and 2 more" in shown
    answer = json.loads((await ask(many, "amend", "more.json", "--force", "--json"))[0].stdout)
    assert (answer["guaranteed"], answer["at_risk"]) == (False, [*many.at_risk])


@pytest.mark.parametrize("words", ["pause", "cancel", "skip pick", "fail pick"])
async def test_other_verbs_take_no_force(ask, words):
    done, forced = await ask(RISKY, "tell", *words.split(), "--force")
    assert (done.returncode, forced) == (2, [])
    assert f"--force goes only with 'retry' and 'confirm', not with '{words.split()[0]}'" in done.stderr


async def test_the_api_passes_it_on(monkeypatch):
    desk = Receiver(RISKY)
    monkeypatch.setattr(Port, "propose", desk.propose)
    monkeypatch.setattr(Port, "tell", desk.tell)
    run = Dispatcher(PLAN, Simulator())
    for keys in ({}, {"force": True}):
        run.propose(MORE, **keys)
        await run.amend(MORE, **keys)
        run.tell("retry", "rest", **keys)
    assert desk.forced == [False] * 3 + [True] * 3


def test_a_request_without_force_is_one_that_an_earlier_release_takes():
    assert json.loads(encode_any_text(wire.Tell("pause"))) == {"type": "tell", "verb": "pause"}


@pytest.mark.parametrize("flag", [True, "yes", 1])
def test_a_robot_cannot_force(flag):
    ask = {"type": "amend", "id": "more", "change": MORE}
    _, world, seen = play(
        PLAN, (1, ask | {"force": flag}), (5, ask | {"id": "again", "force": False}), allow_amend=True
    )
    refused, accepted = (each for each in world.heard if each["type"] == "amended")
    assert (refused["ok"], refused["revision"], accepted["ok"]) == (False, 0, True)
    assert "only a person or their program can force" in refused["reason"]
    assert seen.dispatched()["fetch.start"] == 5


def test_a_file_cannot_force(tmp_path):
    (tmp_path / "more.yaml").write_text("version: 1\nforce: true\nchange: {drop: [rest]}\n")
    with pytest.raises(InputError, match=r"more\.yaml:2: force: only a person .* 'amend --force'"):
        read_change(tmp_path / "more.yaml")


def test_a_robots_answer_has_the_risks():
    sent = json.loads(protocol.encode(messages.Amended("run", "more", True, 1, "accepted", False, ("late",))))
    assert (sent["guaranteed"], sent["at_risk"]) == (False, ["late"])
