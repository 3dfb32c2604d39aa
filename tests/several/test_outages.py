"""One agent's outage holds only what depends on it."""

import pytest

from dispatcher import SECOND, PlanBuilder, audit, compile, records, replay, schedule, why
from tests.several.floor import APART, Cut, Floor, cell

every_kind_of_cut = pytest.mark.parametrize(
    ("places", "whole"), [(APART, True), (APART, False), ((("agv", "plc", "cam"),), False)]
)


def events(floor, kind):
    return [each.event for each in floor.seen if isinstance(each, kind)]


@every_kind_of_cut
def test_the_others_go_on_and_its_followers_wait_for_its_news(tmp_path, places, whole):
    floor = Floor(cell(), places, [Cut("agv", 5, 30, whole)], {"fetch": 11})
    result = floor.play(trace=tmp_path / "run.jsonl")
    assert result.ok and not result.faults
    assert floor.seconds("shot2.start") == 13
    assert floor.seconds("belt.start") == floor.seconds("home.start") == 30
    assert "fetch.end" not in events(floor, records.Assumed)
    assert replay(tmp_path / "run.jsonl").difference is None


@every_kind_of_cut
def test_a_command_waits_for_its_agent_and_why_says_so(tmp_path, places, whole):
    floor = Floor(cell(), places, [Cut("plc", 5, 30, whole)], {"fetch": 12})
    assert floor.play(trace=tmp_path / "run.jsonl").ok
    assert (floor.seconds("home.start"), floor.seconds("belt.start"), floor.seconds("belt.end")) == (12, 30, 34)
    assert events(floor, records.Withheld) == ["belt.start"]
    assert "plc could not be reached (no signal)" in " ".join(why(tmp_path / "run.jsonl", "belt.start")[0].lines)
    assert "reached" not in " ".join(why(tmp_path / "run.jsonl", "home.start")[0].lines)


def test_a_stop_goes_as_soon_as_its_agent_is_back_and_a_closed_window_is_told_at_once():
    floor = Floor(cell(), APART, [Cut("plc", 14, 30)], {"fetch": 12})
    result = floor.play()
    assert floor.seconds("belt.end") == 30
    assert [(each.event, each.t_ns // SECOND) for each in floor.seen if isinstance(each, records.Stale)] == [
        ("belt.end", 20)
    ]
    assert [each.constraint.end for each in result.broken] == ["belt.end"] and result.blame == "world"


def test_a_report_that_waited_is_not_taken_as_fresh():
    floor = Floor(cell({"fetch": (0, 5)}), APART, [Cut("agv", 5, 30)], {"fetch": 11})
    assert [each.constraint.end for each in floor.play().broken] == ["belt.start"]


def test_another_agents_reports_are_still_fresh():
    result = Floor(cell(), APART, [Cut("agv", 5, 30)]).play()
    assert not result.undecidable and result.times["shot1.end"] == (13 * SECOND, 13 * SECOND)


def test_it_stays_away_until_both_its_world_and_itself_are_back():
    floor = Floor(cell(), APART, [Cut("plc", 5, 20, whole=True), Cut("plc", 8, 40), Cut("agv", 1, 3)])
    assert floor.play().ok and floor.seconds("belt.start") == 40


@pytest.mark.parametrize(("patience", "limit"), [(None, 65), (20, 25)])
def test_an_outage_that_lasts_is_a_fault_of_its_steps(patience, limit):
    floor = Floor(cell(), APART, [Cut("agv", 5)])
    result = floor.play(patience=patience)
    assert "its agent has been out of reach since 5 s" in result.reason
    assert result.end_ns == limit * SECOND and "belt.start" not in floor.times


def test_under_skip_it_costs_only_what_depends_on_it():
    floor = Floor(cell(on_fault="skip"), APART, [Cut("agv", 5)])
    result = floor.play(patience=4)
    assert set(result.skipped) >= {"home", "belt"} and floor.seconds("shot2.end") == 22


def test_a_command_for_an_agent_that_never_returns_becomes_a_fault():
    floor = Floor(cell(), APART, [Cut("plc", 1)])
    result = floor.play()
    assert "the command for 'belt.start' was not answered" in result.reason and "shot2.end" in floor.times
    assert not any(each.guaranteed for each in floor.seen.of(records.Outlook))


def test_an_idle_agent_may_stay_away():
    result = Floor(cell(), APART, [Cut("agv", 21)]).play(patience=0.5)
    assert result.ok and not result.faults


def test_a_world_that_is_gone_for_good_takes_only_its_own_steps():
    lose = (5, lambda run: run._world.members_by_agent["agv"].port.lost("it closed its end"))
    floor = Floor(cell(on_fault="skip"), APART, [Cut("agv", 5)], script=[lose])
    result = floor.play()
    assert [each.t_ns // SECOND for each in result.faults if each.kind == "overdue"] == [15]
    assert floor.seconds("shot2.end") == 22


def test_another_agents_retry_goes_ahead_although_the_outage_has_spoilt_a_deadline():
    plan = cell({"fetch": (0, 5)})
    floor = Floor(plan, APART, [Cut("agv", 5, 50)], failing={"shot1"})
    floor.play()
    assert (floor.seconds("shot1@2.start"), floor.seconds("shot2.start"), floor.seconds("home.start")) == (13, 26, 50)


def test_the_status_says_who_is_away_and_a_change_can_give_its_work_to_another(tmp_path):
    answers = []
    change = {"drop": ["belt"], "add": {"activities": {"look": {"agent": "cam", "takes": [1, 1], "after": "home"}}}}
    script = [
        (6, lambda run: answers.append(run.status())),
        (7, lambda run: answers.append(run.propose({"version": 1, "change": change}))),
        (8, lambda run: answers.append(run.status())),
    ]
    floor = Floor(cell(), APART, [Cut("plc", 5)], script=script)
    assert floor.play(trace=tmp_path / "run.jsonl").ok and "look.end" in floor.times
    before, change, after = answers
    assert (before.guaranteed, before.unreachable) == (False, {"plc": "no signal"})
    assert change.result().ok and after.guaranteed
    assert replay(tmp_path / "run.jsonl").difference is None


def test_a_change_for_an_absent_agent_must_be_possible_and_waits_for_it():
    def adding(name, **keys):
        change = {"add": {"activities": {name: {"agent": "plc", "takes": [5, 5], **keys}}}}
        return lambda run: answers.append(run.propose({"version": 1, "change": change}))

    answers = []
    script = [(6, adding("rush", end_by="now + 1 s")), (7, adding("wash"))]
    floor = Floor(cell(), APART, [Cut("plc", 5, 9)], script=script)
    assert floor.play().ok and [each.result().ok for each in answers] == [False, True]
    assert floor.seconds("wash.start") == 9


def test_it_loses_its_turn_at_a_resource():
    builder = PlanBuilder().resource("lift", 1).agent("agv").agent("plc").agent("cam")
    builder.activity("first", agent="cam", takes=(5, 5), uses="lift", end_by=5)
    builder.activity("second", agent="agv", takes=(5, 5), uses="lift")
    builder.activity("third", agent="plc", takes=(5, 5), uses="lift", start_after=8)
    plan = compile(schedule(builder.build()).plan)
    floor = Floor(plan, APART, [Cut("agv", 2, 40)])
    assert floor.play().ok
    assert (floor.seconds("third.start"), floor.seconds("second.start")) == (8, 40)


@pytest.mark.parametrize(("back_at", "goes_at"), [(17, 19), (40, 40)])
def test_after_a_crash_only_who_is_still_away_is_waited_for(tmp_path, back_at, goes_at):
    floor = Floor(cell(), APART, [Cut("plc", 5, back_at)])
    assert floor.play(kill_at=16, down=3, trace=tmp_path / "run.jsonl").ok
    assert floor.seconds("belt.start") == goes_at
    assert audit(tmp_path / "run.jsonl").ok and replay(tmp_path / "run.jsonl").difference is None
