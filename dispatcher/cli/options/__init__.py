"""A command's options are a frozen dataclass, which this module turns into argparse's arguments and fills in.

A field is `name: Annotated[type, Flag(...)] = default`, which gives `--name`, or the same with `Positional(...)`.
Help lists the fields in their order. One without a default is required. The type says the rest:

    bool              a switch
    str, int, float   one value, which `parse` converts if it is given
    Literal[...]      one of these words
    tuple[X, ...]     a flag that may be repeated, or a positional that takes several values
    X | None          as X

A field whose type is a `Group` brings in that group's fields.
"""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints


class Flag(NamedTuple):
    help: str | None
    metavar: str | None = None
    short: str | None = None  # such as "-o"
    parse: Callable[[str], object] | None = None  # refuses with ArgumentTypeError
    alone: str | None = None  # the value of the flag when none follows it


class Positional(NamedTuple):
    help: str | None
    metavar: str
    parse: Callable[[str], object] | None = None


class Group:
    """Options that belong together. Subclasses are dataclasses."""

    heading: ClassVar[str | None] = None  # of their own section in the help
    exclusive: ClassVar[bool] = False  # at most one may be given


@dataclass(frozen=True, kw_only=True)
class Options(Group):
    """What every command takes."""

    json: Annotated[bool, Flag("print JSON Lines and nothing else")] = False


AllRows = Annotated[bool, Flag("show every row of a long table")]


def at_least(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.strip().isascii() and text.strip().isdigit() and len(text) < 40 and int(text) >= least):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
        return int(text)

    return parse


def add_options(parser: Any, group: Any, prefix: str = "") -> None:
    """Each value's key is its path from the command's options, such as "draws.seed"."""
    if group.heading:
        parser = parser.add_argument_group(group.heading)
    if group.exclusive:
        parser = parser.add_mutually_exclusive_group()
    hints = get_type_hints(group, include_extras=True)
    for field in fields(group):
        hint = hints[field.name]
        key = prefix + field.name
        if _is_group(hint):
            add_options(parser, hint, f"{key}.")
            continue
        kind, spelling = get_args(hint)
        add = _add_flag if isinstance(spelling, Flag) else _add_positional
        add(parser, key, _without_none(kind), spelling, field.default is MISSING)


def read_options(group: Any, values: Mapping[str, Any], prefix: str = "") -> Any:
    """Makes `group` from what argparse found. What was not given keeps the field's default."""
    hints = get_type_hints(group)
    given = {}
    for field in fields(group):
        hint = hints[field.name]
        key = prefix + field.name
        if _is_group(hint):
            given[field.name] = read_options(hint, values, f"{key}.")
        elif (value := values.get(key)) not in (None, []):
            given[field.name] = tuple(value) if isinstance(value, list) else value
    return group(**given)


def _add_flag(parser: Any, key: str, kind: Any, flag: Flag, required: bool) -> None:
    name = "--" + key.rpartition(".")[2].replace("_", "-")
    names = [flag.short, name] if flag.short else [name]
    settings = {"action": "store_true"} if kind is bool else _value_settings(kind, flag)
    if get_origin(kind) is tuple:
        settings["action"] = "append"
    if flag.alone is not None:
        settings["nargs"] = "?"
        settings["const"] = flag.alone
    # With a default here, a command's parser would undo a --json that came before the command's name.
    parser.add_argument(*names, dest=key, required=required, default=argparse.SUPPRESS, help=_help(flag), **settings)


def _add_positional(parser: Any, key: str, kind: Any, positional: Positional, required: bool) -> None:
    settings = _value_settings(kind, positional)
    if get_origin(kind) is tuple:
        settings["nargs"] = "+" if required else "*"
    elif not required:
        settings["nargs"] = "?"
    parser.add_argument(key, help=_help(positional), **settings)


def _value_settings(kind: Any, spelling: Flag | Positional) -> dict[str, Any]:
    each = get_args(kind)[0] if get_origin(kind) is tuple else kind
    if get_origin(each) is Literal:
        return {"metavar": spelling.metavar, "choices": get_args(each)}
    return {"metavar": spelling.metavar, "type": spelling.parse or each}


def _help(spelling: Flag | Positional) -> str | None:
    return spelling.help and spelling.help.replace("%", "%%")


def _is_group(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, Group)


def _without_none(kind: Any) -> Any:
    if get_origin(kind) in (Union, UnionType):
        (kind,) = (each for each in get_args(kind) if each is not NoneType)
    return kind
