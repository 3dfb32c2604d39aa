"""Tells PDDL and planners' output from plan files, so that a command can say what to do with them."""

import re
from enum import Enum
from typing import NoReturn

from dispatcher.model.errors import refusal

COMMAND = "dispatcher convert STEPS --domain DOMAIN --problem PROBLEM -o plan.yaml"

_DEFINITION = re.compile(r"^[ \t]*\(\s*define\s*\(\s*(?:domain|(?P<problem>problem))\b", re.I | re.M)
_OUTPUT = re.compile(
    r"^[ \t]*(?:\x1b\[[\d;]*m)*(?:\d[\d.]*[ \t]*[:\t][ \t]*\([a-z]|\([a-z][\w \t-]*\)[ \t]*$)"
    r"|^Number of literals: |^; Version LPG|^ff: found legal plan"
    r"|Actual search time: |(?:TimeTriggered|Sequential)Plan:$",
    re.I | re.M,
)


class Kind(Enum):
    DOMAIN = "domain"
    PROBLEM = "problem"
    OUTPUT = "output"  # a planner's


def kind_of(text: str) -> Kind | None:
    """Only the text's two ends are looked at."""
    sample = text if len(text) <= 2**17 else f"{text[: 2**16]}\n{text[-(2**16) :]}"
    if definition := _DEFINITION.search(sample):
        return Kind.PROBLEM if definition["problem"] else Kind.DOMAIN
    return Kind.OUTPUT if _OUTPUT.search(sample) else None


def recognises(text: str) -> bool:
    return kind_of(text) is not None


def read(text: str, file: str) -> NoReturn:
    """None of these files is a plan by itself, so this says what to do with it."""
    refuse_definition(text, file)
    raise refusal(file, f"is a PDDL planner's output, which needs its domain and problem: run '{COMMAND}'")


def refuse_definition(text: str, file: str) -> None:
    """Refuses a domain or a problem that was given in place of a plan."""
    kind = kind_of(text)
    if kind is Kind.DOMAIN or kind is Kind.PROBLEM:
        cause = f"is a PDDL {kind.value}, not a plan. Save a planner's output as STEPS, and run '{COMMAND}'"
        raise refusal(file, cause)
