"""A limit is checked before the work that it limits."""

import pytest

from dispatcher import InputError
from dispatcher.formats.pddl import grounding, steps
from dispatcher.model import limits
from tests.formats.pddl.writing import action

OBJECTS = [f"c{number}" for number in range(1500)]
CONSTANTS = f"(:constants {' '.join(OBJECTS)}) (:predicates (far ?x))"
ALL = "(forall (?y) (not (on ?y)))"


@pytest.mark.parametrize(
    ("domain", "count", "goal"),
    [
        (action("do", f"(at start {ALL})", parameters="?x"), 1500, "(and)"),
        (action("do", "", "(forall (?y) (at end (on ?y)))", parameters="?x"), 1500, "(and)"),
        (action("do", parameters="?x"), 1, f"(forall (?z) {ALL})"),
        (action("do", parameters="?x") + f"(:derived (far ?x) {ALL})", 1, "(forall (?z) (far ?z))"),
    ],
)
def test_cases_are_counted_before_they_are_built(convert, monkeypatch, domain, count, goal):
    built, atom = [], grounding._atom
    monkeypatch.setattr(grounding, "_atom", lambda *args: built.append(1) or atom(*args))
    with pytest.raises(InputError, match="limit of 2,000,000 cases"):
        convert(CONSTANTS + domain, "\n".join(f"0: (do {each}) [5]" for each in OBJECTS[:count]), goal=goal)
    assert len(built) < 2000


@pytest.mark.parametrize(
    ("heading", "line"), [("", "0: (go) [5]"), ("", "(go)"), ("SequentialPlan:", "go(a)"), ("", "0: (go")]
)
def test_reading_stops_at_the_limit(monkeypatch, heading, line):
    read, lines = [], steps._lines
    monkeypatch.setattr(limits, "EVENTS", 100)
    monkeypatch.setattr(steps, "_lines", lambda text: (read.append(1) or each for each in lines(text)))
    with pytest.raises(InputError, match=r"limit of 100 events|is not a step"):
        steps.parse(heading + f"\n{line}" * 5000, "out")
    assert len(read) < 200


def test_a_time_beyond_the_limit_is_refused_before_the_plan_is_carried_out(convert):
    with pytest.raises(InputError, match=r"steps:2: .*limit of 10 years"):
        convert(action("one", "(at start (p))"), "0: (one) [5]\n1e12: (one) [5]")


def test_long_names_are_cut_and_stay_distinct(convert):
    first, second = ("c" * 300 + end for end in "12")
    domain = f"(:constants {first} {second})" + action("do", parameters="?x")
    plan = convert(domain, f"0: (do {first}) [5]\n1: (do {second}) [5]\n2: (do {first}) [5]")
    one, other, again = plan.activities
    assert len(one) == len(other) == 170 and again == f"{one}#2"
    assert plan.activities[other].action["args"] == [second]
