"""What the real peer never does, from states written by hand after the specification, on virtual time."""

import json
from itertools import count
from types import SimpleNamespace
from unittest.mock import Mock

import jsonschema
import pytest

from dispatcher import SECOND, messages
from dispatcher.worlds.vda5050 import reception
from dispatcher.worlds.vda5050.driver import Driver
from dispatcher.worlds.vda5050.encoding import Sender, order_id
from tests.support.shared import shared
from tests.worlds.vda5050.steps import AGV, PICK, plan_of, step, via

START = messages.Start("run", 0, 1.0, SECOND // 10, ())
TOPIC = "uagv/v2/acme/7"
LEFT = {"nodeStates": [{"nodeId": "B", "sequenceId": 2, "released": True}], "driving": True}
AT_ORIGIN = {"x": 0, "y": 0, "theta": 0, "mapId": "local", "positionInitialized": True}
AT_B = {"orderId": "run.go", "lastNodeId": "B", "lastNodeSequenceId": 2}


class Bench:
    def __init__(self, action=None, lists_requests=True, quirks=(), **keys):
        self.plan = plan_of(
            {"vda5050": AGV | {"version": "2.1.0", "quirks": quirks}}, go=step(action or via("A", "B"), **keys)
        )
        self.now = 100.0
        self.sent = []
        self.port = Mock(plan=self.plan, run_id="run", clock=SimpleNamespace(now_ns=lambda: round(self.now * SECOND)))
        self.port.is_reported.return_value = False
        self.port.real_seconds = lambda time_ns: time_ns / SECOND
        self.expiries = {}
        self.sender = Sender(self.plan.vehicles["agv"], self._publish)
        self.driver = Driver(self.port, self.sender)
        self.driver.contact.is_held = True
        self._lists_requests = lists_requests
        self._headers = count(50)

    def _publish(self, major, topic, payload, expiry_seconds):
        self.sent.append((topic, json.loads(payload)))
        stops = (each for each in ("cancelOrder", "stopCharging") if each.encode() in payload)
        self.expiries[next(stops, topic)] = expiry_seconds

    def start(self, step="go", **keys):
        about = {"activity": step, "phase": "start", "action": self.plan.activities["go"].action}
        self.driver.take(messages.Dispatch("run", f"{step}.start", 100 * SECOND, **about | keys), START, self.now)

    def cancel(self):
        self.driver.take(messages.Cancel("run", "go.end", "go"), START, self.now)

    def state(self, after=0.01, answers=True, **fields):
        self.now += after
        requests = self.instants("stateRequest")[-1:] if answers and self._lists_requests else []
        state = {
            "headerId": next(self._headers),
            "timestamp": "2027-03-01T09:30:00Z",
            "version": "2.1.0",
            "orderId": "",
            "lastNodeId": "A",
            "lastNodeSequenceId": 0,
            "nodeStates": [],
            "edgeStates": [],
            "driving": False,
            "operatingMode": "AUTOMATIC",
            "agvPosition": AT_ORIGIN,
        } | fields
        answered = [{"actionId": each["actionId"], "actionStatus": "FINISHED"} for each in requests]
        state["actionStates"] = state.get("actionStates", []) + answered
        self.driver.contact.hear(reception.read(f"{TOPIC}/state", json.dumps(state).encode(), False), "v2", self.now)
        self.driver.attend(self.now)

    def online_since(self, timestamp):
        payload = json.dumps({"timestamp": timestamp, "connectionState": "ONLINE"}).encode()
        self.driver.contact.hear_connection(reception.read(f"{TOPIC}/connection", payload, True), "v2")

    def repeat(self, **state):
        """The run repeats the start, and the vehicle answers the request that this brings."""
        self.now += 0.3
        self.start(repeat=True)
        self.state(**state)

    def instants(self, type):
        actions = (each for _, message in self.sent for each in message.get("actions", ()))
        return [each for each in actions if each["actionType"] == type]

    def orders(self):
        return [message for topic, message in self.sent if topic == "order"]

    def failure(self):
        return self.port.fail.call_args and self.port.fail.call_args.args[1]


def started(*arguments, **keys):
    bench = Bench(*arguments, **keys)
    bench.state()
    bench.start()
    assert len(bench.orders()) == 1
    return bench


def test_2_1_gets_its_own_spellings_alone_and_passes_the_schemas():
    route = via("B", "C", C=[PICK | {"blockingType": "soft"}, "beep"])
    route["route"][0] |= {"deviation": 0.5, "theta": -3.1416}
    bench = started(route)
    bench.state(orderId="run.go", **LEFT)
    bench.cancel()
    text = json.dumps([message for _, message in bench.sent])
    assert "allowedDeviationXY" in text and "cancelOrder" in text
    assert not any(early in text for early in ("allowedDeviationXy", "actionName", "instantActions"))
    for topic, message in bench.sent:
        jsonschema.validate(message, json.loads(shared(f"public/vda5050/2.1.0/{topic}.schema").read_text()))


@pytest.mark.parametrize(
    ("first", "position", "nodes"),
    [
        ({"x": 0.05, "y": 0}, {}, ["A"]),
        ({"x": 0.05, "y": 0}, {"lastNodeId": "Z"}, ["dispatcher-start", "A"]),
        ({"x": 0, "y": 0, "theta": 3.14}, {"agvPosition": AT_ORIGIN | {"theta": -3.13}}, ["A"]),
        ({"x": 0, "y": 0, "actions": ["pick"]}, {}, ["dispatcher-start", "A"]),
        ({"x": 0, "y": 0, "actions": ["pick"]}, {"lastNodeSequenceId": 4}, ["A"]),
        ({"x": "0.3", "y": 0}, {}, ["dispatcher-start", "A"]),
        ({"x": 0.3, "y": 0, "deviation": 0.4}, {}, ["A"]),
        ({"x": 0, "y": 0, "theta": 1}, {}, ["dispatcher-start", "A"]),
        ({"x": 9, "y": 0, "map": "upstairs"}, {}, ["A"]),
        ({"x": 9, "y": 0}, {"agvPosition": None}, ["A"]),
        ({}, {}, ["A"]),
    ],
)
def test_a_temporary_node_goes_first_only_where_it_can_lead_to_the_route(first, position, nodes):
    bench = Bench({"map": "local", "route": [{"node": "A", **first}]})
    bench.state(**position)
    bench.start()
    assert [each["nodeId"] for each in bench.orders()[0]["nodes"]] == nodes


def test_ids_are_plain_and_tell_steps_apart():
    steps = ["a b", "a_b", "a/b", "a@2", "a:2", "a.0", "ä", "ö", "x" * 99, "x" * 100]
    ids = {order_id("run", each) for each in steps}
    assert len(ids) == len(steps) and all(each.isascii() and " " not in each and len(each) < 50 for each in ids)


@pytest.mark.parametrize("lists_requests", [True, False])
def test_a_copy_goes_only_on_a_state_that_is_newer_than_the_last_copy(lists_requests):
    bench = Bench(lists_requests=lists_requests)
    bench.driver.contact.ask(bench.now)
    bench.state()
    bench.start()
    bench.repeat(answers=False)
    assert len(bench.orders()) == 1
    bench.repeat()
    assert len(bench.orders()) == 2 and not bench.failure()


def test_a_vehicle_that_restarted_before_its_ack_gets_no_copy():
    bench = started()
    bench.repeat(headerId=0)
    assert len(bench.orders()) == 1 and "not known whether it was driven" in bench.failure()
    assert bench.port.fail.call_args.kwargs["may_be_done"]


@pytest.mark.parametrize(
    ("online_since", "order", "copies"),
    [("09:29:00", "", 1), ("09:29:59", "", 0), (None, "", 0), (None, "run.earlier", 1)],
)
def test_after_a_crash_a_copy_needs_a_vehicle_that_would_remember(online_since, order, copies):
    bench = Bench()
    bench.now += 10
    if online_since:
        bench.online_since(f"2027-03-01T{online_since}Z")
    bench.state(orderId=order)
    bench.repeat(orderId=order)
    assert len(bench.orders()) == copies and bool(bench.failure()) == (not copies)


def test_an_older_order_never_follows_a_newer_one():
    bench = started()
    bench.now += 0.1
    bench.start("next")
    bench.state()
    bench.state(**AT_B | {"orderId": "run.next"})
    bench.repeat(**AT_B | {"orderId": "run.next"})
    assert [each["orderId"] for each in bench.orders()] == ["run.go", "run.next"]
    bench.port.fail.assert_called_once_with(
        "go.end", "it had not reached its vehicle when the next order was due", may_be_done=False
    )


def test_a_follower_of_an_assumed_end_waits_for_the_vehicle():
    bench = started(delay="never")
    bench.state(orderId="run.go", **LEFT)
    bench.start("next")
    assert len(bench.orders()) == 1
    bench.state(**AT_B)
    assert [each["orderId"] for each in bench.orders()] == ["run.go", "run.next"] and not bench.failure()


def test_a_copy_that_arrives_after_its_cancel_is_cancelled():
    bench = started()
    bench.cancel()
    assert not bench.instants("cancelOrder"), "it might cancel another's order"
    bench.now += 0.3
    bench.driver.poll(START, bench.now)
    bench.state()
    bench.port.acknowledge.assert_called_once_with("go.end")
    bench.state(orderId="run.go", **LEFT)
    assert len(bench.instants("cancelOrder")) == 1


def stop(bench, is_cancel):
    end = messages.Dispatch("run", "go.end", 100 * SECOND, activity="go", phase="end")
    bench.cancel() if is_cancel else bench.driver.take(end, START, bench.now)


def acked_stops(bench):
    return [each.args[0] for each in bench.port.acknowledge.call_args_list].count("go.end")


@pytest.mark.parametrize("is_cancel", [True, False])
def test_a_stop_is_acked_only_at_rest_and_then_each_time(is_cancel):
    bench = started()
    bench.state(orderId="run.go", **LEFT)
    stop(bench, is_cancel)
    [cancel] = bench.instants("cancelOrder")

    def cancelling(status, **more):
        actions = [{"actionId": cancel["actionId"], "actionStatus": status}]
        bench.state(orderId="run.go", actionStates=actions, **more)

    cancelling("RUNNING", **LEFT)
    stop(bench, is_cancel)
    cancelling("RUNNING")
    cancelling("FINISHED", driving=True)
    assert acked_stops(bench) == 0 and bench.driver.is_stopping
    assert [each.args for each in bench.port.delivered.call_args_list] == [("go.start",), ("go.end", is_cancel)]
    cancelling("FINISHED")
    assert acked_stops(bench) == 1 and not bench.driver.has_work
    stop(bench, is_cancel)
    assert acked_stops(bench) == 2 and len(bench.instants("cancelOrder")) == 1


def test_a_vehicle_that_a_person_drives_has_stopped_its_order():
    bench = started()
    bench.state(orderId="run.go", **LEFT)
    bench.cancel()
    bench.state(orderId="run.go", driving=True, operatingMode="MANUAL")
    assert acked_stops(bench) == 1


@pytest.mark.parametrize("is_cancel", [True, False])
@pytest.mark.parametrize("is_known", [True, False], ids=["over", "unknown"])
def test_a_stop_of_what_is_not_running_is_acked(is_cancel, is_known):
    bench = started() if is_known else Bench()
    state = AT_B if is_known else {}
    bench.state(**state)
    bench.now += 5
    stop(bench, is_cancel)
    assert acked_stops(bench) == 0, "the last state is too old to tell"
    bench.state(**state)
    assert acked_stops(bench) == 1 and not bench.instants("cancelOrder")


def test_a_rejection_without_references_counts_only_if_it_is_new():
    old, new = ({"errorType": "orderError", "errorLevel": "WARNING", "errorDescription": each} for each in "ab")
    bench = Bench()
    bench.state(errors=[old])
    bench.start()
    bench.state(errors=[old, new | {"errorType": "batteryLow"}])
    assert not bench.failure()
    bench.state(errors=[old, new])
    assert bench.failure() == "its vehicle rejected it (orderError: b)"


def test_a_rejection_that_looks_like_the_last_is_one_after_three_copies():
    standing = [{"errorType": "validationError", "errorLevel": "WARNING"}]
    bench = Bench()
    bench.state(errors=standing)
    bench.start()
    for copies in (2, 3):
        bench.repeat(errors=standing)
        assert len(bench.orders()) == copies and not bench.failure()
    bench.repeat(errors=standing)
    assert len(bench.orders()) == 3 and bench.failure() == "its vehicle rejected it (validationError)"


@pytest.mark.parametrize(
    "error",
    [
        {"errorLevel": "FATAL"},
        {"errorLevel": "WARNING", "errorReferences": [{"referenceKey": "topic", "referenceValue": "order"}]},
    ],
)
def test_a_makers_own_error_can_be_a_rejection_and_the_next_order_need_not_wait(error):
    bench = started(lists_requests=False, delay=(0, 3))
    bench.state(errors=[error | {"errorType": "E17"}])
    assert bench.failure() == "its vehicle rejected it (E17)"
    bench.start("next")
    bench.state()
    assert [each["orderId"] for each in bench.orders()] == ["run.go", "run.next"]


@pytest.mark.parametrize(("idle", "orders"), [(20, 1), (60, 0)])
def test_an_order_does_not_wait_for_an_idle_vehicle_to_answer_unless_its_heartbeat_is_missing(idle, orders):
    bench = Bench()
    bench.state()
    bench.now += idle
    bench.start()
    assert len(bench.orders()) == orders
    bench.state()
    assert len(bench.orders()) == 1


@pytest.mark.parametrize("has_arrived", [True, False])
def test_a_state_that_may_be_older_than_an_order_does_not_show_that_it_needs_no_stop(has_arrived):
    bench = started(lists_requests=False, delay=(0, 2))
    bench.cancel()
    bench.state(after=1.9)
    assert not bench.port.acknowledge.called and bench.driver.is_stopping
    bench.state(after=0.2, **{"orderId": "run.go", **LEFT} if has_arrived else {})
    assert len(bench.instants("cancelOrder")) == has_arrived == bench.driver.is_stopping


@pytest.mark.parametrize(
    ("state", "failure"),
    [
        ({"lastNodeId": "A"}, "short of its end"),
        ({"lastNodeSequenceId": 0}, "short of its end"),
        ({"lastNodeId": "A", "operatingMode": "MANUAL"}, "gave it up, and is in MANUAL mode"),
        ({"orderId": "", "headerId": 0}, "its vehicle restarted"),
        ({"orderId": "", "lastNodeId": "A"}, "gave it up short of its end"),
        ({"orderId": "theirs"}, "has taken the order 'theirs' in its place"),
        ({"driving": True}, None),
        (LEFT | {"operatingMode": "MANUAL"}, None),
    ],
)
def test_nothing_left_is_not_enough_to_be_done(state, failure):
    bench = started()
    bench.state(orderId="run.go", **LEFT)
    bench.state(**AT_B | state)
    assert not bench.port.report.called
    assert failure in bench.failure() if failure else not bench.failure()


def test_an_action_may_move_the_last_node_as_a_lift_does():
    bench = started(via("A", "B", B=["initPosition"]))
    finished = [{"actionId": bench.orders()[0]["nodes"][1]["actions"][0]["actionId"], "actionStatus": "FINISHED"}]
    bench.state(orderId="run.go", lastNodeId="upstairs", actionStates=finished)
    bench.port.report.assert_called_once_with("go.end", None, [{"node": "B", "type": "initPosition", "result": None}])


@pytest.mark.parametrize(("on_stale", "orders"), [("send", 1), ("fail", 0)])
def test_an_order_that_had_to_wait_minds_on_stale(on_stale, orders):
    bench = Bench(on_stale=on_stale)
    bench.state(paused=True)
    bench.start(latest_ns=101 * SECOND)
    bench.state(after=5)
    bench.start(latest_ns=101 * SECOND, repeat=True)
    assert len(bench.orders()) == orders


@pytest.mark.parametrize(("delay", "requests"), [(0, range(70, 101)), ((0, 0.9), range(18, 21)), ((0, 60), (9, 10))])
def test_the_state_is_asked_for_as_often_as_the_delay_needs_and_not_of_an_idle_vehicle(delay, requests):
    def asked_in_ten_seconds(**state):
        before = len(bench.instants("stateRequest"))
        for _ in range(400):
            bench.now += 0.025
            sent = len(bench.sent)
            bench.driver.poll(START, bench.now)
            if len(bench.sent) > sent:
                bench.state(after=0, **state)
        return len(bench.instants("stateRequest")) - before

    bench = started(delay=delay)
    bench.state(orderId="run.go", **LEFT)
    assert asked_in_ten_seconds(orderId="run.go", **LEFT) in requests
    bench.state(**AT_B)
    assert asked_in_ten_seconds(**AT_B) == 0


def test_another_version_on_our_topic_is_named():
    with pytest.raises(reception.OtherVersion, match=r"version '3\.0\.0' on uagv/v2/"):
        reception.read(f"{TOPIC}/state", b'{"version": "3.0.0"}', False)
    assert reception.read("uagv/v3/acme/7/connection", b'{"connectionState": "OFFLINE"}', True) is None
