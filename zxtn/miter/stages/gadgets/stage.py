"""The offers of gadget merging: on the miter as written, with rounding that rises in steps, and on small residues."""

from collections.abc import Iterator, Sequence

from zxtn.miter.miter import Miter
from zxtn.miter.offers import Inquiry, Offer, Outcome, Residue
from zxtn.miter.stages.blocks.cancel import FLOATING_POINT
from zxtn.miter.stages.gadgets.condense import condense
from zxtn.miter.stages.gadgets.merge import in_gadget_form, merge_gadgets, nearest_to_clifford
from zxtn.runtime.budget import Budget

NAME = "gadget merging"
_LIMITS: tuple[float, ...] = (0.0, 1e-10, 1e-8, 1e-5, 1e-4, 1e-3, 1e-2)
_SYNTHESIS_LIMIT = 1e-10
_SECONDS, _SECONDS_PER_GATE, _SECONDS_PER_BLOCK = 5e-3, 1e-6, 6e-4
_MOST_SYNTHESISED = 100


def offers(residue: Residue, inquiry: Inquiry) -> Iterator[Offer]:
    """Fusing hides the Clifford structure, so a residue of blocks is worth writing out only once it is small."""
    miter = residue.miter
    is_small = 0 < miter.size <= min(_MOST_SYNTHESISED, inquiry.miter.size // 4)
    if residue.parent is None and not len(miter.gates.matrices):
        negligible, limits, seconds, chance = FLOATING_POINT, _LIMITS, _seconds(miter), 0.5
    elif (residue.parent is None or (residue.is_fused and is_small)) and NAME not in residue.stages:
        negligible, limits = _SYNTHESIS_LIMIT, (_SYNTHESIS_LIMIT,)
        seconds, chance = _SECONDS + _SECONDS_PER_BLOCK * miter.size, 0.1
    else:
        return

    def run(budget: Budget) -> Iterator[Outcome]:
        if (form := in_gadget_form(miter, negligible)) is not None:
            yield from _merged(form, limits, residue, inquiry, budget)

    yield Offer(NAME, seconds, 0, miter.ledger.average, run, chance)


def _seconds(miter: Miter) -> float:
    return _SECONDS + _SECONDS_PER_GATE * len(miter.gates)


def _merged(
    form: Miter, limits: Sequence[float], residue: Residue, inquiry: Inquiry, budget: Budget
) -> Iterator[Outcome]:
    """Merge at the first limit, and offer to go on at the next one that would round something."""
    journal = inquiry.context.journal
    merged = merge_gadgets(form, limits[0], budget, journal)
    if (small := condense(merged, budget, journal)) is not None:
        yield residue.child(small, NAME, limits[0], is_fused=not len(small.gates))
    nearest = nearest_to_clifford(merged)
    if later := [limit for limit in limits[1:] if limit >= nearest]:
        yield Offer(
            f"{NAME} at {later[0]:.0e}",
            _seconds(merged),
            0,
            merged.ledger.average + nearest,
            lambda budget: _merged(merged, later, residue, inquiry, budget),
            0.4,
        )
