"""Options about a run: its trace, who is asking, and what to do about a fault."""

import getpass
from dataclasses import dataclass
from typing import Annotated, Literal

from dispatcher.cli.options import Flag, Group, Options, Positional

By = Annotated[str | None, Flag("who asks, for the record (default: your login name)", "NAME")]


def login_name() -> str | None:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return None


@dataclass(frozen=True, kw_only=True)
class TraceOptions(Options):
    """What every command on one run takes."""

    trace: Annotated[str, Positional("the run's trace: the file that 'run --trace' names", "TRACE")]


@dataclass(frozen=True, kw_only=True)
class Faults(Group):
    heading = "when things go wrong"

    tolerance: Annotated[
        str | None,
        Flag("count a miss of up to T as met (default 0.1 s, or 25 ms of real time; at most 1/4 of the bound)", "T"),
    ] = None
    on_fault: Annotated[
        Literal["abort", "continue", "skip", "hold"] | None,
        Flag("what to do when a step fails or its report is overdue (default abort)"),
    ] = None
    patience: Annotated[
        str | None, Flag("how long 'continue' waits (default 60 s), or 'hold' (default: no limit)", "T")
    ] = None


@dataclass(frozen=True, kw_only=True)
class SimulatedFaults(Faults):
    """Nothing is late on virtual time, so nothing need be tolerated."""

    tolerance: Annotated[str | None, Flag("count a miss of up to T as met (default 0)", "T")] = None
