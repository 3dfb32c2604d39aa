"""Two runs that want the same vehicle, and a broker that will not take an order."""

import asyncio

import pytest

from dispatcher import Dispatcher, InputError, Vda5050, records
from tests.support.mosquitto import Relay, until
from tests.support.plans import Seen
from tests.worlds.vda5050.steps import AGV, plan_of, step, via, wait
from tests.worlds.vda5050.test_vehicles import DONE, killed_in


def another(site, plan, **options):
    return Dispatcher(plan, Vda5050(site.url), tolerance=1, **options)


async def test_an_idle_vehicle_belongs_to_its_run_until_that_ends(empty_site):
    site, plan = empty_site, plan_of(go=step(via("A", "B")))
    await site.switch_on("7", "8", TIME_LAPSE="5")
    site.start(plan_of(), stay_open=True)
    await site.until_record("Started")
    with pytest.raises(InputError, match=f"the vehicle 'agv' belongs to the run {site.run.run_id}: let that end"):
        await another(site, plan).run()
    assert not site.story()
    assert (await another(site, plan_of({"vda5050": AGV | {"serial": "8"}}, other=step(via("A", "B")))).run()).ok
    site.run.tell("close")
    assert (await site.result()).ok and (await another(site, plan).run()).ok


async def test_of_runs_that_start_together_one_gets_it(site):
    runs = (another(site, plan_of(go=step(via("A", "B")))).run() for _ in range(3))
    outcomes = await asyncio.gather(*runs, return_exceptions=True)
    assert [each.ok for each in outcomes if not isinstance(each, InputError)] == [True]
    assert site.story() == {"go": DONE}


async def test_one_that_works_for_a_crashed_run_is_left_to_its_resume(site, tmp_path):
    plan = plan_of(go=step(via("A", "far")))
    await killed_in(site, tmp_path, plan, site.edges)
    with pytest.raises(InputError, match=r"is at work for the run \w+: resume that"):
        await another(site, plan).run()
    site.start(plan, resume=True)
    await site.until_record("Recovered")
    site.run.cancel()
    await site.result()
    assert site.story() == {"go": ["on", "stopped"]}


async def test_a_run_that_was_cut_off_waits_for_a_vehicle_that_another_has_got(site):
    relay, seen = Relay(site.broker), Seen()
    await relay.start()
    first = Dispatcher(plan_of(), Vda5050(relay.url.replace("mqtt", "vda5050")), stay_open=True, observer=seen)
    task = asyncio.create_task(first.run())
    await until(lambda: seen.of(records.Started))
    relay.is_down = True
    relay.cut()
    site.start(plan_of(), stay_open=True)
    await site.until_record("Started")
    assert (await first.amend({"add": {"activities": {"go": step(via("A", "B"))}}})).ok
    relay.is_down = False
    await until(lambda: seen.of(records.Reconnected))
    await asyncio.sleep(1)
    assert not site.story() and not seen.of(records.Dispatched)
    site.run.tell("close")
    first.tell("close")
    assert (await task).ok and site.story() == {"go": DONE}
    relay.stop()


async def test_an_order_that_is_too_large_for_the_broker_fails_without_an_outage(empty_site):
    site = empty_site
    site.broker.stop()
    site.broker.start("max_packet_size 5000")
    await site.switch_on("7")
    result = await site.finish(plan_of(go=step({"actions": [wait(0) | {"note": "x" * 5000}]})))
    assert "is too large: the broker takes 5000" in result.reason
    assert not site.story() and not Seen(site.records).of(records.Disconnected)
