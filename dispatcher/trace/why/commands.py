"""Why a command went when it did."""

from functools import cached_property

from dispatcher.analysis.bounds import ends_of
from dispatcher.analysis.wording import describe_bound, use_in_words
from dispatcher.compiler.strategy import Rule
from dispatcher.model.bound_ids import BoundId, bound_count, constraint_of
from dispatcher.model.parts import ORIGIN, Constraint
from dispatcher.model.times import show, show_about
from dispatcher.trace.branches import outcomes_in
from dispatcher.trace.history import History
from dispatcher.trace.narration import describe_wait
from dispatcher.trace.occupancy import Stay
from dispatcher.trace.records import Dispatched
from dispatcher.trace.why.explanation import Explanation
from dispatcher.trace.why.rules import Rules


class Commands:
    def __init__(self, history: History, rules: Rules) -> None:
        self._history = history
        self._plan = history.plan
        self._rules = rules

    def explain(self, command: Dispatched) -> Explanation:
        event = command.event
        history = self._history
        waits = [each for each in self._stays_before.get(event, ()) if self._waited_for(each, command)]
        reason, cause = self._reason_after(waits[0], command) if waits else self._reason(command)
        lines = [f"{event} was dispatched at {show_about(command.t_ns)}.", reason, *map(self._of_a_wait, waits)]
        if (
            (withheld := history.withheld.get(event))
            and withheld.cause
            and withheld.reason != "option"
            and withheld.t_ns < command.t_ns
        ):
            words = describe_wait(withheld) or f"it waited for news of {withheld.cause}"
            lines.append(f"It was withheld from {show_about(withheld.t_ns)}: {words}.")
        activity = history.first_plan.activity_at.get(event)
        if activity and event == activity.start and activity.when:
            outcomes = self._outcomes
            told = (f"{name} was {outcomes[name]}" for name, _ in activity.when if name in outcomes)
            lines.append(f"It was taken, as {' and '.join(told).replace(' was failed', ' failed')}.")
        if late := history.lateness_ns(command):
            holdup = history.holdup_between(command.planned_ns, command.planned_ns + late, event, command.cause)
            lines.append(f"The command left {show_about(late)} late{f': {holdup.what}' if holdup else ''}.")
        if command.counts_ns not in (command.planned_ns, command.t_ns):
            lines.append(f"What follows it is timed from {show_about(command.counts_ns)}.")
        if arrival := history.arrivals.get(event):
            lines.append(_of_arrival(*arrival))
        truth = history.truths.get(event)
        if truth and truth.at_ns is not None and history.has_come(truth.at_ns) and self._plan.jitter_of(event):
            lines.append(f"It took effect at {show_about(truth.at_ns)}.")
        return Explanation(event, lines, cause)

    @cached_property
    def _outcomes(self) -> dict[str, str]:
        return outcomes_in(self._history)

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

    def _waited_for(self, before: Stay, command: Dispatched) -> bool:
        """After a new proof, the time of a command no longer names the handover that had held it."""
        end = before.use.end
        if handover := self._handover_behind(command):
            return (handover.resource, handover.start) == (before.use.resource, end)
        report = self._history.reports.get(end)
        freed_ns = report.t_ns if report and before.cleared_ns is None else before.cleared_ns
        is_ordinary = command.bound is not None and command.cause != ORIGIN
        return not is_ordinary and (command.cause == end or command.planned_ns == freed_ns)

    def _handover_behind(self, command: Dispatched) -> Constraint | None:
        constraints = self._plan.constraints
        if command.bound is None or not 0 <= command.bound < bound_count(len(constraints)):
            return None
        constraint = constraints[constraint_of(BoundId(command.bound))]
        return constraint if constraint.resource and constraint.end == command.event else None

    def _reason_after(self, before: Stay, command: Dispatched) -> tuple[str, str]:
        end = before.use.end
        when = self._trigger(command, end)[0] if command.cause == end else "once its unit was free"
        return f"It was due at {show_about(command.planned_ns)}, {when}.", end

    def _reason(self, command: Dispatched) -> tuple[str, str]:
        """What set the command's time, and the event to ask about next."""
        plan = self._plan
        due = f"It was due at {show_about(command.planned_ns)}"
        bound = command.bound
        if command.reason in ("free", "held") and command.planned_ns:
            when, cause = self._release_of(command)
            return f"{due}, {when}.", cause
        if command.reason == "free":
            return "Nothing had to come before it, so it was due at the origin.", ORIGIN
        if command.reason == "tied":
            return f"The constraints tie it to {command.cause}, so the two went together.", command.cause
        if command.reason == "ahead":
            return "It was due in one instant with a step that waits for its outcome, and went first.", command.cause
        if command.reason == "limit":
            return f"{due}, {_after(command.gap_ns)} {command.cause}: no hold keeps a timed step on.", command.cause
        if bound is None or not 0 <= bound < bound_count(len(plan.constraints)):
            when, cause = self._trigger(command, None)
            return f"{due}, {when}.", cause
        pushed, behind = ends_of(plan, bound)
        when, cause = self._trigger(command, behind)
        if pushed == command.event:
            return f"{due}, {when}, because {describe_bound(plan, bound)}.", cause
        return f"{due}, {when}. Any sooner could have broken this: {describe_bound(plan, bound)}.", cause

    def _release_of(self, command: Dispatched) -> tuple[str, str]:
        """For one that a new proof let go at once: the news that had called for that proof."""
        history, event, time_ns = self._history, command.event, command.planned_ns
        before = [earlier for each in self._plan.constraints for earlier, later in each.orders() if later == event]
        before += [each.event for each in history.faults.values() if event in each.held]
        for earlier in before:
            failure, report = history.failure(earlier), history.reports.get(earlier)
            if history.cleared.get(earlier) == time_ns:
                return f"as soon as a person confirmed {earlier}", earlier
            if (
                failure
                and failure.response == "continue"
                and failure.t_ns <= time_ns
                and self._is_last(earlier, before)
            ):
                return f"as soon as {earlier} failed and the run went on", earlier
            if failure and failure.response == "branch" and self._is_last(earlier, before):
                return f"as soon as {earlier} had failed and its step had stopped", earlier
            if (silence := history.silent.get(earlier)) and silence.t_ns == time_ns:
                return f"as soon as the report of {earlier} was known to be lost", earlier
            if report and report.t_ns == time_ns:
                return (
                    f"as soon as the {'overdue ' * ((earlier, 'overdue') in history.faults)}report of {earlier} came",
                    earlier,
                )
        activity, abort = self._plan.activity_at.get(event), history.clean_up
        if abort and activity and activity.always and abort.t_ns == time_ns:
            return "as soon as the run was aborted: it was owed", ORIGIN
        if (added := history.added_by.get(event)) and added.t_ns == time_ns:
            return "as soon as it was in the plan: nothing held it back", self._origin_of(event)
        last = next((each for each in before if self._is_last(each, before)), self._origin_of(event))
        if holdup := history.holdup_between(time_ns - 1, time_ns, event, last):
            return f"as soon as it could go: {holdup.what}", last
        withheld = history.withheld.get(event)
        return "when the rest of the plan was proved again", (withheld and withheld.cause) or last

    def _is_last(self, event: str, events: list[str]) -> bool:
        def known_ns(each: str) -> int:
            failure = self._history.failure(each)
            return failure.t_ns if failure else self._history.started_ns(each) or 0

        return known_ns(event) == max(map(known_ns, events))

    def _trigger(self, command: Dispatched, behind: str | None) -> tuple[str, str]:
        """When it was due, and the event to ask about next. The constraint at work keeps it `behind` an event."""
        history = self._history
        links = self._plan.link_to
        cause = command.cause
        gap = _after(command.gap_ns)
        if command.reason == "wait":
            return self._after_a_wait(command)
        if (failure := history.failure(cause)) and self._rules.counts_ns(cause) == failure.t_ns:
            return f"{gap} {cause} failed and the run went on", cause
        if cause in history.assumed:
            return f"{gap} the completion of {cause} was assumed", cause
        if cause in links:
            return self._after_a_report(command), cause
        if behind in links and links[behind].start == cause:
            return f"{gap} {cause}, which allows for the longest that {behind} can take", behind
        if cause != ORIGIN:
            return f"{gap} {cause}{'' if command.gap_ns else ' had gone'}", cause
        # A new proof times from the origin whatever follows an event that is over.
        known = history.result.times.get(behind) if behind and behind != ORIGIN else None
        if behind and (failure := history.failure(behind)) and failure.response == "continue":
            return f"{_after(max(command.planned_ns - failure.t_ns, 0))} {behind} failed and the run went on", behind
        if behind and known and known.earliest_ns < command.planned_ns and history.was_proved_again:
            return f"by what was known of {behind} when the rest of the plan was proved again", behind
        return f"{gap} the origin" if command.gap_ns else "at the origin", cause

    def _after_a_wait(self, command: Dispatched) -> tuple[str, str]:
        start = command.cause
        gap = _after(command.gap_ns)
        restraints = self._rules.restraints_on(command.event)
        awaited = next((each.other for each in restraints if each[:3] == (Rule.WAIT, start, command.gap_ns)), start)
        report = self._history.reports.get(awaited)
        if report and report.t_ns <= command.planned_ns and (buffered := self._history.buffered.get(awaited)):
            kept = f"its report had come, and was buffered until {show_about(buffered.until_ns)}"
            return f"{gap} {start}, the longest that it had to wait for {awaited} ({kept})", awaited
        return f"when its wait for the report of {awaited} ran out, {gap} {start}", awaited

    def _after_a_report(self, command: Dispatched) -> str:
        end = command.cause
        report = self._history.reports.get(end)
        if report and (self._plan.eager or self._plan.link_to[end].confirmed) and end not in self._history.buffered:
            # A report that is used at once has no one time from which it counts.
            return f"{_after(max(command.planned_ns - report.t_ns, 0))} the report of {end} came"
        return f"{_after(command.gap_ns)} the report of {end} counted"

    def _origin_of(self, event: str) -> str:
        """For another attempt, the one that failed."""
        amended = self._history.added_by.get(event)
        return (amended and amended.event) or ORIGIN

    def _of_a_wait(self, before: Stay) -> str:
        use = before.use
        until = use.end if before.cleared_ns is None else f"it was freed at {show_about(before.cleared_ns)}"
        resource, unit = use_in_words(use, self._history.plan)
        return f"It waited for {resource}: {before.name} had {unit} until {until}."


def _after(gap_ns: int) -> str:
    return f"{show(gap_ns)} after" if gap_ns else "as soon as"


def _of_arrival(earliest_ns: int, latest_ns: int | None) -> str:
    if latest_ns is None:
        return "Nothing shows that the command arrived."
    how = "took effect only at" if earliest_ns == latest_ns else "may have arrived as late as"
    return f"The command {how} {show_about(latest_ns)}, and what follows it is timed from then."
