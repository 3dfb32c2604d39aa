"""All that a trace says about its run, gathered in one pass."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import PurePath
from typing import Literal, NamedTuple

from dispatcher.executive.contact import EVERYONE
from dispatcher.executive.facts import DETACHING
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
    kind: Literal["pause", "outage", "stall"]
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
        self._holdups: list[Holdup] = []  # that are over, as they ended
        self._given_up: list[Holdup] = []
        self.origin_utc_ns: int | None = None
        self.added_by: dict[str, r.Amended] = {}
        self.dropped_by: dict[str, r.Amended] = {}
        self.clean_up: r.Amended | None = None  # from then on, only what was owed was done
        self.told: dict[str, list[r.Told]] = {}
        self.withheld: dict[str, r.Withheld] = {}  # the last reason for which each command waited
        self.tied_to: dict[str, list[str]] = {}  # the commands that went with each
        self._last_word: r.Told | None = None
        self._pausers: set[str | None] = set()
        self._open: dict[type, Holdup] = {}  # by the record that will end the holdup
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
        unended = [each._replace(until_ns=self.end_ns) for each in self._open.values()]
        unended += _ended(self._outages, [*self._outages], self.end_ns)
        return self._holdups + [each._replace(goes_on=True) for each in unended]

    def _add_change(self, record: r.Record) -> None:
        if isinstance(record, r.Amended):
            for event in record.delta.events:
                self.added_by[event] = record
                self.dropped_by.pop(event, None)
            self.dropped_by |= dict.fromkeys(record.delta.dropped, record)
            self.clean_up = record if record.cause == "abort" else self.clean_up
        elif isinstance(record, r.Told):
            self._last_word = record
            self.told.setdefault(record.event or "", []).append(record)

    def _of_a_pause(self, paused: r.Paused) -> str:
        word = self._last_word
        by = paused.by or (word.by if word and (word.verb, word.t_ns) == ("pause", paused.t_ns) else None)
        return f"the run was paused by {by}" if by and by != "the world" else "the run was paused"

    def _add_holdup(self, record: r.Record) -> None:
        match record:
            case r.Started():
                self.origin_utc_ns = record.origin_utc_ns
            case r.Paused():
                self._pausers.add(record.by)
                self._open.setdefault(r.Resumed, Holdup(record.t_ns, 0, "pause", self._of_a_pause(record)))
            case r.Resumed(by=str() as party):
                self._lift({party}, record.t_ns)
            case r.Resumed():
                self._lift({*self._pausers, DETACHING}, record.t_ns)
            case r.Interrupted(blame="operator"):
                self._lift({None, DETACHING}, record.t_ns)
            case r.Told(verb="detach"):
                self._open.setdefault(r.Detached, Holdup(record.t_ns, 0, "pause", "the run was being detached"))
            case r.Dispatched(reason="tied"):
                self.tied_to.setdefault(record.cause, []).append(record.event)
            case r.Withheld():
                self.withheld[record.event] = record
            case r.Disconnected():
                self._open.setdefault(r.Reconnected, Holdup(record.t_ns, 0, "outage", record.reason))
            case r.Detached() | r.Recovered():
                self._close(r.Detached, record.t_ns)
            case r.Reconnected():
                self._close(r.Reconnected, record.t_ns)
            case r.Unreachable():
                outage = Holdup(record.t_ns, 0, "outage", record.reason)
                self._outages = dict.fromkeys(record.agents, outage) | self._outages
            case r.Abandoned():  # their commands wait no more, though the outage goes on
                whole = self._open.get(r.Reconnected) if EVERYONE in record.agents else None
                outages = [whole._replace(until_ns=record.t_ns)] if whole else []
                outages += _ended(self._outages, record.agents, record.t_ns)
                self._given_up += (each._replace(what=f"{each.what}, and the run gave up waiting") for each in outages)
            case r.Reached():
                self._holdups += _ended(self._outages, record.agents, record.t_ns)
                self._outages = {agent: each for agent, each in self._outages.items() if agent not in record.agents}
            case r.Stalled() if r.Reconnected not in self._open:
                self._holdups.append(Holdup(record.planned_ns, record.t_ns, "stall", "the dispatcher was stalled"))
            case r.Deaf():
                self._holdups.append(Holdup(record.since_ns, record.t_ns, "stall", "the dispatcher was stalled"))

    def _lift(self, parties: set[str | None], time_ns: int) -> None:
        self._pausers -= parties
        if DETACHING in parties:
            self._close(r.Detached, time_ns)
        if not self._pausers:
            self._close(r.Resumed, time_ns)

    def _close(self, ending: type, time_ns: int) -> None:
        if holdup := self._open.pop(ending, None):
            self._holdups.append(holdup._replace(until_ns=time_ns))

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

    def word_behind(self, news: r.Record | None) -> r.Told | None:
        """What a person said, if this report or failure is only that."""
        if not isinstance(news, r.Reported | r.Failed):
            return None
        word = ("confirm" if isinstance(news, r.Reported) else "fail"), news.t_ns
        return next((each for each in self.told.get(news.event, ()) if (each.verb, each.t_ns) == word), None)

    def holdups_until(self, time_ns: int, command: str) -> list[Holdup]:
        """The last few that held such a command, and did so no longer than this."""
        place = bisect_right(self._holdups, time_ns, key=lambda each: each.until_ns)
        recent = self._holdups[max(place - 2 - len(self.plan.agent_names), 0) : place]
        over = [*recent, *(each for each in self._given_up if each.until_ns <= time_ns)]
        return self._holding(command, (each for each in over if each.from_ns < time_ns))

    def holdup_at(self, time_ns: int, command: str) -> Holdup | None:
        holdups = (each for each in self.holdups if each.from_ns <= time_ns < each.until_ns + each.goes_on)
        return next(iter(self._holding(command, holdups)), None)

    def _holding(self, command: str, holdups: Iterable[Holdup]) -> list[Holdup]:
        agent, is_stop = self.plan.agent_at(command), command in self.plan.lasts
        own = (each for each in holdups if each.agents is None or agent in each.agents)
        return [each for each in own if not (is_stop and each.kind == "pause")]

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
        each._replace(
            until_ns=until_ns, what=f"{describe_agents(group)} could not be reached ({each.what})", agents=tuple(group)
        )
        for each, group in groups.items()
    ]
