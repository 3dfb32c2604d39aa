"""Small random problems, each with a plan that unified-planning's validator accepts."""

from fractions import Fraction
from random import Random

from unified_planning import shortcuts as up
from unified_planning.exceptions import UPConflictingEffectsException
from unified_planning.plans import ActionInstance, TimeTriggeredPlan

from tests.formats.pddl.judge import validate

THING = up.UserType("thing")
THINGS = [up.Object(name, THING) for name in "ab"]
FACTS = [up.Fluent(name, x=THING) for name in "pqr"]
LEVEL, COST = up.Fluent("level", up.RealType(), x=THING), up.Fluent("cost", up.RealType())
ANY = up.Variable("y", THING)


def random_case(seed, ties):
    """With `ties`, unrelated happenings often share a time. Without, none do."""
    rng = Random(seed)
    problem = up.Problem("random")
    problem.add_objects(THINGS)
    for fact in FACTS:
        problem.add_fluent(fact)
        for thing in THINGS:
            problem.set_initial_value(fact(thing), rng.random() < 0.6)
    problem.add_fluent(LEVEL, default_initial_value=4)
    problem.add_fluent(COST, default_initial_value=0)
    problem.add_actions([_action(rng, f"act{number}") for number in range(6)])
    for time in rng.sample(range(1, 25), rng.choice([0, 0, 1, 2])):
        problem.add_timed_effect(up.GlobalStartTiming(time), rng.choice(FACTS)(rng.choice(THINGS)), rng.random() < 0.5)

    steps, final = [], None
    for attempt in range(1, 21):
        action = rng.choice(problem.actions)
        start = rng.randrange(20) + (0 if ties else Fraction(attempt, 100))
        duration = action.duration.lower.constant_value() if hasattr(action, "duration") else None
        step = Fraction(start), ActionInstance(action, [rng.choice(THINGS)]), duration and Fraction(duration)
        try:
            verdict = validate(problem, [*steps, step])
        except KeyError:  # the validator's own, at an assignment that ties with an increase
            continue
        if verdict.status.name == "VALID":
            steps.append(step)
            final = verdict.trace[max(verdict.trace)]
    for thing in THINGS if final else ():
        problem.add_goal(up.Equals(LEVEL(thing), final.get_value(LEVEL(thing))))
        for fact in FACTS:
            problem.add_goal(up.Iff(fact(thing), final.get_value(fact(thing))))
    return problem, TimeTriggeredPlan(steps)


def _action(rng, name):
    if rng.random() < 0.2:
        action = up.InstantaneousAction(name, x=THING)
        action.add_precondition(_condition(rng, action.x))
        _add_effect(rng, action, ())
        return action
    action = up.DurativeAction(name, x=THING)
    action.set_fixed_duration(rng.randint(1, 6))
    start, end = up.StartTiming(), up.EndTiming()
    # The validator skips the first state of an `over all` unless something changes at its start.
    action.add_increase_effect(start, COST, 1)
    for when in (start, up.OpenTimeInterval(start, end), end):
        if rng.random() < (0.2 if when is end else 0.55):
            action.add_condition(when, _condition(rng, action.x))
    for when in rng.choices([start, end], k=rng.randint(1, 3)):
        _add_effect(rng, action, (when,))
    return action


def _literal(rng, thing):
    fact = rng.choice(FACTS)(thing)
    return fact if rng.random() < 0.7 else up.Not(fact)


def _condition(rng, thing):
    one, other, quantified = _literal(rng, thing), _literal(rng, rng.choice(THINGS)), _literal(rng, ANY)
    compound = [up.Or(one, other), up.Implies(one, other), up.Exists(quantified, ANY), up.Forall(quantified, ANY)]
    numeric = [up.GE(LEVEL(thing), 3), up.LT(LEVEL(THINGS[0]) + LEVEL(THINGS[1]), 11)]
    return rng.choice([one] * 5 + compound + numeric)


def _add_effect(rng, action, when):
    kind, thing = rng.randrange(10), action.x
    condition = _literal(rng, thing) if rng.random() < 0.2 else True
    try:
        if kind < 5:
            action.add_effect(*when, rng.choice(FACTS)(thing), rng.random() < 0.55, condition)
        elif kind == 5:
            action.add_effect(*when, rng.choice(FACTS)(ANY), rng.random() < 0.5, _literal(rng, ANY), forall=[ANY])
        elif kind == 6:
            action.add_effect(*when, LEVEL(thing), LEVEL(THINGS[0]) + 1)
        else:
            rng.choice([action.add_increase_effect, action.add_decrease_effect])(*when, LEVEL(thing), 2, condition)
    except UPConflictingEffectsException:
        pass
