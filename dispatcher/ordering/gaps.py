"""A plan's worst case as least gaps between events: every step at its longest, and every command at its latest."""

from typing import NamedTuple

from dispatcher.model.parts import ORIGIN, Constraint
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Precedence
from dispatcher.model.times import INFINITY


class Gap(NamedTuple):
    """time(later) >= time(earlier) + least_ns."""

    earlier: str
    later: str
    least_ns: int


class WorstCase:
    """What every controllable order allows. The plan's links must all have a finite max."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def lead_of(self, event: str) -> int:
        """How long before its time here a unit must be ready for this event."""
        # A step that takes no time can pass a unit to itself, however late it starts.
        is_instant = any(link.max_ns == 0 for link in self.plan.links_from.get(event, ()))
        return 0 if is_instant else self.plan.jitter_of(event)

    def lag_of(self, event: str) -> int:
        """How long after this event its unit can pass on."""
        link = self.plan.link_to.get(event)
        if link and link.timeout_ns is not None:
            return min(link.delay.most_ns, link.cutoff_ns - link.longest_ns)
        return link.delay.most_ns if link and link.delay.most_ns < INFINITY else 0

    def gaps(self) -> list[Gap]:
        plan = self.plan
        commands = [event for event in plan.events if event != ORIGIN and event not in plan.link_to]
        gaps = [Gap(ORIGIN, event, plan.elapsed_ns + plan.jitter_of(event)) for event in commands]
        for link in plan.links:
            gaps += [Gap(link.start, link.end, link.longest_ns), Gap(link.end, link.start, -link.longest_ns)]
        for each in plan.constraints:
            if each.min_ns > -INFINITY:
                gaps.append(Gap(each.start, each.end, each.min_ns + self._uncertainty(each.end, each.start)))
            if each.max_ns < INFINITY:
                gaps.append(Gap(each.end, each.start, self._uncertainty(each.start, each.end) - each.max_ns))

        precedence = Precedence(plan)
        awaited = [
            (link.end, follower.event)
            for link in plan.links
            if link.confirmed
            for follower in precedence.followers(link.end, plan.link_to.__contains__)
        ]
        awaited += [(end, plan.constraints[at].end) for end, places in plan.awaited_from.items() for at in places]
        for end, follower in awaited:
            if self.lag_of(end) and follower not in plan.link_to:
                gaps.append(Gap(end, follower, self.lag_of(end) + plan.jitter_of(follower)))
        return gaps

    def _uncertainty(self, event: str, other: str) -> int:
        """How much sooner the event may come, while the other keeps its time."""
        return 0 if event == other or self.plan.root_of(other) == event else self.plan.jitter_of(event)


class Timetable(WorstCase):
    """Leaves room for every duration, so that its orders are controllable, though it may miss some.

    A command has a fixed time, unless its window after some event is too narrow. Then it moves with that event.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._moves_with = {link.end: link.start for link in plan.links}
        self._spread = {event: plan.jitter_of(event) for event in plan.events}
        self._spread |= {link.end: link.longest_ns - link.min_ns for link in plan.links}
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
        if link and not link.timestamped:
            self._spread[window.end] += link.delay.most_ns - link.delay.least_ns
        return True

    def _chain(self, event: str) -> list[str]:
        chain = [event]
        while chain[-1] in self._moves_with:
            chain.append(self._moves_with[chain[-1]])
        return chain

    def _uncertainty(self, event: str, other: str) -> int:
        shared = set(self._chain(other))
        return sum(self._spread[each] for each in self._chain(event) if each not in shared)
