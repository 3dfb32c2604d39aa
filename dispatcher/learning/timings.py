"""What one trace shows of each step's timing. It trusts no bound of the plan, and no truth of a simulator."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import msgspec

from dispatcher.formats.files import FilePath
from dispatcher.model.parts import ORIGIN, Delay, Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY
from dispatcher.trace import records as r
from dispatcher.trace.history import History


class Range(NamedTuple):
    least_ns: int
    most_ns: int


class Step(NamedTuple):
    """A link, as far as it matters which others are like it. Every attempt is the same step."""

    name: str  # its activity's, or else its end's
    action: str | None  # the name alone
    arguments: bytes  # the whole action, or else what tells a bare link from another
    agent: str | None
    takes: Range
    delay: Delay


class Reading(NamedTuple):
    """A time that lies in this range. It is `sharp` unless trouble has blurred it, so that only its limits count."""

    least_ns: int
    most_ns: int
    sharp: bool


class Timing(NamedTuple):
    """One attempt at a step."""

    step: Step
    run: str
    tolerance_ns: int
    is_simulated: bool
    outcome: Literal["reported", "cut off", "overdue"]
    wait: Reading  # from its start until its report, or for as long as it was listened for
    duration: Reading | None = None  # these two are known only from a timestamp
    delay: Reading | None = None


def step_of(link: Link, plan: Plan) -> Step:
    bounds = Range(link.min_ns, link.max_ns), link.delay
    activity = plan.activity_at.get(link.end)
    if activity is None or (activity.start, activity.end) != (link.start, link.end):
        return Step(link.end, None, link.start.encode(), None, *bounds)
    name = activity.action
    if isinstance(name, dict):
        name = name.get("name", name.get("server"))  # a ROS 2 action goes by its server
    if activity.action is None and activity.job:  # it is like the same step of other jobs
        in_its_recipe = activity.first_name.rpartition(".")[2]
        return Step(activity.first_name, in_its_recipe, b"", activity.agent, *bounds)
    if activity.action is None:
        return Step(activity.first_name, None, b"", activity.agent, *bounds)
    whole = msgspec.json.encode({"name": name} if name == activity.action else activity.action, order="sorted")
    return Step(activity.first_name, name if isinstance(name, str) else whole.decode(), whole, activity.agent, *bounds)


class Recording(History):
    """A run as it would have been recorded live."""

    def __init__(self, path: FilePath) -> None:
        self._acked_ns: dict[str, int] = {}
        self._outages_ns: list[int] = []
        super().__init__(path)

    def see(self, record: r.Record) -> None:
        if isinstance(record, r.Acked) and record.at_ns is not None:
            self._acked_ns.setdefault(record.event, record.at_ns)
        elif isinstance(record, r.Disconnected):
            self._outages_ns.append(record.t_ns)
        if not isinstance(record, r.Truth):
            super().see(record)

    def timings(self) -> Iterator[Timing]:
        commanded = self.spans(self.commands)
        for link in self.plan.links:
            span = commanded.get(link.start) if link.start not in self.plan.link_to else None
            start = self._start_of_link(link, span.earliest_ns, span.latest_ns) if span else self._chained_start(link)
            if start:
                yield from self._timings_of(link, start)

    def _start_of_link(self, link: Link, earliest_ns: int, latest_ns: int | None) -> Reading | None:
        if link.start != ORIGIN and link.start not in self.commands:
            return None
        if latest_ns is None:  # its command may never have arrived
            report = self.reports.get(link.end)
            return Reading(earliest_ns, max(earliest_ns, report.t_ns), False) if report else None
        if (acked_ns := self._acked_ns.get(link.start)) is not None:
            low, high = acked_ns - link.clock_error_ns, acked_ns + link.clock_error_ns
            if low <= latest_ns and high >= earliest_ns:
                earliest_ns, latest_ns = max(earliest_ns, low), min(latest_ns, high)
        usual_ns = self.plan.jitter_of(link.start) + self.tolerance_ns
        return Reading(earliest_ns, latest_ns, latest_ns - earliest_ns <= usual_ns)

    def _chained_start(self, link: Link) -> Reading | None:
        """The link before it has no delay."""
        before = self.plan.link_to.get(link.start)
        report = self._report_of(before) if before else None
        return self._arrival_of_report(report) if report else None

    def _timings_of(self, link: Link, start: Reading) -> Iterator[Timing]:
        step, report, crash_ns = step_of(link, self.plan), self._report_of(link), self._crash_during(link, start)

        def silence(from_ns: int, until_ns: int) -> Iterator[Timing]:
            if until_ns >= from_ns and link.delay.most_ns < INFINITY:
                is_overdue = (link.end, "overdue") in self.faults and crash_ns is None
                wait = Reading(until_ns - from_ns + 1, INFINITY, False)  # a report at that very time would count
                yield Timing(step, *self._about(link), "overdue" if is_overdue else "cut off", wait)

        if crash_ns is not None:
            yield from silence(start.least_ns, crash_ns)
        if report:
            yield self._reported(step, link, start, report)
        elif crash_ns is None and not self._has_failed(link):
            yield from silence(start.most_ns, self._listened_until(link))

    def _about(self, link: Link) -> tuple[str, int, bool]:
        return self.header.run, self.tolerance_ns, self.is_simulated_at(link.end)

    def _reported(self, step: Step, link: Link, start: Reading, report: r.Reported) -> Timing:
        if link.delay.most_ns >= INFINITY:  # a run does not wait for these, so only the quick ones are seen
            start = start._replace(sharp=False)
        arrival = self._arrival_of_report(report)
        timing = Timing(step, *self._about(link), "reported", _between(start, arrival))
        # What is chained onto a link counts from its report, and so must the link itself.
        if not link.timestamped or report.at_ns is None or link.end in self.plan.links_from:
            return timing
        low, high = report.at_ns - link.clock_error_ns, report.at_ns + link.clock_error_ns
        if high + self.tolerance_ns < start.least_ns or low - self.tolerance_ns > report.t_ns:
            return timing  # the stamp is impossible, whatever the bounds
        end = Reading(min(max(low, start.least_ns), report.t_ns), min(high, report.t_ns), True)
        return timing._replace(duration=_between(start, end), delay=_between(end, arrival))

    def _arrival_of_report(self, report: r.Reported) -> Reading:
        earliest_ns = self.heard_since(report.t_ns, report.event)
        return Reading(earliest_ns, report.t_ns, report.t_ns - earliest_ns <= self.tolerance_ns)

    def _report_of(self, link: Link) -> r.Reported | None:
        """Unless it only answers a cancel, or is an operator's word in place of the world's."""
        report = self.reports.get(link.end)
        return report if report and report.t_ns < self._given_up_ns(link) else None

    def _given_up_ns(self, link: Link) -> int:
        times = [each.t_ns for each in (self.cancelled.get(link.end), self.dropped_by.get(link.end)) if each]
        return min([*times, *self._overruled_ns(link)], default=INFINITY)

    def _overruled_ns(self, link: Link) -> list[int]:
        activity = self.plan.activity_at.get(link.end)
        if activity and activity.manual is not None:
            return []
        return [told.t_ns for told in self.told.get(link.end, ())]

    def _has_failed(self, link: Link) -> bool:
        """An operator who fails an overdue step only gives up on it."""
        failure = self.failure(link.end)
        is_given_up = (link.end, "overdue") in self.faults and self._overruled_ns(link)
        return failure is not None and failure.t_ns <= self._given_up_ns(link) and not is_given_up

    def _listened_until(self, link: Link) -> int:
        until_ns = min(self._given_up_ns(link), self.end_ns)
        if (overdue := self.faults.get((link.end, "overdue"))) and self._overruled_ns(link):
            until_ns = min(until_ns, overdue.t_ns)  # the rest is the time that the operator took
        return min(self.heard_since(until_ns, link.end), self.heard_until(link.end))

    def _crash_during(self, link: Link, start: Reading) -> int | None:
        """A Python action dies with the dispatcher, and then fails or starts again."""
        activity = self.plan.activity_at.get(link.end)
        in_process = self.world_at(link.end).in_process
        if not in_process or not activity or activity.external_report or activity.manual is not None:
            return None
        over = self.reports.get(link.end) or self.failure(link.end)
        over_ns = min(over.t_ns if over else INFINITY, self._given_up_ns(link))
        return next((time for time in self._outages_ns if start.least_ns <= time < over_ns), None)


def _between(first: Reading, second: Reading) -> Reading:
    least_ns, most_ns = second.least_ns - first.most_ns, second.most_ns - first.least_ns
    return Reading(max(least_ns, 0), max(most_ns, 0), first.sharp and second.sharp)
