import gc
import math
import tracemalloc
from pathlib import Path

import pytest

from dispatcher import SECOND, audit
from dispatcher.api.plans import compile_assuming
from sim import Campaign, Simulator, simulate
from sim.experiment import study
from tests.support.campaign import true_times
from tests.support.command import dispatcher, json_lines
from tests.support.plans import CONFIGS, pin, survey

UNDERWATER = CONFIGS / "underwater.yaml"


def finish_of(result, seed):
    return seed, result.end_ns


def outcome(runs, **how):
    digests, scenarios = [], [{}, {"survey": pin(1200, 3)}, {"sample": {"duration": 600}}]
    campaign = Campaign(UNDERWATER, 7, scenarios, "overshoot")
    return campaign.run(runs, digest=finish_of, on_batch=lambda size, batch: digests.extend(batch), **how), digests


def test_the_results_do_not_depend_on_how_the_work_is_split():
    summary, digests = outcome(200, workers=1)
    assert 0 < summary.failed < 200 and [seed for seed, _ in digests] == list(range(7, 207))
    assert outcome(200, workers=2) == outcome(200, workers=3) == (summary, digests)


def test_a_dask_cluster_gives_the_same_lines():
    distributed = pytest.importorskip("distributed")
    command = "simulate", UNDERWATER, "--runs", 60, "--seed", 3, "--json"
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        spread = dispatcher(*command, "--scheduler", cluster.scheduler_address)
    assert len(json_lines(spread.stdout)) == 60 and spread.stdout == dispatcher(*command).stdout


def test_memory_does_not_grow_with_the_number_of_runs():
    held = []

    def measure(size, digests):
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])

    tracemalloc.start()
    Campaign(survey(), durations="extremes").run(2000, workers=1, on_batch=measure)
    tracemalloc.stop()
    assert len(held) == 4 and held[-1] - held[1] < 1000  # less than a byte a run


def test_the_summary_agrees_with_the_runs():
    summary = Campaign(survey()).run(300)
    times = [true_times(simulate(survey(), Simulator(seed))) for seed in range(300)]
    finishes = sorted(each["follow"] for each in times)
    for percentile in (5, 50, 95, 100):
        assert 0 <= summary.finish_ns(percentile) - finishes[math.ceil(3 * percentile) - 1] < SECOND
    assert summary.least_slack_ns == [min(120 * SECOND - each["follow"] + each["surveyed"] for each in times)]


def test_buffering_and_assumption_are_counted_with_their_cost():
    scenarios = [{"surveyed": pin(1200, 9)}, {"surveyed": pin(1500, 9)}, {"surveyed": pin(1790, 49)}]
    summary = Campaign(survey(), scenarios=scenarios).run(6)
    assert (summary.buffered["surveyed"], summary.buffered_ns["surveyed"]) == (2, 80 * SECOND)
    assert (summary.assumed["surveyed"], summary.assumed_ns["surveyed"]) == (2, 26 * SECOND)


def test_a_failing_run_is_traced_and_its_seed_replays_it(cli):
    command = "simulate", UNDERWATER, "--draw", "overshoot", "--json"
    failed = next(
        line for line in json_lines(cli(*command, "--runs", 40, "--seed", 1, "--trace", "t").stdout) if not line["ok"]
    )
    assert json_lines(cli(*command, "--seed", failed["seed"]).stdout) == [failed]
    assert audit("t").reason == failed["reason"]
    shown = cli(*command[:-1], "--runs", 40, "--seed", 1)
    assert shown.returncode == 1 and f"--seed {failed['seed']}" in shown.stdout


def test_assuming_a_fixed_delay_breaks_what_the_true_executive_keeps(cli):
    Path("plan.yaml").write_text(
        "version: 1\nactivities:\n  a: {takes: [60, 120], delay: [0, 30]}\n  b: {lasts: 1, after: {a: [30, 60]}}"
    )
    assert cli("simulate", "plan.yaml", "--runs", 100).returncode == 0
    lines = json_lines(cli("simulate", "plan.yaml", "--runs", 100, "--assume", "max", "--json").stdout)
    assert {line.get("blame") for line in lines} == {"dispatcher"}
    lines = json_lines(
        cli("simulate", CONFIGS / "warehouse-tight.yaml", "--runs", 100, "--assume", "zero", "--json").stdout
    )
    late = [line["times"]["conveyor.start"] - line["times"]["fetch.end"] > 20 for line in lines]
    assert [not line["ok"] for line in lines] == late and 15 < sum(late) < 50


def test_an_executive_that_waits_for_a_report_that_never_comes_still_ends(cli):
    Path("plan.yaml").write_text(
        "version: 1\nactivities:\n  a: {takes: [1, 2], delay: never}\n  b: {lasts: 1, after: a}"
    )
    assert "overdue" in json_lines(cli("simulate", "plan.yaml", "--assume", "zero", "--json").stdout)[0]["reason"]


def test_a_plot_keeps_names_as_text(cli):
    pytest.importorskip("matplotlib")
    Path("plan.yaml").write_text("version: 1\nname: $\\oops$\nactivities:\n  $x^$: {takes: [1, 2], end_by: 3}")
    assert cli("simulate", "plan.yaml", "--runs", 20, "--plot", "plot.svg").returncode == 0
    assert "$x^$.end" in Path("plot.svg").read_text()
    assert cli("simulate", "plan.yaml", "--plot", "plot.txt").returncode == 2


@pytest.mark.parametrize("minimums", [False, True])
def test_in_the_experiment_approximations_err_one_way_and_the_true_executive_never(minimums):
    tally = study(80, 0.5, minimums, 3, 0, lambda: None, compile_assuming)
    assert tally.passed["min"] > tally.passed["variable"] > 0 and tally.broken_runs["min"] > 0
    assert tally.wrongly_failed.total() == tally.broken_runs["variable"] == 0


def test_the_experiment_shows_the_papers_figures_beside_ours(cli):
    shown = " ".join(cli("experiment", "--plans", 10, "--runs", 1).stdout.split())
    assert "passed in the paper 267 556 300 288 passed here" in shown


def test_the_summary_says_which_runs_it_leaves_out_and_which_scenario_failed(cli, tmp_path):
    (tmp_path / "s.jsonl").write_text('{}\n{"fetch": {"fail": "stuck"}}\n')
    shown = cli("simulate", CONFIGS / "warehouse.yaml", "--scenarios", "s.jsonl", "--runs", 4).stdout
    assert "without the 2 aborted runs" in shown and "--seed 1, and a scenario file of scenario 2 alone" in shown


def test_scenarios_in_an_array_are_refused_by_name(cli, tmp_path):
    (tmp_path / "s.json").write_text("[\n  {},\n  {}\n]\n")
    done = cli("simulate", CONFIGS / "warehouse.yaml", "--scenarios", "s.json")
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "s.json:1: this is a JSON array" in done.stderr


def test_a_plot_without_a_folder_is_refused_before_the_runs(cli):
    pytest.importorskip("matplotlib")
    done = cli("simulate", CONFIGS / "warehouse.yaml", "--runs", 2, "--plot", "missing/plot.png")
    assert (done.returncode, done.stdout) == (2, "") and "no such folder" in done.stderr
