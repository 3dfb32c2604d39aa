"""Tells a path of the search in words."""

import contextlib
import json

from dispatcher.runtime.messages import Cancel, Dispatch, Finish
from dispatcher.trace import records as r
from tests.search.moves import Model, Move
from tests.search.process import Offence
from tests.search.scenarios import SECOND

_WORDS = {
    "begin": "the run begins",
    "deliver": "{} arrives",
    "deliver_twice": "{} arrives, and is duplicated",
    "read": "{} is read",
    "read_twice": "{} is read, and is duplicated",
    "lose": "{} is lost",
    "hold_up": "{} is held up",
    "disconnect": "an outage begins",
    "reconnect": "the outage ends",
    "finish": "{} goes off",
    "fail": "{} fails",
    "fail_in_doubt": "{} fails, and may be done",
    "overrun": "{} overruns",
    "reboot": "{} reboots",
    "go_away": "{} drops off the broker",
    "come_back": "{} is back",
    "pause": "the operator pauses",
    "resume": "the operator resumes",
    "abort": "the operator aborts",
    "tell": "the operator says: {0[0]} {0[1]}",
    "wake": "the dispatcher wakes",
    "crash": "the dispatcher crashes",
    "restart": "the dispatcher is resumed",
}


def story_of(model: Model, path: list[Move], offence: Offence) -> str:
    scenario, state = model.scenario, model.first()
    lines = [f"{offence}", f"  in {scenario}: {json.dumps(scenario.plan)}"]
    for move in path:
        with contextlib.suppress(Offence):
            state, _ = model.play(state, move)
        if move.action == "wait":
            continue
        output = model.reaction.output[: move.cut] if model.reaction else []
        deeds = [*filter(None, map(_in_words, output))]
        if move.cut is not None:
            deeds.append(f"CRASHES, with {_name_of(model.reaction.output[move.cut])} next")
        words = _WORDS[move.action].format(move.subject)
        lines.append(f"  {state.now / SECOND:6.2f} s  {words}{' -> ' * bool(deeds)}{'; '.join(deeds)}")
    return "\n".join(lines)


def _name_of(output: object) -> str:
    return f"{'the record' if isinstance(output, r.Record) else 'the message'} {type(output).__name__}"


def _in_words(output: object) -> str | None:
    match output:
        case Dispatch():
            return f"sends {output.event}{' again' * output.repeat}{' (received)' * output.received}"
        case Cancel():
            return f"cancels {output.step}{' again' * output.repeat}"
        case Finish():
            return f"finishes {'ok' if output.ok else 'not ok'}: {output.reason}"
        case r.Fault():
            return f"fault of {output.event}: {output.kind}{f', {output.response}' * bool(output.response)}"
        case r.Amended():
            return f"{output.cause} {output.event or ''}"
        case r.Withheld():
            return f"withholds {output.event} ({output.reason})"
        case r.Arrived():
            return f"times {output.event} at {output.earliest_ns / SECOND:.2f} to {output.latest_ns / SECOND:.2f}"
        case r.Unheard() | r.Undelivered() | r.Unsure() | r.Assumed():
            return f"{type(output).__name__.lower()} {output.event}"
        case r.Dispatched(reason="limit"):
            return f"{output.event} is at its limit"
        case r.Stopped():
            return "stops"
    return None
