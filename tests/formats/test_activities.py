"""How activities expand to the core form."""

import pytest

from dispatcher.compiler.compile import check
from dispatcher.model.parts import Agent, Constraint, Delay, Link
from dispatcher.model.times import SECOND as S


def test_takes_is_a_link_and_lasts_is_a_constraint(load):
    plan = load("activities: {a: {takes: [1, 2]}, b: {takes: 0}, c: {lasts: [4, 5]}, d: {lasts: 6}}")
    assert plan.events[1:] == tuple(f"{name}.{phase}" for name in "abcd" for phase in ("start", "end"))
    assert plan.links == (Link("a.start", "a.end", S, 2 * S), Link("b.start", "b.end", 0, 0))
    assert plan.constraints == (
        Constraint("c.start", "c.end", 4 * S, 5 * S),
        Constraint("d.start", "d.end", 6 * S, 6 * S, elastic=True),
    )


def test_under_jitter_a_single_lasts_is_give_or_take(load):
    plan = load("jitter: 1\nactivities: {a: {lasts: 6}}")
    assert plan.constraints == (Constraint("a.start", "a.end", 5 * S, 7 * S, elastic=True),)
    assert check(plan)
    assert not check(load("jitter: 1\nactivities: {a: {lasts: [6, 6]}}"))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("after: a", [("a.end", "x.start", 0)]),
        ("after: [a, b]", [("a.end", "x.start", 0), ("b.end", "x.start", 0)]),
        ("after: {a: [1, 2], b: [3, inf]}", [("a.end", "x.start", S, 2 * S), ("b.end", "x.start", 3 * S)]),
        ("after: dawn", [("dawn", "x.start", 0)]),
        ("during: a", [("a.start", "x.start", 0), ("x.end", "a.end", 0)]),
        ("start_after: 5", [("origin", "x.start", 5 * S)]),
        ("end_by: 1min", [("origin", "x.end", Constraint("", "").min_ns, 60 * S)]),
    ],
)
def test_ordering_keys(load, keys, expected):
    plan = load(f"events: [dawn]\nactivities: {{x: {{takes: 1, {keys}}}, a: {{takes: 1}}, b: {{takes: 1}}}}")
    assert plan.constraints == tuple(Constraint(*each) for each in expected)


def test_activities_inherit_from_their_agent_and_may_override(load):
    plan = load("""
jitter: 3
agents:
  r1: {delay: [0, 30], timestamped: true, confirmed: true, jitter: 2}
  plc: {}
activities:
  heir: {agent: r1, takes: 1}
  own: {agent: r1, takes: 1, delay: 0, timestamped: false, confirmed: false, jitter: 0}
  plain: {agent: plc, lasts: 9}
""")
    assert plan.links == (
        Link("heir.start", "heir.end", S, S, Delay(0, 30 * S), timestamped=True, confirmed=True),
        Link("own.start", "own.end", S, S, Delay(0, 0)),
    )
    assert [plan.jitter_of(event) // S for event in plan.events] == [0, 2, 0, 0, 0, 3, 3]


@pytest.mark.parametrize("nothing", ["", "null", "~", "{}"])
def test_an_agent_needs_no_keys(load, nothing):
    assert load(f"agents:\n  r1: {nothing}").agents == {"r1": Agent("r1")}


def test_agent_action_and_uses_are_kept(load):
    activity = load("activities: {a: {takes: 1, agent: r1, uses: dock, action: {name: go, to: [1, 2]}}}").activities[
        "a"
    ]
    assert (activity.agent, activity.uses, activity.action) == ("r1", ("dock",), {"name": "go", "to": [1, 2]})


def test_activities_mix_with_the_core_form_and_come_after_it(load):
    plan = load("activities: {a: {lasts: [1, 2]}}\nconstraints: [{from: a.end, to: done, min: 0}]")
    assert plan.constraints == (Constraint("a.end", "done", 0), Constraint("a.start", "a.end", S, 2 * S))
