"""Sums 512 quadratic forms over GF(2) at once, one in each bit, or lane, of a vector of words.

A form is Σ_w (-1)^(Σ_{u<v} M_uv w_u w_v + Σ l_u w_u). Each step sums the first bit u together with the last bit v. If
they are not adjacent in some lane, a neighbour of u is first shifted by v, so that every lane takes the same steps.
"""

from typing import NamedTuple

import numpy as np

from zxtn.runtime.arrays import Ints
from zxtn.runtime.jit import inline_kernel, kernel
from zxtn.runtime.simd import WIDTH, aligned, any_bit, load_words, splat_word, store_words

PLAIN, TWISTED, PICKS, PARTNER, LOW, HIGH = range(6)
"""Rows of `lines`: two sets of linear terms that share M, the lanes that pick each bit to shift, the neighbours of v,
and two rows for the caller."""
ALIVE, SIGNS, MISSES = 0, 2, 4
"""Places in `outcome`. For each set of linear terms, the lanes whose sum is not zero and those where it is negative.
Then the binary digits of the number of steps in which a lane found no pair, though another did."""
MISS_DIGITS = 14


class Forms(NamedTuple):
    """Vectors for forms in `size` bits. If `split` is not 0, M only joins the bits before it to those from it on."""

    edges: Ints
    lines: Ints
    outcome: Ints
    size: int
    split: int


def edge_vectors(size: int, split: int) -> int:
    return (split or size) * (size - split | 1)


def new_forms(size: int, split: int) -> Forms:
    lengths = edge_vectors(size, split), (HIGH + 1) * size, MISSES + MISS_DIGITS
    edges, lines, outcome = (aligned(WIDTH * length).view(np.int64) for length in lengths)
    return Forms(edges, lines, outcome, size, split)


@inline_kernel
def get(vectors: Ints, place: int) -> Ints:
    return load_words(vectors, WIDTH * place)


@inline_kernel
def put(vectors: Ints, place: int, words: Ints) -> None:
    store_words(vectors, WIDTH * place, words)


@inline_kernel
def toggle(vectors: Ints, place: int, words: Ints) -> None:
    store_words(vectors, WIDTH * place, load_words(vectors, WIDTH * place) ^ words)


@inline_kernel
def row_of(size: int, split: int, bit: int) -> int:
    """M_uv, for u < v, is at the place row_of(u) + v. An odd stride keeps a column in many sets of the cache."""
    return bit * (size - split | 1) - split


@inline_kernel
def _pick(forms: Forms, row: int, first: int, last: int, waiting: Ints) -> tuple[int, Ints]:
    """Give each waiting lane its last neighbour of u. Returns the earliest pick, and the lanes that have none."""
    reach = last
    for bit in range(last, first - 1, -1):
        picked = get(forms.edges, row + bit) & waiting
        put(forms.lines, PICKS * forms.size + bit, picked)
        waiting = waiting & ~picked
        reach = bit if any_bit(picked) else reach
        if not any_bit(waiting):
            break
    return reach, waiting


@inline_kernel
def _picked_in_row(forms: Forms, row: int, first: int, last: int) -> Ints:
    """The entry in the column that each lane picked, if that is from `first` on and before v."""
    total = splat_word(0)
    for bit in range(first, last):
        total = total ^ get(forms.lines, PICKS * forms.size + bit) & get(forms.edges, row + bit)
    return total


@inline_kernel
def _take_linear(forms: Forms, kind: int, first: int, reach: int, last: int, unpaired: Ints) -> tuple[Ints, Ints]:
    """The linear terms of u and of v, after the shift. Their product goes into the sign."""
    edges, lines, outcome, size, split = forms
    own, other = get(lines, kind * size + first), get(lines, kind * size + last)
    for bit in range(reach, last):
        term = get(lines, kind * size + bit)
        if not split:
            term = term ^ get(edges, row_of(size, 0, bit) + last)
        other = other ^ term & get(lines, PICKS * size + bit)
    put(lines, kind * size + last, other & unpaired)
    toggle(outcome, SIGNS + kind, own & other)
    return own, other


@inline_kernel
def _sum_bipartite_pair(forms: Forms, first: int, reach: int, last: int, unpaired: Ints) -> None:
    edges, lines, _, size, split = forms
    own, other = _take_linear(forms, PLAIN, first, reach, last, unpaired)
    pivot = row_of(size, split, first)
    for bit in range(split, last):
        toggle(lines, PLAIN * size + bit, get(edges, pivot + bit) & other)
    for bit in range(first + 1, split):
        row = row_of(size, split, bit)
        partner = get(edges, row + last) ^ _picked_in_row(forms, row, reach, last)
        put(edges, row + last, partner & unpaired)
        toggle(lines, PLAIN * size + bit, partner & own)
        if any_bit(partner):
            for column in range(split, last):
                toggle(edges, row + column, get(edges, pivot + column) & partner)


@inline_kernel
def _sum_pair(forms: Forms, kinds: int, first: int, reach: int, last: int, unpaired: Ints) -> None:
    """With A and B the neighbours of u and v, summing both leaves the term (A + l_u)(B + l_v)."""
    edges, lines, _, size, _ = forms
    pivot, partners = row_of(size, 0, first), PARTNER * size
    for bit in range(first + 1, last):
        row = row_of(size, 0, bit)
        partner = get(edges, row + last) ^ _picked_in_row(forms, row, max(reach, bit + 1), last)
        for earlier in range(reach, bit):
            partner = partner ^ get(lines, PICKS * size + earlier) & get(edges, row_of(size, 0, earlier) + bit)
        put(lines, partners + bit, partner)
    for kind in range(kinds):
        own, other = _take_linear(forms, kind, first, reach, last, unpaired)
        for bit in range(first + 1, last):
            a, b = get(edges, pivot + bit), get(lines, partners + bit)
            toggle(lines, kind * size + bit, a & (b ^ other) ^ b & own)
    for bit in range(first + 1, last):
        row, a, b = row_of(size, 0, bit), get(edges, pivot + bit), get(lines, partners + bit)
        put(edges, row + last, b & unpaired)
        if any_bit(a | b):
            for column in range(bit + 1, last):
                toggle(edges, row + column, a & get(lines, partners + column) ^ b & get(edges, pivot + column))


@kernel
def eliminate(forms: Forms, kinds: int) -> int:
    """Sum the `ALIVE` lanes, with one or two `kinds` of linear terms. Returns the number of steps s that found a pair.

    A lane that stays alive has the sum ±2^(size - s + misses). A bipartite form takes one kind only.
    """
    _, lines, outcome, size, split = forms
    last, steps = size - 1, 0
    for place in range(SIGNS, MISSES + MISS_DIGITS):
        put(outcome, place, splat_word(0))
    for first in range(size):
        alive = get(outcome, ALIVE) | get(outcome, ALIVE + kinds - 1)
        if first > last or not any_bit(alive):
            break
        start = first + 1 if not split else split if first < split else size
        reach, unpaired = _pick(forms, row_of(size, split, first), start, last, alive)
        for kind in range(kinds):
            toggle(outcome, ALIVE + kind, get(outcome, ALIVE + kind) & unpaired & get(lines, kind * size + first))
        if not any_bit(alive & ~unpaired):
            continue
        if split:
            _sum_bipartite_pair(forms, first, reach, last, unpaired)
        else:
            _sum_pair(forms, kinds, first, reach, last, unpaired)
        carry, digit = unpaired & (get(outcome, ALIVE) | get(outcome, ALIVE + kinds - 1)), MISSES
        steps, last = steps + 1, last if any_bit(carry) else last - 1  # v stays, as a free bit where it was summed
        while any_bit(carry):
            toggle(outcome, digit, carry)
            carry, digit = carry & ~get(outcome, digit), digit + 1
    return steps
