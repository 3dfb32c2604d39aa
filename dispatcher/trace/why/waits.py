"""What each command had to wait for, read from the run's own facts as its records made them.

A command's record names the rule that timed it. It cannot name a hold that was over by then, nor anything from before
the proof that made its schedule. Those are noted here, from the same `holds_of` that the executive goes by.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from dispatcher.executive.blockers import Blocker, blocked_by, blockers_of
from dispatcher.executive.facts import Facts
from dispatcher.executive.past import span_of
from dispatcher.executive.records import BlockReason
from dispatcher.model.parts import ORIGIN, Constraint
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY
from dispatcher.trace import records as r
from dispatcher.trace.recollection import Recollection

_NEWS = r.Dispatched | r.Reported | r.Silent | r.Told | r.Fault | r.Arrived
_ABORTS = r.Interrupted | r.Aborted | r.Stopped


class Wait(NamedTuple):
    """A hold, an order that the plan states, an order that was `lifted`, or the time before the step was `added`."""

    reason: BlockReason | Literal["order", "lifted", "added"]
    event: str  # that it waited for
    until_ns: int  # INFINITY while it goes on
    ended_by: r.Record | None = None  # None if only time had to pass
    constraint: Constraint | None = None

    @property
    def gap_ns(self) -> int:
        each = self.constraint
        return 0 if each is None else each.min_ns if each.start == self.event else -each.max_ns


class Proof(NamedTuple):
    """No command that it brings into the schedule is due before its end."""

    from_ns: int
    until_ns: int
    record: r.Amended | r.Reviewed


class WaitLog:
    """Give it each record in place of its `Recollection`."""

    def __init__(self, recollection: Recollection) -> None:
        self.facts = recollection.facts
        self.waits: dict[str, list[Wait]] = {}  # those that are over, by command
        self.proofs: dict[str, Proof] = {}  # the last before each command
        self.abort: r.Record | None = None
        self._recollection = recollection
        self._holds: dict[tuple[str, str], tuple[Blocker, list[str]]] = {}
        self._news: dict[str, r.Record] = {}  # the last that settled each event
        self._now = self._considered_ns = 0
        self._proof: Proof | None = None
        self._owed_ns = INFINITY  # since when commands have been held for the next
        self._before_abort: tuple[Facts, list[tuple[Blocker, list[str]]]] | None = None
        self._orders: tuple[Plan, dict[str, list[tuple[str, Constraint]]]] | None = None

    def see(self, record: r.Record) -> None:
        if isinstance(record, r.Truth | r.Header) or self.facts.stopped:
            self._recollection.see(record)
            return
        if record.t_ns > self._now:
            self._now = record.t_ns
            self._look(None)
        self._note(record)
        self._recollection.see(record)
        if isinstance(record, _NEWS) and record.event:
            self._note_news(record.event, record)
        self._owed_ns = min(self._owed_ns, record.t_ns) if self.facts.retimed else INFINITY
        self._look(record)

    def last_wait(self, command: r.Dispatched, is_meant: Callable[[Wait], bool] = lambda _: True) -> Wait | None:
        over = (each for each in self.waits.get(command.event, ()) if each.until_ns <= command.t_ns and is_meant(each))
        return max(over, key=lambda each: each.until_ns, default=None)

    def before_a_stop(self, stop: Wait, command: r.Dispatched) -> Wait | None:
        """A step that had failed long ago is told to stop only when it is given up."""
        since_ns = stop.until_ns - self.facts.terms.tolerance_ns

        def led_to_it(wait: Wait) -> bool:
            return wait.reason in ("fault", "lifted") and (wait.event == stop.event or wait.until_ns >= since_ns)

        return self.last_wait(command, led_to_it) if stop.reason == "stop" else None

    def going_on(self, command: str) -> list[Wait]:
        """For one that has not gone: as things stand, or as they stood before the run was aborted."""
        facts, holds = self._before_abort or (self.facts, [*self._holds.values()])
        if command not in facts.plan.index or (
            facts.clean_up is None and self.facts.clean_up and self._is_to_come(command)
        ):
            facts, holds = self.facts, [*self._holds.values()]
        waits = [Wait(hold.reason, hold.event, INFINITY) for hold, held in holds if command in held]
        return waits + [self._order(earlier, each, facts) for earlier, each in self._orders_to(command, facts.plan)]

    def _is_to_come(self, command: str) -> bool:
        return command in self.facts.plan.index and not self.facts.abort

    def _note(self, record: r.Record) -> None:
        """What the facts are about to forget."""
        is_abort = isinstance(record, _ABORTS) or (isinstance(record, r.Fault) and record.response == "abort")
        if is_abort and self.abort is None and not (isinstance(record, r.Stopped) and record.blame is None):
            self.abort, self._before_abort = record, (self.facts.copy(), [*self._holds.values()])
        if isinstance(record, r.Considered):
            self._considered_ns = record.t_ns
        elif isinstance(record, r.Amended | r.Reviewed):
            began_ns = record.t_ns if record.horizon_ns is None else self._considered_ns
            began_ns = min(began_ns, self._owed_ns)
            if self._proof and began_ns <= self._proof.until_ns:  # one has called for the next
                began_ns = self._proof.from_ns
            self._proof = Proof(began_ns, max(record.t_ns, record.horizon_ns or 0), record)
            for command, wait in self._ended_by(record) if isinstance(record, r.Amended) else ():
                self.waits.setdefault(command, []).append(wait)
        elif isinstance(record, r.Dispatched):
            self._note_command(record)

    def _note_command(self, command: r.Dispatched) -> None:
        facts, event = self.facts, command.event
        if self._proof:
            self.proofs[event] = self._proof
        if facts.plan.resources or (self._proof and command.cause == ORIGIN):
            orders = (self._order(earlier, each, facts) for earlier, each in self._orders_to(event, facts.plan))
            self.waits.setdefault(event, []).extend(orders)

    def _note_news(self, event: str, record: r.Record) -> None:
        if isinstance(record, r.Reported) and event in self._news and not self._is_report(record):
            return  # it changes nothing
        if not isinstance(record, r.Fault) or record.response in ("continue", "branch"):
            self._news[event] = record

    def _is_report(self, report: r.Reported) -> bool:
        step = self.facts.steps.get(report.event)
        return step is not None and step.report is not None and step.report.t_ns == report.t_ns

    def _ended_by(self, amended: r.Amended) -> Iterator[tuple[str, Wait]]:
        facts, delta, now = self.facts, amended.delta, amended.t_ns
        retried = amended.event if amended.cause == "retry" else None
        yield from ((event, Wait("added", retried or ORIGIN, now, amended)) for event in delta.events)
        for number in delta.removed:
            place = bisect_left(facts.numbers, number)
            if place < len(facts.numbers) and facts.numbers[place] == number:
                each = facts.plan.constraints[place]
                for earlier, later in each.orders():
                    if not facts.has_happened(later) and self._order(earlier, each, facts).until_ns >= now:
                        yield later, Wait("lifted", earlier, now, amended, each)

    def _order(self, earlier: str, constraint: Constraint, facts: Facts) -> Wait:
        wait, step = Wait("order", earlier, INFINITY, None, constraint), facts.steps.get(earlier)
        if earlier in facts.undecided or earlier in facts.overdue:
            return wait
        if step and step.link and step.awaits_report:  # unless its report is needed, its longest will do
            is_needed = step.link.is_awaited or constraint.resource or earlier in facts.without_outcome()
            longest_ns = step.latest_start_ns + step.link.max_ns + wait.gap_ns
            return wait if is_needed or longest_ns > self._now else wait._replace(until_ns=longest_ns)
        if not facts.has_happened(earlier) and not (step and step.given_up_ns is not None):
            return wait
        ready_ns, news = span_of(earlier, facts).latest_ns + wait.gap_ns, self._news.get(earlier)
        if news and news.t_ns >= ready_ns:
            return wait._replace(until_ns=news.t_ns, ended_by=news)
        return wait._replace(until_ns=ready_ns)

    def _orders_to(self, command: str, plan: Plan) -> list[tuple[str, Constraint]]:
        if self._orders is None or self._orders[0] is not plan:
            self._orders = plan, {}
            for each in plan.constraints:
                for earlier, later in each.orders():
                    self._orders[1].setdefault(later, []).append((earlier, each))
        return [(earlier, each) for earlier, each in self._orders[1].get(command, ()) if earlier != command]

    def _look(self, record: r.Record | None) -> None:
        """Notes the holds that this record, or else the time since the last, has ended."""
        facts, known, now = self.facts, self._holds, self._now
        if facts.is_calm and not known:
            return
        self._holds = {}
        for hold in (each for each in blockers_of(facts, now) if each.reason != "proof"):
            may_shrink = hold.reason == "stop" and facts.plan.has_clean_up  # once that stop is given up
            is_same = hold[:2] in known and not (may_shrink or isinstance(record, r.Amended))
            self._holds[hold[:2]] = hold, known[hold[:2]][1] if is_same else blocked_by(hold, facts)
        for key, (hold, held) in known.items():
            still = self._holds[key][1] if key in self._holds else ()
            until_ns = now if record else min(now, hold.until_ns)
            for command in () if still is held else {*held}.difference(still, facts.commands):
                self.waits.setdefault(command, []).append(Wait(hold.reason, hold.event, until_ns, record))
