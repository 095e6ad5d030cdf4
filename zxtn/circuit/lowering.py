"""From named gates to primitives."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, chain
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from zxtn.circuit.circuit import CLEAR, FLIP, MEASURE, NOT_GATES, RESET, Circuit, Operation
from zxtn.circuit.gate_array import GateArray, starts_of
from zxtn.circuit.gates import GATES, PHASE, Step, controlled, inverse
from zxtn.circuit.packing import Batch, PackedOperations, among, loose_operations
from zxtn.circuit.phase import MASK, from_radians
from zxtn.circuit.rounding import ERROR_PER_RADIAN
from zxtn.runtime.arrays import Floats, Ints
from zxtn.runtime.distinct import numbered
from zxtn.runtime.errors import InputError

_KIND, _QUBITS, _PARAMS = (
    itemgetter(*map(Operation._fields.index, names))
    for names in (("name", "controls", "inverted", "conditions"), ("qubits",), ("params",))
)


class NotUnitaryError(InputError):
    """The circuit measures, resets or branches before its end."""


@dataclass(frozen=True)
class Lowered:
    """A unitary circuit on its physical wires: e^(i phase) times `gates`, to within `error` in operator norm.

    Every gate has at least one wire. `measured` maps each classical bit to the wire that it reads at the end.
    """

    gates: GateArray
    phase: int
    error: float
    measured: dict[int, int]


class _Template(NamedTuple):
    """The steps of a batch's gates, with a phase for each or for all, and their total global phase and error."""

    steps: list[Step]
    global_phase: int
    error: float


def lower(circuit: Circuit) -> Lowered:
    """The primitives of a circuit. Raises `NotUnitaryError` unless it is gates and final measurements only."""
    if len(circuit.lines) != len(circuit.operations):
        raise InputError(f"{circuit.name}: {len(circuit.operations)} operations have {len(circuit.lines)} lines")
    operations, count = circuit.operations, len(circuit.operations)
    if isinstance(operations, PackedOperations):
        batches, loose, places = operations.batches, [*operations.loose.values()], np.array([*operations.loose], int)
    else:
        batches, loose, places = [], operations, np.arange(count)
    if circuit.global_phase:
        loose, places = [*loose, Operation("gphase", (), (circuit.global_phase,))], np.append(places, count)
    distinct, which = _distinct(loose)
    groups = _groups(distinct)
    measured = _final_measurements(circuit) if sum(map(len, groups)) < len(distinct) else {}
    batches = [*batches, *_batches(distinct, groups, which, places, circuit)]
    templates = [_template(batch) for batch in batches]
    gates = _written_out(batches, templates, np.append(np.array(circuit.lines, dtype=np.int32), np.int32(0)))
    phase = sum(template.global_phase for template in templates) & MASK
    return Lowered(gates, phase, circuit.error + sum(template.error for template in templates), measured)


def _distinct(operations: list[Operation]) -> tuple[Any, Ints]:
    """An array of the distinct objects among operations, and the place of each operation in it."""
    objects = np.fromiter(operations, object, len(operations))
    if not operations:
        return objects, np.arange(0)
    firsts, which = numbered(np.frombuffer(objects.tobytes(), np.intp))
    return objects[firsts], which


def _groups(operations: Any) -> list[Ints]:
    """The places of the gates that differ only in qubits and parameters. What is no plain gate is left out."""
    numbers: dict[tuple[Any, ...], int] = defaultdict(lambda: len(numbers))
    kinds = np.fromiter(map(numbers.__getitem__, map(_KIND, operations.tolist())), np.int64, len(operations))
    plain = [number for (name, _, _, conditions), number in numbers.items() if name not in NOT_GATES and not conditions]
    return [np.flatnonzero(kinds == number) for number in plain]


def _batches(distinct: Any, groups: list[Ints], which: Ints, places: Ints, circuit: Circuit) -> Iterator[Batch]:
    for members in groups:
        qubits, params = _checked_arguments(distinct[members].tolist(), circuit)
        chosen, rows = among(members, len(distinct), which)
        yield Batch(distinct[members[0]], places[chosen], qubits.take(rows, axis=0), params.take(rows, axis=0))


def _template(batch: Batch) -> _Template:
    model, count, error = batch.model, len(batch.positions), 0.0
    halves: Any = batch.params
    if batch.params.size:
        halves, errors = from_radians(batch.params / 2)
        error = 2 * ERROR_PER_RADIAN * float(errors.sum())
    steps = controlled(GATES[model.name].define(*halves.T), model.controls)
    steps = inverse(steps) if model.inverted else steps
    overall = [step.phase for step in steps if not step.wires]
    phase = sum(int(each.sum()) if np.ndim(each) else int(each) * count for each in overall)  # overflow drops turns
    return _Template([step for step in steps if step.wires], phase, error)


def _written_out(batches: list[Batch], templates: list[_Template], lines: Ints) -> GateArray:
    """Each gate's steps, at the place that its position gives them."""
    lengths, widths = np.zeros((2, len(lines)), dtype=np.int32)
    for batch, (steps, _, _) in zip(batches, templates, strict=True):
        lengths[batch.positions], widths[batch.positions] = len(steps), sum(len(step.wires) for step in steps)
    offsets, slots = starts_of(lengths), starts_of(widths)
    kinds, phases = np.empty(offsets[-1], dtype=np.int8), np.zeros(offsets[-1], dtype=np.int64)
    starts, wires = np.full(offsets[-1] + 1, slots[-1]), np.empty(slots[-1], dtype=np.int32)
    for (_, positions, qubits, _), (steps, _, _) in zip(batches, templates, strict=True):
        if not steps:
            continue
        places, firsts = offsets[positions, None] + np.arange(len(steps)), slots[positions, None]
        columns = [wire for step in steps for wire in step.wires]
        kinds[places] = [step.kind for step in steps]
        starts[places] = firsts + list(accumulate((len(step.wires) for step in steps[:-1]), initial=0))
        wires[firsts + np.arange(len(columns))] = qubits.take(columns, axis=1)
        for column, step in enumerate(steps):
            if step.kind == PHASE:
                phases[places[:, column]] = step.phase & MASK
    return GateArray(kinds, starts, wires, phases, lines.repeat(lengths))


def _checked_arguments(operations: list[Operation], circuit: Circuit) -> tuple[Ints, Floats]:
    """The qubits and parameters of alike operations, a row each. Kernels rely on these checks."""
    qubit_rows, param_rows = [*map(_QUBITS, operations)], [*map(_PARAMS, operations)]
    if operations[0].fault() is None and len(set(map(len, qubit_rows))) == len(set(map(len, param_rows))) == 1:
        qubits = np.fromiter(chain.from_iterable(qubit_rows), np.int64).reshape(len(operations), -1)
        params = np.fromiter(chain.from_iterable(param_rows), float).reshape(len(operations), -1)
        ordered = np.sort(qubits, axis=1)
        in_range = not qubits.size or (qubits.min() >= 0 and qubits.max() < circuit.num_qubits)
        if in_range and np.isfinite(params).all() and (ordered[:, 1:] > ordered[:, :-1]).all():
            return qubits.astype(np.int32), params
    outside = f"{operations[0].name} lies outside the circuit's {circuit.num_qubits} qubits"
    raise InputError(f"{circuit.name}: {next(filter(None, map(Operation.fault, operations)), outside)}")


def _final_measurements(circuit: Circuit) -> dict[int, int]:
    measured: dict[int, int] = {}
    measured_at: dict[int, int] = {}
    first = next(at for at, op in loose_operations(circuit.operations) if op.conditions or op.name in NOT_GATES)
    for position in range(first, len(circuit.lines)):
        operation, line = circuit.operations[position], circuit.lines[position]
        if operation.conditions or operation.name == RESET:
            what = "a classically controlled operation" if operation.conditions else "a reset"
            raise NotUnitaryError(f"{circuit.name}:{line}: {what} is not unitary")
        if operation.name in (FLIP, CLEAR):
            raise NotUnitaryError(f"{circuit.name}:{line}: an assignment to a classical bit is not unitary")
        if operation.name == MEASURE and operation.clbit is not None:
            measured[operation.clbit] = operation.qubits[0]
            measured_at.setdefault(operation.qubits[0], line)
        elif measured_at and not measured_at.keys().isdisjoint(operation.qubits):
            earlier = min(measured_at[qubit] for qubit in operation.qubits if qubit in measured_at)
            raise NotUnitaryError(f"{circuit.name}:{earlier}: a measurement before the end is not unitary")
    return measured
