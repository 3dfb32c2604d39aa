"""`dispatcher amend`."""

from dataclasses import dataclass
from typing import Annotated

from dispatcher.cli.options import Flag, Positional
from dispatcher.cli.options.runs import By, TraceOptions, login_name
from dispatcher.cli.terminal.answers import Times, ask_run, show_conflict, show_risks
from dispatcher.cli.terminal.output import say
from dispatcher.control import client
from dispatcher.control.wire import Json
from dispatcher.formats.files import read_text
from dispatcher.trace.narration import listed


@dataclass(frozen=True, kw_only=True)
class AmendOptions(TraceOptions):
    file: Annotated[str, Positional("a change, or a whole new plan", "FILE")]
    dry_run: Annotated[bool, Flag("say whether it would be accepted, and change nothing")] = False
    force: Annotated[bool, Flag("make the change even if the rest of the run cannot be guaranteed")] = False
    by: By = None


def amend(options: AmendOptions) -> int:
    def ask() -> Json:
        text, by = read_text(options.file), options.by or login_name()
        return client.amend(options.trace, text, options.file, by=by, dry_run=options.dry_run, force=options.force)

    return ask_run(options.trace, ask, lambda answer: _show(answer, options), options.json)


def _show(answer: Json, options: AmendOptions) -> None:
    if not answer["ok"]:
        say(f"{options.file}: {'would be ' if options.dry_run else ''}refused: {answer['reason']}", "red")
        show_conflict(answer)
    elif options.dry_run:
        finish = (
            f", and the run would finish at {Times(answer).between(answer['finish'])}" if "finish" in answer else ""
        )
        say(f"{options.file}: would be accepted{finish}. Nothing was changed.", "green")
    else:
        say(f"{options.file}: accepted. The run is at revision {answer['revision']}.", "green")
    for effect in answer.get("effects", ()) if answer["ok"] else ():
        say(f"{effect['text']} {listed(effect['steps'])}".strip())
    show_risks(answer, options.dry_run)
    if names := answer.get("not_repeated"):
        say(f"Not done again, as the run has had them already: {listed(names)}.", "yellow")
        say("If this is a planner's new plan, convert it with --amending, which gives new steps new names.", "dim")
