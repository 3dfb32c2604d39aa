"""MQTT. Only `world` and the topics in `address` know our protocol: the rest can carry any other."""

from dispatcher.worlds.mqtt.world import Mqtt

__all__ = ["Mqtt", "from_address"]

from_address = Mqtt
