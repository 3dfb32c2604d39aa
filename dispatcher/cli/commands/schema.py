"""`dispatcher schema`."""

import json

from dispatcher.cli.options import Options
from dispatcher.cli.terminal.output import YES, emit
from dispatcher.formats.schema import plan_schema


def schema(options: Options) -> int:
    if options.json:
        emit(plan_schema())
    else:
        print(json.dumps(plan_schema(), indent=2))
    return YES
