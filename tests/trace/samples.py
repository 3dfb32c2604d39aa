"""Writes the samples of today's trace version: `python -m tests.trace.samples tests/samples/trace-v3`.

The files stand for what users have on disk, so once their version is released they are never written again. A new kind
of record then gets a new file. Some of these writers also wrote their namesakes in trace-v2.
"""

import asyncio
import sys
from functools import partial
from pathlib import Path
from unittest.mock import patch

from dispatcher import SECOND, Actions, Dispatcher, PlanBuilder, Trace, VirtualClock, World, messages
from dispatcher.runtime.port import Port
from sim import Simulator
from tests.several.floor import APART, Cut, Floor, cell
from tests.support.computer import Computer
from tests.support.plans import CONFIGS
from tests.support.shared import ROOT

FOLDER = ROOT / "tests/samples/trace-v3"
UTC_NS = 1_800_000_000 * SECOND


def lab():
    builder = PlanBuilder(name="A bench").agent("arm", delay=0).agent("oven", delay=(0, 2))
    builder.activity("pick", agent="arm", takes=(2, 6), retry=1)
    builder.activity("weigh", agent="arm", takes=(2, 6), inputs={"plate": "pick"}, on_fault="hold")
    builder.activity("go", takes=(0, "inf"), manual="Bake it?", after="weigh")
    builder.activity("bake", agent="oven", takes=(5, 15), after="go")
    builder.activity("stir", agent="arm", takes=(2, 8), on_fault="skip")
    builder.activity("pour", agent="arm", takes=(1, 2), after="stir")
    builder.activity("fan", agent="oven", lasts=(30, 40), end_by=50)
    builder.activity("soak", agent="oven", takes=(20, 30))
    return builder.build()


RINSE = {"agent": "arm", "takes": [1, 3], "after": "pick", "end_by": "now + 30 s"}
# Each line is the time, a method or a function of the port, and its arguments.
CHANGES = [
    (3, "fail", "pick.end", "it slipped"),
    (4, "fail", "stir.end", "the paddle broke"),
    (5, "propose", {"set": {"fan": {"end_by": 20}}}),
    (6, "propose", {"add": {"activities": {"rinse": RINSE}}, "set": {"fan": {"lasts": [20, 25]}}}),
    (7, "report", "pick@2.end", None, {"plate": 7}),
    (9, "report", "rinse.end"),
    (10, "fail", "weigh.end", "the scale is off"),
    (11, "propose", {"drop": ["soak"]}),
    (13, "tell", "retry", "weigh", "ann"),
    (16, "report", "weigh@2.end", None, 12.5),
    (24, "tell", "confirm", "go", "ann"),
    (30, "report", "bake.end"),
]
KILLED_AT = 12


class Bench(World):
    """Says only what its script has it say, from `since` seconds on."""

    def __init__(self, script, since=0):
        self._script = [line for line in script if line[0] >= since]
        self.heard = []

    def __str__(self):
        return "a bench"

    def attach(self, port):
        super().attach(port)
        for seconds, verb, *arguments in self._script:
            act = partial(verb, port) if callable(verb) else getattr(port, verb)
            port.clock.call_at(round(seconds * SECOND), partial(act, *arguments))

    def send(self, message):
        if isinstance(message, messages.Dispatch):
            self.heard.append(message)


def changed(path, since=0):
    """A run with a step that is added, dropped, skipped, retried, held and manual. With `since`, it is resumed."""
    clock = VirtualClock(UTC_NS + since * SECOND)
    return Dispatcher(lab(), Bench(CHANGES, since), clock=clock, trace=path, resume=since > 0).rehearse()


def killed(path):
    """That run, up to the moment of a crash."""
    changed(path)
    lines = zip(path.read_text().splitlines(keepends=True), list(Trace(path)), strict=True)
    path.write_text("".join(line for line, record in lines if record.t_ns < KILLED_AT * SECOND))


def actions(path):
    """Python actions, an async policy, and proofs made off the event loop, as those of a large plan are."""

    async def lamp(context):
        await context.until_end()

    async def scan(context):
        context.progress(0.5, "half way")
        context.port.report("scna.end")
        if context.command.attempt == 1:
            context.port.fail("scan.end", "blurred")
            await context.until_end()

    async def policy(fault):
        return "retry"

    builder = PlanBuilder().activity("lamp", lasts=(0.5, 60), action="lamp").activity("scan", takes=(0, 20))
    run = Dispatcher(builder.build(), Actions({"lamp": lamp, "scan": scan}), trace=path, on_fault=policy)
    with patch("dispatcher.runtime.prover.SMALL", 0):
        asyncio.run(run.run())


def outages(path):
    """Three worlds. One agent comes back, and another never does."""
    cuts = [Cut("agv", 5, 30, whole=True), Cut("plc", 25)]
    Floor(cell(), APART, cuts, {"fetch": 11}).play(trace=path)


def doubted(path):
    """The default tolerance, a lost result, the result of a timed step, and an id that is used twice."""

    async def scan(context):
        for name in ("mark", "other"):
            await context.port.amend({"add": {"events": [name]}}, id="1")
        return "x" * 70_000

    async def record(context):
        await context.until_end()
        return "take-1.wav"

    plan = PlanBuilder().activity("scan", takes=(0, 5), repeatable=True).activity("record", lasts=0.2, after="scan")
    world = Actions({"scan": scan, "record": record})
    asyncio.run(Dispatcher(plan.build(), world, clock=VirtualClock(UTC_NS), trace=path).run())


def simulated(path):
    """An early report, a stall, a stop of the process, and a report that never comes."""
    scenario = {"fetch": {"duration": 60, "delay": 0}, "unload": {"delay": 20}, "collect": {"delay": "inf"}}
    clock = VirtualClock(UTC_NS)
    run = Dispatcher(CONFIGS / "warehouse.yaml", Simulator(5, scenario), clock=clock, trace=path, on_fault="continue")
    clock.call_at(59 * SECOND, partial(clock.advance, 2 * SECOND))
    clock.call_at(61 * SECOND, run.on_sigcont)
    clock.call_at(89 * SECOND, partial(clock.advance, 9 * SECOND))
    run.rehearse()


def people(path):
    """Pauses by party, a window that closes in them, a forced change, and an operator who fails a step and cancels."""
    builder = PlanBuilder().agent("arm").activity("pick", agent="arm", takes=(0, 60), on_fault="hold")
    plan = builder.activity("wipe", agent="arm", lasts=(1, 9), start_after=2, end_by=5).build()
    script = [
        (1, "pause", "arm"),
        (2, "tell", "pause", None, "ann"),
        (6, "resume", "arm"),
        (7, "tell", "resume", None, "ann"),
        (9, partial(Port.propose, force=True), {"add": {"activities": {"rush": {"takes": [5, 9], "end_by": 10}}}}),
        (10, "tell", "fail", "pick", "ann"),
        (11, partial(Port.fail, may_be_done=True), "rush.end", "nobody saw it end"),
        (12, "cancel"),
    ]
    Dispatcher(plan, Bench(script), clock=VirtualClock(UTC_NS), trace=path, on_fault="hold").rehearse()


class Broker(Bench):
    confirms_delivery = True

    async def close(self):
        self.port.hello("arm", "second", simulated=True)


def delivery(path):
    """Commands that bounce, go unheard or are refused, an outage, and a step that does not stop."""
    builder = PlanBuilder().agent("arm").activity("heat", agent="arm", lasts=(20, 90))
    builder.activity("dose", agent="arm", takes=(0, 1), delay="never").activity("stir", agent="arm", takes=(0, 90))
    builder.constraint("origin", "bell", min=12)
    script = [
        (0.01, "delivered", "dose.start"),
        (0.01, "undelivered", "heat.start", "nobody listens"),
        (0.01, "undelivered", "stir.start", "the broker refuses it", False, True),
        (2, "hello", "arm", "first"),
        (2, "delivered", "heat.start"),
        (3, "acknowledge", "heat.start", 2),
        (4, "disconnected", "the broker is gone"),
        (5, "reconnected"),
        (5, "remind", True),
        (6, "restarted", "heat.start"),
        (9, "propose", {"drop": ["heat"]}),
        (11, "not_stopped", "heat.end", "the relay is stuck"),
    ]
    asyncio.run(
        Dispatcher(builder.build(), Broker(script), clock=VirtualClock(UTC_NS), trace=path, on_fault="skip").run()
    )


def resumed(path):
    """Two worlds, and a crash just as the first commands were leaving."""
    Floor(cell(), (("agv", "plc"), ("cam",)), durations={"fetch": 11}).play(trace=path)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[: 1 + next(place for place, line in enumerate(lines) if '"dispatched"' in line)]))
    floor = Floor(cell(), (("agv", "plc"), ("cam",)), durations={"fetch": 11})
    floor.resume(1, trace=path)


def recalled(path):
    """A slow agent says that it failed to switch off, after a busy run has archived that step."""
    plan = PlanBuilder().agent("sub", delay=(20, 25)).activity("lamp", agent="sub", lasts=(1, 9)).build()
    script = [
        (2, "propose", {"add": {"events": [f"e{number}" for number in range(130)]}}),
        (4, "propose", {"add": {"events": ["last"]}}),
        (22, "fail", "lamp.end", "the relay is stuck"),
    ]
    Dispatcher(plan, Flawless(script), clock=VirtualClock(UTC_NS), trace=path, stay_open=True).rehearse()


class Flawless(Bench):
    never_misses = True


def restarted(path):
    """A power cut, a clock that is behind after it, and a process that is detached."""
    builder = PlanBuilder().agent("arm").activity("pick", agent="arm", takes=(2, 60))
    plan = builder.activity("place", agent="arm", takes=(0, 60), after="pick").build()
    Dispatcher(plan, Bench([(9, "cancel")]), clock=Computer("first", UTC_NS), trace=path).rehearse()
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[: next(place for place, line in enumerate(lines) if '"interrupted"' in line)]))
    script = [(5, "report", "pick.end"), (8, "tell", "detach", None, "ann")]
    Dispatcher(plan, Bench(script), clock=Computer("second", 0), trace=path, resume=True).rehearse()


def branched(path):
    """A person's outcome, a lost report, a timeout that is planned, an option that does not fit, and a halted abort."""
    builder = PlanBuilder().agent("arm", delay=(0, 2))
    builder.activity("poll", takes=(0, 9), manual="Which?", outcomes=["left", "right"])
    silence = {"lossy": True, "outcomes": ["wet", "dry"], "if_silent": "dry"}
    builder.activity("probe", agent="arm", takes=(1, 3), when={"poll": "left"}, **silence)
    builder.activity("bake", agent="arm", takes=(5, 9), when={"probe": "wet"})
    builder.activity("sieve", agent="arm", takes=(1, "inf"), timeout=4, when={"probe": "dry"})
    builder.activity("shake", agent="arm", takes=(1, 60), when={"sieve": "failed"})
    builder.activity("photo", takes=(1, 500), after="poll", optional=True)
    builder.activity("close", agent="arm", takes=(1, 9), after=["bake", "shake", "photo"], always=True, end_by=200)
    script = [(2, partial(Port.tell, value="left"), "confirm", "poll", "ann"), (20, "cancel"), (21, "halt")]
    Dispatcher(builder.build(), Bench(script), clock=VirtualClock(UTC_NS), trace=path).rehearse()


WRITERS = (
    actions,
    branched,
    changed,
    delivery,
    doubted,
    killed,
    outages,
    people,
    recalled,
    restarted,
    resumed,
    simulated,
)

if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    for write in WRITERS:
        (path := Path(sys.argv[1], f"{write.__name__}.jsonl")).unlink(missing_ok=True)
        write(path)
