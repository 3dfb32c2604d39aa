"""The audit of capacities, on records that are written by hand, in plans that have no handover to break."""

import pytest

from dispatcher import SECOND, PlanBuilder, records
from dispatcher.model.delta import Delta
from dispatcher.model.parts import Activity, Link, Use
from dispatcher.trace.audit import judge
from dispatcher.trace.evidence import Evidence


def plan_of(capacity=1, holds=(), **steps):
    steps = steps or {"a": {"uses": "lift"}, "b": {"uses": "lift"}}
    activities = {name: {"takes": [1, 100], **keys} for name, keys in steps.items()}
    return PlanBuilder(resources={"lift": capacity}, holds=list(holds), activities=activities).build()


def start(time, name):
    return records.Dispatched(
        time * SECOND, f"{name}.start", time * SECOND, time * SECOND, None, "free", "origin", 0, None
    )


def end(time, name):
    return records.Reported(time * SECOND, f"{name}.end")


def truth(time, name):
    return records.Truth(0, f"{name}.end", time * SECOND, None, None)


def fail(time, name):
    return records.Fault(time * SECOND, f"{name}.end", "failed", "jammed", "hold")


def confirm(time, name):
    return records.Told(time * SECOND, "confirm", f"{name}.end", "ann")


def change(time, cause="change", event=None, **delta):
    return records.Amended(time * SECOND, 1, cause, Delta(**delta), event)


def events(name):
    return f"{name}.start", f"{name}.end"


def drop(time, name, cause="change"):
    return change(time, cause, dropped=events(name))


def added(name, **keys):
    link = Link(*events(name), SECOND, 100 * SECOND)
    return {"events": events(name), "links": (link,), "activities": (Activity(name, **keys),)}


def retry(time, name, uses=("lift",), holds=None):
    new = added(f"{name}@2", uses=uses, attempt=2)
    return change(time, "retry", f"{name}.end", dropped=events(name), holds=holds, **new)


def audited(plan, story, tolerance=0):
    evidence = Evidence(plan, records.Header(0, "", 2, False, "", "", 1, tolerance * SECOND, "abort", 0, "", None))
    for record in [*story, records.Stopped(60 * SECOND, "done", None)]:
        evidence.add(record)
    return judge(evidence, "")


PLAIN = plan_of()
DELAYED = plan_of(a={"uses": "lift", "delay": [0, 4]}, b={"uses": "lift"})
HELD = plan_of(holds=[{"resource": "lift", "from": "a", "to": "z"}], a={}, z={}, b={"uses": "lift"})
TWO = plan_of(2)
ONE_UNIT = plan_of(2, a={"uses": "lift", "units": {"lift": 2}}, b={"uses": "lift", "units": {"lift": 2}})
# In each, `a` starts at 0 and `b` has the lift from 10 to 12. Then the verdict, and who else had it.
STORIES = {
    "in turn": (PLAIN, [end(10, "a")], "met", None),
    "at once": (PLAIN, [end(11, "a")], "broken", "a"),
    "never reported": (PLAIN, [], "broken", "a"),
    "room for both": (TWO, [end(11, "a")], "met", None),
    "the same unit": (ONE_UNIT, [end(11, "a")], "broken", "a"),
    "a delay hides it": (DELAYED, [end(12, "a")], "undecidable", "a"),
    "a witness clears it": (DELAYED, [truth(9, "a"), end(12, "a")], "met", None),
    "a witness shows it": (DELAYED, [truth(11, "a"), end(12, "a")], "broken", "a"),
    "a failure keeps it": (PLAIN, [fail(5, "a")], "broken", "a"),
    "confirmed": (PLAIN, [fail(5, "a"), confirm(10, "a")], "met", None),
    "confirmed too late": (PLAIN, [fail(5, "a"), confirm(11, "a")], "broken", "a"),
    "skipped": (PLAIN, [fail(5, "a"), drop(8, "a", "skip")], "met", None),
    "dropped too late": (PLAIN, [drop(11, "a")], "broken", "a"),
    "between attempts": (PLAIN, [fail(5, "a"), retry(5, "a"), start(20, "a@2"), end(25, "a@2")], "broken", "a@2"),
    "after a retry": (PLAIN, [fail(5, "a"), retry(5, "a"), start(6, "a@2"), end(9, "a@2")], "met", None),
    "within a hold": (HELD, [end(2, "a"), start(20, "z"), end(22, "z")], "broken", "a to z"),
    "after a hold": (HELD, [end(2, "a"), start(3, "z"), end(5, "z")], "met", None),
    "a hold shrinks": (HELD, [end(2, "a"), drop(9, "z")], "met", None),
    "a hold shrinks too late": (HELD, [end(2, "a"), drop(11, "z")], "broken", "a"),
    "a hold outlives its first step": (HELD, [drop(2, "a"), start(20, "z")], "broken", "a to z"),
    "a hold is retried": (
        HELD,
        [fail(2, "a"), retry(2, "a", (), (Use("lift", "a@2", "z"),)), start(20, "a@2")],
        "broken",
        "a@2 to z",
    ),
    "an added user": (
        PLAIN,
        [end(2, "a"), change(3, **added("c", uses=("lift",))), start(4, "c"), end(30, "c")],
        "broken",
        "c",
    ),
    "it stops using it": (PLAIN, [change(3, activities=(Activity("a"),)), end(30, "a")], "met", None),
    "more units": (PLAIN, [change(3, resources=(("lift", 2),)), end(30, "a")], "met", None),
    "more units too late": (PLAIN, [change(11, resources=(("lift", 2),)), end(30, "a")], "broken", "a"),
    "fewer units": (TWO, [change(3, resources=(("lift", 1),)), end(30, "a")], "broken", "a"),
    "fewer units afterwards": (TWO, [change(11, resources=(("lift", 1),)), end(30, "a")], "met", None),
}


@pytest.mark.parametrize("story", STORIES)
def test_a_story(story):
    plan, befell, status, other = STORIES[story]
    result = audited(plan, sorted([start(0, "a"), *befell, start(10, "b"), end(12, "b")], key=lambda each: each.t_ns))
    [lift] = result.capacities
    assert (lift.status, lift.users, lift.at_ns) == (status, (other, "b") if other else (), other and 10 * SECOND)
    assert not result.broken
    if status == "broken":
        assert result.exceeded == [lift] and not result.ok and "the lift" in result.reason


def test_an_overlap_within_the_tolerance_is_met():
    story = [start(0, "a"), start(10, "b"), end(11, "a"), end(12, "b")]
    assert audited(PLAIN, story, tolerance=1).ok and not audited(PLAIN, story).ok
