"""A simulated world for rehearsing plans. The names below are its public API; the submodules are private."""

from sim.world import Simulator, simulate

__all__ = ["Simulator", "simulate"]
