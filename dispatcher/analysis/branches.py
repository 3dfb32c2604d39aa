"""What each outcome of a plan takes, and which deadlines some outcome avoids."""

from collections.abc import Iterator
from typing import NamedTuple

from dispatcher.analysis.wording import describe_bound
from dispatcher.model.bound_ids import bound_id
from dispatcher.model.conditions import NOT_TAKEN, Conditions, outcome_in_words
from dispatcher.model.parts import FAILED
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY


class Branch(NamedTuple):
    step: str
    outcome: str
    takes: list[str]  # of the activities that depend on this step
    leaves_out: list[str]


class Avoided(NamedTuple):
    constraint: int
    deadline: str
    when: list[str]


def branches_of(plan: Plan) -> Iterator[Branch]:
    conditions = Conditions(plan)
    for choice in conditions.choices:
        steps = {
            name: condition
            for name, each in plan.activities.items()
            if (condition := conditions.of.get(each.start, 0) & choice.mask)
        }
        for outcome in conditions.outcomes_left(choice, 0):
            if outcome != NOT_TAKEN:
                left_out = {name: None for name, condition in steps.items() if condition & choice.bits[outcome]}
                yield Branch(choice.step.name, outcome, [each for each in steps if each not in left_out], [*left_out])


def avoided_deadlines(plan: Plan) -> Iterator[Avoided]:
    """A constraint applies only if both of its events happen. A timed step's own bounds are no deadline."""
    conditions = Conditions(plan)
    failures = {f"{name}.end": conditions.by_step[name].bits[FAILED] for name in plan.may_fail}
    for place, each in enumerate(plan.constraints):
        steps = [plan.activity_at.get(event) for event in (each.start, each.end)]
        if each.max_ns >= INFINITY or (steps[0] and steps[0] is steps[1]):
            continue
        ruled_out = 0
        for event in (each.start, each.end):
            ruled_out |= conditions.of.get(event, 0) | failures.get(event, 0)
        when = [f"{step.name} is left out" for step in steps if step and step.name in plan.left_open]
        for choice in conditions.choices_in(ruled_out):
            outcomes = (each for each in conditions.outcomes_left(choice, 0) if each != NOT_TAKEN)
            avoiding = [outcome for outcome in outcomes if choice.bits[outcome] & ruled_out]
            when += [outcome_in_words(choice.step, avoiding)] if avoiding else []
        if when:
            yield Avoided(place, describe_bound(plan, bound_id(place, True)), when)
