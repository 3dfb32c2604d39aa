"""Where an open run keeps the steps that are long over: on disk, so that its memory does not grow with them."""

import sqlite3
import threading

import msgspec

from dispatcher.executive.facts import Gone

_MOST_ABSENT = 1000
_encode, _decode = msgspec.json.Encoder().encode, msgspec.json.Decoder(Gone).decode


class DiskArchive:
    """A database without a name is private and temporary. The trace can rebuild it, so it need not survive a crash."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        self._database.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -256;"
            "CREATE TABLE gone (event TEXT PRIMARY KEY, facts BLOB) WITHOUT ROWID;"
            "BEGIN"  # and never committed, which would cost more than each write
        )
        self._lock = threading.Lock()
        self._is_used = False
        self._unwritten: dict[str, Gone] = {}  # the executive does no I/O, so what it archives waits for `flush`
        self._absent: set[str] = set()  # a change asks after each of its new names many times

    def __bool__(self) -> bool:
        return self._is_used

    def __setitem__(self, event: str, gone: Gone) -> None:
        self._unwritten[event] = gone
        self._is_used = True

    def flush(self) -> None:
        if self._unwritten:
            with self._lock:
                self._absent.clear()
                rows = [(event, _encode(gone)) for event, gone in self._unwritten.items()]
                self._database.executemany("INSERT OR REPLACE INTO gone VALUES (?, ?)", rows)
                self._unwritten.clear()

    def get(self, event: str, /) -> Gone | None:
        with self._lock:
            if event in self._unwritten or event in self._absent:
                return self._unwritten.get(event)
            row = self._database.execute("SELECT facts FROM gone WHERE event = ?", (event,)).fetchone()
            if row is None and len(self._absent) < _MOST_ABSENT:
                self._absent.add(event)
        return row and _decode(row[0])

    def __del__(self) -> None:
        self._database.close()
