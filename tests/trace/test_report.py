"""The page, in a real headless Chromium."""

import pytest

from dispatcher import PlanBuilder
from sim import Simulator, simulate
from tests.support import runs
from tests.support.programs import program
from tests.trace import samples
from tests.trace.test_resources import LIFTS, traced

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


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
    assert lanes == [["unit 1, 50%", "c"], ["unit 2, 92%", "a", "b"]]
    expect(page.locator("#capacities")).to_contain_text("the lift stayed within its capacity of 2")
    click_at(page, 7.5, 1)
    expect(page.locator("#why")).to_contain_text("It waited for the lift")


def view(page):
    """The start and the length of what is shown, once it is drawn."""
    page.evaluate("() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return [float(page.get_attribute("#canvas", f"data-{key}")) for key in ("from", "length")]


def click_at(page, time, lane):
    (start, length), left = view(page), float(page.get_attribute("#canvas", "data-left"))
    width = page.locator("#canvas").bounding_box()["width"]
    page.click("#canvas", position={"x": left + (time - start) / length * (width - left), "y": 44 + 40 * lane})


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
    expect(page.locator("#own-constraints")).to_contain_text("0 s to 2 min")
    page.click("#own-constraints >> text=sample.start")
    expect(page.locator("#selected")).to_have_text("Why sample.start")


def test_search(report, tmp_path):
    page = report(runs.underwater(tmp_path / "t"))
    page.fill("#search", "BEACON")
    expect(page.locator("#matches button")).to_have_text(["beacon.start", "beacon.end"])
    page.press("#search", "Enter")
    expect(page.locator("#why")).to_contain_text("Its completion was assumed")


def test_a_faulty_run_opens_on_its_first_fault(report, tmp_path):
    page = report(runs.faulty(tmp_path / "t"))
    expect(page.locator("#selected")).to_have_text("Why fetch.end")
    expect(page.locator("#tally")).to_have_text("2 met, 4 broken, 1 undecidable")
    expect(page.locator("#audit tbody tr").first).to_contain_text("✕ broken")


def test_changes_are_listed_and_their_steps_are_drawn(report, tmp_path):
    samples.changed(tmp_path / "t")
    page = report(tmp_path / "t")
    expect(page.locator("#changes td:first-child")).to_have_text(["3 s", "4 s", "5 s", "6 s", "11 s", "13 s"])
    expect(page.locator("#facts")).to_contain_text("2 retried · 1 given up · 1 skipped · 1 dropped")
    expect(page.locator("#audit")).not_to_contain_text("pour")
    for time, lane, event in ((7, 2, "pick@2.end"), (4, 3, "pour.start"), (6, 5, "rinse.start")):
        click_at(page, time, lane)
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
    expect(report(path).locator("#outcome")).to_have_text("? the trace ends before the run does")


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
