"""Rules about what the run says afterwards: its verdicts, its outcome, its answers and its trace."""

from dispatcher import INFINITY, audit, records, replay
from tests.campaign.book import Bound
from tests.campaign.catalog import end_of, name_of


def _bound_of(verdict):
    each = verdict.constraint
    return Bound(each.start, each.end, each.min_ns, each.max_ns)


def _may_hold(case, bound, slack_ns):
    start, end = case.span(bound.start), case.span(bound.end)
    if not (start and end):
        return False
    return end[1] - start[0] >= bound.least - slack_ns and end[0] - start[1] <= bound.most + slack_ns


def false_met(case):
    for bound in map(_bound_of, case.result.met):
        if not _may_hold(case, bound, case.slack_ns):
            yield f"{bound}, but they lay in {case.span(bound.start)} and {case.span(bound.end)}"


def false_broken(case):
    """It is broken only if it holds nowhere in the spans, and so not where it held on all that the run could think."""
    for bound in map(_bound_of, case.result.broken):
        start, end = _span_or_later(case, bound.start), _span_or_later(case, bound.end)
        if start and end and bound.least <= end[0] - start[1] and end[1] - start[0] <= bound.most:
            yield f"{bound}, but they lay in {start} and {end}"


def _span_or_later(case, event):
    """An event whose report was promised, and did not come in time, seems not to have happened yet."""
    span, link = case.span(event), case.catalog.link_to(event)
    is_reported = any(each.t_ns < case.stopped_ns for each in case.heard(("observe",), event))
    is_missing = link and not link.may_be_silent and not is_reported
    if span and case.failed_ns(event) < INFINITY:
        return 0, INFINITY
    return span and (span[0], INFINITY if is_missing else span[1])


def false_ok(case):
    """All that the book still has was done, and all that it has ever owed may have held."""
    book, result = case.book, case.result
    if not result.ok:
        return
    if book.skips:
        yield f"{book.skips[0][1]} was skipped"
    yield from (f"{_bound_of(each)} is {each.status}" for each in result.verdicts if each.status != "met")
    steps = book.plan.get("activities", ())
    events = [book.event(name, phase) for name in steps for phase in ("start", "end")]
    events += [*book.plan.get("events", ()), *(each["to"] for each in book.plan.get("contingent", ()))]
    for event in events:
        if not case.span(event) and case.said_ns(("confirm",), event) == INFINITY:
            yield f"{event} never happened"
    for bound, since_ns, until_ns in book.terms:
        start, end = case.span(bound.start), case.span(bound.end)
        if until_ns < INFINITY or not (start and end):
            continue
        settled_ns = max(min(start[0], case.decided_ns(bound.start)), min(end[0], case.decided_ns(bound.end)))
        if settled_ns > since_ns and not _may_hold(case, bound, case.slack_ns):
            yield f"{bound}, but they lay in {start} and {end}"


def answer(case):
    """A change is accepted exactly if the trace has it, and has it once. A mere drop is not refused for its timing."""
    applied = case.book.applied
    yield from (f"{key} counted twice" for key in sorted({*applied}) if applied.count(key) > 1)
    for word in case.log.words:
        if word.verb != "change" or word.answer is None:
            continue
        edits, reply = case.log.offered[word.subject], word.answer
        if reply.ok != (word.subject in applied):
            yield f"{word.subject} got the answer {reply.ok}, and the trace says otherwise"
        elif reply.conflict and (word.force or edits.keys() == {"drop"}):
            yield f"{edits} was refused for its timing, {'though forced' if word.force else 'though it only drops'}"
        elif reply.problems and not case.log.upsets:
            yield f"{edits} was called malformed: {reply.problems[0].cause}"


def lost_word(case):
    """What was acknowledged is in the trace, whatever has become of the power since."""
    told = [(each.verb, each.t_ns) for each in case.trial.records if isinstance(each, records.Told)]
    told += [(each.cause, each.t_ns) for each in case.trial.records if isinstance(each, records.Amended)]
    orders = (each for each in case.trial.records if isinstance(each, records.Amended) and each.cause == "reorder")
    told += [("withdraw" if e.delta.withdrawn else "restore", e.t_ns) for e in orders if e.delta.withdrawn is not None]
    for word in case.log.words:
        if word.answer and not any(verb == word.verb and t_ns <= word.answered_ns for verb, t_ns in told):
            yield f"the {word.verb} at {word.t_ns} was acknowledged, and is not in the trace"


def _has_restarted(case, end):
    return any("its robot restarted" in each.reason for each in case.faults.get(end, ())) and case.hellos(end)


def trace(case):
    """It has each command that left, or says that it may have lost it, and no other. It replays, and audits alike."""
    trial, result = case.trial, case.result
    cancelled = {each.event for each in trial.records if isinstance(each, records.Cancelled)}
    admitted = {event for each in trial.records if isinstance(each, records.Recovered) for event in each.unrecorded}
    for kind, recorded in (("dispatch", case.recorded), ("cancel", cancelled)):
        sent = {event for (event, each), copies in case.log.copies.items() if each == kind and copies}
        yield from (
            f"the {kind} of {event} is not recorded"
            for event in sorted(sent - recorded - (admitted if kind == "dispatch" else set()))
        )
        if result.ok and kind == "dispatch":
            # What may have gone before a power cut is not sent again to a robot that has restarted: its step fails.
            failed = {each for each in admitted if each.endswith(".start") and _has_restarted(case, end_of(each))}
            # Nor is it if a person fails the step in the instant in which its turn comes.
            failed |= {each for each in admitted if case.said_ns(("fail",), each) == case.decided_ns(each)}
            unsent = (each for each in sorted(recorded - sent - failed) if name_of(each) not in case.book.left)
            yield from (f"{event} is recorded, and never left" for event in unsent if not case.catalog.is_manual(event))
    if len({(message.run, message.origin_utc_ns) for _, message in case.log.copies[None, "start"]}) > 1:
        yield "the run's id or origin changed"
    if not trial.trace:
        return
    if difference := replay(trial.trace).difference:
        yield f"it does not replay: {difference}"
    audited = audit(trial.trace)
    for part in ("outcome", "verdicts", "faults", "times", "capacities", "skipped"):
        if getattr(audited, part) != getattr(result, part) and (trial.has_finished or part != "outcome" or audited.ok):
            yield f"the audit differs in {part}"
