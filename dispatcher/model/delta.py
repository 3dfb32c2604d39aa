"""The difference between two plans. A trace keeps each change of a run in this form."""

from msgspec import Struct

from dispatcher.model.parts import Activity, Agent, Constraint, Link, Recipe, Use


class Delta(Struct, frozen=True, omit_defaults=True):
    events: tuple[str, ...] = ()  # new ones, in order
    links: tuple[Link, ...] = ()  # each is new, or replaces the one with its end
    activities: tuple[Activity, ...] = ()  # each is new, or replaces the one with its name
    agents: tuple[Agent, ...] = ()  # likewise
    constraints: tuple[Constraint, ...] = ()  # new ones, which follow those that stay
    removed: tuple[int, ...] = ()  # constraints by their places, with all those on a dropped event
    unlinked: tuple[str, ...] = ()  # events that stay, but no longer end a link
    dropped: tuple[str, ...] = ()  # events that go, with the links and activities that they are part of
    jitter_ns: int | None = None
    resources: tuple[tuple[str, int], ...] = ()  # each capacity is new, or replaces one
    holds: tuple[Use, ...] | None = None  # all of them, if any differs
    not_taken: tuple[tuple[str, str], ...] = ()  # the dropped activities that the plan itself leaves out, and why
    pools: tuple[tuple[str, tuple[str, ...]], ...] = ()  # each is new, or replaces one
    recipes: tuple[tuple[str, Recipe], ...] = ()  # likewise
    withdrawn: tuple[str, ...] | None = None  # all the members that are out of service, if that changes

    def named_events(self) -> list[str]:
        """Those that it adds or refers to."""
        spans: list[Activity | Link | Constraint] = [*self.activities, *self.links, *self.constraints]
        ends = [event for each in spans for event in (each.start, each.end)]
        return [*self.events, *ends, *(f"{source}.end" for each in self.activities for _, source in each.inputs)]
