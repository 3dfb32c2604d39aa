"""The missions in configs/ that are made of jobs, each on a day with its troubles."""

import asyncio

import pytest

import dispatcher
from dispatcher import SECOND, Actions, Dispatcher, compile, records
from tests.jobs.test_runs import rehearsed
from tests.support.plans import CONFIGS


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


def telling(*words):
    return lambda run: run.tell(*words)


@pytest.fixture(scope="module")
def lab():
    return compile(CONFIGS / "elisa.yaml")


def test_the_lab_takes_a_rush_plate_retries_a_pick_and_develops_a_low_plate_again(lab):
    reads = {f"{job}.read": {"value": "fine"} for job in lab.plan.jobs} | {"plate2.read": {"value": "low"}}
    rush = 100, lambda run: run.propose(CONFIGS / "changes/rush-plate.yaml")
    result, (answer,) = rehearsed(lab, rush, scenario=reads | {"plate3.fetch": {"fail": True}}, draw="uniform")
    assert answer.ok and result.ok and {job.state for job in result.jobs.values()} == {"done"}
    assert result.jobs["rush"].end_ns <= (100 + 7200) * SECOND < result.end_ns
    assert {"plate3.fetch@2.end", "plate2.reread.end"} <= result.times.keys() and "plate1.reread" in result.not_taken
    assert {"fast", "slow"} <= {*result.agents.values()}


def test_the_labs_lamp_is_off_after_an_abort(lab):
    result, _ = rehearsed(lab, (3000, telling("cancel")), draw="uniform")
    assert "lamp_off.end" in result.times and not (result.ok or result.owed or result.exceeded)


def test_the_warehouse_keeps_its_promises_through_changes_a_jam_and_an_upgrade(tmp_path):
    plan, options = CONFIGS / "warehouse-shift.yaml", {"trace": tmp_path / "t", "on_fault": "hold", "draw": "uniform"}
    words = (
        (600, lambda run: run.propose(CONFIGS / "changes/urgent-order.yaml")),
        (1500, telling("skip", "near5.pick")),
        (1800, telling("detach")),
    )
    morning, answers = rehearsed(plan, *words, scenario={"near5.pick": {"fail": True}}, **options)
    assert morning.detached and all(answers)
    result, _ = rehearsed(plan, resume=True, **options)
    lost = {name: job.state for name, job in result.jobs.items() if job.state != "done"}
    assert lost == {"near5": "failed", "far12": "skipped"} and "urgent" in result.jobs
    assert not (result.broken or result.exceeded)


def answer(draft_s, objections, approved_after_s):
    """One request to the agent. Gives its result, and the functions that were called."""
    calls, verdicts = [], iter(["objected"] * objections + ["agreed"])

    def simply(name):
        return lambda: calls.append(name)

    async def write(model, sources):
        calls.append(model)
        await asyncio.sleep(draft_s if model == "large" else 1)

    async def request():
        functions = {name: simply(name) for name in ("search", "revise", "publish", "shelve")}
        actions = Actions(functions | {"write": write, "review": lambda: next(verdicts)})
        run = Dispatcher(CONFIGS / "agent.yaml", actions)
        asyncio.get_running_loop().call_later(approved_after_s, run.tell, "confirm", "approve")
        return (await run.run()).ok, " ".join(calls)

    return request()


def test_the_agent_serves_many_requests_at_once_on_virtual_time():
    async def serve():
        return await asyncio.gather(answer(5, 0, 100), answer(99, 1, 100), answer(5, 9, 9999))

    assert dispatcher.testing.run(serve()) == [
        (True, "search large publish"),
        (True, "search large small revise publish"),
        (True, "search large revise revise revise shelve"),
    ]
