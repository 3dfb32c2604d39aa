"""Learns from runs in a world that is not as the plan guessed, and judges the bounds on that world's next draws."""

from dataclasses import replace
from fractions import Fraction

from msgspec import structs

import dispatcher
from dispatcher import SECOND, PlanBuilder
from sim import Simulator, simulate
from sim.draws import Draws
from tests.support.plans import CONFIGS

RUNS = 200


def stamped():
    builder = PlanBuilder(jitter=1).agent("r", delay=(2, 20), timestamped=True, clock_error=0.5)
    builder.activity("out", agent="r", takes=(300, 600), action={"name": "drive", "to": "ridge"})
    builder.activity("scan", agent="r", takes=(20, 60), after="out", action="scan")
    builder.activity("turn", agent="r", takes=(10, 30), after="scan", action={"name": "drive", "to": "rock"})
    return builder.activity("uplink", takes=(60, 90), action="uplink").build()


def plan_named(name):
    return stamped() if name == "stamped" else dispatcher.load(CONFIGS / f"{name}.yaml")


def widened(plan, factor):
    """Each duration's range, about its middle."""

    def true(link):
        more_ns = round((link.max_ns - link.min_ns) * (factor - 1) / 2)
        return structs.replace(link, min_ns=max(link.min_ns - more_ns, 0), max_ns=link.max_ns + more_ns)

    return replace(plan, links=tuple(map(true, plan.links)))


def draws(world, seed, distribution):
    drawn = Draws(world, seed, distribution, distribution)
    return {link.end: drawn.of_link(link, world) for link in world.links}


def record(plan, world, distribution, folder, seeds, **options):
    """The traces have no truths, as live ones have none."""
    compiled = dispatcher.compile(plan)
    folder.mkdir(exist_ok=True)
    for seed in seeds:
        pins = {
            end: {"duration": _seconds(each.duration_ns), "delay": _seconds(each.delay_ns)}
            for end, each in draws(world, seed, distribution).items()
        }
        path = folder / f"{seed}.jsonl"
        simulate(compiled, Simulator(seed, pins), trace=path, **options)
        lines = path.read_text().splitlines(keepends=True)
        path.write_text("".join(line for line in lines if not line.startswith('{"type":"truth"')))
    return folder


def _seconds(time_ns):
    return "inf" if time_ns >= dispatcher.INFINITY else Fraction(time_ns, SECOND)


def share_held(plan, world, distribution, seeds):
    """A step holds if its duration does, its report comes when it may, and a timestamped one's delay holds too."""

    def holds(link, true):
        least_ns, most_ns = link.delay.least_ns, link.delay.most_ns
        is_in_time = link.min_ns + least_ns <= true.duration_ns + true.delay_ns <= link.max_ns + most_ns
        delay_holds = least_ns <= true.delay_ns <= most_ns or not link.timestamped
        return link.min_ns <= true.duration_ns <= link.max_ns and is_in_time and delay_holds

    held = [holds(plan.link_to[end], true) for seed in seeds for end, true in draws(world, seed, distribution).items()]
    return sum(held) / len(held)


def trial(name, distribution, factor, on_fault, folder):
    """The shares of the next runs' steps that the old bounds hold for, and the new."""
    plan = plan_named(name)
    world = widened(plan, factor)
    record(plan, world, distribution, folder, range(RUNS), on_fault=on_fault, patience="1 h")
    learnt = dispatcher.learn(plan, folder).plan
    return [share_held(each, world, distribution, range(RUNS, 2 * RUNS)) for each in (plan, learnt)]
