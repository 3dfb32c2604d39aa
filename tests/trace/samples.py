"""Wrote the samples in tests/samples/trace-v2: `python -m tests.trace.samples FOLDER`.

The files stand for what users have on disk, so they are never written again. A new kind of record gets a new file.
"""

import asyncio
import shutil
import sys
from functools import partial
from pathlib import Path
from unittest.mock import patch

from dispatcher import SECOND, Actions, Dispatcher, PlanBuilder, Trace, VirtualClock, World, messages
from sim import Simulator
from tests.several.floor import APART, Cut, Floor, cell
from tests.stateful.story import random_story
from tests.stateful.trial import Trial
from tests.support.shared import ROOT

FOLDER = ROOT / "tests/samples/trace-v2"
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
# Each line is the time, a method of the port, and its arguments.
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
            port.clock.call_at(seconds * SECOND, partial(getattr(port, verb), *arguments))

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
    with patch("dispatcher.runtime.reviser.SMALL", 0):
        asyncio.run(run.run())


def upgraded(path):
    """A simulation that the first release began, and this one resumed."""
    released = ROOT / "tests/samples/0.1.0"
    shutil.copy(released / "traces/sim-killed-command.jsonl", path)
    _, started, *_ = Trace(path)
    clock = VirtualClock(started.origin_utc_ns + 2 * SECOND)
    Dispatcher(released / "plans/warehouse.yaml", Simulator(5), clock=clock, trace=path, resume=True).rehearse()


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


def story(seed, path):
    """Robots behind a network that fails."""
    Trial(random_story(seed), path)


if __name__ == "__main__":
    writers = {each.__name__: each for each in (changed, killed, actions, upgraded, outages, doubted)}
    writers |= {f"network-{seed}": partial(story, seed) for seed in (34, 254, 274, 465)}
    for name, write in writers.items():
        write(Path(sys.argv[1], f"{name}.jsonl"))
