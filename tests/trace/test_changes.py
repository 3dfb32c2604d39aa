"""Every view of a trace follows the run's changes. The run is scripted in `samples.CHANGES`."""

import csv
import json
from pathlib import Path

import pytest

from dispatcher import SECOND, audit, replay, why
from dispatcher.trace.report import to_html
from sim import Simulator, simulate
from tests.trace import samples


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    path = tmp_path_factory.mktemp("changed") / "run.jsonl"
    samples.changed(path)
    return path


def test_show_gives_results_and_new_bounds(cli, trace):
    shown = cli("trace", "show", trace).stdout
    assert 'pick@2.end, with the result {"plate":7}' in shown
    assert "revision 1 adds rinse; changes fan (to last 20 s to 25 s)" in shown
    assert "the paddle broke; skipping it\n" in shown


def test_the_audit_lists_the_changes_and_only_the_constraints_that_stood(cli, trace):
    changes, verdicts = cli("trace", "audit", trace).stdout.split("Audit of")
    assert "refused a change: fan.end must come by 20 s" in changes and "revision 2 drops soak" in changes
    assert "20 s to 25 s" in verdicts and "30 s to 40 s" not in verdicts and "pour.start" not in verdicts


@pytest.mark.parametrize(
    ("event", "words", "cause"),
    [
        ("pour", "it was skipped, as it had to follow stir.end", "stir.end"),
        ("soak.end", "its step was dropped while it ran", "soak.start"),
        ("rinse", "came into the plan at 6 s", "pick@2.end"),
        ("fan.end", "was changed at 6 s", "fan.start"),
        ("weigh", "retry of weigh by ann, as weigh@2", "pick@2.end"),
        ("weigh@2", "It went when ann asked for it", "weigh.end"),
        ("weigh@2.end", "Its result was 12.5", "weigh@2.start"),
        ("go", "It asked a person: Bake it?", "weigh@2.end"),
        ("go.end", "ann said 'confirm'", "go.start"),
    ],
)
def test_why(trace, event, words, cause):
    first, second, *_ = why(trace, event)
    assert words in " ".join(first.lines) and "No report had come" not in " ".join(first.lines)
    assert second.event == cause


def test_the_exports(cli, trace):
    cli("trace", "export", trace, "-o", "out.csv")
    rows = {row["event"]: row for row in csv.DictReader(Path("out.csv").read_text().splitlines())}
    fates = {row["activity"]: (row["fate"], row["left"]) for row in rows.values() if row["fate"]}
    assert fates == {
        "pick": ("retried", "3"),
        "stir": ("given up", "4"),
        "pour": ("skipped", "4"),
        "soak": ("dropped", "11"),
        "weigh": ("retried", "13"),
    }
    assert rows["rinse.start"]["added"] == "6" and json.loads(rows["pick@2.end"]["value"]) == {"plate": 7}

    cli("trace", "export", trace, "-o", "out.json")
    events = json.loads(Path("out.json").read_text())["traceEvents"]
    assert [each["ts"] / 1e6 for each in events if each.get("cat") == "changes"] == [3, 4, 5, 6, 11, 13]
    assert [each["dur"] / 1e6 for each in events if each["name"] in ("soak", "pick@2")] == [4, 11]


def test_a_scenario_with_the_same_changes_rehearses_the_run(cli, trace):
    assert "changed at 6 s, 11 s" in cli("trace", "replay", trace, "--scenario", "incident.jsonl").stdout
    changes = [(line[0], line[2]) for line in samples.CHANGES if line[1] == "propose"]
    world = Simulator(scenario=json.loads(Path("incident.jsonl").read_text()), amendments=changes)
    rehearsal, run = simulate(samples.lab(), world), audit(trace)
    assert [(each.t_ns, each.reason) for each in rehearsal.faults] == [(each.t_ns, each.reason) for each in run.faults]
    assert rehearsal.values == {"pick": {"plate": 7}} and rehearsal.times["rinse.end"] == (9 * SECOND, 9 * SECOND)


def test_a_kill_after_any_line_leaves_a_trace_that_can_be_read(cli, trace):
    lines = trace.read_text().splitlines(keepends=True)
    for kept in range(2, len(lines)):
        Path("cut.jsonl").write_text("".join(lines[:kept]))
        assert not audit("cut.jsonl").broken and replay("cut.jsonl").difference is None, kept
        assert b"A bench" in to_html("cut.jsonl")


def test_a_step_without_a_limit_reads_well(cli):
    Path("plan.yaml").write_text("version: 1\nactivities: {go: {takes: [5, inf], manual: Ready}}")
    assert "5 s or longer  0 s           waits for a person, with no limit" in cli("compile", "plan.yaml").stdout
    assert "No finish can be promised: a person may take any time over go." in cli("margins", "plan.yaml").stdout
