"""Rules about the guarantee. They are held against true times alone."""

from dataclasses import replace

from dispatcher import INFINITY
from tests.campaign.book import is_proved, may_be_left_out, tied_to
from tests.campaign.catalog import name_of, start_of
from tests.campaign.commands import pauses
from tests.campaign.timeline import ns
from tests.campaign.trial import Trial


def _kept_until_ns(case, since_ns):
    """How long nothing went wrong from then on. That is no time at all, if something still was wrong."""
    upsets = (*case.log.upsets, *pauses(case.log))
    return min((begins_ns for begins_ns, ends_ns in upsets if ends_ns >= since_ns), default=INFINITY)


def _promises(case):
    """When the run said that the rest was guaranteed, as a compiled plan is from the start."""
    yield -1
    yield from (look.t_ns for look in case.log.looks if look.guaranteed and look.state == "running")
    yield from (
        word.answered_ns for word in case.log.words if word.verb == "change" and word.answer and word.answer.guaranteed
    )


def _margin_ns(case):
    return case.tolerance_ns + 2 * ns(case.story.hop)


def broken_promise(case):
    """While the world keeps its bounds after a promise, nothing breaks that was open at it, or is accepted later."""
    spells = {_kept_until_ns(case, since_ns): since_ns for since_ns in sorted(_promises(case), reverse=True)}
    spells = [(since_ns, until_ns) for until_ns, since_ns in spells.items() if since_ns < until_ns]
    case.log.tally["a promise after trouble"] += sum(since_ns >= 0 for since_ns, _ in spells)
    for bound, added_ns, removed_ns in case.book.terms:
        if (
            any(_is_void(case, event, removed_ns) for event in bound[:2])
            or (broken_ns := broke_ns(case, bound)) == INFINITY
        ):
            continue
        times = [case.true_ns(event) for event in (bound.start, bound.end)]
        for since_ns, until_ns in spells:
            if None in times:  # later, the run may have given the event up
                is_open = since_ns < 0 and min(broken_ns, case.decided_ns(bound.end)) > added_ns
            else:
                settled_ns = max(min(t, case.decided_ns(e)) for t, e in zip(times, bound[:2], strict=True))
                is_open = settled_ns > max(since_ns, added_ns)
            if is_open and max(broken_ns, since_ns, added_ns) + _margin_ns(case) < min(until_ns, removed_ns):
                yield f"{bound} was promised at {max(since_ns, added_ns, 0)}, but they came at {times}"


def _is_void(case, event, until_ns):
    """No constraint applies to a step that was not taken, or to the end of one that was failing as planned."""
    is_unsure = any(may_be_left_out(plan, name_of(event)) for _, plan in case.book.editions)
    if is_unsure and case.decided_ns(start_of(event)) >= until_ns:
        return True
    mishap = case.story.mishaps.get(event)
    may_fail = mishap in ("fail", "doubt") or (event.endswith(".end") and "timeout" in case.catalog.keys(event))
    return may_fail and case.true_ns(event) is None and case.catalog.is_failure_planned(event, mishap != "fail")


def broke_ns(case, bound):
    """When it became sure that a bound would not hold."""
    start_ns, end_ns = (INFINITY if t is None else t for t in map(case.true_ns, (bound.start, bound.end)))
    if start_ns < INFINITY and bound.most < INFINITY and end_ns - start_ns > bound.most + _margin_ns(case):
        return start_ns + max(bound.most, 0)
    if end_ns < INFINITY and bound.least > -INFINITY and end_ns - start_ns < bound.least - _margin_ns(case):
        return end_ns + max(-bound.least, 0)
    return INFINITY


def forecast(case):
    """A guaranteed run that is then left alone finishes when it said that it would."""
    wanted = (event for event in [*case.log.deeds] if (event, "cancel") not in case.log.copies)
    finish_ns = max([0, *(case.log.time_of(event) or 0 for event in wanted)])
    revised_ns = case.book.editions[-1][0]
    # To a forecast, a step that is given up ends then, and one that the run goes on from when its end is sent.
    given_up_ns = max([0, *case.book.left.values(), *case.decided.values()])
    for look in case.log.looks:
        is_left_alone = look.t_ns > revised_ns and _kept_until_ns(case, look.t_ns) == INFINITY
        if look.guaranteed and look.state == "running" and is_left_alone and look.t_ns < finish_ns:
            case.log.tally["a forecast"] += 1
            earliest_ns, latest_ns = look.finish_ns
            if not earliest_ns - case.slack_ns <= max(finish_ns, given_up_ns) or finish_ns > latest_ns + case.slack_ns:
                yield f"at {look.t_ns} it was {look.finish_ns}, and the run finished at {finish_ns}"


def undisturbed(case):
    """If nothing goes wrong, the run is always guaranteed, does everything once, and ends ok without a fault."""
    log, result = case.log, case.result
    if log.upsets:
        return
    log.tally["nothing goes wrong"] += 1
    faults = [
        each for each in result.faults if not (each.response == "retry" and is_proved(case.catalog.keys(each.event)))
    ]
    if (result.outcome != "ok" and not (result.outcome == "in doubt" and _has_a_silent_agent(case))) or faults:
        yield f"{result.outcome}: {result.reason}, {result.faults}"
    yield from (f"{event} is done twice" for event, deeds in log.deeds.items() if len(deeds) > 1)
    if case.story.lateness and any("timeout" in keys for keys in case.story.plan.get("activities", {}).values()):
        return  # a late start and a late timeout add up to more than an outlook excuses
    yield from (f"not guaranteed at {look.t_ns}: {look.at_risk}" for look in log.looks if not look.guaranteed)


def _has_a_silent_agent(case):
    """Behind a broker, nothing else shows that it is there."""
    if case.story.network == "pipe":
        return False
    catalog, heard = case.catalog, [each for each in case.log.heard if each.news.event != "nonsense"]
    agents = {each.robot.agent if each.news.kind == "hello" else catalog.agent(each.news.event) for each in heard}
    has_spoken_for_all = any(each.news.kind == "hello" and each.robot.agent is None for each in heard)
    commands = (event for event in case.decided if not (catalog.only_marks_a_time(event) or catalog.is_manual(event)))
    needed = {*map(catalog.agent, commands), *([None] if catalog.links_from("origin") else [])}
    return not has_spoken_for_all and not needed <= agents


def held_back(case):
    """Against the same world: early reports make nothing later, nor does an outage what is not tied to its agent."""
    story, log = case.story, case.log
    if story.orders or story.changes or story.mishaps or story.lateness or "resources" in story.plan:
        return
    if any("optional" in keys or "timeout" in keys for keys in story.plan.get("activities", {}).values()):
        return  # whether those go depends on the time
    if story.plan.get("eager") and story.is_exact and not story.troubles:
        twin, tied = replace(story, plan=story.plan | {"eager": False}), set()
    elif len(story.troubles) == 1 and story.troubles[0].kind == "cut" and not story.one_robot:
        steps = story.plan.get("activities", {})
        theirs = {name for name in steps if steps[name].get("agent") == story.troubles[0].agent}
        twin, tied = replace(story, troubles=[]), tied_to(story.plan, theirs)
        if story.troubles[0].length < (story.patience or 60) and story.acknowledges and not log.hidden_commands:
            yield from (
                f"{fault.event} is {fault.kind} after an outage"
                for fault in case.result.faults[:1]
                if fault.kind == "overdue"
            )
        if case.result.reason.startswith("aborted"):
            return
    else:
        return
    log.tally["set against its twin"] += 1
    rival = Trial(twin).play().log
    for event in [*rival.deeds]:
        time_ns, rival_ns = log.time_of(event), rival.time_of(event)
        is_later = rival_ns is not None and (time_ns is None or time_ns > rival_ns + case.slack_ns)
        if is_later and (name_of(event) or event) not in tied:
            yield f"{event} came at {time_ns}, and in its twin at {rival_ns}"
