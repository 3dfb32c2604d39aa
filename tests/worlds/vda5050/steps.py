"""Plans for one vehicle, `agv`, which starts at A. Their upper bounds are wide, so that a busy machine breaks none."""

from dispatcher import PlanBuilder

AGV = {"manufacturer": "acme", "serial": "7", "version": "2.0.0"}
PLACES = {"A": {"x": 0, "y": 0}, "B": {"x": 2, "y": 0}, "C": {"x": 2, "y": 2}, "far": {"x": 3000, "y": 0}}
PICK = {"type": "pick", "stationType": "floor", "loadType": "EPAL", "duration": 0}


def via(*names, **actions):
    """A route. Each keyword gives a node its actions."""
    nodes = [{"node": name, **PLACES[name], "actions": actions.get(name, [])} for name in names]
    return {"map": "local", "route": nodes}


def wait(seconds):
    return {"type": "noop", "duration": seconds}


def step(action, **keys):
    return {"agent": "agv", "takes": (0, 40), "action": action, **keys}


def plan_of(agent=None, **steps):
    plan = PlanBuilder().agent("agv", **{"vda5050": AGV, "delay": (0, 1), **(agent or {})})
    for name, keys in steps.items():
        plan.activity(name, **keys)
    return plan.build()
