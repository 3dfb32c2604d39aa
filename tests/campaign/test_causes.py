"""The judge of `why` catches answers that are wrong, though they name a step that is close by. It passes true ones."""

import re
from unittest.mock import patch

import pytest

from dispatcher.trace.why import Causes, why
from tests.campaign import causes
from tests.campaign.evidence import Evidence
from tests.campaign.story import POOL, Change, Order, Trouble, built
from tests.campaign.written import ACKS, plan, step

ANY_TIME = (0, "inf")
# Both members, or both lifts, come free in the instant in which the last step gets one.
POOLED = plan(
    {"left": step("arm", takes=(1, 5)), "right": step("oven", takes=(1, 5))}
    | {"last": step("arm", takes=(1, 1), start_after=1), "spare": step(POOL, takes=(1, 1), start_after=12)},
    pools={POOL: ["arm", "oven"]},
    holds=[],
)
LIFTS = plan(
    {name: step(takes=(1, 5), uses=["lift"]) for name in ("left", "right")}
    | {"last": step(takes=(1, 1), uses=["lift"], start_after=1)},
    resources={"lift": 2},
)
# The glue must be fresh, so it waits for the heat, which only the press has to follow.
WINDOW = plan(
    {
        "sweep": step(takes=(1, 1)),
        "idle": step(takes=(2, 2)),
        "heat": step("oven", lasts=(9, 9), start_after=3),
        "glue": step(takes=(1, 1)),
        "press": step(takes=(1, 1), after={"glue": (0, 2), "heat": ANY_TIME, "sweep": ANY_TIME}),
    }
)
CHOICE = plan(
    {
        "sweep": step(takes=(1, 1)),
        "probe": step(takes=(1, 5), outcomes=["wet", "dry"]),
        "bake": step(takes=(1, 1), after="sweep", when={"probe": ["wet", "dry"]}),
    }
)
CHANGE = Change(2, {"add": {"activities": {"late": step(None, takes=(1, 1), start_after=20)}}})
DURATIONS = {"left.end": 3, "right.end": 3, "probe.end": 4}


def objections(trial):
    return [*causes.why(Evidence(trial))]


def objections_to_a_lie(trial, event, cause):
    explain = Causes.explain

    def lying(self, asked):
        return explain(self, asked)._replace(cause=cause) if asked == event else explain(self, asked)

    with patch.object(Causes, "explain", lying):
        return objections(trial)


@pytest.mark.parametrize(
    ("steps", "changes", "event", "truth", "lies"),
    [
        pytest.param(POOLED, [], "last.start", "left.end", ["right.end", "origin"], id="another member"),
        pytest.param(POOLED, [CHANGE], "last.start", "left.end", ["right.end", "origin"], id="after a change"),
        pytest.param(LIFTS, [], "last.start", "left.end", ["right.end", "origin"], id="another unit"),
        pytest.param(WINDOW, [], "glue.start", "heat.start", ["sweep.end", "idle.end"], id="a window"),
        pytest.param(CHOICE, [], "bake.start", "probe.end", ["sweep.end", "origin"], id="an outcome"),
    ],
)
def test_a_wrong_cause_is_caught(play, steps, changes, event, truth, lies):
    trial = play(steps, changes=changes, durations=DURATIONS)
    assert why(trial.trace, event)[0].cause == truth
    for lie in lies:
        assert len(objections_to_a_lie(trial, event, lie)) == 1, lie


def test_the_fault_of_another_member_is_caught(play):
    orders = [Order("confirm", 6, "left"), Order("confirm", 6, "right")]
    mishaps = {"left.end": "fail", "right.end": "fail"}
    trial = play(POOLED, mishaps=mishaps, orders=orders, on_fault="hold")
    assert "waited for a decision on the failure of left" in why(trial.trace, "last.start")[0].lines[1]
    assert len(objections_to_a_lie(trial, "last.start", "right.end")) == 1


def test_a_constraint_that_did_not_bind_is_caught(play):
    trial, passed = play(WINDOW), set()
    truth = trial.trace.read_text()
    line = next(each for each in truth.splitlines() if '"dispatched"' in each and '"glue.start"' in each)
    for bound in range(2 * len(built(WINDOW).constraints)):
        trial.trace.write_text(truth.replace(line, re.sub(r'"bound":\d+', f'"bound":{bound}', line)))
        if not objections(trial):
            passed.add(why(trial.trace, "glue.start")[0].lines[1].partition("this: ")[2])
    assert passed == {
        "heat.end must come at least 9 s after heat.start.",
        "press.start must come no sooner than heat.end.",
        "press.start must come within 2 s after glue.end.",
    }


def test_after_a_new_proof_a_window_names_the_step_at_its_other_end(play):
    chain = why(play(WINDOW, changes=[CHANGE._replace(at=4)]).trace, "glue.start")
    assert "by what was known of press.start when the rest of the plan was proved again" in chain[0].lines[1]
    assert [each.event for each in chain[1:]] == ["origin"]


OWED = plan(
    {"dose": step(takes=(4, 7)), "close": step("oven", takes=(4, 12), after="dose", always=True)},
    arm=ACKS | {"stops_in": 3},
    oven=ACKS,
    jitter=1,
)


def test_a_start_that_nothing_has_answered_may_be_arriving_only_as_the_run_comes_back(play):
    troubles = (
        Trouble("drop commands", 0.004, 7, "arm"),
        Trouble("kill", 1.809, 1.5, acts=2, cuts_power=True),
        Trouble("detach", 4.5, 15, acts=2),
    )
    trial = play(OWED, *troubles, orders=[Order("cancel", 0.0015)], greeting=None, seed=40953)
    assert "as soon as dose.start had surely happened" in why(trial.trace, "close.start")[0].lines[1]


def test_an_owed_step_waits_for_a_stop_until_that_is_given_up(play):
    trial = play(OWED, Trouble("away", 2, 70, "arm"), orders=[Order("cancel", 3)])
    first = why(trial.trace, "close.start")[0]
    assert re.fullmatch("It waited for dose to stop until .*, when the run gave up on its cancel.", first.lines[1])
    assert first.cause == "dose.end"


def test_a_step_that_a_new_order_let_go_first_is_not_explained_by_the_one_that_it_overtook(play):
    steps = {"first": step(takes=(1, 1), start_after=5, end_by=7, uses=["lift"])}
    steps |= {"second": step("oven", takes=(9, 9), uses=["lift"])}
    changes = [Change(2, {"set": {"first": {"start_after": 20, "end_by": 40}, "second": {"end_by": 15}}})]
    trial = play(plan(steps, resources={"lift": 1}), Trouble("pause", 1, 3), changes=changes)
    assert [each.event for each in why(trial.trace, "second.start")] == ["second.start", "origin"]


def test_an_optional_step_is_not_its_own_cause(play):
    trial = play(plan({"dust": step(takes=(1, 1), optional=True)}), lateness=0.025, seed=0)
    assert [each.event for each in why(trial.trace, "dust.start")] == ["dust.start", "origin"]


def test_a_constraint_that_only_ties_another_command_to_this_one_is_not_given_as_the_reason(play):
    trial = play(WINDOW)
    line = next(
        each
        for each in trial.trace.read_text().splitlines()
        if '"dispatched"' in each and '"event":"heat.start"' in each
    )
    trial.trace.write_text(trial.trace.read_text().replace(line, re.sub(r'"bound":\d+', '"bound":0', line)))
    assert why(trial.trace, "heat.start")[0].lines[1] == "It was due at 3 s, 3 s after the origin."


def test_a_report_ends_the_wait_of_a_step_that_only_has_to_end_after_it(play):
    steps = {"probe": step(takes=(1, 9)), "bake": step("oven", takes=(4, 7))}
    trial = play(plan(steps, ("probe.end", "bake.end", 0, None)), durations={"probe.end": 2})
    assert why(trial.trace, "bake.start")[0].cause == "probe.end"
