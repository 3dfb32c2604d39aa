"""Answers an overdue report or a failure as the policy says."""

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.behind import behind, within
from dispatcher.executive.course import Course
from dispatcher.executive.facts import Undecided
from dispatcher.executive.holds import Awaiting, Holds
from dispatcher.executive.lifecycle import DONE, OVERDUE, Move, Step
from dispatcher.model.errors import quote
from dispatcher.model.resources import uses_of


class Faults:
    def __init__(self, course: Course, holds: Holds) -> None:
        self._course = course
        self._holds = holds

    def failed(self, step: Step, fault: r.Fault, may_be_done: bool) -> r.Reply | None:
        course, activity = self._course, step.activity
        failed_to_stop = step.state is DONE and activity is not None
        step.failure = fault.reason
        if course.stopped:  # it failed as it ended, and nothing is left to decide
            course.records.append(fault)
            return None
        course.facts.move(step, Move.FAIL)
        has_attempts = activity and activity.retry and activity.attempt <= activity.retry.most
        would_repeat_work = may_be_done and not (activity and activity.repeatable)
        may_retry = has_attempts and fault.kind == "failed" and not (failed_to_stop or would_repeat_work)
        response = self.answer(step, structs.replace(fault, response="retry") if may_retry else self.judged(fault))
        may_yet_start = fault.kind == "undelivered" and response == "continue"
        if (failed_to_stop or may_yet_start) and course.version >= 2 and step.end in course.facts.on:
            course.cancel(step)
        return response

    def overdue(self, step: Step, reason: str) -> None:
        self.answer(step, self.judged(r.Fault(self._course.now, step.end, "overdue", reason)))

    def judged(self, fault: r.Fault) -> r.Fault:
        response, remark = self._course.policy.respond(self._course.plan, fault)
        return structs.replace(fault, t_ns=self._course.now, response=response, reason=fault.reason + remark)

    def answer(self, step: Step, fault: r.Fault) -> r.Reply | None:
        """Records a fault that has its response, and does at once what that needs. A skip or a retry is proved next."""
        fault = self._minding_units(step, fault)
        course, response = self._course, fault.response
        course.facts.undecided.pop(step.end, None)
        if response == "abort":
            course.records.append(fault)
            course.abort(fault.reason, "world")
            return response
        course.wants_review = True
        if response == "continue" and step.state is not OVERDUE:
            course.records.append(fault)
            return response
        held, went = self._holds.hold(Awaiting.END, step.end, () if response == "continue" else self._own(step))
        course.records.append(structs.replace(fault, held=held, went=went))
        if response and response != "continue":
            course.facts.undecided[step.end] = Undecided(response, fault)
            if step.end in course.facts.on and (response == "skip" or step.link is None):
                course.cancel(step)
        self._limit_wait(step, response)
        return response

    def _minding_units(self, step: Step, fault: r.Fault) -> r.Fault:
        """Only a person or a change can know that a step at fault has left a unit, so it is held for them."""
        goes_on = fault.response == "continue" and step.state is not OVERDUE
        if not (self._course.plan.resources and (goes_on or fault.response in ("skip", "hold"))):
            return fault
        if kept := self._resources_kept(step, with_followers=not goes_on):
            reason = f"{fault.reason} (it keeps {', '.join(map(quote, kept))})"
            return structs.replace(fault, response="hold", reason=reason)
        return fault

    def _resources_kept(self, step: Step, with_followers: bool) -> list[str]:
        """Those that others may want, and that this step, or what follows it, was to give back."""
        course = self._course
        plan, facts = course.plan, course.facts
        lost = {step.end}
        if with_followers:
            lost.update(behind([step.end], plan, course.precedence.without_handovers, facts).unstarted)
        uses = [use for use in uses_of(plan) if use.resource not in plan.vehicles]  # a vehicle says when it is free
        wanted = {use.resource for use in uses if not facts.has_happened(use.start) and use.start not in lost}
        kept = {use.resource for use in uses if use.end in lost and facts.has_happened(use.start)}
        return sorted(kept if course.stays_open else kept & wanted)

    def _own(self, step: Step) -> list[str]:
        """Its own end, and what was to happen during it."""
        course, activity = self._course, step.activity
        if activity is None:
            return []
        is_commanded = activity.end not in course.plan.link_to and activity.end not in course.facts.commands
        return [activity.end] * is_commanded + within(activity, course.plan, course.precedence, course.facts)

    def _limit_wait(self, step: Step, response: r.Reply | None) -> None:
        course = self._course
        patience_ns = None
        if response == "hold":
            patience_ns = course.policy.stated_patience(course.plan, step.end)
        elif response in ("continue", "ask"):
            patience_ns = course.policy.patience_for(course.plan, step.end)
        course.alarms.set(step, None if patience_ns is None else course.now + patience_ns)
