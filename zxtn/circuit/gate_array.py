"""Sequences of primitive gates as flat arrays, the form that stages and kernels work on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain

import numpy as np

from zxtn.circuit.phase import MASK
from zxtn.runtime.arrays import Complexes, Ints
from zxtn.runtime.jit import compiled, kernel, repays_compiling

BLOCK = 4
"""A fifth kind of gate: a numerical unitary on one or two wires."""

_MANY_RANGES = 2000

Row = tuple[int, Sequence[int], int, int]
"""One gate as (kind, wires, phase, source)."""


def _no_matrices() -> Complexes:
    return np.zeros((0, 4, 4), dtype=complex)


@dataclass(frozen=True)
class GateArray:
    """Gates in time order. Gate g has kind `kinds[g]` and acts on `wires[starts[g] : starts[g + 1]]`.

    `phases[g]` is the phase of a PHASE gate, or for a BLOCK its index in `matrices`. A block's first wire is the more
    significant, and a one-wire block fills the top left 2x2 corner. `sources[g]` is the source line, or 0 for none.
    """

    kinds: Ints
    starts: Ints
    wires: Ints
    phases: Ints
    sources: Ints
    matrices: Complexes = field(default_factory=_no_matrices)

    @staticmethod
    def of(rows: Iterable[Row], matrices: Complexes | None = None) -> GateArray:
        """The array of these gates."""
        kinds, wires, phases, sources = list(zip(*rows, strict=True)) or [(), (), (), ()]
        return GateArray(
            np.array(kinds, dtype=np.int8),
            starts_of(np.fromiter(map(len, wires), np.int64, len(wires))),
            np.fromiter(chain.from_iterable(wires), np.int32),
            np.array([phase & MASK for phase in phases], dtype=np.int64),
            np.array(sources, dtype=np.int32),
            _no_matrices() if matrices is None else matrices,
        )

    @staticmethod
    def join(parts: Sequence[GateArray]) -> GateArray:
        """The gates of one or more arrays, one array after another."""
        offsets = accumulate((len(part.matrices) for part in parts), initial=0)
        phases = [
            part.phases + offset * (part.kinds == BLOCK) if offset else part.phases
            for part, offset in zip(parts, offsets, strict=False)
        ]
        return GateArray(
            np.concatenate([part.kinds for part in parts]),
            starts_of(np.concatenate([part.arities for part in parts])),
            np.concatenate([part.wires for part in parts]),
            np.concatenate(phases),
            np.concatenate([part.sources for part in parts]),
            np.concatenate([part.matrices for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.kinds)

    def __iter__(self) -> Iterator[Row]:
        starts, wires = self.starts.tolist(), self.wires.tolist()
        spans = map(wires.__getitem__, map(slice, starts, starts[1:]))
        return zip(self.kinds.tolist(), spans, self.phases.tolist(), self.sources.tolist(), strict=True)

    @property
    def arities(self) -> Ints:
        """The number of wires of each gate."""
        return self.starts[1:] - self.starts[:-1]

    def take(self, chosen: Ints) -> GateArray:
        """The gates at these positions, in this order."""
        firsts = self.starts[chosen]
        arities = self.starts[chosen + 1] - firsts
        wires = self.wires[ranges(firsts, arities)]
        return GateArray(
            self.kinds[chosen], starts_of(arities), wires, self.phases[chosen], self.sources[chosen], self.matrices
        )

    def relabelled(self, new_wires: Ints) -> GateArray:
        """The same gates with wire w renamed to `new_wires[w]`."""
        return replace(self, wires=new_wires.astype(np.int32)[self.wires])

    def inverse(self) -> GateArray:
        """The gates that undo these."""
        backwards = self.take(np.arange(len(self))[::-1])
        phases = np.where(backwards.kinds == BLOCK, backwards.phases, -backwards.phases & MASK)
        return replace(backwards, phases=phases, matrices=self.matrices.conj().transpose(0, 2, 1).copy())


def starts_of(lengths: Ints) -> Ints:
    """Where consecutive runs of these lengths start, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, dtype=np.int64)
    lengths.cumsum(out=starts[1:])
    return starts


def ranges(firsts: Ints, lengths: Ints) -> Ints:
    """The concatenation of `range(first, first + length)` over both arrays."""
    if len(firsts) == len(lengths) > _MANY_RANGES and repays_compiling(_fill, 0.1 * len(firsts)) and lengths.min() >= 0:
        found = np.empty(lengths.sum(), dtype=np.int64)
        compiled(_fill)(np.require(firsts, np.int64, ["C"]), np.require(lengths, np.int64, ["C"]), found)
        return found
    starts = starts_of(lengths)
    return np.repeat(firsts - starts[:-1], lengths) + np.arange(starts[-1])


@kernel
def _fill(firsts: Ints, lengths: Ints, found: Ints) -> None:
    place = 0
    for index in range(len(firsts)):
        for step in range(lengths[index]):
            found[place + step] = firsts[index] + step
        place += lengths[index]
