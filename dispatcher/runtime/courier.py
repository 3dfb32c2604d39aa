"""Gets commands to the world: sends them, repeats them until they are known to have arrived, or says that they did not.

It is the same for every world, and knows no protocol's encoding. docs/live.md states the rules that it keeps.
"""

from collections.abc import Callable, Iterable
from functools import partial

from msgspec import structs

from dispatcher.executive.course import Course
from dispatcher.executive.reports import least_delay
from dispatcher.model.times import show_about
from dispatcher.runtime import messages
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.messages import Cancel, Command, Dispatch, is_stop
from dispatcher.runtime.patience import LEAST_DELAY, WAIT_AFTER_ABORT, Patience
from dispatcher.runtime.receipts import Key, Parcel, Receipts
from dispatcher.runtime.world import World
from dispatcher.trace import records as r

# Between repeats, in seconds of real time.
_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 1.0
_TIME_FOR_A_HELLO = 0.5


class Courier:
    def __init__(
        self, info: RunInfo, world: World, inbox: Inbox, course: Course, receipts: Receipts, traced: bool
    ) -> None:
        self.on_settled: Callable[[], object] = lambda: None
        self.has_lost_a_stop = False
        self.patience = Patience(info, course)
        self._info = info
        self._world = world
        self._inbox = inbox
        self._leeway_ns = course.leeway_ns
        self._outages = course.outages
        self._receipts = receipts
        self._traced = traced
        self._unwatched = [*receipts.open.values()]
        self._connected = True
        self._tell_arrivals()

    @property
    def is_settled(self) -> bool:
        """Whether repeating has done what it can. What is merely on its way is the world's to flush."""
        return not any(parcel.wants_repeats for parcel in self._receipts.open.values())

    # Sending.

    def carry_out(self, records: Iterable[r.Record], decided_ns: int) -> None:
        info = self._info
        late = []
        left_ns = decided_ns
        for record in records:
            if type(record) is r.Dispatched:
                left_ns = info.clock.now_ns()
                if left_ns - decided_ns > self._leeway_ns:
                    late.append(record.event)
                self._send_first(messages.dispatch_message(info.plan, info.facts, info.run_id, record), left_ns)
            elif type(record) is r.Cancelled:
                self._send_first(messages.cancel_message(info.facts, info.run_id, record.event), decided_ns)
            elif type(record) is r.Amended:
                self._world.revised()
        # After a stall between deciding and sending, gaps and timeouts run from the sending.
        if late and left_ns - decided_ns > info.real(LEAST_DELAY):
            self._inbox.inputs.extendleft(r.Arrived(left_ns, event, decided_ns, left_ns) for event in reversed(late))
            self._inbox.note(r.Deaf(left_ns, decided_ns, tuple(late)))

    def send(self, message: messages.Message) -> bool:
        """Whether the world took it."""
        if isinstance(message, Command) and self._is_for_a_person(message):
            return True
        try:
            self._info.caller.call(self._world.send, message)
        except Exception as error:
            reason = f"the world could not take a message: {error!r}"[:1000]
            self._inbox.submit(r.Interrupted(self._info.now_ns(), reason, "world"))
            if isinstance(message, Command):
                self._inbox.note(r.Refused(self._info.now_ns(), message.event, type(message) is Cancel, reason))
            return False
        return True

    def repeat(self, message: Command) -> None:
        now = self._info.now_ns()
        parcel = self._receipts.open.get(Key(message.event, type(message) is Cancel))
        if parcel:
            parcel.tried_ns = now
            parcel.tries += 1
        if type(message) is Dispatch:
            message = structs.replace(message, received=message.event in self._receipts.received)
        confirms = self._world.member_for(message.agent).confirms_delivery
        if self.send(structs.replace(message, repeat=True)) and parcel and not confirms:
            self._inbox.note(r.Sent(now, *parcel.key))

    def repeat_unasked(self, message: Command) -> None:
        """After a loss of contact. If its robot restarted meanwhile, the hello that says so may still be unread."""
        info, receipts = self._info, self._receipts
        boot = receipts.boot_of(message.agent)

        def repeat_if_it_remembers() -> None:
            if info.phase is Phase.RUNNING and receipts.boot_of(message.agent) == boot:
                self.repeat(message)

        if boot is None or is_stop(message) or Key(message.event, False) in receipts.open:
            self.repeat(message)
        else:
            info.clock.call_at(info.now_ns() + info.real(_TIME_FOR_A_HELLO), repeat_if_it_remembers)

    def _send_first(self, message: Command, now: int) -> None:
        receipts, world = self._receipts, self._world.member_for(message.agent)
        confirms = world.confirms_delivery
        if self._is_for_a_person(message):
            return
        is_taken = self.send(message)
        is_settled = is_taken and world.never_misses and not (confirms or receipts.open)
        is_tracked = not is_settled or ((message.agent or world.acknowledges) and receipts.needs_ack(message))
        if is_tracked:
            parcel = receipts.add(message, now)
            self._unwatched.append(parcel)
            if not confirms:  # it has left when `send` is called, so a stall in there does not make it late
                parcel.sent_ns = self._info.now_ns()
        if is_taken and not confirms and (is_tracked or self._traced) and type(message) is Dispatch:
            self._inbox.notes.append(r.Sent(self._info.clock.now_ns(), message.event))

    def _is_for_a_person(self, message: Command) -> bool:
        activity = self._info.plan.activity_at.get(message.event)
        return activity is not None and activity.manual is not None and not self._world.plays(activity)

    def watch(self) -> None:
        """Sets a timer for each new command that is still open. Most are confirmed as they are sent."""
        while self._unwatched:
            parcel = self._unwatched.pop()
            if self._receipts.open.get(parcel.key) is parcel and parcel.give_up_ns is None:
                parcel.give_up_ns = parcel.tried_ns + self.patience.until_fault(parcel)
                self._attend_at(parcel.tried_ns + self.patience.until_unheard(parcel) + 1, parcel)

    # News.

    def see(self, record: r.Record) -> None:
        self._receipts.see(record)
        self._tell_arrivals()
        match record:
            case r.Sent(bounce=str()) if parcel := self._receipts.open.get(Key(record.event, record.cancel)):
                self._bounced(parcel)
            case r.Refused() if parcel := self._receipts.open.get(Key(record.event, record.cancel)):
                self.give_up([parcel])
            case r.Missing():
                self._world.check_contact()
            case r.Disconnected():
                self._connected = False
            case r.Reconnected() | r.Reached():
                self._connected |= type(record) is r.Reconnected
                _move_limits(self._receipts.open_in(record), max, record.t_ns + record.grace_ns)
            case r.Stopped() if record.blame:
                self._wind_up(record.t_ns)
        if self._info.phase is Phase.CLOSING and self.is_settled:
            self.on_settled()

    def stop_repeating(self) -> None:
        self.give_up(parcel for parcel in self._receipts.open.values() if parcel.wants_repeats)

    def give_up(self, parcels: Iterable[Parcel]) -> None:
        now = self._info.now_ns()
        for parcel in [*parcels]:
            self._receipts.close(parcel)
            self.has_lost_a_stop |= parcel.is_stop
            self._inbox.submit(r.Undelivered(now, parcel.key.event, _trouble_with(parcel, now), parcel.key.cancel))

    def _wind_up(self, now: int) -> None:
        """After an abort only stops matter, and nobody wants to wait long."""
        for parcel in [*self._receipts.open.values()]:
            if not parcel.is_stop:
                self._receipts.close(parcel)
        _move_limits(self._receipts.open.values(), min, now + self._info.real(WAIT_AFTER_ABORT))

    def _tell_arrivals(self) -> None:
        while self._receipts.untold:
            self._arrived(*self._receipts.untold.popitem()[1])

    def _arrived(self, parcel: Parcel, sign: r.Record) -> None:
        """Tells the executive if the command may have taken effect later than the plan allows."""
        latest_ns = max(self._latest_arrival(parcel, sign), parcel.earliest_ns)
        in_process = self._world.member_for(parcel.message.agent).in_process
        is_exact = (type(sign) is r.Sent and in_process) or (type(sign) is r.Acked and sign.at_ns)
        if parcel.is_unheard or latest_ns - parcel.sent_ns > self.patience.allowance_ns:
            if type(sign) is r.Sent and not in_process:  # it has only now left, with its jitter ahead
                latest_ns = sign.t_ns
            earliest_ns = latest_ns if is_exact else parcel.earliest_ns
            self._inbox.submit(r.Arrived(sign.t_ns, parcel.key.event, earliest_ns, latest_ns))

    def _latest_arrival(self, parcel: Parcel, sign: r.Record) -> int:
        """As a time of sending: the plan's jitter is still to be added."""
        plan = self._info.plan
        if type(sign) is r.Sent:
            return sign.t_ns - (0 if parcel.earliest_ns > parcel.sent_ns else plan.jitter_of(parcel.key.event))
        if type(sign) is r.Acked and sign.at_ns is not None:
            took_effect_ns = min(sign.at_ns, sign.t_ns)
        elif type(sign) is r.Reported and (link := plan.link_to.get(sign.event)):
            took_effect_ns = sign.t_ns - least_delay(link) - link.min_ns
        else:
            took_effect_ns = sign.t_ns - self.patience.way_back(parcel).least_ns
        return took_effect_ns - plan.jitter_of(parcel.key.event)

    def _bounced(self, parcel: Parcel) -> None:
        if not self._info.plan.needs_a_listener(parcel.key.event):
            self._inbox.note(r.Sent(self._info.now_ns(), *parcel.key))
        elif parcel.is_withdrawn:
            self.give_up([parcel])
        else:
            self._tell_unheard(parcel)
            self._unwatched.append(parcel)

    # Repeating.

    def _attend_at(self, time_ns: int, parcel: Parcel) -> None:
        self._info.clock.call_at(time_ns, partial(self._attend, parcel))

    def _attend(self, parcel: Parcel) -> None:
        info, now = self._info, self._info.now_ns()
        if self._receipts.open.get(parcel.key) is not parcel or info.phase is Phase.OVER:
            return
        self._tell_unheard(parcel)
        is_in_reach = self._connected and not self._outages.is_awaited(parcel.message.agent)
        if now >= (parcel.give_up_ns or 0) and (is_in_reach or info.phase is Phase.CLOSING):
            self.give_up([parcel])
            return
        is_due = now - parcel.tried_ns >= info.real(min(_FIRST_PAUSE * parcel.tries, _LONGEST_PAUSE))
        if is_due and parcel.wants_repeats and is_in_reach and not parcel.is_withdrawn:
            self.repeat(parcel.message)
        self._attend_at(now + info.real(_FIRST_PAUSE), parcel)

    def _tell_unheard(self, parcel: Parcel) -> None:
        if not (parcel.is_unheard or parcel.key.cancel):
            parcel.is_unheard = True
            self._inbox.submit(r.Unheard(self._info.now_ns(), parcel.key.event))


def _move_limits(parcels: Iterable[Parcel], choose: Callable[[int, int], int], time_ns: int) -> None:
    for parcel in parcels:
        if parcel.give_up_ns is not None:
            parcel.give_up_ns = choose(parcel.give_up_ns, time_ns)


def _trouble_with(parcel: Parcel, now: int) -> str:
    if parcel.bounce:
        return f"{'may not have arrived' if parcel.may_have_arrived else 'did not arrive'}: {parcel.bounce}"
    waited = show_about(now - parcel.sent_ns)
    return f"was not {'answered' if parcel.needs_ack else 'confirmed'} in {waited}, so it may or may not have arrived"
