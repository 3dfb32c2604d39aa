"""Carries out the planner's schedule, to check that it is valid and to learn what depends on what.

Happenings take place one at a time. Those that the schedule does not put in order take any order that works.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from dispatcher.formats.pddl import outcomes
from dispatcher.formats.pddl.agenda import Agenda, Happening, Phase
from dispatcher.formats.pddl.definition import Requirement
from dispatcher.formats.pddl.expressions import DURATION, Atom, Undefined, show
from dispatcher.formats.pddl.grounding import Ground, Snap, Task
from dispatcher.formats.pddl.orderings import Node, Orderings
from dispatcher.formats.pddl.outcomes import Fails, Outcome, Write
from dispatcher.formats.pddl.ranges import Range, Uncertain
from dispatcher.formats.pddl.requirements import Holder, Invariant, Invariants, Milestones
from dispatcher.formats.pddl.state import Flow, InFlux, State
from dispatcher.formats.pddl.steps import Step
from dispatcher.model.errors import InputError, refusal

_NOTHING = Snap()


class Reading(NamedTuple):
    """One way to take the planner's printed numbers."""

    steps: Sequence[Step]  # each with a start
    lasts: Callable[[Step, Fraction], Fraction]  # from a step and the domain's duration for it
    is_loose: bool  # a start may be anywhere within its rounding. The caller checks that all can be so at once.


class Execution:
    def __init__(self, task: Task, reading: Reading, grounds: Sequence[Ground], file: str) -> None:
        steps = reading.steps
        self.orderings = Orderings()
        self.durations = [Fraction(0)] * len(steps)
        self.exact = self.durations.copy()  # the value of ?duration, free of the planner's rounding
        self.mind_duration: set[int] = set()  # steps that another duration could make invalid
        self._order: list[Happening] = []
        self._task = task
        self._steps = steps
        self._grounds = grounds
        self._file = file
        self._reading = reading
        self._spans: Mapping[int, Range] | None = None  # of ?duration, in a repeat
        self._state = State(task)
        self._invariants = Invariants(self._state)
        self._milestones = Milestones(self._state, self.orderings)
        self._nodes: dict[int, int] = {}  # each step's start, and from its release on, its end
        self._flows: dict[int, list[Flow]] = {}
        self._changers: dict[Atom, Happening] = {}  # the last of each
        self._readers: defaultdict[Atom, dict[Happening, None]] = defaultdict(dict)  # among those that are due
        self._agenda = Agenda()

    def run(self) -> None:
        """Raises InputError if the plan is not valid."""
        task, agenda = self._task, self._agenda
        agenda.add(Happening(Phase.OUTSET, Fraction(0)))
        for index, step in enumerate(self._steps):
            leeway = step.rounding.start / 2 if self._reading.is_loose else Fraction(0)
            agenda.add(Happening(Phase.START, step.start or Fraction(0), index, leeway))
        for time in task.timed:
            agenda.add(Happening(Phase.TIMED, time))
        for time in {each.deadline for _, each in task.requirements if each.deadline is not None}:
            agenda.add(Happening(Phase.DEADLINE, time))
        while True:
            due, new = agenda.due()
            if not due:
                break
            for happening in new if len(due) > 1 or due[0].leeway else ():
                for atom in self._may_read(happening):
                    self._readers[atom][happening] = None
            happening, outcome = self._choose(due)
            agenda.remove(happening)
            for atom in self._may_read(happening) if self._readers else ():
                self._readers[atom].pop(happening, None)
            self._take_place(happening, outcome)
        self._finish()

    def repeat(self, spans: Mapping[int, Range]) -> None:
        """Raises InputError unless the plan stays valid when each of these steps takes any time in its span.

        The orderings give every run the same reads and writes, so one more pass, with ranges for numbers, covers all.
        """
        lasts = dict(zip(self._steps, self.durations, strict=True))
        again = Execution(
            self._task, Reading(self._steps, lambda step, _: lasts[step], False), self._grounds, self._file
        )
        again.exact, again._spans = self.exact.copy(), spans
        step = -1
        try:
            for happening in self._order:
                step = happening.step
                outcome = again._outcome(happening)
                again._check_invariants(happening, outcome)
                again._take_place(happening, outcome)
            step = -1
            again._finish()
        except (Uncertain, InputError) as error:
            who, line = (
                (self._steps[step], self._steps[step].line) if step >= 0 else ("what the problem requires", None)
            )
            why = error.problems[0].cause if isinstance(error, InputError) else f"for {who}, {error}"
            remedy = "Narrow the spread, or plan with more margin"
            raise refusal(self._file, f"the spread allows a run that may not be valid: {why}. {remedy}", line) from None

    def _finish(self) -> None:
        for condition in self._task.goal:
            if why := self._state.why_not(condition, {}):
                last = max((step.line or 0 for step in self._steps), default=0)
                raise refusal(self._file, f"the plan does not reach the goal: at the end, {why}", last or None)
        if missed := self._milestones.missed(None):
            raise missed

    # What comes next

    def _choose(self, due: list[Happening]) -> tuple[Happening, Outcome]:
        """The first that can take place and is not untimely. Failing that, the first that can."""
        failures = []
        possible: list[tuple[Happening, Outcome]] = []
        for happening in due:
            if possible and happening.phase is Phase.DEADLINE:
                break
            try:
                outcome = self._outcome(happening)
                self._check_invariants(happening, outcome)
            except InputError as failure:
                failures.append(failure)
                continue
            if len(due) == 1 or not self._is_untimely(happening, outcome):
                return happening, outcome
            possible.append((happening, outcome))
        if not possible:
            raise failures[0]
        return possible[0]

    def _is_untimely(self, happening: Happening, outcome: Outcome) -> bool:
        """Whether it would change what another does, or start a step whose `over all` conditions do not hold yet."""
        readers = {each: None for atom in outcome.writes for each in self._readers.get(atom, ()) if each != happening}
        before = {other: deeds for other in readers if (deeds := self._deeds(other)) is not None}
        with self._state.trying(outcome.values, outcome.flows):
            if happening.phase is Phase.START and not self._could_hold(happening.step):
                return True
            return any(self._deeds(other) != deeds for other, deeds in before.items())

    def _deeds(self, happening: Happening) -> dict[Atom, Write] | None:
        if happening.phase is Phase.END and not self._could_hold(happening.step):
            return None
        try:
            return self._outcome(happening).writes
        except InputError:
            return None

    def _could_hold(self, step: int) -> bool:
        try:
            return not any(self._state.why_not(each, {}) for each in self._grounds[step].throughout.conditions)
        except InFlux:
            return False

    def _may_read(self, happening: Happening) -> dict[Atom, None]:
        if happening.phase not in (Phase.START, Phase.END):
            return {}
        snap, ground = self._snap(happening), self._grounds[happening.step]
        formulas = [each for effect in snap.effects for each in (effect.condition, effect.value)]
        bounds = [bound for _, bound in ground.durations or ()]
        return self._state.uses([*snap.conditions, *formulas, *bounds, *ground.throughout.conditions])

    # What it would do

    def _snap(self, happening: Happening) -> Snap:
        if happening.step < 0:
            return self._task.timed[happening.time] if happening.phase is Phase.TIMED else _NOTHING
        ground = self._grounds[happening.step]
        return {Phase.START: ground.start, Phase.END: ground.end}.get(happening.phase, ground.throughout)

    def _outcome(self, happening: Happening) -> Outcome:
        """Raises InputError if it cannot take place."""
        phase, time, step, _ = happening
        if phase is Phase.DEADLINE and (missed := self._milestones.missed(time)):
            raise missed
        try:
            return self._unworded_outcome(happening)
        except (Fails, Undefined) as why:
            verb = {Phase.START: "start", Phase.HOLD: "start", Phase.END: "end"}.get(phase, "take place")
            raise self._invalid(step, f"cannot {verb} at {show(time)}: {why}{self._rival(happening)}") from None
        except InFlux as why:
            raise self._in_flux(step, why) from None

    def _unworded_outcome(self, happening: Happening) -> Outcome:
        state, step, snap = self._state, happening.step, self._snap(happening)
        if happening.phase is Phase.HOLD:
            return outcomes.of_flows_beginning(state, snap.effects, self.exact[step])
        if happening.phase is Phase.RELEASE:
            return outcomes.of_flows_ending(state, self._flows[step])
        if happening.phase is Phase.START and (bounds := self._grounds[step].durations) is not None:
            if self._spans is None:
                return outcomes.of_start(state, snap, self._steps[step], bounds)
            if step in self._spans and not self.exact[step] and self._grounds[step].throughout != _NOTHING:
                raise Uncertain("the planner gave it no time, so what it needs or does 'over all' was not planned for")
            return outcomes.of_uncertain_start(state, snap, self._spans.get(step, self.exact[step]), bounds)
        return outcomes.of_instant(state, snap, self.exact[step] if step >= 0 else Fraction(0))

    def _check_invariants(self, happening: Happening, outcome: Outcome) -> None:
        phase, time, step, _ = happening
        invariants = self._invariants.on(outcome.writes)
        if phase is Phase.HOLD:
            conditions = self._grounds[step].throughout.conditions
            invariants |= {Invariant(each, self.exact[step]): step for each in conditions}
        elif phase is Phase.OUTSET:
            invariants |= {Invariant(each, None): rule for each, rule in self._task.requirements if rule.always}
        if not invariants:
            return
        with self._state.trying(outcome.values, outcome.flows):
            for (condition, duration), holder in invariants.items():
                try:
                    why = self._state.why_not(condition, {} if duration is None else {DURATION: duration})
                except InFlux as cause:
                    raise self._in_flux(holder, cause) from None
                if why:
                    raise self._broken(holder, time, why)

    # Doing it

    def _take_place(self, happening: Happening, outcome: Outcome) -> None:
        phase, time, step, _ = happening
        self._order.append(happening)
        if phase is Phase.OUTSET:
            for condition, requirement in self._task.requirements:
                if requirement.always:
                    self._invariants.hold([condition], requirement)
                else:
                    self._milestones.expect(condition, requirement)
        elif phase is Phase.DEADLINE:
            self._milestones.close(time)
        elif phase is Phase.TIMED:
            self._apply(happening, self.orderings.add(Node("timed", -1, time)), outcome)
        else:
            self._advance(happening, outcome)
            self._apply(happening, self._nodes[step], outcome)

    def _advance(self, happening: Happening, outcome: Outcome) -> None:
        """Takes a step to its next phase."""
        phase, time, step, _ = happening
        conditions = self._grounds[step].throughout.conditions
        if phase is Phase.START:
            self._nodes[step] = self.orderings.add(Node("instant" if outcome.duration is None else "start", step, time))
            if outcome.duration is not None:
                self.exact[step] = outcome.duration
                if any(sign != "=" for sign, _ in self._grounds[step].durations or ()):
                    self.mind_duration.add(step)
                self.durations[step] = self._reading.lasts(self._steps[step], outcome.duration)
                self._agenda.add(happening._replace(phase=Phase.HOLD if self.durations[step] else Phase.END))
        elif phase is Phase.HOLD:
            self._flows[step] = outcome.flows[len(self._state.flows) :]
            self._invariants.hold(conditions, step, self.exact[step])
            for atom in self._state.uses(conditions):
                self.orderings.hold(self._nodes[step], atom)
                if atom == DURATION:
                    self.mind_duration.add(step)
            self._agenda.add(happening._replace(phase=Phase.RELEASE, time=time + self.durations[step]))
        elif phase is Phase.RELEASE:
            self._nodes[step] = self.orderings.add(Node("end", step, time))
            self._invariants.release(conditions, step, self.exact[step])
            for atom in self._state.uses(conditions):
                self.orderings.release(self._nodes[step], atom)
            self._agenda.add(happening._replace(phase=Phase.END))
        elif not self.durations[step]:
            self.mind_duration.add(step)
            self._nodes[step] = self.orderings.add(Node("end", step, time))

    def _apply(self, happening: Happening, node: int, outcome: Outcome) -> None:
        state, values = self._state, outcome.values
        changed = [atom for atom, value in values.items() if not (isinstance(value, bool) and value == state[atom])]
        reads = state.uses(outcome.used)
        if DURATION in reads:
            self.mind_duration.add(happening.step)
        # A write under an invariant reads all of it, which then meets the same states in every run.
        reads |= state.uses(each.condition for each in self._invariants.on(changed))
        for atom in reads:
            self.orderings.read(node, atom)
        for atom, write in outcome.writes.items():
            self.orderings.write(node, atom, write.additive, state[atom], values[atom])
        state.change(values, outcome.flows)
        self._changers |= dict.fromkeys(changed, happening)
        self._milestones.notice(changed)

    # Wording

    def _rival(self, happening: Happening) -> str:
        """What is easily overlooked as the cause of a failure: a step at the same time, or one that was under way."""
        for condition in self._snap(happening).conditions:
            for atom in self._state.uses([condition]):
                other = self._changers.get(atom)
                is_overlooked = other and other.step >= 0 and (other.time == happening.time or other.time < 0)
                if other and is_overlooked and self._state[atom] is (condition != atom):
                    when = "is under way, and changes" if other.time < 0 else "at the same time changes"
                    return f"; {self._steps[other.step]} {when} {show(atom)}"
        return ""

    def _broken(self, holder: Holder, time: Fraction, why: str) -> InputError:
        if not isinstance(holder, Requirement):
            return self._invalid(holder, f"has an 'over all' condition that fails at {show(time)}: {why}")
        if holder.keeps_off:
            return holder.place.refusal(f"{holder.keeps_off} are not supported, and the plan sets this one off")
        return holder.place.refusal(f"the plan is not valid: it breaks an 'always' at {show(time)}: {why}")

    def _in_flux(self, holder: Holder, why: InFlux) -> InputError:
        what = "a requirement of the problem" if isinstance(holder, Requirement) else self._named(holder)
        return why.place.refusal(f"this continuous effect (#t) is not supported here: {what} {why}")

    def _invalid(self, step: int, cause: str) -> InputError:
        line = self._steps[step].line if step >= 0 else None
        return refusal(self._file, f"the plan is not valid: {self._named(step)} {cause}", line)

    def _named(self, step: int) -> str:
        return str(self._steps[step]) if step >= 0 else "a timed effect"
