"""The log, the status, a change's answer and the console say the same of what is guaranteed."""

import pytest

from dispatcher import INFINITY, SECOND, PlanBuilder, records
from dispatcher.console.board import Board
from dispatcher.console.outlook import outlook_for_the_page
from dispatcher.replan.situation import Situation
from tests.support.scripts import ack, change, look, results, tell
from tests.support.worlds import fail, observe

NOW = 25
BEGUN, PICKED = (0, ack("pick.start")), (8, observe("pick.end"))
DEADLINE = ("deliver.end must come by 30 s",)
TROUBLES = {
    "none": ([BEGUN, PICKED, (16, observe("deliver.end"))], True, ()),
    "a pause that fits": ([BEGUN, PICKED, (9, tell("pause")), (16, observe("deliver.end"))], True, ()),
    "a pause that is too long": ([BEGUN, (1, tell("pause")), PICKED], False, DEADLINE),
    "a held step": ([BEGUN, (7, fail("pick.end"))], False, DEADLINE),
    "an overdue step": ([BEGUN], False, DEADLINE),
    "a late report": ([BEGUN, (24, observe("pick.end"))], False, DEADLINE),
    "an agent out of reach": ([BEGUN, (1, lambda port: port.disconnected("no signal", ["arm"]))], False, DEADLINE),
    "a start without an answer": ([], False, DEADLINE),
    "a stop without an answer": ([BEGUN, (3, change({"drop": ["pick"]}))], False, DEADLINE),
}


@pytest.mark.parametrize(("script", "guaranteed", "at_risk"), TROUBLES.values(), ids=TROUBLES)
def test_all_four_agree(stage, script, guaranteed, at_risk):
    builder = PlanBuilder().agent("arm", acks=True).activity("pick", agent="arm", takes=(5, 10))
    builder.activity("deliver", takes=(5, 10), after="pick", end_by=30).activity("sweep", lasts=1, start_after=90)
    statuses, answers, pages = [], [], []

    def open_the_console(port):
        pages.append(outlook_for_the_page(lambda: Situation(Board(stage.trace).mirror.facts, NOW * SECOND)))

    harmless = change({"add": {"events": ["mark"]}}, answers, dry_run=True)
    asked = (NOW, look(statuses)), (NOW, open_the_console), (NOW, harmless), (NOW + 1, tell("cancel"))
    _, _, seen = stage.play(builder.build(), *script, *asked, on_fault="hold", patience=100)
    (status,), (answer,), (page,) = statuses, results(answers), pages
    logged = [each for each in seen.of(records.Outlook) if each.t_ns <= NOW * SECOND]
    assert (status.guaranteed, status.at_risk) == (answer.guaranteed, answer.at_risk) == (guaranteed, at_risk)
    assert (page["guaranteed"], tuple(risk["text"] for risk in page["risks"])) == (guaranteed, at_risk)
    assert (logged[-1].guaranteed, len(logged[-1].at_risk)) == (guaranteed, len(at_risk)) if logged else guaranteed
    assert answer.finish_ns == status.finish_ns
    waits = status.finish_ns[1] >= INFINITY  # the page then shows no finish, as the earliest leaves out what waits
    assert page["finish"] == (None if waits else [time / SECOND for time in status.finish_ns])


def test_what_is_called_guaranteed_just_after_an_outage_is_kept(stage):
    builder, statuses = PlanBuilder().agent("crane", delay=(0, 5)).agent("press"), []
    builder.activity("lift", agent="crane", takes=10).activity(
        "clamp", agent="press", lasts=1, after={"lift": (1, 1.5)}
    )
    script = (
        (9.5, lambda port: port.disconnected("no signal", ["crane"])),
        (10.5, lambda port: port.reconnected((), ["crane"])),
    )
    _, _, seen = stage.play(builder.build(), *script, (10.6, look(statuses)), (15, observe("lift.end")))
    assert statuses[0].guaranteed == (11 <= seen.dispatched()["clamp.start"] <= 11.5)
