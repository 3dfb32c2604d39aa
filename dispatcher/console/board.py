"""What the page shows of the past and the present. Times are seconds, and a step is known by its last event."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import get_args

from dispatcher.console.mirror import Mirror
from dispatcher.console.outlook import in_seconds
from dispatcher.control.wire import Json
from dispatcher.executive.contact import EVERYONE
from dispatcher.executive.lifecycle import MISSING, OVERDUE, SENT
from dispatcher.formats.files import FilePath
from dispatcher.model.parts import ORIGIN, Activity
from dispatcher.model.resources import units_at
from dispatcher.model.times import INFINITY, SECOND, shown_in
from dispatcher.model.words import ANSWERS, Word
from dispatcher.replan.consequences import question_at, question_of
from dispatcher.replan.status import Ask, asks_of, owed_in
from dispatcher.trace import records as r
from dispatcher.trace.narration import describe_agents, describe_value, narrate, reworded, step_of
from dispatcher.trace.states import job_of, latest_attempts, word_for
from dispatcher.trace.timeline import Bar, Outline, band_of, bar_of, change_in, fate_of, outlines_of

_LOG_LINES = 40
_MOST_MARKS = 200  # of changes, and of holdups
_CONTACT = r.Disconnected | r.Reconnected | r.Unreachable | r.Reached
_UPSETS = _CONTACT | r.Fault | r.Amended | r.Outlook | r.Paused | r.Resumed | r.Told | r.Unheard | r.Stale


class Board:
    def __init__(self, path: FilePath) -> None:
        """Raises InputError or OSError, and so does `catch_up`."""
        self.mirror = Mirror(path)
        # One that changes is replaced, so identity tells what is new.
        self.steps: dict[str, Json] = {}
        self.jobs: dict[str, Json] = {}
        self.upsets = 0  # how many records may have overturned a proof that began before them
        self._history = self.mirror.history
        self._facts = self.mirror.facts
        self._log: deque[Json] = deque(maxlen=_LOG_LINES)
        self._changes: deque[Json] = deque(maxlen=_MOST_MARKS)
        self._lines = 0
        self._heard_ns: dict[str | None, int] = {}  # by agent; None is all of them
        self._outlines_at: dict[str | None, list[Outline]] = {}  # by either event
        self._deadlines: dict[str, int] = {}  # by event
        with shown_in(self._history.plan.unit_ns):
            self._take(self.mirror.catch_up())
            self._draw(self._outline())
            self.summary = self._summary()

    def catch_up(self) -> bool:
        """Whether the trace has moved."""
        were_on = [*self._facts.on, *self._facts.undecided]
        records = self.mirror.catch_up()
        if not records:
            return False
        with shown_in(self._history.plan.unit_ns):
            self._take(records)
            touched = dict.fromkeys([*were_on, *(event for record in records for event in _events_in(record))])
            if self._history.stopped:
                self._draw(self._outline())
            elif any(isinstance(record, r.Amended) for record in records):
                known = self._deadlines
                self._outline()
                touched |= dict.fromkeys(event for event, _ in known.items() ^ self._deadlines.items())
            self._draw(dict.fromkeys(outline for event in touched for outline in self._outlines_at.get(event, ())))
            self.summary = self._summary()
        return True

    def _summary(self) -> Json:
        history, facts = self._history, self._facts
        asks = (self._ask(end, ask) for end, ask in asks_of(facts).items())
        result = history.finished and history.result
        return {
            "title": history.title,
            "trace": history.path,
            "world": history.header.world,
            "unit": history.plan.unit_ns / SECOND,
            "speed": history.header.speed,
            "revision": facts.revision,
            "is_connected": EVERYONE not in facts.contact.away,
            "out_of_reach": describe_agents([*facts.contact.away]) if facts.contact.away else None,
            "pauses": question_at(None, facts),
            "owed": owed_in(facts),
            "is_aborting": facts.clean_up is not None,
            "stays_open": facts.stays_open,
            "last_record": in_seconds(history.end_ns),
            "outcome": result and {"outcome": result.outcome, "reason": reworded(result.reason, result.faults)},
            "simulated": history.is_simulated,
            "agents": self._agents(),
            "asks": sorted(asks, key=lambda ask: ask["since"]),
            "log": list(self._log),
            "holdups": [band_of(each) for each in history.holdups[-_MOST_MARKS:]],
            "changes": list(self._changes),
        }

    def _ask(self, end: str, ask: Ask) -> Json:
        return {
            "question": question_of(end, ask, self._facts),
            "kind": ask.kind,
            "answers": ANSWERS[ask.kind],
            "event": end,
            "name": step_of(end),
            "text": ask.text,
            "outcomes": ask.outcomes,
            "since": in_seconds(ask.since_ns),
            "by": in_seconds(ask.since_ns + ask.limit_ns),
        }

    def _take(self, records: list[r.Record]) -> None:
        activity_at = self._history.plan.activity_at
        for record in records:
            self.upsets += isinstance(record, _UPSETS)
            if isinstance(record, r.Greeted):
                self._heard_ns[record.agent] = record.t_ns
            elif isinstance(record, r.Reported | r.Failed | r.Acked | r.Progress):
                activity = activity_at.get(record.event)
                if activity and activity.agent and not self._history.word_behind(record):
                    self._heard_ns[activity.agent] = record.t_ns
            elif isinstance(record, r.Amended | r.Declined) and (change := change_in(record)):
                text = None if change.is_accepted else change.text
                self._changes.append({"at": in_seconds(change.t_ns), "accepted": change.is_accepted, "text": text})
            if words := None if isinstance(record, r.Progress) else narrate(record):
                self._lines += 1
                self._log.append({"id": self._lines, "at": in_seconds(record.t_ns), "what": words[0], "text": words[1]})

    def _outline(self) -> list[Outline]:
        history, outlines = self._history, list(outlines_of(self._history))
        self._outlines_at, self._deadlines = {}, {}
        for outline in outlines:
            for event in outline[:2]:
                self._outlines_at.setdefault(event, []).append(outline)
        for number, each in enumerate(history.plan.constraints):
            if each.start == ORIGIN and each.max_ns < INFINITY and number not in history.grown.withdrawn:
                self._deadlines[each.end] = min(each.max_ns, self._deadlines.get(each.end, INFINITY))
        return outlines

    def _draw(self, outlines: Iterable[Outline]) -> None:
        steps = [self._step(bar_of(self._history, *outline)) for outline in outlines]
        self.steps |= {step["key"]: step for step in steps if self.steps.get(step["key"]) != step}
        jobs = map(self._job, dict.fromkeys(step["job"] for step in steps if "job" in step))
        self.jobs |= {job["name"]: job for job in jobs if self.jobs.get(job["name"]) != job}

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
            "job": activity and activity.job,
            "start": bar.start,
            "end": bar.end,
            "state": self._state(bar.start, key),
            "window": bar.window and [*map(in_seconds, bar.window)],
            "faults": [*map(in_seconds, bar.faults)],
            "fraction": progress and progress.fraction,
            "progress": progress and progress.text,
            "result": describe_value(report.value) if report and report.value is not None else None,
            "remark": self._remark(bar, key, activity),
            "resources": activity and self._resources(activity),
        }
        return {name: value for name, value in fields.items() if value is not None}

    def _state(self, start: str, key: str) -> Word:
        if key in self._facts.steps and not fate_of(self._history, key):
            return self._facts.word_for(key)
        return word_for(start, key, self._history, self._history.result.times)

    def _remark(self, bar: Bar, key: str, activity: Activity | None) -> str | None:
        """What became of it beyond its state, or what its going depends on."""
        history = self._history
        if key in history.confirmed:
            return f"done by hand, as {history.told[key][-1].by or 'an operator'} says"
        if bar.fate:
            return history.why_not_taken(key) or (bar.fate if bar.fate not in get_args(Word) else None)
        if activity is None or bar.command is not None:
            return "cancelled" if bar.cancelled is not None else None
        conditions = [f"if {name} is {' or '.join(outcomes)}" for name, outcomes in activity.when]
        conditions += ["optional"] * activity.optional + ["always, even in an abort"] * bool(activity.always)
        return ", ".join(conditions) or None

    def _job(self, name: str) -> Json:
        history = self._history
        attempts = latest_attempts(history.plan.jobs[name])
        words = [(each, self._state(each.start, each.end)) for each in attempts]
        state, end_ns = job_of(words, history, history.result.times)
        steps = [self.steps[each.end] for each in attempts if each.end in self.steps]
        deadlines = [(step, self._deadlines[step["key"]]) for step in steps if step["key"] in self._deadlines]
        missed = (step.get("ended_after", 0) > (by_ns + history.tolerance_ns) / SECOND for step, by_ns in deadlines)
        return {
            "name": name,
            "state": state,
            "end": in_seconds(end_ns),
            "due": in_seconds(max((by_ns for _, by_ns in deadlines), default=None)),
            "is_late": any(missed) or name in history.result.late_jobs,
        }

    def _resources(self, activity: Activity) -> list[str]:
        units = units_at(self._history.plan, activity)
        numbers = {name: ", ".join(map(str, each)) if isinstance(each, list) else each for name, each in units.items()}
        names = (name for name in dict.fromkeys((*activity.uses, *units)) if name != activity.agent)
        return [f"{name} {numbers[name]}" if name in units else name for name in names]

    def _agents(self) -> list[Json]:
        facts, contact = self._facts, self._facts.contact
        overdue = {facts.plan.agent_at(end) for end, step in facts.awaited.items() if step.state in (MISSING, OVERDUE)}
        overdue |= {command.agent for command in facts.deliveries.open.values() if command.state is not SENT}

        def trouble_of(name: str) -> str | None:
            if contact.outage_of(name):
                return "no link" if EVERYONE in contact.away else "out of reach"
            return "overdue" if name in overdue else "out of service" if name in facts.plan.withdrawn else None

        return [
            {
                "name": name,
                "heard": in_seconds(self._heard_ns.get(name, self._heard_ns.get(None))),
                "trouble": trouble_of(name),
            }
            for name in sorted(self._history.plan.agent_names)
        ]


def _events_in(record: r.Record) -> Iterator[str]:
    if isinstance(record, r.Amended):
        yield from record.delta.named_events()
        yield from record.delta.dropped
    if event := getattr(record, "event", None):
        yield event
