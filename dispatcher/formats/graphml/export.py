"""Saves a plan. GraphML has no delays, so there a plan goes out as the STNU that Algorithm 1 makes of it."""

import math
from collections import Counter
from dataclasses import replace

from msgspec import structs

from dispatcher.analysis.resources import needs_order
from dispatcher.compiler.arrays import NONE
from dispatcher.compiler.compile import check, run_search
from dispatcher.compiler.transform import transform
from dispatcher.formats.files import FilePath
from dispatcher.formats.graphml import writer
from dispatcher.formats.graphml.writer import Graph
from dispatcher.model.errors import refusal
from dispatcher.model.parts import INSTANT, ORIGIN, Constraint, Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, SECOND, SYMBOLS, show
from dispatcher.model.variations import without_eager

_LARGEST = 2**31 - 2
_LARGEST_ROUNDED = 10**7  # leaves the tool room to add weights up


def dump(plan: Plan, path: FilePath) -> tuple[bytes, list[str]]:
    """With remarks on what GraphML could not hold."""
    if plan.has_branches or any(link.timeout_ns is not None for link in plan.links):
        raise refusal(path, "GraphML cannot hold branches, optional steps or timeouts: save the plan as YAML or JSON")
    remarks = []
    if any(link.delay != INSTANT for link in plan.links) or any(map(plan.jitter_of, plan.events)):
        remarks.append(
            "GraphML has no delays or jitter, so this is the transformed STNU: a contingent node stands for "
            "the moment that its report counts, and an event whose report tells nothing has no node"
        )
    simpler = _with_one_node_an_event(plan)
    is_controllable = run_search(transform(simpler, exact=False).network)[0]
    if not is_controllable and any(link.confirmed for link in simpler.links) and check(plan):
        remarks.append("GraphML cannot tell a confirmed step's end from its report, so this STNU is not controllable")
    if plan.activities:
        remarks.append("GraphML has no agents or actions, so they are left out")
    if any(each.stated_stop_time(plan.agents) for each in plan.activities.values()):
        remarks.append("GraphML has no 'stops_in': its bounds allow for a timed step's, but a cancel counts at once")
    if plan.unit_ns != SECOND:
        remarks.append(f"GraphML has no 'unit', so a change to a run of it counts in s, not {SYMBOLS[plan.unit_ns]}")
    if plan.eager:
        remarks.append("GraphML has no 'eager', so give --eager to a run of it")
    if any(each.fixed or each.cost != 1 for each in plan.constraints if each.resource is None):
        remarks.append("GraphML has no 'fixed' or 'cost', so a repair of it may loosen any constraint")
    if any(link.on_fault or link.patience_ns is not None for link in plan.links):
        remarks.append("GraphML has no 'on_fault' or 'patience', so the run's settings apply to every link")
    is_unordered = needs_order(plan)
    if plan.resources or is_unordered:
        kept = "nothing keeps their users apart" if is_unordered else "their order stays, as plain constraints"
        remarks.append(f"GraphML has no resources or holds, so they are left out: {kept}")
    if plan.endless_links:
        remarks.append("GraphML has no infinite max, so a manual step without one takes up to just over 10 years")
    exact = _transformed(simpler)
    graph = _in_whole_units(exact)
    if graph.unit_ns != SECOND:
        remarks.append(f"GraphML has 32-bit whole numbers, so its unit is {show(graph.unit_ns)}")
    if (graph.links, graph.edges) != (exact.links, exact.edges):
        remarks.append("times are rounded to that unit, toward longer links and tighter constraints")
        constraints = tuple(Constraint(*ends, max_ns=weight) for ends, weight in graph.edges.items())
        if is_controllable and not check(Plan(links=tuple(graph.links), constraints=constraints)):
            cause = f"GraphML needs times rounded to {show(graph.unit_ns)}, and the plan is too tight for that"
            raise refusal(path, cause)
    return writer.dump(graph), remarks


def _with_one_node_an_event(plan: Plan) -> Plan:
    """A report that frees a unit needs a node of its own. So all that follows its step waits for it instead."""
    plan = without_eager(plan)
    if not plan.awaited_from:
        return plan
    links = (
        structs.replace(link, confirmed=True)
        if link.end in plan.awaited_from and link.delay.most_ns < INFINITY
        else link
        for link in plan.links
    )
    constraints = (structs.replace(each, resource=None) for each in plan.constraints)
    return replace(plan, links=tuple(links), constraints=tuple(constraints), is_derived=True)


def _transformed(plan: Plan) -> Graph:
    """With each link on a start of its own, and no loop, as CSTNU Tool requires."""
    transformed = transform(plan, exact=False)
    names = plan.events
    network = transformed.network
    taken = set(names)
    fixed = (transformed.offset_min == transformed.offset_max).tolist()
    events = [name for place, name in enumerate(names) if transformed.anchor[place] == place or fixed[place]]
    edges: dict[tuple[str, str], int] = {}

    def bound(tail: str, head: str, weight: int) -> None:
        edges[tail, head] = min(weight, edges.get((tail, head), weight))

    def tie(event: str, anchor: str, offset: int) -> str:
        bound(anchor, event, offset)
        bound(event, anchor, -offset)
        return event

    def new_event(name: str) -> str:
        while name in taken:
            name += "_"
        taken.add(name)
        events.append(name)
        return name

    for tail, head, weight in zip(network.tail.tolist(), network.head.tolist(), network.weight.tolist(), strict=True):
        bound(names[tail], names[head], weight)
    links = []
    starts = Counter(network.link_start.tolist())
    for end in transformed.end.tolist():
        if (start := int(network.link_start[end])) == NONE:
            if fixed[end]:
                tie(names[end], names[transformed.anchor[end]], int(transformed.offset_min[end]))
            continue
        first, last = names[start], names[end]
        if starts[start] > 1 or network.link_start[start] != NONE or {(first, last), (last, first)} & edges.keys():
            first = tie(new_event(f"before_{last}"), first, 0)
        links.append(Link(first, last, int(network.link_min[end]), int(network.link_max[end])))
    loops = [edges.pop(ends) for ends in list(edges) if ends[0] == ends[1]]
    if min(loops, default=0) < 0:
        bound(new_event("impossible"), ORIGIN, -SECOND)
        bound(ORIGIN, events[-1], 0)
    return Graph(plan.name or "", 1, events, links, edges)


def _in_whole_units(graph: Graph) -> Graph:
    """In seconds if possible, else in the coarsest decimal unit that is exact, else rounded on the safe side."""
    times = [*graph.edges.values(), *(each for link in graph.links for each in (link.min_ns, link.max_ns))]
    largest = max(map(abs, times), default=0)
    common = math.gcd(*times)
    unit = next(10**power for power in range(9, -1, -1) if common % 10**power == 0)
    if largest // unit > _LARGEST:
        unit = next(10**power for power in range(20) if largest // 10**power < _LARGEST_ROUNDED)
    links = [
        Link(each.start, each.end, each.min_ns // unit * unit, -(-each.max_ns // unit) * unit) for each in graph.links
    ]
    return graph._replace(
        unit_ns=unit, links=links, edges={ends: each // unit * unit for ends, each in graph.edges.items()}
    )
