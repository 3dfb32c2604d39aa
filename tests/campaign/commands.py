"""Rules about single steps: each runs once, each stop arrives, and nothing starts that should not."""

from dispatcher import INFINITY, records
from tests.campaign.book import tied_to
from tests.campaign.catalog import end_of, name_of, span_ns, start_of
from tests.campaign.timeline import ns


def lost_stop(case):
    """What is still on was told to stop. If the loss of that stop could show, the run says so."""
    log, result = case.log, case.result
    for end in sorted(log.on):
        link = case.catalog.link_to(end)
        if link and not _must_be_cancelled(case, link):
            continue  # it ends by itself
        if case.stop_sent_ns(end) == INFINITY and not _is_admitted(case, end):
            yield f"{end} is still on, and was never told to stop"
        elif len(log.deeds[case.catalog.root(start_of(end) if name_of(end) else end)]) > 1:
            if result.ok and _restart_told_ns(case, end) < case.stopped_ns:
                yield f"{end} is on again, its robot has acked that after a reboot, and the run is ok"
        elif not (
            _is_admitted(case, end) or case.is_loss_unseen(end, "dispatch") or case.is_loss_unseen(end, "cancel")
        ):
            yield f"{end} is still on, and the run does not say so"


def _must_be_cancelled(case, link):
    """So must one that is chained onto a skipped link, though it starts without a command."""
    is_skipped = not {name for _, name, *_ in case.book.skips}.isdisjoint(case.chain_to(link.end))
    is_unwanted = case.result.reason.startswith("aborted") or name_of(link.end) in case.book.left or is_skipped
    has_answered = case.heard(("observe", "fail"), link.end, surely=False)  # what is on now is a stray copy's work
    is_presumed = link.may_be_silent and case.believed_ns(link.end, case.stopped_ns) <= case.stopped_ns + case.slack_ns
    is_vouched_for = case.said_ns(("confirm",), link.end) < INFINITY
    return is_unwanted and not (has_answered or is_presumed or is_vouched_for)


def _is_admitted(case, end):
    is_named = any(fault.kind == "undelivered" for fault in case.faults.get(end, ()))
    return not case.result.ok and (is_named or not case.trial.has_finished)


def _restart_told_ns(case, end):
    start = start_of(end)
    if not (name_of(end) and case.catalog.has_acks(end)):
        return INFINITY
    first, again = case.log.deeds[start][0], case.log.deeds[start][-1]
    acks = [each.t_ns for each in case.heard(("ack",), start) if each.t_ns >= again.t_ns]
    return max(case.reboot_told_ns(start, first.boot), min(acks, default=INFINITY))


def second_start(case):
    """A robot that forgets may run a copy that left before it had given any sign of the first. No other."""
    for event, deeds in [*case.log.deeds.items()]:
        if len(deeds) < 2 or case.catalog.is_stop(event) or case.catalog.link_to(event):
            continue
        first, second = deeds[:2]
        told_ns = case.reboot_told_ns(event, first.boot)
        faults = case.faults.get(end_of(event), ()) if name_of(event) else ()
        is_planned_for = any(each.response == "branch" and each.may_be_done for each in faults)
        if min(case.answered_ns(event), told_ns) < second.sent_ns:
            yield f"{event} ran at {first.t_ns} and at {second.t_ns}"
        elif told_ns < _over_ns(case, event) and case.result.ok and not (case.result.faults or is_planned_for):
            yield f"{event} ran twice, and the boot showed that it might, yet there is no fault"
    for (event, kind), copies in case.log.copies.items():
        if kind == "dispatch" and not all(message.repeat for _, message in copies[1:]):
            yield f"{event} was sent again without `repeat`"


def _over_ns(case, start):
    """When the run first had cause to think an activity over."""
    if not name_of(start):
        return 0
    if link := case.catalog.link_to(end_of(start)):
        return min(case.answered_ns(start), case.log.sent_ns(start) + link.most)
    return case.stop_sent_ns(end_of(start))


def retry(case):
    """By itself, the run retries only what surely was not done or is repeatable. The last attempt has stopped."""
    for start, sent_ns in case.decided.items():
        if "@" not in start or not start.endswith(".start"):
            continue
        name, attempt = name_of(start), int(start.removesuffix(".start").partition("@")[2])
        last = f"{name}.start" if attempt == 2 else f"{name}@{attempt - 1}.start"
        end, keys, began_ns = end_of(last), case.catalog.keys(start), case.log.time_of(start)
        is_early = began_ns is not None and began_ns < case.believed_off_ns(end, sent_ns) - case.slack_ns
        if is_early and case.log.deeds[last] and not is_given_up(case, end, sent_ns):
            yield f"{start} began before {end} had stopped"
        if case.words(("retry",), name) or case.story.on_fault == "function":
            continue
        allowed = keys.get("retry", 0)
        allowed = allowed if isinstance(allowed, dict) else {"max": allowed}
        if attempt - 1 > allowed["max"]:
            yield f"{start} is one attempt too many"
        if (
            sent_ns
            < case.failed_ns(end, ("failed", "undelivered", "stale", "overdue"))
            + ns(allowed.get("wait", 0))
            - case.slack_ns
        ):
            yield f"{start} did not wait"
        is_undone = any(not each.news.detail for each in case.heard(("fail",), end, surely=False))
        if case.log.deeds[last] and not (
            keys.get("repeatable") or is_undone or case.said_ns(("fail",), end) <= sent_ns
        ):
            yield f"{start} repeats what may have been done"


def is_given_up(case, end, now_ns):
    """The run has said that its stop did not arrive, and a person has taken that upon themselves."""
    is_lost = any(fault.kind == "undelivered" and fault.t_ns <= now_ns for fault in case.faults.get(end, ()))
    return is_lost and case.said_ns(("retry", "skip", "confirm"), end) <= now_ns


def kept_on(case):
    """No hold keeps a timed step on past its longest. Only an absence can, or an inner step that is stopping."""
    for start in case.decided:
        end = end_of(start)
        if not (start.endswith(".start") and case.catalog.is_timed(start) and case.log.deeds[start]):
            continue
        longest_ns = span_ns(case.catalog.keys(start)["lasts"])[1]
        due_ns = case.able_ns(end, max(case.span(start)[1], _known_on_ns(case, start)) + longest_ns) + 1
        due_ns = _inners_settled_ns(case, start, due_ns)
        is_on = case.log.off_ns.get(end, INFINITY) > due_ns and due_ns < case.trial.over_ns
        if is_on and case.stop_sent_ns(end) > due_ns:
            yield f"{end} was due by {due_ns}, and was sent at {case.stop_sent_ns(end)}"


def _known_on_ns(case, start):
    """Where the first sign of a start is late, the step is timed from the last copy that went before that sign."""
    sign_ns = case.answered_ns(start) if case.catalog.has_acks(start) else case.stop_sent_ns(end_of(start))
    is_troubled = any(since_ns <= sign_ns for since_ns, until_ns in case.log.upsets if until_ns > since_ns)
    if case.catalog.has_acks(start) and is_troubled:
        return min(sign_ns, max(case.failed_ns(start), case.log.time_of(start)))
    if start in case.log.bounced and not case.catalog.has_acks(start):  # the first sign is a receipt with a listener
        receipts = (each for each in case.trial.records if isinstance(each, records.Sent) and each.event == start)
        heard_ns = next((each.t_ns for each in receipts if not each.bounce), case.failed_ns(start))
        return case.able_ns(start, max(heard_ns, case.log.time_of(start)))
    if start in case.doubted and not case.catalog.has_acks(start):  # nothing shows that it went before the power cut
        turns = (
            each.t_ns for each in case.trial.records if isinstance(each, records.Dispatched) and each.event == start
        )
        return case.able_ns(start, max(case.log.time_of(start), next(turns, 0)))
    return case.log.time_of(start) if case.catalog.has_acks(start) else case.able_ns(start, case.log.time_of(start))


def pause(case):
    """Nothing starts while any party's pause stands. The world lifts only its own, and the operator any."""
    starts = [(t_ns, event) for event, t_ns in case.decided.items() if not case.catalog.is_stop(event)]
    for since_ns, until_ns in pauses(case.log):
        yield from (f"{event} went in a pause" for t_ns, event in starts if since_ns < t_ns < until_ns)


def pauses(log):
    lifted_by = {"pause": ("resume", "cancel"), "detach": ("resume", "cancel", "attach")}
    lifted_by["robot's pause"] = "resume", "robot's resume"
    for place, word in enumerate(log.words):
        if word.verb in lifted_by and word.is_kept and (word.answer is None or word.answer.ok):
            lifts = (later.t_ns for later in log.words[place:] if later.verb in lifted_by[word.verb])
            yield word.t_ns, next(lifts, INFINITY)


def detach(case):
    """A process leaves no timed step on that has a longest, unless it has said that the stop is lost."""
    for left_ns in case.log.detached_ns:
        for start, sent_ns in case.decided.items():
            if start.endswith(".start") and case.catalog.is_timed(start) and sent_ns < left_ns:
                has_longest = span_ns(case.catalog.keys(start)["lasts"])[1] < INFINITY
                if has_longest and min(case.stop_sent_ns(end_of(start)), case.failed_ns(start)) > left_ns:
                    yield f"{start} was left on"


def out_of_reach(case):
    """No start is sent to an agent that is said to be out of reach, until the patience is over."""
    patience_ns = ns(case.story.patience or 60)
    for since_ns, until_ns, who in case.log.absences:
        told_ns = first_ns = since_ns
        for down_ns, up_ns, other in sorted(case.log.absences, reverse=True):  # one outage may run into the next
            first_ns = down_ns if other != "dispatcher" and down_ns <= first_ns <= up_ns else first_ns
        for down_ns, up_ns, other in sorted(case.log.absences):
            told_ns = up_ns if other == "dispatcher" and down_ns <= told_ns <= up_ns else told_ns
        for event, t_ns in case.decided.items():
            is_theirs = who in ("all", case.catalog.agent(event)) and not case.catalog.is_manual(event)
            is_said = who != "dispatcher" and told_ns < t_ns < min(until_ns, first_ns + patience_ns)
            if is_theirs and is_said and event.endswith(".start") and t_ns < case.stopped_ns:
                yield f"{event} went to an agent that was out of reach"


def given_up(case):
    """What is dropped or skipped starts no more. It is stopped, as is a step that an operator says has failed."""
    for start, t_ns in case.decided.items():
        if not start.endswith(".start"):
            continue
        end, left_ns = end_of(start), case.book.left.get(name_of(start), INFINITY)
        was_over = case.decided_ns(f"{name_of(start)}.end") <= left_ns  # so it was not dropped, and its end can fail
        if t_ns > left_ns and not was_over:
            yield f"{start} went after it had left the plan"
        failures = (word.t_ns for word in case.words(("fail",), name_of(start), surely=True) if word.t_ns > t_ns)
        left_ns = min([left_ns, *failures])
        if left_ns == INFINITY or not case.log.deeds[start] or case.catalog.is_manual(start):
            continue
        due_ns = case.able_ns(start, left_ns)
        runs_on = case.believed_off_ns(end, left_ns) > due_ns and not case.is_over_by_its_bounds(end, left_ns, due_ns)
        is_untold = due_ns < min(case.trial.over_ns, case.stop_sent_ns(end))
        if runs_on and is_untold and not has_inner_steps(case, start, left_ns):
            yield f"{end} was given up, and not stopped"


def skip(case):
    """A skip takes what must follow its step, and no stranger."""
    book = case.book
    for t_ns, name, plan, gone in book.skips:
        begun = {name_of(event) for event, sent_ns in case.decided.items() if sent_ns <= t_ns}
        for other, keys in plan.get("activities", {}).items():
            must_follow = gone.intersection(keys.get("after", ())) - (begun - {name})
            if (
                must_follow
                and not keys.get("always")
                and other not in begun
                and case.failed_ns(f"{other}.start") > t_ns
                and book.left.get(other) != t_ns
            ):
                yield f"{other} must follow {name}, and was not skipped with it"
        causes = {cause for when_ns, cause, *_ in book.skips if when_ns == t_ns}
        first = next(each for when_ns, _, each, _ in book.skips if when_ns == t_ns)
        is_abort = t_ns >= case.stopped_ns and case.result.reason.startswith("aborted")
        if plan is first and not is_abort:
            strangers = gone - _ever_tied_to(book, causes, t_ns)
            yield from (f"{other} was skipped with {name}, which it does not follow" for other in sorted(strangers))


def _ever_tied_to(book, names, now_ns):
    """But not by a queue. What followed a dropped step still follows what that step followed."""
    for since_ns, plan in (*reversed(book.editions), *book.editions):
        if since_ns <= now_ns:
            steps = {name: keys | {"uses": ()} for name, keys in plan.get("activities", {}).items()}
            names = tied_to(plan | {"activities": steps, "holds": []}, names)
    return names


def has_inner_steps(case, event, now_ns):
    """Its stop waits for those of the steps inside it, also of one that has just left the plan."""
    return any(since_ns <= now_ns for since_ns in _inner_starts(case, event).values())


def _inner_starts(case, event):
    """Each with the time from which it may be on, as far as the run knows."""
    editions = (plan.get("activities", {}) for _, plan in case.book.editions)
    names = {name for steps in editions for name, keys in steps.items() if name_of(event) in keys.get("during", ())}
    starts = (start for start in case.decided | case.doubted if start.endswith(".start") and name_of(start) in names)
    return {start: min(case.decided_ns(start), case.doubted.get(start, INFINITY)) for start in starts}


def _inners_settled_ns(case, event, due_ns):
    """Each inner step that may be on then must be told to stop at once. That stop is then confirmed, or given up."""
    settled_ns = due_ns
    for start, since_ns in _inner_starts(case, event).items():
        end = end_of(start)
        told_ns = max(
            (t_ns for t_ns in (case.log.sent_ns(end, "cancel"), case.log.sent_ns(end)) if t_ns < INFINITY), default=0
        )
        if since_ns <= due_ns and case.stop_sent_ns(end) <= _inners_settled_ns(case, start, case.able_ns(end, due_ns)):
            signs = [each.t_ns for each in case.heard(("ack",), end) if each.t_ns >= told_ns]
            if not case.catalog.has_acks(end):
                hellos = (each.t_ns for each in case.hellos(end) if each.t_ns < case.stop_sent_ns(end_of(event)))
                copies = [t_ns for kind in ("dispatch", "cancel") for t_ns, _ in case.log.copies.get((end, kind), ())]
                told_ns = max(
                    [told_ns, *(t_ns for t_ns in hellos if t_ns <= max(copies, default=0))]
                )  # as it may be new
                receipts = [each for each in case.trial.records if isinstance(each, records.Sent) and each.event == end]
                signs = [
                    each.t_ns + case.catalog.stops_in(end)
                    for each in receipts
                    if each.t_ns >= told_ns and not each.bounce
                ]
            signs += [
                each.t_ns for each in case.faults.get(end, ()) if each.t_ns > told_ns and each.kind == "undelivered"
            ]
            settled_ns = max(settled_ns, case.able_ns(event, min(signs, default=INFINITY)))
    return settled_ns
