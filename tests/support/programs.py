"""The real programs that some tests need."""

import os
import shutil

import pytest


def program(*names):
    path = os.pathsep.join((os.environ.get("PATH", ""), "/usr/sbin"))
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    (pytest.fail if os.environ.get("DISPATCHER_TESTS_NEED_ALL") else pytest.skip)(f"{names[0]} is not installed")
