"""The loop that scores a miter: it takes the best offer that fits, learns from it, and asks again."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from zxtn.miter.evidence import intersection
from zxtn.miter.offers import Engine, Inquiry, Offer, Outcome, Residue
from zxtn.miter.score import Score
from zxtn.miter.scorers import dense
from zxtn.miter.scorers.paths import scorer as paths
from zxtn.miter.stages.blocks import stage as blocks
from zxtn.runtime.budget import Budget
from zxtn.runtime.errors import OutOfBudgetError

_SAFETY = 1.3
"""A step that overruns gives nothing, so it must fit with this much to spare."""
_WORTHWHILE = 0.7
"""An offer must promise at most this share of the present error."""
_SHORT_OF_GOAL, _SUPERSEDED = 20, 20
"""What multiplies the price of an offer that would not meet the goal, and of one whose residue has a better child."""
_COARSE = 1.5
"""The same for one that would meet the goal only if the distance is as large as it now seems."""
_SETBACK = 5
"""What multiplies the price of a method each time that it brings no residue, no score and no plan that nearly fits."""
_NEARLY_FITS = 10
_NO_GAIN = "no bounds"
_FAR_APART, _LONG_SHOT_PRICE = 0.5, 3.0
"""Once the distance is known to be this large, an offer that may fail is taken only up to this price."""
_ASKING_SECONDS, _ASKING_SECONDS_PER_GATE = 4e-3, 3e-6


class _Bid(NamedTuple):
    offer: Offer
    residue: Residue | None


def _other_engines(residue: Residue, inquiry: Inquiry) -> Iterator[Offer]:
    """Most pairs are settled before the other engines could be imported, so asking them is itself an offer."""

    def ask(budget: Budget) -> Iterator[Offer]:
        from zxtn.miter.engines import ENGINES

        for engine in ENGINES:
            yield from engine(residue, inquiry)

    seconds = _ASKING_SECONDS + _ASKING_SECONDS_PER_GATE * len(residue.miter.gates)
    yield Offer("", seconds, 0, residue.miter.ledger.average, ask)


FIRST_ENGINES: tuple[Engine, ...] = (blocks.offers, dense.offers, paths.offers)


class Search:
    """Works on an inquiry until its goal is met. It may be run again once the goal has been raised.

    It starts from the inquiry's miter as written or, if there are any, from the `opening` offers.
    """

    def __init__(
        self,
        inquiry: Inquiry,
        engines: Sequence[Engine] = (*FIRST_ENGINES, _other_engines),
        opening: Iterable[Offer] = (),
    ):
        self.inquiry, self._engines = inquiry, engines
        self.best_residue: Residue | None = None
        """The residue that gave the narrowest bounds."""
        self._superseded: set[Residue] = set()
        self._setbacks: dict[str, float] = {}
        self._bids = [_Bid(offer, None) for offer in opening]
        if not self._bids:
            self._admit(Residue(inquiry.miter))

    def run(self, highest_price: float = math.inf) -> Score:
        """The best score that offers up to this price, in seconds for each success, can give."""
        while (bid := self._best_bid()) is not None and self._price(bid) <= highest_price:
            self._accept(bid, self.inquiry.context.budget)
        return self.inquiry.score

    def note_unused_offers(self) -> None:
        for offer, _ in self._bids if self.inquiry.context.journal.enabled else ():
            if offer.method:
                outcome = "passed over" if self._fits(offer) else "does not fit"
                self.inquiry.context.journal.plan(offer.method, offer.seconds, offer.bytes, outcome)

    def as_offers(self, lift: Callable[[Score], Score], chance: float = 1.0) -> Iterator[Offer]:
        """This search as a chain of offers to another, to which `lift` translates its scores."""
        if (bid := self._best_bid()) is None:
            return

        def run(budget: Budget) -> Iterator[Outcome]:
            self._accept(bid, budget)
            yield lift(self.inquiry.score)
            yield from self.as_offers(lift, chance)

        seconds, size = bid.offer.seconds, bid.offer.bytes
        yield Offer("", seconds, size, 0.0, run, chance * (seconds + 1e-9) / (self._price(bid) + 1e-9))

    @property
    def next_cost(self) -> tuple[float, float] | None:
        """The seconds and bytes of the cheapest offer that would probably help but did not fit."""
        left = [offer for offer, _ in self._bids if offer.method and offer.chance == 1 and self._could_help(offer)]
        return min(((offer.seconds, offer.bytes) for offer in left if offer.seconds < math.inf), default=None)

    def _best_bid(self) -> _Bid | None:
        """Only the cheapest bids are held against the memory, which is slow to find out."""
        if self.inquiry.goal.is_met(self.inquiry.score):
            return None
        helpful = sorted((bid for bid in self._bids if self._could_help(bid.offer)), key=self._price)
        return next((bid for bid in helpful if self._fits(bid.offer)), None)

    def _could_help(self, offer: Offer) -> bool:
        goal, score = self.inquiry.goal, self.inquiry.score
        is_long_shot = offer.chance < 1 and offer.seconds > _LONG_SHOT_PRICE * offer.chance
        if goal.is_met(score) or (is_long_shot and score.low >= _FAR_APART and goal.trace_error is None):
            return False
        return offer.error <= _WORTHWHILE * goal.shortfall(score) or not score.method

    def _fits(self, offer: Offer) -> bool:
        is_free = offer.seconds == 0
        return is_free or self.inquiry.context.budget.fits(_SAFETY * offer.seconds, offer.bytes)

    def _price(self, bid: _Bid) -> float:
        """Seconds for each success."""
        price = bid.offer.seconds / bid.offer.chance * self._setbacks.get(bid.offer.method, 1)
        if not self._would_settle(bid.offer):
            price *= _SHORT_OF_GOAL
        elif bid.offer.error > self.inquiry.goal.tolerance:
            price *= _COARSE
        return price * _SUPERSEDED if bid.residue in self._superseded else price

    def _would_settle(self, offer: Offer) -> bool:
        return offer.error <= self.inquiry.goal.wanted_error(self.inquiry.score)

    def _accept(self, bid: _Bid, budget: Budget) -> None:
        (offer, residue), inquiry = bid, self.inquiry
        self._bids = [other for other in self._bids if other is not bid]
        sure = [other for other, _ in self._bids if other.method and other.chance == 1 and self._would_settle(other)]
        sure.sort(key=lambda other: other.seconds)
        inquiry.rival_seconds = next((other.seconds for other in sure if self._fits(other)), math.inf)
        started, result = time.perf_counter(), _NO_GAIN
        try:
            for outcome in offer.run(budget):
                result = self._take(outcome, residue) or result
                if inquiry.goal.is_met(inquiry.score):
                    break
        except (OutOfBudgetError, MemoryError):
            result = "out of budget"
        if offer.method and offer.chance < 1 and result in (_NO_GAIN, "out of budget"):
            self._setbacks[offer.method] = _SETBACK * self._setbacks.get(offer.method, 1)
        if offer.method:
            outcome_text = f"ran for {time.perf_counter() - started:.2g} s: {result}"
            inquiry.context.journal.plan(offer.method, offer.seconds, offer.bytes, outcome_text)

    def _take(self, outcome: Outcome, residue: Residue | None) -> str:
        """Take in one outcome of an offer, and describe it."""
        if isinstance(outcome, Offer):
            self._bids.append(_Bid(outcome, residue))
            is_near = outcome.chance == 1 and outcome.seconds < _NEARLY_FITS * self.inquiry.context.budget.remaining
            return f"offers {outcome.method}" if outcome.method and is_near else ""
        if isinstance(outcome, Residue):
            self._admit(outcome)
            return f"{outcome.miter.size} multi-qubit gates left"
        self._learn(outcome, residue)
        return f"[{outcome.low:.6g}, {outcome.high:.6g}]"

    def _admit(self, residue: Residue) -> None:
        inquiry, parent = self.inquiry, residue.parent
        inquiry.residues.append(residue)
        if parent is not None and parent.is_fused and residue.is_fused and residue.miter.size < parent.miter.size:
            harmless = max(2 * parent.miter.ledger.average, inquiry.goal.tolerance / 100)
            self._superseded |= {parent} if residue.miter.ledger.average <= harmless else set()
        self._bids += [_Bid(offer, residue) for engine in self._engines for offer in engine(residue, inquiry)]

    def _learn(self, score: Score, residue: Residue | None) -> None:
        inquiry = self.inquiry
        if score.is_blank:
            return
        if residue is not None:
            method = " + ".join(filter(None, [*residue.stages, score.method])) or "closed form"
            score = score._replace(method=method).with_worst_case(int((~inquiry.miter.ancillas).sum()))
        if score.width < inquiry.score.width:
            self.best_residue = residue
        inquiry.score = intersection(inquiry.score, score)
