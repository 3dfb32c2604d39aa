"""`dispatcher status`."""

from collections import Counter
from dataclasses import dataclass

from dispatcher.cli.options import AllRows
from dispatcher.cli.options.runs import TraceOptions
from dispatcher.cli.terminal.answers import Times
from dispatcher.cli.terminal.output import MOST_ROWS, YES, emit, say, show_jobs, table
from dispatcher.cli.terminal.prompts import call_for_a_person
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
        standing = client.status(options.trace)
    except InputError as error:
        if options.json:
            emit({"ok": False, "reason": str(error)})
        raise
    if options.json:
        emit(standing)
        return YES
    state = standing["state"]
    times = Times(standing)
    when = f"{'; its last record is' if state == 'down' else ''} at {times.one(standing['t'])}"
    where = ", in simulation" if standing.get("simulated") else ""
    outcome = f": {standing['outcome']}" if standing.get("outcome") else ""
    say(f"{state.capitalize()}{when}, revision {standing['revision']}{where}{outcome}", _STYLES[state])
    if state == "down":
        say("'dispatcher run --resume' goes on with it. Until then, nothing is guaranteed.", "dim")
    if standing.get("detaching"):
        say("It is detaching: its process leaves once its timed steps and functions have ended.", "dim")
    if owed := standing.get("owed"):
        how = "Left undone" if state == "finished" else "Aborting. Still to do" if standing["aborting"] else "Owed"
        say(f"{how}: {listed(owed)}.", "dim" if how == "Owed" else "yellow")
    is_live = state in ("running", "paused")
    if is_live:
        unreachable = standing.get("unreachable", {})
        _show_some([f"{agent} is out of reach: {reason}" for agent, reason in unreachable.items()], options.all)
        _show_outlook(standing, times, options.all)
    if withdrawn := standing.get("withdrawn"):
        say(f"Out of service: {listed(withdrawn)}.", "yellow")
    if jobs := standing.get("jobs"):
        say()
        ends = {name: (job["state"], "" if job["end"] is None else times.one(job["end"])) for name, job in jobs.items()}
        show_jobs(ends, dict.fromkeys(standing.get("jobs_at_risk", ()), "at risk" if is_live else "late"), options.all)
    _show_activities(standing, times, options.all)
    if is_live:
        _show_asks(standing, options)
    return YES


def _show_outlook(standing: Json, times: Times, everything: bool) -> None:
    if not standing["guaranteed"]:
        more = "At risk:" if standing["at_risk"] else "Some of it waits, though no deadline depends on that."
        say(f"The rest is NOT guaranteed. {more}", "red")
        _show_some([f"  {each}" for each in standing["at_risk"]], everything)
        return
    if standing.get("idle"):
        say("Nothing is left to do. The run is open, and waits for work.", "green")
        return
    slack = standing["slack"]
    pause = "any time" if slack == "inf" else times.one(slack)
    say(f"The rest is guaranteed. It finishes at {times.between(standing['finish'])}.", "green")
    say(f"A pause may last {pause}.")


def _show_activities(standing: Json, times: Times, everything: bool) -> None:
    activities = standing["activities"]
    if not activities:
        return
    amounts = Counter(activities.values())
    say()
    say(", ".join(f"{amounts[state]:,} {state}" for state in sorted(amounts, key=urgency)), "bold")
    rows = []
    for name, state in sorted(activities.items(), key=lambda item: urgency(item[1])):
        window, by = standing["windows"].get(name), standing.get("confirmed_by", {}).get(name)
        spans = (times.between(window[side]) if window else "" for side in ("start", "end"))
        rows.append((name, f"{state}, as {by} says" if by else state, *spans))
    headings = ("activity", "state", "starts", "ends") if standing["windows"] else ("activity", "state", "", "")
    table(headings, rows, everything)


def _show_asks(standing: Json, options: StatusOptions) -> None:
    for name, text in list(standing["asks"].items())[: None if options.all else MOST_ROWS]:
        headline, *commands = call_for_a_person(
            options.trace,
            name,
            text,
            standing.get("ask_kinds", {}).get(name, "held"),
            standing.get("choices", {}).get(name, ()),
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
