"""What to do when a report is overdue or an action fails."""

import inspect
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from dispatcher.executive.records import Fault, Reply
from dispatcher.model.plan import Plan, Response
from dispatcher.model.times import MINUTE

OnFault = Response | Callable[[Fault], Reply | Awaitable[Reply]]
_ANSWERS = ("abort", "continue", "skip", "hold", "retry")
TOLERATED_SHARE = 4  # a tolerance that nobody stated excuses at most this part of a bound: a quarter


@dataclass(frozen=True)
class Policy:
    """The run's settings. A link's or an activity's own come first."""

    on_fault: OnFault = "abort"
    patience_ns: int = MINUTE
    patience_stated: bool = False
    tolerance_stated: bool = True
    is_recorded: bool = False  # its function gives a trace's answers, among them "ask"
    questions: dict[str, Awaitable[Reply]] = field(default_factory=dict)  # answers that are still to be awaited

    def respond(self, plan: Plan, fault: Fault) -> tuple[Reply, str]:
        """The response, and what to add to the fault's reason. It is "ask" if a function's answer must be awaited."""
        owners = plan.link_to.get(fault.event), plan.activity_at.get(fault.event)
        if own := next((each.on_fault for each in owners if each and each.on_fault), None):
            return own, ""
        if inspect.iscoroutinefunction(self.on_fault):
            return "ask", ""
        try:
            answer = self.ask(fault)
        except Exception as error:  # a broken policy must not leave the robots running
            return "abort", f" (the policy raised {error!r})"
        if inspect.isawaitable(answer):
            self.questions[fault.event] = answer
            return "ask", ""
        return (answer, "") if self.is_recorded else checked(answer)

    def ask(self, fault: Fault) -> Reply | Awaitable[Reply]:
        return self.on_fault if isinstance(self.on_fault, str) else self.on_fault(fault)

    def stated_patience(self, plan: Plan, event: str) -> int | None:
        owners = plan.link_to.get(event), plan.activity_at.get(event)
        of_run = self.patience_ns if self.patience_stated else None
        return next((each.patience_ns for each in owners if each and each.patience_ns is not None), of_run)

    def patience_for(self, plan: Plan, event: str) -> int:
        stated = self.stated_patience(plan, event)
        return self.patience_ns if stated is None else stated


def checked(answer: Reply) -> tuple[Reply, str]:
    return (answer, "") if answer in _ANSWERS else ("abort", f" (the policy said {answer!r})")
