"""The rewriting stages of a comparison, in the order that they are tried."""

from collections.abc import Iterator
from typing import NamedTuple

from zxtn.circuit.miter import Miter
from zxtn.rewrite.blocks import FLOATING_POINT, cancel_blocks, sweep
from zxtn.runtime.budget import Budget
from zxtn.runtime.journal import Journal

FINE_LIMITS = (1e-12, 1e-10)
COARSE_LIMITS = (1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 0.3)
_GADGET_SECONDS = 5e-6
_MOST_RESYNTHESISED = 100
_WINDOW_SHARE = 0.25


class Residue(NamedTuple):
    """A smaller miter, and how it was reached. `blocks` is a miter of blocks and `primitives`, if known, an equal one
    of primitives. `next_seconds` predicts the next stage."""

    blocks: Miter
    method: str
    limit: float
    next_seconds: float
    primitives: Miter | None = None


def residues(miter: Miter, budget: Budget, journal: Journal) -> Iterator[Residue]:
    """Residues from stages that round next to nothing, and then from rounding in rising steps."""
    best = cancel_blocks(miter, FLOATING_POINT, False, budget, journal)
    yield Residue(best, "block cancellation", FLOATING_POINT, _sweeps_seconds(best))
    for limit in (FLOATING_POINT, *FINE_LIMITS):
        best = _tightened(best, limit, budget, journal)
        yield Residue(best, "block cancellation", limit, _sweeps_seconds(best))

    from zxtn.rewrite.gadgets import count_gadgets, in_gadget_form, merge_gadgets

    yield Residue(best, "block cancellation", limit, _GADGET_SECONDS * len(miter.gates))
    gadgets = in_gadget_form(miter, FLOATING_POINT)
    for limit in (0.0, FINE_LIMITS[-1], COARSE_LIMITS[0]):
        if gadgets is not None:
            count = count_gadgets(gadgets)
            if limit and not _has_gadget_within(gadgets, limit):
                continue
            gadgets = merge_gadgets(gadgets, limit, budget, journal)
            if not limit or count_gadgets(gadgets) < count:
                yield from _condensed(gadgets, "gadget merging", limit, budget, journal)

    from zxtn.rewrite.windows import cancel_windows

    method = "block cancellation"
    for start in (sweep(miter, FLOATING_POINT, False, budget).miter.trimmed(), best):
        windowed = cancel_windows(start, FINE_LIMITS[-1], budget.limited_to(_WINDOW_SHARE * budget.remaining), journal)
        if windowed.size < start.size:
            windowed = _tightened(windowed, FINE_LIMITS[-1], budget, journal)
            if windowed.size < best.size:
                best, method = windowed, "block and window cancellation"
                yield Residue(best, method, FINE_LIMITS[-1], _sweeps_seconds(best))
    if best.size <= min(_MOST_RESYNTHESISED, miter.size // 4) and (again := in_gadget_form(best, FINE_LIMITS[-1])):
        again = merge_gadgets(again, FINE_LIMITS[-1], budget, journal)
        yield from _condensed(again, f"{method} + gadget merging", FINE_LIMITS[-1], budget, journal)

    for limit in COARSE_LIMITS:
        size, best = best.size, _tightened(best, limit, budget, journal)
        if best.size < size:
            yield Residue(best, method, limit, _sweeps_seconds(best))
    # What rounding could not empty has been restructured, so its noise may be on gadgets.
    for limit in COARSE_LIMITS[1:-2] if best.size else ():
        if gadgets is not None and _has_gadget_within(gadgets, limit):
            gadgets = merge_gadgets(gadgets, limit, budget, journal)
            yield from _condensed(gadgets, "gadget merging", limit, budget, journal)


def _tightened(miter: Miter, limit: float, budget: Budget, journal: Journal) -> Miter:
    """The miter after cancellation at a limit, or the same object if nothing went."""
    result = cancel_blocks(miter, limit, True, budget, journal) if miter.size > (limit == FLOATING_POINT) else miter
    return result if result.size < miter.size else miter


def _has_gadget_within(miter: Miter, limit: float) -> bool:
    from zxtn.rewrite.gadgets import nearest_to_clifford

    return nearest_to_clifford(miter) <= limit


def _condensed(gadgets: Miter, method: str, limit: float, budget: Budget, journal: Journal) -> Iterator[Residue]:
    from zxtn.rewrite.condense import condense

    small = condense(gadgets, budget, journal)
    if small is not None:
        blocks = cancel_blocks(small, FLOATING_POINT, False, budget) if len(small.gates) else small
        yield Residue(blocks, method, limit, 0.01, small)


def _sweeps_seconds(miter: Miter) -> float:
    return 2e-3 + 1e-5 * len(miter.gates)
