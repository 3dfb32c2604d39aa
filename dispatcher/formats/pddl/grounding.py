"""From unified-planning's problem to the ground conditions and effects of each step."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from dispatcher.formats.pddl.dialect import DURATION_FUNCTION
from dispatcher.formats.pddl.expressions import DURATION, Atom, Expression, Operation, Value, conjuncts, fold, show
from dispatcher.formats.pddl.steps import Step
from dispatcher.model.errors import quote, suggestion

Binding = dict[Any, Value]  # by unified-planning's parameters and variables

_NAMES = {"AND": "and", "OR": "or", "NOT": "not", "IFF": "=", "EQUALS": "=", "LE": "<=", "LT": "<"}
_NAMES |= {"PLUS": "+", "MINUS": "-", "TIMES": "*", "DIV": "/"}
_UNSUPPORTED = {
    "timed_goals": "timed goals",
    "trajectory_constraints": "trajectory constraints",
    "processes": "processes",
    "events": "events",
}


class Effect(NamedTuple):
    condition: Expression
    target: Atom
    value: Expression
    additive: bool  # the value is added, not assigned


@dataclass
class Snap:
    """What an instant of a step needs and does."""

    conditions: list[Expression] = field(default_factory=list)
    effects: list[Effect] = field(default_factory=list)


class Ground(NamedTuple):
    start: Snap
    end: Snap
    invariants: list[Expression]
    duration: tuple[Expression, Expression] | None  # its bounds, unless the action is instantaneous


class Task:
    """A problem, grounded only as far as its plan needs. Raises ValueError with the cause."""

    def __init__(self, problem: Any) -> None:
        for attribute, feature in _UNSUPPORTED.items():
            if getattr(problem, attribute):
                raise ValueError(f"{feature} are not supported")
        self._problem = problem
        self.actions = {action.name: action for action in problem.actions}
        self._objects = {each.name: each for each in problem.all_objects}
        self._members: dict[Any, list[Value]] = {}
        self._grounded: dict[tuple[str, tuple[Value, ...]], Ground] = {}
        self._defaults = {fluent.name: _constant(value) for fluent, value in problem.fluents_defaults.items()}
        self._initial = {self._atom(atom, {}): _constant(v) for atom, v in problem.explicit_initial_values.items()}
        effects = [effect for each in problem.timed_effects.values() for effect in each]
        for action in problem.actions:
            lists = action.effects.values() if isinstance(action.effects, dict) else [action.effects]
            effects += [effect for each in lists for effect in each]
        self._changing = {effect.fluent.fluent().name for effect in effects}
        self.bounded = {
            fluent.name
            for fluent in problem.fluents
            if any(getattr(fluent.type, bound, None) is not None for bound in ("lower_bound", "upper_bound"))
        }
        self.goal = self._conditions(problem.goals, {})
        self.timed: dict[Fraction, Snap] = {}
        for timing, each in problem.timed_effects.items():
            self.timed.setdefault(Fraction(timing.delay), Snap()).effects.extend(self._effects(each, {}))

    def initial(self, atom: Atom) -> Value | None:
        return self._initial.get(atom, self._defaults.get(atom.name))

    def ground(self, step: Step) -> Ground:
        key = step.name, step.args
        if key not in self._grounded:
            if step.name not in self.actions:
                raise ValueError(f"the domain has no action {quote(step.name)}{suggestion(step.name, self.actions)}")
            action = self.actions[step.name]
            self._grounded[key] = self._ground(action, self._bind(action.parameters, step.args))
        return self._grounded[key]

    def _bind(self, parameters: list[Any], args: tuple[Value, ...]) -> Binding:
        if len(args) != len(parameters):
            names = " ".join(f"?{each.name}" for each in parameters)
            raise ValueError(f"its parameters are ({names}), so it needs {len(parameters)} and not {len(args)}")
        for parameter, arg in zip(parameters, args, strict=True):
            if isinstance(arg, str) and arg not in self._objects:
                raise ValueError(f"the problem has no object {quote(arg)}{suggestion(arg, self._objects)}")
            if isinstance(arg, str) and not parameter.type.is_compatible(self._objects[arg].type):
                raise ValueError(f"{quote(arg)} is not of the type {quote(getattr(parameter.type, 'name', ''))}")
        return dict(zip(parameters, args, strict=True))

    def _ground(self, action: Any, binding: Binding) -> Ground:
        if getattr(action, "simulated_effect", None) or getattr(action, "simulated_effects", None):
            raise ValueError("simulated effects are not supported")
        if getattr(action, "continuous_effects", None):
            raise ValueError("continuous effects are not supported")
        if not hasattr(action, "duration"):
            snap = Snap(self._conditions(action.preconditions, binding), list(self._effects(action.effects, binding)))
            return Ground(snap, Snap(), [], None)
        bounds = self._expression(action.duration.lower, binding), self._expression(action.duration.upper, binding)
        ground = Ground(Snap(), Snap(), [], bounds)

        def snap_at(timing: Any) -> Snap:
            if timing.delay or timing.is_global():
                raise ValueError("conditions and effects at times other than the start and the end are not supported")
            return ground.start if timing.is_from_start() else ground.end

        for interval, written in action.conditions.items():
            first, last = snap_at(interval.lower), snap_at(interval.upper)
            conditions = self._conditions(written, binding)
            if first is not last:
                ground.invariants.extend(conditions)
            if not interval.is_left_open():
                first.conditions += conditions
            if first is not last and not interval.is_right_open():
                last.conditions += conditions
        for timing, effects in action.effects.items():
            snap_at(timing).effects.extend(self._effects(effects, binding))
        return ground

    def _conditions(self, nodes: Iterable[Any], binding: Binding) -> list[Expression]:
        found: list[Expression] = []
        for node in nodes:
            for written in conjuncts(self._expression(node, binding)):
                folded = fold(written, self._constant)
                if folded is not True:  # one that is always false stays as written, for the error to show
                    found += conjuncts(written if folded is False else folded)
        return found

    def _effects(self, effects: Iterable[Any], outer: Binding) -> Iterator[Effect]:
        for effect in effects:
            for binding in self._each(effect.forall, outer):
                condition = fold(self._expression(effect.condition, binding), self._constant)
                if condition is not False:
                    value = self._expression(effect.value, binding)
                    if effect.is_decrease():
                        value = Operation("-", (Fraction(0), value))
                    yield Effect(condition, self._atom(effect.fluent, binding), value, not effect.is_assignment())

    def _constant(self, atom: Atom) -> Value | None:
        return None if atom.name in self._changing else self.initial(atom)

    def _each(self, variables: Any, binding: Binding) -> Iterator[Binding]:
        for kind in (each.type for each in variables if each.type not in self._members):
            if not kind.is_user_type():
                raise ValueError("quantifiers over anything but objects are not supported")
            self._members[kind] = [each.name for each in self._problem.objects(kind)]
        for values in product(*(self._members[each.type] for each in variables)):
            yield binding | dict(zip(variables, values, strict=True))

    def _atom(self, node: Any, binding: Binding) -> Atom:
        name = node.fluent().name
        args = []
        for each in node.args:
            if isinstance(arg := self._expression(each, binding), Atom | Operation):
                raise ValueError(f"expressions as arguments, such as {show(arg)} in {quote(name)}, are not supported")
            args.append(arg)
        return DURATION if name == DURATION_FUNCTION else Atom(name, tuple(args))

    def _expression(self, node: Any, binding: Binding) -> Expression:
        kind = node.node_type.name
        if kind == "FLUENT_EXP":
            return self._atom(node, binding)
        if kind in ("PARAM_EXP", "VARIABLE_EXP"):
            return binding[node.parameter() if kind == "PARAM_EXP" else node.variable()]
        if node.is_constant():
            return _constant(node)
        if kind in ("FORALL", "EXISTS"):
            cases = tuple(self._expression(node.arg(0), each) for each in self._each(node.variables(), binding))
            return Operation("and" if kind == "FORALL" else "or", cases)
        args = tuple(self._expression(each, binding) for each in node.args)
        if kind == "IMPLIES":
            return Operation("or", (Operation("not", args[:1]), args[1]))
        if kind not in _NAMES:
            raise ValueError(f"the expression {quote(node)} is not supported")
        return Operation(_NAMES[kind], args)


def _constant(node: Any) -> Value:
    if not node.is_constant():
        raise ValueError(f"{quote(node)} is not a constant")
    value = node.constant_value()
    if node.is_object_exp():
        return str(value.name)
    return value if isinstance(value, bool) else Fraction(value)


def steps_of(plan: Any) -> list[Step]:
    """The steps of unified-planning's TimeTriggeredPlan or SequentialPlan."""
    timed = plan.timed_actions if hasattr(plan, "timed_actions") else [(None, each, None) for each in plan.actions]
    return [
        Step(each.action.name, tuple(map(_constant, each.actual_parameters)), _exact(start), _exact(duration))
        for start, each, duration in timed
    ]


def _exact(time: Any) -> Fraction | None:
    return None if time is None else Fraction(str(time))
