"""Every world in every trouble that it can have. `judged` applies the five rules; the rest says how each run ends."""

import asyncio
import signal
from itertools import takewhile

from tests.conformance.script import FOR_GOOD
from tests.conformance.trial import in_worlds

WHOLE = {"heat": ["on", "stopped"], "fan": ["on", "stopped"], "dose": ["on", "done"], "rinse": ["on", "done"]}
FIRST_STEPS = "heat", "fan", "dose"


@in_worlds()
async def test_a_normal_run(trial):
    await trial.start(acks=False)
    claims = await trial.judged()
    assert claims["ok"] and not claims["faults"] and "broken" not in claims["verdicts"], claims
    assert trial.logbook.story() == WHOLE


@in_worlds()
async def test_an_abort_stops_everything_and_starts_nothing(trial):
    await trial.start(dose_seconds=30)
    await trial.until("on", *FIRST_STEPS)
    trial.process.send_signal(signal.SIGTERM)
    claims = await trial.judged()
    assert (claims["ok"], claims["blame"]) == (False, "operator")
    assert trial.logbook.story() == {name: ["on", "stopped"] for name in FIRST_STEPS}


@in_worlds()
async def test_a_pause_holds_starts_and_no_stop(trial):
    await trial.start(rinse_gap=1)
    await trial.until("heard", "fan.start", "heat.start", "dose.start")
    trial.process.send_signal(signal.SIGUSR1)
    await trial.until("stopped", "fan", "heat")
    await asyncio.sleep(1.3)
    assert "rinse" not in trial.logbook.story()
    trial.process.send_signal(signal.SIGUSR2)
    claims = await trial.judged()
    assert claims["ok"] and not claims["faults"] and "broken" not in claims["verdicts"], claims
    assert trial.logbook.story() == WHOLE


@in_worlds()
async def test_a_failure_stops_the_rest(trial):
    await trial.start(dose_fault="the valve stuck")
    claims = await trial.judged()
    assert (claims["ok"], claims["blame"]) == (False, "world")
    assert trial.rig.words_for("the valve stuck") in claims["reason"]
    assert trial.logbook.story() == {"heat": ["on", "stopped"], "fan": ["on", "stopped"], "dose": ["on", "failed"]}


@in_worlds()
async def test_a_planned_failure_takes_its_branch_and_an_abort_does_what_is_owed(trial):
    await trial.start(dose_fault="the valve stuck", plans_for_trouble=True)
    await trial.until("on", "flush")
    await trial.until("stopped", "heat", "fan")
    trial.process.send_signal(signal.SIGTERM)
    claims = await trial.judged()
    assert (claims["blame"], claims["faults"]) == ("operator", [])
    assert claims["not_taken"] == {"rinse": "dose failed", "seal": "dose failed"}
    trouble = {"dose": ["on", "failed"], "flush": ["on", "stopped"], "drain": ["on", "done"]}
    assert trial.logbook.story() == {"heat": ["on", "stopped"], "fan": ["on", "stopped"]} | trouble
    assert trial.logbook.times("flush", "stopped") <= trial.logbook.times("drain", "on")


@in_worlds()
async def test_a_late_robots_steps_get_their_whole_time(trial):
    await trial.start(late_seconds=0.7)
    claims = await trial.judged()
    assert claims["blame"] is None and (claims["ok"] or not trial.rig.acks_say_when), claims
    assert trial.logbook.story() == WHOLE


@in_worlds(lambda rig: not rig.dies_with_the_dispatcher)
async def test_a_run_goes_on_after_kill_9(trial):
    await trial.start(dose_seconds=0.5)
    await trial.until("on", *FIRST_STEPS)
    await trial.kill()
    await asyncio.sleep(0.3)  # the dose ends while nobody listens
    await trial.launch()
    claims = await trial.judged()
    assert claims["blame"] is None and (claims["ok"] or not trial.rig.acks_say_when), claims
    assert trial.logbook.story() == WHOLE


@in_worlds(lambda rig: rig.can_reboot)
async def test_a_step_whose_record_a_power_cut_has_lost_is_not_done_again(trial):
    await trial.start(rinse_gap=0.3)
    await trial.until("on", "rinse")
    await trial.kill()
    trace = trial.folder / "trace.jsonl"
    lines = trace.read_text().splitlines(keepends=True)
    kept = takewhile(lambda line: not ('"dispatched"' in line and '"event":"rinse.start"' in line), lines)
    trace.write_text("".join(line.replace('"boot":"', '"boot":"x') if '"clocked"' in line else line for line in kept))
    await trial.launch()
    await trial.judged()
    assert '"may_have_gone":true' in trace.read_text() and trial.logbook.story() == WHOLE


@in_worlds(lambda rig: rig.can_reboot)
async def test_a_world_that_is_closed_without_a_finish_leaves_its_steps_going(trial):
    await trial.start(dose_seconds=2)
    await trial.until("on", *FIRST_STEPS)
    trial.process.send_signal(signal.SIGHUP)
    assert await asyncio.wait_for(trial.process.wait(), 30) == 0
    await trial.until("done", "dose")
    assert trial.logbook.story()["heat"] == ["on"]
    await trial.launch()
    claims = await trial.judged()
    assert claims["blame"] is None and (claims["ok"] or not trial.rig.acks_say_when), claims
    assert trial.logbook.story() == WHOLE


@in_worlds(lambda rig: rig.dies_with_the_dispatcher)
async def test_what_died_in_a_kill_9_is_a_fault_and_is_not_started_again(trial):
    await trial.start(dose_seconds=30)
    await trial.until("on", *FIRST_STEPS)
    await trial.kill()
    for name, deeds in trial.logbook.story().items():
        if deeds[-1] == "on":
            trial.logbook.write("lost", name)
    await trial.launch()
    claims = await trial.judged()
    assert not claims["ok"] and "died with the dispatcher" in claims["reason"]
    assert trial.logbook.story().keys() == {*FIRST_STEPS}


@in_worlds(lambda rig: rig.can_reboot)
async def test_a_rebooted_robots_steps_fail_and_are_not_started_again(trial):
    await reboot_in_the_dose(trial, acks=True)


@in_worlds(lambda rig: rig.can_reboot)
async def test_nor_are_they_if_it_sends_no_acks(trial):
    await reboot_in_the_dose(trial, acks=False)


async def reboot_in_the_dose(trial, acks):
    await trial.start(dose_seconds=30, acks=acks)
    await trial.until("on", *FIRST_STEPS)
    await trial.until("stopped", "fan")  # by now the dispatcher has heard its first boot
    await trial.rig.reboot()
    claims = await trial.judged()
    assert not claims["ok"] and "restarted" in claims["reason"], claims
    assert trial.logbook.story() == {"heat": ["on", "lost"], "fan": ["on", "stopped"], "dose": ["on", "lost"]}


@in_worlds(lambda rig: rig.can_lose_commands)
async def test_lost_commands_are_repeated_until_their_acks_come(trial):
    # The gap outlasts the tolerance, so the ack is missed before the rinse is due.
    await trial.start(lost={"fan.start": 1, "dose.start": 1, "heat.end": 1}, rinse_gap=0.3)
    claims = await trial.judged()
    assert claims["ok"], claims
    assert trial.logbook.story() == WHOLE


@in_worlds(lambda rig: rig.can_lose_commands)
async def test_a_command_that_never_arrives_is_a_fault_and_a_lost_cancel_is_repeated(trial):
    await trial.start(lost={"dose.start": FOR_GOOD, "cancel heat.end": 1}, patience=0.6)
    claims = await trial.judged()
    assert not claims["ok"] and ["dose.end", "undelivered"] in claims["faults"], claims
    assert trial.logbook.story() == {"heat": ["on", "stopped"], "fan": ["on", "stopped"]}


@in_worlds()
async def test_a_report_and_a_stop_that_fall_due_in_an_outage(trial):
    await trial.start(dose_seconds=0.5)
    await trial.until("on", *FIRST_STEPS)
    await trial.rig.outage(0.8)
    claims = await trial.judged()
    assert claims["ok"] and not claims["faults"], claims
    assert trial.logbook.story() == WHOLE
