"""Rules about what waits for what: followers, units, steps inside others, and a NO GO."""

from collections import defaultdict

from dispatcher import INFINITY, records
from tests.campaign.catalog import end_of, name_of, span_ns, start_of
from tests.campaign.commands import has_inner_steps, is_given_up, pauses
from tests.campaign.story import POOL


def early_follower(case):
    """No stall, pause or fault lets a command go sooner than a minimum gap allows."""
    for bound, since_ns, until_ns in case.book.terms:
        before, after, gap_ns = bound.start, bound.end, bound.least
        if bound.least < 0 and bound.most <= 0:
            before, after, gap_ns = bound.end, bound.start, -bound.most
        sent_ns, began_ns = case.decided.get(after), case.true_ns(after)
        if gap_ns < 0 or None in (sent_ns, began_ns) or not since_ns < sent_ns < until_ns or before == after:
            continue
        if case.catalog.is_stop(after) and _is_at_its_longest(case, after, sent_ns):
            continue  # `kept_on` has the say
        if _is_a_stop_tied_in_a_pause(case, after, before) or _was_retimed_just_then(case, before, sent_ns):
            continue
        believed_ns = case.believed_ns(before, sent_ns)
        if case.failed_ns(before) <= sent_ns and (case.catalog.is_stop(after) or _is_skipped(case, before, sent_ns)):
            believed_ns = min(believed_ns, case.failed_ns(before), case.decided_ns(case.catalog.root(before)))
        if (
            case.catalog.keys(after).get("always")
            and min(case.log.sent_ns(before, "cancel"), case.failed_ns(before)) <= sent_ns
        ):
            believed_ns = min(believed_ns, case.decided_ns(case.catalog.root(before)))  # it waits only for the stop
        if not case.catalog.is_stop(after) and _is_stopping(case, before, sent_ns, began_ns):
            yield f"{after} at {began_ns} did not wait until {before} had stopped"
        if began_ns < believed_ns + gap_ns - case.slack_ns:
            when = f" at {believed_ns}" if believed_ns < INFINITY else ", which has not happened"
            yield f"{after} at {began_ns} is too soon after {before}{when}"


def _is_stopping(case, end, now_ns, began_ns):
    is_lost = any(fault.kind == "undelivered" and fault.t_ns <= now_ns for fault in case.faults.get(end, ()))
    if case.log.sent_ns(end, "cancel") > now_ns or not case.log.deeds[start_of(end)] or is_lost:
        return False
    return began_ns < case.believed_off_ns(end, now_ns) - case.slack_ns


def _is_skipped(case, start, now_ns):
    """The event that began a skipped link stays in the plan."""
    ends = case.catalog.ends_from(start)
    return any(t_ns <= now_ns and not gone.isdisjoint(ends) for t_ns, _, _, gone in case.book.skips)


def _is_at_its_longest(case, end, now_ns):
    own = (term for term in case.book.terms if term.bound[:2] == (start_of(end), end) and term.since <= now_ns)
    longest_ns = min([span_ns(case.catalog.keys(end)["lasts"])[1], *(t.bound.most for t in own if now_ns <= t.until)])
    last_ns = case.decided_ns(start_of(end)) + longest_ns - case.catalog.stops_in(end)
    return bool(case.log.upsets) and now_ns >= last_ns - case.slack_ns


def _is_a_stop_tied_in_a_pause(case, stop, start):
    """The two are due in one instant, and a pause blocks only the start."""
    sent_ns = case.decided[stop]
    is_tied = any(term.bound[:2] == (stop, start) and term.bound.least >= 0 for term in case.book.terms)
    return case.catalog.is_stop(stop) and is_tied and any(since <= sent_ns < until for since, until in pauses(case.log))


def _was_retimed_just_then(case, end, now_ns):
    """A forced change came in the instant in which the step and its follower had both been sent."""
    steps = (case.book.plan_at(t_ns).get("activities", {}).get(name_of(end), {}) for t_ns in (now_ns, now_ns + 1))
    old, new = (keys.get("takes") for keys in steps)
    return old != new and isinstance(old, tuple | list) and not any(old) and case.decided_ns(start_of(end)) == now_ns


def no_go(case):
    """Nothing that waits for a GO starts after a NO GO, unless a person forces it or asks again."""
    for word in case.log.words:
        if word.verb != "fail" or not word.answer or not case.catalog.is_manual(f"{word.subject}.end"):
            continue
        later = [each for each in case.words(("confirm",), word.subject) if each.t_ns >= word.t_ns]
        asked = [t_ns for event, t_ns in case.decided.items() if name_of(event) == word.subject and t_ns >= word.t_ns]
        asked += [each.t_ns for each in case.words(("retry",), word.subject) if each.t_ns >= word.t_ns]
        go_ns = min((each.t_ns for each in later if each.force or any(t <= each.t_ns for t in asked)), default=INFINITY)
        for event, t_ns in case.decided.items():
            keys = case.book.plan_at(t_ns + 1).get("activities", {}).get(name_of(event), {})
            if event.endswith(".start") and word.subject in keys.get("after", ()) and word.t_ns <= t_ns < go_ns:
                yield f"{event} went after the NO GO of {word.subject}"


def during(case):
    """An inner step does not outlive its outer one, nor start after it. When the run stops both, the inner is first."""
    log, starts = case.log, [event for event in case.decided if event.endswith(".start")]
    for inner in starts:
        began_ns, end = case.decided[inner], end_of(inner)
        for name in case.book.plan_at(began_ns + 1).get("activities", {}).get(name_of(inner), {}).get("during", ()):
            attempts = [each for each in starts if name_of(each) == name and case.decided[each] <= began_ns]
            if not attempts:
                continue  # `early_follower` has the say
            outer = end_of(attempts[-1])
            told_ns = min((each.t_ns for each in case.heard(("observe",), outer)), default=INFINITY)
            lost_ns = min(case.failed_ns(outer), log.sent_ns(outer, "cancel"))
            over_ns = min(told_ns, lost_ns, case.decided_ns(outer))
            if over_ns + case.slack_ns + case.catalog.lag(outer) < began_ns:
                yield f"{inner} went after {outer} was over"
            elif log.deeds[inner] and not case.catalog.is_manual(inner) and _is_inside(case, inner, name, lost_ns):
                yield from _stopping(case, end, outer, lost_ns)


def _is_inside(case, inner, outer_name, now_ns):
    """A change that drops the outer step frees the inner one."""
    steps = case.book.plan_at(now_ns).get("activities", {})
    drops = (case.log.offered[key].get("drop", ()) for key in case.book.applied)
    return outer_name in steps.get(name_of(inner), {}).get("during", ()) and not any(
        outer_name in each for each in drops
    )


def _stopping(case, end, outer, lost_ns):
    if lost_ns == INFINITY:
        return
    due_ns, sent_ns = case.able_ns(end, lost_ns), case.stop_sent_ns(end)
    is_over = case.is_over_by_its_bounds(end, lost_ns, due_ns) or _is_assumed_over(case, end, lost_ns)
    runs_on = case.believed_off_ns(end, lost_ns) > due_ns and not is_over
    if runs_on and due_ns < min(sent_ns, case.trial.over_ns) and not has_inner_steps(case, end, lost_ns):
        yield f"{end} was not stopped when {outer} was lost"
    cancel_ns = case.log.sent_ns(outer, "cancel")
    is_outer_on = case.log.off_ns.get(outer, INFINITY) > cancel_ns and case.log.deeds[start_of(outer)]
    if max(cancel_ns, sent_ns) < INFINITY and is_outer_on and not is_over:
        is_lost = any(fault.kind == "undelivered" and fault.t_ns <= cancel_ns for fault in case.faults.get(end, ()))
        if cancel_ns < case.believed_off_ns(end, cancel_ns) - case.slack_ns and not is_lost:
            yield f"{outer} was told to stop before {end} had stopped"


def _is_assumed_over(case, end, now_ns):
    """Its longest has passed, and its report is not due yet."""
    link = case.catalog.link_to(end)
    over_ns = link and case.decided[link.start] + link.most
    return (
        bool(link) and not link.is_awaited and over_ns <= now_ns < min(over_ns + link.most_delay, case.failed_ns(end))
    )


def unit(case):
    """A unit passes on only once its last user has left it. One that failed has not, until a person says so."""
    stays = defaultdict(list)
    for start, sent_ns in case.decided.items():
        if not start.endswith(".start") or not case.log.copies[start, "dispatch"]:
            continue
        plan, name = case.book.plan_at(sent_ns + 1), name_of(start)
        held = {each["resource"]: each["to"] for each in plan.get("holds", ()) if each["from"] == name}
        lasts = dict.fromkeys(case.catalog.keys(start).get("uses", ()), name) | held
        units = case.log.copies[start, "dispatch"][0][1].units or {}
        if "pools" in plan and (member := case.log.copies[start, "dispatch"][0][1].agent):
            is_in_a_hold = any(each["resource"] == POOL and each["to"] == name for each in plan["holds"])
            last = lasts.pop(POOL, name)
            stays[member, 1] += [(start, last)] * bool(case.log.deeds[start] and not is_in_a_hold)
        uses = case.catalog.keys(start).get("uses", ())
        for resource, last in lasts.items():
            numbers = {*got} if isinstance(got := units.get(resource, 0), list) else {got}
            amount = uses.get(resource, 1) if isinstance(uses, dict) else 1
            if len(numbers) != amount or not 1 <= min(numbers) <= max(numbers) <= plan["resources"][resource]:
                yield f"{start} got unit {got} of {resource}"
            for number in numbers if case.log.deeds[start] else ():
                stays[resource, number].append((start, last))
    for (resource, number), users in stays.items():
        for place, (start, _) in enumerate(users):
            for first, last in users[:place]:
                if name_of(first) != name_of(start):
                    now_ns = case.decided[start]
                    # Two steps that have both failed with the unit cannot both keep it for their retries.
                    had_it_too = any(name_of(each) == name_of(start) for each, _ in users[:place])
                    gives_way = had_it_too and _awaits_a_retry(case, first, now_ns)
                    if gives_way or _has_moved_on(case, first, resource, now_ns):
                        left_ns = _off_ns(case, first, now_ns)
                    else:
                        left_ns = _left_ns(case, first, last, start)
                    if case.log.time_of(start) < left_ns - case.slack_ns:
                        yield f"{start} got {resource} {number} while {name_of(first)} had it"


def _retries(case, now_ns):
    """The starts of the attempts that have been planned by then."""
    retries = (each for each in case.trial.records if isinstance(each, records.Amended) and each.cause == "retry")
    return [each.delta.events[0] for each in retries if each.t_ns <= now_ns]


def _awaits_a_retry(case, start, now_ns):
    own = (each for each in _retries(case, now_ns) if name_of(each) == name_of(start))
    return any(case.decided_ns(each) > now_ns for each in own)


def _has_moved_on(case, start, member, now_ns):
    """A retry leaves a member that is out of service, and takes its hold along."""
    planned = [start, *_retries(case, now_ns)]
    attempts = [each for each in case.decided if each in planned]
    sent = (case.log.copies[each, "dispatch"] for each in attempts if name_of(each) == name_of(start))
    agents = [copies[0][1].agent for copies in sent if copies]
    return member in agents and member != agents[-1]


def member(case):
    """The steps of a hold have one member, and a member that is out of service begins nothing new."""
    agents = {
        start: copies[0][1].agent for (start, kind), copies in case.log.copies.items() if kind == "dispatch" and copies
    }
    for start, agent in agents.items():
        if start not in case.decided or not start.endswith(".start") or "@" in start:  # a retry may have to stay
            continue
        job_began_ns = case.decided.get(start.replace(".1.start", ".0.start"), case.decided[start])
        holds = case.book.plan_at(job_began_ns + 1).get("holds", ())
        first = next((each["from"] for each in holds if (each["resource"], each["to"]) == (POOL, name_of(start))), None)
        is_kept = first and case.book.left.get(first, INFINITY) > case.decided[start]
        begun = [each for each in case.decided if each.endswith(".start") and name_of(each) == first and each in agents]
        if is_kept and begun and agents[begun[-1]] != agent:
            yield f"{start} went to {agent}, and {first} to the other"
        told = [word for word in case.log.words if word.subject == agent and word.verb in ("withdraw", "restore")]
        back_ns = min((word.t_ns for word in told if word.verb == "restore"), default=INFINITY)
        is_out = any(w.verb == "withdraw" and w.answer and w.answered_ns < case.decided[start] < back_ns for w in told)
        if is_out and not first and start not in case.doubted:
            yield f"{start} went to {agent}, which was out of service"


def _left_ns(case, first, last, taker):
    """When the stay that began at `first` ended, as far as the run may think as it sends `taker`."""
    now_ns = case.decided[taker]
    starts = [event for event, t_ns in case.decided.items() if event.endswith(".start") and t_ns <= now_ns]
    # A hold that has lost its first step is kept for its last, which then waits only for that one to stop.
    attempts = [each for each in starts if name_of(each) == last != name_of(taker)]
    if not attempts:  # the hold is over only if one of its steps has left the plan
        own = [each for each in starts if name_of(each) == name_of(first)]
        dropped_ns = case.book.left[name_of(first)] if _is_dropped(case, name_of(first)) else INFINITY
        if name_of(taker) == last:
            return _off_ns(case, own[-1], now_ns)
        cleared_ns = case.said_ns(("confirm",), f"{last}.end")  # after a power cut, it may have failed without a start
        return max(min(case.book.left.get(last, INFINITY), dropped_ns, cleared_ns), _off_ns(case, own[-1], now_ns))
    end, off_ns = end_of(attempts[-1]), _off_ns(case, attempts[-1], now_ns)
    failed_ns = case.failed_ns(end, ("failed",))
    was_wanted = case.story.stay_open or name_of(taker) in case.book.plan_at(failed_ns).get("activities", ())
    if failed_ns < now_ns and was_wanted and not case.heard(("observe",), end, surely=False):
        must_go_first = name_of(taker) in case.catalog.keys(end).get("after", ())  # before any next attempt
        forced = (word.t_ns for word in case.words(("retry",), name_of(taker)) if word.force and must_go_first)
        return max(
            off_ns,
            min(
                *forced,
                case.said_ns(("confirm", "skip", *["retry"] * must_go_first), end),
                case.book.left.get(last, INFINITY) if _is_dropped(case, last) else INFINITY,
            ),
        )
    return off_ns


def _is_dropped(case, name):
    """In an abort nobody is waited for, so a skip then counts as a drop."""
    aborted_ns = min((t_ns for t_ns, cause, *_ in case.book.left_out if cause == "abort"), default=INFINITY)
    return name in case.book.left and not any(each == name and t_ns < aborted_ns for t_ns, each, *_ in case.book.skips)


def _off_ns(case, start, now_ns):
    end = end_of(start)
    if not case.log.deeds[start] or is_given_up(case, end, now_ns):
        return 0
    return case.believed_off_ns(end, now_ns)
