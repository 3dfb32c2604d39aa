"""Questions about a plan, however it is given."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from dispatcher.analysis import explain as explaining
from dispatcher.analysis import margins as measuring
from dispatcher.analysis import repair as repairing
from dispatcher.api.plans import AnyPlan, as_plan, slowest_finish_ns, warn_if_unordered
from dispatcher.formats.files import FilePath
from dispatcher.learning import learn as learning
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, Time


def explain(plan: AnyPlan) -> explaining.Conflict | None:
    """Why the plan is not controllable, or None if it is."""
    plan = as_plan(plan)
    warn_if_unordered(plan)
    return explaining.explain(plan)


def repair(plan: AnyPlan, time_limit: Time = 30) -> repairing.Repair:
    """The cheapest loosening that makes it controllable. Raises NotControllable if there is none."""
    plan = as_plan(plan)
    warn_if_unordered(plan)
    return repairing.repair(plan, time_limit)


def margins(
    plan: AnyPlan, links: Iterable[str] | None = None, progress: Callable[[], object] = lambda: None
) -> measuring.Margins:
    """`links` names the ends whose delays are wanted, as each takes several checks. `progress` is called after each."""
    plan = as_plan(plan)
    warn_if_unordered(plan)
    return with_late_finish(measuring.margins(plan, links, progress), plan)


def with_late_finish(found: measuring.Margins, plan: Plan) -> measuring.Margins:
    """Adds what the analysis cannot know, as it depends on what the executive does."""
    if found.finish_ns >= INFINITY or not any(link.confirmed for link in plan.links):
        return found
    slowest_ns = slowest_finish_ns(plan)
    return replace(found, late_finish_ns=slowest_ns) if slowest_ns > found.finish_ns else found


def learn(
    plan: AnyPlan,
    traces: FilePath | Iterable[FilePath],
    margin: Time = learning.MARGIN,
    min_samples: int = learning.MIN_SAMPLES,
    progress: Callable[[], object] = lambda: None,
) -> learning.Learning:
    """Sets the bounds from these traces, or folders of them. `progress` is called after each trace."""
    return learning.learn(as_plan(plan), traces, margin, min_samples, progress)
