"""The smallest story of each fault that the random ones have found."""

import pytest

from dispatcher import PlanBuilder, audit, compile
from tests.stateful.judge import Judge
from tests.stateful.story import Story, Trouble
from tests.stateful.timeline import ns
from tests.stateful.trial import Trial


@pytest.fixture
def play(tmp_path):
    def play(builder, *troubles, seed=0, **settings):
        story = Story(compile(builder.build()), [*troubles], one_robot=True, seed=seed, **settings)
        trial = Trial(story, tmp_path / f"{len([*tmp_path.iterdir()])}.jsonl")
        assert Judge(trial).offences() == []
        return trial

    return play


def arm(acks=False, **keys):
    return PlanBuilder(**keys).agent("arm", acks=acks, delay=0)


def dose(builder):
    return builder.activity("dose", agent="arm", takes=(9, 9))


def test_a_stop_is_repeated_on_hello_in_a_world_that_confirms_nothing(play):
    plan = arm().activity("heat", agent="arm", lasts=2).constraint("origin", "later", min=9)
    assert not play(plan, Trouble("away", 1, 3), network="pipe").log.on


def test_a_start_that_was_refused_as_stale_meets_nothing(play):
    plan = dose(arm()).constraint("origin", "dose.start", min=1).constraint("origin", "dose.start", max=2)
    trial = play(plan, Trouble("pause", 0.5, 5))
    assert "dose.start" in trial.log.refused and not trial.result.met


def test_a_step_that_went_by_while_its_robot_was_away_meets_nothing(play):
    plan = arm().activity("heat", agent="arm", lasts=(1, 20), start_after=2).constraint("origin", "later", min=9)
    result = play(plan, Trouble("away", 1, 4), network="mqtt3").result
    assert "heat.start" not in result.times and result.undecidable


def test_a_robot_that_is_a_moment_late_still_gets_a_step_that_is_over(play):
    plan = arm().activity("flash", agent="arm", lasts=0).constraint("origin", "later", min=1)
    assert len(play(plan, Trouble("away", 0, 0.05), network="mqtt3").log.deeds["flash.start"]) == 1


def test_a_cancel_does_not_leave_the_run_waiting_for_its_start(play):
    plan = arm(acks=True).activity("flash", agent="arm", lasts=0, start_after=1, end_by=1)
    trial = play(plan.constraint("flash.start", "later", min=2), Trouble("freeze", 0.5, 2), on_fault="continue")
    assert "flash.start" in trial.log.refused and trial.log.deeds["later"]


@pytest.mark.parametrize("acts", range(1, 5))
def test_a_crash_as_a_late_command_arrives_does_not_lose_that_news(play, acts):
    plan = dose(arm()).constraint("dose.start", "later", min=2)
    trial = play(plan, Trouble("freeze", 0, 1), Trouble("kill", 0.9, 1, acts=acts), greeting=None)
    assert trial.result.ok and trial.log.time_of("later") >= ns(3)


@pytest.mark.parametrize("acts", range(1, 4))
def test_a_crash_as_a_reboot_is_told_does_not_start_a_step_again(play, acts):
    trial = play(dose(arm()), Trouble("reboot", 1, 1), Trouble("kill", 1.5, 1, acts=acts), seed=2)
    assert len(trial.log.deeds["dose.start"]) == 1 and not trial.result.ok


@pytest.mark.parametrize("kind", ["kill", "outage"])
@pytest.mark.parametrize("acks", [False, True])
def test_a_robot_that_rebooted_out_of_sight_is_not_started_again(play, kind, acks):
    trial = play(dose(arm(acks)), Trouble(kind, 1, 3), Trouble("reboot", 2, 0.5), on_fault="continue")
    assert len(trial.log.deeds["dose.start"]) == 1
    assert [fault.kind for fault in trial.result.faults] == ["failed"]


def test_a_chain_is_not_started_again_once_its_first_link_is_reported(play):
    plan = arm().link("go", "half", 1, 1).link("half", "done", 5, 5)
    assert len(play(plan, Trouble("reboot", 2, 1), greeting="hello").log.deeds["go"]) == 1


def test_a_reboot_fails_a_link_that_is_never_reported(play):
    trial = play(arm().link("go", "done", 5, 5, delay="never"), Trouble("reboot", 2, 1))
    assert [(fault.event, fault.kind) for fault in trial.result.faults] == [("done", "failed")]


def test_a_command_that_leaves_late_still_has_its_jitter_ahead(play):
    plan = arm(jitter=1).activity("heat", agent="arm", lasts=(4, 30))
    trials = [play(plan, Trouble("freeze", 0, 3), seed=seed, greeting=None) for seed in range(8)]
    assert min(each.log.time_of("heat.end") - each.log.time_of("heat.start") for each in trials) >= ns(4)


def test_an_ack_that_comes_after_a_failure_still_times_its_start(play):
    plan = PlanBuilder().agent("arm", acks=True, delay=0.5).activity("dose", agent="arm", takes=(9, 9), start_after=2)
    plan.constraint("origin", "later", min=9)
    trial = play(plan, Trouble("reboot", 1, 1.5), sessions=True, on_fault="continue")
    assert trial.result.times["dose.start"].latest_ns >= trial.log.time_of("dose.start") == ns(2.5)


def test_the_audit_is_not_ok_if_the_last_commands_were_not_confirmed(play):
    plan = arm().activity("drift", agent="arm", takes=(9, 9), delay="never")
    trial = play(plan, Trouble("outage", 2, 3), Trouble("freeze", 4, 70), greeting=None)
    lines = trial.trace.read_text().splitlines(keepends=True)
    trial.trace.write_text("".join(line for line in lines if not line.startswith('{"type":"finished"')))
    assert not audit(trial.trace).ok


def test_a_stop_is_not_forgotten_if_its_robot_goes_again_right_after_its_hello(play):
    plan = arm().activity("heat", agent="arm", lasts=9).activity("dose", agent="arm", takes=(9, 9))
    troubles = Trouble("outage", 1, 2), Trouble("cancel", 1.5), Trouble("away", 1, 0.5), Trouble("away", 2, 2)
    trial = play(plan, *troubles, greeting="hello")
    assert not trial.log.on


def test_a_resumed_run_does_not_repeat_a_plain_event_to_a_robot_that_has_rebooted(play):
    plan = arm().constraint("origin", "beep", min=1).constraint("origin", "later", min=9)
    assert len(play(plan, Trouble("reboot", 2, 1), Trouble("kill", 4, 1)).log.deeds["beep"]) == 1


def test_a_hello_on_resuming_does_not_send_an_end_before_its_start(play):
    plan = arm().activity("flash", agent="arm", lasts=0, start_after=2)
    trial = play(plan, Trouble("away", 1, 1.5), Trouble("kill", 1.9, 2, acts=1))
    assert trial.log.deeds["flash.start"]


def test_a_review_does_not_give_up_an_order_to_keep_a_window(play):
    plan = arm(acks=True).activity("move", agent="arm", takes=(4, 4), delay=(0, "inf"))
    trial = play(plan.activity("drill", agent="arm", lasts=1, after={"move": (0, 0)}), Trouble("freeze", 0, 0.7))
    assert trial.log.time_of("drill.start") >= trial.log.time_of("move.end")


def test_a_report_that_waited_in_a_stall_counts_before_the_hello_behind_it(play):
    plan = arm().activity("dose", agent="arm", takes=(2, 2)).constraint("origin", "later", min=9)
    trial = play(plan, Trouble("stall", 1, 4), Trouble("reboot", 3, 0.05), network="pipe", greeting="hello")
    assert len(trial.log.deeds["dose.start"]) == 1
