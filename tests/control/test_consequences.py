"""A dry run names every step that its order would let go."""

import dispatcher
from sim import Simulator

POLL = {"poll": {"takes": [50, 60], "manual": "GO?"}, "drill": {"takes": 5, "after": "poll"}}
FORK = {
    "weigh": {"takes": [100, 110], "outcomes": ["light", "heavy"], "on_fault": "hold", "patience": 50},
    "fly": {"takes": 2, "when": {"weigh": "light"}},
    "land": {"takes": 2, "after": "fly"},
}


def effects_of(ask, steps, **scenario):
    run = dispatcher.Dispatcher(
        {"version": 1, "activities": steps}, Simulator(0, scenario), clock=dispatcher.VirtualClock()
    )
    answers = []
    run.clock.call_at(10 * dispatcher.SECOND, lambda: answers.append(ask(run)))
    run.rehearse()
    return dict(answers[0].result().consequences.effects)


def test_a_drop_of_a_question_says_what_goes_without_its_go():
    effects = effects_of(lambda run: run.propose({"drop": ["poll"]}, dry_run=True), POLL)
    assert effects["These then go WITHOUT a GO:"] == ("drill",)


def test_a_skip_names_the_clean_up_that_it_lets_go():
    steps = POLL | {"stow": {"takes": 2, "after": "drill", "always": True}}
    effects = effects_of(lambda run: run.tell("skip", "poll", dry_run=True), steps)
    assert effects["These then go without what they follow:"] == ("stow",)


def test_an_outcome_names_the_join_that_it_lets_go_and_that_it_cannot_count_yet():
    jam = {"duration": 5, "fail": "jam"}
    effects = effects_of(lambda run: run.tell("confirm", "weigh", value="heavy", dry_run=True), FORK, weigh=jam)
    assert effects["These then go without what they follow:"] == ("land",)
    assert any("at least 100 s" in each for each in effects)
