"""The compiler's verdicts against a brute-force solution of the game."""

from collections import Counter
from random import Random

import pytest
from hypothesis import given, settings

from dispatcher.compiler.compile import check
from dispatcher.model.variations import with_fixed_delays
from tests.support import game
from tests.support.strategies import as_plan, edge_pairs, random_plan, tiny_plans


@pytest.mark.parametrize(
    ("link", "slack", "verdict"),
    [
        ({"delay": 0}, 0, True),
        ({"delay": 2}, 1, False),
        ({"delay": 2}, 2, True),
        ({"delay": "never"}, 5, False),
        ({"delay": "never"}, 6, True),
        ({"delay": [1, 3]}, 2, False),
        ({"delay": [1, 3]}, 3, True),
        ({"delay": 7}, 6, True),
        ({"delay": 7, "confirmed": True}, 6, False),
    ],
)
def test_the_judge_on_games_with_a_known_answer(link, slack, verdict):
    plan = {
        "events": ["next"],
        "contingent": [{"from": "origin", "to": "done", "min": 0, "max": 6, **link}],
        "constraints": [{"from": "done", "to": "next", "min": 0, "max": slack}],
    }
    assert game.controllable(plan) is verdict


def test_the_generator_mixes_verdicts():
    verdicts = Counter(check(as_plan(random_plan(Random(seed)))) for seed in range(300))
    assert min(verdicts[True], verdicts[False]) >= 100


@settings(max_examples=600)
@given(tiny_plans())
def test_verdicts_are_exact_in_the_papers_model(plan):
    assert check(as_plan(plan)) == game.controllable(plan)


@settings(max_examples=300)
@given(edge_pairs())
def test_verdicts_are_exact_on_both_sides_of_the_edge(pair):
    assert [game.controllable(plan) for plan in pair] == [True, False]


@settings(max_examples=200)
@given(edge_pairs(cautious=True))
def test_controllable_is_certain_with_jitter_and_confirmed_links(pair):
    assert game.controllable(pair[0])


@settings(max_examples=300)
@given(tiny_plans())
def test_delays_of_never_give_strong_controllability(plan):
    assert check(with_fixed_delays(as_plan(plan), "never")) == game.controllable(plan, blind=True)
