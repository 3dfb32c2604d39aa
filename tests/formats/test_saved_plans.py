"""A saved plan means what its source did, also to a later change, and keeps its author's text where it can."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from msgspec import structs

import dispatcher
from dispatcher.formats.rewrite import save_as_written
from dispatcher.formats.splicing import spliced
from dispatcher.model.times import SECOND
from tests.support.shared import ROOT

PLAN = """\
# The night shift.
version: 1
unit: min
resources: {arm: 1}
activities:
  a: &job {takes: [10, 20], uses: arm}  # measured
  b: *job
  c:
    takes: [20 s, 1.5]
    uses: arm
    notes: |
      Two
      lines.

  # It must not be cut short.
  cure:
    lasts: 30
    after: [a, b]
"""
CHANGE = "set: {cure: {jitter: 6 s}}\nadd: {activities: {cool: {lasts: 5, after: cure}}}"


def comments(path):
    return [line.partition("#")[2] for line in Path(path).read_text().splitlines() if "#" in line]


@pytest.mark.parametrize("name", ["out.yaml", "out.json"])
@pytest.mark.parametrize("command", ["schedule", "repair", "convert", "learn"])
def test_a_change_means_the_same_to_the_saved_plan(cli, command, name):
    Path("plan.yaml").write_text(PLAN)
    Path("change.yaml").write_text(CHANGE)
    traces = ["run.jsonl"] * (command == "learn")
    for trace in traces:
        cli("simulate", "plan.yaml", "--trace", trace)
    done = cli(command, "plan.yaml", *traces, "-o", name)
    assert done.returncode == 0 and "could not be kept" not in done.stderr
    assert ("activities" in Path(name).read_text()) == (command != "convert")
    if name == "out.yaml" and command != "convert":
        assert comments(name) == comments("plan.yaml")

    run = json.loads(cli("simulate", name, "--amend", "5:change.yaml", "--json").stdout)
    assert run["ok"] and run["amendments"] == [{"t": 5, "ok": True}]
    assert run["times"]["cool.end"] - run["times"]["cool.start"] == pytest.approx(300)


@pytest.mark.parametrize("name", ["out.yaml", "out.json"])
@pytest.mark.parametrize("unit", ["ms", "s", "min", "h", "d"])
def test_every_time_survives_in_every_unit(tmp_path, unit, name):
    for sample in (ROOT / "tests/samples").glob("plan-v1*"):
        plan = replace(dispatcher.load(sample), unit_ns=dispatcher.PlanBuilder(unit=unit).build().unit_ns)
        dispatcher.save(plan, tmp_path / name)
        saved = dispatcher.load(tmp_path / name)
        assert (saved, saved.unit_ns, saved.eager) == (plan, plan.unit_ns, plan.eager)


def test_a_new_order_replaces_the_old_one_in_place(cli):
    Path("plan.yaml").write_text(PLAN)
    cli("schedule", "plan.yaml", "-o", "one.yaml")
    text = Path("one.yaml").read_text().replace("resources: {arm: 1}", "resources: {arm: 2}")
    Path("wider.yaml").write_text(text.replace("constraints:", "constraints:\n  - {from: origin, to: x}  # mine"))
    done = cli("schedule", "wider.yaml", "-o", "two.yaml")
    assert "note" not in done.stderr and comments("two.yaml") == comments("wider.yaml")
    assert Path("two.yaml").read_text().count("resource: arm") == 1


EVERY_BOUND = """\
version: 1
unit: min
Activities:
  a: {takes: [1, 2], End_By: 9}  # one
  b: {lasts: 3, start_after: 1}
  007: {lasts: [60 s, 2], during: b}
  d:
    takes: 1
    after:  # two
      - a
      - {b: [0, 5 min]}
  e: {takes: 1, after: 007}
constraints:
  - {from: a.start, to: b.start, min: 1, max: 2, cost: 3}  # three
"""


@pytest.mark.parametrize("name", ["out.yaml", "out.json"])
def test_each_bound_is_put_where_it_was_written(tmp_path, name):
    (tmp_path / "plan.yaml").write_text(EVERY_BOUND)
    plan = dispatcher.load(tmp_path / "plan.yaml")
    for index, old in enumerate(plan.constraints):
        side = {"max_ns": old.max_ns + 20 * SECOND} if old.max_ns < dispatcher.INFINITY else {"min_ns": -30 * SECOND}
        constraints = [*plan.constraints[:index], structs.replace(old, **side), *plan.constraints[index + 1 :]]
        assert save_as_written(replace(plan, constraints=tuple(constraints)), tmp_path / name) == ()
        constraints[index] = structs.replace(constraints[index], elastic=False)  # a single `lasts` is now a range
        assert set(dispatcher.load(tmp_path / name).constraints) == set(constraints)
        assert name == "out.json" or comments(tmp_path / name) == [" one", " two", " three"]


def test_a_source_that_has_changed_costs_the_form_but_not_the_plan(tmp_path):
    (tmp_path / "plan.yaml").write_text(PLAN)
    plan = dispatcher.load(tmp_path / "plan.yaml")
    (tmp_path / "plan.yaml").write_text(PLAN.replace("Two", "Three"))
    assert "is in core form" in save_as_written(plan, tmp_path / "out.yaml")[0]
    assert dispatcher.load(tmp_path / "out.yaml") == plan


@pytest.mark.parametrize(
    ("before", "data", "after"),
    [
        ("a:\n- 1 # x\nb:", {"a": [1, "no"], "b": [2]}, 'a:\n- 1 # x\n- "no"\nb: [2]'),
        ("a: {b: 1,}  # x", {"a": {"b": 1, "c": "é: 1"}}, 'a: {b: 1, c: "é: 1",}  # x'),
        ("a: &t [1, 2]\nb: *t", {"a": [1, 3], "b": [1, 2]}, "a: &t [1, 3]\nb: [1, 2]"),
        ("a: &t {x: 1}\nb: {<<: *t}", {"a": {"x": 1}, "b": {"x": 2}}, "a: &t {x: 1}\nb: {<<: *t, x: 2}"),
        ('{\n\t"a": [1, 2]\n}', {"a": [1], "b": "c"}, '{\n\t"a": [1],\n\t"b": "c"\n}'),
    ],
)
def test_only_what_differs_is_rewritten(before, data, after):
    assert spliced(before, data, is_json=before.startswith("{")) == after


def test_graphml_says_what_it_cannot_hold(load, tmp_path):
    plan = load("unit: min\neager: true\nconstraints: [{from: a, to: b, min: 1, fixed: true}]")
    remarks = " ".join(dispatcher.save(plan, tmp_path / "out.stnu"))
    assert all(key in remarks for key in ("'unit'", "'eager'", "'fixed'"))
