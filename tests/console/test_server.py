"""Whom the console answers, and how it follows a trace."""

import json
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from dispatcher.console.board import Board
from dispatcher.model.errors import InputError
from dispatcher.trace.history import History
from tests.support.shared import ROOT


@pytest.fixture
def trace(cli, tmp_path):
    change = "600:more.yaml"
    addition = "{activities: {photograph: {takes: [5 min, 8 min], after: survey}}}"
    (tmp_path / "more.yaml").write_text(f"version: 1\nchange: {{add: {addition}}}")
    assert cli("simulate", ROOT / "configs/underwater.yaml", "--amend", change, "--trace", "run.jsonl").returncode == 0
    return tmp_path / "run.jsonl"


def test_it_needs_its_token_and_refuses_other_hosts_and_origins(trace, watch, cli):
    address = urlsplit(watch().address)
    assert address.hostname == "127.0.0.1"

    def status(path, query=address.query, body=None, **headers):
        connection = HTTPConnection(address.netloc, timeout=30)
        connection.request("POST" if body else "GET", f"{path}?{query}", body, headers)
        with connection.getresponse() as answer:
            connection.close()
            return answer.status

    pause = json.dumps({"type": "tell", "verb": "pause"})
    assert status("/") == status("/order", body=pause, Origin=f"http://{address.netloc}") == 200
    assert status("/order", body="{") == 400
    assert status("/why", f"{address.query}&event=nothing") == 404
    for path, body in (("/", None), ("/frames", None), ("/why", None), ("/order", pause)):
        assert status(path, "", body) == status(path, "token=%C3%A9", body) == 403
        assert status(path, body=body, Host=f"localhost.example:{address.port}") == 403
        assert status(path, body=body, Origin="http://127.0.0.1:1") == status(path, body=body, Origin="null") == 403

    taken = cli("watch", trace, "--port", address.port, "--no-browser")
    assert taken.returncode == 2 and f"cannot listen on port {address.port}" in taken.stderr


def test_bad_input_and_a_missing_extra_are_named(cli, monkeypatch):
    pytest.importorskip("aiohttp")
    monkeypatch.setattr("dispatcher.cli.commands.watch.WAIT_SECONDS", 0)
    assert "nothing.jsonl: cannot be read" in cli("watch", "nothing.jsonl").stderr
    assert "is not a trace" in cli("watch", ROOT / "README.md").stderr
    assert "at most 65535" in cli("watch", "run.jsonl", "--port", 70000).stderr
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    assert "needs the 'console' extra" in cli("watch", "run.jsonl").stderr


def settled(board):
    """The page itself draws a running step up to the present."""
    return {key: step | {"until": 0} if step["state"] == "running" else step for key, step in board.steps.items()}


def test_following_step_by_step_shows_what_reading_at_once_does(trace, tmp_path):
    header, *lines = trace.read_bytes().splitlines(keepends=True)
    lines = [line for line in lines if json.loads(line)["type"] != "truth"]
    growing = tmp_path / "growing.jsonl"
    growing.write_bytes(header)
    board, states = Board(growing), set()
    with growing.open("ab", buffering=0) as file:
        for line, following in zip(lines, [*lines[1:], b"{}"], strict=True):
            file.write(line)
            if json.loads(line).get("step", -1) != json.loads(following).get("step"):
                assert board.catch_up()
                states.add(board.steps.get("photograph.end", {}).get("state"))
                assert settled(board) == settled(Board(growing))
                assert dict(board.mirror.history.result.times) == History(growing).result.times
    assert states == {None, "waiting", "running", "done"}

    growing.write_bytes(header)
    with pytest.raises(InputError, match="has been replaced"):
        board.catch_up()


def test_what_a_simulator_knows_of_the_future_is_not_shown(trace):
    lines = trace.read_bytes().splitlines(keepends=True)
    records = [*map(json.loads, lines)]
    place = next(place for place, each in enumerate(records) if each.get("duration_ns"))
    assert "ended_after" in Board(trace).steps[records[place]["event"]]
    trace.write_bytes(b"".join(lines[: place + 1]))
    step = Board(trace).steps[records[place]["event"]]
    assert step["state"] == "running" and "ended_after" not in step
