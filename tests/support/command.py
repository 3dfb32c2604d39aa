"""Runs the command line as a user does."""

import json
import subprocess
import sys
from decimal import Decimal

COMMAND = [sys.executable, "-m", "dispatcher"]


def dispatcher(*arguments, **options):
    """In a process of its own."""
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def json_lines(text):
    return [json.loads(line, parse_float=Decimal) for line in text.splitlines()]
