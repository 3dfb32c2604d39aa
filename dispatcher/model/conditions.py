"""Which steps are taken, by the outcomes of the steps before them.

A *choice* is a step on whose outcome something depends. Each of its outcomes has a bit, and so has its not being
taken. A *condition* is the set of the bits that it rules out, so two conditions are joined by `|`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from msgspec import structs

from dispatcher.model.parts import DONE, FAILED, ORIGIN, Activity
from dispatcher.model.plan import Plan

NOT_TAKEN = "not taken"
Graph = Mapping[str, list[str]]


class Choice(NamedTuple):
    step: Activity
    bits: dict[str, int]  # by outcome
    mask: int  # all of those

    def allowing(self, outcomes: Iterable[str]) -> int:
        """The condition that it has one of these. `done` stands for any that is no failure."""
        allowed = {each for outcome in outcomes for each in self.step.outcomes_meant_by(outcome)}
        return sum(bit for outcome, bit in self.bits.items() if outcome not in allowed)


class Conditions:
    """It passes over a `when` on a step that the plan lacks, as a part of a plan may."""

    def __init__(self, plan: Plan) -> None:
        self.choices: list[Choice] = []
        self.of: dict[str, int] = {}  # for each event that may not happen
        self._plan = plan
        self._lowest = self._carries = self._never = 0
        self._width = 0
        deciders = (plan.activities[name] for name in plan.deciders if f"{name}.end" in plan.index)
        self.by_step = {step.name: self.add_choice(step, step.outcomes or (DONE,)) for step in deciders}
        self._never = sum(each.bits[FAILED] for name, each in self.by_step.items() if name not in plan.may_fail)

        own = self._after_failures()
        needs: dict[str, list[str]] = defaultdict(list)
        for step in plan.activities.values():
            for name, outcomes in step.when:
                if choice := self.by_step.get(name):
                    own[step.start] = own.get(step.start, 0) | choice.allowing(outcomes)
            for _, name in () if step.always else step.inputs:
                if name in self.by_step:
                    own[step.start] = own.get(step.start, 0) | self.by_step[name].bits[FAILED] & ~self._never
            for name in step.prerequisites:
                needs[f"{name}.start"].append(step.start)
        for start, condition in spread(needs, own).items():
            self.of |= dict.fromkeys((start, *plan.ends_of(start)), condition)

    def add_choice(self, step: Activity, outcomes: Iterable[str]) -> Choice:
        bits = {outcome: 1 << place for place, outcome in enumerate((*outcomes, FAILED, NOT_TAKEN), self._width)}
        self._lowest |= 1 << self._width
        self._width += len(bits) + 1
        self._carries |= 1 << self._width - 1
        self.choices.append(choice := Choice(step, bits, sum(bits.values())))
        return choice

    def can_hold(self, condition: int) -> bool:
        """Adding 1 to a choice's bits carries into the spare one above them just if all of them are ruled out."""
        return not ((condition | self._never) + self._lowest) & self._carries

    def implies(self, condition: int, other: int) -> bool:
        return not other & ~(condition | self._never)

    def choices_in(self, condition: int) -> list[Choice]:
        return [choice for choice in self.choices if choice.mask & condition] if condition else []

    def outcomes_left(self, choice: Choice, condition: int) -> list[str]:
        """Those that can come of it where this condition holds."""
        own = self.of.get(choice.step.start, 0)
        if not self.can_hold(condition | own):
            return [NOT_TAKEN] * (not condition & choice.bits[NOT_TAKEN])
        ruled_out = condition | self._never | (choice.bits[NOT_TAKEN] if self.implies(condition, own) else 0)
        return [outcome for outcome, bit in choice.bits.items() if not bit & ruled_out]

    def in_words(self, condition: int) -> Iterator[str]:
        for choice in self.choices_in(condition):
            left = self.outcomes_left(choice, condition)
            if left != self.outcomes_left(choice, condition & ~choice.mask):
                yield outcome_in_words(structs.replace(choice.step, attempt=1), left)

    def _after_failures(self) -> dict[str, int]:
        """For each command, the planned failures after which it is left out."""
        plan = self._plan
        failures = {name: choice for name, choice in self.by_step.items() if name in plan.may_fail}
        if not failures:
            return {}
        followers = orders_in(plan)
        handlers: dict[str, int] = defaultdict(int)
        for name, choice in failures.items():
            for start in plan.may_fail[name]:
                handlers[start] |= choice.bits[FAILED]
        handled = spread(followers, handlers)
        failed = spread(followers, {choice.step.end: choice.bits[FAILED] for choice in failures.values()})
        found = {}
        for event, bits in failed.items():
            step = plan.activity_at.get(event)
            if event not in plan.link_to and (step is None or (event == step.start and not step.always)):
                own_bit = failures[step.name].bits[FAILED] if step and step.name in failures else 0
                found[event] = bits & ~handled.get(event, 0) & ~own_bit
        return {event: bits for event, bits in found.items() if bits}


def heirs_of_failures(plan: Plan, dropped: set[str]) -> dict[str, tuple[str, ...]]:
    """The new `handed_to` of each step whose failure was planned to lead on through these events, as it still does."""
    lost = {name: each for name, starts in plan.may_fail.items() if (each := [e for e in starts if e in dropped])}
    followers, heirs = orders_in(plan) if lost else {}, {}
    for name, starts in ((name, starts) for name, starts in lost.items() if name in plan.activities):
        further = _reached_from(starts, followers, dropped.__contains__)
        reached = dict.fromkeys((*(plan.activities[name].handed_to or ()), *further))
        heirs[name] = tuple(each for each in reached if each not in dropped)
    return heirs


def options_before(plan: Plan) -> dict[str, str]:
    """For the start of each step that is left open, and each command right after one, the optional step's start."""
    starts = {f"{name}.start": f"{option}.start" for name, option in plan.left_open.items()}
    followers, found = orders_in(plan) if starts else {}, dict(starts)
    for start, option in reversed(starts.items()):
        further = _reached_from([start], followers, lambda each: each in plan.link_to or plan.start_of(each) in starts)
        found |= dict.fromkeys(further, option)
    return found


def _reached_from(events: list[str], followers: Graph, passes: Callable[[str], bool]) -> list[str]:
    """What comes right after these, or after an event on the way that `passes`."""
    reached, passed = dict.fromkeys(events), [*events]
    for event in passed:
        further = [each for each in followers.get(event, ()) if each not in reached]
        reached |= dict.fromkeys(further)
        passed += filter(passes, further)
    return [*reached][len({*events}) :]


def outcome_in_words(step: Activity, outcomes: list[str], is_past: bool = False) -> str:
    if outcomes == [FAILED]:
        return f"{step.first_name} {'failed' if is_past else 'fails'}"
    return f"{step.first_name} {'was' if is_past else 'is'} {' or '.join(outcomes)}"


def orders_in(plan: Plan) -> dict[str, list[str]]:
    """What the work itself puts right after each event."""
    followers: dict[str, list[str]] = defaultdict(list)
    for link in plan.links:
        followers[link.start].append(link.end)
    for step in plan.activities.values():
        if step.end not in plan.link_to:
            followers[step.start].append(step.end)
    for each in plan.constraints:
        if each.resource is None:
            for earlier, later in each.stated_order():
                followers[earlier].append(later)
    followers.pop(ORIGIN, None)
    return followers


def spread(graph: Graph, seeds: Mapping[str, int]) -> dict[str, int]:
    """For each event, the bits of all the seeds that lead to it, its own included."""
    bits = dict(seeds)
    waiting = dict.fromkeys(successors_first(graph, seeds))
    while waiting:
        event, _ = waiting.popitem()
        own = bits.get(event, 0)
        for later in graph.get(event, ()):
            had = bits.get(later, 0)
            if own & ~had:
                bits[later] = had | own
                waiting[later] = None  # it keeps its place, unless a cycle has led back to it
    return bits


def successors_first(graph: Graph, roots: Iterable[str]) -> list[str]:
    order: list[str] = []
    seen = set()
    path = [("", iter(roots))]
    while path:
        for later in path[-1][1]:
            if later not in seen:
                seen.add(later)
                path.append((later, iter(graph.get(later, ()))))
                break
        else:
            order.append(path.pop()[0])
    return order[:-1]
