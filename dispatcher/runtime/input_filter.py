"""Filters the inbox: keeps a flood of messages from filling the trace, and puts chained reports in order."""

from collections.abc import Callable
from functools import partial

from msgspec import structs

from dispatcher.executive.delivery.commands import Key
from dispatcher.executive.lifecycle import DONE, TAKEN
from dispatcher.executive.records import Input
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.trace import records as r

_ALLOWANCE = 10_000  # of records that change nothing
_EARNED_A_MINUTE = 60  # so that a long run still shows them


class InputFilter:
    def __init__(self, info: RunInfo, submit: Callable[[Input], None]) -> None:
        self._info = info
        self._submit = submit
        self._spent = 0
        self._is_full = False
        self._early: dict[str, r.Reported] = {}  # of chained links, until what they start from is reported
        self._waited: set[str] = set()
        self._last_ns: dict[tuple[object, ...], int] = {}  # of progress and hellos

    def inputs(self, batch: list[Input], notes: Callable[[r.Record], None]) -> list[Input]:
        if self._info.phase is Phase.CLOSING:
            batch = [each for each in batch if self._counts_while_closing(each)]
        passed: list[Input] = []
        seen: set[tuple[type, str]] = set()
        last_switches: dict[str | None, Input] = {}
        for each in batch:
            if type(each) is r.Reported and self._must_wait(each, seen):
                continue
            if type(each) is r.Failed and (recalled := self._recalled(each)):
                passed += [recalled, each] if (r.Recalled, each.event) not in seen else []
                seen.add((r.Recalled, each.event))
            elif type(each) is r.Reported or type(each) is r.Failed:
                is_new = (type(each), each.event) not in seen and self._is_news(each, seen)
                if is_new:
                    seen.add((type(each), each.event))
                if is_new or self._has_room_for_noise(notes):
                    passed.append(each)
                if is_new and self._early:
                    batch += self._released_by(each)
            elif isinstance(each, r.Paused | r.Resumed) and not self._has_room_for_noise(notes):
                last_switches.pop(each.by, None)
                last_switches[each.by] = each
            elif self._is_kept(each, notes):
                passed.append(each)
        return [*passed, *last_switches.values()]

    def notes(self, batch: list[r.Record]) -> list[r.Record]:
        passed: list[r.Record] = []
        for each in batch:
            if (type(each) is not r.Rejected and type(each) is not r.Declined) or self._has_room_for_noise(
                passed.append
            ):
                passed.append(each)
        return passed

    def _counts_while_closing(self, news: Input) -> bool:
        """A process that is only leaving hands a pause on to the next one."""
        if isinstance(news, r.Paused) or (isinstance(news, r.Resumed) and news.by):
            return self._info.facts.stopped is None
        return not isinstance(news, r.Resumed | r.Told)

    def _is_kept(self, news: Input, notes: Callable[[r.Record], None]) -> bool:
        facts = self._info.facts
        known = facts.deliveries.known
        match news:
            case r.Sent() | r.Refused():
                command = known.get(Key(news.event, news.cancel))
                if command is None or command.state is TAKEN:
                    return False
                matters = command.key in facts.deliveries.open or self._is_timely(news, command.key, command.copies)
            case r.Acked():
                commands = (known.get(Key(news.event, cancel)) for cancel in (False, True))
                matters = any(command and command.state is not TAKEN for command in commands)
            case r.Progress():
                matters = facts.is_under_way(news.event) and self._is_timely(news, news.event)
            case r.Greeted():
                matters = self._is_timely(news, news.agent) or news.boot not in (
                    None,
                    facts.contact.boots.get(news.agent),
                )
            case _:
                matters = True
        return matters or self._has_room_for_noise(notes)

    def _recalled(self, failure: r.Failed) -> r.Recalled | None:
        """A step that has left the live plan can still turn out to have failed, as by not switching off."""
        facts = self._info.facts
        if failure.event in facts.plan.index and failure.event not in facts.recalled:
            return None
        gone = facts.archive.get(failure.event)
        end = gone and facts.archive.get(f"{gone.activity}.end")
        start = end and end.label and facts.archive.get(end.label.start)
        if not (end and end.label and end.span and start and start.span):
            return None
        return r.Recalled(failure.t_ns, end.label, start.span, end.span)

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

    def _has_room_for_noise(self, notes: Callable[[r.Record], None]) -> bool:
        """Whether there is room in the trace for one more record that changes nothing."""
        now = self._info.now_ns()
        if self._spent < _ALLOWANCE - 1 + max(now, 0) // self._info.real(60) * _EARNED_A_MINUTE:
            self._spent += 1
            return True
        if not self._is_full:
            self._is_full = True
            notes(r.Rejected(now, "too many messages changed nothing: from here on, few of those are traced", ""))
        return False

    def _is_timely(self, note: r.Record, *about: object) -> bool:
        """One a second is always traced."""
        key = type(note), *about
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
        self._info.clock.call_at(report.t_ns + facts.terms.tolerance_ns, partial(self._stop_waiting, event))
        return True

    def _released_by(self, news: r.Reported | r.Failed) -> list[Input]:
        ends = [link.end for link in self._info.plan.links_from.get(news.event, ()) if link.end in self._early]
        self._waited.update(ends)
        return [structs.replace(self._early.pop(end), t_ns=news.t_ns) for end in ends]

    def _stop_waiting(self, event: str) -> None:
        if report := self._early.pop(event, None):
            self._waited.add(event)
            self._submit(report)
