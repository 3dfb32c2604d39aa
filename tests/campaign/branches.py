"""Rules about planned trouble: only what is taken starts, nothing else is left out, and what is owed is done."""

from dispatcher import INFINITY
from dispatcher.replan.abort_safety import unsafe_in_an_abort
from tests.campaign.book import named_by, optional_with
from tests.campaign.catalog import end_of, name_of, start_of
from tests.campaign.commands import is_given_up
from tests.campaign.promises import broke_ns
from tests.campaign.story import compiled


def _starts(case):
    return {start: t_ns for start, t_ns in case.decided.items() if start.endswith(".start")}


def _outcomes_known(case, name, now_ns):
    """Those that the run had grounds for, at the step's latest attempt. Silence counts once a report cannot come."""
    attempts = [start for start in (*case.doubted, *_starts(case)) if name_of(start) == name]
    attempts += [start_of(end) for end in case.faults if name_of(end) == name]
    begun = [each for each in attempts if min(case.decided_ns(each), case.failed_ns(each)) <= now_ns]
    if not begun:
        return set()
    end = end_of(start := max(begun, key=lambda each: ("@" in each, each)))
    keys, link = case.catalog.keys(end), case.catalog.link_to(end)
    known = {each.news.value or "done" for each in case.heard(("observe",), end, surely=False) if each.t_ns <= now_ns}
    known |= {word.value or "done" for word in case.words(("confirm",), name) if word.t_ns <= now_ns}
    known |= {"failed"} if case.failed_ns(end) <= now_ns else set()
    known |= {"done"} if link is None and case.decided_ns(end) <= now_ns else set()
    is_heard = any(each.t_ns < now_ns - case.slack_ns for each in case.heard(("observe",), end))
    if "if_silent" in keys and now_ns >= case.decided_ns(start) + link.most + link.stated_delay:
        known |= {keys["if_silent"]} if not is_heard or case.log.upsets else set()
    return known


def _when(case, name):
    """As it was first written, for a later plan leaves out what has been settled."""
    steps = (plan.get("activities", {}) for _, plan in case.book.editions)
    return next((each[name] for each in steps if name in each), {}).get("when", {})


def _is_handled(case, name):
    steps = {each for _, plan in case.book.editions for each in plan.get("activities", ())}
    return any("failed" in _when(case, each).get(name, ()) for each in steps)


def _fits(outcome, wanted):
    return outcome in wanted or ("done" in wanted and outcome != "failed")


def not_taken(case):
    """A step starts only on the outcomes that it names, and not behind a planned failure that nobody has mended."""
    for start, t_ns in _starts(case).items():
        if "@" in start or (not case.log.copies[start, "dispatch"] and not case.catalog.is_manual(start)):
            continue
        for name, wanted in _when(case, name_of(start)).items():
            if not any(_fits(each, wanted) for each in _outcomes_known(case, name, t_ns)):
                yield f"{start} went, though {name} was not known to be {wanted}"
    for t_ns, cause, plan, gone in case.book.left_out:
        named = (name for name in gone if cause == "branch" and _is_handled(case, name))
        failed = {name for name in named if "failed" in _outcomes_known(case, name, t_ns)}
        for name in _behind_failures(case, plan, failed, by_every_order=False):
            if t_ns <= case.decided_ns(f"{name}.start") < INFINITY:
                yield f"{name} went after the failure of {sorted(failed)}"


def _before(plan, name, by_every_order):
    """All that it follows, however far back. A constraint may make a step follow the start of another."""
    steps, found = plan["activities"], [name]
    orders = [(each["from"], each["to"]) for each in plan.get("constraints", ()) if each.get("min", -1) >= 0]
    orders += [(each["to"], each["from"]) for each in plan.get("constraints", ()) if each.get("max", 1) <= 0]
    for later in found:
        keys = steps.get(later, {})
        earlier = [*keys.get("after", ()), *keys.get("when", ())]
        if by_every_order:
            earlier += [*named_by(keys), *keys.get("during", ())]
            earlier += [inner for inner in steps if later in steps[inner].get("during", ())]
            earlier += [name_of(first) for first, second in orders if name_of(second) == later]
        found += [each for each in dict.fromkeys(earlier) if each not in found]
    return found[1:]


def _behind_failures(case, plan, failed, by_every_order):
    """The steps that follow one of these, and none that names its failure."""
    for name, keys in plan["activities"].items():
        for each in failed.intersection(_before(plan, name, by_every_order)):
            ways = {name}
            for _, old in reversed(() if by_every_order else case.book.editions):  # it may follow what was added later
                ways.update(*(_before(old, way, True) for way in [*ways]))
            is_mended = any("failed" in _when(case, way).get(each, ()) for way in ways)
            if not (is_mended or keys.get("always")):
                yield name


def left_out(case):
    """A branch leaves out only a step that has failed, that an outcome rules out, or that needs one of those."""
    for t_ns, cause, plan, gone in case.book.left_out:
        if cause == "abort":
            continue
        steps = plan["activities"]
        failed = {name for name in steps if "failed" in _outcomes_known(case, name, t_ns)}
        behind = {*_behind_failures(case, plan, failed, by_every_order=True)}
        for name in sorted(gone.intersection(steps) - failed - behind):
            when = _when(case, name)
            is_ruled_out = any(not _fits(each, when[n]) for n in when for each in _outcomes_known(case, n, t_ns))
            is_passed_up = cause == "option" and steps[name].get("optional")
            if not (is_ruled_out or is_passed_up or gone.intersection(when) - failed):
                yield f"{name} was left out, and nothing rules it out"
        for name in sorted(gone) if cause == "option" else ():
            if steps.get(name, {}).get("optional") and "when" not in steps[name]:
                yield from (f"{each} stayed without {name}" for each in optional_with(name, steps) if each not in gone)
        for name in sorted(gone - failed):
            if case.decided_ns(f"{name}.start") < t_ns:
                yield f"{name} was left out after it had started"


def _is_chosen(case, name):
    """Each outcome that it waits for was known while it was still in the plan."""
    if any(cause == "branch" and name in gone for _, cause, _, gone in case.book.left_out) and _when(case, name):
        return False  # `left_out` has the say
    until_ns = min(case.book.left.get(name, INFINITY), _aborted_ns(case), case.stopped_ns) - case.slack_ns - 1
    known = {other: _outcomes_known(case, other, until_ns) for other in _when(case, name)}
    return all(known[n] and all(_fits(each, wanted) for each in known[n]) for n, wanted in _when(case, name).items())


def _is_owed(case, name):
    keys = case.catalog.keys(f"{name}.end")
    once = keys["always"]["once"] if isinstance(keys.get("always"), dict) else None
    if not _is_chosen(case, name):
        return False
    if once is None:
        return bool(keys.get("always"))
    return bool(case.log.deeds[f"{once}.start"]) or (once not in case.book.left and _is_owed(case, once))


def _aborted_ns(case):
    return min((t_ns for t_ns, cause, *_ in case.book.left_out if cause == "abort"), default=INFINITY)


def _is_only_aborted(case):
    """Nothing went wrong but for one abort by the operator."""
    cancels = [word.t_ns for word in case.words(("cancel",), None)]
    return len(cancels) == 1 and case.log.upsets == [(cancels[0], INFINITY)]


def owed(case):
    """What is owed is done. If the run is halted or that step itself goes wrong, the run says that it is still owed."""
    result, log = case.result, case.log
    for name in case.story.plan.get("activities", ()):
        if not _is_owed(case, name) or name in case.book.dropped or not case.trial.has_finished:
            continue
        ends = [
            end
            for end in (*log.deeds, *case.faults, *case.decided, f"{name}.end")
            if end.endswith(".end") and name_of(end) == name
        ]
        is_done = any(log.deeds[end] for end in ends)
        seems_done = any(case.span(end) or case.said_ns(("confirm",), end) < INFINITY for end in ends)
        if _is_handled(case, name) and any(
            each.response == "branch" for end in ends for each in case.faults.get(end, ())
        ):
            continue  # the plan says what is done instead
        has_gone_wrong = any(case.faults.get(end) for end in ends) or case.words(("skip", "fail"), name)
        is_halted = case.words(("halt",), None) or "; then " in result.reason or case.stopped_ns < 0
        was_sent = f"{name}.start" in case.decided
        if not (was_sent or has_gone_wrong or is_halted):
            yield f"{name} was owed, and never started"
        elif not is_done and _is_only_aborted(case) and not has_gone_wrong:
            yield f"{name} was owed, and not done"
        elif not seems_done and name not in result.owed:
            yield f"{name} is still owed, and the run does not say so"


def clean_up(case):
    """After an abort only what is owed starts, and only once all that it follows has stopped. A halt starts nothing."""
    aborted_ns = min([_aborted_ns(case), *(word.answered_ns for word in case.words(("cancel",), None, surely=True))])
    halted_ns = min((word.answered_ns for word in case.words(("halt",), None, surely=True)), default=INFINITY)
    starts = _starts(case)
    for start, t_ns in starts.items():
        keys = case.catalog.keys(start)
        if t_ns > halted_ns or (t_ns > aborted_ns and not keys.get("always")):
            yield f"{start} went after the run was stopped"
        if not (keys.get("always") and case.log.deeds[start]) or case.book.applied:
            continue
        before = _before(case.story.plan, name_of(start), by_every_order=False)
        for end in (end_of(each) for each in starts if name_of(each) in before and case.log.deeds[each]):
            is_lost = any(each.kind == "undelivered" and each.t_ns <= t_ns for each in case.faults.get(end, ()))
            is_cancelled = case.log.sent_ns(end, "cancel") <= t_ns and not (is_lost or is_given_up(case, end, t_ns))
            if is_cancelled and case.log.time_of(start) < case.believed_off_ns(end, t_ns) - case.slack_ns:
                yield f"{start} did not wait until {end} had stopped"


def abort_safe(case):
    """If `check` says so, an abort in a world that keeps its bounds breaks no deadline of a step that is owed."""
    if not _is_only_aborted(case) or case.story.changes or unsafe_in_an_abort(compiled(case.story.plan)):
        return
    case.log.tally["an abort that is safe"] += 1
    for bound, _, until_ns in case.book.terms:
        is_due = until_ns == INFINITY and case.true_ns(bound.start) is not None
        if is_due and _is_owed(case, name_of(bound.end)) and broke_ns(case, bound) < INFINITY:
            yield f"{bound} broke in an abort: {case.true_ns(bound.start)}, {case.true_ns(bound.end)}"
