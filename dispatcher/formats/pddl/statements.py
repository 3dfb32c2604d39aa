"""Finds the condition, effect or fact that a reader fails on, by letting it read fewer and fewer of them."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from dispatcher.formats.pddl.syntax import Form, head

_TIMINGS = (["at", "start"], ["at", "end"], ["over", "all"])


class _Statement(NamedTuple):
    form: Form
    blank: Form | None  # what can stand in its place and is always right; None if it can be left out


def first_at_fault(definition: Form, fails: Callable[[Form], bool]) -> Form | None:
    """`definition` is a domain or problem that `fails`. None means that the fault is in its declarations."""
    statements = list(_statements(definition))

    def fails_with_first(count: int) -> bool:
        return fails(_blanked(definition, {id(each.form): each.blank for each in statements[count:]}))

    if fails_with_first(0):
        return None
    return statements[bisect_left(range(1, len(statements)), True, key=fails_with_first)].form


def _statements(definition: Form) -> Iterator[_Statement]:
    """In the order that they are read. One that holds others comes before them."""
    for section in definition[2:]:
        if head(section) == ":init":
            yield from _facts(section[1:])
        elif head(section) == ":goal":
            for goal in section[1:]:
                yield from _formulas(goal)
        elif head(section) in (":action", ":durative-action"):
            for key, part in zip(section[2::2], section[3::2], strict=False):
                if key == ":duration":
                    yield _Statement(part, ["=", "?duration", "0"])
                elif key != ":parameters":
                    yield from _formulas(part)


def _facts(facts: Form) -> Iterator[_Statement]:
    if len(facts) == 1 and head(facts[0]) == "and":
        facts = facts[0][1:]
    return (_Statement(fact, None) for fact in facts)


def _formulas(form: Any) -> Iterator[_Statement]:
    yield _Statement(form, ["and"])
    if head(form) == "and":
        for each in form[1:]:
            yield from _formulas(each)
    elif len(form) == 3 and (head(form) == "forall" or form[:2] in _TIMINGS):
        yield from _formulas(form[2])


def _blanked(form: Any, blanks: dict[int, Form | None]) -> Any:
    """A copy, in which each part whose id is in `blanks` is replaced."""
    if id(form) in blanks:
        return blanks[id(form)]
    if isinstance(form, str):
        return form
    parts = (_blanked(each, blanks) for each in form)
    return [part for part in parts if part is not None]
