"""What a trial is made of: a plan, a network, robots, and what goes wrong when. Times are in seconds."""

from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from tests.stateful.plans import AGENTS, random_plan

RUNS_OF_A_PLAN = 10
TROUBLES = (
    *("kill", "kill", "stall"),  # of the dispatcher
    *("pause", "cancel"),  # by the operator
    *("outage", "freeze", "refuse"),  # of the broker; only an outage is announced
    *("away", "away", "reboot", "reboot"),  # of a robot
    *("drop commands", "delay commands", "drop news", "delay news", "duplicate"),  # between the broker and a robot
)


class Trouble(NamedTuple):
    kind: str
    at: float
    length: float = 0
    agent: str | None = None
    acts: int = 0  # a kill or a stall waits for this many of the dispatcher's writes and sends


@dataclass
class Story:
    compiled: object
    troubles: list[Trouble] = field(default_factory=list)
    mishaps: dict[str, str] = field(default_factory=dict)  # "fail", "overrun" or "hurry", by the end of the step
    network: str = "mqtt5"  # which bounces what nobody hears; "mqtt3" confirms everything, and "pipe" nothing
    greeting: str | None = "boot"  # robots say "hello", say it with their "boot", or say nothing
    one_robot: bool = False  # does the work of all agents
    sessions: bool = False  # the broker keeps commands for a robot that is away
    stamps_acks: bool = False
    is_one_of_several: bool = False  # worlds, so that its outage is one of its agents
    on_fault: str = "abort"
    patience: float | None = None
    seed: int = 0


def random_story(seed):
    rng = Random(seed)
    compiled = random_plan(seed // RUNS_OF_A_PLAN)
    story = Story(
        compiled,
        network=rng.choice(("mqtt5", "mqtt5", "mqtt3", "pipe")),
        greeting=rng.choice(("boot", "boot", "hello", None)),
        one_robot=rng.random() < 0.3,
        sessions=rng.random() < 0.2,
        stamps_acks=rng.random() < 0.5,
        on_fault=rng.choice(("abort", "continue")),
        patience=rng.choice((None, None, 4)),
        is_one_of_several=seed % 3 == 2,
        seed=seed,
    )
    if seed % RUNS_OF_A_PLAN:  # each plan has one undisturbed run
        story.troubles = [_random_trouble(rng) for _ in range(rng.choice((1, 1, 2, 3, 5)))]
        ends = dict.fromkeys([*compiled.plan.link_to, *(each.end for each in compiled.plan.activities.values())])
        story.mishaps = {end: rng.choice(("fail", "overrun", "hurry")) for end in ends if rng.random() < 0.08}
    return story


def _random_trouble(rng):
    """Many begin on a whole second, or just after, as that is when commands are on their way."""
    at = rng.choice((0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 8, 12)) + rng.choice((0, 0, 0.0015, 0.004, round(rng.random(), 3)))
    length = rng.choice((0.05, 0.7, 1.5, 1.5, 3, 3, 7, 15, 70))
    return Trouble(rng.choice(TROUBLES), at, length, rng.choice(AGENTS), rng.choice((0, 0, 1, 1, 2, 3, 5)))
