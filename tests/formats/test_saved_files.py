"""Every format, as editors and Windows save it, and as accidents leave it."""

import gzip
import json
from decimal import Decimal

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatcher import SECOND, InputError, check, load, save
from dispatcher.formats.fields import Fields
from tests.formats.test_changes import CHANGE
from tests.support.plans import CONFIGS
from tests.support.shared import ROOT

SAMPLES = [
    ROOT / "tests/samples" / name
    for name in (
        "plan-v1.yaml",
        "plan-v1.json",
        "compiled-v1.json",
        "compiled-v2.json",
        "network.stnu",
        "network.plainstnu",
        "network-heatlab.json",
    )
]
SAVERS = {
    "a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "blank lines around": lambda text: f"\n\n{text}\n\n".encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
@pytest.mark.parametrize("saver", SAVERS)
def test_a_file_saved_another_way_gives_the_same_plan(tmp_path, sample, saver):
    (path := tmp_path / "PLAN.TXT").write_bytes(SAVERS[saver](sample.read_text("utf-8")))
    assert load(path) == load(sample)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("plan.yaml", "```yaml\nversion: 1\n```\n", "Markdown fence"),
        ("plan.json", '// mine\n{"version": 1}', "JSON has no comments"),
        ("plan.yaml", "version:\xa01\nunit: s\n", "no-break space"),
    ],
)
def test_what_pasting_leaves_in_a_file_is_named(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text, "utf-8")
    with pytest.raises(InputError, match=cause):
        load(tmp_path / name)


PIECES = [
    b"",
    b"0",
    b"-",
    b"1e999",
    b'"',
    b"'",
    b"\n",
    b":",
    b"[",
    b"{",
    b"}",
    b",",
    b"<",
    b"&a",
    b"*a",
    b"\xff",
    b"inf",
    b"null",
    b"#",
]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
@settings(max_examples=250)
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 10**6), st.integers(0, 12), st.sampled_from(PIECES)), min_size=1, max_size=3
    )
)
def test_a_mutated_file_gives_a_plan_or_an_error_that_names_it(tmp_path_factory, sample, edits):
    data, path = bytearray(sample.read_bytes()), tmp_path_factory.getbasetemp() / f"mutated-{sample.name}"
    for place, length, piece in edits:
        data[place % len(data) : place % len(data) + length] = piece
    path.write_bytes(data)
    try:
        assert check(path) in (True, False)
    except InputError as error:
        assert all(problem.file == str(path) and problem.cause for problem in error.problems)


@pytest.fixture
def schema(cli):
    return json.loads(cli("schema").stdout)


def test_the_schema_has_exactly_the_readers_keys(schema):
    jsonschema.Draft202012Validator.check_schema(schema)
    keys = Fields(SECOND)
    assert schema["properties"].keys() == {*keys.plan, "change"}
    assert schema["$defs"]["setting"]["properties"].keys() == keys.activity.keys()
    assert schema["$defs"]["change"]["properties"]["add"]["properties"].keys() == keys.collections.keys()
    for record in ("agent", "activity", "label", "link", "constraint", "hold", "recipe", "job"):
        assert schema["$defs"][record]["properties"].keys() == getattr(keys, record).keys()


def test_the_schema_accepts_changes_and_the_keys_for_faults_and_people(schema):
    change = yaml.safe_load(CHANGE)
    for document in (change, yaml.safe_load((ROOT / "tests/samples/plan-v1-faults.yaml").read_bytes())):
        jsonschema.validate(document, schema)
    jsonschema.validate({"version": 1, "change": {"set": {"a": {"takes": None}}}}, schema)
    for wrong in (change | {"activities": {}}, {"version": 1, "change": {"set": {"a": {"retry": 101}}}}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(wrong, schema)


@pytest.mark.parametrize(
    "path", [*sorted(CONFIGS.glob("*.yaml")), ROOT / "tests/samples/plan-v1.json"], ids=lambda path: path.name
)
def test_the_schema_accepts_plans_and_their_core_form(schema, path):
    save(path, "core.json")
    jsonschema.validate(yaml.safe_load(path.read_text("utf-8")), schema)
    with open("core.json", encoding="utf-8") as core:
        jsonschema.validate(json.load(core, parse_float=Decimal), schema)


@pytest.mark.parametrize(
    "activity", [{}, {"takes": 1, "lasts": 1}, {"takes": "soon"}, {"takes": 1, "dealy": 2}, {"takes": -1}]
)
def test_the_schema_refuses_what_the_reader_does(schema, activity):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"version": 1, "activities": {"a": activity}}, schema)


@pytest.mark.parametrize("name", ["steps.txt", "domain.pddl"])
def test_pddl_given_as_a_plan_is_pointed_to_convert(name):
    with pytest.raises(InputError, match="dispatcher convert STEPS --domain"):
        load(ROOT / "examples/pddl" / name)
