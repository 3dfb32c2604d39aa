"""What really occurred in a story, so that a campaign can show that it tries what it claims to."""

from collections import Counter

from dispatcher import records

_KEYS = ("lasts", "during", "manual", "uses", "stops_in", "timestamped", "clock_error", "confirmed", "repeatable")
_KEYS += ("outcomes", "when", "optional", "always", "timeout", "lossy", "if_silent")


def features_of(trial):
    """Each counts once."""
    story, log = trial.story, trial.log
    found = {*+log.tally}
    for record in trial.records:
        if isinstance(record, records.Dispatched):
            keys = trial.catalog.keys(record.event)
            found.update(f"a step with {key}" for key in _KEYS if key in keys)
        elif isinstance(record, records.Amended):
            found.add(f"a revision: {record.cause}")
        elif isinstance(record, records.Fault):
            found.update((f"a fault: {record.kind}", f"a fault's response: {record.response}"))
    found.update(f"news: {each.news.kind}" for each in log.heard)
    found.update(
        f"out of reach: {'all' if who == 'all' else 'one agent'}"
        for since_ns, _, who in log.absences
        if who != "dispatcher" and since_ns < (trial.over_ns or 0)
    )
    facts = {
        "a reboot": any(each.news.kind == "hello" and each.news.detail for each in log.heard),
        "jobs for a pool": story.plan.get("pools"),
        "jobs with branches": story.plan.get("jobs"),
        "a hold": story.plan.get("holds"),
        "early reports": story.plan.get("eager"),
        "jitter": story.plan.get("jitter"),
        "no tolerance": story.is_exact,
        "an open run": story.stay_open,
        "a replay": trial.trace,
        f"the outcome: {trial.result and trial.result.outcome}": True,
    }
    return Counter([*found, *(name for name, is_so in facts.items() if is_so)])
