"""When each event happened, as far as the records show. It shares no logic with the compiler."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from msgspec import structs

from dispatcher.executive import records as r
from dispatcher.executive.terms import awaits_ack
from dispatcher.model.parts import ORIGIN, Constraint, Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY
from dispatcher.trace.growth import GrownPlan
from dispatcher.trace.records import (
    Acked,
    Called,
    Clocked,
    Deaf,
    Declined,
    Finished,
    Greeted,
    Header,
    Progress,
    Returned,
    Sent,
    Truth,
    Unsure,
)
from dispatcher.trace.tolerance import Tolerance


class Span(NamedTuple):
    """An event happened between these times. With no `latest_ns`, it had not happened when the records end."""

    earliest_ns: int
    latest_ns: int | None


class Seam(NamedTuple):
    """A moment at which more time, or less, may have passed than the records show."""

    t_ns: int
    less_ns: int
    more_ns: int


class Evidence:
    """Takes a run's records one by one. It keeps a little for each event, and nothing for each record."""

    def __init__(self, plan: Plan, header: Header) -> None:
        self.first_plan = plan
        self.grown = GrownPlan(plan)
        self.header = header
        self.tolerance_ns = header.tolerance_ns
        self.amendments: list[r.Amended | Declined] = []
        self.skipped: dict[str, r.Skipped] = {}
        self.not_taken: dict[str, str] = {}  # the activities that were left out as planned, and why
        self.silent: dict[str, r.Silent] = {}
        self.end_ns = 0
        self.stopped: r.Stopped | None = None
        self.finished: Finished | None = None
        self.sent: dict[str, int] = {}
        self.commands: dict[str, r.Dispatched] = {}
        self.reports: dict[str, r.Reported] = {}  # the one that counted
        self.truths: dict[str, Truth] = {}
        self.buffered: dict[str, r.Buffered] = {}
        self.assumed: dict[str, r.Assumed] = {}
        self.cancelled: dict[str, r.Cancelled] = {}
        self.faults: dict[tuple[str, r.FaultKind], r.Fault] = {}
        self.failures: dict[str, r.Fault] = {}  # by the end of the step that is not known to have been done
        self.failed_by_hand: set[str] = set()  # the ends of the steps to which a person has said NO GO
        self.cleared: dict[str, int] = {}  # the ends that an operator confirmed, or that came after a failure
        self.confirmed: dict[str, int] = {}  # the ends of steps at fault, for which a person has vouched
        self.denials: dict[str, r.Failed] = {}  # the failures of steps that a person had confirmed
        self.values: dict[str, Any] = {}  # the results, by the event that they came with
        self.lost: dict[str, str] = {}  # likewise, why one could not be kept
        self.simulators: set[str | None] = set()  # the agents whose hello says that they are one; None is all
        self.progress: dict[str, Progress] = {}  # the latest
        self.arrivals: dict[str, Span] = {}  # of late commands. With no `latest_ns`, it may never have arrived.
        self.asking_ns: dict[str, int] = {}  # how long the function of each step waited for the run to answer
        self.hindrances: set[r.Party] = set()  # who kept commands from leaving on time
        self.deaf: list[tuple[int, int]] = []  # a report read in such a period may have come at its start
        self.seams: list[Seam] = []
        self.unrecorded: dict[str, int] = {}  # the commands that may have left before a power cut, and since when
        self._clocked: Clocked | None = None
        self._recovered_ns = 0
        self._booted_ns: int | None = None  # when the run took the time from the wall clock of this boot
        self._deaf_to: dict[str | None, list[tuple[int, int]]] = {}  # the same, of one agent
        self._away_since: dict[str | None, int] = {}
        self._answered: dict[str, int | None] = {}  # the commands that a robot has had, and when if it says
        self._refused: set[str] = set()  # the starts that the world said had failed
        self._failed_from: set[str] = set()  # the commands from which it said that a step had failed
        self._unsure: set[str] = set()  # the commands that a robot may have been away for
        self._hedged: dict[str, Span] = {}  # from the first copy of such a command to the last
        self._returns: dict[str, int | None] = {}  # of the functions that no report ends, by what called them
        self._after_a_person: dict[str, int] = {}  # when the world reported a step that a person had confirmed
        self._late_stamps: dict[str, int] = {}  # of the reports that came after the run had stopped
        self._greeters: set[str | None] = set()  # None speaks for all
        self._speakers: set[str | None] = set()  # the agents that have sent news of a step
        self._news: set[str] = set()  # the events with such news whose agents are not among those yet
        self._tolerance: Tolerance | None = None
        self._last_ns = 0
        self._default_world = header.traits_of(None)
        self._deaf_since: int | None = None

    @property
    def plan(self) -> Plan:
        return self.grown.plan

    @property
    def tolerance(self) -> Tolerance:
        if self._tolerance is None:
            self._tolerance = Tolerance(self.plan, self.header)
        return self._tolerance

    @property
    def is_simulated(self) -> bool:
        return bool(self.simulators or self.header.simulators)

    def is_simulated_at(self, event: str) -> bool:
        world = self.world_at(event)
        is_declared = self.plan.agent_at(event) in self.simulators or None in self.simulators
        return world.seed is not None or (is_declared and not world.in_process)

    def add(self, record: r.Record) -> None:
        if record.t_ns > self._last_ns:
            self._last_ns = record.t_ns
            if not self.stopped:
                self.end_ns = record.t_ns
        match record:
            case r.Dispatched():
                self.commands[record.event] = record
                if record.may_have_gone:
                    self.arrivals[record.event] = Span(self.unrecorded.get(record.event, 0), None)
            case r.Reported() if record.event in self.failures:
                self._news.update([record.event] * (self.cleared.get(record.event) != record.t_ns))  # or a person's
                self.cleared.setdefault(record.event, record.t_ns)
            case r.Reported():
                if record.t_ns >= 0 and self.has_started(record.event) and record.event not in self.grown.dropped:
                    self._add_report(record)
            case Truth():
                self.truths[record.event] = record
            case r.Buffered():
                self.buffered[record.event] = record
            case r.Assumed():
                self.assumed[record.event] = record
            case Sent(cancel=False, bounce=None):
                self.sent.setdefault(record.event, record.t_ns)
            case r.Stopped():
                self.stopped = record
            case Finished():
                self.finished = record
            case _:
                self._add_trouble(record)

    def _add_report(self, report: r.Reported) -> None:
        event = report.event
        first = self.reports.get(event)
        if event not in self.values and event not in self.lost:
            self._add_result(report)
        if first is None and not self.stopped:
            self.reports[event] = report
        elif self.stopped:  # too late to count, but its robot has had the start
            self._answered.setdefault(self._start_of(event), None)
            if report.at_ns is not None:
                self._late_stamps.setdefault(event, report.at_ns)
        if self.cleared.get(event) != report.t_ns:  # or it is a person's
            self._news.add(event)
            if first and first.t_ns == self.cleared.get(event):
                self._after_a_person.setdefault(event, report.t_ns)

    def _add_result(self, record: r.Reported | Returned) -> None:
        if record.lost:
            self.lost[record.event] = record.lost
        elif record.value is not None:
            self.values[record.event] = record.value

    def _add_trouble(self, record: r.Record) -> None:
        match record:
            case Called():
                self._returns[record.event] = None
            case Returned():
                self._returns[record.event] = record.t_ns
                self._add_result(record)
            case Greeted():
                self._greeters.add(record.agent)
                if record.simulated:
                    self.simulators.add(record.agent)
            case r.Fault():
                self._add_fault(record)
            case r.Failed():
                self._failed_from.add(self._start_of(record.event))
                self._news.update(() if record.is_told else [record.event])
                if record.event in self.commands:
                    self._refused.add(record.event)
                if record.event in self.cleared and record.event not in self.failures and not record.is_told:
                    self._add_denial(record)
            case r.Amended():
                self.grown.add(record.delta, self.commands)
                self.not_taken |= record.delta.not_taken
                self._tolerance = None
                self.amendments.append(record)
            case Declined():
                self.amendments.append(record)
            case r.Silent():
                self.silent[record.event] = record
            case r.Skipped():
                self.skipped[record.event] = record
            case r.Told(verb="confirm", event=str(end)):
                self.cleared.setdefault(end, record.t_ns)
                self.values |= {} if record.value is None else {end: record.value}
                if end in self.failures or (end, "overdue") in self.faults:
                    self.confirmed.setdefault(end, record.t_ns)
            case r.Told(verb="fail", event=str(end)):
                if (step := self.plan.activity_at.get(end)) and step.manual is not None:
                    self.failed_by_hand.add(end)
            case Acked():
                if self._answered.get(record.event) is None:
                    self._answered[record.event] = record.at_ns
                self._news.add(record.event)
            case Progress():
                self.progress[record.event] = record
                self._news.add(record.event)
            case r.Unheard(cancel=False) | r.Undelivered(cancel=False) if record.event in self.commands:
                self.arrivals[record.event] = Span(self._arrival_of(record.event).earliest_ns, None)
            case r.Recovered():
                self.arrivals |= {event: Span(self._arrival_of(event).earliest_ns, None) for event in record.unsent}
                self.unrecorded, self._recovered_ns = record.unrecorded | self.unrecorded, record.t_ns
                self.seams += [Seam(record.t_ns, 0, INFINITY)] * record.is_time_lost
            case Clocked():
                self._add_reading(record)
            case r.Arrived():
                self._add_arrival(record.event, record.earliest_ns, record.latest_ns)
                if record.hedged:
                    self._hedged[record.event] = Span(record.earliest_ns, record.t_ns)
            case Unsure():
                self._unsure.add(record.event)
                self._add_arrival(record.event, 0, record.t_ns)
            case r.Resent(cancel=False) if record.event in self._unsure and record.event not in self._answered:
                self._add_arrival(record.event, 0, record.t_ns)
            case r.Cancelled():
                self.cancelled[record.event] = record
            case r.Asking():
                waited_ns = self.asking_ns.get(record.event, 0)
                self.asking_ns[record.event] = waited_ns + (record.t_ns if record.is_answered else -record.t_ns)
            case r.Paused() | r.Told(verb="detach"):
                self.hindrances.add("operator")
            case r.Stalled() | Deaf():
                self.hindrances.add("dispatcher")
                self.deaf.append((record.since_ns, record.t_ns + self.tolerance_ns))
                self._add_resent(record.held if isinstance(record, Deaf) else (), record.t_ns)
            case r.Disconnected():
                self.hindrances.add(record.blame)
                if self._deaf_since is None:
                    self._deaf_since = record.t_ns
            case r.Reconnected():
                self._add_resent(record.resent, record.t_ns)
                if self._deaf_since is not None:
                    self.deaf.append((self._deaf_since, record.t_ns + record.grace_ns))
                self._deaf_since = None
            case r.Unreachable():
                self.hindrances.add("world")
                self._away_since = dict.fromkeys(record.agents, record.t_ns) | self._away_since
            case r.Reached():
                self._add_resent(record.resent, record.t_ns)
                for agent in self._away_since.keys() & record.agents:
                    period = self._away_since.pop(agent), record.t_ns + record.grace_ns
                    self._deaf_to.setdefault(agent, []).append(period)

    def _add_denial(self, failure: r.Failed) -> None:
        """The person's word no longer says when the step was over, or that it has left its units."""
        self.denials.setdefault(failure.event, failure)
        self.cleared.pop(failure.event)
        self.confirmed.pop(failure.event, None)
        self.reports.pop(failure.event, None)

    def _add_reading(self, reading: Clocked) -> None:
        """A wall clock that is set after a resume was wrong at that resume."""
        last, self._clocked = self._clocked, reading
        if last and last.boot != reading.boot:
            self._booted_ns = self._recovered_ns
        elif last and self._booted_ns is not None:
            step_ns = round((reading.utc_ns - last.utc_ns) * self.header.speed) - (reading.t_ns - last.t_ns)
            self.seams.append(Seam(self._booted_ns, max(-step_ns, 0), max(step_ns, 0)))

    def _start_of(self, event: str) -> str:
        """The command behind an event. It does not need the grown plan, which is built only once, at the end."""
        if event not in self.grown.link_to and event.endswith(".end") and f"{event[:-4]}.start" in self.commands:
            return f"{event[:-4]}.start"
        while link := self.grown.link_to.get(event):
            event = link.start
        return event

    def _add_fault(self, fault: r.Fault) -> None:
        # A step's command and its cancel can both be lost, and only the words tell those faults apart.
        key = fault.reason if fault.kind == "undelivered" else fault.event, fault.kind
        first = self.faults.get(key)
        if first and fault.response and first.response in ("ask", "retry"):  # the answer that it was waiting for
            self.faults[key] = structs.replace(fault, t_ns=first.t_ns)
            if self.failures.get(fault.event) is first:
                self.failures[fault.event] = self.faults[key]
            return
        self.faults.setdefault(key, fault)
        # A cancel that did not arrive is a fault too, but of a step that had been given up already.
        if fault.kind in r.FAILURES and (fault.response or fault.kind == "failed"):
            self.failures.setdefault(fault.event, fault)

    def _arrival_of(self, event: str) -> Span:
        sent_ns = self.commands[event].t_ns
        return self.arrivals.get(event) or Span(sent_ns, sent_ns)

    def _add_arrival(self, event: str, earliest_ns: int, latest_ns: int) -> None:
        if event in self.commands:
            known = self._arrival_of(event)
            earliest_ns = max(earliest_ns, known.earliest_ns)
            self.arrivals[event] = Span(earliest_ns, max(earliest_ns, latest_ns, known.latest_ns or 0))

    def _add_resent(self, events: tuple[str, ...], time_ns: int) -> None:
        for event in events:
            if event not in self.arrivals or self.arrivals[event].latest_ns is not None:
                self._add_arrival(event, 0, time_ns)

    def has_started(self, end: str) -> bool:
        """Whether the dispatcher knew that the link to this event had begun."""
        link = self.grown.link_to.get(end)
        return link is not None and (
            link.start in self.commands
            or link.start in self.reports
            or link.start == ORIGIN
            or link.start in self.failures
        )

    def spans(self, roots: Iterable[str] | None = None) -> dict[str, Span]:
        """The span of every event that did not fail, or only of these and the origin, and of their links' ends."""
        plan = self.plan
        not_yet = Span(self.end_ns, None)
        spans = {ORIGIN: Span(0, 0)}
        for event in plan.events[1:] if roots is None else roots:
            truth = self.truths.get(event)
            command = self.commands.get(event)
            if truth and truth.at_ns is not None and self.has_come(truth.at_ns):
                spans[event] = Span(truth.at_ns, truth.at_ns)
            elif command and not truth:
                spans[event] = self._span_of_command(event)
            elif truth or event not in plan.link_to:
                spans[event] = Span(self.unrecorded[event], None) if event in self.unrecorded else not_yet
        # A chained link's start is known only once the link before it is.
        starts = list(spans)
        for start in starts:
            for link in plan.links_from.get(start, ()):
                if link.end not in spans:
                    spans[link.end] = self._span_of_end(link, spans[start])
                    starts.append(link.end)
        for event in self.failures:
            spans.pop(event, None)
            activity = plan.activity_at.get(event)
            if activity and activity.start in self._refused:
                spans.pop(activity.start, None)
        for end, confirmed_ns in self.confirmed.items():
            spans |= self._spans_by_hand(end, confirmed_ns, spans)
        for end, reported_ns in self._after_a_person.items():
            if end in spans and self._is_a_return(plan.link_to[end]):  # its function went on until then
                spans[end] = Span(spans[end].earliest_ns, reported_ns)
        return spans

    def _spans_by_hand(self, end: str, confirmed_ns: int, spans: dict[str, Span]) -> dict[str, Span]:
        """A person's word says that the step is done by now, and not since when."""
        truth, start = self.truths.get(end), self._start_of(end)
        if truth and truth.at_ns is not None and truth.at_ns <= confirmed_ns:
            return {}
        began_ns = self.unrecorded.get(start, self.commands[start].t_ns if start in self.commands else 0)
        done = Span(began_ns, confirmed_ns)
        is_start_known = start in spans and spans[start].latest_ns is not None
        return {end: done} if is_start_known else {start: done, end: done}

    def unreturned(self) -> Iterator[str]:
        """The commands whose functions were still running at the last record, and had not been given up."""
        for start, returned_ns in self._returns.items():
            activity = self.plan.activity_at.get(start)
            end = activity.end if activity else start
            if returned_ns is None and not (end in self.cancelled or end in self.failures):
                yield start

    def told_to_end_ns(self, bound: Constraint) -> int | None:
        """For a function's single `lasts`, which only says when it is told to end. It has `stop_timeout` to do so."""
        plan, activity = self.plan, self.plan.activity_at.get(bound.end)
        if activity is None or (bound.start, bound.end) != (activity.start, activity.end):
            return None
        is_single = bound.max_ns - bound.min_ns <= plan.jitter_of(bound.start) + plan.jitter_of(bound.end)
        has_switched_off = self._returns.get(bound.start) is not None and bound.end in self.commands
        return self.commands[bound.end].t_ns if is_single and has_switched_off else None

    def silent_agents(self) -> list[str | None]:
        """Those whose commands a broker took, and who gave no sign of being there."""
        if not any(each.relayed for each in (self._default_world, *self.header.by_agent.values())):
            return []
        silent = (event for event in self.commands if self.world_at(event).relayed and self._fell_on_silence(event))
        return [*dict.fromkeys(map(self.plan.agent_at, silent))]

    def _fell_on_silence(self, event: str) -> bool:
        plan = self.plan
        self._speakers.update(map(plan.agent_at, self._news))
        self._news.clear()
        agent = plan.agent_at(event)
        is_there = agent in self._speakers or agent in self._greeters or None in self._greeters
        return not is_there and plan.needs_a_listener(event)

    def has_come(self, time_ns: int) -> bool:
        """A simulator tells its truths ahead of time, and a run that was cut short never reached some of them."""
        return self.stopped is not None or time_ns <= self.end_ns

    def _span_of_command(self, event: str) -> Span:
        earliest, latest = self._arrival_of(event)
        if latest is None:
            return Span(earliest, None)
        # A receipt that waited to be read was not late itself.
        sent = self.sent.get(event, latest)
        leeway = self.tolerance.of_lateness(event) // 2
        if sent - latest > leeway and self.heard_since(sent, event) - latest > leeway:
            latest = sent
        latest += self.plan.jitter_of(event)
        if not self._was_taken(event, latest):
            return Span(earliest, None)
        if event in self.arrivals and (taken_ns := self._answered.get(event)) is not None:
            # Of a command that was sent again, or may have been late, the robot knows best.
            agent = self.plan.agents.get(self.plan.agent_at(event) or "")
            error_ns = agent.clock_error_ns if agent else 0
            if taken_ns - error_ns <= latest + leeway and taken_ns + error_ns >= earliest - leeway:
                earliest, latest = (min(max(taken_ns + side * error_ns, earliest), latest) for side in (-1, 1))
        activity = self.plan.activity_at.get(event) if self._returns else None
        if activity and event == activity.end and activity.start in self._returns:
            # A function that was told to end may go on until it returns.
            if (returned_ns := self._returns[activity.start]) is None:
                return Span(earliest, None)
            # Its return is its receipt too, and has the time to stop in it already.
            latest = min(latest, max(returned_ns, self.commands[event].t_ns + self.plan.jitter_of(event)))
            latest = returned_ns if returned_ns - latest > leeway else latest
        return Span(earliest, latest)

    def _was_taken(self, event: str, latest_ns: int) -> bool:
        """As far as this world and this agent can tell. A failure is no sign of it: a robot refuses with one."""
        plan = self.plan
        activity = plan.activity_at.get(event)
        if activity and activity.manual is not None:  # no command goes to a person
            return True
        world = self.world_at(event)
        if world.relayed and self._fell_on_silence(event):
            return False
        needs_ack = activity is not None and awaits_ack(world, plan.agents.get(activity.agent or ""), activity)
        is_doubted = event in self._unsure or (event in self._failed_from and self._is_stale(event, latest_ns))
        cancels = (self.cancelled.get(end) for end in plan.ends_of(event)) if self.cancelled else ()
        is_doubted |= any(cancel and cancel.t_ns < latest_ns for cancel in cancels) and event not in self.grown.dropped
        if not (needs_ack or is_doubted) and (event in self.sent or not world.confirms_delivery):
            return True
        ends = [link.end for link in plan.links_from.get(event, ())]
        ends += [activity.end] if activity and event == activity.start else []
        return event in self._answered or any(end in self.reports or end in self.progress for end in ends)

    def _is_stale(self, event: str, arrival_ns: int) -> bool:
        """Whether a robot may have refused it for coming too late."""
        closes_ns = self.commands[event].latest_ns
        is_late = closes_ns is not None and arrival_ns - closes_ns > self.tolerance_ns // 2
        is_late |= self.commands[event].may_have_gone  # when it first left is not known
        return is_late and not self.world_at(event).in_process

    def world_at(self, event: str) -> r.Traits:
        by_agent = self.header.by_agent
        return by_agent.get(self.plan.agent_at(event) or "", self._default_world) if by_agent else self._default_world

    def _span_of_end(self, link: Link, start: Span) -> Span:
        least = link.delay.least_ns if link.delay.least_ns < INFINITY else 0
        most = link.delay.most_ns
        soonest = start.earliest_ns + link.min_ns
        report = self.reports.get(link.end)
        if start.latest_ns is None:
            return Span(soonest, None)
        longest = start.latest_ns + link.max_ns
        if link.start in self._returns:  # it is not over before its function is
            if (returned_ns := self._returns[link.start]) is None:
                return Span(max(soonest, self._last_ns if self._deaf_since is None else self._deaf_since), None)
            soonest, longest = max(soonest, self.heard_since(returned_ns, link.end)), max(longest, returned_ns)
        if report is None:
            has_run_its_course = longest <= self.end_ns or (self.stopped is not None and link.end not in self.cancelled)
            if most >= INFINITY and has_run_its_course and link.end not in self.denials:
                if (stamp := self._late_stamps.get(link.end)) is not None:  # it may show that the bounds did not hold
                    return Span(min(soonest, stamp + link.clock_error_ns), max(longest, stamp - link.clock_error_ns))
                return Span(soonest, longest)
            return Span(max(soonest, self.heard_until(link.end) - most), None)
        stamp = report.at_ns
        if link.timestamped and stamp is not None and (link.end, "bad_timestamp") not in self.faults:
            low, high = stamp - link.clock_error_ns, stamp + link.clock_error_ns
            earliest = max(low, soonest, self.heard_since(report.t_ns, link.end) - most)
            latest = min(high, longest, report.t_ns - least)
            if earliest <= latest + self.tolerance.of_lateness(link.end):
                return Span(min(earliest, latest), max(earliest, latest))
            return Span(low, high)
        earliest, latest = self.heard_since(report.t_ns, link.end) - most, report.t_ns - least
        if report.t_ns - most > longest and self._is_a_return(link):  # a stall does not excuse it: it may be the cause
            longest = latest
        excused = self.tolerance.of_lateness(link.end)
        if max(earliest, soonest) <= min(latest, longest) + excused:
            earliest, latest = min(max(earliest, soonest), latest), max(min(latest, longest), earliest)
        else:  # the duration or the delay left its bounds, and the report is the fresher evidence
            earliest, latest = max(earliest, start.earliest_ns), max(latest, start.earliest_ns)
        if stamp is not None and not earliest - excused <= stamp <= latest + excused:
            return Span(min(earliest, stamp), max(latest, stamp))  # one of the two is wrong
        return Span(earliest, latest)

    def _is_a_return(self, link: Link) -> bool:
        """Whether its report is the return of a function in our own process."""
        activity = self.plan.activity_at.get(link.end)
        is_from_outside = activity is not None and (activity.external_report or activity.manual is not None)
        return self.world_at(link.end).in_process and not is_from_outside

    def heard_until(self, event: str) -> int:
        """News of this event that came before this time is in the records."""
        return min(self.heard_since(self.end_ns, event), INFINITY if self._deaf_since is None else self._deaf_since)

    def heard_since(self, time: int, event: str) -> int:
        """The earliest that news of this event, read at this time, can have come."""
        if self.unrecorded and event in self.plan.link_to and self.plan.root_of(event) in self.unrecorded:
            return min(time, self.unrecorded[self.plan.root_of(event)])  # it may be an old report, sent again
        if self._hedged and (link := self.plan.link_to.get(event)) and link.start in self._hedged:
            first_ns, last_ns = self._hedged[link.start]
            if last_ns is not None and first_ns + link.min_ns <= last_ns <= time:
                return first_ns  # so may the answer to a copy
        if not (self.deaf or self._deaf_to or self._away_since):
            return time
        agent = self.plan.agent_at(event)
        time = min(time, self._away_since.get(agent, time))
        periods = sorted((*self.deaf, *self._deaf_to.get(agent, ())), reverse=True)
        for since, until in periods:  # one may run into another
            time = since if since <= time <= until else time
        return time
