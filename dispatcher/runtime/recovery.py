"""Takes a run up from its trace, after a crash. What was recorded is applied, and nothing is decided again."""

from dispatcher.analysis.resources import work_of
from dispatcher.executive import records as r
from dispatcher.executive.contact import EVERYONE
from dispatcher.executive.executive import Executive
from dispatcher.executive.unrecorded import possibly_sent
from dispatcher.model.errors import refusal
from dispatcher.runtime.clocks.timekeeping import Return
from dispatcher.runtime.info import RunInfo
from dispatcher.runtime.opening import Opening, traits_of
from dispatcher.runtime.settings import Settings
from dispatcher.runtime.world import World
from dispatcher.trace.reader import Trace
from dispatcher.trace.recollection import Recollection
from dispatcher.trace.records import Header
from dispatcher.trace.store import Store

INCOMPLETE = "the run went on after the trace could no longer be written"


def recover(path: str, settings: Settings, info: RunInfo, world: World) -> Opening:
    """Raises InputError if the run cannot go on."""
    trace = Trace(path)
    header = trace.header
    _refuse_unless_resumable(trace, path, info)
    _refuse_other_worlds(header, path, world)
    settings.refuse_to_differ_from(header, path)
    recollection = Recollection.of(trace, store := Store(path, header.run))
    facts, bookmark = recollection.facts, recollection.bookmark
    if bookmark.finished:
        raise refusal(path, f"cannot be resumed: the run has finished ({bookmark.finished.reason})")
    if trace.has_a_hole and bookmark.clocked and bookmark.clocked.boot == info.clock.boot():
        raise refusal(
            path, "the trace is damaged: this line has zeros, and no power cut explains them", bookmark.lines + 1
        )
    return Opening(
        header, Executive(facts, None), None, [*recollection.unwritten], store, bookmark, recollection.unsaved
    )


def news_of_the_crash(opening: Opening, back: Return, world: World, grace_ns: int) -> list[r.Input]:
    """The first inputs of a resumed run. One whose trace is incomplete can only stop all that may be on."""
    facts, bookmark, header, now = opening.executive.facts, opening.bookmark, opening.header, back.now_ns
    since_ns = min(bookmark.last_ns, now)
    unsent = tuple(event for event in bookmark.unsent if event in facts.commands)
    unrecorded = {}
    if header.incomplete or (back.may_have_lost_power and not header.is_rehearsal):
        was_synced = bookmark.clocked is not None and not header.incomplete
        unrecorded = possibly_sent(facts, max(since_ns, 0), now, back.is_time_lost, was_synced)
    worlds = (
        traits_of(world.member_for(None)),
        {agent: traits_of(each) for agent, each in world.members_by_agent.items()},
    )
    unconfirmed = (key.event for key in facts.deliveries.open if not key.cancel)
    news: list[r.Input] = [
        r.Disconnected(since_ns, "the dispatcher was down", "dispatcher"),
        r.Recovered(now, r.VERSION, *worlds, unsent, unrecorded, back.is_time_lost),
        r.Reconnected(now, tuple(dict.fromkeys((*unconfirmed, *unsent))), grace_ns),
    ]
    if away := tuple(agent for agent in facts.contact.away if agent != EVERYONE):
        news.append(r.Reached(now, away, (), grace_ns))  # the new worlds say who still is
    return [*news, r.Interrupted(now, INCOMPLETE, "dispatcher", halts=True)] if header.incomplete else news


def _refuse_unless_resumable(trace: Trace, path: str, info: RunInfo) -> None:
    if work_of(trace.plan) != work_of(info.plan):
        raise refusal(path, f"is the trace of a different plan than {info.plan.source.file}")
    if trace.header.incomplete and trace.header.is_rehearsal:
        raise refusal(path, f"cannot be resumed: {INCOMPLETE}")
    with open(path, "rb") as file:
        if file.read(2) != b'{"':
            raise refusal(path, "cannot be resumed while it is compressed or re-encoded: save it as plain UTF-8")


def _refuse_other_worlds(header: Header, path: str, world: World) -> None:
    """A forgotten `--world` must not hand a real robot's steps to a simulator, or to some other robot."""
    agents = *header.by_agent, None
    has_changed_kind = any(
        (header.traits_of(each).seed is None) != (world.member_for(each).seed is None) for each in agents
    )
    if has_changed_kind or header.by_agent.keys() != world.members_by_agent.keys():
        raise refusal(path, f"cannot be resumed in other worlds than it had: {header.world}")
