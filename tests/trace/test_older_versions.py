"""Every sample of versions 1 and 2 can be looked at, and taken up wherever it ends."""

from collections import Counter
from functools import partial

import pytest

from dispatcher import SECOND, Dispatcher, Trace, World, Worlds, audit, messages, records, replay
from dispatcher.console.board import Board
from dispatcher.trace.standing import status_of
from sim import Simulator
from tests.changes.stepping import LimitedClock
from tests.support.shared import ROOT

SAMPLES = ROOT / "tests/samples"
TRACES = sorted(
    [
        SAMPLES / "trace-v1.jsonl",
        *SAMPLES.glob("0.1.0/traces/*"),
        *SAMPLES.glob("trace-v2/*"),
        *SAMPLES.glob("unl*/*.jsonl"),
    ]
)


def name_of(path):
    return str(path.relative_to(SAMPLES).with_suffix(""))


def whole_lines(path):
    return [line + "\n" for line in path.read_text().split("\n")[:-1]]


def has_finished(path):
    return any(isinstance(each, records.Finished) for each in Trace(path))


class Willing(World):
    """Answers every command, plays every person, and takes the least time."""

    def _confirm_what_is_asked(self):
        for name in self.port.status().asks:
            self.port.tell("confirm", name)

    def plays(self, activity):
        return True

    def send(self, message):
        port = self.port
        if isinstance(message, messages.Start):
            port.clock.call_at(port.clock.now_ns() + SECOND, self._confirm_what_is_asked)
        if isinstance(message, messages.Dispatch | messages.Cancel) and message.event in port.plan.index:
            port.acknowledge(message.event)
        for end in getattr(message, "report", ()):
            link = port.plan.link_to[end]
            port.clock.call_at(port.clock.now_ns() + link.min_ns + link.delay.least_ns, partial(port.report, end))


def world_for(header):
    def like(traits):
        return Willing() if traits.seed is None else Simulator(traits.seed)

    default = like(header.traits_of(None))
    return (
        Worlds({agent: like(each) for agent, each in header.by_agent.items()}, default) if header.by_agent else default
    )


def assert_resumes(lines, path):
    """A second after its last record, with an operator who lifts any pause."""
    path.write_text("".join(lines))
    trace = Trace(path)
    header, before = trace.header, list(trace)
    origin_ns = next((each.origin_utc_ns for each in before if isinstance(each, records.Started)), 0)
    clock = LimitedClock(utc_ns=origin_ns + round(max(each.t_ns for each in before) / header.speed) + SECOND)
    policy = (lambda fault: "abort") if header.on_fault == "custom" else None
    run = Dispatcher(trace.plan, world_for(header), clock=clock, trace=path, resume=True, on_fault=policy)
    run.tell("resume")
    result = run.rehearse()
    after = list(Trace(path))
    sent = Counter(each.event for each in after if isinstance(each, records.Dispatched))
    assert after[1 : len(before)] == before[1:] and isinstance(after[-1], records.Finished), len(lines)
    assert set(sent.values()) <= {1} and result == audit(path), len(lines)
    assert "could not be proved" not in result.reason, len(lines)
    replayed = replay(path)
    assert replayed.rules_changed and (replayed.difference is None or replayed.difference.line <= len(lines)), len(
        lines
    )


@pytest.mark.parametrize("path", TRACES, ids=name_of)
def test_the_status_and_the_console_read_it(path):
    seen, status, board = list(Trace(path)), status_of(path), Board(path)
    assert len(seen) == len(whole_lines(path)) and seen[0].version < 3
    has_stopped = any(isinstance(each, records.Stopped) for each in seen)
    assert (status.state, status.outcome) == (("finished", audit(path).outcome) if has_stopped else ("down", None))
    assert status.activities.keys() >= {each.first_name for each in board.mirror.facts.plan.activities.values()}
    summary = board.summary
    assert board.steps and summary["revision"] == status.revision and bool(summary["outcome"]) == has_finished(path)


@pytest.mark.parametrize("path", [each for each in TRACES if not has_finished(each)], ids=name_of)
def test_an_unfinished_one_resumes(tmp_path, path):
    assert_resumes(whole_lines(path), tmp_path / "run.jsonl")


@pytest.mark.parametrize("name", ["trace-v1", "trace-v2/changed", "trace-v2/network-254", "trace-v2/outages"])
def test_it_resumes_wherever_it_is_cut_and_dispatches_nothing_twice(tmp_path, name):
    lines = whole_lines(SAMPLES / f"{name}.jsonl")
    for size in range(1, len(lines)):
        assert_resumes(lines[:size], tmp_path / "run.jsonl")
