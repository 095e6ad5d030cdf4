"""Butterflies on the rows of a tile: any one at a time, or three of the common kinds while in registers.

A step's table holds vectors of lanes. It has one half for each parity that the step's sign can have on the first lane
of the first row.
"""

from zxtn.network.tiles import LANES, ROW
from zxtn.runtime.arrays import Floats, Ints
from zxtn.runtime.jit import inline_kernel
from zxtn.runtime.simd import WIDTH, choose, exchange, lane_sum, load, splat, store

ROW_PAIR, SIGN_MASK, TWIST, USED_BEFORE, USED_AFTER, VECTOR_SIGNS, KIND = range(7)
"""The columns of a tiled step: its pair among the rows, its sign, its pair within a vector, the bits in use, the
parities of a row's vectors, and its kind."""
GENERAL, SHIFT, WALSH, IDLE, REAL_SHIFT, IMAGINARY_SHIFT = range(6)
FUSED = 3
"""Steps in a group. Their pairs span 8 rows, which make 4 butterflies for each."""
ENTRY = 4 * WIDTH
HALF_TABLE = 4 * ENTRY

Vector = tuple[Floats, Floats]
"""Real and imaginary parts."""
Pair = tuple[Vector, Vector]


@inline_kernel
def _get(tile: Floats, row: int, lane: int) -> Vector:
    return load(tile, row * ROW + lane), load(tile, row * ROW + LANES + lane)


@inline_kernel
def _put(tile: Floats, row: int, lane: int, vector: Vector) -> None:
    store(tile, row * ROW + lane, vector[0])
    store(tile, row * ROW + LANES + lane, vector[1])


@inline_kernel
def _plus_square(total: Floats, vector: Vector) -> Floats:
    return total + vector[0] * vector[0] + vector[1] * vector[1]


@inline_kernel
def _plus_product(total: Vector, tables: Floats, place: int, vector: Vector) -> Vector:
    real, imag = load(tables, place), load(tables, place + WIDTH)
    return total[0] + real * vector[0] - imag * vector[1], total[1] + real * vector[1] + imag * vector[0]


@inline_kernel
def _product(tables: Floats, place: int, vector: Vector) -> Vector:
    real, imag = load(tables, place), load(tables, place + WIDTH)
    return real * vector[0] - imag * vector[1], real * vector[1] + imag * vector[0]


@inline_kernel
def general_rows(tile: Floats, row: int, step: Ints, tables: Floats, table: int, signs: int) -> float:
    """Any butterfly on a row and its partner, or on two rows within their vectors. Returns their squared norm.

    The table holds own and other for the first row, and then for the second. `signs` picks its half for each vector.
    """
    total, twist, across = splat(0.0), step[TWIST], step[ROW_PAIR] != 0
    upper, lower = row, row ^ max(step[ROW_PAIR], 1)
    for lane in range(0, LANES, WIDTH):
        place = table + HALF_TABLE * (signs >> lane // WIDTH & 1)
        a, b = _get(tile, upper, lane), _get(tile, lower, lane)
        e, f = (b, a) if across else (a, b)
        if twist:
            e, f = (exchange(e[0], twist), exchange(e[1], twist)), (exchange(f[0], twist), exchange(f[1], twist))
        a = _plus_product(_product(tables, place, a), tables, place + 2 * WIDTH, e)
        b = _plus_product(_product(tables, place + ENTRY, b), tables, place + ENTRY + 2 * WIDTH, f)
        _put(tile, upper, lane, a)
        _put(tile, lower, lane, b)
        total = total + _plus_square(_plus_square(splat(0.0), a), b)
    return lane_sum(total)


@inline_kernel
def _shift(tables: Floats, place: int, a: Vector, b: Vector) -> Pair:
    """(a + s b, b + t a), for the table's s and t."""
    return _plus_product(a, tables, place, b), _plus_product(b, tables, place + 2 * WIDTH, a)


@inline_kernel
def _real_shift(tables: Floats, place: int, a: Vector, b: Vector) -> Pair:
    s, t = load(tables, place), load(tables, place + 2 * WIDTH)
    return (a[0] + s * b[0], a[1] + s * b[1]), (b[0] + t * a[0], b[1] + t * a[1])


@inline_kernel
def _imaginary_shift(tables: Floats, place: int, a: Vector, b: Vector) -> Pair:
    s, t = load(tables, place + WIDTH), load(tables, place + 3 * WIDTH)
    return (a[0] - s * b[1], a[1] + s * b[0]), (b[0] - t * a[1], b[1] + t * a[0])


@inline_kernel
def _walsh(tables: Floats, place: int, a: Vector, b: Vector) -> Pair:
    """(a + b, s (a - b)), but swapped in the lanes where the table's third vector is negative."""
    total, rest = (a[0] + b[0], a[1] + b[1]), _product(tables, place, (a[0] - b[0], a[1] - b[1]))
    swaps = load(tables, place + 2 * WIDTH)
    upper = choose(swaps, rest[0], total[0]), choose(swaps, rest[1], total[1])
    return upper, (choose(swaps, total[0], rest[0]), choose(swaps, total[1], rest[1]))


@inline_kernel
def _layer(kind: int, tables: Floats, place: int, rows: tuple[Vector, ...]) -> tuple[Vector, ...]:
    """One step on neighbours among 8 vectors. The result is shuffled so that the next step's pairs are neighbours."""
    a, b, c, d, e, f, g, h = rows
    if kind == REAL_SHIFT:
        (a, b), (c, d) = _real_shift(tables, place, a, b), _real_shift(tables, place + ENTRY, c, d)
        (e, f), (g, h) = _real_shift(tables, place + 2 * ENTRY, e, f), _real_shift(tables, place + 3 * ENTRY, g, h)
    elif kind == IMAGINARY_SHIFT:
        (a, b), (c, d) = _imaginary_shift(tables, place, a, b), _imaginary_shift(tables, place + ENTRY, c, d)
        (e, f), (g, h) = (
            _imaginary_shift(tables, place + 2 * ENTRY, e, f),
            _imaginary_shift(tables, place + 3 * ENTRY, g, h),
        )
    elif kind == SHIFT:
        (a, b), (c, d) = _shift(tables, place, a, b), _shift(tables, place + ENTRY, c, d)
        (e, f), (g, h) = _shift(tables, place + 2 * ENTRY, e, f), _shift(tables, place + 3 * ENTRY, g, h)
    elif kind == WALSH:
        (a, b), (c, d) = _walsh(tables, place, a, b), _walsh(tables, place + ENTRY, c, d)
        (e, f), (g, h) = _walsh(tables, place + 2 * ENTRY, e, f), _walsh(tables, place + 3 * ENTRY, g, h)
    return a, c, e, g, b, d, f, h


@inline_kernel
def fused_vectors(
    tile: Floats,
    eight: tuple[int, ...],
    lane: int,
    kinds: tuple[int, ...],
    tables: Floats,
    places: tuple[int, ...],
    measures: bool,
) -> Floats:
    """Three steps on one vector from each of 8 rows. Returns their squared moduli, summed by lane, if it `measures`."""
    a, b, c, d, e, f, g, h = eight
    rows: tuple[Vector, ...] = (
        *(_get(tile, a, lane), _get(tile, b, lane), _get(tile, c, lane), _get(tile, d, lane)),
        *(_get(tile, e, lane), _get(tile, f, lane), _get(tile, g, lane), _get(tile, h, lane)),
    )
    rows = _layer(kinds[0], tables, places[0], rows)
    rows = _layer(kinds[1], tables, places[1], rows)
    rows = _layer(kinds[2], tables, places[2], rows)
    for number in range(8):
        _put(tile, eight[number], lane, rows[number])
    even = odd = splat(0.0)
    if measures:
        for number in range(4):
            even, odd = _plus_square(even, rows[number]), _plus_square(odd, rows[number + 4])
    return even + odd
