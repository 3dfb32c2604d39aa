from subprocess import CompletedProcess

import pytest
from hypothesis import HealthCheck, settings

from dispatcher.cli import main
from tests.support.browser import browser
from tests.support.hangs import Watchdog
from tests.support.live import live
from tests.support.mosquitto import broker, relay, stopped_broker
from tests.support.scripts import stage

__all__ = ["broker", "browser", "cli", "live", "relay", "stage", "stopped_broker"]  # the fixtures of every folder

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.pluginmanager.register(Watchdog())


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs a command in this process and an empty folder, which is quicker than `support.command`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code
        return CompletedProcess(arguments, status, *capfd.readouterr())

    return run
