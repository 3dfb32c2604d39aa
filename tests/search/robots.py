"""Robots that follow docs/reference/protocol.md, and log what they really do.

Their log has `began` and `off` for each step, and how it went off: `done`, `failed`, `unknown`, `cut` or `cancelled`.
They never get the `finish`, which may be lost, and would hide a stop that was not sent.
"""

from tests.search import rules
from tests.search.scenarios import Scenario, ns
from tests.search.state import News, Order, State, Work

NEVER = 2**62


def take(scenario: Scenario, state: State, order: Order) -> None:
    if order.verb == "greet":
        say_hello(state, order.robot)
        return
    (_take_start if order.verb == "start" else _take_stop)(scenario, state, order)


def _take_start(scenario: Scenario, state: State, order: Order) -> None:
    step, memory, now = order.step, state.memory, state.now
    if ("start", step) in memory:
        _ack(scenario, state, step, "start", memory["start", step])
    if said := [kind for kind in ("report", "fail", "doubt") if (kind, step) in memory]:
        _say(scenario, state, said[0], step)
    elif ("start", step) in memory:
        pass
    elif ("end", step) in memory or ("cancel", step) in memory:
        pass  # it has not taken effect, so there is no ack
    elif order.received:
        _say(scenario, state, "doubt", step)
    elif order.latest_ns is not None and now > order.latest_ns + ns(scenario.TOLERANCE):
        state.mark("refused", step)
        _say(scenario, state, "fail", step)
    else:
        rules.check_start(scenario, state, order)
        activity = scenario.activity_of(step)
        if ("began", step) in state.log:
            state.mark("repeated", step)
        memory["start", step] = now
        state.note("began", step)
        state.log["boot", step] = state.boots[order.robot]
        times = (NEVER, NEVER) if activity.is_timed else (now + activity.least_ns, now + activity.most_ns)
        state.work[step] = Work(*times)
        _ack(scenario, state, step, "start")


def _take_stop(scenario: Scenario, state: State, order: Order) -> None:
    step, work = order.step, state.work.get(order.step)
    if work is None:
        _ack(scenario, state, step, "end", state.memory.get((order.verb, step), -1))
        state.memory.setdefault((order.verb, step), state.now)
    elif work.stops:
        state.work[step] = work._replace(stops=(*work.stops, order.verb))
    else:
        stops_in_ns = scenario.activity_of(step).stops_in_ns
        state.work[step] = Work(state.now, state.now + stops_in_ns, (order.verb,))
        if not stops_in_ns:
            finish(scenario, state, step)


def finish(scenario: Scenario, state: State, step: str) -> None:
    """The work ends by itself, or has come to rest."""
    stops = state.work[step].stops
    if stops and stops[0] == "end":
        rules.check_end(scenario, state, step)
    _switch_off(state, step, "cancelled" if stops and stops[0] == "cancel" else "done")
    for verb in stops:
        state.memory[verb, step] = state.now
        _ack(scenario, state, step, "end")
    if not stops:
        _say(scenario, state, "report", step)


def fail(scenario: Scenario, state: State, step: str, may_be_done: bool) -> None:
    _switch_off(state, step, "unknown" if may_be_done else "failed")
    _say(scenario, state, "doubt" if may_be_done else "fail", step)


def reboot(scenario: Scenario, state: State, robot: str) -> None:
    for step in [step for step in state.work if scenario.activity_of(step).robot == robot]:
        activity = scenario.activity_of(step)
        _switch_off(state, step, "cut")
        if activity.is_timed and state.now - state.log["began", step] >= activity.least_ns:
            state.mark("done", step)  # it has had its time, though it ended unbidden
    state.memory = {key: time for key, time in state.memory.items() if scenario.activity_of(key[1]).robot != robot}
    state.boots[robot] += 1
    say_hello(state, robot)


def say_hello(state: State, robot: str) -> None:
    state.post(News(robot, "hello", str(state.boots[robot]), state.now))


def _switch_off(state: State, step: str, how: str) -> None:
    del state.work[step]
    state.log["off", step] = state.now
    state.mark(how, step)


def _say(scenario: Scenario, state: State, kind: str, step: str) -> None:
    activity, is_again = scenario.activity_of(step), (kind, step) in state.memory
    state.memory[kind, step] = 0
    delay_ns = activity.delay_ns if kind == "report" and not is_again else 0
    state.post(News(activity.robot, kind, f"{step}.end", state.now + delay_ns))


def _ack(scenario: Scenario, state: State, step: str, phase: str, at_ns: int = -1) -> None:
    if scenario.acks:
        at_ns = at_ns if at_ns < state.now else -1
        state.post(News(scenario.activity_of(step).robot, "ack", f"{step}.{phase}", state.now, at_ns))
