"""A change that is called accepted takes effect. What would be left out as the past is refused instead."""

import contextlib

import pytest

from dispatcher import SECOND, Dispatcher, InputError, PlanBuilder, VirtualClock
from tests.support.worlds import Scripted, observe, play

A_ENDS = 1, observe("a.end")


def job(order, **keys):
    return {"takes": [0, 50], "action": {"name": "ship", "order": order}, **keys}


def adding(name, order):
    return {"add": {"activities": {name: job(order)}}}


def answers_to(*offers, plan=None, script=(A_ENDS,), **options):
    """Each offer is a change and its options. They come a second apart, from 10 s on."""
    answers = []

    def offer(change, keys):
        return lambda port: answers.append(port.propose(change, **keys))

    plan = plan or PlanBuilder().activity("a", **job("A")).activity("rest", lasts=40).build()
    offered = [(10 + place, offer(*each)) for place, each in enumerate(offers)]
    _, world, _ = play(plan, *script, *offered, (39, lambda port: port.cancel()), **options)
    return [each.result() for each in answers], world


def test_an_id_answers_again_only_for_the_same_change():
    reordered = {"add": {"activities": {"b": dict(reversed(job("B").items()))}}}
    offers = adding("b", "B"), adding("c", "C"), adding("b", "other"), reordered
    (first, other, altered, repeat), world = answers_to(*((each, {"id": "1"}) for each in offers))
    assert (first.ok, first.revision) == (repeat.ok, repeat.revision) == (True, 1)
    assert not other.ok and not altered.ok and "the id '1' was given to another change" in other.reason
    assert "c.start" not in world.events("dispatch") and world.events("dispatch").count("b.start") == 1


def test_that_holds_across_a_crash(tmp_path):
    path, plan = tmp_path / "t.jsonl", PlanBuilder().activity("rest", lasts=40).build()
    kept = []
    script = (5, lambda port: port.propose(adding("b", "B"), id="1")), (6, lambda _: kept.append(path.read_bytes()))
    play(plan, *script, trace=path)
    path.write_bytes(kept[0])
    answers = []
    offers = [adding("c", "C"), adding("b", "B")]
    world = Scripted(*((10, lambda port, each=each: answers.append(port.propose(each, id="1"))) for each in offers))
    Dispatcher(plan, world, trace=path, resume=True, clock=VirtualClock(7 * SECOND)).rehearse()
    assert [each.result().ok for each in answers] == [False, True]


def whole(**activities):
    return {"version": 1, "activities": {"rest": {"lasts": 40}, **activities}}


@pytest.mark.parametrize(
    "change",
    [
        whole(a=job("other")),
        whole(a=job("A", agent="r2")),
        whole(a=job("A", start_after=20)),
        {"set": {"a": {"action": "other"}}},
        {"set": {"a": {"start_after": "now + 5"}}},
    ],
    ids=["action", "agent", "later", "set action", "set later"],
)
@pytest.mark.parametrize("is_archived", [False, True])
def test_a_step_that_is_over_cannot_be_given_other_work(change, is_archived):
    plan = PlanBuilder().activity("a", **job("A")).activity("rest", lasts=40)
    for number in range(100 * is_archived):
        plan.activity(f"filler{number}", lasts=2)
    offers = {"add": {"events": ["mark"]}}, change, whole(a=job("A"))
    (_, refused, restated), _ = answers_to(*((each, {}) for each in offers), plan=plan.build())
    assert not refused.ok and "new name" in refused.reason
    assert restated.ok and "a" in restated.not_repeated


def test_nor_can_one_that_was_skipped():
    plan = PlanBuilder().activity("a", **job("A", start_after=20)).activity("rest", lasts=40).build()
    (answer,), _ = answers_to((whole(a=job("B")), {}), plan=plan, script=[(1, lambda port: port.tell("skip", "a"))])
    assert not answer.ok and "other work" in answer.reason


def test_a_step_cannot_be_added_that_needs_a_lost_result():
    change = {"add": {"activities": {"b": job("B", inputs={"scan": "a"})}}}
    (answer,), _ = answers_to((change, {}), script=[(1, observe("a.end", value="x" * 70_000))])
    assert not answer.ok and "the result of 'a', which was lost" in answer.reason


def test_a_bound_that_a_retry_would_not_get_is_refused():
    plan = PlanBuilder().activity("a", **job("A")).activity("b", **job("B", retry=1, start_after=2)).build()
    (answer,), _ = answers_to(({"set": {"b": {"after": {"a": [0, 5]}}}}, {}), plan=plan)
    assert not answer.ok and "would not reach its next attempt" in answer.reason


def test_a_whole_plan_must_state_its_unit_to_a_run_that_counts_in_minutes():
    plan = PlanBuilder(unit="min").activity("rest", lasts=40).build()
    (bare, stated), _ = answers_to((whole(), {}), (whole() | {"unit": "min"}, {}), plan=plan, script=())
    assert not bare.ok and "add 'unit: min'" in bare.reason and stated.ok


@pytest.mark.parametrize(("other", "is_a_slip"), [("centrifgue", True), ("Centrifuge ", True), ("centrifuge2", False)])
def test_a_misspelt_resource_is_refused_in_a_plan_and_in_a_change(other, is_a_slip):
    def plan():
        return PlanBuilder().activity("a", lasts=30, uses="centrifuge")

    (answer,), _ = answers_to(
        ({"add": {"activities": {"b": job("B", uses=other)}}}, {}), plan=plan().build(), script=()
    )
    assert answer.ok != is_a_slip
    with pytest.raises(InputError, match="did you mean") if is_a_slip else contextlib.nullcontext():
        plan().activity("b", lasts=1, uses=other).build()
