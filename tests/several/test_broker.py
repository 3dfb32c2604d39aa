"""Worlds on a real broker, beside Python functions."""

import asyncio
import contextlib
import json

import pytest

from dispatcher import Actions, Dispatcher, Mqtt, PlanBuilder, Worlds, records
from dispatcher.runtime import outages
from tests.support.mosquitto import until
from tests.support.plans import Seen


async def conveyor(broker, prefix, done):
    """It does each step once and at once, whenever the broker is there."""
    errors = pytest.importorskip("aiomqtt").MqttError
    while True:
        with contextlib.suppress(errors):
            async with broker.client() as client:
                await client.subscribe(f"{prefix}/commands/#", 1)
                async for message in client.messages:
                    command = json.loads(message.payload)
                    done.setdefault(command["event"], prefix)
                    for end in command.get("report", ()):
                        report = {"type": "observe", "run": command["run"], "event": end}
                        await client.publish(f"{prefix}/reports", json.dumps(report), 1)
        await asyncio.sleep(0.05)


@pytest.mark.parametrize("is_given_up", [False, True])
async def test_a_camera_works_on_while_the_conveyors_broker_is_down(broker, monkeypatch, is_given_up):
    if is_given_up:
        monkeypatch.setattr(outages, "LONGEST_OUTAGE", 0.01)
    seen, done = Seen(), {}

    async def unplug():
        broker.stop()
        await until(lambda: {agent for each in seen.of(records.Unreachable) for agent in each.agents} == {"a", "b"})

    async def plug():
        await until(lambda: seen.of(records.Abandoned if is_given_up else records.Withheld))
        assert not done
        broker.start()

    builder = PlanBuilder().agent("a").agent("b").agent("cam").activity("unplug", agent="cam", takes=(0, 60))
    for name, agent in (("left", "a"), ("right", "b"), ("plug", "cam")):
        builder.activity(name, agent=agent, takes=(0, 60), after="unplug")
    by_agent = {"a": Mqtt(f"{broker.url}/one"), "b": Mqtt(f"{broker.url}/two")}
    world = Worlds(by_agent | {"cam": Actions({"unplug": unplug, "plug": plug})})
    robots = [asyncio.create_task(conveyor(broker, prefix, done)) for prefix in ("one", "two")]
    try:
        result = await asyncio.wait_for(Dispatcher(builder.build(), world, observer=seen, tolerance=2).run(), 60)
    finally:
        for robot in robots:
            robot.cancel()
    assert result.ok, result.reason
    assert done == {"left.start": "one", "right.start": "two"}
    assert len(seen.of(records.Reached)) == 2
