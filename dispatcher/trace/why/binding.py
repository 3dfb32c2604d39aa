"""Of all that a command waited for, the one thing without which it would have gone sooner."""

from dispatcher.analysis.bounds import ends_of
from dispatcher.model.bound_ids import BoundId, bound_count, constraint_of
from dispatcher.model.parts import ORIGIN, Constraint
from dispatcher.trace.history import History, Holdup
from dispatcher.trace.records import Dispatched
from dispatcher.trace.why.inquiry import Inquiry
from dispatcher.trace.why.waits import Proof, Wait

Binding = Wait | Holdup | Proof | None
"""None if it went at the time that its own record gives. A proof stands for what no record names."""

# Of those that end in one instant, the first tells the most.
_TELLING = ("fault", "unheard", "outage", "order", "stop", "answer", "lifted", "added")


def binding_of(command: Dispatched, history: Inquiry) -> Binding:
    event, planned_ns, tolerance_ns = command.event, command.planned_ns, history.tolerance_ns
    proof = history.log.proofs.get(event)
    is_timed_by_a_proof = proof is not None and command.cause == ORIGIN
    together = (event, *history.tied_to.get(event, ()))  # which wait for one another
    was_withheld = any(each in history.withheld for each in together)
    if not (is_timed_by_a_proof or was_withheld or command.t_ns - planned_ns > tolerance_ns):
        return None
    waits = [wait for each in together for wait in history.log.waits.get(each, ()) if wait.event not in together]
    waits = [each for each in waits if each.until_ns <= command.t_ns + tolerance_ns // 2]
    if not is_timed_by_a_proof:  # the record of its time has already weighed the plan's orders
        waits = [each for each in waits if each.reason != "order"]
    recorded = _constraint_behind(command, history)

    def rank(each: Wait | Holdup) -> tuple[int, int, bool]:
        until_ns = min(each.until_ns, command.t_ns)
        if isinstance(each, Holdup):
            return until_ns, 1, False
        return until_ns, -_TELLING.index(each.reason), each.constraint == recorded

    candidates: list[Wait | Holdup] = [
        *waits,
        *(e for each in together for e in history.holdups_until(command.t_ns, each)),
    ]
    last = max(candidates, key=rank, default=None)
    if last is not None and last.until_ns > planned_ns:
        return last
    if not (proof and is_timed_by_a_proof):
        return None
    goes_at_once = proof.from_ns - tolerance_ns // 2 <= planned_ns <= proof.until_ns
    if last is not None and last.until_ns >= (proof.from_ns if goes_at_once else planned_ns) - tolerance_ns // 2:
        return last
    return proof if planned_ns > 0 and (goes_at_once or recorded is None) else None


def _constraint_behind(command: Dispatched, history: History) -> Constraint | None:
    is_known = ends_behind(command, history)
    return history.plan.constraints[constraint_of(BoundId(command.bound or 0))] if is_known else None


def ends_behind(command: Dispatched, history: History) -> tuple[str, str] | None:
    """The event that its constraint keeps back, and the one that it keeps it behind."""
    if command.bound is None or not 0 <= command.bound < bound_count(len(history.plan.constraints)):
        return None
    pushed, behind = ends_of(history.plan, command.bound)
    return None if behind == command.event else (pushed, behind)  # one that only ties another to it explains nothing
