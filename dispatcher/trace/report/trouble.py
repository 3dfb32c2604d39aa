"""What went wrong, as the page needs it: how each constraint broke, and which trouble to open on."""

from typing import NamedTuple

from dispatcher.analysis.wording import bounds_of
from dispatcher.model.errors import quote
from dispatcher.model.parts import ORIGIN, Constraint
from dispatcher.model.times import INFINITY, show_about
from dispatcher.trace.audit import main_trouble
from dispatcher.trace.capacities import Capacity
from dispatcher.trace.evidence import Span
from dispatcher.trace.history import History
from dispatcher.trace.records import Amended, Fault, Finished, Stopped
from dispatcher.trace.verdicts import Verdict


class Breach(NamedTuple):
    """How a constraint broke. Its times are those that miss the bound by the least."""

    start_ns: int
    end_ns: int
    limit_ns: int  # where the bound put the end
    miss: str
    text: str
    culprit: str  # the event whose causes explain it


def breach_of(verdict: Verdict, spans: dict[str, Span], history: History) -> Breach:
    constraint = verdict.constraint
    start, end = spans[constraint.start], spans[constraint.end]
    start_by, end_by = (INFINITY if each.latest_ns is None else each.latest_ns for each in (start, end))
    is_late = constraint.min_ns == -INFINITY or (
        constraint.max_ns < INFINITY
        and constraint.max_ns - (end.earliest_ns - start_by) <= (end_by - start.earliest_ns) - constraint.min_ns
    )
    start_ns = start_by if is_late and start_by < INFINITY else start.earliest_ns
    end_ns = end.earliest_ns if is_late or end_by == INFINITY else end_by
    is_exact = start.earliest_ns == start_by and end.earliest_ns == end_by
    miss = f"{'' if is_exact else 'at least '}{show_about(-(verdict.slack_ns or 0))} {'late' if is_late else 'early'}"
    times = "; ".join(_when(each, spans[each]) for each in (constraint.start, constraint.end) if each != ORIGIN)
    since = "the origin" if constraint.start == ORIGIN else constraint.start
    text = f"{constraint.end} was {miss}. The bound, from {since}: {bounds_of(constraint)}. {times}."
    limit_ns = start_ns + (constraint.max_ns if is_late else constraint.min_ns)
    return Breach(start_ns, end_ns, limit_ns, miss, text, _culprit(constraint, is_late, history))


def _when(event: str, span: Span) -> str:
    if span.latest_ns is None:
        return f"{event} had not come by {show_about(span.earliest_ns)}"
    if span.latest_ns == span.earliest_ns:
        return f"{event} came at {show_about(span.earliest_ns)}"
    return f"{event} came between {show_about(span.earliest_ns)} and {show_about(span.latest_ns)}"


def _culprit(constraint: Constraint, is_late: bool, history: History) -> str:
    """The event that came too late for the other, unless only the other has a fault."""
    later, sooner = (constraint.end, constraint.start) if is_late else (constraint.start, constraint.end)
    is_excused = later == ORIGIN or (sooner in history.faults_of and later not in history.faults_of)
    return sooner if is_excused else later


def first_trouble(history: History) -> str | Verdict | None:
    """The event or the broken constraint that the result's reason names, or else the first that went wrong."""
    result = history.result
    trouble = main_trouble(history, result)
    match trouble:
        case Verdict():
            return trouble
        case Fault() | Amended():
            return trouble.event
        case Capacity():
            return [stay.use.start for stay in history.stays if stay.name in trouble.users][-1]
        case Stopped() | Finished():  # their records name the fault only in words
            named = [each for each in result.faults if each.reason in trouble.reason]
            if named := named or [each for each in result.faults if quote(each.event) in trouble.reason]:
                return named[0].event
    return result.faults[0].event if result.faults else None
