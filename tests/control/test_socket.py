"""The socket of a run in this process: who may use it, and clients that behave badly."""

import asyncio
import contextlib
import json
import os
import tempfile
from pathlib import Path

import pytest

from dispatcher import Dispatcher, InputError, PlanBuilder
from dispatcher.control import address, client, server, wire
from sim import Simulator
from tests.support.mosquitto import until


@pytest.fixture(autouse=True)
def folder(monkeypatch):
    """Not under tmp_path, which may be too long for a socket."""
    with tempfile.TemporaryDirectory(dir="/tmp") as shared:
        monkeypatch.setattr(address, "SHARED_FOLDER", Path(shared))
        yield Path(shared) / f"dispatcher-{os.geteuid()}"


class OpenRun:
    def __init__(self, trace):
        self.trace = trace
        self._writers = []

    async def __aenter__(self):
        plan = PlanBuilder().activity("a", takes=(0, 0.01)).build()
        self.dispatcher = Dispatcher(plan, Simulator(1), trace=self.trace, stay_open=True, tolerance=30)
        self.task = asyncio.create_task(self.dispatcher.run())
        await until(lambda: self.trace.exists() and b"a.end" in self.trace.read_bytes())
        return self

    async def __aexit__(self, *_):
        self.dispatcher.tell("close")
        assert (await asyncio.wait_for(self.task, 30)).ok
        for writer in self._writers:
            writer.close()

    async def connect(self, data=b""):
        reader, writer = await asyncio.open_unix_connection(address.socket_path(self.trace.stat()))
        self._writers.append(writer)
        writer.write(data)
        return reader, writer

    async def state(self):
        return (await asyncio.to_thread(client.status, self.trace))["state"]


@pytest.fixture
def open_run(tmp_path):
    return OpenRun(tmp_path / "run.jsonl")


async def last_words(reader):
    """Waits until the run hangs up."""
    with contextlib.suppress(ConnectionError):
        return await asyncio.wait_for(reader.read(), 30)
    return b""


async def test_nonsense_gets_an_error_and_the_run_goes_on(open_run):
    lines = [b"", b"{", b"[]", b"\xff", b"[" * 100_000, b'{"type": "boom"}', b'{"type": "tell", "verb": 7}']
    lines += [b'{"type": "tell", "verb": "cancel", "dryrun": true}', b'{"type": "tell", "verb": "\\ud800"}']
    async with open_run as run:
        for line in lines:
            reader, _ = await run.connect(line + b"\n")
            assert "malformed" in json.loads(await reader.readline())["error"], line[:50]
        assert await run.state() == "running"


async def test_half_a_request_is_not_acted_on_and_a_whole_one_is_though_its_client_left(open_run):
    async with open_run as run:
        (await run.connect(b'{"type": "tell", "verb": "cancel"}'))[1].close()
        (await run.connect(b'{"type": "tell", "verb": "pause"}\n'))[1].close()
        await until(lambda: b'"paused"' in run.trace.read_bytes())
        assert await run.state() == "paused"
        run.dispatcher.resume()


async def test_a_crowd_of_silent_clients_keeps_nobody_out_and_does_not_delay_the_end(open_run, monkeypatch):
    monkeypatch.setattr(server, "TRANSFER_SECONDS", 3600)
    async with open_run as run:
        crowd = [await run.connect() for _ in range(server.MOST_CLIENTS + 5)]
        assert await run.state() == "running"
        assert [await last_words(reader) for reader, _ in crowd[:5]] == [b""] * 5
        assert (await asyncio.to_thread(client.tell, run.trace, "close"))["ok"]
        assert await last_words(crowd[-1][0]) == b""


async def test_a_client_that_dribbles_runs_out_of_time(open_run, monkeypatch):
    monkeypatch.setattr(server, "TRANSFER_SECONDS", 0.05)
    async with open_run as run:
        reader, writer = await run.connect()
        dropped = asyncio.create_task(last_words(reader))
        while not dropped.done():
            writer.write(b" ")
            await asyncio.sleep(0.005)
        assert await dropped == b""


async def test_a_line_has_a_limit_and_so_have_all_lines_together(open_run, monkeypatch):
    monkeypatch.setattr(server, "TRANSFER_SECONDS", 3600)
    monkeypatch.setattr(wire, "REQUEST_BYTES", 2**20)
    monkeypatch.setattr(server, "MOST_BYTES", 2**21)
    async with open_run as run:
        reader, _ = await run.connect(b" " * (2**20 + 1))
        assert "limit of 1 MB" in json.loads(await reader.readline())["error"]
        hoarders = [await run.connect(b" " * 2**20) for _ in range(3)]
        assert await last_words(hoarders[0][0]) == b""
        assert await run.state() == "running"


async def test_requests_that_pile_up_leave_room_to_tell(open_run, monkeypatch):
    async with open_run as run:
        may_answer = asyncio.Event()
        status_soon = run.dispatcher._port.status_soon

        async def slow_status():
            await may_answer.wait()
            return await status_soon()

        monkeypatch.setattr(run.dispatcher._port, "status_soon", slow_status)
        *waiting, extra = [await run.connect(b'{"type": "status"}\n') for _ in range(server.MOST_WAITING + 1)]
        assert "too many" in json.loads(await extra[0].readline())["error"]
        assert (await asyncio.to_thread(client.tell, run.trace, "pause"))["ok"]
        may_answer.set()
        assert {json.loads(await reader.readline())["state"] for reader, _ in waiting} == {"paused"}
        run.dispatcher.resume()


def open_to_all(folder):
    folder.mkdir()
    folder.chmod(0o777)


def a_link(folder):
    folder.with_name("elsewhere").mkdir(0o700)
    folder.symlink_to("elsewhere")


def of_another_user(folder):
    if os.geteuid():
        pytest.skip("only root can give a folder away")
    folder.mkdir(0o700)
    os.chown(folder, 12345, -1)


@pytest.mark.parametrize("spoil", [open_to_all, a_link, of_another_user])
async def test_a_folder_that_is_not_private_is_not_used_and_the_run_goes_on(open_run, folder, spoil, monkeypatch):
    monkeypatch.setattr(client, "CONNECT_SECONDS", 0.05)
    spoil(folder)
    with pytest.warns(RuntimeWarning, match="cannot reach this run.*0700"):
        async with open_run as run:
            assert not list(folder.iterdir())
            with pytest.raises(InputError, match="its run is going, but cannot be reached"):
                await run.state()


async def test_a_run_leaves_no_socket_even_if_its_task_is_cancelled(open_run, folder):
    run = await open_run.__aenter__()
    assert len(list(folder.iterdir())) == 1
    run.task.cancel()
    await asyncio.wait([run.task])
    assert not list(folder.iterdir())


@pytest.mark.parametrize("what", ["the socket", "its folder", "a file in its place"])
async def test_a_socket_that_a_cleaner_removed_is_made_again(open_run, folder, monkeypatch, what):
    monkeypatch.setattr(server, "CHECK_SECONDS", 0.02)
    async with open_run as run:
        path = address.socket_path(run.trace.stat())
        for _ in range(2):
            path.unlink()
            if what == "its folder":
                folder.rmdir()
            elif what == "a file in its place":
                path.touch()
            assert (await asyncio.to_thread(client.tell, run.trace, "resume"))["ok"]
        assert folder.stat().st_mode & 0o777 == 0o700 and path.stat().st_mode & 0o777 == 0o600
    assert not path.exists()


async def test_a_folder_that_came_back_unsafe_is_warned_of_once_and_used_when_it_is_mended(
    open_run, folder, monkeypatch
):
    monkeypatch.setattr(server, "CHECK_SECONDS", 0.01)
    async with open_run as run:
        with pytest.warns(RuntimeWarning, match="cannot reach this run") as warned:
            address.socket_path(run.trace.stat()).unlink()
            folder.chmod(0o777)
            await until(lambda: len(warned))
            await asyncio.sleep(0.05)
        assert len(warned) == 1 and not list(folder.iterdir())
        folder.chmod(0o700)
        assert (await asyncio.to_thread(client.tell, run.trace, "resume"))["ok"]
