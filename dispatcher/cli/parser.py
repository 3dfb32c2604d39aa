"""Reads the command line. Only the chosen command's module is imported, so the list of commands comes at once."""

import argparse
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from importlib import import_module
from typing import Any, NoReturn, get_type_hints

from dispatcher import __version__
from dispatcher.cli.commands import COMMANDS, Command, Family
from dispatcher.cli.own_simulator import prefer_own_simulator
from dispatcher.cli.terminal.output import BAD_INPUT, complain, say


def parse_arguments(argv: Sequence[str] | None) -> Callable[[], int]:
    """The chosen command with its options, ready to be called for its exit status."""
    values = vars(_top_parser().parse_args(argv))
    return lambda: values["call_command"](values)


def every_parser() -> dict[str, argparse.ArgumentParser]:
    """By its words, such as "dispatcher trace why", in the order of `--help`. This imports every command."""

    def walk(parser: _Parser) -> Iterator[_Parser]:
        parser.load()
        yield parser
        for child in parser.children:
            yield from walk(child)

    return {parser.prog: parser for parser in walk(_top_parser())}


def _top_parser() -> "_Parser":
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
    return parser


class _Parser(argparse.ArgumentParser):
    add_arguments: Callable[[], None] | None = None  # put off until this parser's command is chosen
    children: Sequence["_Parser"] = ()

    def load(self) -> None:
        add_arguments, self.add_arguments = self.add_arguments, None
        if add_arguments:
            add_arguments()

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """argparse calls this on a command's parser only if that command was chosen."""
        self.load()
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


def _add_commands(parser: _Parser, commands: Mapping[str, Command | Family], module: str | None = None) -> None:
    # --json may also come before the command's name.
    parser.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help=argparse.SUPPRESS)
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, entry in commands.items():
        sentence = f"{entry.summary[0].upper()}{entry.summary[1:]}."
        child = choices.add_parser(name, help=entry.summary, description=sentence)
        if isinstance(entry, Family):
            child.add_arguments = partial(_add_commands, child, entry.commands, name)
        else:
            child.allow_abbrev = False
            child.add_arguments = partial(_load_command, child, entry, module or name, name)
    parser.children = list(choices.choices.values())


def _load_command(parser: _Parser, entry: Command, module: str, name: str) -> None:
    from dispatcher.cli.options import add_options, read_options

    if entry.simulates:
        prefer_own_simulator()
    command = getattr(import_module(f"dispatcher.cli.commands.{module}"), name)
    declared = get_type_hints(command)["options"]
    add_options(parser, declared)
    parser.set_defaults(call_command=lambda values: command(read_options(declared, values)))
