"""Describes the installed API and command line, in the same way for the release and for today's code."""

import inspect
import re
from functools import reduce

import dispatcher
import sim

# What the docs show being called.
CALLABLES = {
    "dispatcher": "load save check compile explain repair margins from_planner audit why replay repeatable"
    " Trace PlanBuilder Dispatcher Actions Stdio Mqtt VirtualClock",
    "dispatcher.PlanBuilder": "agent activity event link constraint build",
    "dispatcher.CompiledPlan": "save",
    "dispatcher.Dispatcher": "run rehearse report fail pause resume cancel",
    "dispatcher.Port": "report fail pause resume cancel delivered disconnected reconnected lost rejected witness",
    "dispatcher.World": "attach connect send close",
    "dispatcher.Clock": "now_ns call_at sleep utc_ns start run_until reschedule fire next_ns",
    "dispatcher.Context": "until_end wait_for_end",
    "sim": "Simulator simulate Campaign",
    "sim.Campaign": "run run_one",
    "sim.Summary": "finish_ns",
}
UNDOCUMENTED = {
    "dispatcher.margins": ["progress="],
    "sim.Campaign.run": ["digest=", "on_batch="],
    "sim.Campaign.run_one": ["**"],
}

COMMANDS = [
    "",
    *["check", "repair", "margins", "compile", "convert", "simulate", "run", "robot", "experiment", "schema"],
    *["trace audit", "trace show", "trace why", "trace replay", "trace report", "trace export"],
]

# Run in a copy of the samples' folder.
JSON_COMMANDS = [
    "check plans/warehouse.yaml",
    "check plans/warehouse-tight.yaml --explain",
    "repair plans/warehouse-tight.yaml",
    "margins plans/warehouse.yaml",
    "compile plans/warehouse.yaml -o out.json",
    "convert plans/warehouse.yaml -o out.yaml",
    "simulate plans/warehouse.yaml",
    "simulate plans/warehouse-tight.yaml --assume zero --draw max",
    "run plans/tea.yaml --speed 1000 --tolerance 100000 --seed 1 --trace out.jsonl",
    "trace audit traces/sim-aborted.jsonl",
    "trace show traces/sim-aborted.jsonl",
    "trace why traces/sim-finished.jsonl sample.start",
    "trace replay traces/sim-finished.jsonl",
    "trace report traces/sim-finished.jsonl",
    "trace export traces/sim-finished.jsonl -o out.csv",
]


def find(name):
    package, *path = name.split(".")
    return reduce(getattr, path, {"dispatcher": dispatcher, "sim": sim}[package])


def callables():
    return [f"{owner}.{name}" for owner, names in CALLABLES.items() for name in names.split()]


def parameters(name):
    """Such as ["path", "speed=", "*", "seed=0", "**"]. A default is shown only if it is a number or a word."""
    described = []
    for each in inspect.signature(find(name)).parameters.values():
        if each.kind is each.VAR_KEYWORD:
            described.append("**")
            continue
        if each.kind is each.KEYWORD_ONLY and "*" not in described:
            described.append("*")
        if each.default is each.empty:
            described.append(each.name)
        else:
            is_plain = isinstance(each.default, int | float | str) and str(each.default).isalnum()
            described.append(f"{each.name}={each.default if is_plain else ''}")
    return [each for each in described if each not in UNDOCUMENTED.get(name, ())]


def flags(help_text):
    """The flags that head an entry of the help, and each one's choices. A mention in a sentence does not count."""
    found = []
    for entry in re.findall(r"^ {1,6}(-\S+(?: \S+)*)", help_text, re.MULTILINE):
        names = re.findall(r"(?:^|, )(--?[a-z][a-z-]*)", entry)
        choices = re.search(r"\{(\S+)\}", entry)
        found += names + [f"{names[-1]} {choice}" for choice in (choices[1].split(",") if choices else ())]
    return found


def keys(value, path=""):
    """The path to each key of a JSON value."""
    if isinstance(value, list):
        return {key for each in value for key in keys(each, path)}
    if isinstance(value, dict):
        return {key for name, each in value.items() for key in (f"{path}{name}", *keys(each, f"{path}{name}/"))}
    return set()
