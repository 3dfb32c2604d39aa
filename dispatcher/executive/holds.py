"""Commands that wait for longer than the strategy says, because what they must follow is in doubt."""

from enum import Enum

from dispatcher.executive.course import Course
from dispatcher.model.precedence import Follower
from dispatcher.model.times import INFINITY


class Awaiting(Enum):
    END = "the end of a step that is at fault"
    ARRIVAL = "a sign that a command has arrived"


class Holds:
    def __init__(self, course: Course) -> None:
        self._course = course
        self.held: dict[tuple[Awaiting, str], list[Follower]] = {}

    def hold(self, what: Awaiting, event: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Holds the first commands that must follow an event. Returns those, and the ones that have gone already."""
        course = self._course
        links, gone = course.plan.link_to, course.facts.commands
        followers = course.precedence.followers(event, lambda each: each in links or each in gone)
        commands = [each for each in followers if each.event not in links]
        held = self.held[what, event] = [each for each in commands if each.event not in gone]
        for follower in held:
            course.schedule.hold(follower.event)
        went = [each for each in commands if each.event in gone]
        return _names(held), _names(went)

    def release(self, what: Awaiting, event: str, news_ns: int = -1, happened_by_ns: int = -INFINITY) -> None:
        """With times, their gaps are measured from the late news."""
        for follower in self.held.pop((what, event), ()):
            self._course.schedule.release(follower.event, max(news_ns, min(happened_by_ns + follower.gap_ns, INFINITY)))


def _names(followers: list[Follower]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(each.event for each in followers))
