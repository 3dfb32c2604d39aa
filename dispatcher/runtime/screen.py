"""Stands between the inbox and the trace: keeps a flood from filling it, and puts chained reports in order."""

from collections.abc import Callable
from functools import partial

from msgspec import structs

from dispatcher.executive.lifecycle import DONE
from dispatcher.executive.records import Input
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.receipts import Key, Receipts
from dispatcher.runtime.world import World
from dispatcher.trace import records as r

_ALLOWANCE = 10_000  # of records that change nothing
_EARNED_A_MINUTE = 60  # so that a long run still shows them
_AFTER_THE_END = (
    r.Reported,  # for its result
    r.Unheard,
    r.Arrived,
    r.Undelivered,
    r.Failed,
    r.Disconnected,
    r.Reconnected,
    r.Unreachable,
    r.Reached,
)


class Screen:
    def __init__(
        self,
        info: RunInfo,
        receipts: Receipts,
        tolerance_ns: int,
        world: World,
        submit: Callable[[Input], None],
    ) -> None:
        self._info = info
        self._receipts = receipts
        self._tolerance_ns = tolerance_ns
        self._world = world
        self._submit = submit
        self._spent = 0
        self._is_full = False
        self._early: dict[str, r.Reported] = {}  # of chained links, until what they start from is reported
        self._waited: set[str] = set()
        self._last_ns: dict[tuple[type, str | None], int] = {}  # of progress and hellos

    def inputs(self, batch: list[Input], notes: Callable[[r.Record], None]) -> list[Input]:
        if self._info.phase is Phase.CLOSING:
            batch = [each for each in batch if isinstance(each, _AFTER_THE_END)]
        passed: list[Input] = []
        seen: set[tuple[type, str]] = set()
        last_switch = None
        for each in batch:
            if type(each) is r.Reported and self._must_wait(each, seen):
                continue
            if type(each) is r.Reported or type(each) is r.Failed:
                is_new = (type(each), each.event) not in seen and self._is_news(each, seen)
                if is_new:
                    seen.add((type(each), each.event))
                if is_new or self._may_waste(notes):
                    passed.append(each)
                if is_new and self._early:
                    batch += self._released_by(each)
            elif isinstance(each, r.Paused | r.Resumed) and not self._may_waste(notes):
                last_switch = each
            else:
                passed.append(each)
        return [*passed, last_switch] if last_switch else passed

    def notes(self, batch: list[r.Record]) -> list[r.Record]:
        passed: list[r.Record] = []
        for each in batch:
            match each:
                case r.Truth():  # the commonest in a simulation
                    is_kept = True
                case r.Sent() if self._world.member_for(self._info.plan.agent_at(each.event)).confirms_delivery:
                    is_kept = self._receipts.awaiting(Key(each.event, each.cancel)) is not None
                case r.Refused():
                    is_kept = self._receipts.awaiting(Key(each.event, each.cancel)) is not None
                case r.Acked():
                    is_awaited = any(Key(each.event, cancel) in self._receipts.open for cancel in (False, True))
                    is_kept = is_awaited or self._may_waste(passed.append)
                case r.Progress():
                    is_timely = self._info.facts.is_under_way(each.event) and self._is_timely(each, each.event)
                    is_kept = is_timely or self._may_waste(passed.append)
                case r.Greeted():
                    is_kept = self._is_timely(each, each.agent) or self._may_waste(passed.append)
                case r.Rejected() | r.Declined():
                    is_kept = self._may_waste(passed.append)
                case _:
                    is_kept = True
            if is_kept:
                passed.append(each)
        return passed

    def _is_news(self, news: r.Reported | r.Failed, seen: set[tuple[type, str]]) -> bool:
        plan, facts = self._info.plan, self._info.facts
        if isinstance(news, r.Reported):
            step, link = facts.steps.get(news.event), plan.link_to.get(news.event)
            if step and step.link:
                return step.report is None
            return link is not None and (r.Reported, link.start) in seen
        activity = plan.activity_at.get(news.event)
        step = facts.steps.get(activity.end if activity else news.event)
        if step is None:
            link = plan.link_to.get(news.event)
            return link is not None and (r.Reported, link.start) in seen
        return step.failure is None and not (step.link and step.state is DONE)

    def _may_waste(self, notes: Callable[[r.Record], None]) -> bool:
        """Whether there is room in the trace for one more record that changes nothing."""
        now = self._info.now_ns()
        if self._spent < _ALLOWANCE - 1 + max(now, 0) // self._info.real(60) * _EARNED_A_MINUTE:
            self._spent += 1
            return True
        if not self._is_full:
            self._is_full = True
            notes(r.Rejected(now, "too many messages changed nothing: from here on, few of those are traced", ""))
        return False

    def _is_timely(self, note: r.Record, about: str | None) -> bool:
        """One a second is always traced."""
        key = type(note), about
        if key in self._last_ns and note.t_ns - self._last_ns[key] < self._info.real(1):
            return False
        if len(self._last_ns) >= _ALLOWANCE:
            self._last_ns.clear()
        self._last_ns[key] = note.t_ns
        return True

    # Two links that end in one instant may be reported in either order.

    def _must_wait(self, report: r.Reported, seen: set[tuple[type, str]]) -> bool:
        plan, facts, event = self._info.plan, self._info.facts, report.event
        link = plan.link_to.get(event)
        if link is None or link.start not in plan.link_to or event in self._waited or event in self._early:
            self._waited.discard(event)
            return False
        has_begun = facts.has_happened(link.start) or (r.Reported, link.start) in seen
        if has_begun or not facts.has_happened(plan.root_of(event)):
            return False
        self._early[event] = report
        self._info.clock.call_at(report.t_ns + self._tolerance_ns, partial(self._stop_waiting, event))
        return True

    def _released_by(self, news: r.Reported | r.Failed) -> list[Input]:
        ends = [link.end for link in self._info.plan.links_from.get(news.event, ()) if link.end in self._early]
        self._waited.update(ends)
        return [structs.replace(self._early.pop(end), t_ns=news.t_ns) for end in ends]

    def _stop_waiting(self, event: str) -> None:
        if report := self._early.pop(event, None):
            self._waited.add(event)
            self._submit(report)
