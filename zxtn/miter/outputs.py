"""Which qubits and classical bits of two circuits are compared. docs/scores.md states the rules."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from zxtn.circuit.circuit import MEASURE, Circuit
from zxtn.circuit.packing import loose_operations
from zxtn.circuit.purify import final_measurements
from zxtn.miter.pairing import Pairing, clbit_name, matching_clbits, pair_up
from zxtn.miter.places import Difference


class Writes:
    """How a circuit writes its classical bits. Operations go by their positions."""

    def __init__(self, circuit: Circuit):
        self.circuit = circuit
        operations = circuit.operations if circuit.num_clbits else []
        self._all = [(position, op) for position, op in loose_operations(operations) if op.clbit is not None]
        self.last = {op.clbit: position for position, op in self._all if op.clbit is not None}
        self._final = final_measurements(circuit, self._all[0][0]) if self._all else set()
        self.measured = {bit: operations[at].qubits[0] for bit, at in self.last.items() if at in self._final}
        """The wire that each bit reads, where that is a measurement at the end."""

    def final_measurements_of(self, wires: set[int], compared: set[int]) -> frozenset[int]:
        """Those into bits that are not compared."""
        finals = ((position, op) for position, op in self._all if position in self._final)
        return frozenset(position for position, op in finals if op.qubits[0] in wires and op.clbit not in compared)

    def entangled_wires(self, compared: set[int]) -> set[int]:
        """The wires with a measurement that matters: one before the end, or into a compared or overwritten bit."""
        early = Counter(op.clbit for position, op in self._all if position not in self._final)
        return {op.qubits[0] for _, op in self._all if op.name == MEASURE and (op.clbit in compared or early[op.clbit])}


class Reading(NamedTuple):
    """A circuit as a channel, on `width` wires.

    `inputs` has the wire of each logical qubit, and `qubits` and `clbits` the outputs. The measurements at the
    positions `skipped` only repeat a kept qubit, and are left out. `names` has those of the bits and then the qubits.
    """

    circuit: Circuit
    width: int
    inputs: list[int]
    ancillas: dict[int, int]
    qubits: list[int]
    clbits: list[int | None]
    skipped: frozenset[int]
    names: list[str]


class Outputs:
    """The outputs of a pair. With `outcomes_only`, every qubit is garbage."""

    def __init__(self, a: Circuit, b: Circuit, outcomes_only: bool = False):
        self._writes = first, second = Writes(a), Writes(b)
        pairing = pair_up(a, b, first.measured, second.measured)
        self.pairing: Pairing = pairing._replace(garbage=frozenset(range(pairing.width))) if outcomes_only else pairing
        self.both_measure = bool(first.last and second.last)
        self._kept = [qubit for qubit in range(pairing.width) if qubit not in self.pairing.garbage]
        self._matched = matching_clbits(a, b)
        self._qubits_at = [{wire: qubit for qubit, wire in enumerate(wires)} for wires in pairing.outputs]
        written = [bits for bits in self._matched.items() if bits[0] in first.last or bits[1] in second.last]
        self._miswired = [bits for bits in written if self._is_miswired(bits)]
        self._plain = set(self._kept)
        """The kept qubits whose measurements add nothing in either circuit."""
        self.clbits = [bits for bits in written if self._is_miswired(bits) or self._adds_something(bits)]
        """The compared bits, as A's and B's."""
        while self.both_measure and self._spread(written):
            pass

    def _spread(self, written: list[tuple[int, int]]) -> bool:
        """Once one measurement of a qubit counts they all do, in both circuits. Returns whether more bits now count."""
        for side, writes in enumerate(self._writes):
            wires = writes.entangled_wires({bits[side] for bits in self.clbits})
            self._plain -= {self._qubits_at[side][wire] for wire in wires}
        counted = set(self.clbits)
        self.clbits = [bits for bits in written if bits in counted or not self._plain >= {*self._read_qubits(bits)}]
        return len(self.clbits) > len(counted)

    def _read_qubits(self, bits: tuple[int, int]) -> list[int | None]:
        """For each circuit that writes the bit, the logical qubit that it reads at the end, or else None."""
        sides = [side for side in (0, 1) if bits[side] in self._writes[side].last]
        return [self._qubits_at[side].get(self._writes[side].measured.get(bits[side], -1)) for side in sides]

    def _is_miswired(self, bits: tuple[int, int]) -> bool:
        qubits = self._read_qubits(bits)
        return self.both_measure and None not in qubits and (len(qubits) == 1 or qubits[0] != qubits[1])

    def _adds_something(self, bits: tuple[int, int]) -> bool:
        return any(qubit is None or qubit in self.pairing.garbage for qubit in self._read_qubits(bits))

    def readings(self) -> tuple[Reading, Reading]:
        first, second = (
            self._reading(writes, self.pairing.inputs[side], self.pairing.outputs[side], [b[side] for b in self.clbits])
            for side, writes in enumerate(self._writes)
        )
        return first, second

    def reading_of(self, other: Circuit) -> Reading:
        """A third circuit with the same inputs and outputs. The caller gives any further qubits a role."""
        other = replace(other, num_qubits=max(other.num_qubits, self.pairing.width))
        first, writes = self._writes[0], Writes(other)
        pairing = pair_up(first.circuit, other, first.measured, writes.measured)
        matched = matching_clbits(first.circuit, other)
        return self._reading(writes, pairing.inputs[1], pairing.outputs[1], [matched.get(a) for a, _ in self.clbits])

    def _reading(self, writes: Writes, inputs: list[int], outputs: list[int], clbits: list[int | None]) -> Reading:
        compared = {clbit for clbit in clbits if clbit is not None}
        qubits = [outputs[qubit] for qubit in self._kept]
        plain = {outputs[qubit] for qubit in self._plain} - writes.entangled_wires(compared)
        skipped = writes.final_measurements_of(plain if self.both_measure else set(qubits), compared)
        names = [clbit_name(self._writes[0].circuit, clbit) for clbit, _ in self.clbits]
        names += [f"qubit {qubit}" for qubit in self._kept]
        return Reading(writes.circuit, len(inputs), inputs, self.pairing.ancillas, qubits, clbits, skipped, names)

    def miswired(self) -> list[Difference]:
        """The bits that read different logical qubits at the end, or that only one of two measuring circuits writes."""
        found = []
        for bits in self._miswired:
            lines = [
                (writes.circuit.lines[writes.last[bit]],) if bit in writes.last else ()
                for writes, bit in zip(self._writes, bits, strict=True)
            ]
            qubits = sorted({qubit for qubit in self._read_qubits(bits) if qubit is not None})
            found.append(Difference(lines[0], lines[1], tuple(qubits), (clbit_name(self._writes[0].circuit, bits[0]),)))
        return found

    def unmatched_bits(self) -> list[str]:
        """The names of the bits that one of two measuring circuits writes and the other does not have."""
        matched = set(self._matched), set(self._matched.values())
        return [
            clbit_name(writes.circuit, bit)
            for writes, known in zip(self._writes, matched, strict=True)
            for bit in sorted(writes.last.keys() - known - writes.circuit.scratch_clbits)
            if self.both_measure
        ]
