"""`stops_in`, from the file to the true times of a run."""

import json
from collections import Counter
from random import Random

import pytest

from dispatcher import (
    SECOND,
    InputError,
    PlanBuilder,
    check,
    compile,
    explain,
    load,
    margins,
    records,
    replay,
    save,
)
from dispatcher.formats.change import read_change
from dispatcher.model import edits
from sim import Simulator, simulate
from tests.support import game
from tests.support.campaign import misses, true_times
from tests.support.plans import Seen
from tests.support.shared import ROOT
from tests.support.strategies import as_plan, random_plan

SAMPLE = ROOT / "tests/samples/plan-v1-stops.yaml"


def bounds(plan, name):
    [found] = [each for each in plan.constraints if (each.start, each.end) == (f"{name}.start", f"{name}.end")]
    return found.min_ns / SECOND, found.max_ns / SECOND


def mill(lasts=60, end_by="inf", jitter=0, **keys):
    plan = PlanBuilder(jitter=jitter).activity("mill", lasts=lasts, **keys)
    return plan.activity("open", takes=2, after="mill", end_by=end_by).build()


@pytest.mark.parametrize(
    ("agent", "own", "start", "stop"),
    [
        ({}, {}, 1, 1),
        ({"jitter": 2}, {}, 2, 2),
        ({"jitter": 2}, {"jitter": 3}, 3, 3),
        ({"stops_in": 7}, {"jitter": 3}, 3, 7),
        ({"stops_in": 7}, {"stops_in": 9}, 1, 9),
        ({"stops_in": 7}, {"stops_in": 0}, 1, 0),
    ],
)
def test_it_is_the_activitys_or_the_agents_or_the_jitter(agent, own, start, stop):
    builder = PlanBuilder(jitter=1).agent("r", **agent).activity("a", agent="r", lasts=20, **own)
    plan = builder.activity("b", agent="r", takes=5, **own).link("b.start", "seen", 1, 2).link("x", "y", 1, 2).build()
    assert [plan.stop_time_of(end) / SECOND for end in ("a.end", "b.end", "seen", "y")] == [stop, stop, stop, 1]
    assert [plan.jitter_of(event) / SECOND for event in ("a.start", "a.end", "b.end")] == [start, stop, 0]
    assert bounds(plan, "a") == (20 - start, 20 + stop) and check(plan)


def test_only_a_timed_step_makes_it_jitter():
    assert mill(stops_in=1).has_jitter and not mill(stops_in=0).has_jitter
    assert not PlanBuilder().agent("r", stops_in=5).activity("a", agent="r", takes=3).build().has_jitter


@pytest.mark.parametrize(
    ("value", "cause"),
    [(-1, "stops_in: must be finite and not negative"), ("inf", "stops_in"), ("3650 d", "with its stops_in")],
)
def test_a_wrong_one_is_refused_with_its_place(tmp_path, value, cause):
    (tmp_path / "plan.yaml").write_text(f"version: 1\nactivities:\n  a: {{lasts: 9 d, stops_in: {value}}}\n")
    with pytest.raises(InputError, match=f"plan.yaml:3: .*{cause}"):
        load(tmp_path / "plan.yaml")


def test_it_is_saved_in_the_plans_unit_and_compiled(tmp_path):
    plan = PlanBuilder(unit="min").agent("r", stops_in=2).activity("a", agent="r", lasts=9, stops_in=0).build()
    save(plan, tmp_path / "plan.json")
    written = json.loads((tmp_path / "plan.json").read_text())
    assert (written["agents"]["r"]["stops_in"], written["labels"]["a"]["stops_in"]) == (2, 0)
    assert load(tmp_path / "plan.json") == plan
    save(compile(SAMPLE), tmp_path / "compiled.json")
    assert compile(tmp_path / "compiled.json").plan.stop_time_of("mill.end") == 8 * SECOND


@pytest.mark.parametrize("end_by", [69, 70])
def test_graphml_keeps_the_verdict_and_says_what_it_cannot_hold(tmp_path, cli, end_by):
    save(mill(stops_in=8, end_by=end_by), tmp_path / "plan.json")
    done = cli("convert", tmp_path / "plan.json", "-o", tmp_path / "plan.stnu")
    assert "no 'stops_in'" in done.stdout + done.stderr
    assert check(tmp_path / "plan.stnu") == (end_by == 70)


@pytest.mark.parametrize(
    ("change", "name", "lasts"),
    [
        ({"set": {"mill": {"stops_in": 3}}}, "mill", (59, 63)),
        ({"set": {"mill": {"jitter": 2}}}, "mill", (58, 68)),
        ({"set": {"mill": {"stops_in": None}}}, "mill", (59, 61)),
        ({"add": {"activities": {"fan": {"lasts": 5, "stops_in": 4}}}}, "fan", (4, 9)),
        (mill(jitter=1, stops_in=5), "mill", (59, 65)),
    ],
)
def test_a_change_moves_a_single_lasts_with_it(change, name, lasts):
    plan = mill(jitter=1, stops_in=8)
    changed = edits.apply(plan, read_change(change).resolve(plan, 0, str, ()))
    assert bounds(changed, name) == lasts and check(changed)


def with_timed_steps(random):
    """A tiny plan, in which some commands are the ends of steps that are slow to stop."""
    plan = random_plan(random, cautious=True, commands=2, links=2)
    text = json.dumps(plan).replace('"C0"', '"a.end"').replace('"C1"', '"a.start"')
    return json.loads(text) | {"events": ["a.start", "a.end"], "labels": {"a": {"stops_in": random.randint(0, 3)}}}


def test_what_is_proved_wins_the_game():
    seen = Counter()
    for seed in range(400):
        plan = with_timed_steps(Random(seed))
        if check(as_plan(plan)):
            assert game.controllable(plan), seed
            seen["proved"] += 1
        elif check(as_plan(plan | {"labels": {}})):
            seen["lost to the stop"] += not game.controllable(plan)
    assert seen["proved"] >= 50 and seen["lost to the stop"] >= 10, seen


@pytest.mark.parametrize("jitter", [0, 1, 2])
@pytest.mark.parametrize("stops_in", [0, 1, 3])
def test_a_timed_step_and_its_follower_get_the_games_verdict(jitter, stops_in):
    verdicts = set()
    for most in range(2, 9):
        for gap in range(7):
            lasts = {"from": "a.start", "to": "a.end", "min": 2, "max": most}
            follows = {"from": "a.end", "to": "next", "min": 0, "max": gap}
            plan = {"version": 1, "jitter": jitter, "events": ["a.start", "a.end", "next"], "contingent": []}
            plan |= {"labels": {"a": {"stops_in": stops_in}}, "constraints": [lasts, follows]}
            verdicts.add(verdict := check(as_plan(plan)))
            assert verdict == game.controllable(plan), plan
    assert verdicts == ({True, False} if jitter or stops_in else {True})


def test_true_times_keep_every_bound():
    late = 0
    for seed in range(150):
        plan = as_plan(with_timed_steps(Random(seed)))
        for draw in range(4 * check(plan)):
            result = simulate(plan, Simulator(draw, durations="extremes"), observer=(seen := Seen()))
            times = true_times(result)
            assert result.ok and not misses(plan, times), (seed, draw)
            late += times["a.end"] / SECOND - seen.dispatched()["a.end"] > 1
    assert late >= 5


@pytest.mark.parametrize(("draw", "stopped"), [("min", 60), ("max", 68)])
def test_a_follower_waits_for_the_slowest_stop(tmp_path, draw, stopped):
    seen = Seen()
    result = simulate(mill(stops_in=8), Simulator(delays=draw), observer=seen, trace=tmp_path / "t")
    assert result.ok and seen.dispatched() == {"mill.start": 0, "mill.end": 60, "open.start": 68}
    assert true_times(result)["mill.end"] == stopped * SECOND and replay(tmp_path / "t").difference is None


def test_a_unit_is_ordered_and_passed_on_with_the_stop_in_mind():
    def cell(end_by):
        builder = PlanBuilder().resource("bed").activity("slow", lasts=5, uses="bed", stops_in=4, end_by=end_by)
        return builder.activity("quick", lasts=5, uses="bed", end_by=end_by).build()

    assert check(cell(14)) and not check(cell(13.9))
    times = true_times(simulate(cell(14), Simulator(delays="max")))
    assert times["slow.end"] - times["slow.start"] == 9 * SECOND
    assert times["slow.end"] <= times["quick.start"] or times["quick.end"] <= times["slow.start"]


@pytest.mark.parametrize(
    ("keys", "words", "other"),
    [
        ({"stops_in": 8}, "Stopping costs the time", "itter"),
        ({"jitter": 4}, "Jitter costs the time", "stop"),
        ({"jitter": 6, "stops_in": 6}, "Jitter and stopping cost the time", "Stopping"),
    ],
)
def test_a_conflict_names_the_key_to_blame(keys, words, other):
    conflict = explain(mill(lasts=(60, 65), **keys))
    assert words in str(conflict) and other not in str(conflict) and conflict.may_be_cautious


def test_the_jitter_that_a_plan_bears_leaves_its_stop_time_alone():
    found = margins(mill(stops_in=8, end_by=76))
    assert found.finish_ns == 70 * SECOND and found.jitter_ns == 6 * SECOND
    assert check(mill(stops_in=8, end_by=76, jitter=6)) and not check(mill(stops_in=8, end_by=76, jitter=6.001))


class Watched(Simulator):
    """Notes when it acks each end."""

    def attach(self, port):
        super().attach(port)
        self.acks, acknowledge = [], port.acknowledge

        def noting(event, at=None):
            if event.endswith(".end"):
                self.acks.append(port.clock.now_ns() / SECOND)
            acknowledge(event, at)

        port.acknowledge = noting


@pytest.mark.parametrize(
    ("duration", "change", "stopped"),
    [
        ({"lasts": 10}, None, 13),
        ({"lasts": 10}, {"drop": ["a"]}, 7),
        ({"takes": 10}, {"drop": ["a"]}, 7),
        ({"takes": 10, "stops_in": 1}, {"drop": ["a"]}, 5),
    ],
)
def test_the_simulator_acks_a_stop_once_it_has_stopped(duration, change, stopped):
    builder = PlanBuilder().agent("r", acks=True, stops_in=3).activity("a", agent="r", **duration)
    world = Watched(delays="max", amendments=[(4, change)] if change else [])
    simulate(builder.activity("rest", lasts=30).build(), world, observer=(seen := Seen()))
    assert set(world.acks) == {stopped} and not seen.of(records.Fault)
