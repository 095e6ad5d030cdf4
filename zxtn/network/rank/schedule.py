"""The steps of GF(2)-compressed contraction for one order of the spiders.

The spiders summed so far act on the rest only through the parities that they send across the cut. Those form a
vector space, so the running array has one entry for each of its 2^rank elements, and a spider is one butterfly on it.
Index bits come alive and die as the rank rises and falls; an entry with a dead bit set counts as zero.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zxtn.runtime.arrays import Ints
from zxtn.runtime.bits import mask_of, members, row_masks
from zxtn.runtime.simd import WIDTH

PAIR, SIGN, BEFORE, AFTER = range(4)


class Schedule(NamedTuple):
    """A row of `steps` holds a butterfly's two masks, and the masks of the bits in use before and after it.

    The lowest bits are always in use, with real zeros where they are dead, so that whole vectors can be loaded.
    A step's four numbers are `mixes[step]` times the two weights of spider `spiders[step]`; those of a fold, whose
    spider is -1, times (1, 1). `lasts[spider]` is the spider's last step, and `ranks` the rank of each cut.
    `lives` holds the bits that are truly alive before each step, and `sent` the parities that each sends at the end.
    """

    steps: Ints
    mixes: Ints
    spiders: Ints
    lasts: Ints
    ranks: Ints
    lives: Ints
    sent: dict[int, int]

    @property
    def length(self) -> int:
        """The length of the array."""
        return max(WIDTH, 1 << int(self.ranks.max()))


class Echelon:
    """Finds the index that sends some parities. `rows` holds, by lowest bit, some parities and their index."""

    def __init__(self) -> None:
        self.rows: dict[int, tuple[int, int]] = {}

    def reduce(self, parities: int, index: int) -> tuple[int, int]:
        """What no index sends of these parities, and `index` plus the one that sends the rest."""
        rows = self.rows
        while row := rows.get(parities & -parities):
            parities, index = parities ^ row[0], index ^ row[1]
        return parities, index

    def add(self, parities: int, index: int) -> tuple[int, int]:
        """Reduce a row, keep it unless nothing is left of its parities, and return it."""
        parities, index = self.reduce(parities, index)
        if parities:
            self.rows[parities & -parities] = parities, index
        return parities, index


_SUM_OUT = [[1, 0], [0, -1], [1, 0], [0, 1]]
_FOLD = [[1, 0], [0, 0], [1, 0], [0, 0]]
_SHIFTS = ([[1, 0], [1, 0], [0, 1], [0, -1]], [[1, 0], [1, 0], [0, -1], [0, 1]])


def schedule(neighbours: Sequence[int], start: Sequence[int] = (), turns: Sequence[int | None] = ()) -> Schedule:
    """The steps for spiders taken in the order of their numbers, given each one's mask of neighbours.

    The masks may name later spiders too. `start` holds the independent parities that the first array's bits send.
    Where the rank falls there is a choice of steps, and a spider's entry in `turns` asks for a shift whose pair has
    that parity under its sign.
    """
    sent = {1 << bit: parities for bit, parities in enumerate(start)}  # to the spiders still to come, by index bit
    echelon = Echelon()
    for place, parities in sent.items():
        echelon.add(parities, place)
    steps, mixes, spiders, lasts, ranks, lives = [], [], [], [], [len(sent)], []
    live = sum(sent)

    def add_step(pair: int, sign: int, mix: list[list[int]], spider: int, toggled: int = 0) -> None:
        nonlocal live
        steps.append((pair, sign, live | WIDTH - 1, live ^ toggled | WIDTH - 1))
        mixes.append(mix)
        spiders.append(spider)
        lives.append(live)
        live ^= toggled

    for spider, around in enumerate(neighbours):
        bit = 1 << spider
        onward = around & -(bit << 1)
        sign = sum(place for place, parities in sent.items() if parities & bit)
        parities, index = echelon.rows.pop(bit, (bit, 0))
        parities, index = echelon.add(parities ^ bit, index)
        if sign and not parities:  # an index direction that only this spider sees: it can hold the spider's own bit
            parities, folded = echelon.add(onward, index)
            if parities or not turns or (turn := turns[spider]) is None:
                add_step(index, sign, _SUM_OUT, spider)
                sent = {place: old ^ onward if old & bit else old for place, old in sent.items()}
                index = folded
            else:
                add_step(folded if turn else folded ^ index, sign, _SHIFTS[turn], spider)
            if not parities:  # entries that differ by `index` now send the same, so they are added
                dying = 1 << index.bit_length() - 1
                add_step(index, dying, _FOLD, -1, dying)
                del sent[dying]
                echelon.rows.update(
                    {key: (row, old ^ index) for key, (row, old) in echelon.rows.items() if old & dying}
                )
        else:
            parities, pair = echelon.reduce(onward, 0)
            born = ~live & live + 1 if parities else 0
            if born:
                echelon.add(parities, pair ^ born)
                pair, sent[born] = born, onward
            add_step(pair, sign, _SHIFTS[(pair & sign).bit_count() & 1], spider, born)
        lasts.append(len(steps) - 1)
        ranks.append(len(sent))
    arrays = [np.array(rows, dtype=np.int64) for rows in (steps, mixes, spiders, lasts, ranks, lives)]
    onward_parities = {place: parities >> len(neighbours) for place, parities in sorted(sent.items())}
    return Schedule(
        arrays[0].reshape(-1, 4),
        arrays[1].reshape(-1, 4, 2),
        arrays[2],
        arrays[3],
        arrays[4],
        arrays[5],
        onward_parities,
    )


def walsh_schedule(pairs: dict[int, int], live: int) -> Schedule:
    """Steps that take the sum and the difference along each mask of `pairs`, whose key is a bit of that mask alone.

    Every weight is 1, and the difference goes where the key is set.
    """
    count, used = len(pairs), live | WIDTH - 1
    steps = np.array([(pair, key, used, used) for key, pair in pairs.items()], dtype=np.int64).reshape(-1, 4)
    mixes, numbers = np.tile(np.array(_SUM_OUT), (count, 1, 1)), np.arange(count)
    return Schedule(steps, mixes, numbers, numbers, np.full(count + 1, live.bit_count()), np.full(count, live), {})


def renumbered(neighbours: Sequence[int], order: Sequence[int]) -> list[int]:
    """The masks of neighbours within an order, with each spider named by its place in it."""
    within = mask_of(order)
    masks, size = [neighbours[spider] & within for spider in order], within.bit_length() // 8 + 1
    if sum(map(int.bit_count, masks)) < len(masks) * size // 4 + 64:  # sparse
        places = {spider: place for place, spider in enumerate(order)}
        return [mask_of(map(places.__getitem__, members(mask))) for mask in masks]
    raw = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8).reshape(-1, size)
    return row_masks(np.unpackbits(raw, axis=1, bitorder="little")[:, list(order)])
