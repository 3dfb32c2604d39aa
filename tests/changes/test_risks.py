"""A change is accepted if it makes nothing worse, or is forced. Its answer says what is at risk."""

import pytest

from dispatcher import PlanBuilder, records
from tests.support.scripts import change, look, results, tell
from tests.support.worlds import fail, observe

LATE = "deliver.end must come by 30 s"
RUSH = {"add": {"activities": {"rush": {"lasts": [5, 9], "end_by": 4}}}}


def fleet():
    builder = PlanBuilder().activity("pick", takes=(5, 10), on_fault="hold")
    builder.activity("deliver", takes=(5, 10), after="pick", end_by=30)
    return builder.activity("sweep", lasts=1, start_after=90).build()


@pytest.mark.parametrize("at", [24, 26], ids=["while it is overdue", "once it has been reported"])
@pytest.mark.parametrize(
    ("content", "accepted"),
    [
        ({"add": {"activities": {"wipe": {"lasts": 1}}}}, True),
        ({"drop": ["sweep"]}, True),
        ({"set": {"deliver": {"takes": [5, 9]}}}, True),
        ({"set": {"deliver": {"takes": [5, 20]}}}, False),
        ({"add": {"activities": {"wipe": {"lasts": [5, 9], "end_by": 27}}}}, False),
    ],
    ids=["other work", "a drop", "a smaller shortfall", "a larger shortfall", "a new risk"],
)
def test_beside_a_lost_deadline_a_change_is_accepted_unless_it_makes_things_worse(stage, at, content, accepted):
    answers = []
    script = (25, observe("pick.end")), (at, change(content, answers)), (33, observe("deliver.end"))
    stage.play(fleet(), *script)
    (answer,) = results(answers)
    assert answer.ok == accepted
    assert (answer.guaranteed, answer.at_risk) == (False, (LATE,)) if accepted else answer.conflict


def test_a_change_that_removes_the_risk_says_that_the_rest_is_guaranteed(stage):
    answers = []
    script = (25, observe("pick.end")), (26, change({"set": {"deliver": {"end_by": 40}}}, answers))
    stage.play(fleet(), *script, (33, observe("deliver.end")))
    assert [(each.ok, each.guaranteed, each.at_risk) for each in results(answers)] == [(True, True, ())]


def test_a_forced_change_takes_effect_and_says_what_it_puts_at_risk(stage):
    answers, plan = [], PlanBuilder().activity("rest", lasts=20).build()
    result, _, seen = stage.play(plan, (1, change(RUSH, answers)), (2, change(RUSH, answers, force=True)))
    plain, forced = results(answers)
    assert not plain.ok and (forced.ok, forced.guaranteed) == (True, False)
    assert forced.at_risk == ("rush.end must come by 4 s",) and len(result.broken) == 1
    assert (seen.dispatched()["rush.start"], seen.dispatched()["rush.end"]) == (2, 7)


def test_force_does_not_make_a_malformed_change_take_effect(stage):
    answers, plan = [], PlanBuilder().activity("rest", lasts=20).build()
    result, _, _ = stage.play(plan, (1, change({"drop": ["nothing"]}, answers, force=True)))
    assert result.ok and results(answers)[0].problems


def test_a_retry_that_may_miss_a_deadline_takes_force(stage):
    answers = []
    script = [
        (7, fail("pick.end")),
        (12, tell("retry", "pick", answers)),
        (13, tell("retry", "pick", answers, force=True)),
    ]
    result, _, seen = stage.play(fleet(), *script, (18, observe("pick@2.end")), (23, observe("deliver.end")))
    plain, forced = results(answers)
    assert not plain.ok and (forced.ok, forced.guaranteed, forced.at_risk) == (True, False, (LATE,))
    assert result.ok and seen.dispatched()["pick@2.start"] == 13


def test_a_robot_that_says_force_forces_nothing(stage):
    ask = {"type": "amend", "id": "1", "change": RUSH, "force": True}
    result, world, seen = stage.play(PlanBuilder().activity("rest", lasts=20).build(), (1, ask), allow_amend=True)
    assert result.ok and not seen.of(records.Amended)
    assert [each["ok"] for each in world.heard if each["type"] == "amended"] == [False]


def test_a_robot_is_told_what_is_at_risk(stage):
    def ask(name):
        return {"type": "amend", "id": name, "change": {"add": {"activities": {name: {"lasts": 1}}}}}

    script = (1, ask("wipe")), (25, observe("pick.end")), (26, ask("dust")), (33, observe("deliver.end"))
    _, world, _ = stage.play(fleet(), *script, allow_amend=True)
    answers = [each for each in world.heard if each["type"] == "amended"]
    assert [(each["ok"], each["guaranteed"], each.get("at_risk", [])) for each in answers] == [
        (True, True, []),
        (True, False, [LATE]),
    ]


def test_a_change_in_an_outage_of_the_whole_world_is_answered_then_and_carried_out_afterwards(stage):
    answers, statuses, plan = [], [], PlanBuilder().activity("rest", lasts=(40, 60)).build()
    script = [(2, lambda port: port.disconnected("the broker is gone")), (20, lambda port: port.reconnected())]
    script += [(5, change({"add": {"activities": {"wipe": {"lasts": 1}}}}, answers)), (6, look(statuses))]
    result, _, seen = stage.play(plan, *script)
    assert [(each.ok, each.guaranteed) for each in results(answers)] == [(True, False)]
    assert (statuses[0].revision, statuses[0].guaranteed) == (1, False)
    assert result.ok and seen.dispatched()["wipe.start"] == 20


def test_a_start_that_went_stale_behind_a_held_step_is_not_sent(stage):
    builder = PlanBuilder().activity("glue", lasts=10).activity("fetch", takes=(0, 12), on_fault="hold")
    builder.activity("join", lasts=5, after={"glue": (5, 30), "fetch": (0, None)}, on_stale="fail")
    result, _, seen = stage.play(builder.build(), (3, fail("fetch.end")), (200, tell("confirm", "fetch")))
    assert "join.start" not in seen.dispatched() and result.faults[-1].kind == "stale"
