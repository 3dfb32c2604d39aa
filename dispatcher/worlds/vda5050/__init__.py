"""VDA 5050, versions 2.0 and 2.1, with the dispatcher as master control."""

from dispatcher.worlds.vda5050.world import Vda5050

__all__ = ["Vda5050", "from_address"]

from_address = Vda5050
