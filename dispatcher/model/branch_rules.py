"""What makes a plan's branches, options and `always` steps well-formed."""

from collections.abc import Iterator
from typing import NamedTuple

from dispatcher.model.conditions import Conditions, orders_in, spread
from dispatcher.model.errors import quote, suggestion
from dispatcher.model.parts import DONE, FAILED, Activity
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY


class Flaw(NamedTuple):
    step: Activity
    key: str
    cause: str


def flaws_in(plan: Plan) -> list[Flaw]:
    """Those of single steps first, as the others could only follow from them."""
    steps = [each for each in plan.activities.values() if each.end in plan.index]
    if not (plan.has_branches or any(each.outcomes or each.if_silent or each.always for each in steps)):
        return []
    own = [Flaw(step, *flaw) for step in steps for flaw in (*_in_its_report(step, plan), *_in_its_keys(step, plan))]
    return own or [*_cycles(plan)] or [*_in_conditions(plan)]


def _in_its_report(step: Activity, plan: Plan) -> Iterator[tuple[str, str]]:
    link = plan.link_to.get(step.end)
    key, why = ("outcomes", "has outcomes") if step.outcomes else ("takes", "is named in a 'when'")
    if step.outcomes and link is None:
        yield key, "needs takes, as only then is its end reported"
    if link and (step.outcomes or step.name in plan.deciders):
        if link.delay_if_heard.most_ns >= INFINITY:
            yield key, f"{quote(step.name)} {why}, so it needs a finite delay"
        elif link.lossy and step.if_silent is None:
            yield key, f"{quote(step.name)} is lossy and {why}, so it needs if_silent: the outcome of a lost report"
    if step.if_silent is not None:
        known = (*(step.outcomes or (DONE,)), FAILED)
        if not (link and link.lossy):
            yield "if_silent", "has no meaning unless the step is lossy"
        elif step.if_silent not in known:
            yield "if_silent", _no_outcome(step, step.if_silent, known)
        elif link.silence_ns >= INFINITY:
            yield "if_silent", "needs a finite max and delay, as only then is a report known to be lost"
        elif link.silence_ns == 0:
            yield "if_silent", "needs a max or a delay above 0, or its report would count as lost as soon as it starts"
    is_unknown = link is not None and link.timeout_ns is not None and not step.repeatable
    if is_unknown and step.has_proved_retry:
        yield "retry", "an attempt that times out may have been done, so its retry is proved only if it is repeatable"
    if step.name in plan.may_fail or step.has_proved_retry:
        others = [each for event in (step.start, step.end) for each in plan.links_from.get(event, ())]
        if others != [link] * bool(link):
            yield "takes", f"the failure of {quote(step.name)} is planned, so no other link can start from it"


def _in_its_keys(step: Activity, plan: Plan) -> Iterator[tuple[str, str]]:
    for name, outcomes in step.when:
        if (decider := plan.activities.get(name)) is None:
            yield "when", f"there is no activity {quote(name)}"
            continue
        known = (*decider.outcomes, DONE, FAILED)
        yield from (("when", _no_outcome(decider, each, known)) for each in outcomes if each not in known)
    if step.always and step.name in plan.left_open:
        yield "always", "an 'always' step cannot be optional, or need an optional step"
    for outer in plan.outers.get(step.end, ()):
        if step.always and not outer.always:
            yield (
                "always",
                f"an abort would stop {quote(outer.name)}, which this step runs during: give that 'always' too",
            )
        once = outer.always and outer.always.once
        if step.always and once and step.always.once not in (once, outer.name):
            yield (
                "always",
                f"it runs during {quote(outer.name)}, but could be required without it: give both the same 'once'",
            )
        if outer.name in plan.may_fail or outer.has_proved_retry:
            yield (
                "during",
                f"it would fail with {quote(outer.name)}, so no 'when' or proved retry can allow for that",
            )


def _no_outcome(step: Activity, outcome: str, known: tuple[str, ...]) -> str:
    hint = suggestion(outcome, known) or f"; it has {', '.join(known)}"
    return f"{quote(step.name)} has no outcome {quote(outcome)}{hint}"


def _cycles(plan: Plan) -> Iterator[Flaw]:
    steps = [each for each in plan.activities.values() if each.when]
    bits = {name: 1 << place for place, name in enumerate(plan.deciders)}
    precedes = spread(_reversed(orders_in(plan)), {f"{name}.end": bit for name, bit in bits.items()})
    for step in steps:
        for name, _ in step.when:
            if precedes.get(step.start, 0) & bits[name]:
                cause = f"this forms a cycle: it waits for the outcome of {quote(name)}, which cannot end before it"
                yield Flaw(step, "when", cause)
    for step in plan.activities.values():
        passed, first = set(), step
        while first.always and first.always.once and first.always.once in plan.activities and first.name not in passed:
            passed.add(first.name)
            first = plan.activities[first.always.once]
        if first.name in passed:
            yield Flaw(step, "always", f"this forms a cycle: the 'once' of {quote(first.name)} leads back to itself")


def _reversed(graph: dict[str, list[str]]) -> dict[str, list[str]]:
    turned: dict[str, list[str]] = {}
    for earlier, followers in graph.items():
        for later in followers:
            turned.setdefault(later, []).append(earlier)
    return turned


def _in_conditions(plan: Plan) -> Iterator[Flaw]:
    conditions = Conditions(plan)

    def is_taken_with(step: Activity, other: Activity) -> bool:
        needed = conditions.of.get(step.start, 0)
        is_open = step.name in plan.left_open and step.name not in (other.name, *other.prerequisites)
        is_open &= (step.name if step.optional else step.optional_with or step.name) not in (
            other.name,
            other.optional_with,
        )
        return not is_open and conditions.implies(conditions.of.get(other.start, 0), needed)

    for step in plan.activities.values():
        if not conditions.can_hold(condition := conditions.of.get(step.start, 0)):
            names = [each.step.name for each in conditions.choices if not conditions.can_hold(condition & each.mask)]
            cause = f"{quote(step.name)} can never be taken, as no outcome of {quote(names[0])} leads to it"
            yield Flaw(step, "when" if step.when else "inputs", cause)
        if (lead := plan.activities.get(step.optional_with or "")) and lead.optional:
            needs_an_option = any(name in plan.left_open for name in {*lead.prerequisites} - {*step.prerequisites})
            if needs_an_option or not conditions.implies(condition, conditions.of.get(lead.start, 0)):
                cause = f"its job is optional, and is decided at {quote(lead.name)}, which may not be taken"
                yield Flaw(
                    step, "when", f"{cause}: give the whole job a 'when', or begin it with an unconditional step"
                )
        for outer in plan.outers.get(step.end, ()):
            if not is_taken_with(outer, step):
                cause = f"{quote(outer.name)} may not be taken, and this step would then run without it"
                yield Flaw(step, "during", f"{cause}: give it the same 'when', or make both unconditional")
    for hold in plan.holds:
        first, last = plan.activities[hold.first], plan.activities[hold.last]
        if not (is_taken_with(first, last) and is_taken_with(last, first)):
            cause = f"{quote(first.name)} and {quote(last.name)} hold {quote(hold.pool or hold.resource)}"
            yield Flaw(last, "holds", f"{cause}, so neither may be taken without the other")
