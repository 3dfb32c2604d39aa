"""What a browser is started with in place of the token, as every user of the machine can read its command line."""

import os
import secrets
import socket
import sys
import time
from asyncio import BaseTransport
from pathlib import Path

_VALID_SECONDS = 120
_ROOT = 0  # it can read the token anyway, and relays for a browser outside a virtual machine


class Ticket:
    """It lets one visitor in, soon, and no other user who is quicker than the browser."""

    def __init__(self) -> None:
        self.secret = secrets.token_urlsafe(24)
        self._valid_until = time.monotonic() + _VALID_SECONDS

    def use(self, connection: BaseTransport | None) -> bool:
        if connection is None or time.monotonic() >= self._valid_until or _is_from_another_user(connection):
            return False
        self._valid_until = 0
        return True


def _is_from_another_user(connection: BaseTransport) -> bool:
    """Only Linux tells. Its tables give each socket's own end, its far end and, five columns on, its owner."""
    tables = [table for name in ("tcp", "tcp6") if os.access(table := Path("/proc/net", name), os.R_OK)]
    ends = [_as_listed(*connection.get_extra_info(end)) for end in ("peername", "sockname")]
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    # An IPv6 socket can reach us too, and its addresses then end in those of IPv4.
    owners = {int(row[7]) for row in rows if all(map(str.endswith, row[1:3], ends)) and row[9] != "0"}
    return bool(rows) and not (owners and owners <= {os.geteuid(), _ROOT})


def _as_listed(host: str, port: int) -> str:
    return f"{int.from_bytes(socket.inet_aton(host), sys.byteorder):08X}:{port:04X}"
