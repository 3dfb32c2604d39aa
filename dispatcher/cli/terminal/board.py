"""What is running, what is next and what is asked of a person, kept up from a run's records. It proves nothing."""

from heapq import nlargest, nsmallest
from itertools import islice
from typing import NamedTuple

from dispatcher.cli.terminal.prompts import kind_of_hold
from dispatcher.executive.records import FAILURES
from dispatcher.model.parts import ORIGIN
from dispatcher.model.plan import Plan
from dispatcher.model.times import show_about
from dispatcher.model.words import AskKind
from dispatcher.replan.status import Status
from dispatcher.trace import records as r
from dispatcher.trace.narration import step_of

_MOST_ORDERS = 20  # that are kept for a step that is next, so that a wide join is quick to word


class Question(NamedTuple):
    activity: str
    text: str
    kind: AskKind


class _Order(NamedTuple):
    """A step starts at least `gap_ns` after an event."""

    event: str
    gap_ns: int


class Board:
    """A step is an activity, a link, or an event by itself. It is next once all that it follows has started."""

    def __init__(self, plan: Plan) -> None:
        self.questions: dict[str, Question] = {}  # by the step's end, the oldest first
        self.is_paused = False
        self._times = {ORIGIN: 0}  # of the events that have come
        self._failed: set[str] = set()
        self.follow(plan)

    def follow(self, plan: Plan) -> None:
        """Takes up the plan as it is now."""
        self.plan = plan
        self._times = {event: time for event, time in self._times.items() if event in plan.index}
        self._failed = {event for event in self._failed if event in plan.index}
        self._start_of = {link.end: link.start for link in plan.links}
        self._start_of |= {each.end: each.start for each in plan.activities.values()}
        self._ends_of: dict[str, list[str]] = {}
        for end, start in self._start_of.items():
            self._ends_of.setdefault(start, []).append(end)
        self._orders: dict[str, list[_Order]] = {each: [] for each in plan.events if each not in self._start_of}
        for each in plan.constraints:
            if self._step_at(each.start) == self._step_at(each.end):
                continue
            if each.min_ns >= 0 and each.end in self._orders:
                self._orders[each.end].append(_Order(each.start, each.min_ns))
            elif each.max_ns <= 0 and each.start in self._orders:
                self._orders[each.start].append(_Order(each.end, -each.max_ns))
        self._followers: dict[str, list[str]] = {}
        self._unstarted: dict[str, int] = {}  # how many of the steps that it follows
        self._next: dict[str, tuple[int, str]] = {}  # its earliest time, and the event that sets that
        for start, orders in self._orders.items():
            if start not in self._times:
                leaders = {self._step_at(order.event) for order in orders}
                awaited = [each for each in leaders if each not in self._times]
                for leader in awaited:
                    self._followers.setdefault(leader, []).append(start)
                self._await(start, len(awaited))
        self._running = {
            end: time for start, time in self._times.items() for end in self._ends_of.get(start, ()) if self._is_on(end)
        }

    def catch_up(self, status: Status) -> None:
        """With what a resumed run did before its crash."""
        ends = {}
        for each in sorted(self.plan.activities.values(), key=lambda each: each.attempt):
            ends[each.first_name] = each.end
            word = status.activities.get(each.first_name)
            window = status.windows.get(each.first_name)
            if word not in ("waiting", "held") or each.first_name in status.asks:
                self._times.setdefault(each.start, window.earliest_start_ns if window else status.t_ns)
            if word not in ("waiting", "held", "running"):
                self._times.setdefault(each.end, status.t_ns)
        for name, text in status.asks.items():
            self.questions[ends.get(name, name)] = Question(name, text, status.ask_kinds[name])
        self.is_paused = status.state == "paused"
        self.follow(self.plan)

    def see(self, record: r.Record) -> None:
        match record:
            case r.Dispatched():
                self._come(record.event, record.t_ns)
                activity = self.plan.activity_at.get(record.event)
                if activity and activity.manual is not None and record.event == activity.start:
                    self.questions[activity.end] = Question(activity.first_name, activity.manual, "go")
            case r.Reported() if self._start_of.get(record.event) in self._times and record.event not in self._failed:
                self._come(record.event, record.t_ns)
                self.questions.pop(record.event, None)
            case r.Assumed() if (link := self.plan.link_to.get(record.event)) and not link.confirmed:
                self._come(record.event, record.t_ns)
            case r.Fault():
                self._see_fault(record)
            case r.Told() if record.event and record.verb == "confirm":
                self._come(record.event, record.t_ns)
                self.questions.pop(record.event, None)
            case r.Amended():
                for event in (record.event or "", *record.delta.dropped):
                    self.questions.pop(event, None)
            case r.Cancelled():
                self._running.pop(record.event, None)
            case r.Paused() | r.Resumed():
                self.is_paused = isinstance(record, r.Paused)
            case r.Stopped():
                self.questions.clear()
                self._next.clear()

    def running(self, most: int) -> tuple[list[str], int]:
        """Words for those that have run the longest, and how many there are in all."""
        first = islice(self._running.items(), most)
        return [f"{step_of(end)} (since {show_about(since)})" for end, since in first], len(self._running)

    def coming(self, now_ns: int, most: int) -> tuple[list[str], int]:
        """Words for those that can start the soonest, and how many are next in all."""
        words = []
        for start in nsmallest(most, self._next, key=self._next.__getitem__):
            earliest_ns, event = self._earliest(start)
            if event not in self._times:
                words.append(f"{step_of(start)} (after {step_of(event)})")
            elif earliest_ns > now_ns:
                words.append(f"{step_of(start)} (from {show_about(earliest_ns)})")
            else:
                words.append(step_of(start))
        return words, len(self._next)

    def _see_fault(self, fault: r.Fault) -> None:
        if fault.kind in FAILURES:
            self._failed.add(fault.event)
            self._running.pop(fault.event, None)
            self.questions.pop(fault.event, None)
        if fault.response == "hold":
            activity = self.plan.activity_at.get(fault.event)
            name = activity.first_name if activity else fault.event
            self.questions[fault.event] = Question(name, fault.reason, kind_of_hold(fault, self.plan))

    def _step_at(self, event: str) -> str:
        return self._start_of.get(event, event)

    def _is_on(self, end: str) -> bool:
        return end not in self._times and end not in self._failed

    def _come(self, event: str, t_ns: int) -> None:
        self._times.setdefault(event, t_ns)
        self._running.pop(event, None)
        self._next.pop(event, None)
        self._running |= {end: self._times[event] for end in self._ends_of.get(event, ()) if self._is_on(end)}
        for follower in self._followers.pop(event, ()):
            self._await(follower, self._unstarted[follower] - 1)

    def _await(self, start: str, unstarted: int) -> None:
        self._unstarted[start] = unstarted
        if not unstarted and start not in self._times:
            self._orders[start] = nlargest(_MOST_ORDERS, self._orders[start], key=self._rank)
            self._next[start] = self._earliest(start)

    def _earliest(self, start: str) -> tuple[int, str]:
        """Its earliest time by the plan's order, and the event that it most surely waits for."""
        ranks = [(self._rank(order), order.event) for order in self._orders[start]]
        earliest_ns = max((time for (_, time), _ in ranks), default=0)
        return earliest_ns, max(ranks)[1] if ranks else ORIGIN

    def _rank(self, order: _Order) -> tuple[bool, int]:
        """Whether the event is still to come, and the earliest start that it allows."""
        if order.event in self._times:
            return False, self._times[order.event] + order.gap_ns
        link = self.plan.link_to.get(order.event)
        began_ns = self._times.get(self._start_of.get(order.event, ORIGIN), 0)
        return True, began_ns + (link.min_ns if link else 0) + order.gap_ns
