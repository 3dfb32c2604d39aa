"""A shift in a warehouse, simulated: orders arrive, one is cancelled, and one vehicle jams while the rest finish.

Usage: python examples/shift.py [TRACE]
"""

import sys
from functools import partial

import dispatcher
import sim

VEHICLES = ["amber", "blue", "coral"]
# When each order arrives, and how long its customer will wait, in seconds.
ORDERS = {
    "o1": (0, 400),
    "o2": (20, 400),
    "o3": (40, 400),
    "o4": (60, 500),
    "o5": (80, 500),
    "o6": (100, 200),
    "o7": (420, 400),
}
CANCELLED_AT = {"o4": 110}
JAM = {"o3_pick": {"duration": 90, "fail": "a wheel is jammed"}}


class Office:
    """Gives each order to a vehicle that can be proved to deliver it in time."""

    def __init__(self, run):
        self._run = run
        self._queues = {vehicle: [] for vehicle in VEHICLES}

    def take(self, order, patience):
        states = self._run.status().activities
        working = [vehicle for vehicle, orders in self._queues.items() if not has_jammed(orders, states)]
        for vehicle in sorted(working, key=lambda each: len(self._queues[each])):
            steps = steps_of(order, vehicle, self._queues[vehicle], patience)
            # On virtual time the answer is there at once. In a live run, `await run.amend(...)`.
            if self._run.propose({"add": {"activities": steps}}, by="office").result().ok:
                self._queues[vehicle].append(order)
                self._say(f"{order} goes to {vehicle}")
                return
        self._say(f"{order} is turned down: no vehicle is sure to deliver it within {patience} s")

    def cancel(self, order):
        answer = self._run.propose({"drop": [f"{order}_pick", f"{order}_deliver"]}, by="office").result()
        self._say(f"{order} is cancelled" if answer.ok else f"{order} cannot be cancelled: {answer.reason}")
        for orders in self._queues.values():
            if answer.ok and order in orders:
                orders.remove(order)

    def _say(self, news):
        print(f"{self._run.clock.now_ns() / dispatcher.SECOND:4.0f} s  {news}")


def has_jammed(orders, states):
    return any(states.get(f"{order}_pick") in ("failed", "skipped") for order in orders)


def steps_of(order, vehicle, queue, patience):
    pick = {"agent": vehicle, "takes": [60, 100], "after": [f"{before}_deliver" for before in queue[-1:]]}
    deliver = {"agent": vehicle, "takes": [40, 70], "after": f"{order}_pick", "end_by": f"now + {patience} s"}
    return {f"{order}_pick": pick, f"{order}_deliver": deliver}


def work(trace=None, seed=0):
    builder = dispatcher.PlanBuilder(name="A shift")
    for vehicle in VEHICLES:
        builder.agent(vehicle, delay=(0, 5), confirmed=True)
    world = sim.Simulator(seed, JAM, open_ended=True)
    clock = dispatcher.VirtualClock()
    run = dispatcher.Dispatcher(builder.build(), world, clock=clock, trace=trace, on_fault="skip", stay_open=True)
    office = Office(run)
    for order, (arrival, patience) in ORDERS.items():
        clock.call_at(arrival * dispatcher.SECOND, partial(office.take, order, patience))
    for order, time in CANCELLED_AT.items():
        clock.call_at(time * dispatcher.SECOND, partial(office.cancel, order))
    return run.rehearse()


if __name__ == "__main__":
    result = work(sys.argv[1] if len(sys.argv) > 1 else None)
    print("Delivered:", ", ".join(order for order in ORDERS if f"{order}_deliver.end" in result.times))
    print(result)
