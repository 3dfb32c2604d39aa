"""Event names that look like typos. Each would make a new event, and leave the one that was meant unbound."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from itertools import islice

from dispatcher.formats.strictness import check_new_event
from dispatcher.model.errors import Lookalikes, Problem, quote
from dispatcher.model.parts import ORIGIN, Activity
from dispatcher.model.plan import Plan

_MOST_STEMS = 2000  # that are compared by their letters. A plan with more was not typed.
_MOST_LOOSE_MATCHES = 200  # likewise, and each costs far more
_SHORTEST_STEM = 5  # shorter words are one letter apart by chance
# Names that differ only in a number or a lone letter, such as step1 and step2, or arm_a and arm_b, are a series.
_COUNTER = re.compile(
    r"(?<![^\W_])(?=[a-fA-F]*\d)[0-9a-fA-F]{4,}(?![^\W_])"  # a hash, or a part of a UUID
    r"|\d+|(?<![^\W\d_])[^\W\d_](?![^\W\d_])|(?<=[a-z])[A-Z](?![a-z])"
)
_SEPARATORS = re.compile(r"[\s._:-]+")


def misspelt_events(plan: Plan, listed: Collection[str]) -> Iterator[Problem]:
    """An event that is `listed` is meant, however it looks."""
    stated = {ORIGIN, *listed, *plan.activity_at}
    if unstated := [event for event in plan.events if event not in stated]:
        search = _Search(plan, stated)
        for event in unstated:
            try:
                check_new_event(event)
                if doubt := search.doubt_about(event):
                    raise ValueError(f"{doubt} If it is meant as an event of its own, list it in events")
            except ValueError as error:
                yield Problem(plan.source.file, _line_of(event, plan), str(error))


def misspelt_resources(activities: Iterable[Activity], file: str, known: Collection[str]) -> Iterator[Problem]:
    """A name that only `uses` gives makes a new resource, so a slip in one would let two steps share a unit."""
    users = {name: each.name for each in activities for name in each.uses if name not in known}
    names = _Events([*users, *known])  # of two with one spelling, the later is found
    for name, user in islice(users.items(), _MOST_STEMS):
        alike = (
            names.by_spelling[_spelling(name)],
            *(names.by_stem[each][0] for each in names.one_typo_from(_stem(name))),
        )
        if other := next((each for each in alike if each != name), None):
            cause = f"{quote(user)} uses {quote(name)}; did you mean {quote(other)}?"
            yield Problem(file, None, f"{cause} If they are two resources, list both in resources")


def _line_of(event: str, plan: Plan) -> int | None:
    for index, link in enumerate(plan.links):
        if event in (link.start, link.end):
            return plan.source.line_of("contingent", index)
    index = next(index for index, each in enumerate(plan.constraints) if event in (each.start, each.end))
    return plan.source.line_of("constraints", index)


class _Search:
    def __init__(self, plan: Plan, stated: set[str]) -> None:
        self._plan = plan
        self._linked = {*plan.link_to, *plan.links_from}
        # A link's ends are often named alike, as are charge and charged, so they are compared with fewer.
        self._built_in = _Events([ORIGIN, *plan.activity_at])
        self._anchored = _Events([event for event in plan.events if event in stated or event in self._linked])
        self._all = _Events(plan.events)
        self._compared: set[str] = set()

    @cached_property
    def _partners(self) -> dict[str, list[str]]:
        """For each event, the other end of each constraint on it."""
        partners: dict[str, list[str]] = {}
        for each in self._plan.constraints:
            partners.setdefault(each.start, []).append(each.end)
            partners.setdefault(each.end, []).append(each.start)
        return partners

    def doubt_about(self, event: str) -> str | None:
        plan = self._plan
        if activity := plan.activities.get(event):
            return f"{quote(event)} is an activity; did you mean {quote(activity.end)} or {quote(activity.start)}?"
        if meant := self._look_alike(event):
            return f"{quote(event)} would be a new event; did you mean {quote(meant)}?"
        owner, _, side = event.rpartition(".")
        if owner in plan.activities and not self._is_tied_to(event, owner):
            return f"{quote(event)} is not an event of {quote(owner)}, which has only .start and .end."
        if owner and side in ("start", "end") and plan.activities and f"{owner}.end" not in plan.link_to:
            return f"{quote(event)} would be a new event, as there is no activity {quote(owner)}."
        return None

    def _is_tied_to(self, event: str, activity: str) -> bool:
        """As drive.halfway may be."""
        others = [*self._partners.get(event, ()), self._plan.root_of(event)]
        return f"{activity}.start" in others or f"{activity}.end" in others

    def _look_alike(self, event: str) -> str | None:
        if event in self._linked and not self._plan.activities and abs(len(event) - len(ORIGIN)) > 2:
            return None  # only the origin is left to resemble. This spares a large plan in core form the rest.
        known = self._built_in if event in self._linked else self._anchored
        if len(event) > 2 and (meant := known.by_spelling.get(_spelling(event))):
            return meant
        stem = _stem(event)
        if stem in known.by_stem or (len(self._compared) >= _MOST_STEMS and stem not in self._compared):
            return None
        self._compared.add(stem)
        partners = [] if event in self._linked else self._partners[event]
        stems = known.one_typo_from(stem)
        if len(partners) == 1:  # a name that is used once gets less credit
            stems = stems or known.close_to(stem)
            if not stems and len(self._all.by_stem[stem]) == 1:
                known, stems = self._all, self._all.one_typo_from(stem)
        # Nobody means a constraint from an event to itself.
        if not stems or any(_stem(other) == stems[0] and other != ORIGIN for other in partners):
            return None
        series = known.by_stem[stems[0]]
        return Lookalikes(series).closest(event, 0) or series[0]


class _Events:
    """Finds those that a name resembles. Each index is built when it is first needed."""

    def __init__(self, events: Iterable[str]) -> None:
        self._events = events
        self._slips: dict[str, list[str]] = {}
        self._close: dict[str, list[str]] = {}

    @cached_property
    def by_spelling(self) -> dict[str, str]:
        return {_spelling(event): event for event in self._events}

    @cached_property
    def by_stem(self) -> dict[str, list[str]]:
        series: dict[str, list[str]] = {}
        for event in self._events:
            series.setdefault(_stem(event), []).append(event)
        return series

    @cached_property
    def _stems(self) -> Lookalikes:
        return Lookalikes(self.by_stem)

    def one_typo_from(self, stem: str) -> list[str]:
        if stem not in self._slips:
            self._slips[stem] = [other for other in self._stems.near(stem) if _are_one_typo_apart(stem, other)]
        return self._slips[stem]

    def close_to(self, stem: str) -> list[str]:
        if stem not in self._close and len(self._close) < _MOST_LOOSE_MATCHES:
            found = sum(map(str.isalpha, stem)) >= 3 and self._stems.closest(stem, 0.8)
            # A prefix makes another word, as in unloaded and loaded.
            self._close[stem] = [found] if found and not (stem.endswith(found) or found.endswith(stem)) else []
        return self._close.get(stem, [])


def _spelling(event: str) -> str:
    return _SEPARATORS.sub(".", unicodedata.normalize("NFKC", event).casefold()).strip(".")


def _stem(event: str) -> str:
    """What the names of a series share."""
    return _COUNTER.sub("#", event).casefold()


def _are_one_typo_apart(one: str, other: str) -> bool:
    """A letter is missing, extra or wrong, or two are swapped."""
    if one == other or max(len(one), len(other)) < _SHORTEST_STEM:
        return False
    same = next((at for at, letter in enumerate(one) if letter != other[at : at + 1]), len(one))
    one, other = one[same:], other[same:]
    if "#" in one[:1] + other[:1]:  # as in load and load2
        return False
    return one[1:] in (other, other[1:]) or one == other[1:] or one == other[1::-1] + other[2:]
