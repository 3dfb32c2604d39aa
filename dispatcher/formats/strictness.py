"""A likely mistake is valid input that probably does not say what was meant. It is refused unless its plan is in use.

A plan is in use once it is compiled or run. It must then keep opening, whatever a later release learns to notice.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice

from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote
from dispatcher.model.parts import ORIGIN

_is_in_use = ContextVar("is_in_use", default=False)

# What we append to a name does not count towards its length, or a plan could not be read again in core form.
_ATTEMPT = re.compile(r"@[0-9]{1,9}\Z")
_SIDE = re.compile(r"(?<=\S)\.(start|end)\Z")
_BLANK_LETTERS = "\u034f\u115f\u1160\u3164\uffa0"
# Where scripts and emoji are written with characters that have no shape of their own.
_SPELLING = re.compile(
    "(?<=[\u0590-\u1fff\u2190-\U0001faff])[\u200c\u200d\u180e]"  # joiners, as in Persian, Hindi and Mongolian
    "|(?<=[\u0e00-\u109f\u1780-\u17ff])\u200b"  # between the words of Thai, Lao, Burmese and Khmer
    "|(?<=\U0001f3f4)[\U000e0020-\U000e007f]+"  # the flag of a region
    "|[\u0600-\u0605\u06dd\u070f]"  # the marks that span Arabic numbers and Syriac abbreviations
)


@contextmanager
def reading_a_plan(*, in_use: bool) -> Iterator[None]:
    token = _is_in_use.set(in_use)
    try:
        yield
    finally:
        _is_in_use.reset(token)


def likely_mistake(cause: str) -> None:
    """For a converter. Raises ValueError."""
    if not _is_in_use.get():
        raise ValueError(cause)


def refuse_likely_mistakes(found: Iterable[Problem]) -> None:
    """Give it an iterator, so that a plan in use is not searched."""
    if not _is_in_use.get() and (problems := list(islice(found, limits.PROBLEMS))):
        raise InputError(*sorted(problems, key=lambda problem: problem.line or 0))


def check_new_name(name: str) -> None:
    """People must be able to read it, and type it back. Raises ValueError."""
    if len(name) > limits.NAME and len(_ATTEMPT.sub("", name)) > limits.NAME:
        likely_mistake(f"the name {quote(name)} is longer than the limit of {limits.NAME} characters")
    elif name.isspace():
        likely_mistake(f"the name {quote(name)} is blank")
    elif name == "--":
        likely_mistake("the name '--' cannot be given on a command line: choose another")
    elif not (name.isascii() and name.isprintable()):
        for each in _SPELLING.sub("", name):
            if unicodedata.category(each) in ("Cc", "Cf", "Zl", "Zp") or each in _BLANK_LETTERS:
                likely_mistake(f"the name {quote(name)} holds the invisible character U+{ord(each):04X}: remove it")


def check_new_event(event: str) -> None:
    if event != ORIGIN and reads_as_origin(event):  # it would be free to move, and its deadlines would mean nothing
        likely_mistake(f"{quote(event)} is not time 0; did you mean 'origin'? If not, give it another name")
    check_new_name(_SIDE.sub("", event) if len(event) > limits.NAME else event)


def reads_as_origin(name: str) -> bool:
    return name.strip().lower() == ORIGIN
