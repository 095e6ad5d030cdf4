"""Puts gates into the circuit, within the caps on its size."""

from array import array
from collections.abc import Iterable
from itertools import islice
from typing import cast

import numpy as np

from zxtn.circuit.circuit import Circuit, Operation
from zxtn.circuit.modifiers import Body
from zxtn.circuit.packing import Batch, PackedOperations
from zxtn.formats.classical import Logic
from zxtn.formats.qasm.loops import Work
from zxtn.formats.qasm.operands import Register, broadcast, broadcast_size
from zxtn.runtime import limits
from zxtn.runtime.arrays import Ints
from zxtn.runtime.errors import InputError

_WIDE = 1 << 10
_HELD = Operation("id", (0,))


class Output:
    """A wide broadcast only holds its places until `finish`, so that a few lines which pass a cap cost nothing."""

    def __init__(self, circuit: Circuit, logic: Logic, work: Work):
        self._circuit, self._logic, self._work = circuit, logic, work
        self._operands = 0
        self._postponed: list[tuple[int, Body, list[Register]]] = []

    def count(self, work: int, coming: int = 0, operands: int = 0) -> None:
        """Note work that was done, and check the caps with the operations and operands that are about to come."""
        self._work.spend(work or 1)
        self._operands += operands
        if len(self._circuit.operations) + coming > limits.OPERATIONS or self._operands > limits.OPERANDS:
            raise InputError(f"the circuit passes {limits.OPERATIONS:,} gates or {limits.OPERANDS:,} qubit arguments")

    def add(self, operations: list[Operation], error: float) -> None:
        self._count_gates(operations, 1)
        self._add(operations)
        self._circuit.error += error

    def add_broadcast(self, body: Body, registers: list[Register]) -> None:
        size = broadcast_size(registers)
        self._count_gates(body.operations, size)
        self._circuit.error += size * body.error
        if size < _WIDE:
            for qubits in broadcast(registers):
                self._add(body.on(qubits))
        elif body.operations:
            self._logic.add([_HELD])  # which leaves its conditions at the first place
            self._postponed.append((len(self._circuit.operations) - 1, body, registers))
            self._extend([_HELD] * (size * len(body.operations) - 1))

    def hold(self, count: int, error: float) -> None:
        """Keep the places of gates that `finish` will be given."""
        self.count(0, count)
        self._extend([_HELD] * count)
        self._circuit.error += error

    def finish(self, held: Iterable[tuple[Batch, Ints]] = ()) -> None:
        """`held` has the batches for the places that were kept, with their lines counted from 0."""
        self._place_broadcasts()
        if found := list(held):
            self._pack(found)
        self._logic.finish()

    def _pack(self, held: list[tuple[Batch, Ints]]) -> None:
        circuit = self._circuit
        numbers = array("i", [0]) * len(circuit.lines)
        lines = np.asarray(numbers)
        for batch, own in held:
            lines[batch.positions] = own + 1
        loose = np.flatnonzero(lines == 0).tolist()
        lines[loose] = [circuit.lines[position] for position in loose]
        packed = PackedOperations([batch for batch, _ in held], {at: circuit.operations[at] for at in loose})
        circuit.operations, circuit.lines = cast("list[Operation]", packed), cast("list[int]", numbers)

    def _place_broadcasts(self) -> None:
        operations = self._circuit.operations
        for position, body, registers in self._postponed:
            conditions, rounds = operations[position].conditions, broadcast(registers)
            gates = [operation._replace(conditions=conditions) for operation in body.operations]
            while batch := list(islice(rounds, _WIDE // len(gates) + 1)):
                self._work.spend(0)
                placed = [
                    Operation(gate.name, tuple([qubits[wire] for wire in gate.qubits]), *gate[2:])
                    for qubits in batch
                    for gate in gates
                ]
                operations[position : (position := position + len(placed))] = placed

    def _count_gates(self, operations: list[Operation], times: int) -> None:
        count = times * len(operations)
        self.count(count, count, count and count * len(operations[len(operations) // 2].qubits))

    def _add(self, operations: list[Operation]) -> None:
        (self._logic.add if self._logic.depth else self._extend)(operations)

    def _extend(self, operations: list[Operation]) -> None:
        self._circuit.operations += operations
        self._circuit.lines += [self._logic.line] * len(operations)
