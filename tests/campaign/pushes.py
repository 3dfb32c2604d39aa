"""How one event can hold another back: by the plan's constraints, or by a unit that the robots' log shows both had."""

from collections import defaultdict

from dispatcher import INFINITY, records
from tests.campaign.book import is_proved, named_by
from tests.campaign.catalog import name_of, span_ns, start_of
from tests.campaign.story import POOL
from tests.campaign.timeline import ns


def steps_behind(case, event, now):
    """The steps and plain events that any edition of the plan until then has kept this one behind, however far back."""
    before = defaultdict(set)
    for plan in (plan for since_ns, plan in case.book.editions if since_ns <= now):
        for earlier, later in _pushes_in(plan):
            before[step_of(later)] |= {step_of(earlier)} if "origin" not in (earlier, later) else set()
    found = [step_of(event)]
    for step in found:
        found += before[step].difference(found)
    return found


def _pushes_in(plan):
    """A window pushes both ways, as its first event must not be too far ahead of its last."""
    for name, keys in plan.get("activities", {}).items():
        own, after = f"{name}.start", keys.get("after", {})
        yield from ((f"{other}.end", own) for other in (*after, *keys.get("during", ()), *named_by(keys)))
        windows = (other for other, gap in after.items() if span_ns(gap)[1] < INFINITY)
        yield from ((own, f"{other}.end") for other in (*windows, *keys.get("during", ())))
    for each in (*plan.get("constraints", ()), *plan.get("contingent", ())):
        yield from [(each["from"], each["to"])] * ("min" in each) + [(each["to"], each["from"])] * ("max" in each)


def window_closers(case, event):
    """The starts that must come within some time of its step's end. It waits while one of those could not."""
    steps = (each for _, plan in case.book.editions for each in plan.get("activities", {}).items())
    gaps = ((name, keys.get("after", {}).get(name_of(event))) for name, keys in steps)
    return {f"{name}.start" for name, gap in gaps if gap is not None and span_ns(gap)[1] < INFINITY}


def queued_ahead(case, event, now):
    """The starts still to come that may stand before this one in a queue. Every step wants a member, so not that."""
    starts = {f"{name}.start" for name in case.book.plan_at(now).get("activities", {})}
    wanted = _wanted(case, event) - {POOL}
    return {each for each in starts if case.decided_ns(each) > now and _wanted(case, each) & wanted}


def durations_of(case, end):
    """Each range that its step has had, in any edition and on any member."""
    for _, plan in case.book.editions:
        keys = plan.get("activities", {}).get(name_of(end), {})
        times = keys.get("takes", keys.get("lasts"))
        yield from map(span_ns, times.values() if isinstance(times, dict) else [times] * (times is not None))


def step_of(event):
    return name_of(event) or event


def has_shared(case, first, second, may_have_moved=False):
    """Only a command says which unit its step has. A step without one may have had any, and so may one that moved."""
    steps = (plan.get("activities", {}).get(name_of(second), {}) for _, plan in case.book.editions)
    is_pooled = any(keys.get("agent") == POOL for keys in steps)
    for resource in _wanted(case, first) & _wanted(case, second):
        had, got = _units(case, first, resource), _units(case, second, resource)
        if not (had and got) or had & got or (may_have_moved and (is_pooled or resource != POOL)):
            return True
    return False


def _wanted(case, event):
    """The resources of its step, and of the holds that this lies in."""
    name, wanted = name_of(event), set()
    for _, plan in case.book.editions:
        steps = plan.get("activities", {})
        wanted.update(steps.get(name, {}).get("uses", ()))
        wanted.update([POOL] if "pools" in plan and "agent" in steps.get(name, ()) else ())
        for hold in plan.get("holds", ()):
            inside = hold["from"], hold["to"], *steps.get(hold["to"], {}).get("after", ())
            wanted.update([hold["resource"]] * (name in inside))
    return wanted


def _units(case, event, resource):
    commands = (command for _, command in case.log.copies.get((start_of(event), "dispatch"), ()))
    given = (each.agent if resource == POOL else (each.units or {}).get(resource) for each in commands)
    return {unit for each in given for unit in (each if isinstance(each, list) else [each])} - {None}


class Pushes:
    """The most by which each event can put off another, in the plan as it stood. That has the run's order of units."""

    def __init__(self, case, plan, command):
        self._case, self._later, now = case, defaultdict(dict), command.t_ns
        self._command = command
        changes = [each for each in case.trial.records if isinstance(each, records.Amended)]
        count = len(plan.constraints) - sum(len(each.delta.constraints) for each in changes if each.t_ns > now)
        gone = {number for each in changes if each.t_ns < now - case.trial.proof_ns for number in each.delta.removed}
        self.standing = {number: plan.constraints[number] for number in range(count) if number not in gone}
        for each in self.standing.values():
            self._add(each.start, each.end, each.min_ns)
            self._add(each.end, each.start, -each.max_ns)
        for event in plan.events:
            self._add("origin", event, 0)
        for link in plan.links:
            self._add_work(link.start, link.end, [(link.min_ns, link.max_ns)])
        for step in plan.activities.values():
            if step.end not in plan.link_to and step.has_proved_retry:
                self._add_work(step.start, step.end, [])
            editions = (each.get("activities", {}).get(step.first_name, {}) for _, each in case.book.editions)
            named = {name for keys in editions for name in named_by(keys)}
            for other in (each for each in plan.activities.values() if each.first_name in named):
                self._add(other.end, step.start, 0)

    def most_ns(self, first, last, passed=()):
        """From when the first counts until the last may come. None if the first cannot put it off at all."""
        if first == last:
            return 0
        rests = (
            (later, gap_ns, self.most_ns(later, last, (*passed, first)))
            for later, gap_ns in self._later[first].items()
            if later not in passed
        )
        ways = (
            gap_ns + self._spread_ns(later, first) + self.room_ns(later) * (later != last) + rest
            for later, gap_ns, rest in rests
            if rest is not None
        )
        return max(ways, default=None)

    def _spread_ns(self, end, pusher):
        """An end is put off through its start, as if it were its quickest. It may then take its longest."""
        link = self._case.catalog.link_to(end)
        is_pushed = link and link.start != pusher and end in self._later[link.start] and link.start in self._later[end]
        return self._later[link.start][end] + self._later[end][link.start] if is_pushed else 0

    def room_ns(self, event):
        """How much later than it comes the run may have to count it."""
        catalog, plan = self._case.catalog, self._case.story.plan
        members = plan["agents"].values() if "pools" in plan else ()  # a pooled step is proved with the slowest
        delay_ns = max([catalog.ack_delays(event)[1], *(span_ns(each.get("delay", 0))[1] for each in members)])
        stop_ns = max([catalog.stops_in(event), *(ns(each.get("stops_in", 0)) for each in members)])
        link = catalog.link_to(event)
        report_ns = link.stated_delay * (link.stated_delay < INFINITY) + 2 * link.clock_error if link else 0
        may_fail = name_of(event) in catalog.may_fail or is_proved(catalog.keys(event))
        if catalog.is_stop(event) or (link and may_fail):
            return report_ns + stop_ns + delay_ns
        return report_ns + delay_ns * bool(members) if link else catalog.lag(event) + delay_ns

    def _add(self, earlier, later, gap_ns):
        if gap_ns > -INFINITY and later != "origin":
            self._later[earlier][later] = max(gap_ns, self._later[earlier].get(later, gap_ns))

    def _add_work(self, start, end, spans):
        """With all the attempts that are proved."""
        spans, keys = [*spans, *durations_of(self._case, end)], self._case.catalog.keys(end)
        most_ns = max(ns(keys.get("timeout", 0)), *(most for _, most in spans))
        link, reports = self._case.catalog.link_to(end), self._case.heard(("observe",), end)
        has_come = self._command.reason == "after" and any(each.t_ns <= self._command.planned_ns for each in reports)
        if link and not link.most_delay and has_come:
            most_ns = max(least for least, _ in spans)  # for any more, the cause is that report
        if is_proved(keys):
            between_ns = self.room_ns(start) + self.room_ns(end) + ns(keys["retry"].get("wait", 0))
            most_ns += keys["retry"]["max"] * (most_ns + between_ns)
        self._add(start, end, most_ns)
        self._add(end, start, -min(least for least, _ in spans))
