"""Plans that are what is left of a run."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest
from msgspec import structs

from dispatcher.analysis.bounds import loosened, only
from dispatcher.analysis.conflict import minimal_conflict
from dispatcher.analysis.explain import explain
from dispatcher.compiler.compile import check, compile
from dispatcher.compiler.strategy import Rule
from dispatcher.compiler.transform import Treatment, transform
from dispatcher.formats.builder import PlanBuilder
from dispatcher.formats.core_form import core_form
from dispatcher.model.parts import ORIGIN, Constraint
from dispatcher.model.times import INFINITY, SECOND
from tests.support.strategies import as_plan, random_plan


def at(seconds, builder):
    return replace(builder.build(), elapsed_ns=seconds * SECOND)


def random_rest(seed, confirmed):
    """A random plan at a time when none of its reports is overdue."""
    rng = Random(seed)
    data = random_plan(rng, cautious=True)
    for link in data["contingent"]:
        link["confirmed"] &= confirmed
    plan = as_plan(data)
    deadlines = [link.max_ns + link.delay.most_ns for link in plan.links_from.get(ORIGIN, ())]
    return replace(plan, elapsed_ns=min([rng.randint(1, 6) * SECOND, *deadlines]))


def written_out(rest):
    """The same as an ordinary plan: every command has a minimum, and a silent link cannot have been short."""
    now = rest.elapsed_ns
    floors = [Constraint(ORIGIN, event, now) for event in rest.events[1:] if event not in rest.link_to]
    links = [
        structs.replace(link, min_ns=max(link.min_ns, now - link.delay.most_ns)) if link.start == ORIGIN else link
        for link in rest.links
    ]
    return replace(rest, links=tuple(links), constraints=(*rest.constraints, *floors), elapsed_ns=0)


def test_the_verdict_is_that_of_the_plan_with_explicit_minimums():
    outcomes = Counter()
    for seed in range(2000):
        rest = random_rest(seed, confirmed=False)
        verdict = check(rest)
        assert verdict == check(written_out(rest)), seed
        outcomes[check(replace(rest, elapsed_ns=0)), verdict] += 1
    assert len(outcomes) == 4 and min(outcomes.values()) >= 10  # time that passes both helps and harms


def random_world(plan, rng):
    """How long after its command or start each event happens, and each link's delay. No report came before now."""
    after = {event: rng.choice((0, plan.jitter_of(event))) for event in plan.events}
    delays = {}
    for link in plan.links:
        most = min(link.delay.most_ns, 100 * SECOND)
        choices = [
            (duration, delay)
            for duration in range(link.min_ns, link.max_ns + 1, SECOND)
            for delay in (min(link.delay.least_ns, most), most)
            if link.start != ORIGIN or duration + delay >= plan.elapsed_ns
        ]
        after[link.end], delays[link.end] = rng.choice(choices)
    return after, delays


def play(plan, strategy, after, delays):
    """Raises each node's time until it obeys the strategy. Returns when each event counts, and when it happens."""
    names = [*plan.events, *range(len(plan.events), len(strategy.leader))]  # then the arrivals' nodes
    counts, heard = dict.fromkeys(names, plan.elapsed_ns), {}
    rules = list(zip(strategy.rule, strategy.source, strategy.target, strategy.gap, strategy.other, strict=True))
    for _ in range(100):
        before = dict(counts)
        happens = {event: counts[event] + after[event] for event in plan.events} | {ORIGIN: 0}
        for link in plan.links:
            end = plan.index[link.end]
            happens[link.end] = happens[link.start] + after[link.end]
            start = 0 if link.start == ORIGIN else counts[link.start]
            delay = link.delay.most_ns if strategy.treatment[end] == Treatment.TIMESTAMPED else delays[link.end]
            report = max(happens[link.end] + delay, start + strategy.window_min[end])
            if strategy.treatment[end] == Treatment.CONFIRMED:
                heard[link.end] = counts[names[strategy.arrival_node[end]]] = happens[link.end] + delay
                ended_by = happens[link.end] + (0 if link.timestamped else delay - link.delay.least_ns)
                report = ended_by + strategy.lag_min[end]
            counts[link.end] = min(report, start + strategy.window_max[end])
        for rule, source, target, gap, other in rules:
            if rule in (Rule.AFTER, Rule.WAIT):
                lapses = min(counts[names[other]], heard.get(names[other], INFINITY)) if rule == Rule.WAIT else INFINITY
                counts[names[target]] = max(counts[names[target]], min(counts[names[source]] + gap, lapses))
        counts |= {event: counts[names[each]] for event, each in zip(names, strategy.leader, strict=True) if each >= 0}
        if counts == before:
            return counts, happens
    raise AssertionError("the rules push each other later for ever")


def test_the_strategy_meets_every_constraint_and_waits_for_confirmation():
    rests = [rest for seed in range(1200) if check(rest := random_rest(seed, confirmed=True))]
    assert len(rests) > 300
    rng = Random(0)
    for plan in rests:
        strategy = compile(plan).strategy
        assert strategy.fits(plan)
        for _ in range(4):
            after, delays = random_world(plan, rng)
            counts, happens = play(plan, strategy, after, delays)
            for each in plan.constraints:
                assert each.min_ns <= happens[each.end] - happens[each.start] <= each.max_ns
                link = plan.link_to.get(each.start)
                if link and link.confirmed and each.min_ns >= 0 and each.end not in (ORIGIN, *plan.link_to):
                    assert counts[each.end] >= happens[link.end] + delays[link.end]


@pytest.mark.parametrize(
    ("now", "keys", "treatment", "window"),
    [
        (20, {}, Treatment.AWAITED, (20, 30)),
        (20, {"delay": (2, 5)}, Treatment.BUFFERED, (20, 32)),
        (33, {"delay": (2, 5)}, Treatment.UNOBSERVED, (28, 30)),
        (20, {"delay": (2, 5), "timestamped": True}, Treatment.TIMESTAMPED, (20, 35)),
        (13, {"delay": (2, 5), "confirmed": True}, Treatment.AWAITED, (13, 35)),
        (40, {"delay": (2, 5), "confirmed": True}, Treatment.AWAITED, (40, 40)),
        (40, {"delay": "never"}, Treatment.UNOBSERVED, (10, 30)),
    ],
)
def test_the_window_of_a_running_link_is_in_absolute_time(now, keys, treatment, window):
    result = transform(at(now, PlanBuilder().link("origin", "E", 10, 30, **keys)), exact=False)
    assert result.treatment[0] == treatment
    assert (result.window_min[0] / SECOND, result.window_max[0] / SECOND) == window


@pytest.mark.parametrize("now", [35, 37])
def test_a_confirmed_report_that_is_due_now_does_not_delay_its_follower(now):
    builder = PlanBuilder().link("origin", "E", 10, 30, delay=(2, 5), confirmed=True).constraint("E", "X", 10, 10)
    plan = at(now, builder)
    counts, _ = play(plan, compile(plan).strategy, {"origin": 0, "E": 30 * SECOND, "X": 0}, {"E": 5 * SECOND})
    assert counts["X"] == 40 * SECOND


def test_a_link_chained_onto_an_overdue_one_does_not_report_before_now():
    plan = at(8, PlanBuilder().link("origin", "E", 2, 5).link("E", "F", 1, 10).constraint("F", "X", 0, 0))
    network = transform(plan).network
    end = plan.index["F"]
    assert (network.link_start[end], network.link_min[end], network.link_max[end]) == (0, 0, 7 * SECOND)
    assert check(plan)


def test_the_analyses_keep_the_time():
    builder = PlanBuilder().constraint("origin", "X", max=20).constraint("X", "Y", 5).constraint("origin", "Y", max=12)
    plan = at(10, builder)
    conflict = minimal_conflict(plan)
    assert conflict == [2, 5]
    assert not check(only(plan, conflict))
    assert not check(loosened(plan, {5: 3 * SECOND - 1}))
    assert check(loosened(plan, {5: 3 * SECOND}))


def test_a_deadline_that_has_passed_is_explained():
    conflict = explain(at(10, PlanBuilder().constraint("origin", "X", max=7)))
    assert conflict.lines(None)[0] == "X must come by 7 s, but 10 s have passed: 3 s short."


def test_the_time_is_neither_compared_nor_saved():
    builder = PlanBuilder().link("origin", "E", 10, 30)
    assert at(20, builder) == builder.build()
    assert core_form(at(20, builder)) == core_form(builder.build())
