"""The campaign's own account of a changing plan: which constraints stood when.

The run's records say only when each change, retry and skip took effect, and which steps a skip took.
"""

from typing import NamedTuple

from dispatcher import INFINITY, SECOND, records
from tests.campaign.catalog import name_of, span_ns
from tests.campaign.timeline import ns


class Bound(NamedTuple):
    start: str
    end: str
    least: int
    most: int

    def __str__(self):
        least, most = ("inf" if abs(each) >= INFINITY else each / SECOND for each in (self.least, self.most))
        return f"{self.start} to {self.end} in [{least}, {most}]"


class Term(NamedTuple):
    bound: Bound
    since: int
    until: int


class Book:
    def __init__(self, plan, trace, offered):
        self.plan = plan  # as it stands
        self.editions = [(-1, plan)]
        self.left = {}  # by name: when it was dropped or skipped
        self.skips = []  # when, which step, the plan until then, and the steps that went with it
        self.applied = []  # the ids of changes
        self._attempts = {}
        self._ended = []
        self._standing = dict.fromkeys(self._bounds(), -1)
        for record in trace:
            if isinstance(record, records.Amended):
                self._follow(record, trace, offered)

    @property
    def terms(self):
        return [*self._ended, *(Term(bound, since, INFINITY) for bound, since in self._standing.items())]

    def plan_at(self, time_ns):
        """Before any revision of that instant."""
        return next(plan for since, plan in reversed(self.editions) if since < time_ns)

    def event(self, name, phase):
        """Of the latest attempt."""
        attempt = self._attempts.get(name, 1)
        return f"{name}.{phase}" if attempt == 1 else f"{name}@{attempt}.{phase}"

    def _follow(self, record, trace, offered):
        now, before = record.t_ns, self.plan
        if record.cause == "change":
            self.applied.append(record.id)
            self.plan = without(changed(before, offered[record.id], now), self._given_up(trace))
            self.left = {name: t_ns for name, t_ns in self.left.items() if name not in self.plan["activities"]}
        elif record.cause == "retry":
            name = name_of(record.event)
            self._attempts[name] = self._attempts.get(name, 1) + 1
        elif record.cause == "skip":
            ends = {record.event, *(e.event for e in trace if isinstance(e, records.Skipped) and e.t_ns == now)}
            gone = {name_of(end) or end for end in ends}
            self.skips.append((now, name_of(record.event) or record.event, before, gone))
            self.plan = without(before, gone | _plain_followers(before, gone, trace))
        for name in before.get("activities", {}).keys() - self.plan.get("activities", {}).keys():
            self.left[name] = now
        self.editions.append((now, self.plan))
        bounds = dict.fromkeys(self._bounds(), now)
        self._ended += [Term(bound, since, now) for bound, since in self._standing.items() if bound not in bounds]
        self._standing = {bound: self._standing.get(bound, now) for bound in bounds}

    def _given_up(self, trace):
        """A whole plan that was written before these went does not bring them back."""
        begun = {name_of(each.event): each.t_ns for each in reversed(trace) if isinstance(each, records.Dispatched)}
        skipped = {name for *_, gone in self.skips for name in gone}
        return {name for name, t_ns in self.left.items() if name in skipped or begun.get(name, INFINITY) <= t_ns}

    def _bounds(self):
        for name, keys in self.plan.get("activities", {}).items():
            start, end = self.event(name, "start"), self.event(name, "end")
            if "lasts" in keys:
                yield Bound(start, end, *span_ns(keys["lasts"]))
            for other, gap in keys.get("after", {}).items():
                yield Bound(self.event(other, "end"), start, *span_ns(gap))
            for other in keys.get("during", ()):
                yield Bound(self.event(other, "start"), start, 0, INFINITY)
                yield Bound(end, self.event(other, "end"), 0, INFINITY)
            if "start_after" in keys:
                yield Bound("origin", start, ns(keys["start_after"]), INFINITY)
            if "end_by" in keys:
                yield Bound("origin", end, -INFINITY, ns(keys["end_by"]))
        for each in self.plan.get("constraints", ()):
            start, end = (self.event(*e.split(".")) if "." in e else e for e in (each["from"], each["to"]))
            yield Bound(start, end, ns(each["min"]) if "min" in each else -INFINITY, ns(each.get("max", "inf")))


def changed(plan, change, now_ns):
    if "activities" in change:  # a whole plan
        return change
    steps = plan.get("activities", {}) | change.get("add", {}).get("activities", {})
    steps |= {name: steps[name] | keys for name, keys in change.get("set", {}).items() if name in steps}
    for name, keys in steps.items():
        if isinstance(keys.get("end_by"), str):
            steps[name] = keys | {"end_by": now_ns / SECOND + float(keys["end_by"].removeprefix("now + "))}
    plan = plan | {"activities": steps, "holds": [*plan.get("holds", ()), *change.get("add", {}).get("holds", ())]}
    for name in change.get("drop", ()):
        if name in plan["activities"]:  # one that was over may be named again
            plan = dropping(plan, name)
    return plan


def dropping(plan, dropped):
    """What followed the dropped step still follows what that followed."""
    steps = plan["activities"]
    inherited = dict.fromkeys(steps[dropped].get("after", ()), (0, "inf"))
    bridged = {
        name: keys | {"after": inherited | keys["after"]} if dropped in keys.get("after", ()) else keys
        for name, keys in steps.items()
    }
    return without(plan | {"activities": bridged}, {dropped})


def without(plan, names):
    """The rest of the plan, with no mention of these activities and events."""

    def stays(each):
        return names.isdisjoint(name_of(event) or event for event in (each["from"], each["to"]))

    steps = {
        name: keys
        | {"after": {other: gap for other, gap in keys.get("after", {}).items() if other not in names}}
        | {"during": [other for other in keys.get("during", ()) if other not in names]}
        for name, keys in plan.get("activities", {}).items()
        if name not in names
    }
    parts = {part: [*filter(stays, plan.get(part, ()))] for part in ("constraints", "contingent", "holds")}
    return plan | parts | {"activities": steps, "events": [e for e in plan.get("events", ()) if e not in names]}


def tied_to(plan, names):
    """The activities and events that any constraint, link or resource joins to these, however far round."""
    steps = plan.get("activities", {})
    joins = [
        {name, *keys.get("after", ()), *keys.get("during", ()), *keys.get("uses", ())} for name, keys in steps.items()
    ]
    joins += [{each["resource"], each["from"], each["to"]} for each in plan.get("holds", ())]
    for each in (*plan.get("constraints", ()), *plan.get("contingent", ())):
        joins.append({name_of(event) or event for event in (each["from"], each["to"])} - {"origin"})
    found = {*names}
    for _ in joins:
        found.update(*(join for join in joins if join & found))
    return found


def _plain_followers(plan, gone, trace):
    """No record names the plain events that a skip takes. They are those of its own that never go."""
    went = {each.event for each in trace if isinstance(each, records.Dispatched)}
    found = {*plan.get("events", ())} & tied_to(plan, gone) - went
    for each in plan.get("contingent", ()):
        if each["from"] in found | gone:
            found.add(each["to"])
    return found
