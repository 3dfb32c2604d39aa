import asyncio
import json
from collections import Counter

from dispatcher import PlanBuilder, Vda5050, messages
from tests.conformance.rigs.rig import Rig

_SERIALS = "1", "2", "3"


class Vda5050Rig(Rig):
    """A real mosquitto, and vehicles of vda-5050-lib. Each takes one order at a time, so the script needs three."""

    can_reboot = True
    library = "vda-5050-lib"

    @classmethod
    def plan(cls, script):
        def doing(seconds, fault=None):
            return {"actions": [{"type": "jam" if fault else "noop", "duration": seconds}]}

        plan = PlanBuilder()
        for serial in _SERIALS:
            plan.agent(f"r{serial}", vda5050={"manufacturer": "acme", "serial": serial})
        dose = doing(script.dose_seconds, script.dose_fault)
        (
            plan.activity("heat", agent="r1", lasts=(0.6, 60), action=doing(3600))
            .activity("fan", agent="r2", lasts=(0.6, script.fan_longest), action=doing(3600))
            .activity("dose", agent="r3", takes=(0, 40), during="heat", action=dose)
            .activity("rinse", agent="r1", takes=(0, 40), after={"heat": (script.rinse_gap, None)}, action=doing(0.01))
        )
        return script.completed(plan, "r3", doing)

    @staticmethod
    def world(address, logbook, script):
        class Watched(Vda5050):
            """A vehicle cannot tell a cancel from an end."""

            def send(self, message):
                if isinstance(message, messages.Cancel):
                    logbook.write("heard", f"cancel {message.event}")
                super().send(message)

        return Watched(address)

    async def open(self):
        import pytest  # it would slow each host's start, as would the next two

        from tests.support.mosquitto import Mosquitto
        from tests.worlds.vda5050.peer import Peer

        pytest.importorskip("paho.mqtt")
        self._broker = Mosquitto(self.folder)
        self._peer = Peer(self.folder, self._broker, self.library)
        self._broker.start()
        self.address = self._peer.url

    async def switch_on(self):
        lost = Counter()
        for command, copies in self.script.lost.items():
            lost[command.removeprefix("cancel ")] += copies
        await self._peer.switch_on(*_SERIALS, LOST=json.dumps(lost))

    async def reboot(self):
        await self._peer.cut_power()
        await self.switch_on()

    async def outage(self, seconds):
        self._broker.stop()
        await asyncio.sleep(seconds)
        self._broker.start()

    async def close(self):
        try:
            await self._peer.cut_power()
        finally:
            self._broker.stop()


class SdkRig(Vda5050Rig):
    """The same with vehicles of vda5050-sdk, which speak 2.1."""

    library = "vda5050-sdk"
