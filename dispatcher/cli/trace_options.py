"""The options that name a run by its trace."""

from dataclasses import dataclass
from typing import Annotated

from dispatcher.cli.options import Options, Positional


@dataclass(frozen=True, kw_only=True)
class TraceOptions(Options):
    """What every command on one run takes."""

    trace: Annotated[str, Positional("the run's trace: the file that 'run --trace' names", "TRACE")]
