"""What each event is, read from the plan's own keys. It keeps the steps that have left the plan."""

from typing import NamedTuple

from dispatcher import INFINITY
from tests.campaign.story import POOL
from tests.campaign.timeline import ns


class Link(NamedTuple):
    start: str
    end: str
    least: int
    most: int
    least_delay: int
    most_delay: int
    timestamped: bool
    clock_error: int
    confirmed: bool
    lossy: bool
    timeout: int
    stated_delay: int  # the longest, of a report that is not lost

    @property
    def is_awaited(self):
        """What follows it waits for the real report. A link that takes no time may have to go with its followers."""
        return self.confirmed or self.most_delay == 0 < self.most

    @property
    def may_be_silent(self):
        return self.most_delay >= INFINITY


def name_of(event):
    """Of its activity, whichever attempt it is. A plain event has none."""
    return event.rpartition(".")[0].partition("@")[0]


def start_of(event):
    return f"{event.rpartition('.')[0]}.start"


def end_of(event):
    return f"{event.rpartition('.')[0]}.end"


def span_ns(times):
    least, most = times if isinstance(times, tuple | list) else (times, times)
    return ns(least), ns(most)


class Catalog:
    def __init__(self, story):
        plan = story.plan
        self._acknowledges = story.acknowledges
        self._jitter = plan.get("jitter", 0)
        self._agents = plan.get("agents", {})
        self._links = {
            each["to"]: _link(each["from"], each["to"], (each["min"], each["max"]), each)
            for each in plan.get("contingent", ())
        }
        self._link_policies = {each["to"]: each.get("on_fault") for each in plan.get("contingent", ())}
        self._on_fault = story.on_fault
        self._stated, self._steps, self._members = {}, {}, {}
        whens = (keys.get("when", {}).items() for keys in plan.get("activities", {}).values())
        self.may_fail = {name for when in whens for name, outcomes in when if "failed" in outcomes}
        self.learn(plan.get("activities", {}))

    def learn(self, steps):
        for name, keys in steps.items():
            self._stated[name] = self._stated.get(name, {}) | keys
            self._settle(name)

    def see(self, command):
        """Only its command says who does a pooled step."""
        if self._stated.get(command.activity, {}).get("agent") == POOL:
            self._members[command.activity] = command.agent
            self._settle(command.activity)

    def _settle(self, name):
        keys = self._stated[name]
        if keys.get("agent") == POOL:
            member = self._members.get(name) or next(iter(self._agents))
            keys = keys | {"agent": member}
            keys |= {"takes": keys["takes"][member]} if isinstance(keys.get("takes"), dict) else {}
        self._steps[name] = self._agents.get(keys.get("agent"), {}) | keys

    def keys(self, event):
        """Those of its activity, over those of the agent."""
        return self._steps.get(name_of(event), {})

    def agent(self, event):
        return self.keys(event).get("agent")

    def policy(self, end):
        return self.keys(end).get("on_fault") or self._link_policies.get(end) or self._on_fault

    def is_failure_planned(self, end, may_be_done):
        """The proof covers whatever the run then does: the next attempt, or the steps that name the failure."""
        keys, attempt = self.keys(end), int(end.removesuffix(".end").partition("@")[2] or 1)
        if "lasts" in keys and keys["lasts"][0] < 2:  # its end may have been sent by then, and then it counts as done
            return False
        retry = keys.get("retry", 0)
        retry = retry if isinstance(retry, dict) else {"max": retry}
        if attempt <= retry["max"] and (keys.get("repeatable") or not may_be_done):
            return retry.get("proved", False)
        races_its_silence = keys.get("lossy") and not keys.get("delay")  # its news takes a hop, and none is allowed
        return name_of(end) in self.may_fail and not races_its_silence

    def is_manual(self, event):
        return "manual" in self.keys(event)

    def is_timed(self, event):
        return "lasts" in self.keys(event)

    def is_stop(self, event):
        return event.endswith(".end") and self.is_timed(event)

    def only_marks_a_time(self, event):
        return not name_of(event) and not self.links_from(event)

    def has_acks(self, event):
        agent = self.agent(event)
        return agent is not None and (self._acknowledges or self._agents[agent].get("acks", False))

    def ack_delays(self, event):
        return span_ns(self._agents.get(self.agent(event), {}).get("delay", 0))

    def jitter(self, event):
        return ns(self.keys(event).get("jitter", self._jitter))

    def stops_in(self, end):
        keys = self.keys(end)
        return ns(keys["stops_in"]) if "stops_in" in keys else self.jitter(end)

    def lag(self, event):
        """The longest time from its command to its effect."""
        return self.stops_in(event) if self.is_stop(event) else self.jitter(event)

    def link_to(self, end):
        keys = self.keys(end)
        if "takes" in keys and end.endswith(".end"):
            return _link(start_of(end), end, keys["takes"], keys)
        return self._links.get(end)

    def links_from(self, event):
        if event.endswith(".start"):
            return [link] if (link := self.link_to(end_of(event))) else []
        return [link for link in self._links.values() if link.start == event]

    def ends_from(self, command):
        """Of what this command begins."""
        return [end_of(command)] if command.endswith(".start") else [link.end for link in self.links_from(command)]

    def root(self, event):
        """The command that this event is, or comes of."""
        while link := self.link_to(event):
            event = link.start
        return event


def _link(start, end, bounds, keys):
    reports = keys.get("timestamped", False), ns(keys.get("clock_error", 0)), keys.get("confirmed", "manual" in keys)
    (soonest, latest), lossy = span_ns(keys.get("delay", 0)), keys.get("lossy", False)
    trouble = lossy, ns(keys.get("timeout", "inf")), latest
    return Link(start, end, *span_ns(bounds), soonest, INFINITY if lossy else latest, *reports, *trouble)
