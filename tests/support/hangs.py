"""A fixture that a folder of live runs imports in its conftest."""

import faulthandler

import pytest


@pytest.fixture(autouse=True)
def no_hang():
    """A run that hangs fails the suite, and shows where."""
    faulthandler.dump_traceback_later(180, exit=True)
    yield
    faulthandler.cancel_dump_traceback_later()
