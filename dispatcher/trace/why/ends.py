"""When a step ended, and what was heard of it."""

from collections.abc import Iterator

from dispatcher.compiler.transform import Treatment
from dispatcher.model.parts import Link
from dispatcher.model.times import INFINITY, show, show_about, show_range
from dispatcher.trace.history import History
from dispatcher.trace.narration import describe_value
from dispatcher.trace.timeline import fate_of
from dispatcher.trace.why.explanation import Explanation


def end_of(history: History, link: Link) -> Iterator[str]:
    event = link.end
    span = history.result.times.get(event)
    began = history.started_ns(link.start)
    if history.failure(event) and event in history.confirmed:
        yield f"{event} was marked done by a person, after its step had failed."
        if began is not None and history.told[event][-1].t_ns < began + link.min_ns:
            yield f"It counts no sooner than its shortest duration allows, {show(link.min_ns)} after {link.start}."
    elif history.failure(event):
        yield f"{event} never came: it failed."
    elif why := history.why_not_taken(event):
        yield f"{event} never came: its step was not taken, as {why}."
    elif span is None and began is None:
        yield f"{event} never came, as {link.start} did not."
    elif span is None and (fate := fate_of(history, event)):
        yield f"{event} is not known to have happened: its step was {fate} while it ran."
    elif span is None:
        yield f"{event} is not known to have happened."
    elif span.earliest_ns == span.latest_ns:
        start = history.result.times.get(link.start)
        known = start and start.earliest_ns == start.latest_ns
        took = f", {show_about(span.earliest_ns - start.earliest_ns)} after {link.start}" if start and known else ""
        yield f"{event} happened at {show_about(span.earliest_ns)}{took}."
    else:
        yield f"{event} happened between {show_about(span.earliest_ns)} and {show_about(span.latest_ns or 0)}."
    yield from _out_of_bounds(history, link)
    if began is not None:
        yield from _news_of(history, link)


def end_to_come(link: Link) -> Iterator[str]:
    yield f"{link.end} has not been reported yet."
    yield f"It comes {show_range(link.min_ns, link.max_ns)} after {link.start}."


def _out_of_bounds(history: History, link: Link) -> Iterator[str]:
    """Where the world surely left the plan, which need not have raised a fault."""
    delay = link.delay
    start, end = history.result.times.get(link.start), history.result.times.get(link.end)
    if not (start and end):
        return
    planned = f"the plan allows: {show_range(link.min_ns, link.max_ns)}"
    if end.earliest_ns - (start.latest_ns or 0) > link.max_ns + history.tolerance_ns:
        yield f"That took longer than {planned}."
    elif (end.latest_ns or 0) - start.earliest_ns < link.min_ns - history.tolerance_ns:
        yield f"That took less time than {planned}."
    truth = history.truths.get(link.end)
    if truth and truth.delay_ns is not None and truth.delay_ns > delay.most_ns:
        took = "was lost" if truth.delay_ns >= INFINITY else f"took {show_about(truth.delay_ns)}"
        yield f"Its report {took}, but the plan allows a delay of only {show(delay.most_ns)}."


def _news_of(history: History, link: Link) -> Iterator[str]:
    event = link.end
    compiled = history.trace.compiled
    node = compiled.unfolded.plan.index.get(event)
    unobserved = node is not None and compiled.strategy.treatment[node] == Treatment.UNOBSERVED
    remark = ", but the plan counts on its longest duration" if unobserved else ""
    if assumed := history.assumed.get(event):
        grounds = "its longest duration had passed" if unobserved else "no report had come, but by the plan it was over"
        yield f"Its completion was assumed at {show_about(assumed.planned_ns)}: {grounds}."
        remark = (
            ", which its successors had waited for" if link.confirmed else "" if link.lossy else ", and changed nothing"
        )
    if report := history.reports.get(event):
        told = history.word_behind(report)
        news = f"It was confirmed by {told.by or 'a person'}" if told else "Its report came"
        yield f"{news} at {show_about(report.t_ns)}{remark}."
        if report.value is not None:
            yield f"Its result was {describe_value(report.value)}."
    elif link.delay.most_ns < INFINITY and not history.failure(event) and event not in history.dropped_by:
        yield f"No report had come by {show_about(history.end_ns)}, where the trace ends."
    elif link.lossy and assumed:
        yield "Its report was lost, which the plan allows for."
    if buffered := history.buffered.get(event):
        rule = "its timestamp plus the longest delay" if link.timestamped else "the earliest that the plan counts it"
        yield f"The report was buffered until {show_about(buffered.until_ns)}, {rule}."


def failed_end(history: History, event: str) -> Explanation | None:
    """The end of a step that the dispatcher was to end, and that failed first."""
    activity = history.plan.activity_at.get(event)
    failure = history.failure(event)
    command = history.commands.get(event)
    if not (activity and failure and event == activity.end) or (command and command.t_ns <= failure.t_ns):
        return None
    sent = [f"Its command went all the same, at {show_about(command.t_ns)}."] if command else []
    return Explanation(event, [f"{event} never came: its step failed.", *sent], activity.start)
