"""The simulator in runs that change, fail and retry."""

import json
from pathlib import Path

import pytest

from dispatcher import SECOND, Dispatcher, InputError, PlanBuilder
from sim import Campaign, Simulator, simulate
from tests.changes.stepping import LimitedClock
from tests.support.campaign import true_times
from tests.support.command import json_lines
from tests.support.plans import pin

PLAN = """version: 1
activities:
  pick: {takes: [10, 20], retry: 1, on_fault: skip}
  pack: {takes: [5, 10], after: pick, on_fault: skip}
  sweep: {takes: [40, 50], on_fault: skip}
"""


def adding(**activities):
    return {"version": 1, "change": {"add": {"activities": activities}}}


def setting(**activities):
    return {"version": 1, "change": {"set": activities}}


@pytest.fixture
def plan(tmp_path):
    (path := tmp_path / "plan.yaml").write_text(PLAN)
    return path


def rehearse(plan, *arguments, **keywords):
    return simulate(plan, Simulator(*arguments, **keywords), clock=LimitedClock())


def durations(result):
    times = true_times(result)
    ends = [event for event in times if event.endswith(".end")]
    return {end[:-4]: (times[end] - times[f"{end[:-4]}.start"]) / SECOND for end in ends}


def test_an_added_step_is_drawn_by_seed_and_name_and_moves_no_other_draw(plan):
    step = {"takes": [1, 100]}
    alone = durations(rehearse(plan, 1, amendments=[(3, adding(x=step))]))
    later = durations(rehearse(plan, 1, amendments=[(2, adding(y=step)), (30, adding(x=step))]))
    assert alone == durations(rehearse(plan, 1)) | {"x": later["x"]}
    assert later["y"] != later["x"] != durations(rehearse(plan, 2, amendments=[(3, adding(x=step))]))["x"]


@pytest.mark.parametrize(("step", "takes"), [("pack", [70, 80]), ("sweep", [70, 80]), ("sweep", [20, 30])])
def test_a_waiting_or_running_step_keeps_its_new_bounds(plan, step, takes):
    result = rehearse(plan, amendments=[(5, setting(**{step: {"takes": takes}}))])
    assert (result.ok, result.faults, result.amendments) == (True, (), ((5 * SECOND, True),))
    assert takes[0] <= durations(result)[step] <= takes[1]


def test_a_change_comes_before_the_commands_that_are_due_at_its_time(plan):
    drop = {"version": 1, "change": {"drop": ["pack"]}}
    result = rehearse(plan, scenario={"pick": pin(12)}, amendments=[(12, drop)])
    assert result.ok and "pack.start" not in result.times


def test_a_scenario_pins_each_attempt_an_added_step_and_a_value(plan):
    scenario = {"pick": pin(11, fail="dropped"), "pick@2": pin(13, value={"sku": 7}), "x": pin(4), "y.end": pin(3)}
    step = {"takes": [1, 9]}
    result = rehearse(plan, scenario=scenario, amendments=[(1, adding(x=step, y=step))])
    times = true_times(result)
    assert [times[event] / SECOND for event in ("pick@2.start", "pick@2.end", "x.end", "y.end")] == [11, 24, 5, 4]
    assert result.values["pick"] == {"sku": 7}


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"extar": pin(1)}, "no event 'extar'; did you mean 'extra'"),
        ({"pik@2": pin(1)}, "no event 'pik@2'"),
        ({"pick@1": pin(1)}, "no event 'pick@1'"),
        ({"pick@2.start": pin(1)}, "does not end a link"),
        ({"pick@2": pin(1), "pick@2.end": pin(2)}, "given twice"),
        ({"pick": {"value": "x" * 70_000}}, "64 KB"),
    ],
)
def test_a_wrong_pin_is_refused_though_changes_are_to_come(plan, scenario, message):
    with pytest.raises(InputError, match=message):
        rehearse(plan, scenario=scenario, amendments=[(1, adding(extra={"takes": 1}))])


def test_the_fail_rate_holds_and_moves_no_other_draw():
    builder = PlanBuilder()
    for number in range(200):
        builder.activity(f"job{number}", takes=(1, 9), on_fault="continue")
    plan = builder.build()
    result = rehearse(plan, 5, fail_rate=0.25)
    assert 35 <= len(result.faults) == 200 - len(durations(result)) <= 65
    assert durations(result).items() <= durations(rehearse(plan, 5)).items()


def test_a_person_is_played_on_virtual_time_and_live_only_if_pinned():
    plan = PlanBuilder().activity("go", manual="GO?", takes=(5, "inf")).build()
    assert [durations(rehearse(plan, durations=draw))["go"] for draw in ("min", "max")] == [5, 65]
    for scenario in ({}, {"go": {"duration": 6}}):
        Dispatcher(plan, world := Simulator(scenario=scenario))
        assert world.plays(plan.activities["go"]) == bool(scenario)


def test_what_is_over_leaves_the_simulators_memory_in_an_open_run():
    def remembered_after(orders):
        changes = [(10 * number, adding(**{f"order{number}": {"takes": [1, 5]}})) for number in range(orders)]
        world = Simulator(amendments=changes)
        result = simulate(PlanBuilder().build(), world, stay_open=True, clock=LimitedClock())
        assert result.ok and sum(ok for _, ok in result.amendments) == orders
        return len(world._times), len(world._work)

    assert remembered_after(140) == remembered_after(80)


def test_the_command_reports_each_change_and_what_was_skipped(cli, plan):
    Path("a:b.json").write_text(json.dumps(adding(x={"takes": [1, 2], "end_by": "now + 2"})))
    Path("tight.json").write_text(json.dumps(adding(y={"takes": [1, 2], "end_by": "now + 1"})))
    Path("s.jsonl").write_text(json.dumps({"x": pin(2), "pick": {"fail": "no"}, "pick@2": {"fail": "no"}}))
    changes = "--amend", "1:00:00:tight.json", "--amend", "0.5 min:a:b.json", "--amend", "1.5:tight.json"
    (line,) = json_lines(cli("simulate", plan, *changes, "--scenarios", "s.jsonl", "--json").stdout)
    assert line["amendments"] == [{"t": 1.5, "ok": False}, {"t": 30, "ok": True}, {"t": 3600, "ok": False}]
    assert (line["ok"], line["skipped"], line["times"]["x.end"]) == (False, ["pack"], 32)
    assert "The change at 3600 s came after the end" in cli("simulate", plan, *changes).stdout


@pytest.mark.parametrize(
    ("flag", "value", "message"),
    [
        ("--amend", "change.yaml", "is not a time and a file"),
        ("--amend", "soon:change.yaml", "'soon' is not a time"),
        ("--amend", "5:missing.yaml", "missing.yaml"),
        ("--amend", "5:change.yaml", "change.yaml:3"),
        ("--fail-rate", "5", "from 0 to 1"),
        ("--fail-rate", "nan", "from 0 to 1"),
    ],
)
def test_a_wrong_option_is_refused_before_any_run(cli, plan, flag, value, message):
    Path("change.yaml").write_text("version: 1\nchange:\n  ad: {}\n")
    done = cli("simulate", plan, "--runs", 5, "--json", flag, value)
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr


def test_a_campaign_adds_up_what_faults_cost_however_it_is_split(cli, plan):
    Path("change.json").write_text(json.dumps(setting(pack={"end_by": 45})))
    campaign = Campaign(plan, fail_rate=0.3, amendments=[(21, "change.json")])
    shown = " ".join(
        cli("simulate", plan, "--runs", 40, "--fail-rate", 0.3, "--amend", "21:change.json").stdout.split()
    )
    Path("change.json").unlink()
    summary = campaign.run(40, workers=1)
    assert summary == campaign.run(40, workers=2)

    results = [campaign.run_one(number) for number in range(40)]
    skipped = sum("pack" in each.skipped for each in results)
    retried = sum("pick@2.start" in each.times for each in results)
    accepted = sum(each.amendments[0][1] for each in results)
    assert skipped and retried and 0 < accepted < 40
    assert (summary.skipped["pack"], summary.retries["pick"], summary.accepted.total()) == (skipped, retried, accepted)
    assert f"skipped, and {retried} further attempts" in shown and f"{accepted} of 40 accepted" in shown

    deadline = next(index for index, each in enumerate(summary.constraints) if each.max_ns == 45 * SECOND)
    ends = [true_times(each).get("pack.end", 0) for each in results if each.amendments[0][1]]
    assert summary.least_slack_ns[deadline] == 45 * SECOND - max(ends)
