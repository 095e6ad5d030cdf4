"""From files to clean text, however they were saved."""

import codecs
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import BinaryIO

from zxtn.circuit.circuit import Circuit
from zxtn.runtime import limits
from zxtn.runtime.errors import InputError

_CHUNK = 1 << 20
_PIECE = 1 << 16
_MOST_WARNINGS = 32
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | None) -> str:
    """The text of a file, or of standard input for None."""
    name = "standard input" if path is None else path
    try:
        if path is None:
            data = _read_bytes(sys.stdin.buffer)
        elif os.path.getsize(path) > limits.FILE_BYTES:
            data = None
        else:
            with open(path, "rb") as file:
                data = _read_bytes(file)
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if data is None:
        raise InputError(f"{name}: larger than the limit of {limits.FILE_BYTES:,} bytes")
    return clean(_decode(data, name), name)


def _read_bytes(file: BinaryIO) -> bytes | None:
    """A stream's bytes, or None if there are too many. Reading stops early at what cannot be text."""
    chunks = []
    while chunk := file.read(_CHUNK):
        chunks.append(chunk)
        if len(chunks) * _CHUNK > limits.FILE_BYTES:
            return None
        if bytes(8) in chunk[:4096]:
            break
    return b"".join(chunks)


def _decode(data: bytes, name: str) -> str:
    """Bytes of a legacy code page stay as lone surrogates: harmless in comments, and refused anywhere else."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:64]:
        encoding = "utf-16-le" if data[1:64:2].count(0) > data[:64:2].count(0) else "utf-16-be"
    if encoding is None:
        return data.decode("utf-8", "surrogateescape")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"{name}: not a text file, or damaged {encoding.upper()}") from None


def clean(text: str, name: str) -> str:
    """Text without byte-order and end-of-file marks, in which every line ends with LF."""
    if "\0" in text:
        raise InputError(f"{name}: not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def shown(text: str) -> str:
    """A short, printable quotation from a user's file."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def lines_of(text: str) -> Iterator[str]:
    """The lines of a text, split a piece at a time so that they are never all in memory."""

    def pieces() -> Iterator[list[str]]:
        start = 0
        while start <= len(text):
            end = text.find("\n", start + _PIECE)
            end = len(text) if end < 0 else end
            yield text[start:end].split("\n")
            start = end + 1

    return chain.from_iterable(pieces())


@contextmanager
def collector_paused() -> Iterator[None]:
    """Readers make many objects and no garbage, which Python's cycle collector would scan again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def add_warning(circuit: Circuit, line: int, sentence: str) -> None:
    """Note a doubt about how a source was read, at the first line that raises it."""
    if len(circuit.warnings) < _MOST_WARNINGS and not any(known.endswith(sentence) for known in circuit.warnings):
        circuit.warnings += (f"{circuit.name}:{line}: {sentence}",)
