"""A strategy as it is being followed: which command is due when, in the plan's own names.

It holds no facts. One is built for the whole plan at the origin, or for the rest of a plan at any later time.
"""

from collections.abc import Container, Sequence

from dispatcher.compiler.arrays import NONE
from dispatcher.compiler.compile import Compiled
from dispatcher.executive.agenda import Agenda
from dispatcher.executive.records import Dispatched
from dispatcher.executive.tables import tables_of
from dispatcher.executive.theorem_9 import Window
from dispatcher.model.bound_ids import BoundId, bound_id, constraint_of, is_max
from dispatcher.model.plan import Link
from dispatcher.model.times import INFINITY


class Schedule:
    """`numbers` gives the run's own number for each of the plan's constraints, where that is not its index."""

    def __init__(self, compiled: Compiled, numbers: Sequence[int] | None = None) -> None:
        plan = compiled.plan
        self.plan = plan
        self.commands_left = len(plan.events) - len(plan.links) - 1
        self.windows: dict[str, Window] = {}  # of the links under way, by their ends
        self._numbers = numbers
        self._index = plan.index
        self._tables = tables_of(compiled)
        self._agenda = Agenda(compiled.strategy, plan.elapsed_ns)

    def next_due(self) -> int | None:
        due = self._agenda.next_due()
        return None if due == NONE else due

    def take(self, now: int, leeway_ns: int) -> list[Dispatched] | None:
        """The next command that is due, with any that are tied to it. The caller must `fix` each."""
        agenda, tables, names = self._agenda, self._tables, self.plan.events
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
        commands = [
            Dispatched(now, leader, due, counts, latest, account.reason, names[account.cause], account.gap_ns, bound)
        ]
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
        return bound_id(self._numbers[constraint_of(BoundId(bound))], is_max(BoundId(bound)))

    def fix(self, event: str, time_ns: int) -> None:
        """Gives an event its time. Doing so again, with a later time, pushes back what follows it."""
        self._agenda.fix(self._index[event], time_ns)

    def has_time(self, event: str) -> bool:
        return self._agenda.has_time(self._index[event])

    def open_window(self, end: str, start_ns: int) -> Window:
        """For a link whose start counts from this time."""
        tables, node = self._tables, self._index[end]
        window = Window(
            tables.treatment[node], start_ns, start_ns + tables.window_min[node], start_ns + tables.window_max[node]
        )
        self.windows[end] = window
        return window

    def extend_window(self, link: Link, start_ns: int) -> None:
        """For a link that may have started as late as this, or when it was thought to."""
        window = self.windows[link.end]
        window.closes_ns += max(start_ns - window.start_ns, 0)
        window.start_ns = max(start_ns, window.start_ns)

    def reopen(self, end: str) -> None:
        """Takes back an assumption."""
        if self.has_time(end):
            self._agenda.reopen(self._index[end])

    def room_of(self, event: str) -> int:
        """How much later than its earliest time so far a command may go."""
        node = self._index.get(event)
        return INFINITY if node is None else max(0, min(self._agenda.room(self._tables.leader[node]), INFINITY))

    def next_closing(self, apart_from: Container[str]) -> tuple[int, str] | None:
        """The enabled command that must go soonest, with that time."""
        while (urgent := self._agenda.most_urgent()) and urgent[0] < INFINITY:
            event = self.plan.events[urgent[1]]
            if event not in apart_from:
                return urgent[0], event
            self._agenda.pass_over_most_urgent()
        return None

    def hold(self, event: str) -> None:
        self._agenda.hold(self._tables.leader[self._index[event]])

    def release(self, event: str, not_before_ns: int) -> None:
        self._agenda.release(self._tables.leader[self._index[event]], not_before_ns)
