"""The package as people install it, run from outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support.plans import CONFIGS
from tests.support.shared import ROOT

pytestmark = [pytest.mark.install, pytest.mark.timeout(1200)]


def call(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A repository with the files that git tracks, as they are now."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    copy = tmp_path / "source"
    for name in filter(None, call("git", "ls-files", "-z", cwd=ROOT).split("\0")):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "."],
    ):
        call("git", *step, cwd=copy)
    return copy


def install_and_run(requirement, folder, **variables):
    call(sys.executable, "-m", "venv", folder / "env")
    call(folder / "env/bin/pip", "install", requirement, env=os.environ | variables)
    command, plan = folder / "env/bin/dispatcher", CONFIGS / "warehouse.yaml"
    assert "OK in simulation at" in call(
        command, "run", plan, "--speed", 1000, "--tolerance", "1 h", "--trace", "t", cwd=folder
    )
    assert "Wrote t.html" in call(command, "trace", "report", "t", cwd=folder) and "$defs" in call(command, "schema")
    return call(command, "--version")


def test_a_wheel_runs_a_plan_on_the_compiled_kernel(source, tmp_path):
    call(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", source, env=os.environ | {"CFLAGS": "-O0"})
    assert "(compiled kernel)" in install_and_run(next((tmp_path / "dist").glob("*.whl")), tmp_path)


def test_a_git_install_works_without_a_c_compiler(source, tmp_path):
    assert "pure-Python kernel" in install_and_run(f"git+file://{source}", tmp_path, CC="/absent/cc")
