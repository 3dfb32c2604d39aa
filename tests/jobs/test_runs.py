"""Jobs that come, go and fail during a run."""

from functools import partial

import pytest

from dispatcher import SECOND, Dispatcher, VirtualClock, audit, compile, records, replay, why
from sim import Simulator
from tests.support.plans import CONFIGS

ORDER = {
    "activities": {
        "pick": {"agent": "fleet", "takes": [10, 20]},
        "drop": {"agent": "fleet", "takes": [5, 10], "after": "pick"},
    },
    "holds": [{"resource": "fleet", "from": "pick", "to": "drop"}],
}
SHIFT = {"version": 1, "pools": {"fleet": ["red", "blue"]}, "recipes": {"order": ORDER}}


def orders(**jobs):
    return {name: {"recipe": "order"} | keys for name, keys in jobs.items()}


def rehearsed(plan, *words, scenario=None, draw="max", **options):
    """Each word is a time, and a function of the run. Gives the result and their answers."""
    clock, answers = VirtualClock(), []
    run = Dispatcher(plan, Simulator(0, scenario, draw), clock=clock, **options)
    for seconds, word in words:
        clock.call_at(round(seconds * SECOND), partial(lambda word: answers.append(word(run)), word))
    result = run.rehearse()
    return result, [each.result(0) if hasattr(each, "result") else each for each in answers]


def adding(**jobs):
    return lambda run: run.propose({"add": {"jobs": orders(**jobs)}})


def test_a_rush_job_goes_first_and_one_that_cannot_be_promised_is_told_what_can():
    words = (5, adding(rush={"end_by": 40})), (5, adding(rush={"end_by": 59.8})), (5, adding(rush={"end_by": 60}))
    result, (refused, close, taken) = rehearsed(SHIFT | {"jobs": orders(o={"count": 6})}, *words)
    assert (refused.earliest_ns, refused.as_json()["earliest"], close.ok, taken.ok) == (60 * SECOND, 60, False, True)
    assert result.ok and result.jobs["rush"] == ("done", 60 * SECOND)


def test_no_later_job_breaks_a_promise():
    plan = SHIFT | {"jobs": orders(a={"count": 2}, b={"count": 2, "end_by": 60, "start_after": 1})}
    result, (answer,) = rehearsed(plan, (5, adding(rush={"end_by": 65})))
    assert result.ok and (answer.ok, answer.earliest_ns) == (False, 90 * SECOND)


def test_set_and_drop_take_jobs():
    words = (
        (1, lambda run: run.propose({"drop": ["o3"], "set": {"o6": {"end_by": 60}, "o4": {"after": "o5"}}})),
        (2, Dispatcher.status),
    )
    result, (answer, status) = rehearsed(SHIFT | {"jobs": orders(o={"count": 6})}, *words)
    assert answer.ok and result.ok and "o3.pick" not in result.agents
    assert result.jobs["o6"].end_ns == status.jobs["o6"].end_ns == 60 * SECOND
    assert result.jobs["o4"].end_ns > result.jobs["o5"].end_ns and status.jobs["o1"].state == "running"


def test_a_member_that_is_done_early_takes_over_work():
    quick = {f"o{n}.{step}": {"duration": least} for n in (1, 3, 5) for step, least in (("pick", 10), ("drop", 5))}
    result, _ = rehearsed(SHIFT | {"jobs": orders(o={"count": 6})}, scenario=quick)
    assert result.ok and result.end_ns <= 75 * SECOND


def test_a_withdrawn_member_finishes_its_job_and_gets_no_other(tmp_path):
    words = [
        (at, partial(lambda verb, name, run: run.tell(verb, name), *told))
        for at, *told in (
            (5, "withdraw", "red"),
            (6, "withdraw", "blue"),
            (7, "withdraw", "redd"),
            (70, "restore", "red"),
        )
    ]
    result, answers = rehearsed(SHIFT | {"jobs": orders(o={"count": 7})}, *words, trace=tmp_path / "t")
    assert [each.ok for each in answers] == [True, False, False, True] and "did you mean 'red'" in answers[2].reason
    picks = (step for step, agent in result.agents.items() if agent == "red" and step.endswith("pick"))
    assert sorted(result.times[f"{step}.start"].earliest_ns / SECOND for step in picks)[:2] == [0, 70]
    assert result.ok and replay(tmp_path / "t").difference is None and audit(tmp_path / "t").agents == result.agents


def test_a_job_that_has_left_memory_is_still_known():
    follower = adding(last={"after": ["o1", "o"]})
    words = (1200, adding(first={})), (1201, follower), (1202, adding(o1={})), (1203, Dispatcher.status)
    result, (_, followed, again, status) = rehearsed(SHIFT | {"jobs": orders(o={"count": 90})}, *words)
    assert result.ok and followed.ok and not again.ok and status.jobs["o1"] == ("done", 30 * SECOND)


def test_a_whole_new_plan_leaves_begun_steps_with_their_members():
    plan = SHIFT | {"jobs": orders(o={"count": 4})}
    result, (answer,) = rehearsed(plan, (35, lambda run: run.propose(plan | {"jobs": orders(o={"count": 6})})))
    assert answer.ok and result.ok and result.end_ns == 90 * SECOND


@pytest.fixture(scope="module")
def cell():
    return compile(CONFIGS / "cell.yaml")


@pytest.mark.parametrize("step", ["small_a1.glue", "small_a2.join", "large_a2.load", "small_a3.unload"])
def test_a_jammed_arm_spoils_no_part_that_the_other_could_have_saved(cell, step):
    """With one arm left, the parts in the oven can all be taken out in time. Only its own part is lost."""
    seen, good = [], {name: {"value": "good"} for name in cell.plan.activities if name.endswith("check")}
    result, _ = rehearsed(
        cell, scenario=good | {step: {"duration": 900}}, draw="uniform", on_fault="hold", observer=seen.append
    )
    spoilt = {each.constraint.end.partition(".")[0] for each in result.broken}
    assert spoilt <= {step.partition(".")[0]} and not result.exceeded
    assert any(isinstance(each, records.Fault) for each in seen) and {job.state for job in result.jobs.values()} == {
        "done"
    }


def test_why_takes_a_job_and_names_the_member(tmp_path):
    result, _ = rehearsed(SHIFT | {"jobs": orders(o={"count": 3})}, trace=tmp_path / "t")
    chain = why(tmp_path / "t", "o3")
    assert [each.event for each in chain[:5]] == [
        *(f"o3.{step}.{side}" for step in ("drop", "pick") for side in ("end", "start")),
        "o1.drop.end",
    ]
    assert f"It went to {result.agents['o1.drop']}, of the members red, blue." in chain[3].lines
