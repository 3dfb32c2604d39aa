"""The console in a real headless Chromium, against a live run whose robot is the test."""

import asyncio
import re
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from dispatcher import Dispatcher, PlanBuilder, World, Worlds
from dispatcher.control import client
from dispatcher.trace.records import Dispatched
from tests.console.pages import button, records, row
from tests.support.browser import bands

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

MARKUP = "<img src=x onerror=alert(1)>"
PLAN = f"""
agents: {{arm: {{delay: 0}}}}
activities:
  poll: {{takes: [0, 600], manual: "GO for {MARKUP}?"}}
  pick: {{agent: arm, takes: [0, 600], after: poll, on_fault: hold, uses: [gripper]}}
  pack: {{agent: arm, takes: [0, 600], after: pick}}
  ship: {{takes: [0, 600], after: pack, end_by: 4000}}
"""
ADDITION = "version: 1\nchange: {add: {activities: {label: {takes: [0, 1000], after: ship, end_by: %d}}}}"


def test_a_go_a_jam_a_retry_and_a_skip_on_two_pages(live, watch, visit):
    run = live(PLAN, "--world", "stdio")
    console = watch()
    page, other = visit(console), visit(console)
    other.set_viewport_size({"width": 360, "height": 700})
    expect(page.locator("#guarantee")).to_contain_text("Holds")
    expect(page.locator("#finish")).to_contain_text("to 2,400 s")
    expect(page.locator("#asks")).to_contain_text(re.compile(rf"\d s leftGO for {re.escape(MARKUP)}"))
    expect(page.locator("#agents")).to_have_text("arm not heard yet")
    page.click("#canvas", position={"x": 400, "y": 44})  # the first lane
    expect(page.locator("#why")).to_contain_text("poll.start was dispatched")
    button(page, "pack").click()
    expect(page.locator("#why")).to_contain_text("It is waiting for pick.")

    button(page, "GO poll").dblclick()
    run.hear(event="pick.start")
    expect(other.locator("#asks .go")).to_have_count(0)
    run.say(type="progress", event="pick.end", fraction=0.4, text=MARKUP)
    expect(row(other, "pick")).to_contain_text(f"40% · {MARKUP} · uses gripper")
    expect(other.locator("#agents")).to_contain_text("ago")

    run.say(type="fail", event="pick.end", reason="jammed")
    expect(page.locator("#guarantee")).to_contain_text("At risk")
    expect(page.locator("#asks .held")).to_contain_text(re.compile(r"2,[12]\d\d s left to retry.*jammed"))
    expect(page.locator("#risks")).to_contain_text(re.compile(r"3,9\d\d s left.*ship\.end"))
    assert other.evaluate("document.documentElement.scrollWidth") == 360
    button(other, "Retry pick").press("Enter")
    button(other, "Retry").click()
    run.hear(event="pick@2.start")
    expect(page.locator("#guarantee")).to_contain_text("Holds")
    run.say(type="observe", event="pick@2.end", value={"grams": 12})
    expect(row(page, "pick@2")).to_contain_text('{"grams":12}')

    button(page, "Skip pack…").click()
    expect(page.locator("#question li")).to_have_text(["ship"])
    assert client.status(run.trace)["activities"]["ship"] == "waiting"
    button(page, "Skip").click()
    expect(other.locator("#state")).to_have_text("finished")
    expect(row(other, "ship")).to_contain_text("skipped")
    assert [(each["verb"], each["by"]) for each in records(run, "told") if each["verb"] == "confirm"] == [
        ("confirm", "ada")
    ]
    assert [each["cause"] for each in records(run, "amended")] == ["retry", "skip"]


def test_a_refused_and_an_accepted_change_a_pause_and_a_cancel(live, watch, visit, tmp_path):
    run = live(PLAN, "--world", "stdio")
    page = visit(watch())
    expect(page.locator("#guarantee")).to_contain_text("Holds")
    button(page, "Change…").click()
    page.fill("#change-text", ADDITION % 3000)
    button(page, "Check").click()
    expect(page.locator("#verdict")).to_contain_text(re.compile("would be refused.*label.end.* short"))
    expect(page.locator("#apply")).to_be_hidden()

    (tmp_path / "more.yaml").write_text(ADDITION % 5000)
    page.set_input_files("#change-file", tmp_path / "more.yaml")
    expect(page.locator("#verdict")).to_contain_text(re.compile(r"accepted.* to 3,400 s\s+Without it.* to 2,400 s"))
    assert records(run, "amended") == []
    button(page, "Apply").dblclick()
    expect(row(page, "label")).to_contain_text("waiting")

    button(page, "Pause").dblclick()
    expect(page.locator("#state")).to_have_text("paused")
    button(page, "Resume").click()
    expect(page.locator("#state")).to_have_text("running")
    button(page, "Cancel run…").click()
    page.keyboard.press("Enter")  # the safe choice has the focus
    expect(page.locator("#question")).to_be_hidden()
    button(page, "Cancel run…").click()
    button(page, "Cancel the run").click()
    expect(page.locator("#guarantee")).to_contain_text("cancelled by ada")
    assert [each["verb"] for each in records(run, "told")] == ["pause", "resume", "cancel"]
    assert (len(records(run, "amended")), records(run, "declined")) == (1, [])


def test_a_kill_and_a_resume_of_the_run_and_a_kill_of_the_console(live, watch, visit):
    run = live(PLAN, "--world", "stdio")
    console = watch()
    page = visit(console)
    expect(page.locator("#guarantee")).to_contain_text("Holds")

    def expect_nothing_current(headline):
        expect(page.locator("#banner")).to_contain_text(headline)
        expect(page.locator("#guarantee")).not_to_contain_text("Holds")
        expect(page.locator("#asks li")).to_have_count(0)
        expect(button(page, "Pause")).to_be_disabled()

    run.process.send_signal(signal.SIGSTOP)
    expect_nothing_current("The run is not answering")
    run.process.kill()
    run.process.wait()
    with run.trace.open("a") as trace:
        trace.write('{"type":"repor')
    expect_nothing_current("The run is down")
    run = live(PLAN, "--world", "stdio", "--resume")
    expect(page.locator("#banner")).to_be_hidden()
    button(page, "GO poll").click()
    run.hear(event="pick.start")
    expect(row(page, "pick")).to_contain_text("running")
    expect(page.locator("#guarantee")).to_contain_text("Holds")

    console.process.kill()
    expect_nothing_current("No contact with the console")
    run.say(type="observe", event="pick.end")
    run.hear(event="pack.start")


def test_no_go_asks_first_and_then_fails_the_step(live, watch, visit):
    run = live(PLAN, "--world", "stdio")
    page = visit(watch())
    button(page, "No go poll").click()
    expect(page.locator("#question-title")).to_have_text("No go for poll?")
    button(page, "Go back").click()
    expect(page.locator("#question")).to_be_hidden()
    assert client.status(run.trace)["activities"]["poll"] == "running"

    button(page, "No go poll").click()
    button(page, "No go").click()
    expect(page.locator("#guarantee")).to_contain_text(re.compile(r"Failed.*poll\.end"))
    expect(row(page, "poll")).to_contain_text("failed")
    assert [(each["verb"], each["event"], each["by"]) for each in records(run, "told")] == [("fail", "poll.end", "ada")]
    assert [each["event"] for each in records(run, "dispatched")] == ["poll.start"]


def test_a_trace_that_is_missing_or_damaged_is_followed_again_once_it_is_back(live, watch, visit, tmp_path):
    run = live(PLAN, "--world", "stdio")
    page = visit(watch())
    expect(page.locator("#guarantee")).to_contain_text("Holds")
    aside = run.trace.rename(tmp_path / "aside.jsonl")
    expect(page.locator("#banner")).to_contain_text(re.compile("The trace cannot be followed.*cannot be read"))
    run.trace.write_text("a shopping list\n")
    expect(page.locator("#banner")).to_contain_text(re.compile("The trace cannot be followed.*is not a trace"))
    expect(page.locator("#guarantee")).to_contain_text("Unknown")
    expect(button(page, "Pause")).to_be_disabled()
    aside.replace(run.trace)
    expect(page.locator("#banner")).to_be_hidden()
    expect(page.locator("#guarantee")).to_contain_text("Holds")


class Busy(World):
    """Its robots take every command, and are never done."""

    def send(self, message):
        pass


@pytest.fixture
def run_in(tmp_path):
    """Starts a run of two robots in this process, so that the test can speak for their worlds."""
    builder = PlanBuilder().activity("fetch", agent="agv", takes=(0, 600)).activity("shot", agent="cam", takes=(0, 600))
    plan = builder.activity("home", agent="agv", takes=(0, 600), after="fetch").build()
    has_begun = threading.Event()

    def observe(record):
        if isinstance(record, Dispatched):
            has_begun.set()

    def start(world):
        run = Dispatcher(plan, world, trace=tmp_path / "run.jsonl", tolerance=30, patience=600, observer=observe)
        pool.submit(asyncio.run, run.run())
        stack.callback(run.cancel)
        assert has_begun.wait(30)

    with ThreadPoolExecutor() as pool, ExitStack() as stack:
        yield start


def test_while_the_only_world_is_down_there_is_no_link(run_in, watch, visit):
    run_in(world := Busy())
    page = visit(watch())
    world.port.disconnected("the broker is down")
    expect(page.locator("#guarantee")).to_contain_text("the connection is down")
    expect(page.locator("#agents li")).to_have_text(["agv no link, not heard yet", "cam no link, not heard yet"])
    assert bands(page)[-1] == ["fetch", "home", "shot"]
    world.port.reconnected()
    expect(page.locator("#guarantee")).to_contain_text("Holds")


def test_who_is_out_of_reach_is_named_and_only_its_lanes_are_grey(run_in, watch, visit):
    agv, cam = Busy(), Busy()
    run_in(Worlds({"agv": agv, "cam": cam}))
    page = visit(watch())
    expect(page.locator("#guarantee")).to_contain_text("Holds")
    agv.port.disconnected("no signal")
    expect(page.locator("#guarantee")).to_contain_text(re.compile("Not guaranteed.*out of reach: agv"))
    expect(page.locator("#agents li")).to_have_text(["agv out of reach, not heard yet", "cam not heard yet"])
    assert [each for each in bands(page) if len(each) < 3] == [["fetch"], ["home"]]  # a busy machine may stall all

    cam.port.disconnected("no signal")
    expect(page.locator("#guarantee")).to_contain_text("out of reach: agv, cam")
    agv.port.reconnected()
    expect(page.locator("#agents li")).to_have_text(["cam out of reach, not heard yet", "agv not heard yet"])
    lasting = "timeline.tick(), timeline.run.holdups.filter((each) => each.until === timeline.now)"
    assert [each["agents"] for each in page.evaluate(lasting)] == [["cam"]]
    cam.port.reconnected()
    expect(page.locator("#guarantee")).not_to_contain_text("out of reach")


BRANCHING = """
agents: {arm: {delay: 0}}
activities:
  poll: {takes: [0, 600], manual: "Which way?", outcomes: [left, right]}
  climb: {agent: arm, takes: [0, 600], when: {poll: left}}
  wade: {agent: arm, takes: [0, 600], when: {poll: right}}
  park: {agent: arm, takes: [0, 600], after: [climb, wade], always: true}
"""


def test_an_outcome_is_picked_and_an_abort_is_halted(live, watch, visit):
    run = live(BRANCHING, "--world", "stdio")
    page = visit(watch())
    expect(page.locator("#owed")).to_have_text("An abort would still do: park")
    expect(row(page, "climb")).to_contain_text("if poll is left")
    button(page, "right poll").click()
    run.hear(event="wade.start")
    expect(row(page, "climb")).to_contain_text("poll was right")
    assert client.tell(run.trace, "cancel")["owed"] == ["park"]
    run.hear(event="park.start")
    expect(page.locator("body")).to_contain_text("Aborting. Still to do: park")
    button(page, "Halt…").click()
    button(page, "Halt").click()
    expect(page.locator("body")).to_contain_text("still owed: park")


def test_jobs_are_listed_and_lead_to_their_steps(live, watch, visit):
    recipes = "recipes: {part: {activities: {glue: {agent: arm, takes: [0, 600]}}}}"
    run = live(f"pools: {{arm: [left]}}\n{recipes}\njobs: {{p: {{recipe: part, count: 2}}}}", "--world", "stdio")
    page = visit(watch())
    expect(page.locator("#job-tally")).to_have_text("1 running, 1 waiting")
    expect(page.locator("#jobs li").last).to_contain_text("p2waitingby 1,200 s")
    button(page, "p2").click()
    expect(page.locator("#steps li")).to_have_count(1)
    for job in ("p1", "p2"):
        run.hear(event=f"{job}.glue.start", job=job)
        run.say(type="observe", event=f"{job}.glue.end")
    expect(page.locator("#job-tally")).to_have_text("2 done")
