"""Takes in unified-planning's problems and plans."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any

from dispatcher.formats.pddl.definition import (
    Action,
    Body,
    Compound,
    Definition,
    Formula,
    Lookup,
    Place,
    Quantified,
    Requirement,
    Update,
    Variable,
    When,
    negation,
    negative,
)
from dispatcher.formats.pddl.expressions import Atom, Value
from dispatcher.formats.pddl.steps import Step, rounded
from dispatcher.model import limits
from dispatcher.model.errors import missing_extra, quote

PLACE = Place("<from_planner>")

_Variables = dict[Any, Variable]  # by the library's parameters and variables
_OPERATORS = {"AND": "and", "OR": "or", "NOT": "not", "IFF": "=", "EQUALS": "=", "LE": "<=", "LT": "<"}
_OPERATORS |= {"PLUS": "+", "MINUS": "-", "TIMES": "*", "DIV": "/"}


def read(problem: Any, plan: Any) -> tuple[Definition, list[Step]]:
    """`plan` may be a planner's result."""
    try:
        from unified_planning import model, plans
    except ImportError:
        raise missing_extra("from_planner", "pddl") from None

    if hasattr(plan, "status") and hasattr(plan, "plan"):
        if plan.plan is None:
            raise PLACE.refusal(f"the planner found no plan: {plan.status.name}")
        plan = plan.plan
    if isinstance(plan, plans.HierarchicalPlan) or hasattr(problem, "task_network"):
        raise PLACE.unsupported("hierarchical tasks")
    kinds = plans.TimeTriggeredPlan, plans.SequentialPlan, plans.PartialOrderPlan, plans.STNPlan
    if not (isinstance(problem, model.Problem) and isinstance(plan, kinds)):
        expected = "a Problem and a TimeTriggeredPlan, SequentialPlan, PartialOrderPlan or STNPlan"
        raise PLACE.refusal(f"expected {expected}, not {type(problem).__name__} and {type(plan).__name__}")
    # One schedule is enough, as the orderings are worked out afresh from it.
    if isinstance(plan, plans.STNPlan):
        if not plan.is_consistent():
            raise PLACE.refusal("the plan is not valid: no schedule meets the constraints of its STN")
        plan = plan.convert_to(plans.PlanKind.TIME_TRIGGERED_PLAN, problem)
    elif isinstance(plan, plans.PartialOrderPlan):
        try:
            order = list(TopologicalSorter(plan.get_adjacency_list).static_order())
        except CycleError:
            raise PLACE.refusal("the plan is not valid: its order goes round in a circle") from None
        plan = plans.SequentialPlan(order[::-1], plan.environment)  # the list gives what follows each step
    steps = _steps(plan)
    return _definition(problem), steps


def _steps(plan: Any) -> list[Step]:
    timed = plan.timed_actions if hasattr(plan, "timed_actions") else [(None, each, None) for each in plan.actions]
    limits.refuse_excess(PLACE.file, 2 * len(timed) + 1)
    steps = [
        Step(each.action.name, tuple(map(_constant, each.actual_parameters)), _exact(start), _exact(duration))
        for start, each, duration in timed
    ]
    return rounded(steps, [(step.start, step.duration) for step in steps])


def _exact(number: Any) -> Fraction | None:
    return None if number is None else Fraction(str(number))


def _definition(problem: Any) -> Definition:
    if problem.timed_goals:
        raise PLACE.unsupported("timed goals")
    definition = Definition(PLACE, {each.name for each in problem.user_types})
    definition.objects = {each.name: {kind.name for kind in each.type.ancestors} for each in problem.all_objects}
    definition.defaults = {fluent.name: _constant(value) for fluent, value in problem.fluents_defaults.items()}
    for node, value in problem.explicit_initial_values.items():
        definition.initial[Atom(node.fluent().name, tuple(map(_constant, node.args)))] = _constant(value)
    for fluent in problem.fluents:
        least, most = (_exact(getattr(fluent.type, side, None)) for side in ("lower_bound", "upper_bound"))
        if (least, most) != (None, None):
            definition.bounds[fluent.name] = least, most
    for action in problem.actions:
        variables = _declared(action.parameters)
        definition.actions[action.name] = Action(tuple(variables.values()), partial(_body, action, variables))
    for timing, effects in problem.timed_effects.items():
        if not timing.is_from_start():
            raise PLACE.unsupported("timed effects that count from the plan's end")
        definition.timed += ((Fraction(timing.delay), each) for each in _updates(effects, "start", {}))
    definition.goals = [_formula(each, {}) for each in problem.goals]
    definition.requirements += (each for node in problem.trajectory_constraints for each in _requirements(node, {}))
    for feature in ("processes", "events"):
        for each in getattr(problem, feature):
            variables = _declared(each.parameters)
            trigger = Compound("and", tuple(_formula(node, variables) for node in each.preconditions))
            named = f"{feature}, such as {quote(each.name)},"
            dormancy = Requirement(True, _quantifiable(variables), negation(trigger), PLACE, keeps_off=named)
            definition.requirements.append(dormancy)
    return definition


def _requirements(node: Any, variables: _Variables) -> Iterator[Requirement]:
    kind = node.node_type.name
    if kind in ("ALWAYS", "SOMETIME"):
        yield Requirement(kind == "ALWAYS", _quantifiable(variables), _formula(node.arg(0), variables), PLACE)
    elif kind in ("AND", "FORALL"):
        inner = variables | _declared(node.variables() if kind == "FORALL" else ())
        yield from (each for part in node.args for each in _requirements(part, inner))
    elif not node.is_true():
        raise PLACE.unsupported(f"trajectory constraints of the kind {quote(kind.lower().replace('_', '-'))}")


def _body(action: Any, variables: _Variables) -> Body:
    if getattr(action, "simulated_effect", None) or getattr(action, "simulated_effects", None):
        raise PLACE.unsupported(f"simulated effects, as in {quote(action.name)},")
    if not hasattr(action, "duration"):
        conditions = Compound("and", tuple(_formula(each, variables) for each in action.preconditions))
        return Body(None, [("start", conditions)], list(_updates(action.effects, "start", variables)))

    def side(timing: Any) -> When:
        if timing.delay or timing.is_global():
            raise PLACE.unsupported(f"conditions and effects between a start and an end, as in {quote(action.name)},")
        return "start" if timing.is_from_start() else "end"

    duration = action.duration
    least = ">" if duration.is_left_open() else ">=", _formula(duration.lower, variables)
    most = "<" if duration.is_right_open() else "<=", _formula(duration.upper, variables)
    is_fixed = (least[0], most[0], duration.lower) == (">=", "<=", duration.upper)
    body = Body([("=", least[1])] if is_fixed else [least, most])
    for interval, nodes in action.conditions.items():
        first, last = side(interval.lower), side(interval.upper)
        times: list[When] = [] if interval.is_left_open() else [first]
        if first != last:
            times += ["throughout"] if interval.is_right_open() else ["throughout", last]
        body.conditions += ((when, _formula(each, variables)) for when in times for each in nodes)
    for timing, effects in action.effects.items():
        body.updates += _updates(effects, side(timing), variables)
    for interval, effects in action.continuous_effects.items():
        if side(interval.lower) != side(interval.upper):
            body.updates += _updates(effects, "throughout", variables)
    return body


def _updates(effects: Iterable[Any], when: When, outer: _Variables) -> Iterator[Update]:
    for effect in effects:
        own = _declared(effect.forall)
        variables = outer | own
        value = _formula(effect.value, variables)
        if "DECREASE" in effect.kind.name:
            value = negative(value)
        condition, target = _formula(effect.condition, variables), _lookup(effect.fluent, variables)
        yield Update(when, _quantifiable(own), condition, target, value, not effect.is_assignment(), PLACE)


def _declared(parameters: Iterable[Any]) -> _Variables:
    return {each: Variable(each.name, (each.type.name,) if each.type.is_user_type() else ()) for each in parameters}


def _quantifiable(variables: _Variables) -> tuple[Variable, ...]:
    if not all(each.types for each in variables.values()):
        raise PLACE.unsupported("quantifiers over anything but objects")
    return tuple(variables.values())


def _formula(node: Any, variables: _Variables) -> Formula:
    kind = node.node_type.name
    if kind == "FLUENT_EXP":
        return _lookup(node, variables)
    if kind in ("PARAM_EXP", "VARIABLE_EXP"):
        return variables[node.parameter() if kind == "PARAM_EXP" else node.variable()]
    if node.is_constant():
        return _constant(node)
    if kind in ("FORALL", "EXISTS"):
        own = _declared(node.variables())
        body = _formula(node.arg(0), variables | own)
        return Quantified("and" if kind == "FORALL" else "or", _quantifiable(own), body)
    args = tuple(_formula(each, variables) for each in node.args)
    if kind == "IMPLIES":
        return Compound("or", (negation(args[0]), args[1]))
    if kind not in _OPERATORS:
        raise PLACE.unsupported(f"expressions such as {quote(node)}")
    return Compound(_OPERATORS[kind], args)


def _lookup(node: Any, variables: _Variables) -> Lookup:
    args = []
    for each in node.args:
        if isinstance(arg := _formula(each, variables), Lookup | Compound | Quantified):
            raise PLACE.unsupported(f"expressions as arguments, such as in {quote(node)},")
        args.append(arg)
    return Lookup(node.fluent().name, tuple(args))


def _constant(node: Any) -> Value:
    if not node.is_constant():
        raise PLACE.refusal(f"{quote(node)} is not a constant")
    value = node.constant_value()
    if node.is_object_exp():
        return str(value.name)
    return value if isinstance(value, bool) else Fraction(value)
