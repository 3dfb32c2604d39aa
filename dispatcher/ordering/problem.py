"""A task as the placer and the solver see it: no branches, no endless steps, and times that depend on members."""

from dataclasses import replace
from functools import cached_property

from msgspec import structs

from dispatcher.model.parts import Link, Use
from dispatcher.model.plan import Plan
from dispatcher.model.pools import links_by_member
from dispatcher.model.times import INFINITY
from dispatcher.model.unfolding import unfold
from dispatcher.ordering.gaps import Timetable, WorstCase
from dispatcher.ordering.task import Task


class Problem:
    def __init__(self, task: Task) -> None:
        self.task = task
        self._unfolded = unfold(task.plan)
        self.plan = with_prompt_people(self._unfolded.plan)
        self.variants: dict[str, dict[str, Link]] = {}
        self.decided_by: dict[Use, list[str]] = {}  # the ends whose links depend on its member
        for use in (each for each in task.uses if len(each.members) > 1):
            for name in (each for each in use.members_steps if each in task.plan.activities):
                for end in self.copies_of(f"{name}.end"):
                    link = self._unfolded.plan.link_to.get(end)
                    if link and (links := links_by_member(task.plan, use, task.plan.activities[name], link)):
                        self.variants[end] = {member: _prompt(each) for member, each in links.items()}
                        self.decided_by.setdefault(use, []).append(end)

    def copies_of(self, event: str) -> list[str]:
        """One for each set of outcomes, and each attempt."""
        return [each for each in self._unfolded.with_copies([event]) if each in self.plan.index]

    @cached_property
    def timetable(self) -> Timetable:
        return Timetable(self.plan, self.variants)

    @cached_property
    def worst_case(self) -> WorstCase:
        return WorstCase(self.plan, self.variants)


def with_prompt_people(plan: Plan) -> Plan:
    """Behind an endless step every order may take for ever, so they are compared as if people were prompt."""
    return replace(plan, links=tuple(map(_prompt, plan.links)), is_derived=True) if plan.endless_links else plan


def _prompt(link: Link) -> Link:
    return structs.replace(link, max_ns=link.min_ns) if link.longest_ns >= INFINITY else link
