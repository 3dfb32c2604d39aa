"""What a happening would do in a state, or why it cannot take place."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from dispatcher.formats.pddl.expressions import DURATION, Atom, Expression, Operation, Undefined, Value, show
from dispatcher.formats.pddl.grounding import Effect, Snap
from dispatcher.formats.pddl.ranges import Range, Uncertain
from dispatcher.formats.pddl.state import Flow, InFlux, State
from dispatcher.formats.pddl.steps import TOLERANCE, Step


class Write(NamedTuple):
    value: Any
    additive: bool


class Outcome(NamedTuple):
    writes: dict[Atom, Write]
    values: dict[Atom, Value]  # of what it writes, after it
    used: list[Expression]
    flows: list[Flow]  # all that are under way after it
    duration: Fraction | None = None  # of the step that it starts


class Fails(Exception):
    """The message says why. The functions here also raise Undefined and InFlux."""


def of_start(state: State, snap: Snap, step: Step, bounds: list[tuple[str, Expression]]) -> Outcome:
    """For a durative action."""
    duration = _duration(step, [(sign, state.value(bound, {})) for sign, bound in bounds])
    outcome = of_instant(state, snap, duration)
    return outcome._replace(used=[*outcome.used, *(bound for _, bound in bounds)], duration=duration)


def of_uncertain_start(state: State, snap: Snap, duration: Any, bounds: list[tuple[str, Expression]]) -> Outcome:
    """The duration may be a Range. That takes the place of one that the domain fixes, but must keep to its limits."""
    for sign, bound in bounds:
        limit = state.value(bound, {})
        if sign == "=" and isinstance(limit, Range):
            raise Uncertain(f"the domain's duration {show(bound)} may be anything from {limit}")
        if sign != "=":
            sides = (limit, duration) if ">" in sign else (duration, limit)
            with suppress(Uncertain):
                if state.value(Operation(sign.replace(">", "<"), sides), {}):
                    continue
            raise Uncertain(f"the domain requires a duration {sign} {show(limit)}, but it may take {show(duration)}")
    return of_instant(state, snap, duration)._replace(duration=duration)


def of_instant(state: State, snap: Snap, duration: Fraction) -> Outcome:
    given = {DURATION: duration}
    for condition in snap.conditions:
        if why := state.why_not(condition, given):
            raise Fails(why)
    applied = [each for each in snap.effects if state.value(each.condition, given)]
    writes = [(each.target, Write(state.value(each.value, given), each.additive)) for each in applied]
    used = [*snap.conditions, *(each.condition for each in snap.effects), *(each.value for each in applied)]
    return _outcome(state, writes, used, state.flows)


def of_flows_beginning(state: State, effects: list[Effect], duration: Fraction) -> Outcome:
    """Each adds nothing yet, but takes its place among the writes to its number."""
    given = {DURATION: duration}
    flows = [
        Flow(each.target, state.value(each.value, given) * duration, (*state.uses([each.value]),), each.place)
        for each in effects
    ]
    writes = [(flow.target, Write(Fraction(0), True)) for flow in flows]
    return _outcome(state, writes, [each.value for each in effects], [*state.flows, *flows])


def of_flows_ending(state: State, flows: list[Flow]) -> Outcome:
    writes = [(flow.target, Write(flow.change, True)) for flow in flows]
    rest = [flow for flow in state.flows if not any(flow is each for each in flows)]
    return _outcome(state, writes, [atom for flow in flows for atom in (DURATION, *flow.rate_uses)], rest)


def _outcome(state: State, each: Iterable[tuple[Atom, Write]], used: list[Expression], flows: list[Flow]) -> Outcome:
    writes: dict[Atom, Write] = {}
    for atom, write in each:
        writes[atom] = _merged(atom, writes[atom], write) if atom in writes else write
    values = {}
    for atom, (value, additive) in writes.items():
        if additive and state[atom] is None:
            raise Undefined(f"{show(atom)} has no value")
        values[atom] = state[atom] + value if additive else value
        _check_flows(atom, additive, flows)
    _check_bounds(state, values)
    # In another order, increases might leave the bounds.
    bounded = [atom for atom, write in writes.items() if write.additive and atom.name in state.bounds]
    return Outcome(writes, values, [*used, *bounded], flows)


def _merged(target: Atom, first: Write, second: Write) -> Write:
    """Two effects of one happening."""
    if first.additive and second.additive:
        return Write(first.value + second.value, True)
    if isinstance(first.value, bool):  # an add outlasts a delete
        return Write(first.value or second.value, False)
    if first != second:
        raise Fails(f"its effects on {show(target)} conflict")
    return first


def _check_flows(written: Atom, additive: bool, flows: list[Flow]) -> None:
    for flow in flows:
        if written in flow.rate_uses:
            raise InFlux(flow, f"changes {show(written)}, which its rate depends on")
        if written == flow.target and not additive:
            raise InFlux(flow, f"assigns {show(written)} meanwhile")


def _check_bounds(state: State, values: Mapping[Atom, Any]) -> None:
    for atom, value in values.items():
        least, most = state.bounds.get(atom.name, (None, None))
        if (least is not None and value < least) or (most is not None and value > most):
            raise Fails(f"{show(atom)} would be {show(value)}, which is out of its bounds")


def _duration(step: Step, limits: list[tuple[str, Fraction]]) -> Fraction:
    """The one that the domain allows and that is nearest to what was printed."""
    least = max([Fraction(0), *(limit for sign, limit in limits if "<" not in sign)])
    most = min((limit for sign, limit in limits if ">" not in sign), default=None)
    if most is not None and most < least:
        raise Fails(f"the domain allows no duration: it must be at least {show(least)} and at most {show(most)}")
    if step.duration is None and least != most:
        raise Fails(f"it states no duration, and the domain allows {_span(least, most)}")
    stated = least if step.duration is None else step.duration
    nearest = max(least, stated if most is None else min(stated, most))
    if (error := abs(nearest - stated)) > TOLERANCE and error >= step.rounding.duration:
        raise Fails(f"it lasts {show(stated)}, but the domain requires {_span(least, most)}")
    if any(limit == nearest and "=" not in sign for sign, limit in limits):
        raise Fails(f"it lasts {show(stated)}, but the domain excludes {show(nearest)} itself")
    return nearest


def _span(least: Fraction, most: Fraction | None) -> str:
    if most is None:
        return f"{show(least)} or more"
    return show(least) if least == most else f"{show(least)} to {show(most)}"
