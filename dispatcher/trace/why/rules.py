"""What held each event back, and from when each event counted for those that follow it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dispatcher.compiler.arrays import row_starts
from dispatcher.compiler.strategy import Rule
from dispatcher.model.parts import ORIGIN
from dispatcher.trace.history import History


class Restraint(NamedTuple):
    """One of the strategy's rules, by name."""

    rule: int
    source: str
    gap_ns: int
    other: str  # for a wait, the report that can end it


class Rules:
    def __init__(self, history: History) -> None:
        self._history = history
        self._plan = history.plan
        self._strategy = history.trace.compiled.strategy

    def counts_ns(self, event: str) -> int | None:
        history = self._history
        if command := history.commands.get(event):
            return command.counts_ns
        if buffered := history.buffered.get(event):
            return buffered.until_ns
        failure = history.failure(event)
        known = history.assumed.get(event) or (failure if failure and failure.response == "continue" else None)
        return known.t_ns if known and event in self._plan.link_to else history.started_ns(event)

    def restraints_on(self, event: str) -> list[Restraint]:
        if self._history.was_proved_again:  # the first strategy no longer says, so the plan's own order must do
            return self._orders.get(event, [])
        rows, starts = self._by_target
        leader = self._strategy.leader[self._plan.index[event]]
        names = self._names
        chosen = rows[starts[leader] : starts[leader + 1]].tolist()
        return [
            Restraint(rule, names[source], gap, names[other])
            for rule, source, gap, other in chosen
            if rule <= Rule.WAIT
        ]

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return self._strategy.names(self._plan)

    @cached_property
    def _orders(self) -> dict[str, list[Restraint]]:
        orders: dict[str, list[Restraint]] = {}
        for number, each in enumerate(self._plan.constraints):
            if each.min_ns >= 0 and number not in self._history.grown.withdrawn:
                orders.setdefault(each.end, []).append(Restraint(Rule.AFTER, each.start, each.min_ns, ORIGIN))
        return orders

    @cached_property
    def _by_target(self) -> tuple[np.ndarray, np.ndarray]:
        strategy = self._strategy
        order = np.argsort(strategy.target, kind="stable")
        rows = np.stack((strategy.rule, strategy.source, strategy.gap, strategy.other), axis=1)[order]
        return rows, row_starts(strategy.target[order], len(self._plan.events))
