"""The database beside a long run's trace: its last checkpoint, and the archive of the steps that are long over.

The trace can rebuild all of it. So one that is missing, damaged or out of date costs only time, and is made anew.
"""

import contextlib
import os
import sqlite3
import threading
import zlib
from collections.abc import Callable
from pathlib import Path

import msgspec

from dispatcher.executive.facts import Archived, Facts
from dispatcher.formats.json_text import encode_any_text
from dispatcher.trace import checkpoint
from dispatcher.trace.checkpoint import Bookmark
from dispatcher.trace.reader import Trace

SUFFIX = ".checkpoint"
_MARK = b"dspt"  # SQLite's application id, by which we know a file for ours
_MARK_OFFSET = 68
_MOST_ABSENT = 1000
_TABLES = f"""
    PRAGMA application_id = {int.from_bytes(_MARK)}; PRAGMA user_version = {checkpoint.VERSION};
    CREATE TABLE gone (event TEXT PRIMARY KEY, facts BLOB) WITHOUT ROWID;
    CREATE TABLE checkpoint (id INTEGER PRIMARY KEY, run TEXT, last_bytes BLOB, bookmark BLOB, facts BLOB);
"""
_decode_archived = msgspec.json.Decoder(Archived).decode


class Store:
    """An `Archive`, whose entries stay in memory until a checkpoint has them. Beside a pipe, it is temporary."""

    def __init__(self, trace: str, run: str) -> None:
        self._path = os.path.realpath(trace) + SUFFIX if os.path.isfile(trace) else None
        self._run = run
        self._database: sqlite3.Connection | None = None
        self._lock = threading.Lock()
        self._unsaved: dict[str, Archived] = {}
        self._absent: set[str] = set()  # a change asks after each of its new names many times

    def __bool__(self) -> bool:
        return bool(self._database or self._unsaved)

    def __setitem__(self, event: str, archived: Archived) -> None:
        with self._lock:
            self._unsaved[event] = archived

    def get(self, event: str, /) -> Archived | None:
        with self._lock:
            if event in self._unsaved or event in self._absent or self._database is None:
                return self._unsaved.get(event)
            row = self._database.execute("SELECT facts FROM gone WHERE event = ?", (event,)).fetchone()
            if row is None and len(self._absent) < _MOST_ABSENT:
                self._absent.add(event)
        return row and _decode_archived(row[0])

    @property
    def has_checkpoint(self) -> bool:
        return self._database is not None

    def load(self, trace: Trace) -> tuple[Bookmark, Facts] | None:
        """The checkpoint, if it is of this very trace."""
        if not (self._path and _is_ours(self._path)):
            return None
        with contextlib.ExitStack() as stack, contextlib.suppress(sqlite3.Error, zlib.error, *_DAMAGE):
            database = stack.enter_context(contextlib.closing(_connect(self._path)))
            if database.execute("PRAGMA user_version").fetchone() != (checkpoint.VERSION,):
                return None
            run, last_bytes, packed, facts = database.execute("SELECT * FROM checkpoint").fetchone()[1:]
            bookmark = msgspec.json.decode(packed, type=Bookmark)
            if run == self._run and trace.has_before(bookmark.size, last_bytes):
                found = bookmark, checkpoint.thaw(zlib.decompress(facts), trace.plan.source, self)
                self._database = database
                stack.pop_all()
                return found
        return None

    def saving(self, bookmark: Bookmark, last_bytes: bytes, facts: Facts) -> Callable[[], None]:
        """Takes a checkpoint now. What it returns writes that, on any thread, and changes nothing if it fails."""
        packed, frozen, rows = encode_any_text(bookmark), checkpoint.freeze(facts), self._unsaved.copy()

        def save() -> None:
            values = self._run, last_bytes, packed, zlib.compress(frozen, 1)
            encoded = [(event, encode_any_text(archived)) for event, archived in rows.items()]
            with contextlib.suppress(sqlite3.Error, OSError):
                database = self._database or _create(self._path)
                with self._lock:
                    self._database = database
                    database.execute("PRAGMA journal_mode = WAL")  # so that a commit waits for no sync
                    with database:
                        database.executemany("INSERT OR REPLACE INTO gone VALUES (?, ?)", encoded)
                        database.execute("INSERT OR REPLACE INTO checkpoint VALUES (1, ?, ?, ?, ?)", values)
                    self._unsaved = {
                        key: archived for key, archived in self._unsaved.items() if rows.get(key) is not archived
                    }
                    self._absent.clear()

        return save

    def tidy(self) -> None:
        """Takes SQLite's own two files back into the one."""
        with self._lock, contextlib.suppress(sqlite3.Error):
            if self._database:
                self._database.execute("PRAGMA journal_mode = DELETE")

    def __del__(self) -> None:
        if self._database:
            self._database.close()


_DAMAGE = ValueError, KeyError, TypeError


def _is_ours(path: str) -> bool:
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return file.read(_MARK_OFFSET + len(_MARK))[_MARK_OFFSET:] == _MARK
    return False


def _connect(path: str | None) -> sqlite3.Connection:
    database = sqlite3.connect(f"{Path(path).as_uri()}?mode=rw" if path else "", uri=True, check_same_thread=False)
    database.executescript("PRAGMA synchronous = NORMAL; PRAGMA cache_size = -256")
    return database


def _create(path: str | None) -> sqlite3.Connection:
    """A file of that name that is not ours is left alone."""
    if path and os.path.isfile(path) and (_is_ours(path) or not os.path.getsize(path)):
        for suffix in ("-wal", "-shm", ""):
            Path(path + suffix).unlink(missing_ok=True)
    try:
        if path:
            os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))  # as private as the trace
    except OSError:
        path = None
    database = _connect(path)
    try:
        database.executescript(_TABLES)
    except sqlite3.Error:
        database.close()
        raise
    return database
