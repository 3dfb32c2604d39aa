"""Crashes on virtual time."""

import gzip

import pytest

from dispatcher import (
    SECOND,
    Actions,
    Dispatcher,
    InputError,
    PlanBuilder,
    VirtualClock,
    audit,
    repeatable,
    save,
)
from tests.support.worlds import Scripted, observe, play


class Killed(BaseException):
    """Nothing in the dispatcher gets to handle this."""


def kill(port=None):
    raise Killed


def drive_plan():
    return (
        PlanBuilder().activity("drive", takes=(10, 20), delay=(0, 5)).activity("lift", lasts=1, after="drive").build()
    )


@pytest.fixture
def crashed(tmp_path):
    with pytest.raises(Killed):
        play(drive_plan(), (5, kill), trace=tmp_path / "t")
    return tmp_path / "t"


class DiesSending(Scripted):
    def send(self, message):
        kill() if getattr(message, "event", None) else super().send(message)


def test_a_command_that_may_not_have_left_is_timed_from_its_repeat(tmp_path):
    with pytest.raises(Killed):
        Dispatcher(drive_plan(), DiesSending(), clock=VirtualClock(), trace=tmp_path / "t").rehearse()
    options = {"trace": tmp_path / "t", "resume": True, "clock": VirtualClock(100 * SECOND)}
    result, world, seen = play(drive_plan(), (124, observe("drive.end")), **options)
    assert result.ok and world.heard[1]["repeat"] and seen.dispatched()["lift.start"] == 120


def test_a_new_run_leaves_an_unfinished_trace_alone(crashed):
    before = crashed.read_bytes()
    with pytest.raises(InputError, match="unfinished run"):
        play(drive_plan(), trace=crashed)
    assert crashed.read_bytes() == before


def test_another_plan_other_settings_and_a_finished_run_are_refused(crashed):
    before = crashed.read_bytes()
    with pytest.raises(InputError, match="different plan"):
        play(PlanBuilder().activity("drive", takes=(10, 21)).build(), trace=crashed, resume=True)
    with pytest.raises(InputError, match="speed was 1"):
        play(drive_plan(), trace=crashed, resume=True, speed=2)
    assert crashed.read_bytes() == before
    play(drive_plan(), trace=crashed, resume=True)
    with pytest.raises(InputError, match="has finished"):
        play(drive_plan(), trace=crashed, resume=True)


@pytest.mark.parametrize("marked", [False, True])
async def test_an_in_process_action_is_started_again_only_if_it_is_repeatable(crashed, marked):
    clock, calls = VirtualClock(6 * SECOND), []

    async def drive(context):
        calls.append(context.command.repeat)
        await clock.sleep(8)

    world = Actions({"drive": repeatable(drive) if marked else drive})
    result = await Dispatcher(drive_plan(), world, clock=clock, trace=crashed, resume=True).run()
    assert (result.ok, calls) == (marked, [True] * marked)
    assert marked or "died with the dispatcher" in result.reason


async def test_nothing_follows_an_action_that_died_with_the_dispatcher(crashed):
    result = await Dispatcher(
        drive_plan(), Actions({"drive": lambda: None}), clock=VirtualClock(22 * SECOND), trace=crashed, resume=True
    ).run()
    assert "died with the dispatcher" in result.reason and "lift.start" not in result.times


@pytest.mark.parametrize("torn", ['{"type": "dispatch", "ev', '{"t_ns": "x', "\0\0\0", '{"type":"sent",\n'])
def test_a_torn_last_line_is_dropped_whatever_it_starts_with(crashed, torn):
    crashed.write_text(crashed.read_text() + torn)
    assert play(drive_plan(), (15, observe("drive.end")), trace=crashed, resume=True)[0].ok and audit(crashed).ok


@pytest.mark.parametrize("saved", [gzip.compress, lambda data: b"\xef\xbb\xbf" + data], ids=["gzip", "BOM"])
def test_a_trace_that_cannot_be_appended_to_is_left_alone(crashed, saved):
    crashed.write_bytes(before := saved(crashed.read_bytes()))
    with pytest.raises(InputError, match="plain UTF-8"):
        play(drive_plan(), trace=crashed, resume=True)
    assert crashed.read_bytes() == before


def test_a_report_from_before_the_start_does_not_show_that_the_command_arrived(tmp_path):
    plan = PlanBuilder().activity("drive", takes=(10, 20), start_after=5).build()
    with pytest.raises(Killed):
        Dispatcher(plan, DiesSending((1, observe("drive.end"))), clock=VirtualClock(), trace=tmp_path / "t").rehearse()
    result, world, _ = play(plan, (20, observe("drive.end")), trace=tmp_path / "t", resume=True)
    assert result.ok and world.events("dispatch") == ["drive.start"]


@pytest.mark.parametrize("flags", [(), ("--seed", 1)])
def test_a_live_run_does_not_go_on_against_the_simulator(cli, crashed, flags):
    save(drive_plan(), crashed.with_name("plan.json"))
    done = cli("run", crashed.with_name("plan.json"), "--trace", crashed, "--resume", *flags)
    assert done.returncode == 2 and "name it again with --world" in done.stderr
