"""Vectors of eight doubles or words for kernels, since the compiler will not vectorise in-place updates by itself.

Doubles support +, -, * and /, and 64-bit words &, |, ^ and ~. Compiled, each function on vectors is one instruction or
a few, on any processor that LLVM knows; see `native.intrinsics`. Offsets count doubles or words from the start of a
contiguous array and are not checked.
"""

from typing import Any

import numpy as np

from zxtn.runtime.arrays import Floats, Ints

WIDTH = 8


def aligned(count: int) -> Floats:
    """Space for `count` doubles that starts on a cache line. Kernels cannot call it."""
    space = np.empty(count + WIDTH)
    skip = -space.ctypes.data % 64 // 8
    return space[skip : skip + count]


def load(array: Any, offset: int) -> Floats:
    return np.array(array.reshape(-1).view(float)[offset : offset + WIDTH])


def store(array: Any, offset: int, vector: Floats) -> None:
    array.reshape(-1).view(float)[offset : offset + WIDTH] = vector


def splat(value: float) -> Floats:
    return np.full(WIDTH, value)


def lane_sum(vector: Floats) -> float:
    return float(vector.sum())


def unzip(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """The even and the odd entries of two vectors laid end to end."""
    both = np.concatenate([first, second])
    return both[::2], both[1::2]


def zipped(even: Floats, odd: Floats) -> tuple[Floats, Floats]:
    """The inverse of `unzip`."""
    both = np.column_stack([even, odd]).ravel()
    return both[:WIDTH], both[WIDTH:]


def exchange(vector: Floats, mask: int) -> Floats:
    """Entry i of the result is entry i ^ mask of the vector, for a mask under `WIDTH`."""
    return np.take(vector, np.arange(WIDTH) ^ mask)


def choose(flags: Floats, first: Floats, second: Floats) -> Floats:
    """The first vector's entries where the flags have their sign bit set, and the second's elsewhere."""
    return np.where(np.signbit(flags), first, second)


def prefetch(array: Any, offset: int) -> None:
    """A hint to fetch this place into the cache. It has no effect on results."""


def load_words(array: Ints, offset: int) -> Ints:
    return array[offset : offset + WIDTH].copy()


def store_words(array: Ints, offset: int, words: Ints) -> None:
    array[offset : offset + WIDTH] = words


def splat_word(word: int) -> Ints:
    return np.full(WIDTH, word, dtype=np.int64)


def any_bit(words: Ints) -> bool:
    return bool(words.any())


def count_bits(words: Ints) -> int:
    return int(np.bitwise_count(words.view(np.uint64)).sum())
