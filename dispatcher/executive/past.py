"""When the events that are over happened, as far as the facts show."""

from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import Span, Step
from dispatcher.executive.reports import span_by
from dispatcher.model.parts import ORIGIN


def past_of(facts: Facts) -> dict[str, Span]:
    """Every event of which there is nothing more to learn."""
    past = {ORIGIN: Span(0, 0), **facts.recalled}
    for event in facts.commands:
        past[event] = _span_of_command(event, facts)
    for end, step in facts.steps.items():
        if end not in past and not step.awaits_report and (step.link or step.given_up_ns is not None):
            past[end] = _span_of_end(step, facts)
    return past


def span_of(event: str, facts: Facts) -> Span:
    """For one that has happened."""
    if event in facts.commands:
        return _span_of_command(event, facts)
    return facts.recalled.get(event) or (_span_of_end(facts.steps[event], facts) if event != ORIGIN else Span(0, 0))


def _span_of_command(event: str, facts: Facts) -> Span:
    earliest_ns, latest_ns = facts.arrival_of(event)
    return Span(earliest_ns, latest_ns + facts.plan.jitter_of(event))


def _span_of_end(step: Step, facts: Facts) -> Span:
    link, report = step.link, step.report
    if step.given_up_ns is not None:
        return Span(step.given_up_ns, step.given_up_ns)
    assert link
    if link.start in facts.commands:
        start = _span_of_command(link.start, facts)
    else:
        start = Span(step.earliest_start_ns, step.latest_start_ns)
        if (before := facts.steps.get(link.start)) and before.report and before.link:  # a chain has no delay
            start = Span(min(max(before.report.t_ns - before.unread_ns, start.earliest_ns), start[1]), start.latest_ns)
    soonest, longest = start.earliest_ns + link.min_ns, start.latest_ns + link.max_ns
    if report is None:
        return Span(soonest, longest)
    earliest, latest = span_by(link, report, step.unread_ns)
    if earliest - longest > facts.terms.tolerance_ns // 2:  # it overran, so the report is the better evidence
        return Span(earliest, latest)
    return Span(min(max(earliest, soonest), longest), max(min(latest, longest), soonest))
