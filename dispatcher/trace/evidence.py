"""When each event happened, as far as the records show. It shares no logic with the compiler."""

from typing import NamedTuple

from dispatcher.executive import records as r
from dispatcher.model.plan import ORIGIN, Link, Plan
from dispatcher.model.times import INFINITY
from dispatcher.trace.records import Deaf, Finished, Sent, Truth


class Span(NamedTuple):
    """An event happened between these times. With no `latest_ns`, it had not happened when the records end."""

    earliest_ns: int
    latest_ns: int | None


class Evidence:
    """Takes a run's records one by one. It keeps a little for each event, and nothing for each record."""

    def __init__(self, plan: Plan, tolerance_ns: int) -> None:
        self.plan, self.tolerance_ns = plan, tolerance_ns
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
        self.hindrances: set[r.Party] = set()  # who kept commands from leaving on time
        self.deaf: list[tuple[int, int]] = []  # a report read in such a period may have come at its start
        self._resent: dict[str, int] = {}  # the commands that may have reached the world as late as this
        self._deaf_since: int | None = None

    def add(self, record: r.Record) -> None:
        if not self.stopped:
            self.end_ns = max(self.end_ns, record.t_ns)
        match record:
            case r.Dispatched():
                self.commands[record.event] = record
            case r.Reported():
                if record.t_ns >= 0 and self.has_started(record.event) and (record.event, "failed") not in self.faults:
                    self.reports.setdefault(record.event, record)
            case Truth():
                self.truths[record.event] = record
            case r.Buffered():
                self.buffered[record.event] = record
            case r.Assumed():
                self.assumed[record.event] = record
            case Sent():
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
                self.faults.setdefault((record.event, record.kind), record)
            case r.Cancelled():
                self.cancelled[record.event] = record
            case r.Paused():
                self.hindrances.add("operator")
            case r.Stalled() | Deaf():
                self.hindrances.add("dispatcher")
                self.deaf.append((record.since_ns, record.t_ns + self.tolerance_ns))
                self._resent |= dict.fromkeys(record.held if isinstance(record, Deaf) else (), record.t_ns)
            case r.Disconnected():
                self.hindrances.add(record.blame)
                if self._deaf_since is None:
                    self._deaf_since = record.t_ns
            case r.Reconnected():
                self._resent |= dict.fromkeys(record.resent, record.t_ns)
                if self._deaf_since is not None:
                    self.deaf.append((self._deaf_since, record.t_ns + record.grace_ns))
                self._deaf_since = None

    def has_started(self, end: str) -> bool:
        """Whether the dispatcher knew that the link to this event had begun."""
        link = self.plan.link_to.get(end)
        return link is not None and (
            link.start in self.commands
            or link.start in self.reports
            or link.start == ORIGIN
            or (link.start, "failed") in self.faults
        )

    def spans(self) -> dict[str, Span]:
        """The span of every event that did not fail."""
        plan, not_yet = self.plan, Span(self.end_ns, None)
        spans = {ORIGIN: Span(0, 0)}
        for event in plan.events[1:]:
            truth, command = self.truths.get(event), self.commands.get(event)
            if truth and truth.at_ns is not None:
                spans[event] = Span(truth.at_ns, truth.at_ns)
            elif command and not truth:
                spans[event] = Span(command.t_ns, self._latest_arrival(command) + plan.jitter_of(event))
            elif truth or event not in plan.link_to:
                spans[event] = not_yet
        # A chained link's start is known only once the link before it is.
        starts = list(spans)
        for start in starts:
            for link in plan.links_from.get(start, ()):
                if link.end not in spans:
                    spans[link.end] = self._span_of_end(link, spans[start])
                    starts.append(link.end)
        for event, kind in self.faults:
            if kind == "failed" and event in plan.link_to:
                del spans[event]
        return spans

    def _latest_arrival(self, command: r.Dispatched) -> int:
        """When a command reached the world, at the latest. A receipt that waited to be read was not late itself."""
        latest = self._resent.get(command.event, command.t_ns)
        sent = self.sent.get(command.event, latest)
        if sent - latest > self.tolerance_ns // 2 and self.heard_since(sent) - latest > self.tolerance_ns // 2:
            return sent
        return latest

    def _span_of_end(self, link: Link, start: Span) -> Span:
        least, most = link.delay.least_ns if link.delay.least_ns < INFINITY else 0, link.delay.most_ns
        soonest, report = start.earliest_ns + link.min_ns, self.reports.get(link.end)
        if start.latest_ns is None:
            return Span(soonest, None)
        longest = start.latest_ns + link.max_ns
        if report is None:
            if most >= INFINITY and longest <= self.end_ns:
                return Span(soonest, longest)
            heard_until = self.heard_since(self.end_ns)
            if self._deaf_since is not None:
                heard_until = min(heard_until, self._deaf_since)
            return Span(max(soonest, heard_until - most), None)
        if link.timestamped and report.at_ns is not None and (link.end, "bad_timestamp") not in self.faults:
            return Span(report.at_ns, report.at_ns)
        earliest, latest = self.heard_since(report.t_ns) - most, report.t_ns - least
        if max(earliest, soonest) <= min(latest, longest) + self.tolerance_ns:
            return Span(min(max(earliest, soonest), latest), max(min(latest, longest), earliest))
        # The duration or the delay left its bounds. The report is the fresher evidence.
        return Span(max(earliest, start.earliest_ns), max(latest, start.earliest_ns))

    def heard_since(self, time: int) -> int:
        """The earliest that a message read at this time can have come."""
        return min((since for since, until in self.deaf if since <= time <= until), default=time)
