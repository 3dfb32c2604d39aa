"""Where the socket of the run that writes a trace is.

Its name comes from the file's device and inode, so every path to the trace leads to the same short address. No
environment variable has a say, as the operator's shell may not have the run's.
"""

import errno
import os
import socket
import stat
from pathlib import Path

SHARED_FOLDER = Path("/tmp")
IS_SUPPORTED = hasattr(socket, "AF_UNIX") and hasattr(os, "geteuid")


def socket_path(trace: os.stat_result) -> Path:
    return SHARED_FOLDER / f"dispatcher-{os.geteuid()}" / f"{trace.st_dev:x}-{trace.st_ino:x}.sock"


def check_private(folder: Path) -> None:
    """Raises OSError unless only we can have put a socket there, or can reach one. Anyone may have made the folder."""
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.geteuid() or found.st_mode & 0o077:
        raise PermissionError(errno.EACCES, f"{folder} must be a directory of your own, with the mode 0700")
