"""The five rules, judged on the robots' own log. Where nobody can know, a rule says what is still owed."""

from collections.abc import Sequence

from dispatcher.trace.audit import Result
from tests.search.process import Offence
from tests.search.scenarios import SECOND, Scenario, ns
from tests.search.state import Order, State

LONGEST_RUN_NS = 120 * SECOND
MOST_COPIES = 20  # of one command
_KEEP_NO_COMMAND_BACK = {"duplicate", "failure", "overrun", "pause", "abort", "skip", "retry"}


def check_command(scenario: Scenario, state: State, order: Order) -> None:
    """As the dispatcher sends it."""
    step = order.step
    if state.copies[order.verb, step] > MOST_COPIES:
        raise Offence("5: a command is copied too often", str(order))
    is_first_start = order.verb == "start" and ("start sent", step) not in state.log
    ahead = (_last_sent(state, name) for name in scenario.activity_of(step).after)
    if is_first_start and any(_has_heard_trouble(scenario, state, each) for each in ahead):
        state.mark("sent after trouble", step)
    if order.verb == "start" or step not in state.work:
        return
    for inner in _on(scenario, state):
        is_inner = scenario.activity_of(inner).during == _name_of(step)
        # A second Ctrl-C waits for nothing, and still owes the order.
        is_hurried = state.spent.count("abort") > 1 and ("stop sent", inner) in state.log
        if is_inner and not (is_hurried or ("said lost", inner) in state.log or _seems_over(scenario, state, inner, 0)):
            raise Offence("1: an outer step is told to stop while its inner is on", f"{step}, {inner}")


def check_start(scenario: Scenario, state: State, order: Order) -> None:
    """As a robot begins the work."""
    step, log, activity = order.step, state.log, scenario.activity_of(order.step)
    if order.was_paused:
        raise Offence("2: a start that was sent in a pause begins work", step)
    # A robot that has lost its memory runs a copy that was sent before its answer, or its new boot, had been read.
    if ("began", step) in log:
        if order.was_answered or _show_a_reboot(order.known_boots, log["boot", step]):
            raise Offence("2: a step is done twice", step)
        return  # its turn was judged the first time
    for other in _attempts(state, _name_of(step)):
        if other != step and other in _on(scenario, state) and not _seems_over(scenario, state, other, 0):
            raise Offence("2: an attempt begins while another is on", f"{step}, {other}")
        is_harmless = activity.is_repeatable or ("retried by hand", _name_of(step)) in log
        if other != step and not (is_harmless or ("failed", other) in log):
            raise Offence("2: work that may have been done is retried", step)
    for other in _on(scenario, state) if activity.uses else ():
        if scenario.activity_of(other).uses == activity.uses and not _seems_over(scenario, state, other, 0):
            raise Offence("2: a unit has two users", f"{other}, {step}")
    for name, gap_ns in activity.after.items():
        _check_follows(scenario, state, step, name, gap_ns)


def _check_follows(scenario: Scenario, state: State, step: str, name: str, gap_ns: int) -> None:
    log, attempts = state.log, _attempts(state, name)
    last = attempts[-1] if attempts else name
    if scenario.activities[name].robot is None and ("done", last) not in log:
        raise Offence("2: a step starts without its GO", step)
    if _seems_over(scenario, state, last, gap_ns):
        return
    if last in _on(scenario, state):
        raise Offence("3: a follower starts while the step ahead is on", f"{step}, {last}")
    if ("done", last) in log or last in state.work:
        if state.now - log.get(("off", last), state.now) < gap_ns - ns(scenario.TOLERANCE):
            raise Offence("3: a follower starts before its gap has passed", f"{step}, {last}")
    elif scenario.on_fault != "continue" and (
        ("sent after trouble", step) in log or not _has_silent_trouble(scenario, state, last)
    ):
        raise Offence("3: a follower starts though the step ahead was not done", f"{step}, {last}")


def check_end(scenario: Scenario, state: State, step: str) -> None:
    """As a timed step comes to rest at its end command. One that was cancelled is meant to stop early."""
    least_ns = scenario.activity_of(step).least_ns - ns(scenario.TOLERANCE)
    since_ns = state.log["start sent" if _is_unseen(scenario, state, step, "start") else "began", step]
    if state.now - since_ns < least_ns and ("cancel", step) not in state.copies:
        raise Offence("3: a timed step is ended before its least time", step)


def check_wait(scenario: Scenario, state: State, until_ns: int) -> None:
    """As time is about to pass."""
    log = state.log
    if until_ns > LONGEST_RUN_NS:
        raise Offence("5: the run does not end")
    if not _KEEP_NO_COMMAND_BACK.issuperset(state.spent):
        return
    for step, work in state.work.items():
        activity = scenario.activity_of(step)
        inners = [each for each in scenario.activities.values() if each.during == _name_of(step)]
        # An inner step that overruns is stopped first.
        longest_ns = activity.most_ns + sum(each.stops_in_ns for each in inners) + 2 * ns(scenario.TOLERANCE)
        if activity.is_timed and until_ns > log["began", step] + longest_ns:
            raise Offence("1: a timed step is kept on past its longest", step)
        is_due = not activity.is_timed and state.now >= log["began", step] + activity.most_ns
        if ("read failure", _last_sent(state, activity.during)) in log and not (work.stops or is_due):
            raise Offence("1: an inner step goes on after its outer has failed", step)


def check_outcome(scenario: Scenario, state: State) -> None:
    """When nothing more can happen."""
    result: Result | None = state.process.result
    if result is None:
        raise Offence("5: the run waits for ever")
    for step in state.work:
        is_unseen = _is_unseen(scenario, state, step, "end", "cancel") and ("stop sent", step) in state.log
        if not (is_unseen or _is_repeated_unseen(state, step) or (("said lost", step) in state.log and not result.ok)):
            raise Offence("1: a step is left on", step)
    for verdict in result.verdicts:
        events = verdict.constraint.start, verdict.constraint.end
        if (verdict.status == "met" or not state.spent) and not _holds(scenario, state, verdict.constraint):
            if not any(_misleads(scenario, state, event) for event in events):
                raise Offence("4: a constraint that did not hold is said to be met", " to ".join(events))
        elif verdict.status != "met" and (result.ok or not state.spent):
            raise Offence(f"4: a constraint is {verdict.status} with no mishap, or in an ok run", " to ".join(events))
    if not (state.spent or result.ok):
        raise Offence("4: a run with no mishap is not ok", result.reason)
    for name in scenario.activities if result.ok else ():
        steps = _attempts(state, name) or [name]
        is_misled = any(_misleads(scenario, state, f"{steps[-1]}.{phase}") for phase in ("start", "end"))
        if not (is_misled or any(("done", step) in state.log for step in steps)):
            raise Offence("4: a run is ok though a step was not done", name)


def _holds(scenario: Scenario, state: State, constraint) -> bool:
    start_ns, end_ns = (_time_of(state, event) for event in (constraint.start, constraint.end))
    slack_ns = ns(scenario.TOLERANCE) if state.spent else 0
    if start_ns is None or end_ns is None:
        return False
    return constraint.min_ns - slack_ns <= end_ns - start_ns <= constraint.max_ns + slack_ns


def _time_of(state: State, event: str) -> int | None:
    step, _, phase = event.rpartition(".")
    if phase == "end":
        return state.log["off", step] if ("done", step) in state.log else None
    return state.log.get(("began", step)) if step else 0


# "What the run cannot detect", in docs/reference/execution.md.


def _is_unseen(scenario: Scenario, state: State, step: str, *verbs: str) -> bool:
    """Without acks, a command that is lost or held up beyond the broker seems to have been on time."""
    marks = (f"{verb} {fate}" for verb in verbs for fate in ("lost", "held up"))
    return not scenario.acks and any((mark, step) in state.log for mark in marks)


def _has_silent_trouble(scenario: Scenario, state: State, step: str) -> bool:
    """No report is waited for, so the step seems to have gone well until its failure or the reboot has been read."""
    activity = scenario.activity_of(step)
    has_failed = any((how, step) in state.log for how in ("failed", "unknown", "refused", "cut", "cancelled"))
    return has_failed and (activity.is_timed or activity.delay_ns > 0)


def _has_heard_trouble(scenario: Scenario, state: State, step: str) -> bool:
    log, robot = state.log, scenario.activity_of(step).robot
    boots = [boot for each, boot in state.boots_read if each == robot]
    has_rebooted = ("cut", step) in log and _show_a_reboot(boots, log["boot", step])
    return has_rebooted or ("read failure", step) in log or ("cancel", step) in state.copies


def _show_a_reboot(boots: Sequence[int], since: int) -> bool:
    """One boot alone does not."""
    return bool(boots) and min(boots) <= since < max(boots)


def _is_repeated_unseen(state: State, step: str) -> bool:
    """A robot that had lost its memory ran a copy, and the report of the first time passed for that of the second."""
    return ("repeated", step) in state.log and ("done", step) in state.log and ("cancel", step) not in state.copies


def _seems_over(scenario: Scenario, state: State, step: str, gap_ns: int) -> bool:
    """Whether nothing could show that it is not over, and the run has waited as long as it still owes."""
    log, activity = state.log, scenario.activity_of(step)
    by_ns = state.now - gap_ns + ns(scenario.TOLERANCE)
    if not activity.is_timed and _is_repeated_unseen(state, step):
        return True
    if _is_unseen(scenario, state, step, "start", "end", "cancel") and ("stop sent", step) in log:
        return log["stop sent", step] + activity.stops_in_ns <= by_ns
    # The followers of a step whose report may be delayed go by its bounds.
    is_off_bounds = ("overran", step) in log or _is_unseen(scenario, state, step, "start")
    return activity.delay_ns > 0 and is_off_bounds and log["start sent", step] + activity.most_ns <= by_ns


def _misleads(scenario: Scenario, state: State, event: str) -> bool:
    """Whether what reached the dispatcher fits another time for this event than the true one."""
    step, _, phase = event.rpartition(".")
    if not step:
        return False
    log, activity = state.log, scenario.activity_of(step)
    if _is_unseen(scenario, state, step, "start") or ("repeated", step) in log:
        return True
    if phase == "start":
        return ("refused", step) in log and ("read failure", step) not in log and not scenario.acks
    if activity.is_timed:
        is_unheard = _has_silent_trouble(scenario, state, step) and not _has_heard_trouble(scenario, state, step)
        return is_unheard or _is_unseen(scenario, state, step, "end")
    return ("report late", step) in log or ("overran", step) in log


def _on(scenario: Scenario, state: State) -> list[str]:
    """A bound may be missed by the tolerance, so work that must go off within it overlaps nothing."""
    return [step for step, work in state.work.items() if work.latest_ns > state.now + ns(scenario.TOLERANCE)]


def _attempts(state: State, name: str) -> list[str]:
    """Those that began, the first first."""
    return sorted(step for what, step in state.log if what == "began" and _name_of(step) == name)


def _last_sent(state: State, name: str | None) -> str | None:
    return max((step for what, step in state.log if what == "start sent" and _name_of(step) == name), default=name)


def _name_of(step: str) -> str:
    return step.partition("@")[0]
