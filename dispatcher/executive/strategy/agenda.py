"""Which event is due when. Fixing an event's time costs only that event's own rules.

agenda.pxd gives the C types with which this file is compiled.
"""

from heapq import heappop, heappush

import numpy as np

from dispatcher.compiler.arrays import Integers, cells, filled, row_starts
from dispatcher.compiler.strategy import Rule, Strategy
from dispatcher.executive.records import Reason

NONE = -1
UNBOUNDED = 2**63 - 1
AFTER, WAIT, LAPSE, BEFORE = Rule


class Account:
    """Why an enabled event is due when it is."""

    def __init__(self) -> None:
        self.due_ns = 0
        self.upper_ns = 0
        self.reason: Reason = "free"
        self.cause = 0  # the event that it is timed from
        self.gap_ns = 0
        self.bound = NONE


class Agenda:
    """Events are indexes into the plan's events. The heaps keep outdated entries until they surface."""

    def __init__(self, strategy: Strategy, start_ns: int) -> None:
        size = len(strategy.leader)
        self.first_rule = cells(row_starts(strategy.source, size))
        self.source, self.target, self.gap = cells(strategy.source), cells(strategy.target), cells(strategy.gap)
        self.rule, self.other, self.bound = cells(strategy.rule), cells(strategy.other), cells(strategy.bound)

        # An event is enabled when nothing is `pending`: every event that it must follow has a time.
        pending = np.bincount(strategy.target[strategy.rule <= Rule.WAIT], minlength=size)
        self.pending = cells(pending)
        self.time = filled(size, NONE)
        self.known = filled(size, NONE)  # when the dispatcher had that time
        self.due = filled(size, NONE)
        self.due_cause = filled(size, NONE)
        self.floor = filled(size, start_ns)  # from bounds that cannot lapse
        self.floor_cause = filled(size, NONE)
        self.upper = filled(size, UNBOUNDED)
        self.latest_account = Account()
        self.waits: dict[int, list[tuple[int, int]]] = {}  # for each event, the longest first
        self.queue: list[tuple[int, int]] = []
        self.uppers: list[tuple[int, int]] = []
        for event in np.flatnonzero((strategy.leader == np.arange(size)) & (pending == 0)).tolist():
            self._schedule(event)

    def next_due(self) -> int:
        """The earliest time at which an enabled event may go, or NONE."""
        while self.queue:
            due, event = self.queue[0]
            if self.due[event] == due:
                return due
            heappop(self.queue)
        return NONE

    def take(self, now: int) -> int:
        """Removes and returns an event that is due, or NONE."""
        due = self.next_due()
        if due == NONE or due > now:
            return NONE
        event = heappop(self.queue)[1]
        self.due[event] = NONE
        return event

    def smallest_upper(self) -> int:
        """The time by which some enabled event must go."""
        while self.uppers:
            upper, event = self.uppers[0]
            if self.time[event] == NONE:
                return upper
            heappop(self.uppers)
        return UNBOUNDED

    def upper_of(self, event: int) -> int:
        return self.upper[event]

    def account(self, event: int) -> Account:
        """It holds until the next call."""
        account, rule = self.latest_account, self.due_cause[event]
        account.due_ns = self.floor[event]
        account.upper_ns = self.upper[event]
        if rule < 0:
            account.reason = "free"
            account.cause = account.gap_ns = 0
            account.bound = NONE
            return account
        account.cause = self.source[rule]
        account.gap_ns = self.gap[rule]
        account.bound = self.bound[rule]
        if self.rule[rule] == AFTER:
            account.reason = "after"
        elif self.rule[rule] == WAIT:
            account.reason = "wait"
            account.due_ns = self.time[account.cause] + account.gap_ns
        elif account.due_ns < self.known[account.cause]:  # the wait ran out before its report counted
            account.reason = "wait"
            account.cause = self.other[rule]
        else:
            account.reason = "lapse"
            account.gap_ns = 0
        return account

    def has_time(self, event: int) -> bool:
        return self.time[event] != NONE

    def fix(self, event: int, time: int) -> None:
        self.fix_faces(event, time, time, time, UNBOUNDED)

    def fix_faces(self, event: int, time: int, late: int, known: int, saved: int) -> None:
        """For a report that is used as soon as it is `known`. `time` is `saved` sooner than a wait has allowed for."""
        first = self.time[event] == NONE
        self.time[event] = time
        self.known[event] = known
        self.waits.pop(event, None)
        for rule in range(self.first_rule[event], self.first_rule[event + 1]):
            target, kind, moment = self.target[rule], self.rule[rule], time + self.gap[rule]
            if self.time[target] != NONE:
                continue
            if kind == BEFORE:
                self._limit(target, late + self.gap[rule])
                continue
            if kind == AFTER:
                self._raise_floor(target, max(moment, known), rule)
            elif kind == WAIT:
                heappush(self.waits.setdefault(target, []), (-moment, rule))
            else:
                moment = self.time[self.other[rule]] + self.gap[rule]
                self._raise_floor(target, min(moment, max(known, moment - saved)), rule)
            if first and kind != LAPSE:
                self._count_down(target)
            elif self.pending[target] == 0:
                self._schedule(target)

    def reopen(self, event: int) -> None:
        """Takes back the time of a link's end that was only assumed. What it allowed so far stays allowed."""
        self.time[event] = NONE
        for rule in range(self.first_rule[event], self.first_rule[event + 1]):
            if self.rule[rule] <= WAIT and self.time[self.target[rule]] == NONE:
                self.hold(self.target[rule])

    def floors(self) -> Integers:
        return np.where(np.asarray(self.time) == NONE, np.asarray(self.floor), 0)

    def withdraw(self, event: int) -> int:
        """Takes an event out of the queue. Returns when it was due, or has gone; NONE if it is not enabled."""
        due = self.due[event] if self.time[event] == NONE else self.time[event]
        self.due[event] = NONE
        return due

    def hold(self, event: int) -> None:
        self.pending[event] += 1
        self.due[event] = NONE

    def release(self, event: int) -> None:
        if self.time[event] == NONE:
            self._count_down(event)

    def _raise_floor(self, event: int, moment: int, cause: int) -> None:
        if moment >= self.floor[event]:
            self.floor[event], self.floor_cause[event] = moment, cause

    def _limit(self, event: int, moment: int) -> None:
        if moment < self.upper[event]:
            self.upper[event] = moment
            if self.pending[event] == 0:
                heappush(self.uppers, (moment, event))

    def _count_down(self, event: int) -> None:
        self.pending[event] -= 1
        if self.pending[event] == 0:
            if self.upper[event] != UNBOUNDED:
                heappush(self.uppers, (self.upper[event], event))
            self._schedule(event)

    def _schedule(self, event: int) -> None:
        due, cause = self.floor[event], self.floor_cause[event]
        waits = self.waits.get(event)
        while waits:
            negated, rule = waits[0]
            if self.time[self.other[rule]] == NONE:
                if -negated > due:
                    due, cause = -negated, rule
                break
            heappop(waits)
        self.due_cause[event] = cause
        if self.due[event] != due:
            self.due[event] = due
            heappush(self.queue, (due, event))
