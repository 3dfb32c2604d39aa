import pytest

from dispatcher import INFINITY, SECOND, InputError, PlanBuilder, records
from sim import Simulator, simulate
from sim.draws import DISTRIBUTIONS, Draws
from sim.scenarios import read_scenarios
from tests.support.campaign import true_times
from tests.support.plans import CONFIGS, pin, rehearse, survey


def draw(plan, seed, distribution):
    return Draws(plan, seed, distribution, distribution).of_link(plan.link_to["surveyed"], plan)


def test_a_seed_fixes_the_run():
    runs = [true_times(simulate(CONFIGS / "underwater.yaml", Simulator(seed))) for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_only_overshoot_leaves_the_bounds(name):
    outcomes = [draw(survey(), seed, name) for seed in range(300)]
    inside = [1200 <= each.duration_ns / SECOND <= 1800 and 3 <= each.delay_ns / SECOND <= 49 for each in outcomes]
    assert all(inside) == (name != "overshoot")


def test_extremes_reach_every_corner():
    corners = {draw(survey(delay=(3, "inf")), seed, "extremes")[:2] for seed in range(50)}
    assert corners == {(a * SECOND, delay) for a in (1200, 1800) for delay in (3 * SECOND, INFINITY)}


def test_what_a_scenario_leaves_out_is_drawn():
    seen = [rehearse(survey(), scenario)[1].of(records.Truth)[0] for scenario in ({}, {"surveyed": {"duration": 1250}})]
    assert seen[1].duration_ns == 1250 * SECOND != seen[0].duration_ns
    assert seen[1].delay_ns == seen[0].delay_ns


def test_the_audit_uses_true_times_that_the_dispatcher_never_saw():
    result, _ = rehearse(survey(), {"surveyed": pin(1830, 3)})
    assert result.faults == ()
    assert [(each.status, each.slack_ns) for each in result.verdicts] == [("broken", -30 * SECOND)]
    assert (result.ok, result.blame) == (False, "world")


def test_jitter_moves_a_commands_true_time():
    plan = PlanBuilder(jitter=2).constraint("a", "b", 5, 9).build()
    result, seen = rehearse(plan, {"a": {"jitter": 2}, "b": {"jitter": 0}})
    assert seen.dispatched() == {"a": 0, "b": 7}
    assert true_times(result) == {"origin": 0, "a": 2 * SECOND, "b": 7 * SECOND}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"surveyd": {"duration": 1}}', ":2: surveyd: the plan has no event 'surveyd'; did you mean 'surveyed'"),
        ('{"surveyed": {"duraton": 1}}', "did you mean 'duration'"),
        ('{"surveyed": {"duration": -1}}', "must not be negative"),
        ('{"surveyed": {"duration": "1:30"}}', "ambiguous"),
        ('{"surveyed": {"delay": 1, "delay": 2}}', ":2: the key 'delay' is given twice"),
        ('{"follow": {"duration": 1}}', "'follow' does not end a link"),
        ('{"surveyed": 5}', "expected a mapping"),
        ("[1]", "a scenario is a mapping"),
        ("{", ":2: not valid JSON"),
    ],
)
def test_a_wrong_scenario_names_its_line_and_cause(tmp_path, line, message):
    (path := tmp_path / "s.jsonl").write_text("{}\n" + line + "\n")
    with pytest.raises(InputError, match=message):
        read_scenarios(path, survey())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (path := tmp_path / "s.jsonl").write_bytes(
        '{"surveyed": {"Duration": "20,5 min", "DELAY": 2e1}}\r\n\r\n'.encode(encoding)
    )
    (scenario,) = read_scenarios(path, survey())
    assert rehearse(survey(), scenario)[1].of(records.Reported)[0].t_ns == 1250 * SECOND
