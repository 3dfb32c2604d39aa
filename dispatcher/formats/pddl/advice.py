"""Tells PDDL and planners' output from plan files, so that a command can say what to do with them."""

import re

COMMAND = "dispatcher convert STEPS --domain DOMAIN --problem PROBLEM -o plan.yaml"

_DEFINITION = re.compile(r"^[ \t]*\(\s*define\s*\(\s*(domain|problem)\b", re.I | re.M)
_OUTPUT = re.compile(
    r"^[ \t]*(?:\x1b\[[\d;]*m)*(?:\d[\d.]*[ \t]*[:\t][ \t]*\([a-z]|\([a-z][\w \t-]*\)[ \t]*$)"
    r"|^Number of literals: |^; Version LPG",
    re.I | re.M,
)


def recognises(text: str) -> str | None:
    """What to do with this text, if it is PDDL or a planner's output. Only its two ends are looked at."""
    sample = text if len(text) <= 2**17 else f"{text[: 2**16]}\n{text[-(2**16) :]}"
    if definition := _DEFINITION.search(sample):
        return f"is a PDDL {definition[1].lower()}, not a plan. Save a planner's output as STEPS, and run '{COMMAND}'"
    if _OUTPUT.search(sample):
        return f"is a PDDL planner's output, which needs its domain and problem: run '{COMMAND}'"
    return None
