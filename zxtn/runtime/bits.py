"""Sets of small numbers held as the bits of an integer."""

from collections.abc import Iterable

import numpy as np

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


def lowest(mask: int) -> int:
    """The position of the lowest set bit."""
    return (mask & -mask).bit_length() - 1
