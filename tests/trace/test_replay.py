import json
from collections import Counter

import pytest

from dispatcher import Trace, audit, compile, records, replay, why
from dispatcher.trace.export import to_csv, to_perfetto
from dispatcher.trace.history import History
from dispatcher.trace.report import to_html
from sim.generators import tight_plan
from tests.support import runs
from tests.support.command import json_lines
from tests.support.plans import CONFIGS
from tests.support.worlds import fail, observe, play


@pytest.mark.parametrize("first", range(0, 1000, 250))
def test_seeded_runs_replay_identically_faulty_ones_too(tmp_path, first):
    plans, seen = [compile(tight_plan(first + number)) for number in range(25)], Counter()
    for seed in range(first, first + 250):
        result = runs.eventful(plans[seed % 25], seed, path := tmp_path / f"{seed}.jsonl")
        trace = list(Trace(path))
        replayed = replay(path)
        assert replayed.difference is None and replayed.decisions == sum(
            isinstance(each, records.Decision) for each in trace
        ), seed
        assert audit(path) == result, seed
        seen.update({type(each).__name__ for each in trace})
    assert min(seen[kind] for kind in ("Buffered", "Assumed", "Fault", "Failed", "Paused", "Stalled", "Cancelled")) >= 5


def test_every_altered_or_missing_decision_is_caught_on_its_line(tmp_path):
    for make in (runs.underwater, runs.faulty):
        lines = make(tmp_path / make.__name__).read_text().splitlines()
        for place, record in enumerate(Trace(tmp_path / make.__name__)):
            fields = json.loads(lines[place])
            changes = [
                {key: value + 1}
                for key, value in fields.items()
                if key.endswith("_ns") and key != "t_ns" and value is not None
            ]
            changes += [{"event": "origin"}] * ("event" in fields) + [None]
            changes += [{"t_ns": fields["t_ns"] + by} for by in (-1, 10**9) if isinstance(record, records.Dispatched)]
            for change in changes if isinstance(record, records.Decision) else ():
                altered = [json.dumps(fields | change)] if change else []
                (tmp_path / "altered").write_text("\n".join(lines[:place] + altered + lines[place + 1 :]))
                difference = replay(tmp_path / "altered").difference
                assert difference is not None, (place, change)
                assert difference.line == place + 1 or change is None or "t_ns" in change


def test_the_command_shows_the_first_difference(cli, tmp_path):
    path = runs.underwater(tmp_path / "t")
    assert cli("trace", "replay", path).returncode == 0
    path.write_text(path.read_text().replace('"until_ns":1399', '"until_ns":1398'))
    done = cli("trace", "replay", path, "--json")
    difference = json_lines(done.stdout)[0]["difference"]
    assert (done.returncode, difference["recorded"]["until"], difference["replayed"]["until"]) == (1, 1398, 1399)
    assert f":{difference['line']}: the replay differs" in cli("trace", "replay", path).stdout


@pytest.mark.parametrize("make", [runs.underwater, runs.faulty])
def test_every_tool_works_on_a_trace_cut_at_any_point(tmp_path, make):
    data = make(tmp_path / "whole").read_bytes()
    for size in range(data.index(b"\n"), len(data), 97):
        (path := tmp_path / "cut").write_bytes(data[:size])
        history = History(path)
        assert replay(path).difference is None
        assert make is runs.faulty or not history.result.broken
        assert all(why(path, event)[-1].event == "origin" for event in history.plan.events[-3:])
        assert json.loads(to_perfetto(history))["traceEvents"] and to_csv(history) and to_html(history.path)


@pytest.mark.parametrize("make", [runs.underwater, runs.faulty])
def test_a_saved_scenario_rehearses_the_same_run(cli, tmp_path, make):
    plan = CONFIGS / ("underwater.yaml" if make is runs.underwater else "warehouse.yaml")
    assert cli("trace", "replay", make(tmp_path / "t"), "--scenario", "pins").returncode == 0
    cli("simulate", plan, "--scenarios", "pins", "--seed", 99, "--on-fault", "continue", "--trace", "again")
    assert (audit("again").times, audit("again").verdicts) == (audit("t").times, audit("t").verdicts)


@pytest.mark.parametrize(
    "last", [(250, observe("collect.end")), (170, fail("collect.end")), (900, observe("collect.end"))]
)
def test_a_scenario_from_a_live_run_gives_the_same_schedule(cli, last):
    script = (75, observe("fetch.end")), (118, observe("unload.end")), last
    result, _, seen = play(CONFIGS / "warehouse.yaml", *script, trace="live", tolerance=0)
    cli("trace", "replay", "live", "--scenario", "pins")
    cli("simulate", CONFIGS / "warehouse.yaml", "--scenarios", "pins", "--trace", "again")
    kinds = records.Dispatched | records.Reported | records.Fault
    assert [each for each in Trace("again") if isinstance(each, kinds)] == seen.of(kinds)
    assert audit("again").reason == result.reason
