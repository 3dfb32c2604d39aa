"""What the worlds that reach their robots through a broker have in common."""

from dispatcher.runtime.messages import Start
from dispatcher.runtime.port import Port
from dispatcher.runtime.world import World
from dispatcher.worlds.mqtt.address import Endpoint


class BrokeredWorld(World):
    """Needs the `mqtt` extra. Credentials and certificates come from the environment."""

    confirms_delivery = True
    endpoint: Endpoint

    def __str__(self) -> str:
        return self.endpoint.url

    def attach(self, port: Port) -> None:
        super().attach(port)
        self._start: Start | None = None  # while the run is under way

    def on_down(self, reason: str) -> None:
        self.port.log.warning("broker down", reason=reason)
        self.port.disconnected(reason)

    def on_refused(self, reason: str) -> None:
        self.port.log.warning("refused", reason=reason)
        if self._start or not self.port.is_resumed:
            self.port.disconnected(reason)
        else:  # the resume is still waiting for the broker
            self.port.lost(reason)

    def on_taken_over(self, reason: str) -> None:
        self.port.lost(reason)
