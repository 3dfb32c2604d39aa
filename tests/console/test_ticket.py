"""What is on the browser's command line lets only that browser in."""

import os
import socket
import subprocess
import sys
from http.client import HTTPConnection
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from dispatcher.console import ticket
from tests.support import runs
from tests.support.command import COMMAND


@pytest.fixture
def addresses(tmp_path):
    """The one that `watch` prints, and the one that it starts a browser with."""
    pytest.importorskip("aiohttp")
    command = [*COMMAND, "watch", runs.underwater(tmp_path / "run.jsonl")]
    with subprocess.Popen(command, env=os.environ | {"BROWSER": "echo"}, text=True, stdout=subprocess.PIPE) as process:
        try:
            yield process.stdout.readline().strip(), process.stdout.readline().strip()
        finally:
            process.kill()


def status(address):
    parts = urlsplit(address)
    connection = HTTPConnection(parts.netloc, timeout=30)
    connection.request("GET", f"{parts.path}?{parts.query}")
    with connection.getresponse() as answer:
        connection.close()
        return answer.status


def test_the_browser_gets_in_once_and_can_then_reload_and_open_tabs(addresses, browser):
    printed, on_command_line = addresses
    assert printed.partition("token=")[2] not in on_command_line
    assert status(on_command_line + "x") == status(on_command_line.replace("enter?ticket", "?token")) == 403

    with browser.new_context() as context:
        page, second = context.new_page(), context.new_page()
        page.goto(on_command_line, wait_until="commit")
        page.wait_for_url(printed)
        assert status(on_command_line) == 403
        page.reload()
        second.goto(page.url)
        for each in (page, second):
            each.get_by_text("survey").first.wait_for()


@pytest.fixture
def connection():
    with socket.create_server(("127.0.0.1", 0)) as server, socket.create_connection(server.getsockname()) as client:
        yield SimpleNamespace(get_extra_info={"peername": client.getsockname(), "sockname": server.getsockname()}.get)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who has connected")
def test_another_user_cannot_use_it_or_use_it_up(connection, monkeypatch):
    one, stranger = ticket.Ticket(), os.geteuid() + 1
    with monkeypatch.context() as patch:
        patch.setattr(os, "geteuid", lambda: stranger)
        patch.setattr(ticket, "_ROOT", stranger)
        assert not one.use(connection)
    assert one.use(connection) and not one.use(connection)


def test_it_lapses(connection, monkeypatch):
    monkeypatch.setattr(ticket, "_VALID_SECONDS", 0)
    assert not ticket.Ticket().use(connection)
