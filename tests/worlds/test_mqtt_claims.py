"""Two runs on the same topics."""

import asyncio
import json
import shutil
import signal

import pytest

from dispatcher import Dispatcher, InputError, Mqtt, PlanBuilder, records
from dispatcher.runtime.messages import Command
from dispatcher.worlds.mqtt import claim
from tests.support.mosquitto import next_of, one_drive, until
from tests.support.plans import Seen
from tests.support.tap import CONNACK, CONNECT, Packet
from tests.worlds.plant import doomed_run, ear_on

pytest.importorskip("aiomqtt")

either_version = pytest.mark.parametrize("mqtt_5", [True, False], ids=["5", "3.1.1"])


def brief_run(url):
    return Dispatcher(PlanBuilder().event("a").build(), Mqtt(url))


async def retained_status(broker):
    async with broker.client() as client:
        await client.subscribe("dispatcher/status", 1)
        return await next_of(client)


async def leave_status(broker, **status):
    async with broker.client() as client:
        await client.publish("dispatcher/status", json.dumps({"type": "status", **status}), 1, retain=True)


@either_version
async def test_a_second_run_is_refused_and_leaves_no_mark(broker, relay, mqtt_5):
    relay.has_mqtt_5 = mqtt_5
    first, second = Dispatcher(one_drive(), Mqtt(relay.url)), brief_run(relay.url)
    async with ear_on(broker) as ear:
        task = asyncio.create_task(first.run())
        await ear.until(event="drive.start")
        with pytest.raises(InputError, match=f"the run {first.run_id} is using these topics: let it end, or .*/PREFIX"):
            await second.run()
        assert (await brief_run(f"{relay.url}/other").run()).ok
        await ear.report("drive.end")
        assert (await task).ok
    assert not ear.got(run=second.run_id) and not await broker.has_session(f"dispatcher-{second.run_id}")
    assert (await brief_run(relay.url).run()).ok


async def test_of_runs_that_start_together_one_goes_on(broker):
    runs = [Dispatcher(one_drive(), Mqtt(broker.url)) for _ in range(4)]
    async with ear_on(broker) as ear:
        tasks = [asyncio.create_task(run.run()) for run in runs]
        winner = (await ear.until(event="drive.start"))["run"]
        await until(lambda: sum(task.done() for task in tasks) == 3)
        assert (await retained_status(broker))["run"] == winner
        await ear.report("drive.end")
        outcomes = await asyncio.gather(*tasks, return_exceptions=True)
    assert [each.ok for each in outcomes if not isinstance(each, InputError)] == [True]
    assert {each["run"] for each in ear.got(type="start")} == {winner}


async def test_a_crashed_run_keeps_its_topics_for_its_resume(broker, tmp_path):
    async with ear_on(broker) as ear:
        with doomed_run(one_drive(), tmp_path, "--world", broker.url):
            await ear.until(event="drive.start")
        await ear.until(online=False)
        with pytest.raises(InputError, match=r"has not finished.*: resume it, wait (60|[1-5]\d) s, or"):
            await brief_run(broker.url).run()
        await ear.report("drive.end")
        assert (await Dispatcher(one_drive(), Mqtt(broker.url), trace=tmp_path / "t", resume=True).run()).ok


async def test_a_run_that_was_cut_off_loses_its_topics_in_time_and_waits_for_them(broker, tap, monkeypatch):
    monkeypatch.setattr("dispatcher.worlds.mqtt.world.AFTER_A_CRASH_SECONDS", 1)
    seen = Seen()
    first, second = Dispatcher(one_drive(), Mqtt(tap.url), observer=seen), Dispatcher(one_drive(), Mqtt(broker.url))
    async with ear_on(broker) as ear:
        tasks = [asyncio.create_task(first.run())]
        await ear.until(event="drive.start")
        tap.answer = lambda packet: packet.kind == CONNECT and Packet(CONNACK, b"\x00\x88\x00")
        tap.hang_up()
        await ear.until(online=False)
        await asyncio.sleep(2.1)  # mosquitto counts whole seconds
        tasks.append(asyncio.create_task(second.run()))
        await ear.until(event="drive.start", run=second.run_id)
        tap.answer = lambda packet: None
        await until(lambda: f"{second.run_id} is using" in seen.of(records.Disconnected)[-1].reason)
        assert len(ear.got(type="start", run=first.run_id)) == 1
        await ear.report("drive.end")
        assert (await tasks[1]).ok
        await ear.until(event="drive.start", run=first.run_id, repeat=True)
        await ear.report("drive.end")
        assert (await tasks[0]).ok


async def test_a_run_that_died_with_its_broker_does_not_keep_them(broker, monkeypatch):
    monkeypatch.setattr(claim, "_ANSWER_SECONDS", 0.2)
    await leave_status(broker, run="dead", online=True, answers=True)
    assert (await brief_run(broker.url).run()).ok


async def test_a_run_that_was_too_slow_to_answer_gives_way(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(claim, "_ANSWER_SECONDS", 0.2)
    second = Dispatcher(one_drive(), Mqtt(broker.url))
    async with ear_on(broker) as ear:
        with doomed_run(one_drive(), tmp_path, "--world", broker.url) as first:
            await ear.until(event="drive.start")
            first.send_signal(signal.SIGSTOP)
            task = asyncio.create_task(second.run())
            await ear.until(event="drive.start", run=second.run_id)
            first.send_signal(signal.SIGCONT)
            await until(lambda: f"{second.run_id} is using" in (tmp_path / "t").read_text())
        await ear.report("drive.end")
        assert (await task).ok and ear.got(type="start")[-1]["run"] == second.run_id


async def test_a_run_of_a_release_that_cannot_answer_is_taken_at_its_word(broker):
    await leave_status(broker, run="older", online=True)
    with pytest.raises(InputError, match=r"older is using .* clear the retained message on dispatcher/status"):
        await brief_run(broker.url).run()


async def test_a_late_will_is_put_right(broker):
    run = Dispatcher(one_drive(), Mqtt(broker.url))
    async with ear_on(broker) as ear:
        task = asyncio.create_task(run.run())
        await ear.until(event="drive.start")
        await leave_status(broker, run=run.run_id, online=False)
        await until(lambda: [each["online"] for each in ear.got(type="status")] == [True, False, True])
        await ear.report("drive.end")
        assert (await task).ok


async def test_the_status_is_online_again_after_a_drop_before_the_origin(broker, relay):
    run = Dispatcher(one_drive(), Mqtt(relay.url), start_at="+60s")
    async with ear_on(broker) as ear:
        task = asyncio.create_task(run.run())
        await ear.until(online=True)
        await asyncio.sleep(0.2)
        relay.cut()
        await until(lambda: [each["online"] for each in ear.got(type="status")] == [True, False, True])
        run.cancel()
        await task


async def test_a_run_that_may_not_read_the_status_still_starts(stopped_broker):
    stopped_broker.start(acl=["write dispatcher/#", "read dispatcher/reports/#"])
    assert (await brief_run(stopped_broker.url).run()).ok


@either_version
async def test_a_world_that_is_closed_without_a_finish_keeps_its_session_and_topics(broker, relay, tmp_path, mqtt_5):
    relay.has_mqtt_5 = mqtt_5
    seen, world = Seen(), Mqtt(relay.url)
    async with ear_on(broker) as ear:
        task = asyncio.create_task(Dispatcher(one_drive(), world, observer=seen, trace=tmp_path / "t").run())
        await until(lambda: seen.of(records.Progress))
        await world.flush()
        await world.close()
        shutil.copy(tmp_path / "t", tmp_path / "left")  # as its process would leave it
        await ear.until(online=False)
        await ear.report("drive.end")  # only once, so it can come only from the session
        if mqtt_5:
            with pytest.raises(InputError, match=r"resume it, wait (600|5\d\d) s"):
                await brief_run(relay.url).run()
        assert (await Dispatcher(one_drive(), Mqtt(relay.url), trace=tmp_path / "left", resume=True).run()).ok
        assert not ear.got(type="cancel")
    world.port.report("drive.end")
    world.send = lambda message: isinstance(message, Command) and world.port.delivered(message.event)
    await task
