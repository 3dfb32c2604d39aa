"""While states are lost, no stop may be, and no order may be driven twice. On virtual time."""

import pytest

from tests.worlds.vda5050.steps import via
from tests.worlds.vda5050.test_driver import AT_B, AT_ORIGIN, LEFT, Bench, acked_stops, started
from tests.worlds.vda5050.test_makers import CHARGE, DRIVING, ON_B, cancel_forms, let_pass, listed, node_ids, warning

CHARGING = {"batteryState": {"charging": True}}
FATAL = {"errors": [{"errorType": "motor", "errorLevel": "FATAL"}]}
JAMMED = {"actionStates": [{"actionId": "run.go.0.0", "actionStatus": "FAILED"}]}
CHARGE_AND_GO = via("A", "B", A=["startCharging"])


def may_be_done(bench):
    return bench.port.fail.call_args.kwargs["may_be_done"]


# Stops that go unseen.


def test_an_old_state_that_shows_a_stop_at_work_is_not_trusted_for_ever():
    bench = started(CHARGE_AND_GO)
    bench.state(**DRIVING, **CHARGING)
    bench.cancel()
    bench.state(actionStates=listed(bench.instants("cancelOrder"), "RUNNING"), **DRIVING, **CHARGING)
    unplugs = len(bench.instants("stopCharging"))
    let_pass(bench, 2.5)
    assert len(bench.instants("cancelOrder")) == 1
    let_pass(bench, 2)
    assert len(bench.instants("cancelOrder")) > 1 and len(bench.instants("stopCharging")) > unplugs


@pytest.mark.parametrize("is_heard", [True, False])
def test_the_end_of_a_charge_that_is_at_work_keeps_no_cancel_back(is_heard):
    bench = started(CHARGE_AND_GO)
    unplug = [{"actionId": "run.go.unplug.1", "actionStatus": "RUNNING"}]
    bench.state(actionStates=unplug, **DRIVING, **CHARGING)
    bench.now += 0 if is_heard else 2
    bench.cancel()
    assert len(bench.instants("cancelOrder")) == 1 and not bench.instants("stopCharging")


def test_nor_does_a_cancel_that_is_ignored_keep_a_charge_going():
    bench = started(CHARGE_AND_GO)
    bench.state(**DRIVING, **CHARGING)
    bench.cancel()
    let_pass(bench, 3, lambda: bench.state(after=0, **DRIVING, **CHARGING))
    assert bench.instants("stopCharging")


def test_a_vehicle_that_is_not_heard_gets_each_form_of_a_cancel_before_the_run_may_end():
    bench = started(lists_requests=False)
    bench.state(**DRIVING)
    bench.driver.contact.lose("it does not answer")
    bench.cancel()
    assert bench.driver.is_stopping
    let_pass(bench, 2.9)
    assert not bench.driver.is_stopping
    let_pass(bench, 60)
    forms = cancel_forms(bench)
    assert len(forms) == 6 and {*forms} == {
        *((blocking, key) for blocking in ("HARD", "NONE") for key in ("actions", "instantActions")),
        ("NONE", "actions", "instantActions"),
    }


@pytest.mark.parametrize("news", ["a state", "it is online"])
def test_and_gets_them_again_when_it_may_have_missed_them(news):
    bench = started()
    bench.state(**DRIVING)
    bench.driver.contact.lose("its connection broke")
    bench.cancel()
    let_pass(bench, 30)
    bench.state(**DRIVING) if news == "a state" else bench.online_since("2027-03-01T09:30:00Z")
    before = len(cancel_forms(bench))
    let_pass(bench, 30)
    assert {"HARD", "NONE"} <= {form[0] for form in cancel_forms(bench)[before:]}


def test_an_order_that_was_taken_before_a_crash_is_stopped_though_its_vehicle_is_never_heard():
    bench = Bench()
    bench.start(repeat=True, received=True)
    bench.cancel()
    assert cancel_forms(bench)


@pytest.mark.parametrize("theirs", [{}, LEFT], ids=["idle", "driving"])
def test_no_cancel_goes_unseen_once_a_state_has_shown_that_the_order_is_not_there(theirs):
    bench = started(CHARGE)
    bench.now += 1
    bench.driver.contact.ask(bench.now)
    bench.state(orderId="theirs", **theirs, **CHARGING)
    bench.driver.contact.lose("its connection broke")
    bench.cancel()
    let_pass(bench, 10)
    assert not cancel_forms(bench) and not bench.instants("stopCharging")


def test_a_broker_may_keep_a_cancel_but_not_the_end_of_a_charge():
    bench = started(CHARGE_AND_GO)
    bench.driver.contact.lose("its connection broke")
    bench.cancel()
    assert (bench.expiries["cancelOrder"], bench.expiries["stopCharging"]) == (0, 2)


def test_an_order_that_only_waits_does_not_hide_the_one_before_on_a_vehicle_that_empties_its_id():
    bench = started(delay="never")
    bench.state(**DRIVING)
    bench.start("next")
    bench.cancel()
    bench.state(driving=True)
    assert acked_stops(bench) == 0
    bench.state()
    assert acked_stops(bench) == 1


def test_a_step_that_is_called_cancel_keeps_its_vehicle_busy():
    bench = Bench()
    bench.state(orderId="other.cancel", actionStates=[{"actionId": "other.cancel.0.0", "actionStatus": "WAITING"}])
    bench.start()
    assert not bench.orders()


@pytest.mark.parametrize("is_confirmed", [True, False])
def test_what_is_left_of_an_order_that_was_confirmed_before_a_crash_is_stopped(is_confirmed):
    bench = Bench()
    bench.port.is_reported.return_value = is_confirmed
    bench.state(**DRIVING)
    assert bool(cancel_forms(bench)) == bench.driver.drives_a_confirmed_step(bench.now) == is_confirmed


# Failures. The run takes a step that reports one to have stopped, and hands its lift or its job to the next.


def test_a_failure_is_told_only_when_the_vehicle_is_at_rest():
    bench = started(via("A", "B", A=["pick"]))
    bench.state(**DRIVING, **JAMMED)
    assert bench.instants("cancelOrder") and not bench.failure()
    assert bench.port.progress.call_args.args[2] == "stopping, as pick at A failed"
    bench.state(orderId="run.go", driving=True, **JAMMED)
    assert not bench.failure()
    bench.state(orderId="run.go", **JAMMED)
    bench.port.fail.assert_called_once_with("go.end", "pick at A failed", may_be_done=False)


def test_or_as_one_that_the_run_must_cancel_if_it_does_not_stop():
    bench = started(via("A", "B", A=["pick"]), stops_in=5)
    bench.state(**DRIVING, **JAMMED)
    let_pass(bench, 10, lambda: bench.state(after=0, **DRIVING, **JAMMED))
    assert not bench.failure()
    let_pass(bench, 2, lambda: bench.state(after=0, **DRIVING, **JAMMED))
    bench.port.fail.assert_called_once_with(
        "go.end", "pick at A failed, and its vehicle has not stopped", may_be_done=True
    )


def test_and_in_any_case_before_the_run_could_assume_that_the_step_is_done():
    bench = started(via("A", "B", A=["pick"]), takes=[1, 3], delay=[0, 2], stops_in=5)
    bench.state(**DRIVING, **JAMMED)
    let_pass(bench, 2.9, lambda: bench.state(after=0, **DRIVING, **JAMMED))
    assert bench.failure() and may_be_done(bench) and bench.now < 103


def test_an_order_that_reaches_its_end_while_it_is_stopped_for_an_error_is_not_driven_again():
    bench = started()
    bench.state(**DRIVING, **FATAL)
    bench.state(**AT_B)
    assert "fatal error" in bench.failure() and may_be_done(bench)


# Orders that may have been driven while no state came.


@pytest.mark.parametrize("has_crashed", [False, True])
def test_another_masters_order_may_hide_ours(has_crashed):
    bench = Bench() if has_crashed else started()
    copies = len(bench.orders())
    bench.now += 60
    bench.repeat(orderId="theirs", headerId=90)
    bench.repeat(orderId="theirs", headerId=91)
    assert len(bench.orders()) == copies and may_be_done(bench)


def test_but_not_if_no_state_was_lost():
    bench = started()
    bench.state(orderId="theirs", **LEFT)
    bench.repeat(orderId="theirs")
    assert len(bench.orders()) == 2 and not bench.failure()


@pytest.mark.parametrize("then", ["a fatal error", "the next order", "a cancel", "another version"])
def test_nothing_passes_for_proof_that_a_vehicle_which_restarted_never_had_it(then):
    bench = started()
    bench.now += 60
    if then == "the next order":
        bench.start("next")
    elif then == "a cancel":
        bench.cancel()
    elif then == "another version":
        bench.driver.fail_all("its vehicle speaks 3.0", bench.now)
    bench.driver.contact.ask(bench.now)
    bench.state(headerId=0, **FATAL if then == "a fatal error" else {})
    assert may_be_done(bench)


def test_a_vehicle_that_empties_its_id_gets_no_copy_on_a_state_that_may_be_slow():
    bench = started(lists_requests=False, delay=(0, 2))
    bench.state(**DRIVING)
    bench.state(**ON_B | {"orderId": ""})
    bench.start("next", agent="agv")
    bench.now += 0.6
    bench.start("next", agent="agv", repeat=True)
    bench.state(**ON_B | {"orderId": ""})
    assert len(bench.orders()) == 2


@pytest.mark.parametrize("errors", [{}, FATAL], ids=["no error", "a fatal error"])
def test_nor_does_its_last_node_show_what_became_of_our_order_if_states_were_lost(errors):
    bench = started()
    bench.state(**DRIVING)
    bench.state(headerId=90, lastNodeId="theirs", **errors)
    assert may_be_done(bench)


def test_a_vehicle_that_has_counted_up_to_the_same_header_again_gets_no_copy():
    bench = started()
    bench.repeat(headerId=50)
    assert len(bench.orders()) == 1 and may_be_done(bench)


# Where it stands after a cancel.


@pytest.mark.parametrize(
    ("route", "nodes"),
    [(via("A", "B", A=["pick"]), ["A", "A", "B"]), (via("A"), ["A", "A"]), (via("A", "B"), ["A", "B"])],
    ids=["to work there", "to stay there", "to pass it"],
)
def test_with_own_nodes_a_vehicle_that_has_left_its_last_node_is_brought_back(route, nodes):
    bench = Bench(route, quirks="own_nodes")
    bench.state(agvPosition=AT_ORIGIN | {"x": 1.5})
    bench.start()
    [order] = bench.orders()
    assert node_ids(order) == nodes
    start, *rest = (each["nodePosition"] for each in order["nodes"])
    assert abs(start["x"] - 1.5) <= start["allowedDeviationXY"] and not order["nodes"][0]["actions"]
    assert not any("allowedDeviationXY" in each for each in rest)


# Settings that would help.


@pytest.mark.parametrize(
    ("lists_requests", "quirks", "is_named"), [(False, (), True), (True, (), False), (False, "early_keys", False)]
)
def test_a_vehicle_that_has_never_answered_may_need_old_instant_actions(lists_requests, quirks, is_named):
    bench = Bench(lists_requests=lists_requests, quirks=quirks)
    bench.driver.contact.ask(bench.now)
    bench.state()
    bench.start()
    let_pass(bench, 5)
    assert "it does not answer" in bench.driver.contact.obstacle
    assert ("quirks: [old_instant_actions]" in bench.driver.contact.obstacle) == is_named


def test_so_may_one_that_is_online_and_sends_no_state():
    bench = Bench()
    assert "quirks" not in bench.driver.contact.obstacle
    bench.online_since("2027-03-01T09:30:00Z")
    assert "quirks: [old_instant_actions]" in bench.driver.contact.obstacle


def test_a_setting_that_is_there_is_not_asked_for():
    bench = Bench(via("B"), quirks="own_nodes")
    bench.state(lastNodeId="")
    bench.start()
    bench.state(lastNodeId="", errors=[warning("orderError", orderId="run.go")])
    assert bench.failure() == "its vehicle rejected it (orderError)"
