"""Puts a proof into effect: the new plan, the new schedule, and what they cancel, skip and retire."""

from dataclasses import replace

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.catch_up import catch_up
from dispatcher.executive.course import Course
from dispatcher.executive.facts import Gone
from dispatcher.executive.holds import Awaiting, Holds
from dispatcher.executive.lifecycle import ASSUMED, FAILED, MISSING, OVERDUE, RUNNING, Move, Step
from dispatcher.executive.proof import Proof, prove
from dispatcher.executive.reports import report_deadline
from dispatcher.executive.situation import Situation
from dispatcher.executive.theorem_9 import assumed_at
from dispatcher.executive.timeouts import Timeouts
from dispatcher.model.plan import ORIGIN, Activity, Delay, Link

_MOST_SINCE = 10_000  # records; a proof that is older is not going to be used
_RISKS_TOLD = 5


class Revisions:
    def __init__(self, course: Course, timeouts: Timeouts, holds: Holds) -> None:
        self._course = course
        self._timeouts = timeouts
        self._holds = holds
        self.considered: Situation | None = None  # what a proof that is under way starts from
        self._since: list[r.Record] = []
        self._offered: Proof | None = None
        self._known_risks: tuple[str, ...] = ()

    def situation(self, now: int) -> Situation:
        course = self._course
        unheard = frozenset(event for what, event in self._holds.held if what is Awaiting.ARRIVAL)
        floors = None if course.needs_schedule else course.schedule.floors()
        facts, now = course.facts.copy(), max(now, 0)
        numbers, tolerance_ns = course.numbers, course.tolerance_ns
        return Situation(
            course.plan,
            numbers,
            course.next_number,
            facts,
            now,
            tolerance_ns,
            floors,
            unheard,
            course.changed_ns,
            course.built_precedence,
            course.outages.away.copy(),
            self._known_risks,
        )

    def cautious(self, situation: Situation) -> Situation:
        """For a status. A report that may have been held back counts as one with so much more delay."""
        if not (backlog := self._course.backlog(situation.now)):
            return situation
        plan = situation.plan

        def slower(link: Link) -> Link:
            if link.end not in backlog or link.end in plan.links_from:  # a chain allows no delay
                return link
            since_ns, until_ns = backlog[link.end]
            return structs.replace(
                link, stated_delay=Delay(link.delay.least_ns, link.delay.most_ns + until_ns - since_ns)
            )

        return replace(situation, plan=replace(plan, links=tuple(map(slower, plan.links)), is_derived=True))

    def consider(self) -> None:
        self.considered = self.situation(self._course.now)
        self._since = []

    def note(self, records: list[r.Record]) -> None:
        """Keeps what happens while a proof is under way."""
        self._since += records
        if len(self._since) > _MOST_SINCE:
            self.considered = None
            self._since = []

    def offer(self, proof: Proof, now: int, is_considered: bool) -> bool:
        """Whether the next input, at this time, may put the proof into effect. That spares it proving again."""
        course = self._course
        if is_considered and self.considered is None:
            return False
        is_current = catch_up(proof, self._since if is_considered else (), course, now)
        self._offered = proof if is_current else None
        return is_current

    def take(self, given: r.Amended | r.Reviewed) -> None:
        course = self._course
        proof = self._offered or self._proved_again(given)
        self._offered = self.considered = None
        self._since = []
        if proof is None:
            course.records.append(r.Ignored(course.now, ORIGIN, "its proof does not hold"))
            return
        course.wants_review = False
        self._known_risks = tuple(risk.words for risk in proof.at_risk)
        if isinstance(given, r.Amended):
            self._amend(given, proof)
        is_needed = isinstance(given, r.Amended) or course.needs_schedule or bool(course.facts.undecided)
        # Otherwise Theorem 9's schedule stays, unless only a new one meets every constraint or has the right windows.
        is_better = (proof.guaranteed and not proof.is_first_choice) or (course.was_retimed and not proof.dormant)
        if is_needed or is_better:
            self._follow(proof)
        if given.is_tentative and proof.guaranteed:
            return
        if isinstance(given, r.Reviewed) or given.cause != "change" or not proof.guaranteed:
            numbers = tuple(dict.fromkeys(risk.number for risk in proof.at_risk))
            course.records.append(r.Outlook(course.now, proof.guaranteed, numbers, _in_words(proof)))

    def _proved_again(self, given: r.Amended | r.Reviewed) -> Proof | None:
        situation = self.situation(self._course.now) if given.horizon_ns is None else self.considered
        if situation is None:
            return None
        cause, delta = (given.cause, given.delta) if isinstance(given, r.Amended) else ("review", None)
        proof = prove(situation, cause, delta, given.horizon_ns)  # type: ignore[arg-type]
        is_current = isinstance(proof, Proof) and self.offer(proof, self._course.now, given.horizon_ns is not None)
        return self._offered if is_current else None

    def _amend(self, amended: r.Amended, proof: Proof) -> None:
        course, facts, old = self._course, self._course.facts, self._course.plan
        at_fault = {end: each.fault.reason for end, each in facts.undecided.items()}
        for end in proof.given_up:
            facts.steps[end].failure = facts.steps[end].failure or at_fault.get(end)
            self._give_up(facts.steps[end], is_replaced=amended.cause == "retry")
        for event in amended.delta.dropped if amended.cause == "skip" else ():
            activity: Activity | None = old.activity_at.get(event)
            if event not in proof.plan.index:
                name, work = (activity.name, activity.work) if activity else (None, None)
                facts.archive[event] = Gone(None, name, was_given_up=True, work=work)
            if activity and event == activity.end and not (event in facts.steps and facts.steps[event].failure):
                facts.remember(activity.first_name, "skipped")
                course.records.append(r.Skipped(course.now, event))
        facts.retire(proof.retired, proof.situation.past, old, proof.plan, proof.situation.facts.recalled)
        for link in amended.delta.links:
            if step := facts.awaited.get(link.end):
                step.link = link
        for label in amended.delta.activities:
            if step := facts.steps.get(label.end):
                step.activity = label
        course.change_plan(proof.plan, proof.precedence, proof.numbers, amended.delta.constraints)
        if amended.cause == "change":
            course.revision = amended.revision
            course.changed_ns = course.now

    def _give_up(self, step: Step, is_replaced: bool) -> None:
        course = self._course
        # No cancel for an attempt that the world has ended: a robot might take it for the next one's.
        if is_replaced and step.state is FAILED and step.link:
            course.facts.move(step, Move.REPLACE)
        elif step.end in course.facts.on:
            course.cancel(step)
        step.given_up_ns = course.now
        course.facts.undecided.pop(step.end, None)

    def _follow(self, proof: Proof) -> None:
        course = self._course
        course.schedule = proof.schedule
        course.was_retimed = False
        course.needs_schedule = bool(proof.dormant)
        for step in course.facts.awaited.values():
            if step.end in proof.dormant:
                course.schedule.open_window(step.end, 0)
            else:
                self._resume(step)
        self._holds.renew(proof.dormant)
        course.alarms.tidy()

    def _resume(self, step: Step) -> None:
        """A running link in its new window, and perhaps with new bounds."""
        course, link = self._course, step.link
        assert link
        window = course.schedule.windows[step.end]
        if link.start in course.facts.commands:
            window.start_ns = course.facts.arrival_of(link.start).latest_ns
        if step.state is RUNNING and course.schedule.has_time(step.end):  # as it caught up
            course.schedule.reopen(step.end)
        is_punctual = report_deadline(link, step.latest_start_ns) >= course.now
        assumed_ns = assumed_at(window, window.closes_ns)
        is_open = assumed_ns is None or assumed_ns > course.now
        if step.state in (ASSUMED, MISSING, OVERDUE) and is_punctual:
            course.facts.undecided.pop(step.end, None)
            course.facts.move(step, Move.RESTART if is_open else Move.ASSUME)
        if step.state in (ASSUMED, MISSING) and not is_open and not course.schedule.has_time(step.end):
            course.schedule.fix(step.end, course.now)
        if step.state in (RUNNING, ASSUMED):
            self._timeouts.watch(step)


def _in_words(proof: Proof) -> str:
    if proof.guaranteed:
        return "the rest of the plan is guaranteed"
    if not proof.at_risk:
        what = "needs an agent that is out of reach" if proof.situation.away else "follows a step at fault"
        return f"what {what} waits, though no deadline depends on it"
    more = f"; and {len(proof.at_risk) - _RISKS_TOLD:,} more" if len(proof.at_risk) > _RISKS_TOLD else ""
    return "; ".join(risk.words for risk in proof.at_risk[:_RISKS_TOLD]) + more
