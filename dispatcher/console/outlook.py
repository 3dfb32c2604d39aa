"""The outlook, as the page takes it. It only reads a Situation, so it runs on a thread of its own."""

from collections.abc import Callable
from heapq import nsmallest

from dispatcher.control.wire import Json
from dispatcher.executive.behind import behind
from dispatcher.model.times import INFINITY, SECOND, shown_in
from dispatcher.model.words import JobState, most_pressing_first
from dispatcher.replan.outlook import outlook_of
from dispatcher.replan.situation import Situation
from dispatcher.replan.status import jobs_in

_MOST_WINDOWS = 1000  # of the events that come soonest
_MOST_RISKS = 20


def in_seconds(time_ns: int | None) -> float | None:
    """As the page takes a time: None is never, or unknown."""
    return None if time_ns is None or time_ns >= INFINITY else time_ns / SECOND


def jobs_for_the_page(jobs: dict[str, JobState]) -> list[Json]:
    return [{"name": name, "state": state, "end": in_seconds(end)} for name, (state, end) in most_pressing_first(jobs)]


def outlook_for_the_page(survey: Callable[[], Situation]) -> Json:
    situation = survey()
    with shown_in(situation.plan.unit_ns):
        outlook = outlook_of(situation)
    to_come = (each for each in outlook.risks if each.event not in situation.past)  # nobody can help the others
    risks: list[Json] = [{"text": each.words, "event": each.event, "by": in_seconds(each.by_ns)} for each in to_come]
    risks.sort(key=lambda risk: (risk["by"] is None, risk["by"]))
    earliest, latest = outlook.extremes
    soonest = nsmallest(_MOST_WINDOWS, earliest.keys() - situation.past.keys(), key=earliest.__getitem__)
    return {
        "at": in_seconds(situation.now),
        "guaranteed": outlook.guaranteed,
        "finish": [*map(in_seconds, outlook.finish_ns)],
        "slack": in_seconds(outlook.slack_ns),
        "windows": [[event, in_seconds(earliest[event]), in_seconds(latest[event])] for event in soonest],
        "jobs": jobs_for_the_page(jobs_in(situation, latest)),
        "risks": risks[:_MOST_RISKS],
        "risk_count": len(outlook.risks),
        "deadlines_behind": [[end, _first_deadline_behind(end, situation, risks)] for end in situation.facts.undecided],
    }


def _first_deadline_behind(end: str, situation: Situation, risks: list[Json]) -> float | None:
    plan = situation.plan
    unstarted, open_ends = behind([end], plan, situation.facts.precedence, situation.facts)
    waiting = {end, *unstarted, *open_ends}
    return next((risk["by"] for risk in risks if risk["event"] in waiting), None)
