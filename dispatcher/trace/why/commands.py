"""Why a command went when it did."""

from collections.abc import Iterator
from functools import cached_property

from dispatcher.analysis.wording import describe_bound, use_in_words
from dispatcher.executive.records import VERSION
from dispatcher.model.parts import ORIGIN, Activity
from dispatcher.model.resources import units_at
from dispatcher.model.times import INFINITY, show, show_about
from dispatcher.trace import records as r
from dispatcher.trace.branches import outcomes_in
from dispatcher.trace.history import Holdup
from dispatcher.trace.narration import describe_amendment, listed, units_in_words
from dispatcher.trace.occupancy import Stay
from dispatcher.trace.why.binding import Binding, binding_of, ends_behind
from dispatcher.trace.why.explanation import Explanation
from dispatcher.trace.why.inquiry import Inquiry
from dispatcher.trace.why.phrases import after, until_it_ended
from dispatcher.trace.why.waits import Proof, Wait


class Commands:
    def __init__(self, history: Inquiry) -> None:
        self._history = history
        self._plan = history.plan
        self._log = history.log

    def explain(self, command: r.Dispatched) -> Explanation:
        binding = binding_of(command, self._history)
        reasons, cause = self._reasons(command, binding)
        lines = [f"{command.event} was dispatched at {show_about(command.t_ns)}.", *reasons]
        lines += self._units_awaited(command.event, cause)
        activity = self._plan.activity_at.get(command.event)
        lines += self._of_its_step(activity) if activity and command.event == activity.start else ()
        return Explanation(command.event, [*lines, *self._of_its_way(command, binding)], cause)

    def _reasons(self, command: r.Dispatched, binding: Binding) -> tuple[list[str], str]:
        """With the event to ask about next."""
        if isinstance(binding, Wait):
            lines = [self._of_a_wait(binding, command)]
            if before := self._log.before_a_stop(binding, command):
                lines += [f"Before that, it waited {until_it_ended(before, before.until_ns, self._history)}."]
            lines += self._kept_for_a_proof(binding, command)
            lines += [f"So it went before {binding.event}."] * self._has_overtaken(command, binding)
            return lines, self._cause_in(binding, command)
        if isinstance(binding, Proof):
            news = binding.record
            about = news.event if isinstance(news, r.Amended) and news.cause != "option" else None
            return [*self._of_a_proof(binding, command)], about or ORIGIN
        proof = self._log.proofs.get(command.event) if command.cause == ORIGIN else None
        if isinstance(binding, Holdup) and proof and not proof.until_ns < command.planned_ns < binding.until_ns:
            lines = [f"It went as soon as it could. Until then: {binding.what}."]
            together = command.event, *self._history.tied_to.get(command.event, ())
            if last := self._log.last_wait(command, lambda wait: wait.event not in together):
                lines += [f"Its other waits were over by {show_about(last.until_ns)}."]
            return lines, self._cause_in(last, command) if last else ORIGIN
        reason, cause = self._recorded(command)
        if isinstance(binding, Holdup):
            return [
                reason,
                f"The command left {show_about(self._history.lateness_ns(command))} late: {binding.what}.",
            ], cause
        return [reason], cause

    # A wait that was over only then.

    def _of_a_wait(self, wait: Wait, command: r.Dispatched) -> str:
        history, until_ns = self._history, min(wait.until_ns, command.t_ns)
        if failed := self._retried(command.event, wait):
            retry, failure = self._plan.activity_at[command.event].retry, history.failure(failed)
            is_put_off = wait.reason == "order" and retry and retry.wait_ns
            how = (
                f"after the retry's wait of {show(retry.wait_ns)}"
                if is_put_off and retry
                else "as soon as it was proved"
            )
            by = history.added_by[command.event].by
            return f"It is another attempt, as {failed} {'failed' if failure else 'was overdue'}. " + (
                f"It went when {by} asked for it." if by else f"It went {how}."
            )
        if wait.reason == "added":
            is_kept = self._kept_for_a_proof(wait, command)
            return "It could not go before it was in the plan." if is_kept else "It went as soon as it was in the plan."
        if wait.reason == "order" and wait.ended_by is None:
            at = show_about(until_ns)
            if wait.event == ORIGIN:
                return f"It was due at {at}, as it could start no sooner than that."
            is_uncertain = wait.event in self._plan.link_to or self._plan.jitter_of(wait.event)
            if wait.event in history.confirmed and not history.reports.get(wait.event):
                return (
                    f"It was due at {at}, {after(wait.gap_ns)} the plan let {wait.event} count, as it was marked done."
                )
            how = " had surely happened" if is_uncertain else " had gone" * (not wait.gap_ns)
            return f"It was due at {at}, {after(wait.gap_ns)} {wait.event}{how}."
        return f"It waited {until_it_ended(wait, until_ns, history)}."

    def _kept_for_a_proof(self, wait: Wait, command: r.Dispatched) -> list[str]:
        """A proof that is made beside the run plans nothing new before its horizon."""
        proof, planned_ns = self._log.proofs.get(command.event), command.planned_ns
        if proof and wait.until_ns + self._history.tolerance_ns // 2 < planned_ns == proof.record.horizon_ns:
            return [f"It then waited until {show_about(planned_ns)}, the time that the run had allowed for its proof."]
        return []

    def _cause_in(self, wait: Wait, command: r.Dispatched) -> str:
        return ORIGIN if self._has_overtaken(command, wait) else self._retried(command.event, wait) or wait.event

    def _has_overtaken(self, command: r.Dispatched, wait: Wait) -> bool:
        """Whether a change has let it go before what it had waited for."""
        if wait.reason != "lifted":
            return False
        if span := self._history.result.times.get(wait.event):
            return span.earliest_ns > command.t_ns
        ends = self._history.dropped_by.get(wait.event), self._history.failure(wait.event)
        return not any(each and each.t_ns <= command.t_ns for each in ends)

    def _retried(self, start: str, wait: Wait) -> str | None:
        """The end of the attempt before, if this wait is only that for a retry."""
        added = self._history.added_by.get(start)
        is_its_own = wait.reason == "added" or (wait.event == ORIGIN and wait.constraint and wait.constraint.fixed)
        return added.event if added and added.cause == "retry" and is_its_own and start.endswith(".start") else None

    def _of_a_proof(self, proof: Proof, command: r.Dispatched) -> Iterator[str]:
        at, news = show_about(proof.record.t_ns), proof.record
        words = describe_amendment(news) if isinstance(news, r.Amended) else None
        yield f"Its time was set at {at}, when the rest of the plan was proved again{f' ({words})' if words else ''}."
        if self._history.header.version < VERSION:
            yield "An earlier release wrote this trace, and did not record what had held it until then."
        elif command.planned_ns <= proof.until_ns:
            yield "All that it follows was over, but the strategy before had kept it back."

    # The rule that its record names.

    def _recorded(self, command: r.Dispatched) -> tuple[str, str]:
        due, cause = f"It was due at {show_about(command.planned_ns)}", command.cause
        if command.reason == "held":
            return f"{due}, when a wait ended. The earlier release that wrote this trace did not record which.", cause
        if command.reason == "free":
            if command.planned_ns > 0:
                return f"{due}, when the run made a new schedule, as all that it follows was over.", ORIGIN
            return "Nothing had to come before it, so it was due at the origin.", ORIGIN
        if command.reason == "tied":
            return f"The constraints tie it to {cause}, so the two went together.", cause
        if command.reason == "ahead":
            return "It was due in one instant with a step that waits for its outcome, and went first.", cause
        if command.reason == "limit":
            return f"{due}, {after(command.gap_ns)} {cause}: nothing keeps a timed step on past its longest.", cause
        pushed, behind = ends_behind(command, self._history) or (None, None)
        when, cause = self._trigger(command, behind)
        if pushed is None or command.bound is None:
            return f"{due}, {when}.", cause
        joint = ", because" if pushed == command.event else ". Any sooner could have broken this:"
        return f"{due}, {when}{joint} {describe_bound(self._plan, command.bound)}.", cause

    def _trigger(self, command: r.Dispatched, behind: str | None) -> tuple[str, str]:
        """When it was due, and the event to ask about next. The constraint at work keeps it `behind` an event."""
        links, cause, gap = self._plan.link_to, command.cause, after(command.gap_ns)
        if cause == ORIGIN and command.event in self._log.proofs and behind and behind != ORIGIN:
            return self._after_a_proof(command, behind)
        if command.reason == "wait":
            return self._after_a_wait(command, behind)
        if behind in links and links[behind].start == cause:
            return f"{gap} {cause}, which allows for the longest that {behind} can take", behind
        if cause in links:
            return self._after_a_link(command), cause
        if cause != ORIGIN:
            return f"{gap} {cause}{'' if command.gap_ns else ' had gone'}", cause
        return f"{gap} the origin" if command.gap_ns else "at the origin", cause

    def _after_a_proof(self, command: r.Dispatched, behind: str) -> tuple[str, str]:
        """All that had begun then counts from the origin, so the record names none of it."""
        began_ns = self._history.started_ns(self._plan.root_of(behind))
        by_ns = max(self._log.proofs[command.event].until_ns, command.t_ns - 1)
        known = f"by what was known of {behind} when the rest of the plan was proved again"
        if began_ns is None or began_ns > by_ns:
            return known, ORIGIN  # a step to come may go on to wait for this one
        is_a_wait = command.reason == "wait" and behind in self._plan.link_to
        return self._after_a_wait(command, behind) if is_a_wait else (known, behind)

    def _after_a_wait(self, command: r.Dispatched, behind: str | None) -> tuple[str, str]:
        history, start, gap = self._history, command.cause, after(command.gap_ns)
        ends = [link.end for link in self._plan.links_from.get(start, ())]
        is_retimed = start == ORIGIN and command.event in self._log.proofs
        if behind and (behind in ends or (is_retimed and behind in self._plan.link_to)):
            end = behind
        elif len(ends) == 1 and not is_retimed:
            end = ends[0]
        else:
            return f"when its wait for a report ran out, {gap} {'the origin' if start == ORIGIN else start}", start
        report, since = history.reports.get(end), f", {gap} {start}" * (end in ends)
        if report and report.t_ns <= command.planned_ns and (buffered := history.buffered.get(end)):
            kept = f"its report had come, and was buffered until {show_about(buffered.until_ns)}"
            return f"at the end of its wait for {end}{since} ({kept})", end
        return f"when its wait for the report of {end} ran out{since}", end

    def _after_a_link(self, command: r.Dispatched) -> str:
        history, end, planned_ns = self._history, command.cause, command.planned_ns
        report, assumed, failure = history.reports.get(end), history.assumed.get(end), history.failure(end)
        if failure and failure.response == "continue" and failure.t_ns <= planned_ns:
            return f"{after(planned_ns - failure.t_ns)} {end} failed and the run went on"
        if failure and end in history.confirmed and report is None:
            return f"{after(command.gap_ns)} the plan let {end} count, as it was marked done"
        is_reported = report is not None and report.t_ns <= command.t_ns
        was_assumed = assumed is not None and planned_ns - command.gap_ns <= assumed.t_ns
        if was_assumed and not (report and is_reported and report.t_ns >= planned_ns):
            return f"{after(command.gap_ns)} the completion of {end} was assumed"
        if report is None or not is_reported:
            return f"{after(command.gap_ns)} {end} had surely happened"
        if (told := history.word_behind(report)) and end not in history.buffered:
            return f"{after(max(planned_ns - report.t_ns, 0))} {told.by or 'a person'} confirmed {end}"
        if (end, "too_soon") in history.faults and report.t_ns < planned_ns - command.gap_ns:
            return f"{after(command.gap_ns)} {end} could have happened, as its report had come too soon"
        if end not in history.buffered and (assumed or self._plan.eager or self._plan.link_to[end].confirmed):
            return f"{after(max(planned_ns - report.t_ns, 0))} the report of {end} came"
        return f"{after(command.gap_ns)} the report of {end} counted"

    # What else there is to say.

    def _units_awaited(self, start: str, cause: str) -> Iterator[str]:
        for before in (each for each in self._stays_before.get(start, ()) if each.use.end == cause):
            until = cause if before.cleared_ns is None else f"it was freed at {show_about(before.cleared_ns)}"
            resource, unit = use_in_words(before.use, self._plan)
            yield f"It waited for {resource}: {before.name} had {unit} until {until}."

    @cached_property
    def _stays_before(self) -> dict[str, list[Stay]]:
        """For each start, the last user before it of each unit that it took."""
        found: dict[str, list[Stay]] = {}
        last: dict[tuple[str, int], Stay] = {}
        for stay in self._history.stays:
            if stay.use.unit:
                unit = stay.use.resource, stay.use.unit
                if unit in last and self._plan.activities[stay.use.first].attempt == 1:
                    found.setdefault(stay.use.start, []).append(last[unit])
                last[unit] = stay
        return found

    def _of_its_step(self, step: Activity) -> Iterator[str]:
        if when := self._whens.get(step.name):
            told = (f"{name} was {self._outcomes[name]}" for name in when if name in self._outcomes)
            yield f"It was taken, as {' and '.join(told).replace(' was failed', ' failed')}."
        if step.manual is not None:
            yield f"It asked a person: {step.manual}"
        if step.pooling and len(step.pooling.members) > 1:
            yield f"It went to {step.agent}, of the members {listed(step.pooling.members)}."
        if units := units_in_words(units_at(self._plan, step)):
            yield f"It had {' and '.join(units)}."

    @cached_property
    def _whens(self) -> dict[str, list[str]]:
        """As they were written, since a label loses those that are settled."""
        history, found = self._history, dict[str, list[str]]()
        for step in (*history.first_plan.activities.values(), *history.grown.labels):
            found.setdefault(step.name, [name.partition("@")[0] for name, _ in step.when])
        return found

    @cached_property
    def _outcomes(self) -> dict[str, str]:
        return outcomes_in(self._history)

    def _of_its_way(self, command: r.Dispatched, binding: Binding) -> Iterator[str]:
        history, event = self._history, command.event
        left_ns = history.sent.get(event, command.t_ns)
        late_ns = left_ns - max(command.planned_ns, min(binding.until_ns, command.t_ns) if binding else -INFINITY)
        if late_ns > (0 if binding is None else history.tolerance_ns):
            holdup = history.holdup_at(left_ns - min(history.tolerance_ns, late_ns) // 2 - 1, event)
            yield f"The command left {show_about(late_ns)} late{f': {holdup.what}' if holdup else ''}."
        if command.counts_ns not in (command.planned_ns, command.t_ns):
            yield f"What follows it is timed from {show_about(command.counts_ns)}."
        if arrival := history.arrivals.get(event):
            yield _of_arrival(*arrival)
        truth = history.truths.get(event)
        if truth and truth.at_ns is not None and history.has_come(truth.at_ns) and self._plan.jitter_of(event):
            yield f"It took effect at {show_about(truth.at_ns)}."


def _of_arrival(earliest_ns: int, latest_ns: int | None) -> str:
    if latest_ns is None:
        return "Nothing shows that the command arrived."
    how = "took effect only at" if earliest_ns == latest_ns else "may have arrived as late as"
    return f"The command {how} {show_about(latest_ns)}, and what follows it is timed from then."
