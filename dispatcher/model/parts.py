"""What a plan is made of: links, constraints, agents, activities, and uses of resources."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, Literal

from msgspec import Struct, structs

from dispatcher.model.digest import digest_of
from dispatcher.model.times import INFINITY

ORIGIN = "origin"
DONE, FAILED = "done", "failed"  # outcomes that every step has
Response = Literal["abort", "continue", "skip", "hold"]
OnStale = Literal["send", "fail"]


class Delay(Struct, frozen=True, gc=False):
    """The time from an event to the arrival of its report."""

    least_ns: int = 0
    most_ns: int = 0


INSTANT = Delay()
NEVER = Delay(INFINITY, INFINITY)


class Link(Struct, frozen=True, gc=False, omit_defaults=True):
    """A step whose duration the world picks."""

    start: str
    end: str
    min_ns: int
    max_ns: int
    stated_delay: Delay | None = None
    timestamped: bool = False
    confirmed: bool = False
    on_fault: Response | None = None
    patience_ns: int | None = None
    notes: Any = None
    clock_error_ns: int = 0  # how wrong its timestamp can be, either way
    lossy: bool = False  # its report comes within the stated delay, or never
    timeout_ns: int | None = None  # this long after its command, and the longest delay, it has failed

    @property
    def delay(self) -> Delay:
        """As far as can be counted on."""
        return Delay(self.delay_if_heard.least_ns, INFINITY) if self.lossy else self.stated_delay or INSTANT

    @property
    def delay_if_heard(self) -> Delay:
        return self.stated_delay or INSTANT

    @property
    def cutoff_ns(self) -> int:
        """With no report this long after its command, it has timed out."""
        return INFINITY if self.timeout_ns is None else self.timeout_ns + self.delay.most_ns

    @property
    def is_awaited(self) -> bool:
        """Whether all that follows it waits for its report."""
        return self.confirmed or self.delay.most_ns == 0

    @property
    def longest_ns(self) -> int:
        """That it can take, and not fail."""
        if self.timeout_ns is None:
            return self.max_ns
        return max(self.min_ns, min(self.max_ns, self.cutoff_ns - self.delay.least_ns))

    @property
    def silence_ns(self) -> int:
        """If no report has come this long after its start, none will."""
        return self.max_ns + self.delay_if_heard.most_ns


class Constraint(Struct, frozen=True, gc=False, omit_defaults=True):
    """min_ns <= time(end) - time(start) <= max_ns."""

    start: str
    end: str
    min_ns: int = -INFINITY
    max_ns: int = INFINITY
    cost: float = 1.0  # of relaxing it by one second
    fixed: bool = False  # never relaxed by a repair
    notes: Any = None
    resource: str | None = None  # it exists only to hand over a unit of this, and waits for the report of `start`
    on_report: bool = False  # its min counts from the report of `start`. Only `unfolding` makes these.
    job: str | None = None  # it stands for a key of this job as a whole, and not for one of its recipe
    elastic: bool = False  # it stands for a single `lasts`, so its bounds move with the jitter and the stop time

    def stated_order(self) -> Iterator[tuple[str, str]]:
        """The first of its `orders`. A step that is to start just as another ends follows that, and not the reverse."""
        return islice(self.orders(), 1)

    def orders(self) -> Iterator[tuple[str, str]]:
        """Each (earlier, later) that it demands."""
        if self.min_ns >= 0:
            yield self.start, self.end
        if self.max_ns <= 0:
            yield self.end, self.start


class Vehicle(Struct, frozen=True):
    """What an agent is known by in VDA 5050."""

    manufacturer: str
    serial: str
    version: str = "2.0.0"
    quirks: tuple[str, ...] = ()  # where it departs from the specification, and that cannot be seen


class Agent(Struct, frozen=True, omit_defaults=True):
    """A robot or person. Its links already carry what they inherit; events look up their jitter and stop time."""

    name: str
    delay: Delay | None = None
    timestamped: bool = False
    confirmed: bool = False
    jitter_ns: int | None = None
    notes: Any = None
    acks: bool = False  # it answers each command
    clock_error_ns: int = 0
    vda5050: Vehicle | None = None  # it then does one step at a time, as any member of a pool
    stops_in_ns: int | None = None
    lossy: bool = False


class Retry(Struct, frozen=True, omit_defaults=True):
    most: int  # how many attempts may follow the first
    wait_ns: int = 0
    is_proved: bool = False  # the verdict covers every attempt


class Always(Struct, frozen=True):
    """A clean-up step, which runs whatever becomes of those before it."""

    once: str | None = None  # it is required once this step has started, or else from the origin


class Pooling(Struct, frozen=True, omit_defaults=True):
    """Who can do a step. Its `agent` is the member that has it for now, and its link is that member's."""

    pool: str | None  # None if only its `takes` names the members
    members: tuple[str, ...]
    takes: tuple[tuple[int, int], ...] = ()  # for each member, if the step gives each its own
    stated: tuple[str, ...] = ()  # the keys of its report that it does not inherit from a member
    is_held: bool = False  # it gets the member of a hold, and so takes none itself


class Recipe(Struct, frozen=True):
    """The activities, constraints and holds of a job, as they were written, with their blanks."""

    data: dict[str, Any]
    unit_ns: int


class Activity(Struct, frozen=True, omit_defaults=True):
    """What the events `name.start` and `name.end` mean to the world."""

    name: str
    agent: str | None = None
    action: Any = None
    uses: tuple[str, ...] = ()
    jitter_ns: int | None = None
    external_report: bool = False  # the return of a bound Python function is not the report
    on_fault: Response | None = None
    patience_ns: int | None = None
    notes: Any = None
    on_stale: OnStale = "send"  # what becomes of a start that is past its latest
    retry: Retry | None = None
    attempt: int = 1  # a later attempt at `pick` is an activity of its own, named `pick@2`
    inputs: tuple[tuple[str, str], ...] = ()  # each name, with the activity whose result it stands for
    manual: str | None = None  # what a person is asked
    units: tuple[tuple[str, int], ...] = ()  # each that it gets, of the resources that it uses
    repeatable: bool = False  # doing it twice is harmless
    stops_in_ns: int | None = None  # the longest time from an end or a cancel until it has stopped
    outcomes: tuple[str, ...] = ()
    if_silent: str | None = None  # the outcome that a lost report stands for
    when: tuple[tuple[str, tuple[str, ...]], ...] = ()  # each step, with the outcomes of it that take this one
    optional: bool = False
    always: Always | None = None
    # If a run has left out a step that named this one's failure: the commands that followed that step, and still go on.
    handed_to: tuple[str, ...] | None = None
    amounts: tuple[tuple[str, int], ...] = ()  # of the resources of which it uses more than one unit
    pooling: Pooling | None = None
    job: str | None = None
    batch: str | None = None  # the name of all the jobs that one `count` has made
    optional_with: str | None = None  # the first step of its optional job

    @property
    def has_branches(self) -> bool:
        return bool(self.when or self.optional or self.handed_to is not None or self.has_proved_retry)

    @property
    def possible_agents(self) -> tuple[str | None, ...]:
        return self.pooling.members if self.pooling else (self.agent,)

    @property
    def has_proved_retry(self) -> bool:
        return self.retry is not None and self.retry.is_proved

    def without_branches(self) -> "Activity":
        return structs.replace(self, when=(), optional=False, handed_to=None, retry=None)

    def renaming(self, names: Mapping[str, str]) -> "Activity":
        """With these names for the steps that it needs."""
        inputs = tuple((key, names.get(name, name)) for key, name in self.inputs)
        return structs.replace(
            self, inputs=inputs, when=tuple((names.get(name, name), each) for name, each in self.when)
        )

    @property
    def needs(self) -> list[str]:
        """The steps whose outcomes or results it waits for."""
        return [*(name for name, _ in self.when), *(name for _, name in self.inputs)]

    @property
    def prerequisites(self) -> list[str]:
        """The steps without which it is not taken. An `always` step runs without a result that is missing."""
        return [name for name, _ in self.when] if self.always else self.needs

    def outcomes_meant_by(self, outcome: str) -> tuple[str, ...]:
        return (self.outcomes or (DONE,)) if outcome == DONE else (outcome,)

    def outcome_in(self, result: Any) -> str | None:
        """None if this result is none of its outcomes."""
        said = result.get("outcome") if isinstance(result, dict) else result
        word = str(said).lower() if isinstance(said, bool) else str(said) if isinstance(said, str | int) else None
        return DONE if not self.outcomes else word if word in self.outcomes else None

    @property
    def first_name(self) -> str:
        """The name that all of its attempts share."""
        return self.name if self.attempt == 1 else self.name.rpartition("@")[0]

    @property
    def work(self) -> str:
        """A digest of what it asks of the world, which is the same for all of its attempts."""
        inputs = {key: re.sub(r"@\d+$", "", source) for key, source in self.inputs}
        return digest_of(
            [
                (self.pooling.pool or self.pooling.members) if self.pooling else self.agent,
                self.action,
                inputs,
                self.manual,
            ]
        )

    def start_jitter(self, agents: Mapping[str, Agent], plan_jitter_ns: int) -> int:
        """Its own jitter, or else its agent's, or else the plan's."""
        if self.jitter_ns is not None:
            return self.jitter_ns
        agent = agents.get(self.agent or "")
        return agent.jitter_ns if agent and agent.jitter_ns is not None else plan_jitter_ns

    def stop_time(self, agents: Mapping[str, Agent], plan_jitter_ns: int) -> int:
        stated_ns = self.stated_stop_time(agents)
        return self.start_jitter(agents, plan_jitter_ns) if stated_ns is None else stated_ns

    def stated_stop_time(self, agents: Mapping[str, Agent]) -> int | None:
        """Its own `stops_in`, or else its agent's."""
        if self.stops_in_ns is not None:
            return self.stops_in_ns
        agent = agents.get(self.agent or "")
        return agent.stops_in_ns if agent else None

    def at_attempt(self, attempt: int) -> "Activity":
        return structs.replace(self, name=f"{self.first_name}@{attempt}", attempt=attempt)

    @property
    def start(self) -> str:
        return f"{self.name}.start"

    @property
    def end(self) -> str:
        return f"{self.name}.end"


class Use(Struct, frozen=True, omit_defaults=True):
    """One unit of a resource, kept from the start of one activity to the end of another, or of the same."""

    resource: str
    first: str
    last: str
    unit: int | None = None
    part: int = 0  # an amount of several units is one use for each
    pool: str | None = None  # of a hold
    members: tuple[str, ...] = ()  # if any of these agents will do. `resource` is the one that it has for now.
    steps: tuple[str, ...] = ()  # in a hold of a member: those that the member does, in order

    @property
    def resources(self) -> tuple[str, ...]:
        """Those of which it can take a unit."""
        return self.members or (self.resource,)

    @property
    def stay(self) -> tuple[tuple[str, ...], str, str]:
        """What all the parts of one amount share."""
        return self.resources, self.first, self.last

    @property
    def need(self) -> tuple[tuple[str, ...], str, str, int]:
        """What it is known by, whichever unit it gets."""
        return self.resources, self.first, self.last, self.part

    @property
    def members_steps(self) -> tuple[str, ...]:
        return self.steps if self.pool or not self.members else (self.first,)

    def renaming(self, names: Mapping[str, str]) -> "Use":
        first, last, *steps = (names.get(name, name) for name in (self.first, self.last, *self.steps))
        return structs.replace(self, first=first, last=last, steps=tuple(steps))

    @property
    def start(self) -> str:
        return f"{self.first}.start"

    @property
    def end(self) -> str:
        return f"{self.last}.end"
