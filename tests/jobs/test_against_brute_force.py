"""Tiny plans with pools and amounts. Each way of doing one is written out as a plain plan, with no resources."""

from itertools import combinations, pairwise, permutations, product
from random import Random

import pytest

import dispatcher
from dispatcher import NoOrder
from dispatcher.ordering import search
from sim import Simulator, simulate

MEMBERS = "left", "right"


def tiny_plan(seed):
    random = Random(seed)

    def span():
        return [least := random.randint(0, 3), least + random.randint(0, 3)]

    reports = ({}, {"delay": [0, 2]}, {"delay": [1, 3], "confirmed": True}, {"delay": [0, 3], "timestamped": True})
    steps = {}
    for name in "abcd"[: random.choice((2, 3, 3, 3, 4))]:
        by_member = {member: span() for member in MEMBERS}
        who = [{"agent": "arm", "takes": span()}, {"takes": by_member}, {"agent": "arm", "takes": by_member}]
        steps[name] = random.choice([*who, {"agent": "left", "takes": span()}, {"takes": span()}])
        if sum("uses" in each for each in steps.values()) < 3 and random.random() < 0.45:
            steps[name]["uses"] = {"clamps": random.choice((1, 2, 2))}
    plan = {"version": 1, "agents": {name: random.choice(reports) for name in MEMBERS}, "activities": steps}
    plan |= {"pools": {"arm": [*MEMBERS]}, "resources": {"clamps": random.choice((2, 3))}, "constraints": []}
    if all(steps[name].get("agent") == "arm" for name in "ab") and random.random() < 0.7:
        steps["b"]["after"], plan["holds"] = "a", [{"resource": "arm", "from": "a", "to": "b"}]
    for _ in range(random.randint(1, 3)):
        first, second = sorted(random.sample([*steps], 2))
        least = random.randint(0, 2)
        window = {"from": f"{first}.end", "to": f"{second}.start", "min": least, "max": least + random.randint(0, 4)}
        deadline = {"from": "origin", "to": f"{random.choice([*steps])}.end", "max": random.randint(3, 13)}
        plan["constraints"].append(random.choice((window, deadline, deadline)))
    return plan


def every_way(plan):
    steps, is_held = plan["activities"], "holds" in plan

    def agents_for(keys):
        return MEMBERS if keys.get("agent") == "arm" or isinstance(keys["takes"], dict) else (keys.get("agent"),)

    clamps = range(plan["resources"]["clamps"])
    amounts = [combinations(clamps, keys.get("uses", {}).get("clamps", 0)) for keys in steps.values()]
    for agents, units in product(product(*map(agents_for, steps.values())), product(*amounts)):
        if is_held and agents[0] != agents[1]:
            continue
        plain, stays = {}, {}
        for (name, keys), agent, own in zip(steps.items(), agents, units, strict=True):
            takes = keys["takes"][agent] if isinstance(keys["takes"], dict) else keys["takes"]
            plain[name] = {"takes": takes, "after": keys.get("after", [])} | plan["agents"].get(agent, {})
            for unit in own:
                stays.setdefault(unit, []).append((name, name))
            if agent and not (is_held and name == "b"):
                stays.setdefault(agent, []).append((name, "b" if is_held and name == "a" else name))
        for queues in product(*map(permutations, stays.values())):
            yield (
                plain,
                frozenset((one[1], other[0]) for queue in queues for one, other in pairwise(queue)),
            )


def can_be_done(plan):
    tried = []
    for plain, turns in every_way(plan):
        if (plain, turns) not in tried:
            tried.append((plain, turns))
            handovers = [
                {"from": f"{a}.end", "to": f"{b}.start", "min": 0, "resource": "any"} for a, b in sorted(turns)
            ]
            way = {"version": 1, "resources": {"any": 1}, "activities": plain}
            if dispatcher.check(way | {"constraints": [*plan["constraints"], *handovers]}):
                return True
    return False


@pytest.mark.parametrize(("has_solver", "seeds"), [(True, range(150)), (False, range(30))])
def test_an_order_is_found_exactly_when_one_exists(monkeypatch, has_solver, seeds):
    monkeypatch.setattr(search, "is_available", lambda: has_solver)
    verdicts = set()
    for seed in seeds:
        plan = tiny_plan(seed)
        verdicts.add(expected := can_be_done(plan))
        assert dispatcher.check(plan) == expected, seed
        if expected:
            assert simulate(dispatcher.schedule(plan).plan, Simulator(seed, None, "extremes")).ok, seed
        elif seed % 4 == 0:
            with pytest.raises(NoOrder) as raised:
                dispatcher.schedule(plan)
            assert raised.value.cause, seed
    assert verdicts == {True, False}
