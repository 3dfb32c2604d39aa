"""A world like any other: it carries out commands, and tells the dispatcher only what a robot would."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from functools import partial
from typing import Any

from dispatcher import INFINITY, SECOND, AnyPlan, Dispatcher, Port, Result, VirtualClock, World, messages
from dispatcher.api.plans import as_written
from dispatcher.model.parts import Activity, Link
from dispatcher.model.utc import utc_ns_of
from sim.amendments import Amendments, names_in, origin_of, read_amendments
from sim.draws import LOSS_RATE, Draws
from sim.scenarios import UNPINNED, Outcome, parse_scenario


@dataclass(slots=True)
class _Work:
    """A step that has begun, and what is to come of it."""

    end: str
    link: Link | None  # as it stood when the outcome was drawn. A `lasts` that is to fail has none.
    outcome: Outcome
    is_reported: bool = False


class Simulator(World):
    """Draws each duration and delay from the named distributions, except those that `scenario` pins.

    It offers the run each of the `amendments` at its time. If it is `open_ended`, other changes are expected too,
    so the scenario may name any step.
    """

    never_misses = True
    seed: int

    def __init__(
        self,
        seed: int = 0,
        scenario: Mapping[str, Mapping[str, Any]] | None = None,
        durations: str = "uniform",
        delays: str | None = None,
        *,
        fail_rate: float = 0,
        loss_rate: float = LOSS_RATE,
        amendments: Amendments = (),
        open_ended: bool = False,
    ) -> None:
        self.seed = seed or 0
        self.amendments = read_amendments(amendments)
        self.origin_utc_ns = 0  # known from the start message on
        self._scenario = dict(scenario or {})
        self._distributions = (durations, delays or durations)
        self._rates = fail_rate, loss_rate
        self._open_ended = open_ended
        self._times: dict[str, int] = {}  # true times, of events to come too
        self._work: dict[str, _Work] = {}  # by its end
        self._cancelled: set[str] = set()
        # These two are by a step's end, and outlast its place in the plan: a step that is dropped is cancelled next.
        self._stop_times: dict[str, int] = {}  # the longest that it takes to stop, while it may be under way
        self._at_rest: dict[str, int] = {}  # when its cancel takes effect
        self._carried_on = False

    def __str__(self) -> str:
        return f"simulator, seed {self.seed}"

    def attach(self, port: Port) -> None:
        super().attach(port)
        if not port.is_resumed:  # it may have served another run
            self._times, self._work, self._cancelled = {}, {}, set()
            self._stop_times, self._at_rest = {}, {}
        later = None if self._open_ended else names_in(self.amendments)
        self._pins = parse_scenario(self._scenario, port.plan, later) if self._scenario else {}
        self._draws = Draws(port.plan, self.seed, *self._distributions, *self._rates)
        # These timers are the first, so a change comes before all else that is due at its time.
        self._offer_changes(at_dates=False)

    def _offer_changes(self, at_dates: bool) -> None:
        for number, each in enumerate(self.amendments, 1):
            if isinstance(each.when, datetime) == at_dates:
                offer = partial(self.port.propose, each.change, id=f"simulated-{number}")
                self.port.clock.call_at(each.time_ns(self.origin_utc_ns), offer)

    def plays(self, activity: Activity) -> bool:
        """In real time there is a person to ask."""
        return isinstance(self.port.clock, VirtualClock) or self._pinned(activity.end) is not UNPINNED

    def revised(self) -> None:
        """Forgets what has left the plan, and keeps what is running within its new bounds."""
        plan = self.port.plan
        now = self.port.clock.now_ns()
        self._at_rest = {end: time for end, time in self._at_rest.items() if time > now or end in plan.index}
        self._stop_times = {
            end: plan.stop_time_of(end) if end in plan.index else time
            for end, time in self._stop_times.items()
            if self._times.get(end, INFINITY) > now
        }
        self._times = {event: time for event, time in self._times.items() if event in plan.index}
        self._work = {end: work for end, work in self._work.items() if end in plan.index}
        self._cancelled = {event for event in self._cancelled if event in plan.index}
        for link in plan.links:
            if self._times.get(link.start, INFINITY) > now and link.end not in self._work:
                continue
            work = self._work.get(link.end)
            is_open = link.end not in self._cancelled and link.start not in self._cancelled
            if is_open and (work is None or (work.link != link and self._times[link.end] >= now)):
                self._begin(link, no_sooner_ns=now)

    def send(self, message: messages.Message) -> None:
        if isinstance(message, messages.Start):
            self.origin_utc_ns = message.origin_utc_ns
            self._offer_changes(at_dates=True)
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
        jitter = self._pinned(event).over(self._draws.of_command(event, port.plan.jitter_of(event))).jitter_ns
        received = command.t_ns if command.repeat and self._carried_on else port.clock.now_ns()
        at = self._times[event] = received + (jitter or 0)
        if at != command.t_ns or jitter is not None or command.repeat:
            port.witness(event, at)
        self._start_links(event)
        if command.phase == "start" and (end := f"{command.step}.end") not in port.plan.link_to:
            self._stop_times[end] = port.plan.stop_time_of(end)
            outcome = self._pinned(end)
            if outcome.fail:
                work = self._work[end] = _Work(end, None, outcome)
                port.clock.call_at(at + (outcome.duration_ns or 0), partial(self._report, work))

    def _pinned(self, event: str) -> Outcome:
        if not self._pins:
            return UNPINNED
        return self._pins.get(event) or self._pins.get(event.removesuffix(".end"), UNPINNED)

    def _acknowledge(self, command: messages.Dispatch | messages.Cancel) -> None:
        """Once the command has taken effect or its step has stopped, and no sooner than a report could come."""
        port = self.port
        agent = port.plan.agents.get(command.agent or "")
        if agent and agent.acks:
            now = port.clock.now_ns()
            at = self._times[command.event] if isinstance(command, messages.Dispatch) else self._at_rest[command.event]
            way_back = agent.delay.least_ns if agent.delay and agent.delay.least_ns < INFINITY else 0
            port.clock.call_at(max(now, at) + way_back, partial(port.acknowledge, command.event, Fraction(at, SECOND)))

    def _start_links(self, start: str) -> None:
        for link in self.port.plan.links_from.get(start, ()):
            if link.end not in self._work:
                self._begin(link)

    def _begin(self, link: Link, no_sooner_ns: int = 0) -> None:
        port = self.port
        if link.start == "origin" and not port.serves(port.plan.agent_at(link.end)):
            return
        outcome = self._pinned(link.end).over(self._draws.of_link(link, port.plan))
        work = self._work[link.end] = _Work(link.end, link, outcome)
        self._stop_times[link.end] = port.plan.stop_time_of(link.end)
        delay = outcome.delay_ns
        assert outcome.duration_ns is not None and delay is not None
        duration = max(outcome.duration_ns, no_sooner_ns - self._times[link.start])
        at = self._times[link.end] = min(self._times[link.start] + duration, INFINITY)
        port.witness(link.end, None if outcome.fail or at == INFINITY else at, duration, delay)
        if outcome.fail and delay == INFINITY:
            delay = 0  # what never reports its end can still report a failure
        if at + delay < INFINITY:
            port.clock.call_at(at + delay, partial(self._report, work))
        if at < INFINITY and link.end in port.plan.links_from:
            port.clock.call_at(at, partial(self._start_chained, work))

    def _goes_on(self, work: _Work) -> bool:
        """A timer cannot be withdrawn, so it asks this."""
        return self._work.get(work.end) is work and work.end not in self._cancelled

    def _start_chained(self, work: _Work) -> None:
        if self._goes_on(work):
            self._start_links(work.end)

    def _report(self, work: _Work) -> None:
        if not self._goes_on(work):
            return
        work.is_reported = True
        self._stop_times.pop(work.end, None)
        if fail := work.outcome.fail:
            self.port.fail(work.end, fail)
        else:
            link = self.port.plan.link_to.get(work.end)
            stamp = None
            if link and link.timestamped:
                stamp = Fraction(max(self._times[work.end] + self._draws.stamp_error(link), 0), SECOND)
            self.port.report(work.end, stamp, work.outcome.value)

    def _report_again(self, events: tuple[str, ...]) -> None:
        for event in events:
            if (work := self._work.get(event)) and work.is_reported:
                self._report(work)

    def _cancel(self, event: str) -> None:
        now, ends_at = self.port.clock.now_ns(), self._times.get(event, INFINITY)
        if event not in self._at_rest:
            drawn = self._draws.of_command(event, self._stop_times.pop(event, 0))
            stopping_ns = self._pinned(event).over(drawn).jitter_ns or 0
            self._at_rest[event] = min(now + stopping_ns, max(now, ends_at))
        if event not in self._cancelled and ends_at > now:
            self._cancelled.add(event)
            if (work := self._work.get(event)) and work.link:
                self.port.witness(event, None, work.outcome.duration_ns, work.outcome.delay_ns)


def simulate(plan: AnyPlan, world: Simulator | None = None, **options: Any) -> Result:
    """One run on virtual time. `options` are the Dispatcher's; as nothing is late here, the tolerance is 0."""
    world = world or Simulator()
    offered = world.amendments if isinstance(world, Simulator) else ()
    if "clock" not in options and not options.get("resume"):
        plan = as_written(plan)
        if origin := origin_of(plan, offered, options.get("start_at")):
            options |= {"clock": VirtualClock(utc_ns_of(origin)), "start_at": origin}
    result = Dispatcher(plan, world, **{"clock": VirtualClock(), "tolerance": 0, **options}).rehearse()
    # A change that comes after the end was not made, though no run was left to say so.
    times = sorted(each.time_ns(world.origin_utc_ns) for each in offered)
    too_late = [(time_ns, False) for time_ns in times if time_ns > result.end_ns]
    return replace(result, amendments=(*result.amendments, *too_late)) if too_late else result
