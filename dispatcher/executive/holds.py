"""Commands that wait for longer than the strategy says, because what they must follow is in doubt."""

from collections.abc import Container, Iterable
from enum import Enum

from dispatcher.executive.course import Course
from dispatcher.model.precedence import Follower
from dispatcher.model.times import INFINITY


class Awaiting(Enum):
    END = "the end of a step that is at fault"
    ARRIVAL = "a sign that a command has arrived"
    CONTACT = "the return of the agent that a command is for"
    NEWS = "the report of a step whose agent is out of reach, or has only just come back"
    SCHEDULE = "a schedule that knows when a late command took effect"


class Holds:
    def __init__(self, course: Course) -> None:
        self._course = course
        self.held: dict[tuple[Awaiting, str], list[Follower]] = {}

    def hold(self, what: Awaiting, event: str, also: Iterable[str] = ()) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Holds the first commands that must follow an event. Returns those, and the ones that have gone already."""
        course = self._course
        links, has_gone = course.plan.link_to, course.facts.has_happened
        followers = course.precedence.followers(event, lambda each: each in links or has_gone(each))
        commands = [each for each in followers if each.event not in links]
        held = [each for each in commands if not has_gone(each.event)] + [Follower(each, 0, ()) for each in also]
        for follower in held:
            course.schedule.hold(follower.event)
        self.release(what, event)
        self.held[what, event] = held
        return _names(held), _names([each for each in commands if has_gone(each.event)])

    def withhold(self, event: str, commands: int) -> None:
        """Puts back a command that the schedule has just given, with those that are tied to it."""
        self._course.schedule.put_back(event, commands)
        self.held[Awaiting.CONTACT, event] = [Follower(event, 0, ())]

    def release(self, what: Awaiting, event: str, news_ns: int = -1, happened_by_ns: int = -INFINITY) -> None:
        """With times, their gaps are measured from the late news."""
        for follower in self.held.pop((what, event), ()):
            self._course.schedule.release(follower.event, max(news_ns, min(happened_by_ns + follower.gap_ns, INFINITY)))

    def renew(self, dormant: Container[str]) -> None:
        """For a new schedule. It lacks what waits for a step at fault, and knows of every late command."""
        old, self.held = self.held, {}
        for what, event in old:
            if what is Awaiting.ARRIVAL or (what is Awaiting.NEWS and event in self._course.facts.awaited):
                self.hold(what, event)
            elif what is Awaiting.END and event in dormant:
                self.held[what, event] = []


def _names(followers: list[Follower]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(each.event for each in followers))
