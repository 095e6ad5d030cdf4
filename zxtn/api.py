"""The public functions. Each reads its sources, sets up one budget, and loads only the engines that it needs.

A source is a path, the text of a file, a `Circuit` or `Diagram`, a Qiskit circuit, or a PyZX circuit or graph.
`params` binds its parameters by name. `timeout` is in seconds, or None for no limit. `memory` is in bytes or a size
such as "8G", and half the free memory by default. `executor` is a `concurrent.futures` executor or a Dask client.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zxtn.circuit.circuit import Circuit
from zxtn.diagram.diagram import Diagram
from zxtn.diagram.scalar import Scalar
from zxtn.formats.load import Params, Source, load, load_all
from zxtn.network.workers import Workers
from zxtn.queries import compare as comparing
from zxtn.queries.compare import DEFAULT_TOLERANCE, Roles
from zxtn.queries.context import Context
from zxtn.queries.result import Result
from zxtn.runtime.arrays import Complexes
from zxtn.runtime.budget import DEFAULT_TIMEOUT, Budget
from zxtn.runtime.errors import InputError
from zxtn.runtime.journal import Journal

if TYPE_CHECKING:
    from zxtn.queries.amplitude import Amplitudes, ExactValue, Forecast

Timeout = float | None
Memory = float | str | None
File = str | os.PathLike[str] | None


def _context(timeout: Timeout, memory: Memory, executor: Any = None, explain: bool = False) -> Context:
    return Context(Budget(timeout, memory), Workers(executor), Journal(explain))


def _number(scalar: Scalar) -> complex:
    try:
        return complex(scalar)
    except OverflowError:
        raise InputError(f"the value, about 2^{scalar.log2_magnitude:.0f}, is too large for a float") from None


def compare(
    a: Source,
    b: Source,
    tolerance: float = DEFAULT_TOLERANCE,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    memory: Memory = None,
    params: Params = None,
    input_layout: Sequence[int] | None = None,
    output_layout: Sequence[int] | None = None,
    ancillas: Iterable[int] | Mapping[int, int] = (),
    garbage: Iterable[int] = (),
    explain: bool = False,
    executor: Any = None,
) -> Result:
    """How close two circuits or diagrams are. Out of budget, the result holds the best bounds found.

    The layouts give B's wire for each logical qubit. `ancillas` lists logical qubits that start in 0, or maps each to
    its bit, and `garbage` those whose outputs do not count. `explain` keeps `steps` and `rewrites` in the result.
    """
    bits = dict(ancillas) if isinstance(ancillas, Mapping) else dict.fromkeys(ancillas, 0)
    roles = Roles(None, None, input_layout, output_layout, bits, frozenset(garbage))
    return comparing.compare_sources(a, b, tolerance, params, roles, _context(timeout, memory, executor, explain))


def compare_many(
    pairs: Iterable[tuple[Source, Source]],
    tolerance: float = DEFAULT_TOLERANCE,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    memory: Memory = None,
) -> Iterator[Result | InputError]:
    """The result for each pair in turn, each with its own timeout. A bad pair yields its error and the rest go on."""
    comparing.check_tolerance(tolerance)
    for a, b in pairs:
        context = _context(timeout, memory)
        try:
            yield comparing.compare_sources(a, b, tolerance, None, Roles(), context)
        except InputError as error:
            yield error


def trace(
    a: Source,
    b: Source | None = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    memory: Memory = None,
    params: Params = None,
    executor: Any = None,
) -> complex:
    """tr(A†B) / 2^k for k inputs that are not ancillas, or tr(A) / 2^k without B. Diagrams keep their scalars."""
    from zxtn.queries.general import normalised_trace

    context = _context(timeout, memory, executor)
    first, *second = load_all([a] if b is None else [a, b], params, context.budget)
    return _number(normalised_trace(first, second[0] if second else None, context))


def _amplitudes(
    circuit: Source,
    outputs: Sequence[str],
    input: str | None,
    exact: bool,
    params: Params,
    checkpoint: File,
    context: Context,
) -> Amplitudes:
    from zxtn.queries.amplitude import Amplitudes

    (source,) = load_all([circuit], params, context.budget)
    return Amplitudes(source, outputs, input, exact, context, None if checkpoint is None else Path(checkpoint))


def amplitude(
    circuit: Source,
    bits: str,
    input: str | None = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    memory: Memory = None,
    params: Params = None,
    executor: Any = None,
    checkpoint: File = None,
) -> complex:
    """<bits|U|input>, where character i is qubit i and the input is zeros by default.

    With `checkpoint`, progress is saved in that file and a later call goes on from it.
    """
    context = _context(timeout, memory, executor)
    return _number(_amplitudes(circuit, [bits], input, False, params, checkpoint, context).run()[0])


def exact_amplitude(
    circuit: Source,
    bits: str,
    input: str | None = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    memory: Memory = None,
    params: Params = None,
    executor: Any = None,
    checkpoint: File = None,
) -> ExactValue:
    """As `amplitude`, for Clifford+T: integers a, b, c, d and k for (a + bω + cω² + dω³) / √2^k."""
    from zxtn.queries.amplitude import ExactValue

    context = _context(timeout, memory, executor)
    return ExactValue.of(_amplitudes(circuit, [bits], input, True, params, checkpoint, context).run()[0])


def amplitudes(
    circuit: Source,
    outputs: Iterable[str],
    input: str | None = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    memory: Memory = None,
    params: Params = None,
    executor: Any = None,
) -> list[complex]:
    """The amplitudes of several outputs, which share one rewriting and one plan."""
    if isinstance(outputs, str):
        raise InputError("amplitudes takes a list of bit strings; for one string, call amplitude")
    outputs, context = list(outputs), _context(timeout, memory, executor)
    return (
        list(map(_number, _amplitudes(circuit, outputs, input, False, params, None, context).run())) if outputs else []
    )


def plan(
    circuit: Source,
    bits: str,
    input: str | None = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    exact: bool = False,
    memory: Memory = None,
    params: Params = None,
    executor: Any = None,
) -> Forecast:
    """The method, seconds, bytes and slices that `amplitude` would take, without running it."""
    return _amplitudes(circuit, [bits], input, exact, params, None, _context(timeout, memory, executor)).forecast()


def probability(
    circuit: Source,
    bits: str,
    input: str | None = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    memory: Memory = None,
    params: Params = None,
    executor: Any = None,
) -> float:
    """The chance that the qubits read `bits` at the end, with "?" for each qubit that is summed over."""
    from zxtn.queries import semantics

    context = _context(timeout, memory, executor)
    return semantics.probability(load_all([circuit], params, context.budget)[0], bits, input, context)


def matrix(
    source: Source, timeout: Timeout = DEFAULT_TIMEOUT, *, memory: Memory = None, params: Params = None
) -> Complexes:
    """The matrix of a circuit or diagram, scalar included, with qubit 0 as the most significant bit."""
    from zxtn.queries import semantics

    context = _context(timeout, memory)
    return semantics.matrix(load_all([source], params, context.budget)[0], context)


def proportional(
    a: Source,
    b: Source,
    tolerance: float = DEFAULT_TOLERANCE,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    memory: Memory = None,
    params: Params = None,
) -> complex | None:
    """The factor λ with A = λB, or None if their distance is above the tolerance. No matrix is built."""
    from zxtn.queries.general import as_diagram, ratio

    comparing.check_tolerance(tolerance)
    context = _context(timeout, memory)
    first, second = map(as_diagram, load_all([a, b], params, context.budget))
    factor = ratio(first, second, tolerance, context)
    return None if factor is None else _number(factor)


def to_diagram(source: Source, *, params: Params = None) -> Diagram:
    """The ZX-diagram of a unitary circuit, with its global phase. A diagram is returned as it is."""
    from zxtn.queries.general import as_diagram

    return as_diagram(load(source, params))


def to_quimb(source: Source, *, params: Params = None) -> Any:
    """A quimb network with its scalar. Outputs are k0, k1, … and inputs b0, b1, …; contract it with `output_inds`."""
    from zxtn.queries.export import quimb_network

    return quimb_network(to_diagram(source, params=params))


def to_einsum(source: Source, *, params: Params = None) -> list[Any]:
    """Arguments for `opt_einsum.contract`, scalar included. The result has an axis for each output, then each input."""
    from zxtn.queries.export import einsum_arguments

    return einsum_arguments(to_diagram(source, params=params))


def draw(source: Source, other: Source | None = None, *, params: Params = None) -> str:
    """SVG for a circuit or diagram or, with `other`, for what is left of the two circuits' miter."""
    from zxtn.queries.export import picture

    context = _context(DEFAULT_TIMEOUT, None)
    return picture(load_all([source] if other is None else [source, other], params, context.budget), context)


def dumps(source: Source, format: str = "qasm3", *, params: Params = None) -> str:
    """The text of a circuit as "qasm3" or "qasm2", or of a circuit or diagram as PyZX's "json"."""
    if format == "json":
        from zxtn.formats.pyzx_json import write_json

        return write_json(to_diagram(source, params=params))
    if format not in ("qasm2", "qasm3"):
        raise InputError(f'the format is "qasm3", "qasm2" or "json", not {format!r}')
    circuit = load(source, params)
    if not isinstance(circuit, Circuit):
        raise InputError(f"{circuit.name}: a diagram can be written only as JSON")
    from zxtn.formats.qasm.writer import write_qasm

    return write_qasm(circuit, int(format[-1]))
