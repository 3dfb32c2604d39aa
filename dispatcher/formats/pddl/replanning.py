"""Fits a new plan from the planner to a live run, so that it can amend that run.

The new problem says what the facts and numbers are. The run says which of them must still be waited for.
"""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from msgspec import structs

from dispatcher.formats.pddl.expressions import DURATION, Atom, Expression, Operation, atoms
from dispatcher.formats.pddl.grounding import Effect, Ground, Snap, Task
from dispatcher.formats.pddl.schedule import Schedule
from dispatcher.formats.pddl.steps import TICK, Call, Step
from dispatcher.model.errors import refusal
from dispatcher.model.parts import Activity, Constraint, Link
from dispatcher.model.plan import Plan


class Standing(NamedTuple):
    """A run, at the moment that the new problem describes."""

    plan: Plan
    now_ns: int
    revision: int
    states: Mapping[str, str]  # by activity
    ends_ns: Mapping[str, int]  # the latest that each may end, unless it waits for a fault

    @property
    def suffix(self) -> str:
        """For new names. A run may have forgotten old ones, but it reaches each revision once."""
        return f"#r{self.revision + 1}"

    @property
    def is_stale(self) -> bool:
        """Whether the run has had a plan since, whose names the new ones would clash with."""
        return any(self.suffix in name and name not in self.states for name in self._latest_attempts())

    def startable(self) -> dict[Call, list[str]]:
        """The activities that may start before a change arrives, by their step. Those behind a fault cannot."""
        return _by_call({name: step for name, step in self.steps("waiting").items() if step and name in self.ends_ns})

    def steps(self, state: str) -> dict[str, Step | None]:
        """The activities in this state, soonest first, each with its step unless no planner could have made it."""
        latest = self._latest_attempts()
        names = [name for name in latest if self.states.get(name) == state]
        names.sort(key=lambda name: self.ends_ns.get(name, 0))
        return {name: _step_of(latest[name]) for name in names}

    def under_way(self) -> Plan:
        """Exactly as the run has them, but under their first names, which is how a change calls them."""
        latest = self._latest_attempts()
        running = [latest[name] for name in self.steps("running")]
        first = {each.name: structs.replace(each, name=each.first_name, attempt=1, units=()) for each in running}
        ends = {(old.start, old.end): {"start": first[old.name].start, "end": first[old.name].end} for old in running}
        links: list[Link] = [self.plan.link_to[end] for _, end in ends if end in self.plan.link_to]
        lasts: list[Constraint] = [each for each in self.plan.constraints if (each.start, each.end) in ends]
        return Plan(
            links=tuple(structs.replace(each, **ends.get((each.start, each.end), {})) for each in links),
            constraints=tuple(structs.replace(each, **ends[each.start, each.end]) for each in lasts),
            activities={each.name: each for each in first.values()},
            agents=self.plan.agents,
            jitter_ns=self.plan.jitter_ns,
        )

    def _latest_attempts(self) -> dict[str, Activity]:
        return {each.first_name: each for each in sorted(self.plan.activities.values(), key=lambda each: each.attempt)}


def _step_of(activity: Activity) -> Step | None:
    match activity.action:
        case {"name": str(name), "args": list(args)} if all(isinstance(each, str | int | float) for each in args):
            values = (each if isinstance(each, str | bool) else Fraction(str(each)) for each in args)
            return Step(name, tuple(values), None, None)
    return None


def _by_call(steps: Mapping[str, Step]) -> dict[Call, list[str]]:
    names: dict[Call, list[str]] = {}
    for name, step in steps.items():
        names.setdefault(step.call, []).append(name)
    return names


def repeats(task: Task, running: Mapping[str, Step], steps: list[Step], schedule: Schedule | None) -> dict[int, str]:
    """The new steps that stand for steps under way: the same action, with nothing else that must come before it.

    Without a schedule, as the new plan is not valid by itself, only its very first steps can.
    """
    unmatched = _by_call(running)
    found: dict[int, str] = {}

    def match(index: int) -> bool:
        step = steps[index]
        names = unmatched.get(step.call)
        if names and all((step.start or 0) < end for end, _ in _announcements(task, task.ground(step))):
            found[index] = names.pop(0)
        return index in found

    if schedule is None:
        for index in (index for index, step in enumerate(steps) if step.start == steps[0].start):
            match(index)
        return found
    begun: set[int] = set()
    for number, (node, into) in enumerate(zip(schedule.orderings.nodes, schedule.orderings.into, strict=True)):
        if node.role in ("start", "instant") and begun.issuperset(into) and match(node.step) and node.role == "start":
            begun.add(number)
    return found


def without_its_start_conditions(ground: Ground) -> Ground:
    return ground._replace(start=Snap([], ground.start.effects))


def refuse_doubt(task: Task, steps: list[Step], repeated: Iterable[int], others: Iterable[Step], file: str) -> None:
    """The problem must show what a step under way will do, or else the new plan must begin with it."""
    remedy = "Give the state as it is now, with that step's effects as timed literals, or plan once it has ended"
    for step in (steps[index] for index in repeated):
        if _is_shown(task, task.ground(step)):
            cause = f"{step} may be the step that is under way or a second one, as the problem has its effects already"
            raise refusal(file, f"{cause}. {remedy}", step.line)
    calls = {step.call for step in steps}
    for step in others:
        ground = task.ground(step)
        changes_numbers = any(not isinstance(each.value, bool) for each in ground.effects)
        if (step.call in calls or changes_numbers) and not _is_shown(task, ground):
            cause = f"{step} is under way, but the problem lacks its effects and the new plan does not begin with it"
            raise refusal(file, f"{cause}. {remedy}")


def _is_shown(task: Task, ground: Ground) -> bool:
    """Whether the facts that this step will end with are announced, or are all in the problem's first state."""
    facts = _final_facts(_last(ground).effects).values()
    return bool(_announcements(task, ground)) or all(task.initial(each.target) == each.value for each in facts)


def remainders(task: Task, running: list[Step]) -> Iterator[tuple[Step, Ground]]:
    """What is left of steps under way that the new plan does not repeat, as steps that began before time 0.

    Each ends when timed literals announce its effects, which it then takes over from `task`. Otherwise it ends
    just before time 0, in its turn.
    """
    for turn, step in enumerate(running):
        ground = task.ground(step)
        announced = _announcements(task, ground)
        for time, effect in announced:
            task.timed[time].effects.remove(effect)
        start = -TICK if announced else -TICK * (len(running) + 2)
        end = min(time for time, _ in announced) if announced else -TICK * (len(running) + 1 - turn)
        rest = _rest_of(task, ground, [effect for _, effect in announced])
        yield step._replace(start=start, duration=end - start), rest


def _last(ground: Ground) -> Snap:
    return ground.start if ground.durations is None else ground.end


def _is_certain(effect: Effect) -> bool:
    return effect.condition is True and isinstance(effect.value, bool)


def _announcements(task: Task, ground: Ground) -> list[tuple[Fraction, Effect]]:
    """The first timed literal for each fact that the step will change, and numbers with them."""
    effects = [*_last(ground).effects, *ground.throughout.effects]
    facts = {
        each.target: each.value for each in effects if _is_certain(each) and task.initial(each.target) != each.value
    }
    others = {each.target for each in effects if not _is_certain(each)}
    found = []
    for time, snap in sorted(task.timed.items(), key=lambda item: item[0]):
        own = [each for each in snap.effects if each.target in facts and facts.pop(each.target) is each.value]
        own += [each for each in snap.effects if own and each.target in others]
        found += [(time, each) for each in own]
    return found


def _rest_of(task: Task, ground: Ground, announced: list[Effect]) -> Ground:
    last = _last(ground)
    effects = announced.copy()
    for effect in (*last.effects, *ground.throughout.effects):
        if _is_certain(effect):
            effects.append(effect)
        elif (value := task.initial(effect.target)) is not None and all(
            each.target != effect.target for each in effects
        ):
            # The problem has counted this one already, so it only marks its place in the order.
            effects.append(effect._replace(condition=True, value=Fraction(0) if effect.additive else value))
    reads = [*last.conditions, *(part for each in last.effects for part in (each.condition, each.value))]
    invariants = ground.throughout.conditions
    # What its start has used up is gone, whatever the problem says.
    before = [each for each in ground.start.effects if _is_certain(each) and each.target in ground.start.conditions]
    before = [each for each in before if not each.value and last is ground.end]
    if not announced:
        # Each fact that it gives is untrue until then, so that whatever needs the fact waits.
        facts = _final_facts(effects)
        before = [each for each in before if each.target not in facts]
        before += [each._replace(value=not each.value) for each in facts.values()]
        invariants = [_merely_reading(invariants)]
    effects = [_with_drift(each, ground) for each in effects]
    return Ground(Snap([], before), Snap([_merely_reading(reads)], effects), Snap(invariants), [])


def _final_facts(effects: list[Effect]) -> dict[Atom, Effect]:
    """An add outlasts a delete."""
    return {each.target: each for each in sorted(filter(_is_certain, effects), key=lambda each: each.value is True)}


def _with_drift(effect: Effect, ground: Ground) -> Effect:
    """The problem has counted some duration, but the step may take another.

    An amount less itself is 0 for one duration, and as wide as the spread either way for a range of them.
    """
    amounts = [each.value for each in _last(ground).effects if each.target == effect.target]
    amounts += [
        Operation("*", (each.value, DURATION)) for each in ground.throughout.effects if each.target == effect.target
    ]
    drifts = [Operation("-", (each, each)) for each in amounts if DURATION in atoms(each)]
    return effect._replace(value=Operation("+", (effect.value, *drifts))) if drifts else effect


def _merely_reading(expressions: list[Expression]) -> Expression:
    """A condition that depends on the same facts and numbers, but always holds."""
    return Operation("or", (True, *(atom for each in expressions for atom in atoms(each) if atom != DURATION)))
