"""A strategy as it is being followed: which command is due when, in the plan's own names.

It holds no facts. One is built for the whole plan at the origin, or for the rest of a plan at any later time.
"""

from collections.abc import Container, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

from dispatcher.compiler.arrays import NONE, Integers
from dispatcher.compiler.compile import Compiled, compile
from dispatcher.executive.records import Buffered, Dispatched, Ignored, Reported
from dispatcher.executive.strategy.agenda import Agenda
from dispatcher.executive.strategy.eager import faces_by
from dispatcher.executive.strategy.theorem_9 import CONFIRMED, EAGER, UNOBSERVED, Window, assumed_at, counts_from
from dispatcher.model.bound_ids import BoundId, bound_id, constraint_of, is_max
from dispatcher.model.parts import ORIGIN, Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY


class Floors(NamedTuple):
    """The earliest that each event could go, at one moment."""

    events: tuple[str, ...]
    times: Integers

    def after(self, time_ns: int) -> dict[str, int]:
        later = (self.times > time_ns).nonzero()[0]
        return {self.events[node]: time for node, time in zip(later.tolist(), self.times[later].tolist(), strict=True)}


class Schedule:
    """`numbers` gives the run's own number for each of the plan's constraints, where that is not its index.

    A schedule for the rest of a plan lacks some events, and passes over what it is told of those.
    """

    def __init__(self, compiled: Compiled, numbers: Sequence[int] | None = None) -> None:
        plan = compiled.unfolded.plan
        self.plan = plan
        self.commands_left = len(plan.events) - len(plan.links) - 1
        self.windows: dict[str, Window] = {}  # of the links under way, by their ends
        self._numbers = compiled.unfolded.places if numbers is None and plan is not compiled.plan else numbers
        self._index = plan.index
        self._tables = tables_of(compiled)
        self._agenda = Agenda(compiled.strategy, plan.elapsed_ns)

    @staticmethod
    def empty() -> "Schedule":
        return Schedule(compile(Plan()))

    @staticmethod
    def begun(compiled: Compiled) -> "Schedule":
        """At the origin of a whole plan."""
        schedule = Schedule(compiled)
        schedule.begin()
        return schedule

    def next_due(self) -> int | None:
        due = self._agenda.next_due()
        return None if due == NONE else due

    def take(self, now: int, leeway_ns: int) -> list[Dispatched] | None:
        """The next command that is due, with any that are tied to it. Each must then `happen`."""
        agenda, tables, names = self._agenda, self._tables, self._tables.names
        event = agenda.take(now)
        if event == NONE:
            return None
        account = agenda.account(event)
        due, upper = account.due_ns, account.upper_ns
        # Slack absorbs lateness. Where there is none, the event counts as on time, so lateness does not add up.
        counts = now if due == now else max(due, min(now, agenda.smallest_upper()), now - leeway_ns)
        leader = names[event]
        latest = None if upper >= INFINITY else upper + tables.jitter[event]
        bound = self._numbered(account.bound)
        cause, gap = names[account.cause], account.gap_ns
        if (
            self._numbers is not None and account.cause == 0 and account.bound != NONE
        ):  # its origin stands for a later time
            gap += self.plan.elapsed_ns
        commands = [Dispatched(now, leader, due, counts, latest, account.reason, cause, gap, bound)]
        while (event := tables.next_tied[event]) != NONE:
            latest = None if upper >= INFINITY else upper + tables.jitter[event]
            commands.append(Dispatched(now, names[event], due, counts, latest, "tied", leader, 0, None))
        self.commands_left -= len(commands)
        return commands

    def _numbered(self, bound: int) -> int | None:
        if bound == NONE:
            return None
        if self._numbers is None:
            return bound
        index = constraint_of(BoundId(bound))
        number = self._numbers[index] if index < len(self._numbers) else NONE
        return None if number == NONE else bound_id(number, is_max(BoundId(bound)))

    def fix(self, event: str, time_ns: int) -> None:
        if (node := self._index.get(event)) is not None:
            self._agenda.fix(node, time_ns)

    def take_early(self, link: Link, window: Window, report: Reported, leeway_ns: int) -> None:
        """For a link that is EAGER or CONFIRMED."""
        tables, node = self._tables, self._index[link.end]
        early_ns, late_ns = faces_by(report, link, window, tables.lag_min[node], tables.lag_max[node], leeway_ns)
        if not self._agenda.has_time(node):
            known_ns = min(report.t_ns, window.closes_ns)
            self._agenda.fix_faces(node, early_ns, late_ns, known_ns, max(window.closes_ns - early_ns, 0))
        if (arrival := tables.arrival_node[node]) != NONE:
            opens_ns = window.opens_ns + tables.window_min[arrival] - tables.window_min[node]
            closes_ns = window.closes_ns + tables.window_max[arrival] - tables.window_max[node]
            time_ns = max(opens_ns, min(report.t_ns, closes_ns), report.t_ns - leeway_ns)
            self._agenda.fix_faces(arrival, time_ns, late_ns, time_ns, INFINITY)

    def has_time(self, event: str) -> bool:
        return event in self._index and self._agenda.has_time(self._index[event])

    def begin(self, over: Container[str] = ()) -> None:
        """Gives the origin its time. The links from it that are `over` only pin past events."""
        self.fix(ORIGIN, self.plan.elapsed_ns)
        for link in self.plan.links_from.get(ORIGIN, ()):
            if link.end not in over:
                self.open_window(link.end, 0)

    def happen(self, event: str, counts_ns: int) -> None:
        """Gives an event its time, and starts the links from it."""
        self.fix(event, counts_ns)
        for link in self.plan.links_from.get(event, ()):
            self.open_window(link.end, counts_ns)

    def open_window(self, end: str, start_ns: int) -> Window:
        """For a link whose start counts from this time."""
        tables, node = self._tables, self._index[end]
        window = Window(tables.treatment[node], start_ns + tables.window_min[node], start_ns + tables.window_max[node])
        self.windows[end] = window
        return window

    def take_report(self, link: Link, report: Reported, leeway_ns: int, now: int) -> Buffered | Ignored | None:
        """Hands a link's end to the strategy, as Theorem 9 says. Returns what is worth telling of that."""
        end = link.end
        window = self.windows.pop(end, None)
        if window is None:
            return None
        if window.treatment == CONFIRMED or (window.treatment == EAGER and not self.has_time(end)):
            self.take_early(link, window, report, leeway_ns)
        elif self.has_time(end):
            return Ignored(now, end, "its completion was assumed")
        elif window.treatment == UNOBSERVED:
            self.fix(end, min(window.closes_ns, INFINITY))
            return Ignored(now, end, "the plan counts on its longest duration")
        else:
            counts_ns = counts_from(window, link, report, leeway_ns)
            self.happen(end, max(counts_ns, 0))
            if counts_ns > report.t_ns:
                return Buffered(now, end, counts_ns)
        return None

    def assume(self, end: str) -> None:
        """No report has come, and none is waited for."""
        window = self.windows.get(end)
        if window is not None and not self.has_time(end):
            self.fix(end, min(max(window.closes_ns, self.plan.elapsed_ns), INFINITY))

    def keep_assumptions(self, old: "Schedule", now: int) -> None:
        """As it takes over. What it assumed while it caught up is still to be decided, unless the run had done so."""
        for end, window in self.windows.items():
            assumed_ns = assumed_at(window, window.closes_ns)
            if old.has_time(end) and assumed_ns is not None and assumed_ns <= now:
                self.assume(end)
            elif self.has_time(end):
                self._agenda.reopen(self._index[end])

    def latest_of(self, event: str) -> int:
        """When the window of a command that is due closes."""
        return min(self._agenda.upper_of(self._leader_of(event)), INFINITY)

    def put_back(self, event: str, commands: int) -> None:
        """Undoes a `take`, and holds what it gave until `release`."""
        self.commands_left += commands
        self._agenda.hold(self._leader_of(event))

    def release(self, event: str) -> None:
        self._agenda.release(self._leader_of(event))

    def floors(self) -> Floors:
        return Floors(self._tables.names, self._agenda.floors())

    def take_sent(self, event: str, sent: Container[str]) -> int | None:
        """Removes a command that another schedule has sent. Returns when it was due here, if it was."""
        leader = node = self._leader_of(event)
        while node != NONE:
            if self.plan.events[node] not in sent:
                return None
            node = self._tables.next_tied[node]
        due = NONE if leader == NONE else self._agenda.withdraw(leader)
        self.commands_left -= 1
        return None if due == NONE else due

    def _leader_of(self, event: str) -> int:
        return self._tables.leader[self._index[event]] if event in self._index else NONE


class Tables:
    def __init__(self, compiled: Compiled) -> None:
        plan, strategy = compiled.unfolded.plan, compiled.strategy
        self.leader: list[int] = strategy.leader.tolist()
        self.next_tied: list[int] = strategy.next_tied.tolist()
        self.treatment: list[int] = strategy.treatment.tolist()
        self.window_min: list[int] = strategy.window_min.tolist()
        self.window_max: list[int] = strategy.window_max.tolist()
        self.names = strategy.names(plan)
        self.lag_min = _listed(strategy.lag_min)
        self.lag_max = _listed(strategy.lag_max)
        self.arrival_node = _listed(strategy.arrival_node)
        self.jitter = [plan.jitter_of(event) for event in plan.events] if plan.has_jitter else [0] * len(plan.events)


def _listed(values: Integers | None) -> list[int]:
    return [] if values is None else list(values.tolist())


_built: WeakKeyDictionary[Compiled, Tables] = WeakKeyDictionary()


def tables_of(compiled: Compiled) -> Tables:
    if compiled not in _built:
        _built[compiled] = Tables(compiled)
    return _built[compiled]
