import pytest

from dispatcher.formats.builder import PlanBuilder
from dispatcher.model.parts import Delay
from dispatcher.model.times import INFINITY
from dispatcher.model.times import SECOND as S
from dispatcher.model.variations import with_default_delay, with_fixed_delays, with_jitter


@pytest.mark.parametrize(
    ("approximation", "delays"),
    [
        ("min", [2 * S, S]),
        ("mean", [3 * S, INFINITY]),
        ("max", [4 * S, INFINITY]),
        ("zero", [0, 0]),
        ("never", [INFINITY, INFINITY]),
    ],
)
def test_fixed_delays(approximation, delays):
    builder = PlanBuilder().link("a", "b", 1, 9, delay=(2, 4), confirmed=True).link("a", "c", 1, 9, delay=(1, "inf"))
    links = with_fixed_delays(builder.build(), approximation).links
    assert [link.delay for link in links] == [Delay(each, each) for each in delays]


def test_a_default_delay_leaves_a_stated_zero_alone():
    plan = PlanBuilder().link("a", "b", 1, 9).link("a", "c", 1, 9, delay=0).build()
    assert [link.delay for link in with_default_delay(plan, Delay(1, 2)).links] == [Delay(1, 2), Delay()]


def test_another_jitter_gives_the_plan_that_the_file_would():
    def plan(jitter):
        builder = PlanBuilder(jitter=jitter).activity("a", lasts=9).activity("b", lasts=9, jitter=2)
        return builder.activity("c", lasts=(8, 10)).build()

    assert with_jitter(plan(1), 3 * S) == plan(3)
