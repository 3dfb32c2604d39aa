"""What we write, we can read, and a plan that is in use keeps opening."""

import json

import pytest

import dispatcher
from dispatcher import InputError, PlanBuilder
from dispatcher.formats.change import read_change
from dispatcher.formats.strictness import reading_a_plan
from dispatcher.model import limits
from sim import simulate


def nested(levels, width=1):
    data = 1
    for _ in range(levels):
        data = [data] * width
    return data


def test_the_deepest_plan_is_read_back_from_each_file_that_holds_it(tmp_path):
    plan = PlanBuilder().activity("a", takes=1, action=nested(limits.NESTING - 3)).build()
    dispatcher.save(plan, tmp_path / "core.json")
    dispatcher.save(plan, tmp_path / "core.yaml")
    dispatcher.compile(plan).save(tmp_path / "compiled.json")
    simulate(plan, trace=tmp_path / "run.jsonl")
    assert all(dispatcher.load(tmp_path / name) == plan for name in ("core.json", "core.yaml", "compiled.json"))
    assert dispatcher.audit(tmp_path / "run.jsonl").ok


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: nested(limits.NESTING - 2), "limit of 32"),
        (lambda: nested(28, width=2), "25,000,000 values"),
        (lambda: ["x" * 2**20] * 300, "256 MB"),
        (lambda: 10**5000, "100 digits"),
    ],
)
def test_python_may_not_give_what_no_file_could_hold(action, cause):
    with pytest.raises(InputError, match=cause):
        PlanBuilder().activity("a", takes=1, action=action()).build()
    with pytest.raises(InputError, match=cause):
        read_change({"set": {"a": {"action": action()}}})


def test_jitter_may_not_carry_a_time_past_the_limit():
    with pytest.raises(InputError, match="with its jitter"):
        PlanBuilder(jitter=1).activity("a", lasts="3653 d").build()


def test_a_file_that_would_be_too_large_to_read_is_not_written(tmp_path, monkeypatch):
    plan = PlanBuilder().activity("a", takes=1, action="x" * 900).build()
    compiled = dispatcher.compile(plan)
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    for write in (compiled.save, lambda path: dispatcher.save(plan, path), lambda path: simulate(plan, trace=path)):
        with pytest.raises(InputError, match="written out in full"):
            write(tmp_path / "out.json")
    assert not list(tmp_path.iterdir())


def test_constraints_are_counted_before_their_records_are_read(monkeypatch):
    monkeypatch.setattr(limits, "CONSTRAINTS", 5)
    step = {"lasts": "no time", "after": ["a", {"b": [0, 1]}], "during": "c", "inputs": {"x": "a", "y": "d"}}
    for change in (
        {"add": {"activities": {"e": step}}},
        {"set": {"e": step}},
        {"version": 1, "activities": {"e": step}},
    ):
        with pytest.raises(InputError, match="limit of 5 constraints"):
            read_change(change)


SLIPS = {
    "version": 1,
    "activities": {"a\tb": {"takes": "1,20", "uses": "arm, lift"}, "drive": {"takes": 1}},
    "constraints": [{"from": "Origin", "to": "drive", "min": 0}],
}


def test_a_plan_with_slips_still_opens_once_it_is_compiled_or_traced(tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(SLIPS))
    with reading_a_plan(in_use=True):
        plan = dispatcher.load(tmp_path / "plan.json")
    dispatcher.compile(plan).save(tmp_path / "compiled.json")
    simulate(plan, trace=tmp_path / "run.jsonl")
    assert dispatcher.check(tmp_path / "compiled.json") and dispatcher.audit(tmp_path / "run.jsonl").ok
    with pytest.raises(InputError):
        dispatcher.load(tmp_path / "plan.json")
