"""The page, in a real headless Chromium."""

import re
import subprocess
import time

import pytest

from dispatcher import SECOND, PlanBuilder, Trace, audit, records, save
from dispatcher.control import client
from sim import Simulator, simulate
from tests.jobs.test_runs import SHIFT, orders
from tests.several.floor import APART, Cut, Floor, cell
from tests.support import runs
from tests.support.browser import AXIS, LANE, bands, drawn, view
from tests.support.command import COMMAND
from tests.support.mosquitto import one_drive
from tests.support.plans import CONFIGS
from tests.support.worlds import Piped, fail, observe, play
from tests.trace import samples
from tests.trace.test_resources import LIFTS, traced

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect


@pytest.fixture
def report(browser, cli, tmp_path):
    """Opens a trace's report. Whatever the test does, the page may log no error and request nothing."""
    page, complaints = browser.new_page(viewport={"width": 1300, "height": 850}), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda request: request.url.endswith("/report.html") or complaints.append(request.url))

    def open_report(trace):
        assert cli("trace", "report", trace, "-o", "report.html").returncode == 0
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert complaints == []


def test_each_unit_has_a_lane(report, tmp_path):
    (tmp_path / "lifts.yaml").write_text(LIFTS)
    page = report(traced(tmp_path / "lifts.yaml", a={"duration": 6, "delay": 1}, b={"duration": 5}, c={"duration": 6}))
    lanes = page.evaluate(
        "run.lanes.filter((lane) => lane.is_unit).map((lane) => [lane.name, ...lane.bars.map((bar) => bar.name)])"
    )
    assert lanes == [["#1 50%", "c"], ["#2 92%", "a", "b"]]
    expect(page.locator("#capacities")).to_contain_text("the lift stayed within its capacity of 2")
    click_at(page, 7.5, 1)
    expect(page.locator("#why")).to_contain_text("It waited for the lift")


RED, CHOSEN = "#c0271d", "#ffe9a3"


def words_drawn(page):
    return [each["given"][0] for each in drawn(page, "fillText")]


def choose(page, event):
    page.fill("#search", event)
    page.press("#search", "Enter")
    expect(page.locator("#selected")).to_have_text(f"Why {event}")


def click_at(page, seconds, lane):
    (start, length), left = view(page), float(page.get_attribute("#canvas", "data-left"))
    width = page.locator("#canvas").bounding_box()["width"]
    page.click("#canvas", position={"x": left + (seconds - start) / length * (width - left), "y": 44 + 40 * lane})


def test_zooming_and_panning(report, tmp_path):
    page = report(runs.underwater(tmp_path / "t"))
    whole, picture = view(page), page.locator("#canvas").screenshot()
    page.click("#zoom-in")
    start, length = view(page)
    assert length == pytest.approx(whole[1] / 2) and page.locator("#canvas").screenshot() != picture
    page.drag_and_drop("#canvas", "#canvas", source_position={"x": 600, "y": 60}, target_position={"x": 500, "y": 60})
    assert view(page)[0] > start
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    expect(page.locator("#canvas")).not_to_have_attribute("data-length", str(length))
    page.click("#fit")
    assert view(page) == whole


def test_a_click_on_the_timeline_shows_why_and_the_constraints(report, tmp_path):
    page = report(runs.underwater(tmp_path / "t"))
    click_at(page, 1360, lane=2)
    expect(page.locator("#selected")).to_have_text("Why survey.end")
    expect(page.locator("#why")).to_contain_text("The report was buffered until 1399 s")
    expect(page.locator("#own-constraints")).to_contain_text("0 s to 120 s")
    page.click("#own-constraints >> text=sample.start")
    expect(page.locator("#selected")).to_have_text("Why sample.start")


def test_search(report, tmp_path):
    page = report(runs.underwater(tmp_path / "t"))
    page.fill("#search", "BEACON")
    expect(page.locator("#matches button")).to_have_text(["beacon.start", "beacon.end"])
    page.press("#search", "Enter")
    expect(page.locator("#why")).to_contain_text("Its completion was assumed")


def test_a_faulty_run_opens_on_the_fault_that_ended_it(report, tmp_path):
    page = report(runs.faulty(tmp_path / "t"))
    expect(page.locator("#outcome")).to_contain_text("aborted: 'unload.end'")
    expect(page.locator("#selected")).to_have_text("Why unload.end")
    expect(page.locator("#tally")).to_have_text("2 met, 4 broken, 1 undecidable")
    expect(page.locator("#audit tbody tr").first).to_contain_text("✕ broken")


def test_changes_are_listed_and_their_steps_are_drawn(report, tmp_path):
    samples.changed(tmp_path / "t")
    page = report(tmp_path / "t")
    expect(page.locator("#changes td:first-child")).to_have_text(["3 s", "4 s", "5 s", "6 s", "11 s", "13 s"])
    expect(page.locator("#groups")).to_contain_text("3 failed2 skipped")
    expect(page.locator("#audit")).not_to_contain_text("pour")
    for seconds, lane, event in ((7, 2, "pick@2.end"), (4, 3, "pour.start"), (6, 5, "rinse.start")):
        click_at(page, seconds, lane)
        expect(page.locator("#selected")).to_have_text(f"Why {event}")
    page.click("#changes >> text=drops soak")
    expect(page.locator("#why")).to_contain_text("left the plan at 11 s")


def test_hostile_names_stay_text(report, tmp_path):
    page = report(runs.hostile(tmp_path / "t"))
    page.fill("#search", "<img")
    page.press("#search", "Enter")
    assert page.text_content("#selected") == f"Why {runs.HOSTILE[0]}.start"
    assert page.title() == f"{runs.HOSTILE[0]}: run report" and page.locator("img").count() == 0


def test_a_plan_with_nothing_in_it(report, tmp_path):
    simulate(PlanBuilder().build(), trace=tmp_path / "t")
    assert view(report(tmp_path / "t"))[1] > 0


def test_a_trace_that_is_cut_short_is_not_shown_as_a_failure(report, tmp_path):
    path = runs.underwater(tmp_path / "t")
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:9]))
    expect(report(path).locator("#outcome")).to_have_text(
        "? IN DOUBT in simulation: the trace ends before the run does"
    )


def test_a_large_run_opens_with_its_fault_in_view(report, tmp_path):
    builder = PlanBuilder().activity("last", lasts=1, after="a59")
    for number in range(60):
        builder.activity(f"a{number}", agent=f"r{number}", takes=10)
    simulate(builder.build(), Simulator(scenario={"a59": {"duration": 5, "fail": "stuck"}}), trace=tmp_path / "run")
    page = report(tmp_path / "run")
    expect(page.locator("#title")).to_have_text("run")
    expect(page.locator("#facts")).to_contain_text("1 of 61 steps never started")
    assert page.evaluate("() => document.getElementById('scroller').scrollTop") > 1000


def test_ten_thousand_events(report, tmp_path):
    builder = PlanBuilder()
    for robot in range(50):
        for step in range(100):
            after = f"r{robot}s{step - 1}" if step else None
            builder.activity(f"r{robot}s{step}", agent=f"r{robot}", takes=(5, 15), delay=(0, 3), after=after)
    simulate(builder.build(), trace=tmp_path / "t")
    page = report(tmp_path / "t")
    whole = view(page)
    page.fill("#search", "r42s77.end")
    page.press("#search", "Enter")
    expect(page.locator("#selected")).to_have_text("Why r42s77.end")
    assert view(page)[1] < whole[1] / 5 and page.evaluate("() => document.getElementById('scroller').scrollTop") > 0
    assert page.locator("*").count() < 2000


def test_a_killed_simulation_shows_nothing_of_its_future(report, tmp_path):
    path = runs.underwater(tmp_path / "t")
    lines = list(zip(path.read_text().splitlines(keepends=True), Trace(path), strict=True))
    path.write_text("".join(line for line, record in lines if record.t_ns < 1300 * SECOND))
    assert any(isinstance(each, records.Truth) and each.event == "survey.end" for each in Trace(path))
    assert "survey.end" not in audit(path).times
    page = report(path)
    page.click("#groups >> text=running")
    page.click("#matches >> text=survey.end")
    expect(page.locator("#why li").first).to_contain_text("survey.end is not known to have happened")


def test_a_plan_in_minutes_whose_report_was_buffered(report, tmp_path):
    simulate(CONFIGS / "mars-rover.yaml", Simulator(0), trace=tmp_path / "t")
    page = report(tmp_path / "t")
    choose(page, "analyse.start")
    first = page.locator("#why li").first
    expect(first).to_contain_text("dispatched at 142.01 min")
    expect(first).to_contain_text("its report had come, and was buffered until 143.53 min")
    expect(first).not_to_contain_text("ran out")
    expect(page.locator("#audit")).to_contain_text("0 min to 30 min")
    assert "100 min" in words_drawn(page)


def test_a_fault_is_told_in_the_plans_unit_but_names_are_left_alone(report, tmp_path):
    (tmp_path / "plan.yaml").write_text("version: 1\nunit: min\nactivities: {by 120 s: {takes: [1, 2], delay: 0}}")
    simulate(tmp_path / "plan.yaml", Simulator(scenario={"by 120 s": {"duration": "1 h"}}), trace=tmp_path / "t")
    page = report(tmp_path / "t")
    for place in ("#outcome", "#faults", "#why"):
        expect(page.locator(place)).to_contain_text("'by 120 s.end' is overdue: no report by 2 min")


def test_a_jam_in_a_fleet_lists_and_draws_what_it_stopped(report, tmp_path):
    builder = PlanBuilder()
    for robot in range(6):
        for step in range(60):
            after = f"r{robot}s{step - 1}" if step else None
            builder.activity(f"r{robot}s{step}", agent=f"r{robot}", takes=10, delay=0, after=after)
    simulate(builder.build(), Simulator(scenario={"r0s55": {"duration": 5, "fail": "jam"}}), trace=tmp_path / "t")
    cancels = [each.event for each in Trace(tmp_path / "t") if isinstance(each, records.Cancelled)]
    page = report(tmp_path / "t")
    assert sum(each["fill"] == RED for each in drawn(page, "fillRect")) == len(cancels) >= 5
    page.click("#groups >> text=cancelled")
    expect(page.locator("#matches button")).to_have_text(cancels)
    page.click("#groups >> text=skipped")
    expect(page.locator("#matches button")).to_have_count(24 + len(cancels) - 1)  # the jammed one has failed
    page.click("#matches >> text=r3s56.start")
    expect(page.locator("#why")).to_contain_text("r3s56.start was never dispatched")
    page.fill("#search", ".end")
    page.click("#found-list .more")
    expect(page.locator("#matches button")).to_have_count(360)


def two_deadlines(path):
    """The constraint that comes first in the plan is not the one that is missed by the most."""
    builder = PlanBuilder().activity("a", takes=(5, 10), delay=0, end_by=10).activity("b", takes=(5, 10), delay=0)
    builder.constraint("b.start", "b.end", max=10)
    pins = {"a": {"duration": 50}, "b": {"duration": 30}}
    simulate(builder.build(), Simulator(scenario=pins), on_fault="continue", trace=path)
    return path


def test_it_opens_on_the_constraint_that_the_header_names(report, tmp_path):
    page = report(two_deadlines(tmp_path / "t"))
    expect(page.locator("#outcome")).to_contain_text("to 'b.end' broke")
    expect(page.locator("#selected")).to_have_text("Why b.end")
    page.click("#audit tr:has-text('a.end') >> text=broken")
    expect(page.locator("#breach")).to_contain_text("a.end was 40 s late")
    page.click("#audit tr:has-text('b.end') >> text=broken")
    expect(page.locator("#breach")).to_contain_text("b.end was 20 s late")
    expect(page.locator("#breach")).to_contain_text("b.start came at 0 s; b.end came at 30 s")
    assert "bound: 20 s late" in words_drawn(page)
    (start, length), left = view(page), float(page.get_attribute("#canvas", "data-left"))
    scale = (page.locator("#canvas").bounding_box()["width"] - left) / length
    lines = [each["given"] for each in drawn(page, "lineTo")]
    joint = [round((x - left) / scale + start) for x, y in lines if y == 44 + 40 + 17]
    assert joint[-4:] == [0, 30, 10, 30]


def test_a_constraint_that_broke_early(report, tmp_path):
    plan = PlanBuilder().activity("a", takes=(5, 10), delay=0).constraint("origin", "a.end", min=5).build()
    play(plan, (2, observe("a.end")), trace=tmp_path / "t")
    page = report(tmp_path / "t")
    expect(page.locator("#selected")).to_have_text("Why a.end")
    expect(page.locator("#breach")).to_contain_text("a.end was 3 s early")


def test_it_opens_on_the_jam_that_ended_the_run_and_not_on_an_early_report(report, tmp_path):
    plan = PlanBuilder().activity("a", takes=(5, 10), delay=0).activity("b", takes=(5, 10), delay=0).build()
    result, *_ = play(plan, (1, observe("a.end")), (3, fail("b.end")), trace=tmp_path / "t")
    assert [each.event for each in result.faults] == ["a.end", "b.end"]
    expect(report(tmp_path / "t").locator("#selected")).to_have_text("Why b.end")


def test_a_failed_lasts_has_its_own_cause(report, tmp_path):
    builder = PlanBuilder().activity("belt", lasts=(0, 60)).activity("drop", takes=(5, 10), delay=0, during="belt")
    play(builder.build(), (3, fail("belt.end")), trace=tmp_path / "t")
    page = report(tmp_path / "t")
    expect(page.locator("#why li").first).to_contain_text("belt.end never came: its step failed")
    expect(page.locator("#why li").nth(1)).to_contain_text("belt.start was dispatched")
    expect(page.locator("#why")).not_to_contain_text("drop")


def test_on_a_phone_a_tap_in_the_audit_brings_its_event_into_view(report, tmp_path):
    page = report(runs.underwater(tmp_path / "t"))
    page.set_viewport_size({"width": 390, "height": 700})
    last = page.locator("#audit button").last
    page.locator("#lateness").scroll_into_view_if_needed()
    last.scroll_into_view_if_needed()
    expect(page.locator("#canvas")).not_to_be_in_viewport()
    last.click()
    expect(page.locator("#canvas")).to_be_in_viewport(ratio=0.9)
    expect(page.locator("#selected")).to_be_in_viewport()


@pytest.mark.parametrize("pattern", ["inspect_the_northern_pipeline_{}", "inspect_the_section_{}_of_the_long_pipeline"])
def test_long_names_are_told_apart(report, tmp_path, pattern):
    builder = PlanBuilder()
    for number in (1, 2, 3):
        builder.activity(pattern.format(number), agent=pattern.format(number + 3), takes=5)
    simulate(builder.build(), trace=tmp_path / "t")
    page = report(tmp_path / "t")
    for width in (1300, 390):
        page.set_viewport_size({"width": width, "height": 800})
        labels = [each["given"] for each in drawn(page, "fillText") if each["given"][1] in (4, 84)]
        for lane in range(3):
            own = "".join(text for text, _, y in labels if (y - AXIS) // LANE == lane)
            assert sorted(filter(str.isdigit, own)) == [f"{lane + 1}", f"{lane + 4}"]


def test_on_a_phone_a_long_name_is_drawn_whole(report, tmp_path):
    name, agent = "inspect_the_northern_pipeline", "survey_rover_12"
    simulate(PlanBuilder().activity(name, agent=agent, takes=5).build(), trace=tmp_path / "t")
    page = report(tmp_path / "t")
    page.set_viewport_size({"width": 360, "height": 700})
    assert agent + name in "".join(words_drawn(page))


def test_a_cause_is_shown_although_the_search_does_not_match_it(report, tmp_path):
    page = report(runs.underwater(tmp_path / "t"))
    choose(page, "sample.start")
    page.click("#why >> text=survey.end happened")
    assert [each["alpha"] for each in drawn(page, "fillRect") if each["fill"] == CHOSEN] == [1]
    page.fill("#search", "buffered")
    buffered = [each.event for each in Trace(tmp_path / "t") if isinstance(each, records.Buffered)]
    assert buffered
    expect(page.locator("#matches button")).to_have_text(buffered)


def test_a_click_on_never_started_says_why(report, tmp_path):
    play(one_drive(), (3, fail("drive.end")), trace=tmp_path / "t")
    page = report(tmp_path / "t")
    _, x, y = next(each["given"] for each in drawn(page, "fillText") if each["given"][0] == "never started")
    page.click("#canvas", position={"x": x + 20, "y": y})
    expect(page.locator("#why")).to_contain_text("beep.start was never dispatched")


def test_a_run_over_stdio_that_was_killed_and_resumed(report, tmp_path):
    save(one_drive(), tmp_path / "plan.json")
    with Piped(tmp_path / "plan.json", tmp_path, "--tolerance", 30) as run:
        run.read_until("dispatch", "drive.start")
    page = report(tmp_path / "trace.jsonl")
    expect(page.locator("#outcome")).to_have_text("? IN DOUBT: the trace ends before the run does")
    expect(page.locator("#groups")).to_contain_text("1 running")
    with Piped(tmp_path / "plan.json", tmp_path, "--resume") as run:
        run.read_until("start")
        run.tell(observe("drive.end"))
        assert run.read_until("finish")[-1]["ok"] and run.status() == 0
    page = report(tmp_path / "trace.jsonl")
    expect(page.locator("#outcome")).to_contain_text("✓")
    expect(page.locator("#facts")).to_contain_text("the dispatcher was down")
    choose(page, "beep.start")
    expect(page.locator("#why")).to_contain_text("Its report came at")


def test_a_run_over_mqtt_with_an_outage_and_a_resume(report, broker, tmp_path):
    save(PlanBuilder().activity("go", takes=(0, "inf"), manual="GO?").build(), tmp_path / "plan.json")
    trace = tmp_path / "t"
    command = [*COMMAND, "run", "plan.json", "--world", broker.url, "--trace", "t", "--tolerance", "30"]

    def wait_for(kind, times=1):
        give_up_at = time.monotonic() + 30
        while not (trace.exists() and trace.read_text().count(f'{{"type":"{kind}"') >= times):
            assert time.monotonic() < give_up_at and run.poll() is None
            time.sleep(0.02)

    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
        try:
            wait_for("dispatched")
            broker.stop()
            wait_for("disconnected")
            broker.start()
            wait_for("reconnected")
        finally:
            run.kill()
    with subprocess.Popen([*command, "--resume"], stdout=subprocess.DEVNULL) as run:
        try:
            wait_for("reconnected", times=2)
            assert client.tell(trace, "confirm", "go", by="ann")["ok"] and run.wait(30) == 0
        finally:
            run.kill()
    page = report(trace)
    outages = [each.reason for each in Trace(trace) if isinstance(each, records.Disconnected)]
    assert len(set(outages)) == 2
    for reason in outages:
        expect(page.locator("#facts")).to_contain_text(reason)
    choose(page, "go.end")
    expect(page.locator("#why")).to_contain_text("ann said 'confirm'")


def test_an_outage_covers_only_its_agents_lanes_and_a_pause_covers_all(report, tmp_path):
    script = [(40, lambda run: run.pause()), (41, lambda run: run.resume())]
    Floor(cell(), APART, [Cut("agv", 5, 30), Cut("plc", 25, 50)], script=script).play(trace=tmp_path / "run.jsonl")
    every_step = ["fetch", "home", "shot1", "shot2", "belt"]
    assert bands(report(tmp_path / "run.jsonl")) == [["fetch"], ["home"], every_step, ["belt"]]


def test_jobs_are_listed_and_a_failed_one_leads_to_its_fault(report, tmp_path):
    plan, world = SHIFT | {"jobs": orders(o={"count": 3})}, Simulator(0, {"o2.drop": {"fail": True}}, "max")
    simulate(plan, world, trace=tmp_path / "run.jsonl", on_fault="skip")
    page = report(tmp_path / "run.jsonl")
    expect(page.locator("#jobs tbody tr")).to_have_text([re.compile(each) for each in ("o2failed", "o1done", "o3done")])
    page.locator("#jobs").get_by_role("button", name="o1").click()
    expect(page.locator("#selected")).to_have_text("Why o1.drop.end")
    page.locator("#jobs").get_by_role("button", name="o2").click()
    expect(page.locator("#why")).to_contain_text("o2.drop.end never came: it failed")
