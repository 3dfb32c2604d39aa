"""Tells a robot that was away what it may have missed, without making it do anything twice."""

from collections.abc import Callable
from functools import partial

from msgspec import structs

from dispatcher.runtime.courier import Courier
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.messages import Dispatch, dispatch_message, is_stop
from dispatcher.runtime.receipts import Key, Parcel, Receipts
from dispatcher.trace import records as r

# In seconds of real time.
_RECENT_EVENTS = 30  # longer than it takes to notice a dead connection
_RECENT_STOPS = 90  # that, and the longest outage
_BETWEEN_ANSWERS = 0.25  # to one agent's hellos


class Reminders:
    def __init__(self, info: RunInfo, inbox: Inbox, receipts: Receipts, courier: Courier) -> None:
        self._info = info
        self._inbox = inbox
        self._receipts = receipts
        self._courier = courier
        self._next_answer_ns: dict[str | None, int] = {}
        self._outage_ns = 0  # when the last one began

    def see(self, record: r.Record) -> None:
        """It must see a record before the receipts do, which then know the new boot."""
        if type(record) is r.Greeted:
            self._greeted(record)
        elif type(record) is r.Reminding:
            self._remind_all(record.t_ns, record.blind)
        elif type(record) is r.Disconnected:
            self._outage_ns = record.t_ns

    def _greeted(self, hello: r.Greeted) -> None:
        agent, now = hello.agent, hello.t_ns
        known_boot = self._receipts.boots.get(agent)
        has_restarted = None not in (known_boot, hello.boot) and known_boot != hello.boot
        remembers = known_boot is not None and known_boot == hello.boot
        if has_restarted:
            self._fail_what_it_had(agent)
        due_ns = self._next_answer_ns.get(agent, 0)
        if due_ns - now <= self._info.real(_BETWEEN_ANSWERS):  # or an answer is waiting already
            self._next_answer_ns[agent] = max(now, due_ns) + self._info.real(_BETWEEN_ANSWERS)
            answer = partial(self._answer, agent, remembers, has_restarted)
            answer() if due_ns <= now else self._info.clock.call_at(due_ns, answer)

    def _fail_what_it_had(self, agent: str | None) -> None:
        for start in self._starts_for(agent):
            if self._may_have_had(start):
                reason = "its robot restarted, so it is not known how much of it was done"
                for end in start.report or (f"{start.activity}.end",):
                    self._inbox.submit(r.Failed(self._info.now_ns(), end, reason))

    def _answer(self, agent: str | None, remembers: bool, has_restarted: bool) -> None:
        if self._info.phase is Phase.OVER:
            return
        unsure = self._take_unsure(agent)
        for start in self._starts_for(agent):
            parcel = unsure.pop(Key(start.event, False), None)
            # A robot that has had a start, and may have lost its memory since, would run it again.
            is_risky = start.event in self._receipts.received and not remembers
            if not (is_risky or (has_restarted and self._may_have_had(start))):
                self._repeat_start(start)
                self._may_be_arriving(parcel)
        for parcel in unsure.values():
            if is_stop(parcel.message) or (self._is_recent_event(parcel) and not has_restarted):
                self._courier.repeat(parcel.message)
                self._may_be_arriving(parcel)
            elif self._may_be_missed(parcel):
                self._inbox.note(r.Unsure(self._info.now_ns(), parcel.key.event))
        self._repeat_open(lambda parcel: is_stop(parcel.message) and agent in (None, parcel.message.agent))

    def _remind_all(self, now: int, blind: bool) -> None:
        for start in self._starts_for(None):
            self._repeat_start(start)
        for kept in self._receipts.unsure.values():
            for parcel in [*kept.values()]:
                is_recent_stop = is_stop(parcel.message) and now - parcel.sent_ns < self._info.real(_RECENT_STOPS)
                is_in_doubt = blind and self._is_of_the_outage(parcel, kept) and self._may_be_missed(parcel)
                if is_in_doubt:
                    self._inbox.note(r.Unsure(now, parcel.key.event))
                is_ended_start = not is_stop(parcel.message) and _end_of(parcel, kept) is not None
                # Its end is repeated right after it, so it cannot be left on.
                if is_recent_stop or self._is_recent_event(parcel) or (is_in_doubt and is_ended_start):
                    self._courier.repeat(parcel.message)
        self._repeat_open(lambda parcel: is_stop(parcel.message))

    def _starts_for(self, agent: str | None) -> list[Dispatch]:
        """A hello without an agent speaks for all."""
        info = self._info
        commands = (info.facts.commands[event] for event in info.facts.starts_under_way(info.plan))
        starts = (dispatch_message(info.plan, info.run_id, command) for command in commands)
        return [start for start in starts if agent in (None, start.agent)]

    def _repeat_start(self, start: Dispatch) -> None:
        self._courier.repeat(structs.replace(start, received=start.event in self._receipts.received))

    def _repeat_open(self, chosen: Callable[[Parcel], bool]) -> None:
        for parcel in [*filter(chosen, self._receipts.open.values())]:
            self._courier.repeat(parcel.message)

    def _take_unsure(self, agent: str | None) -> dict[Key, Parcel]:
        """The robot is listening now, so after this answer they are settled."""
        unsure = self._receipts.unsure
        agents = [*unsure] if agent is None else [agent]
        return {key: parcel for each in agents for key, parcel in unsure.pop(each, {}).items()}

    def _may_have_had(self, start: Dispatch) -> bool:
        parcel = self._receipts.open.get(Key(start.event, False))
        return parcel is None or parcel.may_have_arrived

    def _is_recent_event(self, parcel: Parcel) -> bool:
        """A plain event that starts nothing, so that the life cycle cannot say whether it still matters."""
        message = parcel.message
        is_plain = message.activity is None and message.event not in self._info.plan.links_from
        return is_plain and self._info.now_ns() - parcel.sent_ns < self._info.real(_RECENT_EVENTS)

    def _is_of_the_outage(self, parcel: Parcel, kept: dict[Key, Parcel]) -> bool:
        """Whether it, or the end of what it started, was sent since the last outage began."""
        return (_end_of(parcel, kept) or parcel).sent_ns >= self._outage_ns

    def _may_be_missed(self, parcel: Parcel) -> bool:
        """Commands come in order, so a robot that has answered a later one had this one too."""
        is_old = self._info.now_ns() - parcel.tried_ns > self._courier.patience.allowance_ns
        return is_old and parcel.sent_ns >= self._receipts.answered_up_to_ns.get(parcel.message.agent, 0)

    def _may_be_arriving(self, parcel: Parcel | None) -> None:
        if parcel and not parcel.key.cancel and self._may_be_missed(parcel):
            now = self._info.now_ns()
            self._inbox.submit(r.Arrived(now, parcel.key.event, parcel.earliest_ns, now, hedged=True))


def _end_of(parcel: Parcel, kept: dict[Key, Parcel]) -> Parcel | None:
    return kept.get(Key(f"{parcel.message.activity}.end", False))
