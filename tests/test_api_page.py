"""docs/api.md lists every public name as the code has it. A failure says what to write there."""

import dataclasses
import inspect
import json
import re

import pytest

import dispatcher
import sim
from tests.support.shared import ROOT

PUBLIC = {name: getattr(package, name) for package in (dispatcher, sim) for name in package.__all__}
# Users are handed these, as they are results and errors, so their constructors are private.
HANDED_OUT = {"Context", "Port", "Summary"}
# Only some of their fields are public.
PARTLY_PRIVATE = {"Campaign", "CompiledPlan", "Plan"}


def listed():
    """What the first column of the page's tables says, by (name, member). A member is None for the name itself."""
    found, owner = {}, None
    for cell in re.findall(r"^\| (`.*?`) \|", (ROOT / "docs/api.md").read_text(), re.MULTILINE):
        for text in re.findall(r"`([^`]+)`", cell):
            dot, name = re.match(r"(?:await )?(\.?)(\w+)", text).groups()
            owner = owner if dot else name
            found[owner, name if dot else None] = text
    return found


LISTED = listed()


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


def is_called_by_users(name, value):
    if not inspect.isclass(value):
        return inspect.isfunction(value)
    is_result = dataclasses.is_dataclass(value) and value is not sim.Campaign
    return not (is_result or issubclass(value, Exception) or name in HANDED_OUT)


def fields(owner):
    return [each.name for each in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []


def has(owner, member):
    return (
        hasattr(owner, member) or member in fields(owner) or re.search(rf"self\.{member}\b", inspect.getsource(owner))
    )


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_its_row(name):
    wanted = call(name, PUBLIC[name]) if is_called_by_users(name, PUBLIC[name]) else name
    assert LISTED.get((name, None)) == wanted, f"In docs/api.md, write the row:\n| `{wanted}` | Its purpose. |"


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if inspect.isclass(value)])
def test_each_class_has_its_members(name):
    owner = PUBLIC[name]
    members = {member for each, member in LISTED if each == name and member}
    if name not in PARTLY_PRIVATE:
        members |= {each for each in fields(owner) if not each.startswith("_")}
    for member in sorted(members):
        assert has(owner, member), f"In docs/api.md, remove `.{member}`: {name} does not have it."
        value = getattr(owner, member, None)
        wanted = call(f".{member}", value) if inspect.isfunction(value) else f".{member}"
        advice = f"In docs/api.md, below `{name}`, write the row:\n| `{wanted}` | Its purpose. |"
        assert LISTED.get((name, member)) == wanted, advice


def test_the_page_lists_nothing_that_is_not_public():
    assert not (extra := {name for name, _ in LISTED} - set(PUBLIC)), f"In docs/api.md, remove the rows of {extra}."
