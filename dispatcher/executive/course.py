"""What the executive's parts share."""

from collections.abc import Iterable, Sequence

from dispatcher.compiler.compile import Compiled
from dispatcher.executive import records as r
from dispatcher.executive.alarms import Alarms
from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import Move, Span, Step
from dispatcher.executive.outages import Outages
from dispatcher.executive.policy import TOLERATED_SHARE, Policy
from dispatcher.executive.schedule import Schedule
from dispatcher.model.plan import Constraint, Plan
from dispatcher.model.precedence import Precedence


class Course:
    """A run's plan, facts and schedule, and the records of the step in hand."""

    def __init__(self, compiled: Compiled, tolerance_ns: int, policy: Policy, version: int, facts: Facts) -> None:
        self.version = version
        self.policy = policy
        self.tolerance_ns = tolerance_ns
        self.leeway_ns = tolerance_ns // 2  # the most that a gap is cut; the rest is for the command's journey
        self._mind_gaps(compiled.plan.constraints)
        self.facts = facts
        self.alarms = Alarms(facts.steps)

        self.plan = compiled.plan
        self.numbers: Sequence[int] = range(len(self.plan.constraints))
        self.next_number = len(self.numbers)
        self.revision = 0
        self.changed_ns = -1
        self.built_precedence: Precedence | None = None

        self.schedule = Schedule(compiled)
        self.needs_schedule = False  # this one lacks some steps, or some facts
        self.was_retimed = False  # so its latest times are too early
        self.wants_review = False  # something has happened that the proof did not allow for

        self.is_paused = False
        self.is_connected = True
        self.outages = Outages()
        self.stays_open = False
        self.deaf: Span | None = None  # the last period in which a report that is read may have come at its start
        self.now = 0
        self.records: list[r.Record] = []
        self.stopped: r.Stopped | None = None

    @property
    def precedence(self) -> Precedence:
        if self.built_precedence is None:
            self.built_precedence = Precedence(self.plan)
        return self.built_precedence

    def prepare(self) -> None:
        """Builds now what a fault would otherwise build in the middle of a live step."""
        _ = self.precedence.without_handovers, self.plan.agent_names

    def change_plan(
        self, plan: Plan, precedence: Precedence, numbers: Sequence[int], added: Sequence[Constraint]
    ) -> None:
        self.plan = plan
        self.numbers = numbers
        self.next_number += len(added)
        self.built_precedence = precedence
        self._mind_gaps(added)

    def _mind_gaps(self, constraints: Iterable[Constraint]) -> None:
        """Making up for lateness must not cut a short gap by more than the audit excuses."""
        if not self.policy.tolerance_stated:
            for each in constraints:
                if (gap_ns := max(each.min_ns, -each.max_ns)) > 0:
                    self.leeway_ns = min(self.leeway_ns, gap_ns // TOLERATED_SHARE // 2)

    def note_deafness(self, since_ns: int, until_ns: int) -> None:
        if self.deaf and since_ns <= self.deaf.latest_ns:
            since_ns = min(since_ns, self.deaf.earliest_ns)
            until_ns = max(until_ns, self.deaf.latest_ns)
        self.deaf = Span(since_ns, until_ns)

    def backlog(self, now: int) -> dict[str, Span]:
        """The links whose silence proves nothing, each with the stall or outage that may have held its report back."""
        found = {}
        is_catching_up = any(
            period and now < period.latest_ns for period in (self.deaf, *self.outages.returns.values())
        )
        for end, step in self.facts.awaited.items() if is_catching_up else ():
            if step.link and step.earliest_start_ns + step.link.min_ns + step.link.delay.most_ns < now:
                both = self.deaf, self.outages.deafness_to(self.plan.agent_at(end))
                if periods := [period for period in both if period and now < period.latest_ns]:
                    found[end] = Span(min(periods)[0], max(period.latest_ns for period in periods))
        return found

    def cancel(self, step: Step) -> None:
        self.records.append(r.Cancelled(self.now, step.end))
        self.facts.move(step, Move.CANCEL)

    def abort(self, reason: str, blame: r.Party) -> None:
        for step in reversed([*self.facts.on.values()]):
            self.cancel(step)
        self.facts.undecided.clear()
        self.stop(reason, blame)

    def stop(self, reason: str, blame: r.Party | None) -> None:
        self.stopped = r.Stopped(self.now, reason, blame)
        self.records.append(self.stopped)
