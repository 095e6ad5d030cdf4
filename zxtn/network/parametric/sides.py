"""Splits the inner bits into two sides with no edge within either, which makes the branches three times cheaper.

A layer of CCZ gates on three registers leaves such sides, but rewriting mixes them. The kernel of a singular branch
still has vectors that lie on one side, and what no branch joins to such a vector is little more than its side.
"""

import numpy as np

from zxtn.network.parametric.phase_sum import Bits, bit_rows, counted
from zxtn.network.rank.schedule import Echelon
from zxtn.runtime.arrays import Bools
from zxtn.runtime.bits import row_masks
from zxtn.runtime.budget import Budget

_BRANCHES, _LARGEST_KERNEL, _CANDIDATES, _MOST_ROUNDS = 12, 4, 24, 8


def one_side(edges: Bools) -> Bools:
    """Some vertices that all edges join to the others, or none if the graph is not bipartite."""
    side, seen = np.zeros(len(edges), dtype=bool), ~edges.any(axis=1)
    while not seen.all():
        front, is_near = np.arange(len(edges)) == seen.argmin(), True
        while front.any():
            side, seen = side | front & is_near, seen | front
            front, is_near = edges[front].any(axis=0) & ~seen, not is_near
    return side & (not (edges & (side[:, None] == side)).any())


def _times(left: Bits, right: Bits) -> Bits:
    return np.asarray(counted(left, right) & 1, dtype=np.uint8)


def _dependencies(rows: Bits) -> Bits:
    """A basis of the choices of rows that add up to zero."""
    echelon = Echelon()
    sums = (echelon.add(mask, 1 << place) for place, mask in enumerate(row_masks(rows)))
    return bit_rows([chosen for left, chosen in sums if not left], range(len(rows)))


def _apart(forms: Bits, space: Bits, vector: Bits) -> Bits:
    """The part of a space that no form joins to the vector."""
    return _times(_dependencies(_times(space, _times(forms, vector).T)), space)


def _side_of(forms: Bits, vector: Bits, chance: np.random.Generator) -> Bits | None:
    """A space without inner edges. Each round drops what is joined to the member that is joined to the least."""
    space = _apart(forms, np.eye(len(vector), dtype=np.uint8), vector)
    for _ in range(_MOST_ROUNDS):
        if not _times(_times(space, forms), space.T).any():
            return space
        members = _times(chance.integers(2, size=(_CANDIDATES, len(space)), dtype=np.uint8), space)
        parts = [_apart(forms, space, member) for member in members]
        space = max((part for part in parts if len(part) < len(space)), key=len, default=space)
    return None


def two_sided_basis(forms: Bits, chance: np.random.Generator, budget: Budget) -> Bits | None:
    """A basis, as rows, in which these symmetric matrices together are a bipartite graph, if one is found."""
    size = forms.shape[1]
    for _ in range(_BRANCHES):
        branch = np.bitwise_xor.reduce(forms[chance.random(len(forms)) < 0.5], axis=0, initial=0)
        kernel, sides = _dependencies(branch), list[Bits]()
        if len(kernel) > _LARGEST_KERNEL:
            continue
        for vector in _times(bit_rows(range(1, 1 << len(kernel)), range(len(kernel))), kernel):
            budget.check()
            if (side := _side_of(forms, vector, chance)) is None:
                continue
            for other in sides:
                both, echelon = np.vstack([other, side]), Echelon()
                basis = both[[bool(echelon.add(mask, 0)[0]) for mask in row_masks(both)]]
                if len(basis) == size:
                    return basis
            sides.append(side)
    return None
