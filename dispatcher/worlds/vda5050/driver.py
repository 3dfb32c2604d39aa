"""Gives one vehicle its orders, one at a time and each once, and tells the run what becomes of them.

A vehicle runs any order that is not its latest, even one that it has run before. So a copy goes only where a state that
is newer than all earlier copies shows that none arrived, and the vehicle cannot have forgotten one.
"""

import math
from collections import deque

from dispatcher.formats.document import Document
from dispatcher.model.times import SECOND
from dispatcher.runtime.messages import Cancel, Command, Dispatch, Start
from dispatcher.runtime.port import Port
from dispatcher.worlds.mqtt.reasons import TooLargeError
from dispatcher.worlds.vda5050.approach import approach_to
from dispatcher.worlds.vda5050.contact import Contact
from dispatcher.worlds.vda5050.encoding import Sender, order_id
from dispatcher.worlds.vda5050.order import Failure, Order
from dispatcher.worlds.vda5050.route import Route, read_route
from dispatcher.worlds.vda5050.state import START_CHARGING, State
from dispatcher.worlds.vda5050.stop import Stop

# In seconds of real time.
_FRESH = 1.25  # an older state is asked for again before anything is decided on it, but for an order's first copy
_HEARTBEAT = 31  # a vehicle sends a state at each change, and at least this often
_LONGEST_LAG = 3  # of a state, whatever the plan's delay: an aborted run waits little longer for its stops
_WANTED = 0.2  # after it was asked for. The run gives up on a start without a word, but never as soon as this.
_BETWEEN_COPIES = 0.2
_TO_TAKE_A_STOP = 5  # in any of its forms
_TO_TELL_THE_RUN = 0.25
_QUICKEST_POLL = 0.1
_SLOWEST_POLL = 1.0
_POLL_IN_DOUBT = 0.25
_POLL_WHILE_AWAY = 5  # at the slowest

_FREE_POLLS = 8  # while the vehicle keeps no more. After that they slow down, so that its states do not grow.
_FREE_POLLS_IN_DOUBT = 50
_POLLS_TO_HALVE_THE_RATE = 4
_MOST_COPIES = 5  # of an order, that a vehicle which answers has not taken
_ORDERS_KEPT = 100  # of those that are over, for late repeats


class Driver:
    """It has no clock and no I/O. `now` is on the monotonic clock."""

    def __init__(self, port: Port, sender: Sender) -> None:
        self.contact = Contact(sender, port.run_id)
        self._port = port
        self._sender = sender
        self._open: dict[str, Order] = {}  # by id, oldest first
        self._closed = deque[Order](maxlen=_ORDERS_KEPT)
        self._newest: Order | None = None  # no other may be sent
        self._last_sent: Order | None = None  # as far as is known after a crash
        self._last_nodes: Route = ()  # of the last order that it took

    @property
    def has_work(self) -> bool:
        return bool(self._open)

    @property
    def is_stopping(self) -> bool:
        """Whether to wait a little may yet stop something."""
        contact, orders = self.contact, [each for each in self._open.values() if each.must_stop]
        blind = (stop for order in orders for stop in self._stops_needed_unseen(order))
        has_one_to_send = any(stop.has_a_blind_copy_left(self._sender, contact) for stop in blind)
        return has_one_to_send or bool(orders and contact.state)

    def drives_a_confirmed_step(self, now: float) -> bool:
        """Whether it has taken no stop for one. The run does not follow such a stop, so cannot know."""
        state = self.contact.state
        return state is not None and any(
            self._is_named(each, state) and each.is_running_in(state) and not each.is_being_stopped(self.contact, now)
            for each in self._open.values()
            if each.must_stop and self._was_confirmed(each.end)
        )

    def take(self, command: Command, start: Start, now: float) -> None:
        order = self._order_for(command, start, now)
        order.asked_at = now
        order.lag = min(self._longest_delay(command, start), _LONGEST_LAG)
        if isinstance(command, Cancel) or command.phase == "end":
            order.stops.add(isinstance(command, Cancel))
            self._end(order)
        else:
            self._take_start(order, command, start, now)
        copied_at = order.last_copy_at
        self.attend(now)
        is_stuck = order.id in self._open and order.last_copy_at == copied_at
        may_ask = now - self.contact.asked_at >= self._slowed(_POLL_IN_DOUBT, _FREE_POLLS_IN_DOUBT) - _POLL_IN_DOUBT
        if is_stuck and may_ask and not (self._waits_for_a_request(order, now) or self._is_behind_a_stop(order, now)):
            self.contact.ask(now)
        if not (order.is_over or order.is_taken) and (obstacle := self._obstacle_to(order)):
            self._port.undelivered(order.start, f"its vehicle {obstacle}")

    def attend(self, now: float) -> None:
        """Does all that the last state allows."""
        contact = self.contact
        state = contact.state_within(_FRESH, now)
        if state and state.order_id not in self._open and (stray := self._stray_in(state)):
            self._end(stray)
        for order in [*self._open.values()]:
            if state and not order.is_over:
                if self._is_named(order, state):
                    self._follow(order, state, now)
                else:
                    self._offer(order, state, now)
                order.unfinished_in = state.header_id
            elif order.first_copy_at is None and not order.is_over and (last := contact.state_within(_HEARTBEAT, now)):
                self._offer(order, last, now)  # asking first would make it late by the state's delay
            if order.must_stop:
                self._stop(order, state, now)

    def poll(self, start: Start | None, now: float) -> None:
        """States can be lost, and the next may be 30 s away. An idle vehicle is left alone."""
        contact = self.contact
        contact.notice_silence(now)
        for order in [*self._open.values()]:
            if not order.is_over and self._was_confirmed(order.end):
                self._end(order)
                self.attend(now)
            elif order.must_stop:
                self._stop(order, contact.state_within(_FRESH, now), now)
        if contact.state is None:
            seconds = min(self._slowed(_POLL_IN_DOUBT, _FREE_POLLS_IN_DOUBT), _POLL_WHILE_AWAY)
        else:
            wanted = (self._poll_seconds(each, start, now) for each in self._open.values() if start)
            seconds = min(wanted, default=math.inf)
        if now - max(contact.heard_at, contact.asked_at) >= seconds:
            contact.ask(now)

    def tell_overdue_failures(self, now: float) -> None:
        """As ones that may be done, since the run then cancels them itself, also after a crash."""
        for order in self._open.values():
            if order.failure and now >= order.failure.tell_by:
                reason = f"{order.failure.reason}, and its vehicle has not stopped{self.contact.advice_on_spelling}"
                self._fail_in_doubt(order, reason)

    def fail_all(self, reason: str, now: float) -> None:
        for order in [*self._open.values()]:
            if not order.is_over:
                self._fail(order, reason, now, may_be_done=order.first_copy_at is not None)
                self._stop(order, None, now)

    # The run's commands.

    def _order_for(self, command: Command, start: Start, now: float) -> Order:
        assert command.step
        id = order_id(command.run, command.step)
        order = self._open.get(id) or next((each for each in self._closed if each.id == id), None)
        if order is None:
            order = self._open[id] = Order(id, command.step, command.activity)
            if isinstance(command, Cancel) or command.phase == "end":  # its start went before a crash
                order.first_copy_at, order.last_copy_at = -math.inf, now
                step = self._port.plan.activity_at.get(order.end)
                order.charges = step is not None and _charges(read_route(Document("", step.action)))
            elif command.repeat:  # the same, perhaps
                age_seconds = (self._port.clock.now_ns() - command.t_ns) / start.speed / SECOND
                order.first_copy_at, order.last_copy_at = now - age_seconds, now
        return order

    def _take_start(self, order: Order, command: Dispatch, start: Start, now: float) -> None:
        if not order.route:
            order.route = read_route(Document("", command.action))
            order.charges = _charges(order.route)
            if (link := self._port.plan.link_to.get(order.end)) and not link.is_awaited:
                order.assumed_at = now + self._port.real_seconds(command.t_ns + link.max_ns - self._port.clock.now_ns())
            if not order.is_over:
                self._put_last(order)
        if command.received:
            order.is_taken = True
        elif order.is_taken:  # its stop was repeated first, and found it
            self._port.acknowledge(order.start)
        elif not order.is_over and order.first_copy_at is None and self._is_stale(command, start):
            self._fail(order, "it could not be sent before it was stale", now)

    def _longest_delay(self, command: Command, start: Start) -> float:
        plan = self._port.plan
        link, agent = plan.link_to.get(f"{command.step}.end"), plan.agents.get(command.agent or "")
        delay = link.delay if link else agent.delay if agent else None
        return delay.most_ns / start.speed / SECOND if delay else 0

    def _was_confirmed(self, end: str) -> bool:
        """The run sends no stop for a step that a person has called done, but its order would block the vehicle."""
        activity = self._port.plan.activity_at.get(end)
        return self._port.is_reported(end) and not (activity and activity.external_report)

    def _stray_in(self, state: State) -> Order | None:
        """An order that runs though it is over: a copy that was held up, or one that was confirmed before a crash."""
        order = next((each for each in self._closed if each.id == state.order_id), None)
        if order is None and self.contact.is_busy and state.order_id.startswith(f"{self._port.run_id}."):
            steps = self._port.plan.activities.values()
            step = next((each for each in steps if order_id(self._port.run_id, each.name) == state.order_id), None)
            if step and self._was_confirmed(step.end):
                order = Order(state.order_id, step.name, None, first_copy_at=-math.inf)
        return order if order and order.is_running_in(state) else None

    def _put_last(self, order: Order) -> None:
        self._newest = order
        if order.first_copy_at is not None:
            self._last_sent = order
        for other in [*self._open.values()]:
            if other is not order and other.activity == order.activity:  # an attempt that somebody else called failed
                self._end(other)

    def _is_stale(self, command: Dispatch, start: Start) -> bool:
        activity = self._port.plan.activity_at.get(command.event)
        is_late = command.latest_ns is not None and self._port.clock.now_ns() > command.latest_ns + start.tolerance_ns
        return is_late and activity is not None and activity.on_stale == "fail"

    def _end(self, order: Order) -> None:
        order.is_over = order.must_stop = True
        self._open[order.id] = order

    def _fail(self, order: Order, reason: str, now: float, may_be_done: bool = False) -> None:
        """The run takes a `takes` that has surely failed to have stopped, so it is told of that only at rest."""
        self._end(order)
        plan = self._port.plan
        step, link = plan.activity_at.get(order.end), plan.link_to.get(order.end)
        if may_be_done or not (step and link):
            self._port.fail(order.end, reason, may_be_done=may_be_done)
        else:
            seconds = self._port.real_seconds(step.stated_stop_time(plan.agents) or 0) + order.lag + _TO_TAKE_A_STOP
            order.failure = Failure(reason, min(now + seconds, order.assumed_at - _TO_TELL_THE_RUN))

    def _fail_in_doubt(self, order: Order, reason: str) -> None:
        order.failure = None
        self._port.fail(order.end, reason, may_be_done=True)

    def _close(self, order: Order) -> None:
        order.is_over, order.must_stop = True, False
        del self._open[order.id]
        if order not in self._closed:
            self._closed.append(order)

    # Deciding.

    def _is_named(self, order: Order, state: State) -> bool:
        """Some vehicles empty the id when an order is over."""
        is_remembered = (
            order.is_taken and order is self._last_sent and self.contact.up_since <= (order.first_copy_at or 0)
        )
        return state.order_id == order.id or (not state.order_id and (is_remembered or order.has_actions_in(state)))

    def _is_absent(self, order: Order, state: State | None) -> bool:
        """Whether the vehicle does not have it, and no copy is on its way."""
        if order.first_copy_at is None:
            return True
        return state is not None and state.order_id != order.id and self.contact.shows_up_to >= order.last_copy_at

    def _is_surely_absent(self, order: Order, state: State | None) -> bool:
        """A copy too many is ignored, but a stop too few is not, so this allows for a state that was slow to come."""
        if not order.may_have_arrived:
            return True
        is_late_enough = order.is_taken or self.contact.surely_shows(order.last_copy_at, order.lag)
        return is_late_enough and self._is_absent(order, state)

    def _offer(self, order: Order, state: State, now: float) -> None:
        """For an order that the state does not name."""
        # To a vehicle that empties the id of an order that is done, a copy too many is a new order.
        is_absent = (self._is_surely_absent if self.contact.forgets_orders else self._is_absent)(order, state)
        error = order.rejection_in(state, self._is_absent(order, state))
        if order.is_taken:
            reason = f"its vehicle {_why_it_is_gone(state)}, so it is not known how much of it was done"
            self._fail(order, reason, now, may_be_done=True)
        elif self._may_be_forgotten(order) and (not order.is_surely_rejected_by(error) if error else is_absent):
            what = f"has the order {state.order_id!r}" if state.order_id else "may have restarted or forgotten it"
            reason = f"its vehicle {what}, so it is not known whether it was driven" + (f" ({error})" if error else "")
            self._fail(order, reason, now, may_be_done=True)
        elif error:
            order.is_rejected = True
            is_invented = order.approach and order.approach.is_from_a_temporary_node
            advice = self.contact.hint("own_nodes", "it takes no temporary node") if is_invented else ""
            self._fail(order, f"its vehicle rejected it ({error}){advice}", now)
        elif is_absent and order is not self._newest:
            self._fail(order, "it had not reached its vehicle when the next order was due", now)
        elif is_absent and self._may_go(order, now):
            if order.first_copy_at is None:
                order.first_copy_at = now
            if order.errors_before is None:
                order.errors_before = state.errors
            order.last_nodes = {state.last_node}
            order.copies += 1
            order.last_copy_at = math.nextafter(now, math.inf)  # a request of this instant may have gone before it
            self._send(order, state, now)

    def _send(self, order: Order, state: State, now: float) -> None:
        self._last_sent = order
        order.approach = approach_to(order.route, state, self._last_nodes, self._sender.vehicle.quirks)
        try:
            self._sender.order(order.id, *order.approach)
        except TooLargeError as error:
            order.is_rejected = order.copies == 1  # or an earlier copy may yet arrive
            self._fail(order, f"its order cannot be sent: {error}", now, may_be_done=not order.is_rejected)
        else:
            self._port.delivered(order.start)

    def _may_be_forgotten(self, order: Order) -> bool:
        return order.may_have_arrived and self.contact.remembers_since > (order.first_copy_at or 0)

    def _may_go(self, order: Order, now: float) -> bool:
        is_due = order.errors_before is None or now - order.last_copy_at >= _BETWEEN_COPIES
        is_free = len(self._open) == 1 and not (self._obstacle_to(order) or self.contact.is_at_work_on_a_request(now))
        return is_due and is_free and now - order.asked_at <= _WANTED

    def _obstacle_to(self, order: Order) -> str | None:
        state = self.contact.state
        if order.copies < _MOST_COPIES or not self._is_surely_absent(order, state):
            return self.contact.obstacle
        advice = self.contact.hint("needs_theta", "each node must have a theta")
        return f"has ignored {order.copies} copies of it{advice}"

    def _waits_for_a_request(self, order: Order, now: float) -> bool:
        """Another request would only keep it waiting longer."""
        return not (order.is_over or order.is_taken) and self.contact.is_at_work_on_a_request(now)

    def _follow(self, order: Order, state: State, now: float) -> None:
        """For the order that the state names."""
        order.see(state)
        self._note_taken(order)
        if order.is_done_in(state):
            self._report(order, state)
            self._close(order)
        elif failure := order.failure_in(state):
            reason, may_be_done = failure
            self._fail(order, reason, now, may_be_done)
            if order.failure and (order.is_running_in(state) or state.driving):
                self._port.progress(order.end, order.progress_in(state)[0], f"stopping, as {reason}")
        elif (progress := order.progress_in(state)) != order.progress:
            order.progress = progress
            self._port.progress(order.end, *progress)

    def _note_taken(self, order: Order) -> None:
        if order.route and not order.is_taken:
            self._port.acknowledge(order.start)
        order.is_taken = True
        self._last_nodes = order.approach.nodes if order.approach else order.route

    def _report(self, order: Order, state: State) -> None:
        """A state's time is the event's only if the very state before it showed that it had not happened."""
        if link := self._port.plan.link_to.get(order.end):
            is_timed = link.timestamped and order.unfinished_in == state.header_id - 1
            try:
                self._port.report(order.end, state.timestamp if is_timed else None, order.results())
            except ValueError:  # it is no time
                self._port.report(order.end, None, order.results())

    # Stopping.

    def _stop(self, order: Order, state: State | None, now: float) -> None:
        """`cancelOrder` stops whatever is running, so it goes only while that is this order, as far as is known."""
        if state is None and order.may_have_arrived:
            for stop in self._stops_needed_unseen(order) if self.contact.is_held else ():
                stop.send_blind(self._sender, self.contact, now)
            return
        is_named = state is not None and self._is_named(order, state)
        if state and is_named:
            order.see(state)
            self._note_taken(order)
        elif not self._is_surely_absent(order, state):
            return
        if state and self._may_be_going(order, state) and not self._brings_it_to_rest(order, state, now):
            return
        if order.failure:
            is_gone = order.is_taken and not is_named
            may_be_done = is_gone or bool(state and is_named and order.may_be_done_in(state))
            self._port.fail(order.end, order.failure.reason, may_be_done=may_be_done)
            order.failure = None
        elif order.stops and order.route and not order.is_taken:  # or the run would go on waiting for the start's ack
            is_unknown = self._may_be_forgotten(order)
            reason = "it was stopped" + (", and may have been driven" if is_unknown else " before its vehicle had it")
            self._port.fail(order.end, reason, may_be_done=is_unknown)
        self._acknowledge_stop(order)
        self._close(order)

    def _may_be_going(self, order: Order, state: State) -> bool:
        """A vehicle that has forgotten the order may still be braking or charging."""
        may_be_its_last = order.may_have_arrived and self._last_sent in (None, order)
        return self._is_named(order, state) or (may_be_its_last and not state.order_id)

    def _brings_it_to_rest(self, order: Order, state: State, now: float) -> bool:
        """Sends what is still needed. Gives whether it is at rest now."""
        needed = order.stops_needed_in(state)
        for stop in needed:
            stop.send_if_due(self._sender, self.contact, now)
        if order.is_being_stopped(self.contact, now):
            for is_cancel in sorted(order.stops - order.stops_delivered):  # the ack comes only at rest
                self._port.delivered(order.end, is_cancel)
            order.stops_delivered |= order.stops
            return False
        return not (needed or (state.driving and state.is_automatic))  # in another mode, a person drives it

    def _stops_needed_unseen(self, order: Order) -> list[Stop]:
        """A vehicle that we do not hear may hear us, or its broker may hand it the order and the cancel later.

        A cancel too many leaves a vehicle standing, and one too few leaves it driving, so a doubt is enough.
        """
        last = self.contact.last
        needed = order.stops_needed_in(last) if last and self._may_be_going(order, last) else []
        is_ruled_out = last and (order.is_taken or last.has_way_left or self._is_surely_absent(order, last))
        may_have_come_since = order.may_have_arrived and self._last_sent in (None, order) and not is_ruled_out
        if order.cancel in needed or (may_have_come_since and self.contact.state is None):
            return [order.cancel, order.unplug] if order.charges or order.unplug in needed else [order.cancel]
        return needed

    def _acknowledge_stop(self, order: Order) -> None:
        if order.stops:
            self._port.acknowledge(order.end)
            order.stops.clear()

    # Polling.

    def _poll_seconds(self, order: Order, start: Start, now: float) -> float:
        state = self.contact.state
        if not (order.must_stop or order.is_taken or self.contact.obstacle) and self._is_absent(order, state):
            return math.inf  # it goes when the run next asks for it
        if self._is_behind_a_stop(order, now):
            return _POLL_WHILE_AWAY
        if order.must_stop or not order.is_taken:
            return self._slowed(_POLL_IN_DOUBT, _FREE_POLLS_IN_DOUBT)
        link = self._port.plan.link_to.get(order.end)
        # Only its last state matters. That gets half of the time that its report may take, so one answer can be lost.
        is_near_its_end = state and len(state.node_states) <= 1
        room_ns = link.delay.most_ns + start.tolerance_ns if link and is_near_its_end else math.inf
        return self._slowed(max(_QUICKEST_POLL, min(room_ns / start.speed / SECOND / 2, _SLOWEST_POLL)), _FREE_POLLS)

    def _is_behind_a_stop(self, order: Order, now: float) -> bool:
        """Whether the last request may be queued behind one. More would only join it."""
        contact = self.contact
        return bool(contact.state) and order.is_being_stopped(contact, now) and contact.shows_up_to < contact.asked_at

    def _slowed(self, seconds: float, free_polls: int) -> float:
        excess = min(max(self.contact.requests_kept - free_polls, 0), 100)
        return float(seconds * 2 ** (excess / _POLLS_TO_HALVE_THE_RATE))


def _charges(route: Route) -> bool:
    return any(each.type == START_CHARGING for node in route for each in node.actions)


def _why_it_is_gone(state: State) -> str:
    if state.order_id:
        return f"has taken the order {state.order_id!r} in its place"
    return "restarted or gave it up" + ("" if state.is_automatic else f", and is in {state.operating_mode} mode")
