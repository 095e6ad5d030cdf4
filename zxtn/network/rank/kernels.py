"""Kernels of GF(2)-compressed contraction.

A butterfly has two masks, `pair` and `sign`, and four numbers. With p the parity of i & sign, it sets
T[i] to own[p] T[i] + other[p] T[i ^ pair].
"""

import numpy as np

from zxtn.network.tiles import deposit
from zxtn.runtime.arrays import Complexes, Floats, Ints
from zxtn.runtime.jit import kernel
from zxtn.runtime.simd import WIDTH, load, splat, store

_ROUNDER = 1.5 * 2.0**52
"""Adding and then subtracting this rounds a double to an integer."""


@kernel
def parity(mask: int) -> int:
    mask ^= mask >> 32
    mask ^= mask >> 16
    mask ^= mask >> 8
    mask ^= mask >> 4
    return 0x6996 >> (mask & 15) & 1


@kernel
def top_bit(mask: int) -> int:
    """The highest set bit of a mask, as a mask."""
    while mask & (mask - 1):
        mask &= mask - 1
    return mask


@kernel
def plain_steps(array: Complexes, steps: Ints, numbers: Complexes, squares: Floats) -> None:
    """Run the rows of a schedule's `steps`, one pass each.

    `numbers[step]` is (own[0], own[1], other[0], other[1]). `squares` receives the squared norm after each step.
    """
    for step in range(len(steps)):
        pair, sign, before = steps[step, 0], steps[step, 1], steps[step, 2]
        free, turn = (before | steps[step, 3]) ^ top_bit(pair), parity(pair & sign)
        index, total = 0, 0.0
        while True:
            p = parity(index & sign)
            a, b = array[np.uint64(index)], 0j if pair & ~before else array[np.uint64(index ^ pair)]
            new_a = numbers[step, p] * a + numbers[step, 2 + p] * b
            new_b = numbers[step, p ^ turn] * b + numbers[step, 2 + (p ^ turn)] * a
            array[np.uint64(index)], array[np.uint64(index ^ pair)] = new_a, new_b
            total += (
                new_a.real * new_a.real + new_a.imag * new_a.imag + new_b.real * new_b.real + new_b.imag * new_b.imag
            )
            index = (index - free) & free
            if not index:
                break
        squares[step] = total if pair else total / 2


@kernel
def stir(array: Complexes, live: int, size: float, state: int) -> None:
    """Add pseudo-random noise of at most `size` to the entries whose index lies within the mask `live`."""
    index = 0
    while True:
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF
        array[np.uint64(index)] += size * (state / 2**30 - 1)
        index = (index - live) & live
        if not index:
            break


@kernel
def modular_butterfly(array: Floats, step: Ints, numbers: Floats, primes: Floats, first: int, end: int) -> None:
    """A step modulo primes under 2^24, on the first to the end-th pair of rows of `WIDTH` residues."""
    pair, sign, before = step[0], step[1], step[2]
    free, turn = (before | step[3]) ^ top_bit(pair), parity(pair & sign)
    index = deposit(first, free)
    modulus, magic = load(primes, 0), splat(_ROUNDER)
    inverse = splat(1.0) / modulus
    for _ in range(first, end):
        p = parity(index & sign)
        a, b = load(array, WIDTH * index), splat(0.0) if pair & ~before else load(array, WIDTH * (index ^ pair))
        new_a = load(numbers, WIDTH * p) * a + load(numbers, WIDTH * (2 + p)) * b
        new_b = load(numbers, WIDTH * (p ^ turn)) * b + load(numbers, WIDTH * (2 + (p ^ turn))) * a
        store(array, WIDTH * index, new_a - modulus * (new_a * inverse + magic - magic))
        store(array, WIDTH * (index ^ pair), new_b - modulus * (new_b * inverse + magic - magic))
        index = (index - free) & free
