"""Reads the files of a PDDL domain and problem."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import permutations

from dispatcher.formats.files import FilePath, read_text
from dispatcher.formats.pddl import syntax
from dispatcher.formats.pddl.definition import (
    Action,
    Body,
    Compound,
    Definition,
    Formula,
    Lookup,
    Quantified,
    Requirement,
    Rule,
    Update,
    Variable,
    negation,
)
from dispatcher.formats.pddl.expressions import DURATION, Atom, show
from dispatcher.formats.pddl.formulas import SIGNS, Scope, conjoined, timing
from dispatcher.formats.pddl.steps import TOLERANCE
from dispatcher.formats.pddl.syntax import Bracket, Form, Word, head, mistake, number_in, parts, text_of
from dispatcher.formats.pddl.vocabulary import COST, Vocabulary
from dispatcher.model.errors import quote, suggestion

_KEYS = {
    ":action": (":parameters", ":precondition", ":effect"),
    ":durative-action": (":parameters", ":duration", ":condition", ":effect"),
    ":process": (":parameters", ":precondition", ":effect"),
    ":event": (":parameters", ":precondition", ":effect"),
}
_SECTIONS = {
    "domain": (":types", ":constants", ":predicates", ":functions", ":constraints", ":derived", *_KEYS),
    "problem": (":objects", ":init", ":goal", ":constraints"),
}
# None of these bears on whether a plan is valid. Tasks and methods do only through a problem's :htn.
_IGNORED = (":requirements", ":domain", ":metric", ":length", ":task", ":method")
_UNSUPPORTED = {
    ":htn": "hierarchical tasks",
    ":axiom": "axioms (use :derived)",
    ":timeless": "timeless facts",
    ":extends": "domains that extend others",
    ":vars": "an action's :vars",
    ":expansion": "hierarchical tasks",
    ":observe": "sensing actions",
    ":agent": "multi-agent actions (:agent)",
    ":control": "control parameters",
}
_OTHER_TRAJECTORIES = (
    "at-most-once",
    "sometime-after",
    "sometime-before",
    "always-within",
    "hold-during",
    "hold-after",
)


def read(domain_path: FilePath, problem_path: FilePath) -> Definition:
    domain = syntax.parse(read_text(domain_path), str(domain_path), "domain")
    problem = syntax.parse(read_text(problem_path), str(problem_path), "problem")
    sections: defaultdict[str, list[Bracket]] = defaultdict(list)
    for name, section in (*_sections(domain, "domain"), *_sections(problem, "problem")):
        sections[name].append(section)

    def items(name: str) -> list[Form]:
        return [item for section in sections[name] for item in section[1:]]

    vocabulary = Vocabulary(items(":types"), (items(":constants"), items(":objects")))
    vocabulary.declare(items(":predicates"), items(":functions"))
    scope = Scope(vocabulary)
    definition = Definition(problem.place, set(vocabulary.types), vocabulary.objects)
    definition.defaults = {name: False for name, known in vocabulary.signatures.items() if known[0].sort == "fact"}
    definition.defaults.setdefault(COST, Fraction(0))
    for section in (*sections[":action"], *sections[":durative-action"]):
        _add_action(definition, section, scope)
    for section in sections[":derived"]:
        declaration, _ = parts(section, 2, "(:derived (PREDICATE ?x) CONDITION)")
        name = head(declaration) or ""
        if definition.defaults.get(name) is not False:
            raise mistake(declaration, "a derived predicate must be declared in :predicates too")
        definition.derived.setdefault(name, []).append(partial(_rule, section, scope))
    for item in items(":init"):
        _add_initial(definition, item, scope)
    if not items(":goal"):
        raise problem.place.refusal("the problem has no :goal")
    definition.goals += map(scope.condition, items(":goal"))
    for item in items(":constraints"):
        _add_constraints(definition, item, scope, ())
    definition.requirements += (_dormancy(each, scope) for each in (*sections[":process"], *sections[":event"]))
    return definition


def _sections(whole: Bracket, kind: str) -> Iterator[tuple[str, Bracket]]:
    for section in whole[2:]:
        name = head(section) or text_of(section)
        if name in _UNSUPPORTED:
            raise section.place.unsupported(_UNSUPPORTED[name])
        if isinstance(section, Bracket) and name in _SECTIONS[kind]:
            yield name, section
        elif isinstance(section, Word) or name not in _IGNORED:
            hint = suggestion(name, {*_SECTIONS[kind], *_IGNORED} - {name}) or ": check the brackets"
            raise section.place.refusal(f"{quote(name)} does not start a section{hint}")


def _keys(section: Bracket) -> dict[str, Form]:
    """The parts of an action, a process or an event."""
    allowed = _KEYS[text_of(section[0])]
    if len(section) < 2 or not isinstance(section[1], Word) or section[1].startswith(":"):
        raise section.place.refusal(f"a name must follow {text_of(section[0])}")
    found: dict[str, Form] = {}
    rest = iter(section[2:])
    for key in rest:
        name = text_of(key)
        if name in _UNSUPPORTED:  # what follows it may have any shape
            return {**found, name: key}
        if name in found:
            raise key.place.refusal(f"{name} is given twice")
        if name not in allowed or (value := next(rest, None)) is None:
            cause = f"expected one of {', '.join(allowed)}, and then its value: check the spelling and the brackets"
            raise key.place.refusal(cause)
        found[name] = value
    return found


def _add_action(definition: Definition, section: Bracket, outer: Scope) -> None:
    keys = _keys(section)
    name = str(section[1])
    parameters, scope = outer.binding(keys.get(":parameters", Bracket()))
    scope = scope._replace(is_durative=section[0] == ":durative-action")
    is_repeat = name in definition.actions

    def body() -> Body:
        for key in keys.keys() & _UNSUPPORTED.keys():
            raise keys[key].place.unsupported(_UNSUPPORTED[key])
        if is_repeat:
            raise section.place.refusal(f"the action {quote(name)} is defined twice")
        if len(scope.variables) < len(parameters):
            raise mistake(keys[":parameters"], "each of an action's parameters needs its own name")
        found = _body(defaultdict(Bracket, keys), scope)
        for update in found.updates:
            if update.target.name in definition.derived:
                raise update.place.refusal(f"{quote(update.target.name)} is derived, so no effect may change it")
        return found

    definition.actions[name] = Action(parameters, body)


def _body(keys: dict[str, Form], scope: Scope) -> Body:
    if not scope.is_durative:
        condition = scope.condition(keys[":precondition"])
        return Body(None, [("start", condition)], list(scope.updates(keys[":effect"], "start")))
    durations: list[tuple[str, Formula]] = []
    conditions = list(scope.timed_conditions(keys[":condition"]))
    for part in conjoined(keys[":duration"]):
        when, inner = timing(part) or ("start", part)
        for each in conjoined(inner):
            sign, bound = _duration(each, scope)
            if when == "start" or isinstance(bound, Fraction):
                durations.append((sign, bound))
            else:
                conditions.append((when, _near(bound) if sign == "=" else scope.condition(each)))
    return Body(durations, conditions, list(scope.updates(keys[":effect"], None)))


def _near(duration: Formula) -> Formula:
    """A value that is known only at the end cannot take the printed one's place, which must then be close to it."""
    pairs = permutations((Lookup(DURATION.name), duration))
    return Compound("and", tuple(Compound("<=", (one, Compound("+", (other, TOLERANCE)))) for one, other in pairs))


def _duration(form: Form, scope: Scope) -> tuple[str, Formula]:
    example = "(= ?duration 5), (<= ?duration 5) or (>= ?duration 5)"
    left, right = parts(form, 2, example)
    sign = head(form)
    if sign not in SIGNS or (left == "?duration") == (right == "?duration"):
        raise mistake(form, f"expected {example}")
    if right == "?duration":
        sign, right = sign.translate(str.maketrans("<>", "><")), left
    return str(sign), scope._replace(is_durative=False).quantity(right)


def _rule(section: Bracket, outer: Scope) -> Rule:
    declaration, body = section[1:]
    assert isinstance(declaration, Bracket)
    parameters = outer.vocabulary.variables(declaration[1:])
    if all(len(each.parameters) != len(parameters) for each in outer.vocabulary.signatures[str(declaration[0])]):
        raise mistake(declaration, "its parameters are not those that :predicates gives it")
    return Rule(parameters, outer.including(parameters).condition(body), section.place)


def _dormancy(section: Bracket, outer: Scope) -> Requirement:
    """A process or an event does not matter to a plan that never sets it off."""
    keys = defaultdict(Bracket, _keys(section))
    over, scope = outer.binding(keys[":parameters"])
    trigger = scope.condition(keys[":precondition"])
    feature = f"{'processes' if section[0] == ':process' else 'events'}, such as {quote(section[1])},"
    return Requirement(True, over, negation(trigger), section.place, keeps_off=feature)


def _add_initial(definition: Definition, item: Form, scope: Scope) -> None:
    if not item:
        raise mistake(item, "expected a fact")
    for form in conjoined(item):
        time = number_in(form[1]) if isinstance(form, Bracket) and head(form) == "at" and len(form) == 3 else None
        if time is not None and isinstance(form[2], Bracket):
            definition.timed += ((time, _literal(each, scope)) for each in conjoined(form[2]))
            continue
        update = _literal(form, scope)
        args = tuple(each for each in update.target.args if isinstance(each, str))
        if not isinstance(update.value, bool | Fraction | str) or update.additive:
            raise mistake(form, "expected a fact, or a function and its value, such as (= (fuel) 10)")
        if definition.initial.setdefault(atom := Atom(update.target.name, args), update.value) != update.value:
            raise form.place.refusal(
                f"{show(atom)} is given as {show(definition.initial[atom])} and as {show(update.value)}"
            )


def _literal(form: Form, scope: Scope) -> Update:
    if head(form) != "=":
        return scope.update(form, "start")
    target, value = parts(form, 2, "(= (FUNCTION) VALUE)")
    return scope.assignment(target, value)


def _add_constraints(definition: Definition, written: Form, scope: Scope, over: tuple[Variable, ...]) -> None:
    for form in conjoined(written):
        name = head(form)
        if name == "forall":
            more, inner, body = scope.quantifier(form)
            _add_constraints(definition, body, inner, over + more)
        elif (timed := timing(form)) and timed[0] == "end":
            definition.goals.append(Quantified("and", over, scope.condition(timed[1])))
        elif name in ("always", "sometime"):
            condition = scope.condition(*parts(form, 1, f"({name} CONDITION)"))
            definition.requirements.append(Requirement(name == "always", over, condition, form.place))
        elif name == "within":
            time, body = parts(form, 2, "(within TIME CONDITION)")
            if (deadline := number_in(time)) is None:
                raise mistake(form, "expected (within TIME CONDITION)")
            definition.requirements.append(Requirement(False, over, scope.condition(body), form.place, deadline))
        elif name in _OTHER_TRAJECTORIES:
            raise form.place.unsupported(f"trajectory constraints of the kind {quote(name)}")
        else:
            raise mistake(form, "expected a constraint, such as (within 30 CONDITION) or (always CONDITION)")
