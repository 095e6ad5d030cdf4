"""Lining up two circuits: which of their wires correspond, and which are ancillas or garbage."""

import re
from typing import NamedTuple

from zxtn.circuit.circuit import Circuit
from zxtn.circuit.layout import completed, wires_of
from zxtn.runtime.errors import InputError

_CIRQ_BIT = r"(?:m_)?(.+)_(\d+)\[0\]"


class Pairing(NamedTuple):
    """`inputs[side][q]` and `outputs[side][q]` are logical qubit q's wires in circuit A (side 0) or B (side 1)."""

    width: int
    inputs: tuple[list[int], list[int]]
    outputs: tuple[list[int], list[int]]
    ancillas: dict[int, int]
    garbage: frozenset[int]


def pair_up(a: Circuit, b: Circuit, measured_a: dict[int, int], measured_b: dict[int, int]) -> Pairing:
    """The pairing of two circuits, given the wire that each classical bit of each reads at the end."""
    width, shared = max(a.num_qubits, b.num_qubits), min(a.num_qubits, b.num_qubits)
    (inputs_a, outputs_a), (inputs_b, outputs_b) = wires_of(a, width), wires_of(b, width)
    ancillas = dict.fromkeys(range(shared, width), 0) | a.ancillas | b.ancillas
    for qubit, bit in a.ancillas.items():
        if ancillas[qubit] != bit or bit not in (0, 1):
            raise InputError(f"ancilla {qubit} starts in {bit} in {a.name} but in {ancillas[qubit]} in {b.name}")
    if not set(ancillas.values()) <= {0, 1}:
        raise InputError(f"{b.name}: an ancilla starts in 0 or 1")
    garbage = a.garbage | b.garbage
    for circuit in (a, b):
        if circuit.output_layout is not None:
            garbage |= set(range(len(circuit.output_layout), shared)) - ancillas.keys()
    if a.output_layout is None and b.output_layout is None:
        partners = {}
        for clbit, other in matching_clbits(a, b).items():
            if clbit in measured_a and other in measured_b:
                partners[measured_a[clbit]] = measured_b[other]
        partners = {wire: other for other, wire in {other: wire for wire, other in partners.items()}.items()}
        taken = set(partners.values())
        rest = (wire for wire in outputs_b if wire not in taken)
        outputs_b = completed([partners[wire] if wire in partners else next(rest) for wire in outputs_a], width)
    return Pairing(width, (inputs_a, inputs_b), (outputs_a, outputs_b), ancillas, frozenset(garbage))


def matching_clbits(a: Circuit, b: Circuit) -> dict[int, int]:
    """B's classical bit for each of A's: by name, then by the name that Cirq gave it, and the rest in order."""
    left_a, left_b = (
        {clbit: clbit_name(each, clbit) for clbit in range(each.num_clbits) if clbit not in each.scratch_clbits}
        for each in (a, b)
    )
    matched = {}
    if a.clbit_names and b.clbit_names:
        for spelling in (str, _without_cirq_prefix):
            places = {spelling(name): clbit for clbit, name in reversed(left_b.items())}
            for clbit, name in list(left_a.items()):
                if (other := places.pop(spelling(name), None)) is not None:
                    matched[clbit] = other
                    del left_a[clbit], left_b[other]
    return dict(sorted((matched | dict(zip(left_a, left_b, strict=False))).items()))


def clbit_name(circuit: Circuit, clbit: int) -> str:
    return circuit.clbit_names[clbit] if clbit < len(circuit.clbit_names) else f"bit {clbit}"


def _without_cirq_prefix(name: str) -> str:
    """Cirq writes the bit c[3] as a register m_c_3, and a register c as m_c."""
    found = re.fullmatch(_CIRQ_BIT, name)
    return f"{found[1]}[{found[2]}]" if found else name.removeprefix("m_")
