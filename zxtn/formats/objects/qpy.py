"""QPY, Qiskit's own file format, which keeps layouts and global phases."""

import io
import os
import sys
from contextlib import nullcontext
from typing import Any

from zxtn.runtime import limits
from zxtn.runtime.errors import InputError, import_extra

_MAGIC = b"QISKIT"


def is_qpy(path: str | None) -> bool:
    """Whether a file, or standard input for None, is QPY by its name or its start. Nothing is consumed."""
    try:
        if path is None:
            return bool(sys.stdin.buffer.peek(len(_MAGIC)).startswith(_MAGIC))  # type: ignore[union-attr]
        if (is_named := path.lower().endswith(".qpy")) or not os.path.isfile(path):
            return is_named
        with open(path, "rb") as file:
            return file.read(len(_MAGIC)) == _MAGIC
    except (OSError, ValueError, AttributeError):
        return False  # reading it as text will say what is wrong


def read_qpy(path: str | None) -> Any:
    """The one Qiskit circuit in a file, under the file's name."""
    name, qpy = "standard input" if path is None else path, import_extra("qiskit.qpy", "qiskit")
    try:
        if path is not None and os.path.getsize(path) > limits.FILE_BYTES:
            raise InputError(f"{name}: larger than the limit of {limits.FILE_BYTES:,} bytes")
        with nullcontext(sys.stdin.buffer) if path is None else open(path, "rb") as file:
            data = file.read(limits.FILE_BYTES if path is None else -1)
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from None
    if not data.startswith(_MAGIC):
        raise InputError(f"{name}: not a QPY file")
    try:
        circuits = qpy.load(io.BytesIO(data))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Qiskit's Rust is no Exception
        raise InputError(f"{name}: Qiskit cannot read this QPY file: {error}") from None
    if len(circuits) != 1:
        raise InputError(f"{name}: holds {len(circuits)} circuits; save one to a file, or pass it from Python")
    circuits[0].name = name
    return circuits[0]
