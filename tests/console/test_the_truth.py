"""The page says what `status` says, in the plan's unit, on a desktop and on a phone. In a real Chromium."""

import re
import subprocess

import pytest

from dispatcher.control import client
from tests.console.pages import button, row
from tests.support.browser import view
from tests.support.command import COMMAND

expect = pytest.importorskip("playwright.sync_api").expect

FLEET = """
unit: min
pools: {fleet: [v1, v2, v3, v4, v5, v6]}
resources: {lift: 2}
recipes:
  order:
    activities:
      fetch: {agent: fleet, takes: [0, 10], on_fault: hold}
      ride: {agent: fleet, takes: [0, 5], after: fetch, uses: lift}
    holds: [{resource: fleet, from: fetch, to: ride}]
jobs:
  o: {recipe: order, count: 24, end_by: 200}
"""
RUSH = "version: 1\nunit: min\nchange: {add: {jobs: {rush: {recipe: order, end_by: 1}}}}"


def test_a_pause_that_puts_a_deadline_at_risk_is_not_said_to_hold(live, watch, visit):
    plan = """
activities:
  drive: {takes: [0.1, 603], delay: [0, 600], start_after: 1}
  unload: {takes: 100, after: drive, end_by: 704}
"""
    run = live(plan, "--world", "stdio", "--tolerance", "0.2")
    client.tell(run.trace, "pause")
    page = visit(watch())
    run.wait_until(lambda status: status["t"] > 2)
    client.tell(run.trace, "resume")
    run.wait_for(drive="running")
    expect(page.locator("#state")).to_have_text("running")
    expect(page.locator("#guarantee")).to_contain_text("At risk")
    assert not client.status(run.trace)["guaranteed"]


def test_jobs_that_need_a_person_come_first_and_search_finds_vehicles_lifts_and_refusals(live, watch, visit):
    run = live(FLEET, "--world", "stdio")
    page = visit(watch())
    first = [run.hear(phase="start") for _ in range(3)][-1]
    run.say(type="fail", event=first["report"][0], reason="jammed")
    expect(page.locator("#jobs li").first).to_contain_text(
        re.compile(rf"^{first['job']}heldneeds a person.*due 200 min")
    )
    expect(page.locator("#finish")).to_contain_text("Not known")
    expect(page.locator("#asks")).to_contain_text(re.compile(r"\d min left to retry"))
    button(page, first["job"]).click()
    expect(page.locator("#steps li")).to_have_count(2)
    button(page, first["activity"]).click()
    expect(page.locator("#why")).to_contain_text(re.compile("never came: it failed.*jammed.*; waiting for an operator"))

    refusal = client.amend(run.trace, RUSH, "rush.yaml")["reason"]
    assert "by 1 min" in refusal and re.search(r"\d min short", refusal)
    for wanted, found in (("lift", "24 waiting"), (first["agent"], "1 held")):
        page.fill("#search", wanted)
        expect(page.locator("#tally")).to_contain_text(found)
    page.fill("#search", "rush")
    expect(page.locator("#refusals")).to_contain_text(refusal)
    page.fill("#search", "nothing like it")
    expect(page.locator("#more-steps")).to_contain_text("No step")


def test_on_a_phone_all_agents_show_and_a_tap_brings_its_why_into_view(live, watch, visit):
    live(FLEET, "--world", "stdio")
    page = visit(watch())
    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.locator("#agents li")).to_have_count(6)
    assert page.evaluate("agents.scrollHeight === agents.clientHeight && document.documentElement.scrollWidth === 360")
    page.locator("#steps button").first.click()
    expect(page.locator("#why li").first).to_be_in_viewport()


def test_an_open_run_has_a_steady_timeline_and_no_finish_while_idle(live, watch, visit):
    run = live("activities: {first: {takes: [0, 60]}}", "--world", "stdio", "--stay-open")
    page = visit(watch())
    expect(row(page, "first")).to_contain_text("running")
    _, length = view(page)
    run.say(type="observe", event="first.end")
    expect(page.locator("#finish")).to_contain_text("no work is waiting")
    assert client.status(run.trace)["idle"]
    later = "version: 1\nchange: {add: {activities: {later: {takes: [0, 60], start_after: 2500}}}}"
    assert client.amend(run.trace, later, "later.yaml")["ok"]
    expect(page.locator("#finish")).to_contain_text("2,500 to 2,560 s")
    assert view(page)[1] == length


def test_watch_waits_for_a_run_that_is_only_starting(live, tmp_path):
    pytest.importorskip("aiohttp")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, "watch", "run.jsonl", "--no-browser"], cwd=tmp_path, **pipes) as watch:
        try:
            assert "waiting up to" in watch.stderr.readline()
            live("activities: {a: {takes: [0, 600]}}", "--world", "stdio")
            assert watch.stdout.readline().startswith("http://127.0.0.1")
        finally:
            watch.kill()


def test_over_a_real_broker_an_agent_that_is_out_of_reach_is_named_and_explains_a_wait(broker, live, watch, visit):
    plan = """
agents: {agv: {}, cam: {}}
activities:
  poll: {agent: cam, takes: [0, 600], manual: "GO?"}
  drive: {agent: agv, takes: [0, 600], after: poll}
"""
    live(plan, "--world", f"agv={broker.url}/site", "--world", "cam=sim", "--patience", "600")
    page = visit(watch())
    expect(page.locator("#guarantee")).to_contain_text("Guaranteed")
    broker.stop()
    expect(page.locator("#guarantee")).to_contain_text(re.compile("Not guaranteed.*out of reach: agv"))
    button(page, "GO poll").click()
    button(page, "drive").click()
    expect(page.locator("#why li").first).to_contain_text("agv could not be reached")
    broker.start()
    expect(row(page, "drive")).to_contain_text("running")
    expect(page.locator("#why li").first).to_contain_text(re.compile("was dispatched.*agv could not be reached"))
