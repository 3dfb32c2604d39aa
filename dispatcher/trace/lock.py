"""The lock that a run has on its trace. It belongs to one opening of the file, so it holds within a process too."""

import contextlib
import io
import sys
import time

from dispatcher.formats.files import FilePath
from dispatcher.model.errors import refusal
from dispatcher.model.forks import keep_from_children

if sys.platform != "win32":
    import fcntl

_TRIES = 200
_PAUSE_SECONDS = 0.005


class Lock:
    """Raises InputError if another run has it. Where the system has no locks, it does nothing."""

    def __init__(self, file: int, path: FilePath) -> None:
        self._file = io.FileIO(file, closefd=False)
        keep_from_children(self._file)
        for _ in range(_TRIES):
            if _takes(file, alone=True):
                return
            if not _takes(file, alone=False):
                break
            _unlock(file)
            time.sleep(_PAUSE_SECONDS)  # it is no run, but somebody in `is_held`
        self._file.close()
        raise refusal(path, "is held by a run that is still going")

    def release(self) -> None:
        """Closing would not do, while a child that is just starting has a copy of the file."""
        _unlock(self._file.fileno())
        self._file.close()


def is_held(path: FilePath) -> bool:
    with contextlib.suppress(OSError), open(path, "rb", buffering=0) as file:
        if not _takes(file.fileno(), alone=False):
            return True
        _unlock(file.fileno())
    return False


def _takes(file: int, alone: bool) -> bool:
    try:
        if sys.platform != "win32":
            fcntl.flock(file, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True


def _unlock(file: int) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_UN)
