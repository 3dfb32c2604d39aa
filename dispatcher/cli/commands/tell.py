"""`dispatcher tell`."""

from dataclasses import dataclass
from typing import Annotated

from dispatcher.cli.options import Flag, Positional
from dispatcher.cli.options.runs import By, TraceOptions, login_name
from dispatcher.cli.terminal.answers import ask_run, show_conflict, show_risks
from dispatcher.cli.terminal.output import say
from dispatcher.control import client
from dispatcher.control.wire import Json
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.trace.narration import listed

_OF_THE_RUN = {
    "pause": "Paused: nothing starts, but the clock keeps running.",
    "resume": "Resumed: commands are sent again.",
    "cancel": "Cancelled: all that has started is being stopped.",
    "halt": "Halted: all that has started is being stopped, and nothing more starts.",
    "close": "Closed: the run ends when its work is done.",
    "detach": "Detaching: nothing more starts, and the process exits once its timed steps and functions have ended.",
}
_OF_AN_ACTIVITY = {
    "confirm": "Confirmed {}.",
    "fail": "Marked {} as failed.",
    "skip": "Skipped {}.",
    "retry": "Trying {} again.",
}
_OF_AN_AGENT = {
    "withdraw": "Withdrew {}: it finishes what it has begun, and others get the rest.",
    "restore": "Restored {} to service.",
}
_VERBS = _OF_THE_RUN | _OF_AN_ACTIVITY | _OF_AN_AGENT
_FORCIBLE = ("retry", "confirm")


@dataclass(frozen=True, kw_only=True)
class TellOptions(TraceOptions):
    verb: Annotated[
        str,
        Positional(
            f"{', '.join(_OF_THE_RUN)}; of an activity, {', '.join(_OF_AN_ACTIVITY)}; "
            f"of a pool's member, {', '.join(_OF_AN_AGENT)}",
            "VERB",
        ),
    ]
    activity: Annotated[str | None, Positional("the step or the member that the verb is about", "ACTIVITY")] = None
    force: Annotated[
        bool, Flag("retry even if the rest cannot be guaranteed, or confirm a manual step after its NO GO")
    ] = False
    value: Annotated[str | None, Flag("the outcome of the step that is confirmed", "V")] = None
    by: By = None


def tell(options: TellOptions) -> int:
    def ask() -> Json:
        _check(options.verb, options.activity, options.force)
        by = options.by or login_name()
        return client.tell(
            options.trace, options.verb, options.activity, by=by, force=options.force, value=options.value
        )

    return ask_run(options.trace, ask, lambda answer: _show(answer, options), options.json)


def _check(verb: str, activity: str | None, force: bool) -> None:
    if verb not in _VERBS:
        raise refusal("", f"{quote(verb)} is not one of {', '.join(_VERBS)}{suggestion(verb, _VERBS)}")
    if force and verb not in _FORCIBLE:
        raise refusal("", f"--force goes only with {' and '.join(map(quote, _FORCIBLE))}, not with '{verb}'")
    if verb in _OF_AN_ACTIVITY and activity is None:
        raise refusal("", f"'{verb}' needs an activity: 'dispatcher status' lists them")
    if verb in _OF_AN_AGENT and activity is None:
        raise refusal("", f"'{verb}' needs the name of an agent")
    if verb in _OF_THE_RUN and activity is not None:
        raise refusal("", f"'{verb}' is for the whole run, and takes no activity")


def _show(answer: Json, options: TellOptions) -> None:
    if answer["ok"]:
        say(_VERBS[options.verb].format(options.activity), "green")
        if others := [each for each in answer.get("skipped", ()) if each != options.activity]:
            say(f"Skipped with it: {listed(others)}.", "yellow")
        if owed := answer.get("owed"):
            say(
                f"{'Clean-up NOT done' if options.verb == 'halt' else 'Still to be done'}: {listed(owed)}.",
                "yellow",
            )
        show_risks(answer)
    else:
        say(f"Refused: {answer['reason']}", "red")
        show_conflict(answer)
