"""Seeded runs with outages, changes, retries and crashes, judged on the robots' own log."""

from random import Random

import pytest

from dispatcher import SECOND, PlanBuilder, check, messages, replay, why
from tests.several.floor import FOR_GOOD, Cut, Floor

AGENTS = ("a", "b", "c")
PLACES = ((("a",), ("b",), ("c",)), (("a", "b"), ("c",)), (("a", "b", "c"),))


def random_plan(rng):
    def plan_of(steps):
        builder = PlanBuilder(eager=is_eager)
        for agent, delay in delays.items():
            builder.agent(agent, delay=delay)
        for name, keys in steps.items():
            builder.activity(name, **keys)
        return builder.build()

    is_eager, delays, steps = rng.random() < 0.3, {agent: rng.choice((0, 1, (0, 3))) for agent in AGENTS}, {}
    for number in range(rng.randint(4, 9)):
        least = rng.randint(1, 4)
        keys = {
            "agent": rng.choice(AGENTS),
            rng.choice(("takes", "takes", "lasts")): (least, least + rng.randint(0, 6)),
        }
        if steps and rng.random() < 0.7:
            other = rng.choice([*steps])
            gap = (rng.randint(0, 2), rng.choice((None, 4, 9)))
            keys |= rng.choice(({"after": other}, {"after": {other: gap}}, {"during": other}))
        keys |= rng.choice(({}, {}, {"end_by": 30}, {"start_after": 6}, {"retry": 1}))
        if check(plan_of(steps | {f"s{number}": keys})):
            steps[f"s{number}"] = keys
    return plan_of(steps)


def random_cuts(rng, places):
    """One agent's, or one world's; they may overlap, but no two of a kind do."""
    cuts = []
    for agent, whole in ((rng.choice(AGENTS), False), (rng.choice(AGENTS), True))[: rng.choice((1, 1, 2))]:
        since = rng.randint(0, 14) + 0.25
        if not whole or len(places) > 1:
            cuts.append(Cut(agent, since, since + rng.choice((0.5, 3, 12, 40, 100, FOR_GOOD)), whole))
    return cuts


def tied_to(plan, agents):
    """Every event that any constraint or link joins to one of theirs, however far round."""
    found = {event for event, each in plan.activity_at.items() if each.agent in agents}
    for _ in plan.events:
        joins = [{each.start, each.end} - {"origin"} for each in plan.ranges()]
        found.update(*(pair for pair in joins if pair & found))
    return found


def story(seed, trace):
    rng = Random(seed)
    plan, places = random_plan(rng), rng.choice(PLACES)
    floor = Floor(plan, places, random_cuts(rng, places), seed=seed)
    is_calm = seed % 2 == 0
    if not is_calm:
        floor.failing = {name for name in plan.activities if rng.random() < 0.1}
        new = {"agent": rng.choice(AGENTS), "takes": [1, 3], "after": rng.choice([*plan.activities])}
        change = {"version": 1, "change": {"add": {"activities": {"new": new}}}}
        floor.script = [(rng.randint(1, 20), lambda run: run.propose(change))]
    kill_at = None if is_calm or rng.random() < 0.5 else rng.randint(1, 25) + 0.6
    on_fault = "skip" if is_calm else rng.choice(("abort", "skip", "continue", "hold"))
    result = floor.play(kill_at, trace=trace, on_fault=on_fault, tolerance=rng.choice((0, 0.1)))
    times = {event: time for event, time in floor.times.items() if event.removesuffix(".end") not in floor.failing}

    for verdict in result.verdicts:
        each = verdict.constraint
        if each.start in times and each.end in times:
            gap = times[each.end] - times[each.start]
            is_met = each.min_ns - SECOND // 10 <= gap <= each.max_ns + SECOND // 10
            assert is_met or verdict.status != "met", each
            assert not is_met or verdict.status != "broken", each
            assert gap >= each.min_ns - SECOND // 10 or each.end in plan.link_to or result.faults or kill_at, each
    if all(cut.until - cut.since < 60 for cut in floor.cuts) and not floor.failing:
        assert not result.faults and times.keys() >= {*plan.events}
        assert not [command for time, command in floor.asked if floor.is_cut(command.agent, time) and not kill_at]
    for each in plan.activities.values():
        is_on = each.start in floor.times and each.end not in floor.times and each.end not in floor.cancelled
        stops = [command for _, command in floor.asked if command.event == each.end]
        assert not is_on or (stops and not result.ok), each.name
    firsts = [command.event for _, command in floor.asked if type(command) is messages.Dispatch and not command.repeat]
    assert len(firsts) == len({*firsts})
    if is_calm:
        undisturbed = Floor(plan, places, seed=seed)
        assert undisturbed.play().ok
        touched = tied_to(
            plan, {agent for agent in AGENTS for cut in floor.cuts if floor.is_cut(agent, cut.since * SECOND)}
        )
        for verdict in result.verdicts:
            if not {verdict.constraint.start, verdict.constraint.end} & touched:
                assert verdict.status == "met", verdict
        for event in {*plan.events} - touched:
            assert times[event] <= undisturbed.times[event], event
    assert replay(trace).difference is None
    assert all(why(trace, event) for event in rng.sample(plan.events, 2))


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_stories(tmp_path, first):
    for seed in range(first, first + 100):
        try:
            story(seed, tmp_path / f"{seed}.jsonl")
        except BaseException as error:
            error.add_note(f"seed {seed}")
            raise
