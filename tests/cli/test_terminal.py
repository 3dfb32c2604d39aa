"""`dispatcher run` on a real pty, whose screen a terminal emulator keeps."""

import os
import select
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from dispatcher import Trace, audit, records
from dispatcher.control import client
from tests.support.command import COMMAND

pyte = pytest.importorskip("pyte")
termios = pytest.importorskip("termios")

# Makes the pty the controlling terminal, as a login does, and then becomes the command.
LOGIN = "import fcntl, os, sys, termios; fcntl.ioctl(2, termios.TIOCSCTTY); os.execv(sys.argv[1], sys.argv[1:])"
PLAN = """
version: 1
unit: min
activities:
  heat: {takes: [0, 0.001], delay: 0}
  go: {takes: [0, inf], manual: "GO\\e[2J for drill?", after: heat}
  drill: {takes: [0, 0.001], delay: 0, after: go, on_fault: hold}
  stow: {lasts: 0, after: drill}
"""


class Terminal:
    def __init__(self, stack, folder, command, **options):
        self.keys, self.device = os.openpty()
        stack.callback(os.close, self.keys)
        stack.callback(os.close, self.device)
        termios.tcsetwinsize(self.device, (50, 100))
        self.screen, self.raw = pyte.Screen(100, 50), b""
        self._stream = pyte.ByteStream(self.screen)
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), self.device) | options
        environment = os.environ | {"TERM": "xterm"}
        login = [sys.executable, "-c", LOGIN, *command]
        self.process = subprocess.Popen(login, cwd=folder, env=environment, start_new_session=True, **streams)
        stack.enter_context(self.process)
        stack.callback(self.process.kill)

    @property
    def text(self):
        return "\n".join(line.rstrip() for line in self.screen.display)

    @property
    def prompt(self):
        return self.screen.display[self.screen.cursor.y].rstrip()

    def until(self, condition):
        give_up_at = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < give_up_at, self.text
            while select.select([self.keys], [], [], 0.01)[0]:
                self.raw += (data := os.read(self.keys, 65536))
                self._stream.feed(data)

    def shows(self, *texts):
        self.until(lambda: all(text in self.text for text in texts))

    def type(self, keys):
        os.write(self.keys, keys.encode())

    def end(self):
        self.shows("Trace: ")
        return self.process.wait(30)


@pytest.fixture
def terminal(tmp_path):
    with ExitStack() as stack:

        def start(*flags, plan=PLAN, through=(), **options):
            (tmp_path / "plan.yaml").write_text(plan)
            command = [*through, *COMMAND, "run", "plan.yaml", "--trace", "t", "--tolerance", "60", *flags]
            return Terminal(stack, tmp_path, command, **options)

        yield start


def told(trace):
    return [(each.verb, each.event) for each in Trace(trace) if isinstance(each, records.Told)]


def test_a_person_sees_what_is_next_and_answers_at_the_prompt(terminal, tmp_path):
    (tmp_path / "pins").write_text('{"drill": {"fail": "stuck"}}')
    run = terminal("--scenarios", "pins")
    usual = termios.tcgetattr(run.device)
    run.type("fail\n")  # before anything is asked
    run.shows("[confirm/fail]", "running  go (since ", "next  drill (after go)", "0.000 min  dispatched   heat.start")
    assert run.prompt == r"go: GO\x1b[2J for drill? [confirm/fail]" and b"\x1b[2J" not in run.raw
    run.type("yes\n")
    run.shows("Type confirm or fail, then Enter.")
    run.type("conx\x7f\x1b[Af")
    run.until(lambda: run.prompt.endswith("[confirm/fail] conf"))
    run.type("irm\n")
    run.shows("[retry/skip/confirm]", "running  nothing")
    run.type("retry\n")
    assert run.end() == 0 and termios.tcgetattr(run.device) == usual
    assert told(tmp_path / "t")[0] == ("confirm", "go.end") and "stow.end" in audit(tmp_path / "t").times
    assert "next  " not in run.text and "[confirm/fail]" not in run.text and "Running plan.yaml" in run.text


def test_a_question_outlives_a_crash_and_goes_when_it_is_answered_elsewhere(terminal, tmp_path):
    plan = PLAN.replace("lasts: 0,", "lasts: 0, start_after: 90,")
    first = terminal(plan=plan)
    first.shows("[confirm/fail]")
    first.process.kill()
    first.process.wait()
    run = terminal("--resume", plan=plan)
    run.shows("[confirm/fail]", "running  go (since ", "next  drill (after go)")
    assert client.tell(tmp_path / "t", "confirm", "go")["ok"]
    run.shows("next  stow (from 90 min)", "running  nothing")
    assert run.prompt == ""
    run.type("\x03")
    assert run.end() == 1


def test_a_frozen_terminal_holds_up_no_command(terminal, tmp_path):
    steps = "".join(f"  s{number}: {{lasts: 0, after: go}}\n" for number in range(50))
    run = terminal(plan=PLAN + steps)
    run.shows("[confirm/fail]", "more")
    termios.tcflow(run.device, termios.TCOOFF)
    assert client.tell(tmp_path / "t", "confirm", "go")["ok"]
    run.until(lambda: b'"stopped"' in (tmp_path / "t").read_bytes())
    assert "stow.start" not in run.text
    termios.tcflow(run.device, termios.TCOON)
    assert run.end() == 0


def test_in_the_background_it_leaves_the_terminal_alone(terminal, tmp_path):
    shell = "import subprocess, sys; sys.exit(subprocess.call(sys.argv[1:], process_group=0))"
    run = terminal(through=(sys.executable, "-c", shell))
    run.shows("dispatcher tell t confirm go")
    run.type("fail\n")
    assert client.tell(tmp_path / "t", "confirm", "go")["ok"]
    assert run.end() == 0 and b"\x1b[J" not in run.raw


# `print` writes its text and its newline apart. This action waits between the two, until the test lets it go on.
HALF_A_PRINT = """
import os, sys, time
def stow(context): ...
def drill(): print("last words", end="")
def heat():
    sys.stdout.write("a\\nb\\nhalf")
    while not os.path.exists("go-on"):
        time.sleep(0.01)
    sys.stdout.write(" and half\\n")
"""


@pytest.mark.parametrize("flags", [(), ("--json",)], ids=["with a footer", "without"])
def test_what_an_action_prints_stays_whole(terminal, tmp_path, flags):
    (tmp_path / "work.py").write_text(HALF_A_PRINT)
    run = terminal("--actions", "work.py", *flags, plan=PLAN.replace("0.001", "1"))
    run.shows("\na\nb\n")
    assert client.tell(tmp_path / "t", "pause")["ok"]
    run.shows(" told ", *(() if flags else ("paused at", "\nhalf\n")))
    (tmp_path / "go-on").touch()
    assert client.tell(tmp_path / "t", "resume")["ok"]
    run.shows("dispatcher tell t confirm go")
    assert client.tell(tmp_path / "t", "confirm", "go")["ok"]
    assert run.end() == 0 and "\nhalf and half\n" in run.text and "\nlast words\n" in run.text


@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_output_for_programs_is_in_the_plans_unit_with_no_prompt(terminal, tmp_path, flags):
    with open(tmp_path / "out", "w") as out:
        run = terminal(*flags, stdout=out)
    run.until(lambda: "dispatcher tell t confirm go" in run.text + (tmp_path / "out").read_text())
    assert client.tell(tmp_path / "t", "confirm", "go")["ok"]
    run.until(lambda: run.process.poll() == 0)
    printed = (tmp_path / "out").read_text()
    assert " min  dispatched   heat.start" in printed + run.text and "\x1b" not in printed and b"\x1b[J" not in run.raw


def test_the_stdio_world_keeps_its_input(terminal, tmp_path):
    run = terminal("--world", "stdio", plan=PLAN.replace("0.001", "1"), stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    run.shows("running  heat", "next  go (after heat)")
    run.process.stdin.write(b'{"type": "observe", "event": "heat.end"}\n')
    run.process.stdin.flush()
    run.shows("dispatcher tell t confirm go", "waiting for you  go")
    assert run.prompt == ""
