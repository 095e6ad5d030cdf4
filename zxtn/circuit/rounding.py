"""Angles that a reader computes, each with what its rounding costs any gate that takes it, in operator norm."""

import math

from zxtn.circuit.parameters import Angle, Symbolic
from zxtn.runtime.arrays import ROUNDOFF
from zxtn.runtime.errors import InputError

ERROR_PER_RADIAN = 2
"""No gate's matrix moves faster than this with one of its parameters."""


def scaled(angle: Angle, factor: float) -> tuple[Angle, float]:
    """The product of an angle and a number."""
    from fractions import Fraction

    product = angle * factor
    if isinstance(angle, Symbolic) or isinstance(product, Symbolic):
        return product, 0.0
    if not math.isfinite(product):
        raise InputError("an angle is not a finite number")
    return product, ERROR_PER_RADIAN * abs(float(Fraction(angle) * Fraction(factor) - Fraction(product)))


def from_half_turns(count: Angle) -> tuple[Angle, float]:
    """π times a number, modulo 4π, after which every gate repeats. Lowering restores a multiple of π/16 exactly."""
    if isinstance(count, Symbolic):
        return count * math.pi, 0.0
    if not math.isfinite(count):
        raise InputError("an angle is not a finite number")
    count = math.fmod(count, 4)
    angle = count * math.pi
    return angle, ERROR_PER_RADIAN * 1.5 * ROUNDOFF * abs(angle) if count * 16 % 1 else 0.0
