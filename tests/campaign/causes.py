"""Rules about `why`. The plan and the robots' log must show that the cause that it names was binding."""

from dispatcher import INFINITY, records
from dispatcher.trace.history import Holdup
from dispatcher.trace.why import Causes, Inquiry
from dispatcher.trace.why.binding import binding_of
from dispatcher.trace.why.waits import Proof
from tests.campaign.catalog import end_of, name_of, span_ns, start_of
from tests.campaign.pushes import Pushes, durations_of, has_shared, queued_ahead, step_of, steps_behind, window_closers
from tests.campaign.timeline import ns

_CATCH_UP_NS = ns(2)  # the time that reports get after an outage


def why(case):
    if not case.trial.trace:
        return
    history = Inquiry(case.trial.trace)
    causes = Causes(history)
    for event, command in history.commands.items():
        binding, (_, lines, cause) = binding_of(command, history), causes.explain(event)
        case.log.tally[f"a cause: {_kind_of(binding)}"] += 1
        if objection := _objection(case, history.plan, command, binding, cause):
            yield f"{objection}: {' '.join(lines[:3])}"
    for event in history.plan.events:
        if event not in history.commands and event.endswith(".start"):
            yield from _of_one_that_never_went(case, event, [each.event for each in causes.back_from(event)])


def _kind_of(binding):
    if isinstance(binding, Holdup):
        return binding.kind
    return "its record" if binding is None else "a proof" if isinstance(binding, Proof) else binding.reason


def _objection(case, plan, command, binding, cause):
    event, now = command.event, command.t_ns
    if isinstance(binding, Holdup):
        has_ended = any(
            _ended_then(case, binding.kind, each, now) for each in case.decided if case.decided[each] == now
        )
        return None if has_ended or _ended_then(case, binding.kind, event, now) else f"no {binding.kind} ended then"
    if isinstance(binding, Proof):
        since_ns = now - ns(case.story.lateness + 2 * case.story.hop)
        hidden = [before for before, _ in _orders_to(case, event, now) if since_ns <= _known_ns(case, before) <= now]
        hidden = [before for before in hidden if before not in _going_with(case, event)]
        return f"it names no cause, though {hidden[0]} came just then" if hidden and hidden != ["origin"] else None
    if cause == start_of(event) and case.failed_ns(event) <= now:
        return None  # it says that the step failed before its end was sent
    if binding:  # an order that was lifted leads no further, if the command then went first
        return _to_a_wait(case, command, binding, binding.event if binding.reason == "lifted" else cause)
    if command.reason == "limit":
        longest_ns = max(most for _, most in durations_of(case, event))
        return _if_much_later(case, command, cause, longest_ns if cause == start_of(event) else None)
    return _to_a_rule(case, Pushes(case, plan, command), command, cause)


def _to_a_rule(case, pushes, command, cause):
    """It went when it was due. The constraint that is named must lie on a way from the cause that takes so long."""
    event, now = command.event, command.t_ns
    is_to_come = command.reason in ("tied", "ahead") and case.decided_ns(case.catalog.root(cause)) > now
    if command.bound is None:
        gap_ns = pushes.most_ns(cause, event) if cause != "origin" else 0
    elif (named := pushes.standing.get(command.bound // 2)) is None:
        return "its constraint was not in the plan then"
    else:
        sides = (named.start, named.end, named.min_ns), (named.end, named.start, -named.max_ns)
        behind, pushed, least_ns = sides[command.bound % 2]
        if named.resource and not has_shared(case, behind, pushed, may_have_moved=case.decided_ns(pushed) > now):
            return f"{behind} and {pushed} had no unit in common"
        if cause == "origin" and _is_only_foreseen(case, behind, now):
            cause, is_to_come = behind, True
        if not is_to_come and (behind, pushed) == (cause, event) and cause in dict(_orders_to(case, event, now)):
            return _to_a_wait(case, command, None, cause)
        passed = [] if behind == event or _going_with(case, event) else [behind]  # those that are tied form a circle
        legs = pushes.most_ns(cause, behind), least_ns, pushes.most_ns(pushed, event, passed)
        room_ns = pushes.room_ns(behind) * (behind != cause) + pushes.room_ns(pushed) * (pushed != event)
        gap_ns = None if None in legs else sum(legs) + room_ns
    return None if is_to_come and gap_ns is not None else _if_much_later(case, command, cause, gap_ns)


def _is_only_foreseen(case, event, now):
    """Of a step to come, a new proof knows only how late it may be."""
    kinds = records.Amended | records.Reviewed
    is_proved_again = any(isinstance(each, kinds) and each.t_ns <= now for each in case.trial.records)
    gone = {each.event for each in case.trial.records if isinstance(each, records.Dispatched) and each.t_ns < now}
    return is_proved_again and case.catalog.root(event) not in {"origin", *gone}


def _going_with(case, leader):
    commands = (each for each in case.trial.records if isinstance(each, records.Dispatched))
    return [each.event for each in commands if (each.reason, each.cause) == ("tied", leader)]


def _to_a_wait(case, command, binding, cause):
    event, now = command.event, command.t_ns
    is_revised = binding and _is_revised(case, now)
    may_have_moved = is_revised and binding.reason != "order"  # to another unit, by the change that ended its wait
    stuck = window_closers(case, event) | queued_ahead(case, event, now) if case.faults.get(cause) else ()
    if cause != "origin" and not any(
        step_of(cause) in steps_behind(case, each, now) or has_shared(case, cause, each, may_have_moved)
        for each in (event, *_going_with(case, event), *stuck)
    ):
        return f"nothing ties it to {cause}"
    is_open = (
        case.faults.get(end_of(cause) if name_of(cause) else cause) or _known_ns(case, cause) >= now - case.slack_ns
    )
    if is_revised and (is_open or binding.reason == "added"):
        return None  # a change, a skip or an abort has ended that wait
    gaps = [gap for before, gap in _orders_to(case, event, now) if _root(case, before) == _root(case, cause)]
    if isinstance(retry := case.catalog.keys(event).get("retry"), dict) and name_of(cause) == name_of(event):
        gaps.append(ns(retry.get("wait", 0)))
    return _if_much_later(case, command, cause, max(gaps, default=0), binding.until_ns if binding else 0)


def _if_much_later(case, command, cause, gap_ns, waited_ns=0):
    """`gap_ns` is the most by which the cause can put it off, if it can."""
    event, now = command.event, command.t_ns
    if gap_ns is None:
        return f"nothing ties it to {cause}"
    gap_ns = max(gap_ns, 0)  # what need not follow a report may still have to wait for it
    latest_ns = _settled_ns(case, cause, now) + gap_ns + case.catalog.lag(event) * case.catalog.is_stop(event)
    if waited_ns <= command.planned_ns and _ended_then(case, "stall", event, now):
        now = command.planned_ns  # it says that the command was late, though no record says why
    is_much_later = now > latest_ns + case.slack_ns + ns(case.story.lateness)
    return f"{cause} would have let it go at {latest_ns}" if is_much_later else None


def _root(case, event):
    return name_of(event) or case.catalog.root(event)


def _orders_to(case, event, now):
    """Each event that it had to follow at some time until then, and by how much."""
    for bound, since_ns, _ in case.book.terms:
        if since_ns <= now and bound.end == event and bound.least >= 0:
            yield bound.start, bound.least
        if since_ns <= now and bound.start == event and bound.most <= 0:
            yield bound.end, -bound.most
    if case.catalog.is_stop(event):
        yield start_of(event), span_ns(case.catalog.keys(event)["lasts"])[1] * bool(case.log.upsets)


def _known_ns(case, event):
    """When the run first had news of it."""
    link = case.catalog.link_to(event)
    heard = (each.t_ns for each in case.heard(("observe",), event) if link and link.is_awaited)
    return min([case.decided_ns(event), *heard])


def _signs(case, event, now):
    """Each time until `now` at which the run did or learnt something about this event's step."""
    log, catalog = case.log, case.catalog
    events = {event, catalog.root(event), *case.chain_to(event), *catalog.ends_from(event)}
    events |= {start_of(event), end_of(event)} if name_of(event) else set()
    times = [each.t_ns for each in (*case.hellos(event), *(e for e in log.heard if e.news.event in events))]
    times += [word.t_ns for word in log.words if word.subject in (name_of(event), *events)]
    times += [t_ns for (each, _), copies in log.copies.items() if each in events for t_ns, _ in copies]
    root = catalog.root(event)  # until it is answered, it may be arriving only as an absence ends
    times += [t_ns for t_ns in _returns(case, root) if case.decided_ns(root) <= t_ns <= case.answered_ns(root)]
    acts = (each for each in case.trial.records if isinstance(each, records.Dispatched | records.Sent | records.Fault))
    return [t_ns for t_ns in (0, *times, *(each.t_ns for each in acts if each.event in events)) if t_ns <= now]


def _returns(case, event):
    return [until for _, until, who in case.log.absences if who in ("all", "dispatcher", case.catalog.agent(event))]


def _settled_ns(case, event, now):
    """The latest time until which this event can have been waited for."""
    if event == "origin":
        return 0
    catalog, signs, link = case.catalog, _signs(case, event, now), case.catalog.link_to(event)
    room_ns = max(catalog.lag(catalog.root(event)), catalog.stops_in(event)) + catalog.ack_delays(event)[1]
    if "pools" in case.story.plan:  # a pooled step is proved with its slowest member's
        room_ns += max(ns(each.get("stops_in", 0)) for each in case.story.plan["agents"].values())
    if link is None:
        return max(signs) + room_ns
    told_ns = min((each.t_ns for each in case.heard(("observe",), event) if each.t_ns <= now), default=INFINITY)
    is_early = any(each.kind == "not_started" for each in case.faults.get(event, ()))
    times = [max(signs) + room_ns + link.least * is_early]
    if told_ns == INFINITY or link.most_delay or event in case.log.out_of_bounds:  # or else it counts as it comes
        chain_ns = sum(catalog.link_to(each).most for each in case.chain_to(event))
        longest_ns = max([chain_ns, *(most for _, most in durations_of(case, event))])
        delay_ns = (
            link.stated_delay if link.stated_delay < INFINITY else link.least_delay * (link.least_delay < INFINITY)
        )
        begun_ns = min(case.decided_ns(catalog.root(event)), now)
        times.append(max([begun_ns, *(t_ns for t_ns in signs if t_ns < told_ns)]) + room_ns + longest_ns + delay_ns)
    return max(times + [until + _CATCH_UP_NS for until in _returns(case, event) if until <= min(now, told_ns)])


def _is_revised(case, now):
    return any(now - case.slack_ns - case.trial.proof_ns <= since_ns <= now for since_ns, _ in case.book.editions)


def _ended_then(case, kind, event, now):
    log, slack_ns = case.log, case.slack_ns + ns(case.story.lateness)
    if kind == "pause":
        ends = [word.t_ns for word in log.words if word.verb in ("resume", "robot's resume", "cancel")]
        ends += [until for _, until, who in log.absences if who == "dispatcher"]  # which ends a detach
    elif kind == "stall":
        stalls = [(since, until) for since, until, who in log.absences if who == "dispatcher"]
        ends = [until for _, until in stalls]
        if any(isinstance(each, records.Silent) and each.t_ns == now for each in case.trial.records):
            # What piled up is read before a report is taken to be lost.
            ends += [now for since, until in stalls if until <= now <= until + min(until - since, _CATCH_UP_NS)]
    else:
        agent, patience_ns = case.catalog.agent(event), ns(case.story.patience or 60) - slack_ns
        own = [each for each in log.absences if agent is None or each[2] in ("all", "dispatcher", agent)]
        began_ns = now  # one outage may run into the next
        for since, until, _ in sorted(own, reverse=True):
            began_ns = since if since <= began_ns <= until + slack_ns else began_ns
        ends = [until for _, until, _ in own] + [now] * (began_ns + patience_ns <= now)
    return any(now - slack_ns <= t_ns <= now for t_ns in ends)


def _of_one_that_never_went(case, start, chain):
    """It leads to the step that the run was aborted for, or that it was skipped with."""
    name, result = name_of(start), case.result
    skips = [cause for _, cause, _, gone in case.book.skips if name in gone and cause != name]
    culprits = [name_of(each.event) or each.event for each in result.faults if each.response == "abort"]
    is_left_out = name in case.book.dropped or any(
        name in gone for _, why, _, gone in case.book.left_out if why != "abort"
    )
    if any(cause == name for _, cause, *_ in case.book.skips) or is_left_out or start in case.doubted or "@" in start:
        return
    wanted = skips[:1] or (culprits[:1] if result.reason.startswith("aborted: '") else [])
    if (
        wanted
        and not case.faults.get(end_of(start))
        and wanted[0] not in [name_of(each) or each for each in chain[1:2]]
    ):
        yield f"{start} never went because of {wanted[0]}, and its causes are {chain}"
