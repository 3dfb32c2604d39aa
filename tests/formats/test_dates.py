"""Dates in plans, changes and options."""

import json
import shutil
from datetime import UTC, date, datetime, timedelta, timezone
from pathlib import Path

import jsonschema
import pytest
import yaml

import dispatcher
import sim
from dispatcher import SECOND, Dispatcher, InputError, NotControllable, PlanBuilder, VirtualClock
from dispatcher.formats.schema import plan_schema
from dispatcher.model.times import HOUR, MINUTE
from dispatcher.model.utc import parse_utc
from tests.support.shared import ROOT

SAMPLE, COMPILED = ROOT / "tests/samples/dates-v1.yaml", ROOT / "tests/samples/compiled-v3.json"
FOUR, TEN = "2027-01-05T04:00Z", "2027-01-05T10:00Z"
SCHEMA = jsonschema.Draft202012Validator(plan_schema())


def one_step(**keys):
    return {"version": 1, "activities": {"a": {"lasts": 60, **keys}}}


def began(result, step="a"):
    return result.times[f"{step}.start"].earliest_ns


def clock_at(text):
    return VirtualClock(parse_utc(text))


def soon(seconds):
    return datetime.now(UTC) + timedelta(seconds=seconds)


@pytest.mark.parametrize(
    "text",
    [
        "2027-01-05T10:00+01:00",
        "2027-01-05t09:00:00.000z",
        "2027-1-5 4:00:00 -5",
        "!!timestamp 2027-01-05 14:30:00 +0530",
        "'2027-01-05 09:00 UTC'",
    ],
)
def test_each_spelling_is_the_same_time(tmp_path, text):
    (tmp_path / "p.yaml").write_text(f"version: 1\nactivities:\n  a: {{lasts: 1, start_after: {text}}}")
    assert dispatcher.load(tmp_path / "p.yaml", start_at=FOUR).constraints[-1].min_ns == 5 * HOUR
    assert SCHEMA.is_valid(one_step(start_after=text.removeprefix("!!timestamp").strip("'")))


def test_python_gives_datetimes():
    ten = datetime(2027, 1, 5, 10, tzinfo=timezone(timedelta(hours=1)))
    plan = PlanBuilder().activity("a", lasts=1).constraint("origin", "a.start", min=ten).build(start_at=FOUR)
    assert began(sim.simulate(plan)) == 5 * HOUR
    assert began(sim.simulate(plan, start_at=ten - timedelta(minutes=1))) == MINUTE
    assert dispatcher.check(yaml.safe_load(SAMPLE.read_text()), start_at=FOUR)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"end_by": "2027-01-05T10:00"}, "end_by: .* has no time zone"),
        ({"end_by": datetime(2027, 1, 5, 10)}, "has no time zone"),
        ({"end_by": date(2027, 1, 5)}, "needs a time of day"),
        ({"end_by": "05/01/2027 10:00"}, "is not a date and time such as"),
        ({"end_by": "2027-01-05 10:00 CET"}, "is not a date and time such as"),
        ({"end_by": "2027-02-30T10:00Z"}, "not on the calendar"),
        ({"end_by": "0001-01-01T00:00+05:00"}, "limit of 10 years"),
        ({"lasts": TEN}, "is a date, but this is a duration"),
        ({"lasts": [1, TEN]}, "is a duration, and a date"),
        ({"jitter": TEN}, "is a date, but this is a duration"),
        ({"after": {"a": [0, TEN]}}, "these bounds count from 'a.end'"),
    ],
)
def test_a_wrong_one_is_told_why(keys, cause):
    with pytest.raises(InputError, match=cause):
        dispatcher.check(one_step(**keys), start_at=FOUR)


def test_the_verdict_depends_on_the_start(cli):
    plan = one_step(start_after=FOUR, end_by=TEN)
    assert dispatcher.check(plan, start_at="2027-01-05T09:59Z")
    assert not dispatcher.check(plan, start_at="2027-01-05T09:59:01Z")
    Path("p.yaml").write_text(yaml.safe_dump(plan))
    done = cli("check", "p.yaml", "--start-at", "2027-01-05T11:00Z")
    assert done.returncode == 1 and f"p.yaml:3: a.end: {TEN} has passed" in done.stderr
    with pytest.raises(NotControllable, match="has passed"):
        Dispatcher(plan, sim.Simulator(), clock=clock_at("2027-01-05T11:00Z"))


def test_without_a_start_dates_count_from_now(cli):
    Path("p.json").write_text(json.dumps(one_step(start_after=soon(3600).isoformat())))
    done = cli("simulate", "p.json", "--json")
    assert "count from now" in done.stderr and 3500 < json.loads(done.stdout)["times"]["a.start"] <= 3600


def test_a_link_may_be_under_way_at_the_origin_but_not_over():
    assert dispatcher.load(SAMPLE, start_at="2027-01-05T05:00Z").link_to["flour"].min_ns == 0
    with pytest.raises(InputError, match=r"yaml:9: flour: .* has passed"):
        dispatcher.load(SAMPLE, start_at="2027-01-05T06:00Z")


@pytest.mark.parametrize("command", ["check", "compile", "simulate", "margins", "repair", "schedule"])
def test_each_command_takes_a_start(cli, command):
    assert cli(command, SAMPLE, "--start-at", FOUR).returncode == 0
    assert cli(command, SAMPLE, "--start-at", "noon").returncode == 2


@pytest.mark.parametrize("source", [SAMPLE, COMPILED])
@pytest.mark.parametrize("name", ["saved.yaml", "saved.json"])
def test_a_saved_plan_keeps_its_dates(tmp_path, source, name):
    dispatcher.save(dispatcher.load(source, start_at="2027-01-05T05:00Z"), tmp_path / name)
    assert "2027-01-05T10:00+01:00" in (tmp_path / name).read_text()
    earlier = "2027-01-04T00:00Z"
    assert dispatcher.load(tmp_path / name, start_at=earlier) == dispatcher.load(SAMPLE, start_at=earlier)


def test_graphml_says_that_it_has_no_dates(tmp_path):
    assert any(FOUR in each for each in dispatcher.save(dispatcher.load(SAMPLE, start_at=FOUR), tmp_path / "p.stnu"))


def test_a_repair_and_an_order_keep_dates_and_text(cli):
    steps = (f"  {name}: {{takes: 1h, uses: oven, end_by: 2027-01-05T06:30+01:00}}  # ours\n" for name in "ab")
    Path("p.yaml").write_text("version: 1\nactivities:\n" + "".join(steps))
    assert cli("repair", "p.yaml", "--start-at", FOUR, "-o", "out.yaml").returncode == 0
    text = Path("out.yaml").read_text()
    assert "2027-01-05T07:00+01:00" in text and "2027-01-05T06:30+01:00" in text and "# ours" in text
    dispatcher.save(dispatcher.repair("p.yaml", start_at=FOUR).plan, "core.yaml")
    for path in ("out.yaml", "core.yaml"):
        assert dispatcher.check(path, start_at=FOUR) and not dispatcher.check(path, start_at="2027-01-05T04:01Z")


def test_a_compiled_file_is_for_one_origin(cli):
    assert "--start-at" in cli("compile", SAMPLE, "-o", "c.json").stderr and not Path("c.json").exists()
    with pytest.raises(InputError, match="one origin"):
        dispatcher.compile(one_step(end_by=soon(3600))).save("c.json")
    assert cli("compile", SAMPLE, "-o", "c.json", "--start-at", FOUR).returncode == 0
    for path in ("c.json", COMPILED):
        result = Dispatcher(path, sim.Simulator(), clock=(clock := clock_at("2027-01-05T01:00Z"))).rehearse()
        assert began(result, "warm") == HOUR and clock.utc_ns() - clock.now_ns() == parse_utc(FOUR)
        with pytest.raises(InputError, match=f"compiled for the start time {FOUR}"):
            sim.simulate(path, start_at="2027-01-05T03:00Z")
        with pytest.raises(InputError, match="has passed"):
            Dispatcher(path, sim.Simulator(), clock=clock_at("2027-01-05T04:01Z"))


def test_dates_count_from_when_the_run_starts_and_not_from_when_it_was_made():
    clock = clock_at(FOUR)
    run = Dispatcher(one_step(start_after=TEN), sim.Simulator(), clock=clock, start_at="+1h")
    clock.advance(2 * HOUR)
    assert began(run.rehearse()) == 3 * HOUR


async def test_a_live_run_keeps_to_the_wall_clock():
    due, calls = soon(0.6), []
    plan = dispatcher.compile({"version": 1, "activities": {"a": {"takes": [0, 30], "start_after": due}}})
    result = await Dispatcher(plan, dispatcher.Actions({"a": lambda: calls.append(soon(0))}), tolerance=30).run()
    assert result.ok and due - timedelta(milliseconds=5) <= calls[0] < due + timedelta(seconds=20)


def test_speed_does_not_change_the_plan():
    run = Dispatcher(one_step(start_after=TEN), sim.Simulator(), clock=clock_at(FOUR), speed=60)
    assert began(run.rehearse()) == 6 * HOUR


@pytest.mark.parametrize("lines", [1, 2, 4])
def test_a_resume_counts_from_the_origin_of_its_trace(cli, lines):
    shutil.copy(SAMPLE, "p.yaml")
    options = {"trace": "t.jsonl", "resume_or_start": True}
    Dispatcher("p.yaml", sim.Simulator(), clock=clock_at(FOUR), **options).rehearse()
    Path("t.jsonl").write_text("".join(Path("t.jsonl").read_text().splitlines(keepends=True)[:lines]))
    result = Dispatcher("p.yaml", sim.Simulator(), clock=clock_at("2027-01-05T04:00:30Z"), **options).rehearse()
    assert result.ok and began(result, "warm") == HOUR
    command = "run", "p.yaml", "--trace", "t.jsonl", "--resume-or-start"
    assert cli(*command).returncode == 0
    Path("p.yaml").write_text(SAMPLE.read_text().replace("01-05", "01-06"))
    assert "different plan" in cli(*command).stderr


@pytest.mark.parametrize("change", [{"set": {"a": {"start_after": TEN}}}, one_step(start_after=TEN)])
@pytest.mark.parametrize("first", [2 * 3600, "2027-01-05T06:00Z"])
@pytest.mark.parametrize("when", ["1h", "2027-01-05T06:00+01:00", "2027-01-05T05:00:00Z", "2027-01-05T06:00+01"])
def test_a_change_counts_from_the_origin_of_its_run(cli, change, first, when):
    Path("p.json").write_text(json.dumps(one_step(start_after=first)))
    Path("c.json").write_text(json.dumps(change))
    line = json.loads(cli("simulate", "p.json", "--start-at", FOUR, "--amend", f"{when}:c.json", "--json").stdout)
    assert line["times"]["a.start"] == 6 * 3600 and line["amendments"] == [{"t": 3600, "ok": True}]


def test_the_same_plan_is_no_change_when_its_dates_have_passed():
    world = sim.Simulator(amendments=[("2027-01-05T05:40Z", SAMPLE), ("2027-01-06T00:00Z", SAMPLE)])
    assert sim.simulate(SAMPLE, world, start_at=FOUR).amendments == ((100 * MINUTE, True), (20 * HOUR, False))
    with pytest.raises(InputError, match=r"the time of a change: .* has passed"):
        sim.simulate(one_step(), world, start_at=TEN)


def test_a_campaign_has_one_origin_in_every_worker():
    campaign = sim.Campaign(SAMPLE, options={"start_at": FOUR}, amendments=[("2027-01-05T04:30Z", SAMPLE)])
    summary = campaign.run(4, workers=2)
    assert summary.outcome == "ok" and list(summary.accepted.items()) == [((0, 1800 * SECOND), 4)]


def test_learning_moves_no_date(tmp_path):
    sim.simulate(SAMPLE, start_at=FOUR, trace=tmp_path / "run.jsonl")
    found = dispatcher.learn(SAMPLE, tmp_path / "run.jsonl", min_samples=1, start_at="2027-01-04T00:00Z")
    assert found.save(tmp_path / "learnt.yaml") == () and "keeps its bounds" in str(found.warnings)
    text = (tmp_path / "learnt.yaml").read_text()
    assert "min: 2027-01-05 04:00:00 Z, max: 2027-01-05T05:30Z" in text and "[40min, 50min]" not in text
