"""One door for whatever the user has: a path, text, or another library's object."""

from __future__ import annotations

import importlib
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from zxtn.circuit.binding import first_uses
from zxtn.circuit.circuit import Circuit
from zxtn.circuit.packing import unpack
from zxtn.circuit.parameters import Angle, FreeParameterError, symbol
from zxtn.formats.objects.qpy import is_qpy, read_qpy
from zxtn.formats.qasm.reader import read_qasm
from zxtn.formats.text import clean, read_text
from zxtn.formats.values import angles_for, by_name, exported_name, in_order, with_exported_names
from zxtn.runtime.budget import Budget
from zxtn.runtime.errors import InputError

if TYPE_CHECKING:
    from zxtn.diagram.diagram import Diagram

Source = Any
"""A path, "-", the text of a file, a `Circuit` or `Diagram`, or an object of one of the libraries below."""

Params = Mapping[Any, Any] | Iterable[float] | None
"""Values by name, or all of them in the circuit's own order."""

Loaded = tuple["Circuit | Diagram", Sequence[str]]
"""What a source holds, and the names of its parameters."""

_SUFFIXES = {".qasm": "qasm", ".qc": "qc", ".real": "real", ".json": "json", ".qgraph": "json", ".zxg": "json"}
_ADAPTERS = {
    "qiskit": "from_qiskit",
    "pytket": "from_tket",
    "cirq": "from_cirq",
    "pennylane": "from_pennylane",
    "pyzx": "from_pyzx",
    "mqt": "from_mqt",
}
"""For each library, its module in `formats.objects`."""


class Adapter(Protocol):
    """A module that reads one library's objects."""

    def parameter_names(self, source: Any) -> list[str]:
        """The free parameters, in the library's order. Raises `InputError` for a kind of object that it cannot read."""

    def read(
        self, sources: Sequence[Any], params: Sequence[Mapping[str, Angle]], budget: Budget
    ) -> Sequence[Circuit | Diagram]:
        """All of a query's objects at once, so that their qubits can line up. Each has an angle for each parameter."""


class _Text(NamedTuple):
    text: str
    name: str
    path: str | None = None


def load(source: Source, params: Params = None) -> Circuit | Diagram:
    """Read a circuit or a diagram.

    `source` is a path, "-" for standard input, the text of a file, a Qiskit, pytket or Cirq circuit, a PennyLane tape,
    or a PyZX circuit or graph. `params` binds its parameters, by name or in order.
    """
    return load_all([source], params, Budget(None))[0]


def load_all(
    sources: Sequence[Source], params: Params, budget: Budget, keep_free: bool = False, packed: bool = False
) -> list[Circuit | Diagram]:
    """Read several sources that share parameters. A parameter that none of them has is an error.

    So is one without a value, unless `keep_free` asks for it to stay symbolic, listed in `Circuit.parameters`.
    A caller that only reads the circuits can let them stay `packed`.
    """
    if sum(isinstance(source, str) and source == "-" for source in sources) > 1:
        raise InputError("standard input can stand for only one file")
    opened = [_opened(source) for source in sources]
    if params is None or isinstance(params, Mapping):
        values = by_name(params or {})
    else:
        values = in_order(params, [_parameter_names(source, budget) for source in opened])
    loaded = _read_all(opened, with_exported_names(values), budget)
    known = {exported_name(name) for _, names in loaded for name in names} if values else set()
    if unknown := [name for name in values if exported_name(name) not in known]:
        raise InputError(f"there is no parameter named {', '.join(sorted(unknown))}")
    for result, names in loaded:
        if isinstance(result, Circuit) and not packed:
            unpack(result)
        if isinstance(result, Circuit) and not values.keys() >= set(names) and (lines := first_uses(result)):
            result.parameters = tuple(sorted(lines))
            if not keep_free:
                raise FreeParameterError(lines, f"{result.name}:{min(lines.values())}: ")
    return [result for result, _ in loaded]


def _opened(source: Source) -> Any:
    """The text of a source, or its object."""
    if isinstance(source, str) and re.search(r"[;\n\r]|^\s*\{", source) and not os.path.exists(source[:4096]):
        return _Text(clean(source, "text"), "text")
    if not isinstance(source, str | os.PathLike):
        return source
    path = None if source == "-" else os.fsdecode(source)
    if is_qpy(path):
        return read_qpy(path)
    return _Text(read_text(path), "standard input" if path is None else path, path)


def _adapter_for(source: Any) -> Adapter:
    for kind in type(source).__mro__:
        if (name := _ADAPTERS.get(kind.__module__.partition(".")[0])) is not None:
            return importlib.import_module(f"zxtn.formats.objects.{name}")
    libraries = "Qiskit, pytket, Cirq, PennyLane or PyZX"
    raise InputError(f"cannot read a {type(source).__name__}: pass a path, OpenQASM text, or an object of {libraries}")


def _is_own(source: Any) -> bool:
    from zxtn.diagram.diagram import Diagram

    return isinstance(source, Circuit | Diagram)


def _parameter_names(source: Any, budget: Budget) -> Sequence[str]:
    if _is_own(source):
        return ()
    return _parse(source, {}, budget)[1] if isinstance(source, _Text) else _adapter_for(source).parameter_names(source)


def _read_all(opened: Sequence[Any], values: Mapping[str, float], budget: Budget) -> list[Loaded]:
    """Texts come first, so that an object can share the symbols of its own export."""
    loaded: dict[int, Loaded] = {}
    objects: dict[Adapter, list[int]] = {}
    for place, source in enumerate(opened):
        if isinstance(source, _Text) or _is_own(source):
            loaded[place] = _parse(source, values, budget) if isinstance(source, _Text) else (source, ())
        else:
            objects.setdefault(_adapter_for(source), []).append(place)
    for adapter, places in objects.items():
        known: dict[str, Angle] = {name: symbol(name) for _, names in loaded.values() for name in names}
        names = [adapter.parameter_names(opened[place]) for place in places]
        angles = [angles_for(own, known | dict(values)) for own in names]
        results = adapter.read([opened[place] for place in places], angles, budget)
        loaded.update(zip(places, zip(results, names, strict=True), strict=True))
    return [loaded[place] for place in range(len(opened))]


_CIRCUIT_READERS = {
    "qc": ("qc", "read_qc"),
    "real": ("real", "read_real"),
    "quipper": ("quipper.reader", "read_quipper"),
}


def _parse(source: _Text, params: Mapping[str, float], budget: Budget) -> Loaded:
    text, name, path = source
    kind = _SUFFIXES.get(os.path.splitext(path or "")[1].lower()) or _kind_of(text)
    if kind == "qasm":
        return read_qasm(text, name, os.path.dirname(path or ""), params, budget)
    if kind == "json":
        from zxtn.formats.pyzx_json import read_json

        return read_json(text, name, params)
    module, reader = _CIRCUIT_READERS[kind]
    return getattr(importlib.import_module(f"zxtn.formats.{module}"), reader)(text, name, budget), []


def _kind_of(text: str) -> str:
    first = re.search(r"^[^\S\n]*([^#\s]\S*)", text, re.MULTILINE)
    word = first[1].lower() if first else ""
    if word.startswith(("{", "[")):
        return "json"
    if word.startswith("inputs:"):
        return "quipper"
    return "qc" if word == ".v" else "real" if word.startswith(".") else "qasm"
