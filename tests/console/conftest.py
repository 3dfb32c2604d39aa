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

        def start(by="ada"):
            command = [*COMMAND, "watch", "run.jsonl", "--no-browser", "--by", by]
            process = subprocess.Popen(command, cwd=tmp_path, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
            stack.callback(stop, process)
            return Console(process, process.stdout.readline().strip())

        yield start


@pytest.fixture
def visit(browser):
    """Opens a page. Whatever the test does, it may raise no error, and ask nobody but the console."""
    context, complaints = browser.new_context(), []

    def open_page(console):
        page, origin = context.new_page(), console.address.partition("?")[0]
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("console", lambda message: "WebSocket" in message.text or complaints.append(message.text))
        page.on("request", lambda request: request.url.startswith(origin) or complaints.append(request.url))
        page.goto(console.address)
        return page

    yield open_page
    context.close()
    assert complaints == []
