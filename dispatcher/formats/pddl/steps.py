"""Finds the steps in a planner's output."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain, islice, pairwise
from typing import NamedTuple

from dispatcher.formats.pddl.digits import Number, last_digits
from dispatcher.formats.pddl.expressions import Value, show_call
from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote, refusal

EXAMPLE = "5.001: (move a b) [5.000]"
TICK = Fraction(1, 1000)  # between steps that come with no times
TOLERANCE = Fraction(1, 100)  # by which any printed duration may differ from the domain's, as in VAL
_SINGLE_PRECISION = Fraction(1, 2**19)  # as a share of a time, after a long chain of sums

_NUMBER = r"(?:\d{1,30}(?:\.\d{0,40})?|\.\d{1,40})(?:e[+-]?\d{1,2})?"
_CALL = r"\( ?(?P<call>[^\s()\[\];][^()\[\];]*)\)"
_STEP = re.compile(
    rf"(?P<start>{_NUMBER}) ?:? ?{_CALL} ?\)? ?"
    rf"(?:\[ ?(?:d ?: ?)?(?P<duration>{_NUMBER}) ?(?:; ?c ?: ?[^\s\]]+ ?)?\] ?\)?|(?P<bare>{_NUMBER}))? ?(?:;.*)?"
)
_UNTIMED = re.compile(rf"{_CALL} ?(?:;.*)?")
_LIKE_A_STEP = re.compile(r"^[-+\d.,]+ ?: ?\(|\d ?: ?\([a-z][\w -]*\)$|\) ?\[ ?(?:d:)?[-\d.,]+[];]|^[-\d.,]+ ?:.*\]$")
_COLOUR = re.compile(r"\x1b\[[\d;?]*[a-zA-Z]|[\ufeff\u200b]")
# The tags of a ROS log, and the progress marks that POPF leaves without a line break; then the sign of a "-0.000:".
_PREFIX = re.compile(r"(?:\[[^\[\]]*\]:? ?|b \([\d. |]*\) ?|\(g\))*(?:-(?=0\.0+ ?:))?")
_HEADING = re.compile(
    r"plan found|solution found|found (?:new |a )?(?:plan|solution)|plan computed|states evaluated|version lpg"
    r"|rescheduled plan|solution with original makespan|^;* ?(?:solution|plan) (?:number:? ?|#)?\d+:?$"
)
_SOLVED = re.compile(
    r"plan found|solution found|found (?:new |a |legal )?(?:plan|solution)|plan computed|problem solved|empty plan"
    r"|^; ?cost = 0\b|^; ?(?:makespan|metricvalue)|(?:timetriggered|sequential)plan:$|@planend"
)
_FAILED = re.compile(r"unsolvable|no solution|no plan|without finding a solution")
_LPG = re.compile(r"version lpg|\)\s*\[\s*d\s*:")
_WAITING = re.compile(rf"{_NUMBER} ?: ?-+waiting-+ ?(?:\[{_NUMBER}\])?")  # ENHSP's, between steps
_END = re.compile(rf"{_NUMBER} ?: ?@planend")  # ENHSP's too


Call = tuple[str, tuple[Value, ...]]  # an action and its arguments
_Found = tuple[int, re.Match[str]]  # a step, after the number of its line
_Finds = Iterator[_Found | None]  # None is between solutions


class _Listing(NamedTuple):
    """How a planner lists steps without PDDL's brackets."""

    heading: str
    entry: re.Pattern[str]  # a line that is meant as a step. Any other ends the list.
    step: re.Pattern[str]


_APPLIED = r"(?P<call>[^\s(),:\[\]]+(?:\([^()]*\))?)"
_LISTINGS = [
    _Listing(heading, *map(re.compile, patterns))
    for heading, *patterns in (
        # FF and Metric-FF
        ("found legal plan", r"step|\d+ ?:(?!.*\]$)", r"(?:step )?\d+ ?: (\()?(?P<call>[^()\[\]:]+)(?(1)\))"),
        # Fast Downward
        ("actual search time", r"[^:]*[^.!:]$", r"(?P<call>[^()\[\]:]+) \(\d+\)"),
        # unified-planning
        ("timetriggeredplan:", r"-?[\d.]", rf"(?P<start>{_NUMBER}): {_APPLIED}(?: \[(?P<duration>{_NUMBER})\])?"),
        ("sequentialplan:", r"[\w-]+(?:\(|$)", _APPLIED),
    )
]


class Rounding(NamedTuple):
    """What the last printed digit of each number is worth."""

    start: Fraction = Fraction(0)
    duration: Fraction = Fraction(0)
    finest: Fraction = Fraction(0)  # of any number in the plan


class Step(NamedTuple):
    name: str
    args: tuple[Value, ...]
    start: Fraction | None  # None in a sequence without times
    duration: Fraction | None
    line: int | None = None
    rounding: Rounding = Rounding()

    @property
    def call(self) -> Call:
        return self.name, self.args

    def at(self, start: Fraction) -> "Step":
        """At exactly this time."""
        return self._replace(start=start, rounding=Rounding())

    def __str__(self) -> str:
        return show_call(self.name, self.args)


def parse(text: str, file: str) -> tuple[list[Step], bool]:
    """The steps after the last heading, which may still be several solutions, and whether there were others."""
    text = text.lower()
    for finds in (_untimed(text), _listed(text, file), _timed(text, file)):
        last, is_one_of_several = _last(finds, file)
        if last:
            steps = rounded([_step(*each) for each in last], [_numbers(found) for _, found in last])
            return list(map(_in_single_precision, steps)) if _LPG.search(text) else steps, is_one_of_several
    # The last word counts: OPTIC says "unsolvable" when it finds nothing better, and then repeats its solution.
    verdicts = ["", *(line for _, line in _lines(text) if _FAILED.search(line) or _SOLVED.search(line))]
    failed = _FAILED.search(verdicts[-1])
    if verdicts[-1] and not failed:
        return [], False  # which is valid only if the goal holds already
    cause = f"the planner says {quote(failed[0])}" if failed else f"no line is a step such as '{EXAMPLE}'"
    raise refusal(file, f"holds no plan: {cause}")


def _last(finds: _Finds, file: str) -> tuple[list[_Found], bool]:
    last: list[_Found] = []
    is_one_of_several = False
    for before, found in pairwise(chain([None], finds)):
        if found:
            if last and not before:
                last, is_one_of_several = [], True
            last.append(found)
            limits.refuse_excess(file, 2 * len(last) + 1)
    return last, is_one_of_several


def rounded(steps: list[Step], printed: Sequence[tuple[Number, Number]]) -> list[Step]:
    """Gives steps the rounding that shows in each one's start and duration."""
    starts, durations = (last_digits(each[column] for each in printed) for column in (0, 1))
    finest = min([*starts, *durations], default=Fraction(0))
    roundings = (Rounding(start, duration, finest) for start, duration in zip(starts, durations, strict=True))
    return [step._replace(rounding=each) for step, each in zip(steps, roundings, strict=True)]


def _in_single_precision(step: Step) -> Step:
    """LPG adds times in 24-bit numbers, and prints more digits than those hold: 1270.1 + 1 comes out as 1271.0999."""
    start = step.rounding.start + (step.start or 0) * _SINGLE_PRECISION
    duration = step.rounding.duration + (step.duration or 0) * _SINGLE_PRECISION
    return step._replace(rounding=step.rounding._replace(start=start, duration=duration))


def _numbers(found: re.Match[str]) -> tuple[str | None, str | None]:
    groups = found.groupdict()
    return groups.get("start"), groups.get("duration") or groups.get("bare")


def _step(line: int, found: re.Match[str]) -> Step:
    name, *args = re.findall(r"[^\s(),]+", found["call"]) or [found["call"]]
    start, duration = (Fraction(each) if each else None for each in _numbers(found))
    return Step(name, tuple(args), start, duration, line)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that are not blank, with their numbers. They come one at a time, so that a limit can stop the reading."""
    number, counted = 1, 0
    for found in re.finditer(r"\S.*", text):
        number += text.count("\n", counted, found.start())
        counted = found.end()
        line = " ".join(_COLOUR.sub("", found[0][-limits.LINE_BYTES :]).split())  # progress marks may go on for long
        if line := _PREFIX.sub("", line, count=1):
            yield number, line


def _listed(text: str, file: str) -> _Finds:
    listings = [each for each in _LISTINGS if each.heading in text]
    listing = _LISTINGS[0] if next(_lines(text), (0, ""))[1].startswith("step 0:") else None  # cut from FF's log
    for number, line in _lines(text) if listing or listings else ():
        if heading := next((each for each in listings if each.heading in line), None):
            listing = heading
            yield None
        elif listing and listing.entry.match(line):
            if not (step := listing.step.fullmatch(line)):
                raise refusal(file, f"{quote(line)} is not a step as this planner prints them", number)
            if step["call"] != "reach-goal":  # FF's own last step, for a goal with an `or`
                yield number, step
        elif line[0] not in ";#":
            listing = None


def _timed(text: str, file: str) -> _Finds:
    problems = []
    last_step = -1
    for (number, line), (next_number, following) in pairwise(chain(_lines(text), [(0, "")])):
        if step := _STEP.fullmatch(line):
            last_step = number
            yield number, step
        elif _END.fullmatch(line):
            yield None
        elif _WAITING.fullmatch(line):
            continue
        elif _is_damaged(line, last_step == number - 1, following if next_number == number + 1 else ""):
            hint = "; write decimals with a point" if re.search(r"\d,\d", line) else ""
            problems.append(Problem(file, number, f"{quote(line)} is not a step such as '{EXAMPLE}'{hint}"))
            if len(problems) == limits.PROBLEMS:
                break
        elif _HEADING.search(line):
            yield None
    if problems:
        raise InputError(*problems)


def _is_damaged(line: str, follows_a_step: bool, next_line: str) -> bool:
    is_fragment = re.match(r"[(:]|[\d.]+ ?(?::|$)", line) and (follows_a_step or _STEP.fullmatch(next_line))
    return line[0] not in ";#" and bool(is_fragment or _LIKE_A_STEP.search(line))


def _untimed(text: str) -> _Finds:
    """A classical plan. Logs quote actions in the same way, so the file must hold nothing else."""
    steps = (line for _, line in _lines(text) if line[0] not in ";#")
    if all(map(_UNTIMED.fullmatch, islice(steps, limits.EVENTS))):
        for number, line in _lines(text):
            if step := _UNTIMED.fullmatch(line):
                yield number, step
