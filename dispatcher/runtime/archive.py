"""Where an open run keeps the steps that are long over: on disk, so that its memory does not grow with them."""

import sqlite3
import threading

import msgspec

from dispatcher.executive.facts import Gone

_encode, _decode = msgspec.json.Encoder().encode, msgspec.json.Decoder(Gone).decode


class DiskArchive:
    """A database without a name is private and temporary. The trace can rebuild it, so it need not survive a crash."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        self._database.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -256;"
            "CREATE TABLE gone (event TEXT PRIMARY KEY, facts BLOB) WITHOUT ROWID"
        )
        self._lock = threading.Lock()
        self._is_used = False

    def __bool__(self) -> bool:
        return self._is_used

    def __setitem__(self, event: str, gone: Gone) -> None:
        with self._lock:
            self._database.execute("INSERT OR REPLACE INTO gone VALUES (?, ?)", (event, _encode(gone)))
        self._is_used = True

    def get(self, event: str, /) -> Gone | None:
        with self._lock:
            row = self._database.execute("SELECT facts FROM gone WHERE event = ?", (event,)).fetchone()
        return row and _decode(row[0])

    def __del__(self) -> None:
        self._database.close()
