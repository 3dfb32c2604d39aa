"""`dispatcher schema`."""

import json
import sys
from importlib.resources import files

from dispatcher.cli.options import Options
from dispatcher.cli.terminal.output import YES, emit


def schema(options: Options) -> int:
    text = files("dispatcher.formats").joinpath("plan.schema.json").read_text("utf-8")
    if options.json:
        emit(json.loads(text))
    else:
        sys.stdout.write(text)
    return YES
