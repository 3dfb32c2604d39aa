"""The part of `recording` for a command that was sent, or that counts as sent."""

from dispatcher.executive import records as r
from dispatcher.executive.choices import conclude
from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import Move
from dispatcher.model.parts import DONE


def happen(facts: Facts, command: r.Dispatched) -> None:
    plan, event = facts.plan, command.event
    facts.commands[event] = command
    facts.start_links(event, command.t_ns, command.t_ns + (plan.jitter_of(event) if plan.has_jitter else 0))
    activity = plan.activity_at.get(event)
    if activity is None or event.endswith(".end"):
        step = facts.step(event, activity)
        facts.move(step, Move.END)
        if activity and step.failure is None:
            conclude(facts, step, DONE)
        return
    end = activity.end
    if end not in facts.awaited:
        step = facts.step(end, activity)
        step.latest_start_ns = command.counts_ns
        facts.move(step, Move.START)
    for outer in plan.outers.get(end, ()):
        if around := facts.steps.get(outer.end):
            around.inners += (end,)


def was_sent(facts: Facts, start: str) -> bool:
    """In its turn, and not only counted as sent."""
    command = facts.commands.get(start)
    return command.reason != "held" if command else start in facts.recalled


def count_as_sent(facts: Facts, start: str, time_ns: int) -> None:
    """A start that was not sent counts as if it had been, so that what follows is judged as after any failure."""
    facts.unrecorded.pop(start, None)
    happen(facts, r.Dispatched(time_ns, start, time_ns, time_ns, None, "held", start, 0, None))
    facts.outdate_proof(start)
