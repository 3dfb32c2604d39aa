import subprocess
from contextlib import ExitStack
from typing import NamedTuple

import pytest

from tests.support.command import COMMAND


class Console(NamedTuple):
    process: subprocess.Popen
    address: str


@pytest.fixture
def watch(tmp_path):
    """Starts `dispatcher watch` on `run.jsonl`. Whatever the test does, it may print no traceback."""
    pytest.importorskip("aiohttp")
    with ExitStack() as stack:

        def stop(process):
            process.kill()
            assert "Traceback" not in (errors := process.communicate()[1]), errors

        def start():
            command = [*COMMAND, "watch", "run.jsonl", "--no-browser", "--by", "ada"]
            process = subprocess.Popen(command, cwd=tmp_path, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
            stack.callback(stop, process)
            return Console(process, process.stdout.readline().strip())

        yield start
