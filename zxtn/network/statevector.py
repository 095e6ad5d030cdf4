"""Applies gates to a batch of state vectors, a cache-sized tile at a time."""

from typing import NamedTuple

import numpy as np

from zxtn.circuit.gate_array import BLOCK, GateArray
from zxtn.circuit.matrices import apply_gate
from zxtn.circuit.phase import unit
from zxtn.network.tiles import (
    LANE_BITS,
    LANES,
    ROW,
    ROW_BITS,
    Tiling,
    deposit,
    gather,
    new_tile,
    over_tiles,
    scatter,
    tiling,
)
from zxtn.runtime.arrays import ROUNDOFF, Complexes, Floats, Ints
from zxtn.runtime.budget import Budget
from zxtn.runtime.jit import compiled, is_loaded, kernel, repays_compiling
from zxtn.runtime.simd import WIDTH, aligned, load, splat, store

GATE_ERROR = 24 * ROUNDOFF
"""A bound on the rounding of one gate, relative to the state's norm."""
GATE_SECONDS = 0.7e-9
"""Seconds per gate and entry on one core, with a share of moving tiles."""
_NUMPY_SECONDS, _LOADING_SECONDS = 3e-5, 0.3
_LONGEST_PASS = 2048
_LOOK_AHEAD = 256


@kernel
def _apply_blocks(
    array: Complexes,
    layout: Tiling,
    places: Ints,
    matrices: Complexes,
    tile: Floats,
    first: int,
    end: int,
) -> None:
    """Apply 4x4 matrices to a range of tiles. A row of `places` holds the masks of a matrix's two row bits."""
    rows, lanes, outer = layout
    for index in range(first, end):
        base = deposit(index, outer)
        gather(array, rows, lanes, base, -1, tile)
        for gate in range(len(places)):
            high, low = places[gate, 0], places[gate, 1]
            for count in range(len(rows) // 4):
                row = count + (count & -min(high, low))
                row += row & -max(high, low)
                a, b, c, d = row * ROW, (row + low) * ROW, (row + high) * ROW, (row + high + low) * ROW
                for lane in range(0, LANES, WIDTH):
                    reals = load(tile, a + lane), load(tile, b + lane), load(tile, c + lane), load(tile, d + lane)
                    other = LANES + lane
                    imags = load(tile, a + other), load(tile, b + other), load(tile, c + other), load(tile, d + other)
                    for out in range(4):
                        real, imag = splat(0.0), splat(0.0)
                        for column in range(4):
                            x, y = splat(matrices[gate, out, column].real), splat(matrices[gate, out, column].imag)
                            real = real + x * reals[column] - y * imags[column]
                            imag = imag + x * imags[column] + y * reals[column]
                        place = (row + low * (out & 1) + high * (out >> 1)) * ROW
                        store(tile, place + lane, real)
                        store(tile, place + other, imag)
        scatter(array, rows, lanes, base, -1, tile)


class _Pass(NamedTuple):
    """Gates on a few wires, or one wide gate."""

    wires: list[int]
    gates: list[int]


class Simulator:
    """Blocks and wide phases, after which wire w moves to `closure[w]`. Wire 0 is the most significant bit."""

    def __init__(self, gates: GateArray, closure: Ints):
        self.width = len(closure)
        self._gates = gates
        self._closure = closure
        self._rows = list(gates)
        self._passes: dict[int, list[_Pass]] = {}
        self.error = GATE_ERROR * len(self._rows)

    @staticmethod
    def seconds(gates: int, width: int, columns: float) -> float:
        """The predicted time, on one core, to apply so many gates to so many states."""
        entries = 2.0 ** min(width, 900) * columns
        start_up = 0 if is_loaded(_apply_blocks) else min(_NUMPY_SECONDS * gates, _LOADING_SECONDS)
        return (gates + 8) * (GATE_SECONDS * entries + 4e-6) + start_up

    def new_states(self, columns: int) -> Complexes:
        """Zeros with a row for each basis state. `columns` must be a power of two."""
        states = aligned(2 * columns << self.width).view(complex).reshape(-1, columns)
        states[:] = 0
        return states

    def apply(self, states: Complexes, budget: Budget) -> Complexes:
        """The operator times states from `new_states`, which are overwritten, as a view with an axis for each wire."""
        shape = (2,) * self.width + (-1,)
        bits = states.size.bit_length() - 1
        numpy_steps = len(self._rows) * (300 + states.size / 10)
        if self.width < 2 or bits < 2 + LANE_BITS or not repays_compiling(_apply_blocks, numpy_steps):
            tensor = states.reshape(shape)
            for kind, wires, phase, _ in self._rows:
                budget.check()
                tensor = apply_gate(tensor, kind, wires, phase, self._gates.matrices)
        else:
            most_wires = min(ROW_BITS, bits - LANE_BITS)
            if most_wires not in self._passes:
                self._passes[most_wires] = self._grouped(most_wires)
            for wires, gates in self._passes[most_wires]:
                if self._rows[gates[0]][0] == BLOCK:
                    self._run_pass(states.reshape(-1), wires, gates, budget)
                else:
                    chosen = tuple(1 if wire in wires else slice(None) for wire in range(self.width))
                    states.reshape(shape)[chosen] *= unit(self._rows[gates[0]][2])
            tensor = states.reshape(shape)
        return tensor.transpose([*np.argsort(self._closure), self.width])

    def _grouped(self, most_wires: int) -> list[_Pass]:
        """Group the gates greedily: a pass takes each gate that fits and that no gate left behind precedes."""
        found: list[_Pass] = []
        waiting = list(range(len(self._rows)))[::-1]
        while waiting:
            if self._rows[waiting[-1]][0] != BLOCK:
                found.append(_Pass(list(self._rows[waiting[-1]][1]), [waiting.pop()]))
                continue
            wires: set[int] = set()
            blocked: set[int] = set()
            taken: list[int] = []
            left: list[int] = []
            while (
                waiting and len(left) < _LOOK_AHEAD and len(taken) < _LONGEST_PASS and not (left and wires <= blocked)
            ):
                gate = waiting.pop()
                kind, own, _, _ = self._rows[gate]
                if kind == BLOCK and blocked.isdisjoint(own) and len(wires.union(own)) <= most_wires:
                    wires.update(own)
                    taken.append(gate)
                else:
                    blocked.update(own)
                    left.append(gate)
            waiting += left[::-1]
            spare = [wire for wire in range(self.width) if wire not in wires][: max(0, min(4, most_wires) - len(wires))]
            found.append(_Pass([*sorted(wires), *spare], taken))
        return found

    def _run_pass(self, array: Complexes, wires: list[int], gates: list[int], budget: Budget) -> None:
        layout = tiling([len(array) >> wire + 1 for wire in wires], len(array) - 1)
        matrices = self._gates.matrices[self._gates.phases[gates]]
        places = np.zeros((len(gates), 2), dtype=np.int64)
        for row, gate in enumerate(gates):
            own = [1 << wires.index(wire) for wire in self._rows[gate][1]]
            if len(own) == 1:
                own.append(1 + (own[0] == 1))
                matrices[row] = np.kron(matrices[row, :2, :2], np.eye(2))
            places[row] = own

        def work(first: int, end: int) -> None:
            compiled(_apply_blocks)(array, layout, places, matrices, new_tile(layout), first, end)

        over_tiles(work, layout, GATE_SECONDS * len(array) * (len(gates) + 2), budget, True)
