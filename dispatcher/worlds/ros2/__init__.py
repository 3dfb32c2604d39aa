"""ROS 2 actions. `world` imports the modules that need ROS only when a run asks for it."""

from dispatcher.model.errors import refusal
from dispatcher.worlds.ros2.world import Ros2


def from_address(address: str) -> Ros2:
    if address.lower() != "ros2":
        raise refusal("--world", "ros2 takes no address: choose the network with ROS_DOMAIN_ID")
    return Ros2()
