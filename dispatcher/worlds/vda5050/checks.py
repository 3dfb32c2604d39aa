"""Refuses the steps that no vehicle could carry out, before they are due."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from dispatcher.formats.document import Document
from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote
from dispatcher.model.parts import NEVER, Activity
from dispatcher.model.plan import Plan
from dispatcher.worlds.vda5050.route import read_route

_ELSEWHERE = "or give it another world"


def check_steps(plan: Plan) -> None:
    """Raises InputError."""
    asked = ((step, step.possible_agents) for step in plan.activities.values())
    _refuse(chain(_of_steps(asked, plan), _of_links(plan)))


def check_orders(plan: Plan) -> None:
    """Of what the plan asks of its vehicles alone, as its other agents may get other worlds. Raises InputError."""
    steps = (each for each in plan.activities.values() if each.action is not None)
    _refuse(_of_steps(((step, filter(plan.vehicles.__contains__, step.possible_agents)) for step in steps), plan))


def _refuse(problems: Iterable[Problem]) -> None:
    if first := list(islice(problems, limits.PROBLEMS)):
        raise InputError(*first)


def _of_steps(asked: Iterable[tuple[Activity, Iterable[str | None]]], plan: Plan) -> Iterator[Problem]:
    for step, agents in asked:
        for cause in dict.fromkeys(each for agent in agents for each in _causes(step, agent, plan)):
            yield Problem(plan.source.file, plan.line_of(step), cause)


def _of_links(plan: Plan) -> Iterator[Problem]:
    file = plan.source.file
    for link in plan.links:
        step = plan.activity_at.get(link.end)
        if link.delay != NEVER and (step is None or (step.start, step.end) != (link.start, link.end)):
            yield Problem(file, None, f"no vehicle reports {quote(link.end)}: make its link an activity, {_ELSEWHERE}")


def _causes(activity: Activity, agent: str | None, plan: Plan) -> Iterator[str]:
    step = quote(activity.name)
    link = plan.link_to.get(activity.end)
    needs_nobody = activity.action is None and (link is None or link.delay == NEVER or activity.external_report)
    if activity.manual is not None or (needs_nobody and (agent is None or agent in plan.vehicles)):
        return
    if agent is None:
        yield f"{step} has no agent: name its vehicle, {_ELSEWHERE}"
    elif agent not in plan.vehicles:
        yield f"{step}: its agent {quote(agent)} is no vehicle: add 'vda5050: {{manufacturer, serial}}', {_ELSEWHERE}"
    elif activity.action is None:
        yield f"{step} needs an action for its vehicle, such as {{map: local, route: [{{node: A, x: 0, y: 0}}]}}"
    elif activity.inputs:
        yield f"{step} has inputs, but an order has no place for them: use 'after'"
    else:
        try:
            route = read_route(Document("", activity.action), ("action",))
        except InputError as error:
            yield from (f"{step}: {problem.cause}" for problem in error.problems)
            return
        if link is None and route[0].node is not None:
            yield f"{step} has a route, so it needs takes: the end of a lasts would stop the vehicle on its way"
