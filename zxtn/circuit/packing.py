"""Operations as arrays, so that a long circuit can go from its file to primitives without an object for each gate."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from zxtn.circuit.circuit import Circuit, Operation
from zxtn.runtime.arrays import Floats, Ints
from zxtn.runtime.distinct import numbered


class Batch(NamedTuple):
    """Valid gates that are like `model` but for their qubits and parameters, of which each has a row."""

    model: Operation
    positions: Ints
    qubits: Ints
    params: Floats


class PackedOperations(Sequence[Operation]):
    """A read-only stand-in for a circuit's list of operations. Those in no batch are `loose`, by their positions.

    It turns itself into that list when a gate of a batch is first asked for.
    """

    def __init__(self, batches: list[Batch], loose: dict[int, Operation]):
        self.batches, self.loose = batches, loose
        self._length = len(loose) + sum(len(batch.positions) for batch in batches)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        return self.loose[index] if isinstance(index, int) and index in self.loose else self._listed[index]

    def __iter__(self) -> Iterator[Operation]:
        return iter(self._listed)

    @cached_property
    def _listed(self) -> list[Operation]:
        operations = np.empty(self._length, dtype=object)
        operations[list(self.loose)] = np.fromiter(self.loose.values(), object, len(self.loose))
        for batch in self.batches:
            operations[batch.positions] = _objects(batch)
        return operations.tolist()


def among(members: Sequence[int] | Ints, count: int, numbers: Ints) -> tuple[Ints, Ints]:
    """The places at which `numbers`, each under `count`, has one of the members, and which member it has there."""
    rows = np.full(count, -1, dtype=np.int32)
    rows[members] = np.arange(len(members))
    rows = rows.take(numbers)
    (places,) = (rows >= 0).nonzero()
    return places, rows[places]


def unpack(circuit: Circuit) -> None:
    """Give a circuit real lists, as every circuit that is changed or handed to a user needs."""
    if isinstance(circuit.operations, PackedOperations):
        circuit.operations, circuit.lines = list(circuit.operations), list(circuit.lines)


def loose_operations(operations: Sequence[Operation]) -> Iterator[tuple[int, Operation]]:
    """In order and with their positions, some of the operations, among them all that are not plain gates."""
    return iter(operations.loose.items()) if isinstance(operations, PackedOperations) else enumerate(operations)


def _objects(batch: Batch) -> Any:
    """An array of a batch's operations, in which equal ones and equal tuples of qubits are one object."""
    firsts = numbers = np.zeros(len(batch.positions), dtype=np.int64)
    firsts = firsts[:1]
    for column in batch.qubits.T:
        firsts, numbers = numbered(numbers << 31 | column)
    qubits = np.fromiter(map(tuple, batch.qubits[firsts].tolist()), object, len(firsts))[numbers]
    for column in batch.params.T:
        firsts, numbers = numbered(numbers << 31 | numbered(column.view(np.int64))[1])
    params = zip(*batch.params[firsts].T.tolist(), strict=True) if batch.params.size else repeat(())
    fields = zip(repeat(batch.model.name), qubits[firsts].tolist(), params, *map(repeat, batch.model[3:]), strict=False)
    return np.fromiter(map(tuple.__new__, repeat(Operation), fields), object, len(firsts))[numbers]
