"""The campaign's own account of a changing plan: which constraints stood when.

The run's records say only when each change, retry and skip took effect, and which steps a skip took.
So it is with the steps that a branch, an option or an abort left out: `branches` judges whether that was right.
"""

from functools import reduce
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
        self.left_out = []  # when, the cause, the plan until then, and the steps that went
        self.dropped = set()  # by changes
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
            self.dropped |= before.get("activities", {}).keys() - self.plan["activities"].keys()
            self.left = {name: t_ns for name, t_ns in self.left.items() if name not in self.plan["activities"]}
        elif record.cause == "retry":
            name = name_of(record.event)
            self._attempts[name] = self._attempts.get(name, 1) + 1
        elif record.cause == "skip":
            skipped = (e.event for e in trace if isinstance(e, records.Skipped) and e.event in record.delta.dropped)
            ends = {record.event, *skipped}
            gone = {name_of(end) or end for end in ends}
            self.skips.append((now, name_of(record.event) or record.event, before, gone))
            gone |= {name_of(f"{name}.end") for name, _ in record.delta.not_taken}
            owed = {name: keys for name, keys in before.get("activities", {}).items() if keys.get("always")}
            bridged = reduce(dropping, gone & {*before["activities"]}, before)["activities"] if owed else {}
            kept = {"activities": before["activities"] | {n: bridged[n] for n in owed if n in bridged}} if owed else {}
            self.plan = without(before | kept, gone | _plain_followers(before, gone, trace))
        elif record.cause != "reorder":
            gone = {name_of(event) or event for event in record.delta.dropped}
            self.left_out.append((now, record.cause, before, gone))
            self.plan = without(reduce(dropping, gone & {*before.get("activities", ())}, before), gone)
        if record.cause == "option" and not record.delta.dropped:
            steps, name = self.plan["activities"], name_of(record.event)
            taken = {each: steps[each] | {"optional": False} for each in (name, *optional_with(name, steps))}
            self.plan = self.plan | {"activities": steps | taken}
        for name in before.get("activities", {}).keys() - self.plan.get("activities", {}).keys():
            self.left[name] = now
        self.editions.append((now, self.plan))
        bounds = dict.fromkeys(self._bounds(), now)
        void = _never_due(record, before)
        ended = (Term(bound, since, now) for bound, since in self._standing.items() if bound not in bounds)
        self._ended = [term for term in (*self._ended, *ended) if void.isdisjoint(term.bound[:2])]
        self._standing = {bound: self._standing.get(bound, now) for bound in bounds}

    def _given_up(self, trace):
        """A whole plan that was written before these went does not bring them back."""
        begun = {name_of(each.event): each.t_ns for each in reversed(trace) if isinstance(each, records.Dispatched)}
        for each in trace:  # or it may have, before a power cut
            begun |= {name_of(event): 0 for event in each.unrecorded} if isinstance(each, records.Recovered) else {}
        skipped = {name for *_, gone in (*self.skips, *self.left_out) for name in gone}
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


def _never_due(amended, plan):
    """The events on which no constraint applies: those that are not taken, and the ends of planned failures."""
    if amended.cause == "retry":
        return {amended.event} if is_proved(plan["activities"].get(name_of(amended.event), {})) else set()
    return {*amended.delta.dropped} if amended.cause in ("branch", "option") else set()


def is_proved(keys):
    return isinstance(keys.get("retry"), dict) and keys["retry"].get("proved", False)


def optional_with(name, steps):
    """The steps of its job, if that goes as a whole or not at all."""
    job = name.partition(".")[0]
    return [each for each in steps if each.partition(".")[0] == job and steps[each].get("optional") == "with its job"]


def may_be_left_out(plan, name):
    steps = plan.get("activities", {})
    keys = steps.get(name, {})
    may_fail = any("failed" in each for other in steps.values() for each in other.get("when", {}).values())
    return bool(keys.get("when") or keys.get("optional") or (may_fail and name))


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
    inherited = dict.fromkeys((*steps[dropped].get("after", ()), *steps[dropped].get("when", ())), (0, "inf"))
    bridged = {
        name: keys | {"after": inherited | keys["after"]} if dropped in keys.get("after", ()) else keys
        for name, keys in steps.items()
    }
    return without(plan | {"activities": bridged}, {dropped})


def without(plan, names):
    """The rest of the plan, with no mention of these activities and events."""

    def stays(each):
        return names.isdisjoint(name for event in (each["from"], each["to"]) for name in (name_of(event), event))

    steps = {
        name: keys
        | {"after": {other: gap for other, gap in keys.get("after", {}).items() if other not in names}}
        | {"during": [other for other in keys.get("during", ()) if other not in names]}
        | (
            {"when": {other: each for other, each in keys["when"].items() if other not in names}}
            if "when" in keys
            else {}
        )
        for name, keys in plan.get("activities", {}).items()
        if name not in names
    }
    parts = {part: [*filter(stays, plan.get(part, ()))] for part in ("constraints", "contingent", "holds")}
    return plan | parts | {"activities": steps, "events": [e for e in plan.get("events", ()) if e not in names]}


def named_by(keys):
    """The steps whose outcomes or results it waits for, and the one that makes it owed."""
    once = keys["always"].values() if isinstance(keys.get("always"), dict) else ()
    return [*keys.get("when", ()), *keys.get("inputs", {}).values(), *once]


def tied_to(plan, names):
    """The activities and events that any constraint, link or resource joins to these, however far round."""
    steps = plan.get("activities", {})
    joins = [
        {name, *keys.get("after", ()), *keys.get("during", ()), *keys.get("uses", ()), *named_by(keys)}
        for name, keys in steps.items()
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
