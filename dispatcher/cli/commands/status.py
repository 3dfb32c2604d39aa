"""`dispatcher status`."""

from collections import Counter
from dataclasses import dataclass

from dispatcher.cli.options import AllRows
from dispatcher.cli.options.runs import TraceOptions
from dispatcher.cli.terminal.answers import Times
from dispatcher.cli.terminal.output import MOST_ROWS, YES, emit, say, show_jobs, table
from dispatcher.cli.terminal.prompts import prompt_lines
from dispatcher.control import client
from dispatcher.control.wire import Json
from dispatcher.model.errors import InputError
from dispatcher.model.words import urgency
from dispatcher.trace.narration import listed

_STYLES = {"running": "bold", "paused": "yellow", "finished": "bold", "down": "red"}


@dataclass(frozen=True, kw_only=True)
class StatusOptions(TraceOptions):
    all: AllRows = False


def status(options: StatusOptions) -> int:
    try:
        answer = client.status(options.trace)
    except InputError as error:
        if options.json:
            emit({"ok": False, "reason": str(error)})
        raise
    if options.json:
        emit(answer)
        return YES
    state = answer["state"]
    times = Times(answer)
    when = f"{'; its last record is' if state == 'down' else ''} at {times.one(answer['t'])}"
    where = ", in simulation" if answer.get("simulated") else ""
    outcome = f": {answer['outcome']}" if answer.get("outcome") else ""
    say(f"{state.capitalize()}{when}, revision {answer['revision']}{where}{outcome}", _STYLES[state])
    if state == "down":
        say("'dispatcher run --resume' continues it. Until then, nothing is guaranteed.", "dim")
    if cause := answer.get("trace_error"):
        say(f"{cause}. The run could not be resumed after a crash.", "red")
    if answer.get("detaching"):
        say("It is detaching: its process exits once its timed steps and functions have ended.", "dim")
    if owed := answer.get("owed"):
        if state == "finished":
            say(f"Left undone: {listed(owed)}.", "yellow")
        elif answer["aborting"]:
            say(f"Aborting. Still to do: {listed(owed)}.", "yellow")
        else:
            say(f"Clean-up to come: {listed(owed)}.", "dim")
    is_live = state in ("running", "paused")
    if is_live:
        unreachable = answer.get("unreachable", {})
        _show_some([f"{agent} is out of reach: {reason}" for agent, reason in unreachable.items()], options.all)
        _show_outlook(answer, times, options.all)
    if withdrawn := answer.get("withdrawn"):
        say(f"Out of service: {listed(withdrawn)}.", "yellow")
    if jobs := answer.get("jobs"):
        say()
        ends = {name: (job["state"], "" if job["end"] is None else times.one(job["end"])) for name, job in jobs.items()}
        show_jobs(ends, dict.fromkeys(answer.get("jobs_at_risk", ()), "at risk" if is_live else "late"), options.all)
    _show_activities(answer, times, options.all)
    if is_live:
        _show_asks(answer, options)
    return YES


def _show_outlook(answer: Json, times: Times, everything: bool) -> None:
    if not answer["guaranteed"]:
        more = "At risk:" if answer["at_risk"] else "Some of it waits, though no deadline depends on that."
        say(f"The rest is NOT guaranteed. {more}", "red")
        _show_some([f"  {each}" for each in answer["at_risk"]], everything)
        return
    if answer.get("idle"):
        say("Nothing is left to do. The run is open, and waits for work.", "green")
        return
    slack = answer["slack"]
    pause = "any time" if slack == "inf" else times.one(slack)
    say(f"The rest is guaranteed. It finishes at {times.between(answer['finish'])}.", "green")
    say(f"A pause may last {pause}.")


def _show_activities(answer: Json, times: Times, everything: bool) -> None:
    activities = answer["activities"]
    if not activities:
        return
    amounts = Counter(activities.values())
    say()
    say(", ".join(f"{amounts[state]:,} {state}" for state in sorted(amounts, key=urgency)), "bold")
    rows = []
    for name, state in sorted(activities.items(), key=lambda item: urgency(item[1])):
        window, by = answer["windows"].get(name), answer.get("confirmed_by", {}).get(name)
        spans = (times.between(window[side]) if window else "" for side in ("start", "end"))
        rows.append((name, f"{state}, as {by} says" if by else state, *spans))
    headings = ("activity", "state", "starts", "ends") if answer["windows"] else ("activity", "state", "", "")
    table(headings, rows, everything)


def _show_asks(answer: Json, options: StatusOptions) -> None:
    for name, text in list(answer["asks"].items())[: None if options.all else MOST_ROWS]:
        headline, *commands = prompt_lines(
            options.trace,
            name,
            text,
            answer.get("ask_kinds", {}).get(name, "held"),
            answer.get("choices", {}).get(name, ()),
        )
        say()
        say(headline, "yellow")
        for command in commands:
            say(f"  {command}")


def _show_some(lines: list[str], everything: bool) -> None:
    for line in lines if everything else lines[:MOST_ROWS]:
        say(line)
    if len(lines) > MOST_ROWS and not everything:
        say(f"  ... and {len(lines) - MOST_ROWS:,} more: --all shows them", "dim")
