"""The plan that every world runs, and what is to go wrong in it."""

from dataclasses import dataclass, field

from dispatcher import PlanBuilder

TOLERANCE = 0.2
FOR_GOOD = 10**6  # copies


@dataclass(frozen=True)
class Script:
    acks: bool = True
    dose_seconds: float = 0.1
    dose_fault: str | None = None
    fan_longest: float = 60
    rinse_gap: float = 0
    patience: float | None = None
    late_seconds: float = 0  # how long after the origin the robot gets to its first commands
    plans_for_trouble: bool = False
    lost: dict[str, int] = field(default_factory=dict)  # by command: how many copies never reach the robot

    def plan(self):
        """Its upper bounds are wide, so that a busy machine breaks none."""
        dose = {"name": "work", "seconds": self.dose_seconds, "fault": self.dose_fault}
        rinse = {"name": "work", "seconds": 0.01}
        plan = (
            PlanBuilder()
            .agent("r1", acks=self.acks)
            .activity("heat", agent="r1", lasts=(0.6, 60), action={"name": "hold"})
            .activity("fan", agent="r1", lasts=(0.6, self.fan_longest), action={"name": "hold"})
            .activity("dose", agent="r1", takes=(0, 40), during="heat", action=dose)
            .activity("rinse", agent="r1", takes=(0, 40), after={"heat": (self.rinse_gap, None)}, action=rinse)
        )
        return self.completed(plan, "r1", lambda seconds: {"name": "work", "seconds": seconds})

    def completed(self, plan, agent, doing):
        if self.plans_for_trouble:
            plan.activity("flush", agent=agent, takes=(0, 40), when={"dose": "failed"}, action=doing(30))
            plan.activity("seal", agent=agent, takes=(0, 40), when={"dose": "done"}, after="flush", action=doing(0.01))
            plan.activity("drain", agent=agent, takes=(0, 40), after="seal", always=True, action=doing(0.01))
        return plan.build()
