"""`dispatcher convert`."""

from argparse import Namespace

from dispatcher import formats
from dispatcher.cli.output import YES, emit, say
from dispatcher.cli.plans import open_plan, refuse_to_overwrite, size_of
from dispatcher.compiler.compile import as_plan


def convert(arguments: Namespace) -> int:
    refuse_to_overwrite(arguments.output, arguments.plan)
    plan = as_plan(open_plan(arguments.plan, arguments.delay))
    formats.save(plan, arguments.output)
    if arguments.json:
        emit({"plan": arguments.plan, "output": arguments.output})
    else:
        say(f"Wrote {arguments.output} ({size_of(plan)})")
    return YES
