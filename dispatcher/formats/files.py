"""Bytes to text: sizes, gzip and encodings."""

import json
import os
import zlib
from io import BufferedIOBase, BufferedReader
from pathlib import PurePath
from typing import TYPE_CHECKING

from dispatcher.model import limits
from dispatcher.model.errors import refusal

if TYPE_CHECKING:
    from gzip import GzipFile

FilePath = str | os.PathLike[str]

_GZIP_MARK = b"\x1f\x8b"


def read_text(path: FilePath) -> str:
    """A file's text, however it was saved, with "\\n" ending its lines."""
    try:
        with open(path, "rb") as file:
            data = _read_within_limit(unzipped(file), path)
    except (EOFError, zlib.error) as error:
        raise refusal(path, f"the gzip data is damaged or cut short ({error})") from None
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror or error}") from None
    text = _decode(data, path).lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise refusal(path, "is not a text file: it holds a NUL byte", line_at(text, text.index("\0")))
    return text


def unzipped(file: BufferedReader) -> "BufferedReader | GzipFile":
    """By its first bytes, whatever its name."""
    if not file.peek(2).startswith(_GZIP_MARK):
        return file
    import gzip

    return gzip.GzipFile(fileobj=file)


def extension(path: FilePath) -> str:
    """In lower case, and without a final ".gz"."""
    return PurePath(str(path).lower().removesuffix(".gz")).suffix


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _read_within_limit(file: BufferedIOBase, path: FilePath) -> bytearray:
    data = bytearray()
    while chunk := file.read(2**20):
        data += chunk
        if len(data) > limits.FILE_BYTES:
            raise refusal(path, "is larger than the limit of 256 MB a file")
    return data


def _decode(data: bytearray, path: FilePath) -> str:
    encoding = _declared_encoding(data) or json.detect_encoding(data)  # UTF-8, -16 or -32, for any text
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        name, read = encoding.removesuffix("-sig").upper(), error.object
        cause = f"byte 0x{read[error.start]:02x} is not {name} text: save the file as UTF-8"
        raise refusal(path, cause, read.count(b"\n", 0, error.start) + 1) from None


def _declared_encoding(data: bytearray) -> str | None:
    """The legacy encoding that an XML file names, if it names one."""
    declaration = data[:100].partition(b"?>")[0].lower() if data.startswith(b"<?xml") else b""
    return next((name for name in ("iso-8859-15", "iso-8859-1", "windows-1252") if name.encode() in declaration), None)
