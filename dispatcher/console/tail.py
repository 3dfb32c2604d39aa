"""Reads a trace while it is being written."""

import os
from collections.abc import Iterator

from dispatcher.formats.files import FilePath
from dispatcher.model.errors import refusal
from dispatcher.trace.reader import Line, Trace

_HEAD_BYTES = 512  # these hold the run's id


class Tail(Trace):
    """A trace whose lines are those that the last `advance` found."""

    def __init__(self, path: FilePath) -> None:
        super().__init__(path)
        with open(path, "rb") as file:
            first = file.readline()
        if not first.startswith(b'{"'):
            raise refusal(path, "cannot be followed while it is compressed or re-encoded: save it as plain UTF-8")
        self._head = first[:_HEAD_BYTES]
        self._offset = len(first)
        self._next_number = 2
        self._events = set(self.plan.events)
        self._found: list[Line] = []

    def advance(self) -> bool:
        """Whether there are new lines. Raises InputError if the file no longer holds what was read from it."""
        with open(self._path, "rb") as file:
            if file.read(len(self._head)) != self._head or os.fstat(file.fileno()).st_size < self._offset:
                raise refusal(self._path, "has been replaced")
            file.seek(self._offset)
            texts = [text for text in file.readlines() if text.endswith(b"\n")]
        self._found = list(self._parsed(iter(texts), self._next_number, self._events))
        self._offset += sum(map(len, texts))
        self._next_number += len(texts)
        return bool(self._found)

    def lines(self) -> Iterator[Line]:
        return iter(self._found)
