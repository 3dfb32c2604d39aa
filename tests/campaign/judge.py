"""Plays a story and holds it against every rule. The robots' log is the truth; the result is only a claim."""

import traceback
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from tests.campaign import branches, causes, claims, commands, promises, sequence
from tests.campaign.evidence import Evidence
from tests.campaign.features import features_of
from tests.campaign.process import EndlessError
from tests.campaign.trial import Trial

RULES = {
    rule.__name__.replace("_", " "): rule
    for rule in (
        *(commands.lost_stop, commands.second_start, commands.retry, commands.kept_on),
        *(commands.pause, commands.out_of_reach, commands.given_up, commands.skip, commands.detach),
        *(sequence.early_follower, sequence.no_go, sequence.during, sequence.unit, sequence.member),
        *(branches.not_taken, branches.left_out, branches.owed, branches.clean_up, branches.abort_safe),
        *(claims.false_met, claims.false_broken, claims.false_ok, claims.answer, claims.trace, claims.lost_word),
        *(promises.broken_promise, promises.forecast, promises.undisturbed, promises.held_back),
        causes.why,
    )
}


class Verdict(NamedTuple):
    trial: Trial
    faults: list[tuple[str, str]]  # the kind of each, and what happened
    features: Counter


def judged(story, folder, stage=Trial):
    """A trace, if the story needs one, is left in the folder until the next story."""
    trace = Path(folder, "trace.jsonl")
    for file in Path(folder).glob("trace.jsonl*"):
        file.unlink()
    trial = stage(story, trace if story.needs_a_trace else None)
    try:
        faults = faults_of(trial.play())
    except EndlessError as error:
        faults = [("endless", str(error))]
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        faults = [("crash", f"{error!r:.200} at {place.filename}:{place.lineno}")]
    return Verdict(trial, faults, features_of(trial))


def faults_of(trial):
    case = Evidence(trial)
    return [(kind, text) for kind, rule in RULES.items() for text in rule(case)]
