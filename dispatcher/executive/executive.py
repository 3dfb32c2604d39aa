"""The state machine. It does no I/O, reads no clock, proves nothing and calls no code of the user's.

Inputs only change the facts. Every decision is then worked out from the facts and the schedule, and is itself a record
that changes the facts. Simulation, live runs, replay and the exhaustive search all drive this one class.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec import structs

from dispatcher.executive import faults, stops
from dispatcher.executive import records as r
from dispatcher.executive.amending import Revision, amend
from dispatcher.executive.delivery.retransmission import Retransmitter
from dispatcher.executive.detaching import needs_its_process
from dispatcher.executive.facts import DETACHING, Facts
from dispatcher.executive.gate import Gate
from dispatcher.executive.lifecycle import LOST, SENT
from dispatcher.executive.limits import Limits
from dispatcher.executive.recording import apply, can_fail
from dispatcher.executive.reports import flaw_in
from dispatcher.executive.strategy.schedule import Schedule
from dispatcher.executive.timeouts import Timeouts
from dispatcher.model.errors import quote
from dispatcher.model.parts import ORIGIN
from dispatcher.model.times import INFINITY


class Proved(NamedTuple):
    """What comes with an `Amended` or a `Reviewed`."""

    schedule: Schedule | None  # None if the present one stays
    revision: Revision | None = None
    allows_for: frozenset[tuple[str, str]] = frozenset()  # the blockers that it assumes
    is_partial: bool = False  # it lacks what waits for those
    outlook: r.Outlook | None = None
    expires_ns: int | None = None  # when its outlook does


class Executive:
    """Call `step` whenever inputs have come, and at `wake_ns`, until it `is_over`. Store its records, and then send
    the commands among them. When it `wants_proof`, or a step is undecided, bring that as an input.

    A step that returns no record changes nothing, so the records alone are enough to replay a run.
    Without a schedule, as after a crash, it sends only stops and copies until it gets one.
    """

    proved: Proved
    schedule: Schedule
    gate: Gate

    def __init__(self, facts: Facts, schedule: Schedule | None) -> None:
        self.facts = facts
        self.now = 0
        self.wake_ns = None if schedule is None else 0
        self.offered: Proved | None = None  # for the next input
        self._records: list[r.Record] = []
        self._retransmitter = Retransmitter(facts)
        self._follow(Proved(schedule, is_partial=schedule is None))

    @property
    def is_over(self) -> bool:
        """What is merely on its way is the world's to flush."""
        facts = self.facts
        if facts.stopped is None or facts.owed or facts.troubles or facts.deliveries.reminders:
            return False
        return not any(command.wants_copies for command in facts.deliveries.open.values())

    @property
    def may_detach(self) -> bool:
        """Whether the process was told to leave, and nothing that is going on needs it any more."""
        facts = self.facts
        if DETACHING not in facts.pauses or facts.stopped or facts.owed or facts.troubles or self.needs_schedule:
            return False
        return not needs_its_process(facts)

    @property
    def has_lost_a_stop(self) -> bool:
        """One that a later process could still send."""
        commands = (command for recent in self.facts.deliveries.recent.values() for command in recent.values())
        return any(command.is_stop and command.state is LOST for command in commands)

    @property
    def needs_schedule(self) -> bool:
        """Whether commands wait for a proof: the schedule has a time wrong, or assumes a blocker that is over."""
        proved = self.proved
        is_outdated = proved.schedule is None or (
            proved.allows_for and not proved.allows_for <= self.gate.blockers.keys()
        )
        return bool(is_outdated or self.facts.retimed)

    def wants_proof(self, now: int) -> bool:
        facts, expires_ns = self.facts, self.proved.expires_ns
        is_owed = facts.upsets != facts.proved_upsets or (expires_ns is not None and expires_ns <= now)
        return (is_owed or self.needs_schedule) and facts.stopped is None

    def step(self, now: int, inputs: Sequence[r.Input] = ()) -> list[r.Record]:
        """Returns the inputs, then the decisions. Inputs count before timeouts, and those before commands."""
        facts = self.facts
        self.now = now
        records = self._records = [*inputs]
        for each in inputs:
            self._take(each)
        if now >= INFINITY and not facts.stopped:
            self._record(r.Aborted(now, "the run would last for more than a century", "dispatcher"))
        self._handle_faults_and_timeouts()
        # A policy's answer comes at once, and may be to start nothing more.
        is_asking = facts.undecided and any(type(each) is r.Fault and each.response == "ask" for each in records)
        while not (facts.stopped or is_asking):
            self._record_all(self.gate.decide(now))
            if facts.upsets == self._seen_upsets and self._limits.is_due(now):
                self._record_all(self._limits.decide(now, self._is_anything_blocked()))
            if facts.upsets == self._seen_upsets:
                break
            self._handle_faults_and_timeouts()
        if not facts.stopped and self._is_out_of_work():
            self._record(r.Stopped(now, *facts.clean_up or ("the plan ran to its end", None)))
            self._handle_faults_and_timeouts()
        self.wake_ns = now if is_asking else self._next_wake()
        return records

    # Inputs.

    def _take(self, given: r.Input) -> None:
        facts = self.facts
        if type(given) is r.Reported:
            self._take_report(given)
        elif isinstance(given, r.Amended | r.Reviewed):
            self._take_proof(given)
        else:
            if type(given) is r.Failed and not facts.stopped:
                end = activity.end if (activity := facts.plan.activity_at.get(given.event)) else given.event
                if given.t_ns < 0 or not can_fail(facts, end):
                    self._reject(given, end, "failed", "it cannot fail, or has failed already")
            apply(facts, given)
            self._retransmitter.see(given)
            if type(given) is r.Asking:
                self._timeouts.watch_all(self.now)

    def _take_report(self, report: r.Reported) -> None:
        facts, end = self.facts, report.event
        step = facts.steps.get(end)
        was_unreported = step is not None and step.report is None
        apply(facts, report)
        if facts.stopped:
            return
        if (end, "failed") in facts.troubles and facts.troubles[end, "failed"].has_ended:
            return
        if step is None or step.link is None or step.report is None or not was_unreported:
            why = "it has ended already" if end in facts.plan.link_to else "it does not end a link"
            self._reject(report, end, "was reported", why)
            return
        if step.report is not report:
            flaw = flaw_in(report, step.link, step.earliest_start_ns, facts.terms.tolerance_ns)
            assert flaw
            self._records.append(r.Fault(self.now, end, flaw.kind, f"{quote(end)} {flaw.words}"))
        if step.link.start not in facts.retimed:
            remark = self.schedule.take_report(step.link, step.report, facts.leeway_ns, self.now)
            if remark is not None:
                self._records.append(remark)
        self._timeouts.alarms.set(end, None)
        self._timeouts.watch_links_from(end, self.now)

    def _reject(self, news: r.Record, end: str, what: str, why: str) -> None:
        facts = self.facts
        if facts.plan.start_of(end) in facts.unrecorded:
            self._records.append(r.Ignored(self.now, end, "its start is not on record, and is sent again in its turn"))
        elif news.t_ns < 0 or (end in facts.plan.index and end != ORIGIN and not facts.has_started(end)):
            self._records.append(r.Fault(self.now, end, "not_started", f"{quote(end)} {what} before it was started"))
        else:
            self._records.append(r.Ignored(self.now, end, why))

    def _take_proof(self, given: r.Amended | r.Reviewed) -> None:
        proved, self.offered = self.offered, None
        assert proved, "a proof must be offered first"
        if isinstance(given, r.Amended) and proved.revision:
            self._records += amend(self.facts, given, proved.revision, self.now)
        else:
            apply(self.facts, given)
        if proved.schedule:
            proved.schedule.keep_assumptions(self.schedule, self.now)
            self._follow(proved)
        self.proved = self.proved._replace(revision=None, expires_ns=proved.expires_ns)
        if proved.outlook:
            self._record(proved.outlook)

    def _follow(self, proved: Proved) -> None:
        schedule = proved.schedule or Schedule.empty()
        self.proved, self.schedule = proved, schedule
        self.gate = Gate(self.facts, schedule)
        self._timeouts = Timeouts(self.facts, schedule)
        self._limits = Limits(self.facts, schedule)
        self._seen_upsets = -1

    # Decisions.

    def _record_all(self, decisions: Iterable[r.Record]) -> None:
        for decision in decisions:
            self._record(decision)

    def _record(self, decision: r.Record) -> None:
        facts = self.facts
        if facts.unrecorded and type(decision) is r.Dispatched and decision.event in facts.unrecorded:
            decision = structs.replace(decision, may_have_gone=True)
        self._records.append(decision)
        apply(facts, decision)
        if type(decision) is r.Dispatched:
            self._timeouts.watch_links_from(decision.event, self.now)
            self._limits.watch(decision.event)
        elif type(decision) is r.Undelivered:  # a command and its cancel can be lost at once, and each is a fault
            self._record_all(faults.decide(facts, self.now))
        if facts.deliveries.open:
            self._retransmitter.see(decision)

    def _handle_faults_and_timeouts(self) -> None:
        """Any of these decisions can call for another, so it repeats until none does."""
        facts, now = self.facts, self.now
        while True:
            if facts.deliveries.untold:
                self._record_all(self._retransmitter.conclusions(now))
            if facts.troubles or facts.abort:
                self._record_all(faults.decide(facts, now))
            if facts.upsets != self._seen_upsets:
                self._seen_upsets = facts.upsets
                self._timeouts.watch_all(now)
                self._limits.watch_all()
                self._retransmitter.watch_all()
            if facts.deliveries.known:
                self._record_all(self._retransmitter.decide(now))
            if facts.upsets == self._seen_upsets and self._timeouts.is_due(now):
                self._record_all(self._timeouts.decide(now))
            if facts.owed and not facts.troubles:
                self._record_all(stops.cancels(facts, now))
            if facts.upsets == self._seen_upsets and not (facts.troubles or facts.deliveries.untold):
                return

    # What is next.

    def _is_anything_blocked(self) -> bool:
        return bool(self.facts.pauses or self.gate.withheld or self.proved.is_partial or self.proved.allows_for)

    def _is_out_of_work(self) -> bool:
        facts = self.facts
        if self.schedule.commands_left or facts.awaited or facts.stays_open or facts.undecided or facts.owed:
            return False
        if facts.concluded or (facts.clean_up and not facts.is_clean_up_planned):
            return False
        is_in_doubt = any(each.state is not SENT and not each.key.cancel for each in facts.deliveries.open.values())
        return not (is_in_doubt or self.needs_schedule or self.proved.is_partial)

    def _next_wake(self) -> int | None:
        facts, now = self.facts, self.now
        wake_ns = self._retransmitter.alarms.next_ns()
        if not facts.stopped:
            wake_ns = _sooner(_sooner(wake_ns, self.schedule.next_due()), self._timeouts.next_ns())
            wake_ns = _sooner(wake_ns, self._limits.alarms.next_ns())
            if self.proved.expires_ns is not None and now < self.proved.expires_ns:
                wake_ns = _sooner(wake_ns, self.proved.expires_ns)
        if facts.owed or self._limits.reached or self.gate.blockers or self.gate.withheld or facts.unrecorded:
            times = [*self._limits.times_to_look(now, self._is_anything_blocked())]
            times += () if facts.stopped else self.gate.times_to_look()
            wake_ns = _sooner(wake_ns, min([time for time in times if now < time < INFINITY], default=None))
        return None if wake_ns is None else max(wake_ns, now)


def _sooner(one_ns: int | None, other_ns: int | None) -> int | None:
    return other_ns if one_ns is None or (other_ns is not None and other_ns < one_ns) else one_ns
