"""What a change or an order must not get round, however it is put and however old the run is."""

import asyncio
from functools import partial

import pytest

from dispatcher import SECOND, Actions, Dispatcher, VirtualClock, testing
from sim import Simulator

GO = {"takes": [0, "inf"], "manual": "GO?"}
WORK = {"takes": [10, 20]}


def played(plan, script, scenario=None, **options):
    """Each line of the script is a time and a change, or the words of an order. Gives the answers and the result."""
    clock, answers = VirtualClock(), []
    world = Simulator(scenario=scenario, open_ended=True)
    run = Dispatcher({"version": 1, **plan}, world, clock=clock, tolerance=0, **options)

    def say(what):
        if what == "status":
            answers.append(run.status())
        else:
            asked = run.propose(what) if isinstance(what, dict) else run.tell(*what.split())
            asked.add_done_callback(lambda answer: answers.append(answer.result()))

    for seconds, what in script:
        clock.call_at(seconds * SECOND, partial(say, what))
    return answers, run.rehearse()


def added(**steps):
    return {"add": {"activities": steps}}


@pytest.mark.parametrize("others", [0, 130])
@pytest.mark.parametrize(("step", "ending"), [(GO, "fail x"), (WORK, "fail x"), (WORK, {"drop": ["x"]})])
def test_nothing_is_added_after_a_step_that_was_given_up(step, ending, others):
    between = [(100 + 3 * number, added(**{f"s{number}": {"takes": 1}})) for number in range(others)]
    script = [(1, ending), *between, (600, added(drill=WORK | {"after": "x"}))]
    answers, result = played(
        {"activities": {"x": step}}, script, {"x.end": {"duration": 15}}, stay_open=True, on_fault="skip"
    )
    assert "'x' was skipped or cancelled" in answers[-1].reason and "drill.start" not in result.times


def test_a_step_is_not_set_free_of_a_no_go():
    plan = {"activities": {"go": GO, "other": WORK, "drill": WORK | {"after": "go"}}}
    script = [(1, "fail go"), (2, {"set": {"drill": {"after": "other"}}}), (3, {"set": {"drill": {"takes": 5}}})]
    answers, result = played(plan, script, {"go.end": {"duration": 15}}, on_fault="hold")
    assert "was a NO GO" in answers[1].reason and answers[2].ok and "drill.start" not in result.times


@pytest.mark.parametrize(
    "change",
    [
        {"set": {"a": {"uses": "lift"}}},
        {"set": {"a": {"uses": None}}},
        {"version": 1, "resources": {"arm": 1, "lift": 1}, "activities": {"a": WORK, "b": WORK | {"uses": "arm"}}},
    ],
)
@pytest.mark.parametrize("holds", [False, True])
def test_a_unit_is_not_taken_from_its_user(change, holds):
    steps = {"a": WORK | {"uses": "arm"}, "b": WORK | {"uses": "arm", "start_after": 1}}
    plan = {"resources": {"arm": 1, "lift": 1}, "activities": steps}
    if holds and "version" in change:
        plan |= {"activities": steps | {"a": WORK}, "holds": [{"resource": "arm", "from": "a", "to": "a"}]}
    (answer,), result = played(plan, [(3, change)])
    assert "'a' has a unit of 'arm'" in answer.reason
    assert result.times["b.start"].earliest_ns >= result.times["a.end"].latest_ns


def test_a_deadline_that_was_missed_is_refused():
    plan = {"activities": {"a": WORK, "z": {"takes": 40}}}
    answers, _ = played(plan, [(25, {"set": {"a": {"end_by": 3}}}), (26, {"set": {"a": {"end_by": 30}}})])
    assert "'a.end' has happened already, and later than 3 s" in answers[0].reason and answers[1].ok


def test_an_outer_step_is_retried_with_the_step_that_failed_inside_it():
    laser = WORK | {"during": "cool", "retry": 1, "repeatable": True}
    _, result = played({"activities": {"cool": {"lasts": [5, 60], "retry": 1}, "laser": laser}}, [(3, "fail cool")])
    times = {event: span.earliest_ns for event, span in result.times.items()}
    assert result.ok and times["cool@2.start"] <= times["laser@2.start"] < times["laser@2.end"] <= times["cool@2.end"]


def test_an_outer_step_may_end_as_soon_as_its_inner_is_settled():
    plan = {"activities": {"cool": {"lasts": [5, 300]}, "c": {"takes": [0, 1], "during": "cool"}}}
    (status,), result = played(plan, [(6, "status")], {"c.end": {"duration": 10}}, on_fault="hold")
    assert status.finish_ns[0] <= result.end_ns == 10 * SECOND


@pytest.mark.parametrize(("seconds", "confirmed_at"), [(10, 3), (1000, 25)], ids=["it raises", "it never returns"])
def test_a_confirmation_that_its_function_belies_leaves_the_run_in_doubt(seconds, confirmed_at):
    async def a():
        await asyncio.sleep(seconds)
        raise OSError("jammed")

    async def main():
        plan = {
            "version": 1,
            "activities": {"a": WORK | {"uses": "arm"}, "b": WORK | {"uses": "arm", "start_after": 1}},
        }
        run = Dispatcher(plan, Actions({"a": a, "b": partial(asyncio.sleep, 15)}), on_fault="hold")
        asyncio.get_running_loop().call_later(confirmed_at, run.tell, "confirm", "a")
        return await run.run()

    result = testing.run(main())
    assert not result.ok and result.capacities[0].status != "met"
