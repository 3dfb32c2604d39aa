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
        self._absent: set[str] = set()  # a change asks after each of its new names many times

    def __bool__(self) -> bool:
        return self._is_used

    def __setitem__(self, event: str, gone: Gone) -> None:
        with self._lock:
            self._absent.clear()
            self._database.execute("INSERT OR REPLACE INTO gone VALUES (?, ?)", (event, _encode(gone)))
        self._is_used = True

    def get(self, event: str, /) -> Gone | None:
        with self._lock:
            if event in self._absent:
                return None
            row = self._database.execute("SELECT facts FROM gone WHERE event = ?", (event,)).fetchone()
            if row is None and len(self._absent) < _MOST_ABSENT:
                self._absent.add(event)
        return row and _decode(row[0])

    def __del__(self) -> None:
        self._database.close()
