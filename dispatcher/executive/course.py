"""What the executive's parts share."""

from functools import cached_property

from dispatcher.compiler.compile import Compiled
from dispatcher.executive import records as r
from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import Move, Step
from dispatcher.executive.policy import Policy
from dispatcher.executive.schedule import Schedule
from dispatcher.model.precedence import Precedence


class Course:
    """A run's plan, facts and schedule, and the records of the step in hand."""

    def __init__(self, compiled: Compiled, tolerance_ns: int, policy: Policy, version: int) -> None:
        self.version = version
        self.plan = compiled.plan
        self.facts = Facts()
        self.schedule = Schedule(compiled)
        self.policy = policy
        self.tolerance_ns = tolerance_ns
        self.leeway_ns = tolerance_ns // 2  # the most that a gap is cut; the rest is for the command's journey
        self.now = 0
        self.records: list[r.Record] = []
        self.stopped: r.Stopped | None = None

    @cached_property
    def precedence(self) -> Precedence:
        return Precedence(self.plan)

    def prepare(self) -> None:
        """Builds now what a fault would otherwise build in the middle of a live step."""
        _ = self.precedence, self.plan.agent_names

    def cancel(self, step: Step) -> None:
        self.records.append(r.Cancelled(self.now, step.end))
        self.facts.move(step, Move.CANCEL)

    def abort(self, reason: str, blame: r.Party) -> None:
        for step in reversed([*self.facts.on.values()]):
            self.cancel(step)
        self.stop(reason, blame)

    def stop(self, reason: str, blame: r.Party | None) -> None:
        self.stopped = r.Stopped(self.now, reason, blame)
        self.records.append(self.stopped)
