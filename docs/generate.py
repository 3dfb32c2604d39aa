"""Brings docs/reference up to date with the code: `python -m docs.generate`.

commands.md is made whole. On the other pages, the code gives the names, signatures and types, and the last
column of each table is written by hand. A new row gets TODO there, which tests/test_docs.py refuses.
"""

import argparse
import dataclasses
import inspect
import json
import re
from pathlib import Path
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin

import msgspec

import dispatcher
import sim
from dispatcher import records
from dispatcher.cli.parser import every_parser
from dispatcher.formats.schema import plan_schema

REFERENCE = Path(__file__).parent / "reference"
SCHEMA = plan_schema()
PUBLIC = {name: getattr(package, name) for package in (dispatcher, sim) for name in package.__all__}
# Users are handed these, as they are results and errors, so their constructors are private.
HANDED_OUT = {"Context", "Port", "Summary"}
TODO = "TODO"


def row(*cells):
    return f"| {' | '.join(cells)} |\n"


# commands.md


def commands():
    parsers = {name: parser for name, parser in every_parser().items() if parser.get_default("call_command")}
    page = "# Commands\n\n<!-- Made by `python -m docs.generate`. Change the options in dispatcher/cli instead. -->\n\n"
    page += "```sh\ndispatcher check examples/panel.yaml --json\n```\n\n"
    page += "The exit status is 0 for yes, 1 for no, 2 for bad input, and 3 for a run that ends in doubt.\n"
    page += "`--help` prints the same options as this page, and [JSON output](json.md) describes `--json`.\n"
    page += "`dispatcher --version` also says whether the fast kernel is in use.\n\n"
    page += row("command", "purpose") + "|---|---|\n"
    for name, parser in parsers.items():
        page += row(f"[`{name}`](#{name.replace(' ', '-')})", parser.description)
    for name, parser in parsers.items():
        page += f"\n## {name}\n\n{parser.description}\n\n" + row("argument", "meaning") + "|---|---|\n"
        page += "".join(map(argument, listed(parser)))
    return page


def listed(parser):
    """Its positional arguments, and then its options."""
    actions = sorted(parser._actions, key=lambda action: bool(action.option_strings))  # noqa: SLF001
    return [action for action in actions if action.dest != "help" and action.help != argparse.SUPPRESS]


def argument(action):
    value = action.metavar or ("{" + ",".join(action.choices) + "}" if action.choices else "")
    value = {"?": f"[{value}]", "*": f"[{value} ...]", "+": f"{value} ..."}.get(action.nargs, value)
    spelling = f"{', '.join(action.option_strings)} {value}".strip().replace("|", r"\|")
    return row(f"`{spelling}`", (action.help or "").replace("%%", "%"))


# plan.md and trace.md: each of these gives the generated cells of a table, by the name in its first column.


def keys_of(record):
    change = SCHEMA["$defs"]["change"]["properties"]
    return (SCHEMA["$defs"] | {"plan": SCHEMA, "add": change["add"]})[record]["properties"]


def keys(record):
    return dict.fromkeys(keys_of(record), ())


def plan_keys():
    return {key: ("yes" if key in keys_of("add") else "",) for key in keys_of("plan")}


def step_keys():
    others = ("agent", "link", "label")
    return {key: (", ".join(each for each in others if key in keys_of(each)),) for key in keys_of("activity")}


def further_keys(record):
    return {key: () for key in keys_of(record) if key not in keys_of("activity")}


def records_of(base):
    classes = [getattr(records, name) for name in records.__all__ if name != "Record"]
    return {
        each.__name__.lower(): ("<br>".join(f"{field.name}: {json_type(field.type)}" for field in own_fields(each)),)
        for each in classes
        if each.__base__.__name__ == base
    }


def own_fields(record):
    return [field for field in msgspec.structs.fields(record) if field.name != "t_ns"]


def json_type(hint):
    if get_origin(hint) in (Union, UnionType):
        return " or ".join(dict.fromkeys(map(json_type, get_args(hint))))
    names = {str: "text", Literal: "text", int: "integer", float: "number", bool: "boolean", tuple: "list"}
    kind = get_origin(hint) or hint
    return (names | {NoneType: "null"}).get(kind) or ("any" if kind.__name__ == "Any" else "object")


TABLES = {each.__name__: each for each in (keys, plan_keys, step_keys, further_keys, records_of)}


def with_tables(page):
    """Renews each table below a comment such as `<!-- generated: keys job -->`. Rows keep their order."""

    def renew(match):
        table, *arguments = match["call"].split()
        cells = TABLES[table](*arguments)
        written = dict(re.findall(r"^\| `(\S+)` \|(?:.*\|)? (.*) \|$", match["rows"], re.MULTILINE))
        names = [name for name in written | cells if name in cells]
        return match["head"] + "".join(row(f"`{name}`", *cells[name], written.get(name, TODO)) for name in names)

    return re.sub(r"(?P<head><!-- generated: (?P<call>.*) -->\n\n\|.*\n\|.*\n)(?P<rows>(?:\|.*\n)*)", renew, page)


# python.md


class Literally(str):
    __repr__ = str.__str__


def shown(default):
    if default is inspect.Parameter.empty or default is None or isinstance(default, int | float | tuple):
        return default
    return Literally(json.dumps(default) if isinstance(default, str) else "...")


def call(name, value):
    """The signature without its types."""
    parameters = [
        each.replace(annotation=each.empty, default=shown(each.default))
        for each in inspect.signature(value).parameters.values()
        if each.name != "self"
    ]
    return f"{'await ' if inspect.iscoroutinefunction(value) else ''}{name}{inspect.Signature(parameters)}"


def spelt(name, member=None):
    """How the page shows a public name, or one of its members."""
    owner = PUBLIC.get(name)
    if member:
        value = getattr(owner, member, None)
        return call(f".{member}", value) if inspect.isfunction(value) else f".{member}"
    return call(name, owner) if is_called_by_users(name, owner) else name


def is_called_by_users(name, value):
    if not inspect.isclass(value):
        return inspect.isfunction(value)
    is_result = dataclasses.is_dataclass(value) and value is not sim.Campaign
    return not (is_result or issubclass(value, Exception) or name in HANDED_OUT)


def with_signatures(page):
    """Renews the first column of every table. A name that starts with a dot belongs to the last that does not."""
    owner = None

    def renew(match):
        nonlocal owner
        dot, name = match.groups()
        owner = owner if dot else name
        return f"`{spelt(owner, name if dot else None)}`"

    return re.sub(
        r"^\| `.*?` \|", lambda cell: re.sub(r"`(?:await )?(\.?)(\w+)[^`]*`", renew, cell[0]), page, flags=re.MULTILINE
    )


PAGES = {
    "commands.md": lambda _: commands(),
    "plan.md": with_tables,
    "trace.md": with_tables,
    "python.md": with_signatures,
}

if __name__ == "__main__":
    for name, renewed in PAGES.items():
        (REFERENCE / name).write_text(renewed((REFERENCE / name).read_text()))
