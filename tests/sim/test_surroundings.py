"""Campaigns among a user's own modules, scripts and clusters."""

import subprocess
import sys
from concurrent.futures import CancelledError, Executor, Future

import pytest

from dispatcher import DispatcherError
from dispatcher.cli.options import cluster
from sim import Campaign
from tests.support.command import dispatcher
from tests.support.plans import survey


def test_a_users_sim_module_is_theirs_and_the_simulator_is_ours(tmp_path):
    (tmp_path / "p.yaml").write_text("version: 1\nactivities: {a: {takes: [0, 60]}}")
    (tmp_path / "sim.py").write_text("def start(): pass")
    (tmp_path / "mine.py").write_text("from sim import start\nACTIONS = {'a': start}")
    for command in (["simulate"], ["run", "--speed", 1000, "--draw", "min"], ["run", "--actions", "mine.py"]):
        assert dispatcher(*command, "p.yaml", cwd=tmp_path).returncode == 0


def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    (tmp_path / "script.py").write_text(
        "import multiprocessing, dispatcher, sim\n"
        "multiprocessing.set_start_method('spawn', force=True)\n"
        "sim.Campaign(dispatcher.PlanBuilder().activity('a', takes=1).build()).run(8, workers=2)\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=120)
    assert "could not start: a script must run its campaign under" in done.stderr and "memory" not in done.stderr


@pytest.mark.parametrize("error", [CancelledError(), ConnectionResetError("gone")])
def test_a_lost_executor_is_an_error_of_ours(error):
    class Lost(Executor):
        def submit(self, *arguments):
            future = Future()
            future.set_exception(error)
            return future

    with pytest.raises(DispatcherError, match="workers were lost"):
        Campaign(survey()).run(8, executor=Lost())


def test_a_cluster_without_workers_is_not_waited_for_without_end(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_WAIT_FOR_WORKERS_S", 1)
    where = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **where) as local:
        local.wait_for_workers(1)
        with cluster.cluster_at(local.scheduler_address) as (executor, _):
            local.scale(0)
            with pytest.raises(DispatcherError, match="workers were lost"):
                Campaign(survey()).run(10**7, 1, executor)
