"""One adapter for each world. A new world joins the suite with a `Rig` in a module here, and a line in `RIGS`."""

from tests.conformance.rigs.actions import ActionsRig
from tests.conformance.rigs.mqtt import MqttRig, OldMqttRig
from tests.conformance.rigs.ros2 import Ros2Rig
from tests.conformance.rigs.simulator import SimulatorRig
from tests.conformance.rigs.stdio import StdioRig
from tests.conformance.rigs.vda5050 import SdkRig, Vda5050Rig

RIGS = {
    "simulator": SimulatorRig,
    "actions": ActionsRig,
    "stdio": StdioRig,
    "mqtt-5": MqttRig,
    "mqtt-3.1.1": OldMqttRig,
    "vda5050": Vda5050Rig,
    "vda5050-2.1": SdkRig,
    "ros2": Ros2Rig,
}
