"""Robots in several worlds, on virtual time, who outlive the dispatcher and keep their own log of what they did."""

from dataclasses import dataclass, field
from functools import partial
from random import Random
from typing import NamedTuple

from dispatcher import SECOND, Dispatcher, PlanBuilder, VirtualClock, World, Worlds, messages
from tests.support.plans import Seen

FOR_GOOD = 10**6
APART = (("agv",), ("plc",), ("cam",))


def cell(belt=None, **more):
    """The belt waits for the vehicle. The camera does not."""
    return (
        PlanBuilder()
        .agent("agv", delay=(0, 3))
        .agent("plc")
        .agent("cam")
        .activity("fetch", agent="agv", takes=(10, 12), **more)
        .activity("home", agent="agv", takes=(5, 5), after="fetch", **more)
        .activity("belt", agent="plc", lasts=(4, 8), after=belt or "fetch")
        .activity("shot1", agent="cam", takes=(13, 13), retry=1)
        .activity("shot2", agent="cam", takes=(9, 9), after={"shot1": (0, 1)})
        .build()
    )


class Cut(NamedTuple):
    """Of one agent, or with `whole`, of all in its world. Times are in seconds."""

    agent: str
    since: float
    until: float = FOR_GOOD
    whole: bool = False


class Killed(BaseException):
    pass


@dataclass
class Floor:
    """`places` groups the agents into worlds."""

    plan: object
    places: tuple[tuple[str, ...], ...]
    cuts: list[Cut] = field(default_factory=list)
    durations: dict[str, float] = field(default_factory=dict)  # by step; others are drawn
    failing: set[str] = field(default_factory=set)
    script: list = field(default_factory=list)  # of a time, and what to call with the dispatcher
    seed: int = 0

    def __post_init__(self):
        self.times = {"origin": 0}  # when each event really happened, or is going to
        self.asked = []  # each command as it left: when, and what
        self.reports = {}  # by end: its agent, and when it leaves the robot
        self.cancelled = {}
        self.seen = Seen()

    def is_cut(self, agent, time_ns):
        place = next(place for place in self.places if agent in place)
        cuts = (cut for cut in self.cuts if cut.agent == agent or (cut.whole and cut.agent in place))
        return any(cut.since * SECOND <= time_ns < cut.until * SECOND for cut in cuts)

    def play(self, kill_at=None, down=1, **options):
        if kill_at is not None:
            try:
                return self._live(0, kill_at, options)
            except Killed:
                return self.resume(kill_at + down, **options)
        return self._live(0, None, options)

    def resume(self, since, **options):
        return self._live(since, None, options | {"resume": True})

    def _live(self, since, kill_at, options):
        clock = VirtualClock(10**18 + round(since * SECOND))
        links = [Link(self, place) for place in self.places]
        world = links[0] if len(links) == 1 else Worlds({agent: link for link in links for agent in link.agents})
        run = Dispatcher(self.plan, world, clock=clock, observer=self.seen, **{"tolerance": 0, **options})
        for time, act in [*self.script, *([] if kill_at is None else [(kill_at, _kill)])]:
            if time >= since:
                clock.call_at(round(time * SECOND), partial(act, run))
        return run.rehearse()

    def seconds(self, event):
        return self.times[event] / SECOND


def _kill(run):
    raise Killed


class Link(World):
    """The way to some of the robots. It loses what is sent in an outage, and asks for their news afterwards."""

    acknowledges = True

    def __init__(self, floor, agents):
        self.floor, self.agents = floor, agents

    def __str__(self):
        return "a link"

    def send(self, message):
        floor, now = self.floor, self.port.clock.now_ns()
        if isinstance(message, messages.Start):
            self._begin(now)
        elif isinstance(message, messages.Dispatch | messages.Cancel):
            assert message.agent in self.agents
            floor.asked.append((now, message))
            if not floor.is_cut(message.agent, now):
                self._obey(message, now)

    def _begin(self, now):
        for cut in self.floor.cuts:
            if cut.agent in self.agents and cut.until * SECOND > now:
                self._lose(cut) if cut.since * SECOND <= now else self._at(cut.since * SECOND, self._lose, cut)
                if cut.until < FOR_GOOD:
                    self._at(cut.until * SECOND, self._regain, cut)
        for end, (agent, time_ns) in self.floor.reports.items():
            if agent in self.agents:
                self._at(time_ns, self._report, end)

    def _at(self, time_ns, act, *arguments):
        self.port.clock.call_at(max(round(time_ns), self.port.clock.now_ns()), partial(act, *arguments))

    def _lose(self, cut):
        self.port.disconnected("no signal", None if cut.whole else [cut.agent])

    def _regain(self, cut):
        now = self.port.clock.now_ns()
        self.port.reconnected(agents=None if cut.whole else [cut.agent])
        for end, (agent, time_ns) in self.floor.reports.items():
            if agent in self.agents and time_ns <= now:
                self._report(end)

    def _obey(self, command, now):
        floor, event = self.floor, command.event
        if isinstance(command, messages.Cancel):
            floor.cancelled.setdefault(event, now)
            if floor.times.get(event, 0) > now:
                del floor.times[event], floor.reports[event]
        elif event not in floor.times and f"{command.step}.end" not in floor.cancelled:
            floor.times[event] = now
            for end in command.report:
                self._work(command, self.port.plan.link_to[end], now)
        self.port.acknowledge(event, floor.times.get(event, now) / SECOND if not command.repeat else None)

    def _work(self, command, link, now):
        floor, rng = self.floor, Random(f"{self.floor.seed} {link.end}")
        duration_ns = rng.choice((link.min_ns, link.max_ns, rng.randint(link.min_ns, link.max_ns)))
        if command.step in floor.durations:
            duration_ns = round(floor.durations[command.step] * SECOND)
        floor.times[link.end] = now + duration_ns
        leaves_ns = now + duration_ns + rng.choice((link.delay.least_ns, link.delay.most_ns))
        floor.reports[link.end] = command.agent, leaves_ns
        self._at(leaves_ns, self._report, link.end)

    def _report(self, end):
        floor = self.floor
        if end in floor.reports and not floor.is_cut(floor.reports[end][0], self.port.clock.now_ns()):
            if end.removesuffix(".end") in floor.failing:
                self.port.fail(end, "jammed")
            else:
                self.port.report(end)
