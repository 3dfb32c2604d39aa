"""Shows a live run's answers to `amend`, `status` and `tell`."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from dispatcher.cli.terminal.output import BAD_INPUT, NO, YES, complain, emit, say
from dispatcher.control import client
from dispatcher.control.wire import Json
from dispatcher.model.errors import InputError, Problem
from dispatcher.model.times import SECOND, SYMBOLS, in_unit, parse_time
from dispatcher.runtime.amendment import AT_RISK_OF_A_CRASH

Seconds = int | Decimal | str  # as JSON carries a time
_MOST_RISKS = 10


def ask_run(trace: str, ask: Callable[[], Json], show: Callable[[Json], None], as_json: bool) -> int:
    """Asks, prints the answer, and gives the exit status."""
    try:
        answer = _answer_of(trace, ask)
    except InputError as error:
        problems = [each._asdict() for each in error.problems]
        answer = {"ok": False, "reason": str(error.problems[0]), "problems": problems}
    if as_json:
        emit(answer)
    if "problems" in answer:
        complain(InputError(*(Problem(**each) for each in answer["problems"])))
        return BAD_INPUT
    if not as_json:
        show(answer)
    return YES if answer["ok"] else NO


def _answer_of(trace: str, ask: Callable[[], Json]) -> Json:
    try:
        return ask()
    except client.NotRunning:
        status = client.status(trace)
    why = (
        "has finished" if status["state"] == "finished" else "is down: continue it with 'dispatcher run --resume' first"
    )
    return {"ok": False, "revision": status["revision"], "state": status["state"], "reason": f"the run {why}"}


def show_conflict(answer: Json) -> None:
    text = answer["conflict"]["text"] if "conflict" in answer else ""
    if details := text.removeprefix(answer["reason"]).strip("\n"):
        for line in details.split("\n"):
            say(line)
        say(f"The run goes on unchanged, at revision {answer['revision']}.", "dim")


def show_risks(answer: Json, is_dry_run: bool = False) -> None:
    """For what was accepted without a guarantee. Where nothing was proved, there is nothing to say."""
    if answer["ok"] and AT_RISK_OF_A_CRASH in answer["reason"]:
        say(f"It is {answer['reason']}", "yellow")
    if not answer["ok"] or answer.get("guaranteed") is not False:
        return
    risks = answer["at_risk"]
    verdict = "would NOT be" if is_dry_run else "is NOT"
    say(f"The rest {verdict} guaranteed.{' At risk:' if risks else ''}", "red")
    for risk in risks[:_MOST_RISKS]:
        say(f"  {risk}")
    if len(risks) > _MOST_RISKS:
        say(f"  and {len(risks) - _MOST_RISKS:,} more, which --json lists", "dim")


class Times:
    """Words an answer's times in the unit that the plan's author counts in."""

    def __init__(self, answer: Json) -> None:
        self._unit_ns = parse_time(answer["unit"])
        self._unit = SYMBOLS[self._unit_ns]

    def one(self, time: Seconds) -> str:
        return f"{self._number(time)} {self._unit}"

    def between(self, times: Sequence[Seconds]) -> str:
        earliest, latest = times
        if earliest == "inf":
            return "not known"
        if latest == "inf":
            return f"{self.one(earliest)} or later"
        if self._number(earliest) == self._number(latest):
            return self.one(latest)
        return f"{self._number(earliest)} to {self.one(latest)}"

    def _number(self, time: Seconds) -> str:
        return in_unit(round(Decimal(time) * SECOND), self._unit_ns)
