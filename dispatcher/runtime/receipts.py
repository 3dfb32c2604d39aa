"""What is known of each command's arrival. It is worked out from records alone, so a resumed run knows it too."""

from dataclasses import dataclass
from typing import NamedTuple

from dispatcher.runtime.info import RunInfo
from dispatcher.runtime.messages import Cancel, Command, is_stop
from dispatcher.trace import records as r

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
    give_up_ns: int | None = None

    @property
    def wants_repeats(self) -> bool:
        """Otherwise it is merely on its way."""
        return self.needs_ack or self.bounce is not None


class Receipts:
    """A command is *open* while more is needed to know that it arrived, and *unsure* if no more can be learnt."""

    def __init__(self, info: RunInfo, in_process: bool) -> None:
        self.open: dict[Key, Parcel] = {}
        self.unsure: dict[str | None, dict[Key, Parcel]] = {}  # by agent, oldest first
        self.received: set[str] = set()  # the starts of steps under way that their robots are known to have had
        self.answered_up_to_ns: dict[str | None, int] = {}  # when the last command that an agent answered was sent
        self.boots: dict[str | None, str] = {}
        self._info = info
        self._in_process = in_process

    def needs_ack(self, message: Command) -> bool:
        agent = self._info.plan.agents.get(message.agent or "")
        return agent is not None and agent.acks and not self._in_process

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
        if not self._in_process:
            kept = self.unsure.setdefault(parcel.message.agent, {})
            kept[parcel.key] = parcel
            if len(kept) > _MOST_UNSURE:
                del kept[next(iter(kept))]

    def awaiting(self, key: Key) -> Parcel | None:
        """The command, if news of its way out still matters."""
        if key in self.open or not key.cancel:
            return self.open.get(key)
        parcel = next((kept[key] for kept in self.unsure.values() if key in kept), None)
        return None if parcel is None or parcel.may_have_arrived else parcel

    def see(self, record: r.Record) -> list[Parcel]:
        """Returns the open commands that the record shows to have arrived."""
        match record:
            case r.Sent(bounce=None):
                return self._see_sent(Key(record.event, record.cancel))
            case r.Acked():
                return self._see_answer(record.event) + self._see_answer_to_cancel(record.event)
            case r.Progress() | r.Reported() | r.Failed():
                return self._see_answer(self._start_of(record.event))
            case r.Sent() | r.Refused() if parcel := self.awaiting(Key(record.event, record.cancel)):
                parcel.bounce = record.bounce if isinstance(record, r.Sent) else record.reason
                self.open[parcel.key] = parcel
            case r.Unheard() if parcel := self.open.get(Key(record.event, False)):
                parcel.is_unheard = True
            case r.Undelivered() if parcel := self.open.get(Key(record.event, record.cancel)):
                self.close(parcel)
            case r.Greeted() if record.boot is not None:
                self.boots[record.agent] = record.boot
            case r.Disconnected():  # the confirmation may have been lost with the connection
                for parcel in self.open.values():
                    parcel.may_have_arrived |= parcel.bounce is None
        return []

    def close(self, parcel: Parcel) -> None:
        """Gives up on it. A stop is kept for a robot that comes back after all."""
        del self.open[parcel.key]
        if is_stop(parcel.message):
            self.keep_unsure(parcel)

    def _start_of(self, event: str) -> str:
        plan = self._info.plan
        owner = plan.link_to.get(event) or plan.activity_at.get(event)
        return plan.root_of(owner.start) if owner else event

    def _withdraw_start(self, stop: Parcel) -> None:
        event = self._start_of(stop.key.event)
        self.received.discard(event)
        start = self.open.get(Key(event, False))
        if start is None or start is stop:
            return
        start.is_withdrawn = True
        if stop.key.cancel:
            del self.open[start.key]
            if start.bounce and not start.may_have_arrived:  # there is nothing to stop
                self.open.pop(stop.key, None)
                stop.may_have_arrived = True

    def _see_sent(self, key: Key) -> list[Parcel]:
        parcel = self.awaiting(key)
        if parcel is None:
            return []
        if parcel.bounce and not parcel.may_have_arrived:
            parcel.earliest_ns = parcel.tried_ns
        parcel.may_have_arrived = True
        parcel.bounce = None
        if parcel.needs_ack or self.open.pop(key, None) is None:
            return []
        self.keep_unsure(parcel)
        return [parcel]

    def _see_answer(self, event: str) -> list[Parcel]:
        plan, facts = self._info.plan, self._info.facts
        command = facts.commands.get(event)
        if command is None:
            return []
        activity = plan.activity_at.get(event)
        agent = activity.agent if activity else None
        self.answered_up_to_ns[agent] = max(command.t_ns, self.answered_up_to_ns.get(agent, 0))
        self.unsure.get(agent, {}).pop(Key(event, False), None)
        ends = [link.end for link in plan.links_from.get(event, ())] + ([activity.end] if activity else [])
        if any(map(facts.is_under_way, ends)):
            self.received.add(event)
        else:
            self.received.discard(event)
        parcel = self.open.pop(Key(event, False), None)
        return [parcel] if parcel else []

    def _see_answer_to_cancel(self, event: str) -> list[Parcel]:
        """An ack does not say whether it is for an end or for its cancel. Either stops the step."""
        parcel = self.open.pop(Key(event, True), None)
        return [parcel] if parcel else []
