"""The options, shared by `run` and `simulate`, that say what to do about a fault."""

from dataclasses import dataclass
from typing import Annotated, Literal

from dispatcher.cli.options import Flag, Group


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
