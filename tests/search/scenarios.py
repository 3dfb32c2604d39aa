"""A plan, its settings, and the mishaps that may befall it. The model reads the plan's text, and not the product's."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

SECOND = 10**9

MISHAPS = {
    "loss": "a command or a piece of news is lost",
    "duplicate": "it comes twice",
    "delay": "it is held up, and so are the commands behind it",
    "failure": "work fails, surely undone or perhaps done; or a person says NO GO",
    "overrun": "work takes longer than its bounds",
    "reboot": "a robot drops its work and loses its memory",
    "absence": "a robot is off the broker, which says that nobody listens",
    "outage": "the dispatcher is off the broker",
    "pause": "an operator pauses the run, and resumes it",
    "abort": "an operator cancels the run",
    "skip": "an operator skips a step that is running or held",
    "retry": "an operator retries a step that is held",
    "crash": "the dispatcher dies after any record or message, and is resumed",
}


def ns(seconds: float) -> int:
    return round(seconds * SECOND)


class Activity(NamedTuple):
    robot: str | None  # None for a person
    is_timed: bool
    least_ns: int
    most_ns: int
    stops_in_ns: int
    delay_ns: int  # the longest, of its report
    after: dict[str, int]  # with the least gap
    during: str | None
    uses: str | None
    is_repeatable: bool


@dataclass(frozen=True, eq=False)
class Scenario:
    TOLERANCE: ClassVar[float] = 0.1

    name: str
    plan: dict[str, Any]
    acks: bool
    on_fault: str
    budgets: tuple[str, ...]  # a run has at most the mishaps of one of these, such as "loss crash", in any order
    has_broker: bool = True  # or else nothing gives receipts, and there is no outage or absence
    patience: float | None = 2
    spell: float = 1.5  # the longest that a delay, an overrun, an absence, an outage, a pause or a crash lasts

    def __str__(self) -> str:
        remarks = ", no broker" * (not self.has_broker) + ", no patience" * (self.patience is None)
        return f"{self.name}, {'acks' if self.acks else 'no acks'}, {self.on_fault}{remarks}"

    @cached_property
    def robots(self) -> list[str]:
        return sorted({each.robot for each in self.activities.values() if each.robot})

    @property
    def document(self) -> dict[str, Any]:
        return {"version": 1, "agents": {robot: {"acks": self.acks} for robot in self.robots}, **self.plan}

    @cached_property
    def activities(self) -> dict[str, Activity]:
        return {name: _activity(keys) for name, keys in self.plan["activities"].items()}

    def activity_of(self, step: str) -> Activity:
        return self.activities[step.partition("@")[0]]

    @cached_property
    def _allowed(self) -> dict[tuple[str, ...], frozenset[str]]:
        return {}

    def allows(self, spent: tuple[str, ...]) -> frozenset[str]:
        """The mishaps that may still come."""
        if spent not in self._allowed:
            used, budgets = Counter(spent), (Counter(each.split()) for each in self.budgets)
            kinds = frozenset(kind for budget in budgets if used <= budget for kind in budget - used)
            assert kinds <= MISHAPS.keys()
            self._allowed[spent] = kinds if self.has_broker else kinds - {"outage", "absence"}
        return self._allowed[spent]


def _activity(keys: dict[str, Any]) -> Activity:
    least, most = keys.get("lasts") or keys["takes"]
    return Activity(
        keys.get("agent"),
        "lasts" in keys,
        ns(least),
        ns(most),
        ns(keys.get("stops_in", 0)),
        ns(keys.get("delay", (0, 0))[1]),
        {name: ns(gap[0] if gap else 0) for name, gap in _gaps(keys.get("after", {})).items()},
        keys.get("during"),
        keys.get("uses"),
        keys.get("repeatable", False),
    )


def _gaps(after: str | dict[str, list[float]]) -> dict[str, list[float] | None]:
    return {after: None} if isinstance(after, str) else after
