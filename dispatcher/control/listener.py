"""A listening socket, and the file by which it is reached."""

import contextlib
import os
import socket
from pathlib import Path

from dispatcher.control import address
from dispatcher.model.forks import keep_from_children


class Listener:
    """Replaces whatever is at the path. Raises OSError."""

    def __init__(self, path: Path, backlog: int) -> None:
        self._path = path
        with contextlib.suppress(FileExistsError):
            path.parent.mkdir(0o700)
        address.check_private(path.parent)
        path.unlink(missing_ok=True)
        self.socket = socket.socket(socket.AF_UNIX)
        try:
            keep_from_children(self.socket)
            self.socket.bind(str(path))
            path.chmod(0o600)
            self._file = path.lstat()
            self.socket.listen(backlog)
            self.socket.setblocking(False)
        except OSError:
            self.socket.close()
            raise

    def is_in_place(self) -> bool:
        try:
            return os.path.samestat(self._path.lstat(), self._file)
        except OSError:
            return False

    def close(self) -> None:
        if self.is_in_place():
            with contextlib.suppress(OSError):
                self._path.unlink()
        self.socket.close()
