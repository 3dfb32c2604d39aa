"""A computer on virtual time, whose power can fail and whose clocks can be wrong."""

import os

from dispatcher import SECOND, VirtualClock

UTC_NS = 1_800_000_000 * SECOND


class Computer(VirtualClock):
    def __init__(self, boot, utc_ns=UTC_NS, uptime_ns=0):
        super().__init__(utc_ns)
        self.error_ns = 0  # by which its wall clock has been set
        self._boot, self._booted_utc_ns, self._slept_ns = boot, utc_ns - uptime_ns, 0

    def boot(self):
        return self._boot

    def utc_ns(self):
        return super().utc_ns() + self.error_ns

    def uptime_ns(self):
        return super().utc_ns() - self._booted_utc_ns

    def suspended_ns(self):
        return self._slept_ns

    def suspend(self, seconds):
        self._slept_ns += seconds * SECOND
        self.advance(seconds * SECOND)


class Platter:
    """Stands in for a file's disk: it knows how much of the file has been synced."""

    def __init__(self, path, monkeypatch):
        self.path, self.synced = path, 0
        for name in ("fsync", "fdatasync"):
            monkeypatch.setattr(os, name, self._sync)

    def _sync(self, file):
        if os.path.exists(self.path) and os.path.samestat(os.fstat(file), os.stat(self.path)):
            self.synced = os.fstat(file).st_size

    def survivors(self):
        return self.path.read_bytes()[: self.synced]
