"""Keeps what is made from a trace from replacing a plan or a trace, which cannot be made again."""

import os

from dispatcher import formats
from dispatcher.formats import registry
from dispatcher.formats.document import Document
from dispatcher.formats.files import read_text
from dispatcher.model.errors import InputError, refusal
from dispatcher.trace.reader import is_trace

_NEVER_PLANS = (".html", ".csv")
_MADE_FROM_TRACES = (*_NEVER_PLANS, ".json", ".jsonl")


def spare_plans_and_traces(output: str) -> None:
    if os.path.isfile(output) and os.path.getsize(output):
        kind = "a trace" if is_trace(output) else "a plan" if _is_plan(output) else None
        if kind:
            raise refusal(output, f"is {kind}, which would be lost: choose another name")


def _is_plan(path: str) -> bool:
    """One with mistakes in it counts too."""
    extension = formats.extension(path)
    if extension in _NEVER_PLANS:
        return False
    try:
        text = read_text(path)
    except InputError:
        return False
    try:
        parsed = formats.parse(text, path)
    except InputError:
        is_ours = '"version"' in text[:200]
        return is_ours or (extension not in _MADE_FROM_TRACES and registry.writer_of(extension) is not None)
    if not isinstance(parsed, Document):
        return True
    is_ours = isinstance(parsed.value, dict) and not {"version", "activities", "constraints"}.isdisjoint(parsed.value)
    return is_ours or registry.reader_of(parsed.value, registry.Syntax.DATA) is not None
