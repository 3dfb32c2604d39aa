"""PDDL's brackets, with the place of every word."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction

from dispatcher.formats.document import TOO_DEEP
from dispatcher.formats.pddl.definition import Place
from dispatcher.model import limits
from dispatcher.model.errors import InputError, quote, refusal

_TOKEN = re.compile(r"[()]|\? *[^\s()?]+|[^\s()?]+|\?")
_NUMBER = re.compile(r"[-+]?(?:\d{1,40}(?:\.\d{0,60})?|\.\d{1,60})(?:e[+-]?\d{1,2})?")


class Word(str):
    place: Place


class Bracket(list["Word | Bracket"]):
    place: Place


Form = Word | Bracket


def parse(text: str, file: str, kind: str) -> Bracket:
    """The `(define (KIND name) ...)` that a file holds, in lower case."""
    stack = [Bracket()]
    for number, line in enumerate(text.lower().replace("\ufeff", "").split("\n"), 1):
        place = Place(file, number)
        for token in _TOKEN.findall(line.partition(";")[0]):
            if token == "(":
                bracket = Bracket()
                bracket.place = place
                stack[-1].append(bracket)
                stack.append(bracket)
                if len(stack) > limits.NESTING + 1:
                    raise place.refusal(TOO_DEEP)
            elif not (token.isascii() and token.isprintable()):
                raise place.refusal(f"{quote(token)} is not PDDL, which is plain ASCII outside comments")
            elif len(stack) == 1:
                raise place.refusal(f"{quote(token)} is outside '(define ({kind} ...) ...)'")
            elif token == ")":
                stack.pop()
            else:
                stack[-1].append(_word(token.replace(" ", ""), place))
    if len(stack) > 1:
        raise stack[-1].place.refusal("a '(' on this line is never closed")
    forms = [form for form in stack[0] if isinstance(form, Bracket) and head(form) != "in-package"]
    for form in forms:
        if head(form) == "define" and len(form) > 1 and head(form[1]) == kind:
            for stray in (each for each in forms if head(each) != "define"):
                raise stray.place.refusal("this is outside '(define ...)': is there a ')' too many above?")
            return form
    line_number = forms[0].place.line if forms else 1
    raise refusal(file, f"is not a PDDL {kind}, which starts with '(define ({kind} NAME)'", line_number)


def _word(text: str, place: Place) -> Word:
    word = Word(text)
    word.place = place
    return word


def head(form: Form) -> str | None:
    return form[0] if isinstance(form, Bracket) and form and isinstance(form[0], Word) else None


def number_in(form: Form) -> Fraction | None:
    return Fraction(form) if isinstance(form, Word) and _NUMBER.fullmatch(form) else None


def text_of(form: Form) -> str:
    return form if isinstance(form, Word) else f"({' '.join(map(text_of, form))})"


def mistake(form: Form, cause: str) -> InputError:
    return form.place.refusal(f"{quote(text_of(form))} is not understood: {cause}")


def parts(form: Form, count: int, example: str) -> list[Form]:
    """What follows the first word, which must be this many things."""
    if isinstance(form, Word) or len(form) != count + 1:
        raise mistake(form, f"expected {example}")
    return form[1:]


def typed(items: Iterable[Form]) -> Iterator[tuple[Form, list[Word]]]:
    """Each item of a list such as `a b - t c - (either t u) d`, with the types that it is given."""
    waiting: list[Form] = []
    rest = iter(items)
    for item in rest:
        if isinstance(item, Word) and item.startswith("-"):
            kind = _word(item[1:], item.place) if item[1:] else next(rest, None)
            if kind is None:
                raise item.place.refusal("a type must follow the '-'")
            written = kind[1:] if isinstance(kind, Bracket) and head(kind) == "either" else [kind]
            kinds = [each for each in written if isinstance(each, Word)]
            if not kinds or len(kinds) < len(written):
                raise mistake(kind, "expected a type, or (either TYPE ...)")
            yield from ((each, kinds) for each in waiting)
            waiting = []
        else:
            waiting.append(item)
    yield from ((each, []) for each in waiting)
