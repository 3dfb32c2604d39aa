"""The outlook, as the page takes it. It only reads a Situation, so it runs on a thread of its own."""

from collections.abc import Callable
from heapq import nsmallest
from itertools import islice

from dispatcher.control.wire import Json
from dispatcher.executive.records import Amended
from dispatcher.model.times import INFINITY, SECOND
from dispatcher.replan.edits import retrying
from dispatcher.replan.forecast import longest_pause
from dispatcher.replan.outlook import outlook_of
from dispatcher.replan.proof import Proof
from dispatcher.replan.reordering import Reordering
from dispatcher.replan.situation import Situation, TooLate
from dispatcher.replan.status import jobs_at_risk, jobs_in

_MOST_WINDOWS = 1000  # of the events that come soonest
_MOST_RISKS = 20
_MOST_RETRIES = 5  # each takes a proof


def in_seconds(time_ns: int | None) -> float | None:
    """As the page takes a time: None is never, or unknown."""
    return None if time_ns is None or time_ns >= INFINITY else time_ns / SECOND


def outlook_for_the_page(survey: Callable[[], Situation]) -> Json:
    situation = survey()
    outlook = outlook_of(situation)
    to_come = (each for each in outlook.risks if each.event not in situation.past)  # nobody can help the others
    risks: list[Json] = [{"text": each.words, "event": each.event, "by": in_seconds(each.by_ns)} for each in to_come]
    risks.sort(key=lambda risk: (risk["by"] is None, risk["by"]))
    earliest, latest = outlook.extremes
    soonest = nsmallest(_MOST_WINDOWS, earliest.keys() - situation.past.keys(), key=earliest.__getitem__)
    held = islice(situation.facts.undecided, _MOST_RETRIES)
    return {
        "at": in_seconds(situation.now),
        "guaranteed": outlook.guaranteed,
        "finish": [*map(in_seconds, outlook.finish_ns)] if outlook.has_a_finish else None,
        "is_idle": outlook.is_idle,
        "slack": in_seconds(outlook.slack_ns),
        "windows": [[event, in_seconds(earliest[event]), in_seconds(latest[event])] for event in soonest],
        "job_ends": [[job, in_seconds(end_ns)] for job, (_, end_ns) in jobs_in(situation, latest).items()],
        "jobs_at_risk": jobs_at_risk(outlook),
        "risks": risks[:_MOST_RISKS],
        "risk_count": len(outlook.risks),
        "retries": [[end, in_seconds(_last_retry_ns(end, situation))] for end in held],
    }


def _last_retry_ns(end: str, situation: Situation) -> int:
    """Until when the run would accept another attempt at this step, or -1 if it would not even now."""
    try:
        amended = Amended(situation.now, situation.facts.revision, "retry", retrying(end, situation), end)
        _, proof = Reordering(most_effort=0).best(situation, amended, None)
    except TooLate:
        return -1
    if not isinstance(proof, Proof):
        return -1
    rest, start = proof.compiled.plan, amended.delta.events[0]
    return min(situation.now + longest_pause(rest, {*rest.events} - {start}), INFINITY)
