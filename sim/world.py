"""A world like any other: it carries out commands, and tells the dispatcher only what a robot would."""

from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from typing import Any

from dispatcher import INFINITY, SECOND, AnyPlan, Dispatcher, Port, Result, VirtualClock, World, messages
from sim.draws import draw
from sim.scenarios import Outcome, parse_scenario

_UNEVENTFUL = Outcome()


class Simulator(World):
    """Draws each duration and delay from the named distributions, except those that `scenario` pins."""

    never_misses = True

    def __init__(
        self,
        seed: int = 0,
        scenario: Mapping[str, Mapping[str, Any]] | None = None,
        durations: str = "uniform",
        delays: str | None = None,
    ) -> None:
        self.seed = seed
        self._scenario = dict(scenario or {})
        self._distributions = (durations, delays or durations)
        self._times: dict[str, int] = {}  # true times, of events to come too
        self._reported: set[str] = set()
        self._cancelled: set[str] = set()
        self._carried_on = False

    def __str__(self) -> str:
        return f"simulator, seed {self.seed}"

    def attach(self, port: Port) -> None:
        super().attach(port)
        pinned = parse_scenario(self._scenario, port.plan) if self._scenario else {}
        self._outcomes = draw(port.plan, self.seed or 0, *self._distributions, pinned)

    def send(self, message: messages.Message) -> None:
        if isinstance(message, messages.Dispatch):
            self._carry_out(message)
            self._acknowledge(message)
        elif isinstance(message, messages.Cancel):
            self._cancel(message.event)
            self._acknowledge(message)
        elif isinstance(message, messages.Start) and self._times:
            self._report_again(message.report)
        elif isinstance(message, messages.Start):
            # A simulator that died with the dispatcher stands for robots that carried on.
            self._carried_on = message.resumed
            self._times["origin"] = 0
            self._start_links("origin")

    def _carry_out(self, command: messages.Dispatch) -> None:
        event = command.event
        port = self.port
        if event in self._times:
            self._report_again(command.report)
            return
        jitter = self._outcomes.get(event, _UNEVENTFUL).jitter_ns
        received = command.t_ns if command.repeat and self._carried_on else port.clock.now_ns()
        at = self._times[event] = received + (jitter or 0)
        if at != command.t_ns or jitter is not None:
            port.witness(event, at)
        self._start_links(event)
        if command.phase == "start" and (end := f"{command.activity}.end") not in port.plan.link_to:
            outcome = self._outcomes.get(end, _UNEVENTFUL)
            if outcome.fail:
                port.clock.call_at(at + (outcome.duration_ns or 0), partial(self._report, end))

    def _acknowledge(self, command: messages.Dispatch | messages.Cancel) -> None:
        """Once the command has taken effect, and no sooner than a report could come."""
        port = self.port
        agent = port.plan.agents.get(command.agent or "")
        if agent and agent.acks:
            now = port.clock.now_ns()
            at = self._times[command.event] if isinstance(command, messages.Dispatch) else now
            way_back = agent.delay.least_ns if agent.delay and agent.delay.least_ns < INFINITY else 0
            port.clock.call_at(max(now, at) + way_back, partial(port.acknowledge, command.event, Fraction(at, SECOND)))

    def _start_links(self, start: str) -> None:
        port = self.port
        for link in port.plan.links_from.get(start, ()):
            duration, delay, _, fail = self._outcomes[link.end]
            assert duration is not None and delay is not None
            at = self._times[link.end] = min(self._times[start] + duration, INFINITY)
            port.witness(link.end, None if fail or at == INFINITY else at, duration, delay)
            if fail and delay == INFINITY:
                delay = 0  # what never reports its end can still report a failure
            if at + delay < INFINITY:
                port.clock.call_at(at + delay, partial(self._report, link.end))
            if at < INFINITY and link.end in port.plan.links_from:
                port.clock.call_at(at, partial(self._start_chained, link.end))

    def _start_chained(self, start: str) -> None:
        if start not in self._cancelled:
            self._start_links(start)

    def _report(self, event: str) -> None:
        if event in self._cancelled:
            return
        self._reported.add(event)
        if fail := self._outcomes[event].fail:
            self.port.fail(event, fail)
        elif self.port.plan.link_to[event].timestamped:
            self.port.report(event, Fraction(self._times[event], SECOND))
        else:
            self.port.report(event)

    def _report_again(self, events: tuple[str, ...]) -> None:
        for event in filter(self._reported.__contains__, events):
            self._report(event)

    def _cancel(self, event: str) -> None:
        if event not in self._cancelled and self._times.get(event, INFINITY) > self.port.clock.now_ns():
            self._cancelled.add(event)
            if event in self._times and event in self.port.plan.link_to:
                outcome = self._outcomes[event]
                self.port.witness(event, None, outcome.duration_ns, outcome.delay_ns)


def simulate(plan: AnyPlan, world: Simulator | None = None, **options: Any) -> Result:
    """One run on virtual time. `options` are the Dispatcher's; as nothing is late here, the tolerance is 0."""
    return Dispatcher(plan, world or Simulator(), **{"clock": VirtualClock(), "tolerance": 0, **options}).rehearse()
