"""All that a trace says about its run, gathered in one pass."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import PurePath
from typing import NamedTuple

from dispatcher.formats.files import FilePath
from dispatcher.model.parts import ORIGIN
from dispatcher.trace import records as r
from dispatcher.trace.audit import Result, doubted, judge
from dispatcher.trace.evidence import Evidence
from dispatcher.trace.narration import describe_agents
from dispatcher.trace.occupancy import Stay, stays_of
from dispatcher.trace.reader import Trace


class Holdup(NamedTuple):
    """A period in which commands could not leave."""

    from_ns: int
    until_ns: int
    what: str
    agents: tuple[str | None, ...] | None = None  # if it held up only theirs
    goes_on: bool = False  # the records end before it does


def audit(trace: FilePath) -> Result:
    """Judges a run from its trace, which may have been cut short."""
    return History(trace).result


class History(Evidence):
    def __init__(self, path: FilePath, trace: Trace | None = None) -> None:
        self.path = str(path)
        self.trace = trace or Trace(path)
        super().__init__(self.trace.plan, self.trace.header)
        self._holdups: list[Holdup] = []  # that are over
        self.origin_utc_ns: int | None = None
        self.added_by: dict[str, r.Amended] = {}
        self.dropped_by: dict[str, r.Amended] = {}
        self.clean_up: r.Amended | None = None  # from then on, only what was owed was done
        self.told: dict[str, list[r.Told]] = {}
        self.withheld: dict[str, r.Withheld] = {}  # the last reason for which each command waited
        self.was_proved_again = self.first_plan.has_branches  # the first strategy is for its copies
        self._pausers: set[str | None] = set()
        self._open: dict[type, tuple[int, str]] = {}  # by the record that will end the holdup
        self._outages: dict[str | None, Holdup] = {}  # that go on, by agent
        for record in self.trace:
            self.see(record)

    def see(self, record: r.Record) -> None:
        """Takes the next record, even after questions have been asked."""
        self.add(record)
        self._add_holdup(record)
        self._add_change(record)
        for cached in ("result", "stays", "faults_of", "holdups"):
            vars(self).pop(cached, None)

    @property
    def title(self) -> str:
        file = self.header.plan_file
        # A plan that was built in Python has a stand-in such as "<plan>" for its file.
        return self.plan.name or PurePath(self.path if file.startswith("<") else file).name

    @cached_property
    def holdups(self) -> list[Holdup]:
        unended = [Holdup(since, self.end_ns, what) for since, what in self._open.values()]
        unended += _ended(self._outages, [*self._outages], self.end_ns)
        return self._holdups + [each._replace(goes_on=True) for each in unended]

    def _add_change(self, record: r.Record) -> None:
        if isinstance(record, r.Amended):
            for event in record.delta.events:
                self.added_by[event] = record
                self.dropped_by.pop(event, None)
            self.dropped_by |= dict.fromkeys(record.delta.dropped, record)
            self.clean_up = record if record.cause == "abort" else self.clean_up
        elif isinstance(record, r.Told) and record.event:
            self.told.setdefault(record.event, []).append(record)
        self.was_proved_again |= isinstance(record, r.Amended | r.Reviewed)

    def _add_holdup(self, record: r.Record) -> None:
        match record:
            case r.Started():
                self.origin_utc_ns = record.origin_utc_ns
            case r.Paused():
                self._pausers.add(record.by)
                self._open.setdefault(r.Resumed, (record.t_ns, "the run was paused"))
            case r.Resumed(by=str()) if self._pausers - {record.by}:
                self._pausers.discard(record.by)
            case r.Interrupted(blame="operator") if None in self._pausers:
                self._pausers.discard(None)
                if not self._pausers:
                    self._add_holdup(r.Resumed(record.t_ns))
            case r.Told(verb="detach"):
                self._open.setdefault(r.Detached, (record.t_ns, "the run was being detached"))
            case r.Withheld():
                self.withheld[record.event] = record
            case r.Disconnected():
                self._open.setdefault(r.Reconnected, (record.t_ns, record.reason))
            case r.Resumed() | r.Reconnected() | r.Detached() if type(record) in self._open:
                since, what = self._open.pop(type(record))
                self._pausers = self._pausers if r.Resumed in self._open else set()
                self._holdups.append(Holdup(since, record.t_ns, what))
            case r.Unreachable():
                self._outages = dict.fromkeys(record.agents, Holdup(record.t_ns, 0, record.reason)) | self._outages
            case r.Reached():
                self._holdups += _ended(self._outages, record.agents, record.t_ns)
                self._outages = {agent: each for agent, each in self._outages.items() if agent not in record.agents}
            case r.Stalled() if r.Reconnected not in self._open:
                self._holdups.append(Holdup(record.planned_ns, record.t_ns, "the dispatcher was stalled"))
            case r.Deaf():
                self._holdups.append(Holdup(record.since_ns, record.t_ns, "the dispatcher was stalled"))

    @cached_property
    def result(self) -> Result:
        error = f"{self.path}: the trace is incomplete: the run went on without it" if self.header.incomplete else None
        result = replace(judge(self, self.header.run), trace_error=error)
        unfinished = "the trace ends before the last commands are known to have arrived"
        return doubted(result, None if self.finished else unfinished)

    @cached_property
    def stays(self) -> list[Stay]:
        return stays_of(self, self.spans())

    @cached_property
    def faults_of(self) -> dict[str, list[r.Fault]]:
        by_event: dict[str, list[r.Fault]] = {}
        for fault in self.faults.values():
            by_event.setdefault(fault.event, []).append(fault)
        return by_event

    def started_ns(self, event: str) -> int | None:
        """When the dispatcher took this event, as the start of a link, to happen."""
        if event == ORIGIN:
            return 0
        known = self.commands.get(event) or self.reports.get(event)
        return known.t_ns if known else None

    def why_not_taken(self, event: str) -> str | None:
        activity = self.plan.activity_at.get(event)
        return self.not_taken.get(activity.name) if activity and event in self.dropped_by else None

    def failure(self, event: str) -> r.Fault | None:
        return self.failures.get(event)

    def holdup_between(self, from_ns: int, until_ns: int, *events: str) -> Holdup | None:
        """The one that covers the most of this period, of those that can have held up any of these events."""
        agents = {self.plan.agent_at(event) for event in events}
        holdups = (each for each in self.holdups if each.agents is None or not agents.isdisjoint(each.agents))

        def overlap(holdup: Holdup) -> int:
            return min(holdup.until_ns, until_ns) - max(holdup.from_ns, from_ns)

        longest = max(holdups, key=overlap, default=None)
        return longest if longest and overlap(longest) > 0 else None

    def lateness_ns(self, command: r.Dispatched) -> int:
        """From when a command was due until it had left."""
        return self.sent.get(command.event, command.t_ns) - command.planned_ns


def _ended(outages: dict[str | None, Holdup], agents: Iterable[str | None], until_ns: int) -> list[Holdup]:
    """One for each group of agents that went together."""
    groups: dict[Holdup, list[str | None]] = {}
    for agent in agents:
        if agent in outages:
            groups.setdefault(outages[agent], []).append(agent)
    return [
        Holdup(each.from_ns, until_ns, f"{describe_agents(group)} could not be reached ({each.what})", tuple(group))
        for each, group in groups.items()
    ]
