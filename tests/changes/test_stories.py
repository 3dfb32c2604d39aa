"""The campaign's stories, in ways that a small run cannot be made to take through the public API."""

from collections import Counter
from contextlib import ExitStack, nullcontext
from itertools import count, islice
from random import Random
from unittest.mock import patch

import pytest

from dispatcher import SECOND
from dispatcher.ordering import search
from tests.campaign.judge import judged
from tests.campaign.stories import random_story
from tests.campaign.story import compiled
from tests.campaign.trial import Trial
from tests.changes.stepping import proofs_off_the_loop, short_memory


class SlowProofs(Trial):
    proof_ns = 2 * SECOND  # at the longest, with the time for which it holds new work back

    async def live(self, resume):
        with ExitStack() as self._stack:
            return await super().live(resume)

    def dispatcher(self, world, **options):
        rng = Random(self.story.seed)
        if compiled(self.story.plan).plan.has_branches:  # some wait for a proof, so a slow one is a stall
            self.log.upset(0)
        self._stack.enter_context(proofs_off_the_loop(self.process, lambda: rng.choice((1, 5, 10)) * SECOND // 10))
        return super().dispatcher(world, **options)


class ToldOfStalls(Trial):
    """As the command line is, by SIGCONT. So a report that waited is no longer late without a sign."""

    def stall(self, length_ns):
        self.be_absent(length_ns)
        self.log.tally["a stall"] += 1
        self.run.on_sigcont()
        self.people.look_soon()


def no_search():
    return patch.object(search, "is_available", lambda: False)


WAYS = {
    "slow proofs": (SlowProofs, nullcontext, lambda story: story.changes, "a change at the edge"),
    "short memory": (Trial, short_memory, lambda story: story.changes, "a revision: change"),
    "no search": (Trial, no_search, lambda story: "resources" in story.plan and story.mishaps, "a step with uses"),
    "told of stalls": (ToldOfStalls, nullcontext, lambda story: "stall" in {e.kind for e in story.troubles}, "a stall"),
}


@pytest.mark.parametrize(("stage", "setting", "suits", "feature"), WAYS.values(), ids=WAYS)
def test_every_rule_holds(tmp_path, stage, setting, suits, feature):
    faults, features = [], Counter()
    for story in islice(filter(suits, map(random_story, count())), 40):
        compiled(story.plan)  # with the search, which only the run is to lack
        with setting():
            verdict = judged(story, tmp_path, stage)
        faults += [(story.seed, *fault) for fault in verdict.faults]
        features += verdict.features
    assert features[feature] and faults == []
