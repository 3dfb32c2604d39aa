"""The way in to a run, for worlds and operators."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from datetime import datetime
from decimal import Decimal
from numbers import Real
from typing import Any, Protocol

from dispatcher.executive import records as r
from dispatcher.formats.document import name
from dispatcher.model.errors import quote
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, LONGEST, SECOND, Time, parse_time
from dispatcher.model.utc import parse_utc
from dispatcher.replan.status import Status
from dispatcher.runtime.amendment import Amendment
from dispatcher.runtime.caller import step_in_hand
from dispatcher.runtime.clocks.clock import Clock
from dispatcher.runtime.diagnostics import Diagnostics
from dispatcher.runtime.info import RunInfo
from dispatcher.runtime.outages import Outages
from dispatcher.runtime.requests import ChangeRequest, Instruction, Requests
from dispatcher.runtime.results import as_result
from dispatcher.trace.records import Rejected, Truth

_TEXT_LIMIT = 1000
_DETAILS_LIMIT = 8000


class Receiver(Protocol):
    """What receives a port's news: a run, or the robot's end of the protocol."""

    def submit(self, given: r.Input) -> None: ...
    def note(self, record: r.Record) -> None: ...


class Port:
    """Any method that brings news may be called at any time, from any thread."""

    def __init__(
        self,
        info: RunInfo,
        receiver: Receiver,
        requests: Requests | None = None,
        serves: Callable[[str | None], bool] | None = None,
        party: str | None = "the world",
    ) -> None:
        self._info = info
        self._receiver = receiver
        self._requests = requests or Requests()
        self._party = party  # who speaks through it; None is an operator
        self._is_shared = serves is not None
        self._outages = Outages(info, receiver.submit, serves)
        self._asked_for: set[str] = set()

    @property
    def plan(self) -> Plan:
        return self._info.plan

    @property
    def clock(self) -> Clock:
        return self._info.clock

    @property
    def run_id(self) -> str:
        return self._info.run_id

    @property
    def log(self) -> Diagnostics:
        return Diagnostics(self.run_id)

    def report(self, event: str, at: Time | datetime | None = None, value: Any = None) -> None:
        """Says that an event has happened. `at` is when: seconds since the origin, or a UTC time.

        `value` is the step's result. One that is not JSON or is too large is lost, or fails a step that feeds one.
        """
        at_ns = None if at is None else self._plan_time(at)
        if known := self._known(event):
            report = r.Reported(self._info.now_ns(), known, at_ns, *as_result(value))
            if report.lost and self._feeds_a_step(known):
                self.fail(known, f"its result {report.lost}", may_be_done=True)
            else:
                self._receiver.submit(report)

    def _feeds_a_step(self, end: str) -> bool:
        return any(f"{source}.end" == end for each in self.plan.activities.values() for _, source in each.inputs)

    def fail(
        self, event: str, reason: str = "no reason given", details: str | None = None, *, may_be_done: bool = False
    ) -> None:
        """Says that an event will not happen, or with `may_be_done`, that nobody will ever know whether it has."""
        is_archived = isinstance(event, str) and event not in self.plan.index and self._info.facts.archive.get(event)
        if known := event if is_archived else self._known(event):
            about = _cut(reason), details and details[-_DETAILS_LIMIT:], may_be_done
            self._receiver.submit(r.Failed(self._info.now_ns(), known, *about, is_told=self._party is None))

    def pause(self, agent: str | None = None) -> None:
        """Holds all starts, for this world or one of its agents. Stops still go, and so does the plan's time."""
        self._receiver.submit(r.Paused(self._info.now_ns(), self._party_of(agent)))

    def resume(self, agent: str | None = None) -> None:
        """Lifts that pause, and no other."""
        self._receiver.submit(r.Resumed(self._info.now_ns(), self._party_of(agent)))

    def _party_of(self, agent: str | None) -> str | None:
        return agent if agent in self.plan.agent_names else self._party

    def cancel(self, reason: str = "cancelled by the operator") -> None:
        """Aborts the run: it cancels all that has started, and then does what is owed."""
        self._receiver.submit(r.Interrupted(self._info.now_ns(), _cut(reason), "operator"))

    def halt(self, reason: str = "halted by the operator") -> None:
        """Stops everything, and starts nothing."""
        self._receiver.submit(r.Interrupted(self._info.now_ns(), _cut(reason), "operator", halts=True))

    def propose(
        self,
        change: Any,
        *,
        by: str | None = None,
        id: str | None = None,
        dry_run: bool = False,
        force: bool = False,
        seen: str | None = None,
    ) -> "Future[Amendment]":
        """Asks for a change: a file's path, a whole plan, or a change file's content."""
        request = ChangeRequest(change, by and _cut(by), id and _cut(id), dry_run, force, seen)
        run, end = step_in_hand.get() or (None, "")
        if run == self.run_id and end in self._info.facts.awaited:
            self._receiver.submit(r.Asking(self._info.now_ns(), end, False))
            request.answer.add_done_callback(lambda _: self._receiver.submit(r.Asking(self._info.now_ns(), end, True)))
        return self._requests.add(request)

    async def amend(
        self, change: Any, *, by: str | None = None, id: str | None = None, dry_run: bool = False, force: bool = False
    ) -> Amendment:
        """Like `propose`, and waits for the answer."""
        return await asyncio.wrap_future(self.propose(change, by=by, id=id, dry_run=dry_run, force=force))

    def tell(
        self,
        verb: str,
        activity: str | None = None,
        by: str | None = None,
        *,
        dry_run: bool = False,
        force: bool = False,
        value: Any = None,
        seen: str | None = None,
    ) -> "Future[Amendment]":
        """Pauses, resumes, cancels, halts, closes or detaches the run; or confirms, fails, skips or retries a step."""
        return self._requests.add(Instruction(verb, activity, by and _cut(by), dry_run, force, value, seen))

    def status(self) -> Status:
        return self._requests.status()

    async def status_soon(self) -> Status:
        """Like `status`, without holding up the event loop."""
        return await self._requests.status_soon()

    # The rest is for worlds.

    def serves(self, agent: str | None) -> bool:
        """Whether this agent's commands come to this world. None stands for those of no agent."""
        return self._outages.serves(agent)

    @property
    def own_plan(self) -> Plan:
        """The steps that this world carries out. In a run with no other, that is the whole plan."""
        return self.plan.part_for(self.serves) if self._is_shared else self.plan

    @property
    def is_resumed(self) -> bool:
        return self._info.is_resumed

    @property
    def has_begun(self) -> bool:
        """Whether any command was sent. In `connect`, that is so only for a resumed run."""
        return bool(self._info.facts.commands)

    def real_seconds(self, time_ns: int) -> float:
        return time_ns / SECOND / self._info.speed

    def is_reported(self, event: str) -> bool:
        """Whether the run has a report of it, from this world or from a person."""
        step = self._info.facts.steps.get(event)
        return step is not None and step.report is not None

    def ask_for(self, change: Any, id: str, dry_run: bool = False) -> None:
        """A change from the world, which gets an `Amended` message in answer."""
        if self._is_shared:
            self._asked_for.add(_cut(id))
        self._requests.add_from_world(ChangeRequest(change, "the world", _cut(id), dry_run))

    def progress(self, event: str, fraction: float | None = None, text: str | None = None) -> None:
        """Says how far a step has got. `event` is its start or its end, and `fraction` runs from 0 to 1."""
        if fraction is not None and not (isinstance(fraction, Real | Decimal) and 0 <= fraction <= 1):
            raise ValueError(f"its fraction, {quote(fraction)}, is not a number from 0 to 1")
        if known := self._known(event):
            activity = self.plan.activity_at.get(known)
            share, words = None if fraction is None else float(fraction), None if text is None else _cut(text)
            self._receiver.submit(r.Progress(self._info.now_ns(), activity.end if activity else known, share, words))

    def delivered(self, event: str, cancel: bool = False) -> None:
        """The command for this event, or its cancel, has left the process."""
        self._receiver.submit(r.Sent(self._info.now_ns(), event, cancel))

    def undelivered(self, event: str, reason: str, cancel: bool = False, final: bool = False) -> None:
        """It reached nobody. It is sent again, unless that is `final`, which is a fault."""
        if final or self.plan.needs_a_listener(event):
            self._receiver.submit((r.Refused if final else r.Sent)(self._info.now_ns(), event, cancel, _cut(reason)))
        else:
            self.delivered(event, cancel)

    def unheard(self) -> None:
        """Nothing shows that any of this world's commands has arrived, although they have left."""
        for event in self._info.facts.commands:
            if self.serves(self.plan.agent_at(event)) and self.plan.needs_a_listener(event):
                self._receiver.note(r.Unheard(self._info.now_ns(), event))

    def acknowledge(self, event: str, at: Time | datetime | None = None) -> None:
        """A robot has taken the command for this event. `at` is when that took effect."""
        at_ns = None if at is None else self._plan_time(at)
        if known := self._known(event):
            self._receiver.submit(r.Acked(self._info.now_ns(), known, at_ns))

    def not_stopped(self, end: str, reason: str) -> None:
        """The step was told to stop, and has not. That is a fault, as a cancel that does not arrive is."""
        self._receiver.submit(r.Unstopped(self._info.now_ns(), end, _cut(reason)))

    def restarted(self, event: str) -> None:
        """What this command started has begun again, from its beginning."""
        self._receiver.submit(r.Restarted(self._info.now_ns(), event))

    def called(self, event: str) -> None:
        """Work that no report will end has begun in this process. A crash before `returned` cuts it short."""
        self._receiver.submit(r.Called(self._info.now_ns(), event))

    def returned(self, event: str, value: Any = None) -> None:
        self._receiver.submit(r.Returned(self._info.now_ns(), event, *as_result(value)))

    def hello(self, agent: str | None = None, boot: str | None = None, *, simulated: bool = False) -> None:
        """A robot is listening, perhaps after an absence. `boot` changes when it loses its memory."""
        if agent is None or (agent in self.plan.agent_names and self.serves(agent)):
            self._info.is_simulated |= simulated
            for each in self._everyone() if agent is None else [agent]:
                self._receiver.submit(r.Greeted(self._info.now_ns(), each, boot and boot[:200], simulated))

    def remind(self, blind: bool = False) -> None:
        """Sends again what robots may have missed in an outage. A `blind` world never calls `undelivered`."""
        for agent in self._everyone():
            self._receiver.submit(r.Reminding(self._info.now_ns(), blind, agent))

    def disconnected(self, reason: str, agents: Iterable[str | None] | None = None) -> None:
        """Holds the commands and timeouts of these agents, or else of all in this world, until `reconnected`."""
        self._outages.lose(_cut(reason), agents)

    def reconnected(self, resent: Sequence[str] = (), agents: Iterable[str | None] | None = None) -> None:
        """`resent` names the commands that may be reaching the world only now."""
        self._outages.regain(resent, agents)

    def lost(self, reason: str) -> None:
        """The world is gone for good. That aborts the run, or in one with several, faults its agents' steps."""
        self._outages.give_up(_cut(reason))

    def rejected(self, reason: str, text: str) -> None:
        """Traces a message that changes nothing."""
        self._receiver.note(Rejected(self._info.now_ns(), _cut(reason), text[:200]))

    def witness(
        self, event: str, at_ns: int | None, duration_ns: int | None = None, delay_ns: int | None = None
    ) -> None:
        """Gives the audit an event's true time. The executive does not see it."""
        self._receiver.note(Truth(self._info.now_ns(), event, at_ns, duration_ns, delay_ns))

    # For a world that is made of several.

    def shared(self, serves: Callable[[str | None], bool], party: str) -> "Port":
        """A port for one of them, whose news of hellos and outages is about its own agents alone."""
        return Port(self._info, self._receiver, self._requests, serves, party)

    def take_in_new_agents(self) -> None:
        """Those that a change has brought into a world that is down are out of reach too."""
        self._outages.take_in_new_agents()

    def has_asked_for(self, id: str) -> bool:
        """Whether the answer to this change, which has just come, is for this port's world."""
        has_asked = id in self._asked_for
        self._asked_for.discard(id)
        return has_asked

    def _everyone(self) -> list[str | None]:
        """In a record, None speaks for all in the run's only or default world."""
        listed = [agent for agent in self._info.facts.terms.by_agent if self.serves(agent)]
        return [None, *listed] if self.serves(None) else self._outages.agents()

    def _known(self, event: str) -> str | None:
        """The event as the plan spells it. One that it lacks is rejected."""
        events = self._info.plan.index
        if event not in events and isinstance(event, str) and event:
            event = name(event)
        if event in events:
            return event
        self.rejected(f"the plan has no event {quote(event)}", str(event))
        return None

    def _plan_time(self, at: Time | datetime) -> int:
        info = self._info
        if isinstance(at, datetime) or (isinstance(at, str) and ":" in at and "-" in at):
            time = round((parse_utc(at) - info.origin_utc_ns) * info.speed)
        elif isinstance(at, int | float | Decimal) and LONGEST // SECOND < at < INFINITY // SECOND:  # a Unix time
            time = round((int(at * SECOND) - info.origin_utc_ns) * info.speed)
        else:
            time = parse_time(at)
        if abs(time) >= INFINITY:
            raise ValueError(f"{quote(at)} is not a possible time")
        return time


def _cut(text: object) -> str:
    """Also spells out what is no Unicode text, as a file's name may hold."""
    return str(text)[:_TEXT_LIMIT].encode(errors="backslashreplace").decode()
