"""`python -m benchmarks branching` plays more of these."""

from collections import Counter

import pytest

from dispatcher import check
from tests.branches.game import controllable
from tests.branches.tiny_plans import FAMILIES, built, one_choice, two_choices, verdicts


@pytest.mark.parametrize("family", FAMILIES)
def test_no_yes_is_wrong(family):
    counts = Counter(verdicts(family, seed) for seed in range(60 if family is two_choices else 200))
    assert counts[False, True] == 0
    assert counts[False, False] > 10 and counts[True, True] > 10 * counts[True, False]
    assert family is not one_choice or counts[True, False] == 0


def test_a_step_before_the_result_cannot_have_a_time_for_each_outcome():
    def steps(*outcomes):
        branches = {"x": (0, 1), "y": (4, 5)}
        found = {"side": {"takes": (0, 0)}, "p": {"takes": (6, 6), "outcomes": ["x", "y"]}}
        for outcome in outcomes:
            gap = tuple(6 + each for each in branches[outcome])
            found[outcome] = {
                "takes": (1, 1),
                "when": {"p": [outcome]},
                "after": {"p": (0, 0)},
                "starts": {"side": gap},
            }
        return found

    assert [(controllable(each), bool(check(built(each)))) for each in (steps("x"), steps("y"), steps("x", "y"))] == [
        (True, True),
        (True, True),
        (False, False),
    ]
