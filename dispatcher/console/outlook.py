"""What is to come, from a proof of the rest. It only reads a Situation, so it runs on a thread of its own."""

from bisect import bisect_left
from heapq import nsmallest

from dispatcher.analysis.bounds import ends_of, limit_of
from dispatcher.analysis.wording import describe_bound
from dispatcher.control.wire import Json
from dispatcher.executive.behind import behind
from dispatcher.executive.forecast import longest_pause
from dispatcher.executive.proof import Proof, Risk, prove
from dispatcher.executive.risks import is_deadline
from dispatcher.executive.situation import Situation
from dispatcher.executive.status import extremes, finish_of
from dispatcher.model.bound_ids import bound_id
from dispatcher.model.times import INFINITY, SECOND, shown_in

_MOST_WINDOWS = 1000  # of the events that come soonest
_MOST_RISKS = 20


def in_seconds(time_ns: int | None) -> float | None:
    """As the page takes a time: None is never, or unknown."""
    return None if time_ns is None or time_ns >= INFINITY else time_ns / SECOND


def outlook_of(situation: Situation) -> Json:
    with shown_in(situation.plan.unit_ns):
        proof = prove(situation, "review", None, None)
        assert isinstance(proof, Proof)
        risks = [_risk(each, proof) for each in proof.at_risk]
    risks = [risk for risk in risks if risk["event"] not in situation.past]  # nobody can help the others
    risks.sort(key=lambda risk: (risk["by"] is None, risk["by"]))
    earliest, latest = extremes(proof)
    soonest = nsmallest(_MOST_WINDOWS, earliest.keys() - situation.past.keys(), key=earliest.__getitem__)
    return {
        "at": in_seconds(situation.now),
        "guaranteed": proof.guaranteed,
        "finish": [*map(in_seconds, finish_of(proof, earliest, latest))],
        "slack": in_seconds(longest_pause(proof.compiled.plan) if proof.is_whole else 0),
        "windows": [[event, in_seconds(earliest[event]), in_seconds(latest[event])] for event in soonest],
        "risks": risks[:_MOST_RISKS],
        "risk_count": len(proof.at_risk),
        "deadlines_behind": [[end, _first_deadline_behind(end, situation, risks)] for end in situation.facts.undecided],
    }


def _risk(risk: Risk, proof: Proof) -> Json:
    """Only a bound that counts from the past has a time by which it breaks."""
    plan = proof.plan
    past = proof.situation.past
    place = bisect_left(proof.numbers, risk.number)
    for bound in (bound_id(place, True), bound_id(place, False)):
        if is_deadline(plan, bound, past) and describe_bound(plan, bound) == risk.words:
            since, event = ends_of(plan, bound)
            by_ns = past[since].earliest_ns + limit_of(plan, bound)
            return {"text": risk.words, "event": event, "by": in_seconds(by_ns)}
    return {"text": risk.words, "event": plan.constraints[place].end, "by": None}


def _first_deadline_behind(end: str, situation: Situation, risks: list[Json]) -> float | None:
    plan = situation.plan
    unstarted, open_ends = behind([end], plan, situation.precedence_of(plan), situation.facts)
    waiting = {end, *unstarted, *open_ends}
    return next((risk["by"] for risk in risks if risk["event"] in waiting), None)
