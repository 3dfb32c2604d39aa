"""What people, and policies that take their time, decide about a step."""

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.course import Course
from dispatcher.executive.faults import Faults
from dispatcher.executive.lifecycle import OVERDUE, Step
from dispatcher.executive.steps import Steps


class Orders:
    def __init__(self, course: Course, steps: Steps, faults: Faults) -> None:
        self._course = course
        self._steps = steps
        self._faults = faults

    def told(self, told: r.Told) -> None:
        """The other verbs come with inputs of their own."""
        course, event = self._course, told.event or ""
        step = course.facts.steps.get(event)
        if told.verb == "close":
            course.stays_open = False
        elif told.verb == "confirm" and step and step.failure is not None and event in course.facts.undecided:
            del course.facts.undecided[event]
            self._steps.go_on_from(step, told.t_ns)

    def decided(self, decided: r.Decided) -> None:
        facts = self._course.facts
        if undecided := facts.undecided.get(decided.event):
            fault = structs.replace(
                undecided.fault, t_ns=self._course.now, reason=undecided.fault.reason + decided.remark
            )
            fault = (
                structs.replace(fault, response=decided.response) if decided.response else self._faults.judged(fault)
            )
            if fault.response == "retry" and not decided.response:  # it has just been refused
                fault = structs.replace(fault, response="abort")
            self._answer(facts.steps[decided.event], fault)

    def _answer(self, step: Step, fault: r.Fault) -> None:
        if self._faults.answer(step, fault) == "continue" and step.state is not OVERDUE:
            self._steps.go_on_from(step, fault.t_ns)
