"""Sets of small numbers held as the bits of an integer."""

from collections.abc import Iterable
from typing import Any

import numpy as np

_WORD = (1 << 64) - 1
_MANY = 24
"""Above so many members, NumPy lists them faster than a loop."""


def members(mask: int) -> list[int]:
    """The positions of the set bits, from the highest down."""
    if mask.bit_count() > _MANY:
        raw = np.frombuffer(mask.to_bytes((mask.bit_length() + 7) // 8, "little"), dtype=np.uint8)
        return np.unpackbits(raw, bitorder="little").nonzero()[0][::-1].tolist()  # type: ignore[no-any-return]
    found = []
    while mask:
        top = mask.bit_length() - 1
        found.append(top)
        mask ^= 1 << top
    return found


def mask_of(positions: Iterable[int]) -> int:
    mask = 0
    for position in positions:
        mask |= 1 << position
    return mask


def row_masks(rows: Any) -> list[int]:
    """Each row of a matrix of zeros and ones as a mask."""
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(rows, axis=1, bitorder="little")]


def lowest(mask: int) -> int:
    """The position of the lowest set bit."""
    return (mask & -mask).bit_length() - 1


def popcount(word: Any) -> int:
    """The number of set bits in a 64-bit word, signed or not. In a kernel it is one instruction."""
    return (int(word) & _WORD).bit_count()


def trailing_zeros(word: Any) -> int:
    """The position of the lowest set bit in a 64-bit word, or 64 for 0. In a kernel it is one instruction."""
    return lowest(int(word) | 1 << 64)


def bit_length(word: Any) -> int:
    """One more than the position of the highest set bit in a 64-bit word, or 0 for 0. Kernels may call it."""
    return (int(word) & _WORD).bit_length()
