"""Stands between the schedule and the world. It decides which of the commands that fall due go, wait or fail."""

from collections.abc import Iterator

from msgspec import structs

from dispatcher.executive import faults, unrecorded
from dispatcher.executive import records as r
from dispatcher.executive.blockers import Blocker, blocked_by, blocker_of, blockers_of
from dispatcher.executive.choices import decides_at_once, wait_for_an_option, wait_for_an_outcome
from dispatcher.executive.delivery.commands import Key
from dispatcher.executive.facts import Facts, Trouble
from dispatcher.executive.lifecycle import CANCELLED, DONE, Step
from dispatcher.executive.past import span_of
from dispatcher.executive.stops import end_at_limit, limit_of
from dispatcher.executive.strategy.schedule import Schedule
from dispatcher.model.bound_ids import constraint_of, is_max
from dispatcher.model.conditions import successors_first
from dispatcher.model.errors import quote
from dispatcher.model.parts import Activity
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Follower
from dispatcher.model.times import INFINITY, show_about


class Gate:
    """It serves one schedule."""

    def __init__(self, facts: Facts, schedule: Schedule) -> None:
        self.blockers: dict[tuple[str, str], list[str]] = {}  # the commands that each is on
        self.withheld: dict[str, list[r.Dispatched]] = {}  # those that are due and wait, each with its ties
        self._facts = facts
        self._schedule = schedule
        self._blockers_on: dict[str, list[Blocker]] = {}

    def decide(self, now: int) -> Iterator[r.Record]:
        """Each record must be applied before the next is asked for. It stops once the proof is outdated."""
        facts, schedule, upsets = self._facts, self._schedule, self._facts.upsets
        if self.blockers or self.withheld or not facts.is_calm:
            self._look(now)
            yield from self._reconsider(now)
        while facts.upsets == upsets and (tied := schedule.take(now, facts.leeway_ns)):
            commands = [each for each in tied if each.event in facts.plan.index] if facts.plan.has_branches else tied
            ahead = self._ahead_of_a_choice(commands, len(tied), now) if facts.plan.has_branches else ()
            why = commands and not ahead and (self._reason_to_wait(commands, now) or _refusal_of(commands, facts, now))
            if why or ahead or len(commands) < len(tied):  # an event of an open branch waits for the next proof
                schedule.put_back(tied[0].event, len(tied))
                yield from self._withhold(tied[0].event, commands, why) if why else ahead
                continue
            for command in _in_order(commands, facts) if len(commands) > 1 else commands:
                event, latest_ns = command.event, command.latest_ns
                if event in facts.commands:  # it was sent outside the schedule
                    continue
                if latest_ns is not None and now - latest_ns > facts.terms.tolerance_ns and event not in facts.stale:
                    yield r.Stale(now, event, latest_ns)
                schedule.happen(event, command.counts_ns)
                yield command
                sent = facts.deliveries.open.get(Key(event)) if facts.deliveries.open else None
                if sent and (blocker := blocker_of(sent, facts, now)):
                    self._add(blocker, None)
        if facts.unrecorded and facts.upsets == upsets:
            for fault in unrecorded.stranded(facts, self.withheld if facts.pauses else (), now):
                yield faults.answered(Trouble(fault), facts, now)
                return

    def _ahead_of_a_choice(self, commands: list[r.Dispatched], tied: int, now: int) -> list[r.Dispatched]:
        """What goes by itself, as it brings the outcome for which the rest of its instant waits."""
        facts = self._facts
        free = [each for each in commands if not wait_for_an_outcome(facts, each.event, now)]
        if not 0 < len(free) < tied or self._reason_to_wait(free, now) or _refusal_of(free, facts, now):
            return []
        ahead = _in_order(free, facts)
        while ahead and not decides_at_once(facts, ahead[-1].event):
            ahead.pop()
        return [structs.replace(each, reason="ahead") for each in ahead if each.event not in facts.commands]

    def option_due(self, now: int) -> str | None:
        """The start of an optional step whose turn has come."""
        waits = (self._reason_to_wait([each], now) for commands in self.withheld.values() for each in commands)
        return next((each.cause for each in waits if each and each.reason == "option"), None)

    def times_to_look(self) -> Iterator[int]:
        """When a wait may end, or a window close, by the clock alone."""
        facts = self._facts
        yield from (blocker.until_ns for blockers in self._blockers_on.values() for blocker in blockers)
        yield from (gap.until_ns for gap in (facts.contact.gaps.values() if self.blockers else ()))
        yield from unrecorded.limits(facts).values() if facts.unrecorded else ()
        for event in self.withheld.keys() - facts.stale:
            latest_ns = self._schedule.latest_of(event)
            yield from (latest_ns, latest_ns + facts.terms.tolerance_ns + 1)

    def _look(self, now: int) -> None:
        known, self.blockers, self._blockers_on = self.blockers, {}, {}
        for blocker in blockers_of(self._facts, now):
            may_shrink = blocker.reason == "stop" and self._facts.plan.has_clean_up  # once that stop is given up
            self._add(blocker, None if may_shrink else known.get(blocker[:2]))

    def _add(self, blocker: Blocker, held: list[str] | None) -> None:
        held = self.blockers[blocker[:2]] = blocked_by(blocker, self._facts) if held is None else held
        for event in held:
            self._blockers_on.setdefault(event, []).append(blocker)

    def _reconsider(self, now: int) -> Iterator[r.Stale]:
        facts = self._facts
        for event, commands in [*self.withheld.items()]:
            may_go_ahead = facts.plan.has_branches and self._ahead_of_a_choice(commands, len(commands), now)
            if may_go_ahead or not self._reason_to_wait(commands, now):
                del self.withheld[event]
                self._schedule.release(event)
            elif event not in facts.stale and event not in facts.commands and event in facts.plan.index:
                latest_ns = self._schedule.latest_of(event)
                yield from [r.Stale(now, event, latest_ns)] * (now - latest_ns > facts.terms.tolerance_ns)

    def _reason_to_wait(self, commands: list[r.Dispatched], now: int) -> r.Withheld | None:
        """Commands that are tied to one instant wait together."""
        facts = self._facts
        for command in commands if self._blockers_on or facts.contact.away else ():
            for blocker in self._blockers_on.get(command.event, ()):
                is_early = blocker.reason == "answer" and now < blocker.until_ns
                if not is_early or now < self._schedule.latest_of(command.event):
                    return r.Withheld(now, command.event, blocker.reason, blocker.event)
            if facts.contact.away and facts.contact.outage_before(command.event, facts.plan):
                return r.Withheld(now, command.event, "outage")
        starts = (each.event for each in commands if each.event not in facts.plan.lasts)
        if facts.pauses and (start := next(starts, None)):
            return r.Withheld(now, start, "pause")
        if facts.clean_up and not facts.is_clean_up_planned:
            return r.Withheld(now, commands[0].event, "proof")
        waits = (wait_for_an_outcome, wait_for_an_option) if facts.plan.has_branches else ()
        return next(filter(None, (wait(facts, each.event, now) for wait in waits for each in commands)), None)

    def _withhold(self, leader: str, commands: list[r.Dispatched], why: r.Withheld | r.Fault) -> Iterator[r.Record]:
        facts = self._facts
        self.withheld[leader] = commands
        yield why
        for each in commands if why.reason == "pause" else ():  # a pause delays no stop
            if each.event in facts.plan.lasts and each.event in facts.on and facts.has_started(each.event):
                yield end_at_limit(facts, facts.on[each.event], each.planned_ns, why.t_ns)


def _in_order(tied: list[r.Dispatched], facts: Facts) -> list[r.Dispatched]:
    """Even in one instant, commands go in the order that the plan states, as far as that has no circle."""
    left, ordered = {command.event: command for command in tied}, []
    before = _predecessors([*left], facts)
    for first in tied:
        path = [left.pop(first.event)] if first.event in left else []
        while path:
            earlier = next((event for event in before[path[-1].event] if event in left), None)
            if earlier:
                path.append(left.pop(earlier))
            else:
                ordered.append(path.pop())
    return ordered


def _predecessors(events: list[str], facts: Facts) -> dict[str, list[str]]:
    """Of each of these events, among them. A circle is broken at its least firm order."""
    before: dict[str, list[str]] = {event: [] for event in events}
    orders = [
        (_firmness(event, follower, facts.plan), place, follower.event)
        for place, event in enumerate(events)
        for follower in facts.precedence.followers(event, lambda _: False)
        if follower.event in before and not any(map(is_max, follower.bounds))
    ]
    for _, place, later in sorted(orders, reverse=True):
        if later not in successors_first(before, [events[place]]):
            before[later].append(events[place])
    return {event: earlier[::-1] for event, earlier in before.items()}


def _firmness(event: str, follower: Follower, plan: Plan) -> tuple[bool, bool, bool]:
    """A step starts before it ends; a unit is free before it passes on; an inner step lies within its outer one."""
    one, other = plan.activity_at.get(event), plan.activity_at.get(follower.event)
    if one is None or other is None:
        return False, False, False
    is_handover = any(plan.constraints[constraint_of(bound)].resource for bound in follower.bounds)
    if event == one.start:
        return one is other, is_handover, one in plan.outers.get(other.end, ())
    return False, is_handover, follower.event == other.end and other in plan.outers.get(one.end, ())


def _refusal_of(commands: list[r.Dispatched], facts: Facts, now: int) -> r.Fault | None:
    """A start that is too late to be of use is a fault, and what is tied to it waits for what comes of that."""
    plan, by_ns = facts.plan, now - facts.terms.tolerance_ns
    for command in commands:
        event, activity, why = command.event, plan.activity_at.get(command.event), None
        if activity is None or not (activity.on_stale == "fail" or plan.outers) or event != activity.start:
            continue
        if activity.on_stale == "fail" and (latest_ns := _latest_start(activity, command, facts)) < by_ns:
            why = f"it had to go by {show_about(latest_ns)}"
        for outer in plan.outers.get(activity.end, ()):
            if outer.end in facts.steps and _is_over(facts.steps[outer.end], facts, by_ns):
                why = f"it is during {quote(outer.name)}, which is over"
        if why and event not in facts.commands:
            fault = r.Fault(now, activity.end, "stale", f"{quote(event)} was not sent: {why}")
            fault = unrecorded.fault_of(activity.end, why, now) if event in facts.unrecorded else fault
            return faults.answered(Trouble(fault), facts, now)
    return None


def _is_over(outer: Step, facts: Facts, by_ns: int) -> bool:
    if outer.failure is not None or outer.state is CANCELLED:
        return True
    if outer.state is DONE:
        ended = outer.report or facts.commands[outer.end]
        return ended.t_ns < by_ns or (isinstance(ended, r.Dispatched) and ended.reason == "limit")
    limit_ns = limit_of(facts, outer)
    return limit_ns is not None and limit_ns < by_ns


def _latest_start(activity: Activity, command: r.Dispatched, facts: Facts) -> int:
    """A schedule that has had to give up one of its deadlines no longer knows of that, so they are looked up."""
    plan = facts.plan
    link = plan.link_to.get(activity.end)
    takes_ns = link.max_ns if link else plan.lasts[activity.end][0] + plan.jitter_of(activity.end)
    before_ns = {activity.start: 0, activity.end: takes_ns}
    latest_ns = INFINITY if command.latest_ns is None else command.latest_ns
    for each in plan.constraints if facts.outlook and not facts.outlook.guaranteed else ():
        if each.end in before_ns and each.max_ns < INFINITY and facts.has_happened(each.start):
            since_ns = span_of(each.start, facts).earliest_ns
            latest_ns = min(latest_ns, since_ns + each.max_ns - before_ns[each.end])
    return latest_ns
