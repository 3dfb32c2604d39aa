"""Keeps one view of a run up to date, for all pages."""

import asyncio
import time
from collections.abc import AsyncGenerator
from typing import Any

from dispatcher.console.board import Board
from dispatcher.console.contact import Contact, knock
from dispatcher.console.outlook import in_seconds, outlook_for_the_page
from dispatcher.control.wire import Json
from dispatcher.formats.files import FilePath
from dispatcher.model.errors import InputError, refusal

_READ_SECONDS = 0.025
_KNOCK_SECONDS = 0.5  # pages hear from us at least this often, unless a knock goes unanswered
_REPROVE_SECONDS = 1.0  # even if the trace has not moved, as silence is news too
_REST_PER_WORK = 9
_RETRY_SECONDS = 1.0
_LIVE = ("running", "paused")


class Follower:
    def __init__(self, trace: FilePath) -> None:
        """Raises InputError if there is no trace to follow."""
        self.trace = trace
        self.board = self._fresh_board()
        self._contact: Contact | None = None
        self._problem: str | None = None
        self._outlook: Json | None = None
        self._upsets_proved = 0
        self._has_moved = False
        self._pages: set[asyncio.Event] = set()

    @property
    def state(self) -> str:
        mirror = self.board.mirror
        if self._problem:
            return "unreadable"
        if mirror.history.finished:
            return "finished"
        if self._contact != "up":
            return self._contact or "connecting"
        if mirror.facts.stopped:
            return "ending"
        return "paused" if mirror.facts.pauses else "running"

    async def follow(self) -> None:
        await asyncio.gather(self._keep_reading(), self._keep_knocking(), self._keep_proving())

    async def frames(self) -> AsyncGenerator[Json, None]:
        """For one page. Each has only what has changed since the last, so a slow page skips, and queues nothing."""
        news = asyncio.Event()
        self._pages.add(news)
        board: Board | None = None
        sent: dict[str, Any] = {}
        try:
            while True:
                news.clear()
                is_whole, board = board is not self.board, self.board
                sent = {} if is_whole else sent
                parts = board.summary | {"outlook": self._outlook}
                frame = {key: part for key, part in parts.items() if key not in sent or sent[key] != part}
                for key, rows in (("steps", board.steps), ("jobs", board.jobs)):
                    frame[key] = [row for name, row in rows.items() if sent.get(key, {}).get(name) is not row]
                    parts[key] = rows.copy()
                sent = parts
                yield frame | {
                    "whole": is_whole,
                    "state": self.state,
                    "problem": self._problem,
                    "now": in_seconds(board.mirror.now_ns()),
                    "is_proved": self._upsets_proved == board.upsets,
                }
                await news.wait()
        finally:
            self._pages.remove(news)

    def _publish(self) -> None:
        if self.state not in _LIVE or not self._pages:
            self._outlook = None
        for news in self._pages:
            news.set()

    def _fresh_board(self) -> Board:
        try:
            return Board(self.trace)
        except OSError as error:
            raise refusal(self.trace, f"cannot be read: {error.strerror}") from None

    async def _keep_reading(self) -> None:
        while True:
            try:
                if self.board.catch_up():
                    self._has_moved = True
                    self._publish()
            except (InputError, OSError):  # another run has taken the file, or a step was read in two halves
                await self._start_again()
            await asyncio.sleep(_READ_SECONDS)

    async def _start_again(self) -> None:
        self._problem = "It is being read again."
        while self._problem:
            self._publish()
            try:
                self.board = await asyncio.to_thread(self._fresh_board)
                self._problem = None
            except InputError as error:
                self._problem = str(error)
                await asyncio.sleep(_RETRY_SECONDS)

    async def _keep_knocking(self) -> None:
        while True:
            self._contact = await knock(self.trace) if self._pages else None
            self._publish()
            await asyncio.sleep(_KNOCK_SECONDS)

    async def _keep_proving(self) -> None:
        """It rests several times as long as it has worked, unless the last proof may have been overturned."""
        proved_at = took = 0.0
        while True:
            began = time.monotonic()
            rested = began - proved_at
            is_wanted = self._outlook is None or self._upsets_proved != self.board.upsets
            is_old = self._has_moved or rested > _REPROVE_SECONDS
            is_due = (is_wanted and rested > took) or (is_old and rested > _REST_PER_WORK * took)
            if is_due and self._pages and self.state in _LIVE:
                self._has_moved = False
                board = self.board
                upsets = self.board.upsets
                outlook = await asyncio.to_thread(outlook_for_the_page, board.mirror.survey())
                proved_at = time.monotonic()
                took = proved_at - began
                if board is self.board:
                    self._outlook = outlook
                    self._upsets_proved = upsets
                    self._publish()
            await asyncio.sleep(_READ_SECONDS)
