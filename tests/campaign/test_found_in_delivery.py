"""The smallest story of each fault of delivery that random ones have found."""

from functools import partial

import pytest

from dispatcher import audit
from tests.campaign.story import Order, Trouble
from tests.campaign.timeline import ns
from tests.campaign.written import ACKS, SLOW_ACKS, plan, step

DOSE = {"dose": step(takes=(9, 9))}
LATER = ("origin", "later", 9, None)


@pytest.fixture
def play(play):
    return partial(play, one_robot=True)


def test_a_stop_is_repeated_on_hello_in_a_world_that_confirms_nothing(play):
    assert not play(plan({"heat": step(lasts=2)}, LATER), Trouble("away", 1, 3), network="pipe").log.on


def test_a_start_that_was_refused_as_stale_meets_nothing(play):
    trial = play(
        plan(DOSE, ("origin", "dose.start", 1, None), ("origin", "dose.start", None, 2)), Trouble("pause", 0.5, 5)
    )
    assert "dose.start" in trial.log.refused and not trial.result.met


def test_a_step_that_went_by_while_its_robot_was_away_meets_nothing(play):
    result = play(
        plan({"heat": step(lasts=(1, 20), start_after=2)}, LATER), Trouble("away", 1, 4), network="mqtt3"
    ).result
    assert "heat.start" not in result.times and result.undecidable


def test_a_robot_that_is_a_moment_late_still_gets_a_step_that_is_over(play):
    flash = plan({"flash": step(lasts=0)}, ("origin", "later", 1, None))
    assert len(play(flash, Trouble("away", 0, 0.05), network="mqtt3").log.deeds["flash.start"]) == 1


def test_a_cancel_does_not_leave_the_run_waiting_for_its_start(play):
    flash = plan({"flash": step(lasts=0, start_after=1, end_by=1)}, ("flash.start", "later", 2, None), arm=ACKS)
    trial = play(flash, Trouble("freeze", 0.5, 2), on_fault="continue")
    assert "flash.start" in trial.log.refused and trial.log.deeds["later"]


@pytest.mark.parametrize("tears", [False, True])
@pytest.mark.parametrize("acts", range(1, 5))
def test_a_crash_as_a_late_command_arrives_does_not_lose_that_news(play, acts, tears):
    troubles = Trouble("freeze", 0, 1), Trouble("kill", 0.9, 1, acts=acts, tears=tears)
    trial = play(plan(DOSE, ("dose.start", "later", 2, None)), *troubles, greeting=None)
    assert trial.result.ok and trial.log.time_of("later") >= ns(3)


@pytest.mark.parametrize("acts", range(1, 4))
def test_a_crash_as_a_reboot_is_told_does_not_start_a_step_again(play, acts):
    trial = play(plan(DOSE), Trouble("reboot", 1, 1), Trouble("kill", 1.5, 1, acts=acts))
    assert len(trial.log.deeds["dose.start"]) == 1 and not trial.result.ok


@pytest.mark.parametrize("kind", ["kill", "outage"])
@pytest.mark.parametrize("acks", [False, True])
def test_a_robot_that_rebooted_out_of_sight_is_not_started_again(play, kind, acks):
    trial = play(plan(DOSE, arm={"acks": acks}), Trouble(kind, 1, 3), Trouble("reboot", 2, 0.5), on_fault="continue")
    assert len(trial.log.deeds["dose.start"]) == 1
    assert [fault.kind for fault in trial.result.faults] == ["failed"]


def test_a_chain_is_not_started_again_once_its_first_link_is_reported(play):
    chain = plan(links=[("go", "half", 1, 1), ("half", "done", 5, 5)])
    assert len(play(chain, Trouble("reboot", 2, 1), greeting="hello").log.deeds["go"]) == 1


def test_a_reboot_fails_a_link_that_is_never_reported(play):
    trial = play(plan(links=[("go", "done", 5, 5, {"delay": "never"})]), Trouble("reboot", 2, 1))
    assert [(fault.event, fault.kind) for fault in trial.result.faults] == [("done", "failed")]


def test_a_command_that_leaves_late_still_has_its_jitter_ahead(play):
    heat = plan({"heat": step(lasts=(4, 30))}, jitter=1)
    trials = [play(heat, Trouble("freeze", 0, 3), seed=seed, greeting=None) for seed in range(8)]
    assert min(each.log.time_of("heat.end") - each.log.time_of("heat.start") for each in trials) >= ns(4)


def test_an_ack_that_comes_after_a_failure_still_times_its_start(play):
    dose = plan({"dose": step(takes=(9, 9), start_after=2)}, LATER, arm=SLOW_ACKS)
    trial = play(dose, Trouble("reboot", 1, 1.5), sessions=True, on_fault="continue")
    assert trial.result.times["dose.start"].latest_ns >= trial.log.time_of("dose.start") == ns(2.5)


def test_the_audit_is_not_ok_if_the_last_commands_were_not_confirmed(play):
    drift = plan({"drift": step(takes=(9, 9), delay="never")})
    trial = play(drift, Trouble("outage", 2, 3), Trouble("freeze", 4, 70), greeting=None)
    lines = trial.trace.read_text().splitlines(keepends=True)
    trial.trace.write_text("".join(line for line in lines if not line.startswith('{"type":"finished"')))
    assert not audit(trial.trace).ok


def test_a_stop_is_not_forgotten_if_its_robot_goes_again_right_after_its_hello(play):
    troubles = Trouble("outage", 1, 2), Trouble("away", 1, 0.5), Trouble("away", 2, 2)
    trial = play(plan({"heat": step(lasts=9)} | DOSE), *troubles, orders=[Order("cancel", 1.5)], greeting="hello")
    assert not trial.log.on


def test_a_resumed_run_does_not_repeat_a_plain_event_to_a_robot_that_has_rebooted(play):
    trial = play(plan({}, ("origin", "beep", 1, None), LATER), Trouble("reboot", 2, 1), Trouble("kill", 4, 1))
    assert len(trial.log.deeds["beep"]) == 1


def test_a_hello_on_resuming_does_not_send_an_end_before_its_start(play):
    trial = play(
        plan({"flash": step(lasts=0, start_after=2)}), Trouble("away", 1, 1.5), Trouble("kill", 1.9, 2, acts=1)
    )
    assert trial.log.deeds["flash.start"]


def test_a_review_does_not_give_up_an_order_to_keep_a_window(play):
    steps = {"move": step(takes=(4, 4), delay=(0, "inf")), "drill": step(lasts=1, after={"move": (0, 0)})}
    trial = play(plan(steps, arm=ACKS), Trouble("freeze", 0, 0.7))
    assert trial.log.time_of("drill.start") >= trial.log.time_of("move.end")


def test_a_report_that_waited_in_a_stall_counts_before_the_hello_behind_it(play):
    troubles = Trouble("stall", 1, 4), Trouble("reboot", 3, 0.05)
    trial = play(plan({"dose": step(takes=(2, 2))}, LATER), *troubles, network="pipe", greeting="hello")
    assert len(trial.log.deeds["dose.start"]) == 1


def test_a_late_receipt_for_an_end_is_noticed_before_the_step_has_had_its_time_to_stop(play):
    steps = {"heat": step("oven", lasts=(2, 9)), "unload": step(takes=(1, 1), delay=0, after="heat")}
    trial = play(plan(steps, oven={"stops_in": 1.5}), Trouble("freeze", 1, 5), on_fault="hold")
    assert trial.log.time_of("unload.start") >= trial.log.time_of("heat.end") >= 6_000_000_000
