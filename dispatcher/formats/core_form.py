"""A plan as the data of a core-form file."""

from typing import Any

from msgspec import structs

from dispatcher.formats.fields import VERSION
from dispatcher.model.plan import NEVER, Activity, Agent, Constraint, Delay, Link, Plan, Retry, Use
from dispatcher.model.times import INFINITY, seconds


def core_form(plan: Plan) -> dict[str, Any]:
    return _present(
        version=VERSION,
        name=plan.name,
        notes=plan.notes,
        jitter=_time(plan.jitter_ns or None),
        eager=plan.eager or None,
        agents={key: _agent(agent) for key, agent in plan.agents.items()} or None,
        resources=dict(plan.resources) or None,
        holds=[_hold(hold) for hold in plan.holds] or None,
        events=list(plan.events[1:]),
        labels={key: _label(activity) for key, activity in plan.activities.items()} or None,
        contingent=[_link(link) for link in plan.links],
        constraints=[_constraint(constraint) for constraint in plan.constraints],
    )


def _present(**fields: Any) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _time(time: int | None) -> Any:
    return None if time is None or abs(time) >= INFINITY else seconds(time)


def _delay(delay: Delay | None) -> Any:
    if delay is None:
        return None
    if delay.least_ns == delay.most_ns:
        return "never" if delay == NEVER else seconds(delay.least_ns)
    return [seconds(delay.least_ns), seconds(delay.most_ns)]


def _agent(agent: Agent) -> dict[str, Any]:
    return _present(
        delay=_delay(agent.delay),
        timestamped=agent.timestamped or None,
        confirmed=agent.confirmed or None,
        clock_error=_time(agent.clock_error_ns or None),
        jitter=_time(agent.jitter_ns),
        acks=agent.acks or None,
        vda5050=agent.vda5050 and structs.asdict(agent.vda5050),
        notes=agent.notes,
    )


def _label(activity: Activity) -> dict[str, Any]:
    return _present(
        agent=activity.agent,
        action=activity.action,
        uses=list(activity.uses) or None,
        units=dict(activity.units) or None,
        jitter=_time(activity.jitter_ns),
        external_report=activity.external_report or None,
        on_fault=activity.on_fault,
        patience=_time(activity.patience_ns),
        on_stale=None if activity.on_stale == "send" else activity.on_stale,
        retry=_retry(activity.retry),
        inputs=dict(activity.inputs) or None,
        manual=activity.manual,
        notes=activity.notes,
    )


def _hold(hold: Use) -> dict[str, Any]:
    return {"resource": hold.resource, "from": hold.first, "to": hold.last} | _present(unit=hold.unit)


def _retry(retry: Retry | None) -> Any:
    if retry is None:
        return None
    return {"max": retry.most, "wait": seconds(retry.wait_ns)} if retry.wait_ns else retry.most


def _link(link: Link) -> dict[str, Any]:
    return {"from": link.start, "to": link.end} | _present(
        min=seconds(link.min_ns),
        max=seconds(link.max_ns),
        delay=_delay(link.stated_delay),
        timestamped=link.timestamped or None,
        confirmed=link.confirmed or None,
        clock_error=_time(link.clock_error_ns or None),
        on_fault=link.on_fault,
        patience=_time(link.patience_ns),
        notes=link.notes,
    )


def _constraint(constraint: Constraint) -> dict[str, Any]:
    return {"from": constraint.start, "to": constraint.end} | _present(
        min=_time(constraint.min_ns),
        max=_time(constraint.max_ns),
        cost=None if constraint.cost == 1 else constraint.cost,
        fixed=constraint.fixed or None,
        resource=constraint.resource,
        notes=constraint.notes,
    )
