"""Bytes to text: sizes, gzip and encodings."""

import codecs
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

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    elif data.startswith(b"<?xml"):
        encoding = _declared_encoding(data) or encoding
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        cause = f"byte 0x{data[error.start]:02x} is not {encoding.upper()} text: save the file as UTF-8"
        raise refusal(path, cause, data.count(b"\n", 0, error.start) + 1) from None


def _declared_encoding(xml: bytearray) -> str | None:
    """The legacy encoding that an XML file names, if it names one."""
    declaration = xml[:100].partition(b"?>")[0].lower()
    return next((name for name in ("iso-8859-15", "iso-8859-1", "windows-1252") if name.encode() in declaration), None)
