"""What a broker grants, limits and throttles, as MQTT 5 gives it."""

import asyncio

import pytest

from dispatcher import Dispatcher, InputError, Mqtt, PlanBuilder, Vda5050, records
from dispatcher.worlds.mqtt import broker as broker_module
from dispatcher.worlds.mqtt.address import Address
from dispatcher.worlds.mqtt.outbox import Outcome, Outgoing
from tests.support.mosquitto import one_drive, until
from tests.support.plans import Seen
from tests.support.tap import CONNACK, CONNECT, DISCONNECT, PUBLISH, SUBACK, Packet
from tests.worlds.plant import ear_on, heating
from tests.worlds.test_mqtt_broker import Indifferent

pytest.importorskip("aiomqtt")

BUSY, TAKEN_OVER, RATE_TOO_HIGH, QUOTA_EXCEEDED = 0x89, 0x8E, 0x96, 0x97


def at_first(times, words, answer):
    """Answers so many of the publications that hold these words."""
    left = [answer] * times
    return lambda packet: left and packet.kind == PUBLISH and words in packet.body and left.pop()(packet)


def throttling(times, words):
    return at_first(times, words, lambda packet: packet.answered_with(QUOTA_EXCEEDED))


def granting(properties):
    return lambda packet: (
        Packet(CONNACK, packet.body[:2] + bytes([len(properties)]) + properties) if packet.kind == CONNACK else packet
    )


async def client_of(url):
    client = broker_module.Broker(Address(url), "sender", ["t"], Indifferent(), 60)
    await client.open()
    return client


@pytest.mark.parametrize(
    "words",
    [b'"online":true', b'"type":"start"', b'"phase":"start"', b'"phase":"end"', b'"event":"mark"', b'"type":"finish"'],
)
async def test_whatever_is_throttled_is_sent_again(broker, tap, words):
    tap.answer = throttling(2, words)
    plan = PlanBuilder().activity("heat", agent="oven", lasts=(0.05, 600)).event("mark").build()
    async with ear_on(broker) as ear:
        result = await Dispatcher(plan, Mqtt(tap.url), tolerance=5).run()
        await ear.until(online=False)
        for wanted in ({"type": "start"}, {"phase": "end"}, {"event": "mark"}, {"type": "finish"}):
            await ear.until(**wanted)
    assert not result.faults and result.outcome != "failed" and tap.count(PUBLISH, words) >= 3


async def test_a_command_that_overtook_a_throttled_start_is_repeated(broker, tap):
    tap.answer = throttling(1, b'"type":"start"')
    async with ear_on(broker) as ear:
        task = asyncio.create_task(Dispatcher(one_drive(), Mqtt(tap.url)).run())
        copy = await ear.until(event="drive.start", repeat=True)
        assert ear.heard.index(await ear.until(type="start")) < ear.heard.index(copy)
        await ear.report("drive.end")
        await task


async def test_a_throttled_retained_message_never_replaces_a_newer_one(broker, tap):
    tap.answer = throttling(1, b"older")
    client = await client_of(tap.url)
    for payload in (b"older", b"newer"):
        client.publish(payload, Outgoing("state", payload, retain=True))
    await client.close()
    assert not client.unconfirmed and tap.count(PUBLISH, b"older") == 1


async def test_a_hang_up_for_the_rate_is_not_held_against_the_message(broker, tap):
    tap.answer = at_first(3, b'"phase":"end"', lambda packet: Packet(DISCONNECT, bytes([RATE_TOO_HIGH, 0])))
    async with ear_on(broker) as ear:
        result = await Dispatcher(heating(), Mqtt(tap.url), tolerance=5).run()
        await ear.until(phase="end")
    assert not result.faults


@pytest.mark.parametrize("limit", [129, 131, 1000])
@pytest.mark.parametrize("expiry", [None, 60])
async def test_the_size_limit_counts_the_whole_packet(broker, tap, limit, expiry):
    tap.alter = granting(b"\x27" + limit.to_bytes(4))
    client, outcomes = await client_of(tap.url), []
    for size in range(limit - 25, limit):
        client.publish(size, Outgoing("é/é", b"x" * size, expiry_seconds=expiry, on_receipt=outcomes.append))
    await client.close()
    assert max(len(bytes(each)) for each in tap.sent if each.kind == PUBLISH) == limit
    assert [each.outcome for each in outcomes].count(Outcome.REFUSED) == 25 - tap.count(PUBLISH)


async def test_no_more_are_in_flight_than_the_receive_maximum(broker, tap):
    tap.alter = granting(b"\x21\x00\x02")
    client = await client_of(tap.url)
    broker.freeze()
    for number in range(10):
        client.publish(number, Outgoing("numbers", b"1"))
    await asyncio.sleep(0.2)
    assert tap.count(PUBLISH) == 2
    broker.thaw()
    await client.close()
    assert tap.count(PUBLISH) == 10


async def test_an_idle_client_speaks_within_the_server_keep_alive(broker, tap):
    tap.alter = granting(b"\x13\x00\x01")
    client = await client_of(tap.url)
    before = len(tap.sent)
    await asyncio.sleep(0.95)
    assert len(tap.sent) > before
    await client.close()


@pytest.mark.parametrize(("setting", "cause"), [("max_qos 0", "QoS 1"), ("retain_available false", "retain")])
async def test_a_broker_that_lacks_what_the_protocol_needs_is_refused_but_serves_vehicles(
    stopped_broker, setting, cause
):
    stopped_broker.start(setting)
    with pytest.raises(InputError, match=f"it does not (offer )?{cause}"):
        await Dispatcher(heating(), Mqtt(stopped_broker.url)).run()
    plan = PlanBuilder().event("a").build()
    assert (await Dispatcher(plan, Vda5050(stopped_broker.url.replace("mqtt", "vda5050"))).run()).ok


@pytest.mark.parametrize(
    ("alter", "cause"),
    [
        (lambda packet: Packet(SUBACK, packet.body[:-1] + b"\0") if packet.kind == SUBACK else packet, "QoS 1"),
        (granting(b"\x24\x00"), "QoS 1"),
        (granting(b"\x25\x00"), "retain"),
    ],
    ids=["granted QoS", "Maximum QoS", "Retain Available"],
)
async def test_so_is_one_that_only_says_so(broker, tap, alter, cause):
    tap.alter = alter
    with pytest.raises(InputError, match=cause):
        await Dispatcher(heating(), Mqtt(tap.url)).run()
    assert not tap.count(PUBLISH)


async def test_a_shorter_session_is_taken_and_logged(broker, tap, caplog):
    tap.alter = granting(b"\x11" + (30).to_bytes(4))
    with caplog.at_level("WARNING", "dispatcher"):
        assert (await Dispatcher(PlanBuilder().event("a").build(), Mqtt(tap.url)).run()).ok
    assert "seconds=30" in caplog.text


async def test_a_run_outlasts_a_busy_broker(broker, tap):
    seen = Seen()
    async with ear_on(broker) as ear:
        task = asyncio.create_task(Dispatcher(one_drive(), Mqtt(tap.url), observer=seen).run())
        await ear.until(event="drive.start")
        tap.answer = lambda packet: packet.kind == CONNECT and Packet(CONNACK, bytes([0, BUSY, 0]))
        tap.hang_up(BUSY)
        await until(lambda: tap.count(CONNECT) > 3)
        tap.answer = lambda packet: None
        await ear.report("drive.end")
        assert (await task).ok and len(seen.of(records.Disconnected)) == 1


async def test_a_process_whose_session_is_taken_over_leaves_the_robots_to_the_other(broker, tap, monkeypatch, tmp_path):
    monkeypatch.setattr("dispatcher.executive.delivery.retransmission.WAIT_AFTER_ABORT", 0.2)
    seen = Seen()
    async with ear_on(broker) as ear:
        task = asyncio.create_task(Dispatcher(one_drive(), Mqtt(tap.url), observer=seen, trace=tmp_path / "t").run())
        await ear.until(event="drive.start")
        tap.hang_up(TAKEN_OVER)
        assert "another process has connected as dispatcher-" in (await task).reason
    assert tap.count(CONNECT) == 1 and not ear.got(type="cancel") and not seen.of(records.Finished)


async def test_but_not_if_that_may_be_an_old_attempt_of_its_own(broker, tap, monkeypatch):
    client = await client_of(tap.url)
    monkeypatch.setattr("dispatcher.worlds.mqtt.dialer._CONNECT_SECONDS", 0.2)
    broker.freeze()
    tap.hang_up()
    await until(lambda: tap.count(CONNECT) > 2)
    broker.thaw()
    await until(lambda: client.is_up)
    before = tap.count(CONNECT)
    tap.hang_up(TAKEN_OVER)
    await until(lambda: tap.count(CONNECT) > before and client.is_up)
    await client.close()
