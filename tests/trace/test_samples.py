"""Traces that were written once must keep opening, auditing and resuming. Those of today's rules replay exactly."""

import json
import shutil
from pathlib import Path

import pytest
from msgspec import structs

from dispatcher import Trace, audit, records, replay, why
from tests.trace import samples

SAMPLES = samples.FOLDER.parent
# Whether each run was ok, and how many of its constraints were met, broken and undecidable.
AUDITS = {
    "trace-v2/actions": (True, 1, 0, 0),
    "trace-v2/changed": (False, 8, 0, 0),
    "trace-v2/doubted": (False, 2, 0, 0),
    "trace-v2/killed": (False, 3, 0, 4),
    "trace-v2/network-254": (False, 2, 1, 4),
    "trace-v2/network-274": (False, 0, 0, 2),
    "trace-v2/network-34": (False, 0, 0, 1),
    "trace-v2/network-465": (False, 1, 0, 6),
    "trace-v2/outages": (False, 2, 0, 2),
    "trace-v2/upgraded": (True, 7, 0, 0),
    "trace-v3/actions": (True, 1, 0, 0),
    "trace-v3/branched": (False, 6, 0, 1),
    "trace-v3/changed": (False, 8, 0, 0),
    "trace-v3/delivery": (False, 0, 0, 1),
    "trace-v3/doubted": (False, 2, 0, 0),
    "trace-v3/killed": (False, 3, 0, 4),
    "trace-v3/outages": (False, 2, 0, 2),
    "trace-v3/people": (False, 2, 1, 1),
    "trace-v3/recalled": (False, 0, 0, 1),
    "trace-v3/restarted": (False, 0, 0, 1),
    "trace-v3/resumed": (True, 4, 0, 0),
    "trace-v3/simulated": (False, 7, 0, 0),
}
# The fields that version 3 added to the records of version 2, and those of its own that may be left out.
NEW_FIELDS = {
    records.Aborted: {"event"},
    records.Amended: {"is_forced"},
    records.Cancelled: {"reason"},
    records.Dispatched: {"may_have_gone"},
    records.Failed: {"is_told"},
    records.Fault: {"may_be_done"},
    records.Finished: {"outcome"},
    records.Header: {"never_misses"},
    records.Interrupted: {"halts"},
    records.Paused: {"by"},
    records.Recovered: {"by_agent", "unsent", "unrecorded", "is_time_lost"},
    records.Resumed: {"by"},
    records.Told: {"value"},
    records.Unheard: {"cancel"},
    records.Withheld: {"reason", "cause"},
}


def name_of(path):
    return f"{path.parent.name}/{path.stem}"


def is_old(path):
    return path.parent != samples.FOLDER


every_sample = pytest.mark.parametrize("path", sorted(SAMPLES.glob("trace-v*/*")), ids=name_of)


def records_of_today():
    return [record for path in samples.FOLDER.iterdir() for record in Trace(path)]


def test_every_kind_of_record_is_in_some_sample():
    kinds = {getattr(records, name) for name in records.__all__} - {records.Record}
    only_old = {records.Continued, records.Upgraded}
    assert kinds - {type(record) for record in records_of_today()} == only_old
    assert only_old <= {type(record) for path in SAMPLES.glob("trace-v2/*") for record in Trace(path)}


def test_every_new_field_has_a_value_in_some_sample():
    unused = {(kind, field) for kind, fields in NEW_FIELDS.items() for field in fields}
    for record in records_of_today():
        for field in structs.fields(record) if type(record) in NEW_FIELDS else ():
            if getattr(record, field.name) not in (field.default, {}):
                unused.discard((type(record), field.name))
    assert unused == set()


@every_sample
def test_it_opens_whole(path):
    for record, line in zip(Trace(path), map(json.loads, path.read_text().splitlines()), strict=True):
        assert type(record) is getattr(records, line["type"].capitalize())
        assert record.t_ns == line["t_ns"]
        assert line.keys() - {"type", "step"} <= set(record.__struct_fields__)


@every_sample
def test_it_audits_and_replays(path):
    result = audit(path)
    assert (result.ok, len(result.met), len(result.broken), len(result.undecidable)) == AUDITS[name_of(path)]
    replayed = replay(path)
    assert replayed.rules_changed == (replayed.difference is not None) == is_old(path) and replayed.decisions > 0
    assert is_old(path) or replayed.decisions == sum(isinstance(each, records.Decision) for each in Trace(path))


@every_sample
def test_the_commands_take_it(cli, path):
    assert cli("trace", "show", path).returncode == 0
    replayed = cli("trace", "replay", path, "--scenario", "incident.jsonl")
    assert replayed.returncode == ("the rules have changed" in replayed.stdout) == is_old(path)
    for command, output in (("report", "out.html"), ("export", "out.csv"), ("export", "out.json")):
        assert cli("trace", command, path, "-o", output).returncode == 0
    assert all(why(path, event)[-1].event == "origin" for event in [*audit(path).times][:20])


@pytest.mark.parametrize("folder", ["trace-v2", "trace-v3"])
def test_the_killed_one_resumes_to_the_end_of_its_twin(tmp_path, folder):
    sample = SAMPLES / folder / "killed.jsonl"
    path = Path(shutil.copy(sample, tmp_path))
    result = samples.changed(path, since=samples.KILLED_AT)
    twin = audit(SAMPLES / folder / "changed.jsonl")
    assert path.read_text().startswith(sample.read_text())
    assert (result.reason, result.skipped, result.values) == (twin.reason, twin.skipped, twin.values)
    assert result.times == twin.times == audit(path).times
    assert replay(path).difference == replay(sample).difference  # none after the resume
