"""An order does only what its operator saw, whatever a colleague or the run has done meanwhile. In a real Chromium."""

import re
import signal

import pytest

from dispatcher.control import client
from tests.console.pages import button, records, row

expect = pytest.importorskip("playwright.sync_api").expect

POLLS = """
activities:
  first: {takes: [0, 600], manual: "GO for the drill?", on_fault: %s}
  second: {takes: [0, 600], manual: "GO for the saw?"}
  drill: {takes: [0, 600], after: first}
  saw: {takes: [0, 600], after: second}
"""
LIFT = """
resources: {lift: 1}
activities:
  up: {takes: [0, 600], uses: lift, on_fault: hold}
  next: {takes: [0, 600], uses: lift, start_after: 0.01}
  idle: {takes: [0, 600]}
order: {lift: [[up, next]]}
"""
FOLLOWER = "version: 1\nchange: {add: {activities: {dust: {takes: 1, after: drill}}}}"


def started(run):
    return [each["event"].removesuffix(".start") for each in records(run, "dispatched")]


def middle_of(control):
    expect(control).to_be_enabled()
    box = control.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def held_back(page):
    """Keeps each order that is no dry run on its way. Gives the list of those, to be let go."""
    waiting = []
    page.route("**/order?*", lambda way: way.continue_() if "dry_run" in way.request.post_data else waiting.append(way))
    return waiting


def test_no_other_question_slides_under_a_pointer(live, watch, visit):
    run = live(POLLS % "hold", "--world", "stdio")
    ada, bob = visit(watch()), visit(watch("bob"))
    place, other = middle_of(button(ada, "GO first")), button(ada, "GO second").bounding_box()
    ada.mouse.move(*place)
    button(bob, "GO first").click()
    expect(ada.locator("#asks .gone")).to_contain_text("first no longer asks")
    ada.mouse.click(*place)
    expect(bob.locator("#needs-title")).to_be_focused()
    bob.mouse.move(0, 0)
    expect(bob.locator("#asks .gone")).to_have_count(0)
    ada.mouse.click(*place)
    assert button(ada, "GO second").bounding_box() == other and started(run) == ["first", "second", "drill"]
    assert [each["by"] for each in records(run, "told")] == ["bob"]


def test_a_button_that_has_just_moved_does_nothing(live, watch, visit):
    run = live(POLLS % "hold", "--world", "stdio")
    page = visit(watch())
    expect(button(page, "GO first")).to_be_enabled()
    button(page, "GO first").evaluate(
        "(go) => { go.style.marginTop = '9px'; go.dispatchEvent(new MouseEvent('click', { detail: 1 })); }"
    )
    expect(page.locator("#notice")).to_contain_text("nothing was done")
    assert records(run, "told") == []


def test_after_a_colleagues_no_go_nothing_starts_the_drill(live, watch, visit):
    run = live(POLLS % "hold", "--world", "stdio")
    ada, bob = visit(watch()), visit(watch("bob"))
    no_go, waiting = middle_of(button(ada, "No go first")), held_back(ada)
    button(ada, "GO first").click()
    button(bob, "No go first").click()
    button(bob, "No go").click()
    expect(ada.locator("#asks .held:not(.gone)")).to_contain_text("bob said NO GO")
    waiting.pop().continue_()
    expect(ada.locator("#notice")).to_contain_text("Refused: the step has changed")
    ada.mouse.click(*no_go)
    expect(ada.locator("#asks .held .order")).to_have_text(["Ask again…", "Skip…"])
    assert not waiting and started(run) == ["first", "second"]


def test_a_go_for_one_question_does_not_answer_the_next(live, watch, visit):
    run = live(POLLS % "hold", "--world", "stdio")
    page = visit(watch())
    waiting = held_back(page)
    button(page, "GO first").click()
    assert client.tell(run.trace, "fail", "first")["ok"] and client.tell(run.trace, "retry", "first")["ok"]
    expect(button(page, "GO first@2")).to_be_visible()
    waiting.pop().continue_()
    expect(page.locator("#notice")).to_contain_text("Refused")
    assert "drill" not in started(run)


def test_a_skip_whose_list_has_changed_is_shown_afresh(live, watch, visit):
    run = live(POLLS % "hold", "--world", "stdio")
    page = visit(watch())
    button(page, "Skip first").click()
    expect(page.locator("#question li")).to_have_text(["drill"])
    assert client.amend(run.trace, FOLLOWER, "more.yaml")["ok"]
    button(page, "Skip").click()
    expect(page.locator("#question li")).to_have_text(["drill", "dust"])
    expect(page.locator("#question-warning")).to_contain_text("nothing was done")
    assert records(run, "skipped") == []
    button(page, "Skip").click()
    expect(row(page, "dust")).to_contain_text("skipped")
    expect(page.locator("#needs-title")).to_be_focused()


def test_a_resume_does_not_lift_a_pause_that_was_not_seen(live, watch, visit):
    run = live(POLLS % "hold", "--world", "stdio")
    page = visit(watch())
    pause = middle_of(button(page, "Pause"))
    client.tell(run.trace, "pause")
    expect(button(page, "Resume")).to_be_enabled()
    page.mouse.click(*pause)
    waiting = held_back(page)
    button(page, "Resume").click()
    run.say(type="pause")
    while len(records(run, "paused")) < 2 or not waiting:
        page.wait_for_timeout(20)
    waiting.pop().continue_()
    expect(page.locator("#notice")).to_contain_text("pauses have changed")
    assert records(run, "resumed") == []


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ("abort", "whole run is aborted"),
        ("hold", "held until a person decides.*do not start meanwhile:drill"),
        ("continue", "given up.*skipped too:drill"),
    ],
)
def test_no_go_says_what_becomes_of_this_step(live, watch, visit, policy, words):
    live(POLLS % policy, "--world", "stdio")
    page = visit(watch())
    button(page, "No go first").click()
    expect(page.locator("#question-effects")).to_contain_text(re.compile(words))


@pytest.mark.parametrize("order", ["Skip", "Mark done"])
def test_a_lift_is_freed_only_once_it_is_called_clear(live, watch, visit, order):
    run = live(LIFT, "--world", "stdio")
    page = visit(watch())
    run.hear(event="up.start")
    run.say(type="fail", event="up.end", reason="jammed")
    button(page, "next").click()
    expect(page.locator("#why")).to_contain_text(re.compile("failure of up.*the lift: up still had unit 1.*jammed"))
    button(page, f"{order} up").click()
    expect(button(page, order)).to_be_disabled()
    page.get_by_label("The lift is clear.").check()
    assert "next" not in started(run)
    button(page, order).click()
    run.hear(event="next.start")
    expect(page.locator("#why")).to_contain_text(re.compile("ada.*It waited for the lift"))
    if order == "Mark done":
        expect(row(page, "up")).to_contain_text(re.compile("^done.*done by hand, as ada says"))
        status = client.status(run.trace)
        assert (status["activities"]["up"], status["confirmed_by"]) == ("done", {"up": "ada"})


def checked(page, text):
    button(page, "Change…").click()
    page.fill("#change-text", text)
    button(page, "Check").click()
    expect(button(page, "Apply")).to_be_enabled()


def test_a_whole_plan_says_what_it_adds_and_drops_and_is_held_to_that(live, watch, visit):
    run = live(POLLS % "hold", "--world", "stdio")
    page = visit(watch())
    checked(page, "version: 1" + (POLLS % "hold").replace("saw: {", "file: {"))
    expect(page.locator("#verdict")).to_contain_text("It adds:fileIt drops:saw")
    assert client.amend(run.trace, FOLLOWER, "more.yaml")["ok"]
    button(page, "Apply").click()
    expect(page.locator("#verdict")).to_contain_text(re.compile("nothing was done.*It drops:sawdust", re.DOTALL))
    button(page, "Apply").click()
    expect(page.locator("#notice")).to_contain_text("It drops: saw, dust")


def test_a_change_without_an_answer_can_be_applied_again_and_counts_once(live, watch, visit):
    run = live(POLLS % "hold", "--world", "stdio")
    page = visit(watch())
    checked(page, FOLLOWER)
    run.process.send_signal(signal.SIGSTOP)
    with page.expect_request("**/order?*"):
        button(page, "Apply").click()
    button(page, "Close").click()
    expect(page.locator("#banner")).to_contain_text("not answering")
    run.process.kill()
    run.process.wait()
    expect(page.locator("#notice")).to_contain_text("No answer. The change may have been applied")
    run = live(POLLS % "hold", "--world", "stdio", "--resume")
    button(page, "Change…").click()
    button(page, "Apply").click()
    expect(page.locator("#notice")).to_contain_text("revision 1")
    assert len(records(run, "amended")) == 1


def test_a_refusal_is_seen_though_its_dialog_was_closed(live, watch, visit):
    run = live(POLLS % "hold", "--world", "stdio")
    page = visit(watch())
    checked(page, FOLLOWER)
    waiting = held_back(page)
    button(page, "Apply").click()
    button(page, "Close").click()
    assert client.amend(run.trace, FOLLOWER, "same.yaml")["ok"]
    waiting.pop().continue_()
    expect(page.locator("#notice")).to_contain_text(re.compile("It was refused.*already in the run"))
