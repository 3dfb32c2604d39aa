"""What the page shows of the past and the present. Times are seconds, and a step is known by its last event."""

from collections import deque
from collections.abc import Iterable, Iterator

from dispatcher.console.mirror import Mirror
from dispatcher.console.outlook import in_seconds, jobs_for_the_page
from dispatcher.control.wire import Json
from dispatcher.executive.contact import EVERYONE
from dispatcher.executive.lifecycle import MISSING, OVERDUE, SENT
from dispatcher.formats.files import FilePath
from dispatcher.model.parts import Activity
from dispatcher.model.resources import units_at
from dispatcher.model.times import SECOND, shown_in
from dispatcher.replan.status import Ask, asks_of, owed_in
from dispatcher.trace import records as r
from dispatcher.trace.narration import describe_agents, describe_value, narrate, step_of
from dispatcher.trace.timeline import Bar, Outline, band_of, bar_of, changes_of, outlines_of

_LOG_LINES = 40
_MOST_MARKS = 200  # of changes, and of holdups
_UPSETS = r.Fault | r.Amended | r.Outlook | r.Paused | r.Resumed | r.Reconnected | r.Reached | r.Told | r.Unheard


class Board:
    def __init__(self, path: FilePath) -> None:
        """Raises InputError or OSError, and so does `catch_up`."""
        self.mirror = Mirror(path)
        self.steps: dict[str, Json] = {}  # one that changes is replaced, so identity tells what is new
        self.upsets = 0  # how many records may have overturned a proof that began before them
        self._history = self.mirror.history
        self._facts = self.mirror.facts
        self._log: deque[Json] = deque(maxlen=_LOG_LINES)
        self._lines = 0
        self._heard_ns: dict[str | None, int] = {}  # by agent; None is all of them
        self._outlines_at: dict[str | None, list[Outline]] = {}  # by either event
        self._take(self.mirror.catch_up())
        self._draw(self._outline())

    def catch_up(self) -> bool:
        """Whether the trace has moved."""
        were_on = [*self._facts.on, *self._facts.undecided]
        records = self.mirror.catch_up()
        if not records:
            return False
        self._take(records)
        if self._history.stopped:
            self._draw(self._outline())
        elif any(isinstance(record, r.Amended) for record in records):
            self._outline()
        touched = dict.fromkeys([*were_on, *(event for record in records for event in _events_in(record))])
        self._draw(dict.fromkeys(outline for event in touched for outline in self._outlines_at.get(event, ())))
        return True

    def summary(self) -> Json:
        history = self._history
        facts = self._facts
        asks = (_ask(end, ask) for end, ask in asks_of(facts).items())
        return {
            "title": history.title,
            "trace": history.path,
            "world": history.header.world,
            "unit": history.plan.unit_ns / SECOND,
            "speed": history.header.speed,
            "revision": facts.revision,
            "is_connected": EVERYONE not in facts.contact.away,
            "out_of_reach": describe_agents([*facts.contact.away]) if facts.contact.away else None,
            "owed": owed_in(facts),
            "is_aborting": facts.clean_up is not None,
            "stays_open": facts.stays_open,
            "last_record": in_seconds(history.end_ns),
            "outcome": history.finished and {"outcome": history.result.outcome, "reason": history.result.reason},
            "jobs": history.finished and jobs_for_the_page(history.result.jobs),
            "simulated": history.is_simulated,
            "agents": self._agents(),
            "asks": sorted(asks, key=lambda ask: ask["since"]),  # a new one must not move a button
            "log": list(self._log),
            "holdups": [band_of(each) for each in history.holdups[-_MOST_MARKS:]],
            "changes": [
                {"at": in_seconds(each.t_ns), "accepted": each.is_accepted}
                for each in deque(changes_of(history), _MOST_MARKS)
            ],
        }

    def _take(self, records: list[r.Record]) -> None:
        activity_at = self._history.plan.activity_at
        for record in records:
            self.upsets += isinstance(record, _UPSETS)
            if isinstance(record, r.Greeted):
                self._heard_ns[record.agent] = record.t_ns
            elif isinstance(record, r.Reported | r.Failed | r.Acked | r.Progress):
                activity = activity_at.get(record.event)
                was_a_person = any(told.t_ns == record.t_ns for told in self._history.told.get(record.event, ()))
                if activity and activity.agent and not was_a_person:
                    self._heard_ns[activity.agent] = record.t_ns
            with shown_in(self._history.plan.unit_ns):
                words = None if isinstance(record, r.Progress) else narrate(record)
            if words:
                self._lines += 1
                self._log.append({"id": self._lines, "at": in_seconds(record.t_ns), "what": words[0], "text": words[1]})

    def _outline(self) -> list[Outline]:
        outlines = list(outlines_of(self._history))
        self._outlines_at = {}
        for outline in outlines:
            for event in outline[:2]:
                self._outlines_at.setdefault(event, []).append(outline)
        return outlines

    def _draw(self, outlines: Iterable[Outline]) -> None:
        for outline in outlines:
            step = self._step(bar_of(self._history, *outline))
            if self.steps.get(step["key"]) != step:
                self.steps[step["key"]] = step

    def _step(self, bar: Bar) -> Json:
        history = self._history
        key = bar.end or bar.start
        activity = history.plan.activity_at.get(key)
        progress = history.progress.get(key)
        report = history.reports.get(key)
        fields: Json = {name: value / SECOND for name, value in bar._asdict().items() if type(value) is int}
        fields |= {
            "key": key,
            "name": bar.name,
            "agent": bar.agent or "",
            "start": bar.start,
            "end": bar.end,
            "state": self._state(bar, key),
            "window": bar.window and [*map(in_seconds, bar.window)],
            "faults": [*map(in_seconds, bar.faults)],
            "fraction": progress and progress.fraction,
            "progress": progress and progress.text,
            "result": describe_value(report.value) if report and report.value is not None else None,
            "not_taken": history.why_not_taken(key),
            "resources": activity and self._resources(activity),
        }
        return {name: value for name, value in fields.items() if value is not None}

    def _state(self, bar: Bar, key: str) -> str:
        if bar.fate:
            return bar.fate
        if key in self._facts.steps:
            word = self._facts.word_for(key)
            return "cancelled" if word == "skipped" else word
        if bar.command is None:
            return "not run" if self._history.stopped else "waiting"
        return "failed" if self._history.failure(key) else "done"  # it has left the run's memory

    def _resources(self, activity: Activity) -> list[str]:
        units = units_at(self._history.plan, activity)
        numbers = {name: ", ".join(map(str, each)) if isinstance(each, list) else each for name, each in units.items()}
        names = dict.fromkeys((*activity.uses, *units))
        return [f"{name} {numbers[name]}" if name in units else name for name in names]

    def _agents(self) -> list[Json]:
        facts, contact = self._facts, self._facts.contact
        overdue = {facts.plan.agent_at(end) for end, step in facts.awaited.items() if step.state in (MISSING, OVERDUE)}
        overdue |= {command.agent for command in facts.deliveries.open.values() if command.state is not SENT}

        def trouble_of(name: str) -> str | None:
            if contact.outage_of(name):
                return "no link" if EVERYONE in contact.away else "out of reach"
            return "overdue" if name in overdue else None

        return [
            {
                "name": name,
                "heard": in_seconds(self._heard_ns.get(name, self._heard_ns.get(None))),
                "trouble": trouble_of(name),
            }
            for name in sorted(self._history.plan.agent_names)
        ]


def _ask(end: str, ask: Ask) -> Json:
    times = {"since": in_seconds(ask.since_ns), "by": in_seconds(ask.since_ns + ask.limit_ns)}
    return {"kind": ask.kind, "event": end, "name": step_of(end), "text": ask.text, "outcomes": ask.outcomes, **times}


def _events_in(record: r.Record) -> Iterator[str]:
    if isinstance(record, r.Amended):
        yield from record.delta.named_events()
        yield from record.delta.dropped
    if event := getattr(record, "event", None):
        yield event
