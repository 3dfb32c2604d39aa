"""What counts as evidence, and which steps share it."""

import asyncio
import gzip
import json
from itertools import count

import pytest

import dispatcher
from dispatcher import INFINITY, SECOND, Actions, Dispatcher, InputError, PlanBuilder, VirtualClock
from sim import Simulator, simulate
from tests.support.campaign import LateClock
from tests.support.plans import pin
from tests.support.shared import ROOT
from tests.support.worlds import observe, play

SEEDS = count()


@pytest.fixture
def run(tmp_path):
    def one(plan, amendments=(), **pins):
        options = {key: pins.pop(key) for key in ("on_fault", "clock", "tolerance") if key in pins}
        seed = next(SEEDS)
        path = tmp_path / f"{seed}.jsonl"
        simulate(plan, Simulator(seed, pins, amendments=amendments), trace=path, **options)
        return path

    return one


def plan_of(**activities):
    builder = PlanBuilder()
    for name, keys in activities.items():
        builder.activity(name, **keys)
    return builder.build()


def learn(plan, traces, margin=0, min_samples=1):
    return dispatcher.learn(plan, traces, margin, min_samples)


def takes(found, end="a.end"):
    link = found.plan.link_to[end]
    return link.min_ns / SECOND, link.max_ns / SECOND


def delay(found):
    bounds = found.plan.link_to["a.end"].delay
    return bounds.least_ns / SECOND, bounds.most_ns / SECOND


ONE = plan_of(a={"takes": (10, 20)})


@pytest.mark.parametrize(("margin", "bounds"), [(0, (12, 17)), ("20%", (11, 18)), (0.2, (11, 18)), ("2 s", (10, 19))])
def test_the_margin_is_a_share_of_the_range_or_a_time(run, margin, bounds):
    assert takes(learn(ONE, [run(ONE, a=pin(12)), run(ONE, a=pin(17))], margin)) == bounds


@pytest.mark.parametrize("margin", [5, "-1%", "nan", "much", "-2 s", True, None])
def test_an_unclear_margin_is_refused(margin):
    with pytest.raises(InputError, match="neither a share"):
        learn(ONE, [], margin)


def test_with_too_few_samples_only_a_broken_bound_moves(run):
    found = learn(ONE, run(ONE, a=pin(12)), min_samples=2)
    assert found.plan == ONE and found.estimates[0].notes == ("too_few",)
    found = learn(ONE, run(ONE, a=pin(25), on_fault="continue"), min_samples=2)
    assert takes(found) == (10, 25) and found.estimates[0].too_long == 1


def test_without_a_timestamp_any_split_is_allowed_for(run):
    plan = plan_of(a={"takes": (10, 20), "delay": (1, 5)})
    found = learn(plan, run(plan, a=pin(15, 3)))
    assert (takes(found), delay(found), found.estimates[0].notes) == ((13, 17), (1, 5), ("delay_mixed_in",))


def test_a_report_sooner_than_its_delay_allows_lowers_the_delay(run):
    plan = plan_of(a={"takes": (0, 20), "delay": (10, 15)})
    found = learn(plan, run(plan, a=pin(4, 2)))
    assert (takes(found), delay(found)) == ((0, 6), (0, 15))


def test_a_timestamp_tells_both_even_where_it_breaks_the_bounds(run):
    plan = plan_of(a={"takes": (10, 20), "delay": (0, 5), "timestamped": True})
    found = learn(plan, [run(plan, a=pin(4, 9)), run(plan, a=pin(15, 2))])
    assert (takes(found), delay(found)) == ((4, 15), (2, 9))
    assert [(each.of, each.too_short, each.too_long) for each in found.estimates] == [("takes", 1, 0), ("delay", 0, 1)]


@pytest.mark.parametrize("on_fault", ["abort", "skip", "continue", "hold"])
def test_a_report_that_never_came_is_a_least_duration(run, on_fault):
    found = learn(ONE, [run(ONE, a=pin(12)), run(ONE, a=pin("inf"), on_fault=on_fault)])
    (estimate,) = found.estimates
    assert takes(found)[1] > 20 and (estimate.too_long, estimate.unreported, estimate.notes) == (1, 1, ("max_unknown",))


def test_a_failure_is_no_duration_but_what_it_cut_off_counts(run):
    plan = plan_of(a={"takes": (10, 20)}, b={"takes": (10, 20)})
    found = learn(plan, [run(plan, a=pin(11), b=pin(11)), run(plan, a=pin(19), b={"duration": 18, "fail": "jam"})])
    assert takes(found)[1] > 18 and takes(found, "b.end") == (11, 11)


def test_a_link_that_promises_no_report_keeps_its_bounds(run):
    plan = plan_of(a={"takes": (10, 20), "delay": "never"}, b={"takes": 90})
    assert learn(plan, run(plan)).plan == plan


def test_retries_and_added_steps_count_with_their_action(run):
    plan = plan_of(a={"takes": (10, 20), "retry": 1, "action": "pick"})
    more = {"b": {"takes": [12, 25], "action": {"name": "pick", "bin": 2}}, "c": {"takes": 900, "action": "pick"}}
    pins = {"a": {"duration": 10, "fail": "slipped"}, "a@2": pin(14), "b": pin(24)}
    found = learn(plan, run(plan, [(1, {"add": {"activities": more}})], **pins))
    assert takes(found) == (14, 24) and "left out: 1 in all" in str(found.warnings[0])


def test_one_action_is_one_pool_unless_bounds_or_timings_differ_widely(run):
    def drive(to, *bounds):
        return {"takes": bounds, "action": {"name": "drive", "to": to}}

    plan = plan_of(a=drive("x", 10, 100), b=drive("y", 8, 90), c=drive("z", 10, 100), far=drive("w", 600, 900))
    traces = [
        run(plan, a=pin(10 + more), b=pin(12 + more), c=pin(90 + more), far=pin(700 + more)) for more in (0, 5) * 5
    ]
    found = learn(plan, traces)
    assert [takes(found, f"{name}.end") for name in plan.activities] == [(10, 17), (10, 17), (90, 95), (700, 705)]
    assert all("apart" in each.notes for each in found.estimates)


def test_a_chained_link_counts_from_the_one_before(run):
    plan = PlanBuilder().link("origin", "x", 1, 10).link("x", "y", 1, 10).build()
    found = learn(plan, run(plan, x=pin(7), y=pin(2)))
    assert (takes(found, "x"), takes(found, "y")) == ((7, 7), (2, 2))


def test_a_person_with_no_limit_keeps_none(run):
    plan = plan_of(a={"takes": (0, "inf"), "manual": "GO?"}, b={"takes": (0, 60), "manual": "Lid?"})
    found = learn(plan, run(plan, a=pin(5), b=pin(7)))
    assert found.plan.link_to["a.end"].max_ns == INFINITY and takes(found, "b.end") == (7, 7)


def test_an_ack_takes_the_jitter_out(run):
    for acks, bounds in (False, (11, 16)), (True, (14, 14)):
        plan = PlanBuilder(jitter=5).agent("r", acks=acks).activity("a", agent="r", takes=(10, 20)).build()
        assert takes(learn(plan, run(plan, **{"a": pin(14), "a.start": {"jitter": 2}}))) == bounds


def test_a_stall_is_not_a_duration(run):
    clock = LateClock(lambda: 300 * SECOND if clock.now_ns() > 5 * SECOND else 0)
    found = learn(ONE, [run(ONE, a=pin(12)), run(ONE, a=pin(13), clock=clock)])
    assert takes(found) == (12, 12) and not found.estimates[0].too_long


def test_an_operators_word_is_not_a_report(tmp_path, run):
    plan, clock = plan_of(a={"takes": (10, 20), "on_fault": "hold"}), VirtualClock()
    live = Dispatcher(plan, Simulator(0, {"a": pin(15, "inf")}), clock=clock, trace=tmp_path / "held.jsonl")
    clock.call_at(3600 * SECOND, lambda: live.tell("confirm", "a"))
    assert live.rehearse().end_ns == 3600 * SECOND
    found = learn(plan, [tmp_path / "held.jsonl", run(plan, a=pin(12))])
    assert 20 < takes(found)[1] < 60 and found.estimates[0].unreported == 1


def test_an_action_that_died_in_a_crash_is_a_least_duration(tmp_path):
    plan, path = plan_of(a={"takes": (1, 100)}), tmp_path / "t.jsonl"

    def live(utc_s, resume):
        async def work(context):
            await clock.sleep(50)
            context.progress(0.5, "half way")
            await clock.sleep(20)

        clock = VirtualClock(utc_s * SECOND)
        return asyncio.run(Dispatcher(plan, Actions({"a": work}), clock=clock, trace=path, resume=resume).run())

    live(0, False)
    path.write_text(path.read_text().partition('{"type":"reported"')[0] + '{"type":"rep')
    for is_resumed in False, True:
        if is_resumed:
            assert "died with the dispatcher" in live(5000, True).reason
        (estimate,) = learn(plan, path).estimates
        assert (estimate.unreported, estimate.samples, estimate.too_long) == (1, 0, 0)
        assert learn(plan_of(a={"takes": (1, 40)}), path).estimates[0].too_long == 1


def test_each_run_counts_once_by_its_fullest_copy(run, tmp_path):
    whole = run(ONE, a=pin(12))
    (tmp_path / "deep").mkdir()
    (tmp_path / "deep/copy.gz").write_bytes(gzip.compress(whole.read_bytes()))
    (tmp_path / "0-torn.jsonl").write_text(whole.read_text().partition('{"type":"reported"')[0])
    (tmp_path / "notes.txt").write_text("not a trace")
    found = learn(ONE, [tmp_path, whole])
    assert (found.runs, found.estimates[0].samples) == (1, 1) and "counts once" in str(found.warnings[0])


def test_another_plan_lends_its_actions_but_not_its_names(run):
    def named(name):
        return PlanBuilder(name=name).activity("a", takes=(10, 20)).activity(name, takes=(10, 20), action="go").build()

    found = learn(named("here"), run(named("there"), a=pin(11), there=pin(12)))
    assert (takes(found), takes(found, "here.end")) == ((10, 20), (12, 12))
    assert "another plan" in str(found.warnings[0])


@pytest.mark.parametrize("folder", ["0.1.0/traces", "trace-v2"])
def test_stored_traces_teach(folder):
    paths = sorted((ROOT / "tests/samples" / folder).glob("*.jsonl"))
    taught = [learn(dispatcher.Trace(path).plan, path).runs for path in paths]
    assert sum(taught) > len(paths) / 2


PLAN = """\
# Mine.
version: 1
unit: min
agents:
  r: {delay: [0, 1], timestamped: true}
activities:
  a: &usual
    agent: r
    takes: [1, 2]  # a guess
    end_by: 4
  b: {<<: *usual}
contingent:
  - {from: origin, to: x, min: 1, max: 2}
"""


def test_the_command_keeps_the_users_text_and_checks_the_result(cli, tmp_path):
    (tmp_path / "p.yaml").write_text(PLAN)
    assert cli("simulate", "p.yaml", "--runs", 30, "--traces", "runs").returncode == 0
    done = cli("learn", "p.yaml", "runs", "-o", "out.yaml")
    assert done.returncode == 0 and "30 simulated runs" in done.stdout and not done.stderr
    assert "# a guess" in (tmp_path / "out.yaml").read_text()
    assert dispatcher.load("out.yaml") == dispatcher.learn("p.yaml", "runs").plan != dispatcher.load("p.yaml")

    done = cli("learn", "p.yaml", "runs", "--margin", "3 min", "-o", "wide.json", "--json")
    answer = json.loads(done.stdout)
    assert done.returncode == 1 and answer["conflict"]["shortfall"] > 0 and not dispatcher.check("wide.json")
    assert answer["estimates"][0]["old"] == {"x": [60, 120]}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.json", '{\n\t"version": 1, "unit": "min", "activities": {"a": {"takes": 1}}}'),
        ("p.yaml", "version: 1\nnotes: &t [1, 90] # é\nactivities: {a: {takes: *t}}"),
        ("p.yaml", "version: 1\nactivities:\n  a:\n    Takes:\n      - 1 # least\n      - 90\n"),
        ("p.yaml", "version: 1\nactivities:\n  a: {takes: &t [1, 90]}\n  b: {lasts: *t}"),
    ],
)
def test_any_text_is_saved_with_the_right_bounds(run, tmp_path, name, text):
    path, out = tmp_path / name, tmp_path / f"new-{name}"
    path.write_text(text, "utf-8")
    found = learn(path, run(path, a=pin(30)))
    assert found.save(out) == () and "activities" in out.read_text("utf-8")
    assert dispatcher.load(out) == found.plan and takes(found) == (30, 30)


def test_no_input_and_no_trace_is_written_over(cli, tmp_path):
    (tmp_path / "p.yaml").write_text(PLAN)
    cli("simulate", "p.yaml", "--traces", "runs", "--trace", "other.json")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for out in ("p.yaml", "runs/seed-0.jsonl", "other.json"):
        done = cli("learn", "p.yaml", "runs", "-o", out)
        assert done.returncode == 2 and "would be lost" in done.stderr
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    assert "is not a trace" in cli("learn", "p.yaml", "p.yaml").stderr


def test_a_plan_in_minutes_is_shown_and_written_in_minutes(run, cli, tmp_path):
    plan = tmp_path / "p.yaml"
    plan.write_text("version: 1\nunit: min\nactivities: {a: {takes: [10, 30]}}")
    traces = run(plan, a=pin(628.339)), run(plan, a=pin(1752.593))
    done = cli("learn", plan, *traces, "--min-samples", 2, "-o", "out.yaml")
    assert "10.47 min to 29.21 min" in done.stdout and "8.5 min to 31.1 min" in done.stdout
    assert "takes: [8.5, 31.1]" in (tmp_path / "out.yaml").read_text()


def test_ros_goals_are_pooled_by_server_and_routes_are_not(run, cli, tmp_path):
    actions = {name: {"server": "/go", "type": "a/B", "goal": {"to": name}} for name in "ab"}
    actions |= {name: {"route": [{"node": name}] * 50} for name in "cd"}
    plan = plan_of(**{name: {"takes": (10, 20), "action": action} for name, action in actions.items()})
    trace = run(plan)
    assert [[*each.old] for each in learn(plan, trace).estimates] == [["a", "b"], ["c"], ["d"]]
    dispatcher.save(plan, tmp_path / "p.json")
    assert max(map(len, cli("learn", "p.json", trace).stdout.splitlines())) < 150


def test_every_attempt_is_counted_even_a_blurred_one(run):
    plan = plan_of(a={"takes": (10, 20), "delay": (0, "inf")}, b={"takes": 100})
    estimate = learn(plan, run(plan, a=pin(12, 1))).estimates[0]
    assert (estimate.samples, estimate.blurred, estimate.unreported) == (0, 1, 0)


def test_rehearsals_are_left_out_beside_real_runs(tmp_path):
    plan = PlanBuilder().activity("dose", takes=(0, 100)).build()
    simulate(plan, trace=tmp_path / "rehearsal.jsonl")
    play(plan, (0, {"type": "hello", "simulated": True}), (70, observe("dose.end")), trace=tmp_path / "wired.jsonl")
    assert dispatcher.learn(plan, tmp_path).simulated
    play(plan, (10, observe("dose.end")), trace=tmp_path / "real.jsonl")
    found = dispatcher.learn(plan, tmp_path, margin=0, min_samples=1)
    assert (found.runs, found.simulated) == (1, False) and "simulated steps" in found.warnings[0].cause
    assert found.plan.links[0].min_ns == found.plan.links[0].max_ns == 10 * SECOND
