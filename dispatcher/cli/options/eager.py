"""The option --eager, and what it would save where it is not given."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from dispatcher.api.plans import CompiledPlan, compile
from dispatcher.cli.options import Flag
from dispatcher.model.times import seconds, show_about

if TYPE_CHECKING:
    from dispatcher.trace.audit import Result
    from sim import Campaign

Eager = Annotated[bool, Flag("use each report as soon as it comes; the guarantee is the same")]

_MOST_EVENTS = 20_000  # in all the runs of one estimate, so that a hint never costs much
_MOST_RUNS = 100
_WORTH_TELLING = 0.01


class Gain(NamedTuple):
    finish_ns: int
    eager_finish_ns: int
    runs: int = 1  # of which these are the means

    def __str__(self) -> str:
        share = 1 - self.eager_finish_ns / self.finish_ns
        return f"at {show_about(self.eager_finish_ns)} in place of {show_about(self.finish_ns)}, {share:.0%} sooner"

    def as_json(self) -> dict[str, Any]:
        return {"finish": seconds(self.finish_ns), "eager_finish": seconds(self.eager_finish_ns)}


def gain_at_best(compiled: CompiledPlan) -> Gain | None:
    """With the shortest durations and the quickest reports."""
    plan = compiled.plan
    if plan.eager or plan.has_branches or len(plan.events) > _MOST_EVENTS:
        return None
    if all(link.delay.least_ns == link.delay.most_ns for link in plan.links):
        return None
    from dispatcher.replan.forecast import forecast

    patient, eager = (max(forecast(each, slowest=False).values()) for each in (compiled, compile(plan, eager=True)))
    return _if_worth_telling(Gain(patient, eager))


def gain_in_campaign(campaign: "Campaign", runs: int) -> Gain | None:
    """Repeats the first runs both ways, and compares those that succeed in both with the same work done."""
    plan = compile(campaign.plan).plan
    sample = min(runs, _MOST_RUNS, _MOST_EVENTS // len(plan.events))
    if plan.eager or not sample:
        return None
    eagerly = replace(campaign, plan=compile(plan, eager=True))
    patient_ns = eager_ns = compared = 0
    for number in range(sample):
        patient = campaign.run_one(number)
        eager = eagerly.run_one(number)
        if patient.ok and eager.ok and patient.times.keys() == eager.times.keys():
            patient_ns += _finish_of(patient)
            eager_ns += _finish_of(eager)
            compared += 1
    return _if_worth_telling(Gain(patient_ns // compared, eager_ns // compared, compared)) if compared else None


def _finish_of(result: "Result") -> int:
    return max(span.earliest_ns for span in result.times.values())


def _if_worth_telling(gain: Gain) -> Gain | None:
    return gain if gain.eager_finish_ns < gain.finish_ns * (1 - _WORTH_TELLING) else None
