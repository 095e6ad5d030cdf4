"""Which physical wire carries which logical qubit."""

from collections.abc import Sequence

from zxtn.circuit.circuit import Circuit
from zxtn.runtime.errors import InputError


def completed(layout: Sequence[int], width: int) -> list[int]:
    """`layout`, followed by the wires below `width` that it leaves out, in order."""
    named = set(layout)
    return [*layout, *(wire for wire in range(width) if wire not in named)]


def wires_of(circuit: Circuit, width: int | None = None) -> tuple[list[int], list[int]]:
    """The wire on which each logical qubit starts, and the one on which it ends, with idle wires up to `width`."""
    for side, layout in (("input", circuit.input_layout), ("output", circuit.output_layout)):
        if layout and (len(set(layout)) < len(layout) or min(layout) < 0 or max(layout) >= circuit.num_qubits):
            raise InputError(
                f"{circuit.name}: the {side} layout must name distinct wires from 0 to {circuit.num_qubits - 1}"
            )
    for role, qubits in (("ancilla", circuit.ancillas), ("garbage", circuit.garbage)):
        for qubit in qubits:
            if not 0 <= qubit < circuit.num_qubits:
                raise InputError(f"{circuit.name}: {role} qubit {qubit} is not among its {circuit.num_qubits} qubits")
    width = circuit.num_qubits if width is None else width
    inputs = completed(circuit.input_layout or (), width)
    return inputs, inputs if circuit.output_layout is None else completed(circuit.output_layout, width)
