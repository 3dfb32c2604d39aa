"""Jobs that come, go and fail during a run."""

from functools import partial

import pytest

from dispatcher import SECOND, Dispatcher, VirtualClock, audit, replay, why
from sim import Simulator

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


@pytest.mark.parametrize(("step", "members"), [("pick", ["red", "red"]), ("drop", ["blue", "blue"])])
def test_a_retry_leaves_a_withdrawn_member_unless_that_has_begun_the_hold(step, members):
    words = (35, lambda run: run.tell("withdraw", "blue")), (36, lambda run: run.tell("retry", f"o.{step}"))
    plan = SHIFT | {"jobs": orders(o={})}
    jam = {f"o.{step}": {"duration": 10, "fail": "jammed"}}
    result, answers = rehearsed(plan, *words, scenario=jam, on_fault="hold")
    assert all(answers) and result.ok and [result.agents["o.pick"], result.agents["o.drop"]] == members


def test_a_retry_that_moves_has_its_new_member_only_from_its_own_start():
    plan = SHIFT | {"jobs": orders(o={"count": 2})}
    plan["recipes"] = {
        "order": ORDER | {"activities": ORDER["activities"] | {"pick": ORDER["activities"]["pick"] | {"retry": 1}}}
    }
    member = rehearsed(plan)[0].agents["o1.pick"]
    jam = {"o1.pick": {"duration": 10, "fail": "jammed"}}
    result, _ = rehearsed(plan, (3, lambda run: run.tell("withdraw", member)), scenario=jam)
    assert result.ok and result.times["o1.pick@2.start"].earliest_ns == 30 * SECOND


def test_a_fault_does_not_keep_the_member_of_a_follower_that_had_gone_already():
    steps = {"p": {"agent": "red", "takes": 10, "delay": [0, 5]}, "q": {"agent": "blue", "takes": 5, "after": "p"}}
    plan = SHIFT | {"activities": steps | {"other": {"agent": "blue", "takes": 5, "start_after": 12}}}
    jam = {"p": {"duration": 10, "delay": 4, "fail": "jammed"}}
    result, _ = rehearsed(plan, (500, lambda run: run.tell("skip", "p")), scenario=jam, on_fault="hold")
    assert [result.times[f"{name}.start"].earliest_ns / SECOND for name in ("q", "other")] == [10, 15]


def test_behind_a_long_backlog_a_job_goes_last_unless_its_deadline_needs_more():
    words = (1, adding(more={})), (2, adding(rush={"end_by": 60})), (3, Dispatcher.status), (4, Dispatcher.cancel)
    _, (more, rush, status, _) = rehearsed(SHIFT | {"jobs": orders(o={"count": 250})}, *words)
    assert more.ok and rush.ok and status.jobs["rush"].end_ns == 60 * SECOND
    assert status.jobs["more"].end_ns == status.finish_ns[1] == 126 * 30 * SECOND


def test_a_job_that_was_not_taken_cannot_be_followed():
    plan = SHIFT | {"activities": {"g": {"takes": 1, "outcomes": ["a", "b"]}, "z": {"takes": 50}}}
    plan["jobs"] = orders(o={"when": {"g": "b"}})
    _, (answer,) = rehearsed(plan, (5, adding(n={"after": "o"})), scenario={"g": {"value": "a"}})
    assert "'o' was skipped or cancelled, or not taken" in answer.reason


def test_a_job_that_has_left_memory_is_still_known():
    follower = adding(last={"after": ["o1", "o"]})
    words = (1200, adding(first={})), (1201, follower), (1202, adding(o1={})), (1203, Dispatcher.status)
    result, (_, followed, again, status) = rehearsed(SHIFT | {"jobs": orders(o={"count": 90})}, *words)
    assert result.ok and followed.ok and not again.ok and status.jobs["o1"] == ("done", 30 * SECOND)


def test_a_whole_new_plan_leaves_begun_steps_with_their_members():
    plan = SHIFT | {"jobs": orders(o={"count": 4})}
    result, (answer,) = rehearsed(plan, (35, lambda run: run.propose(plan | {"jobs": orders(o={"count": 6})})))
    assert answer.ok and result.ok and result.end_ns == 90 * SECOND


def test_why_takes_a_job_and_names_the_member(tmp_path):
    result, _ = rehearsed(SHIFT | {"jobs": orders(o={"count": 3})}, trace=tmp_path / "t")
    chain = why(tmp_path / "t", "o3")
    assert [each.event for each in chain[:5]] == [
        *(f"o3.{step}.{side}" for step in ("drop", "pick") for side in ("end", "start")),
        "o1.drop.end",
    ]
    assert f"It went to {result.agents['o1.drop']}, of the members red, blue." in chain[3].lines


def test_a_run_resumes_from_its_own_plan_whichever_members_it_chose(tmp_path):
    steps = {"weigh": {"agent": "scale", "takes": 1}, "tow": {"takes": {"red": 9, "blue": 8}}}
    plan = SHIFT | {"jobs": orders(o={"count": 4}), "activities": steps}
    rehearsed(plan, (5, lambda run: run.tell("withdraw", "red")), trace=tmp_path / "t")
    lines = (tmp_path / "t").read_text().splitlines(keepends=True)
    (tmp_path / "t").write_text("".join(lines[: len(lines) // 2]))
    result, _ = rehearsed(plan, trace=tmp_path / "t", resume=True)
    assert {job.state for job in result.jobs.values()} == {"done"} and not result.exceeded
    assert [*result.agents.values()].count("red") <= 2


OWN_BOUNDS = {"x": {"agent": "fleet", "takes": 5, "after": "gate", "start_after": 10, "end_by": 100}}


@pytest.mark.parametrize("keys", [{"after": "other"}, {"after": None}, {"start_after": 5}, {"end_by": 500}])
def test_what_is_set_of_a_job_leaves_the_bounds_of_its_recipe(keys):
    plan = SHIFT | {"recipes": {"order": {"activities": OWN_BOUNDS}}, "jobs": orders(o={"end_by": 60})}
    plan["activities"] = {"gate": {"takes": 50}, "other": {"takes": 5}}
    result, (answer,) = rehearsed(plan, (1, lambda run: run.propose({"set": {"o": keys}})))
    deadlines = {each.constraint.max_ns / SECOND for each in result.met if each.constraint.end == "o.x.end"}
    assert answer.ok and result.times["o.x.start"].earliest_ns == 50 * SECOND
    assert deadlines == {100, keys.get("end_by", 60)}


@pytest.mark.parametrize("own", [{"when": {"gate": "done"}}, {"always": True}])
def test_what_is_set_of_a_job_takes_no_condition_from_its_recipe(own):
    plan = SHIFT | {"recipes": {"order": {"activities": {"x": OWN_BOUNDS["x"] | own}}}, "jobs": orders(o={})}
    plan["activities"] = {"gate": {"takes": 50}}
    _, (answer,) = rehearsed(plan, (1, lambda run: run.propose({"set": {"o": dict.fromkeys(own)}})))
    assert not answer.ok and "may be its recipe's" in answer.reason


def test_the_earliest_of_a_batch_is_an_end_by_that_can_be_written():
    words = [(0, adding(g={"count": 2, "every": 100, "end_by": end_by})) for end_by in (7, 29.8, 30)]
    _, (refused, close, taken) = rehearsed(SHIFT | {"jobs": orders(o={})}, *words)
    assert (refused.earliest_ns, close.ok, taken.ok) == (30 * SECOND, False, True)


@pytest.mark.parametrize(("end_by", "state"), [(100, "done"), (20, "not taken")])
def test_an_optional_job_can_hold_a_member(end_by, state):
    result, _ = rehearsed(SHIFT | {"jobs": orders(o={"optional": True, "end_by": end_by}, p={})})
    assert result.ok and result.jobs["o"].state == state


@pytest.mark.parametrize(
    ("add", "words"),
    [({"pools": {"fleet": ["red"]}}, "'withdraw' takes"), ({"activities": {"o": {"takes": 1}}}, "name of a job")],
)
def test_a_change_cannot_take_a_member_or_a_jobs_name(add, words):
    _, (answer,) = rehearsed(SHIFT | {"jobs": orders(o={})}, (1, lambda run: run.propose({"add": add})))
    assert words in answer.reason
