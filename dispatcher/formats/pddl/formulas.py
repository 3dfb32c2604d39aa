"""Reads PDDL's conditions, quantities and effects."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from dispatcher.formats.pddl.definition import (
    Compound,
    Formula,
    Lookup,
    Quantified,
    Update,
    Variable,
    When,
    negation,
    negative,
)
from dispatcher.formats.pddl.expressions import DURATION, Value
from dispatcher.formats.pddl.syntax import Bracket, Form, Word, head, mistake, number_in, parts, text_of
from dispatcher.formats.pddl.vocabulary import Sort, Vocabulary
from dispatcher.model.errors import quote, suggestion

SIGNS = ("=", "<", "<=", ">", ">=")

_TIMINGS: dict[tuple[str, str], When] = {("at", "start"): "start", ("at", "end"): "end", ("over", "all"): "throughout"}
_NUMERIC_EFFECTS = ("assign", "increase", "decrease", "scale-up", "scale-down")
_SORTS = {"fact": "a predicate", "number": "a function", "object": "a function that gives an object"}
_UNSUPPORTED = {
    **dict.fromkeys(("probabilistic", "oneof", "unknown"), "uncertain facts and effects"),
    **dict.fromkeys(("^", "abs", "sqrt", "exp", "log", "sin", "cos", "tan", "min", "max"), "operators beyond + - * /"),
    "total-time": "conditions and effects that read total-time",
}


def timing(form: Form) -> tuple[When, Form] | None:
    """Takes apart `(at start X)`, `(at end X)` and `(over all X)`."""
    if isinstance(form, Bracket) and len(form) == 3 and isinstance(form[2], Bracket):
        when = _TIMINGS.get((text_of(form[0]), text_of(form[1])))
        return (when, form[2]) if when else None
    return None


def _has_timing(form: Form) -> bool:
    return isinstance(form, Bracket) and (timing(form) is not None or any(map(_has_timing, form)))


def conjoined(form: Form) -> Iterator[Form]:
    """The parts of an `and`, however deep. A plan that breaks a preference is still valid, so those are left out."""
    if head(form) == "and" and isinstance(form, Bracket):
        for each in form[1:]:
            yield from conjoined(each)
    elif form and not (head(form) == "preference" and isinstance(form[-1], Bracket)):
        yield form


class Scope(NamedTuple):
    """What names mean at some point of a file."""

    vocabulary: Vocabulary
    variables: Mapping[str, Variable] = {}
    is_durative: bool = False

    def binding(self, items: Form) -> tuple[tuple[Variable, ...], "Scope"]:
        if isinstance(items, Word):
            raise mistake(items, "expected variables in brackets, such as (?r - robot)")
        new = self.vocabulary.variables(items)
        return new, self.including(new)

    def including(self, new: tuple[Variable, ...]) -> "Scope":
        return self._replace(variables={**self.variables, **{f"?{each.name}": each for each in new}})

    def quantifier(self, form: Form) -> tuple[tuple[Variable, ...], "Scope", Form]:
        variables, body = parts(form, 2, f"({head(form)} (?x - TYPE) ...)")
        return *self.binding(variables), body

    # Conditions

    def condition(self, form: Form) -> Formula:
        name = head(form)
        if isinstance(form, Word):
            raise mistake(form, "expected a condition in brackets")
        if list(conjoined(form)) != [form]:
            return Compound("and", tuple(map(self.condition, conjoined(form))))
        if name == "or":
            return Compound("or", tuple(map(self.condition, form[1:])))
        if name == "not":
            return negation(self.condition(*parts(form, 1, "(not CONDITION)")))
        if name == "imply":
            premise, conclusion = map(self.condition, parts(form, 2, "(imply CONDITION CONDITION)"))
            return Compound("or", (negation(premise), conclusion))
        if name in ("forall", "exists"):
            over, inner, body = self.quantifier(form)
            return Quantified("and" if name == "forall" else "or", over, inner.condition(body))
        if name in SIGNS:
            sides = parts(form, 2, f"two things after the {name}")
            read = self.term if name == "=" and any(map(self._is_object, sides)) else self.quantity
            left, right = map(read, sides)
            return Compound(name.replace(">", "<"), (right, left) if ">" in name else (left, right))
        if timing(form):
            raise mistake(form, "'at start', 'at end' and 'over all' go outermost, and only in a durative action")
        return self.lookup(form, "fact")

    def timed_conditions(self, form: Form) -> Iterator[tuple[When, Formula]]:
        for part in conjoined(form):
            if timed := timing(part):
                yield timed[0], self.condition(timed[1])
            elif head(part) == "forall":
                over, inner, body = self.quantifier(part)
                yield from ((when, Quantified("and", over, each)) for when, each in inner.timed_conditions(body))
            elif head(part) in ("or", "not", "imply", "exists") and _has_timing(part):
                raise part.place.unsupported(
                    f"conditions with 'at start', 'at end' or 'over all' inside {quote(part[0])}"
                )
            else:
                raise mistake(part, "a durative action's condition needs 'at start', 'at end' or 'over all'")

    # Values

    def quantity(self, form: Form) -> Formula:
        name = head(form)
        if (number := number_in(form)) is not None:
            return number
        if form == "?duration" and self.is_durative and form not in self.variables:
            return Lookup(DURATION.name)
        if form == "#t":
            raise mistake(form, "it goes in a durative action's effect, as in (increase (x) (* #t RATE))")
        if name not in ("+", "-", "*", "/") or isinstance(form, Word):
            return self.lookup(form, "number")
        terms = tuple(map(self.quantity, form[1:]))
        if name == "-" and len(terms) == 1:
            return negative(terms[0])
        if len(terms) < 2:
            raise mistake(form, f"expected two numbers after the {name}")
        if name in "+*":
            return Compound(str(name), terms)
        return reduce(lambda left, right: Compound(str(name), (left, right)), terms)

    def term(self, form: Form) -> Formula:
        return self.lookup(form, "object") if isinstance(form, Bracket) else self._argument(form, form)

    def lookup(self, form: Form, *sorts: Sort) -> Lookup:
        """A function without parameters needs no brackets."""
        name, args = (form, []) if isinstance(form, Word) else (head(form), form[1:])
        known = self.vocabulary.signatures
        if name is None:
            raise mistake(form, f"expected the name of {_SORTS[sorts[0]]} first")
        if name not in known:
            if name in _UNSUPPORTED:
                raise form.place.unsupported(f"{_UNSUPPORTED[name]}, such as {quote(name)},")
            raise mistake(form, f"{quote(name)} is not declared{suggestion(name, known)}")
        if len({each.sort for each in known[name]}) > 1:
            raise form.place.unsupported(f"names of both a predicate and a function, such as {quote(name)},")
        if (sort := known[name][0].sort) not in sorts:
            raise mistake(form, f"{quote(name)} is {_SORTS[sort]}, and {_SORTS[sorts[0]]} is needed here")
        values = tuple(self._argument(each, form) for each in args)
        causes = [self._misfit(each.parameters, values) for each in known[name]]
        if all(causes):
            raise mistake(form, str(causes[0]))
        return Lookup(str(name), values)

    def _argument(self, form: Form, within: Form) -> Value | Variable:
        if isinstance(form, Bracket):
            self.lookup(form, "object")
            raise form.place.unsupported(f"functions as arguments, such as {quote(text_of(form))},")
        if form in self.variables:
            return self.variables[form]
        if form in self.vocabulary.objects:
            return str(form)
        known = self.variables if form.startswith("?") else self.vocabulary.objects
        raise mistake(within, f"{quote(form)} is not declared{suggestion(form, known)}")

    def _misfit(self, parameters: tuple[Variable, ...], args: tuple[Value | Variable, ...]) -> str | None:
        if len(args) != len(parameters):
            return f"it takes {len(parameters)} argument{'' if len(parameters) == 1 else 's'}, not {len(args)}"
        for parameter, arg in zip(parameters, args, strict=True):
            if isinstance(arg, Variable):
                name, fits = f"?{arg.name}", self.vocabulary.may_share(arg.types, parameter.types)
            else:
                name, fits = str(arg), not self.vocabulary.objects[str(arg)].isdisjoint(parameter.types)
            if not fits:
                return f"{quote(name)} is not of the type {' or '.join(map(quote, parameter.types))}"
        return None

    def _sort_of(self, form: Form) -> Sort | None:
        known = self.vocabulary.signatures.get(form if isinstance(form, Word) else head(form) or "")
        return known[0].sort if known else None

    def _is_object(self, form: Form) -> bool:
        if isinstance(form, Bracket):
            return self._sort_of(form) == "object"
        is_number = number_in(form) is not None or form == "?duration" or self._sort_of(form) == "number"
        return form in self.variables or not is_number

    # Effects

    def updates(self, form: Form, when: When | None) -> Iterator[Update]:
        """`when` is None for as long as a durative action's effect has not said."""
        for part in conjoined(form):
            if when is None and (timed := timing(part)):
                if timed[0] == "throughout":
                    raise mistake(part, "an effect happens 'at start' or 'at end'")
                yield from self.updates(timed[1], timed[0])
            elif head(part) == "forall":
                over, inner, body = self.quantifier(part)
                yield from (each._replace(over=over + each.over) for each in inner.updates(body, when))
            elif head(part) == "when":
                yield from self._conditional(part, when)
            elif when is None:
                yield self._continuous(part)
            else:
                yield self.update(part, when)

    def update(self, form: Form, when: When) -> Update:
        name = head(form)
        if isinstance(form, Word) or timing(form):
            raise mistake(form, "expected an effect, such as (holding ?r ?c) or (increase (x) 1)")
        is_namesake = self._sort_of(form) == "fact" and not any(map(self._sort_of, form[1:2]))  # of an operator
        if name not in _NUMERIC_EFFECTS or is_namesake:
            fact = parts(form, 1, "(not FACT)")[0] if name == "not" else form
            return Update(when, (), True, self.lookup(fact, "fact"), name != "not", False, form.place)
        written, amount = parts(form, 2, f"({name} (FUNCTION) VALUE)")
        if name == "assign":
            return self.assignment(written, amount)._replace(when=when)
        target, value = self.lookup(written, "number"), self.quantity(amount)
        if name == "decrease":
            value = negative(value)
        elif name in ("scale-up", "scale-down"):
            value = Compound("*" if name == "scale-up" else "/", (target, value))
        return Update(when, (), True, target, value, name in ("increase", "decrease"), form.place)

    def assignment(self, target: Form, value: Form) -> Update:
        read = self.term if self._sort_of(target) == "object" else self.quantity
        return Update("start", (), True, self.lookup(target, "number", "object"), read(value), False, target.place)

    def _conditional(self, form: Form, when: When | None) -> Iterator[Update]:
        written, effect = parts(form, 2, "(when CONDITION EFFECT)")
        conditions = [(when, self.condition(written))] if when else list(self.timed_conditions(written))
        for update in self.updates(effect, when):
            if update.when == "throughout":
                raise form.place.unsupported("continuous effects (#t) under a 'when'")
            if any(read != update.when for read, _ in conditions):
                raise form.place.unsupported("conditional effects whose condition and effect are at different times")
            yield update._replace(condition=Compound("and", (*(each for _, each in conditions), update.condition)))

    def _continuous(self, form: Form) -> Update:
        if head(form) not in ("increase", "decrease") or "#t" not in text_of(form):
            raise mistake(form, "a durative action's effect needs 'at start' or 'at end'")
        target, amount = parts(form, 2, "(increase (FUNCTION) (* #t RATE))")
        rate = self._rate(amount)
        if head(form) == "decrease":
            rate = negative(rate)
        return Update("throughout", (), True, self.lookup(target, "number"), rate, True, form.place)

    def _rate(self, form: Form) -> Formula:
        if form == "#t":
            return Fraction(1)
        if isinstance(form, Bracket) and head(form) == "/" and len(form) == 3:
            return Compound("/", (self._rate(form[1]), self.quantity(form[2])))
        factors = form[1:] if isinstance(form, Bracket) and head(form) == "*" else []
        if sum("#t" in text_of(each) for each in factors) != 1:
            raise mistake(form, "expected #t, or (* #t RATE)")
        return Compound("*", tuple((self._rate if "#t" in text_of(each) else self.quantity)(each) for each in factors))
