"""Changes, skips, holds, retries and results, on virtual time against scripted robots."""

import asyncio

import pytest

from dispatcher import INFINITY, SECOND, Actions, Dispatcher, PlanBuilder, VirtualClock, audit, records, replay
from dispatcher.trace.why import Causes, Inquiry
from tests.support.worlds import fail, observe, play


def amend(answers, change, **options):
    return lambda port: answers.append(port.propose(change, **options).result(0))


def tell(answers, *words):
    return lambda port: answers.append(port.tell(*words, by="ada").result(0))


@pytest.fixture
def traced(tmp_path):
    """Plays a script, and checks that the trace says the same."""

    def run(plan, *script, **options):
        result, world, seen = play(plan, *script, trace=tmp_path / "t", **options)
        assert replay(tmp_path / "t").difference is None and audit(tmp_path / "t") == result
        causes = Causes(Inquiry(tmp_path / "t"))
        for event in {*plan.events, *seen.dispatched()}:
            assert list(causes.back_from(event))
        return result, world, seen

    return run


def job(**pick):
    builder = (
        PlanBuilder().activity("pick", takes=(5, 10), **pick).activity("put", takes=(5, 10), after="pick", end_by=60)
    )
    return builder.activity("other", lasts=(30, 40)).build()


def test_a_change_is_accepted_or_refused_whole(traced):
    answers = []
    too_much = {"add": {"activities": {"wipe": {"takes": (5, 20), "after": "put", "end_by": "now + 30"}}}}
    enough = {"add": {"activities": {"wipe": {"takes": (5, 20), "after": "put", "end_by": "now + 38"}}}}
    script = (2, amend(answers, too_much)), (2, amend(answers, enough)), (10, observe("pick.end"))
    result, _, seen = traced(job(), *script, (20, observe("put.end")), (40, observe("wipe.end")), tolerance=0)
    assert [(each.ok, each.revision) for each in answers] == [(False, 0), (True, 1)]
    assert answers[0].conflict.shortfall_ns == 8 * SECOND and "wipe.end must come by 32 s" in answers[0].reason
    assert result.ok and seen.dispatched()["wipe.start"] == 20 and len(result.met) == 5


def test_only_a_drop_stops_a_running_step(traced):
    answers, without = [], PlanBuilder().activity("other", lasts=(30, 40)).build()
    script = (1, amend(answers, without)), (2, amend(answers, {"drop": ["pick"]})), (9, observe("put.end"))
    result, world, seen = traced(job(), *script)
    assert [each.ok for each in answers] == [False, True] and "Only 'drop'" in answers[0].reason
    assert result.ok and world.events("cancel") == ["pick.end"] and seen.dispatched()["put.start"] == 2


@pytest.mark.parametrize("script", [[(7, fail("pick.end"))], []], ids=["failed", "overdue"])
def test_a_skip_costs_one_job(traced, script):
    result, world, seen = traced(job(on_fault="skip"), *script)
    assert (result.ok, result.skipped, world.events("cancel")) == (False, ("put",), ["pick.end"])
    assert seen.dispatched() == {"pick.start": 0, "other.start": 0, "other.end": 30}


def test_a_retry_is_a_step_of_its_own_that_a_late_report_cannot_end(traced):
    script = (7, fail("pick.end")), (13, observe("pick.end")), (18, observe("pick@2.end")), (25, observe("put.end"))
    result, world, seen = traced(job(retry={"max": 1, "wait": 5}), *script)
    second = next(each for each in world.heard if each.get("event") == "pick@2.start")
    assert (second["activity"], second["attempt"], second["t"]) == ("pick", 2, 12)
    assert result.ok and seen.dispatched()["put.start"] == 18 and len(result.faults) == 1


def test_a_retry_that_cannot_be_proved_falls_back_on_the_policy(traced):
    result, _, _ = traced(job(retry={"max": 1, "wait": 34}, on_fault="skip"), (7, fail("pick.end")))
    assert result.skipped == ("put",) and "no retry" in result.faults[0].reason


@pytest.mark.parametrize(("verb", "put"), [("confirm", 35), ("retry", 41), ("skip", None)])
def test_a_held_step_waits_for_an_operator_while_the_rest_goes_on(traced, verb, put):
    answers, states = [], []
    script = [(7, fail("pick.end")), (34, lambda port: states.append(port.status())), (35, tell(answers, verb, "pick"))]
    script += [(41, observe("pick@2.end"))] * (verb == "retry") + [(put + 6, observe("put.end"))] if put else []
    result, _, seen = traced(job(on_fault="hold"), *script)
    assert states[0].activities == {"pick": "held", "put": "waiting", "other": "done"}
    assert not states[0].guaranteed and states[0].at_risk == ("put.end must come by 60 s",)
    assert answers[0].ok and seen.dispatched().get("put.start") == put and result.ok == bool(put)


def test_longer_bounds_cure_an_overdue_step(traced):
    answers = []
    script = (20, amend(answers, {"set": {"pick": {"takes": (5, 45)}}})), (44, observe("pick.end"))
    result, _, seen = traced(job(on_fault="hold"), *script, (50, observe("put.end")))
    assert answers[0].ok and result.ok and seen.dispatched()["put.start"] == 44


def test_the_status_gives_the_finish_and_how_long_a_pause_may_last(traced):
    states = []
    look = lambda port: states.append(port.status())  # noqa: E731
    script = (1, {"type": "pause"}), (6, observe("pick.end")), (8, look), (45, look), (51, look)
    script += ((55, {"type": "resume"}),)
    _, _, seen = traced(job(), *script, (61, observe("put.end")), tolerance=0)
    assert (states[0].state, states[0].guaranteed, states[0].slack_ns) == ("paused", True, 42 * SECOND)
    assert states[0].finish_ns == (30 * SECOND, 30 * SECOND) and states[0].windows["put"][2:] == (
        13 * SECOND,
        18 * SECOND,
    )
    assert seen.dispatched()["other.end"] == 30  # a pause holds no stop
    assert (states[1].guaranteed, states[1].slack_ns) == (True, 5 * SECOND)
    assert (states[2].guaranteed, states[2].at_risk) == (False, ("put.end must come by 60 s",))
    assert [each.t_ns // SECOND for each in seen.of(records.Outlook) if not each.guaranteed][:1] == [50]


def test_a_person_ends_a_manual_step(traced):
    answers, states = [], []
    plan = PlanBuilder().activity("go", takes=(0, "inf"), manual="GO?").activity("drill", lasts=1, after="go").build()
    script = (5, lambda port: states.append(port.status())), (9000, tell(answers, "confirm", "go"))
    result, world, seen = traced(plan, *script)
    assert states[0].asks == {"go": "GO?"} and states[0].finish_ns[1] == INFINITY
    assert result.ok and world.events("dispatch") == ["drill.start", "drill.end"]
    assert seen.of(records.Told) == [records.Told(9000 * SECOND, "confirm", "go.end", "ada")]


async def test_results_feed_later_steps_and_an_async_policy_may_retry(tmp_path):
    calls, clock = [], VirtualClock()

    async def search(context):
        if context.command.attempt == 1:
            raise OSError("offline")
        return {"hits": (1, 2.5)}

    async def draft(docs, context):
        calls.append(docs)
        assert (
            await context.amend({"add": {"activities": {"revise": {"takes": (0, 9), "inputs": {"text": "draft"}}}}})
        ).ok
        return "draft"

    async def revise(text):
        return text.upper()

    async def policy(fault):
        await clock.sleep(1)
        return "retry"

    plan = PlanBuilder().activity("search", takes=(0, 9)).activity("draft", takes=(0, 9), inputs={"docs": "search"})
    world = Actions({"search": search, "draft": draft, "revise": revise})
    run = Dispatcher(plan.build(), world, clock=clock, on_fault=policy, trace=tmp_path / "t")
    result = await asyncio.wait_for(run.run(), 30)
    assert result.ok and calls == [{"hits": [1, 2.5]}] and result.values["revise"] == "DRAFT"
    assert replay(tmp_path / "t").difference is None and audit(tmp_path / "t") == result


def test_an_open_run_forgets_what_is_over_and_still_knows_its_names(traced):
    answers, sizes, script = [], [], []
    for number in range(300):
        order = {f"o{number}": {"takes": (0, 1), "after": ["o0"] * (number > 0)}}
        script += [(number, amend(answers, {"add": {"activities": order}}, id=f"#{number}"))]
        script += [(number + 0.5, observe(f"o{number}.end", value=number))]
    again = {"add": {"activities": {"o5": {"takes": 1}}}}
    late = {"add": {"activities": {"sum": {"takes": (0, 1), "inputs": {"first": "o7"}}}}}
    repeat = {"add": {"activities": {"o5": {"takes": (0, 1), "after": ["o0"]}}}}
    script += [(300, amend(answers, change)) for change in (again, late)] + [(300, amend(answers, repeat, id="#5"))]
    script += [(300.5, observe("sum.end")), (301, lambda port: sizes.append(len(port.plan.events)))]
    result, world, _ = traced(PlanBuilder().build(), *script, stay_open=True)
    assert [each.ok for each in answers] == [True] * 300 + [False, True, True] and answers[-1].revision == 6
    assert result.ok and len(result.met) == 300 and sizes[0] < 140
    assert next(each for each in world.heard if each.get("event") == "sum.start")["inputs"] == {"first": 7}
