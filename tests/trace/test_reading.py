import gzip
import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatcher import SECOND, InputError, Trace, audit, records, replay, why
from dispatcher.trace.export import to_csv, to_perfetto
from dispatcher.trace.history import History
from dispatcher.trace.report import to_html
from tests.support import runs
from tests.support.plans import CONFIGS
from tests.support.shared import ROOT

SAMPLE = ROOT / "tests/samples/trace-v1.jsonl"
COMMANDS = [
    ["audit"],
    ["replay"],
    ["show"],
    ["why", "origin"],
    ["report", "-o", "out.html"],
    ["export", "-o", "out.csv"],
]


def test_the_stored_sample_opens_whole_and_replays_until_the_rules_differ():
    trace = list(Trace(SAMPLE))
    assert len(trace) == len(SAMPLE.read_text().splitlines())
    assert len({type(each) for each in trace}) == 23  # every kind that version 1 had
    replayed = replay(SAMPLE)
    assert audit(SAMPLE).blame == "operator" and replayed.rules_changed and replayed.decisions == 12
    # Today, a timed step that fails is cancelled even if the run goes on.
    assert replayed.difference.replayed == records.Cancelled(170 * SECOND, "conveyor.end", "fault")


def test_each_record_and_field_is_documented():
    rows = dict(re.findall(r"^\| `(\w+)` \|(.*)", (ROOT / "docs/reference/trace.md").read_text(), re.MULTILINE))
    for name in set(records.__all__) - {"Record"}:
        assert all(f"`{field}`" in rows[name.lower()] for field in getattr(records, name).__struct_fields__[1:]), name


@pytest.mark.parametrize(
    "saved",
    [
        gzip.compress,
        lambda data: b"\xef\xbb\xbf" + data,
        lambda data: data.decode().replace("\n", "\r\n").encode("utf-16"),
    ],
    ids=["gzip", "a byte-order mark", "UTF-16 and CRLF"],
)
def test_a_trace_saved_another_way_reads_the_same(tmp_path, saved):
    (tmp_path / "t").write_bytes(saved(SAMPLE.read_bytes()))
    assert list(Trace(tmp_path / "t")) == list(Trace(SAMPLE))


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            SAMPLE.read_bytes().replace(b'"version":1', b'"version":4', 1),
            "has version '4'; this release reads up to version 3",
        ),
        ((CONFIGS / "warehouse.yaml").read_bytes(), "is not a trace"),
        (b'{"type": "observe"}\n', "is not a trace"),
        (b"", "is not a trace"),
        (bytes(range(256)), "is not a trace"),
        (SAMPLE.read_bytes()[:150], "first line is damaged"),
        (SAMPLE.read_bytes().replace(b'{"type":"paused"', b"oops", 1), r"t:\d+: the trace is damaged"),
        (SAMPLE.read_bytes() * 2, "a second run starts here"),
    ],
    ids=["newer", "a plan", "other JSON", "empty", "binary", "torn header", "damaged", "two runs"],
)
def test_what_cannot_be_read_gets_a_clear_error(cli, tmp_path, command, data, message):
    (tmp_path / "t").write_bytes(data)
    done = cli("trace", command[0], "t", *command[1:])
    assert done.returncode == 2 and re.search(message, done.stderr) and len(list(tmp_path.iterdir())) == 1


@settings(max_examples=200)
@given(
    st.integers(0, 999),
    st.integers(0, 99),
    st.sampled_from([None, -1, 0, 7, 2**62, -(2**63) + 1, 10**30, "x", "origin", [], 1.5]),
)
def test_a_trace_with_any_field_changed_gives_an_answer_or_a_clear_error(tmp_path_factory, line, key, value):
    lines, path = (
        [json.loads(each) for each in SAMPLE.read_text().splitlines()],
        tmp_path_factory.getbasetemp() / "changed",
    )
    fields = lines[line % len(lines)]
    fields[list(fields)[key % len(fields)]] = value
    path.write_text("\n".join(map(json.dumps, lines)))
    try:
        history = History(path)
        assert replay(path) and why(path, history.plan.events[-1])
        assert to_csv(history) and to_perfetto(history) and to_html(history.path)
    except InputError as error:
        assert str(path) in str(error)


def test_no_output_replaces_the_trace(cli, tmp_path):
    before = runs.underwater(tmp_path / "t.json").read_bytes()
    for command in (["export", "-o"], ["report", "-o"], ["replay", "--scenario"]):
        assert cli("trace", command[0], "t.json", command[1], "t.json").returncode == 2
    assert (tmp_path / "t.json").read_bytes() == before
