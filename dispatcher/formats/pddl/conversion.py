"""From a planner's steps to a plan of activities."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple
from zlib import crc32

from dispatcher.formats.fields import Fields
from dispatcher.formats.files import FilePath, read_text
from dispatcher.formats.pddl import advice, library, reader, replanning
from dispatcher.formats.pddl.constraints import constraints
from dispatcher.formats.pddl.definition import Definition
from dispatcher.formats.pddl.expressions import Value, show
from dispatcher.formats.pddl.grounding import Ground, Task
from dispatcher.formats.pddl.replanning import Standing
from dispatcher.formats.pddl.schedule import Schedule, valid_schedule
from dispatcher.formats.pddl.solutions import Solves, the_plan
from dispatcher.formats.pddl.spread import Rules, Spread, read_rules
from dispatcher.formats.pddl.state import State
from dispatcher.formats.pddl.steps import EXAMPLE, TICK, Step, parse
from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote, refusal
from dispatcher.model.parts import Activity, Delay, Link
from dispatcher.model.plan import Plan, Source
from dispatcher.model.times import LONGEST, SECOND
from dispatcher.replan.status import Status

_LONGEST_NAME = 170  # which leaves room for a revision, a count and an attempt
_TOO_LONG = "it goes beyond the limit of 10 years"


def from_planner(
    problem: Any, plan: Any, *, spread: Spread | None = None, delay: Any = None, amending: Status | None = None
) -> Plan:
    """Converts unified-planning's problem and plan (or a planner's result). Raises InputError.

    `spread` is a percentage such as "10%", a spread file, or a mapping like such a file's.
    `delay` is written as in a plan file, and applies to each action that `spread` gives none.
    `amending` is a live run's status at the moment that the problem describes. The result is then a change to that run.
    """
    definition, steps = library.read(problem, plan)
    try:
        default = None if delay is None else Fields(SECOND).delay(delay)
    except ValueError as error:
        raise refusal("delay", str(error)) from None
    run = None if amending is None else _standing(amending)
    rules = read_rules(spread, default, definition, run.plan.agents if run else ())
    converted = _Conversion(definition, rules, library.PLACE.file, run).plan(steps)
    return converted.also_made_from(str(spread)) if os.path.isfile(str(spread)) else converted


def from_files(
    output: FilePath,
    domain: FilePath,
    problem: FilePath,
    spread: Spread | None,
    delay: Delay | None,
    run: Standing | None = None,
) -> Plan:
    text = read_text(output)
    file = str(output)
    advice.refuse_definition(text, file)
    listed, is_one_of_several = parse(text, file)
    definition = reader.read(domain, problem)
    conversion = _Conversion(
        definition, read_rules(spread, delay, definition, run.plan.agents if run else ()), file, run
    )
    steps, warnings = the_plan(listed, conversion.judge(listed), file)
    if is_one_of_several or steps[:1] != listed[:1]:
        warnings.insert(0, Problem(file, steps[0].line, "the last of several solutions, from this line, is used"))
    try:
        return conversion.plan(steps, warnings)
    except InputError as error:
        raise InputError(*error.problems, *warnings) from None  # that solution may have been cut short


def _standing(status: Status) -> Standing:
    if not isinstance(status, Status) or status.plan is None:
        raise refusal("amending", f"expected what a run's status() gives, not a {type(status).__name__}")
    ends_ns = {name: window.latest_end_ns for name, window in status.windows.items()}
    return Standing(status.plan, status.t_ns, status.revision, status.activities, ends_ns)


class _Part(NamedTuple):
    """A step of the plan that is being made."""

    step: Step
    ground: Ground
    running_as: str | None = None  # the activity, if it is under way already


class _Conversion(NamedTuple):
    definition: Definition
    rules: Rules
    file: str
    run: Standing | None

    def judge(self, listed: list[Step]) -> Solves:
        """Tells whether some of these steps are a valid plan. Most are not, for want of a step that the goal needs."""
        running = self._running().values()
        task = Task(self.definition, (*listed, *running))
        state = State(task)
        timed = {each.target for snap in task.timed.values() for each in snap.effects}

        def solves(steps: list[Step]) -> bool:
            with suppress(InputError, ValueError):
                grounds = map(task.ground, (*steps, *running))
                written = timed | {each.target for ground in grounds for each in ground.effects}
                if not any(written.isdisjoint(state.uses([each])) and state.why_not(each, {}) for each in task.goal):
                    return bool(self._scheduled(steps))
            return False

        return solves

    def plan(self, steps: list[Step], warnings: Sequence[Problem] = ()) -> Plan:
        if self.run and self.run.is_stale:
            raise refusal("", "the run has had a new plan since that status: ask for its status again, and plan anew")
        parts, schedule = self._scheduled(steps)
        for step in (part.step for part in parts if not part.running_as and self.rules.lacks_agent(part.step)):
            remedy = f"give {quote(step.name)} its own in the spread file, or 'agent: none'"
            raise refusal(self.file, f"no argument of {step} fits 'agent': {remedy}", step.line)
        kept = self.run.under_way() if self.run else Plan()
        activities = dict(kept.activities)
        links = []
        for name, (step, _, running_as), duration in zip(self._names(parts), parts, schedule.durations, strict=True):
            if running_as:
                links.append(kept.link_to.get(f"{name}.end") or Link(f"{name}.start", f"{name}.end", 0, 0))
                continue
            action = {"name": step.name, "args": list(map(_argument, step.args))}
            activities[name] = Activity(name, self.rules.agent_of(step), action)
            links.append(self.rules.link(step, activities[name], duration))
            if links[-1].max_ns > LONGEST:
                raise refusal(self.file, f"{step}: {_TOO_LONG}", step.line)
        schedule.check_spread([part.step for part in parts], links)

        new = [(part.step, link) for part, link in zip(parts, links, strict=True) if not part.running_as]
        lines = [*(None for _ in kept.links), *(step.line for step, _ in new)]
        doubts = [Problem(self.file, step.line, cause) for step, cause in self._doubts(schedule, parts, links)]
        begun = {index for index, part in enumerate(parts) if part.running_as}
        zero_ns, suffix = (self.run.now_ns, self.run.suffix) if self.run else (0, "")
        return replace(
            kept,
            events=(),
            links=(*kept.links, *(link for _, link in new)),
            constraints=(*kept.constraints, *constraints(schedule, links, begun, zero_ns, suffix)),
            activities=activities,
            agents=self.rules.agents(activities.values(), kept.agents),
            source=Source(
                self.file,
                lambda section, index: lines[index] if section == "contingent" else None,
                (*warnings, *doubts),
            ),
        )

    def _running(self) -> dict[str, Step]:
        known = self.run.steps("running") if self.run else {}
        return {name: step for name, step in known.items() if step and step.name in self.definition.actions}

    def _scheduled(self, steps: list[Step]) -> tuple[list[_Part], Schedule]:
        for step in steps:
            if max(step.start or 0, step.duration or 0) * SECOND > LONGEST:
                raise refusal(self.file, f"{step}: {_TOO_LONG}", step.line)
        running = self._running()
        task = Task(self.definition, (*steps, *running.values()))
        parts = self._parts(task, steps)
        if running:
            parts = self._joined(task, parts, running)
        return parts, self._schedule(task, parts)

    def _parts(self, task: Task, steps: list[Step]) -> list[_Part]:
        """Each with a start, and in the order of those."""
        has_deadlines = task.timed or any(each.deadline is not None for _, each in task.requirements)
        if has_deadlines and steps and steps[0].start is None:
            cause = f"the problem has timed literals or deadlines, so steps need times, as in '{EXAMPLE}'"
            raise refusal(self.file, cause, steps[0].line)
        parts = []
        problems = []
        for number, step in enumerate(steps, 1):
            try:
                ground = task.ground(step)
                if step.start is None and ground.durations is not None:
                    raise ValueError(f"a durative action needs a start time, as in '{EXAMPLE}'")
                if (step.start or 0) < 0:
                    raise ValueError("it starts before time 0")
                parts.append(_Part(step.at(number * TICK) if step.start is None else step, ground))
            except ValueError as error:
                problems.append(Problem(self.file, step.line, f"{step}: {error}"))
                if len(problems) == limits.PROBLEMS:
                    break
        if problems:
            raise InputError(*problems)
        return sorted(parts, key=lambda part: part.step.start or 0)

    def _schedule(self, task: Task, parts: list[_Part]) -> Schedule:
        return valid_schedule(task, [each.step for each in parts], [each.ground for each in parts], self.file)

    def _joined(self, task: Task, parts: list[_Part], running: dict[str, Step]) -> list[_Part]:
        """The new steps together with those that are under way."""
        for step in running.values():
            try:
                task.ground(step)
            except ValueError as error:
                raise self.definition.place.refusal(f"{step} is under way, but {error}") from None
        alone = None
        with suppress(InputError):
            alone = self._schedule(task, parts)
        steps = [each.step for each in parts]
        repeated = replanning.repeats(task, running, steps, alone)
        parts = parts.copy()
        for index, name in repeated.items():
            parts[index] = _Part(steps[index], replanning.without_its_start_conditions(parts[index].ground), name)
        others = {name: step for name, step in running.items() if name not in repeated.values()}
        replanning.refuse_doubt(task, steps, repeated, others.values(), self.file)
        remainders = replanning.remainders(task, list(others.values()))
        return [*(_Part(*each, name) for each, name in zip(remainders, others, strict=True)), *parts]

    def _names(self, parts: list[_Part]) -> Iterator[str]:
        """A step that a run was going to do anyway keeps its name: if it starts meanwhile, it is still done once."""
        waiting = self.run.startable() if self.run else {}
        seen: Counter[str] = Counter()
        for step, _, running_as in parts:
            if running_as or waiting.get(step.call):
                yield running_as or waiting[step.call].pop(0)
                continue
            name = _name_of(step) + (self.run.suffix if self.run else "")
            seen[name] += 1
            yield name if seen[name] == 1 else f"{name}#{seen[name]}"

    def _doubts(self, schedule: Schedule, parts: list[_Part], links: list[Link]) -> Iterator[tuple[Step, str]]:
        pairs = ((first, then) for first, then, gap in schedule.orderings.separations() if gap <= 0)
        indexes = dict.fromkeys(first.step if then.step < 0 else then.step for first, then in pairs)
        if crowded := [parts[index].step for index in indexes if index >= 0 and not parts[index].running_as]:
            cause = f"has no separation from a happening that it interferes with{_others(len(crowded))}; one was added"
            yield crowded[0], f"{crowded[0]} {cause}"

        new = [(part, link) for part, link in zip(parts, links, strict=True) if not part.running_as]
        if instant := [part.step for part, link in new if part.ground.durations is None and not link.max_ns]:
            cause = "these actions are not durative, so they take no time unless a spread file gives 'takes'"
            yield instant[0], f"{cause}: {', '.join(dict.fromkeys(step.name for step in instant))}"


def _name_of(step: Step) -> str:
    words = "_".join([step.name, *map(show, step.args)])
    name = "".join(each if each.isprintable() and each != "#" else "_" for each in words)
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 9]}_{crc32(name.encode()):08x}"


def _argument(value: Value) -> Any:
    if isinstance(value, Fraction):
        return int(value) if value.denominator == 1 else float(value)
    return value


def _others(count: int) -> str:
    return f" (the first of {count:,} such steps)" if count > 1 else ""
