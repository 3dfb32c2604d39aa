"""From a plan and a delta to the next plan, and from what is wanted to a delta."""

from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice, pairwise

from msgspec import structs

from dispatcher.model import limits
from dispatcher.model.delta import Delta
from dispatcher.model.garbage import no_collecting
from dispatcher.model.parts import ORIGIN, Activity, Constraint, Link, Use
from dispatcher.model.plan import Plan, Source
from dispatcher.model.times import INFINITY


@no_collecting()
def apply(plan: Plan, delta: Delta) -> Plan:
    """What stays keeps its order, and what is new follows. Raises InputError if the result is not well-formed."""
    dropped = set(delta.dropped)
    links = _links_after(plan, delta, dropped)
    activities = dict(plan.activities)
    for key, _, side in (event.rpartition(".") for event in dropped):
        if side in ("start", "end"):
            activities.pop(key, None)
    activities.update((each.name, each) for each in delta.activities)

    source = Source(plan.source.file)  # the file's lines no longer fit
    new = checked_part(plan, delta, source)
    stay = tuple(event for event in plan.events if event not in dropped) if dropped else plan.events
    events = stay + tuple(event for event in new.events if event in dropped or event not in plan.index)

    removed = sorted({*delta.removed, *constraints_on(plan, dropped)})
    stretches = pairwise([-1, *removed, len(plan.constraints)])
    kept = chain.from_iterable(plan.constraints[before + 1 : after] for before, after in stretches)
    constraints = (*kept, *delta.constraints)
    limits.refuse_excess(source.file, len(events), len(constraints))
    return replace(
        plan,
        events=events,
        links=links,
        constraints=constraints,
        activities=activities,
        agents={**plan.agents, **{agent.name: agent for agent in delta.agents}},
        jitter_ns=plan.jitter_ns if delta.jitter_ns is None else delta.jitter_ns,
        resources={**plan.resources, **dict(delta.resources)},
        holds=tuple(holds_within(plan.holds if delta.holds is None else delta.holds, activities)),
        pools={**plan.pools, **dict(delta.pools)},
        recipes={**plan.recipes, **dict(delta.recipes)},
        withdrawn=plan.withdrawn if delta.withdrawn is None else delta.withdrawn,
        source=source,
        is_derived=True,
    )


def holds_within(holds: Iterable[Use], activities: Container[str]) -> Iterator[Use]:
    """A hold that loses one of its activities is kept for those that stay."""
    for hold in holds:
        names = (hold.first, *hold.steps, hold.last)
        left = [name for name in names if name in activities]
        if len(left) == len(names):
            yield hold
        elif left:
            steps = tuple(name for name in hold.steps if name in activities)
            yield structs.replace(hold, first=left[0], last=left[-1], steps=steps)


def _links_after(plan: Plan, delta: Delta, dropped: set[str]) -> tuple[Link, ...]:
    links = dict(plan.link_to)
    if unlinked := dropped.union(delta.unlinked):
        links = {end: link for end, link in links.items() if end not in unlinked and link.start not in dropped}
    links.update((link.end, link) for link in delta.links)
    return tuple(links.values())


def checked_part(plan: Plan, delta: Delta, source: Source) -> Plan:
    """What is new, and those links of the plan that it could spoil. Raises InputError if it does."""
    dropped = set(delta.dropped)
    starts = {link.start for link in delta.links}
    ends = {link.end for link in delta.links}
    activities = {each.name: each for each in delta.activities}
    is_chained = any(start in plan.link_to for start in starts) or (
        any(end in plan.index for end in ends) and not ends.isdisjoint(link.start for link in plan.links)
    )
    replaced = ends.union(delta.unlinked, dropped)
    others = plan.links if is_chained else plan.endless_links
    links = (*delta.links, *(link for link in others if link.end not in replaced and link.start not in dropped))
    for link in links:
        owner = plan.activities.get(link.end.removesuffix(".end")) if link.max_ns >= INFINITY else None
        if owner and owner.start not in dropped and owner.end not in dropped:
            activities.setdefault(owner.name, owner)
    return Plan(delta.events, links, delta.constraints, activities, source=source)


def constraints_on(plan: Plan, events: Collection[str]) -> list[int]:
    """The places of those that have an end among these events."""
    if not events:
        return []
    return [place for place, each in enumerate(plan.constraints) if each.start in events or each.end in events]


def dropping(plan: Plan, events: Collection[str]) -> Delta:
    """Drops these events, but for the starts of links that stay. What followed them still follows what they did."""
    dropped = {event for event in events if event in plan.index and event != ORIGIN}
    staying = [link for link in plan.links if link.start in dropped and link.end not in dropped]
    for link in staying:
        if link.start in dropped:
            dropped.remove(link.start)
            if link.start in plan.link_to:
                staying.append(plan.link_to[link.start])
    removed = constraints_on(plan, dropped)
    in_order = sorted(dropped, key=plan.index.__getitem__)

    # A handover says nothing about the work, so it is not bridged.
    lost = (plan.constraints[place] for place in removed)
    orders = [order for each in lost if each.resource is None for order in each.stated_order()]
    for event in in_order:
        if event in plan.link_to:
            orders.append((plan.link_to[event].start, event))
        elif (activity := plan.activity_at.get(event)) and event == activity.end:
            orders.append((activity.start, event))  # under jitter, the min of a `lasts` can be negative
    # A step at which two groups meet leaves a bridge for each pair.
    pairs = list(islice(_bridges(orders, dropped), limits.CONSTRAINTS + 1))
    limits.refuse_excess(plan.source.file, 0, len(pairs))
    bridges = dict.fromkeys(pairs)
    if bridges:
        followers = {later for _, later in bridges}
        near = (plan.constraints[place] for place in constraints_on(plan, followers))
        stated = {order for each in near if each.resource is None for order in each.orders()}
        stated.update((link.start, link.end) for link in plan.links if link.end in followers)
        bridges = dict.fromkeys(order for order in bridges if order not in stated)
    constraints = tuple(Constraint(earlier, later, 0) for earlier, later in bridges)
    return Delta(constraints=constraints, removed=tuple(removed), dropped=tuple(in_order))


def _bridges(orders: list[tuple[str, str]], dropped: set[str]) -> Iterator[tuple[str, str]]:
    """Each (earlier, later) of two events that stay, with only dropped ones between them."""
    before: dict[str, list[str]] = {}
    for earlier, later in orders:
        before.setdefault(later, []).append(earlier)
    for follower in before:
        if follower in dropped or follower == ORIGIN:
            continue
        reached = [follower]
        seen = {follower, ORIGIN}
        for event in reached:
            for earlier in before.get(event, ()):
                if earlier not in seen and earlier in dropped:
                    seen.add(earlier)
                    reached.append(earlier)
                elif earlier not in seen and event != follower:
                    seen.add(earlier)
                    yield earlier, follower


def exchanged(
    old: Mapping[int, Constraint], new: Iterable[Constraint]
) -> tuple[tuple[int, ...], tuple[Constraint, ...]]:
    """The places to remove and the constraints to add, so that `new` replaces `old` and what is in both stays."""
    alike: dict[tuple[str, str, int, int], list[int]] = {}
    for place, each in old.items():
        alike.setdefault((each.start, each.end, each.min_ns, each.max_ns), []).append(place)
    added = []
    for each in new:
        places = alike.get((each.start, each.end, each.min_ns, each.max_ns), [])
        same = next((place for place in places if old[place] == each), None)
        if same is None:
            added.append(each)
        else:
            places.remove(same)
    return tuple(sorted(place for places in alike.values() for place in places)), tuple(added)


@no_collecting()
def difference(old: Plan, new: Plan) -> Delta:
    """The least that turns one into the other. No delta removes an agent, or a label whose events both stay."""
    removed, constraints = exchanged(dict(enumerate(old.constraints)), new.constraints)
    return Delta(
        events=tuple(event for event in new.events if event not in old.index),
        links=tuple(link for link in new.links if old.link_to.get(link.end) != link),
        activities=changed_activities(old, new.activities.values()),
        agents=tuple(agent for agent in new.agents.values() if old.agents.get(agent.name) != agent),
        constraints=constraints,
        removed=removed,
        unlinked=tuple(end for end in old.link_to if end in new.index and end not in new.link_to),
        dropped=tuple(event for event in old.events if event not in new.index),
        jitter_ns=None if new.jitter_ns == old.jitter_ns else new.jitter_ns,
        resources=tuple(each for each in new.resources.items() if each not in old.resources.items()),
        holds=None if new.holds == old.holds else new.holds,
        pools=tuple(each for each in new.pools.items() if each not in old.pools.items()),
        recipes=tuple(each for each in new.recipes.items() if each not in old.recipes.items()),
    )


def renamed(constraint: Constraint, names: Mapping[str, str]) -> Constraint:
    start, end = constraint.start, constraint.end
    return structs.replace(constraint, start=names.get(start, start), end=names.get(end, end))


def changed_activities(plan: Plan, activities: Iterable[Activity]) -> tuple[Activity, ...]:
    return tuple(each for each in activities if plan.activities.get(each.name) != each)
