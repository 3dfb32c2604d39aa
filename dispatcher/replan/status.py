"""Where a run stands, worked out afresh from its facts."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from dispatcher.executive.blockers import Blocker, blocked_by
from dispatcher.executive.choices import is_owed, still_owed, word_for_its_job
from dispatcher.executive.delivery.commands import Key
from dispatcher.executive.delivery.receipts import is_in_doubt
from dispatcher.executive.facts import DETACHING, Facts
from dispatcher.executive.lifecycle import CANCELLED
from dispatcher.executive.timeouts import patience
from dispatcher.model.errors import quote
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, seconds
from dispatcher.model.words import AskKind, JobState, Word, jobs_json, state_of_a_job
from dispatcher.replan.outlook import Outlook, outlook_of
from dispatcher.replan.situation import Situation

RunState = Literal["running", "paused", "finished", "down"]


class Window(NamedTuple):
    earliest_start_ns: int
    latest_start_ns: int
    earliest_end_ns: int
    latest_end_ns: int


class Ask(NamedTuple):
    kind: AskKind
    text: str
    since_ns: int
    limit_ns: int  # how long the run will wait
    outcomes: tuple[str, ...] = ()  # of which a confirmation must name one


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
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the outcomes of the steps in `asks`
    owed: tuple[str, ...] = ()  # the `always` steps that an abort would still do
    aborting: bool = False  # it does only those
    detaching: bool = False  # it is paused, as its process is about to leave
    jobs: dict[str, JobState] = field(default_factory=dict)
    agents: dict[str, str] = field(default_factory=dict)  # by step. A pooled step's may change until it starts.
    withdrawn: tuple[str, ...] = ()
    jobs_at_risk: tuple[str, ...] = ()
    ask_kinds: dict[str, AskKind] = field(default_factory=dict)  # of the steps in `asks`
    confirmed_by: dict[str, str] = field(default_factory=dict)  # who has called each step at fault done
    idle: bool = False  # it is open, and has no work
    trace_error: str | None = None  # why the trace is incomplete, so that a crash would end the run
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
            "choices": self.choices,
            "owed": self.owed,
            "aborting": self.aborting,
            "detaching": self.detaching,
            "jobs": jobs_json(self.jobs),
            "agents": self.agents,
            "withdrawn": self.withdrawn,
            "jobs_at_risk": self.jobs_at_risk,
            "ask_kinds": self.ask_kinds,
            "confirmed_by": self.confirmed_by,
            "idle": self.idle,
            "trace_error": self.trace_error,
        }


def status_in(situation: Situation, is_live: bool = True) -> Status:
    """Nothing is guaranteed while a run is down."""
    plan, facts, now = situation.plan, situation.facts, situation.now
    outlook = outlook_of(situation)
    at_rest = Status(
        "finished" if facts.stopped else "down",
        now,
        facts.revision,
        facts.stopped is not None and facts.stopped.blame is None and outlook.guaranteed,
        (now, now if facts.stopped else INFINITY),
        0,
        words_for(situation),
        plan.unit_ns,
        at_risk=outlook.at_risk,
        owed=owed_in(facts),
        agents={each.first_name: each.agent for each in plan.activities.values() if each.agent},
        withdrawn=plan.withdrawn,
        jobs_at_risk=jobs_at_risk(outlook),
        confirmed_by={name_of(end, facts): step.confirmed_by for end, step in facts.steps.items() if step.confirmed_by},
    )
    if facts.stopped or not is_live:
        return replace(at_rest, jobs=jobs_in(situation, {}))
    earliest, latest = outlook.extremes
    windows = {
        each.first_name: Window(earliest[each.start], latest[each.start], earliest[each.end], latest[each.end])
        for each in plan.activities.values()
        if each.end not in situation.past and each.end in earliest and each.start in earliest
    }
    asks = asks_of(facts)
    outages = {agent: facts.contact.outage_of(agent) for agent in sorted(plan.agent_names)}
    return replace(
        at_rest,
        state="paused" if facts.pauses else "running",
        guaranteed=outlook.guaranteed,
        finish_ns=(now, now) if outlook.is_idle else outlook.finish_ns,
        slack_ns=outlook.slack_ns,
        windows=windows,
        asks={name_of(end, facts): ask.text for end, ask in asks.items()},
        ask_kinds={name_of(end, facts): ask.kind for end, ask in asks.items()},
        choices={name_of(end, facts): ask.outcomes for end, ask in asks.items() if ask.outcomes},
        unreachable={agent: outage.reason for agent, outage in outages.items() if outage},
        aborting=facts.clean_up is not None,
        detaching=DETACHING in facts.pauses,
        jobs=jobs_in(situation, latest),
        idle=outlook.is_idle,
        plan=plan,
    )


def jobs_at_risk(outlook: Outlook) -> tuple[str, ...]:
    steps = (outlook.situation.plan.activity_at.get(risk.event) for risk in outlook.risks)
    return tuple(dict.fromkeys(step.job for step in steps if step and step.job))


def jobs_in(situation: Situation, latest: dict[str, int]) -> dict[str, JobState]:
    facts, found = situation.facts, {}
    for job in dict.fromkeys((*facts.jobs, *situation.plan.jobs)):
        steps = [each for each in situation.plan.jobs.get(job, ()) if each.end not in facts.recalled]
        words = [word_for_its_job(facts, each) for each in steps]
        state = state_of_a_job([*words, *([facts.jobs[job]] if job in facts.jobs else ())])
        ends = [
            situation.past[e.end].latest_ns if e.end in situation.past else latest.get(e.end, INFINITY) for e in steps
        ]
        gone = None if steps else facts.archive.get(job)
        end_ns = max(ends) if ends else gone.span.latest_ns if gone and gone.span else INFINITY
        found[job] = JobState(state, end_ns if end_ns < INFINITY and state in ("waiting", "running", "done") else None)
    return found


def owed_in(facts: Facts) -> tuple[str, ...]:
    """After a halt, they include those that it has cut short."""
    steps = [each for each in facts.plan.activities.values() if is_owed(facts, each)] if facts.plan.has_clean_up else []
    cut_short = (each for each in steps if facts.abort and facts.state_of(each.end) is CANCELLED)
    unfinished = (*still_owed(facts), *(each for each in cut_short if facts.steps[each.end].given_up_ns is None))
    return tuple(dict.fromkeys(each.first_name for each in unfinished)) if steps else ()


def words_for(situation: Situation) -> dict[str, Word]:
    """An activity's word is that of its latest attempt."""
    facts = situation.facts
    words = dict(facts.outcomes)
    for each in sorted(situation.plan.activities.values(), key=lambda each: each.attempt):
        if each.end not in facts.recalled:
            words[each.first_name] = facts.word_for(each.end)
    return words


def asks_of(facts: Facts) -> dict[str, Ask]:
    """What is wanted of a person, by the end of its step."""
    asks = {}
    for end, step in facts.awaited.items():
        if step.activity and step.activity.manual is not None and step.link:
            asks[end] = Ask(
                "go", step.activity.manual, step.latest_start_ns, step.link.longest_ns, step.activity.outcomes
            )
    held = {end: (fault.reason, fault.t_ns) for end, fault in facts.undecided.items() if fault.response == "hold"}
    for end in facts.stopping.keys() - held.keys():
        if is_in_doubt(facts, Key(end, cancel=True)) and blocked_by(Blocker("stop", end), facts):
            text = f"{quote(end)} is not known to have stopped. Confirm it once it is at rest"
            held[end] = text, facts.deliveries.known[Key(end, cancel=True)].sent_ns
    for end, (text, since_ns) in held.items():
        waited = patience(facts.steps[end], facts)
        activity = facts.steps[end].activity if end in facts.undecided else None
        limit_ns = waited[0] + waited[1] - since_ns if waited else INFINITY
        kind: AskKind = "no go" if facts.is_no_go(end) else "held" if end in facts.undecided else "not stopped"
        asks[end] = Ask(kind, text, since_ns, limit_ns, activity.outcomes if activity else ())
    return {} if facts.stopped else asks


def name_of(event: str, facts: Facts) -> str:
    """The name that an order about its step takes, whichever attempt that is. The step may have left the plan."""
    activity = facts.steps[event].activity if event in facts.steps else facts.plan.activity_at.get(event)
    return activity.first_name if activity else event
