"""What a trial is made of: a plan, a network, robots, people, and what goes wrong when. Times are in seconds."""

import json
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from dispatcher import PlanBuilder, compile, load

POOL = "any"


class Trouble(NamedTuple):
    """The kinds are those of `stories.TROUBLES`."""

    kind: str
    at: float
    length: float = 0
    agent: str | None = None
    acts: int = 0  # a kill or a stall waits for this many of the dispatcher's writes and sends
    tears: bool = False  # a kill leaves only a part of the last write
    cuts_power: bool = False  # a kill also loses any part of what was not synced, and the computer boots again


class Order(NamedTuple):
    """What the operator says. `look` only asks for the status, and without a step, one that is open is chosen."""

    verb: str
    at: float
    step: str | None = None
    force: bool = False


class Change(NamedTuple):
    """Without `edits`, some are made up for the run as it stands, and loosened until they are accepted."""

    at: float
    edits: dict | None = None
    force: bool = False
    room: float = 0  # that made-up edits leave at first
    adds_a_branch: bool = False


@dataclass
class Story:
    plan: dict  # as in a file
    troubles: list[Trouble] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    mishaps: dict[str, str] = field(default_factory=dict)  # "fail", "doubt", "overrun" or "hurry", by the step's end
    durations: dict[str, float] = field(default_factory=dict)  # by the step's end; the others are drawn
    delays: dict[str, float] = field(default_factory=dict)  # the same
    outcomes: dict[str, str] = field(default_factory=dict)  # the same
    network: str = "mqtt5"  # which bounces what nobody hears; "mqtt3" confirms everything, and "pipe" nothing
    worlds: str = "one"  # or "routed", as the only one of several; or "two", where the arm has its own
    greeting: str | None = "boot"  # robots say "hello", say it with their "boot", or say nothing
    one_robot: bool = False  # does the work of all agents
    sessions: bool = False  # the broker keeps commands for a robot that is away
    stamps_acks: bool = False
    acknowledges: bool = False  # the world acks for every agent
    is_exact: bool = False  # there is no tolerance, and the network takes no time
    lateness: float = 0  # of some of the dispatcher's timers
    on_fault: str = "abort"  # or "function", which answers "retry" once for each step, and then "skip"
    patience: float | None = None
    stay_open: bool = False
    is_replayed: bool = True
    has_checkpoints: bool = False  # every few records
    seed: int = 0

    @property
    def tolerance(self):
        return 0 if self.is_exact else 0.1

    @property
    def hop(self):
        return 0 if self.is_exact else 0.001

    @property
    def needs_a_trace(self):
        return self.is_replayed or any(each.kind in ("kill", "detach") for each in self.troubles)


def with_jobs(part):
    """Of a plan, or of what a change adds. The steps named JOB.STEP become a job with a recipe of its own.

    `jobs` has what is said of each as a whole. Its steps have what that means for them, which only the judge is told.
    """
    steps, holds, recipes, jobs = {}, [], {}, {}
    for name, keys in part.get("activities", {}).items():
        job, _, step = name.partition(".")
        if not step:
            steps[name] = keys
        elif "." not in step:  # or it is of a second round
            jobs.setdefault(job, {"recipe": job} | part.get("jobs", {}).get(job, {}))
            jobs[job] |= {key: keys[key] for key in keys if key == "end_by"}
            recipe = recipes.setdefault(job, {"activities": {}, "holds": []})
            recipe["activities"][step] = _in_its_recipe(keys, job, jobs[job])
    for hold in part.get("holds", ()):
        job, _, step = hold["from"].partition(".")
        own = hold | {side: hold[side].removeprefix(f"{job}.") for side in ("from", "to")}
        (recipes[job]["holds"] if step else holds).extend([own] * ("." not in step))
    return part | {"activities": steps, "holds": holds, "recipes": recipes, "jobs": jobs} if jobs else part


def _in_its_recipe(keys, job, of_the_job):
    named = {
        key: {name.removeprefix(f"{job}."): each for name, each in keys[key].items() if name.startswith(f"{job}.")}
        for key in ("after", "when")
        if key in keys
    }
    return {key: keys[key] for key in keys if key not in of_the_job} | named


def built(plan):
    if "pools" in plan:
        return load({"version": 1} | with_jobs(plan))
    builder = PlanBuilder(**{key: plan[key] for key in ("jitter", "eager") if key in plan})
    for name, keys in plan.get("agents", {}).items():
        builder.agent(name, **keys)
    for name, capacity in plan.get("resources", {}).items():
        builder.resource(name, capacity)
    for name in plan.get("events", ()):
        builder.event(name)
    for name, keys in plan.get("activities", {}).items():
        builder.activity(name, **keys)
    for each in plan.get("holds", ()):
        builder.hold(each["resource"], each["from"], each["to"])
    for method, part in ((builder.link, "contingent"), (builder.constraint, "constraints")):
        for each in plan.get(part, ()):
            method(each["from"], each["to"], **{key: each[key] for key in each if key not in ("from", "to")})
    return builder.build()


def compiled(plan):
    return _compiled(json.dumps(plan))


@lru_cache(maxsize=4)
def _compiled(text):
    return compile(built(json.loads(text)))
