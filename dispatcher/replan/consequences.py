"""What an order or a change would do, in words for whoever is about to give it.

They hold no times of the run, so that an order can be refused if they are no longer those that were seen.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

from dispatcher.analysis.wording import unit_in_words
from dispatcher.executive import faults
from dispatcher.executive import records as r
from dispatcher.executive.blockers import followers_of
from dispatcher.executive.choices import still_owed
from dispatcher.executive.downstream import downstream_of
from dispatcher.executive.facts import Facts, Trouble
from dispatcher.model.conditions import Conditions
from dispatcher.model.delta import Delta
from dispatcher.model.digest import digest_of
from dispatcher.model.parts import FAILED
from dispatcher.model.resources import own_uses, uses_of
from dispatcher.model.times import show
from dispatcher.replan.edits import skipping
from dispatcher.replan.situation import Situation
from dispatcher.replan.status import Ask, asks_of, name_of


class Effect(NamedTuple):
    text: str
    steps: tuple[str, ...] = ()  # which the text leads up to


class Consequences(NamedTuple):
    effects: tuple[Effect, ...] = ()
    frees: tuple[str, ...] = ()  # the units that pass on, though their steps have not said that they have left them
    question: str = ""  # see `question_at`

    @property
    def seen(self) -> str:
        """To be given with the order. An order that showed no effects gives the question alone."""
        return f"{self.question}/{digest_of([self.effects, self.frees])}"

    def as_json(self) -> dict[str, Any]:
        return {"effects": [each._asdict() for each in self.effects], "frees": self.frees, "seen": self.seen}


def question_at(end: str | None, facts: Facts) -> str:
    """Stands for a step's state and what is asked about it, or with no step, for the pauses of the run."""
    if end is None:
        return digest_of([sorted(map(str, facts.pauses)), facts.resumed_ns])
    return question_of(end, asks_of(facts).get(end), facts)


def question_of(end: str, ask: Ask | None, facts: Facts) -> str:
    return digest_of([end, facts.word_for(end), ask and (ask.kind, ask.text, ask.outcomes)])


def of_an_order(verb: str, end: str, value: Any, situation: Situation) -> Consequences:
    facts, name, gone = situation.facts, name_of(end, situation.facts), {end} if verb == "confirm" else set()
    if verb == "skip":
        gone = {*skipping(end, situation).dropped}
        effects = [*_of_a_skip(end, gone, situation)]
    elif verb == "retry":
        effects = [*_of_a_retry(end, situation)]
    elif verb == "fail":
        effects = [Effect(f"{name} counts as failed."), *_of_a_failure(end, situation)]
    elif end in facts.undecided or end in facts.awaited:
        effects = [Effect(f"{name} counts as done, on your word. Nothing is sent to it.")]
        effects += _of_going_on(end, value, situation)
        step = facts.steps[end]
        if step.link and situation.now < step.earliest_start_ns + step.link.min_ns:
            least = show(step.link.min_ns)
            effects += [Effect(f"The plan gives it at least {least}, so nothing follows it before that has passed.")]
    else:
        effects = [Effect(f"{name} counts as at rest, on your word. What waits for it to stop can then start.")]
    return Consequences(tuple(effects), _freed_by(gone, situation), question_at(end, facts))


def of_a_change(delta: Delta, situation: Situation) -> Consequences:
    facts, labels = situation.facts, {event: each for each in delta.activities for event in (each.start, each.end)}
    added = (labels[event].job or labels[event].name if event in labels else event for event in delta.events)
    touched = [*labels, *(link.end for link in delta.links), *(each.end for each in delta.constraints)]
    changed = (event for event in touched if event not in delta.events and event in situation.plan.index)
    effects = (
        *_listing("It adds:", added),
        *_listing("It stops and drops:", _names_of(filter(facts.on.__contains__, delta.dropped), situation)),
        *_listing("It drops:", _names_of((e for e in delta.dropped if not facts.has_started(e)), situation)),
        *_without(delta.dropped, situation),
        *_listing("It changes:", _names_of(changed, situation)),
        *_listing("It sets the capacity of:", (name for name, _ in delta.resources)),
    )
    plain = Effect("It only loosens the plan." if delta.removed else "It changes no step.")
    return Consequences(effects or (plain,), _freed_by({*delta.dropped}, situation))


def _of_a_skip(end: str, gone: Collection[str], situation: Situation) -> Iterator[Effect]:
    facts, name = situation.facts, name_of(end, situation.facts)
    is_on = facts.is_under_way(end) and (step := facts.steps[end].activity) and step.manual is None
    yield Effect(f"{name} is {'stopped and ' if is_on else ''}given up, so the run cannot end ok.")
    others = [each for each in _names_of(gone, situation) if each != name]
    yield from _listing("These must follow it, and are skipped too:", others) or [Effect("No other step is skipped.")]
    yield from _without(gone, situation)


def _without(gone: Collection[str], situation: Situation) -> list[Effect]:
    """What stays in the plan, though it had to follow something that leaves it."""
    facts, plan, gone = situation.facts, situation.plan, {*gone}
    work = (each for each in plan.constraints if each.resource is None) if gone else ()
    orders = (order for each in work for order in each.orders() if order[0] in gone and order[1] not in gone)
    released = [
        (earlier, later) for earlier, later in orders if not (facts.has_happened(earlier) or facts.has_started(later))
    ]
    questions = {each.end for each in plan.activities.values() if each.manual is not None} if released else ()
    unasked = _names_of((later for earlier, later in released if earlier in questions), situation)
    others = (name for name in _names_of((later for _, later in released), situation) if name not in unasked)
    return [
        *_listing("These then go WITHOUT a GO:", unasked),
        *_listing("These then go without what they follow:", others),
    ]


def _of_a_retry(end: str, situation: Situation) -> Iterator[Effect]:
    facts, name = situation.facts, name_of(end, situation.facts)
    step, fault = situation.plan.activity_at.get(end), facts.undecided.get(end)
    if step and step.manual is not None:
        yield Effect(f"{name} is asked again.")
        return
    yield Effect(f"{name} starts again from its beginning{', once it has stopped' * facts.is_under_way(end)}.")
    if (facts.is_under_way(end) or (fault and fault.may_be_done)) and not (step and step.repeatable):
        yield Effect("It may have been done already, and would then be done twice.")


def _of_a_failure(end: str, situation: Situation) -> Iterator[Effect]:
    facts, plan = situation.facts, situation.plan
    response = faults.answered(Trouble(r.Fault(0, end, "failed", "")), facts, situation.now).response
    if response == "retry":
        yield Effect("The plan tries it again.")
    elif response == "branch":
        yield Effect("The plan allows for that, and the run goes on.")
        yield from _of_an_outcome(end, FAILED, situation)
    elif response == "skip":
        yield from _of_a_skip(end, skipping(end, situation).dropped, situation)
    elif response == "continue":
        yield from _of_going_on(end, None, situation)
    elif response == "abort":
        yield Effect("The whole run is aborted. What is running is stopped, unless it is owed.")
        yield from _listing(
            "These are owed, and still go:", (each.name for each in still_owed(facts) if each.end != end)
        )
    else:
        decider = "the run's own function" if response == "ask" else "a person"
        yield Effect(f"It is held until {decider} decides what becomes of it.")
        waiting = downstream_of([end], plan, facts.precedence.without_handovers, facts).unstarted
        yield from _listing("These do not start meanwhile:", _names_of(waiting, situation))


def _of_going_on(end: str, value: Any, situation: Situation) -> list[Effect]:
    step = situation.plan.activity_at.get(end)
    if step and step.outcomes and (outcome := step.outcome_in(value)):
        return [Effect(f"Its outcome is {outcome}."), *_of_an_outcome(end, outcome, situation)]
    return _listing("These no longer wait for it:", _names_of(followers_of(end, situation.facts)[0], situation))


def _of_an_outcome(end: str, outcome: str, situation: Situation) -> list[Effect]:
    conditions = Conditions(situation.plan)
    choice = conditions.by_step.get(end.removesuffix(".end"))
    bit = choice.bits[outcome] if choice else 0
    gone = [event for event, condition in conditions.of.items() if condition & bit]
    ruled_out = _names_of(gone, situation)
    followers = _names_of(followers_of(end, situation.facts)[0], situation)
    going = (name for name in followers if name not in ruled_out)
    effects = *_listing("These no longer wait for it:", going), *_listing("These are not taken:", ruled_out)
    return [*effects, *_without(gone, situation)]


def _freed_by(ends: Collection[str], situation: Situation) -> tuple[str, ...]:
    if not ends:  # as for most changes, which must not cost a pass over the plan
        return ()
    facts, plan = situation.facts, situation.plan
    is_open = facts.undecided.keys() | facts.on.keys() | facts.stopping.keys()
    uses = (use for use in uses_of(plan) if use.end in ends and facts.has_happened(use.start))
    kept = [(use.resource, use.unit) for use in uses if use.end in is_open or use.end not in situation.past]
    for step in (facts.stopping[end] for end in facts.stopping.keys() & ends):
        kept += [*step.units, *((use.resource, use.unit) for use in (own_uses(step.activity) if step.activity else ()))]
    return tuple(dict.fromkeys(unit_in_words(resource, unit, plan) for resource, unit in kept))


def _names_of(events: Iterable[str], situation: Situation) -> list[str]:
    """In the order of the plan."""
    index = situation.plan.index
    return [*dict.fromkeys(name_of(event, situation.facts) for event in sorted(events, key=lambda e: index.get(e, 0)))]


def _listing(text: str, names: Iterable[str]) -> list[Effect]:
    return [Effect(text, steps)] if (steps := tuple(dict.fromkeys(names))) else []
