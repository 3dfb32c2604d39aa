"""Each answer to a change, against a brute-force solution of the game from the same state."""

from collections import Counter
from copy import deepcopy
from random import Random

import pytest

from dispatcher import SECOND, Dispatcher, check, records
from sim import Simulator
from tests.changes.stepping import LimitedClock
from tests.support import game
from tests.support.plans import Seen
from tests.support.strategies import as_plan, random_plan

ONE_LINK = {
    "events": ["next"],
    "contingent": [{"from": "origin", "to": "done", "min": 0, "max": 6, "delay": [0, 2]}],
}


@pytest.mark.parametrize(
    ("now", "reports", "bounds", "verdict"),
    [
        (4, {}, {"from": "origin", "to": "next", "max": 4}, True),
        (4, {}, {"from": "origin", "to": "next", "max": 3}, False),
        (5, {}, {"from": "origin", "to": "done", "min": 3}, True),  # by the silence
        (5, {}, {"from": "origin", "to": "done", "min": 4}, False),
        (5, {"done": 3}, {"from": "done", "to": "next", "max": 4}, True),  # it ended at 1 to 3
        (5, {"done": 3}, {"from": "done", "to": "next", "max": 3}, False),
        (5, {"done": 3}, {"from": "origin", "to": "done", "max": 0}, True),  # both are past
    ],
)
def test_the_judge_on_states_with_a_known_answer(now, reports, bounds, verdict):
    state = game.State(now, {}, reports, {}, frozenset({"origin", *reports}))
    assert game.controllable(ONE_LINK | {"constraints": [bounds]}, state=state) is verdict


def whole_number_world(plan, rng):
    scenario = {event: {"jitter": rng.randint(0, plan["jitter"])} for event in plan["events"]}
    for link in plan["contingent"]:
        delay = "inf" if link["delay"] == "never" else link["delay"]
        if isinstance(delay, list):
            delay = rng.choice((delay[0], delay[0] + 1, delay[1]))
        scenario[link["to"]] = {"duration": rng.randint(link["min"], link["max"]), "delay": delay}
    return Simulator(scenario=scenario)


def state_of(plan, seen, now):
    sent = {each.event: each.t_ns // SECOND for each in seen.of(records.Dispatched)}
    heard = seen.of(records.Reported)
    reports = {each.event: each.t_ns // SECOND for each in heard}
    stamps = {each.event: each.at_ns // SECOND for each in heard if each.at_ns is not None}
    return game.State(now, sent, reports, stamps, frozenset({"origin", *sent, *reports}))


def surely_over(plan, state):
    """The state, with those events counted as past that are unreported but must have happened."""
    latest = {"origin": 0} | {event: time + plan["jitter"] for event, time in state.sent.items()}
    for link in plan["contingent"]:
        if link["from"] in latest:
            latest[link["to"]] = min(latest[link["from"]] + link["max"], state.reports.get(link["to"], game.FOREVER))
    return state._replace(past=state.past | {event for event, time in latest.items() if time <= state.now})


def changed(plan, state, rng):
    """Another whole plan, whose last constraint is loose and is there to be tightened."""
    plan = deepcopy(plan)
    if rng.random() < 0.3:
        del plan["constraints"][rng.randrange(len(plan["constraints"]))]
    if rng.random() < 0.4:
        plan["events"].append("new")
        if rng.random() < 0.5 and len(plan["contingent"]) < 3:
            delay = rng.choice((0, 1, [0, 1], "never"))
            plan["contingent"].append({"from": "new", "to": "newer", "min": 1, "max": 3, "delay": delay})
    link = rng.choice(plan["contingent"])
    if rng.random() < 0.3 and link["to"] not in surely_over(plan, state).past:
        link["max"] = max(link["min"], link["max"] + rng.choice((-1, 1, 2)))
    events = ["origin", *plan["events"], *(link["to"] for link in plan["contingent"])]
    first = rng.choice(events)
    second = rng.choice([event for event in events if event not in state.past] or events)
    if rng.random() < 0.6:  # a window, whose width is what the dispatcher's knowledge must fit
        least = rng.randint(-2, 4)
        plan["constraints"].append({"from": first, "to": second, "min": least, "max": least + 16})
    else:
        first, second = rng.sample((first, second), 2)
        plan["constraints"].append({"from": first, "to": second, "max": 16})
    return plan


def compare(seed, cautious):
    """Halves its way to the edge with dry runs, at one moment of one run. Returns the count of each answer."""
    rng = Random(seed)
    while not check(as_plan(plan := random_plan(rng, cautious))):
        pass
    seen = Seen()
    clock = LimitedClock()
    run = Dispatcher(as_plan(plan), whole_number_world(plan, rng), clock=clock, tolerance=0, observer=seen)
    answers = Counter()

    def is_accepted(proposal, state):
        certain = game.controllable(proposal, state=state)
        answer = run.propose(proposal, dry_run=True).result(0)
        assert not answer.problems, (seed, answer.problems)
        if answer.ok and not certain:
            assert game.controllable(proposal, state=surely_over(proposal, state)), (seed, state, proposal)
        elif not cautious:
            assert answer.ok == certain, (seed, answer.reason, state, proposal)
        answers[answer.ok] += 1
        return answer.ok

    def find_the_edge():
        state = state_of(plan, seen, clock.now_ns() // SECOND)
        proposal = changed(plan, state, rng)
        bounds = proposal["constraints"][-1]
        too_tight = bounds["max"] - 32
        loose = bounds["max"]
        while loose - too_tight > 1:
            bounds["max"] = (loose + too_tight) // 2
            try:
                accepted = is_accepted(proposal, state)
            except game.Impossible:  # a link has already run for longer than its new max
                return
            if accepted:
                loose = bounds["max"]
            else:
                too_tight = bounds["max"]

    for moment in rng.sample(range(8), 3):
        clock.call_at(moment * SECOND, find_the_edge)
    assert run.rehearse().ok, seed
    return answers


@pytest.mark.parametrize("cautious", [False, True], ids=["exact", "with jitter and confirmed links"])
def test_answers_agree_with_the_game_on_both_sides_of_the_edge(cautious):
    answers = sum((compare(seed, cautious) for seed in range(60)), Counter())
    assert min(answers[True], answers[False]) >= 100
