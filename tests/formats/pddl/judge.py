"""unified-planning's validator, as the judge of simulated schedules."""

from fractions import Fraction

from unified_planning.engines.plan_validator import TimeTriggeredPlanValidator
from unified_planning.io import PDDLReader
from unified_planning.model import DurativeAction
from unified_planning.plans import ActionInstance, TimeTriggeredPlan

import dispatcher
from sim import Simulator, simulate
from tests.support.shared import ROOT

DRAWS = [("uniform", "uniform"), ("extremes", "extremes"), ("min", "max"), ("max", "min")]


def read_example():
    return PDDLReader().parse_problem(*(str(ROOT / f"examples/pddl/{name}.pddl") for name in ("domain", "problem")))


def validate(problem, timed_actions):
    validator = TimeTriggeredPlanValidator()
    validator.skip_checks = True
    return validator.validate(problem, TimeTriggeredPlan(timed_actions))


def widened(problem, spread):
    """Durations may differ by `spread` from the domain's, and by a planner's rounding."""
    problem, slack = problem.clone(), Fraction(1, 1000)
    for action in problem.actions:
        if isinstance(action, DurativeAction):
            least, most = action.duration.lower * (1 - spread) - slack, action.duration.upper * (1 + spread) + slack
            action.set_closed_duration_interval(least, most)
    return problem


def true_times(plan, seed=0, draws=DRAWS[0]):
    result = simulate(plan, Simulator(seed, durations=draws[0], delays=draws[1]))
    assert result.ok, result
    assert all(least == most for least, most, *_ in result.times.values())
    return {event: Fraction(span[0], dispatcher.SECOND) for event, span in result.times.items()}


def schedule(problem, plan, times):
    timed_actions = []
    for activity in plan.activities.values():
        action, start = problem.action(activity.action["name"]), times[activity.start]
        instance = ActionInstance(action, [problem.object(each) for each in activity.action["args"]])
        timed_actions.append((start, instance, times[activity.end] - start if hasattr(action, "duration") else None))
    return timed_actions


def assert_runs_are_valid(problem, plan, spread, draws=DRAWS):
    problem, compiled = widened(problem, spread), dispatcher.compile(plan)
    for seed, draw in enumerate(draws):
        timed_actions = schedule(problem, plan, true_times(compiled, seed, draw))
        verdict = validate(problem, timed_actions)
        assert verdict.status.name == "VALID", (verdict.inapplicable_action, verdict.log_messages, timed_actions)
