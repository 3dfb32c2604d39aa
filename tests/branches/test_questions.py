"""What `check`, `compile`, `repair` and `margins` say of a plan that plans for trouble."""

import json

import pytest

import dispatcher
from dispatcher import SECOND, InputError, check, compile, load
from dispatcher.replan.abort_safety import unsafe_in_an_abort
from sim import simulate
from tests.support.shared import ROOT

PROBE = {"takes": [10, 20], "outcomes": ["wet", "dry"]}


def plan(**steps):
    return {"version": 1, "activities": steps}


def forked(end_by):
    bake, sieve = {"takes": [50, 60], "when": {"probe": "wet"}}, {"takes": [5, 9], "when": {"probe": "dry"}}
    return plan(probe=PROBE, bake=bake, sieve=sieve, send={"takes": 5, "after": ["bake", "sieve"], "end_by": end_by})


def test_a_no_names_the_outcome_that_leads_to_it():
    conflict = dispatcher.explain(forked(80))
    assert (conflict.outcomes, conflict.shortfall_ns, conflict.may_be_cautious) == (
        ("probe is wet",),
        5 * SECOND,
        False,
    )
    assert "probe is wet" in str(conflict)


def test_a_repair_covers_every_outcome():
    repaired = dispatcher.repair(forked(80)).plan
    assert repaired == load(forked(85)) and check(repaired)


def test_steps_that_exclude_each_other_share_a_unit():
    steps = forked(85)
    for name in ("bake", "sieve"):
        steps["activities"][name]["uses"] = "bench"
    assert check(steps)
    del steps["activities"]["sieve"]["when"]
    steps["activities"]["sieve"]["after"] = "probe"
    assert not check(steps)


@pytest.mark.parametrize(
    ("proved", "end_by", "is_controllable"), [(False, 10, True), (True, 31, False), (True, 32, True)]
)
def test_a_proved_retry_needs_room_for_every_attempt(proved, end_by, is_controllable):
    pick = {"takes": [5, 10], "retry": {"max": 2, "wait": 1, "proved": proved}, "end_by": end_by}
    assert bool(check(plan(pick=pick))) == is_controllable


@pytest.mark.parametrize(("end_by", "is_safe"), [(14, False), (19, True)])
def test_an_abort_is_safe_only_with_room_for_the_stops(cli, tmp_path, end_by, is_safe):
    close = {"takes": [2, 4], "after": "mill", "always": True, "end_by": end_by}
    (tmp_path / "p.json").write_text(json.dumps(plan(mill={"takes": [5, 10], "stops_in": 5}, close=close)))
    answer = json.loads(cli("check", "p.json", "--json").stdout)
    assert (answer["controllable"], answer["abort_safe"]) == (True, is_safe)


def test_compile_shows_the_branches_and_the_deadlines_that_they_avoid(cli, tmp_path):
    steps = forked(85)
    steps["activities"]["bake"]["end_by"] = 80
    (tmp_path / "p.json").write_text(json.dumps(steps))
    lines = [line.split() for line in cli("compile", "p.json").stdout.splitlines()]
    assert ["probe", "wet", "bake", "sieve"] in lines
    assert ["bake.end", "must", "come", "by", "80", "s", "probe", "is", "dry"] in lines


def windows_in_a_row(count):
    steps, last = {}, {}
    for number in range(count):
        steps[f"p{number}"] = PROBE | {"after": last}
        for outcome in PROBE["outcomes"]:
            steps[f"{outcome}{number}"] = {"takes": 1, "when": {f"p{number}": outcome}, "after": {f"p{number}": [0, 5]}}
        last = {f"{outcome}{number}": [0, 5] for outcome in PROBE["outcomes"]}
    return steps


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ({"b": {"takes": 1, "when": {"probe": "wett"}}}, "has no outcome 'wett'; did you mean 'wet'"),
        ({"b": {"takes": 1, "when": {"prob": "wet"}}}, "there is no activity 'prob'"),
        (
            {"a": {"takes": 1, "when": {"probe": "wet"}}, "b": {"takes": 1, "when": {"a": "done", "probe": "dry"}}},
            "'b' can never be taken",
        ),
        ({"a": {"takes": 1, "when": {"b": "done"}}, "b": {"takes": 1, "when": {"a": "done"}}}, "forms a cycle"),
        ({"probe": PROBE | {"lossy": True}}, "needs if_silent"),
        ({"probe": PROBE | {"lossy": True, "confirmed": True, "if_silent": "dry"}}, "cannot be confirmed"),
        ({"probe": PROBE | {"delay": "never"}}, "needs a finite delay"),
        ({"b": {"takes": [5, 9], "timeout": 4}}, "below its min"),
        ({"b": {"takes": 1, "always": True, "optional": True}}, "cannot be optional"),
        ({"probe": PROBE | {"outcomes": [f"o{number}" for number in range(101)]}}, "100"),
        (windows_in_a_row(12), "the limit of 256 sets of outcomes"),
    ],
)
def test_a_bad_branch_is_refused_with_its_cause(steps, cause):
    with pytest.raises(InputError, match=cause):
        check(plan(**{"probe": PROBE} | steps))


def test_the_stored_sample_opens_whole_and_runs():
    stored = compile(ROOT / "tests/samples/compiled-v4.json")
    assert stored.plan == load(ROOT / "tests/samples/plan-v1-branches.yaml")
    assert simulate(stored).ok


@pytest.mark.parametrize(
    ("report", "is_safe"), [({"delay": [0, 1], "confirmed": True}, True), ({"lossy": True}, False)]
)
def test_an_abort_may_cancel_a_step_that_the_run_has_gone_on_from(report, is_safe):
    steps = {
        "dive": {"takes": [4, 5], "stops_in": 9, **report},
        "rise": {"takes": [1, 2], "after": "dive", "always": True},
        "hook": {"takes": 1, "after": {"rise": [0, 3]}, "always": True},
    }
    assert (not unsafe_in_an_abort(compile({"version": 1, "activities": steps}))) == is_safe


def test_silence_cannot_be_told_in_no_time():
    probe = {"takes": 0, "lossy": True, "outcomes": ["wet", "dry"], "if_silent": "dry"}
    with pytest.raises(InputError, match="if_silent: needs a max or a delay above 0"):
        check({"version": 1, "activities": {"probe": probe}})
