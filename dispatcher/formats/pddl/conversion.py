"""From a planner's steps to a plan of activities."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from dispatcher.formats.fields import Fields
from dispatcher.formats.files import FilePath, read_text
from dispatcher.formats.pddl import advice, definitions
from dispatcher.formats.pddl.constraints import constraints
from dispatcher.formats.pddl.execution import Execution
from dispatcher.formats.pddl.expressions import Value, show
from dispatcher.formats.pddl.grounding import Ground, Task, steps_of
from dispatcher.formats.pddl.spread import Spread, rules
from dispatcher.formats.pddl.steps import EXAMPLE, TICK, Step, parse
from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote, refusal
from dispatcher.model.plan import Activity, Delay, Link, Plan, Source
from dispatcher.model.times import LONGEST, SECOND

_IN_MEMORY = "<from_planner>"


def from_planner(problem: Any, plan: Any, *, spread: Spread | None = None, delay: Any = None) -> Plan:
    """Converts unified-planning's problem and plan (or a planner's result). Raises InputError.

    `spread` is a percentage such as "10%", a spread file, or a mapping like such a file's.
    `delay` is written as in a plan file, and applies to each action that `spread` gives none.
    """
    definitions.require_extra()
    from unified_planning.model import Problem as Definition
    from unified_planning.plans import SequentialPlan, TimeTriggeredPlan

    if hasattr(plan, "status") and plan.plan is None:
        raise refusal(_IN_MEMORY, f"the planner found no plan: {plan.status.name}")
    plan = getattr(plan, "plan", plan)
    if not (isinstance(problem, Definition) and isinstance(plan, TimeTriggeredPlan | SequentialPlan)):
        found = f"{type(problem).__name__} and {type(plan).__name__}"
        raise refusal(_IN_MEMORY, f"expected a Problem and a TimeTriggeredPlan or SequentialPlan, not {found}")
    try:
        default = None if delay is None else Fields(SECOND).delay(delay)
    except ValueError as error:
        raise refusal("delay", str(error)) from None
    return _convert(_task(problem, _IN_MEMORY), steps_of(plan), spread, default, _IN_MEMORY, [])


def from_files(
    output: FilePath, domain: FilePath, problem: FilePath, spread: Spread | None, delay: Delay | None
) -> Plan:
    text = read_text(output)
    file = str(output)
    advice.refuse_definition(text, file)
    steps, warnings = parse(text, file)
    task = _task(definitions.read(domain, problem), str(problem))
    firsts: dict[Step, Step] = {}
    repeats = [
        step for step in steps if step.start is not None and firsts.setdefault(step._replace(line=0), step) != step
    ]
    if not repeats:
        return _convert(task, steps, spread, delay, file, warnings)
    # Only the problem can tell whether a line that is given twice means two steps.
    cause = f"{repeats[0]} is given again for the same time{_others(len(repeats))}"
    both_run = Problem(file, repeats[0].line, f"{cause}; both run")
    try:
        return _convert(task, steps, spread, delay, file, [*warnings, both_run])
    except InputError:
        warnings.append(Problem(file, repeats[0].line, f"{cause}; it runs once, as twice is not valid"))
        return _convert(task, list(firsts.values()), spread, delay, file, warnings)


def _task(problem: Any, file: str) -> Task:
    try:
        task = Task(problem)
    except ValueError as error:
        raise refusal(file, str(error)) from None
    if not all(0 <= time * SECOND <= LONGEST for time in task.timed):
        raise refusal(file, "a timed literal is before time 0, or beyond the limit of 10 years")
    return task


def _convert(
    task: Task, steps: list[Step], spread: Spread | None, delay: Delay | None, file: str, warnings: list[Problem]
) -> Plan:
    rule_for = rules(spread, delay, task.actions)
    timed = [step._replace(start=index * TICK) if step.start is None else step for index, step in enumerate(steps, 1)]
    if task.timed and steps and steps[0].start is None:
        raise refusal(file, f"the problem has timed literals, so steps need times, as in '{EXAMPLE}'", steps[0].line)
    order = sorted(range(len(steps)), key=lambda index: timed[index].start or 0)
    grounds = _ground(task, steps, file)
    steps = [timed[index] for index in order]
    grounds = [grounds[index] for index in order]
    execution = Execution(task, steps, grounds, file)

    activities = {}
    links = []
    for name, step, duration in zip(_names(steps), steps, execution.durations, strict=True):
        activities[name] = Activity(name, action={"name": step.name, "args": list(map(_argument, step.args))})
        links.append(rule_for[step.name].link(name, duration))
        if max(links[-1].max_ns, (step.start or 0) * SECOND) > LONGEST:
            raise refusal(file, f"{step} goes beyond the limit of 10 years", step.line)
    doubts = [Problem(file, step.line, cause) for step, cause in _doubts(execution, steps, grounds, links)]
    source = Source(
        file, lambda section, index: steps[index].line if section == "contingent" else None, (*warnings, *doubts)
    )
    return Plan((), tuple(links), tuple(constraints(execution.orderings, links)), activities, source=source)


def _ground(task: Task, steps: list[Step], file: str) -> list[Ground]:
    grounds = []
    problems = []
    for step in steps:
        try:
            grounds.append(task.ground(step))
            if step.start is None and grounds[-1].duration:
                raise ValueError(f"a durative action needs a start time, as in '{EXAMPLE}'")
            if (step.start or 0) < 0:
                raise ValueError("it starts before time 0")
        except ValueError as error:
            problems.append(Problem(file, step.line, f"{step}: {error}"))
            if len(problems) == limits.PROBLEMS:
                break
    if problems:
        raise InputError(*problems)
    return grounds


def _names(steps: list[Step]) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for step in steps:
        name = "_".join([step.name, *map(show, step.args)]).replace("#", "_")
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name}#{seen[name]}"


def _argument(value: Value) -> Any:
    if isinstance(value, Fraction):
        return int(value) if value.denominator == 1 else float(value)
    return value


def _doubts(
    execution: Execution, steps: list[Step], grounds: list[Ground], links: list[Link]
) -> Iterator[tuple[Step, str]]:
    feeding: dict[str, Step] = {}
    for index in execution.use_duration:
        if {links[index].min_ns, links[index].max_ns} != {round(execution.durations[index] * SECOND)}:
            feeding.setdefault(steps[index].name, steps[index])
    for name, step in feeding.items():
        cause = f"the uncertain duration of {quote(name)} feeds a numeric effect or condition through ?duration"
        yield step, f"{cause}. Numeric conditions were checked only for the planner's duration"
    if crowded := list(dict.fromkeys(execution.crowded)):
        cause = f"has no separation from a happening that it interferes with{_others(len(crowded))}; one was added"
        yield steps[crowded[0]], f"{steps[crowded[0]]} {cause}"
    instant = [
        step for step, ground, link in zip(steps, grounds, links, strict=True) if not (ground.duration or link.max_ns)
    ]
    if instant:
        names = ", ".join(dict.fromkeys(step.name for step in instant))
        cause = "these actions are not durative, so they take no time unless a spread file gives 'takes'"
        yield instant[0], f"{cause}: {names}"


def _others(count: int) -> str:
    return f" (the first of {count:,} such steps)" if count > 1 else ""
