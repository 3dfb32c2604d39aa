"""The missions in examples/, each run by its one command, and the changes that the demo makes."""

import re
import shlex
import subprocess
import sys

from dispatcher import SECOND, Trace, audit, records, replay
from tests.support.shared import ROOT

MINUTE = 60 * SECOND


def run_example(name, trace):
    done = subprocess.run([sys.executable, ROOT / "examples" / name, trace], capture_output=True, text=True, timeout=50)
    assert (done.returncode, done.stderr) == (0, "")
    assert replay(trace).difference is None
    return done.stdout, audit(trace)


def run_command_in(path, cli, trace):
    """The `simulate` command that this file gives."""
    command = re.search(r"dispatcher (simulate .*)", path.read_text().replace("\\\n", ""))[1]
    done = cli(*shlex.split(command), "--trace", trace)
    assert done.returncode == 0, done.stderr
    return done.stdout, audit(trace)


def test_the_rover_waits_for_a_go_and_drops_a_step_to_make_an_earlier_pass(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT / "examples/rover")
    shown, result = run_command_in(ROOT / "examples/rover/sol.yaml", cli, tmp_path / "t")
    assert result.ok and result.amendments == ((100 * MINUTE, False), (105 * MINUTE, True))
    # The GO came at 50 + 14 + 6 + 12 + 12 = 94 min. Then 45 + 18 + 30 + 18 + 25 + 18 + 10 more may end at 258.
    assert result.times["drill.start"].earliest_ns == 94 * MINUTE
    assert re.search("refused .* (18 min|1080 s) short", shown)
    assert "mosaic.start" not in result.times
    assert result.times["relay.start"].earliest_ns == 210 * MINUTE
    assert result.times["relay.end"].latest_ns <= 240 * MINUTE


def test_the_agent_retries_a_search_and_adds_a_step_on_a_result(tmp_path):
    shown, result = run_example("agent.py", tmp_path / "t")
    assert shown.startswith("Reports can come late. A late report is assumed. Sources: papers, manuals.\n")
    assert result.ok and result.values["review"] == "needs sources"
    started = [each.event for each in Trace(tmp_path / "t") if isinstance(each, records.Dispatched)]
    assert started[2:] == ["manuals@2.start", "write.start", "review.start", "cite.start", "send.start"]


def test_a_jam_costs_the_shift_one_order(tmp_path):
    shown, result = run_example("shift.py", tmp_path / "t")
    assert "o4 is cancelled" in shown and "o6 is turned down" in shown and "Delivered: o1, o2, o5, o7" in shown
    assert "o7 goes to coral" not in shown  # the one that jammed
    assert result.skipped == ("o3_deliver",) and "o4_pick.start" not in result.times
    assert len(result.met) == len(result.verdicts) > 0


def test_the_demo_has_one_change_refused_and_one_accepted(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    _, result = run_command_in(ROOT / "Makefile", cli, tmp_path / "t")
    assert result.ok and [ok for _, ok in result.amendments] == [False, True]
    assert "photograph.end" in result.times
