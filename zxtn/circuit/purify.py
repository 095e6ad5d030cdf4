"""Circuits that measure, reset, branch or discard, as unitaries on more wires."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from zxtn.circuit.circuit import MEASURE, RESET, Circuit, Operation
from zxtn.runtime.errors import InputError


class Purified(NamedTuple):
    """A unitary circuit in which the wires after the original ones start in 0. Discarding the wires that are in
    neither list gives the original process: `qubits` carry the kept outputs and `clbits` the kept classical bits."""

    circuit: Circuit
    qubits: list[int]
    clbits: list[int]


def final_measurements(circuit: Circuit) -> set[int]:
    """The positions of the measurements whose qubit no gate uses again and whose bit no condition reads."""
    final: set[int] = set()
    used: set[int] = set()
    read: set[int] = set()
    for position in reversed(range(len(circuit.operations))):
        operation = circuit.operations[position]
        if (
            operation.name == MEASURE
            and not operation.conditions
            and operation.qubits[0] not in used
            and operation.clbit not in read
        ):
            final.add(position)
            continue
        used.update(operation.qubits)
        read.update(clbit for condition in operation.conditions for clbit in condition.clbits)
        if operation.conditions and operation.clbit is not None:
            read.add(operation.clbit)
    return final


class _Purifier:
    def __init__(self, circuit: Circuit, width: int):
        self.result = Circuit(width, name=circuit.name, global_phase=circuit.global_phase, error=circuit.error)
        self.wires = list(range(width))
        self.bits: dict[int, int] = {}
        self.line = 1

    def fresh(self) -> int:
        self.result.num_qubits += 1
        return self.result.num_qubits - 1

    def bit(self, clbit: int) -> int:
        if clbit not in self.bits:
            self.bits[clbit] = self.fresh()
        return self.bits[clbit]

    def emit(self, gate: Operation, controls: dict[int, int] | None = None) -> None:
        """Add a gate that applies where each control wire holds its bit."""
        controls = controls or {}
        flips = [Operation("x", (wire,)) for wire, bit in controls.items() if not bit]
        gate = gate._replace(qubits=(*controls, *gate.qubits), controls=gate.controls + len(controls), conditions=())
        self.result.operations += [*flips, gate, *flips]
        self.result.lines += [self.line] * (2 * len(flips) + 1)

    def add(self, operation: Operation) -> None:
        controls = self._controls(operation)
        if controls is None:
            return
        if operation.name not in (MEASURE, RESET):
            self.emit(operation._replace(qubits=tuple(self.wires[qubit] for qubit in operation.qubits)), controls)
            return
        (qubit,) = operation.qubits
        places, key = (self.wires, qubit) if operation.clbit is None else (self.bits, operation.clbit)
        if controls:  # the old content goes to the environment only in the branch that is taken
            self.emit(
                Operation("swap", (self.wires[qubit] if operation.clbit is None else self.bit(key), self.fresh())),
                controls,
            )
        else:
            places[key] = self.fresh()
        if operation.clbit is not None:
            self.emit(Operation("cx", (self.wires[qubit], self.bits[key])), controls)

    def _controls(self, operation: Operation) -> dict[int, int] | None:
        """The wires and bits that stand for an operation's conditions, or None if they cannot hold."""
        controls: dict[int, int] = {}
        for clbits, value, negated in operation.conditions:
            wanted = [(clbit, value >> place & 1) for place, clbit in enumerate(clbits)]
            test = {self.bits[clbit]: bit for clbit, bit in wanted if clbit in self.bits}
            possible = value >> len(clbits) == 0 and all(
                test.get(self.bits.get(clbit, -1), 0) == bit for clbit, bit in wanted
            )
            if not possible or not test:
                if possible == negated:
                    return None
                continue
            if (negated and len(test) > 1) or operation.clbit in clbits:
                flag = self.fresh()
                self.emit(Operation("x", (flag,)), test)
                test = {flag: 1}
            if any(controls.setdefault(wire, bit ^ negated) != bit ^ negated for wire, bit in test.items()):
                return None
        return controls


def purify(
    circuit: Circuit, width: int, qubits: Sequence[int], clbits: Sequence[int], skipped: Collection[int]
) -> Purified:
    """The purification on at least `width` wires that keeps these physical qubits and classical bits.

    The operations at the positions `skipped` are left out, and so are those that cannot affect what is kept.
    """
    purifier = _Purifier(circuit, width)
    for position, (operation, line) in enumerate(zip(circuit.operations, circuit.lines, strict=True)):
        fault = operation.fault()
        if fault or not all(0 <= qubit < circuit.num_qubits for qubit in operation.qubits):
            raise InputError(f"{circuit.name}:{line}: {fault or 'an operation lies outside the circuit'}")
        if position not in skipped:
            purifier.line = line
            purifier.add(operation)
    kept_bits = [purifier.bit(clbit) for clbit in clbits]
    for wire in kept_bits:  # a copy in the environment is what makes a bit classical
        purifier.emit(Operation("cx", (wire, purifier.fresh())))
    kept = [purifier.wires[qubit] for qubit in qubits]
    return Purified(_light_cone(purifier.result, {*kept, *kept_bits}), kept, kept_bits)


def _light_cone(circuit: Circuit, kept: set[int]) -> Circuit:
    chosen = []
    for position in reversed(range(len(circuit.operations))):
        qubits = circuit.operations[position].qubits
        if not kept.isdisjoint(qubits):
            kept.update(qubits)
            chosen.append(position)
    chosen.reverse()
    return replace(
        circuit, operations=[circuit.operations[p] for p in chosen], lines=[circuit.lines[p] for p in chosen]
    )
