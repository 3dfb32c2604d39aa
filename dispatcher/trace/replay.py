"""Feeds a trace's inputs to a new executive, and compares its decisions with the recorded ones."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import zip_longest

from msgspec import structs

from dispatcher.executive.executive import Executive
from dispatcher.executive.facts import Facts
from dispatcher.executive.policy import Policy
from dispatcher.executive.records import Decision, Fault, Input, Record, Reply
from dispatcher.formats.files import FilePath
from dispatcher.trace.reader import Line, Trace


@dataclass(frozen=True)
class Difference:
    line: int
    recorded: Record | None
    replayed: Record | None


@dataclass(frozen=True)
class Replay:
    decisions: int  # how many were confirmed
    difference: Difference | None  # the first


def replay(trace: FilePath) -> Replay:
    replayer = Replayer(Trace(trace))
    difference = replayer.run()
    return Replay(replayer.decisions, difference)


class Replayer:
    def __init__(self, trace: Trace, facts: Facts | None = None) -> None:
        self._trace = trace
        header = trace.header
        self._responses: dict[tuple[str, str], Reply | None] = {}
        on_fault = self._recorded_response if header.on_fault == "custom" else header.response
        policy = Policy(on_fault, header.patience_ns, header.patience_stated, header.tolerance_stated, is_recorded=True)
        self.executive = Executive(
            trace.compiled, header.tolerance_ns, policy, header.version, facts, header.stays_open
        )
        self.decisions = self.step = 0
        self.unrecorded: list[Record] = []  # decisions of the last step that a crash kept out of the trace

    def _recorded_response(self, fault: Fault) -> Reply:
        """Stands in for a user's function, whose answers are in the trace."""
        return self._responses.get((fault.event, fault.kind)) or "abort"

    def run(self, see: Callable[[Record], None] = lambda record: None) -> Difference | None:
        """Replays up to the first difference. `see` gets every record, once the executive has taken its step."""
        for lines, is_last in self._groups():
            if _is_of_a_step(lines[0]) and (difference := self._replay(lines, is_last)):
                return difference
            for line in lines:
                see(line.record)
        return None

    def _replay(self, lines: list[Line], is_last: bool) -> Difference | None:
        self.step = lines[0].step or 0
        recorded = [line.record for line in lines]
        self._responses = {(each.event, each.kind): each.response for each in recorded if isinstance(each, Fault)}
        inputs = [each for each in recorded if isinstance(each, Input)]
        replayed = self.executive.step(max(each.t_ns for each in recorded), inputs)
        for place, (old, new) in enumerate(zip_longest(recorded, replayed)):
            if old is None and is_last:
                self.unrecorded = replayed[place:]
                break
            if old != new and not self._same_but_for_remarks(old, new):
                return Difference(lines[min(place, len(lines) - 1)].number, old, new)
            self.decisions += isinstance(old, Decision)
        return None

    def _same_but_for_remarks(self, old: Record | None, new: Record | None) -> bool:
        """Wording is no decision: it may hold what a user's policy raised, or come from another release."""
        if old is None or new is None or type(old) is not type(new) or hasattr(old, "cause"):
            return False
        return hasattr(old, "reason") and structs.replace(old, reason="") == structs.replace(new, reason="")

    def _groups(self) -> Iterator[tuple[list[Line], bool]]:
        """The lines of each step, or any other line by itself, and whether the trace ends with them."""
        lines: list[Line] = []
        for line in self._trace.lines():
            if lines and not (_is_of_a_step(lines[0]) and _is_of_a_step(line) and line.step == lines[0].step):
                yield lines, False
                lines = []
            lines.append(line)
        yield lines, True


def _is_of_a_step(line: Line) -> bool:
    return line.step is not None or isinstance(line.record, Input | Decision)
