"""Whether an abort at any moment keeps the deadlines of the `always` steps. See docs/internals/method.md."""

from dispatcher.analysis.bounds import ends_of, limit_of
from dispatcher.compiler.compile import Compiled
from dispatcher.model.bound_ids import BoundId
from dispatcher.model.parts import ORIGIN
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Precedence
from dispatcher.model.times import INFINITY
from dispatcher.replan.forecast import forecast
from dispatcher.replan.risks import finite_bounds


def unsafe_in_an_abort(compiled: Compiled) -> list[BoundId]:
    """The bounds of the unfolded plan that an abort may break. All that it adds is the time that steps take to stop."""
    plan = compiled.unfolded.plan
    if not plan.has_clean_up:
        return []
    owed = {event for each in plan.activities.values() if each.always for event in (each.start, each.end)}
    stops = {end: time_ns for end in (*plan.link_to, *plan.lasts) if (time_ns := _time_to_rest(end, owed, plan))}
    if not (owed and stops):
        return []
    earliest, latest = forecast(compiled, slowest=False), forecast(compiled, slowest=True)
    if compiled.plan.has_branches or plan.elapsed_ns:  # a step can go sooner than it does beside all other branches
        earliest = dict.fromkeys(earliest, 0)
    precedence, delays = Precedence(plan), dict[str, dict[str, int]]()
    for end, rest_ns in stops.items():
        link = plan.link_to.get(end)
        cancelled_by_ns = latest.get(end, 0) + (link.delay.most_ns if link else 0)
        followers = {each.event for each in precedence.followers(end, lambda _: True)}
        sent = [latest[event] - plan.jitter_of(event) for event in followers & owed if event not in plan.link_to]
        delay_ns = min(rest_ns, cancelled_by_ns + rest_ns - min(sent, default=INFINITY))
        delays[end] = dict.fromkeys((end, *followers), delay_ns) if delay_ns > 0 else {}

    # The run goes on from these without their reports, so an abort can cancel one after its followers have begun.
    unawaited = {link.end for link in plan.links if not link.is_awaited}

    def may_break(bound: BoundId) -> bool:
        since, event = ends_of(plan, bound)
        if event not in owed or (limit_of(plan, bound) <= 0 and since != ORIGIN):
            return False
        # A timed step is ended at its longest, whatever holds its end.
        may_come_between = () if event in plan.lasts and since == plan.start_of(event) else unawaited
        stopping = (each for end, each in delays.items() if since not in each or end in may_come_between)
        delay_ns = max((each.get(event, 0) for each in stopping), default=0)
        return delay_ns > 0 and latest[event] + delay_ns - earliest[since] > limit_of(plan, bound)

    return [*filter(may_break, finite_bounds(plan))]


def _time_to_rest(end: str, owed: set[str], plan: Plan) -> int:
    """After an abort. The steps during it stop first."""
    step = plan.activity_at.get(end)
    if end in owed or end not in plan.index or (step and step.manual is not None):  # none of these is cancelled
        return 0
    inners = (inner for inner, outers in plan.outers.items() if step in outers)
    return plan.time_to_rest(end) + sum(map(plan.time_to_rest, inners))
