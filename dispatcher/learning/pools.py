"""Which steps learn from each other: those of one action, unless their bounds or their timings set them apart."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from dispatcher.learning.timings import Range, Step, Timing, step_of
from dispatcher.model.parts import Link
from dispatcher.model.plan import Plan

_Key = TypeVar("_Key", bound=Hashable)
_TELLING = 10  # the ranges of fewer timings may differ by chance


@dataclass
class Pool:
    links: dict[Step, Link] = field(default_factory=dict)  # those of the plan
    # Each with the plan's step, if the plan still has it, or else with the step as it was run.
    timings: list[tuple[Step, Timing]] = field(default_factory=list)
    is_apart: bool = False  # its action has other pools


def timed_by_member(plan: Plan) -> set[str]:
    """The ends of the steps that have a duration for each agent. Those are not learnt."""
    return {each.end for each in plan.activities.values() if each.pooling and each.pooling.takes}


def pools_of(plan: Plan, timings: Iterable[Timing]) -> tuple[list[Pool], Counter[str]]:
    """Also gives, for each action of the plan, how many timings were like none of its steps."""
    by_member = timed_by_member(plan)
    links = {step_of(link, plan): link for link in plan.links if link.end not in by_member}
    namesakes = {(step.name, step.arguments): step for step in links}
    seen: dict[Step, list[Timing]] = defaultdict(list)
    for timing in timings:
        seen[namesakes.get((timing.step.name, timing.step.arguments), timing.step)].append(timing)
    actions: dict[str | Step, list[Step]] = defaultdict(list)
    for step in dict.fromkeys([*links, *seen]):
        actions[step if step.action is None else step.action].append(step)

    pools: list[Pool] = []
    strays = Counter[str]()
    for action, steps in actions.items():
        groups = _alike({step: step.takes for step in steps if step in links})
        # What was guessed when the runs were made counts too, or learning twice would pool otherwise.
        guesses = [{each.takes for step in group for each in (step, *(t.step for t in seen[step]))} for group in groups]
        for step in (each for each in steps if groups and each not in links):
            like = (group for group, takes in zip(groups, guesses, strict=True) if _is_like_any(step.takes, takes))
            if group := next(like, None):
                group.append(step)
            else:
                strays[str(action)] += len(seen[step])
        parts = [part for group in groups for part in _split(group, seen) if any(map(links.get, part))]
        for part in parts:
            own = {step: links[step] for step in part if step in links}
            pools.append(Pool(own, [(step, timing) for step in part for timing in seen[step]], len(parts) > 1))
    return pools, strays


def _split(steps: list[Step], seen: Mapping[Step, list[Timing]]) -> list[list[Step]]:
    """One guess may cover a long and a short drive. That shows once a step, or its arguments, have enough timings."""

    def waits(some: list[Step]) -> list[int]:
        return [timing.wait.most_ns for step in some for timing in seen[step] if timing.wait.sharp]

    kinds: dict[Hashable, list[Step]] = defaultdict(list)
    for step in steps:
        kinds[step if len(waits([step])) >= _TELLING else (step.arguments, step.agent)].append(step)
    known = {kind: Range(min(times), max(times)) for kind in kinds if len(times := waits(kinds[kind])) >= _TELLING}
    groups = _alike(known)
    if len(groups) < 2:
        return [steps]
    rest = [kind for kind in kinds if kind not in known]
    return [[step for kind in group for step in kinds[kind]] for group in [*groups, rest] if group]


def _alike(ranges: Mapping[_Key, Range]) -> list[list[_Key]]:
    """Each is held against the shortest of its group, so no chain of small differences makes a wide one."""
    groups: list[list[_Key]] = []
    for key in sorted(ranges, key=lambda each: ranges[each][::-1]):
        if groups and _is_like_any(ranges[key], [ranges[groups[-1][0]]]):
            groups[-1].append(key)
        else:
            groups.append([key])
    return groups


def _is_like_any(one: Range, others: Iterable[Range]) -> bool:
    """They overlap, and neither's maximum is over twice the other's."""
    return any(
        max(one.least_ns, other.least_ns, max(one.most_ns, other.most_ns) // 2) <= min(one.most_ns, other.most_ns)
        for other in others
    )
