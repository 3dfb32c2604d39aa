"""Every command, in the order of `--help`. A new one is a module in this folder, and a line here.

A command is a function `name(options: SomeOptions) -> int`, whose annotation declares its flags: see
`dispatcher.cli.options`.
"""

from collections.abc import Mapping
from typing import NamedTuple


class Command(NamedTuple):
    """The function of the command's name, in the module that has the name of its first word."""

    summary: str
    simulates: bool = False  # its module imports `sim`


class Family(NamedTuple):
    """Commands that share their first word."""

    summary: str
    commands: Mapping[str, Command]


COMMANDS: Mapping[str, Command | Family] = {
    "check": Command("prove that a plan's constraints can always be met, or say why not"),
    "repair": Command("loosen constraints, at the least cost, until a plan is controllable"),
    "margins": Command("say how late commands and reports may be, and when a plan ends at worst"),
    "schedule": Command("order the users of shared resources, for the earliest finish"),
    "compile": Command("show how each report will be treated, and save the plan ready to run"),
    "convert": Command("write a plan in another format"),
    "simulate": Command("rehearse a plan with simulated robots, without waiting", simulates=True),
    "run": Command("run a plan in real time, with real or simulated robots"),
    "status": Command("say where a run stands, and whether its guarantee holds"),
    "amend": Command("change a live run's plan, if that puts nothing more at risk, or by force"),
    "tell": Command("pause, resume, cancel or close a live run, or answer for one of its steps"),
    "watch": Command("serve a live page that shows a run, and acts on it"),
    "robot": Command("play the robots at the far end of a run, to rehearse the wiring"),
    "learn": Command("set a plan's bounds from recorded runs, and check the result"),
    "trace": Family(
        "debug a run from its trace",
        {
            "audit": Command("say whether each constraint was met, broken or cannot be told"),
            "show": Command("print what happened, line by line"),
            "why": Command("trace an event's causes back to the origin"),
            "replay": Command("feed the inputs to the executive again, and compare its decisions"),
            "report": Command("write a timeline as one HTML file"),
            "export": Command("write the run for Perfetto or a spreadsheet"),
        },
    ),
    "experiment": Command("rerun the paper's comparison with fixed delays", simulates=True),
    "schema": Command("print the JSON Schema of plan files, for editors"),
}
