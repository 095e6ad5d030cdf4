"""The offers of block cancellation: one plain pass, and then commutation with rounding that rises in steps."""

from collections.abc import Iterator

import numpy as np

from zxtn.miter.miter import Miter
from zxtn.miter.offers import Inquiry, Offer, Outcome, Residue
from zxtn.miter.stages.blocks.cancel import FLOATING_POINT, cancel_blocks
from zxtn.runtime.budget import Budget
from zxtn.runtime.distinct import distinct

NAME = "block cancellation"
LIMITS = (FLOATING_POINT, 1e-12, 1e-10, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 0.3)
_SECONDS, _SECONDS_PER_GATE, _SECONDS_PER_BLOCK = 1e-3, 5e-7, 6e-6
_WIDE_ON_ONE_SIDE = 0.15
"""The chance when only one circuit has gates on many wires, which no blocks cancel."""
_REWIRED, _DEVICE_COUPLINGS, _MORE_COUPLINGS, _SHORT = 0.12, 2.2, 1.25, 20_000
"""The chance for a short miter whose longer circuit has so many couplings per wire, and per one of the other."""
_RESTRUCTURED = 0.6
"""If this share of the gates outlives the plain pass, the circuits have few blocks in common or are noisy."""


def offers(residue: Residue, inquiry: Inquiry) -> Iterator[Offer]:
    miter = residue.miter

    def plain(budget: Budget) -> Iterator[Residue]:
        fused = cancel_blocks(miter, FLOATING_POINT, False, budget, inquiry.context.journal)
        yield residue.child(fused, NAME, is_fused=True)

    if not residue.is_fused:
        seconds = _SECONDS + _SECONDS_PER_GATE * len(miter.gates)
        yield Offer(NAME, seconds, 0, miter.ledger.average, plain, _plain_chance(miter, residue.parent is None))
    elif miter.size:
        has_commuted = residue.stage == NAME and residue.parent is not None and residue.parent.is_fused
        yield from _commuting(residue, inquiry, residue.limit if has_commuted else 0.0)


def _plain_chance(miter: Miter, is_written: bool) -> float:
    wide = miter.gates.sources[miter.gates.arities > 2]
    if (wide > 0).any() != (wide < 0).any():
        return _WIDE_ON_ONE_SIDE
    return _REWIRED if is_written and len(miter.gates) <= _SHORT and _is_rewired(miter) else 1.0


def _is_rewired(miter: Miter) -> bool:
    """Whether the longer circuit couples more pairs of wires than a device would, and more than the other does."""
    gates = miter.gates
    (pairs,) = (gates.arities == 2).nonzero()
    firsts, seconds = (gates.wires[gates.starts[pairs] + side].astype(np.int64) for side in (0, 1))
    keys, is_b = np.minimum(firsts, seconds) * miter.width + np.maximum(firsts, seconds), gates.sources[pairs] > 0
    shorter, longer = (len(distinct(own)) for own in sorted((keys[is_b], keys[~is_b]), key=len))
    return longer > max(_DEVICE_COUPLINGS * miter.width, _MORE_COUPLINGS * shorter)


def _commuting(residue: Residue, inquiry: Inquiry, tried: float) -> Iterator[Offer]:
    """The offer at the first limit above `tried`."""
    miter, limit = residue.miter, next((limit for limit in LIMITS if limit > tried), None)
    if limit is None:
        return

    def run(budget: Budget) -> Iterator[Outcome]:
        smaller = cancel_blocks(miter, limit, True, budget, inquiry.context.journal)
        if smaller.size < miter.size:
            yield residue.child(smaller, NAME, limit, True)
        else:
            yield from _commuting(residue, inquiry, limit)

    seconds = 3 * _SECONDS + _SECONDS_PER_BLOCK * miter.size
    chance = 0.3 if miter.size > _RESTRUCTURED * inquiry.miter.size else 0.6
    yield Offer(f"{NAME} with commutation at {limit:.0e}", seconds, 0, miter.ledger.average + limit / 10, run, chance)
