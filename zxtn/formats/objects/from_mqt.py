"""MQT's circuits, by way of the OpenQASM that they write."""

from collections.abc import Mapping, Sequence
from typing import Any

from zxtn.circuit.circuit import Circuit
from zxtn.circuit.parameters import Angle
from zxtn.circuit.rounding import ERROR_PER_RADIAN
from zxtn.formats.qasm.reader import read_qasm
from zxtn.runtime.budget import Budget
from zxtn.runtime.errors import InputError

_WRITTEN_TO = 1e-14
"""The relative error of an angle with 15 digits."""


def parameter_names(source: Any) -> list[str]:
    if not hasattr(source, "qasm3_str") or not source.is_variable_free():
        raise InputError(f"cannot read this MQT {type(source).__name__}: pass a QuantumComputation without variables")
    return []


def read(sources: Sequence[Any], params: Sequence[Mapping[str, Angle]], budget: Budget) -> list[Circuit]:
    circuits = [read_qasm(each.qasm3_str(), each.name or "MQT circuit", "", {}, budget)[0] for each in sources]
    for source, circuit in zip(sources, circuits, strict=True):
        circuit.global_phase += source.global_phase
        circuit.input_layout, circuit.output_layout = (
            _wires(layout, source.num_qubits) for layout in (source.initial_layout, source.output_permutation)
        )
        circuit.ancillas = {qubit: 0 for qubit, is_ancilla in enumerate(source.ancillary) if is_ancilla}
        circuit.garbage = frozenset(qubit for qubit, is_garbage in enumerate(source.garbage) if is_garbage)
        sizes = (abs(float(param)) for operation in circuit.operations for param in operation.params)
        circuit.error += ERROR_PER_RADIAN * _WRITTEN_TO * sum(sizes)
    return circuits


def _wires(layout: Any, width: int) -> tuple[int, ...]:
    """MQT maps wires to logical qubits, and leaves garbage out."""
    wires = {qubit: wire for wire, qubit in layout.items()}
    spare = iter(sorted(set(range(width)) - set(wires.values())))
    return tuple(wires[qubit] if qubit in wires else next(spare) for qubit in range(width))
