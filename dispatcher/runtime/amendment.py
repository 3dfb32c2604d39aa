"""The answer to a change, or to an operator."""

from dataclasses import dataclass
from typing import Any

from dispatcher.model.errors import Problem
from dispatcher.model.times import seconds
from dispatcher.replan.consequences import Consequences
from dispatcher.replan.risks import Obstacle

ENDED = "the run has ended"
AT_RISK_OF_A_CRASH = ", but a crash would lose it"  # in the reason of what was accepted


@dataclass(frozen=True)
class Amendment:
    ok: bool
    revision: int  # how many changes the run has accepted
    reason: str
    conflict: Obstacle | None = None  # if the rest could not be guaranteed
    problems: tuple[Problem, ...] = ()  # if what was asked is malformed
    finish_ns: tuple[int, int] | None = None  # of a dry run: the earliest and the latest
    skipped: tuple[str, ...] = ()  # the activities that a skip takes
    not_repeated: tuple[str, ...] = ()  # the activities of a whole new plan that the run has had already
    guaranteed: bool | None = None  # whether the rest of the run is, or None where nothing was proved
    at_risk: tuple[str, ...] = ()
    owed: tuple[str, ...] = ()  # the `always` steps that a cancel is still to do, or that a halt leaves undone
    consequences: Consequences | None = None  # of a change or an order about a step
    is_outdated: bool = False  # it was refused, as those are not what was `seen`

    @property
    def earliest_ns(self) -> int | None:
        """Of a refused job: the soonest `end_by` that could be promised."""
        return self.conflict.earliest_ns if self.conflict else None

    def __bool__(self) -> bool:
        return self.ok

    def as_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"ok": self.ok, "revision": self.revision, "reason": self.reason}
        fields |= {"guaranteed": self.guaranteed, "at_risk": self.at_risk}
        if conflict := self.conflict:
            constraints = [{"from": start, "to": end, "bound": side} for start, end, side in conflict.constraints]
            shortfall = seconds(conflict.shortfall_ns)
            fields["conflict"] = {"text": conflict.text, "shortfall": shortfall, "constraints": constraints}
        elif not self.ok:
            fields["conflict"] = {"text": "\n".join(map(str, self.problems)) or self.reason, "constraints": []}
        if self.earliest_ns is not None:
            fields["earliest"] = seconds(self.earliest_ns)
        if self.finish_ns:
            fields["finish"] = [seconds(time) for time in self.finish_ns]
        if self.owed:
            fields["owed"] = self.owed
        if self.skipped:
            fields["skipped"] = self.skipped
        if self.not_repeated:
            fields["not_repeated"] = self.not_repeated
        if self.consequences:
            fields |= self.consequences.as_json()
        if self.is_outdated:
            fields["outdated"] = True
        return fields
