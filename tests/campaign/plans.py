"""Small controllable plans, as a file would give them, with every kind of step, delay and resource."""

from functools import lru_cache
from random import Random

from dispatcher import InputError, NoOrder, check
from tests.campaign.story import POOL, built

AGENTS = ("arm", "oven")
REPORTS = (
    *[{"delay": 0}] * 3,
    {"delay": 1},
    {"delay": (0, 2)},
    {"delay": (1, 3)},
    {"delay": (0, 5)},
    {"delay": (0, 2), "timestamped": True},
    {"delay": (1, 3), "timestamped": True, "clock_error": 0.5},
    {"delay": (0, 2), "confirmed": True},
    {"delay": "never"},
    {"delay": (0, "inf")},
)
_POLICIES = ("abort", "continue", "continue", "skip", "hold")
_LOOSEST = 32


@lru_cache(maxsize=1)
def random_plan(seed, plans_for_trouble=False):
    rng = Random(f"plan {seed}")
    plan = {"jitter": rng.choice((0, 0, 0, 0.5, 1)), "eager": rng.random() < 0.35}
    plan["agents"] = {name: _agent(rng, plan["jitter"]) for name in AGENTS}
    if plans_for_trouble and seed % 14 == 6:
        return _branching_jobs(rng, plan)
    if plans_for_trouble:
        return _branching(rng, plan | ({"resources": {"tool": 1, "lift": 2}} if seed % 14 == 13 else {}))
    family = rng.choices((_mixed, _web), (3, 1))[0]
    # Few have resources, as a search for an order is dear.
    return {8: _jobs, 14: _cell}.get(seed % 15, family)(rng, plan)


def _agent(rng, jitter):
    keys = {"acks": rng.random() < 0.6, "delay": rng.choice((0, 0, 0.5, (0, 1)))}
    return keys | rng.choice(({}, {}, {"stops_in": jitter + rng.choice((0.5, 2))}))


def _span(rng):
    least = rng.choice((0, 1, 1, 2, 4))
    return least, least + rng.choice((0, 1, 3, 8))


def random_step(rng, plan):
    """It has no deadline."""
    steps, kind = plan.get("activities", {}), rng.random()
    if kind < 0.08:
        keys = {"takes": rng.choice(((0, 4), (1, 6), (0, "inf"))), "manual": "GO?"}
    else:
        keys = {"action": "work"} | rng.choice(({"agent": "arm"}, {"agent": "oven"}) * 2 + ({},))
        if kind < 0.7:
            keys |= {"takes": _span(rng), **rng.choice(REPORTS)}
        else:
            least, most = _span(rng)
            keys |= {"lasts": (least, most + rng.choice((0, 3, 20)))}
            keys |= rng.choice(({}, {}, {}, {"stops_in": plan["jitter"] + 1}))
        keys |= rng.choice(({}, {}, {"retry": 1}, {"retry": {"max": 2, "wait": 1}}, {"retry": 2, "repeatable": True}))
    if steps and rng.random() < 0.8:
        timed = [name for name in steps if "lasts" in steps[name]]
        if rng.random() < (0.45 if timed else 0.1):
            keys["during"] = [rng.choice(timed or [*steps])]
        else:
            before = rng.sample([*steps], min(len(steps), rng.choice((1, 1, 2))))
            keys["after"] = {name: (rng.choice((0, 0, 1)), "inf") for name in before}
    if plan.get("resources") and "during" not in keys and rng.random() < 0.6:
        keys["uses"] = rng.choice((["tool"], ["lift"], ["tool", "lift"]))
    return keys | rng.choice(
        ({}, {}, {}, {}, {"on_stale": "fail"}, {"on_fault": rng.choice(_POLICIES)}, {"start_after": 2})
    )


# The families.


def _mixed(rng, plan):
    """Each part is kept only if the plan stays controllable with it."""
    plan = _with_step(plan, "a0", {"agent": "arm", "action": "work", "takes": _span(rng), **rng.choice(REPORTS)})
    for number in range(1, rng.randint(3, 8)):
        larger = rng.choice((_activity,) * 5 + (_event, _link))(rng, plan, number)
        plan = larger if check(built(larger)) else plan
    for _ in range(rng.choice((0, 1, 2, 3))):
        plan = rng.choice((_deadline, _window, _bound))(rng, plan)
    return plan


def _web(rng, plan):
    """Plain events and links, with bounds in every direction that are as tight as the plan will bear."""
    events = [f"c{number}" for number in range(rng.randint(2, 5))]
    links = []
    for number in range(rng.randint(1, 4)):
        start = rng.choice(["origin", *events, *events, *(each["to"] for each in links if each["delay"] == 0)])
        links.append(_range(start, f"l{number}", *_span(rng)) | rng.choice(REPORTS))
    plan |= {"events": events, "contingent": links}
    for _ in range(len(events) + len(links)):
        first, second = rng.sample(_events(plan), 2)
        ordered = _with(plan, "constraints", _range(first, second, rng.choice((0, 0, 1, 2)), None))
        plan = ordered if check(built(ordered)) else plan
    for _ in range(len(events) + len(links)):
        plan = _bound(rng, plan)
    return plan


def _cell(rng, plan):
    """Jobs that share a tool and lifts. They have no deadlines, so any order of them will do."""
    plan |= {"resources": {"tool": 1, "lift": rng.randint(1, 2)}, "activities": {}, "holds": []}
    for job in "pqr"[: rng.randint(2, 3)]:
        more = random_job(rng, plan, job)
        plan |= {"activities": plan["activities"] | more["activities"], "holds": plan["holds"] + more["holds"]}
    return plan


def _jobs(rng, plan):
    """Jobs for a pool of both agents, which also share clamps. Some have a window, and some a deadline."""
    plan |= {
        "pools": {POOL: [*AGENTS]},
        "resources": {"tool": 1, "lift": 2, "clamps": 3},
        "activities": {},
        "holds": [],
    }
    for job in "pqrs"[: rng.randint(2, 4)]:
        more = random_job(rng, plan, job)
        larger = plan | {"activities": plan["activities"] | more["activities"], "holds": plan["holds"] + more["holds"]}
        for key, most in (("end_by", rng.choice((None, None, 20, 40))), ("after", rng.choice((None, 6, 12)))):
            bound = {key: most if key == "end_by" else {f"{job}.0": (0, most)}} if most else {}
            larger = _if_sound(_with_step(larger, f"{job}.1", bound), larger)
        plan = larger
    return plan


def _branching_jobs(rng, plan):
    """Jobs for a pool, with branches inside, second rounds, and a `when`, `optional` or `always` of their own."""
    plan |= {"pools": {POOL: [*AGENTS]}, "resources": {"tool": 1, "lift": 2, "clamps": 3}, "holds": [], "jobs": {}}
    first = {"action": "work", "takes": _span(rng), "delay": rng.choice((0, (0, 2))), "outcomes": ["x", "y"]}
    plan = _with_step(plan, "a0", first)
    for name in "pqrstu":
        if len(plan["activities"]) < 7:
            plan = _if_sound(_with_job(plan, random_branching_job(rng, plan, name)), plan)
    if plan["jobs"] and rng.random() < 0.6:
        job = rng.choice([*plan["jobs"]])
        steps = {name: keys for name, keys in plan["activities"].items() if name.startswith(f"{job}.")}
        for most in (12, 20, 32):
            due = plan | {"activities": plan["activities"] | {n: keys | {"end_by": most} for n, keys in steps.items()}}
            if _is_sound(due):
                return due
    return plan


def _with_job(plan, job):
    return plan | {key: plan[key] + job[key] if key == "holds" else plan[key] | job[key] for key in job}


def random_branching_job(rng, plan, name):
    job, keys = random_job(rng, plan, name), {}
    steps = job["activities"]
    decider = rng.choice([*steps])
    if "takes" in steps[decider] and rng.random() < 0.75:
        steps[decider] |= {"delay": rng.choice((0, 1, (0, 2))), "outcomes": ["x", "y"], "timestamped": False}
        steps[decider].pop("clock_error", None)
        if "manual" in steps[decider]:
            del steps[decider]["delay"], steps[decider]["timestamped"]
        if rng.random() < 0.5:
            steps[f"{name}.2"] = random_job(rng, plan, name)["activities"][f"{name}.0"]
            steps[f"{name}.2"] |= {
                "when": {decider: [some_outcome(rng, job, decider)]},
                "after": {f"{name}.1": (0, "inf")},
            }
        else:
            keys["again"] = {"when": {decider[-1]: ["y"]}, "max": 1}
            _do_again(job, name, decider)
    earlier = plan["activities"]
    kind = rng.choice(("when", "when", "optional", "always", None))
    if kind == "when" and (deciders := [each for each in earlier if "outcomes" in earlier[each]]):
        keys["when"] = {(decider := rng.choice(deciders)): [some_outcome(rng, plan, decider)]}
    elif kind in ("optional", "always"):
        keys[kind] = True
    for step in steps.values():
        step |= {"when": step.get("when", {}) | keys["when"]} if "when" in keys else {}
        step |= {kind: "with its job" if kind == "optional" else True} if kind in ("optional", "always") else {}
    if earlier and rng.random() < 0.5:  # a job's last step is the last that is written
        last = {each.partition(".")[0]: each for each in earlier}
        keys["after"] = rng.choice([*last])
        steps[f"{name}.0"]["after"] = {last[keys["after"]]: (0, "inf")}
    return job | {"jobs": {name: keys}}


def some_outcome(rng, plan, step):
    """A hold cannot be left open by a failure that is planned."""
    may_fail = all(hold["from"] != step for hold in plan.get("holds", ()))
    return rng.choice((*plan["activities"][step].get("outcomes", ["done"]), *["failed"] * may_fail))


def _do_again(job, name, decider):
    def again(step):
        return step.replace(".", ".again1.")

    for step, keys in [*job["activities"].items()]:
        after = {again(other): gap for other, gap in keys.get("after", {}).items()} or {f"{name}.1": (0, "inf")}
        job["activities"][again(step)] = keys | {"after": after, "when": {decider: ["y"]}}
    job["holds"] += [hold | {side: again(hold[side]) for side in ("from", "to")} for hold in job["holds"]]


def _for_the_pool(rng, keys, is_held):
    keys.pop("start_after", None)  # in a recipe, that would count from the job's arrival
    if "manual" not in keys and (is_held or rng.random() < 0.7):
        keys["agent"] = POOL
        if "takes" in keys and rng.random() < 0.4:
            keys["takes"] = {agent: _span(rng) for agent in AGENTS}
    if rng.random() < 0.35:
        keys["uses"] = dict.fromkeys(keys.get("uses", ()), 1) | {"clamps": rng.choice((1, 2, 2))}


def _branching(rng, plan):
    """As `_mixed`, with outcomes, planned failures, lost reports, options, and steps that are always owed."""
    plan = _with_step(plan, "a0", _deciding(rng, {"agent": "arm", "action": "work", "takes": _span(rng)}))
    plan = _if_sound(plan, _with_step(plan, "a0", {"takes": (0, 1)}))  # silence cannot be told in no time
    for number in range(1, rng.randint(3, 7)):
        plan = _if_sound(_with_step(plan, f"a{number}", _step_for_trouble(rng, plan)), plan)
    for number in range(rng.choice((0, 1, 1, 2))):
        plan = _if_sound(_with_step(plan, f"z{number}", _owed_step(rng, plan)), plan)
    for _ in range(0 if "resources" in plan else rng.choice((0, 1, 2, 3))):
        plan = _if_sound(rng.choice((_deadline, _deadline, _window, _window, _bound))(rng, plan), plan)
    return plan


def _if_sound(larger, plan):
    return larger if _is_sound(larger) else plan


def _is_sound(plan):
    """Many that are made up have a `when` that can never hold, or the like."""
    try:
        return bool(check(built(plan)))
    except (InputError, NoOrder):
        return False


def _deciding(rng, keys):
    if "manual" in keys:
        return keys | rng.choice(({}, {"outcomes": ["x", "y"]}))
    keys = {key: value for key, value in keys.items() if key not in ("timestamped", "confirmed", "clock_error")}
    keys |= rng.choice([each for each in REPORTS if each["delay"] not in ("never", (0, "inf"))])
    outcomes, silence = {"outcomes": ["x", "y", "z"][: rng.choice((2, 2, 3))]}, {"lossy": True, "confirmed": False}
    least, most = keys["takes"]
    timeout = {"timeout": most + 1, "takes": (least, rng.choice(("inf", most + 4)))}
    return keys | rng.choice(
        (outcomes, outcomes, outcomes | silence | {"if_silent": "y"}, silence, timeout, timeout | outcomes)
    )


def _step_for_trouble(rng, plan):
    keys, steps = random_step(rng, plan), plan["activities"]
    if "takes" in keys and rng.random() < 0.45:
        keys = _deciding(rng, keys)
    if rng.random() < 0.15:
        keys |= {"retry": {"max": rng.choice((1, 1, 2)), "wait": rng.choice((0, 1)), "proved": True}}
        keys |= {"repeatable": rng.random() < 0.6}
    if rng.random() < 0.6:
        name = rng.choice([name for name in steps if {"outcomes", "timeout"} & {*steps[name]}] * 3 + [*steps])
        outcomes = [*steps[name].get("outcomes", ()), "failed", *["failed"] * ("timeout" in steps[name]), "done"]
        keys["when"] = {name: sorted({*rng.choices(outcomes, k=rng.choice((1, 1, 2)))})}
        if rng.random() < 0.5 and "during" not in keys:
            keys["after"] = keys.get("after", {}) | {name: (0, "inf")}
    return keys | ({"optional": True} if rng.random() < 0.15 else {})


def _owed_step(rng, plan):
    keys, steps = random_step(rng, plan), [*plan["activities"]]
    keys.pop("during", None)
    keys["after"] = dict.fromkeys(rng.sample(steps, rng.randint(1, min(3, len(steps)))), (0, "inf"))
    if "action" in keys and rng.random() < 0.2:
        keys["inputs"] = {"result": next(iter(keys["after"]))}
    return keys | {"always": rng.choice((True, {"once": rng.choice(steps)}))}


def random_job(rng, plan, name):
    first, last = (random_step(rng, plan | {"activities": {}}) for _ in range(2))
    name += "." * ("pools" in plan)
    steps = {f"{name}0": first, f"{name}1": last | {"after": {f"{name}0": (0, "inf")}}}
    holds = [{"resource": "lift", "from": f"{name}0", "to": f"{name}1"}] if rng.random() < 0.4 else []
    for keys in steps.values():
        if holds and "uses" in keys:
            keys["uses"] = ["tool"]
        if "lasts" in keys:
            keys["lasts"] = keys["lasts"][0], keys["lasts"][1] + 5  # room for any jitter and stop
        elif keys["takes"][1] == "inf":
            keys["takes"] = 0, 4
    if "pools" in plan:
        is_held = rng.random() < 0.5 and not any("manual" in keys for keys in steps.values())
        holds += [{"resource": POOL, "from": f"{name}0", "to": f"{name}1"}] * is_held
        for keys in steps.values():
            _for_the_pool(rng, keys, is_held)
    return {"activities": steps, "holds": holds}


# Parts.


def _activity(rng, plan, number):
    return _with_step(plan, f"a{number}", random_step(rng, plan))


def _event(rng, plan, number):
    least, most = _span(rng)
    bound = _range(rng.choice(_events(plan)), f"e{number}", least, rng.choice((most, None)))
    return _with(_with(plan, "events", f"e{number}"), "constraints", bound)


def _link(rng, plan, number):
    """From the origin or an event of its own, with up to two more chained on."""
    plan, start = (_event(rng, plan, number), f"e{number}") if rng.random() < 0.8 else (plan, "origin")
    for left in reversed(range(rng.choice((1, 1, 2, 3)))):
        end = f"l{number}-{left}"
        plan = _with(plan, "contingent", _range(start, end, *_span(rng)) | ({} if left else rng.choice(REPORTS)))
        start = end
    return plan


def _deadline(rng, plan):
    name = rng.choice([*plan["activities"]])
    return _tightest(plan, lambda most: _with_step(plan, name, {"end_by": most}), 0)


def _window(rng, plan):
    gaps = [(name, other) for name, keys in plan["activities"].items() for other in keys.get("after", ())]
    if not gaps:
        return plan
    name, other = rng.choice(gaps)
    after = plan["activities"][name]["after"]
    least = after[other][0]
    return _tightest(plan, lambda most: _with_step(plan, name, {"after": after | {other: (least, most)}}), least)


def _bound(rng, plan):
    """None joins the origin to an activity, as a change of its `end_by` or `start_after` would replace that."""
    first, second = rng.sample(_events(plan)[bool(plan.get("activities")) :], 2)

    def bounded(most):
        bound = _range(first, second, None, most) if most > 0 else _range(second, first, -most, None)
        return _with(plan, "constraints", bound)

    return _tightest(plan, bounded, -rng.choice((0, 0, 1, 3, 8)))


def _tightest(plan, bounded, least):
    """The controllable `bounded(seconds)` with the fewest whole seconds, or else the plan as it was."""
    too_tight, loose = least - 1, _LOOSEST
    while loose - too_tight > 1:
        middle = (loose + too_tight) // 2
        if _is_sound(tighter := bounded(middle)):
            loose, plan = middle, tighter
        else:
            too_tight = middle
    return plan


def _events(plan):
    phases = [f"{name}.{phase}" for name in plan.get("activities", ()) for phase in ("start", "end")]
    return ["origin", *phases, *plan.get("events", ()), *(each["to"] for each in plan.get("contingent", ()))]


def _range(start, end, least, most):
    return {"from": start, "to": end} | {key: time for key, time in (("min", least), ("max", most)) if time is not None}


def _with(plan, part, item):
    return plan | {part: [*plan.get(part, ()), item]}


def _with_step(plan, name, keys):
    steps = plan.get("activities", {})
    return plan | {"activities": steps | {name: steps.get(name, {}) | keys}}
