"""The one answer of a run: ok, failed or in doubt, the same wherever it is asked for."""

import asyncio
import json
import os
import pathlib

import numpy as np
import pytest

from dispatcher import SECOND, Actions, Dispatcher, PlanBuilder, Stdio, VirtualClock, Worlds, audit, records
from dispatcher.worlds import pipes
from sim import Campaign, Simulator, simulate
from tests.support.campaign import LateClock
from tests.support.plans import Seen
from tests.support.worlds import Scripted, fail, observe, play, stall

STEPS = {"pick": {"takes": [5, 10], "end_by": 20}, "place": {"takes": 1, "after": "pick"}}
PICK = {"version": 1, "activities": {**STEPS, "beep": {"takes": 1, "delay": "never"}}}
ENDLESS = {"beep": {"duration": "inf"}}
JAM = {"pick": {"duration": 6, "fail": "jammed"}}


def pick_and_place(**keys):
    return PlanBuilder().activity("pick", takes=(5, 10), **keys).activity("place", takes=(0, 5), after="pick").build()


def tell(*order):
    return lambda port: port.tell(*order)


def act(plan, functions, **options):
    return asyncio.run(Dispatcher(plan, Actions(functions), clock=VirtualClock(), **options).run())


@pytest.mark.parametrize(
    ("scenario", "flags", "outcome", "status"),
    [
        ({}, [], "ok", 0),
        (JAM, [], "failed", 1),
        (JAM, ["--on-fault", "skip"], "failed", 1),
        (JAM, ["--on-fault", "continue"], "failed", 1),
        ({"pick": {"duration": 25}}, ["--on-fault", "continue"], "failed", 1),
        ({"pick": {"duration": 12}}, ["--on-fault", "continue"], "ok", 0),
        (ENDLESS, [], "in doubt", 3),
    ],
    ids=["plain", "aborted", "skipped", "went on", "broke", "overran and broke nothing", "never seen to end"],
)
def test_every_command_gives_the_same_answer(cli, tmp_path, scenario, flags, outcome, status):
    (tmp_path / "plan.json").write_text(json.dumps(PICK))
    (tmp_path / "day.jsonl").write_text(json.dumps(scenario))
    given = "plan.json", "--scenarios", "day.jsonl", *flags, "--json"
    for command in (
        ("simulate", *given, "--trace", "t.jsonl"),
        ("trace", "audit", "t.jsonl", "--json"),
        *[("run", *given, "--speed", 1000, "--tolerance", "1 h")] * (scenario in ({}, JAM)),
    ):
        done = cli(*command)
        answer = json.loads(done.stdout)
        assert (done.returncode, answer["outcome"], answer["ok"]) == (status, outcome, outcome == "ok"), command
        assert answer["simulated"] is True
    assert json.loads(cli("status", "t.jsonl", "--json").stdout)["outcome"] == outcome
    assert f"{outcome.upper()} in simulation at" in cli("trace", "audit", "t.jsonl").stdout
    cli("trace", "report", "t.jsonl")
    assert f"{outcome.upper()} in simulation: " in (tmp_path / "t.html").read_text()


def test_a_campaign_gives_its_worst(cli, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(PICK))
    outcomes = [Campaign("plan.json", scenarios=each).run(3).outcome for each in ([{}], [{}, ENDLESS], [ENDLESS, JAM])]
    assert outcomes == ["ok", "in doubt", "failed"]
    (tmp_path / "days.jsonl").write_text(f"{{}}\n{json.dumps(ENDLESS)}\n")
    done = cli("simulate", "plan.json", "--scenarios", "days.jsonl", "--trace", "worst.jsonl")
    assert done.returncode == 3 and "1 ended in doubt" in done.stdout and "--seed 1" in done.stdout
    assert audit("worst.jsonl").outcome == "in doubt"


@pytest.mark.parametrize(
    ("scenario", "policy", "last", "outcome"),
    [
        ({}, "abort", "dispatched", "in doubt"),
        ({}, "abort", "stopped", "in doubt"),
        (JAM, "hold", "fault", "in doubt"),
        (JAM, "continue", "fault", "failed"),
        (JAM, "abort", "stopped", "failed"),
    ],
)
def test_a_trace_that_is_cut_short_is_in_doubt_unless_it_has_failed_for_good(tmp_path, scenario, policy, last, outcome):
    path = tmp_path / "t.jsonl"
    simulate(pick_and_place(), Simulator(scenario=scenario), trace=path, on_fault=policy)
    lines = path.read_text().splitlines(keepends=True)
    cut = next(place for place, line in enumerate(lines) if json.loads(line)["type"] == last)
    path.write_text("".join(lines[: cut + 1]))
    assert audit(path).outcome == outcome


def test_a_failure_that_no_constraint_touches_still_fails_the_run():
    plan = PlanBuilder().activity("pick", takes=(5, 10)).build()
    result = play(plan, (6, fail("pick.end")), on_fault="continue")[0]
    assert (result.outcome, result.blame, result.reason) == ("failed", "world", "'pick.end' failed: jammed")


def test_a_retry_makes_a_failure_good():
    script = (6, fail("pick.end")), (12, observe("pick@2.end")), (13, observe("place.end"))
    result = play(pick_and_place(retry=1), *script)[0]
    assert result.outcome == "ok" and len(result.faults) == 1


def test_a_change_that_drops_a_failed_step_makes_it_good():
    script = (6, fail("pick.end")), (7, lambda port: port.propose({"drop": ["pick"]})), (8, observe("place.end"))
    assert play(pick_and_place(), *script, on_fault="hold")[0].outcome == "ok"


@pytest.mark.parametrize("trouble", [[(6, fail("pick.end"))], []], ids=["failed", "overdue"])
@pytest.mark.parametrize(("at", "outcome"), [(15, "ok"), (30, "in doubt")])
def test_a_person_makes_a_fault_good_but_does_not_say_when_the_step_ended(trouble, at, outcome):
    script = *trouble, (at, tell("confirm", "pick")), (at + 1, observe("place.end"))
    result = play(pick_and_place(end_by=20), *script, on_fault="hold")[0]
    assert result.outcome == outcome and result.times["pick.end"] == (0, at * SECOND)


def test_an_undecidable_constraint_is_a_doubt():
    plan = PlanBuilder().activity("pick", takes=(5, 10)).activity("place", takes=0, after={"pick": (0, 6)}).build()
    result = play(plan, (6, stall(9)), (7, observe("pick.end")), (16, observe("place.end")), patience=9)[0]
    assert (result.outcome, result.blame) == ("in doubt", None)
    assert result.reason == "the constraint from 'pick.end' to 'place.start' is undecidable"


def test_an_ack_says_which_copy_of_a_command_took_effect():
    plan = PlanBuilder().activity("heat", agent="r", lasts=(20, 21)).build()

    def outcome(**stamp):
        ack = 0, {"type": "ack", "event": "heat.start", **stamp}
        script = (0.5, lambda port: port.disconnected("cut")), (2, lambda port: port.reconnected(["heat.start"]))
        return play(plan, ack, *script)[0].outcome

    assert (outcome(), outcome(at=0)) == ("in doubt", "failed")


class Broker(Scripted):
    """Somebody listens to every command."""

    confirms_delivery = relayed = True

    def send(self, message):
        super().send(message)
        if event := self.heard[-1].get("event"):
            self.port.delivered(event, self.heard[-1]["type"] == "cancel")


@pytest.mark.parametrize("heat", [{"lasts": (1, 2)}, {"takes": (1, 2), "delay": "never"}], ids=["timed", "unreported"])
@pytest.mark.parametrize(
    ("sign", "outcome"),
    [
        (None, "in doubt"),
        ({"type": "hello", "agent": "arm"}, "in doubt"),
        ({"type": "hello", "agent": "oven"}, "ok"),
        ({"type": "hello"}, "ok"),
        ({"type": "ack", "event": "heat.start"}, "ok"),
        ({"type": "progress", "event": "heat.end", "fraction": 0.5}, "ok"),
    ],
)
def test_a_brokers_receipt_counts_only_if_the_agent_has_given_a_sign(heat, sign, outcome):
    plan = PlanBuilder().activity("heat", agent="oven", **heat).activity("pick", agent="arm", takes=(0, 1))
    world = Broker((0.5, observe("pick.end")), *[(0, sign)] * bool(sign))
    result = Dispatcher(plan.activity("rest", lasts=1).build(), world, clock=VirtualClock()).rehearse()
    assert result.outcome == outcome and (result.ok or "the agent 'oven' never sent" in result.reason)
    assert len(result.undecidable) == (outcome == "in doubt" and "lasts" in heat)


def test_a_stop_that_the_broker_held_up_is_not_ok():
    class Frozen(Broker):
        def send(self, message):
            if getattr(message, "event", None) == "pump.end":
                return self.port.clock.call_at(4 * SECOND, lambda: Broker.send(self, message))
            super().send(message)

    plan = PlanBuilder().activity("pump", agent="p", lasts=(1, 1.5)).activity("rest", lasts=6).build()
    result = Dispatcher(plan, Frozen((0, {"type": "hello"})), clock=VirtualClock()).rehearse()
    assert result.outcome == "in doubt" and "'pump.end' is undecidable" in result.reason


@pytest.mark.parametrize("delay", ["never", (0, "inf")])
@pytest.mark.parametrize(("seconds", "status"), [(1, "met"), (2, "met"), (5, "broken")])
def test_a_step_without_a_promised_report_is_not_over_before_its_function(delay, seconds, status):
    async def flash(context):
        await context.port.clock.sleep(seconds)
        return 7

    plan = PlanBuilder().activity("flash", takes=(1, 2), delay=delay, end_by=3).activity("rest", lasts=9).build()
    result = act(plan, {"flash": flash})
    assert result.verdicts[0].status == status and result.values == {"flash": 7}


def test_a_function_that_blocks_the_loop_is_not_taken_to_have_kept_its_bounds():
    async def crunch(context):
        context.port.clock.advance(4 * SECOND)

    plan = PlanBuilder().activity("crunch", takes=(0, 0.5), end_by=2).build()
    assert not act(plan, {"crunch": crunch}).met


def test_a_function_that_goes_on_after_a_person_confirmed_it_is_not_taken_to_have_ended():
    async def measure(context):
        context.port.clock.call_at(SECOND, lambda: context.port.tell("confirm", "measure"))
        await context.port.clock.sleep(4)
        return 7

    plan = PlanBuilder().activity("measure", takes=(0, 9)).activity("rest", lasts=9, after="measure").build()
    result = act(plan, {"measure": measure})
    assert result.outcome == "in doubt" and result.values == {"measure": 7}


def test_a_person_cannot_confirm_a_step_whose_result_is_needed():
    plan = PlanBuilder().activity("read", takes=(0, 9)).activity("dose", takes=1, inputs={"amount": "read"}).build()
    answers = []
    script = (1, fail("read.end")), (2, lambda port: answers.append(port.tell("confirm", "read")))
    world = play(plan, *script, on_fault="hold")[1]
    assert "gives its result to 'dose'" in answers[0].result().reason and "dose.start" not in world.events("dispatch")


def test_dropping_a_step_whose_function_has_not_begun_is_no_fault():
    async def decide(context):
        await context.amend({"drop": ["extra"]})

    async def extra():
        raise AssertionError("it was dropped")

    plan = PlanBuilder().activity("decide", takes=(0, 9)).activity("extra", takes=(0, 9)).build()
    assert act(plan, {"decide": decide, "extra": extra}).outcome == "ok"


@pytest.mark.parametrize(("is_read", "outcome"), [(True, "ok"), (False, "in doubt")])
async def test_commands_that_stay_in_a_pipe_have_not_arrived(monkeypatch, is_read, outcome):
    monkeypatch.setattr(pipes, "_STUCK_SECONDS", 0.1)
    (news, unused), (theirs, commands) = os.pipe(), os.pipe()
    plan = PlanBuilder().activity("light", agent="lamp", lasts=(0.01, 60)).build()

    def read(record):
        if is_read and isinstance(record, records.Stopped):
            os.read(theirs, 10)

    result = await Dispatcher(plan, Stdio(news, commands), observer=read).run()
    for file in (news, unused, theirs, commands):
        os.close(file)
    assert (result.outcome, len(result.met)) == (outcome, is_read)


def test_a_function_that_the_end_of_the_run_cuts_short_is_a_doubt():
    plan = PlanBuilder().event("flash").build()
    world = Actions({"flash": asyncio.Event().wait}, stop_timeout=0.01)
    result = asyncio.run(Dispatcher(plan, world, clock=VirtualClock()).run())
    assert result.outcome == "in doubt" and "'flash' had not returned" in result.reason


@pytest.mark.parametrize(("longer", "outcome"), [(0, "ok"), (0.4, "ok"), (3.5, "in doubt")])
def test_a_timed_function_may_be_on_until_it_returns(longer, outcome):
    async def pump(context):
        await context.port.clock.sleep(1 + longer)

    plan = PlanBuilder().activity("pump", lasts=(1, 1.5)).activity("rest", lasts=9).build()
    assert act(plan, {"pump": pump}).outcome == outcome


# The tolerance.


def exposure(ends_at, plan=None, **options):
    plan = plan or PlanBuilder().activity("expose", takes=(0.005, 0.02), end_by=0.025).build()
    return play(plan, (ends_at, observe("expose.end")), **options)[0]


def test_the_default_tolerance_excuses_a_quarter_of_a_bound_at_most():
    assert [exposure(at).outcome for at in (0.02, 0.031, 0.032, 0.07)] == ["ok", "ok", "failed", "failed"]
    assert exposure(0.07, tolerance=0.1).outcome == "ok"
    long = PlanBuilder().activity("expose", takes=(5, 20), end_by=20).build()
    assert [exposure(at, long, on_fault="continue").outcome for at in (20.09, 20.11)] == ["ok", "failed"]


def test_a_faster_run_does_not_excuse_more():
    plan = PlanBuilder().activity("expose", takes=(5, 10), end_by=10).build()
    assert exposure(20, plan, speed=1000).outcome == "failed"


@pytest.mark.parametrize(("longest", "outcome"), [(0.02, "failed"), (20, "ok")])
def test_a_plain_order_is_set_beside_its_steps(longest, outcome):
    plan = PlanBuilder().activity("expose", takes=(0, longest), delay=(0, 0.001), timestamped=True)
    plan = plan.activity("move", lasts=5, after="expose", start_after=longest).build()
    late = longest + 0.05
    assert play(plan, (late, observe("expose.end", at=late)))[0].outcome == outcome


def test_a_command_that_left_late_counts_against_a_short_bound():
    class Slow(Scripted):
        def send(self, message):
            if getattr(message, "event", None) == "flash.end":
                self.port.clock.advance(SECOND // 25)
            super().send(message)

    plan = PlanBuilder().activity("flash", agent="lamp", lasts=0.02).build()
    assert not Dispatcher(plan, Slow(), clock=VirtualClock()).rehearse().met


@pytest.mark.parametrize("is_added", [False, True])
def test_lateness_is_not_made_up_out_of_a_short_gap(is_added):
    steps = {"a": {"lasts": 1, "start_after": 1, "end_by": 2}, "b": {"lasts": 1, "after": {"a": [0.04, 9]}}}
    plan = PlanBuilder().activity("a", **steps["a"])
    script = [(0.5, lambda port: port.propose({"add": {"activities": {"b": steps["b"]}}}))] * is_added
    plan = plan if is_added else plan.activity("b", **steps["b"])
    lateness = iter([0] * (1 + is_added) + [0, 3 * SECOND // 100])
    result, _, seen = play(plan.build(), *script, clock=LateClock(lambda: next(lateness, 0)))
    times = seen.dispatched()
    assert times["a.end"] == 2.03 and times["b.start"] - times["a.end"] >= 0.03 and result.ok


# Results.


def results_of(value, **keys):
    plan = PlanBuilder().activity("read", takes=(0, 5), retry=2).activity("judge", takes=(0, 5), **keys).build()
    calls = []

    async def read():
        calls.append("read")
        return value

    async def judge(**inputs):
        calls.append(inputs)

    return act(plan, {"read": read, "judge": judge}), calls


def test_a_result_keeps_paths_and_never_turns_a_number_into_text():
    value = {"photo": pathlib.Path("a.png"), "od": np.array([0.5, np.nan, -np.inf])}
    result, calls = results_of(value, inputs={"got": "read"})
    assert result.ok and calls[1]["got"] == result.values["read"] == {"photo": "a.png", "od": [0.5, None, None]}


@pytest.mark.parametrize(
    ("value", "cause"), [(list(range(20_000)), "64 KB"), (object(), "is not JSON data"), ({1: 1, "1": 2}, "two keys")]
)
def test_a_result_that_cannot_be_kept_is_named_and_its_step_is_not_done_again(value, cause):
    result, _ = results_of(value)
    assert result.outcome == "in doubt" and cause in result.lost["read"] and "'read'" in result.reason
    result, calls = results_of(value, inputs={"got": "read"})
    assert result.outcome == "failed" and calls == ["read"]


def test_the_result_of_a_timed_function_is_kept():
    async def record(context):
        await context.until_end()
        return "take-1.wav"

    assert act(PlanBuilder().activity("record", lasts=3).build(), {"record": record}).values == {"record": "take-1.wav"}


# Rehearsals.


def test_a_run_with_one_simulated_agent_says_so_and_a_real_one_does_not():
    plan = PlanBuilder().activity("a", agent="left", lasts=1).activity("b", agent="right", lasts=1).build()
    mixed = Dispatcher(plan, Worlds({"left": Simulator()}, Scripted()), clock=VirtualClock()).rehearse()
    assert mixed.simulated and "in simulation" in repr(mixed)
    assert not play(plan)[0].simulated
    assert play(plan, (0, {"type": "hello", "agent": "left", "simulated": True}))[0].simulated


def test_all_that_is_made_from_a_rehearsal_says_that_it_was_one(cli, tmp_path):
    seen = Seen()
    simulate(pick_and_place(), trace=tmp_path / "t.jsonl", observer=seen)
    assert seen.of(records.Header)[0].seed == 0
    for command in (("trace", "show"), ("status",)):
        assert "simulat" in cli(*command, "t.jsonl").stdout, command
    assert json.loads(cli("status", "t.jsonl", "--json").stdout)["simulated"] is True
    assert "This run was simulated" in cli("trace", "why", "t.jsonl", "place").stdout
    cli("trace", "export", "t.jsonl", "-o", "t.csv")
    cli("trace", "export", "t.jsonl", "-o", "t.json")
    assert (tmp_path / "t.csv").read_text().splitlines()[-1].endswith(",true")
    assert "in simulation" in (tmp_path / "t.json").read_text()
