"""Feeds a trace's inputs to a new executive, and compares its decisions with the recorded ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, takewhile, zip_longest

from msgspec import structs

from dispatcher.executive.executive import Executive
from dispatcher.executive.records import VERSION, Decision, Input
from dispatcher.executive.strategy.schedule import Schedule
from dispatcher.formats.files import FilePath
from dispatcher.replan.outlook import Outlook
from dispatcher.replan.proof import Proof, prove
from dispatcher.replan.switchover import Switchover
from dispatcher.trace import records as r
from dispatcher.trace.reader import Line, Trace
from dispatcher.trace.recollection import Recollection, first_facts

_WORDED = r.Aborted | r.Fault | r.Ignored | r.Outlook | r.Stopped | r.Undelivered


@dataclass(frozen=True)
class Difference:
    line: int
    recorded: r.Record | None
    replayed: r.Record | None


@dataclass(frozen=True)
class Replay:
    decisions: int  # how many were confirmed
    difference: Difference | None  # the first
    rules_changed: bool = False  # an earlier release decided by other rules: where the difference is, if there is one


def replay(trace: FilePath) -> Replay:
    """A difference under older rules is passed over, up to where this release resumed the run, if it did."""
    opened = Trace(trace)
    replayer = _Replayer(Executive(first_facts(opened.plan, opened.header), Schedule.begun(opened.compiled)))
    is_old, excused, decisions = opened.header.version < VERSION, None, 0
    for lines, is_cut_short in _steps(opened):
        if any(isinstance(line.record, r.Recovered) for line in lines):
            replayer = _Replayer(_resumed_at(lines[0].number, opened))
            is_old = False
        if is_old and excused:
            continue
        confirmed, difference = replayer.compare(lines, is_cut_short, is_old)
        decisions += confirmed
        if difference and not is_old:
            return Replay(decisions, difference)
        excused = excused or difference
    return Replay(decisions, excused, opened.header.version < VERSION)


def _resumed_at(number: int, trace: Trace) -> Executive:
    before = (line.record for line in takewhile(lambda line: line.number < number, trace.lines()))
    return Executive(Recollection(first_facts(trace.plan, trace.header)).see_all(before), None)


def _steps(trace: Trace) -> Iterator[tuple[list[Line], bool]]:
    """The lines of each step, and whether a crash may have kept more of them out of the trace."""
    last: list[Line] = []
    is_finished = False
    for step, lines in groupby(trace.lines(), key=lambda line: line.step):
        following = [*lines]
        is_finished = isinstance(following[-1].record, r.Finished)
        if step is not None:
            if last:
                yield last, any(isinstance(line.record, r.Recovered) for line in following)
            last = following
    if last:
        yield last, not is_finished


class _Replayer:
    def __init__(self, executive: Executive) -> None:
        self._executive = executive
        self._revisions = Switchover(executive)

    def compare(self, lines: list[Line], is_cut_short: bool, is_old: bool) -> tuple[int, Difference | None]:
        """How many of one step's decisions are the same, and the first that is not."""
        recorded = [line.record for line in lines]
        now, inputs = max(each.t_ns for each in recorded), [each for each in recorded if isinstance(each, Input)]
        if not all(self._prepare(each, now) for each in inputs):
            return 0, Difference(lines[0].number, recorded[0], None)
        replayed = self._executive.step(now, inputs)
        self._revisions.note(replayed)
        decisions = 0
        for place, (old, new) in enumerate(zip_longest(recorded, replayed)):
            if old is None and is_cut_short:
                break
            if _gist(old, is_old) != _gist(new, is_old):
                return decisions, Difference(lines[min(place, len(lines) - 1)].number, old, new)
            decisions += isinstance(old, Decision)
        return decisions, None

    def _prepare(self, given: r.Record, now: int) -> bool:
        """Makes the proof that came with this input. Returns whether it holds."""
        revisions = self._revisions
        if isinstance(given, r.Considered):
            revisions.consider(now)
        if not isinstance(given, r.Amended | r.Reviewed):
            return True
        situation = revisions.situation(now) if given.horizon_ns is None else revisions.considered
        proof = situation and prove(situation, given if isinstance(given, r.Amended) else None, given.horizon_ns)
        return isinstance(proof, Proof) and revisions.offer(given, proof, Outlook(proof))


def _gist(record: r.Record | None, is_old: bool) -> r.Record | None:
    """Wording is no decision. Nor, in an older trace, is a cause that it did not keep."""
    if isinstance(record, _WORDED) or (is_old and isinstance(record, r.Cancelled)):
        return structs.replace(record, reason="")
    return record
