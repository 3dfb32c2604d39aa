"""Follows docs/tutorial.md in an empty folder, with the page's own files and commands."""

import os
import re
import shlex
import subprocess
import urllib.request
from contextlib import ExitStack
from threading import Timer

import pytest

from tests.support.command import COMMAND
from tests.support.pages import LEFT_OUT, blocks, is_shown

# A busy machine must not break a constraint by stalling the run. Nothing else differs from the reader's commands.
LENIENT = " --tolerance 1h"
GIVE_UP_S = 300
ADDRESS = r"http://127\.0\.0\.1:\d+/\?token=\S+"


def steady(line):
    """Without the console's address, and without the padding that depends on the times."""
    return " ".join(re.sub(ADDRESS, "ADDRESS", line).split())


def matches(shown, printed):
    """On the page, a time from the clock has decimals. Other numbers must come out as they are."""
    if "when the rest of the plan was proved again" in printed:  # how `why` words a cause after a long stall
        return shown.partition("because")[2] == printed.rstrip().partition("because")[2] != ""
    pattern = r"\d+(\.\d+)?".join(map(re.escape, re.split(r"\d+\.\d+", steady(shown))))
    return bool(re.fullmatch(pattern, steady(printed)))


def read_until(process, shown):
    """Reads until each line that is shown has come, in order. A stall may add others."""
    printed = []
    for wanted in shown.splitlines():
        if wanted in ("", LEFT_OUT):
            continue
        for line in process.stdout:
            printed.append(line)
            if matches(wanted, line):
                break
        else:
            pytest.fail(f"The tutorial shows\n{wanted}\nbut {process.args[-1]!r} printed\n{''.join(printed)}")
    return "".join(printed)


@pytest.fixture
def shell(tmp_path):
    """Starts commands as `operator`, whose browser opens nothing, and whose `dispatcher` is the one under test."""
    (tools := tmp_path / "bin").mkdir()
    (tools / "dispatcher").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    (tools / "dispatcher").chmod(0o755)
    (folder := tmp_path / "tutorial").mkdir()
    env = {**os.environ, "PATH": f"{tools}:{os.environ['PATH']}", "LOGNAME": "operator", "BROWSER": "true"}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with ExitStack() as stack:

        def start(script):
            process = stack.enter_context(subprocess.Popen(["sh", "-ec", script], cwd=folder, env=env, **pipes))
            stack.callback(process.kill)
            (watchdog := Timer(GIVE_UP_S, process.kill)).start()
            stack.callback(watchdog.cancel)
            return process

        yield start


def steps():
    """Each block of commands, with the blocks of output below it. Setting up is left to tests/test_install.py."""
    found = []
    for language, text in blocks("docs/tutorial.md"):
        if language == "sh":
            found.append((text, []))
        else:
            found[-1][1].append(text)
    return [(script, outputs) for script, outputs in found if ".venv/bin/activate" not in script]


def test_each_command_prints_what_the_page_shows(shell, tmp_path):
    pytest.importorskip("aiohttp")
    run = None
    for script, outputs in steps():
        shown, *first_terminal = outputs or [""]
        if script.startswith("dispatcher run"):
            run = shell(f"exec {script.strip()}{LENIENT}")
            read_until(run, shown)
        elif script.startswith("dispatcher watch"):
            address = re.search(ADDRESS, read_until(console := shell(f"exec {script}"), shown))[0]
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as page:
                assert b"Needs a person" in page.read()
            console.terminate()
        elif run:
            read_until(command := shell(script), shown)
            command.communicate()
        else:
            printed = shell(script).communicate()[0]
            assert is_shown(printed, shown), f"The tutorial shows\n{shown}\nbut {script!r} printed\n{printed}"
        for more in first_terminal:
            read_until(run, more)
            assert run.wait() == 0
    assert run.returncode == 0 and "lens fogged" in (tmp_path / "tutorial/run.html").read_text()
