"""Short ways to write plans and to watch them run."""

from dispatcher import SECOND, PlanBuilder, records
from sim import Simulator, simulate
from tests.support.shared import ROOT

CONFIGS = ROOT / "configs"


def survey(window=(0, 120), **link):
    """A 20 to 30 minute survey, reported 3 to 49 s late, and a follower."""
    link = {"delay": (3, 49), **link}
    return (
        PlanBuilder().link("survey", "surveyed", 1200, 1800, **link).constraint("surveyed", "follow", *window).build()
    )


class Seen(list):
    """An observer that keeps a run's records."""

    __call__ = list.append

    def of(self, kind):
        return [each for each in self if isinstance(each, kind)]

    def dispatched(self):
        return {each.event: each.t_ns / SECOND for each in self.of(records.Dispatched)}

    def timeline(self, *kinds):
        return [(each.t_ns / SECOND, type(each).__name__, each.event) for each in self.of(kinds)]


def rehearse(plan, scenario=None, **options):
    seen = Seen()
    return simulate(plan, Simulator(scenario=scenario), observer=seen, **options), seen


def pin(duration, delay=0, **more):
    return {"duration": duration, "delay": delay, **more}
