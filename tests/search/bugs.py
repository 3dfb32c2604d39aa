"""Bugs to plant in the core, one function each, with a search that must find each and the offence that it must name."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from unittest import mock

from msgspec import structs

from dispatcher.executive import blockers, faults, recording, stops, timeouts
from dispatcher.executive.delivery import receipts, reminders
from dispatcher.executive.delivery.retransmission import Retransmitter
from dispatcher.executive.executive import Executive
from dispatcher.executive.gate import Gate
from dispatcher.trace import records as r
from dispatcher.trace.evidence import Evidence
from dispatcher.trace.recollection import Recollection
from tests.search.bounds import scenario
from tests.search.explore import explore
from tests.search.scenarios import Scenario


class Bug(NamedTuple):
    owner: Any  # a module or a class
    function: str
    instead: Callable[..., Any]  # it gets the real function first
    scenario: Scenario
    offence: str


def _nothing(real, *arguments):
    return None


def _retry_anything(real, fault, facts):
    return real(structs.replace(fault, may_be_done=False), facts)


def _sleep_in_a_pause(real, executive, now, inputs=()):
    records = real(executive, now, inputs)
    executive.wake_ns = None if executive.facts.pauses else executive.wake_ns
    return records


def _start_in_a_pause(real, gate, commands, now):
    withheld = real(gate, commands, now)
    return None if withheld and withheld.reason == "pause" else withheld


def _owe_no_abort(real, facts, step, reason, *rest):
    return None if reason == "abort" else real(facts, step, reason, *rest)


def _go_on(real, trouble, facts, now):
    return structs.replace(real(trouble, facts, now), response="continue")


def _keep_the_first_time(real, facts, arrived):
    was_down = bool(facts.contact.gaps)
    return real(facts, structs.replace(arrived, earliest_ns=0, latest_ns=0) if was_down else arrived)


def _skip_arrivals(real, recollection, record):
    return None if isinstance(record, r.Arrived) else real(recollection, record)


def _see_no_lateness(real, evidence, record):
    return None if isinstance(record, r.Unheard | r.Arrived) else real(evidence, record)


BUGS = {
    "no wait for a stop": Bug(
        stops, "at_rest_by", _nothing, scenario("arm", "skip", "skip"), "2: a unit has two users"
    ),
    "a retry of unknown work": Bug(
        faults, "_may_retry", _retry_anything, scenario("dose", "abort", "failure"), "2: work that may have been done"
    ),
    "a copy to a rebooted robot": Bug(
        reminders, "_forgotten", _nothing, scenario("dose", "abort", "reboot", acks=False), "2: a step is done twice"
    ),
    "no hold on an unacked command": Bug(
        blockers, "blocker_of", _nothing, scenario("mill", "abort", "loss"), "3: a follower starts"
    ),
    "a pause that holds ends": Bug(
        Executive, "step", _sleep_in_a_pause, scenario("heat", "abort", "pause", spell=3), "1: a timed step is kept on"
    ),
    "a pause that holds no start": Bug(
        Gate,
        "_reason_to_wait",
        _start_in_a_pause,
        scenario("glue", "abort", "pause"),
        "2: a start that was sent in a pause",
    ),
    "no cancel on an abort": Bug(
        stops, "require_stop", _owe_no_abort, scenario("heat", "abort", "abort"), "1: a step is left on"
    ),
    "stops in the wrong order": Bug(
        stops, "waits_for_an_inner", _nothing, scenario("laser", "abort", "abort"), "1: an outer step is told to stop"
    ),
    "a NO GO that drills": Bug(
        faults, "answered", _go_on, scenario("drill", "continue", "failure"), "2: a step starts without its GO"
    ),
    "a retime lost in a crash": Bug(
        receipts,
        "_arrived",
        _keep_the_first_time,
        scenario("heat", "abort", "crash", acks=False),
        "3: a timed step is ended before its least time",
    ),
    "a record that a resume passes over": Bug(
        Recollection, "see", _skip_arrivals, scenario("heat", "abort", "loss"), "the records do not give the live facts"
    ),
    "an audit that takes a late command for a punctual one": Bug(
        Evidence, "add", _see_no_lateness, scenario("heat", "abort", "delay"), "4: a constraint that did"
    ),
    "a report that is never overdue": Bug(
        timeouts, "due_ns", _nothing, scenario("dose", "abort", "loss"), "5: the run waits for ever"
    ),
    "copies without end": Bug(
        Retransmitter,
        "_limit_ns",
        _nothing,
        scenario("heat", "abort", "absence", acks=False, spell=30),
        "5: a command is copied too often",
    ),
}


def story_of_finding(bug: Bug) -> str | None:
    with _planted(bug):
        stories = explore(bug.scenario, until=bug.offence).stories
    return next((story for kind, story in stories.items() if kind.startswith(bug.offence)), None)


@contextlib.contextmanager
def _planted(bug: Bug) -> Iterator[None]:
    """Also where the function was imported by name, or is the effect of a record."""
    real = getattr(bug.owner, bug.function)

    def planted(*arguments: Any) -> Any:
        return bug.instead(real, *arguments)

    modules = [module for name, module in sys.modules.items() if name.startswith("dispatcher.")]
    effects = {kind: planted for kind, effect in recording._EFFECTS.items() if effect is real}
    with contextlib.ExitStack() as stack:
        stack.enter_context(mock.patch.dict(recording._EFFECTS, effects))
        for owner in {bug.owner, *(module for module in modules if vars(module).get(bug.function) is real)}:
            stack.enter_context(mock.patch.object(owner, bug.function, planted))
        yield
