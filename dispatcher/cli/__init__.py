"""The `dispatcher` command.

commands/   one module for each command, which is imported only when it runs
options/    how options are declared, and those that several commands share, with what they open or build
terminal/   what the commands print
parser.py   from the command line to a command and its options
"""

import os
import sys
from collections.abc import Sequence

from dispatcher.cli.parser import parse_arguments
from dispatcher.cli.terminal.output import BAD_INPUT, NO, complain, prepare_streams
from dispatcher.model.errors import DispatcherError, NotControllable


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy starts sooner, and without idle threads
    prepare_streams()
    try:
        command = parse_arguments(argv)
        status = command()
        sys.stdout.flush()
        return status
    except NotControllable as error:
        complain(f"{error}. 'dispatcher {error.explained_by}' says more")
        return NO
    except DispatcherError as error:
        complain(error)
        return BAD_INPUT
    except MemoryError:
        complain("there is not enough memory for this plan")
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python fails again as it exits
        if isinstance(error, BrokenPipeError):
            return 141
        complain(f"{error.filename or 'input or output failed'}: {error.strerror or error}")
        return BAD_INPUT
