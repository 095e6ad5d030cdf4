"""Runs a schedule of GF(2)-compressed contraction exactly, modulo primes.

Modulo a prime p = 1 (mod 8), ω has four images. The sum is taken under each, its four integer coefficients are
recovered modulo p, and enough primes pin them down by the Chinese remainder theorem. One sweep
carries two primes, which fills a vector.
"""

import functools
import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from zxtn.diagram.scalar import Scalar
from zxtn.network.rank.kernels import modular_butterfly
from zxtn.network.rank.schedule import AFTER, BEFORE, PAIR, Schedule
from zxtn.runtime.arrays import Floats, Ints
from zxtn.runtime.budget import Budget
from zxtn.runtime.jit import for_steps
from zxtn.runtime.simd import WIDTH, aligned
from zxtn.runtime.threads import over_ranges

BITS_PER_SWEEP = 47
MODULAR_SECONDS = 2.5e-9
"""Seconds per entry and step of a sweep, on one core."""
_PAIRS_PER_CHECK = 1 << 24


def _primes() -> Iterator[tuple[int, int]]:
    """Primes under 2^24, each with a primitive eighth root of unity."""
    for prime in range((1 << 24) - 7, 12_000_000, -8):
        if pow(2, prime - 1, prime) == 1 and all(prime % divisor for divisor in range(3, 4097, 2)):
            roots = (pow(base, (prime - 1) // 8, prime) for base in range(2, prime))
            yield prime, next(root for root in roots if pow(root, 4, prime) == prime - 1)


def coefficient_bits(weights: Ints) -> float:
    """log2 of a bound on the coefficients of the sum: the product of the weights' absolute sums, and a sign."""
    return float(np.log2(np.maximum(np.abs(weights).sum(axis=(1, 2)), 1)).sum()) + 2


def exact_sweep(schedule: Schedule, weights: Ints, budget: Budget, threaded: bool) -> Scalar:
    """The sum, where `weights[spider, bit]` holds the coefficients of 1, ω, ω² and ω³."""
    numbers = schedule.mixes @ np.concatenate([weights, [[[1, 0, 0, 0]] * 2]])[schedule.spiders]
    array = aligned(WIDTH * schedule.length)
    coefficients, modulus, needed = [0, 0, 0, 0], 1, coefficient_bits(weights)
    primes = _primes()
    while math.log2(modulus) <= needed:
        lanes = [(prime, pow(root, image, prime)) for prime, root in islice(primes, 2) for image in (1, 3, 5, 7)]
        moduli = np.array([prime for prime, _ in lanes])
        powers = np.array([[pow(root, power, prime) for prime, root in lanes] for power in range(4)])
        _modular_sweep(
            schedule, (numbers @ powers % moduli).astype(float), moduli.astype(float), array, budget, threaded
        )
        for start in (0, 4):
            prime = lanes[start][0]
            for power in range(4):
                residue = sum(
                    int(array[lane]) * pow(4 * int(powers[power, lane]), -1, prime) for lane in range(start, start + 4)
                )
                coefficients[power] += modulus * ((residue - coefficients[power]) * pow(modulus, -1, prime) % prime)
            modulus *= prime
    a, b, c, d = (value - modulus * (2 * value > modulus) for value in coefficients)
    return Scalar(integer=(a, b, c, d))


def _modular_sweep(
    schedule: Schedule, numbers: Floats, moduli: Floats, array: Floats, budget: Budget, threaded: bool
) -> None:
    array[: WIDTH * WIDTH] = np.arange(WIDTH * WIDTH) < WIDTH
    for step, step_numbers in zip(schedule.steps, numbers, strict=True):
        entries = 1 << int(step[BEFORE] | step[AFTER]).bit_count()
        count = entries // 2 if step[PAIR] else entries
        work = functools.partial(for_steps(modular_butterfly, 300 * count), array, step, step_numbers, moduli)
        for first in range(0, count, _PAIRS_PER_CHECK):
            end = min(count, first + _PAIRS_PER_CHECK)
            if threaded and count >= 1 << 15:
                over_ranges(work, first, end)
            else:
                work(first, end)
            budget.advance(MODULAR_SECONDS * entries * (end - first) / count)
