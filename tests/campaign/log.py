"""What really happened, as the robots, the network and the people wrote it down."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from dispatcher import INFINITY, SECOND


class Deed(NamedTuple):
    t_ns: int
    boot: int = 0
    sent_ns: int | None = None  # of the copy of the command that caused it


class News(NamedTuple):
    """A robot's message. `detail` is an `at`, a `boot`, or whether a failure `may_be_done`."""

    kind: str
    event: str | None
    detail: object = None
    value: str | None = None


@dataclass
class Heard:
    t_ns: int
    robot: object
    news: News
    is_kept: bool = True  # or it may have died with the process


@dataclass
class Word:
    """What was said to the run: an order, a change, or a pause of the world's."""

    t_ns: int
    verb: str
    subject: str | None  # a step, or the id of a change
    force: bool = False
    answer: object = None
    answered_ns: int | None = None
    is_kept: bool = True
    value: str | None = None


class Log:
    def __init__(self):
        # By the robots.
        self.deeds = defaultdict(list)  # by event
        self.on = set()  # the ends of what is switched on, or at work
        self.off_ns = {}  # by end: when it first stopped, for whatever reason
        self.refused = {}  # for each command that a robot would not carry out, the events that it failed
        self.outcomes = {}  # by the end of each step that has some
        self.out_of_bounds = set()  # the ends of links that took too long or too short
        # By the network.
        self.copies = defaultdict(list)  # by event and "dispatch" or "cancel": when each left, and the message
        self.heard = []  # what the dispatcher has read
        self.hidden_commands = defaultdict(list)  # as `copies`: when one seemed to arrive but did not, and why
        self.hidden_delays = set()  # the events whose news was held up or lost without a sign
        self.bounced = set()  # the events of commands that nobody was listening for
        self.absences = []  # since, until, and the agent that was said to be out of reach, or "all"
        # By the people.
        self.words = []
        self.first_asked_ns = {}  # by the start of each manual step
        self.detached_ns = []  # when each process left that had been told to
        self.offered = {}  # each change, by its id
        self.looks = []  # each `Status`
        # By all.
        self.upsets = []  # since and until: the world was out of its bounds, or the dispatcher was kept from acting
        self.tally = Counter()

    def time_of(self, event):
        return 0 if event == "origin" else self.deeds[event][0].t_ns if self.deeds.get(event) else None

    def sent_ns(self, event, kind="dispatch"):
        copies = self.copies.get((event, kind))
        return copies[0][0] if copies else INFINITY

    def upset(self, since_ns, until_ns=INFINITY):
        """One that the dispatcher may never learn the whole of has no end."""
        self.upsets.append((since_ns, until_ns))

    def lines(self):
        lines = [(deed.t_ns, f"{event} happens") for event, deeds in self.deeds.items() for deed in deeds]
        lines += [(t_ns, f"the work until {end} is off") for end, t_ns in self.off_ns.items()]
        lines += [
            (t_ns, f"sent: {kind} {event}") for (event, kind), copies in self.copies.items() for t_ns, _ in copies
        ]
        lines += [(t_ns, f"{why}: {key}") for key, copies in self.hidden_commands.items() for t_ns, why in copies]
        lines += [(each.t_ns, f"read from {each.robot.agent}: {' '.join(map(str, each.news))}") for each in self.heard]
        for word in self.words:
            about = self.offered.get(word.subject, word.subject)
            lines.append((word.t_ns, f"said: {word.verb} {about}: {word.answer is not None and word.answer.reason}"))
        lines += [(each.t_ns, f"status: guaranteed {each.guaranteed}, finish {each.finish_ns}") for each in self.looks]
        return [f"{t_ns / SECOND:9.4f}  {text}" for t_ns, text in sorted(lines, key=lambda line: line[0])]
