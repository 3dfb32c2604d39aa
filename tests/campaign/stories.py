"""The story of a seed."""

from random import Random

from tests.campaign.catalog import Catalog
from tests.campaign.plans import AGENTS, random_plan
from tests.campaign.story import Change, Order, Story, Trouble

STORIES_OF_A_PLAN = 20
TROUBLES = (
    *("kill", "kill", "kill", "stall"),  # of the dispatcher
    *("pause", "robot's pause"),
    *("outage", "freeze", "refuse"),  # of the broker; only an outage is announced
    *("cut", "away", "away", "reboot", "reboot"),  # of a robot; only a cut is announced
    *("drop commands", "delay commands", "drop news", "delay news", "duplicate", "rubbish"),  # beyond the broker
)
_OPEN_TROUBLES = ("kill", "kill", "stall", "pause", "robot's pause")
_VERBS = ("look", "skip", "skip", "fail", "fail", "retry", "confirm", "cancel")


def random_story(seed, plans_for_trouble=None):
    """Every third plan plans for trouble, unless the caller says."""
    plan_seed = seed // STORIES_OF_A_PLAN
    plans_for_trouble = plan_seed % 3 == 1 if plans_for_trouble is None else plans_for_trouble
    rng = Random(seed)
    worlds = rng.choice(("one", "one", "routed", "two"))
    story = Story(
        random_plan(plan_seed, plans_for_trouble),
        network=rng.choice(("mqtt5", "mqtt5", "mqtt3", "pipe")),
        worlds=worlds,
        greeting=rng.choice(("boot", "boot", "hello", None)),
        one_robot=worlds != "two" and rng.random() < 0.3,
        sessions=rng.random() < 0.2,
        stamps_acks=rng.random() < 0.5,
        acknowledges=rng.random() < 0.1,
        on_fault=rng.choice(("abort", "continue", "continue", "skip", "skip", "hold", "hold", "function")),
        patience=rng.choice((None, None, 4)),
        is_replayed=rng.random() < 0.08,
        seed=seed,
    )
    rng.choices((_undisturbed, _changing, _one_agent_away, _anything), (36, 14, 4, 46))[0](rng, story)
    _staying_up(Random(f"up {seed}"), story)
    if plans_for_trouble:
        _planned_trouble(Random(f"planned {seed}"), story)
    if "pools" in story.plan:
        _for_a_pool(Random(f"pool {seed}"), story)
    return story


def _for_a_pool(rng, story):
    if rng.random() < 0.25:
        member, at = rng.choice(AGENTS), _some_time(rng)
        story.orders += [Order("withdraw", at, member), Order("restore", at + rng.choice((1, 5, 100)), member)]


def _planned_trouble(rng, story):
    """Failures that the plan allows for, an abort at any moment, and a branch that a change adds."""
    catalog = Catalog(story)
    for end, kind in _mishaps(rng, story.plan, 0.4, ("fail", "fail", "doubt")).items():
        if catalog.is_failure_planned(end, kind == "doubt") and not catalog.keys(end).get("lossy"):
            story.mishaps.setdefault(end, kind)
    if rng.random() < 0.4:
        story.orders.append(Order("cancel", at := _some_time(rng)))
        story.orders += rng.choices(([], [Order("halt", at + rng.choice((0, 0.5, 3)))]), (9, 1))[0]
    if rng.random() < 0.12 and len(story.changes) < 2:
        story.changes.append(Change(_some_time(rng), room=rng.choice((8, 40)), adds_a_branch=True))


def _staying_up(rng, story):
    """Some kills are power cuts instead, or the operator's own doing."""
    kills = [place for place, each in enumerate(story.troubles) if each.kind == "kill"]
    for place in kills:
        instead = rng.choices(({}, {"cuts_power": True}, {"kind": "detach"}), (45, 40, 15))[0]
        story.troubles[place] = story.troubles[place]._replace(**instead)
    story.has_checkpoints = bool(kills) and rng.random() < 0.3
    if kills and not any(each.cuts_power for each in story.troubles) and rng.random() < 0.3:
        story.troubles.append(Trouble("set clock", _some_time(rng), rng.choice((-3600, -2, 2, 3600))))


def _undisturbed(rng, story):
    if rng.random() < 0.6:
        story.is_exact, story.network = True, "pipe"
    else:
        story.lateness = rng.choice((0, 0.025))
    if rng.random() < 0.3:
        story.orders = [Order("look", _some_time(rng))]


def _changing(rng, story):
    """Nothing is hidden from the dispatcher, so that it often promises the rest again."""
    story.is_exact, story.network = rng.random() < 0.7, "pipe"
    story.stay_open = rng.random() < 0.2
    story.changes = [Change(_some_time(rng), room=rng.choice((0, 4, 8, 16))) for _ in range(rng.choice((1, 1, 2, 3)))]
    story.orders = [Order("look", _some_time(rng))] if rng.random() < 0.5 else []
    if rng.random() < 0.5:
        story.troubles = [_trouble(rng, _OPEN_TROUBLES, (0, 1, 2, 5))]
        if story.troubles[0].kind == "kill" and rng.random() < 0.6:  # in the middle of a change
            story.troubles[0] = story.troubles[0]._replace(at=story.changes[0].at)
    story.mishaps = _mishaps(rng, story.plan, rng.choice((0, 0.25)), ("fail",))


def _one_agent_away(rng, story):
    story.one_robot, story.acknowledges, story.on_fault, story.patience = False, True, "skip", None
    story.network = "pipe"
    story.troubles = [Trouble("cut", rng.randint(0, 9) + 0.25, rng.choice((0.5, 3, 12, 40, 100)), rng.choice(AGENTS))]


def _anything(rng, story):
    lengths = 0.05, 0.7, 1.5, 1.5, 3, 3, 7, 15, 70
    story.troubles = [_trouble(rng, TROUBLES, lengths) for _ in range(rng.choice((0, 1, 1, 2, 3, 5)))]
    story.orders = [Order(rng.choice(_VERBS), _some_time(rng)) for _ in range(rng.choice((0, 0, 1, 2)))]
    story.changes = [
        Change(_some_time(rng), None, rng.random() < 0.15, rng.choice((4, 40, 40)))
        for _ in range(rng.choice((0, 0, 0, 0, 0, 1, 1, 2)))
    ]
    story.stay_open = rng.random() < 0.1
    story.lateness = rng.choice((0, 0, 0, 0.025))
    kinds = "fail", "fail", "doubt", "overrun", "hurry"
    story.mishaps = _mishaps(rng, story.plan, rng.choice((0.05, 0.1, 0.3)), kinds)


def _mishaps(rng, plan, chance, kinds):
    """Also of second attempts, and of steps that changes may add."""
    names = [*plan.get("activities", ()), "n0", "n1"]
    ends = [f"{name}{attempt}.end" for name in names for attempt in ("", "@2")]
    ends += [each["to"] for each in plan.get("contingent", ())]
    return {end: rng.choice(kinds) for end in ends if rng.random() < chance}


def _some_time(rng):
    """Many are a whole second, or just after, as that is when commands are on their way."""
    whole = rng.choice((0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 8, 12))
    return whole + rng.choice((0, 0, 0.0015, 0.004, 0.5, round(rng.random(), 3)))


def _trouble(rng, kinds, lengths):
    acts = rng.choice((0, 0, 1, 1, 2, 3, 5))
    return Trouble(
        rng.choice(kinds), _some_time(rng), rng.choice(lengths), rng.choice(AGENTS), acts, rng.random() < 0.5
    )
