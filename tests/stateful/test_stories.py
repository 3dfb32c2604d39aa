"""A seeded share of the stories in benchmarks/stateful.py, and proof that their judge can object."""

import pytest

from dispatcher.executive.arrivals import Arrivals
from dispatcher.runtime.courier import Courier
from dispatcher.runtime.journal import Journal
from dispatcher.runtime.messages import Cancel
from dispatcher.runtime.receipts import Receipts
from dispatcher.trace.evidence import Evidence
from tests.stateful.judge import offences_of_seeds


@pytest.mark.parametrize("first_seed", range(0, 800, 200))
def test_the_five_rules_hold_whatever_goes_wrong(first_seed):
    assert offences_of_seeds(range(first_seed, first_seed + 200)) == []


@pytest.mark.parametrize(
    ("offence", "owner", "method", "bug"),
    [
        ("lost stop", Courier, "_is_for_a_person", lambda self, message: type(message) is Cancel),
        ("second start", Receipts, "has_restarted", lambda self, hello: False),
        ("early follower", Arrivals, "unheard", lambda self, event: None),
        ("false met", Evidence, "_was_taken", lambda self, event, latest_ns: True),
        ("undisturbed", Receipts, "_see_answer", lambda self, event, answer: None),
        ("trace", Journal, "note", lambda self, records: self.digest(records)),
        ("endless", Arrivals, "arrived", lambda self, news: None),
    ],
)
def test_a_planted_bug_is_found(monkeypatch, offence, owner, method, bug):
    monkeypatch.setattr(owner, method, bug)
    found = (text for seed in range(1000) for _, text in offences_of_seeds([seed]))
    assert any(text.startswith(offence) for text in found)


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(26549, id="a resumed run starts an ended step again on a robot that restarted"),
        pytest.param(33449, id="a hello settles a start that is still on its way, and then lost"),
    ],
)
def test_faults_that_the_whole_campaign_found(seed):
    assert offences_of_seeds([seed]) == []
