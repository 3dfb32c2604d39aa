"""Plans that are small enough for the game. `starts` gives a window from the start of another step."""

from random import Random

from dispatcher import InputError, PlanBuilder, check
from tests.branches.game import controllable


def _step(rng, **keys):
    least, soonest = rng.randint(0, 3), rng.choice((0, 0, 1))
    delay = rng.choice(((0, 0), (0, 0), (soonest, soonest + rng.randint(0, 2))))
    return {"takes": (least, least + rng.choice((0, 1, 1, 2))), "delay": delay, **keys}


def _window(rng):
    least = rng.choice((0, 0, 1, 2))
    return least, rng.choice(("inf", least + rng.randint(0, 5)))


def _choice(rng, name, **keys):
    steps = {name: _step(rng, outcomes=["x", "y"], **keys) | {"delay": rng.choice(((0, 0), (0, 1), (0, 2), (1, 2)))}}
    for outcome in "xy":
        after = {name: _window(rng)} if rng.random() < 0.6 else {}
        steps[f"{name}_{outcome}"] = _step(rng, when={name: [outcome]}, after=after)
    return steps


def _joined(rng, steps, *names):
    times = rng.choice(({}, {"end_by": rng.randint(5, 14)}, {"start_after": rng.randint(3, 9)}))
    return steps | {"join": {"takes": (1, 1), "after": {name: _window(rng) for name in names}, **times}}


def one_choice(rng):
    return _joined(rng, _choice(rng, "p"), "p_x", "p_y")


def a_step_beside(rng):
    steps = {"side": {"takes": (0, rng.randint(0, 1)), "start_after": rng.choice((0, 0, 3))}} | one_choice(rng)
    for name in rng.sample(["p", "p_x", "p_y", "join"], 2):
        least = rng.randint(-4, 4)
        steps[name]["starts"] = {"side": (least, least + rng.randint(0, 5))}
    return steps


def two_choices(rng):
    steps = _choice(rng, "p")
    is_nested = rng.random() < 0.5
    steps |= _choice(rng, "q", **{"when": {"p": ["x"]}} if is_nested else {"after": {"p_x": _window(rng)}})
    for name in ("p_x", "p_y", "q_x", "q_y"):
        steps[name] |= {"takes": (steps[name]["takes"][0],) * 2, "delay": (0, 0)}
    return _joined(rng, steps, "p_y", "q_x", "q_y")


def a_planned_failure(rng):
    first = _step(rng)
    if rng.random() < 0.6:
        first |= {"takes": (first["takes"][0], "inf"), "timeout": first["takes"][1]}
    steps = {"p": first, "next": _step(rng, after={"p": _window(rng)}), "mend": _step(rng, when={"p": ["failed"]})}
    return _joined(rng, steps, *rng.choice((("next", "mend"), ("p", "mend"), ("next",))))


def a_proved_retry(rng):
    steps = {"first": _step(rng) | {"delay": (0, 0)}}
    steps["p"] = _step(rng, after={"first": rng.choice(((0, "inf"), (0, 6)))}, retry={"max": 1, "proved": True})
    return _joined(rng, steps, "p")


def a_lost_report(rng):
    steps = one_choice(rng)
    name = rng.choice(("p", "p", "p_x"))
    steps[name] |= {"lossy": True} | ({"if_silent": "y"} if name == "p" else {})
    return steps


FAMILIES = one_choice, a_step_beside, two_choices, a_planned_failure, a_proved_retry, a_lost_report


def tiny_plan(family, seed):
    return family(Random(f"{family.__name__} {seed}"))


def built(steps):
    builder = PlanBuilder()
    for name, keys in steps.items():
        builder.activity(name, **{key: value for key, value in keys.items() if key != "starts"})
        for other, (least, most) in keys.get("starts", {}).items():
            builder.constraint(f"{other}.start", f"{name}.start", min=least, max=most)
    return builder.build()


def verdicts(family, seed):
    """Those of the game, and of `check`. A circle that the reader refuses counts as a no."""
    steps = tiny_plan(family, seed)
    try:
        return controllable(steps), bool(check(built(steps)))
    except InputError:
        return controllable(steps), False
