"""The pins that `make test-lowest` installs."""

import subprocess
import sys

from tests.support.shared import ROOT

PROJECT = """
[project]
dependencies = ["one>=1.26", "two[more]>=2.3,<3; python_version >= '3.11'"]
optional-dependencies = { wanted = ["three~=0.4"], unbounded = ["four<5"] }
"""


def floors(folder, extra):
    (folder / "pyproject.toml").write_text(PROJECT)
    command = [sys.executable, ROOT / ".ci/floors.py", folder / "pyproject.toml", extra]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_each_floor_becomes_a_pin(tmp_path):
    pins = floors(tmp_path, "wanted").stdout.splitlines()
    assert pins == ["one==1.26", "two[more]==2.3,<3; python_version >= '3.11'", "three==0.4"]


def test_a_requirement_without_a_floor_is_refused(tmp_path):
    done = floors(tmp_path, "unbounded")
    assert done.returncode == 1 and "'four<5' states no lowest version" in done.stderr
