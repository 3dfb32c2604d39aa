"""The builder, the frozen samples, and plans that are saved and read again."""

from datetime import timedelta

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import dispatcher
from dispatcher import formats
from dispatcher.formats.builder import PlanBuilder
from dispatcher.formats.fields import Fields
from dispatcher.formats.strictness import check_new_event
from dispatcher.model.errors import InputError
from dispatcher.model.parts import NEVER, Activity, Agent, Constraint, Delay, Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, MILLISECOND
from dispatcher.model.times import SECOND as S
from tests.support.shared import ROOT

SAMPLES = ROOT / "tests/samples"
DRIVE = {"name": "drive", "to": "dock", "speed": 0.5}
SAMPLE = Plan(
    events=("spare",),
    links=(
        Link("scan.start", "scan.end", 60 * S, 150 * S, Delay(2 * S, 2 * S), True, True, "continue", 60 * S, ["a", 1]),
        Link("origin", "dawn", 0, 3600 * S, NEVER),
        Link("origin", "mail", 0, 300 * S, Delay(60 * S, INFINITY)),
        Link("fetch.start", "fetch.end", 60 * S, 120 * S, Delay(S, 20 * S)),
        Link("drop.start", "drop.end", 10 * S, 20 * S, Delay(0, 30 * S), True, True),
    ),
    constraints=(
        Constraint("scan.end", "spare", 0, 600 * S, 2.5, True, "soon after"),
        Constraint("origin", "fetch.start", 30 * S),
        Constraint("belt.start", "belt.end", 20 * S, 300 * S),
        Constraint("fetch.end", "belt.start", 0, 45 * S),
        Constraint("fetch.end", "drop.start", 0),
        Constraint("belt.start", "drop.start", 0),
        Constraint("drop.end", "belt.end", 0),
        Constraint("origin", "drop.end", max_ns=600 * S),
        Constraint("beep.start", "beep.end", 900 * MILLISECOND, 1100 * MILLISECOND, elastic=True),
        Constraint("drop.end", "beep.start", 0),
        Constraint("belt.end", "beep.start", 0),
    ),
    activities={
        "scan": Activity("scan", "plc", "scan", ("lidar",), 0, True, "abort", 5 * S, "core form"),
        "fetch": Activity("fetch", "r1", DRIVE, ("dock", "arm"), 300 * MILLISECOND, True, "continue", 10 * S, "first"),
        "belt": Activity("belt", "plc", "belt"),
        "drop": Activity("drop", "r1"),
        "beep": Activity("beep"),
    },
    agents={
        "r1": Agent("r1", Delay(0, 30 * S), True, True, 200 * MILLISECOND, "a rover"),
        "plc": Agent("plc", Delay()),
    },
    jitter_ns=100 * MILLISECOND,
    name="every key",
    notes={"author": "Zoë", "revision": 3},
)


@pytest.mark.parametrize("name", ["plan-v1.yaml", "plan-v1.json", "compiled-v1.json"])
def test_the_frozen_samples_open_whole(name):
    plan = dispatcher.load(SAMPLES / name)
    assert plan == SAMPLE
    assert plan.source.warnings == ()


def test_the_samples_use_every_key():
    tops = [yaml.safe_load(path.read_bytes()) for path in SAMPLES.glob("plan-v1*")]
    keys = Fields(S)

    def every(collection):
        found = [top.get(collection, ()) for top in tops]
        return [record for each in found for record in (each.values() if isinstance(each, dict) else each)]

    for records, known in (
        (tops, keys.plan),
        (every("agents"), keys.agent),
        (every("labels"), keys.label),
        (every("activities"), keys.activity),
        (every("contingent"), keys.link),
        (every("constraints"), keys.constraint),
        (every("holds"), keys.hold),
        (every("recipes"), keys.recipe),
        (every("jobs"), keys.job),
    ):
        assert set().union(*records) == set(known)


@pytest.mark.parametrize("name", ["out.json", "out.yaml", "out.YML", "out.json.gz"])
def test_the_saved_core_form_is_the_same_plan(tmp_path, name):
    formats.save(SAMPLE, tmp_path / name)
    assert dispatcher.load(tmp_path / name) == SAMPLE
    assert [path.name for path in tmp_path.iterdir()] == [name]


TEXT = st.text(min_size=1) | st.sampled_from(["no", "007", "null", "~", "1e3", "1.0", "<<", "a: b", " x", "True"])
DATA = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=6,
)


def is_a_name(text):
    try:
        check_new_event(text)
    except ValueError:
        return False
    return True


@pytest.mark.parametrize("name", ["out.json", "out.yaml"])
@given(text=TEXT, data=DATA, time=st.decimals(0, 10**8, places=9))
def test_any_name_note_and_time_survives_saving(tmp_path, name, text, data, time):
    key = text if is_a_name(text) else "a"
    builder = PlanBuilder(name=text, notes=data).agent(key).activity(key, agent=key, takes=time, action=data)
    plan = builder.event(key).constraint(key, "x", min=-time, notes=data).build()
    formats.save(plan, tmp_path / name)
    assert dispatcher.load(tmp_path / name) == plan


@pytest.mark.parametrize(("name", "cause"), [("out.txt", "use .json"), ("absent/out.json", "cannot be written")])
def test_saving_to_a_wrong_place_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        formats.save(SAMPLE, tmp_path / name)


def test_the_builder_makes_the_same_plan_as_the_file(load):
    built = (
        PlanBuilder(unit="min", jitter="0.1 s")
        .agent("r1", delay=(0, 0.5))
        .event("spare")
        .activity("fetch", agent="r1", takes=(1, timedelta(minutes=2)), action={"to": "dock"})
        .activity("belt", lasts=0.1, after={"fetch": (0, "45 s")})
        .link("origin", "dawn", 0, "1 h", delay="never")
        .constraint("dawn", "spare", min=0)
        .build()
    )
    assert built == load("""
unit: min
jitter: 0.1 s
agents: {r1: {delay: [0, 0.5]}}
events: [spare]
activities:
  fetch: {agent: r1, takes: [1, 2], action: {to: dock}}
  belt: {lasts: 0.1, after: {fetch: [0, 45 s]}}
contingent: [{from: origin, to: dawn, min: 0, max: 1 h, delay: never}]
constraints: [{from: dawn, to: spare, min: 0}]
""")


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: PlanBuilder().activity("a", take=1).build(), "did you mean 'takes'"),
        (lambda: PlanBuilder().activity("a", takes=1).activity("a", takes=2), "given twice"),
        (lambda: PlanBuilder(events=["a"]).event("b").build(), "both as an argument and by a method"),
        (lambda: PlanBuilder(notes={1, 2}).build(), "a set cannot be stored"),
    ],
)
def test_the_builder_refuses_what_a_file_could_not_say(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
