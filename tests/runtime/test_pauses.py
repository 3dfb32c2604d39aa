"""A pause holds starts and no stops. Each party lifts only its own, and an operator lifts any."""

import pytest

from dispatcher import SECOND, Dispatcher, PlanBuilder, VirtualClock, Worlds, records
from tests.runtime.test_five_rules import Absent, rehearse_in
from tests.support.plans import Seen
from tests.support.scripts import cancels, change, look, tell
from tests.support.worlds import Scripted


def cell():
    builder = PlanBuilder().agent("arm").agent("oven").activity("heat", agent="oven", lasts=(10, 12))
    return builder.activity("pick", agent="arm", lasts=1, start_after=5).build()


def say(verb, party):
    return tell(verb) if party == "operator" else {"type": verb} | ({} if party == "world" else {"agent": party})


@pytest.mark.parametrize("party", ["operator", "world", "arm"])
def test_a_heater_goes_off_on_time_in_a_pause(stage, party):
    result, _, seen = stage.play(cell(), (1, say("pause", party)), (100, say("resume", party)))
    assert result.ok and seen.dispatched() == {"heat.start": 0, "heat.end": 10, "pick.start": 100, "pick.end": 101}


def test_a_cancel_goes_in_a_pause(stage):
    _, _, seen = stage.play(cell(), (1, tell("pause")), (3, change({"drop": ["heat"]})), (100, tell("resume")))
    assert cancels(seen) == [("heat.end", 3)]


def test_a_stop_that_is_tied_to_a_start_goes_without_it(stage):
    builder = PlanBuilder().activity("heat", lasts=(10, 12)).activity("pick", lasts=1, after={"heat": (0, 0)})
    _, _, seen = stage.play(builder.build(), (1, tell("pause")), (100, tell("resume")))
    assert (seen.dispatched()["heat.end"], seen.dispatched()["pick.start"]) == (10, 100)


@pytest.mark.parametrize("crash", [False, True], ids=["", "across a crash"])
@pytest.mark.parametrize(
    ("first", "second", "picked"),
    [
        ("arm", "oven", 30),
        ("arm", "operator", 30),
        ("world", "operator", 30),
        ("world", "arm", 30),
        ("operator", "arm", 20),
    ],
)
def test_of_two_who_have_paused_the_first_to_resume_lifts_only_its_own_unless_it_is_an_operator(
    stage, first, second, picked, crash
):
    script = (
        (1, say("pause", first)),
        (2, say("pause", second)),
        (20, say("resume", first)),
        (30, say("resume", second)),
    )
    _, _, seen = stage.play_across_a_crash(15, cell(), *script) if crash else stage.play(cell(), *script)
    assert seen.dispatched()["pick.start"] == picked


def test_a_party_that_has_not_paused_lifts_nothing(stage):
    statuses = []
    script = (1, say("pause", "arm")), (9, say("resume", "oven")), (9, say("resume", "world")), (15, look(statuses))
    _, _, seen = stage.play(cell(), *script, (20, say("resume", "arm")))
    assert statuses[0].state == "paused" and seen.dispatched()["pick.start"] == 20


def test_each_of_two_worlds_lifts_only_its_own_pause():
    seen = Seen()
    arm = Scripted((1, say("pause", "world")), (20, say("resume", "world")))
    oven = Scripted((2, say("pause", "world")), (30, say("resume", "world")))
    Dispatcher(cell(), Worlds({"arm": arm, "oven": oven}), clock=VirtualClock(), observer=seen).rehearse()
    assert seen.dispatched()["pick.start"] == 30


def test_a_lost_start_is_not_repeated_in_a_pause():
    world = Absent(0, 1, (0.05, tell("pause")), (3, {"type": "hello", "agent": "oven"}), (40, tell("resume")))
    plan = PlanBuilder().agent("oven").activity("heat", agent="oven", lasts=(10, 12)).build()
    assert rehearse_in(world, plan).ok and world.arrived == {"heat.start": 40, "heat.end": 50}


def test_a_lost_stop_is_repeated_in_a_pause():
    world, seen = Absent(9, 11, (1, tell("pause")), (100, tell("resume"))), Seen()
    rehearse_in(world, cell(), observer=seen)
    assert 11 <= world.arrived["heat.end"] <= 12.1
    assert {each.event for each in seen.of(records.Resent) if each.t_ns < 100 * SECOND} == {"heat.end"}
