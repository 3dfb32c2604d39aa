"""The unit and the upgrade of docs/guides/service.md, run as a supervisor would, over a real broker."""

import asyncio
import configparser
import os
import re
import shlex
import sys
from pathlib import Path

import pytest

from dispatcher import audit
from tests.support.mosquitto import until
from tests.support.shared import ROOT
from tests.worlds.plant import ear_on

pytest.importorskip("aiomqtt")

PAGE = (ROOT / "docs/guides/service.md").read_text()
SHIFT = """
version: 1
activities:
  heat:  {agent: r1, lasts: [1, 600]}
  fetch: {agent: r1, takes: [0, 600]}
  carry: {agent: r1, takes: [0, 600], after: fetch}
"""


class Supervisor:
    def __init__(self, folder, broker):
        self.folder, self._url, self.main = folder, broker.url, None
        unit = configparser.ConfigParser(interpolation=None)
        unit.read_string(re.search(r"```ini\n(.*?)```", PAGE, re.DOTALL)[1])
        self._service = unit["Service"]

    async def run(self, line, **environment):
        line = line.replace("/srv/shift", str(self.folder)).replace("mqtt://localhost:1883", self._url)
        words = shlex.split(line.removeprefix("-"))
        return await asyncio.create_subprocess_exec(*words, cwd=self.folder, env=os.environ | environment)

    async def start(self):
        self.main = await self.run(self._service["ExecStart"])

    async def stop(self):
        stopper = await self.run(self._service["ExecStop"], MAINPID=str(self.main.pid))
        assert await stopper.wait() == 0 and self.main.returncode == 0


@pytest.fixture
async def supervisor(tmp_path, broker):
    (tmp_path / "venv").mkdir()
    (tmp_path / "venv/bin").symlink_to(Path(sys.executable).parent)
    (tmp_path / "dispatcher").symlink_to(ROOT)
    (tmp_path / "shift.yaml").write_text(SHIFT)
    yield (supervisor := Supervisor(tmp_path, broker))
    if supervisor.main.returncode is None:
        supervisor.main.kill()
        await supervisor.main.wait()


async def test_a_shift_outlives_an_upgrade_and_a_kill_and_its_answer_is_repeated(supervisor, broker):
    stop, install, start = re.search(r"```sh\n(systemctl.*?)\n```", PAGE, re.DOTALL)[1].splitlines()
    assert (stop, start) == ("systemctl stop shift", "systemctl start shift")
    trace = supervisor.folder / "run.jsonl"
    async with ear_on(broker) as ear:
        await supervisor.start()
        await ear.until(event="fetch.start")
        await supervisor.stop()
        assert ear.got(event="heat.end") and not ear.got(type="cancel") and not ear.got(type="finish")
        await ear.report("fetch.end")
        # Only what pip would do, as this is the environment of the other tests too.
        assert await (await supervisor.run(f"{install} --dry-run --no-deps --quiet")).wait() == 0

        await supervisor.start()
        await ear.until(event="carry.start")
        supervisor.main.kill()
        await supervisor.main.wait()
        await supervisor.start()
        await until(lambda: trace.read_text().count('"recovered"') == 2)
        await ear.report("carry.end")
        assert await (await supervisor.run("/srv/shift/venv/bin/dispatcher tell run.jsonl close")).wait() == 0
        assert await supervisor.main.wait() == 0 and audit(trace).ok
        await ear.until(type="finish")
        await ear.until(online=False)

        heard = len(ear.got(type="start"))
        await supervisor.start()
        assert await supervisor.main.wait() == 0 and len(ear.got(type="start")) == heard
    firsts = [each["event"] for each in ear.got(type="dispatch") if not each.get("repeat")]
    assert sorted(firsts) == ["carry.start", "fetch.start", "heat.end", "heat.start"]
