"""The plans in configs/, which are larger than the random ones, through kills, stalls and bad messages."""

import json
from random import Random

import pytest

from dispatcher import compile
from tests.campaign.story import Trouble
from tests.support.plans import CONFIGS


def as_plain_events(name, folder):
    compile(CONFIGS / name).save(folder / "compiled.json")
    plan = json.loads((folder / "compiled.json").read_text())["plan"]
    text = json.dumps({part: plan[part] for part in ("contingent", "constraints")})
    parts = json.loads(text.replace('.start"', '-on"').replace('.end"', '-off"'))
    ends = {"origin", *(each["to"] for each in parts["contingent"])}
    named = {each[side] for part in parts.values() for each in part for side in ("from", "to")}
    return parts | {"jitter": plan.get("jitter", 0), "events": sorted(named - ends)}


@pytest.mark.parametrize(("name", "length"), [("warehouse.yaml", 200), ("underwater.yaml", 1400)])
def test_a_mission_keeps_every_rule(play, tmp_path, name, length):
    plan, kills = as_plain_events(name, tmp_path), 0
    for seed in range(12):
        rng = Random(seed)
        kinds = "kill", "kill", "stall", "duplicate", "rubbish", "drop news"
        troubles = [
            Trouble(kind, rng.randrange(length), rng.choice((0, 1, 20)), None, rng.randrange(3), rng.random() < 0.5)
            for kind in rng.sample(kinds, 3)
        ]
        trial = play(plan, *troubles, network="pipe", on_fault=rng.choice(("abort", "continue")), seed=seed)
        kills += trial.log.tally["a kill"] + trial.log.tally["a kill that tears the trace"]
    assert kills > 3
