"""Questions about a plan, however it is given."""

from collections.abc import Callable, Iterable

from dispatcher.analysis import explain as explaining
from dispatcher.analysis import margins as measuring
from dispatcher.analysis import repair as repairing
from dispatcher.api.plans import AnyPlan, as_plan
from dispatcher.formats.files import FilePath
from dispatcher.learning import learn as learning
from dispatcher.model.times import Time


def explain(plan: AnyPlan) -> explaining.Conflict | None:
    """Why the plan is not controllable, or None if it is."""
    return explaining.explain(as_plan(plan))


def repair(plan: AnyPlan, time_limit: Time = 30) -> repairing.Repair:
    """The cheapest loosening that makes it controllable. Raises NotControllable if there is none."""
    return repairing.repair(as_plan(plan), time_limit)


def margins(
    plan: AnyPlan, links: Iterable[str] | None = None, progress: Callable[[], object] = lambda: None
) -> measuring.Margins:
    """`links` names the ends whose delays are wanted, as each takes several checks. `progress` is called after each."""
    return measuring.margins(as_plan(plan), links, progress)


def learn(
    plan: AnyPlan,
    traces: FilePath | Iterable[FilePath],
    margin: Time = learning.MARGIN,
    min_samples: int = learning.MIN_SAMPLES,
    progress: Callable[[], object] = lambda: None,
) -> learning.Learning:
    """Sets the bounds from these traces, or folders of them. `progress` is called after each trace."""
    return learning.learn(as_plan(plan), traces, margin, min_samples, progress)
