"""A plan with branches as one ordinary plan, in which all of them go on side by side. See docs/internals/method.md.

An event whose time may have to depend on an outcome gets a *copy* for each. A run never sends a copy: by the time that
one is due, the outcome is known, and the rest is proved again without the other branches.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from msgspec import structs

from dispatcher.model import edits, limits
from dispatcher.model.conditions import NOT_TAKEN, Choice, Conditions, heirs_of_failures, spread
from dispatcher.model.errors import quote, refusal
from dispatcher.model.parts import DONE, FAILED, ORIGIN, Activity, Constraint, Link
from dispatcher.model.plan import Plan, Section, Source
from dispatcher.model.times import INFINITY

NONE = -1


@dataclass(frozen=True)
class Unfolded:
    plan: Plan
    places: Sequence[int]  # for each constraint, that of the one that it stands for, or NONE
    originals: Mapping[str, str] = field(default_factory=dict)  # the event that each copy stands for
    cases: Mapping[str, int] = field(default_factory=dict)  # the condition of each event that has one
    conditions: Conditions | None = None
    failures: Mapping[str, int] = field(default_factory=dict)  # by the ends that may fail: the bits that say so

    def original(self, event: str) -> str:
        return self.originals.get(event, event)

    def case_of(self, place: int) -> int:
        """The condition on which a constraint applies."""
        each, case = self.plan.constraints[place], 0
        for event in (each.start, each.end):
            failure = 0 if self.places[place] == NONE else self.failures.get(self._step_end(event), 0)
            case |= self.cases.get(event, 0) | failure
        return case

    def may_fail(self, event: str) -> bool:
        return self._step_end(event) in self.failures

    def _step_end(self, event: str) -> str:
        return event if event in self.failures else self.original(event)

    @cached_property
    def _copies(self) -> dict[str, list[str]]:
        copies = defaultdict(list)
        for copy, event in self.originals.items():
            copies[event].append(copy)
        return copies

    def with_copies(self, events: Iterable[str]) -> list[str]:
        return [each for event in events for each in (event, *self._copies.get(event, ()))]


def unfold(plan: Plan, past: Container[str] = ()) -> Unfolded:
    """Raises InputError past the limit on branches. The events in `past` have happened, whatever their conditions."""
    if not plan.has_branches:
        return Unfolded(plan, range(len(plan.constraints)))
    return _Unfolding(plan, past).unfolded()


class _Copy(NamedTuple):
    name: str
    case: int  # the condition on which it stands for its event


class _Unfolding:
    def __init__(self, stated: Plan, past: Container[str]) -> None:
        self._stated = stated
        self._past = past
        self._plan, self._places = _without_options(stated)
        self._conditions = conditions = Conditions(self._plan)
        self._condition = {event: each for event, each in conditions.of.items() if event not in past}
        self._originals: dict[str, str] = {}
        self._deciding = {choice.mask: [choice.step.end] for choice in conditions.choices}  # the ends that tell each
        # By a step's end: the failures in which its constraints do not apply.
        self._failures = {
            f"{name}.end": choice.bits[FAILED] for name, choice in conditions.by_step.items() if name in stated.may_fail
        }
        self._retries: dict[str, Choice] = {}  # by the start of each further attempt
        self._add_attempts()
        self._before = self._orders_into()
        self._copies = {event: [_Copy(event, self._condition.get(event, 0))] for event in self._plan.events}
        self._split: dict[str, int] = {}  # the choices by which each event is copied
        self._constraints: list[Constraint] = []
        self._sources: list[int] = []
        self._waits: set[tuple[str, str, int, bool]] = set()

    def unfolded(self) -> Unfolded:
        plan, stated = self._plan, self._stated
        self._make_copies()
        self._copy_constraints()
        for event, copies in self._copies.items():
            if event != ORIGIN and event not in self._past:
                for copy in copies:
                    self._keep_in_order(event, copy)
        links = tuple(self._link_at(link, copy) for link in plan.links for copy in self._copies[link.end])
        cases = {name: case for copies in self._copies.values() for name, case in copies}
        limits.refuse_excess(stated.source.file, len(cases), len(self._constraints))
        sources = self._sources

        def line_of(section: Section, place: int) -> int | None:
            if section == "contingent":
                end = links[place].end
                return stated.source.line_of(section, [*stated.link_to].index(self._originals.get(end, end)))
            return None if sources[place] == NONE else stated.source.line_of(section, sources[place])

        ordinary = replace(
            plan,
            events=tuple(cases),
            links=links,
            constraints=tuple(self._constraints),
            activities=self._labels(),
            source=Source(stated.source.file, line_of),
            holds=(),
            dates=None,
            is_derived=True,
        )
        return Unfolded(ordinary, sources, self._originals, cases, self._conditions, self._failures)

    # A proved retry is a branch for each attempt.

    def _add_attempts(self) -> None:
        plan, conditions = self._plan, self._conditions
        retried = (step for step in plan.activities.values() if step.has_proved_retry)
        for step in [each for each in retried if each.end not in self._past and each.end in plan.index]:
            assert step.retry
            attempts = [step, *map(step.at_attempt, range(step.attempt + 1, step.retry.most + 2))]
            if step.start not in plan.index or len(attempts) == 1:
                continue
            own, link = edits.constraints_on(plan, {step.start, step.end}), plan.link_to.get(step.end)
            constraints = []
            for last, attempt in pairwise(attempts):
                choice = self._retries[attempt.start] = conditions.add_choice(last, (DONE,))
                self._deciding[choice.mask] = [last.end]
                self._failures[last.end] = self._failures.get(last.end, 0) | choice.bits[FAILED]
                if step.name in conditions.by_step:
                    told = conditions.by_step[step.name]
                    self._deciding[told.mask].append(attempt.end)
                    self._failures[attempt.end] = told.bits[FAILED] & self._failures[step.end]
                condition = self._condition.get(last.start, 0) | choice.allowing([FAILED])
                for new, old in ((attempt.start, step.start), (attempt.end, step.end)):
                    self._condition[new], conditions.of[new], self._originals[new] = condition, condition, old
                names = {step.start: attempt.start, step.end: attempt.end}
                constraints += [edits.renamed(plan.constraints[place], names) for place in own]
                constraints.append(Constraint(last.end, attempt.start, 0, fixed=True))
                self._places += [*(self._places[place] for place in own), NONE]
            links = [structs.replace(link, start=each.start, end=each.end) for each in attempts[1:]] if link else []
            plan = self._plan = replace(
                plan,
                events=(*plan.events, *(event for each in attempts[1:] for event in (each.start, each.end))),
                links=(*plan.links, *links),
                constraints=(*plan.constraints, *constraints),
                activities={**plan.activities, **{each.name: each for each in attempts}},
                is_derived=True,
            )
            limits.refuse_excess(plan.source.file, len(plan.events), len(plan.constraints))

    # Copies.

    def _orders_into(self) -> dict[str, list[tuple[str, bool]]]:
        """What comes right before each event, and whether that hands a unit over."""
        plan, before = self._plan, defaultdict(list)
        for link in plan.links:
            before[link.end].append((link.start, False))
        for end in plan.lasts:
            if end in plan.index and (start := plan.activity_at[end].start) in plan.index:
                before[end].append((start, False))
        for each in plan.constraints:
            for earlier, later in each.stated_order():
                before[later].append((earlier, each.resource is not None))
        return before

    def _make_copies(self) -> None:
        """One event for all outcomes is as late as the latest needs it. That is harmless unless it delays a branch."""
        plan = self._plan
        delays, knows = self._outcomes_delayed(), self._choices_known()
        for event in plan.events:
            bits = delays.get(event, 0) & knows.get(event, 0) & ~self._condition.get(event, 0)
            if not bits or event in plan.link_to or event in self._past or event == ORIGIN:
                continue
            choices = self._conditions.choices_in(bits)
            if len(cases := self._cases_of(event, choices, bits)) > 1:
                self._split[event] = mask = sum(choice.mask for choice in choices)
                ends = (end for end in plan.ends_of(event) if end in plan.link_to)
                for each in (event, *ends):
                    self._copies[each] = [_Copy(self._name_of(each, case, mask), case) for case in cases]
                    self._originals |= {copy.name: self._originals.get(each, each) for copy in self._copies[each]}

    def _outcomes_delayed(self) -> dict[str, int]:
        """For each event, what is ruled out by the events that must wait if it is late."""
        plan, pushers = self._plan, defaultdict(list)
        for link in plan.links:
            pushers[link.end].append(link.start)
            pushers[link.start].append(link.end)
        for each in plan.constraints:
            if each.min_ns > -INFINITY:
                pushers[each.end].append(each.start)
            if each.max_ns < INFINITY:
                pushers[each.start].append(each.end)
        pushers.pop(ORIGIN, None)
        seeds = {end: self._condition.get(end, 0) | bits for end, bits in self._failures.items()}
        return spread(pushers, self._condition | seeds)

    def _choices_known(self) -> dict[str, int]:
        """For each event, the choices that are made before it in any case."""
        plan, by_step = self._plan, self._conditions.by_step
        after, seeds = defaultdict(list), defaultdict[str, int](int)
        told = defaultdict[str, int](int)
        for mask, ends in self._deciding.items():
            for end in ends:
                link = plan.link_to.get(end)
                told[end] |= mask if link is None or link.is_awaited or end in self._failures else 0
        for event, orders in self._before.items():
            # Along a queue for a unit, each event would be copied for the choices of all the work before it.
            for earlier in (earlier for earlier, hands_over in orders if not hands_over):
                after[earlier].append(event)
                if told.get(earlier):  # a further attempt knows only that the last has failed
                    seeds[event] |= told[earlier] & (self._retries[event].mask if event in self._retries else -1)
        for step in plan.activities.values():
            for name, _ in step.when:
                seeds[step.start] |= by_step[name].mask if name in by_step else 0
        after.pop(ORIGIN, None)
        return spread(after, seeds)

    def _cases_of(self, event: str, choices: list[Choice], bits: int) -> list[int]:
        """The outcomes that nothing tells apart share a case."""
        conditions, cases = self._conditions, [self._condition.get(event, 0)]
        for choice in choices:
            finer = []
            for case in cases:
                left = [choice.bits[outcome] for outcome in conditions.outcomes_left(choice, case)]
                groups = [bit for bit in left if bit & bits] + [sum(bit for bit in left if not bit & bits)]
                own = conditions.of.get(choice.step.start, 0)
                finer += [
                    case | choice.mask & ~group | (0 if group & choice.bits[NOT_TAKEN] else own)
                    for group in groups
                    if group
                ]
            cases = [case for case in finer if conditions.can_hold(case)]
            if len(cases) > limits.CASES:
                step = self._stated.activity_at.get(self._originals.get(event, event))
                cause = f"the time of {quote(event)} depends on more than the limit of {limits.CASES} sets of outcomes"
                remedy = "Between two choices, let one step follow with no upper bound"
                line = self._stated.line_of(step) if step else None
                raise refusal(self._stated.source.file, f"{cause}. {remedy}", line)
        return cases

    def _name_of(self, event: str, case: int, mask: int) -> str:
        conditions = self._conditions
        outcomes = (
            f"{choice.step.name}: {'/'.join(conditions.outcomes_left(choice, case))}"
            for choice in conditions.choices_in(mask)
        )
        tag = f"[{', '.join(outcomes)}]"
        step = self._plan.activity_at.get(event)
        return f"{step.name}{tag}{event.removeprefix(step.name)}" if step else event + tag

    def _link_at(self, link: Link, end: _Copy) -> Link:
        starts = self._copies[link.start]
        start = next(each for each in starts if each.case == end.case) if len(starts) > 1 else starts[0]
        return link if end.name == link.end else structs.replace(link, start=start.name, end=end.name)

    def _labels(self) -> dict[str, Activity]:
        """Without what they say of branches, as the constraints now say that."""
        labels = {}
        for step in self._plan.activities.values():
            plain = step.without_branches() if step.has_branches else step
            for event in (step.start, step.end):
                for name, _ in self._copies.get(event, ()):
                    own = step.name if name == event else name.rpartition(".")[0]
                    labels[own] = plain if name == event else structs.replace(plain, name=own, attempt=1)
        return labels

    # Constraints.

    def _copy_constraints(self) -> None:
        """Each holds between all the copies that can both happen."""
        can_hold, failures = self._conditions.can_hold, self._failures
        for each, place in zip(self._plan.constraints, self._places, strict=True):
            ruled_out = failures.get(each.start, 0) | failures.get(each.end, 0)
            for start in self._copies[each.start]:
                for end in self._copies[each.end]:
                    case = start.case | end.case | ruled_out
                    if not case or can_hold(case):
                        is_same = (start.name, end.name) == (each.start, each.end)
                        self._constraints.append(
                            each if is_same else structs.replace(each, start=start.name, end=end.name)
                        )
                        self._sources.append(place)

    def _keep_in_order(self, event: str, copy: _Copy) -> None:
        """It waits for the outcomes that it depends on, and follows what any step that is not taken has followed."""
        conditions, step = self._conditions, self._plan.activity_at.get(event)
        named = (conditions.by_step.get(name) for name, _ in step.when) if step and event == step.start else ()
        for choice in (*named, *conditions.choices_in(self._split.get(event, 0))):
            for end in self._deciding[choice.mask] if choice else ():
                for report in self._along_with(end, copy.case):
                    self._await_outcome(end, report, event, copy)

        passed: dict[str, None] = {}
        for earlier, _ in self._before.get(event, ()):
            passed[earlier] = None
            for report in self._along_with(earlier, copy.case) if earlier in self._failures else ():
                self._await_outcome(earlier, report, event, copy)
        doubtful = [each for each in passed if not conditions.implies(copy.case, self._condition.get(each, 0))]
        for between in doubtful:
            for earlier, hands_over in self._before.get(between, ()):
                for before in self._along_with(earlier, copy.case):
                    if earlier in self._failures:
                        self._await_outcome(earlier, before, event, copy)
                    elif not any(self._along_with(between, copy.case | before.case)):
                        self._wait(before.name, copy.name, 0, hands_over)
                if earlier not in passed and not conditions.implies(copy.case, self._condition.get(earlier, 0)):
                    doubtful.append(earlier)
                passed[earlier] = None

    def _along_with(self, event: str, case: int) -> Iterator[_Copy]:
        return (each for each in self._copies[event] if self._conditions.can_hold(each.case | case))

    def _await_outcome(self, end: str, report: _Copy, event: str, copy: _Copy) -> None:
        """After a failure, the step must also have stopped. Silence is a report that comes at the deadline."""
        plan, link, step = self._plan, self._plan.link_to.get(end), self._plan.activity_at[end]
        if end in self._past or event == end:
            return
        failures, retry = self._failures.get(end, 0), self._retries.get(event)
        is_next_attempt = retry is not None and retry.step.end == end
        told = self._conditions.by_step.get(self._originals.get(end, end).removesuffix(".end"))
        may_have_failed = is_next_attempt or (told and failures & told.bits[FAILED] & ~(copy.case | report.case))
        gap_ns = plan.time_to_rest(end) if may_have_failed else 0
        if link is None:  # its end takes that long to stop it too
            gap_ns = max(gap_ns - plan.stop_time_of(end), 0)
        if is_next_attempt and step.retry:
            gap_ns = max(gap_ns, step.retry.wait_ns)
        if link and link.lossy:
            start = self._link_at(link, report).start
            self._wait(start, copy.name, link.silence_ns + gap_ns, False)
        else:
            self._wait(report.name, copy.name, gap_ns, link is not None)

    def _wait(self, earlier: str, later: str, gap_ns: int, on_report: bool) -> None:
        if (gap_ns or earlier not in (ORIGIN, later)) and (earlier, later, gap_ns, on_report) not in self._waits:
            self._waits.add((earlier, later, gap_ns, on_report))
            self._constraints.append(Constraint(earlier, later, gap_ns, fixed=True, on_report=on_report))
            self._sources.append(NONE)


def _without_options(plan: Plan) -> tuple[Plan, list[int]]:
    """With the place that each constraint had. The start of an optional step stays, to mark when its turn comes."""
    if not plan.left_open:
        return plan, [*range(len(plan.constraints))]
    steps = [plan.activities[name] for name in plan.left_open]
    delta = edits.dropping(plan, {event for step in steps for event in (step.start, *plan.ends_of(step.start))})
    smaller = edits.apply(plan, delta)
    removed = set(delta.removed)
    places = [place for place in range(len(plan.constraints)) if place not in removed]

    turns = {
        step.start: step for step in steps if step.optional and plan.left_open.keys().isdisjoint(step.prerequisites)
    }
    before: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for each in map(plan.constraints.__getitem__, delta.removed):
        before[each.end] += [(each.start, each.min_ns)] * (each.min_ns >= 0)
    for step in steps:
        before[step.end].append((step.start, 0))
    gaps = []
    for start in turns:
        reached = dict.fromkeys(before[start])
        for earlier, gap_ns in (waiting := [*reached]):
            if earlier in smaller.index:
                gaps.append(Constraint(earlier, start, gap_ns, fixed=True))
            else:
                waiting += (further := [(each, 0) for each, _ in before[earlier] if (each, 0) not in reached])
                reached |= dict.fromkeys(further)
    labels = {step.name: step.without_branches() for step in turns.values()}
    for name, heirs in heirs_of_failures(plan, {*delta.dropped}).items():
        if name in smaller.activities:
            labels[name] = structs.replace(smaller.activities[name], handed_to=heirs)
    marked = replace(
        smaller,
        events=(*smaller.events, *turns),
        constraints=(*smaller.constraints, *gaps),
        activities={**smaller.activities, **labels},
    )
    return marked, places + [NONE] * (len(marked.constraints) - len(places))
