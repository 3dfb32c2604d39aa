"""Answers an overdue report or a failure as the policy says."""

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.course import Course
from dispatcher.executive.lifecycle import Move, Step
from dispatcher.model.errors import quote
from dispatcher.model.plan import Response
from dispatcher.model.times import INFINITY


class Faults:
    def __init__(self, course: Course) -> None:
        self._course = course

    def failed(self, step: Step, reason: str) -> Response | None:
        course = self._course
        step.failure = reason
        course.facts.move(step, Move.FAIL)
        fault = self._judged(r.Fault(course.now, step.end, "failed", f"{quote(step.end)} failed: {reason}"))
        course.records.append(fault)
        if fault.response == "abort":
            course.abort(fault.reason, "world")
        return fault.response

    def overdue(self, step: Step, reason: str) -> None:
        course = self._course
        fault = self._judged(r.Fault(course.now, step.end, "overdue", reason))
        if fault.response == "abort":
            course.records.append(fault)
            course.abort(fault.reason, "world")
        else:
            went = self._hold_followers(step)
            held = tuple(dict.fromkeys(each.event for each in step.held))
            course.records.append(structs.replace(fault, held=held, went=went))

    def release_followers(self, step: Step, news_ns: int, ended_by_ns: int) -> None:
        """Their gaps are measured from the late news."""
        for follower in step.held:
            not_before = max(news_ns, min(ended_by_ns + follower.gap_ns, INFINITY))
            self._course.schedule.release(follower.event, not_before)
        step.held = ()

    def _judged(self, fault: r.Fault) -> r.Fault:
        response, remark = self._course.policy.respond(self._course.plan, fault)
        return structs.replace(fault, response=response, reason=fault.reason + remark)

    def _hold_followers(self, step: Step) -> tuple[str, ...]:
        """Holds the first commands that must follow a step and have not gone. Returns those that have."""
        plan, gone = self._course.plan, self._course.facts.commands
        followers = self._course.precedence.followers(step.end, lambda event: event in plan.link_to or event in gone)
        commands = [each for each in followers if each.event not in plan.link_to]
        step.held = tuple(each for each in commands if each.event not in gone)
        for follower in step.held:
            self._course.schedule.hold(follower.event)
        return tuple(dict.fromkeys(each.event for each in commands if each.event in gone))
