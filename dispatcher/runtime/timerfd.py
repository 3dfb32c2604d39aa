"""Linux's timerfd. The event loop's own timers are rounded up to a millisecond; this one is not."""

import ctypes
import os
import sys
import time


class TimerFile:
    """A file that becomes readable after a time, a suspend included. Raises OSError where there is none."""

    def __init__(self) -> None:
        if sys.platform != "linux" or ctypes.sizeof(ctypes.c_long) != 8:
            raise OSError("timerfd is used on 64-bit Linux only")
        libc = ctypes.PyDLL(None)  # these calls never block, so they keep the GIL
        self._set, self._spec = libc.timerfd_settime, (ctypes.c_long * 4)()
        self.number: int = libc.timerfd_create(time.CLOCK_BOOTTIME, os.O_NONBLOCK | os.O_CLOEXEC)
        if self.number < 0:
            raise OSError("timerfd_create failed")

    def set(self, wait_ns: int) -> None:
        """Also clears an earlier expiry. Zero switches the timer off."""
        self._spec[2], self._spec[3] = divmod(wait_ns, 10**9)
        self._set(self.number, 0, self._spec, None)

    def close(self) -> None:
        os.close(self.number)
