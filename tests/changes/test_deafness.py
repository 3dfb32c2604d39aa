"""A report that waited to be read says less about its event than a fresh one."""

import pytest

from dispatcher import SECOND, Dispatcher, PlanBuilder, records
from tests.changes.stepping import LimitedClock, proofs_off_the_loop
from tests.support.worlds import Scripted, observe, play


def stopped(run):
    run.clock.advance(10 * SECOND)
    run.on_sigcont()


def stalled(run):
    run.clock.advance(10 * SECOND)


def cut_off(run):
    run._port.disconnected("the broker is gone")
    run.clock.call_at(14 * SECOND, run._port.reconnected)


@pytest.mark.parametrize(
    ("trouble", "tick", "accepted"),
    [(stopped, 30, False), (stalled, 5, False), (cut_off, 30, False), (lambda run: None, 30, True)],
)
def test_a_report_read_after_a_stall_or_outage_may_be_old(trouble, tick, accepted):
    plan = PlanBuilder().activity("cure", takes=(1, 20)).constraint("origin", "tick", tick)
    plan = plan.constraint("origin", "last", 40).build()
    soon_after = {"add": {"activities": {"cut": {"takes": 1, "after": {"cure": [0, 3]}}}}}
    answers = []
    world = Scripted(
        (4, lambda port: trouble(run)),
        (14 + 1 / 1000, observe("cure.end")),
        (15, lambda port: answers.append(port.propose(soon_after, dry_run=True).result(0))),
    )
    run = Dispatcher(plan, world, clock=LimitedClock())
    run.rehearse()
    assert [(each.ok, bool(each.conflict)) for each in answers] == [(accepted, not accepted)]


def test_a_long_proof_is_made_again_if_such_a_report_comes_meanwhile():
    plan = PlanBuilder().activity("cure", takes=(1, 20)).constraint("origin", "last", 40).build()
    soon_after = {"add": {"activities": {"cut": {"takes": 1, "after": {"cure": [1, 3]}}}}}
    answers = []
    world = Scripted(
        (4, lambda port: cut_off(run)),
        (15, lambda port: answers.append(port.propose(soon_after))),
        (15.25, observe("cure.end")),
    )
    run = Dispatcher(plan, world, clock=LimitedClock())
    with proofs_off_the_loop(run.clock, lambda: SECOND // 2):
        run.rehearse()
    assert answers[0].result(0).conflict


@pytest.mark.parametrize("agents", [None, ["oven"]])
@pytest.mark.parametrize(("reported_at", "accepted"), [(15, False), (18, True)])
def test_silence_just_after_an_outage_does_not_show_that_a_step_is_still_running(agents, reported_at, accepted):
    plan = PlanBuilder().activity("cure", agent="oven", takes=(1, 20)).constraint("origin", "last", 40).build()
    soon_after = {"add": {"activities": {"cut": {"takes": 1, "after": {"cure": [0, 3]}}}}}
    answers = []
    world = Scripted(
        (4, lambda port: port.disconnected("no signal", agents)),
        (14, lambda port: port.reconnected(agents=agents)),
        (14.5, lambda port: answers.append(port.propose(soon_after, dry_run=True))),
        (reported_at, observe("cure.end")),
    )
    Dispatcher(plan, world, clock=LimitedClock()).rehearse()
    assert answers[0].result(0).ok == accepted


@pytest.mark.parametrize("agents", [None, ["oven"]])
@pytest.mark.parametrize(("window", "reported_at", "claims"), [(3, 15, (0, 0)), (3, 18, (0, 1)), (30, 15, (1, 1))])
def test_nor_is_it_a_ground_for_saying_that_the_rest_is_guaranteed(agents, window, reported_at, claims):
    plan = PlanBuilder().activity("cure", agent="oven", takes=(1, 20)).constraint("origin", "last", 40)
    said = []
    _, _, seen = play(
        plan.constraint("cure.end", "cut", 0, window).build(),
        (4, lambda port: port.disconnected("no signal", agents)),
        (14, lambda port: port.reconnected(agents=agents)),
        *((time, lambda port: said.append(port.status().guaranteed)) for time in (14.5, 17)),
        (reported_at, observe("cure.end")),
    )
    outlooks = [each for each in seen.of(records.Outlook) if each.t_ns >= 14 * SECOND]
    assert tuple(said) == claims and outlooks[-1].guaranteed == claims[-1]
    assert {each.guaranteed for each in outlooks if each.t_ns < 15 * SECOND} == {claims[0]}


def test_a_wide_tolerance_does_not_keep_a_change_waiting():
    plan = PlanBuilder().activity("cure", takes=(1, 100)).build()
    more = {"add": {"activities": {"rest": {"lasts": 1}}}}
    world = Scripted((4, lambda port: stopped(run)), (15, lambda port: port.propose(more)), (90, observe("cure.end")))
    run = Dispatcher(plan, world, clock=LimitedClock(), tolerance=60)
    assert run.rehearse().amendments == ((17 * SECOND, True),)
