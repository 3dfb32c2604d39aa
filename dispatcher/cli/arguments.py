"""Reads the command line. Only the chosen command's module is imported, so the list of commands comes at once."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib import import_module
from typing import Any, NoReturn, get_type_hints

from dispatcher import __version__
from dispatcher.cli.commands import COMMANDS, Command, Family
from dispatcher.cli.output import BAD_INPUT, complain, say
from dispatcher.cli.own_simulator import prefer_own_simulator


def parse_arguments(argv: Sequence[str] | None) -> Callable[[], int]:
    """The chosen command with its options, ready to be called for its exit status."""
    parser = _Parser(
        prog="dispatcher",
        description="Proves that a plan can be met whatever its durations and report delays, then meets it live.",
        epilog="Exit status: 0 yes, 1 no (not controllable, a constraint broken, a run failed), 2 bad input, "
        "3 a run in doubt. "
        "New here? Start with docs/tutorial.md in the project.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version, and which kernel is in use")
    _add_commands(parser, COMMANDS)
    values = vars(parser.parse_args(argv))
    return lambda: values["call_command"](values)


class _Parser(argparse.ArgumentParser):
    add_arguments: Callable[[], None] | None = None  # put off until this parser's command is chosen

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """argparse calls this on a command's parser only if that command was chosen."""
        if self.add_arguments:
            self.add_arguments()
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        complain(f"{message}. See '{self.prog} --help'")
        raise SystemExit(BAD_INPUT)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> NoReturn:
        from dispatcher.compiler.compile import KERNEL_IS_COMPILED

        kernel = (
            "compiled kernel" if KERNEL_IS_COMPILED else "pure-Python kernel: reinstall with a C compiler for speed"
        )
        say(f"dispatcher {__version__} ({kernel})")
        parser.exit()


def _add_commands(parser: _Parser, commands: Mapping[str, Command | Family]) -> None:
    # --json may also come before the command's name.
    parser.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help=argparse.SUPPRESS)
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, entry in commands.items():
        sentence = f"{entry.summary[0].upper()}{entry.summary[1:]}."
        child = choices.add_parser(name, help=entry.summary, description=sentence)
        if isinstance(entry, Family):
            child.add_arguments = partial(_add_commands, child, entry.commands)
        else:
            child.allow_abbrev = False
            child.add_arguments = partial(_load_command, child, entry, name)


def _load_command(parser: _Parser, entry: Command, name: str) -> None:
    from dispatcher.cli.options import add_options, read_options

    if entry.simulates:
        prefer_own_simulator()
    command = getattr(import_module(f"dispatcher.cli.{entry.module}"), name)
    declared = get_type_hints(command)["options"]
    add_options(parser, declared)
    parser.set_defaults(call_command=lambda values: command(read_options(declared, values)))
