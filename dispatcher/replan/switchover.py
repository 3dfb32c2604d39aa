"""Switches the executive to a new proof. The run goes on during a long proof, so its schedule must first catch up."""

from collections.abc import Sequence

from dispatcher.executive import records as r
from dispatcher.executive.executive import Executive, Proved
from dispatcher.executive.strategy.theorem_9 import assumed_at
from dispatcher.replan.outlook import Outlook
from dispatcher.replan.proof import Proof
from dispatcher.replan.situation import Situation

_MOST_SINCE = 10_000  # records; a proof that is older is not going to be used


class Switchover:
    """A live run and a replay both use it, so they follow the same schedules."""

    def __init__(self, executive: Executive) -> None:
        self.considered: Situation | None = None  # what a proof that is under way starts from
        self._executive = executive
        self._since: list[r.Record] = []

    def situation(self, now: int) -> Situation:
        executive = self._executive
        facts, now = executive.facts.copy(), max(now, 0)
        if executive.needs_schedule or executive.proved.allows_for or executive.proved.is_partial:
            was_held = any(reason in ("fault", "outage") for reason, _ in executive.proved.allows_for)
            held = [event for events in executive.gate.blockers.values() for event in events]
            going = frozenset(executive.schedule.plan.events).difference(held, executive.gate.withheld)
            return Situation(facts, now, None, going, was_held)
        return Situation(facts, now, executive.schedule.floors())

    def consider(self, now: int) -> Situation:
        """Call it just before the step that takes a `Considered`."""
        self.considered, self._since = self.situation(now), []
        return self.considered

    def note(self, records: Sequence[r.Record]) -> None:
        """Keeps what happens while a proof is under way."""
        if self.considered:
            self._since += records
            if len(self._since) > _MOST_SINCE:
                self.considered, self._since = None, []

    def offer(self, given: r.Amended | r.Reviewed, proof: Proof, outlook: Outlook) -> bool:
        """Whether the executive may take this input next. If so, it has the proof."""
        executive, now = self._executive, given.t_ns
        considered, since = self.considered, self._since if given.horizon_ns is not None else []
        self.considered, self._since = None, []
        if given.horizon_ns is not None and (considered is None or considered.facts.upsets != executive.facts.upsets):
            return False
        if not _catch_up(proof, since, executive, now):
            return False
        # Theorem 9's schedule stays, unless it lacks something, or only a new one meets every constraint.
        is_needed = proof.revision is not None or proof.situation.floors is None
        is_followed = is_needed or (outlook.guaranteed and not proof.is_first_choice)
        waits = proof.situation.waits
        told, last = outlook.as_record(now), executive.facts.outlook
        if isinstance(given, r.Amended):
            is_news = given.cause not in ("change", "branch", "option") or not told.guaranteed
        else:
            is_news = told.guaranteed or last is None or (last.at_risk, last.reason) != (told.at_risk, told.reason)
        executive.offered = Proved(
            proof.schedule if is_followed else None,
            proof.revision,
            frozenset(blocker[:2] for blocker in waits.blockers),
            bool(waits.dormant),
            told if is_news else None,
            outlook.expires_ns,
        )
        return True


def _catch_up(proof: Proof, since: Sequence[r.Record], executive: Executive, now: int) -> bool:
    """Whether the proof's strategy would have sent the same commands. Only then may the run take its schedule."""
    schedule, facts = proof.schedule, executive.facts
    lateness_ns = facts.terms.tolerance_ns // 2

    def assume_until(time_ns: int) -> None:
        for end, window in schedule.windows.items():
            assumed_ns = assumed_at(window, window.closes_ns)
            if assumed_ns is not None and assumed_ns <= time_ns:
                schedule.assume(end)

    reported = (facts.steps.get(each.event) for each in since if type(each) is r.Reported)
    uncounted = {step.end for step in reported if step and step.report}
    uncounted -= {end for end in uncounted if (old := proof.situation.facts.steps.get(end)) and old.report}
    schedule.begin(proof.situation.past)
    for record in since:
        if type(record) is r.Dispatched:
            assume_until(record.t_ns)
            due_ns = schedule.take_sent(record.event, facts.commands)
            if due_ns is None or not due_ns <= record.t_ns or record.counts_ns - due_ns > lateness_ns:
                return False
            schedule.happen(record.event, max(record.counts_ns, due_ns))
        elif type(record) is r.Reported and record.event in uncounted and (step := facts.steps[record.event]).report:
            uncounted.remove(record.event)
            if record.event not in schedule.windows:  # it is dormant, or was given up
                return False
            schedule.take_report(proof.situation.plan.link_to[record.event], step.report, facts.leeway_ns, now)
    if not since:
        return True
    assume_until(now)
    due_ns = schedule.next_due()
    return bool(facts.pauses) or due_ns is None or now - due_ns <= lateness_ns
