"""A user's clock, world and actions, written against the release's docs."""

import asyncio
from fractions import Fraction
from functools import partial

from dispatcher import SECOND, Actions, Clock, Dispatcher, World, messages, repeatable
from sim import Simulator

NEW_YEAR_NS = 1_798_761_600 * SECOND


class JumpingClock(Clock):
    """Jumps from timer to timer, and can stall."""

    def __init__(self, utc_ns=NEW_YEAR_NS):
        super().__init__()
        self.now = 0
        self.origin = utc_ns

    def now_ns(self):
        return self.now

    def utc_ns(self):
        return self.origin + self.now

    def start(self, now_ns, speed):
        self.origin = self.utc_ns() - now_ns
        self.now = now_ns

    def reschedule(self):
        pass

    def stall(self, seconds):
        self.now += round(seconds * SECOND)

    async def run_until(self, done):
        while not done.done():
            assert self.next_ns() is not None, "the run waits for news that will never come"
            self.now = max(self.now, self.next_ns())
            self.fire()
            for _ in range(10):  # lets actions start and return
                await asyncio.sleep(0)


def run(plan, world, script=(), clock=None, **options):
    """Each line of the script is [seconds, "stall" or a method of the world's port, its arguments...]."""
    clock = clock or JumpingClock()
    dispatcher = Dispatcher(plan, world, clock=clock, **options)

    def do(verb, *arguments):
        getattr(clock if verb == "stall" else world.port, verb)(*arguments)

    for seconds, *line in script:
        clock.call_at(round(seconds * SECOND), partial(do, *line))
    return asyncio.run(dispatcher.run())


def rehearse(plan, case):
    """The result and the records of a simulated run."""
    seen = []
    world = Simulator(**case["simulator"])
    return run(plan, world, case["script"], observer=seen.append, **case["options"]), seen


class Robots(World):
    """Take the longest time, and report `delay` seconds later. The `silent` events are never reported."""

    def __init__(self, delay=0, silent=(), slow_to_send=None):
        self.delay_ns = delay * SECOND
        self.silent = silent
        self.slow_to_send = slow_to_send
        self.heard = []

    def __str__(self):
        return "robots"

    def send(self, message):
        self.heard.append(message)
        if isinstance(message, messages.Start):
            self.start_links("origin", 0, message.report)
        elif isinstance(message, messages.Dispatch):
            self.start_links(message.event, message.t_ns, message.report)
            if message.event == self.slow_to_send:
                self.port.clock.stall(3)

    def start_links(self, start, start_ns, to_report):
        for link in self.port.plan.links:
            if link.start == start and link.end in to_report and link.end not in self.silent:
                end_ns = start_ns + link.max_ns
                report = partial(self.port.report, link.end, Fraction(end_ns, SECOND))
                self.port.clock.call_at(end_ns + self.delay_ns, report)
                self.start_links(link.end, end_ns, to_report)


def kitchen(trouble=None):
    """Actions for the plan `tea`. The one named by `trouble` raises."""

    async def work(context):
        await context.port.clock.sleep(1)
        if context.command.activity == trouble:
            raise OSError("the fuse blew")

    @repeatable
    async def heater(context):
        await work(context)
        await context.until_end()

    @repeatable
    async def boil(context, litres):
        for _ in range(2 * litres):
            await work(context)

    return Actions({"heater": heater, "boil": boil, "pour": work})
