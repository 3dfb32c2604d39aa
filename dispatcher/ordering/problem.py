"""A task as the placer and the solver see it: no branches, no endless steps, and times that depend on members."""

from collections.abc import Container
from dataclasses import replace
from functools import cached_property
from itertools import groupby

from msgspec import structs

from dispatcher.model.parts import Link, Use
from dispatcher.model.plan import Plan
from dispatcher.model.pools import links_by_member
from dispatcher.model.times import INFINITY
from dispatcher.model.unfolding import unfold
from dispatcher.ordering.gaps import Timetable, WorstCase
from dispatcher.ordering.task import Task


class Problem:
    def __init__(self, task: Task, settled: Container[Use] = ()) -> None:
        """The `settled` uses keep the members that they have."""
        self.task = task
        self._settled = settled
        self._unfolded = unfold(task.plan)
        self.plan = with_prompt_people(self._unfolded.plan)

    @cached_property
    def _links(self) -> list[tuple[Use, str, dict[str, Link]]]:
        plan, found = self.task.plan, []
        for use in (each for each in self.task.uses if len(each.members) > 1 and each not in self._settled):
            for name in (each for each in use.members_steps if each in plan.activities):
                for end in self.copies_of(f"{name}.end"):
                    link = self._unfolded.plan.link_to.get(end)
                    if link and (links := links_by_member(plan, use, plan.activities[name], link)):
                        found.append((use, end, {member: _prompt(each) for member, each in links.items()}))
        return found

    @cached_property
    def decided_by(self) -> dict[Use, list[str]]:
        """For each use, the ends whose links depend on its member."""
        return {use: [end for _, end, _ in own] for use, own in groupby(self._links, lambda each: each[0])}

    def copies_of(self, event: str) -> list[str]:
        """One for each set of outcomes, and each attempt."""
        if not self._unfolded.originals and event in self.plan.index:
            return [event]
        return [each for each in self._unfolded.with_copies([event]) if each in self.plan.index]

    @cached_property
    def timetable(self) -> Timetable:
        return Timetable(self.plan, {end: links for _, end, links in self._links})

    @cached_property
    def worst_case(self) -> WorstCase:
        return WorstCase(self.plan, {end: links for _, end, links in self._links})


def with_prompt_people(plan: Plan) -> Plan:
    """Behind an endless step every order may take for ever, so they are compared as if people were prompt."""
    return replace(plan, links=tuple(map(_prompt, plan.links)), is_derived=True) if plan.endless_links else plan


def _prompt(link: Link) -> Link:
    return structs.replace(link, max_ns=link.min_ns) if link.longest_ns >= INFINITY else link
