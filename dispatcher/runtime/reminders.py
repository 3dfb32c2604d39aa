"""Tells a robot that was away what it may have missed, without making it do anything twice."""

from collections.abc import Callable
from functools import partial

from dispatcher.executive.lifecycle import DONE
from dispatcher.runtime.courier import Courier
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.messages import Dispatch, dispatch_message
from dispatcher.runtime.receipts import Key, Parcel, Receipts
from dispatcher.trace import records as r

# In seconds of real time.
_RECENT_EVENTS = 30  # longer than it takes to notice a dead connection
_RECENT_STOPS = 90  # that, and the longest outage
_BETWEEN_ANSWERS = 0.25  # to one agent's hellos

_RESTARTED = "its robot restarted, so it is not known how much of it was done"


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
            self._after_the_news(partial(self._remind, record))
        elif type(record) is r.Disconnected or type(record) is r.Unreachable:
            self._outage_ns = record.t_ns

    def _after_the_news(self, remind: Callable[[], None]) -> None:
        """A report that is waiting must count first, or its step would be started again."""
        info = self._info
        reported = (each.event for each in self._inbox.inputs.copy() if type(each) is r.Reported)
        if info.phase is Phase.RUNNING and any(end in info.facts.awaited for end in reported):
            info.clock.call_at(info.now_ns() + 1, partial(self._after_the_news, remind))
        else:
            remind()

    def _greeted(self, hello: r.Greeted) -> None:
        agent, now = hello.agent, hello.t_ns
        remembers = hello.boot is not None and hello.boot == self._receipts.boot_of(agent)
        forgotten = self._write_off(agent) if self._receipts.has_restarted(hello) else set()
        due_ns = self._next_answer_ns.get(agent, 0)
        if due_ns - now <= self._info.real(_BETWEEN_ANSWERS):  # or an answer is waiting already
            self._next_answer_ns[agent] = max(now, due_ns) + self._info.real(_BETWEEN_ANSWERS)
            answer = partial(self._after_the_news, partial(self._answer, agent, remembers, forgotten))
            answer() if due_ns <= now else self._info.clock.call_at(due_ns, answer)

    def _write_off(self, agent: str | None) -> set[str]:
        """Gives up all but the stops that a restarted robot may have had. Returns the starts whose steps fail."""
        now, receipts = self._info.now_ns(), self._receipts
        for parcel in receipts.take_unsure(agent, keep=lambda parcel: parcel.is_stop).values():
            if not (parcel.is_stop or self._is_followed_by_an_answer(parcel)):
                self._inbox.note(r.Unsure(now, parcel.key.event))
        starts = receipts.starts_had_by(agent)
        for start in starts:
            for end in receipts.ends_of(start):
                if self._info.facts.state_of(end) is not DONE:
                    self._inbox.submit(r.Failed(now, end, _RESTARTED, may_be_done=True))
        return set(starts)

    def _answer(self, agent: str | None, remembers: bool, forgotten: set[str]) -> None:
        if self._info.phase is Phase.OVER:
            return
        # The robot is listening now, so this answer settles them. But it may go again before a stop has reached it,
        # or a command that has only just left.
        unsure = self._receipts.take_unsure(agent, keep=lambda each: self._is_recent_stop(each) or self._is_fresh(each))
        for start in self._starts_for(agent):
            parcel = unsure.pop(Key(start.event, False), None)
            # A robot that has had a start, and may have lost its memory since, would run it again.
            if (remembers or start.event not in self._receipts.received) and start.event not in forgotten:
                self._courier.repeat(start)
                self._may_be_arriving(parcel)
        for parcel in unsure.values():
            if parcel.is_stop or self._is_recent_event(parcel) or self._is_fresh(parcel):
                self._courier.repeat(parcel.message)
                self._may_be_arriving(parcel)
            elif self._may_be_missed(parcel):
                self._inbox.note(r.Unsure(self._info.now_ns(), parcel.key.event))
        self._repeat_open_stops(agent)

    def _remind(self, reminding: r.Reminding) -> None:
        now, blind, agent = reminding.t_ns, reminding.blind, reminding.agent
        for start in self._starts_for(agent):
            self._courier.repeat_unasked(start)
        for kept in self._receipts.unsure_of(agent).values():
            for parcel in [*kept.values()]:
                is_in_doubt = blind and self._is_of_the_outage(parcel, kept) and self._may_be_missed(parcel)
                if is_in_doubt:
                    self._inbox.note(r.Unsure(now, parcel.key.event))
                is_ended_start = not parcel.is_stop and _end_of(parcel, kept) is not None
                # Its end is repeated right after it, so it cannot be left on.
                if self._is_recent_stop(parcel) or (is_in_doubt and is_ended_start):
                    self._courier.repeat(parcel.message)
                elif self._is_recent_event(parcel):
                    self._courier.repeat_unasked(parcel.message)
        self._repeat_open_stops(agent)

    def _starts_for(self, agent: str | None) -> list[Dispatch]:
        info = self._info
        commands = (info.facts.commands[event] for event in info.facts.starts_under_way(info.plan))
        starts = (dispatch_message(info.plan, info.facts, info.run_id, command) for command in commands)
        return [start for start in starts if self._receipts.speaks_for(agent, start.agent)]

    def _repeat_open_stops(self, agent: str | None) -> None:
        """One that is merely on its way is left alone: a copy could overtake its start."""
        for parcel in [*self._receipts.open.values()]:
            if parcel.is_stop and parcel.wants_repeats and self._receipts.speaks_for(agent, parcel.message.agent):
                self._courier.repeat(parcel.message)

    def _is_recent_stop(self, parcel: Parcel) -> bool:
        return parcel.is_stop and self._info.now_ns() - parcel.sent_ns < self._info.real(_RECENT_STOPS)

    def _is_recent_event(self, parcel: Parcel) -> bool:
        """A plain event that starts nothing, so that the life cycle cannot say whether it still matters."""
        message = parcel.message
        is_plain = message.activity is None and message.event not in self._info.plan.links_from
        return is_plain and self._info.now_ns() - parcel.sent_ns < self._info.real(_RECENT_EVENTS)

    def _is_of_the_outage(self, parcel: Parcel, kept: dict[Key, Parcel]) -> bool:
        """Whether it, or the end of what it started, was sent since the last outage began."""
        return (_end_of(parcel, kept) or parcel).sent_ns >= self._outage_ns

    def _is_fresh(self, parcel: Parcel) -> bool:
        """A copy that went now would still be on time."""
        return self._info.now_ns() - parcel.sent_ns <= self._courier.patience.allowance_ns

    def _is_followed_by_an_answer(self, parcel: Parcel) -> bool:
        """Commands come in order, so a robot that has answered a later one had this one too."""
        return parcel.sent_ns < self._receipts.answered_up_to_ns.get(parcel.message.agent, 0)

    def _may_be_missed(self, parcel: Parcel) -> bool:
        return not (self._is_fresh(parcel) or self._is_followed_by_an_answer(parcel))

    def _may_be_arriving(self, parcel: Parcel | None) -> None:
        """Of a command that was given up on, the repeat may not arrive either."""
        if parcel is None or parcel.key.cancel or parcel.wants_repeats or not self._may_be_missed(parcel):
            return
        if parcel.is_reminded:  # timing it anew at each hello could hold up its followers for ever
            return
        parcel.is_reminded = True
        now = self._info.now_ns()
        self._inbox.submit(r.Arrived(now, parcel.key.event, parcel.earliest_ns, now, hedged=True))


def _end_of(parcel: Parcel, kept: dict[Key, Parcel]) -> Parcel | None:
    return kept.get(Key(f"{parcel.message.step}.end", False))
