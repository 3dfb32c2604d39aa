"""Where the tests' files are."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def shared(name):
    """A file of the reference data beside the checkout. Without it the test is skipped, or in CI fails."""
    if not (SHARED / name).exists():
        (pytest.fail if os.environ.get("DISPATCHER_TESTS_NEED_ALL") else pytest.skip)(f"../shared/{name} is absent")
    return SHARED / name
