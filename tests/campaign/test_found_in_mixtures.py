"""Whole stories in which random ones found a fault, with their plans and mishaps written out."""

import pytest

from tests.campaign.story import Change, Order, Trouble
from tests.campaign.written import ACKS, SLOW_ACKS, plan, step

STAMPED = {"delay": (0, 2), "timestamped": True}
CONFIRMED = {"delay": (0, 2), "confirmed": True}
EXACT = {"network": "pipe", "is_exact": True, "on_fault": "skip"}

# Delivery.


def test_a_start_is_not_repeated_to_a_rebooted_robot_whose_report_waited_in_two_stalls(play):
    steps = {
        "mix": step("oven", takes=(0, 3), start_after=2, **CONFIRMED),
        "dose": step(takes=(0, 3), **STAMPED),
        "bake": step("oven", takes=(2, 3), delay=1, after="dose"),
    }
    trial = play(
        plan(steps, ("mix.start", "mix.end", None, 8), ("origin", "mix.start", 1, 7), jitter=0.5),
        Trouble("drop commands", 2, 0.05, "oven"),
        Trouble("stall", 2.285, 3),
        Trouble("stall", 2.664, 1.5, acts=2),
        Trouble("reboot", 4.0015, 0.05, "arm"),
        durations={"dose.end": 0.83},
        delays={"dose.end": 2},
        network="pipe",
        greeting="hello",
        on_fault="continue",
    )
    assert len(trial.log.deeds["dose.start"]) == 1


def test_a_run_ends_though_the_broker_refuses_both_commands_for_a_robot_that_is_gone(play):
    steps = {
        "warm": step("oven", lasts=(1, 2), start_after=2),
        "grip": step(lasts=(2, 2), after="warm", on_fault="continue"),
        "bake": step("oven", lasts=(4, 7), after="warm"),
        "stir": step(takes=(1, 4), delay=(0, 2), during="bake", start_after=2),
    }
    bounds = ("warm.start", "beep", 1, 1), ("origin", "beep", 0, 6), ("grip.start", "flash", 2, None)
    trial = play(
        plan(steps, *bounds, arm=ACKS, oven=SLOW_ACKS),
        Trouble("outage", 0, 1.5),
        Trouble("reboot", 2, 70, "arm"),
        Trouble("refuse", 2.004, 3, "arm"),
        Trouble("reboot", 4, 0.7, "oven"),
        greeting=None,
        stamps_acks=True,
        on_fault="continue",
    )
    assert trial.result.outcome == "failed" and not trial.log.on


def test_a_run_ends_though_it_aborts_in_a_stall_while_its_only_robot_is_gone(play):
    chain = [("go", "one", 1, 9), ("one", "two", 2, 3), ("two", "three", 1, 9, {"delay": (1, 3)})]
    links = [*chain, ("next", "done", 1, 4, {"delay": 1}), ("origin", "dry", 4, 5, {"delay": "never"})]
    bake = {"bake": step("oven", takes=(2, 5), on_stale="fail", **CONFIRMED)}
    trial = play(
        plan(bake, ("bake.start", "go", 0, 7), ("one", "next", 0, None), links=links, oven=ACKS),
        Trouble("outage", 1.892, 1.5),
        Trouble("reboot", 2.0015, 70),
        Trouble("pause", 3.0015, 7),
        Trouble("stall", 8.014, 15, acts=5),
        Trouble("freeze", 12, 1.5),
        mishaps={"bake.end": "overrun"},
        durations={"one": 1},
        greeting=None,
        one_robot=True,
    )
    assert trial.result.outcome == "failed"


def test_an_outer_step_is_not_ended_while_the_robot_of_its_inner_one_is_away(play):
    steps = {
        "clamp": step(lasts=(1, 9), on_stale="fail"),
        "flash": step("oven", lasts=(0, 0), during="clamp", start_after=2),
        "bake": step("oven", takes=(0, 8), on_stale="fail", **STAMPED),
        "wipe": step(takes=(1, 2), delay=(1, 3), start_after=2),
    }
    trial = play(
        plan(steps, ("flash.end", "go", 2, 2), links=[("go", "done", 2, 3, CONFIRMED)], arm=ACKS, oven=ACKS),
        Trouble("stall", 1, 0.7, acts=3),
        Trouble("away", 1.0015, 3, "oven"),
        durations={"bake.end": 1.414, "wipe.end": 1},
        greeting=None,
        sessions=True,
        on_fault="continue",
    )
    assert trial.log.time_of("clamp.end") >= trial.log.time_of("flash.end")


def test_a_timed_step_that_a_stray_copy_starts_again_after_a_reboot_is_stopped_or_told_of(play):
    steps = {
        "warm": step("oven", lasts=(2, 2)),
        "wait": step(None, takes=(0, 8), delay=1, after={"warm": (0, 3)}, on_fault="continue"),
        "heat": step("oven", lasts=(0, 3), start_after=2),
    }
    troubles = Trouble("duplicate", 2, 3, "oven"), Trouble("reboot", 2.0015, 0.05, "oven")
    settings = {"network": "pipe", "on_fault": "continue", "durations": {"wait.end": 8}}
    trials = [play(plan(steps, arm=ACKS, oven=ACKS), *troubles, seed=seed, **settings) for seed in range(12)]
    assert all(each.log.tally["a duplicate"] and not (each.log.on and each.result.ok) for each in trials)


def test_a_report_that_stands_in_for_a_slow_ack_does_not_make_its_start_late(play):
    steps = {
        "tap": step(takes=(0, 1), delay=0),
        "bake": step("oven", takes=(2, 2), delay=(1, 3), after={"tap": (2, 10)}),
    }
    trial = play(
        plan(steps, ("tap.start", "go", 1, 1), links=[("go", "done", 2, 3, STAMPED)], arm=SLOW_ACKS, oven=SLOW_ACKS),
        durations={"tap.end": 0.122},
        greeting=None,
        sessions=True,
        stamps_acks=True,
    )
    assert trial.result.ok


def test_a_step_that_is_over_before_the_ack_of_the_one_around_it_leaves_no_doubt(play):
    steps = {"hold": step(takes=(0, 3), **CONFIRMED), "flash": step("oven", lasts=(0, 1), during="hold")}
    trial = play(
        plan(steps, ("hold.start", "flash.end", 0, 5), arm=SLOW_ACKS, oven={"delay": 0.5}),
        durations={"hold.end": 0},
        delays={"hold.end": 0.2},
        network="pipe",
        worlds="routed",
        stamps_acks=True,
        on_fault="continue",
        patience=4,
    )
    assert trial.result.ok


def test_a_resumed_run_does_not_start_an_ended_step_again_on_a_robot_that_restarted(play):
    steps = {
        "warm": step(None, lasts=(2, 3), on_stale="fail"),
        "heat": step("oven", lasts=(0, 8), after="warm"),
        "dose": step(takes=(2, 3), **CONFIRMED),
    }
    bounds = ("heat.end", "go", 1, 4), ("warm.end", "dose.start", 2, 2)
    trial = play(
        plan(steps, *bounds, links=[("origin", "dry", 4, 4), ("go", "done", 2, 10)], arm=ACKS, oven=SLOW_ACKS),
        Trouble("reboot", 2.0015, 1.5),
        Trouble("drop commands", 2.814, 7),
        Trouble("reboot", 3, 0.05),
        Trouble("kill", 8.004, 3, acts=1),
        network="pipe",
        worlds="routed",
        one_robot=True,
        on_fault="continue",
    )
    assert len(trial.log.deeds["heat.start"]) == 1


def test_a_hello_does_not_settle_a_start_that_is_still_on_its_way_and_then_lost(play):
    steps = {
        "dose": step(takes=(1, 2), **CONFIRMED),
        "tap": step("oven", takes=(0, 0), delay=0, after="dose", on_stale="fail"),
        "wipe": step(takes=(2, 3), after="tap", on_stale="fail", **STAMPED),
        "look": step(None, takes=(0, 0), delay=0, during="dose"),
    }
    troubles = Trouble("away", 0.004, 1.5, "arm"), Trouble("delay commands", 4.0015, 1.5, "arm")
    for seed in range(6):
        trial = play(plan(steps, jitter=0.5), *troubles, network="mqtt3", worlds="routed", seed=seed)
        assert len(trial.log.deeds["dose.start"]) == 1


# Changes and forecasts.


def test_a_forecast_just_after_an_outage_is_not_too_early(play):
    steps = {
        "a": step(takes=(4, 10), confirmed=True, retry=1),
        "b": step(takes=(2, 2), retry=1, after="a"),
        "c": step(lasts=(1, 3), after={"a": (1, "inf")}),
    }
    trial = play(
        plan(steps, eager=True), Trouble("kill", 2, 5), orders=[Order("look", 7)], durations={"a.end": 4}, **EXACT
    )
    assert trial.log.tally["a forecast"]


def test_a_cautious_forecast_is_not_too_late(play):
    steps = {
        "a": step(takes=(4, 7), retry=2),
        "b": step(takes=(1, 7), delay=(0, 1), retry=1, after={"a": (1, "inf")}),
        "c": step(takes=(2, 8), delay="never"),
    }
    trial = play(
        plan(steps, jitter=1),
        Trouble("kill", 1.5, 1),
        orders=[Order("look", 4.5)],
        changes=[Change(3, {"set": {"b": {"takes": (0, 9), "end_by": 22}}})],
        durations={"a.end": 4, "b.end": 1, "c.end": 2},
        **EXACT,
    )
    assert trial.log.tally["a forecast"]


def test_new_bounds_for_a_failed_step_are_not_lost_to_its_retry(play):
    trial = play(
        plan({"c": step(takes=(1, 2), delay=1, retry={"max": 2, "wait": 1})}),
        changes=[Change(3, {"set": {"c": {"end_by": 7}}})],
        mishaps={"c.end": "fail", "c@2.end": "fail"},
        durations={"c.end": 2, "c@2.end": 2},
        **EXACT,
    )
    assert trial.book().applied and not trial.log.deeds["c@3.start"]


def test_the_status_promises_no_strategy_that_the_run_does_not_follow(play):
    retry = {"max": 2, "wait": 1}
    steps = {"a": step(lasts=(1, 3)), "b": step(takes=(4, 7), timestamped=True, retry=retry)}
    first = step(takes=(0, 1), delay=(0, 2), retry=retry, after="b", end_by=10)
    second = step(takes=(1, 1), delay=(1, 2), retry=retry, after={"b": (0, "inf"), "m": (1, "inf")}, end_by=15)
    changes = [
        Change(0, {"set": {"a": {"end_by": 3}}}),
        Change(1, {"add": {"activities": {"m": first}}}),
        Change(5, {"set": {"m": {"takes": (0, 3), "end_by": 12}}}),
        Change(7.5, {"add": {"activities": {"n": second}}}),
    ]
    settings = {"changes": changes, "durations": {"b.end": 7, "m.end": 0}, "stay_open": True, **EXACT}
    trial = play(plan(steps, jitter=1), Trouble("pause", 7, 5), **settings)
    assert len(trial.book().applied) == 4 and not trial.log.looks[0].guaranteed


# Plans at the edge.


@pytest.mark.parametrize("stall_at", range(2, 26, 3))
def test_a_gap_behind_a_delayed_report_is_kept_though_a_deadline_implies_it(play, stall_at):
    """The search pruned the wait, and a stall then broke the deadline."""
    links = [
        ("c0", "e0", 0, 10, {"delay": 2}),
        ("c4", "e1", 5, 8, {"delay": (1, 6), "confirmed": True}),
        ("c2", "e2", 5, 11, {"delay": (1, "inf")}),
        ("c5", "e3", 1, 2, {"delay": (0, "inf")}),
    ]
    gaps = [("c0", "c1", 0), ("e1", "c2", 8), ("c2", "c3", 0), ("c3", "e3", 8), ("c0", "c3", 0), ("c4", "c0", 8)]
    gaps += [("c3", "c1", 3), ("e0", "c1", 0), ("e0", "c5", 1)]
    limits = [("c4", "e3", 29), ("origin", "c0", 10), ("c5", "e2", 3), ("origin", "e3", 29), ("e1", "e0", 15)]
    limits += [("e0", "e3", 20), ("c4", "c2", 18), ("e1", "c3", 14)]
    bounds = [*((*gap, None) for gap in gaps), *((start, end, None, most) for start, end, most in limits)]
    for seed in range(3):
        trial = play(
            plan({}, *bounds, links=links, jitter=1),
            Trouble("stall", stall_at, 7),
            network="pipe",
            on_fault="continue",
            seed=seed,
        )
        assert trial.log.tally["a stall"]


def test_what_follows_a_confirmed_step_is_not_timed_by_its_late_face(play):
    links = [
        ("c1", "e0", 1, 1),
        ("c2", "e1", 0, 2, {"delay": (0, 5)}),
        ("c0", "e2", 0, 3, {"delay": (0, 2)}),
        ("c1", "e3", 2, 12, {"delay": (0, 5), "confirmed": True}),
    ]
    gaps = [("e3", "e1", 0), ("e0", "c2", 3), ("e2", "e3", 8), ("c0", "e1", 3), ("origin", "c2", 8), ("c1", "e1", 0)]
    bounds = [*((*gap, None) for gap in gaps), ("c0", "c2", None, 21), ("origin", "c1", 8, 9)]
    for seed in range(20):
        trial = play(plan({}, *bounds, links=links, eager=True), seed=seed, **EXACT)
        assert trial.result.ok and trial.log.tally["set against its twin"]


@pytest.mark.parametrize("order", [Order("skip", 1.9995, "heated"), Order("cancel", 1.9995)])
def test_a_link_that_begins_as_the_one_before_it_is_cancelled_is_stopped_too(play, order):
    links = [("go", "heated", 1.999, 3), ("heated", "cooled", 100, 100)]
    settings = {"orders": [order], "durations": {"heated": 1.999}, "network": "pipe"}
    log = play(plan({}, links=links), Trouble("drop news", 1, 9), **settings).log
    assert log.deeds["heated"] and not log.deeds["cooled"] and not log.on
