"""`Stdio` on descriptors that its host gives it."""

import asyncio
import fcntl
import json
import os
import resource

import pytest

from dispatcher import Dispatcher, PlanBuilder, Stdio, Trace, records


@pytest.fixture
def pipe():
    """Opens a pipe with both ends at or above a given number, as a file to read and one to write."""
    before = soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < 2048:
        resource.setrlimit(resource.RLIMIT_NOFILE, (2048, hard))

    def open_pipe(least=0):
        ends = os.pipe()
        reading, writing = (fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, least) for end in ends)
        for end in ends:
            os.close(end)
        return open(reading, "rb", buffering=0), open(writing, "wb", buffering=0)

    yield open_pipe
    resource.setrlimit(resource.RLIMIT_NOFILE, before)


async def run_one_step(news_pipe, command_pipe, trace, first_say=b"", action="weld"):
    """Plays a robot that reports the step when it has read the command. Gives the result, and what it heard."""
    news, to_dispatcher = news_pipe
    from_dispatcher, commands = command_pipe
    plan = PlanBuilder().activity("a", takes=(0, 60), action=action).build()

    def robot():
        heard = []
        for line in from_dispatcher:
            heard.append(json.loads(line))
            if heard[-1]["type"] == "dispatch":
                to_dispatcher.write(first_say + b'{"type": "observe", "event": "a.end"}\n')
        return heard

    with news, to_dispatcher, from_dispatcher:
        listening = asyncio.create_task(asyncio.to_thread(robot))
        with commands:
            run = Dispatcher(plan, Stdio(news.fileno(), commands.fileno()), trace=trace)
            result = await asyncio.wait_for(run.run(), 20)
        return result, await listening


async def test_descriptors_above_1023_carry_a_command_that_overfills_the_pipe(pipe, tmp_path):
    action = "x" * 100_000
    result, heard = await run_one_step(pipe(1024), pipe(1024), tmp_path / "trace", action=action)
    assert result.ok
    assert [each["action"] for each in heard if each["type"] == "dispatch"] == [action]
    assert heard[-1]["type"] == "finish"


@pytest.mark.parametrize("line", [b"{", b"not JSON", b"[]", b'{"type": 7}', b'{"type": "\xff"}'])
async def test_a_malformed_message_is_rejected_and_the_report_behind_it_counts(pipe, tmp_path, line):
    result, _ = await run_one_step(pipe(), pipe(), tmp_path / "trace", first_say=line + b"\n")
    assert result.ok
    assert sum(isinstance(each, records.Rejected) for each in Trace(tmp_path / "trace")) == 1
