"""PDDL's brackets, with the line of every word."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from dispatcher.formats.document import TOO_DEEP
from dispatcher.model import limits
from dispatcher.model.errors import quote, refusal


class Word(str):
    line = 0


class _Bracket(list[Any]):
    line = 0


Form = list[Any]  # of words, plain strings that were not in the file, and forms


def parse(text: str, file: str, kind: str) -> Form:
    """The `(define (KIND name) ...)` that a file holds, in lower case."""
    stack: list[Form] = [[]]
    opened: list[int] = []
    for number, line in enumerate(text.lower().replace("\ufeff", "").split("\n"), 1):
        for token in re.findall(r"[()]|\??[^\s()?]+|\?", line.partition(";")[0]):
            if token == "(":
                bracket = _Bracket()
                bracket.line = number
                stack[-1].append(bracket)
                stack.append(bracket)
                opened.append(number)
                if len(opened) > limits.NESTING:
                    raise refusal(file, TOO_DEEP, number)
            elif not (token.isascii() and token.isprintable()):
                raise refusal(file, f"{quote(token)} is not PDDL, which is plain ASCII outside comments", number)
            elif not opened:
                raise refusal(file, f"{quote(token)} is outside '(define ({kind} ...) ...)'", number)
            elif token == ")":
                stack.pop()
                opened.pop()
            else:
                word = Word(token)
                word.line = number
                stack[-1].append(word)
    if opened:
        raise refusal(file, "a '(' on this line is never closed", opened[-1])
    forms: list[Form] = [form for form in stack[0] if head(form) != "in-package"]
    for form in forms:
        if head(form) == "define" and len(form) > 1 and head(form[1]) == kind:
            if stray := next((each for each in forms if head(each) != "define"), None):
                raise refusal(file, "this is outside '(define ...)': is there a ')' too many above?", line_of(stray))
            return form
    raise refusal(file, f"is not a PDDL {kind}, which starts with '(define ({kind} NAME)'", line_of(forms) or 1)


def head(form: Any) -> str | None:
    return form[0] if isinstance(form, list) and form and isinstance(form[0], str) else None


def tokens(form: Any) -> Iterator[str]:
    if isinstance(form, str):
        yield form
    else:
        yield "("
        for each in form:
            yield from tokens(each)
        yield ")"


def line_of(form: Any) -> int | None:
    return next((each.line for each in tokens(form) if isinstance(each, Word)), getattr(form, "line", None))


def typed(items: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
    """Each name of a list such as `a b - t c`, with its type."""
    names: list[Any] = []
    rest = iter(items)
    for item in rest:
        if isinstance(item, str) and item.startswith("-"):
            kind = item[1:] or next(rest, "object")
            yield from ((name, kind) for name in names)
            names = []
        else:
            names.append(item)
    yield from ((name, "object") for name in names)


def render(form: Form) -> tuple[str, list[int]]:
    """The text, and for each of its lines, the file's line that it came from."""
    parts: list[str] = []
    lines = [line_of(form) or 1]
    for token in tokens(form):
        if isinstance(token, Word) and token.line != lines[-1]:
            parts.insert(len(parts) - (parts[-1] == "("), "\n")
            lines.append(token.line)
        parts.append(token)
    return " ".join(parts), lines
