"""Sets a plan's bounds from recorded runs, and checks the result."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from msgspec import structs

from dispatcher.analysis.explain import Conflict
from dispatcher.formats.files import FilePath
from dispatcher.formats.rewrite import save_as_written
from dispatcher.learning.bounds import Estimate, Learner, parse_margin
from dispatcher.learning.pools import pools_of, timed_by_member
from dispatcher.learning.runs import Runs, trace_files
from dispatcher.model.errors import Problem, quote, refusal
from dispatcher.model.parts import Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import Time
from dispatcher.ordering.verdict import decide

MARGIN = "10%"
MIN_SAMPLES = 20


@dataclass(frozen=True)
class Learning:
    plan: Plan  # with the new bounds
    estimates: tuple[Estimate, ...]
    runs: int  # that had a step of the plan, or one like it
    conflict: Conflict | None
    warnings: tuple[Problem, ...]
    controllable: bool  # False without a conflict if the search for an order ran out of time
    simulated: bool  # there were no real timings, so the bounds are those of a simulator

    def save(self, path: FilePath) -> tuple[str, ...]:
        """Keeps the text of the plan's file where it can. Returns remarks on what was lost."""
        return save_as_written(self.plan, path)


def learn(
    plan: Plan, traces: FilePath | Iterable[FilePath], margin: Time, min_samples: int, progress: Callable[[], object]
) -> Learning:
    if not isinstance(min_samples, int) or min_samples < 1:
        raise refusal("min_samples", f"{quote(min_samples)} is not a whole number of at least 1")
    learner = Learner(plan, parse_margin(margin), min_samples)
    files = trace_files(traces)
    runs = Runs(plan, files, progress)
    pools, strays = pools_of(plan, runs)
    estimates = tuple(estimate for pool in pools for estimate in learner.learn(pool))
    count = len({timing.run for pool in pools for _, timing in pool.timings})

    warnings = runs.warnings
    for action, number in strays.items():
        cause = f"recorded steps of {quote(action)} that fit none in this plan are left out: {number:,} in all"
        warnings.append(Problem(plan.source.file, None, cause))
    if not count:
        warnings.append(
            Problem(plan.source.file, None, "the traces have no timings of its steps, so nothing is learnt")
        )

    dated = {key.event for key in plan.dates.written if key.section == "contingent"} if plan.dates else set()
    for end in sorted(dated):
        cause = f"the link to {quote(end)} keeps its bounds, as other runs say nothing about its dates"
        warnings.append(Problem(plan.source.file, None, cause))

    if by_member := timed_by_member(plan):
        cause = f"{len(by_member):,} steps keep their bounds, as they have a duration for each agent"
        warnings.append(Problem(plan.source.file, None, cause))

    kept = dated | by_member

    def learnt(link: Link) -> Link:
        least_ns, most_ns = (link.min_ns, link.max_ns) if link.end in kept else learner.takes[link.end]
        delay = learner.delays.get(link.end, link.stated_delay)
        return structs.replace(link, min_ns=least_ns, max_ns=most_ns, stated_delay=delay)

    result = replace(plan.also_made_from(*files), links=tuple(map(learnt, plan.links)))
    verdict = decide(result)
    conflict = None if verdict.gave_up else verdict.conflict()
    return Learning(result, estimates, count, conflict, tuple(warnings), verdict.controllable, runs.are_simulated)
