"""A simulated world for rehearsing plans. The names below are its public API; the submodules are private."""

from sim.campaign import Campaign
from sim.summary import Summary
from sim.world import Simulator, simulate

__all__ = ["Campaign", "Simulator", "Summary", "simulate"]
