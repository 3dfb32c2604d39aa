"""What an editor passes, the reader takes."""

from itertools import product

import jsonschema
import pytest
import yaml

from dispatcher import InputError, load
from dispatcher.formats import native, yaml_text
from dispatcher.formats.document import Document
from dispatcher.formats.schema import plan_schema
from dispatcher.model.times import UNITS

SCHEMA = plan_schema()
passes = jsonschema.Draft202012Validator(SCHEMA).is_valid
TIMES = [None, 2, -2, "-5 s", " -5", "5 weeks", "inf", "-inf", "never", "1:30", "0:00:02", "2e0 s"]
VALUES = [*TIMES, "", " ", True, 2 * 10**9, {}, *([0, each] for each in TIMES), *([each, 9] for each in TIMES[:6])]


def is_read(plan):
    try:
        return bool(native.read(Document("plan", plan)))
    except InputError as error:
        return any(excuse in str(error) for excuse in ("there is no activity", "limit of 10 years"))


def plans():
    for base, key, value in product(({"takes": 1}, {"lasts": 1}), SCHEMA["$defs"]["activity"]["properties"], VALUES):
        yield {"activities": {"a": base | {key: value}}}
    for key, value in product(SCHEMA["$defs"]["constraint"]["properties"].keys() - {"resource"}, VALUES):
        yield {"constraints": [{"from": "a", "to": "b", key: value}]}
    yield {"activities": {"a": {"takes": 1, "delay": ["never", "never"]}}}
    yield {"activities": {"a": {"takes": 1, "manual": "GO?", "action": "go"}}}


def test_the_reader_takes_what_the_schema_passes():
    whole = ({"version": 1} | plan for plan in plans())
    assert [plan for plan in whole if not is_read(plan) and passes(plan)] == []


@pytest.mark.parametrize("unit", UNITS)
def test_the_schema_knows_every_unit(unit):
    assert passes({"version": 1, "activities": {"a": {"takes": [f"1 {unit}", "inf"], "manual": "GO?"}}})


@pytest.mark.parametrize("loader", [yaml.SafeLoader, yaml_text._LOADER])
def test_a_control_character_has_its_line_with_or_without_libyaml(loader, tmp_path, monkeypatch):
    monkeypatch.setattr(yaml_text, "_LOADER", loader)
    (tmp_path / "p.yaml").write_text(f"version: 1\nnotes: {'é' * 60}\n\n\nname: a\x01b\n" + "\n" * 70, "utf-8")
    with pytest.raises(InputError, match=r"p\.yaml:5: "):
        load(tmp_path / "p.yaml")
