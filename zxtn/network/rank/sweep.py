"""Runs a schedule of GF(2)-compressed contraction in floating point."""

import math
from typing import NamedTuple

import numpy as np

from zxtn.diagram.scalar import Scalar
from zxtn.network.rank import kernels
from zxtn.network.rank.schedule import AFTER, BEFORE, PAIR, SIGN, Schedule, schedule
from zxtn.network.rank.tiled import TiledPass, run_tiled, tiled_pass
from zxtn.network.tiles import span
from zxtn.runtime.arrays import ROUNDOFF, Complexes, Floats
from zxtn.runtime.bits import members
from zxtn.runtime.budget import Budget
from zxtn.runtime.jit import for_steps

# Seconds per entry of the array, on one core. benchmarks/costs.py measures their sum.
PLAIN_SECONDS = 1.5e-9
BUTTERFLY_SECONDS = 0.25e-9
GATHER_SECONDS = 2.2e-9
EXTENDED_SECONDS = 6e-8
_PASS_SECONDS = 1e-4

LEAST_SQUARE = 2.0**-900
"""A squared norm counts as at least this, so that a bound on rounding covers whatever underflows."""
FEWEST_TILED_BITS = 14
_LONGEST_PASS = 64
_LARGEST_SHIFT = 96
_MOST_SPREAD, _MOST_STIRRED_SPREAD = 200, 16
"""Bits by which one pass may favour one direction of the array over another."""
_STIR = 2.0**-20
_STEP_ROUNDOFFS = 7
"""Two complex products and their sum are within √2 γ(4), and a fold adds one."""


class Pass(NamedTuple):
    """Steps that run in one call, and their predicted time."""

    first: int
    end: int
    seconds: float
    tiled: TiledPass | None = None


def stir(array: Complexes, live: int, log2_norm: float, seed: int) -> None:
    """Add a millionth of an array's norm to it as noise.

    An array that only serves to bound errors must not lose a direction to rounding, since that direction could grow
    later. The noise keeps them all in sight.
    """
    size = _STIR * 2 ** (log2_norm - live.bit_count() / 2)
    for_steps(kernels.stir, 10 << live.bit_count())(array, live, size, seed)


def step_slips(schedule: Schedule, weights: Complexes, roundoffs: Floats) -> Floats:
    """log2 of the rounding of each spider's steps, in roundoffs of the norm of the array that they are given.

    The weights bring `roundoffs`. The steps' entries, taken in modulus, have norm at most √2 (|w0| + |w1|), or
    without the √2 where the rank rises.
    """
    sizes = abs(weights).sum(axis=1).astype(float) * np.where(np.diff(schedule.ranks) > 0, 1, math.sqrt(2))
    return np.log2((roundoffs + _STEP_ROUNDOFFS) * sizes + LEAST_SQUARE)  # type: ignore[no-any-return]


class Sweep:
    """A schedule in passes, for spiders with these weights up to their signs.

    `gains[spider]` is log2 of the operator norm of a spider's steps, and `slips` is their `step_slips`.
    A `stirred` sweep gives norms and no value.
    """

    def __init__(self, schedule: Schedule, weights: Complexes, roundoffs: Floats, stirred: bool):
        self.schedule = schedule
        self.slips = step_slips(schedule, weights, roundoffs)
        self._step_gains, spreads = _gains_and_spreads(schedule, _numbers(schedule, weights))
        self.gains = np.diff(np.cumsum(self._step_gains)[schedule.lasts], prepend=0.0)
        self._passes = _passes(schedule, np.cumsum(spreads), _MOST_STIRRED_SPREAD if stirred else _MOST_SPREAD)
        self._stirs: set[int] = set()
        unstirred = math.inf
        for first, end, _, _ in self._passes if stirred else ():
            unstirred += spreads[first:end].sum()
            if unstirred > _MOST_STIRRED_SPREAD:
                self._stirs.add(first)
                unstirred = spreads[first:end].sum()

    def run(
        self, array: Complexes, norm: float, weights: Complexes, measures: bool, budget: Budget, threaded: bool
    ) -> tuple[int, Floats]:
        """Sweep an array in place, given a bound on log2 of its norm.

        Returns the power of 2 taken out of it, and a bound on log2 of its norm at each cut, which `measures` makes
        tight.
        """
        schedule = self.schedule
        numbers, norms = _numbers(schedule, weights), np.zeros(len(schedule.steps))
        exponent, scaled = 0, norm
        for first, end, seconds, tiled in self._passes:
            if first in self._stirs:
                stir(array, int(schedule.lives[first]), scaled, first)
            if abs(scaled) > _LARGEST_SHIFT:
                shift = round(max(scaled, math.log2(LEAST_SQUARE) / 2))
                numbers[first] *= 2.0**-shift
                exponent, scaled = exponent + shift, scaled - shift
            if tiled is None:
                squares = np.zeros(end - first)
                run = for_steps(kernels.plain_steps, 30 * seconds / PLAIN_SECONDS)
                run(array, schedule.steps[first:end], numbers[first:end], squares)
                budget.advance(seconds)
                norms[first:end] = exponent + np.log2(squares + LEAST_SQUARE) / 2
            else:
                measured = run_tiled(array, tiled, numbers[first:end], measures, seconds, budget, threaded)
                for place, gain in enumerate(self._step_gains[first:end].tolist()):
                    scaled = math.log2(measured[place] + LEAST_SQUARE) / 2 if place in measured else scaled + gain
                    norms[first + place] = exponent + scaled
            scaled = norms[end - 1] - exponent
        return exponent, np.concatenate([[norm], norms[schedule.lasts]])


def sweep_along(neighbours: list[int], start: list[int], weights: Complexes, roundoffs: Floats, stirred: bool) -> Sweep:
    """The sweep for the arguments of `schedule`. Its falls are cheap and unitary where the weights allow."""
    turns = [None if first != 1 or (w.real and w.imag) else int(not w.imag) for first, w in weights.tolist()]
    return Sweep(schedule(neighbours, start, turns), weights, roundoffs, stirred)


def _gains_and_spreads(schedule: Schedule, numbers: Complexes) -> tuple[Floats, Floats]:
    """For each step, log2 of its operator norm, and of the ratio of its singular values unless one of them is 0."""
    steps = schedule.steps
    turns = np.bitwise_count(steps[:, PAIR] & steps[:, SIGN]) & 1
    own, other = numbers[:, :2], numbers[:, 2:]
    paired_own, paired_other = (np.where(turns[:, None], part[:, ::-1], part) for part in (own, other))
    is_birth = ((steps[:, PAIR] & ~schedule.lives) != 0)[:, None]
    squares = abs(own) ** 2 + abs(paired_other) ** 2 + ~is_birth * (abs(other) ** 2 + abs(paired_own) ** 2)
    areas = ~is_birth * abs(own * paired_own - other * paired_other)
    largest = (squares + np.sqrt(np.maximum(squares**2 - 4 * areas**2, 0))) / 2 * (1 + 1e-6) + LEAST_SQUARE
    spreads = np.log2(largest / np.where(areas > LEAST_SQUARE, areas, largest))
    sizes = np.where(abs(numbers) > 0, abs(numbers), 1).min(axis=1, initial=1)  # the areas miss a tiny weight
    return np.log2(largest.max(axis=1)) / 2, np.maximum(spreads.max(axis=1), -np.log2(sizes) * (sizes < 2.0**-100))


def _passes(schedule: Schedule, spreads: Floats, most: float) -> list[Pass]:
    """Group steps into passes, within each of which the running sum `spreads` grows by at most `most`."""
    steps = schedule.steps.tolist()
    is_small = [(before & after).bit_count() < FEWEST_TILED_BITS for _, _, before, after in steps]
    found, first = [], 0
    while first < len(steps):
        within = int(np.searchsorted(spreads, (spreads[first - 1] if first else 0) + most))
        last = min(first + _LONGEST_PASS, max(first + 1, within))
        if is_small[first]:
            end = next((step for step in range(first, last) if not is_small[step]), last)
            found.append(Pass(first, end, PLAIN_SECONDS * _entries(steps[first:end])))
        else:
            tiled = tiled_pass(steps[first:last])
            taken = steps[first : first + len(tiled.steps)]
            moved = (2 ** taken[0][BEFORE].bit_count() + 2 ** taken[-1][AFTER].bit_count()) / 2
            seconds = GATHER_SECONDS * moved + BUTTERFLY_SECONDS * _entries(taken) + _PASS_SECONDS
            found.append(Pass(first, first + len(taken), seconds, tiled))
        first = found[-1].end
    return found


def _entries(steps: list[list[int]]) -> int:
    return sum(1 << (before | after).bit_count() for _, _, before, after in steps)


def extended_sweep(schedule: Schedule, weights: Complexes, budget: Budget) -> tuple[Scalar, Floats]:
    """A whole sum in `np.clongdouble` and plain NumPy, and log2 of the array's norm at each cut."""
    array = np.zeros(schedule.length, dtype=np.clongdouble)
    array[0], exponent, norms = 1, 0, []
    for (pair, sign, before, after), numbers in zip(schedule.steps.tolist(), _numbers(schedule, weights), strict=True):
        index = span([1 << bit for bit in members(before | after)[::-1]])
        parities = np.bitwise_count(index & sign) & 1
        values = numbers[parities] * array[index] + numbers[2 + parities] * array[index ^ pair]
        square = np.vdot(values, values).real + LEAST_SQUARE
        shift = int(np.frexp(square)[1]) // 2
        array[index] = values * np.ldexp(np.longdouble(1), -shift)
        norms.append(float(np.log2(square)) / 2 + exponent)
        exponent += shift
        budget.advance(EXTENDED_SECONDS * len(index))
    value = Scalar.of(complex(array[0]), 2 * exponent, 2 * ROUNDOFF)
    return value, np.concatenate([[0.0], np.array(norms)[schedule.lasts]])


def _numbers(schedule: Schedule, weights: Complexes) -> Complexes:
    return np.array((schedule.mixes @ np.concatenate([weights, [[1, 1]]])[schedule.spiders, :, None])[:, :, 0])
