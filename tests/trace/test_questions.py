"""Audit, why and export."""

import csv
import json
import re
from collections import Counter
from itertools import pairwise

import pytest

from dispatcher import SECOND, PlanBuilder, VirtualClock, audit, compile, why
from sim import Simulator, simulate
from sim.generators import tight_plan
from tests.support import runs
from tests.support.command import json_lines
from tests.support.plans import CONFIGS, pin, survey
from tests.support.worlds import observe, play, stall


def told(path, event):
    return " ".join(line for step in why(path, event) for line in step.lines)


def test_audit_exits_with_1_only_if_a_constraint_broke(cli, tmp_path):
    assert cli("trace", "audit", runs.underwater(tmp_path / "good")).returncode == 0
    done = cli("trace", "audit", runs.faulty(tmp_path / "bad"), "--json")
    verdicts = {
        (each["from"], each["to"]): (each["status"], each["slack"])
        for each in json_lines(done.stdout)[0]["constraints"]
    }
    assert done.returncode == 1
    assert verdicts["fetch.end", "conveyor.start"] == ("broken", -50) and verdicts["origin", "collect.end"] == (
        "undecidable",
        None,
    )


def test_without_the_truth_the_audit_uses_the_interval_that_the_report_allows(tmp_path):
    play(survey(), (1500, observe("surveyed")), trace=tmp_path / "t")
    result = audit(tmp_path / "t")
    assert result.times["surveyed"] == (1451 * SECOND, 1497 * SECOND)
    assert result.verdicts[0][1:] == ("met", 3 * SECOND)


def test_what_the_reports_make_sure_is_what_the_truth_shows(tmp_path):
    """The same runs, in worlds that keep their bounds but pause, are audited without the simulator's knowledge."""
    statuses = Counter()
    for seed in range(150):
        clock, world, path = VirtualClock(), Simulator(seed), tmp_path / f"{seed}"
        clock.call_at(seed % 7 * SECOND, lambda world=world: world.port.pause())
        clock.call_at((seed % 7 + seed % 4) * SECOND, lambda world=world: world.port.resume())
        full = simulate(tight_plan(seed), world, clock=clock, trace=path)
        path.write_text("\n".join(line for line in path.read_text().splitlines() if '"type":"truth"' not in line))
        for blind, known in zip(audit(path).verdicts, full.verdicts, strict=True):
            assert blind.status in ("undecidable", known.status), seed
            statuses[blind.status] += 1
    assert len(statuses) == 3 and min(statuses.values()) > 10


def test_why_names_the_constraint_the_buffering_and_the_assumption(tmp_path):
    path = runs.underwater(tmp_path / "t")
    assert [step.event for step in why(path, "beacon")] == [
        *(
            "beacon.start",
            "sample.end",
            "sample.start",
            "survey.end",
            "survey.start",
            "launch.end",
            "launch.start",
            "origin",
        )
    ]
    for phrase in (
        "its wait for the report of sample.end ran out, 900 s after sample.start",
        "because beacon.start must come no sooner than sample.end",
        "Its completion was assumed at 2302 s",
        "Its report came at 1365 s. The report was buffered until 1399 s",
    ):
        assert phrase in told(path, "beacon.start")


@pytest.mark.parametrize(
    ("script", "phrase"),
    [
        ([(1, stall(7))], "The command left 3 s late: the dispatcher was stalled."),
        ([(1, {"type": "pause"}), (9, {"type": "resume"})], "The command left 4 s late: the run was paused."),
        ([(1, {"type": "cancel"})], "It was waiting for its time, 5 s, which a had set."),
        ([(1, {"type": "pause"}), (9, {"type": "cancel"})], "which a had set, but the run was paused."),
    ],
)
def test_why_a_command_was_late_or_never_left(tmp_path, script, phrase):
    play(PlanBuilder().constraint("a", "b", min=5).build(), *script, trace=tmp_path / "t")
    assert phrase in told(tmp_path / "t", "b")


def test_what_an_event_that_never_ran_was_waiting_for(tmp_path):
    play(CONFIGS / "underwater.yaml", trace=tmp_path / "t")
    first, second, *_ = why(tmp_path / "t", "sample.start")
    assert first.lines[0].startswith("sample.start was never dispatched; the run was aborted at 240.1 s")
    assert first.lines[1:] == ["It was waiting for survey."] and second.event == "launch.end"


@pytest.mark.parametrize(
    ("outcome", "on_fault", "phrases"),
    [
        (pin(1810, 5), "abort", ["That took longer than the plan allows: 1200 s to 1800 s."]),
        (pin(1190, 40), "abort", ["That took less time than the plan allows"]),
        (pin(1300, 60), "abort", ["Its report took 60 s, but the plan allows a delay of only 49 s."]),
        (pin(1300, fail="leak"), "abort", ["waiting for the report of surveyed", "surveyed never came: it failed."]),
        (pin(1300, fail="leak"), "continue", ["when it had failed and the run went on"]),
    ],
)
def test_why_tells_where_the_world_left_the_plan(tmp_path, outcome, on_fault, phrases):
    simulate(survey(), Simulator(scenario={"surveyed": outcome}), on_fault=on_fault, trace=tmp_path / "t")
    story = told(tmp_path / "t", "follow")
    assert all(phrase in story for phrase in phrases) and "No report had come" not in story


def test_a_late_command_names_the_longest_holdup_and_the_audit_the_operator(cli, tmp_path):
    script = (1, {"type": "pause"}), (2, stall(4)), (20, {"type": "resume"})
    play(PlanBuilder().constraint("a", "b", 5, 8).build(), *script, trace=tmp_path / "t")
    assert "15 s late: the run was paused." in told(tmp_path / "t", "b")
    assert "An operator had paused the run." in cli("trace", "audit", "t").stdout


def test_an_agent_named_like_the_default_perfetto_process_loses_nothing(cli, tmp_path):
    simulate(PlanBuilder().activity("a", agent="plan", takes=1).activity("b", takes=1).build(), trace=tmp_path / "t")
    cli("trace", "export", "t", "-o", "out.json")
    assert {"a", "b"} <= {each["name"] for each in json.loads((tmp_path / "out.json").read_text())["traceEvents"]}


def test_every_event_of_an_eventful_run_has_a_chain_to_the_origin(tmp_path):
    for seed in range(60):
        runs.eventful(compiled := compile(tight_plan(seed)), seed, path := tmp_path / f"{seed}")
        assert all(why(path, event)[-1].event == "origin" for event in compiled.plan.events), seed


def test_an_unknown_event_gets_a_suggestion(cli, tmp_path):
    done = cli("trace", "why", runs.underwater(tmp_path / "t"), "survey.strat")
    assert done.returncode == 2 and "did you mean 'survey.start'" in done.stderr
    assert "did you mean 'survey'" in cli("trace", "why", tmp_path / "t", "suvrey").stderr


def test_no_two_slices_overlap_on_a_perfetto_track(cli, tmp_path):
    assert cli("trace", "export", runs.faulty(tmp_path / "t"), "-o", "out.json").returncode == 0
    events, tracks = json.loads((tmp_path / "out.json").read_text())["traceEvents"], {}
    for each in events:
        if each["ph"] == "X":
            tracks.setdefault((each["pid"], each["tid"]), []).append(
                (each["ts"], each["ts"] + each["dur"], each["name"])
            )
    assert all(first[1] <= second[0] for track in tracks.values() for first, second in pairwise(sorted(track)))
    slices = {(round(start), round(end), name) for track in tracks.values() for start, end, name in track}
    assert {(0, 170e6, "fetch"), (120e6, 230e6, "unload"), (170e6, 195e6, "report of fetch.end")} <= slices


def test_the_csv_has_a_row_for_each_event(cli, tmp_path):
    cli("trace", "export", runs.underwater(tmp_path / "t"), "-o", "out.csv")
    rows = {row["event"]: row for row in csv.DictReader((tmp_path / "out.csv").read_text().splitlines())}
    assert len(rows) == 11 and rows["sample.start"]["dispatched"] == "1399"
    assert [rows["survey.end"][key] for key in ("agent", "latest", "reported", "buffered_until")] == [
        "scout",
        "1360",
        "1365",
        "1399",
    ]


def test_hostile_names_stay_text_in_spreadsheets_and_terminals(cli, tmp_path):
    cli("trace", "export", runs.hostile(tmp_path / "t"), "-o", "out.csv")
    with (tmp_path / "out.csv").open(newline="", encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert '\'=HYPERLINK("x")' in cells and not any(cell.startswith(tuple("=+-@")) for cell in cells)
    for command in (["audit"], ["show"], ["why", runs.HOSTILE[-1]]):
        shown = cli("trace", command[0], "t", *command[1:]).stdout
        assert r"[bold red]$data\x1b[2J" in shown and "\x1b" not in shown


def test_text_is_in_the_plans_unit_and_json_in_seconds(cli, tmp_path):
    (tmp_path / "plan.yaml").write_text("version: 1\nunit: min\nactivities:\n  bake: {takes: [10, 20], end_by: 21}")
    (tmp_path / "slow.jsonl").write_text('{"bake": {"duration": 1380}}')
    cli(
        "simulate",
        "plan.yaml",
        "--scenarios",
        "slow.jsonl",
        "--patience",
        "1 h",
        "--on-fault",
        "continue",
        "--trace",
        "run.jsonl",
    )
    shown, audited = (cli("trace", command, "run.jsonl").stdout for command in ("show", "audit"))
    assert "20.000 min  fault" in shown and "no report by 20 min" in shown
    assert "-2 min" in audited and "broke by 2 min" in audited and "no report by 20 min" in audited
    assert not re.search(r"\d s\b", shown + audited)
    assert "broke by 2 min" in json_lines(cli("trace", "audit", "run.jsonl", "--json").stdout)[0]["reason"]
    [fault] = (
        each for each in json_lines(cli("trace", "show", "run.jsonl", "--json").stdout) if each["type"] == "fault"
    )
    assert 1200 <= fault["t"] < 1201
