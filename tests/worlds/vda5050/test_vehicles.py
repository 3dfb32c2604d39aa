"""Against vehicles of vda-5050-lib and a real mosquitto. What counts is the vehicle's own logbook."""

import asyncio
import json
import signal
import subprocess
from subprocess import PIPE

import jsonschema
import pytest

import dispatcher
from dispatcher import InputError, records
from dispatcher.worlds import world_at
from tests.support.command import COMMAND
from tests.support.mosquitto import until
from tests.support.programs import program
from tests.support.shared import shared
from tests.worlds.vda5050.peer import Peer
from tests.worlds.vda5050.steps import AGV, PICK, plan_of, step, via, wait

DONE, STOPPED = ["on", "done"], ["on", "stopped"]
FATAL = {"errorType": "motor", "errorLevel": "FATAL", "errorDescription": "too hot", "errorReferences": []}
CONTRACT = """version: 1
agents:
  agv: {delay: [0, 3], vda5050: {manufacturer: acme, serial: "7", version: 2.0.0}}
activities:
  fetch:
    agent: agv
    takes: [20, 60]
    action: {map: local, route: [{node: A, x: 0, y: 0}, {node: B, x: 4, y: 0, actions: [{type: pick, stationType: floor}]}]}
"""  # noqa: E501


async def command(*arguments):
    return await asyncio.create_subprocess_exec(*COMMAND, *map(str, arguments), stdout=PIPE, stderr=PIPE)


def reasons(result):
    return [each.reason for each in result.faults]


async def test_orders_are_driven_in_turn_and_their_results_come_back(site):
    plan = plan_of(
        fetch=step(via("A", "B", B=[PICK])),
        beep=step({"actions": [wait(0)]}, after="fetch"),
        stay=step(via("B"), after="beep"),
        home=step(via("C", "A"), after="stay"),
        park={"agent": "agv", "lasts": (0, 40), "after": "home"},
        rest={"lasts": (0, 40), "after": "park"},
    )
    result = await site.finish(plan)
    assert result.ok and not result.faults and not result.undecidable, result
    assert site.story() == dict.fromkeys(["fetch", "beep", "stay", "home"], DONE)
    assert site.edges() == [["fetch", "A", "B"], ["home", "B", "C"], ["home", "C", "A"]]
    assert result.values["fetch"] == [{"node": "B", "type": "pick", "result": "pick action finished"}]
    progress = [each for each in site.records if isinstance(each, records.Progress) and each.event == "fetch.end"]
    assert {"on the way to B", "pick at B"} <= {each.text for each in progress}
    assert [each.fraction for each in progress] == sorted(each.fraction for each in progress)
    assert dispatcher.replay(site.trace).difference is None


async def test_all_that_a_vehicle_gets_passes_the_official_schemas(site):
    folder = shared("public/vda5050/2.1.0")
    route = via("B", "C", "far", C=[PICK])
    route["route"][1] |= {"theta": 3.1416, "deviation": 0.2, "edge": "BC", "max_speed": 9}
    site.start(plan_of(**{"größe / 1": step(route)}))
    await until(lambda: len(site.edges()) == 3)
    site.run.cancel()
    await site.result()
    heard = site.heard()
    assert {each["actionType"] for _, message in heard for each in message.get("actions", ())} == {
        "stateRequest",
        "cancelOrder",
    }
    for topic in ("order", "instantActions"):
        messages = [message for subject, message in heard if subject == topic]
        assert messages[-1]["headerId"] == messages[0]["headerId"] + len(messages) - 1
        validator = jsonschema.Draft202012Validator(json.loads((folder / f"{topic}.schema").read_text()))
        for message in messages:
            validator.validate(message)


async def test_a_vehicle_of_vda5050_sdk_drives_works_on_the_spot_and_is_stopped(empty_site, tmp_path):
    peer, beep = Peer(tmp_path, empty_site.broker, "vda5050-sdk"), {"actions": [wait(0)]}
    routes = {"go": via("A", "B"), "beep": beep, "again": beep, "pick": via("B", "C", B=[PICK]), "back": via("A")}
    steps = {
        name: step(route | {"map": "hall"}, after=[*routes][:place][-1:])
        for place, (name, route) in enumerate(routes.items())
    }
    hold = {"agent": "agv", "lasts": (0.1, 40), "after": "back", "action": {"actions": [wait(3600)]}}
    await peer.switch_on("7")
    try:
        result = await empty_site.finish(plan_of(**steps, hold=hold))
    finally:
        await peer.cut_power()
    assert result.ok and not result.faults, reasons(result)
    assert peer.logbook.story() == dict.fromkeys(routes, DONE) | {"hold": STOPPED}
    for topic, message in peer.heard():
        jsonschema.validate(message, json.loads(shared(f"public/vda5050/2.1.0/{topic}.schema").read_text()))


@pytest.mark.parametrize("agent", ["", "agv="])
async def test_a_plan_file_on_the_command_line(site, tmp_path, agent):
    await site.do("set", "takesAnyLoad", True)
    (tmp_path / "plan.yaml").write_text(CONTRACT)
    options = "--speed", 20, "--tolerance", 600, "--trace", site.trace
    run = await command("run", tmp_path / "plan.yaml", "--world", agent + site.url, *options)
    assert await run.wait() == 0, await run.communicate()
    assert (site.story(), site.edges()) == ({"fetch": DONE}, [["fetch", "A", "B"]])


async def test_the_end_waits_for_the_last_action(site):
    site.start(plan_of(go=step(via("A", "B", B=[wait(3)]))))
    await site.until_record("Reported")
    assert site.story() == {"go": DONE}
    assert (await site.result()).ok


async def test_a_rejection_fails_its_own_order_and_no_other(site):
    no_load_type = {"type": "pick", "stationType": "floor"}
    plan = plan_of(
        first=step(via("A")),
        bad=step(via("A", "B", B=[no_load_type]), after="first", on_fault="continue"),
        good=step(via("A", "B"), after="bad"),
    )
    [reason] = reasons(await site.finish(plan))
    assert "'bad.end' failed: its vehicle rejected it" in reason and "invalid actionParameter (loadType)" in reason
    assert site.story() == {"first": DONE, "good": DONE}


async def test_a_failed_action_stops_the_rest_of_its_order_and_a_retry_is_another(site):
    result = await site.finish(plan_of(go=step(via("A", "B", "far", B=[{"type": "jam"}]), retry=1)))
    assert not result.ok and all(
        "jam at B failed (orderActionError: the valve stuck)" in each for each in reasons(result)
    )
    assert site.story() == {"go": STOPPED, "go:2": STOPPED}


async def test_a_vehicle_that_fails_keeps_its_lift_until_it_has_braked(empty_site):
    site = empty_site
    await site.switch_on("7", "8")
    await site.do("set", "brakingSeconds", 0.5)
    plan = dispatcher.PlanBuilder().agent("agv", vda5050=AGV).agent("other", vda5050=AGV | {"serial": "8"})
    plan.activity("go", **step(via("A", "far"), uses="lift", on_fault="continue"))
    site.start(plan.activity("next", **step(via("A"), agent="other", uses="lift", after="go")).build())
    await until(site.edges)
    await site.do("updateErrors", FATAL, "add", True)
    assert reasons(await site.result()) == ["'go.end' failed: its vehicle has a fatal error (motor: too hot)"]
    assert site.logbook.times("go", "stopped")[0] <= site.logbook.times("next", "on")[0]


async def test_a_cancel_stops_both_a_charge_and_the_other_actions(site):
    charge = {"actions": [{"type": "startCharging", "duration": 0}, wait(3600)]}
    site.start(plan_of(go=step(charge)))
    await site.until_record("Progress", "noop")
    assert (await site.run.amend({"drop": ["go"]})).ok
    assert (await site.result()).ok and site.story() == {"go": STOPPED}
    assert "stopCharging" in json.dumps(site.heard())


async def test_an_attempt_that_the_host_calls_failed_is_stopped_for_the_next(site):
    site.start(plan_of(go=step(via("A", "far"), retry=1)))
    await until(site.edges)
    site.run.fail("go.end")
    await site.until("on", "go:2")
    assert site.story() == {"go": STOPPED, "go:2": ["on"]}


async def test_what_is_left_of_an_order_that_a_person_confirms_is_stopped(site):
    site.start(plan_of(go=step(via("A", "far")), last=step(via("far"), after="go")))
    for driven, name in enumerate(("go", "last")):
        await until(lambda driven=driven: len(site.edges()) > driven)
        site.run.tell("confirm", name)
    assert (await site.result()).ok
    assert site.story() == {"go": STOPPED, "last": STOPPED}


async def test_if_that_stop_is_lost_the_run_fails_and_its_resume_sends_it(empty_site, monkeypatch):
    site, plan = empty_site, plan_of(go=step(via("A", "far")))
    await site.switch_on("7", LOST='{"go.end": 1000}')
    site.start(plan)
    await until(site.edges)
    with monkeypatch.context() as patch:
        patch.setattr("dispatcher.worlds.vda5050.world._FLUSH_SECONDS", 0.2)
        site.run.tell("confirm", "go")
        result = await site.result()
    assert not result.ok and "the vehicle 'agv' has not stopped" in result.reason
    await site.do("loseNoCommands")
    assert (await site.finish(plan, resume=True)).ok and site.story() == {"go": STOPPED}


async def test_a_vehicle_that_never_comes_is_a_fault_that_names_its_topic(empty_site):
    result = await empty_site.finish(plan_of(go=step(via("A", "B"))), patience=0.2, tolerance=0.1)
    assert "did not arrive: its vehicle is out of reach: nothing has come on uagv/v2/acme/7/state" in result.reason


async def test_a_drive_that_somebody_else_cancels_is_not_done(site):
    site.start(plan_of(go=step(via("A", "far"))))
    await until(site.edges)
    await site.do("press", "cancelOrder")
    assert reasons(await site.result()) == ["'go.end' failed: it was cancelled on the vehicle, short of its end"]


async def test_after_a_cancel_the_next_order_waits_for_a_halt_and_starts_from_there(site):
    await site.do("set", "brakingSeconds", 0.6)
    site.start(plan_of(go=step(via("A", "far"))))
    await until(site.edges)
    assert not (await site.run.amend({"add": {"activities": {"bad": step({"route": []})}}})).ok
    assert (await site.run.amend({"drop": ["go"], "add": {"activities": {"back": step(via("A", "B"))}}})).ok
    result = await site.result()
    assert result.ok and not result.faults, reasons(result)
    assert site.story() == {"go": STOPPED, "back": DONE}
    assert len(site.logbook.times("back.start", "heard")) == 1
    assert site.logbook.times("back.start", "heard") >= site.logbook.times("go", "stopped")
    assert site.edges()[1:] == [["back", "dispatcher-start", "A"], ["back", "A", "B"]]


async def test_a_change_can_add_a_vehicle_but_not_swap_one(empty_site):
    site = empty_site
    await site.switch_on("7", "8")
    site.start(plan_of(), stay_open=True)
    await site.until_record("Started")
    other = {"vda5050": AGV | {"serial": "8"}}
    swap = await site.run.amend(plan_of(other))
    assert not swap.ok and "cannot become another vehicle" in swap.reason
    added = {"agents": {"other": other}, "activities": {"go": step(via("A", "B"), agent="other")}}
    assert (await site.run.amend({"add": added})).ok
    site.run.tell("close")
    assert (await site.result()).ok and site.story() == {"go": DONE}
    assert [message["serialNumber"] for topic, message in site.heard() if topic == "order"] == ["8"]


async def test_another_masters_order_is_waited_for_and_never_cancelled(site):
    await site.do("driveForAnother", "their.job", 3600)
    result = await site.finish(plan_of(go=step(via("A", "B"))), patience=0.3, tolerance=0.2)
    assert "did not arrive: its vehicle is still busy with the order 'their.job'" in result.reason
    assert site.story() == {"job": ["on"]} and not site.logbook.times("go.start", "heard")


async def test_an_order_waits_for_a_vehicle_that_cannot_move(site):
    safety = {"eStop": "NONE", "fieldViolation": False}
    await site.do("updateOperatingMode", "MANUAL")
    site.start(plan_of(go=step(via("A", "B"))), patience=30)
    await site.until_record("Sent", "is in MANUAL mode")
    await site.do("updateSafetyStatus", safety | {"eStop": "REMOTE"})
    await site.do("updateOperatingMode", "AUTOMATIC")
    await site.until_record("Sent", "is emergency-stopped (REMOTE)")
    await site.do("press", "startPause")
    await site.do("updateErrors", FATAL, "add", True)
    await site.do("updateSafetyStatus", safety)
    await site.until_record("Sent", "has a fatal error (motor: too hot)")
    await site.do("updateErrors", FATAL, "remove", True)
    await site.until_record("Sent", "is paused")
    assert not site.logbook.times("go.start", "heard")
    await site.do("press", "stopPause")
    assert (await site.result()).ok and site.story() == {"go": DONE}


async def test_an_order_that_was_given_up_on_does_not_go_later(site):
    await site.do("updateOperatingMode", "MANUAL")
    site.start(plan_of(go=step(via("A", "B"), on_fault="hold", patience=0.2)), tolerance=0.2)
    await site.until_record("Fault", "did not arrive")
    await site.do("updateOperatingMode", "AUTOMATIC")
    await site.result()
    assert site.story() == {}


async def test_dropping_an_order_that_waits_is_no_fault(site):
    await site.do("updateOperatingMode", "MANUAL")
    site.start(plan_of(go=step(via("A", "B"))), patience=30)
    await site.until_record("Sent", "MANUAL")
    assert (await site.run.amend({"drop": ["go"]})).ok
    result = await site.result()
    assert result.ok and not result.faults and site.story() == {}


async def test_a_pause_and_a_warning_are_progress_but_a_fatal_error_is_a_failure(site):
    site.start(plan_of(go=step(via("A", "far"))))
    await until(site.edges)
    await site.do("press", "startPause")
    await site.until_record("Progress", "its vehicle is paused")
    await site.do("press", "stopPause")
    await site.do("updateErrors", FATAL | {"errorLevel": "WARNING"}, "add", True)
    await site.until_record("Progress", "on the way to far; warning: motor: too hot")
    await site.do("updateErrors", FATAL, "add", True)
    assert reasons(await site.result()) == ["'go.end' failed: its vehicle has a fatal error (motor: too hot)"]
    assert site.story() == {"go": STOPPED}


async def test_the_runs_pause_holds_orders_and_lets_a_vehicle_go_on(site):
    def pause_at_once(record):
        site.records.append(record)
        if isinstance(record, records.Dispatched) and record.event == "go.start":
            site.run.pause()

    site.start(plan_of(go=step(via("A", "B")), back=step(via("B", "A"), after="go")), observer=pause_at_once)
    await site.until_record("Reported")
    await asyncio.sleep(0.2)
    assert site.story() == {"go": DONE}
    site.run.resume()
    assert (await site.result()).ok


async def test_lost_states_are_made_up_for_but_their_times_are_not(site):
    plan = plan_of({"timestamped": True}, seen=step(via("A", "B")), lost=step(via("B", "A", A=[wait(2)]), after="seen"))
    await site.do("loseStates", "unasked", "lost")
    result = await site.finish(plan)
    assert site.story() == {"seen": DONE, "lost": DONE}
    assert {each.event: each.at_ns is not None for each in site.records if isinstance(each, records.Reported)} == {
        "seen.end": True,
        "lost.end": False,
    }
    assert [(each.event, each.kind) for each in result.faults] == [("lost.end", "bad_timestamp")]


async def test_a_broken_connection_is_an_outage_of_that_vehicle_alone(empty_site):
    site = empty_site
    await site.switch_on("7", "8")
    plan = dispatcher.PlanBuilder().agent("agv", vda5050=AGV).agent("other", vda5050=AGV | {"serial": "8"})
    plan.activity("go", **step({"actions": [wait(0.4)]})).activity("next", **step(via("A"), after="go"))
    plan.activity("aside", **step(via("A"), agent="other", start_after=3600))
    await site.do("loseStates", "all", "go")
    site.start(plan.build())
    await site.until("on", "go")
    await site.do("cutConnection")
    await site.until_record("Unreachable", "its connection broke")
    assert (await site.run.amend({"set": {"aside": {"start_after": None}}})).ok
    await site.until("done", "aside")
    await site.do("mendConnection")
    result = await site.result()
    assert result.ok and not result.faults
    assert site.story() == {"go": DONE, "aside": DONE, "next": DONE}
    assert site.logbook.times("aside", "done") < site.logbook.times("next", "on")


async def test_a_silent_vehicle_is_out_of_reach_and_not_overdue(site):
    await site.do("loseStates", "all", "go")
    site.start(plan_of({"delay": 0}, go=step({"actions": [wait(0)]}, takes=(0, 0.1))), tolerance=2)
    await site.until_record("Unreachable", "it does not answer")
    await site.do("loseStates")
    result = await site.result()
    assert result.ok and not result.faults and site.story() == {"go": DONE}


async def killed_in(site, tmp_path, plan, condition):
    dispatcher.save(plan, tmp_path / "plan.json")
    arguments = "run", tmp_path / "plan.json", "--world", site.url, "--trace", site.trace, "--tolerance", 1
    run = await command(*arguments)
    try:
        await until(condition)
    finally:
        run.send_signal(signal.SIGKILL)
        await run.communicate()


async def test_a_vehicle_that_restarted_during_a_crash_is_not_sent_its_order_again(site, tmp_path):
    plan = plan_of(go=step(via("A", "far")))
    await killed_in(site, tmp_path, plan, site.edges)
    await site.cut_power()
    await site.switch_on("7")
    result = await site.finish(plan, resume=True)
    assert not result.ok and "restarted" in result.reason
    assert site.story() == {"go": ["on", "lost"]}


async def test_an_order_that_was_lost_in_a_crash_goes_once(empty_site, tmp_path):
    site, plan = empty_site, plan_of(go=step(via("A", "B")))
    await site.switch_on("7", LOST='{"go.start": 2}')
    await killed_in(site, tmp_path, plan, lambda: site.logbook.times("go.start", "heard"))
    assert (await site.finish(plan, resume=True)).ok
    assert site.story() == {"go": DONE}


async def test_a_vehicle_of_another_version_is_refused_by_name(empty_site):
    await empty_site.switch_on("7", VERSION="1.1.0")
    with pytest.raises(InputError, match=r"the vehicle 'agv' speaks VDA 5050 version '1\.1\.0' on uagv/v1/acme/7/"):
        await empty_site.finish(plan_of(go=step(via("A", "B"))))
    assert empty_site.heard() == []


async def test_and_fails_its_steps_if_it_comes_late(empty_site):
    empty_site.start(plan_of(go=step(via("A", "B"))))
    await empty_site.until_record("Unreachable", "nothing has come on uagv/v2/acme/7/state")
    await empty_site.switch_on("7", VERSION="1.1.0")
    assert "its vehicle speaks VDA 5050 version '1.1.0'" in (await empty_site.result()).reason


async def test_a_vehicle_is_spoken_to_in_its_own_version_and_nonsense_changes_nothing(site):
    site.start(plan_of({"vda5050": AGV | {"version": "2.1.0"}}, go=step(via("A", "B", B=[wait(2)]))))
    await site.until("on", "go")
    async with site.broker.client() as client:
        for nonsense in (b"\xff", b"[]", b'{"orderId": ""}', b"[" * 100_000, b'{"version": "\xff"}'):
            await client.publish("uagv/v2/acme/7/state", nonsense)
        await client.publish("uagv/v1/acme/7/connection", b'{"version": "1.1.0", "connectionState": "ONLINE"}')
    result = await site.result()
    assert result.ok and not result.faults and site.story() == {"go": DONE}


async def test_tls(stopped_broker, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "cert.pem"
    request = "req -x509 -newkey ed25519 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([program("openssl"), *request.split(), "-keyout", key, "-out", certificate], check=True, stderr=PIPE)
    stopped_broker.start(f"certfile {certificate}", f"keyfile {key}")
    plan, url = dispatcher.PlanBuilder().event("a").build(), f"vda5050s://127.0.0.1:{stopped_broker.port}"
    with pytest.raises(InputError, match="CERTIFICATE_VERIFY_FAILED"):
        await dispatcher.Dispatcher(plan, world_at(url)).run()
    monkeypatch.setenv("DISPATCHER_MQTT_CA", str(certificate))
    assert (await dispatcher.Dispatcher(plan, world_at(url)).run()).ok
