"""`dispatcher watch`."""

import asyncio
import sys
import threading
import webbrowser
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Annotated

from dispatcher.cli.operating import By, login_name
from dispatcher.cli.options import Flag, at_least
from dispatcher.cli.output import YES, emit
from dispatcher.cli.trace_options import TraceOptions
from dispatcher.model.errors import missing_extra, refusal

_LAST_PORT = 65535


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
        if options.json:
            emit({"address": addresses.lasting})
        else:
            print(addresses.lasting)
        sys.stdout.flush()
        print(f"The console of {options.trace}. Ctrl-C closes it, and leaves the run alone.", file=sys.stderr)
        if not options.no_browser:  # opening some browsers returns only when they are closed
            threading.Thread(target=webbrowser.open, args=(addresses.for_one_visit,), daemon=True).start()

    asyncio.run(serve(options.trace, options.port, options.by or login_name(), announce))
    return YES
