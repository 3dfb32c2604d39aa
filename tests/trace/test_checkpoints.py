"""A resume and a status read a long run's checkpoint, and only the records after it."""

import gc
import shutil
import sqlite3
import stat
from pathlib import Path

import pytest

from dispatcher import SECOND, Dispatcher, PlanBuilder, Trace, VirtualClock, World, messages, replay
from dispatcher.runtime import journal
from dispatcher.trace import checkpoint
from dispatcher.trace.recollection import Recollection, first_facts
from dispatcher.trace.standing import status_of
from dispatcher.trace.store import Store
from tests.support.shared import ROOT

PLAN = PlanBuilder().activity("heat", lasts=(1000, 2000)).build()
SAMPLE = ROOT / f"tests/samples/checkpoint-v{checkpoint.VERSION}"


class Crash(BaseException):
    pass


class Shop(World):
    """Each step takes a second, and its result is its own name."""

    def __init__(self):
        self.commands = []

    def send(self, message):
        if isinstance(message, messages.Dispatch):
            self.commands.append(message)
            for end in message.report:
                clock = self.port.clock
                clock.call_at(clock.now_ns() + SECOND, lambda end=end: self.port.report(end, value=end))


def order(first, count=10):
    return {"add": {"activities": {f"o{number}": {"takes": [1, 3]} for number in range(first, first + count)}}}


def crash():
    raise Crash


def work(trace, orders=300):
    clock = VirtualClock()
    run = Dispatcher(PLAN, Shop(), clock=clock, trace=trace, stay_open=True)
    for first in range(0, orders, 10):
        clock.call_at(first * SECOND, lambda first=first: run.propose(order(first), id=str(first)))
    clock.call_at(orders * SECOND, crash)
    with pytest.raises(Crash):
        run.rehearse()
    run = clock = None
    gc.collect()  # a process that dies lets go of its files


def resume(trace, *changes):
    clock, shop = VirtualClock(400 * SECOND), Shop()
    run = Dispatcher(PLAN, shop, clock=clock, trace=trace, resume=True)
    answers = [run.propose(change, id=id) for change, id in changes]
    clock.call_at(500 * SECOND, lambda: run.tell("close"))
    result = run.rehearse()
    assert replay(trace).difference is None
    return result, shop, [each.result(0) for each in answers]


@pytest.fixture
def trace(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "RECORDS_A_CHECKPOINT", 100)
    work(path := tmp_path / "run.jsonl")
    return path


def beside(trace):
    return Path(f"{trace}.checkpoint")


def records_read(path):
    trace = Trace(path)
    return Recollection.of(trace, Store(str(path), trace.header.run)).unsaved


def test_it_has_the_facts_that_the_whole_trace_gives_and_is_private(trace):
    assert records_read(trace) < len([*Trace(trace)]) / 3
    assert stat.S_IMODE(beside(trace).stat().st_mode) == 0o600
    assert status_of(trace) == status_of(shutil.copy(trace, trace.with_name("alone.jsonl")))


def test_a_resumed_run_knows_old_results_names_and_ids(trace):
    fed = {"add": {"activities": {"pack": {"takes": [1, 3], "inputs": {"part": "o0"}}}}}
    result, shop, (again, renamed, new) = resume(trace, (order(0), "0"), (order(5, 1), None), (fed, None))
    assert again.ok and again.revision == 1 and not renamed.ok and new.ok and result.ok
    assert [(each.event, each.inputs) for each in shop.commands if not each.repeat] == [
        ("pack.start", {"part": "o0.end"}),
        ("heat.end", None),
    ]
    assert records_read(trace) == 0 and status_of(trace).outcome == "ok"
    assert sorted(trace.parent.iterdir()) == [trace, beside(trace)]


def cut_short(trace):
    trace.write_bytes(b"".join(trace.read_bytes().splitlines(keepends=True)[:200]))


def of_another_run(trace):
    work(other := trace.with_name("other.jsonl"))
    other.replace(trace)


def of_another_version(trace):
    with sqlite3.connect(beside(trace)) as database:
        database.execute("PRAGMA user_version = 99")
    database.close()


def truncated(trace):
    for file in trace.parent.glob("*.checkpoint-*"):
        file.unlink()
    beside(trace).write_bytes(beside(trace).read_bytes()[:3000])


@pytest.mark.parametrize("spoil", [cut_short, of_another_run, of_another_version, truncated])
def test_one_that_does_not_fit_is_made_anew(trace, spoil):
    spoil(trace)
    assert records_read(trace) == len([*Trace(trace)])
    assert resume(trace)[0].outcome != "failed"


def test_a_file_of_that_name_that_is_not_ours_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "RECORDS_A_CHECKPOINT", 100)
    beside(trace := tmp_path / "run.jsonl").write_text("my notes")
    work(trace)
    assert resume(trace)[0].ok and beside(trace).read_text() == "my notes"


def test_a_short_run_leaves_no_file(tmp_path):
    work(tmp_path / "run.jsonl", orders=20)
    assert [each.name for each in tmp_path.iterdir()] == ["run.jsonl"]


def test_the_sample_of_this_version_opens(tmp_path):
    """If this fails, a field has changed. Raise the version, and add a sample."""
    trace = Path(shutil.copytree(SAMPLE, tmp_path / "sample"), "run.jsonl")
    assert records_read(trace) < 100 and resume(trace)[0].ok


@pytest.mark.parametrize("path", sorted((ROOT / "tests/samples").glob("trace-v*/*.jsonl")), ids=lambda path: path.stem)
def test_the_facts_at_any_line_come_back_as_they_were(path):
    opened = Trace(path)
    recollection = Recollection(first_facts(opened.plan, opened.header))
    for record in opened:
        recollection.see(record)
        facts = recollection.facts
        thawed = checkpoint.thaw(frozen := checkpoint.freeze(facts), opened.plan.source, facts.archive)
        assert (thawed.plan, thawed.commands, thawed.troubles) == (facts.plan, facts.commands, facts.troubles)
        assert len(checkpoint.freeze(thawed)) == len(frozen)  # a set has no order
        assert all(step is thawed.steps[end] for end, step in thawed.on.items())
