import argparse
import subprocess
import sys
from dataclasses import dataclass
from typing import Annotated, Literal

import pytest

from dispatcher.cli.commands import COMMANDS, Family
from dispatcher.cli.options import Flag, Group, Positional, add_options, at_least, read_options
from dispatcher.cli.options.runs import TraceOptions
from dispatcher.cli.parser import every_parser
from tests.support.plans import CONFIGS

EVERY_COMMAND = [
    f"{name} {member}".split()
    for name, entry in COMMANDS.items()
    for member in (entry.commands if isinstance(entry, Family) else [""])
]


@dataclass(frozen=True, kw_only=True)
class Signature(Group):
    exclusive = True

    signed_by: Annotated[str, Flag("100% sure", "NAME")] = "nobody"
    anonymous: Annotated[bool, Flag(None)] = False


@dataclass(frozen=True, kw_only=True)
class Order(TraceOptions):
    verb: Annotated[Literal["pause", "skip"], Positional(None, "VERB")]
    activity: Annotated[str | None, Positional(None, "ACTIVITY")] = None
    port: Annotated[tuple[int, ...], Flag(None, "N", short="-p", parse=at_least(0))] = ()
    signature: Signature


def parse(line):
    parser = argparse.ArgumentParser()
    add_options(parser, Order)
    return read_options(Order, vars(parser.parse_args(line.split())))


def test_what_is_not_given_keeps_its_default():
    assert parse("t pause") == Order(trace="t", verb="pause", signature=Signature())


def test_each_field_gets_a_value_of_its_type():
    assert parse("t skip drill -p 0 --port 7 --signed-by Ann --json") == Order(
        trace="t", verb="skip", activity="drill", port=(0, 7), signature=Signature(signed_by="Ann"), json=True
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("t", "required: VERB"),
        ("t jump", "invalid choice: 'jump'"),
        ("t pause -p x", "'x' is not a whole number"),
        ("t pause --anonymous --signed-by Ann", "not allowed with"),
    ],
)
def test_what_the_types_forbid_is_refused(line, cause, capsys):
    with pytest.raises(SystemExit):
        parse(line)
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("words", EVERY_COMMAND, ids=" ".join)
def test_every_command_has_its_help(cli, words):
    done = cli(*words, "--help")
    assert done.returncode == 0
    assert done.stdout.startswith(f"usage: dispatcher {' '.join(words)} [-h] [--json]")
    assert done.stdout == every_parser()[f"dispatcher {' '.join(words)}"].format_help()


def test_json_may_come_before_the_command(cli):
    assert cli("--json", "check", CONFIGS / "underwater.yaml").stdout.startswith('{"plan":')


def imported_by(*words):
    program = (
        "import atexit, sys; from dispatcher.cli import main;"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main()"
    )
    done = subprocess.run([sys.executable, "-c", program, *words], capture_output=True, text=True, timeout=120)
    return set(done.stderr.split())


def test_the_list_of_commands_imports_none_of_them_and_nothing_heavy():
    imported = imported_by("--help")
    assert "dispatcher.cli" in imported
    assert not imported & {"numpy", "dataclasses", *(f"dispatcher.cli.commands.{name}" for name in COMMANDS)}


def test_only_the_chosen_command_is_imported():
    imported = imported_by("check", CONFIGS / "underwater.yaml")
    assert [name for name in COMMANDS if f"dispatcher.cli.commands.{name}" in imported] == ["check"]
