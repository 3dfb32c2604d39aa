"""Brokers that refuse, fall silent or are old, and what is left on them. All are a real mosquitto."""

import asyncio
import json
import signal
import ssl
import subprocess

import pytest

from dispatcher import Dispatcher, InputError, Mqtt, PlanBuilder, records, save
from dispatcher.runtime.clocks import real_clock
from dispatcher.worlds.mqtt import broker as broker_module
from dispatcher.worlds.mqtt import world as world_module
from dispatcher.worlds.mqtt.address import Address
from dispatcher.worlds.mqtt.outbox import Outgoing
from tests.support.command import COMMAND
from tests.support.mosquitto import next_of, one_drive, tell, until
from tests.support.plans import Seen
from tests.support.programs import program
from tests.support.worlds import observe

aiomqtt = pytest.importorskip("aiomqtt")

TOPICS = ["dispatcher/run", "dispatcher/status", "dispatcher/reports/#", "dispatcher/commands/#"]
either_version = pytest.mark.parametrize("mqtt_5", [True, False], ids=["5", "3.1.1"])


def all_but(topic):
    return [f"{'read' if each == topic else 'readwrite'} {each}" for each in TOPICS]


def pump(action="pump"):
    return PlanBuilder().activity("pump", agent="plc", lasts=(0.05, 60), action=action).build()


async def drive_once(broker, url):
    async with broker.client() as robot:
        await robot.subscribe("dispatcher/commands/#", 1)
        task = asyncio.create_task(Dispatcher(one_drive(), Mqtt(url)).run())
        await tell(robot, observe("drive.end", run=(await next_of(robot))["run"]))
        return await task


@pytest.mark.parametrize("refusal", [b"\x20\x02\x00\x01", b""], ids=["says so", "hangs up"])
async def test_a_broker_without_mqtt_5_is_spoken_to_in_3_1_1(broker, relay, refusal):
    relay.has_mqtt_5 = False
    relay.refusal = refusal
    assert (await drive_once(broker, relay.url)).ok


@pytest.mark.parametrize("topic", ["dispatcher/commands/#", "dispatcher/run"])
async def test_a_message_that_the_acl_denies_fails_the_run(stopped_broker, topic):
    stopped_broker.start(acl=all_but(topic))
    await stopped_broker.leave_a_session("dispatcher/commands/#")
    result = await Dispatcher(pump(), Mqtt(stopped_broker.url)).run()
    assert not result.ok and f"{topic.replace('#', 'plc')}: Not authorized" in result.reason


async def test_a_denied_status_is_refused_before_the_start(stopped_broker):
    stopped_broker.start(acl=all_but("dispatcher/status"))
    with pytest.raises(InputError, match="dispatcher/status: Not authorized"):
        await Dispatcher(pump(), Mqtt(stopped_broker.url)).run()


async def test_a_denied_finish_fails_the_run(stopped_broker):
    stopped_broker.start(acl=all_but(None))
    async with stopped_broker.client() as robot:
        await robot.subscribe("dispatcher/commands/#", 1)
        task = asyncio.create_task(Dispatcher(one_drive(), Mqtt(stopped_broker.url)).run())
        run = (await next_of(robot))["run"]
        (stopped_broker.folder / "acl").write_text("".join(f"topic {each}\n" for each in all_but("dispatcher/run")))
        stopped_broker.process.send_signal(signal.SIGHUP)
        await tell(robot, {"type": "hello", "agent": "nobody"})  # a round trip, so that the new rules hold
        await tell(robot, observe("drive.end", run=run))
        result = await task
    assert not result.ok and result.reason == "the broker refused a message to dispatcher/run: Not authorized"


@pytest.mark.parametrize(("mqtt_5", "cause"), [(True, "too large"), (False, "the connection dropped each time")])
async def test_a_command_that_is_too_large_is_a_fault_and_its_cancel_still_goes(stopped_broker, relay, mqtt_5, cause):
    relay.has_mqtt_5 = mqtt_5
    stopped_broker.start("max_packet_size 1000")
    async with stopped_broker.client() as robot:
        await robot.subscribe("dispatcher/commands/#", 1)
        plan = PlanBuilder().activity("go", agent="r1", takes=(0, 60), action="x" * 1500).build()
        result = await Dispatcher(plan, Mqtt(relay.url)).run()
        assert (await next_of(robot))["type"] == "cancel"
    assert not result.ok and cause in result.reason
    assert relay.connections < 10


async def test_connections_that_succeed_but_never_last_end_no_run(broker, relay):
    relay.lifetime = 0.2
    async with broker.client() as robot:
        await robot.subscribe("dispatcher/commands/#", 1)
        task = asyncio.create_task(Dispatcher(one_drive(), Mqtt(relay.url)).run())
        run = (await next_of(robot))["run"]
        await until(lambda: relay.connections > 3)
        relay.lifetime = None
        await tell(robot, observe("drive.end", run=run))
        assert (await task).ok


@pytest.mark.parametrize(("longest", "tolerance"), [(0.3, 0.2), (60, 0)], ids=["by a probe", "by the heartbeat"])
async def test_a_silent_broker_is_noticed_and_no_robot_is_blamed(broker, monkeypatch, longest, tolerance):
    monkeypatch.setattr(broker_module, "_HEARTBEAT_SECONDS", 600 if tolerance else 0.3)
    seen = Seen()
    plan = PlanBuilder().activity("drive", agent="r1", takes=(0, longest)).build()

    def observer(record):
        seen(record)
        if isinstance(record, records.Sent) and len(seen.of(records.Sent)) == 1:
            broker.freeze()

    async with broker.client() as robot:
        await robot.subscribe("dispatcher/commands/#", 1)
        task = asyncio.create_task(Dispatcher(plan, Mqtt(broker.url), observer=observer, tolerance=tolerance).run())
        await until(lambda: seen.of(records.Disconnected) or task.done())
        await asyncio.sleep(tolerance)  # the report would now be overdue
        broker.thaw()
        await tell(robot, observe("drive.end", run=(await next_of(robot))["run"]))
        result = await task
    assert seen.of(records.Disconnected)[0].reason == "the broker is silent" and seen.of(records.Reconnected)
    assert not result.faults and result.blame is None


@either_version
async def test_a_retained_pause_applies_once(broker, relay, mqtt_5, monkeypatch):
    monkeypatch.setattr(world_module, "_REMINDERS", 1)
    relay.has_mqtt_5 = mqtt_5
    seen = Seen()
    async with broker.client() as robot:
        await robot.subscribe("dispatcher/commands/#", 1)
        task = asyncio.create_task(Dispatcher(one_drive(), Mqtt(relay.url), observer=seen).run())
        run = (await next_of(robot))["run"]
        await tell(robot, {"type": "pause", "run": run}, retain=True)
        await tell(robot, {"type": "resume", "run": run})
        await until(lambda: seen.of(records.Resumed))
        await tell(robot, {"type": "nonsense", "run": run})  # behind the broker's receipts for those two
        await until(lambda: seen.of(records.Rejected))
        relay.cut()
        await until(lambda: seen.of(records.Reconnected))
        await tell(robot, observe("drive.end", run=run))
        await until(lambda: seen.of(records.Reported))
        assert len(seen.of(records.Paused)) == 1
        assert (await task).ok


@either_version
async def test_a_run_that_ends_leaves_no_session(broker, relay, mqtt_5):
    relay.has_mqtt_5 = mqtt_5
    result = await drive_once(broker, relay.url)
    await broker.leave_a_session("elsewhere")
    assert await broker.has_session("away") and not await broker.has_session(f"dispatcher-{result.run}")


async def test_the_session_of_a_crashed_client_expires(broker):
    lives = {"brief": 1, "lasting": 600}
    for name, life in lives.items():
        client = broker_module.Broker(Address(broker.url), name, ["t"], Indifferent(), life)
        await client.open()
        client._task.cancel()
        client._connection.drop("a crash")
    await asyncio.sleep(3.2)  # mosquitto counts whole seconds
    assert [await broker.has_session(name) for name in lives] == [False, True]


class Indifferent:
    on_message = on_down = on_up_again = on_refused = on_taken_over = lambda *arguments: None


async def test_commands_expire_and_a_stop_is_kept_longer(broker):
    async with broker.client(protocol=aiomqtt.ProtocolVersion.V5) as robot:
        await robot.subscribe("dispatcher/commands/#", 1)
        assert (await Dispatcher(pump(), Mqtt(broker.url)).run()).outcome == "in doubt"  # this robot only listens
        start, end = [(await anext(robot.messages)).properties.MessageExpiryInterval for _ in range(2)]
    assert 3500 < start <= 3600 and 86_000 < end <= 86_400


async def test_repeats_during_an_outage_wait_only_once_and_keep_their_order(broker, relay):
    client = broker_module.Broker(Address(relay.url), "sender", ["t"], Indifferent(), 60)
    await client.open()
    async with broker.client() as reader:
        await reader.subscribe("numbers", 1)
        relay.cut()
        for number in [*range(100)] * 50:
            client.publish(number, Outgoing("numbers", json.dumps({"number": number}).encode()))
        assert client.unconfirmed == [*range(100)]
        assert [(await next_of(reader))["number"] for _ in range(100)] == [*range(100)]
    await client.close()


async def test_an_event_loop_that_cannot_watch_sockets(broker, monkeypatch):
    """As Windows' default. The robot is a process, as its client could not work here."""

    def unable(*arguments):
        raise NotImplementedError

    def no_timer_file():
        raise OSError("only Linux has one")

    monkeypatch.setattr(real_clock, "TimerFile", no_timer_file)
    for name in ("add_reader", "add_writer", "remove_reader", "remove_writer"):
        monkeypatch.setattr(asyncio.get_running_loop(), name, unable)
    plan = PlanBuilder().activity("go", agent="r1", takes=(0, 0.1), action="x" * 500_000).build()
    with launch_robot(plan, broker) as robot:
        try:
            assert "ready" in robot.stderr.readline()
            assert (await Dispatcher(plan, Mqtt(broker.url), tolerance=10).run()).ok
        finally:
            robot.kill()
        monkeypatch.undo()


def launch_robot(plan, broker):
    save(plan, broker.folder / "plan.json")
    command = [*COMMAND, "robot", broker.folder / "plan.json", "--world", broker.url]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


async def test_the_robot_names_its_boot_acks_refuses_only_stale_starts_and_leaves_no_session(broker):
    builder = PlanBuilder().agent("plc", acks=True)
    for activity in ("heat", "dose", "mix"):
        builder.activity(activity, agent="plc", lasts=(1, 2))
    plan = builder.build()
    async with broker.client() as run:

        async def command(event, **more):
            activity, phase = event.split(".")
            message = {"type": "dispatch", "run": "r", "event": event, "t": 0, "activity": activity, "phase": phase}
            await run.publish("dispatcher/commands/plc", json.dumps(message | {"agent": "plc"} | more), 1)
            answer = await next_of(run)
            return answer["type"], answer["event"]

        await run.subscribe("dispatcher/reports", 1)
        start = {"type": "start", "run": "r", "origin": "2020-01-01T00:00:00Z", "tolerance": 0.1}
        await run.publish("dispatcher/run", json.dumps(start), 1, retain=True)
        with launch_robot(plan, broker) as robot:
            try:
                boot = (await next_of(run, type="hello"))["boot"]
                assert await command("heat.start", latest=1) == ("fail", "heat.end")
                assert await command("heat.start", latest=1, repeat=True) == ("fail", "heat.end")
                assert await command("dose.start", repeat=True, received=True) == ("fail", "dose.end")
                assert await command("mix.start") == ("ack", "mix.start")
                assert await command("mix.start", latest=1, repeat=True) == ("ack", "mix.start")
                assert await command("mix.end", latest=1) == ("ack", "mix.end")
            finally:
                robot.terminate()
            assert robot.wait(30) == 1 and "Traceback" not in robot.stderr.read()
    assert not await broker.has_session(f"robot-{boot}")


async def test_certificates_from_mosquittos_recipe_under_strict_checks(stopped_broker, tmp_path, monkeypatch):
    """The recipe's authority has no key usage, and its server no authority key identifier."""
    for step in (
        "req -new -x509 -days 2 -extensions v3_ca -newkey rsa:2048 -nodes -subj /CN=ca -keyout ca.key -out ca.crt",
        "req -new -newkey rsa:2048 -nodes -subj /CN=localhost -keyout server.key -out server.csr",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -days 2 -out server.crt",
    ):
        subprocess.run([program("openssl"), *step.split()], cwd=tmp_path, check=True, capture_output=True)
    stopped_broker.start(f"certfile {tmp_path / 'server.crt'}", f"keyfile {tmp_path / 'server.key'}")
    usual_context = ssl.create_default_context

    def as_in_python_3_13(**options):
        context = usual_context(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    def run():
        return Dispatcher(PlanBuilder().event("a").build(), Mqtt(f"mqtts://localhost:{stopped_broker.port}")).run()

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    monkeypatch.setenv("DISPATCHER_MQTT_CA", str(tmp_path / "ca.crt"))
    with pytest.raises(InputError, match="set DISPATCHER_MQTT_X509_STRICT=0"):
        await run()
    monkeypatch.setenv("DISPATCHER_MQTT_X509_STRICT", "0")
    assert (await run()).ok
    monkeypatch.delenv("DISPATCHER_MQTT_CA")
    with pytest.raises(InputError, match="CERTIFICATE_VERIFY_FAILED"):
        await run()
