"""How other makers' vehicles behave, as mocks: states on virtual time, and a few clients of a real broker."""

import asyncio
import json

import jsonschema
import pytest

import dispatcher
from dispatcher import Dispatcher, InputError, Mqtt
from dispatcher.worlds.vda5050.claim import Claim
from dispatcher.worlds.vda5050.contact import Contact
from tests.support.mosquitto import until
from tests.support.shared import shared
from tests.worlds.vda5050.steps import AGV, plan_of, step, via
from tests.worlds.vda5050.test_driver import AT_B, AT_ORIGIN, LEFT, START, Bench, acked_stops, started, stop

DRIVING = {"orderId": "run.go", **LEFT}
ON_B = AT_B | {"agvPosition": AT_ORIGIN | {"x": 2}}
CHARGE = {"actions": [{"type": "startCharging"}]}


def listed(actions, status):
    return [{key: each[key] for key in ("actionId", "actionType")} | {"actionStatus": status} for each in actions]


def warning(kind, **references):
    pairs = [{"referenceKey": key, "referenceValue": value} for key, value in references.items()]
    return {"errorType": kind, "errorLevel": "WARNING", "errorReferences": pairs}


def let_pass(bench, seconds, answer=lambda: None):
    for _ in range(round(seconds / 0.1)):
        bench.now += 0.1
        sent = len(bench.sent)
        bench.driver.poll(START, bench.now)
        bench.driver.tell_overdue_failures(bench.now)
        if len(bench.sent) > sent:
            answer()


def cancel_forms(bench):
    stops = (message for _, message in bench.sent if "cancelOrder" in json.dumps(message))
    keyed = ((message, [key for key in ("actions", "instantActions") if key in message]) for message in stops)
    return [(message[keys[0]][0]["blockingType"], *keys) for message, keys in keyed]


def node_ids(order):
    return [each["nodeId"] for each in order["nodes"]]


# Stops.


def test_a_cancel_is_hard_and_then_takes_each_form_that_a_vehicle_may_want():
    bench = started(lists_requests=False)
    bench.state(**DRIVING)
    bench.cancel()
    let_pass(bench, 9, lambda: bench.state(after=0, **DRIVING))
    forms = cancel_forms(bench)
    assert forms[:3] == [("HARD", "actions"), ("HARD", "actions"), ("NONE", "actions")]
    assert {("NONE", "actions", "instantActions"), ("HARD", "instantActions")} <= {*forms}
    assert {each["blockingType"] for each in bench.instants("stateRequest")} == {"NONE"}


def test_a_cancel_that_is_listed_goes_once_and_has_at_most_one_request_behind_it():
    bench = started()
    bench.state(**DRIVING)
    bench.cancel()
    cancels = bench.instants("cancelOrder")
    bench.state(actionStates=listed(cancels, "WAITING"), **DRIVING)
    asked = len(bench.instants("stateRequest"))
    let_pass(bench, 2.8)
    assert bench.instants("cancelOrder") == cancels and len(bench.instants("stateRequest")) == asked + 1
    spare = listed([cancels[0] | {"actionId": "run.go.cancel.2"}], "WAITING")
    bench.state(orderId="run.go", actionStates=listed(cancels, "FINISHED") + spare)
    assert acked_stops(bench) == 1 and not bench.driver.contact.obstacle


@pytest.mark.parametrize("state", [DRIVING, {"orderId": "run.go"}], ids=["driving", "at rest"])
def test_a_cancel_that_stays_waiting_is_not_waited_for_for_ever(state):
    bench = started()
    bench.state(**DRIVING)
    bench.cancel()
    for _ in range(10):
        waiting = [{"actionId": each["actionId"], "actionStatus": "WAITING"} for each in bench.instants("cancelOrder")]
        bench.state(after=1, actionStates=waiting, **state)
    if state is DRIVING:
        assert [each["blockingType"] for each in bench.instants("cancelOrder")][:3] == ["HARD", "HARD", "NONE"]
    else:
        assert acked_stops(bench) == 1 and not bench.driver.contact.obstacle


@pytest.mark.parametrize("trouble", ["an old state", "no contact", "no sign of the order"])
def test_a_stop_does_not_wait_for_a_state(trouble):
    bench = started()
    if trouble != "no sign of the order":
        bench.state(**DRIVING)
    bench.now += 20
    if trouble != "an old state":
        bench.driver.contact.lose("its connection broke")
    bench.cancel()
    assert len(bench.instants("cancelOrder")) == 1
    let_pass(bench, 30)
    assert len(cancel_forms(bench)) == 6 and acked_stops(bench) == 0
    assert bench.expiries == {"order": 2, "instantActions": 2, "cancelOrder": 0}


def test_but_goes_unseen_to_no_vehicle_that_another_run_may_have():
    bench = started()
    bench.state(**DRIVING)
    bench.driver.contact.lose("it belongs to another run")
    bench.driver.contact.is_held = False
    bench.cancel()
    assert not bench.instants("cancelOrder")


@pytest.mark.parametrize("has_crashed", [False, True])
def test_the_end_of_a_charge_stops_it(has_crashed):
    bench = Bench(CHARGE) if has_crashed else started(CHARGE)
    charging = {"orderId": "run.go", "batteryState": {"charging": True}}
    bench.state(actionStates=[{"actionId": "run.go.0.0", "actionStatus": "FINISHED"}], **charging)
    stop(bench, is_cancel=False)
    [unplug] = bench.instants("stopCharging")
    bench.state(actionStates=listed([unplug], "RUNNING"), **charging)
    assert acked_stops(bench) == 0
    bench.state(orderId="run.go", actionStates=listed([unplug], "FINISHED"))
    assert acked_stops(bench) == 1


@pytest.mark.parametrize("trouble", ["it is silent", "it has emptied the id in an outage"])
def test_a_charge_is_stopped_whatever_is_known_of_its_vehicle(trouble):
    bench, charging = started(CHARGE), {"batteryState": {"charging": True}}
    bench.state(orderId="run.go", actionStates=[{"actionId": "run.go.0.0", "actionStatus": "FINISHED"}], **charging)
    bench.now += 20
    if trouble != "it is silent":
        bench.driver.contact.lose("its connection broke")
        bench.state(**charging)
    bench.cancel()
    assert len(bench.instants("stopCharging")) == 1 and acked_stops(bench) == 0


def test_a_vehicle_that_has_forgotten_its_order_has_not_stopped_while_it_brakes():
    bench = Bench()
    bench.cancel()
    bench.state(after=5, driving=True)
    assert acked_stops(bench) == 0
    bench.state()
    assert acked_stops(bench) == 1


# Polls.


def test_a_run_that_waits_for_a_vehicle_neither_floods_it_nor_takes_it():
    holder, waiter = Bench(), Bench()
    runs = {holder: "run", waiter: "another"}
    claims = {bench: Claim(run, Contact(bench.sender, run)) for bench, run in runs.items()}
    heard = {holder: 0, waiter: 0}
    for tick in range(6000):
        for own, other in ((holder, waiter), (waiter, holder))[: 1 + (tick > 10)]:
            claims[own].poll(tick / 10)
            for _, message in other.sent[heard[own] :]:
                claims[own].hear(json.dumps(message).encode(), tick / 10)
            heard[own] = len(other.sent)
        assert not claims[waiter].is_held
    assert claims[holder].is_held and len(holder.sent) + len(waiter.sent) < 100


@pytest.mark.parametrize("state", [DRIVING, {"operatingMode": "MANUAL"}], ids=["driving", "not taking its order"])
def test_a_quarter_hour_of_polls_leaves_a_vehicle_with_fewer_than_100(state):
    bench = started(delay=0) if state is DRIVING else Bench()

    def answer():
        bench.state(after=0, answers=False, actionStates=listed(bench.instants("stateRequest"), "FINISHED"), **state)

    for _ in range(30):
        answer()  # its heartbeat
        if state is not DRIVING:
            bench.start(repeat=True)
        let_pass(bench, 30, answer)
    assert 10 < len(bench.instants("stateRequest")) < 100


def test_an_order_waits_for_a_request_that_the_vehicle_is_at_work_on_but_not_for_one_that_it_ignores():
    for status, at_once in (("RUNNING", 0), ("WAITING", 1)):
        bench = Bench()
        bench.driver.contact.ask(bench.now)
        bench.state(answers=False, actionStates=listed(bench.instants("stateRequest"), status))
        bench.start()
        assert len(bench.orders()) == at_once and len(bench.instants("stateRequest")) == 1
        bench.state()
        assert len(bench.orders()) == 1


# What counts as done.

LAP = via("A", "B", "A")
BACK = {"orderId": "run.go", "lastNodeId": "A", "lastNodeSequenceId": 4}
WHOLE_LAP = {"nodeStates": [{"nodeId": each} for each in "ABA"]}


@pytest.mark.parametrize(
    ("states", "is_done"),
    [
        ([BACK | WHOLE_LAP, BACK], False),
        ([BACK | {"operatingMode": "MANUAL"}], False),
        ([BACK | {"errors": [warning("noRouteError", orderId="run.go")]}], False),
        ([BACK | WHOLE_LAP, DRIVING, BACK], True),
        ([BACK], True),
    ],
)
def test_the_last_laps_last_node_does_not_end_this_one(states, is_done):
    bench = Bench(LAP)
    bench.state(**BACK | {"orderId": "run.before"})
    bench.start()
    for state in states:
        bench.state(**state)
    assert bench.port.report.called == is_done
    assert is_done or bench.port.fail.call_args.kwargs["may_be_done"]


def test_an_id_that_is_emptied_at_the_end_is_no_restart_and_hides_no_order():
    bench = started()
    bench.state(**DRIVING)
    bench.state(**ON_B | {"orderId": "", "errors": None, "nodeStates": None})
    assert bench.port.report.called and not bench.failure()
    bench.start("next")
    bench.now += 0.3
    bench.start("next", repeat=True)
    bench.state(**ON_B | {"orderId": "", "headerId": 70})  # the states of a whole drive were lost
    assert len(bench.orders()) == 2 and bench.port.fail.call_args.kwargs["may_be_done"]


def test_an_order_that_no_state_ever_named_is_known_by_its_actions():
    bench = started({"actions": ["pick"]})
    bench.repeat(actionStates=[{"actionId": "run.go.0.0", "actionStatus": "FINISHED"}])
    assert len(bench.orders()) == 1 and bench.port.report.called


def test_a_vehicles_reason_for_giving_up_is_passed_on():
    bench = started()
    bench.state(**DRIVING)
    bench.state(orderId="run.go", errors=[warning("blocked") | {"errorDescription": "a pallet"}])
    assert bench.failure() == "its vehicle gave it up short of its end (blocked: a pallet)"


def test_a_rejection_is_read_whatever_its_keys_are_called():
    bench = started(via("A", "B", B=["pcik"]))
    bench.state(errors=[warning("unknownActionType", **{"action.actionId": "run.go.1.0"})])
    assert bench.failure() == "its vehicle rejected it (unknownActionType)"


# Quirks, and the errors that name them.


def test_actions_go_on_the_node_that_the_vehicle_was_driven_to():
    bench = started()
    bench.state(**ON_B)
    bench.start("next", action={"actions": ["pick"]})
    assert node_ids(bench.orders()[1]) == ["B"]


@pytest.mark.parametrize(("quirks", "first"), [((), "dispatcher-start"), ("own_nodes", "tag7")])
def test_own_nodes(quirks, first):
    bench = Bench(via("B", "C"), quirks=quirks)
    bench.state(lastNodeId="tag7")
    bench.start()
    assert node_ids(bench.orders()[0]) == [first, "B", "C"]
    bench.state(errors=[warning("orderError", orderId="run.go")])
    assert ("quirks: [own_nodes]" in bench.failure()) == (not quirks)


def test_needs_theta():
    bench = started()
    for _ in range(9):
        bench.repeat()
    assert len(bench.orders()) == 5 and "quirks: [needs_theta]" in bench.port.undelivered.call_args.args[1]
    [order] = started(via("A", "B", "C"), quirks="needs_theta").orders()
    assert [round(each["nodePosition"]["theta"], 2) for each in order["nodes"]] == [0, 0, 1.57]
    jsonschema.validate(order, json.loads(shared("public/vda5050/2.1.0/order.schema").read_text()))


@pytest.mark.parametrize("quirks", [(), "stale_errors"])
def test_stale_errors(quirks):
    bench = Bench(quirks=quirks)
    bench.state(errors=[{"errorType": "Goal aborted", "errorLevel": "FATAL"}])
    bench.start()
    assert bench.orders() if quirks else "quirks: [stale_errors]" in bench.port.undelivered.call_args.args[1]


def test_old_instant_actions():
    bench = started(quirks="old_instant_actions")
    bench.state(**DRIVING)
    bench.cancel()
    assert [("actions" in each, "instantActions" in each) for _, each in bench.sent[1:]] == [(False, True)] * 2


# Plans.


def test_own_keys_are_read_in_any_case_and_a_vehicle_may_turn_on_a_node():
    turn = via("A", "A", A=[{"Type": "beep", "blockingtype": "none"}])
    turn["route"][1]["theta"] = 1.57
    last = started(turn).orders()[0]["nodes"][-1]
    assert (last["nodePosition"]["theta"], last["actions"][0]["blockingType"]) == (1.57, "NONE")


def test_check_refuses_the_routes_that_run_would(cli, tmp_path):
    head = "version: 1\nagents: {agv: {vda5050: {manufacturer: a, serial: b, quirks: own_nodes}}}\nactivities:\n"
    (tmp_path / "plan.yaml").write_text(head + "  go: {agent: agv, takes: 1, action: {route: [{node: 1.10}]}}")
    done = cli("check", "plan.yaml")
    assert done.returncode == 2 and "plan.yaml:4: 'go': action.route[0].node: was read as the number 1.1" in done.stderr
    dispatcher.save(plan := dispatcher.load(tmp_path / "plan.yaml"), tmp_path / "plan.json")
    assert dispatcher.load(tmp_path / "plan.json") == plan


async def test_a_vehicle_cannot_join_a_run_on_plain_mqtt(empty_site):
    run = Dispatcher({"version": 1}, Mqtt(empty_site.broker.url), stay_open=True, observer=empty_site.records.append)
    task = asyncio.create_task(run.run())
    await empty_site.until_record("Started")
    answer = await run.amend({"add": {"agents": {"agv": {"vda5050": AGV}}, "activities": {"go": step(via("A"))}}})
    assert "is a VDA 5050 vehicle, and would not hear" in answer.reason
    run.tell("close")
    await task


# Topics.


async def test_version_3_is_refused_by_name_and_not_taken_for_silence(empty_site):
    async with empty_site.broker.client() as client:
        online = json.dumps({"version": "3.0.0", "connectionState": "ONLINE"})
        await client.publish("vda5050/v3/acme/7/connection", online, 1, retain=True)
    with pytest.raises(InputError, match=r"speaks VDA 5050 version '3\.0\.0' on vda5050/v3/acme/7/connection"):
        await empty_site.finish(plan_of(go=step(via("A", "B"))))


async def test_an_abort_reaches_a_vehicle_that_has_fallen_silent_and_reads_only_the_last_form(empty_site):
    idle, heard = {"version": "2.1.0", "driving": False, "operatingMode": "AUTOMATIC"}, []

    async def vehicle(client):
        async for message in client.messages:
            heard.append(json.loads(message.payload))
            if not any("nodes" in each for each in heard):
                await client.publish("uagv/v2/acme/7/state", json.dumps(idle))
            elif "nodes" in heard[-1]:
                await client.publish("uagv/v2/acme/7/state", json.dumps(idle | LEFT | heard[-1]))
                await client.publish("uagv/v2/acme/7/connection", '{"connectionState": "CONNECTIONBROKEN"}')

    async with empty_site.broker.client() as client:
        await client.subscribe([("uagv/v2/acme/7/order", 0), ("uagv/v2/acme/7/instantActions", 0)])
        listening = asyncio.create_task(vehicle(client))
        empty_site.start(plan_of(go=step(via("A", "B"))))
        await empty_site.until_record("Unreachable", "its connection broke")
        empty_site.run.cancel()
        await until(lambda: any("actions" not in each and '"NONE"' in json.dumps(each) for each in heard))
        listening.cancel()


async def test_a_strict_vehicle_for_2_0_is_found_under_v1_and_gets_only_standard_keys(empty_site):
    idle, heard = {"version": "2.0.0", "driving": False, "operatingMode": "AUTOMATIC"}, []

    async def vehicle(client):
        async for message in client.messages:
            heard.append(json.loads(message.payload))
            answers = {"actionStates": listed(heard[-1].get("actions", ()), "FINISHED"), "headerId": len(heard)}
            await client.publish("uagv/v1/acme/7/state", json.dumps(idle | answers))

    async with empty_site.broker.client() as client:
        await client.subscribe([("uagv/v1/acme/7/order", 0), ("uagv/v1/acme/7/instantActions", 0)])
        online = json.dumps({"version": "2.0.0", "connectionState": "ONLINE"})
        await client.publish("uagv/v1/acme/7/connection", online, 1, retain=True)
        listening = asyncio.create_task(vehicle(client))
        empty_site.start(plan_of(go=step(via("A", "B", B=["pick"]))))
        await until(lambda: any("nodes" in each for each in heard))
        empty_site.run.cancel()
        await empty_site.result()
        listening.cancel()
    assert not any(key in json.dumps(heard) for key in ("instantActions", "actionName", "allowedDeviationXy"))
