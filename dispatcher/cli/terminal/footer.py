"""The lines under a run's log on a terminal: a question for the person, what is running, and what is next.

The cursor rests on the first of them, so whatever is printed next replaces the footer, and never the log.
"""

import contextlib
import os
import sys
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from functools import partial
from typing import TextIO

from dispatcher.api.dispatcher import Dispatcher
from dispatcher.cli.options.runs import login_name
from dispatcher.cli.terminal.board import Board, Question
from dispatcher.cli.terminal.keyboard import Keyboard, is_in_front
from dispatcher.cli.terminal.output import plain, styled
from dispatcher.model.plan import Plan
from dispatcher.model.times import SECOND, show_about
from dispatcher.model.words import ANSWERS
from dispatcher.replan.status import Status
from dispatcher.runtime.amendment import Amendment
from dispatcher.runtime.background import sharing_the_interpreter
from dispatcher.trace.records import Header, Record

_ERASE = "\r\x1b[J"
_NO_WRAPPING = "\x1b[?7l"
_WRAPPING = "\x1b[?7h"
_MOST_NAMED = 8
_RECORDS_AT_ONCE = 50


def footer_for(run: Dispatcher, plan: Plan, stream: TextIO, world_has_stdio: bool, quiet: bool) -> "Footer | None":
    """If this terminal can show one."""
    has_keyboard = sys.stdin is not None and sys.stdin.isatty()
    is_the_worlds = world_has_stdio and (has_keyboard or sys.stdout.isatty())
    if os.name != "posix" or os.environ.get("TERM") == "dumb" or is_the_worlds:
        return None
    return Footer(run, plan, stream, Keyboard() if has_keyboard else None, quiet)


class Footer:
    """The run's thread only hands it updates, through `see`. All else is for the thread that prints."""

    def __init__(self, run: Dispatcher, plan: Plan, stream: TextIO, keyboard: Keyboard | None, quiet: bool) -> None:
        self.unfinished_lines: list[dict[int, str]] = []  # that actions have begun to print, by stream and thread
        self._run = run
        self._stream = stream
        self._keyboard = keyboard
        self._quiet = quiet
        self._board = Board(plan)
        self._updates: deque[tuple[Record | Status, Plan]] = deque()
        self._has_begun = False
        self._question: Question | None = None
        self._remark = ""  # on the last answer
        self._frame = ""
        self._is_hidden = False
        self._fresh_until = 0.0

    @property
    def period_seconds(self) -> float:
        return 0.03 if self._question else 0.1

    def see(self, update: Record | Status) -> None:
        if not isinstance(update, Header):
            self._updates.append((update, self._run.plan))

    def refresh(self) -> str:
        """What to send to the terminal, if anything has changed."""
        if time.monotonic() < self._fresh_until:
            return ""
        self._fresh_until = time.monotonic() + self.period_seconds
        self._take_updates()
        if not (self._has_begun and is_in_front(self._stream.fileno())):
            self._frame = ""
            return ""
        self._listen()
        frame = self._drawn()
        if frame == self._frame and not self._is_hidden:
            return ""
        self._frame = frame
        self._is_hidden = False
        return _ERASE + frame

    def under(self, line: str) -> str:
        """A line of the log, and the footer again."""
        is_shown = self._frame and is_in_front(self._stream.fileno())
        return f"{_ERASE}{line}\n{self._frame}" if is_shown else f"{line}\n"

    def print_above(self, lines: str, stream: TextIO) -> None:
        """From any thread. It is one write, so that nothing is drawn between the erasing and the lines."""
        stream.write(_ERASE + lines if is_in_front(self._stream.fileno()) else lines)
        self._is_hidden = True

    def take_down(self) -> str:
        if self._keyboard:
            self._keyboard.release()
        erase = _ERASE if self._frame else ""
        self._frame = ""
        return erase

    def _take_updates(self) -> None:
        for taken in range(1, len(self._updates) + 1):
            update, plan = self._updates.popleft()
            self._has_begun = True
            if plan is not self._board.plan:
                sharing_the_interpreter(partial(self._board.follow, plan))
            if isinstance(update, Status):
                sharing_the_interpreter(partial(self._board.catch_up, update))
            else:
                self._board.see(update)
            if taken % _RECORDS_AT_ONCE == 0:
                time.sleep(0)  # or the run's thread could wait 5 ms for the interpreter

    def _listen(self) -> None:
        if not self._keyboard:
            return
        question = next(iter(self._board.questions.values()), None)
        if question is not self._question:
            self._keyboard.release()  # half an answer to one question must not go to another
            self._question = question
            self._remark = ""
        if question and (line := self._keyboard.read()):
            self._answer(line, question)

    def _answer(self, line: str, question: Question) -> None:
        is_whole = line.strip() in self._answers_to(question)  # an outcome may have a space in it
        word, _, name = (line.strip(), "", "") if is_whole else line.strip().partition(" ")
        asked = {each.activity: each for each in self._board.questions.values()}.get(name.strip() or question.activity)
        answers = self._answers_to(asked or question)
        answer = answers.get(word) or answers.get(word.lower())
        if asked is None:
            self._remark = f"Nothing is asked about {name.strip()}."
        elif answer is None:
            self._remark = f"Type {' or '.join(answers)}, then Enter."
        else:
            self._remark = ""
            verb, value = answer
            self._run.tell(verb, asked.activity, login_name(), value=value).add_done_callback(self._note_refusal)

    def _answers_to(self, question: Question) -> dict[str, tuple[str, str | None]]:
        """What may be typed, each with its verb and its value. A step with outcomes is confirmed by one of them."""
        step = self._board.plan.activities.get(question.activity)
        answers: dict[str, tuple[str, str | None]] = {verb: (verb, None) for verb in ANSWERS[question.kind]}
        if step and step.outcomes and answers.pop("confirm", None):
            return {outcome: ("confirm", outcome) for outcome in step.outcomes} | answers
        return answers

    def _note_refusal(self, answer: "Future[Amendment]") -> None:
        if not answer.result().ok:
            self._remark = f"Refused: {answer.result().reason}"

    def _drawn(self) -> str:
        width = 80
        with contextlib.suppress(OSError):
            width = os.get_terminal_size(self._stream.fileno()).columns or width
        lines = [styled(_clipped(text, width - 1), style, self._stream) for text, style in self._lines(width - 1)]
        prompt = self._prompt(width - 1)
        if not lines:
            return prompt and f"{_NO_WRAPPING}{prompt}{_WRAPPING}"
        below = "".join(f"\n{line}" for line in lines)
        return f"{_NO_WRAPPING}{below}\x1b[{len(lines)}A\r{prompt}{_WRAPPING}"

    def _prompt(self, width: int) -> str:
        if not (self._question and self._keyboard):
            return ""
        name, text, _ = self._question
        choices = plain(f" [{'/'.join(self._answers_to(self._question))}] ")
        typed = plain(self._keyboard.typed)
        asked = _clipped(f"{name}: {text}", max(width - len(choices) - max(len(typed), 8), 10))
        return styled(asked + choices, "yellow", self._stream) + typed

    def _lines(self, width: int) -> Iterator[tuple[str, str | None]]:
        board = self._board
        for by_thread in self.unfinished_lines:
            for text in by_thread.copy().values():
                yield text.rstrip("\r").rpartition("\r")[2], None  # a progress bar redraws itself after a return
        if self._remark:
            yield self._remark, "red"
        if others := [each.activity for each in board.questions.values() if each is not self._question]:
            yield _row("waiting for you", others[:_MOST_NAMED], len(others), width), "yellow"
        if not self._quiet:
            now_ns = self._run.clock.now_ns()
            shown_ns = now_ns - now_ns % min(board.plan.unit_ns, SECOND)
            yield f"{'paused at' if board.is_paused else 'now':>15}  {show_about(shown_ns)}", "bold"
            yield _row("running", *board.running(_MOST_NAMED), width), None
            yield _row("next", *board.coming(now_ns, _MOST_NAMED), width), None


def _row(label: str, names: list[str], total: int, width: int) -> str:
    """With as many of the names as fit."""
    for shown in range(len(names), 0, -1):
        more = f" and {total - shown:,} more" if total > shown else ""
        row = plain(f"{label:>15}  {', '.join(names[:shown])}{more}")
        if len(row) <= width or shown == 1:
            return row
    return f"{label:>15}  nothing"


def _clipped(text: str, width: int) -> str:
    text = plain(text[: width + 1])
    return text if len(text) <= width else f"{text[: width - 3]}..."
