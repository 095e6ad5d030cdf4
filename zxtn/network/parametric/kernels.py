"""Sums Clifford branches: the first 9 cut bits in the lanes of a vector, and the others in Gray-code order.

A branch is ω^c Σ_w i^(Σ d_u w_u) (-1)^(Σ_{u<v} M_uv w_u w_v), with c modulo 8 and d modulo 4.
"""

from typing import NamedTuple

import numpy as np

from zxtn.network.parametric.elimination import (
    ALIVE,
    HIGH,
    LOW,
    MISS_DIGITS,
    MISSES,
    PLAIN,
    SIGNS,
    TWISTED,
    Forms,
    eliminate,
    get,
    put,
    row_of,
    toggle,
)
from zxtn.runtime.arrays import Ints
from zxtn.runtime.bits import popcount, trailing_zeros
from zxtn.runtime.jit import inline_kernel, kernel
from zxtn.runtime.simd import WIDTH, any_bit, count_bits, splat_word

LANE_BITS, _WORD_BITS = 9, 6
ALWAYS = 1 << 62
"""A cut bit that is 1 in every branch."""

Turn = tuple[Ints, Ints, Ints]
"""The binary digits of c in each lane, lowest first."""


class Polynomial(NamedTuple):
    """The phase in eighths of a turn, over the cut bits and then the inner ones."""

    quadratic: Ints
    """[p, q]: the coefficient of y_p y_q, and on the diagonal that of y_p. Between two inner bits it is unused."""
    cubic: Ints
    """[p, q]: the mask of the cut bits with which y_p y_q has the coefficient 4."""
    is_real: bool
    """Whether d is even in every branch."""


def _lane_parities() -> Ints:
    """A vector for each mask of the lane bits above those of a word, and then a word for each mask of those."""
    within, across = np.arange(1 << _WORD_BITS), np.arange(WIDTH)
    words = np.packbits(np.bitwise_count(within[:, None] & within) & 1, axis=1, bitorder="little").view("<i8")
    return np.concatenate([-(np.bitwise_count(across[:, None] & across) & 1).astype(np.int64), words], axis=None)


_PARITIES = _lane_parities()


@inline_kernel
def _parity(mask: int) -> Ints:
    """In each lane, the parity of these cut bits. Those that are not lane bits count as 1."""
    word = _PARITIES[np.uint64(WIDTH * WIDTH + (mask & (1 << _WORD_BITS) - 1))] ^ -(popcount(mask >> LANE_BITS) & 1)
    return get(_PARITIES, mask >> _WORD_BITS & WIDTH - 1) ^ splat_word(word)


@inline_kernel
def _plus(turn: Turn, amount: int, lanes: Ints) -> Turn:
    one, two = lanes & splat_word(-(amount & 1)), lanes & splat_word(-(amount >> 1 & 1))
    four, carry = lanes & splat_word(-(amount >> 2 & 1)), turn[0] & one
    return turn[0] ^ one, turn[1] ^ two ^ carry, turn[2] ^ four ^ (turn[1] & two | carry & (turn[1] ^ two))


@inline_kernel
def _flip(polynomial: Polynomial, forms: Forms, bit: int, bits: int, turn: Turn) -> Turn:
    """Update d for one of the cut `bits` changing, and return the new c. A lane bit changes in half the lanes."""
    (quadratic, cubic, _), lines, size = polynomial, forms.lines, forms.size
    lanes, sign, others = _parity(1 << bit), 1 - 2 * (bits >> bit & 1), bits & ~(1 << bit)
    for inner in range(size):
        column = len(cubic) - size + inner
        step = sign * quadratic[bit, column] >> 1
        low, high = splat_word(-(step & 1)), splat_word(-(step >> 1 & 1)) ^ _parity(cubic[bit, column] & others)
        toggle(lines, HIGH * size + inner, lanes & (high ^ low & get(lines, LOW * size + inner)))
        toggle(lines, LOW * size + inner, lanes & low)
    turn = _plus(turn, sign * quadratic[bit, bit], lanes)
    while others:
        other = trailing_zeros(others)
        others, both = others & others - 1, lanes & _parity(1 << other)
        turn = _plus(_plus(turn, sign * quadratic[bit, other], both), 4, both & _parity(cubic[bit, other] & others))
    return turn


@inline_kernel
def _fill(polynomial: Polynomial, forms: Forms, bits: int) -> None:
    """Write the two real forms of each lane's branch.

    With K the bits whose d is odd and t the number of them that are 1, i^t = (-1)^(t(t-1)/2) (ω + (-1)^t / ω) / √2.
    So each branch is two real sums with the same edges.
    """
    (_, cubic, is_real), (edges, lines, _, size, split) = polynomial, forms
    cuts = len(cubic) - size
    for inner in range(size):
        low, high, row = get(lines, LOW * size + inner), get(lines, HIGH * size + inner), row_of(size, split, inner)
        put(lines, PLAIN * size + inner, high)
        put(lines, TWISTED * size + inner, high ^ low)
        for column in range(inner + 1 if not split else split if inner < split else size, size):
            edge = _parity(cubic[np.uint64(cuts + inner), np.uint64(cuts + column)] & (bits | ALWAYS))
            put(edges, row + column, edge if is_real else edge ^ low & get(lines, LOW * size + column))


@inline_kernel
def _tally(outcome: Ints, kind: int, steps: int, turn: Turn, shift: int, tally: Ints) -> None:
    """Count the lanes of one real form, times ω^shift, by their pairs and their power of ω."""
    left, misses = get(outcome, ALIVE + kind), 0
    while any_bit(left):
        lanes = left
        for digit in range(MISS_DIGITS):
            lanes = lanes & (get(outcome, MISSES + digit) ^ splat_word((misses >> digit & 1) - 1))
        negative = turn[2] ^ get(outcome, SIGNS + kind)
        for power in range(4):
            equal = lanes & (turn[0] ^ splat_word((power & 1) - 1)) & (turn[1] ^ splat_word((power >> 1) - 1))
            tally[steps - misses, power + shift & 7] += count_bits(equal) - 2 * count_bits(equal & negative)
        left, misses = left & ~lanes, misses + 1


@kernel
def sum_branches(polynomial: Polynomial, forms: Forms, tally: Ints, first: int, end: int) -> None:
    """Add up a range of vectors of branches with n inner bits, as Σ tally[p, k] ω^k 2^(n - p) / √2."""
    quadratic, size, kinds = polynomial.quadratic, forms.size, 1 if polynomial.is_real else 2
    cuts, used = len(quadratic) - size, splat_word(-1)
    for inner in range(size):
        put(forms.lines, LOW * size + inner, splat_word(-(quadratic[cuts + inner, cuts + inner] >> 1 & 1)))
        put(forms.lines, HIGH * size + inner, splat_word(-(quadratic[cuts + inner, cuts + inner] >> 2 & 1)))
    for bit in range(cuts, LANE_BITS):
        used = used & ~_parity(1 << bit)
    bits, turn = 0, (splat_word(0), splat_word(0), splat_word(0))
    for number in range(first, end):
        wanted = (number ^ number >> 1) << LANE_BITS | (1 << min(cuts, LANE_BITS)) - 1
        while bits != wanted:
            bit = trailing_zeros(bits ^ wanted)
            turn, bits = _flip(polynomial, forms, bit, bits, turn), bits ^ 1 << bit
        _fill(polynomial, forms, bits)
        for kind in range(kinds):
            put(forms.outcome, ALIVE + kind, used)
        steps = eliminate(forms, kinds)
        for side in range(2):
            _tally(forms.outcome, side * (kinds - 1), steps, turn, 1 - 2 * side, tally)
