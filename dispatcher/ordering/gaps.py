"""A plan's worst case as least gaps between events: every step at its longest, and every command at its latest."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

from dispatcher.model.parts import ORIGIN, Constraint, Link
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Precedence
from dispatcher.model.times import INFINITY


class Gap(NamedTuple):
    """time(later) >= time(earlier) + least_ns."""

    earlier: str
    later: str
    least_ns: int


class WorstCase:
    """What every controllable order allows. The plan has no branches, and its links all have a finite max.

    `variants` has the links that differ by member: for each end, each member's.
    """

    def __init__(self, plan: Plan, variants: Mapping[str, Mapping[str, Link]]) -> None:
        self.plan = plan
        self.variants = variants

    def lead_of(self, event: str) -> int:
        """How long before its time here a unit must be ready for this event."""
        # A step that takes no time can pass a unit to itself, however late it starts.
        links = (each for link in self.plan.links_from.get(event, ()) for each in self._forms_of(link))
        return 0 if any(link.max_ns == 0 for link in links) else self.plan.jitter_of(event)

    def lag_of(self, event: str, member: str | None = None) -> int:
        """How long after this event its unit can pass on."""
        link = self.variants[event][member] if member else self.plan.link_to.get(event)
        return _lag_of(link) if link else 0

    @cached_property
    def gaps(self) -> list[Gap]:
        """Those that hold whoever does each step."""
        plan = self.plan
        commands = [event for event in plan.events if event != ORIGIN and event not in plan.link_to]
        gaps = [Gap(ORIGIN, event, plan.elapsed_ns + plan.jitter_of(event)) for event in commands]
        for link in plan.links:
            if link.end not in self.variants:
                gaps += self._gaps_of(link)
        for each in plan.constraints:
            if each.min_ns > -INFINITY:
                gaps.append(Gap(each.start, each.end, each.min_ns + self._uncertainty(each.end, each.start)))
            if each.max_ns < INFINITY:
                gaps.append(Gap(each.end, each.start, self._uncertainty(each.start, each.end) - each.max_ns))
        return gaps

    @cached_property
    def gaps_by_member(self) -> dict[str, dict[str, list[Gap]]]:
        """For each of the `variants`. The first two of each list join the link's own events."""
        return {
            end: {name: self._gaps_of(link) for name, link in links.items()} for end, links in self.variants.items()
        }

    def _forms_of(self, link: Link) -> Iterable[Link]:
        return self.variants[link.end].values() if link.end in self.variants else (link,)

    @cached_property
    def _precedence(self) -> Precedence:
        return Precedence(self.plan)

    def _gaps_of(self, link: Link) -> list[Gap]:
        plan, end, lag_ns = self.plan, link.end, _lag_of(link)
        gaps = [Gap(link.start, end, link.longest_ns), Gap(end, link.start, -link.longest_ns)]
        if lag_ns:
            followers = self._precedence.followers(end, plan.link_to.__contains__) if link.confirmed else ()
            awaiting = [(each.event, 0) for each in followers]
            awaiting += [
                (plan.constraints[at].end, plan.constraints[at].min_ns) for at in plan.awaited_from.get(end, ())
            ]
            gaps += [
                Gap(end, each, lag_ns + gap_ns + plan.jitter_of(each))
                for each, gap_ns in awaiting
                if each not in plan.link_to
            ]
        return gaps

    def _uncertainty(self, event: str, other: str) -> int:
        """How much sooner the event may come, while the other keeps its time."""
        return 0 if event == other or self.plan.root_of(other) == event else self.plan.jitter_of(event)


class Timetable(WorstCase):
    """Leaves room for every duration, so that its orders are controllable, though it may miss some.

    A command has a fixed time, unless its window after some event is too narrow. Then it moves with that event.
    """

    def __init__(self, plan: Plan, variants: Mapping[str, Mapping[str, Link]]) -> None:
        super().__init__(plan, variants)
        self._moves_with = {link.end: link.start for link in plan.links}
        self._spread = {event: plan.jitter_of(event) for event in plan.events}
        self._spread |= {link.end: max(e.longest_ns - e.min_ns for e in self._forms_of(link)) for link in plan.links}
        windows = [each for each in plan.constraints if each.min_ns >= 0 and each.max_ns < INFINITY]
        while sum(map(self._tie, windows)):
            pass  # a tie can make a later window too narrow

    def lead_of(self, event: str) -> int:
        return self._uncertainty(event, ORIGIN)

    def _tie(self, window: Constraint) -> bool:
        link = self.plan.link_to.get(window.start)
        if window.end in self._moves_with or window.end == ORIGIN or (link and link.delay.most_ns >= INFINITY):
            return False
        chain = self._chain(window.start)
        uncertainty = sum(self._spread[each] for each in chain[:-1])
        if (
            window.end in chain
            or uncertainty + self._spread[window.end] <= window.max_ns - window.min_ns
            or not uncertainty
        ):
            return False
        self._moves_with[window.end] = window.start
        delays = (each.delay for each in (self._forms_of(link) if link else ()) if not each.timestamped)
        self._spread[window.end] += max((each.most_ns - each.least_ns for each in delays), default=0)
        return True

    def _chain(self, event: str) -> list[str]:
        chain = [event]
        while chain[-1] in self._moves_with:
            chain.append(self._moves_with[chain[-1]])
        return chain

    def _uncertainty(self, event: str, other: str) -> int:
        if event not in self._moves_with and other not in self._moves_with:  # as for most, and quicker
            return self._spread[event] * (event != other)
        shared = set(self._chain(other))
        return sum(self._spread[each] for each in self._chain(event) if each not in shared)


def _lag_of(link: Link) -> int:
    if link.timeout_ns is not None:
        return min(link.delay.most_ns, link.cutoff_ns - link.longest_ns)
    return link.delay.most_ns if link.delay.most_ns < INFINITY else 0
