"""The real dispatcher as an automaton: from a state and a piece of news, to what it writes and sends, and a state.

Each reaction is worked out once, by the runtime's own loop, controls and recovery around a copy of the core.
"""

import contextlib
import json
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import dispatcher
from dispatcher.executive.facts import Facts
from dispatcher.executive.stops import at_rest_by
from dispatcher.formats.json_text import encode_any_text
from dispatcher.model.errors import NotControllable
from dispatcher.ordering import search
from dispatcher.replan import proof, risks
from dispatcher.replan.status import asks_of
from dispatcher.runtime.clocks.clock import VirtualClock
from dispatcher.runtime.inbox import Inbox
from dispatcher.runtime.info import Phase, RunInfo
from dispatcher.runtime.messages import Cancel, Command, Message
from dispatcher.runtime.opening import Opening, open_afresh
from dispatcher.runtime.port import Port
from dispatcher.runtime.recovery import recover
from dispatcher.runtime.requests import Requests
from dispatcher.runtime.run import Run
from dispatcher.runtime.settings import Settings
from dispatcher.runtime.world import World
from dispatcher.trace import records as r
from dispatcher.trace.audit import Result
from dispatcher.trace.evidence import Evidence
from dispatcher.trace.recollection import Recollection, first_facts
from dispatcher.trace.store import Store
from tests.search import snapshots
from tests.search.scenarios import Scenario

_MOST_STEPS = 50  # in one instant, with no news from outside
_OPERATORS = ("pause", "resume", "cancel", "tell")

Call = tuple[Any, ...]  # a method of the Port, and its arguments


class Offence(Exception):
    """A rule is broken. Offences of one `kind` are told once."""

    def __init__(self, kind: str, details: str = "") -> None:
        super().__init__(f"{kind}: {details}" if details else kind)
        self.kind = kind


class Reach(NamedTuple):
    """What the broker will say of the commands that it is given."""

    is_out: bool = False
    away: tuple[str, ...] = ()


@dataclass(eq=False)
class Down:
    trace: tuple[r.Record, ...]
    resumptions: dict[tuple, "Reaction"] = field(default_factory=dict)


@dataclass(eq=False)
class Up:
    down: Down  # what a crash leaves
    snapshot: bytes
    wake_ns: int | None
    questions: tuple[str, ...]  # the manual steps that wait for their answers
    held: tuple[str, ...]
    result: Result | None
    reactions: dict[tuple, "Reaction"] = field(default_factory=dict)


@dataclass(eq=False)
class Reaction:
    before: Down
    output: list[r.Record | Message]  # in the order in which it was written or sent
    after: Up | None = None
    offence: Offence | None = None
    _cuts: dict[int, Down] = field(default_factory=dict)

    def cut_at(self, count: int) -> Down:
        """What is left by a crash after so much of the output."""
        written = tuple(each for each in self.output[:count] if isinstance(each, r.Record))
        if not written:
            return self.before
        if count == len(self.output):
            return self.after.down
        return self._cuts.setdefault(len(written), Down(self.before.trace + written))


class _Wire(World):
    """The run's world and its trace's writer, so that one list has what goes to either."""

    error, is_a_file = "", False

    def __init__(self, has_broker: bool, reach: Reach) -> None:
        self.confirms_delivery = self.relayed = has_broker
        self.output: list[r.Record | Message] = []
        self._reach = reach

    def send(self, message: Message) -> None:
        self.output.append(message)
        if isinstance(message, Command) and self.relayed and not self._reach.is_out:
            if message.agent in self._reach.away:
                self.port.undelivered(message.event, "nobody is listening", isinstance(message, Cancel))
            else:
                self.port.delivered(message.event, isinstance(message, Cancel))

    def write(self, records: Iterable[r.Record], step: int | None = None) -> None:
        self.output += records

    def _nothing(self, *_: object) -> None:
        pass

    continue_from = keep_synced = sync = sync_soon = _nothing


class _Runtime:
    """The parts that `Dispatcher` puts together. They keep nothing between steps, short of a flood or a stall."""

    def __init__(self, process: "Process", now: int, reach: Reach) -> None:
        self.clock = VirtualClock(utc_ns=now)
        self.info = RunInfo(process.compiled.plan, self.clock, "run")
        self.inbox, self.requests = Inbox(self.info), Requests()
        self.wire = _Wire(process.scenario.has_broker, reach)
        self.wire.attach(Port(self.info, self.inbox, self.requests))

    def open(self, settings: Settings, opening: Opening) -> None:
        wire, opening.store = self.wire, None
        if isinstance(store := opening.executive.facts.archive, Store):
            opening.executive.facts.archive = store._unsaved  # which can be copied
        self.executive, self.evidence = opening.executive, opening.evidence
        self.run = Run(self.info, self.inbox, wire.port, wire, settings, opening, wire, [], self.requests)

    def go_on(self, now: int) -> None:
        self.run._start_time(0, now)
        self.inbox.open(self.run._loop)
        self.info.phase = Phase.CLOSING if self.executive.facts.stopped else Phase.RUNNING
        self.run._supervisor.serve(off_the_loop=False)
        self.run._loop.wake()

    def call(self, calls: Iterable[Call]) -> None:
        operator = Port(self.info, self.inbox, self.requests, party=None)
        for method, *arguments in calls:
            if method == "fail":
                self.wire.port.fail(arguments[0], may_be_done=arguments[1])
            else:
                getattr(operator if method in _OPERATORS else self.wire.port, method)(*arguments)

    def settle(self) -> Result | None:
        """Takes the steps that are due. If the run is then over, it is closed as a live one is."""
        run, clock = self.run, self.clock
        for _ in range(_MOST_STEPS):
            if run._loop.is_over or (next_ns := clock.next_ns()) is None or next_ns > clock.now_ns():
                break
            clock.fire()
        else:
            raise Offence("5: the dispatcher steps for ever in one instant")
        if error := run._loop.error:
            raise Offence(f"5: the dispatcher raises {error!r}") from error
        if not run._loop.is_over:
            return None
        run._finish()
        if self.executive.facts.deliveries.open:
            self.inbox.submit(r.Closed(clock.now_ns()))
        run._seal()
        return run._outcome()


class Process:
    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.scenario = scenario
        (plan := folder / "plan.json").write_text(json.dumps(scenario.document))
        self.compiled = dispatcher.compile(plan)
        self.states: dict[bytes, Up] = {}
        self._path = folder / "trace.jsonl"
        self._settings, self._on_resuming = (
            Settings.parse(None, scenario.TOLERANCE, scenario.on_fault, scenario.patience, None, resume)
            for resume in (False, True)
        )

    def begin(self, calls: Iterable[Call]) -> Reaction:
        runtime = _Runtime(self, 0, Reach())
        opening = open_afresh(self.compiled, self._settings, runtime.info, runtime.wire, "trace")
        self._header = opening.header
        runtime.open(self._settings, opening)
        runtime.call(calls)
        runtime.run._begin()
        return self._reaction(Down(()), runtime, self._recollection())

    def react(self, state: Up, now: int, reach: Reach, calls: tuple[Call, ...]) -> Reaction:
        """With no calls, it is woken by its alarm."""
        if (key := (now, reach, calls)) not in state.reactions:
            executive, evidence, recollection = snapshots.thawed(state.snapshot)
            runtime = _Runtime(self, now, reach)
            runtime.open(self._settings, Opening(self._header, executive, evidence, []))
            runtime.go_on(now)
            runtime.call(calls)
            state.reactions[key] = self._reaction(state.down, runtime, recollection)
        return state.reactions[key]

    def resume(self, state: Down, now: int, reach: Reach) -> Reaction:
        if (now, reach) not in state.resumptions:
            self._path.write_bytes(b"".join(encode_any_text(each) + b"\n" for each in state.trace))
            runtime = _Runtime(self, now, reach)
            runtime.info.is_resumed = True
            runtime.open(self._on_resuming, recover(str(self._path), self._on_resuming, runtime.info, runtime.wire))
            runtime.run._begin()
            recollection = self._recollection()
            runtime.evidence = runtime.run._journal.evidence = Evidence(self.compiled.plan, self._header)
            for record in (*state.trace, *(each for each in runtime.wire.output if isinstance(each, r.Record))):
                runtime.evidence.add(record)
            recollection.see_all(state.trace)
            state.resumptions[now, reach] = self._reaction(state, runtime, recollection)
        return state.resumptions[now, reach]

    def _recollection(self) -> Recollection:
        return Recollection(first_facts(self.compiled.plan, self._header))

    def _reaction(self, before: Down, runtime: _Runtime, recollection: Recollection) -> Reaction:
        reaction, executive = Reaction(before, runtime.wire.output), runtime.executive
        try:
            result = runtime.settle()
            written = tuple(each for each in reaction.output if isinstance(each, r.Record))
            facts = _compared(executive.facts, recollection.see_all(written), runtime.clock.now_ns())
        except Offence as offence:
            reaction.offence = offence
            return reaction
        key = snapshots.fingerprint(executive, facts, runtime.evidence, recollection.bookmark.last_ns)
        if key not in self.states:
            asks = [(end.removesuffix(".end"), ask.kind) for end, ask in asks_of(executive.facts).items()]
            self.states[key] = Up(
                Down(before.trace + written),
                b"" if result else snapshots.frozen((executive, runtime.evidence, recollection)),
                runtime.clock.next_ns(),
                tuple(step for step, kind in asks if kind == "go"),
                tuple(step for step, kind in asks if kind != "go"),
                result,
            )
        reaction.after = self.states[key]
        return reaction


def _what_matters(facts: Facts) -> dict[str, Any]:
    """Reminders lapse with no record, and a resumed run works them out anew. So do steps that have come to rest."""
    return vars(facts) | {
        "deliveries": vars(facts.deliveries) | {"reminders": None},
        "stopping": None,
        "built_precedence": None,
        "upsets": None,
        "proved_upsets": facts.proved_upsets == facts.upsets,
    }


def _compared(live: Facts, recalled: Facts, now: int) -> tuple:
    """All of both, for a fingerprint."""
    ours, theirs = _what_matters(live), _what_matters(recalled)
    common = snapshots.plain(ours)
    if common != snapshots.plain(theirs):
        fields = [key for key in ours if snapshots.plain(ours[key]) != snapshots.plain(theirs[key])]
        raise Offence(f"the records do not give the live facts: {', '.join(fields)}")
    unstopped = {end for end in recalled.stopping if end in live.stopping or at_rest_by(recalled, end, now) is not None}
    if unstopped != live.stopping.keys():
        raise Offence("the records do not give the live facts: stopping")
    return common, live.deliveries.reminders, [*live.stopping], [*recalled.stopping]


@contextlib.contextmanager
def process_for(scenario: Scenario) -> Iterator[Process]:
    """Many states have the same rest of a plan, which is compiled once. The optional solver is left out."""
    real, known = proof.compile, {}

    def compile(plan: dispatcher.Plan) -> Any:
        if (key := snapshots.content_of(plan)) not in known:
            try:
                known[key] = real(plan)
            except NotControllable as error:
                known[key] = error
        if isinstance(known[key], NotControllable):
            raise known[key].with_traceback(None)
        return known[key]

    with (
        snapshots.copyable(),
        mock.patch.object(proof, "compile", compile),
        mock.patch.object(risks, "compile", compile),
        mock.patch.object(search, "is_available", lambda: False),
        tempfile.TemporaryDirectory() as folder,
    ):
        yield Process(scenario, Path(folder))
