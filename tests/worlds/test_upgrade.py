"""A run that an earlier release began is finished by this one, over a real broker."""

import asyncio
import io
import json
import os
import subprocess
import sys
import tarfile

import pytest

from dispatcher import Dispatcher, Mqtt, Trace, Worlds, audit, records
from tests.support.mosquitto import until
from tests.support.programs import program
from tests.support.shared import ROOT
from tests.worlds.plant import doomed_run, ear_on

pytest.importorskip("aiomqtt")

RELEASE = "ffe4d78"
STEPS = {
    "fetch": {"agent": "r1", "takes": [0, 100]},
    "carry": {"agent": "r1", "takes": [0, 100], "after": "fetch"},
    "heat": {"agent": "r1", "lasts": [0.1, 600]},
    "stow": {"agent": "r1", "takes": [0, 100], "after": "carry", "during": "heat"},
}


@pytest.fixture
def old_release(tmp_path):
    """The options of a process that runs it."""
    archive = subprocess.run([program("git"), "archive", RELEASE, "dispatcher"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"git does not have {RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(source := tmp_path / "old")
    options = {"cwd": source, "env": os.environ | {"PYTHONPATH": str(source)}}
    where = subprocess.check_output([sys.executable, "-c", "import dispatcher; print(dispatcher.__file__)"], **options)
    assert where.decode().startswith(str(source))
    return options


@pytest.mark.parametrize("is_shared", [False, True], ids=["one world", "a world for the agent"])
async def test_its_session_and_topics_carry_over_and_no_step_is_done_twice(broker, tmp_path, old_release, is_shared):
    plan, trace = tmp_path / "plan.json", tmp_path / "t"
    plan.write_text(json.dumps({"version": 1, "activities": STEPS}))
    async with ear_on(broker) as ear:
        with doomed_run(None, tmp_path, "--world", "r1=" * is_shared + broker.url, **old_release):
            run = (await ear.until(event="fetch.start"))["run"]
            await ear.report("fetch.end")
            await ear.until(event="carry.start")
            await until(lambda: trace.read_text().count('"progress"') == 3)
        await ear.until(online=False)
        before = len(ear.heard)
        await ear.report("carry.end")  # only once, so it can come only from the old session
        world = Worlds({"r1": Mqtt(broker.url)}) if is_shared else Mqtt(broker.url)
        task = asyncio.create_task(Dispatcher(plan, world, trace=trace, resume=True).run())
        await ear.until(event="stow.start")
        await ear.report("stow.end")
        result = await task
        await ear.until(type="finish", ok=True)

    assert result.ok and result.run == run and audit(trace).ok
    assert {each["run"] for each in ear.heard} == {run}
    firsts = [each["event"] for each in ear.got(type="dispatch") if not each.get("repeat")]
    assert sorted(firsts) == sorted([*(f"{step}.start" for step in STEPS), "heat.end"])
    assert not [each for each in ear.heard[before:] if each.get("activity") == "fetch" or each["type"] == "cancel"]
    assert len({each["origin"] for each in ear.got(type="start")}) == 1
    assert sum(isinstance(each, records.Reported) for each in Trace(trace)) == 3
