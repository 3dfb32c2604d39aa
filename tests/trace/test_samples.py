"""Traces of version 2 that were written once must keep opening, auditing, replaying and resuming."""

import json
import shutil
from pathlib import Path

import pytest

from dispatcher import Trace, audit, records, replay, why
from tests.trace import samples

# Whether each run was ok, and how many of its constraints were met, broken and undecidable.
AUDITS = {
    "actions": (True, 1, 0, 0),
    "changed": (False, 8, 0, 0),
    "doubted": (False, 2, 0, 0),
    "killed": (False, 3, 0, 4),
    "network-254": (False, 2, 1, 4),
    "network-274": (False, 0, 0, 2),
    "network-34": (False, 0, 0, 1),
    "network-465": (False, 1, 0, 6),
    "outages": (False, 2, 0, 2),
    "upgraded": (True, 7, 0, 0),
}
every_sample = pytest.mark.parametrize("path", sorted(samples.FOLDER.iterdir()), ids=lambda path: path.stem)


def test_every_kind_of_record_is_in_some_sample():
    kinds = {getattr(records, name) for name in records.__all__} - {records.Record}
    kept = {type(record) for path in samples.FOLDER.iterdir() for record in Trace(path)}
    assert kinds - kept == set()


@every_sample
def test_it_opens_whole(path):
    for record, line in zip(Trace(path), map(json.loads, path.read_text().splitlines()), strict=True):
        assert type(record) is getattr(records, line["type"].capitalize())
        assert record.t_ns == line["t_ns"]
        assert line.keys() - {"type", "step"} <= set(record.__struct_fields__)


@every_sample
def test_it_audits_and_replays(path):
    result = audit(path)
    assert (result.ok, len(result.met), len(result.broken), len(result.undecidable)) == AUDITS[path.stem]
    replayed = replay(path)
    assert replayed.difference is None and replayed.decisions > 0


@every_sample
def test_the_commands_take_it(cli, path):
    assert cli("trace", "show", path).returncode == 0
    assert cli("trace", "replay", path, "--scenario", "incident.jsonl").returncode == 0
    for command, output in (("report", "out.html"), ("export", "out.csv"), ("export", "out.json")):
        assert cli("trace", command, path, "-o", output).returncode == 0
    assert all(why(path, event)[-1].event == "origin" for event in audit(path).times)


def test_the_killed_one_resumes_to_the_end_of_its_twin(tmp_path):
    sample = samples.FOLDER / "killed.jsonl"
    path = Path(shutil.copy(sample, tmp_path))
    result = samples.changed(path, since=samples.KILLED_AT)
    twin = audit(samples.FOLDER / "changed.jsonl")
    assert path.read_text().startswith(sample.read_text())
    assert (result.reason, result.skipped, result.values) == (twin.reason, twin.skipped, twin.values)
    assert result.times == twin.times == audit(path).times
    assert replay(path).difference is None
