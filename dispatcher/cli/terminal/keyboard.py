"""A line typed at a terminal, read without waiting and without the terminal's own echo."""

import codecs
import contextlib
import os
import re
import select
import sys
from typing import Any

_SPECIAL_KEY = re.compile(r"\x1b(\[[0-?]*[ -/]*[@-~]|O.)?")
_LONGEST = 300
_LOCAL_MODES = 3  # their place in a terminal's attributes


def is_in_front(terminal: int) -> bool:
    """A job in the background that touches its terminal is stopped, or spoils the shell's prompt."""
    try:
        return os.tcgetpgrp(terminal) == os.getpgrp()
    except OSError:
        return False


class Keyboard:
    """The terminal's modes are changed only from `read` until `release`."""

    def __init__(self) -> None:
        self.typed = ""
        self._terminal = sys.stdin.fileno()
        self._decoder = codecs.getincrementaldecoder(sys.stdin.encoding)("ignore")
        self._usual: list[Any] | None = None

    def read(self) -> str | None:
        """The line, once Enter is pressed."""
        import termios

        with contextlib.suppress(OSError, termios.error):
            modes = termios.tcgetattr(self._terminal)
            if self._usual is None or modes[_LOCAL_MODES] & termios.ICANON:  # a shell resets them after Ctrl-Z
                self._usual = self._usual or list(modes)
                modes[_LOCAL_MODES] &= ~(termios.ICANON | termios.ECHO)
                termios.tcsetattr(self._terminal, termios.TCSANOW, modes)
                termios.tcflush(self._terminal, termios.TCIFLUSH)  # what was typed before a question is no answer
            if select.select([self._terminal], [], [], 0)[0]:
                return self._edit(self._decoder.decode(os.read(self._terminal, 1024)))
        return None

    def release(self) -> None:
        import termios

        usual = self._usual
        self._usual = None
        self.typed = ""
        if usual and is_in_front(self._terminal):
            with contextlib.suppress(termios.error):
                termios.tcsetattr(self._terminal, termios.TCSANOW, usual)

    def _edit(self, keys: str) -> str | None:
        for key in _SPECIAL_KEY.sub("", keys):
            if key in "\r\n":
                line = self.typed
                self.typed = ""
                return line
            if key in "\x7f\b":
                self.typed = self.typed[:-1]
            elif key == "\x15":  # Ctrl-U
                self.typed = ""
            elif key.isprintable() and len(self.typed) < _LONGEST:
                self.typed += key
        return None
