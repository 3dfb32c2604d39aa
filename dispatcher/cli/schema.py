"""`dispatcher schema`."""

import json
import sys
from argparse import Namespace
from importlib.resources import files

from dispatcher.cli.output import YES, emit


def schema(arguments: Namespace) -> int:
    text = files("dispatcher.formats").joinpath("plan.schema.json").read_text("utf-8")
    if arguments.json:
        emit(json.loads(text))
    else:
        sys.stdout.write(text)
    return YES
