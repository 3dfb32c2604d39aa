"""One step as an order, and what a vehicle's state says about it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

from dispatcher.worlds.vda5050.approach import Approach
from dispatcher.worlds.vda5050.contact import Contact
from dispatcher.worlds.vda5050.encoding import action_id
from dispatcher.worlds.vda5050.route import Action, Node, Route
from dispatcher.worlds.vda5050.state import (
    CANCEL_ORDER,
    ENDED,
    START_CHARGING,
    STOP_CHARGING,
    ActionState,
    Error,
    State,
)
from dispatcher.worlds.vda5050.stop import Stop

_REJECTIONS = ("validationError", "orderError", "orderUpdateError", "noRouteError")
_COPIES_TO_BE_SURE = 3  # that were not taken, while an old rejection stands


class Failure(NamedTuple):
    reason: str
    tell_by: float  # even if its vehicle has not come to rest


@dataclass(eq=False)
class Order:
    """Times are on the monotonic clock. One that is known only from its stop has no route."""

    id: str
    step: str
    activity: str | None  # which its attempts share
    route: Route = ()
    approach: Approach | None = None  # as its last copy had it
    charges: bool = False  # it has an action that begins a charge
    asked_at: float = 0  # when the run last asked for it, or for its stop
    assumed_at: float = math.inf  # from then on, the run may take silence to mean that it is done
    first_copy_at: float | None = None  # no copy went before this. None if surely none has.
    last_copy_at: float = 0  # nor after this
    copies: int = 0  # how many have gone since the run began or resumed
    lag: float = 0  # how long a state about it may take to come
    errors_before: tuple[Error, ...] | None = None  # as its first copy went
    is_taken: bool = False  # the vehicle is known to have had it
    is_rejected: bool = False
    is_over: bool = False  # the run wants no more of it
    must_stop: bool = False  # it is over, but the vehicle may not know that
    failure: Failure | None = None  # that the run has not been told of
    unfinished_in: int | None = None  # the header id of the last state in which it was not done
    stops: set[bool] = field(default_factory=set)  # that await an ack: True for a cancel, False for an end
    stops_delivered: set[bool] = field(default_factory=set)  # those that the run knows the vehicle to have
    progress: tuple[float, str] | None = None
    last_nodes: set[tuple[str, int]] = field(default_factory=set)  # all that the vehicle has named since it was offered
    _seen: dict[str, ActionState] = field(default_factory=dict)
    _followed_to: float = -math.inf  # the header id of the last state that was surely about it
    _may_have_ended_unseen: bool = False  # states were lost, and the next had no order id, so may be about another
    _has_an_old_last_node: bool = False  # it has named the route's end while most of the route was left

    def __post_init__(self) -> None:
        self.cancel = Stop(CANCEL_ORDER, self.id)
        self.unplug = Stop(STOP_CHARGING, self.id)

    @property
    def start(self) -> str:
        return f"{self.step}.start"

    @property
    def end(self) -> str:
        return f"{self.step}.end"

    @property
    def may_have_arrived(self) -> bool:
        return self.first_copy_at is not None and not self.is_rejected

    @cached_property
    def _actions(self) -> dict[str, tuple[Node, Action]]:
        return {
            action_id(self.id, place, number): (node, action)
            for place, node in enumerate(self.route)
            for number, action in enumerate(node.actions)
        }

    def see(self, state: State) -> None:
        """For a state that names this order, as do the rest but `rejection_in`."""
        self._seen |= {each.action_id: each for each in state.action_states if each.action_id in self._actions}
        self.last_nodes.add(state.last_node)
        self._may_have_ended_unseen = not state.order_id and state.header_id > self._followed_to + 1
        if not self._may_have_ended_unseen:
            self._followed_to = state.header_id
        self._has_an_old_last_node |= len(state.node_states) > 1 and self._names_its_end(state)

    def is_running_in(self, state: State) -> bool:
        own = (each for each in state.action_states if self._is_own_action(each.action_id))
        return state.has_way_left or any(each.action_status not in ENDED for each in own)

    def has_actions_in(self, state: State) -> bool:
        return any(self._is_own_action(each.action_id) for each in state.action_states)

    def is_being_stopped(self, contact: Contact, now: float) -> bool:
        return self.cancel.is_at_work(contact, now) or self.unplug.is_at_work(contact, now)

    def stops_needed_in(self, state: State) -> list[Stop]:
        return [self.cancel] * self.is_running_in(state) + [self.unplug] * self.is_charging_in(state)

    def is_charging_in(self, state: State) -> bool:
        """`startCharging` is finished once the charge has begun, so no cancel ends that."""
        own = (each.action_type for each in state.action_states if self._is_own_action(each.action_id))
        return state.battery_state.charging and (self.charges or START_CHARGING in own)

    def is_done_in(self, state: State) -> bool:
        is_finished = self._count("FINISHED") == len(self._actions)
        return is_finished and self._has_arrived(state) and not (state.has_way_left or state.driving)

    def may_be_done_in(self, state: State) -> bool:
        return self.is_done_in(state) or (self._may_have_ended_unseen and not self._count("FAILED"))

    def failure_in(self, state: State) -> tuple[str, bool] | None:
        """For one that is not done: why it never will be, and whether it may have been after all."""
        is_at_rest = not (self.is_running_in(state) or state.driving)
        failed = next((id for id, each in self._seen.items() if each.action_status == "FAILED"), None)
        if state.fatal and failed not in state.fatal.refers_to("actionId"):
            return f"its vehicle has a fatal error ({state.fatal})", False
        if not (failed or (is_at_rest and not (self._has_arrived(state) and state.order_id))):
            return None
        may_be_done = failed is None and (self._may_have_ended_unseen or self._names_its_end(state))
        if not state.is_automatic:
            return f"its vehicle gave it up, and is in {state.operating_mode} mode", may_be_done
        errors = [each for each in state.errors if failed in each.refers_to("actionId")]
        if _lists_a_cancel(state) and not errors:
            return "it was cancelled on the vehicle, short of its end", may_be_done
        if failed is None:
            why = self._complaint_in(state)
            what = "has dropped it, and may not have done all of it" if may_be_done else "gave it up short of its end"
            return f"its vehicle {what}" + (f" ({why})" if why else ""), may_be_done
        cause = "; ".join(str(each) for each in (self._seen[failed].result_description, *errors[:1]) if each)
        return f"{self._called(failed)} failed" + (f" ({cause})" if cause else ""), False

    def rejection_in(self, state: State, shows_last_copy: bool) -> Error | None:
        """For a state that names another order. References are only recommended, so an error may have none.

        A rejection stands until an order is taken, so a second one for the same cause changes nothing in the state.
        """
        is_spurned = shows_last_copy and self.copies >= _COPIES_TO_BE_SURE
        for error in state.errors:
            if self._is_about_it(error):
                return error
            topics = error.refers_to("topic")
            is_of_another = error.refers_to("orderId") or error.refers_to("actionId") or topics - {"order"}
            is_refusal = error.error_type in _REJECTIONS or "order" in topics or error.error_level == "FATAL"
            if self._is_new(error) + is_spurned + is_refusal >= 2 and not is_of_another:
                return error
        return None

    def is_surely_rejected_by(self, error: Error) -> bool:
        return error.error_type in _REJECTIONS and self._is_about_it(error)

    def progress_in(self, state: State) -> tuple[float, str]:
        nodes = [each.node for each in self.route if each.node]
        passed = max(len(nodes) - len(state.node_states), 0)
        fraction = (passed + self._count("FINISHED")) / (len(nodes) + len(self._actions))
        due = sum(len(each.actions) for each in self.route[: passed if nodes else 1])
        begun = islice(self._actions, due)
        busy = next((id for id in begun if id not in self._seen or self._seen[id].action_status not in ENDED), None)
        if state.hindrance:
            words = f"its vehicle {state.hindrance}"
        elif busy:
            words = self._called(busy)
        else:
            words = f"on the way to {nodes[passed]}" if passed < len(nodes) else "coming to rest"
        warnings = [f"warning: {e}" for e in state.errors if e.error_level == "WARNING" and not e.is_about_a_request]
        return fraction, "; ".join([words, *warnings[-1:]])

    def results(self) -> list[dict[str, str | None]] | None:
        return [
            {"node": node.node, "type": action.type, "result": self._seen[id].result_description}
            for id, (node, action) in self._actions.items()
        ] or None

    def _has_arrived(self, state: State) -> bool:
        """A cancelled drive leaves nothing to do either, so the last node must be the route's own."""
        last = len(self.route) - 1
        first_action = self._seen.get(action_id(self.id, last, 0))
        if first_action and first_action.action_status == "FINISHED":  # which may set the last node, as in a lift
            return True
        # Some vehicles go on naming the last order's last node until they pass the first of this one.
        may_be_old = self._has_an_old_last_node or not state.is_automatic or _lists_a_cancel(state)
        is_doubted = may_be_old or any(map(self._is_about_it, state.errors))
        return self._names_its_end(state) and (len(self.last_nodes) > 1 or not is_doubted)

    def _names_its_end(self, state: State) -> bool:
        """After a crash, nobody knows whether a node went before the route."""
        counts = [len(self.approach.nodes)] if self.approach else [len(self.route), len(self.route) + 1]
        is_in_turn = any(state.last_node_sequence_id == 2 * (count - 1) for count in counts)
        return is_in_turn and self.route[-1].node in (None, state.last_node_id)

    def _is_about_it(self, error: Error) -> bool:
        """An error about one of its stops may name the order too."""
        actions = error.refers_to("actionId")
        return any(map(self._is_own_action, actions)) or (self.id in error.refers_to("orderId") and not actions)

    def _is_new(self, error: Error) -> bool:
        return self.errors_before is not None and error not in self.errors_before

    def _complaint_in(self, state: State) -> Error | None:
        return next(chain(filter(self._is_about_it, state.errors), filter(self._is_new, state.errors)), None)

    def _is_own_action(self, id: str) -> bool:
        rest = id.removeprefix(f"{self.id}.")
        return rest != id and rest[:1].isdigit()

    def _count(self, status: str) -> int:
        return sum(each.action_status == status for each in self._seen.values())

    def _called(self, id: str) -> str:
        node, action = self._actions[id]
        return action.type if node.node is None else f"{action.type} at {node.node}"


def _lists_a_cancel(state: State) -> bool:
    return any(each.action_type == CANCEL_ORDER for each in state.action_states)
