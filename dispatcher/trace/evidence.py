"""When each event happened, as far as the records show. It shares no logic with the compiler."""

from collections.abc import Iterable
from typing import NamedTuple

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.model.plan import ORIGIN, Link, Plan
from dispatcher.model.times import INFINITY
from dispatcher.trace.growth import GrownPlan
from dispatcher.trace.records import (
    Acked,
    Deaf,
    Declined,
    Finished,
    Header,
    Progress,
    Sent,
    Traits,
    Truth,
    Unsure,
    awaits_ack,
)


class Span(NamedTuple):
    """An event happened between these times. With no `latest_ns`, it had not happened when the records end."""

    earliest_ns: int
    latest_ns: int | None


class Evidence:
    """Takes a run's records one by one. It keeps a little for each event, and nothing for each record."""

    def __init__(self, plan: Plan, header: Header) -> None:
        self.first_plan = plan
        self.grown = GrownPlan(plan)
        self.header = header
        self.tolerance_ns = header.tolerance_ns
        self.amendments: list[r.Amended | Declined] = []
        self.skipped: dict[str, r.Skipped] = {}
        self.end_ns = 0
        self.stopped: r.Stopped | None = None
        self.finished: Finished | None = None
        self.sent: dict[str, int] = {}
        self.commands: dict[str, r.Dispatched] = {}
        self.reports: dict[str, r.Reported] = {}  # the one that counted
        self.truths: dict[str, Truth] = {}
        self.buffered: dict[str, r.Buffered] = {}
        self.assumed: dict[str, r.Assumed] = {}
        self.cancelled: dict[str, r.Cancelled] = {}
        self.faults: dict[tuple[str, r.FaultKind], r.Fault] = {}
        self.failures: dict[str, r.Fault] = {}  # by the end of the step that is not known to have been done
        self.cleared: dict[str, int] = {}  # the ends that an operator confirmed, or that came after a failure
        self.last_failure: r.Fault | None = None  # one that came after the last decision
        self.progress: dict[str, Progress] = {}  # the latest
        self.arrivals: dict[str, Span] = {}  # of late commands. With no `latest_ns`, it may never have arrived.
        self.hindrances: set[r.Party] = set()  # who kept commands from leaving on time
        self.deaf: list[tuple[int, int]] = []  # a report read in such a period may have come at its start
        self._deaf_to: dict[str | None, list[tuple[int, int]]] = {}  # the same, of one agent
        self._away_since: dict[str | None, int] = {}
        self._answered: set[str] = set()  # the commands that a robot is known to have had
        self._refused: set[str] = set()  # the starts that the world said had failed
        self._failed_from: set[str] = set()  # the commands from which it said that a step had failed
        self._unsure: set[str] = set()  # the commands that a robot may have been away for
        self._default_world = header.traits_of(None)
        self._version = header.version
        self._deaf_since: int | None = None

    @property
    def plan(self) -> Plan:
        return self.grown.plan

    def add(self, record: r.Record) -> None:
        if not self.stopped:
            self.end_ns = max(self.end_ns, record.t_ns)
        match record:
            case r.Dispatched():
                self.commands[record.event] = record
            case r.Reported() if record.event in self.failures:
                self.cleared.setdefault(record.event, record.t_ns)
            case r.Reported():
                if record.t_ns >= 0 and self.has_started(record.event) and record.event not in self.grown.dropped:
                    self.reports.setdefault(record.event, record)
            case Truth():
                self.truths[record.event] = record
            case r.Buffered():
                self.buffered[record.event] = record
            case r.Assumed():
                self.assumed[record.event] = record
            case Sent(cancel=False, bounce=None):
                self.sent.setdefault(record.event, record.t_ns)
            case r.Stopped():
                self.stopped = record
            case Finished():
                self.finished = record
            case _:
                self._add_trouble(record)

    def _add_trouble(self, record: r.Record) -> None:
        match record:
            case r.Fault():
                self._add_fault(record)
            case r.Failed() if self._version >= 2:
                self._failed_from.add(self._start_of(record.event))
                if record.event in self.commands:
                    self._refused.add(record.event)
            case r.Amended():
                self.grown.add(record.delta)
                self.amendments.append(record)
            case Declined():
                self.amendments.append(record)
            case r.Skipped():
                self.skipped[record.event] = record
            case r.Told(verb="confirm", event=str(end)):
                self.cleared.setdefault(end, record.t_ns)
            case r.Upgraded():
                self._version = record.version
            case Acked():
                self._answered.add(record.event)
            case Progress():
                self.progress[record.event] = record
            case r.Unheard() | r.Undelivered(cancel=False) if record.event in self.commands:
                self.arrivals[record.event] = Span(self._arrival_of(record.event).earliest_ns, None)
            case r.Arrived():
                self._add_arrival(record.event, record.earliest_ns, record.latest_ns)
            case Unsure():
                self._unsure.add(record.event)
                self._add_arrival(record.event, 0, record.t_ns)
            case r.Cancelled():
                self.cancelled[record.event] = record
            case r.Paused():
                self.hindrances.add("operator")
            case r.Stalled() | Deaf():
                self.hindrances.add("dispatcher")
                self.deaf.append((record.since_ns, record.t_ns + self.tolerance_ns))
                self._add_resent(record.held if isinstance(record, Deaf) else (), record.t_ns)
            case r.Disconnected():
                self.hindrances.add(record.blame)
                if self._deaf_since is None:
                    self._deaf_since = record.t_ns
            case r.Reconnected():
                self._add_resent(record.resent, record.t_ns)
                if self._deaf_since is not None:
                    self.deaf.append((self._deaf_since, record.t_ns + record.grace_ns))
                self._deaf_since = None
            case r.Unreachable():
                self.hindrances.add("world")
                self._away_since = dict.fromkeys(record.agents, record.t_ns) | self._away_since
            case r.Reached():
                self._add_resent(record.resent, record.t_ns)
                for agent in self._away_since.keys() & record.agents:
                    since_ns = self._heard_from(agent, self._away_since[agent])
                    self._deaf_to.setdefault(agent, []).append((since_ns, record.t_ns + record.grace_ns))
                    del self._away_since[agent]

    def _start_of(self, event: str) -> str:
        """The command behind an event. It does not need the grown plan, which is built only once, at the end."""
        if event not in self.grown.link_to and event.endswith(".end") and f"{event[:-4]}.start" in self.commands:
            return f"{event[:-4]}.start"
        while link := self.grown.link_to.get(event):
            event = link.start
        return event

    def _add_fault(self, fault: r.Fault) -> None:
        # A step's command and its cancel can both be lost, and only the words tell those faults apart.
        key = fault.reason if fault.kind == "undelivered" else fault.event, fault.kind
        first = self.faults.get(key)
        if first and fault.response and first.response in ("ask", "retry"):  # the answer that it was waiting for
            self.faults[key] = structs.replace(fault, t_ns=first.t_ns)
            return
        self.faults.setdefault(key, fault)
        # A cancel that did not arrive is a fault too, but of a step that had been given up already.
        if fault.kind in r.FAILURES and (fault.response or fault.kind == "failed"):
            self.failures.setdefault(fault.event, fault)
            if self.stopped:
                self.last_failure = fault

    def _arrival_of(self, event: str) -> Span:
        sent_ns = self.commands[event].t_ns
        return self.arrivals.get(event) or Span(sent_ns, sent_ns)

    def _add_arrival(self, event: str, earliest_ns: int, latest_ns: int) -> None:
        if event in self.commands:
            known = self._arrival_of(event)
            earliest_ns = max(earliest_ns, known.earliest_ns)
            self.arrivals[event] = Span(earliest_ns, max(earliest_ns, latest_ns, known.latest_ns or 0))

    def _add_resent(self, events: tuple[str, ...], time_ns: int) -> None:
        for event in events:
            if event not in self.arrivals or self.arrivals[event].latest_ns is not None:
                self._add_arrival(event, 0, time_ns)

    def has_started(self, end: str) -> bool:
        """Whether the dispatcher knew that the link to this event had begun."""
        link = self.grown.link_to.get(end)
        return link is not None and (
            link.start in self.commands
            or link.start in self.reports
            or link.start == ORIGIN
            or link.start in self.failures
        )

    def spans(self, roots: Iterable[str] | None = None) -> dict[str, Span]:
        """The span of every event that did not fail, or only of these and the origin, and of their links' ends."""
        plan = self.plan
        not_yet = Span(self.end_ns, None)
        spans = {ORIGIN: Span(0, 0)}
        for event in plan.events[1:] if roots is None else roots:
            truth = self.truths.get(event)
            command = self.commands.get(event)
            if truth and truth.at_ns is not None and self.has_come(truth.at_ns):
                spans[event] = Span(truth.at_ns, truth.at_ns)
            elif command and not truth:
                spans[event] = self._span_of_command(event)
            elif truth or event not in plan.link_to:
                spans[event] = not_yet
        # A chained link's start is known only once the link before it is.
        starts = list(spans)
        for start in starts:
            for link in plan.links_from.get(start, ()):
                if link.end not in spans:
                    spans[link.end] = self._span_of_end(link, spans[start])
                    starts.append(link.end)
        for event in self.failures:
            spans.pop(event, None)
            activity = plan.activity_at.get(event)
            if activity and activity.start in self._refused:
                spans.pop(activity.start, None)
        return spans

    def has_come(self, time_ns: int) -> bool:
        """A simulator tells its truths ahead of time, and a run that was cut short never reached some of them."""
        return self.stopped is not None or time_ns <= self.end_ns

    def _span_of_command(self, event: str) -> Span:
        earliest, latest = self._arrival_of(event)
        if latest is None:
            return Span(earliest, None)
        # A receipt that waited to be read was not late itself.
        sent = self.sent.get(event, latest)
        leeway = self.tolerance_ns // 2
        if sent - latest > leeway and self.heard_since(sent, event) - latest > leeway:
            latest = sent
        latest += self.plan.jitter_of(event)
        return Span(earliest, latest if self._was_taken(event, latest) else None)

    def _was_taken(self, event: str, latest_ns: int) -> bool:
        """As far as this world and this agent can tell. A failure is no sign of it: a robot refuses with one."""
        plan = self.plan
        activity = plan.activity_at.get(event)
        if activity and activity.manual is not None:  # no command goes to a person
            return True
        world = self.world_at(event)
        needs_ack = activity is not None and awaits_ack(world, plan.agents.get(activity.agent or ""), activity.name)
        is_doubted = event in self._unsure or (event in self._failed_from and self._is_stale(event, latest_ns))
        if not (needs_ack or is_doubted) and (event in self.sent or not world.confirms_delivery):
            return True
        ends = [link.end for link in plan.links_from.get(event, ())]
        ends += [activity.end] if activity and event == activity.start else []
        return event in self._answered or any(end in self.reports or end in self.progress for end in ends)

    def _is_stale(self, event: str, arrival_ns: int) -> bool:
        """Whether a robot may have refused it for coming too late."""
        closes_ns = self.commands[event].latest_ns
        is_late = closes_ns is not None and arrival_ns - closes_ns > self.tolerance_ns // 2
        return is_late and not self.world_at(event).in_process

    def world_at(self, event: str) -> Traits:
        by_agent = self.header.by_agent
        return by_agent.get(self.plan.agent_at(event) or "", self._default_world) if by_agent else self._default_world

    def _span_of_end(self, link: Link, start: Span) -> Span:
        least = link.delay.least_ns if link.delay.least_ns < INFINITY else 0
        most = link.delay.most_ns
        soonest = start.earliest_ns + link.min_ns
        report = self.reports.get(link.end)
        if start.latest_ns is None:
            return Span(soonest, None)
        longest = start.latest_ns + link.max_ns
        if report is None:
            if most >= INFINITY and longest <= self.end_ns:
                return Span(soonest, longest)
            return Span(max(soonest, self.heard_until(link.end) - most), None)
        stamp = report.at_ns
        if link.timestamped and stamp is not None and (link.end, "bad_timestamp") not in self.faults:
            low, high = stamp - link.clock_error_ns, stamp + link.clock_error_ns
            earliest = max(low, soonest, self.heard_since(report.t_ns, link.end) - most)
            latest = min(high, longest, report.t_ns - least)
            return Span(earliest, latest) if earliest <= latest else Span(low, high)
        earliest, latest = self.heard_since(report.t_ns, link.end) - most, report.t_ns - least
        if max(earliest, soonest) <= min(latest, longest) + self.tolerance_ns:
            earliest, latest = min(max(earliest, soonest), latest), max(min(latest, longest), earliest)
        else:  # the duration or the delay left its bounds, and the report is the fresher evidence
            earliest, latest = max(earliest, start.earliest_ns), max(latest, start.earliest_ns)
        if stamp is not None and not earliest - self.tolerance_ns <= stamp <= latest + self.tolerance_ns:
            return Span(min(earliest, stamp), max(latest, stamp))  # one of the two is wrong
        return Span(earliest, latest)

    def heard_until(self, event: str) -> int:
        """News of this event that came before this time is in the records."""
        return min(self.heard_since(self.end_ns, event), INFINITY if self._deaf_since is None else self._deaf_since)

    def heard_since(self, time: int, event: str) -> int:
        """The earliest that news of this event, read at this time, can have come."""
        if self._deaf_to or self._away_since:
            return min(self._heard_from(self.plan.agent_at(event), time), _start_of_deafness(self.deaf, time))
        return _start_of_deafness(self.deaf, time) if self.deaf else time

    def _heard_from(self, agent: str | None, time: int) -> int:
        return _start_of_deafness(self._deaf_to.get(agent, ()), min(time, self._away_since.get(agent, time)))


def _start_of_deafness(periods: Iterable[tuple[int, int]], time: int) -> int:
    return min((since for since, until in periods if since <= time <= until), default=time)
