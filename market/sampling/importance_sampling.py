"""Draws for estimating expectations: rare amounts come often, and each auction has a weight.

This is importance sampling from a defensive mixture (Hesterberg, 1995). Half of the auctions are
the plain ones of `Draws`. In the others, a few amounts come from their priors' lifted twins: about
one, three, nine or 27 of them, since a price may need several high values at once. Or else
the whole profile is tilted towards one of the market's rare events. An auction's weight is its
probability under the priors over that under the mixture, and so is at most 2.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from outbid.market.grouping import runs
from outbid.market.money import LARGEST_AMOUNT, Floats
from outbid.market.priors.rare import Lifted, lifted, lifted_types
from outbid.market.sampling import stream
from outbid.market.sampling.draws import Draws
from outbid.market.sampling.exponential_tilting import tilts
from outbid.market.sampling.rare_events import rare_events
from outbid.market.setting import Bidder, Market

_PLAIN_SHARE = 0.5  # It caps a weight at 2, so weighting never costs much precision.
_LIFTED_AT_ONCE = (1, 3, 9, 27)
_LIFTS_TO_A_TILT = 3  # Where there are both. Only a twin keeps a heavy tail's variance finite.
_HIGHEST_RATE = 0.9  # Even a lone rare amount is sometimes left as it was drawn.
_ORDINARY_LEVEL = 1 - 1e-4  # A budget matters up to this quantile of an ordinary value.


def _budget_cap(bidder: Bidder) -> float:
    cap = max(p.high if lifted(p) else float(p.quantile(_ORDINARY_LEVEL)) for p in bidder.values)
    return min(cap, LARGEST_AMOUNT)


def _own_twins(bidder: Bidder) -> list[Lifted | None]:
    """For the rows of her values, and then of her budget, as `Layout` has them."""
    if bidder.types:
        return [lifted_types(bidder.types, _budget_cap(bidder)), *[None] * len(bidder.values)]
    known = bidder.budget.low == bidder.budget.high
    budget = None if known else lifted(bidder.budget, _budget_cap(bidder))
    return [*map(lifted, bidder.values), budget]


def _twins(market: Market) -> list[Lifted | None]:
    """For each row of a block."""
    kinds = runs(market.bidders)
    values: list[Lifted | None] = []
    budgets: list[Lifted | None] = []
    for alike, bidder in kinds:
        *own, budget = _own_twins(bidder)
        values += own * (alike.stop - alike.start)
        budgets += [budget] * (alike.stop - alike.start)
    return values + budgets


def has_rare_amounts(market: Market) -> bool:
    """Whether a plain sample of this market is apt to miss what its figures rest on."""
    return any(_twins(market)) or bool(rare_events(market))


class WeightedDraws:
    """A seeded stream of weighted profiles. Block k is the same whoever draws it.

    Without rare amounts or rare events it is the stream of `Draws`, and the weights are None.
    """

    def __init__(self, market: Market, seed: int) -> None:
        self._plain = Draws(market, seed)
        self.width = self._plain.width
        self._origin = stream.origin(seed) + 2**63  # As far from the plain draws as can be.
        twins = _twins(market)
        self._rows = np.flatnonzero([twin is not None for twin in twins])
        rare = [twin for twin in twins if twin]
        self._runs = runs(rare)
        self._rates = _rates(rare) if rare else np.empty((0, 0))
        self._size, self._tilts = market.size, tilts(market)
        self._shares = _shares(len(self._rates), len(self._tilts))

    def blocks(
        self, first: int = 0, *, compiled: bool = False
    ) -> Iterator[tuple[Floats, Floats, Floats | None]]:
        """Values, budgets and weights from block `first` on. Each overwrites the one before."""
        spread = self._plain.layout.spread
        for number, plain in enumerate(self._plain.unspread(first, compiled=compiled), first):
            if not len(self._shares):
                yield *spread(plain), None
                continue
            block = plain.copy()
            uniforms = np.empty((len(self._rows) + 1, self.width))
            stream.fill(uniforms, self._origin + number * uniforms.size)
            # The last row picks each auction's part of the mixture; a negative one is plain.
            starts = _PLAIN_SHARE + np.cumsum(self._shares) - self._shares
            parts = np.searchsorted(starts, uniforms[-1], side="right") - 1
            if self._runs:
                self._lift(block, parts, uniforms)
            if self._tilts:
                self._tilt(block, parts - len(self._rates), number)
            weights = self._weights(block)
            yield *spread(block), weights

    def _lift(self, block: Floats, parts: NDArray[np.intp], uniforms: Floats) -> None:
        lifting = (parts >= 0) & (parts < len(self._rates))
        rates = np.where(lifting, self._rates.take(parts, axis=0, mode="clip").T, 0.0)
        amounts = block[self._rows]
        for rows, twin in self._runs:
            chosen = uniforms[rows] < rates[rows]
            amounts[rows][chosen] = twin.draw(uniforms[rows][chosen] / rates[rows][chosen])
        block[self._rows] = amounts

    def _tilt(self, block: Floats, parts: NDArray[np.intp], number: int) -> None:
        uniforms = np.empty((4 * self._size, self.width))
        stream.fill(uniforms, self._origin + 2**62 + number * uniforms.size)
        layers = uniforms.reshape(4, self._size, self.width)
        for part, tilt in enumerate(self._tilts):
            chosen = parts == part
            auctions = block[:, chosen]
            tilt.redraw(auctions, layers[..., chosen])
            block[:, chosen] = auctions

    def _weights(self, block: Floats) -> Floats:
        logs = []
        if self._runs:
            amounts = block[self._rows]
            ratios = np.concatenate([twin.ratio(amounts[rows]) for rows, twin in self._runs])
            logs += [np.log1p(rates[:, None] * (ratios - 1)).sum(axis=0) for rates in self._rates]
        logs += [tilt.log_ratio(block) for tilt in self._tilts]
        mixed = np.logaddexp.reduce(np.log(self._shares)[:, None] + logs)
        return np.exp(-np.logaddexp(math.log(_PLAIN_SHARE), mixed))


def _shares(lifts: int, tilted: int) -> Floats:
    """The probability of each part of the mixture but the plain one. The lifting ones go first."""
    shares = np.array(
        [_LIFTS_TO_A_TILT / lifts for _ in range(lifts)] + [1 / (tilted or 1)] * tilted
    )
    return np.asarray((1 - _PLAIN_SHARE) * shares / shares.sum())


def _rates(twins: list[Lifted]) -> Floats:
    """For each lifting part of the mixture, the chance that each rare row is lifted."""
    stakes = np.array([twin.stake for twin in twins])
    shares = (1 / len(twins) + stakes / stakes.sum()) / 2
    counts = [count for count in _LIFTED_AT_ONCE if count < 3 * len(twins)]
    return np.minimum(np.outer(counts, shares), _HIGHEST_RATE)
