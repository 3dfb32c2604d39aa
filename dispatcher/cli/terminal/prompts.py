"""The words that ask a person for something, with the commands that answer."""

import os
import shlex
from collections.abc import Sequence

from dispatcher.executive.records import Dispatched, Fault, Record
from dispatcher.model.plan import Plan
from dispatcher.model.words import ANSWERS, AskKind


def prompt_for(record: Record, plan: Plan, trace: str | None) -> list[str] | None:
    """If this record leaves the run waiting for a person."""
    if isinstance(record, Dispatched):
        activity = plan.activity_at.get(record.event)
        if activity and activity.manual is not None and record.event == activity.start:
            return prompt_lines(trace, activity.first_name, activity.manual, "go", activity.outcomes)
    elif isinstance(record, Fault) and record.response == "hold":
        activity = plan.activity_at.get(record.event)
        name, outcomes = (activity.first_name, activity.outcomes) if activity else (record.event, ())
        return prompt_lines(trace, name, record.reason, kind_of_hold(record, plan), outcomes)
    return None


def kind_of_hold(fault: Fault, plan: Plan) -> AskKind:
    step = plan.activity_at.get(fault.event)
    return "no go" if step and step.manual is not None and fault.kind == "failed" else "held"


def prompt_lines(trace: str | None, activity: str, text: str, kind: AskKind, outcomes: Sequence[str] = ()) -> list[str]:
    """A headline, then each answer, ready to be pasted into a shell."""
    headline = f"{activity} asks: {text}" if kind == "go" else f"{activity} is held: {text}"
    if trace is None:
        return [headline, "A run without a trace cannot be reached by 'dispatcher tell'."]
    escape = ["--"] if trace.startswith("-") or activity.startswith("-") else []
    commands = []
    for verb in ANSWERS[kind]:
        for flags in [[f"--value={each}"] for each in outcomes if verb == "confirm"] or [[]]:
            words = [*flags, *escape, trace, verb, activity] if escape else [trace, verb, activity, *flags]
            commands.append(" ".join(map(_word, ["dispatcher", "tell", *words])))
    return [headline, *commands]


def _word(text: str) -> str:
    """What a terminal would not show as it is, as in the name of a file, is spelt in bytes for the shell."""
    if text.isprintable():
        return shlex.quote(text)
    spelt = (chr(byte) if 32 <= byte < 127 and byte not in b"\\'!" else f"\\{byte:03o}" for byte in os.fsencode(text))
    return f"$'{''.join(spelt)}'"
