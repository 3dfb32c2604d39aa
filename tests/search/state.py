"""One moment of the model: the dispatcher, the network, the robots, and their log."""

from typing import NamedTuple

from tests.search.process import Down, Reach, Up


class Order(NamedTuple):
    """A message on its way to a robot."""

    robot: str
    verb: str  # start, end, cancel, or greet for the run's own start
    step: str
    due_ns: int
    latest_ns: int | None = None
    received: bool = False
    # For the rules alone: what the dispatcher had read when it sent this.
    was_answered: bool = False
    known_boots: tuple[int, ...] = ()
    was_paused: bool = False

    def __str__(self) -> str:
        return f"the {self.verb} of {self.step}" if self.step else f"the run's start, for {self.robot}"


class News(NamedTuple):
    robot: str
    kind: str  # ack, report, fail, doubt (a failure that may be done), or hello
    about: str  # an event, or a boot
    due_ns: int
    at_ns: int = -1  # of an ack that is sent again

    def __str__(self) -> str:
        return f"{self.robot}'s {'fail (may be done)' if self.kind == 'doubt' else self.kind} of {self.about}"


class Work(NamedTuple):
    """It may end, or come to rest, at any instant between these times."""

    earliest_ns: int
    latest_ns: int
    stops: tuple[str, ...] = ()  # the commands that told it to, and wait for their acks


class State:
    """A copy shares nothing that changes."""

    def __init__(self, process: Up | Down) -> None:
        self.now = 0
        self.process = process
        self.orders: tuple[Order, ...] = ()  # by robot, and then in order
        self.buffered: tuple[Order, ...] = ()  # in the dispatcher's process, during an outage
        self.news: tuple[News, ...] = ()  # sorted, as it comes in any order
        self.spent: tuple[str, ...] = ()  # the mishaps so far
        self.spells: dict[tuple[str, str], int] = {}  # an outage or the like, and whose: by when it is over
        self.boots: dict[str, int] = {}
        self.boots_read: frozenset[tuple[str, int]] = frozenset()  # by the dispatcher, with their robots
        self.memory: dict[tuple[str, str], int] = {}  # (a command's verb or a kind of news, step): when
        self.work: dict[str, Work] = {}  # the steps that are on
        self.log: dict[tuple[str, str], int] = {}  # (what, step): when it first happened. It survives every reboot.
        self.copies: dict[tuple[str, str], int] = {}  # (verb, step): how many were sent

    def copy(self) -> "State":
        twin = State.__new__(State)
        twin.__dict__ = {name: each.copy() if type(each) is dict else each for name, each in vars(self).items()}
        return twin

    def key(self) -> tuple:
        return tuple([tuple(sorted(each.items())) if type(each) is dict else each for each in vars(self).values()])

    def note(self, what: str, step: str) -> None:
        self.log.setdefault((what, step), self.now)

    def mark(self, what: str, step: str) -> None:
        """For what has no time that matters, so that more states are equal."""
        self.log[what, step] = 0

    def post(self, news: News) -> None:
        self.news = tuple(sorted((*self.news, news)))

    @property
    def reach(self) -> Reach:
        spells = self.spells
        return Reach(("outage", "") in spells, tuple(sorted(who for kind, who in spells if kind == "absence")))
