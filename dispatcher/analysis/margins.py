"""How close a controllable plan is to the edge."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from msgspec import structs

from dispatcher.analysis.bisection import first_that_holds, grain, last_that_holds
from dispatcher.compiler.compile import check
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.parts import ORIGIN, Constraint, Delay, Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, LONGEST
from dispatcher.model.variations import with_jitter


@dataclass(frozen=True)
class Margins:
    jitter_ns: int  # the most top-level jitter, or INFINITY. One nanosecond more, and it is not controllable
    delay_ns: dict[str, int]  # likewise the longest delay, for each link's end
    finish_ns: int  # no run that keeps the bounds ends later. INFINITY if none can be promised
    earliest_deadline_ns: int  # that every event could be given, or INFINITY
    order_may_differ: bool = False  # a time limit ended the search for its order, so a run may get another
    late_finish_ns: None = None  # no run ends after `finish_ns`


def margins(plan: Plan, finish_ns: int, chosen: Iterable[Link], progress: Callable[[], object]) -> Margins:
    """For a controllable plan. Only the executive knows its finish. `progress` is called after each chosen link."""
    step = grain(plan)
    delays = {}
    for link in chosen:
        delays[link.end] = _longest_delay(plan, plan.link_to[link.end], step)  # as its member has it
        progress()
    return Margins(_most_jitter(plan, step), delays, finish_ns, _earliest_deadline(plan, step))


def link_named(plan: Plan, name: str) -> Link:
    if link := plan.link_to.get(name) or plan.link_to.get(f"{name}.end"):
        return link
    raise refusal(plan.source.file, f"no link ends at {quote(name)}{suggestion(name, plan.link_to)}")


def _most_jitter(plan: Plan, step: int) -> int:
    def tolerates(jitter: int) -> bool:
        return check(with_jitter(plan, jitter))

    return INFINITY if tolerates(LONGEST) else last_that_holds(tolerates, plan.jitter_ns, LONGEST, step)


def _longest_delay(plan: Plan, link: Link, step: int) -> int:
    if link.end in plan.links_from:
        return 0  # another link starts there, which needs an instant report
    place = plan.links.index(link)
    decides = link.end.removesuffix(".end") in plan.deciders
    delay = link.delay_if_heard if decides else link.delay  # even a lossy one is waited for that long

    def tolerates(most: int) -> bool:
        slower = structs.replace(link, stated_delay=Delay(delay.least_ns, most))
        return check(replace(plan, links=(*plan.links[:place], slower, *plan.links[place + 1 :])))

    # A unit waits for a report however late it is, though not for one that is never promised.
    is_awaited = link.confirmed or decides or link.end in plan.awaited_from
    if delay.most_ns >= INFINITY or tolerates(LONGEST if is_awaited else INFINITY):
        return INFINITY
    if is_awaited or link.timestamped:
        return last_that_holds(tolerates, delay.most_ns, LONGEST + 1, step)
    # From here on the report tells nothing, which is the same as never coming.
    useless = delay.least_ns + link.max_ns - link.min_ns + plan.jitter_of(link.start)
    return last_that_holds(tolerates, delay.most_ns, max(useless, delay.most_ns + 1), step, gallop=False)


def _earliest_deadline(plan: Plan, step: int) -> int:
    if plan.endless_links:
        return INFINITY

    def meets(deadline: int) -> bool:
        deadlines = (Constraint(ORIGIN, event, max_ns=deadline) for event in plan.events)
        return check(replace(plan, constraints=(*plan.constraints, *deadlines)))

    return first_that_holds(meets, step)
