"""Finds the steps in a planner's output."""

import re
from collections.abc import Sequence
from fractions import Fraction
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
    r"|^; ?cost = 0\b|^; ?(?:makespan|metricvalue)|(?:timetriggered|sequential)plan:$"
)
_FAILED = re.compile(r"unsolvable|no solution|no plan|without finding a solution")
_LPG = re.compile(r"^; version lpg|\) ?\[ ?d ?:")
_WAITING = re.compile(rf"{_NUMBER} ?: ?-+waiting-+ ?(?:\[{_NUMBER}\])?")  # ENHSP's, between steps


Call = tuple[str, tuple[Value, ...]]  # an action and its arguments
_Solution = list[tuple[int, re.Match[str]]]  # each step, after the number of its line


class _Listing(NamedTuple):
    """How a planner lists steps without PDDL's brackets."""

    heading: re.Pattern[str]
    entry: re.Pattern[str]  # a line that is meant as a step. Any other ends the list.
    step: re.Pattern[str]


_APPLIED = r"(?P<call>[^\s(),:\[\]]+(?:\([^()]*\))?)"
_LISTINGS = [
    _Listing(*map(re.compile, patterns))
    for patterns in (
        # FF and Metric-FF
        ("found legal plan", r"step|\d+ ?:(?!.*\]$)", r"(?:step )?\d+ ?: (\()?(?P<call>[^()\[\]:]+)(?(1)\))"),
        # Fast Downward
        ("^actual search time", r"[^:]*[^.!:]$", r"(?P<call>[^()\[\]:]+) \(\d+\)"),
        # unified-planning
        ("timetriggeredplan:$", r"-?[\d.]", rf"(?P<start>{_NUMBER}): {_APPLIED}(?: \[(?P<duration>{_NUMBER})\])?"),
        ("sequentialplan:$", r"[\w-]+(?:\(|$)", _APPLIED),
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


def parse(text: str, file: str) -> tuple[list[Step], list[Problem]]:
    """The last solution's steps, and a warning if there were others."""
    lines = [_clean(line) for line in text.split("\n")]
    solutions = _listed(lines, file) or _timed(lines, file) or _untimed(lines)
    if not solutions:
        # The last word counts: OPTIC says "unsolvable" when it finds nothing better, and then repeats its solution.
        verdict = next((line for line in reversed(lines) if _FAILED.search(line) or _SOLVED.search(line)), "")
        failed = _FAILED.search(verdict)
        if verdict and not failed:
            return [], []  # which is valid only if the goal holds already
        cause = f"the planner says {quote(failed[0])}" if failed else f"no line is a step such as '{EXAMPLE}'"
        raise refusal(file, f"holds no plan: {cause}")
    limits.refuse_excess(file, 2 * len(solutions[-1]) + 1)
    steps = rounded([_step(*each) for each in solutions[-1]], [_numbers(found) for _, found in solutions[-1]])
    if any(map(_LPG.search, lines)):
        steps = [_in_single_precision(step) for step in steps]
    several = Problem(file, steps[0].line, f"there are {len(solutions)} solutions; the last, from this line, is used")
    return steps, [several] if len(solutions) > 1 else []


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


def _clean(line: str) -> str:
    line = " ".join(_COLOUR.sub("", line).lower().split())
    return _PREFIX.sub("", line, count=1)


def _listed(lines: list[str], file: str) -> list[_Solution]:
    solutions: list[_Solution] = [[]]
    listing = _LISTINGS[0] if next(filter(None, lines), "").startswith("step 0:") else None  # cut from FF's log
    for number, line in enumerate(lines, 1):
        if heading := next((each for each in _LISTINGS if each.heading.search(line)), None):
            listing = heading
            solutions.append([])
        elif listing and listing.entry.match(line):
            if not (step := listing.step.fullmatch(line)):
                raise refusal(file, f"{quote(line)} is not a step as this planner prints them", number)
            if step["call"] != "reach-goal":  # FF's own last step, for a goal with an `or`
                solutions[-1].append((number, step))
        elif line and line[0] not in ";#":
            listing = None
    return [each for each in solutions if each]


def _timed(lines: list[str], file: str) -> list[_Solution]:
    found = [_STEP.fullmatch(line) for line in lines]
    solutions: list[_Solution] = []
    problems = []
    heading = True
    prose = False
    latest = Fraction(0)
    for index, (line, step) in enumerate(zip(lines, found, strict=True)):
        if step:
            start = Fraction(step["start"])
            # Steps may be unsorted, so time that runs back starts a solution only after other output.
            if heading or (prose and start <= latest):
                solutions.append([])
                latest = start
            solutions[-1].append((index + 1, step))
            heading = False
            prose = False
            latest = max(latest, start)
        elif _WAITING.fullmatch(line):
            continue
        elif line and line[0] not in ";#" and _is_damaged(line, any(found[max(index - 1, 0) : index + 2])):
            hint = "; write decimals with a point" if re.search(r"\d,\d", line) else ""
            problems.append(Problem(file, index + 1, f"{quote(line)} is not a step such as '{EXAMPLE}'{hint}"))
        elif line:
            heading = heading or bool(_HEADING.search(line))
            prose = prose or line[0] not in ";#"
    if problems:
        raise InputError(*problems[: limits.PROBLEMS])
    return solutions


def _is_damaged(line: str, beside_a_step: bool) -> bool:
    return bool(_LIKE_A_STEP.search(line) or (beside_a_step and re.match(r"[(:]|[\d.]+ ?(?::|$)", line)))


def _untimed(lines: list[str]) -> list[_Solution]:
    """A classical plan. Logs quote actions in the same way, so the file must hold nothing else."""
    steps = []
    for index, line in enumerate(lines):
        if step := _UNTIMED.fullmatch(line):
            steps.append((index + 1, step))
        elif line and line[0] not in ";#":
            return []
    return [steps] if steps else []
