"""Two robots load a lorry. One finds its road blocked, so a planner is asked again while the other drives on.

Usage: python examples/pddl/replan.py [TRACE]    It needs the `pddl` extra and up-tamer, and runs on virtual time.
"""

import asyncio
import sys
from fractions import Fraction
from itertools import product
from pathlib import Path

from unified_planning.io import PDDLReader
from unified_planning.shortcuts import GlobalStartTiming, OneshotPlanner, get_environment

import dispatcher

HERE = Path(__file__).parent
SPREAD = {"default": {"agent": "robot", "spread": "10%", "confirmed": True}}
PLACES = "shed", "barn", "dock"
ROADS = {("shed", "dock"): 40, ("barn", "dock"): 50, ("shed", "barn"): 15}  # in seconds
BLOCKED = "shed", "dock"  # which nobody knows at first
NO_ROAD = 1000  # further than any robot's charge will take it
LORRY = 45, 200  # when it comes and when it leaves


class Depot:
    """The robots, and what they know. `facts` is how things will stand once the steps under way have ended."""

    def __init__(self, clock):
        self.clock = clock
        self.roads = dict(ROADS)
        self.charge = {"r1": 100, "r2": 100}
        self.facts = {("at", "r1", "shed"), ("at", "r2", "barn"), ("empty", "r1"), ("empty", "r2"), ("ramp-free",)}
        self.facts |= {("stored", "apples", "shed"), ("stored", "pears", "barn")}
        self.log = []  # what really happened: each step with its start and its end
        self.trouble = asyncio.Event()

    async def pick(self, robot, crate, place):
        self.facts -= {("empty", robot), ("stored", crate, place)}
        self.facts.add(("holding", robot, crate))
        await self._work(10, "pick", robot, crate, place)

    async def drive(self, robot, source, target):
        if (source, target) == BLOCKED:
            await self.clock.sleep(8)
            del self.roads[BLOCKED]
            self.say(f"{robot} finds the road from the {source} to the {target} blocked, and turns back")
            self.trouble.set()
            raise RuntimeError("the road is blocked")
        self.facts.remove(("at", robot, source))
        self.facts.add(("at", robot, target))
        self.charge[robot] -= self.roads[source, target]
        await self._work(self.roads[source, target], "drive", robot, source, target)

    async def load(self, robot, crate, place):
        self.facts.remove(("holding", robot, crate))
        self.facts |= {("empty", robot), ("loaded", crate)}
        await self._work(15, "load", robot, crate, place)

    async def _work(self, seconds, *step):
        start = self.now()
        self.say(f"({' '.join(step)})")
        await self.clock.sleep(seconds)
        self.log.append((step, start, self.now()))

    def now(self):
        return Fraction(self.clock.now_ns(), dispatcher.SECOND)

    def say(self, news):
        print(f"{float(self.now()):5.1f} s  {news}")


def problem_for(depot, now):
    """Its time 0 is `now`."""
    problem = PDDLReader().parse_problem(str(HERE / "domain.pddl"), str(HERE / "problem.pddl"))

    def atom(name, *args):
        return problem.fluent(name)(*map(problem.object, args))

    for fact in [each for each in problem.explicit_initial_values if each.type.is_bool_type()]:
        problem.set_initial_value(fact, False)
    for fact in depot.facts:
        problem.set_initial_value(atom(*fact), True)
    for robot, charge in depot.charge.items():
        problem.set_initial_value(atom("charge", robot), charge)
    for road in product(PLACES, repeat=2):
        problem.set_initial_value(atom("distance", *road), depot.roads.get(road, NO_ROAD))
    problem.clear_timed_effects()
    for time, is_there in zip(LORRY, (True, False), strict=True):
        if time > now:
            problem.add_timed_effect(GlobalStartTiming(time - now), atom("lorry-at", "dock"), is_there)
        else:
            problem.set_initial_value(atom("lorry-at", "dock"), is_there)
    return problem


def plan_for(problem, status=None):
    with OneshotPlanner(name="tamer") as planner:
        planner.skip_checks = True  # it solves problems with timed literals, but does not say so
        return dispatcher.from_planner(problem, planner.solve(problem), spread=SPREAD, amending=status)


async def replan_on_trouble(run, depot):
    await depot.trouble.wait()
    await run.clock.sleep(1)
    run.pause()  # nothing starts while the planner thinks, and what is under way goes on
    status = run.status()
    problem = problem_for(depot, Fraction(status.t_ns, dispatcher.SECOND))
    # Virtual time stands still for the planner. In a live run: await asyncio.to_thread(plan_for, problem, status)
    answer = await run.amend(plan_for(problem, status), by="tamer")
    kept = ", ".join(name for name, state in status.activities.items() if state == "running")
    depot.say(f"the new plan is {answer.reason}; under way, and kept: {kept}")
    if answer.ok:
        run.resume()
    else:
        run.cancel(answer.reason)


async def main(trace=None):
    get_environment().credits_stream = None
    depot = Depot(dispatcher.VirtualClock())
    world = dispatcher.Actions({"pick": depot.pick, "drive": depot.drive, "load": depot.load})
    plan = plan_for(problem_for(depot, 0))
    run = dispatcher.Dispatcher(plan, world, clock=depot.clock, trace=trace, on_fault="hold")
    result, _ = await asyncio.gather(run.run(), replan_on_trouble(run, depot))
    return result, depot


if __name__ == "__main__":
    result, depot = asyncio.run(main(sys.argv[1] if len(sys.argv) > 1 else None))
    print("Loaded:", ", ".join(sorted(fact[1] for fact in depot.facts if fact[0] == "loaded")))
    print(result)
