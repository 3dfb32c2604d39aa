"""The table of transitions, and schedules that are built from the facts alone."""

from random import Random

import pytest

from dispatcher import INFINITY, SECOND, PlanBuilder, compile, records
from dispatcher.executive.executive import Executive
from dispatcher.executive.facts import Facts
from dispatcher.executive.lifecycle import DELIVERIES, TRANSITIONS, Move, State
from dispatcher.executive.strategy.schedule import Schedule
from dispatcher.executive.terms import Terms
from dispatcher.model.delta import Delta
from dispatcher.replan.outlook import Outlook
from dispatcher.replan.proof import prove
from dispatcher.replan.switchover import Switchover
from sim.generators import tight_plan
from tests.support.campaign import misses
from tests.support.shared import ROOT


def test_every_state_can_be_reached_and_every_move_is_used():
    reached = [State.WAITING]
    for state in reached:
        reached += [each for each in dict.fromkeys(TRANSITIONS[state].values()) if each not in reached]
    assert set(reached) == set(State)
    assert {move for moves in TRANSITIONS.values() for move in moves} == set(Move)


def test_a_move_that_the_table_lacks_changes_nothing():
    facts = Facts.at_origin(PlanBuilder().activity("a", takes=(1, 2)).build(), Terms())
    step = facts.step("a.end", facts.plan.activities["a"])
    facts.move(step, Move.END)
    facts.move(step, Move.START)
    assert (step.state, facts.on, facts.awaited) == (State.DONE, {}, {})


def drawn(table):
    lines = ["stateDiagram-v2", f"    [*] --> {next(iter(table)).name.lower()}"]
    for state, moves in table.items():
        for to in dict.fromkeys(moves.values()):
            why = " / ".join(move.value for move in moves if moves[move] is to)
            lines.append(f"    {state.name.lower()} --> {to.name.lower()}: {why}")
    meanings = [f"| `{state.name.lower()}` | {state.value} |" for state in table]
    return "\n".join(["```mermaid", *lines, "```", "", "| state | |", "|---|---|", *meanings])


@pytest.mark.parametrize("table", [TRANSITIONS, DELIVERIES], ids=["work", "delivery"])
def test_the_docs_draw_the_states_from_their_table(table):
    page = (ROOT / "docs/internals/architecture.md").read_text()
    assert drawn(table) in page, f"The page should have:\n{drawn(table)}"


def true_times_with_new_schedules(plan, rng):
    """Plays the world at its extremes, and throws the schedule away at random moments."""
    executive = Executive(Facts.at_origin(plan, Terms()), Schedule.begun(compile(plan)))
    revisions, times, news, now = Switchover(executive), {}, [], 0

    def happen(event, time):
        times[event] = time
        for link in plan.links_from.get(event, ()):
            happen(link.end, time + rng.choice((link.min_ns, link.max_ns)))
            if (arrival := times[link.end] + rng.choice((link.delay.least_ns, link.delay.most_ns))) < INFINITY:
                news.append(records.Reported(arrival, link.end, times[link.end] if link.timestamped else None))

    def follow(decisions):
        for record in decisions:
            assert not isinstance(record, records.Fault), record
            if isinstance(record, records.Dispatched):
                happen(record.event, now + rng.choice((0, plan.jitter_of(record.event))))

    happen("origin", 0)
    while not executive.facts.stopped:
        news.sort(key=lambda each: (each.t_ns, list(times).index(each.event)))
        wake = INFINITY if executive.wake_ns is None else executive.wake_ns
        now = min(wake, news[0].t_ns if news else INFINITY, now + SECOND // 2)
        inputs = [each for each in news if each.t_ns <= now]
        del news[: len(inputs)]
        follow(executive.step(now, inputs))
        if not executive.facts.stopped and rng.random() < 0.3:
            change = records.Amended(now, 0, "change", Delta())
            proof = prove(revisions.situation(now), change)
            assert proof.is_whole and revisions.offer(change, proof, Outlook(proof))
            follow(executive.step(now, [change]))
            assert executive.schedule.plan.elapsed_ns == now
    return times


@pytest.mark.parametrize("first", [0, 100])
def test_a_schedule_can_be_built_from_the_facts_at_any_time(first):
    for seed in range(first, first + 100):
        plan = tight_plan(seed)
        for run in range(3):
            assert misses(plan, true_times_with_new_schedules(plan, Random(run))) == [], (seed, run)
