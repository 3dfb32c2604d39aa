"""What to do when a report is overdue or an action fails."""

from collections.abc import Callable
from dataclasses import dataclass

from dispatcher.executive.records import Fault
from dispatcher.model.plan import Plan, Response
from dispatcher.model.times import MINUTE

OnFault = Response | Callable[[Fault], Response]


@dataclass(frozen=True)
class Policy:
    """The run's settings. A link's or an activity's own come first."""

    on_fault: OnFault = "abort"
    patience_ns: int = MINUTE
    patience_stated: bool = False

    def respond(self, plan: Plan, fault: Fault) -> tuple[Response, str]:
        """The response, and what to add to the fault's reason."""
        owners = plan.link_to.get(fault.event), plan.activity_at.get(fault.event)
        chosen = next((each.on_fault for each in owners if each and each.on_fault), self.on_fault)
        if isinstance(chosen, str):
            return chosen, ""
        try:
            response = chosen(fault)
        except Exception as error:  # a broken policy must not leave the robots running
            return "abort", f" (the policy raised {error!r})"
        return (response, "") if response in ("abort", "continue") else ("abort", f" (the policy said {response!r})")

    def stated_patience(self, plan: Plan, event: str) -> int | None:
        owners = plan.link_to.get(event), plan.activity_at.get(event)
        of_run = self.patience_ns if self.patience_stated else None
        return next((each.patience_ns for each in owners if each and each.patience_ns is not None), of_run)

    def patience_for(self, plan: Plan, event: str) -> int:
        stated = self.stated_patience(plan, event)
        return self.patience_ns if stated is None else stated
