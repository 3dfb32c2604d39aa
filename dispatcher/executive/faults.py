"""Answers an overdue report or a failure as the policy says."""

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.course import Course
from dispatcher.executive.holds import Awaiting, Holds
from dispatcher.executive.lifecycle import DONE, Move, Step
from dispatcher.model.plan import Response


class Faults:
    def __init__(self, course: Course, holds: Holds) -> None:
        self._course = course
        self._holds = holds

    def failed(self, step: Step, fault: r.Fault) -> Response | None:
        course = self._course
        failed_to_stop = step.state is DONE and step.activity is not None
        step.failure = fault.reason
        if course.stopped:  # it failed as it ended, and nothing is left to decide
            course.records.append(fault)
            return None
        course.facts.move(step, Move.FAIL)
        fault = self._judged(fault)
        course.records.append(fault)
        if fault.response == "abort":
            course.abort(fault.reason, "world")
        elif failed_to_stop and course.version >= 2:
            course.cancel(step)
        return fault.response

    def overdue(self, step: Step, reason: str) -> None:
        course = self._course
        fault = self._judged(r.Fault(course.now, step.end, "overdue", reason))
        if fault.response == "abort":
            course.records.append(fault)
            course.abort(fault.reason, "world")
        else:
            held, went = self._holds.hold(Awaiting.END, step.end)
            course.records.append(structs.replace(fault, held=held, went=went))

    def _judged(self, fault: r.Fault) -> r.Fault:
        response, remark = self._course.policy.respond(self._course.plan, fault)
        return structs.replace(fault, response=response, reason=fault.reason + remark)
