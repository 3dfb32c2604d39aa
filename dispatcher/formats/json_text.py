"""JSON text to a Document and back, with exact decimals.

msgspec reads a correct file. It names no line, and keeps the last of a repeated key, so any file that it fails on or
may have lost a key from is read again by the standard library. That alone would read a large plan a tenth slower.
"""

import json
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Any

import msgspec
import numpy as np

from dispatcher.formats.document import TOO_DEEP, Document, Place
from dispatcher.formats.files import line_at
from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote, refusal

encode = msgspec.json.Encoder(decimal_format="number").encode
_decode = msgspec.json.Decoder(float_hook=Decimal).decode

_SPACE = re.compile(r"[ \t\n\r,:]*")
_SKIPPER = json.JSONDecoder(parse_float=str, parse_int=str)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
_CHUNK = 2**22
# A compiled file, and a trace's header around that, hold a plan further down than its own file did.
_HOLDS_A_PLAN = re.compile(r'"format"\s*:\s*"dispatcher-compiled"')
_LEVELS_AROUND_A_PLAN = 8


class NotJson(InputError):
    """The text is not JSON at all, so it may yet be YAML."""


class _RepeatedKey(Exception):
    def __init__(self, key: str) -> None:
        self.key = key


def parse(text: str, file: str, first_line: int = 1) -> Document:
    data = text.encode(errors="surrogatepass")
    excess = _depth_within_size(data, file) - limits.NESTING
    if excess > 0 and not (excess <= _LEVELS_AROUND_A_PLAN and _HOLDS_A_PLAN.search(text)):
        raise refusal(file, TOO_DEEP, first_line + _line_of_excess_depth(text) - 1)
    value = _decode_quickly(data)
    if value is None:
        value = _decode_or_explain(text, file, first_line)
    return Document(file, value, _Locator(text, first_line).line_of)


def _decode_quickly(data: bytes) -> Any:
    """None if the text is faulty, or may repeat a key."""
    try:
        value = _decode(data)
        return value if _has_every_key(value, data) else None
    except (ValueError, ArithmeticError):
        return None


def _has_every_key(value: Any, data: bytes) -> bool:
    """Each key is followed by a colon, so a value that lost a key has fewer colons than its text."""
    may_escape_a_colon = b"\\u003" in data  # which would come out as a plain one, and make up for the lost one
    return not may_escape_a_colon and encode(value).count(b":") == data.count(b":")


def _decode_or_explain(text: str, file: str, first_line: int) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_float=Decimal, parse_constant=Decimal)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}{_hint(text, error.pos)}"
        raise NotJson(Problem(file, first_line + error.lineno - 1, cause)) from None
    except _RepeatedKey as repeated:
        line = _Locator(text, first_line).line_of_repeat()
        raise refusal(file, f"the key {quote(repeated.key)} is given twice", line) from None
    except (ValueError, ArithmeticError):
        raise refusal(file, "a number is too large to be read") from None


def dump(document: dict[str, Any]) -> bytes:
    """JSON with one link, constraint or label on each line."""

    def section(value: Any) -> bytes:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return b"[\n    " + b",\n    ".join(map(encode, value)) + b"\n  ]"
        if isinstance(value, dict) and value:
            return b"{\n    " + b",\n    ".join(encode({k: v})[1:-1] for k, v in value.items()) + b"\n  }"
        return encode(value)

    lines = (b"  " + encode(key) + b": " + section(value) for key, value in document.items())
    return readable(b"{\n" + b",\n".join(lines) + b"\n}\n", "")


def readable(data: bytes, file: str) -> bytes:
    """For a plan that is about to be written. Raises InputError if it would be too large to be read again."""
    if len(data) > limits.FILE_BYTES:
        raise refusal(file, limits.TOO_LARGE_WRITTEN_OUT)
    _depth_within_size(data, file, spare_values=1000)  # for a trace's header
    return data


def encode_any_text(value: Any) -> bytes:
    """A file's name or an exception's text can hold bytes that are not text. Those become question marks."""

    def cleaned(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: cleaned(each) for key, each in item.items()}
        if isinstance(item, list | tuple):
            return [cleaned(each) for each in item]
        return item.encode(errors="replace").decode() if isinstance(item, str) else item

    try:
        return encode(value)
    except UnicodeError:
        return encode(cleaned(msgspec.to_builtins(value, builtin_types=[Decimal])))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) != len(pairs):
        raise _RepeatedKey(Counter(key for key, _ in pairs).most_common(1)[0][0])
    return fields


def _hint(text: str, offset: int) -> str:
    if text[offset : offset + 1] in ("/", "#"):
        return "; JSON has no comments"
    if text.startswith("```", offset):
        return "; remove the lines with ```"
    if text[max(0, offset - 200) : offset + 1].rstrip("]} \t\n").endswith(","):
        return "; JSON allows no comma before a closing bracket"
    return ""


def _depth_within_size(data: bytes, file: str, spare_values: int = 0) -> int:
    """Goes by the brackets and commas alone, before any memory goes into values. It stops where it is far too deep."""
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(data.translate(None, _NOT_STRUCTURE), np.uint8)
    in_string = False
    depth = deepest = 0
    entries = 0  # of the section that the last chunk ended in
    values = spare_values
    for offset in range(0, len(marks), _CHUNK):
        chunk = marks[offset : offset + _CHUNK]
        quoted = np.logical_xor.accumulate(chunk == ord('"')) ^ in_string
        in_string = bool(quoted[-1])
        chunk = chunk[~quoted & (chunk != ord('"'))]
        commas = chunk == ord(",")
        opens = (chunk == ord("[")) | (chunk == ord("{"))
        # An opening bracket adds 1, a comma 0, and a closing bracket -1.
        depths = depth + np.cumsum(2 * opens.view(np.int8) + commas - 1, dtype=np.int32)
        deepest = int(depths.max(initial=deepest))
        if deepest > limits.NESTING + _LEVELS_AROUND_A_PLAN:
            break
        depth = int(depths[-1]) if len(depths) else depth
        # The commas of each section, which ends where the depth falls back to the top level.
        counts = entries + np.cumsum(commas & (depths == 2), dtype=np.int32)
        ends = np.concatenate(([0], counts[depths < 2], counts[-1:] if len(counts) else [entries]))
        entries = int(ends[-1] - ends[-2])
        values = values + len(chunk)
        if np.diff(ends).max() >= limits.CONSTRAINTS:
            raise refusal(
                file, f"more than the limit of {limits.CONSTRAINTS:,} constraints, or {limits.EVENTS:,} events"
            )
        if values > limits.VALUES:
            raise refusal(file, f"more than the limit of {limits.VALUES:,} values in all")
    return deepest


def _line_of_excess_depth(text: str) -> int:
    depth = 0
    for token in re.finditer(r'"(?:[^"\\]++|\\.)*+"|[][{}]', text[:_CHUNK]):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > limits.NESTING:
            return line_at(text, token.start())
    return line_at(text, _CHUNK)


class _Locator:
    """Finds the line of a value on demand, so that reading a correct file does not pay for it."""

    def __init__(self, text: str, first_line: int) -> None:
        self._text = text
        self._first_line = first_line
        self._offsets: dict[int, dict[str | int, int]] = {}

    def line_of(self, place: Place) -> int:
        offset = self._skip(0)
        for step in place:
            if offset not in self._offsets:
                children = list(self._children(offset))
                self._offsets[offset] = {str(key).strip().lower(): at for key, at in children} | dict(children)
            offset = self._offsets[offset].get(step, offset)
        return self._first_line + bisect_left(self._line_ends, offset)

    @cached_property
    def _line_ends(self) -> list[int]:
        return [found.start() for found in re.finditer("\n", self._text)]

    def line_of_repeat(self) -> int | None:
        containers = [self._skip(0)]
        for offset in containers:
            seen = set()
            try:
                for key, child in self._children(offset):
                    if key in seen:
                        return self._first_line + line_at(self._text, child) - 1
                    seen.add(key)
                    containers.append(child)
            except ValueError:  # the text is also broken further on
                continue
        return None

    def _children(self, offset: int) -> Iterator[tuple[str | int, int]]:
        opening = self._text[offset : offset + 1]
        index = 0
        if opening not in ("[", "{"):
            return
        offset = self._skip(offset + 1)
        while self._text[offset : offset + 1] not in "]}":
            key: str | int = index
            if opening == "{":
                key, offset = _SKIPPER.raw_decode(self._text, offset)
                offset = self._skip(offset)
            yield key if isinstance(key, str) else index, offset
            offset = self._skip(_SKIPPER.raw_decode(self._text, offset)[1])
            index = index + 1

    def _skip(self, offset: int) -> int:
        space = _SPACE.match(self._text, offset)
        return space.end() if space else offset
