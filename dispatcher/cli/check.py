"""`dispatcher check`."""

from argparse import Namespace

from dispatcher.cli.output import BAD_INPUT, NO, YES, complain, emit, say
from dispatcher.cli.plans import open_plan, parse_delay, size_of
from dispatcher.compiler import compile as compiler
from dispatcher.model.errors import InputError


def check(arguments: Namespace) -> int:
    parse_delay(arguments.delay)
    return max([_check_one(path, arguments) for path in arguments.plan])


def _check_one(path: str, arguments: Namespace) -> int:
    try:
        plan = open_plan(path, arguments.delay)
        controllable = compiler.check(plan)
    except InputError as error:
        complain(error)
        if arguments.json:
            emit({"plan": path, "error": str(error)})
        return BAD_INPUT
    if arguments.json:
        emit({"plan": path, "controllable": controllable})
    elif controllable:
        say(f"{path}: controllable ({size_of(compiler.as_plan(plan))})", "green")
    else:
        say(f"{path}: not controllable", "red")
    return YES if controllable else NO
