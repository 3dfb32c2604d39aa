"""Crashes on virtual time."""

import gzip
import json
from collections import Counter
from functools import partial
from random import Random

import pytest

from dispatcher import (
    INFINITY,
    SECOND,
    Actions,
    Dispatcher,
    InputError,
    PlanBuilder,
    Trace,
    VirtualClock,
    World,
    audit,
    compile,
    records,
    repeatable,
    replay,
    save,
)
from dispatcher.worlds import protocol
from sim.generators import tight_plan
from tests.support.campaign import LateClock
from tests.support.plans import CONFIGS
from tests.support.worlds import Scripted, observe, play


class Killed(BaseException):
    """Nothing in the dispatcher gets to handle this."""


def kill(port=None):
    raise Killed


class Fleet(World):
    """Robots that outlive the dispatcher, behind a link that repeats, garbles and perhaps loses their reports."""

    def __init__(self, rng, lossy):
        self.rng, self.lossy, self.kills = rng, lossy, rng.randint(0, 3)
        self.heard, self.due, self.cancelled = [], {}, set()
        self.step_began = None  # the trace's size before a step of which nothing has been sent

    def send(self, message):
        self.maybe_kill(0.04)
        self.step_began = None
        self.heard.append(got := json.loads(protocol.encode(message)))
        now = self.port.clock.now_ns()
        if got["type"] == "start":
            self.port.clock.call_at(now + self.rng.randrange(30 * SECOND), partial(self.maybe_kill, 0.5))
            for event, (_, arrival) in self.due.items():
                if now <= arrival:
                    self.port.clock.call_at(arrival, partial(self.report, event))
        if got["type"] == "cancel":
            self.cancelled.add(got["event"])
        for event in got.get("report", ()):
            if event not in self.due:
                self.begin(self.port.plan.link_to[event], now)
            elif self.due[event][1] < now:
                self.report(event)
        self.maybe_kill(0.04)

    def begin(self, link, now):
        start = self.due[link.start][0] if link.start in self.due else 0 if link.start == "origin" else now
        end = start + self.rng.choice((link.min_ns, link.max_ns))
        self.due[link.end] = end, end + self.rng.choice((link.delay.least_ns, link.delay.most_ns))
        if self.due[link.end][1] < INFINITY:
            self.port.clock.call_at(self.due[link.end][1], partial(self.report, link.end))

    def report(self, event):
        line = json.dumps(observe(event, at=self.due[event][0] / SECOND)).encode()
        choices = [[line]] * 4 + [[line, line], [line[:-3], b"\0", line]] + [[]] * self.lossy
        for data in self.rng.choice(choices):
            protocol.receive(self.port, data, needs_run=False)

    def maybe_kill(self, chance):
        if self.kills and self.rng.random() < chance:
            self.kills -= 1
            kill()


def survive(compiled, seed, path):
    rng = Random(seed)
    fleet, utc_ns, crashes = Fleet(rng, lossy=seed % 3 == 0), 0, 0
    on_fault = rng.choice(("abort", "continue"))

    class Clock(LateClock):
        def fire(self):
            fleet.step_began = path.stat().st_size
            super().fire()

    while True:
        clock = Clock(lambda: rng.choice((0,) * 8 + (SECOND // 100, 3 * SECOND)), utc_ns)
        try:
            return Dispatcher(
                compiled, fleet, clock=clock, trace=path, resume=crashes > 0, on_fault=on_fault
            ).rehearse(), fleet
        except Killed:
            crashes, utc_ns = crashes + 1, clock.utc_ns() + rng.choice((0, SECOND, 20 * SECOND))
            if fleet.step_began and rng.random() < 0.5:  # the kill came in the middle of a write
                path.write_bytes(path.read_bytes()[: rng.randint(fleet.step_began, path.stat().st_size)])


@pytest.mark.parametrize("first", range(0, 1000, 250))
def test_a_campaign_of_kills_stalls_and_bad_messages(tmp_path, first):
    missions = [compile(CONFIGS / name) for name in ("warehouse.yaml", "underwater.yaml", "mars-rover.yaml")]
    plans, tally = [*missions * 3, *(compile(tight_plan(first + number)) for number in range(16))], Counter()
    for seed in range(first, first + 250):
        compiled, path = plans[seed % len(plans)], tmp_path / f"{seed}.jsonl"
        result, fleet = survive(compiled, seed, path)
        plan, trace, aborted = compiled.plan, list(Trace(path)), result.reason.startswith("aborted")
        commands = [each for each in fleet.heard if each["type"] == "dispatch"]
        got = [each["event"] for each in commands]

        assert fleet.heard[-1]["type"] == "finish" and isinstance(trace[-1], records.Finished), seed
        assert len({(each["run"], each["origin"]) for each in fleet.heard if each["type"] == "start"}) == 1, seed
        assert set(got) == {each.event for each in trace if isinstance(each, records.Dispatched)}, seed
        assert all(each.get("repeat") for place, each in enumerate(commands) if each["event"] in got[:place]), seed
        assert fleet.cancelled == {each.event for each in trace if isinstance(each, records.Cancelled)}, seed
        if aborted:
            assert fleet.lossy, (seed, result.reason)
            for activity in plan.activities.values():
                is_over = activity.end in got or fleet.due.get(activity.end, (INFINITY,))[0] <= result.end_ns
                assert activity.start not in got or is_over or activity.end in fleet.cancelled, seed
        else:
            assert len(set(got)) == len(plan.events) - len(plan.links) - 1, seed
        assert replay(path).difference is None and audit(path) == result, seed
        tally.update(
            aborted=aborted, resumed=any("resumed" in each for each in fleet.heard), repeated=len(got) > len(set(got))
        )
    assert min(tally.values()) > 10, tally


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
