"""The state machine. Simulation, live runs, recovery and replay all drive this one class."""

from collections.abc import Sequence
from functools import cached_property
from heapq import heappop, heappush

from msgspec import structs

from dispatcher.compiler.compile import Compiled
from dispatcher.compiler.strategy import Rule
from dispatcher.executive import records as r
from dispatcher.executive.agenda import Agenda
from dispatcher.executive.policy import Policy
from dispatcher.executive.tables import tables_of
from dispatcher.executive.watch import ASSUME, GIVE_UP, MISS, OVERDUE, UNOBSERVED, Watch
from dispatcher.model.errors import quote
from dispatcher.model.plan import ORIGIN, Link
from dispatcher.model.precedence import Precedence
from dispatcher.model.times import INFINITY, SECOND, show, show_about

NONE, HELD = -1, -2  # as in the agenda, which does not export its constants once it is compiled
_LONGEST_CATCH_UP_NS = 2 * SECOND
_REASONS: dict[int, r.Reason] = {
    HELD: "held",
    NONE: "free",
    Rule.AFTER: "after",
    Rule.WAIT: "wait",
    Rule.LAPSE: "lapse",
}


class Executive:
    """Call `step` whenever inputs have come, and at `wake_ns`, until it has `stopped`.

    A step that returns no record changes nothing, and one without a decision depends only on its
    inputs' times. So the records alone are enough to replay a run.
    """

    def __init__(self, compiled: Compiled, tolerance_ns: int, policy: Policy) -> None:
        self.stopped: r.Stopped | None = None
        self.running: dict[str, None] = {}  # the ends of what has started and is not known to be over
        self.policy = policy

        self._plan, self._tables = compiled.plan, tables_of(compiled)
        self._agenda = Agenda(compiled.strategy)
        self._tolerance = tolerance_ns
        self._leeway = tolerance_ns // 2  # the most that a gap is cut; the rest is for the command's journey
        self._left = self._tables.commands
        self._watches: dict[str, Watch] = {}
        self._over: dict[str, Watch] = {}  # links that are surely over, though they may yet report
        self._alarms: list[tuple[int, str]] = []
        self._failed: set[str] = set()
        self._paused, self._connected = False, True
        self._now = self._last_active = self._grace_until = 0
        self._out: list[r.Record] = []
        self._happen(0, 0, 0, 0)
        self.wake_ns = self._next_wake() if self._left or self._watches else 0

    def step(self, now: int, inputs: Sequence[r.Input] = ()) -> list[r.Record]:
        """Returns the inputs, then the decisions. Inputs count before timeouts, and those before commands."""
        if self.stopped:
            return []
        self._now, self._out = now, [*inputs]
        if self.wake_ns is not None and now - self.wake_ns > self._tolerance:
            self._out.append(r.Stalled(now, self.wake_ns, self._last_active))
            # What piled up meanwhile takes time to read.
            self._grace_until = max(self._grace_until, now + min(now - self.wake_ns, _LONGEST_CATCH_UP_NS))
        if now >= INFINITY:
            self._abort("the run would last for more than a century", "dispatcher")
        for each in inputs:
            if not self.stopped:
                self._take(each)
        if self._connected:
            self._ring_alarms()
            if not (self._paused or self.stopped):
                self._dispatch_due()
            if not (self._left or self._watches or self.stopped):
                self._stop("the plan ran to its end", None)
        if self._out:
            self._last_active, self.wake_ns = self._out[-1].t_ns, self._next_wake()
        return self._out

    def _next_wake(self) -> int | None:
        if self.stopped or not self._connected:
            return None
        due = NONE if self._paused else self._agenda.next_due()
        if watch := self._next_alarm():
            due = watch.alarm_ns if due == NONE else min(due, watch.alarm_ns)
        return None if due == NONE else max(due, self._now)

    # Commands.

    def _dispatch_due(self) -> None:
        now, agenda, names, tables = self._now, self._agenda, self._plan.events, self._tables
        while (event := agenda.take(now)) != NONE:
            due, upper, rule, source, gap, bound = agenda.account(event)
            # Slack absorbs lateness. Where there is none, the event counts as on time, so lateness does not add up.
            counts = now if due == now else max(due, min(now, agenda.smallest_upper()), now - self._leeway)
            reason, cause, constraint = _REASONS[rule], names[source], None if bound == NONE else bound
            tied = [event]
            while (event := tables.next_tied[event]) != NONE:
                tied.append(event)
            for event in tied:
                latest = None if upper >= INFINITY else upper + tables.jitter[event]
                self._out.append(r.Dispatched(now, names[event], due, counts, latest, reason, cause, gap, constraint))
                self._left -= 1
                self._happen(event, counts, now, now)
                self._track_activity(names[event])
                reason, cause, gap, constraint = "tied", names[tied[0]], 0, None

    def _happen(self, event: int, counts: int, earliest: int, latest: int) -> None:
        """Fixes an event's time, and watches the links that it starts between `earliest` and `latest`."""
        self._agenda.fix(event, counts)
        tables = self._tables
        for link, end in tables.links_from[event]:
            self._watches[link.end] = Watch(link, tables.treatment[end], counts + tables.window_min[end], earliest)
            self.running[link.end] = None
            self._time_out(link, counts + tables.window_max[end], latest + tables.jitter[event])

    def _time_out(self, link: Link, closes: int, latest_start: int) -> None:
        watch = self._watches[link.end]
        watch.time_out(closes, latest_start)
        heappush(self._alarms, (watch.alarm_ns, link.end))

    def _track_activity(self, event: str) -> None:
        if activity := self._plan.activity_at.get(event):
            self.running.pop(event, None)
            if not self._agenda.has_time(self._plan.index[activity.end]):
                self.running[activity.end] = None

    # Inputs.

    def _take(self, given: r.Input) -> None:
        match given:
            case r.Reported() | r.Failed() if given.t_ns < 0:
                self._flag_not_started(given.event, "was reported")
            case r.Reported():
                self._take_report(given)
            case r.Failed():
                self._take_failure(given)
            case r.Paused() | r.Resumed():
                self._paused = isinstance(given, r.Paused)
            case r.Interrupted():
                self._abort(given.reason, given.blame)
            case r.Disconnected():
                self._connected = False
            case r.Reconnected():
                self._reconnect(given)

    def _take_report(self, report: r.Reported) -> None:
        event = report.event
        watch = self._watches.pop(event, None) or self._over.pop(event, None)
        if watch is None:
            self._turn_down(event, "was reported")
            return
        self.running.pop(event, None)
        if doubt := watch.doubt(report, self._tolerance):
            self._out.append(r.Fault(self._now, event, doubt[0], f"{quote(event)} {doubt[1]}"))
            report = r.Reported(report.t_ns, event)  # its arrival is all that can be trusted
        self._end(watch, report)

    def _turn_down(self, event: str, what: str) -> None:
        """Answers news of an event that is not under way."""
        if event in self._plan.index and not self._has_started(event):
            self._flag_not_started(event, what)
        else:
            reason = "it has ended already" if event in self._plan.link_to else "it does not end a link"
            self._out.append(r.Ignored(self._now, event, reason))

    def _flag_not_started(self, event: str, what: str) -> None:
        self._out.append(r.Fault(self._now, event, "not_started", f"{quote(event)} {what} before it was started"))

    def _has_started(self, event: str) -> bool:
        owner = self._plan.link_to.get(event) or self._plan.activity_at.get(event)
        return self._agenda.has_time(self._plan.index[owner.start if owner else event])

    def _end(self, watch: Watch, report: r.Reported) -> None:
        event, index = report.event, self._plan.index
        if self._agenda.has_time(index[event]):
            self._out.append(r.Ignored(self._now, event, "its completion was assumed"))
        elif watch.treatment == UNOBSERVED:
            self._out.append(r.Ignored(self._now, event, "the plan counts on its longest duration"))
        else:
            counts = watch.counts_from(report, self._leeway)
            if counts > report.t_ns:
                self._out.append(r.Buffered(self._now, event, counts))
            self._happen(index[event], max(counts, 0), watch.soonest_ns, max(counts, report.t_ns))
        for follower in watch.held:
            not_before = max(report.t_ns, min(watch.latest_end(report) + follower.gap_ns, INFINITY))
            self._agenda.release(self._tables.leader[index[follower.event]], not_before)

    def _take_failure(self, failure: r.Failed) -> None:
        activity = self._plan.activity_at.get(failure.event)
        event = activity.end if activity else failure.event
        if event in self._failed or event == ORIGIN:
            self._out.append(r.Ignored(self._now, event, "it cannot fail, or has failed already"))
            return
        ended = event in self._plan.link_to and event not in self.running
        if ended or event not in self._plan.index or not self._has_started(event):
            self._turn_down(event, "failed")
            return
        self._failed.add(event)
        if activity:
            self.running[event] = None  # what failed to stop may still be on
        fault = self._judge(r.Fault(self._now, event, "failed", f"{quote(event)} failed: {failure.reason}"))
        self._out.append(fault)
        if fault.response == "abort":
            self._abort(fault.reason, "world")
        elif watch := self._watches.pop(event, None):
            self._end(watch, r.Reported(failure.t_ns, event))

    def _reconnect(self, news: r.Reconnected) -> None:
        now, tables = news.t_ns, self._tables
        self._connected, self._grace_until = True, max(self._grace_until, now + news.grace_ns)
        for event in (self._plan.index[name] for name in news.resent):
            if self._agenda.has_time(event):
                self._agenda.fix(event, now)
            for link, end in tables.links_from[event]:
                if link.end in self._watches and self._watches[link.end].stage <= OVERDUE:
                    self._time_out(link, now + tables.window_max[end], now + tables.jitter[event])
        for watch in self._watches.values():
            if watch.stage >= OVERDUE and watch.alarm_ns < now + news.grace_ns:
                self._set_alarm(watch, watch.stage, now + news.grace_ns)

    # Timeouts.

    def _next_alarm(self) -> Watch | None:
        while self._alarms:
            time, event = self._alarms[0]
            watch = self._watches.get(event)
            if watch and watch.alarm_ns == time:
                return watch
            heappop(self._alarms)
        return None

    def _set_alarm(self, watch: Watch, stage: int, time: int) -> None:
        watch.stage, watch.alarm_ns = stage, time
        heappush(self._alarms, (time, watch.link.end))

    def _ring_alarms(self) -> None:
        now = self._now
        while not self.stopped and (watch := self._next_alarm()) and watch.alarm_ns <= now:
            event, deadline = watch.link.end, watch.deadline_ns or 0
            # The tolerance runs from now: after a stall, a report that came in time may still be unread.
            until = max(now + self._tolerance, self._grace_until)
            if watch.stage == ASSUME:
                self._assume(watch)
            elif watch.stage == MISS and until > now:
                self._out.append(r.Missing(now, event, deadline, until))
                self._set_alarm(watch, OVERDUE, until)
            elif watch.stage <= OVERDUE:
                self._flag_overdue(watch, f"{quote(event)} is overdue: no report by {show_about(deadline)}")
            else:
                patience = show(self.policy.patience_for(self._plan, event))
                self._abort(f"{quote(event)} is still overdue after a patience of {patience}", "world")

    def _assume(self, watch: Watch) -> None:
        event = watch.link.end
        self._out.append(r.Assumed(self._now, event, watch.alarm_ns))
        self._agenda.fix(self._plan.index[event], min(watch.closes_ns, INFINITY))
        if watch.deadline_ns is None:
            self._over[event] = self._watches.pop(event)
        else:
            self._set_alarm(watch, MISS, watch.deadline_ns + 1)

    # Faults.

    def _judge(self, fault: r.Fault) -> r.Fault:
        response, remark = self.policy.respond(self._plan, fault)
        return structs.replace(fault, response=response, reason=fault.reason + remark)

    def _flag_overdue(self, watch: Watch, reason: str) -> None:
        event, plan = watch.link.end, self._plan
        fault = self._judge(r.Fault(self._now, event, "overdue", reason))
        if fault.response == "abort":
            self._out.append(fault)
            self._abort(fault.reason, "world")
            return

        def beyond_holding(name: str) -> bool:
            return name in plan.link_to or self._agenda.has_time(plan.index[name])

        followers = [
            each for each in self._precedence.followers(event, beyond_holding) if each.event not in plan.link_to
        ]
        watch.held = [each for each in followers if not beyond_holding(each.event)]
        for follower in watch.held:
            self._agenda.hold(self._tables.leader[plan.index[follower.event]])
        held = tuple(dict.fromkeys(each.event for each in watch.held))
        went = tuple(dict.fromkeys(each.event for each in followers if beyond_holding(each.event)))
        self._out.append(structs.replace(fault, held=held, went=went))
        self._set_alarm(watch, GIVE_UP, self._now + self.policy.patience_for(plan, event))

    @cached_property
    def _precedence(self) -> Precedence:
        return Precedence(self._plan)

    def _abort(self, reason: str, blame: r.Party) -> None:
        self._out += [r.Cancelled(self._now, event) for event in reversed(self.running)]
        self._stop(reason, blame)

    def _stop(self, reason: str, blame: r.Party | None) -> None:
        self.stopped = r.Stopped(self._now, reason, blame)
        self._out.append(self.stopped)
