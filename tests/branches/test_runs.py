"""Runs that branch, time out, lose reports and abort, judged by what was really done."""

import asyncio
import json
from functools import partial

import pytest

from dispatcher import (
    SECOND,
    Actions,
    Dispatcher,
    VirtualClock,
    audit,
    compile,
    messages,
    records,
    replay,
    testing,
    why,
)
from dispatcher.runtime.supervisor import Supervisor
from sim import Campaign, Simulator, simulate
from tests.support.plans import CONFIGS

MINUTE = 60 * SECOND
ASK = {
    "version": 1,
    "activities": {
        "open": {"takes": [0, 1], "action": "work"},
        "large": {"takes": [0, "inf"], "timeout": 10, "after": "open", "outcomes": ["sure", "unsure"], "action": "ask"},
        "small": {"takes": [0, 2], "when": {"large": "failed"}, "action": "work"},
        "review": {"takes": [0, 2], "when": {"large": "unsure"}, "action": "work"},
        "reply": {"takes": [0, 2], "after": ["large", "small", "review"], "action": "work"},
        "close": {"takes": [0, 2], "after": "reply", "always": {"once": "open"}, "action": "work"},
    },
}


def asking(seconds, answer, cancels=(), **options):
    """The result, or None if the task was cancelled, and the functions that returned."""
    done = []

    async def work(context):
        await asyncio.sleep(1)
        done.append(context.command.activity)

    async def ask(context):
        await asyncio.sleep(seconds)
        done.append("large")
        return answer

    async def main():
        task = asyncio.ensure_future(Dispatcher(ASK, Actions({"work": work, "ask": ask}), **options).run())
        for at in cancels:
            asyncio.get_running_loop().call_later(at, task.cancel)
        await asyncio.wait([task])
        return None if task.cancelled() else task.result()

    return testing.run(main()), done


@pytest.mark.parametrize(
    ("seconds", "answer", "taken", "not_taken"),
    [
        (3, "sure", ["large"], {"small": "large was sure", "review": "large was sure"}),
        (3, {"outcome": "unsure", "text": "?"}, ["large", "review"], {"small": "large was unsure"}),
        (99, "sure", ["small"], {"review": "large failed"}),
        (3, "nonsense", ["large", "small"], {"review": "large failed"}),
    ],
)
def test_functions_take_the_branch_of_their_result(tmp_path, seconds, answer, taken, not_taken):
    result, done = asking(seconds, answer, trace=(trace := tmp_path / "run.jsonl"))
    assert done == ["open", *taken, "reply", "close"]
    assert (result.ok, result.faults, result.not_taken) == (True, (), not_taken)
    assert audit(trace).not_taken == not_taken and replay(trace).difference is None
    assert not_taken["review" if "review" in not_taken else "small"] in str(why(trace, f"{[*not_taken][-1]}.start"))


@pytest.mark.parametrize(("cancels", "done"), [([3], ["open", "close"]), ([3, 3.5], ["open"])])
def test_a_cancelled_task_does_what_is_owed_unless_it_is_cancelled_again(cancels, done):
    assert asking(5, "sure", cancels) == (None, done)


def aborted(plan, minutes, verb="cancel", scenario=None, **options):
    clock, seen = VirtualClock(), []
    run = Dispatcher(plan, Simulator(1, scenario), clock=clock, observer=seen.append, **options)
    clock.call_at(minutes * MINUTE, partial(run.tell, verb))
    result = run.rehearse()
    starts = (each for each in seen if isinstance(each, records.Dispatched) and each.t_ns >= minutes * MINUTE)
    return result, [each.event.removesuffix(".start") for each in starts]


@pytest.fixture(scope="module")
def survey():
    return compile(CONFIGS / "survey.yaml")


@pytest.mark.parametrize("minutes", [40, 150, 260])
def test_an_abort_of_the_survey_brings_both_vehicles_up(survey, minutes):
    result, started = aborted(survey, minutes)
    assert sorted(started) == ["a_recover", "a_surface", "b_recover", "b_surface"]
    assert (result.outcome, result.owed, result.broken, result.exceeded) == ("failed", (), [], [])


def test_a_halt_of_the_survey_starts_nothing_and_says_what_is_owed(survey):
    result, started = aborted(survey, 40, "halt")
    assert (started, sorted(result.owed)) == ([], ["a_recover", "a_surface", "b_recover", "b_surface"])


@pytest.mark.parametrize("loss_rate", [0, 0.3, 1])
def test_the_survey_is_met_whatever_is_lost(survey, loss_rate):
    summary = Campaign(survey, durations="extremes", loss_rate=loss_rate).run(20, workers=1)
    assert summary.outcome == "ok" and bool(summary.lost_reports.total()) == bool(loss_rate)
    assert (summary.outcomes["a_leg5", "contact"] == 20) == (loss_rate == 1)
    assert summary.not_taken["a_revisit1"] == summary.outcomes["a_leg5", "clear"]


@pytest.mark.parametrize(
    ("scenario", "science"),
    [
        ({"poll": {"duration": 60, "value": "go"}, "drill": {"value": "clay"}}, {"drill", "bake"}),
        ({"poll": {"duration": 60, "value": "go"}, "drill": {"value": "basalt"}}, {"drill", "diffract"}),
        ({"poll": {"duration": 60, "value": "no go"}}, set()),
        ({"poll": {"duration": "inf"}}, {"close_up"}),
    ],
)
def test_the_rover_has_its_downlink_either_way(scenario, science):
    result = simulate(CONFIGS / "rover.yaml", Simulator(2, scenario, "min"))
    done = {event.removesuffix(".end") for event in result.times if event.endswith(".end")} - {"poll"}
    assert result.ok and done == {"approach", "image", *science, "panorama", "downlink", "safe"}


def test_the_rover_passes_up_its_panorama_on_a_slow_day():
    scenario = {"poll": {"duration": 1800, "value": "go"}, "drill": {"value": "clay"}}
    result = simulate(CONFIGS / "rover.yaml", Simulator(2, scenario, "max"))
    assert result.ok and "downlink.end must come by" in result.not_taken["panorama"]


def test_an_abort_safes_the_rover():
    result, started = aborted(CONFIGS / "rover.yaml", 20)
    assert (started, result.owed) == (["safe"], ())


def test_the_demo_shows_a_branch_and_a_lost_report(cli):
    command = "simulate", CONFIGS / "survey.yaml", "--scenarios", CONFIGS / "survey.scenarios.jsonl", "--loss-rate", 0
    log = cli(*command).stdout
    assert "b_revisit1, as b_leg5 was clear" in log and "a_revisit1.start" in log
    assert [line for line in log.splitlines() if "b_leg2.end" in line and "lost" in line]
    assert json.loads(cli(*command, "--json").stdout)["not_taken"]["b_revisit1"] == "b_leg5 was clear"


def test_an_owed_step_goes_without_an_input_that_is_missing():
    got = []

    async def main():
        steps = {
            "open": {"takes": [0, 9], "action": "open"},
            "close": {"takes": [0, 1], "inputs": {"handle": "open"}, "always": {"once": "open"}, "action": "close"},
        }
        actions = Actions({"open": open_up, "close": close})
        run = Dispatcher({"version": 1, "activities": steps}, actions)
        asyncio.get_running_loop().call_later(1, run.cancel)
        return await run.run()

    async def open_up(context):
        await asyncio.sleep(5)

    async def close(context, handle):
        got.append(handle)

    assert (testing.run(main()).owed, got) == ((), [None])


@pytest.mark.parametrize(("late", "outcome"), [("dry", "ok"), ("wet", "in doubt")])
def test_a_report_that_was_taken_for_lost_may_show_that_the_branch_was_wrong(late, outcome):
    probe = {"takes": [1, 2], "delay": [0, 1], "lossy": True, "outcomes": ["wet", "dry"], "if_silent": "dry"}
    plan = {"version": 1, "activities": {"probe": probe, "sieve": {"takes": 9, "when": {"probe": "dry"}}}}
    assert simulate(plan, Simulator(0, {"probe": {"delay": 5, "value": late}})).outcome == outcome


def test_a_change_says_if_it_makes_an_abort_unsafe():
    close = {"takes": [1, 2], "after": "mill", "always": True, "end_by": 30}
    run = Dispatcher(
        {"version": 1, "activities": {"mill": {"takes": [5, 9]}, "close": close}}, Simulator(), clock=VirtualClock()
    )
    answers = [run.propose({"set": {"mill": {"stops_in": seconds}}}) for seconds in (3, 100)]
    assert run.rehearse().ok
    assert [each.result(0).reason for each in answers] == [
        "accepted",
        "accepted, but an abort could then miss the deadline of a clean-up step",
    ]


def test_a_policy_that_asks_to_retry_a_plain_link_aborts_and_stops_what_is_on():
    steps = {"heat": {"lasts": [50, 60]}, "close": {"takes": 1, "after": "heat", "always": True}}
    plan = {"version": 1, "activities": steps, "contingent": [{"from": "go", "to": "there", "min": 1, "max": 2}]}
    world, seen = Simulator(0, {"there": {"fail": "jam"}}), []
    run = Dispatcher(plan, world, clock=VirtualClock(), on_fault=lambda fault: "retry", observer=seen.append)
    result = run.rehearse()
    assert "it is not an activity" in result.reason and result.owed == ()
    assert "heat.end" in [each.event for each in seen if isinstance(each, records.Cancelled)]


@pytest.mark.parametrize("seconds", [1, 20])
def test_a_change_can_plan_for_a_failure_even_once_that_is_held(tmp_path, seconds):
    steps = {"pick": {"takes": [5, 9]}, "place": {"takes": 1, "after": "pick"}}
    world, clock, trace = Simulator(0, {"pick": {"fail": "slipped"}}), VirtualClock(), tmp_path / "run.jsonl"
    run = Dispatcher({"version": 1, "activities": steps}, world, clock=clock, on_fault="hold", trace=trace)
    handler = {"add": {"activities": {"sweep": {"takes": 2, "when": {"pick": "failed"}}}}}
    clock.call_at(seconds * SECOND, partial(run.propose, handler))
    result = run.rehearse()
    assert (result.outcome, result.not_taken, "sweep.end" in result.times) == ("ok", {"place": "pick failed"}, True)
    assert replay(trace).difference is None


@pytest.mark.parametrize("place", ["_must_wait", "_option_due"])
def test_a_bug_in_the_controls_leaves_nothing_on(monkeypatch, place):
    sent, clock, world = [], VirtualClock(), Simulator()
    monkeypatch.setattr(world, "send", sent.append)
    run = Dispatcher({"version": 1, "activities": {"heat": {"lasts": [50, 60]}}}, world, clock=clock)
    clock.call_at(SECOND, partial(monkeypatch.setattr, Supervisor, place, lambda *_: {}["bug"]))
    clock.call_at(2 * SECOND, partial(run.propose, {"drop": ["heat"]}))
    with pytest.raises(KeyError):
        run.rehearse()
    assert [each.event for each in sent if isinstance(each, messages.Cancel)] == ["heat.end"]


def test_a_change_cannot_branch_on_a_step_that_is_over_with_no_report():
    steps = {"ping": {"takes": [1, 2], "delay": "never"}, "wait": {"takes": 9}}
    run = Dispatcher({"version": 1, "activities": steps}, Simulator(), clock=(clock := VirtualClock()))
    branch, answers = {"add": {"activities": {"go": {"takes": 1, "when": {"ping": "done"}}}}}, []
    clock.call_at(5 * SECOND, lambda: answers.append(run.propose(branch)))
    assert "go.start" not in run.rehearse().times and "never reported" in answers[0].result(0).reason
