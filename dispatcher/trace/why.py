"""Why an event happened when it did, or did not happen."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dispatcher.analysis.bounds import ends_of
from dispatcher.analysis.wording import describe_bound
from dispatcher.compiler.arrays import row_starts
from dispatcher.compiler.strategy import Rule
from dispatcher.compiler.transform import Treatment
from dispatcher.formats.document import name
from dispatcher.formats.files import FilePath
from dispatcher.model.bound_ids import BoundId, bound_count, constraint_of
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.plan import ORIGIN, Constraint, Link
from dispatcher.model.times import INFINITY, show, show_about, show_range, shown_in
from dispatcher.trace.history import History
from dispatcher.trace.narration import describe_amendment, describe_fault, describe_value, listed, reworded, step_of
from dispatcher.trace.occupancy import Stay
from dispatcher.trace.records import Amended, Dispatched
from dispatcher.trace.timeline import fate_of


class Step(NamedTuple):
    """One link in a chain of causes."""

    event: str
    lines: list[str]  # what happened, then why
    cause: str | None  # the event to ask about next


class _Rule(NamedTuple):
    rule: int
    source: str
    gap_ns: int
    other: str


def why(trace: FilePath, event: str) -> list[Step]:
    """The chain of causes from an event back toward the origin. An activity's name stands for its start."""
    history = History(trace)
    plan = history.plan
    event = name(event) if event else event
    if event not in plan.index and event in plan.activities:
        event = plan.activities[event].start
    if event not in plan.index:
        raise refusal(trace, f"the plan has no event {quote(event)}{suggestion(event, plan.index)}")
    causes = Causes(history)
    chain = dict[str, Step]()
    following: str | None = event
    while following is not None and following not in chain:
        chain[following] = causes.step(following)
        following = chain[following].cause
    return list(chain.values())


def _of_arrival(earliest_ns: int, latest_ns: int | None) -> str:
    if latest_ns is None:
        return "Nothing shows that the command arrived."
    how = "took effect only at" if earliest_ns == latest_ns else "may have arrived as late as"
    return f"The command {how} {show_about(latest_ns)}, and what follows it is timed from then."


def _of_a_wait(before: Stay) -> str:
    use = before.use
    until = use.end if before.cleared_ns is None else f"it was freed at {show_about(before.cleared_ns)}"
    return f"It waited for the {use.resource}: {before.name} had unit {use.unit} until {until}."


class Causes:
    def __init__(self, history: History) -> None:
        self._history = history
        self._plan = history.plan
        self._strategy = history.trace.compiled.strategy

    def step(self, event: str) -> Step:
        with shown_in(self._plan.unit_ns):
            return self._step(event)

    def _step(self, event: str) -> Step:
        history = self._history
        if event == ORIGIN:
            step = Step(event, ["origin is time 0."], None)
        elif link := self._plan.link_to.get(event):
            step = Step(event, list(self._end_of(link)), link.start)
        elif failed := self._failed_end(event):
            step = failed
        elif command := history.commands.get(event):
            step = self._command(command)
        else:
            step = self._never_ran(event)
        activity = self._plan.activity_at.get(event)
        if activity and activity.manual is not None and event == activity.start and event in history.commands:
            step.lines.append(f"It asked a person: {activity.manual}")
        step.lines.extend(line for _, line in sorted(self._what_befell(event), key=lambda each: each[0]))
        return step

    def _failed_end(self, event: str) -> Step | None:
        """The end of a step that the dispatcher was to end, and that failed first."""
        activity = self._plan.activity_at.get(event)
        failure = self._history.failure(event)
        command = self._history.commands.get(event)
        if not (activity and failure and event == activity.end) or (command and command.t_ns <= failure.t_ns):
            return None
        sent = [f"Its command went all the same, at {show_about(command.t_ns)}."] if command else []
        return Step(event, [f"{event} never came: its step failed.", *sent], activity.start)

    def _what_befell(self, event: str) -> Iterator[tuple[int, str]]:
        """Changes, faults and orders, each with its time. Of those at one time, a cause comes before its effect."""
        history = self._history
        added = history.added_by.get(event)
        link = self._plan.link_to.get(event)
        if added and not (link and history.added_by.get(link.start) is added):  # or its start will say so
            yield added.t_ns, f"It came into the plan at {show_about(added.t_ns)}: {describe_amendment(added)}."
        for amended in self._changes.get(event, ()):
            yield amended.t_ns, f"It was changed at {show_about(amended.t_ns)}: {describe_amendment(amended)}."
        for told in history.told.get(event, ()):
            yield told.t_ns, f"At {show_about(told.t_ns)}, {told.by or 'an operator'} said '{told.verb}'."
        for fault in history.faults_of.get(event, ()):
            yield fault.t_ns, f"Fault at {show_about(fault.t_ns)}: {describe_fault(fault)}."
            yield from ((fault.t_ns, line) for line in (fault.details or "").splitlines())
        if left := history.dropped_by.get(event):
            subject = "Its step" if event in history.commands else "It"
            yield left.t_ns, f"{subject} left the plan at {show_about(left.t_ns)}: {describe_amendment(left)}."
        if cancelled := history.cancelled.get(event):
            aborted = history.stopped and history.stopped.blame and history.stopped.t_ns == cancelled.t_ns
            cause = ", as the run was aborted" if aborted else ""
            yield cancelled.t_ns, f"A cancel was sent at {show_about(cancelled.t_ns)}{cause}."

    @cached_property
    def _changes(self) -> dict[str, list[Amended]]:
        """For each event, the changes that gave it new bounds."""
        changes: dict[str, list[Amended]] = {}
        for each in self._history.amendments:
            if isinstance(each, Amended) and each.cause == "change":
                bounded = {link.end for link in each.delta.links}
                bounded.update(bound.end for bound in each.delta.constraints if bound.resource is None)
                for event in bounded.difference(each.delta.events):
                    changes.setdefault(event, []).append(each)
        return changes

    def _command(self, command: Dispatched) -> Step:
        event = command.event
        history = self._history
        waits = [each for each in self._stays_before.get(event, ()) if self._waited_for(each, command)]
        reason, cause = self._reason_after(waits[0], command) if waits else self._reason(command)
        lines = [f"{event} was dispatched at {show_about(command.t_ns)}.", reason, *map(_of_a_wait, waits)]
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
        return Step(event, lines, cause)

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
        if command.reason == "free" and command.planned_ns:
            added = self._history.added_by.get(command.event)
            is_new = added and added.t_ns == command.planned_ns
            when = "as soon as it was in the plan" if is_new else "when the rest of the plan was proved again"
            return f"{due}, {when}: nothing held it back.", self._origin_of(command.event)
        if command.reason == "free":
            return "Nothing had to come before it, so it was due at the origin.", ORIGIN
        if command.reason == "tied":
            return f"The constraints tie it to {command.cause}, so the two went together.", command.cause
        if command.reason == "held":
            overdue = next((each.event for each in self._history.faults.values() if command.event in each.held), ORIGIN)
            release = f"{overdue} failed" if self._history.failure(overdue) else f"the overdue report of {overdue} came"
            return f"{due}: it had been held until {release}.", overdue
        if bound is None or not 0 <= bound < bound_count(len(plan.constraints)):
            when, cause = self._trigger(command, None)
            return f"{due}, {when}.", cause
        pushed, behind = ends_of(plan, bound)
        when, cause = self._trigger(command, behind)
        if pushed == command.event:
            return f"{due}, {when}, because {describe_bound(plan, bound)}.", cause
        return f"{due}, {when}. Any sooner could have broken this: {describe_bound(plan, bound)}.", cause

    def _trigger(self, command: Dispatched, behind: str | None) -> tuple[str, str]:
        """`behind` is the event that the constraint at work keeps it behind."""
        cause = command.cause
        links = self._plan.link_to
        gap = f"{show(command.gap_ns)} after" if command.gap_ns else "as soon as"
        if command.reason == "wait":
            wait = Rule.WAIT, cause, command.gap_ns
            awaited = next((each.other for each in self._rules_for(command.event) if each[:3] == wait), cause)
            report = self._history.reports.get(awaited)
            if report and report.t_ns <= command.planned_ns and (buffered := self._history.buffered.get(awaited)):
                kept = f"its report had come, and was buffered until {show_about(buffered.until_ns)}"
                return f"{gap} {cause}, the longest that it had to wait for {awaited} ({kept})", awaited
            return f"when its wait for the report of {awaited} ran out, {gap} {cause}", awaited
        if (failure := self._history.failure(cause)) and self._counted(cause) == failure.t_ns:
            return f"{gap} {cause} failed and the run went on", cause
        if cause in self._history.assumed:
            return f"{gap} the completion of {cause} was assumed", cause
        report = self._history.reports.get(cause) if cause in links else None
        if report and (self._plan.eager or links[cause].confirmed) and cause not in self._history.buffered:
            # A report that is used at once has no one time from which it counts.
            since_ns = command.planned_ns - report.t_ns
            return f"{f'{show(since_ns)} after' if since_ns > 0 else 'as soon as'} the report of {cause} came", cause
        if cause in links:
            return f"{gap} the report of {cause} counted", cause
        if behind in links and links[behind].start == cause:
            return f"{gap} {cause}, which allows for the longest that {behind} can take", behind
        known = self._history.result.times.get(behind or ORIGIN) if behind != ORIGIN else None
        if (
            cause == ORIGIN
            and behind
            and known
            and known.earliest_ns < command.planned_ns
            and self._history.was_proved_again
        ):
            return f"by what was known of {behind} when the rest of the plan was proved again", behind
        if cause == ORIGIN:
            return f"{gap} the origin" if command.gap_ns else "at the origin", cause
        return f"{gap} {cause}{'' if command.gap_ns else ' had gone'}", cause

    def _end_of(self, link: Link) -> Iterator[str]:
        history = self._history
        event = link.end
        span = history.result.times.get(event)
        began = history.started_ns(link.start)
        if history.failure(event):
            yield f"{event} never came: it failed."
        elif span is None and began is None:
            yield f"{event} never came, as {link.start} did not."
        elif span is None and (fate := fate_of(history, event)):
            yield f"{event} is not known to have happened: its step was {fate} while it ran."
        elif span is None:
            yield f"{event} is not known to have happened."
        elif span.earliest_ns == span.latest_ns:
            start = history.result.times.get(link.start)
            known = start and start.earliest_ns == start.latest_ns
            took = f", {show_about(span.earliest_ns - start.earliest_ns)} after {link.start}" if start and known else ""
            yield f"{event} happened at {show_about(span.earliest_ns)}{took}."
        else:
            yield f"{event} happened between {show_about(span.earliest_ns)} and {show_about(span.latest_ns or 0)}."
        yield from self._out_of_bounds(link)
        if began is not None:
            yield from self._news_of(link)

    def _out_of_bounds(self, link: Link) -> Iterator[str]:
        """Where the world surely left the plan, which need not have raised a fault."""
        history = self._history
        delay = link.delay
        start, end = history.result.times.get(link.start), history.result.times.get(link.end)
        if not (start and end):
            return
        planned = f"the plan allows: {show_range(link.min_ns, link.max_ns)}"
        if end.earliest_ns - (start.latest_ns or 0) > link.max_ns + history.tolerance_ns:
            yield f"That took longer than {planned}."
        elif (end.latest_ns or 0) - start.earliest_ns < link.min_ns - history.tolerance_ns:
            yield f"That took less time than {planned}."
        truth = history.truths.get(link.end)
        if truth and truth.delay_ns is not None and truth.delay_ns > delay.most_ns:
            took = "was lost" if truth.delay_ns >= INFINITY else f"took {show_about(truth.delay_ns)}"
            yield f"Its report {took}, but the plan allows a delay of only {show(delay.most_ns)}."

    def _news_of(self, link: Link) -> Iterator[str]:
        history = self._history
        event = link.end
        node = self._plan.index[event]
        treatments = self._strategy.treatment
        unobserved = node < len(treatments) and treatments[node] == Treatment.UNOBSERVED
        remark = ", but the plan counts on its longest duration" if unobserved else ""
        if assumed := history.assumed.get(event):
            grounds = (
                "its longest duration had passed" if unobserved else "no report had come, but by the plan it was over"
            )
            yield f"Its completion was assumed at {show_about(assumed.planned_ns)}: {grounds}."
            remark = ", which its followers had waited for" if link.confirmed else ", and changed nothing"
        if report := history.reports.get(event):
            yield f"Its report came at {show_about(report.t_ns)}{remark}."
            if report.value is not None:
                yield f"Its result was {describe_value(report.value)}."
        elif link.delay.most_ns < INFINITY and not history.failure(event) and event not in history.dropped_by:
            yield f"No report had come by {show_about(history.end_ns)}, where the trace ends."
        if buffered := history.buffered.get(event):
            rule = (
                "its timestamp plus the longest delay" if link.timestamped else "the earliest that the plan counts it"
            )
            yield f"The report was buffered until {show_about(buffered.until_ns)}, {rule}."

    def _origin_of(self, event: str) -> str:
        """For another attempt, the one that failed."""
        amended = self._history.added_by.get(event)
        return (amended and amended.event) or ORIGIN

    def _never_ran(self, event: str) -> Step:
        if amended := self._history.dropped_by.get(event):
            followed = None if step_of(amended.event or event) == step_of(event) else amended.event
            because = f", as it had to follow {followed}" if followed else ""
            fate = fate_of(self._history, event)
            return Step(event, [f"{event} was never dispatched: it was {fate}{because}."], followed)
        stopped = self._history.stopped
        end = show_about(self._history.end_ns)
        reason = stopped and reworded(stopped.reason, self._history.faults.values())
        ended = f"the run was aborted at {end}: {reason}" if stopped else f"the trace ends at {end}"
        waiting, cause = self._awaited_by(event)
        return Step(event, [f"{event} was never dispatched; {ended}.", waiting, *self._units_lacking(event)], cause)

    def _units_lacking(self, event: str) -> Iterator[str]:
        for resource in self._resources_awaited.get(event, ()):
            for stay in self._still_there.get(resource, ()):
                yield f"It was waiting for the {resource}: {stay.name} still had unit {stay.use.unit}."

    @cached_property
    def _resources_awaited(self) -> dict[str, dict[str, None]]:
        awaited: dict[str, dict[str, None]] = {}
        for number, each in enumerate(self._plan.constraints):
            if (
                each.resource
                and number not in self._history.grown.withdrawn
                and each.start not in self._history.reports
            ):
                awaited.setdefault(each.end, {})[each.resource] = None
        return awaited

    @cached_property
    def _still_there(self) -> dict[str, list[Stay]]:
        found: dict[str, list[Stay]] = {}
        for stay in self._history.stays:
            if stay.use.unit and stay.possibly.until_ns > self._history.end_ns:
                found.setdefault(stay.use.resource, []).append(stay)
        return found

    def _awaited_by(self, event: str) -> tuple[str, str]:
        """What an event that never ran was waiting for, and the event to ask about next."""
        history = self._history
        rules = self._rules_for(event)
        holding = (each.event for each in history.faults.values() if event in each.held)
        if held := [end for end in holding if end not in history.reports and self._counted(end) is None]:
            cause = "the failure of" if history.failure(held[0]) else "the overdue report of"
            return f"It was held for {cause} {listed(held)}.", held[0]
        if missing := list(dict.fromkeys(each.source for each in rules if self._counted(each.source) is None)):
            names = [f"the report of {each}" if each in self._plan.link_to else each for each in missing]
            return f"It was waiting for {' and for '.join(names) if len(names) == 2 else listed(names)}.", missing[0]

        def due(rule: _Rule) -> int:
            lapsed = self._counted(rule.other) if rule.rule == Rule.WAIT else None
            return min((self._counted(rule.source) or 0) + rule.gap_ns, INFINITY if lapsed is None else lapsed)

        last = max(rules, key=due, default=_Rule(Rule.AFTER, ORIGIN, 0, ORIGIN))
        time = show_about(due(last))
        if last.rule == Rule.WAIT and self._counted(last.other) is None:
            return f"It was waiting for the report of {last.other}, until {time} at most.", last.other
        holdup = history.holdup_between(due(last), due(last) + 1, event)
        but = f", but {holdup.what}" if holdup else ""
        return f"It was waiting for its time, {time}, which {last.source} had set{but}.", last.source

    def _counted(self, event: str) -> int | None:
        history = self._history
        if command := history.commands.get(event):
            return command.counts_ns
        if buffered := history.buffered.get(event):
            return buffered.until_ns
        failure = history.failure(event)
        known = history.assumed.get(event) or (failure if failure and failure.response == "continue" else None)
        return known.t_ns if known and event in self._plan.link_to else history.started_ns(event)

    def _rules_for(self, event: str) -> list[_Rule]:
        """What holds an event back."""
        if self._history.was_proved_again:  # the first strategy no longer says, so the plan's own order must do
            return self._orders.get(event, [])
        rows, starts = self._by_target
        leader = self._strategy.leader[self._plan.index[event]]
        names = self._names
        chosen = rows[starts[leader] : starts[leader + 1]].tolist()
        return [
            _Rule(rule, names[source], gap, names[other]) for rule, source, gap, other in chosen if rule <= Rule.WAIT
        ]

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return self._strategy.names(self._plan)

    @cached_property
    def _orders(self) -> dict[str, list[_Rule]]:
        orders: dict[str, list[_Rule]] = {}
        for number, each in enumerate(self._plan.constraints):
            if each.min_ns >= 0 and number not in self._history.grown.withdrawn:
                orders.setdefault(each.end, []).append(_Rule(Rule.AFTER, each.start, each.min_ns, ORIGIN))
        return orders

    @cached_property
    def _by_target(self) -> tuple[np.ndarray, np.ndarray]:
        strategy = self._strategy
        order = np.argsort(strategy.target, kind="stable")
        rows = np.stack((strategy.rule, strategy.source, strategy.gap, strategy.other), axis=1)[order]
        return rows, row_starts(strategy.target[order], len(self._plan.events))
