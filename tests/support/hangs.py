"""pytest-timeout fails a test by raising in it. An event loop can swallow that, and compiled code never sees it."""

import faulthandler
import os

import pytest

_GRACE = 1.2


class Watchdog:
    """Ends the process of a test that outlives its limit, and shows where it was. xdist goes on with a new one."""

    def __init__(self):
        self._terminal = os.dup(2)  # what a test writes is captured, and would be lost
        self._seconds = None

    @pytest.hookimpl(tryfirst=True)
    def pytest_timeout_set_timer(self, settings):
        self._seconds = settings.timeout * _GRACE
        self._arm()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_teardown(self):
        """A failure switches all timers off, for a debugger's sake."""
        self._arm()

    def pytest_runtest_logfinish(self):
        self._seconds = None
        faulthandler.cancel_dump_traceback_later()

    def _arm(self):
        if self._seconds:
            faulthandler.dump_traceback_later(self._seconds, exit=True, file=self._terminal)
