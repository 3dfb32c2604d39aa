"""docs/reference/python.md lists every public name as the code has it. A failure says what to write there."""

import dataclasses
import inspect
import re

import pytest

from docs.generate import PUBLIC, spelt
from tests.support.shared import ROOT

# Only some of their fields are public.
PARTLY_PRIVATE = {"Campaign", "CompiledPlan", "Plan"}


def listed():
    """What the first column of the page's tables says, by (name, member). A member is None for the name itself."""
    found, owner = {}, None
    for cell in re.findall(r"^\| (`.*?`) \|", (ROOT / "docs/reference/python.md").read_text(), re.MULTILINE):
        for text in re.findall(r"`([^`]+)`", cell):
            dot, name = re.match(r"(?:await )?(\.?)(\w+)", text).groups()
            owner = owner if dot else name
            found[owner, name if dot else None] = text
    return found


LISTED = listed()


def fields(owner):
    return [each.name for each in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []


def has(owner, member):
    return (
        hasattr(owner, member) or member in fields(owner) or re.search(rf"self\.{member}\b", inspect.getsource(owner))
    )


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_its_row(name):
    wanted = spelt(name)
    assert LISTED.get((name, None)) == wanted, (
        f"In docs/reference/python.md, write the row:\n| `{wanted}` | Its purpose. |"
    )


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if inspect.isclass(value)])
def test_each_class_has_its_members(name):
    owner = PUBLIC[name]
    members = {member for each, member in LISTED if each == name and member}
    if name not in PARTLY_PRIVATE:
        members |= {each for each in fields(owner) if not each.startswith("_")}
    for member in sorted(members):
        assert has(owner, member), f"In docs/reference/python.md, remove `.{member}`: {name} does not have it."
        wanted = spelt(name, member)
        advice = f"In docs/reference/python.md, below `{name}`, write the row:\n| `{wanted}` | Its purpose. |"
        assert LISTED.get((name, member)) == wanted, advice


def test_the_page_lists_nothing_that_is_not_public():
    extra = {name for name, _ in LISTED} - set(PUBLIC)
    assert not extra, f"In docs/reference/python.md, remove the rows of {extra}."
