"""A wait in words, for a command that has gone and for one that has not."""

from dispatcher.analysis.wording import resource_in_words
from dispatcher.model.parts import ORIGIN
from dispatcher.model.times import show, show_about
from dispatcher.trace import records as r
from dispatcher.trace.history import History
from dispatcher.trace.narration import step_of
from dispatcher.trace.timeline import change_in
from dispatcher.trace.why.waits import Wait


def after(gap_ns: int) -> str:
    return f"{show(gap_ns)} after" if gap_ns else "as soon as"


def what_it_waits_for(wait: Wait, history: History) -> str:
    event, step, plan = wait.event, step_of(wait.event), history.plan
    if wait.reason == "fault":
        is_overdue = not history.failure(f"{step}.end" if event in plan.activity_at else event)
        return f"the overdue report of {event}" if is_overdue else f"a decision on the failure of {step}"
    activity = plan.activity_at.get(event)
    is_a_question = activity is not None and activity.manual is not None
    if wait.reason == "stop":
        return f"the question of {step} to be withdrawn" if is_a_question else f"{step} to stop"
    if wait.reason in ("unheard", "answer"):
        return f"a sign that the command for {event} had arrived"
    if wait.reason == "outage":
        return f"news of {event} from an agent that was out of reach"
    if wait.constraint and wait.constraint.resource:
        return f"its turn at {resource_in_words(wait.constraint.resource, plan)}, behind {step},"
    if event in plan.link_to and history.started_ns(plan.start_of(event)) is None:
        return step
    if is_a_question and event in plan.link_to:
        return f"a person's answer to {step}"
    return "its time" if event == ORIGIN else f"the report of {event}" if event in plan.link_to else event


def until_it_ended(wait: Wait, until_ns: int, history: History) -> str:
    ending = _how_it_ended(history.word_behind(wait.ended_by) or wait.ended_by)
    return f"for {what_it_waits_for(wait, history)} until {show_about(until_ns)}{ending}"


def _how_it_ended(news: r.Record | None) -> str:
    match news:
        case r.Told(verb="confirm"):
            return f", when {news.by or 'a person'} confirmed it"
        case r.Reported():
            return ", when the report came"
        case r.Silent():
            return ", when the report was known to be lost"
        case r.Undelivered(cancel=True):
            return ", when the run gave up on its cancel"
        case r.Fault(response="continue"):
            return ", when it had failed and the run went on"
        case r.Fault(response="branch"):
            return ", when it had failed, as the plan allows"
        case r.Interrupted() | r.Aborted() | r.Fault(response="abort") | r.Amended(cause="abort"):
            return ", when the run was aborted, as it is a clean-up step"
        case r.Amended() if change := change_in(news):
            return f", when the plan changed: {change.text}"
    return ""
