"""`dispatcher watch`."""

import asyncio
import os
import sys
import threading
import time
import webbrowser
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from dispatcher.cli.options import Flag, at_least
from dispatcher.cli.options.runs import By, TraceOptions, login_name
from dispatcher.cli.terminal.output import YES, complain, emit
from dispatcher.model.errors import missing_extra, refusal

_LAST_PORT = 65535
_NICENESS = 10  # so that the run has the processor first
WAIT_SECONDS = 15  # a run orders its resources before it writes its trace


@dataclass(frozen=True, kw_only=True)
class WatchOptions(TraceOptions):
    port: Annotated[int, Flag("listen on this port of 127.0.0.1 (default: a free one)", "N", parse=at_least(0))] = 0
    no_browser: Annotated[bool, Flag("only print the address")] = False
    by: By = None


def watch(options: WatchOptions) -> int:
    if options.port > _LAST_PORT:
        raise refusal("", f"--port must be at most {_LAST_PORT}")
    if find_spec("aiohttp") is None:
        raise missing_extra("the console", "console")
    from dispatcher.console.server import Addresses, serve

    def announce(addresses: Addresses) -> None:
        if hasattr(os, "nice"):
            os.nice(_NICENESS)
        if options.json:
            emit({"address": addresses.lasting})
        else:
            print(addresses.lasting)
        sys.stdout.flush()
        print(f"The console of {options.trace}. Ctrl-C closes it, and leaves the run alone.", file=sys.stderr)
        if not options.no_browser:  # opening some browsers returns only when they are closed
            threading.Thread(target=webbrowser.open, args=(addresses.for_one_visit,), daemon=True).start()

    _wait_for(Path(options.trace))
    asyncio.run(serve(options.trace, options.port, options.by or login_name(), announce))
    return YES


def _wait_for(trace: Path) -> None:
    """The run may have been started only a moment ago."""

    def is_to_come() -> bool:
        return trace.parent.is_dir() and (not trace.exists() or (trace.is_file() and trace.stat().st_size == 0))

    give_up_at = time.monotonic() + WAIT_SECONDS
    if is_to_come():
        complain(f"waiting up to {WAIT_SECONDS} s for a run to write {trace}", "note")
    while is_to_come() and time.monotonic() < give_up_at:
        time.sleep(0.1)
