"""The stories of found.yaml. They are written out, so a change to the generator leaves them as they are."""

from pathlib import Path

import pytest
import yaml

from tests.campaign.story import Change, Order, Trouble

STORIES = yaml.safe_load(Path(__file__).with_name("found.yaml").read_text())


@pytest.mark.parametrize("title", STORIES)
def test_every_rule_holds(play, title):
    story = dict(STORIES[title])
    troubles = [Trouble(**each) for each in story.pop("troubles", ())]
    orders = [Order(**each) for each in story.pop("orders", ())]
    changes = [Change(**each) for each in story.pop("changes", ())]
    log = play(story.pop("plan"), *troubles, orders=orders, changes=changes, **story).log
    assert log.deeds or log.tally["a power cut"]
