"""Phases as integers modulo `TURN`, so that they add and cancel exactly. A phase p stands for e^(2πi p / TURN)."""

import math
from typing import Any

import numpy as np

from zxtn.runtime.arrays import ROUNDOFF, Floats, Ints
from zxtn.runtime.jit import kernel

TURN = 1 << 60
MASK = TURN - 1
HALF = TURN >> 1  # π
QUARTER = TURN >> 2  # π/2, an S gate
EIGHTH = TURN >> 3  # π/4, a T gate
RADIANS = math.tau / TURN

_LARGE_ANGLE = 64.0
_SNAP = 12 * ROUNDOFF


def from_radians(angles: Floats) -> tuple[Ints, Floats]:
    """The phases of finite angles, and a bound in radians on the error of each.

    An angle that is a multiple of π/32 to 15 digits becomes that multiple exactly.
    """
    large = np.abs(angles) > _LARGE_ANGLE
    if large.any():
        angles = angles.copy()
        angles[large] = [math.atan2(math.sin(angle), math.cos(angle)) for angle in angles[large]]
    turns = angles / math.tau
    nearest = np.rint(turns * 64) / 64
    snapped = np.where(np.abs(turns - nearest) <= _SNAP * np.abs(turns), nearest, turns)
    errors = (
        math.tau * np.abs(snapped - turns) + ROUNDOFF * (1.5 * np.abs(angles) + 8 * large) + RADIANS * (angles != 0)
    )
    return np.rint((snapped - np.rint(snapped)) * TURN).astype(np.int64) & MASK, errors


def phase_of(angle: float) -> int:
    """The phase of one finite angle, to within 16 roundoffs times its size."""
    return int(from_radians(np.array([angle], dtype=float))[0][0])


@kernel
def signed(phase: int) -> int:
    """The equal phase in [-HALF, HALF)."""
    return ((phase + HALF) & MASK) - HALF


@kernel
def to_radians(phase: int) -> float:
    """The angle of a phase, in [-π, π)."""
    return signed(phase) * RADIANS


@kernel
def unit(phase: int) -> complex:
    """e^(i phase): exact at multiples of π/2, and otherwise good to 3 roundoffs in each part."""
    quarters = ((phase + EIGHTH) & MASK) >> 58
    angle = to_radians(phase - quarters * QUARTER)
    cosine, sine = math.cos(angle), math.sin(angle)
    if quarters & 1:
        cosine, sine = -sine, cosine
    return complex(-cosine, -sine) if quarters & 2 else complex(cosine, sine)


def extended_unit(phase: int) -> Any:
    """`unit` as an `np.clongdouble`."""
    quarters = ((phase + EIGHTH) & MASK) >> 58
    rest = signed(phase - quarters * QUARTER)
    angle = np.arctan(np.longdouble(1)) * (np.longdouble(rest >> 30) * 2**30 + (rest & 2**30 - 1)) / EIGHTH
    return (np.cos(angle) + 1j * np.sin(angle)) * (1, 1j, -1, -1j)[quarters]
