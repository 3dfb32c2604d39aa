"""Where a run stands, worked out afresh from its facts."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from dispatcher.executive.facts import Facts, Word
from dispatcher.executive.forecast import forecast, longest_pause
from dispatcher.executive.lifecycle import CANCELLED
from dispatcher.executive.proof import Proof, prove
from dispatcher.executive.situation import Situation
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, seconds

RunState = Literal["running", "paused", "finished", "down"]


class Window(NamedTuple):
    earliest_start_ns: int
    latest_start_ns: int
    earliest_end_ns: int
    latest_end_ns: int


@dataclass(frozen=True)
class Status:
    state: RunState
    t_ns: int
    revision: int
    guaranteed: bool
    finish_ns: tuple[int, int]  # the earliest and the latest
    slack_ns: int  # how long a pause may last
    activities: dict[str, Word]
    unit_ns: int
    windows: dict[str, Window] = field(default_factory=dict)  # of what is not over, and waits for no fault
    at_risk: tuple[str, ...] = ()
    asks: dict[str, str] = field(default_factory=dict)  # what is wanted of a person
    unreachable: dict[str, str] = field(default_factory=dict)  # the agents that are out of reach, and why
    simulated: bool = False
    outcome: str | None = None  # of a run that has finished, from its trace
    plan: Plan | None = field(default=None, compare=False, repr=False)  # of a run that is live

    def as_json(self) -> dict[str, Any]:
        return {
            "state": self.state,
            "t": seconds(self.t_ns),
            "revision": self.revision,
            "guaranteed": self.guaranteed,
            "finish": [seconds(time) for time in self.finish_ns],
            "slack": seconds(self.slack_ns),
            "activities": self.activities,
            "windows": {
                name: {"start": [*map(seconds, window[:2])], "end": [*map(seconds, window[2:])]}
                for name, window in self.windows.items()
            },
            "at_risk": self.at_risk,
            "asks": self.asks,
            "unreachable": self.unreachable,
            "simulated": self.simulated,
            "outcome": self.outcome,
        }


def status_in(situation: Situation, state: RunState, revision: int) -> Status:
    proof = prove(situation, "review", None, None)
    assert isinstance(proof, Proof)
    plan, facts = situation.plan, situation.facts
    if state in ("finished", "down"):
        finish_ns = (situation.now, situation.now if state == "finished" else INFINITY)
        is_kept = (
            state == "finished"
            and proof.guaranteed
            and not proof.schedule.commands_left
            and not any(step.state is CANCELLED and step.given_up_ns is None for step in facts.steps.values())
        )
        at_risk = tuple(risk.words for risk in proof.at_risk)
        return Status(
            state, situation.now, revision, is_kept, finish_ns, 0, words_for(situation), plan.unit_ns, {}, at_risk
        )
    earliest, latest = extremes(proof)
    windows = {
        each.first_name: Window(earliest[each.start], latest[each.start], earliest[each.end], latest[each.end])
        for each in plan.activities.values()
        if each.end not in situation.past and each.end in earliest and each.start in earliest
    }
    # A better strategy than the run is following would remove a risk only if the run took it up.
    at_risk = tuple(risk.words for risk in proof.at_risk) or (() if proof.is_first_choice else situation.known_risks)
    slack_ns = 0
    if proof.is_whole:
        slack_ns = longest_pause(proof.compiled.plan)
    return Status(
        state,
        situation.now,
        revision,
        proof.guaranteed and not at_risk,
        finish_of(proof, earliest, latest),
        slack_ns,
        words_for(situation),
        plan.unit_ns,
        windows,
        at_risk,
        _asks(facts),
        {agent: outage.reason for agent, outage in situation.away.items() if agent is not None},
        plan=plan,
    )


def hedged_status(situation: Situation, cautious: Situation, state: RunState, revision: int) -> Status:
    """One that holds whether or not an outage has held reports back, as the cautious situation supposes."""
    status = status_in(situation, state, revision)
    if cautious.plan is situation.plan:
        return status
    other = status_in(cautious, state, revision)
    return replace(
        status,
        guaranteed=status.guaranteed and other.guaranteed,
        at_risk=status.at_risk or other.at_risk,
        finish_ns=(min(status.finish_ns[0], other.finish_ns[0]), max(status.finish_ns[1], other.finish_ns[1])),
        slack_ns=min(status.slack_ns, other.slack_ns),
    )


def extremes(proof: Proof) -> tuple[dict[str, int], dict[str, int]]:
    """Each event's earliest and latest time, the past included."""
    past = {event: span for event, span in proof.situation.past.items() if event not in proof.dormant}
    earliest = {event: span.earliest_ns for event, span in past.items()}
    latest = {event: span.latest_ns for event, span in past.items()}
    return earliest | forecast(proof.compiled, slowest=False), latest | forecast(proof.compiled, slowest=True)


def finish_of(proof: Proof, earliest: dict[str, int], latest: dict[str, int]) -> tuple[int, int]:
    if proof.dormant:
        return max(proof.situation.now, *earliest.values()), INFINITY
    return max(earliest.values()), max(latest.values())


def words_for(situation: Situation) -> dict[str, Word]:
    """An activity's word is that of its latest attempt."""
    facts = situation.facts
    words = dict(facts.outcomes)
    for each in sorted(situation.plan.activities.values(), key=lambda each: each.attempt):
        if each.end not in facts.recalled:
            words[each.first_name] = facts.word_for(each.end)
    return words


def _asks(facts: Facts) -> dict[str, str]:
    asks = {}
    for step in facts.awaited.values():
        if step.activity and step.activity.manual is not None:
            asks[step.activity.first_name] = step.activity.manual
    for end, undecided in facts.undecided.items():
        activity = facts.steps[end].activity
        if undecided.response == "hold":
            asks[activity.first_name if activity else end] = undecided.fault.reason
    return asks
