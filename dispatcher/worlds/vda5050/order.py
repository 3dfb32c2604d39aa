"""One step as an order, and what a vehicle's state says about it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from dispatcher.worlds.vda5050.encoding import action_id
from dispatcher.worlds.vda5050.route import Action, Node, Route
from dispatcher.worlds.vda5050.state import CANCEL_ORDER, ENDED, ActionState, Error, State

_REJECTIONS = ("validationError", "orderError", "orderUpdateError", "noRouteError")
_COPIES_TO_BE_SURE = 3  # that were not taken, while an old rejection stands


@dataclass(eq=False)
class Order:
    """Times are on the monotonic clock. One that is known only from its stop has no route."""

    id: str
    step: str
    activity: str | None  # which its attempts share
    route: Route = ()
    asked_at: float = 0  # when the run last asked for it, or for its stop
    first_copy_at: float | None = None  # no copy went before this. None if surely none has.
    last_copy_at: float = 0  # nor after this
    copies: int = 0  # how many have gone since the run began or resumed
    lag: float = 0  # how long a state about it may take to come
    errors_before: tuple[Error, ...] | None = None  # as its first copy went
    is_taken: bool = False  # the vehicle is known to have had it
    is_rejected: bool = False
    is_over: bool = False  # the run wants no more of it
    must_stop: bool = False  # it is over, but the vehicle may not know that
    cancels: int = 0  # how many have gone
    cancel_due_at: float = -math.inf  # the next
    unfinished_in: int | None = None  # the header id of the last state in which it was not done
    stops: set[bool] = field(default_factory=set)  # that await an ack: True for a cancel, False for an end
    stops_delivered: set[bool] = field(default_factory=set)  # those that the run knows the vehicle to have
    progress: tuple[float, str] | None = None
    _seen: dict[str, ActionState] = field(default_factory=dict)

    @property
    def start(self) -> str:
        return f"{self.step}.start"

    @property
    def end(self) -> str:
        return f"{self.step}.end"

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

    def is_running_in(self, state: State) -> bool:
        own = (each for each in state.action_states if self._is_own_action(each.action_id))
        return state.has_way_left or any(each.action_status not in ENDED for each in own)

    def is_stopping_in(self, state: State) -> bool:
        cancels = (each for each in state.action_states if each.action_id.startswith(f"{self.id}.cancel."))
        return any(each.action_status in ("INITIALIZING", "RUNNING") for each in cancels)

    def is_done_in(self, state: State) -> bool:
        is_finished = self._count("FINISHED") == len(self._actions)
        return is_finished and self._has_arrived(state) and not (state.has_way_left or state.driving)

    def failure_in(self, state: State) -> str | None:
        """For one that is not done."""
        if state.fatal:
            return f"its vehicle has a fatal error ({state.fatal})"
        is_cut_short = not (self.is_running_in(state) or state.driving or self._has_arrived(state))
        failed = next((id for id, each in self._seen.items() if each.action_status == "FAILED"), None)
        if not (is_cut_short or failed):
            return None
        if not state.is_automatic:
            return f"its vehicle gave it up, and is in {state.operating_mode} mode"
        errors = [each for each in state.errors if failed in each.refers_to("actionId")]
        is_cancelled = any(each.action_type == CANCEL_ORDER for each in state.action_states)
        if failed is None or (is_cancelled and not errors):
            return "it was cancelled on the vehicle, short of its end"
        why = errors[0] if errors else self._seen[failed].result_description
        return f"{self._called(failed)} failed" + (f" ({why})" if why else "")

    def rejection_in(self, state: State, shows_last_copy: bool) -> Error | None:
        """For a state that names another order. References are only recommended, so an error may have none.

        A rejection stands until an order is taken, so a second one for the same cause changes nothing in the state.
        """
        is_spurned = shows_last_copy and self.copies >= _COPIES_TO_BE_SURE
        for error in state.errors:
            orders, actions = error.refers_to("orderId"), error.refers_to("actionId")
            if self.id in orders or any(map(self._is_own_action, actions)):
                return error
            is_new = self.errors_before is not None and error not in self.errors_before
            topics = error.refers_to("topic")
            is_of_another = orders or actions or topics - {"order"}
            is_refusal = error.error_type in _REJECTIONS or "order" in topics or error.error_level == "FATAL"
            if (is_new or is_spurned) and is_refusal and not is_of_another:
                return error
        return None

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
        warnings = [f"warning: {each}" for each in state.errors if each.error_level == "WARNING"]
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
        # A temporary node may have gone first, and after a crash nobody knows whether one did.
        is_in_turn = state.last_node_sequence_id in (2 * last, 2 * last + 2)
        return is_in_turn and self.route[-1].node in (None, state.last_node_id)

    def _is_own_action(self, id: str) -> bool:
        rest = id.removeprefix(f"{self.id}.")
        return rest != id and rest[:1].isdigit()

    def _count(self, status: str) -> int:
        return sum(each.action_status == status for each in self._seen.values())

    def _called(self, id: str) -> str:
        node, action = self._actions[id]
        return action.type if node.node is None else f"{action.type} at {node.node}"
