"""What is known of each command's arrival. It is worked out from records alone, so a resumed run knows it too."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from dispatcher.runtime.info import RunInfo
from dispatcher.runtime.messages import Cancel, Command, is_stop
from dispatcher.runtime.world import World
from dispatcher.trace import records as r
from dispatcher.trace.records import awaits_ack

_MOST_UNSURE = 1000  # for each agent


class Key(NamedTuple):
    event: str
    cancel: bool


@dataclass(slots=True, eq=False)
class Parcel:
    """A command on its way to the world."""

    key: Key
    message: Command
    needs_ack: bool
    sent_ns: int  # when this process first sent it
    tried_ns: int  # and last
    earliest_ns: int  # no copy has arrived before this
    tries: int = 1
    may_have_arrived: bool = False
    bounce: str | None = None  # why the last copy went nowhere
    is_unheard: bool = False  # the executive has been told so
    is_withdrawn: bool = False  # a start whose stop has gone, so that it must not be repeated
    is_reminded: bool = False  # it was repeated in answer to a hello
    give_up_ns: int | None = None

    @property
    def wants_repeats(self) -> bool:
        """Otherwise it is merely on its way."""
        return self.needs_ack or self.bounce is not None

    @property
    def is_stop(self) -> bool:
        return is_stop(self.message)

    @property
    def went_nowhere(self) -> bool:
        return self.bounce is not None and not self.may_have_arrived


class Receipts:
    """A command is *open* while more is needed to know that it arrived, and *unsure* if no more can be learnt."""

    def __init__(self, info: RunInfo, world: World) -> None:
        self.open: dict[Key, Parcel] = {}
        self.unsure: dict[str | None, dict[Key, Parcel]] = {}  # by agent, oldest first
        self.received: set[str] = set()  # the starts that a robot must refuse unless it remembers them
        self.answered_up_to_ns: dict[str | None, int] = {}  # when the last command that an agent answered was sent
        self.boots: dict[str | None, str] = {}
        # Arrivals that the executive may not know of, with what showed them. A crash can come in between.
        self.untold: dict[str, tuple[Parcel, r.Record]] = {}
        self._unacked: dict[str, Parcel] = {}  # no longer open, but an ack would still tell when they took effect
        self._info = info
        self._world = world

    def needs_ack(self, message: Command) -> bool:
        plan = self._info.plan
        return awaits_ack(self._world.member_for(message.agent), plan.agents.get(message.agent or ""), message.activity)

    def speaks_for(self, speaker: str | None, agent: str | None) -> bool:
        """A hello without an agent speaks for all in the run's only or default world."""
        return speaker == agent or (speaker is None and self._world.member_for(agent) is self._world.member_for(None))

    def boot_of(self, agent: str | None) -> str | None:
        return self.boots.get(agent) or (self.boots.get(None) if self.speaks_for(None, agent) else None)

    def has_restarted(self, hello: r.Greeted) -> bool:
        return hello.boot is not None and self.boot_of(hello.agent) not in (None, hello.boot)

    def starts_had_by(self, agent: str | None) -> list[str]:
        """The starts of its steps under way, apart from those that surely have not reached it."""
        starts = self._info.facts.starts_under_way(self._info.plan)
        own = (start for start in starts if self.speaks_for(agent, self._info.plan.agent_at(start)))
        return [start for start in own if not (parcel := self.open.get(Key(start, False))) or not parcel.went_nowhere]

    def ends_of(self, start: str) -> list[str]:
        """Of the steps that a command starts, and of those chained onto them."""
        plan = self._info.plan
        links = [*plan.links_from.get(start, ())]
        for link in links:
            links += plan.links_from.get(link.end, ())
        activity = plan.activity_at.get(start)
        return [*dict.fromkeys([link.end for link in links] + ([activity.end] if activity else []))]

    def add(self, message: Command, time_ns: int) -> Parcel:
        key = Key(message.event, type(message) is Cancel)
        parcel = Parcel(key, message, self.needs_ack(message), time_ns, time_ns, time_ns)
        # Not every world confirms a cancel, so one is open only once it has bounced.
        if parcel.needs_ack or not key.cancel:
            self.open[key] = parcel
        else:
            self.keep_unsure(parcel)
        if is_stop(message):
            self._withdraw_start(parcel)
        return parcel

    def keep_unsure(self, parcel: Parcel) -> None:
        if not self._world.member_for(parcel.message.agent).in_process:
            kept = self.unsure.setdefault(parcel.message.agent, {})
            kept[parcel.key] = parcel
            if len(kept) > _MOST_UNSURE:
                del kept[next(iter(kept))]

    def unsure_of(self, speaker: str | None) -> dict[str | None, dict[Key, Parcel]]:
        return {agent: parcels for agent, parcels in self.unsure.items() if self.speaks_for(speaker, agent)}

    def take_unsure(self, agent: str | None, keep: Callable[[Parcel], bool]) -> dict[Key, Parcel]:
        """Returns all of an agent's unsure commands, or everyone's, and forgets those that are not to be kept."""
        taken: dict[Key, Parcel] = {}
        for each, parcels in self.unsure_of(agent).items():
            taken |= parcels
            self.unsure[each] = {key: parcel for key, parcel in parcels.items() if keep(parcel)}
        return taken

    def awaiting(self, key: Key) -> Parcel | None:
        """The command, if news of its way out still matters."""
        if key in self.open or not key.cancel:
            return self.open.get(key)
        parcel = next((kept[key] for kept in self.unsure.values() if key in kept), None)
        return None if parcel is None or parcel.may_have_arrived else parcel

    def see(self, record: r.Record) -> None:
        match record:
            case r.Sent(bounce=None):
                self._see_sent(record)
            case r.Acked():
                self._see_answer(record.event, record)
                # An ack does not say whether it is for an end or for its cancel. Either stops the step.
                self.open.pop(Key(record.event, True), None)
            case r.Progress() | r.Reported() | r.Failed():
                self._see_answer(self._start_of(record.event), record)
            case r.Arrived():
                self.untold.pop(record.event, None)
            case r.Sent() | r.Refused() if parcel := self.awaiting(Key(record.event, record.cancel)):
                parcel.bounce = record.bounce if isinstance(record, r.Sent) else record.reason
                self.open[parcel.key] = parcel
            case r.Unheard() if parcel := self.open.get(Key(record.event, False)):
                parcel.is_unheard = True
            case r.Undelivered() if parcel := self.open.get(Key(record.event, record.cancel)):
                self.close(parcel)
            case r.Greeted() if record.boot is not None:
                if self.has_restarted(record):  # so that it refuses any repeat of them
                    self.received.update(self.starts_had_by(record.agent), self._withdrawn_from(record.agent))
                    self.take_unsure(record.agent, keep=lambda parcel: parcel.is_stop)
                self.boots[record.agent] = record.boot
            case r.Disconnected() | r.Unreachable():  # the confirmation may have been lost with the connection
                for parcel in self.open_in(record):
                    parcel.may_have_arrived |= parcel.bounce is None

    def open_in(self, news: r.Disconnected | r.Reconnected | r.Unreachable | r.Reached) -> list[Parcel]:
        """The open commands that an outage touches."""
        if isinstance(news, r.Unreachable | r.Reached):
            return [parcel for parcel in self.open.values() if parcel.message.agent in news.agents]
        return [*self.open.values()]

    def close(self, parcel: Parcel) -> None:
        """Gives up on it. A stop is kept for a robot that comes back after all."""
        del self.open[parcel.key]
        parcel.give_up_ns = None  # a stop that bounces again gets a new limit
        if parcel.needs_ack and not parcel.key.cancel:
            self._unacked[parcel.key.event] = parcel
        if parcel.is_stop:
            self.keep_unsure(parcel)

    def _withdrawn_from(self, agent: str | None) -> list[str]:
        """The starts that it may have had, whose steps are over. A resumed run repeats those too."""
        unanswered = (parcel for parcel in self.open.values() if parcel.is_withdrawn and not parcel.went_nowhere)
        return [parcel.key.event for parcel in unanswered if self.speaks_for(agent, parcel.message.agent)]

    def _start_of(self, event: str) -> str:
        plan = self._info.plan
        owner = plan.link_to.get(event) or plan.activity_at.get(event)
        return plan.root_of(owner.start) if owner else event

    def _withdraw_start(self, stop: Parcel) -> None:
        event = self._start_of(stop.key.event)
        start = self.open.get(Key(event, False))
        if start is None or start is stop:
            return
        start.is_withdrawn = True
        if stop.key.cancel and start.went_nowhere:  # there is nothing to stop
            self.open.pop(stop.key, None)
            stop.may_have_arrived = True

    def _see_sent(self, sent: r.Sent) -> None:
        key = Key(sent.event, sent.cancel)
        parcel = self.awaiting(key)
        if parcel is None:
            return
        if parcel.went_nowhere:
            parcel.earliest_ns = parcel.tried_ns
        parcel.may_have_arrived = True
        parcel.bounce = None
        if not parcel.needs_ack and key in self.open:
            del self.open[key]
            self.keep_unsure(parcel)
            if not key.cancel:
                self.untold[key.event] = parcel, sent

    def _see_answer(self, event: str, answer: r.Record) -> None:
        facts = self._info.facts
        command = facts.commands.get(event)
        if command is None:
            return
        key, agent, ends = Key(event, False), self._info.plan.agent_at(event), self.ends_of(event)
        is_start = bool(ends) and event not in ends
        if is_start:
            self.received.add(event)
            if len(self.received) > 2 * len(facts.commands) + _MOST_UNSURE:  # most have left the live plan
                self.received.intersection_update(facts.commands)
        parcel = self.open.get(key)
        if type(answer) is r.Failed and is_start:  # there is no use in repeating it, but it may never have been taken
            if parcel:
                self.close(parcel)
        else:
            self.answered_up_to_ns[agent] = max(command.t_ns, self.answered_up_to_ns.get(agent, 0))
            self.unsure.get(agent, {}).pop(key, None)
            parcel = self.open.pop(key, None) or self._unacked.pop(event, None)
        if parcel:
            self.untold[event] = parcel, answer
