"""Against a real mosquitto on the loopback interface."""

import asyncio
import signal
import subprocess
import threading
import time
from contextlib import ExitStack

import pytest

from dispatcher import Dispatcher, InputError, Mqtt, PlanBuilder, Trace, audit, records, replay, save
from dispatcher.executive.delivery import retransmission
from dispatcher.worlds.mqtt import broker as broker_module
from dispatcher.worlds.mqtt import world as mqtt_module
from tests.support.command import COMMAND, dispatcher
from tests.support.mosquitto import next_of, one_drive, tell, until
from tests.support.plans import CONFIGS, Seen
from tests.support.programs import program
from tests.support.worlds import observe

pytest.importorskip("aiomqtt")


def with_a_receipt(seen):
    return {each.event for each in seen.of(records.Sent)}


def test_three_robots_finish_the_warehouse_mission_over_a_broker_that_restarts(broker, tmp_path):
    """The tolerance is so wide that only the order of things counts. test_field_faults times an outage."""
    plan, trace = str(CONFIGS / "warehouse.yaml"), tmp_path / "trace.jsonl"
    (tmp_path / "pins").write_text('{"fetch": {"duration": 70, "delay": 25}, "collect": {"duration": 60, "delay": 0}}')
    with ExitStack() as stack:

        def launch(*arguments):
            process = stack.enter_context(
                subprocess.Popen([*COMMAND, *map(str, arguments)], stderr=subprocess.PIPE, text=True)
            )
            stack.callback(process.kill)
            return process

        def robot(agent):
            process = launch("robot", plan, "--world", broker.url, "--scenarios", tmp_path / "pins", "--agent", agent)
            assert "ready" in process.stderr.readline()
            return process

        robots = {agent: robot(agent) for agent in ("r1", "r2", "plc")}
        flags = "--speed", 25, "--tolerance", "1 h", "--trace", trace, "--quiet"
        run = launch("run", plan, "--world", broker.url, *flags)
        assert any("start" in line for line in robots["r2"].stderr)
        robots["r2"].send_signal(signal.SIGSTOP)  # it stays away until the broker has dropped its command
        assert any("dispatch conveyor.start" in line for line in robots["plc"].stderr)
        robots["plc"].send_signal(signal.SIGSTOP)  # likewise
        broker.stop()
        time.sleep(1)  # the end of the conveyor and the start of r2 fall due meanwhile
        broker.start()
        while {"conveyor.end", "collect.start"} - with_a_receipt(Seen(Trace(trace))):
            assert run.poll() is None, run.stderr.read()
            time.sleep(0.05)
        robots["plc"].send_signal(signal.SIGCONT)
        robots["r2"].send_signal(signal.SIGCONT)
        assert run.wait() == 0, run.stderr.read()
        assert [robot.wait() for robot in robots.values()] == [0, 0, 0]
        heard = {agent: robot.stderr.read() for agent, robot in robots.items()}

    seen = Seen(Trace(trace))
    down, up = (seen.index(seen.of(kind)[0]) for kind in (records.Disconnected, records.Reconnected))
    assert down < up and not Seen(seen[down:up]).of(records.Dispatched)
    assert "dispatch conveyor.end (repeat)" in heard["plc"]
    assert "dispatch collect.start (repeat)" in heard["r2"]
    assert "dispatch unload.start" in heard["r1"]
    assert {each.event for each in seen.of(records.Reported)} == {"fetch.end", "unload.end", "collect.end"}
    assert audit(trace).ok and not audit(trace).faults and replay(trace).difference is None


async def test_topics_qos_and_messages_that_are_not_for_this_run(broker):
    seen = Seen()
    async with broker.client() as robot:
        await tell(robot, {"type": "cancel", "run": "earlier"}, retain=True)
        await robot.subscribe([("dispatcher/run", 1), ("dispatcher/commands/#", 1)])
        task = asyncio.create_task(Dispatcher(one_drive("a/+#é"), Mqtt(broker.url), observer=seen).run())
        assert (await next_of(robot))["type"] == "start"
        command = await next_of(robot)
        assert (command["topic"], command["qos"]) == ("dispatcher/commands/a%2F%2B%23%C3%A9", 1)
        await tell(robot, {"type": "cancel", "run": "earlier"})
        await tell(robot, {"type": "cancel"})
        await tell(robot, observe("drive.end", run=command["run"]))
        assert (await next_of(robot, event="beep.start"))["topic"] == "dispatcher/commands"
        assert (await next_of(robot, type="finish"))["ok"] and (await task).ok
    assert [each.reason for each in seen.of(records.Rejected)] == [
        "it is an old message that the broker retained",
        "it is from another run",
        "it does not name its run",
    ]


async def test_a_robot_that_comes_back_late_gets_its_command_by_saying_hello(broker):
    seen = Seen()
    task = asyncio.create_task(Dispatcher(one_drive(), Mqtt(broker.url), observer=seen).run())
    await until(lambda: seen.of(records.Sent))
    async with broker.client() as robot:
        await robot.subscribe("dispatcher/commands/r1", 1)
        await tell(robot, {"type": "hello", "agent": "r1"})
        command = await next_of(robot)
        assert (command["event"], command["repeat"]) == ("drive.start", True)
        await tell(robot, observe("drive.end", run=command["run"]))
        assert (await task).ok


async def test_a_robot_that_returns_after_the_last_command_still_gets_that_stop_but_not_its_start(
    broker, relay, monkeypatch
):
    """It says no hello, and the restarted broker has forgotten it and, without MQTT 5, cannot say so."""
    monkeypatch.setattr(mqtt_module, "_REMINDERS", 600)
    relay.has_mqtt_5 = False
    builder = PlanBuilder().activity("belt", agent="plc", lasts=(0.05, 600))
    seen, plan = Seen(), builder.activity("go", takes=(0, 500), manual="Stop the belt?", during="belt").build()
    missed, subscribed = threading.Event(), threading.Event()

    class Waiting(Mqtt):
        async def flush(self):
            await self._broker.flush()
            missed.set()
            subscribed.wait(60)  # holds the run's thread, so its last repeat cannot come too soon for the robot
            await super().flush()

    run = Dispatcher(plan, Waiting(relay.url), observer=seen)
    task = asyncio.create_task(asyncio.to_thread(asyncio.run, run.run()))
    await until(lambda: seen.of(records.Sent))
    broker.stop()
    broker.start()
    await until(lambda: seen.of(records.Reconnected))
    async with broker.client() as robot:
        run.tell("confirm", "go")
        await until(missed.is_set)
        await robot.subscribe([("dispatcher/run", 1), ("dispatcher/commands/plc", 1)])
        subscribed.set()
        heard = [await next_of(robot)]
        while heard[-1]["type"] != "finish":
            heard.append(await next_of(robot))
    assert {(each["event"], each["repeat"]) for each in heard if "event" in each} == {("belt.end", True)}
    assert "'plc' never sent a hello" in (await task).reason


async def test_a_flood_of_rubbish_loses_no_report(broker):
    seen = Seen()
    async with broker.client() as robot:
        await robot.subscribe("dispatcher/commands/r1", 1)
        task = asyncio.create_task(Dispatcher(one_drive(), Mqtt(broker.url), observer=seen).run())
        command = await next_of(robot)
        for payload in [b"{"] * 2000 + [b" " * 2**21]:
            await robot.publish("dispatcher/reports/r1", payload)
        await tell(robot, observe("drive.end", run=command["run"]))
        assert (await task).ok
    assert "limit of 1 MB" in seen.of(records.Rejected)[-1].reason


async def test_the_last_will_and_a_report_sent_while_the_dispatcher_was_down(broker, tmp_path):
    save(one_drive(), tmp_path / "plan.json")
    command = [*COMMAND, "run", tmp_path / "plan.json", "--world", broker.url, "--trace", tmp_path / "t"]
    async with broker.client() as robot:
        await robot.subscribe([("dispatcher/status", 1), ("dispatcher/commands/#", 1)])
        with subprocess.Popen(command) as process:
            try:
                run = (await next_of(robot, event="drive.start"))["run"]
            finally:
                process.kill()
        assert (await next_of(robot, online=False))["run"] == run
        await tell(robot, observe("drive.end", run=run))
        result = await Dispatcher(one_drive(), Mqtt(broker.url), trace=tmp_path / "t", resume=True).run()
    assert result.ok and result.run == run and not result.faults


async def test_a_broker_that_stays_away_past_the_patience_leaves_the_run_resumable(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(retransmission, "WAIT_AFTER_ABORT", 0.2)
    monkeypatch.setattr(broker_module, "_FLUSH_SECONDS", 0.5)
    await broker.leave_a_session("dispatcher/commands/r1")
    stop = lambda record: isinstance(record, records.Sent) and broker.stop()  # noqa: E731
    plan = PlanBuilder().activity("drive", agent="r1", takes=(0, 0.3)).build()
    result = await Dispatcher(plan, Mqtt(broker.url), observer=stop, trace=tmp_path / "t", patience=0.5).run()
    assert not result.ok and "out of reach" in result.reason and "did not confirm" in result.reason
    broker.start()
    async with broker.client() as robot:
        await robot.subscribe("dispatcher/commands/r1", 1)
        assert not (await Dispatcher(plan, Mqtt(broker.url), trace=tmp_path / "t", resume=True).run()).ok
        assert (await next_of(robot))["type"] == "cancel"


def assert_keeps_secrets(done, folder):
    """Looks in what the command printed, and in every file that it left."""
    places = {"stdout": done.stdout, "stderr": done.stderr} | {path.name: path.read_text() for path in folder.iterdir()}
    assert [(place, word) for place, text in places.items() for word in ("operator7", "s3cret") if word in text] == []


def test_tls_and_credentials_from_the_environment(stopped_broker, tmp_path, monkeypatch):
    key, certificate, passwords = (tmp_path / name for name in ("key.pem", "cert.pem", "passwords"))
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [program("openssl"), *request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", passwords, "operator7", "s3cret"], check=True)
    stopped_broker.start(f"certfile {certificate}", f"keyfile {key}", f"password_file {passwords}")
    save(PlanBuilder().event("a").build(), tmp_path / "plan.json")
    (folder := tmp_path / "output").mkdir()

    def run(**settings):
        for name, value in settings.items():
            monkeypatch.setenv(f"DISPATCHER_MQTT_{name.upper()}", str(value))
        url = stopped_broker.url.replace("mqtt:", "mqtts:")
        done = dispatcher("run", tmp_path / "plan.json", "--world", url, "--trace", "t", cwd=folder)
        assert_keeps_secrets(done, folder)
        return done

    for settings, cause in (
        ({"username": "operator7", "password": "s3cret"}, "CERTIFICATE_VERIFY_FAILED"),
        ({"ca": certificate, "username": "", "password": ""}, "Not authorized"),
        ({"username": "operator7", "password": "s3cret-mistyped"}, "Not authorized"),
    ):
        done = run(**settings)
        assert done.returncode == 2 and cause in done.stderr
    assert run(password="s3cret").returncode == 0 and audit(folder / "t").ok


def test_a_broker_that_is_not_there_is_bad_input(cli, stopped_broker, tmp_path):
    done = cli("run", CONFIGS / "warehouse.yaml", "--world", stopped_broker.url, "--trace", "t")
    assert done.returncode == 2 and "cannot connect to the broker" in done.stderr and not (tmp_path / "t").exists()


WRONG_ADDRESSES = ["", "127.0.0.1:x", "127.0.0.1:{port}/a/#"]


@pytest.mark.parametrize("address", WRONG_ADDRESSES)
def test_a_wrong_address_is_refused(stopped_broker, address):
    with pytest.raises(InputError):
        Mqtt(f"mqtt://{address.format(port=stopped_broker.port)}")


@pytest.mark.parametrize("address", ["127.0.0.1:{port}", *WRONG_ADDRESSES])
def test_a_password_in_the_address_is_refused_without_showing_it(cli, stopped_broker, tmp_path, address):
    url = f"mqtt://operator7:s3cret@{address.format(port=stopped_broker.port)}"
    for command in (["run", "--trace", "t"], ["robot"]):
        done = cli(*command, CONFIGS / "warehouse.yaml", "--world", url)
        assert_keeps_secrets(done, tmp_path)
        assert done.returncode == 2 and "DISPATCHER_MQTT_PASSWORD" in done.stderr
