"""The errors that users meet, and the helpers that word them."""

from bisect import bisect_left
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
    meant = Lookalikes(known).closest(word, 0.7)
    return "" if meant is None else f"; did you mean {quote(meant)}?"


class Lookalikes:
    """Finds the name that a word resembles, without comparing it with each of a great many."""

    _NEIGHBOURS = 15  # on either side
    _LETTERS = 200  # that are compared

    def __init__(self, known: Iterable[str]) -> None:
        self._names = {name[: self._LETTERS].casefold(): name for name in known}
        self._forwards = sorted(self._names)
        self._backwards = sorted(name[::-1] for name in self._names)

    def near(self, word: str) -> list[str]:
        """In lower case. A typo leaves the start or the end of a name alone, so these share most of either."""
        word = word[: self._LETTERS].casefold()
        if len(self._names) <= 4 * self._NEIGHBOURS:
            return self._forwards
        by_end = (name[::-1] for name in self._around(word[::-1], self._backwards))
        return list(dict.fromkeys([*self._around(word, self._forwards), *by_end]))

    def closest(self, word: str, least_likeness: float) -> str | None:
        from difflib import get_close_matches

        close = get_close_matches(word[: self._LETTERS].casefold(), self.near(word), n=1, cutoff=least_likeness)
        return self._names[close[0]] if close else None

    def _around(self, word: str, names: list[str]) -> list[str]:
        place = bisect_left(names, word)
        return names[max(0, place - self._NEIGHBOURS) : place + self._NEIGHBOURS]
