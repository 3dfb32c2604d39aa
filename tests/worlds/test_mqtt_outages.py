"""A broker that is away: for long, or at a resume."""

import asyncio
import time

import pytest

from dispatcher import Dispatcher, InputError, Mqtt, PlanBuilder, Vda5050, VirtualClock, Worlds, records
from dispatcher.runtime import connecting
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.info import RunInfo
from dispatcher.runtime.port import Port
from dispatcher.worlds.mqtt import broker as broker_module
from dispatcher.worlds.mqtt import world as world_module
from dispatcher.worlds.mqtt.address import Address
from dispatcher.worlds.mqtt.outbox import Outcome, Outgoing
from tests.support.mosquitto import Mosquitto, one_drive, until
from tests.support.plans import Seen
from tests.worlds.plant import doomed_run, ear_on, heating
from tests.worlds.test_mqtt_broker import Indifferent

pytest.importorskip("aiomqtt")


async def crash(broker, plan, folder):
    async with ear_on(broker) as ear:
        with doomed_run(plan, folder, "--world", broker.url):
            await ear.until(type="dispatch")
            await until(lambda: '"progress"' in (folder / "t").read_text())


def resumed(plan, world, folder, **options):
    return Dispatcher(plan, world, trace=folder / "t", resume=True, **options)


def shut_out_everyone(broker):
    (broker.folder / "passwords").touch()
    broker.start(f"password_file {broker.folder / 'passwords'}")


@pytest.mark.parametrize("scheme", ["mqtt", "vda5050"])
async def test_an_idle_open_run_outlives_a_day_without_its_broker(broker, monkeypatch, scheme):
    class ADayLater:
        monotonic = staticmethod(lambda: time.monotonic() + 24 * 3600)

    seen, world = Seen(), Mqtt(broker.url) if scheme == "mqtt" else Vda5050(broker.url.replace("mqtt", scheme))
    run = Dispatcher(PlanBuilder().event("a").build(), world, stay_open=True, patience=0.1, observer=seen)
    task = asyncio.create_task(run.run())
    await until(lambda: seen.of(records.Sent))
    broker.stop()
    await until(lambda: seen.of(records.Abandoned))
    monkeypatch.setattr(broker_module, "time", ADayLater)
    await asyncio.sleep(0.5)
    broker.start()
    await until(lambda: seen.of(records.Reconnected))
    run.tell("close")
    assert (await task).ok


async def test_a_start_that_was_given_up_does_not_go_when_the_broker_is_back(broker):
    builder = PlanBuilder().event("a").activity("drive", agent="r1", takes=(0, 60), start_after=0.5)
    seen, options = Seen(), {"stay_open": True, "patience": 0.1, "on_fault": "skip"}
    run = Dispatcher(builder.build(), Mqtt(broker.url), observer=seen, **options)
    task = asyncio.create_task(run.run())
    await until(lambda: seen.of(records.Sent))
    broker.stop()
    await until(lambda: seen.of(records.Fault))
    broker.start()
    async with ear_on(broker) as ear:
        await ear.until(type="start")
        run.tell("close")
        await task
        await ear.until(type="finish")
    assert not ear.got(event="drive.start")


async def test_only_so_many_messages_wait(broker, monkeypatch):
    monkeypatch.setattr(broker_module, "_MOST_WAITING", 10)
    client, receipts = broker_module.Broker(Address(broker.url), "sender", ["t"], Indifferent(), 60), []
    await client.open()
    broker.stop()
    await until(lambda: not client.is_up)
    for number in range(25):
        client.publish(number, Outgoing("numbers", b"1", on_receipt=receipts.append))
    assert client.unconfirmed == [*range(10)] and [each.outcome for each in receipts] == [Outcome.THROTTLED] * 15
    broker.start()
    await client.close()
    assert not client.unconfirmed


@pytest.mark.parametrize("trouble", [Mosquitto.stop, Mosquitto.freeze])
@pytest.mark.parametrize("scheme", ["mqtt", "vda5050"])
async def test_a_world_that_is_down_at_a_resume_keeps_no_other_from_its_stop(broker, tmp_path, trouble, scheme):
    (tmp_path / "far").mkdir()
    far, seen = Mosquitto(tmp_path / "far"), Seen()
    url = far.url.replace("mqtt", scheme)
    builder = PlanBuilder().agent("cam", **({"vda5050": {"manufacturer": "a", "serial": "1"}} if "vda" in url else {}))
    builder.agent("oven").activity("idle", agent="cam", lasts=(1, 2), start_after=500)
    plan = builder.activity("heat", agent="oven", lasts=(1, 600)).build()
    far.start()
    try:
        async with ear_on(broker) as ear:
            with doomed_run(plan, tmp_path, "--world", broker.url, "--world", f"cam={url}"):
                await ear.until(event="heat.start")
            trouble(far)
            world = Worlds({"cam": Vda5050(url) if "vda" in url else Mqtt(url)}, Mqtt(broker.url))
            run, began = resumed(plan, world, tmp_path, observer=seen), time.monotonic()
            task = asyncio.create_task(run.run())
            await ear.until(event="heat.end")
            assert time.monotonic() - began < 5  # the time that a connection gets
            assert seen.of(records.Unreachable)[-1].agents == ("cam",)
            far.stop()
            far.start()
            await until(lambda: world.member_for("cam")._broker.is_up)
            run.cancel()
            await task
    finally:
        far.stop()


async def test_a_resume_waits_for_its_only_broker_whatever_the_patience(broker, tmp_path, monkeypatch):
    monkeypatch.setattr("dispatcher.executive.recording.LONGEST_OUTAGE", 0.01)
    await crash(broker, plan := heating(1), tmp_path)
    broker.stop()
    task = asyncio.create_task(resumed(plan, Mqtt(broker.url), tmp_path).run())
    await asyncio.sleep(1.5)
    broker.start()
    async with ear_on(broker) as ear:
        await ear.until(event="heat.end")
        assert not (await task).faults


async def test_a_resume_that_waits_for_its_broker_still_gives_its_status(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(connecting, "WAIT_AFTER_ABORT", 0.1)
    await crash(broker, plan := heating(60), tmp_path)
    broker.stop()
    run = resumed(plan, Mqtt(broker.url), tmp_path)
    task = asyncio.create_task(run.run())
    await asyncio.sleep(0.3)
    status = await asyncio.wait_for(asyncio.to_thread(run.status), 10)
    assert status.activities["heat"] == "running" and not task.done()
    run.cancel()
    with pytest.raises(InputError, match="while connecting"):
        await task


async def test_that_wait_can_be_interrupted_and_the_run_stays_resumable(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(connecting, "WAIT_AFTER_ABORT", 0.1)
    await crash(broker, one_drive(), tmp_path)
    broker.stop()
    before, run = (tmp_path / "t").read_bytes(), resumed(one_drive(), Mqtt(broker.url), tmp_path)
    asyncio.get_running_loop().call_later(0.3, run.cancel)
    with pytest.raises(InputError, match="while connecting"):
        await run.run()
    assert (tmp_path / "t").read_bytes() == before and len(asyncio.all_tasks()) <= 3


async def test_the_wait_is_announced_once(stopped_broker):
    info, said = RunInfo(one_drive(), VirtualClock(), "r", is_resumed=True), []
    inbox, world = Inbox(info), Mqtt(stopped_broker.url)
    world.attach(Port(info, inbox))
    asyncio.get_running_loop().call_later(0.3, stopped_broker.start)
    assert await connecting.connect_unless_interrupted(world, inbox, True, said.append) is None
    assert len(said) == 1 and "cannot connect to the broker" in said[0].reason
    await world.close()


@pytest.mark.parametrize("is_late", [False, True], ids=["at once", "when it is back"])
async def test_a_wrong_login_at_a_resume_is_an_error(broker, tmp_path, is_late):
    await crash(broker, one_drive(), tmp_path)
    broker.stop()
    if is_late:
        asyncio.get_running_loop().call_later(0.5, shut_out_everyone, broker)
    else:
        shut_out_everyone(broker)
    with pytest.raises(InputError, match="Not authorized"):
        await asyncio.wait_for(resumed(one_drive(), Mqtt(broker.url), tmp_path).run(), 20)


@pytest.mark.parametrize("is_forgotten", [False, True])
async def test_robots_are_reminded_after_a_resume_only_if_the_session_is_gone(
    broker, tmp_path, monkeypatch, is_forgotten
):
    """A broker that has forgotten us has forgotten them too, and they may come back later without a hello."""
    monkeypatch.setattr(world_module, "_REMINDER_SECONDS", 0.3)
    await crash(broker, one_drive(), tmp_path)
    if is_forgotten:
        broker.stop()
        broker.start()
    seen = Seen()
    async with ear_on(broker) as ear:
        task = asyncio.create_task(resumed(one_drive(), Mqtt(broker.url), tmp_path, observer=seen).run())
        await ear.until(event="drive.start")
        await asyncio.sleep(0.6)
        await ear.report("drive.end")
        assert (await task).ok
    assert bool(seen.of(records.Reminding)) == is_forgotten
