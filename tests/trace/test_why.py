"""`why` names what was binding. The campaign's judge reads each of these stories too."""

import json
from functools import partial

import pytest

import dispatcher
from dispatcher import SECOND, Dispatcher, VirtualClock
from sim import Simulator, simulate
from tests.campaign.judge import judged
from tests.campaign.story import Change, Order, Story, Trouble
from tests.campaign.written import plan, step
from tests.changes.stepping import proofs_off_the_loop

DOSE = {"dose": step(takes=(4, 4))}
CHAIN = DOSE | {"wipe": step(takes=(1, 1), after="dose")}
LIFTS = {name: step(takes=(3, 3), uses=["lift"]) for name in ("up", "down")}
LIFT = {"resources": {"lift": 1}, "order": {"lift": [["up", "down"]]}}
JAM = {"dose.end": "fail"}
LONG = {"dose.end": "overrun"}
LATER = {"dose": step(takes=(4, 4), start_after=10), "dry": step(takes=(4, 4), start_after=90)}
PROBE = {"probe": step(takes=(1, 1), outcomes=["wet", "dry"]), "bake": step(takes=(1, 1), when={"probe": ["wet"]})}


@pytest.mark.parametrize(
    ("story", "event", "cause", "words"),
    [
        (Story(plan(LIFTS, **LIFT)), "down.start", "up.end", "It waited for the lift: up had unit 1"),
        (
            Story(plan({"go": step(None, takes=(1, 4), manual="GO?"), "drill": step(takes=(1, 1), after="go")})),
            "drill.start",
            "go.end",
            "confirmed",
        ),
        (Story(plan(CHAIN), [Trouble("pause", 1, 9)]), "wipe.start", "dose.end", "paused"),
        (
            Story(plan({"dose": step(takes=(4, 4), retry={"max": 1, "wait": 7})}), mishaps=JAM),
            "dose@2.start",
            "dose.end",
            "retry",
        ),
        (Story(plan(CHAIN), mishaps=JAM), "wipe.start", "dose.end", "aborted"),
        (
            Story(plan(CHAIN), orders=[Order("confirm", 9, "dose")], mishaps=JAM, on_fault="hold"),
            "wipe.start",
            "dose.end",
            "a decision on the failure of dose until 9 s",
        ),
        (
            Story(
                plan(CHAIN),
                orders=[Order("confirm", 9, "dose")],
                durations={"dose.end": 60},
                mishaps=LONG,
                on_fault="hold",
            ),
            "wipe.start",
            "dose.end",
            "confirmed it",
        ),
        (
            Story(plan(LATER), [Trouble("pause", 1, 39)], changes=[Change(30, {"drop": ["dry"]})]),
            "dose.start",
            "origin",
            "paused. Its other waits were over by 10 s.",
        ),
        (Story(plan(CHAIN), orders=[Order("skip", 1, "dose")]), "wipe.start", "dose.end", "skip"),
        (Story(plan(PROBE), outcomes={"probe.end": "dry"}), "bake.start", "probe.end", "dry"),
    ],
    ids=[
        "a unit",
        "a person",
        "a pause",
        "a retry's wait",
        "a jam",
        "a held step",
        "an overdue step",
        "a change in a pause",
        "a skip",
        "a branch",
    ],
)
def test_a_step_leads_to_what_it_waited_for(tmp_path, story, event, cause, words):
    verdict = judged(story, tmp_path)
    assert verdict.faults == []
    own, next_one, *_ = dispatcher.why(verdict.trial.trace, event)
    assert next_one.event == cause and words in " ".join(own.lines)


def test_a_failure_that_a_retry_made_good_is_not_blamed(tmp_path):
    steps = {
        "pick": {"takes": [10, 20], "retry": 1},
        "label": {"takes": [60, 90]},
        "pack": {"takes": [10, 20], "after": ["pick", "label"]},
    }
    world = Simulator(0, {"pick": {"fail": "slipped"}, "label": {"duration": 70, "fail": "jam"}})
    simulate({"version": 1, "activities": steps}, world, trace=tmp_path / "t")
    own, cause, *_ = dispatcher.why(tmp_path / "t", "pack.start")
    assert cause.event == "label.end" and "pick" not in " ".join(own.lines)


def test_a_report_that_was_awaited_is_not_said_to_be_assumed(tmp_path):
    steps = {"pick": {"takes": [10, 20], "delay": [0, 9], "confirmed": True}, "lift": {"takes": 5, "after": "pick"}}
    world = Simulator(0, {"pick": {"duration": 19, "delay": 8}})
    simulate({"version": 1, "eager": True, "activities": steps}, world, trace=tmp_path / "t")
    assert (
        "due at 27 s, as soon as the report of pick.end came"
        in dispatcher.why(tmp_path / "t", "lift.start")[0].lines[1]
    )


def test_a_job_that_moved_to_another_member_is_not_said_to_have_the_first(tmp_path):
    steps = {"pick": {"agent": "fleet", "takes": 10}, "drop": {"agent": "fleet", "takes": 10, "after": "pick"}}
    fleet = {
        "version": 1,
        "pools": {"fleet": ["left", "right"]},
        "recipes": {"order": {"activities": steps, "holds": [{"resource": "fleet", "from": "pick", "to": "drop"}]}},
        "jobs": {"o": {"recipe": "order", "count": 4}},
    }
    world = Simulator(0, {"o1.pick": {"fail": "jam"}})
    result = simulate(fleet, world, trace=tmp_path / "t", on_fault="hold", patience=200)
    jammed = result.agents["o1.pick"]
    for job in ("o2", "o3", "o4"):
        assert result.agents[f"{job}.pick"] != jammed
        lines = dispatcher.why(tmp_path / "t", f"{job}.pick.start")[0].lines
        assert not any(line.startswith("It had") and jammed in line for line in lines)


def test_perfetto_gets_no_time_before_the_origin(cli, tmp_path):
    trace = judged(Story(plan(CHAIN), [Trouble("pause", 1, 9)]), tmp_path).trial.trace
    lines = [json.loads(line) for line in trace.read_text().splitlines()]
    pause = next(each for each in lines if each["type"] == "paused")
    lines.insert(2, lines.pop(lines.index(pause)) | {"t_ns": -5 * dispatcher.SECOND, "step": 0})
    (tmp_path / "early.jsonl").write_text("".join(f"{json.dumps(each)}\n" for each in lines))
    assert cli("trace", "export", "early.jsonl", "-o", "p.json").returncode == 0
    events = json.loads((tmp_path / "p.json").read_text())["traceEvents"]
    assert [each["ts"] for each in events if "paused" in each["name"]] == [0]


def test_a_new_step_that_waits_for_the_horizon_of_a_proof_says_so(tmp_path):
    clock = VirtualClock()
    steps = {"version": 1, "activities": {"long": {"takes": [60, 60]}}}
    run = Dispatcher(steps, Simulator(), clock=clock, trace=tmp_path / "t")
    for seconds, name in ((1, "first"), (20, "second")):
        clock.call_at(seconds * SECOND, partial(run.propose, {"add": {"activities": {name: {"takes": [1, 1]}}}}))
    with proofs_off_the_loop(clock, lambda: 2 * SECOND if clock.now_ns() < 20 * SECOND else 1):  # slow, then quick
        run.rehearse()
    lines = dispatcher.why(tmp_path / "t", "second")[0].lines
    assert "the time that the run had allowed for its proof" in lines[2] and "as soon as" not in lines[1]
