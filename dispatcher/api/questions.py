"""Questions about a plan, however it is given."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from dispatcher.analysis import margins as measuring
from dispatcher.analysis.explain import Conflict
from dispatcher.analysis.repair import Repair
from dispatcher.api.plans import AnyPlan, as_plan, latest_finish_ns, seconds_allowed, verdict_on
from dispatcher.formats.files import FilePath
from dispatcher.learning import learn as learning
from dispatcher.model.errors import NotControllable
from dispatcher.model.origins import StartAt
from dispatcher.model.times import INFINITY, Time
from dispatcher.ordering import repair as repairing
from dispatcher.ordering.verdict import decide, order_to_run


def explain(plan: AnyPlan, *, start_at: StartAt = None) -> Conflict | None:
    """Why the plan is not controllable, or None if it is. Raises NoOrder as `check` does."""
    return verdict_on(plan, start_at).conflict()


def repair(plan: AnyPlan, time_limit: Time = 30, *, start_at: StartAt = None) -> Repair:
    """A loosening that makes it controllable, and keeps every order. Raises NotControllable if it finds none."""
    return repairing.repair(as_plan(plan, start_at), seconds_allowed(time_limit))


def margins(
    plan: AnyPlan,
    links: Iterable[str] | None = None,
    progress: Callable[[], object] = lambda: None,
    *,
    start_at: StartAt = None,
) -> measuring.Margins:
    """`links` names the ends whose delays are wanted, as each takes several checks. `progress` is called after each."""
    plan = as_plan(plan, start_at)
    chosen = plan.links if links is None else [measuring.link_named(plan, name) for name in links]
    verdict = decide(plan, order_to_run).proved()
    if not verdict.controllable:
        raise NotControllable(f"{plan.source.file}: not controllable, so it has no margins")
    finish_ns = latest_finish_ns(verdict.plan) if verdict.is_final else INFINITY
    found = measuring.margins(verdict.plan, finish_ns, chosen, progress)
    return replace(found, order_may_differ=not verdict.is_final)


def learn(
    plan: AnyPlan,
    traces: FilePath | Iterable[FilePath],
    margin: Time = learning.MARGIN,
    min_samples: int = learning.MIN_SAMPLES,
    progress: Callable[[], object] = lambda: None,
    *,
    start_at: StartAt = None,
) -> learning.Learning:
    """Sets the bounds from these traces, or folders of them. `progress` is called after each trace."""
    return learning.learn(as_plan(plan, start_at), traces, margin, min_samples, progress)
