"""The errors that users meet, and the helpers that word them."""

from collections.abc import Iterable
from typing import NamedTuple


class Problem(NamedTuple):
    """One thing wrong with an input, and where."""

    file: str
    line: int | None
    cause: str

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        return f"{place}: {self.cause}" if place else self.cause


class DispatcherError(Exception):
    """The base of every error that this package raises on purpose."""


class InputError(DispatcherError):
    """A file, argument or binding is wrong. Nothing was dispatched."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class NotControllable(DispatcherError):
    """No strategy meets every constraint for all durations and delays."""

    explained_by = "check"  # the command that says more


def refusal(file: object, cause: str, line: int | None = None) -> InputError:
    """An error with a single problem."""
    return InputError(Problem(str(file), line, cause))


def missing_extra(feature: str, extra: str) -> InputError:
    return refusal("", f"{feature} needs the '{extra}' extra: in the project, run pip install '.[{extra}]'")


def quote(value: object) -> str:
    """A user's value, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 80 else text[:77] + "...")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A "did you mean" to end a message with, or nothing."""
    from difflib import get_close_matches

    spellings = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold()[:200], spellings, n=1, cutoff=0.7)
    return f"; did you mean {quote(spellings[close[0]])}?" if close else ""
