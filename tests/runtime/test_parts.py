"""What a run is made of: its observers, its diagnostics, its clock and the registry of worlds."""

import logging
import re
import sys

import pytest

from dispatcher import SECOND, Clock, Dispatcher, PlanBuilder, records, worlds
from sim import Simulator, simulate
from tests.support.plans import CONFIGS, Seen
from tests.support.shared import ROOT


def test_every_observer_sees_every_record_even_if_another_raises():
    first, last = Seen(), Seen()
    with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
        simulate(CONFIGS / "warehouse.yaml", observer=[first, lambda record: 1 / 0, last])
    assert first == last and first.of(records.Finished)


async def test_a_clock_is_three_methods_and_diagnostics_name_the_run(caplog):
    class Jumping(Clock):
        def now_ns(self):
            return self.time

        def start(self, now_ns, speed):
            self.time = now_ns

        async def run_until(self, done):
            while not done.done():
                self.time = max(self.time, self.next_ns())
                self.fire()

    plan = PlanBuilder().activity("wait", lasts=3600).build()
    with caplog.at_level(logging.INFO, "dispatcher"):
        result = await Dispatcher(plan, Simulator(), clock=Jumping()).run()
    assert result.ok and result.end_ns >= 3600 * SECOND
    assert f"event='finished' run='{result.run}' ok=True" in caplog.text


def test_the_world_that_contributing_shows_is_one_file_and_one_line(cli, tmp_path, monkeypatch):
    section = (ROOT / "CONTRIBUTING.md").read_text().partition("## Add a world")[2]
    (tmp_path / "echo_world.py").write_text(re.search("```python\n(.*?)```", section, re.DOTALL)[1])
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(worlds.WORLDS, "echo", worlds.Kind("echo", "echo_world"))
    (tmp_path / "plan.yaml").write_text("version: 1\nactivities: {a: {takes: [0, 60]}, b: {takes: [0, 60], after: a}}")
    assert cli("run", "plan.yaml", "--world", "echo").returncode == 0
    assert "echo_world" in sys.modules
