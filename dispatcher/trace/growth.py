"""A run's plan with everything that changes have added to it."""

from collections.abc import Container
from dataclasses import replace

from dispatcher.model.delta import Delta
from dispatcher.model.parts import Activity, Use
from dispatcher.model.plan import Plan


class GrownPlan:
    """A constraint's index here is its number. What a change took out stays, and is marked."""

    def __init__(self, plan: Plan) -> None:
        self.link_to = plan.link_to
        self.withdrawn: set[int] = set()  # constraints that were removed before their last event
        self.dropped: set[str] = set()
        self.labels: list[Activity] = []  # each that a delta has brought with a `when`
        self._plan = plan
        self._deltas: list[Delta] = []  # that `_plan` lacks
        self._holds = plan.holds  # as last stated
        self._past_holds: list[Use] = []  # which were taken, and have left the plan

    def add(self, delta: Delta, commanded: Container[str]) -> None:
        if delta.holds is not None:
            restated = {hold.first for hold in delta.holds}
            self._past_holds += (e for e in self._holds if e.first not in restated and e.start in commanded)
            self._holds = delta.holds
        if self.link_to is self._plan.link_to:
            self.link_to = dict(self.link_to)
        for end in delta.unlinked:
            self.link_to.pop(end, None)
        for event in self.dropped.intersection(delta.events):  # its name is used anew
            self.link_to.pop(event, None)
        self.link_to.update((link.end, link) for link in delta.links)
        self.withdrawn.update(delta.removed)
        self.dropped.difference_update(delta.events)
        self.dropped.update(delta.dropped)
        self.labels += [each for each in delta.activities if each.when]
        self._deltas.append(delta)

    @property
    def plan(self) -> Plan:
        if deltas := self._deltas:
            plan = self._plan
            jitters = [delta.jitter_ns for delta in deltas if delta.jitter_ns is not None]
            self._plan = replace(
                plan,
                events=tuple(
                    dict.fromkeys((*plan.events, *(event for delta in deltas for event in delta.named_events())))
                ),
                links=tuple(self.link_to.values()),
                constraints=(*plan.constraints, *(each for delta in deltas for each in delta.constraints)),
                activities={**plan.activities, **{each.name: each for delta in deltas for each in delta.activities}},
                agents={**plan.agents, **{each.name: each for delta in deltas for each in delta.agents}},
                resources={**plan.resources, **dict(each for delta in deltas for each in delta.resources)},
                pools={**plan.pools, **dict(each for delta in deltas for each in delta.pools)},
                holds=(*self._past_holds, *self._holds),
                jitter_ns=max(plan.jitter_ns, *jitters) if jitters else plan.jitter_ns,
                is_derived=True,
            )
            self._deltas = []
        return self._plan
