"""A share of the exhaustive search, the bugs that it must find, and what its completeness rests on."""

import itertools

import pytest

from tests.search import snapshots
from tests.search.bounds import SHARE, scenario
from tests.search.bugs import BUGS, story_of_finding
from tests.search.explore import explore
from tests.search.scenarios import MISHAPS


@pytest.mark.parametrize("each", SHARE, ids=str)
def test_no_order_of_events_breaks_a_rule(each):
    findings = explore(each)
    assert not findings.stories, "\n\n".join(findings.stories.values())
    assert () in findings.mishaps and len(findings.mishaps) > 1


def test_a_failure_that_is_overtaken_by_the_ack_of_a_rebooted_robot_starts_no_second_attempt():
    assert not explore(scenario("dose", "skip", "loss failure reboot")).stories


@pytest.mark.parametrize("name", BUGS)
def test_a_planted_bug_is_found(name):
    bug = BUGS[name]
    story = story_of_finding(bug)
    print(story)
    assert story
    assert not any(kind.startswith(bug.offence) for kind in explore(bug.scenario).stories)


def test_every_kind_of_mishap_happens():
    findings = explore(scenario("dose", "hold", *MISHAPS, "reboot retry", acks=False))
    assert {kind for each in findings.mishaps for kind in each} == MISHAPS.keys()


@pytest.mark.parametrize("budget", ["crash", "loss reboot", "outage", "failure pause"])
def test_merging_the_dispatchers_states_loses_no_run(budget, monkeypatch):
    each = scenario("dose", "hold", budget)
    merged, count = explore(each), itertools.count()
    monkeypatch.setattr(snapshots, "fingerprint", lambda *_: next(count))
    apart = explore(each)
    assert (merged.runs, merged.stories.keys()) == (apart.runs, apart.stories.keys())
    assert merged.core_states < apart.core_states
