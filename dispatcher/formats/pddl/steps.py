"""Finds the steps in a planner's output."""

import re
from fractions import Fraction
from typing import NamedTuple

from dispatcher.formats.pddl.expressions import Value, show_call
from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote, refusal

EXAMPLE = "5.001: (move a b) [5.000]"
TICK = Fraction(1, 1000)  # between steps that come with no times

_NUMBER = r"(?:\d{1,30}(?:\.\d{0,40})?|\.\d{1,40})(?:e[+-]?\d{1,2})?"
_CALL = r"\( ?(?P<call>[^\s()\[\];][^()\[\];]*)\)"
_STEP = re.compile(
    rf"(?P<start>{_NUMBER}) ?:? ?{_CALL} ?\)? ?"
    rf"(?:\[ ?(?:d ?: ?)?(?P<duration>{_NUMBER}) ?(?:; ?c ?: ?{_NUMBER} ?)?\] ?\)?|(?P<bare>{_NUMBER}))? ?(?:;.*)?"
)
_UNTIMED = re.compile(rf"{_CALL} ?(?:;.*)?")
_LIKE_A_STEP = re.compile(r"^[-+\d.,]+ ?: ?\(|\d ?: ?\([a-z][\w -]*\)$|\) ?\[ ?(?:d:)?[-\d.,]+[];]|^[-\d.,]+ ?:.*\]$")
_COLOUR = re.compile(r"\x1b\[[\d;?]*[a-zA-Z]|[\ufeff\u200b]")
# The tags of a ROS log, and the progress marks that POPF leaves without a line break.
_PREFIX = re.compile(r"(?:\[[^\[\]]*\]:? ?|b \([\d. |]*\) ?|\(g\))*")
_HEADING = re.compile(
    r"plan found|solution found|found (?:new |a )?(?:plan|solution)|plan computed|states evaluated|version lpg"
    r"|^;* ?(?:solution|plan) (?:number:? ?|#)?\d+:?$"
)


class Step(NamedTuple):
    name: str
    args: tuple[Value, ...]
    start: Fraction | None  # None in a sequence without times
    duration: Fraction | None
    line: int | None = None

    def __str__(self) -> str:
        return show_call(self.name, self.args)


def parse(text: str, file: str) -> tuple[list[Step], list[Problem]]:
    """The last solution's steps, and a warning if there were others."""
    lines = [_clean(line) for line in text.split("\n")]
    solutions = _timed(lines, file) or _untimed(lines)
    if not solutions:
        failed = re.search(r"unsolvable|no solution|no plan", text, re.I)
        cause = f"the planner says {quote(failed[0])}" if failed else f"no line is a step such as '{EXAMPLE}'"
        raise refusal(file, f"holds no plan: {cause}")
    steps = solutions[-1]
    limits.refuse_excess(file, 2 * len(steps) + 1)
    several = Problem(file, steps[0].line, f"there are {len(solutions)} solutions; the last, from this line, is used")
    return steps, [several] if len(solutions) > 1 else []


def _clean(line: str) -> str:
    line = " ".join(_COLOUR.sub("", line).lower().split())
    return _PREFIX.sub("", line, count=1)


def _timed(lines: list[str], file: str) -> list[list[Step]]:
    found = [_STEP.fullmatch(line) for line in lines]
    solutions: list[list[Step]] = []
    problems = []
    heading = True
    prose = False
    latest = Fraction(0)
    for index, (line, step) in enumerate(zip(lines, found, strict=True)):
        if step:
            start = Fraction(step["start"])
            duration = step["duration"] or step["bare"]
            # Steps may be unsorted, so time that runs back starts a solution only after other output.
            if heading or (prose and start <= latest):
                solutions.append([])
                latest = start
            name, *args = step["call"].split()
            solutions[-1].append(Step(name, tuple(args), start, Fraction(duration) if duration else None, index + 1))
            heading = False
            prose = False
            latest = max(latest, start)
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


def _untimed(lines: list[str]) -> list[list[Step]]:
    """A classical plan. Logs quote actions in the same way, so the file must hold nothing else."""
    steps = []
    for index, line in enumerate(lines):
        if step := _UNTIMED.fullmatch(line):
            name, *args = step["call"].split()
            steps.append(Step(name, tuple(args), None, None, index + 1))
        elif line and line[0] not in ";#":
            return []
    return [steps] if steps else []
