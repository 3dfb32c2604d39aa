"""What the keys of the core form mean."""

import gzip

import pytest

from dispatcher.compiler.compile import check
from dispatcher.model.parts import NEVER, Constraint, Delay, Link
from dispatcher.model.times import HOUR, INFINITY, MILLISECOND, MINUTE
from dispatcher.model.times import SECOND as S


def test_links_and_constraints(load):
    plan = load("""
events: [follow]
contingent:
  - {from: survey, to: surveyed, min: 1200, max: 1800, delay: [3, 49]}
constraints:
  - {from: surveyed, to: follow, min: 0, max: 120}
""")
    assert plan.events == ("origin", "follow", "survey", "surveyed")
    assert plan.links == (Link("survey", "surveyed", 1200 * S, 1800 * S, Delay(3 * S, 49 * S)),)
    assert plan.constraints == (Constraint("surveyed", "follow", 0, 120 * S),)
    assert list(plan.link_to) == ["surveyed"]
    assert check(plan)


def test_the_origin_always_exists(load):
    assert load("").events == load("events: [origin]").events == ("origin",)


def test_either_bound_may_be_left_out(load):
    plan = load("constraints: [{from: a, to: b, min: 1}, {from: a, to: b, min: null, max: 2}]")
    assert plan.constraints == (Constraint("a", "b", S, INFINITY), Constraint("a", "b", -INFINITY, 2 * S))


@pytest.mark.parametrize(
    ("keys", "delay", "timestamped", "confirmed"),
    [
        ("", Delay(0, 0), False, False),
        ("delay: 2", Delay(2 * S, 2 * S), False, False),
        ("delay: [1, 2min]", Delay(S, 2 * MINUTE), False, False),
        ("delay: [1, inf]", Delay(S, INFINITY), False, False),
        ("delay: [1, .inf]", Delay(S, INFINITY), False, False),
        ("delay: never", NEVER, False, False),
        ("timestamped: true", Delay(), True, False),
        ("confirmed: true, timestamped: false", Delay(), False, True),
    ],
)
def test_reports(load, keys, delay, timestamped, confirmed):
    (link,) = load(f"contingent: [{{from: a, to: b, min: 1, max: 9, {keys}}}]").links
    assert (link.delay, link.timestamped, link.confirmed) == (delay, timestamped, confirmed)


@pytest.mark.parametrize(
    ("unit", "size"), [("ms", MILLISECOND), ("s", S), ("min", MINUTE), ("h", HOUR), ("days", 24 * HOUR)]
)
def test_the_unit_applies_to_every_bare_number(load, unit, size):
    plan = load(f"jitter: 1\ncontingent: [{{from: a, to: b, min: 1.5ms, max: 2.5, delay: [0, 3]}}]\nunit: {unit}")
    assert plan.jitter_ns == size
    assert plan.links == (Link("a", "b", 1_500_000, 5 * size // 2, Delay(0, 3 * size)),)


@pytest.mark.parametrize("name", ["plan.json", "plan.yml"])
@pytest.mark.parametrize(("total", "verdict"), [("0.3", True), ("0.3000000004", True), ("0.3000000006", False)])
def test_decimals_are_exact_to_the_nanosecond(load, name, total, verdict):
    steps = [("a", "b", "0.1"), ("b", "c", "0.2"), ("a", "c", total)]
    items = ", ".join(f'{{"from": "{p}", "to": "{q}", "min": {gap}, "max": {gap}}}' for p, q, gap in steps)
    text = f'{{"version": 1, "constraints": [{items}]}}'
    assert check(load(text if name == "plan.json" else f"# YAML\n{text}", name)) is verdict


def test_json_keeps_digits_that_a_float_would_lose(load):
    plan = load('{"version": 1, "jitter": 300000000.000000001}', "plan.json")
    assert plan.jitter_ns == 300_000_000 * S + 1


@pytest.mark.parametrize("constraint", ["{from: a, to: b, min: 2, max: 1}", "{from: a, to: a, min: 1}"])
def test_a_constraint_that_cannot_hold_is_a_verdict(load, constraint):
    assert not check(load(f"constraints: [{constraint}]"))


def test_names_are_text_whatever_they_look_like(load):
    names = ("no", "007", "7", "null", "1.10", "1e3", "12:30", "2024-01-01", "True")
    assert load(f"events: [{', '.join(names)}]").events[1:] == names


def test_names_are_compared_in_nfc(load):
    plan = load("activities:\n  cafe\u0301: {takes: 1}\nconstraints: [{from: caf\u00e9.start, to: cafe\u0301.end}]")
    assert plan.events == ("origin", "caf\u00e9.start", "caf\u00e9.end")


def test_notes_may_hold_anything(load):
    plan = load("notes: {min: [1, 2.5, '3', no, true, null, 007], deep: {takes: x}}")
    assert plan.notes == {"min": [1, 2.5, "3", "no", True, None, "007"], "deep": {"takes": "x"}}


def test_yaml_anchors_and_merges(load):
    plan = load("constraints:\n  - &first {from: a, to: b, min: 1}\n  - {<<: *first, to: c}")
    assert plan.constraints == (Constraint("a", "b", S), Constraint("a", "c", S))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_line_endings_and_gzip(load, encoding):
    data = "version: 1\r\nevents: [é]\r\n".encode(encoding)
    assert load(data).events == load(gzip.compress(data), "plan.yaml.gz").events == ("origin", "é")
