"""The types that a market's priors can produce."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from outbid.market import Finite, Market, Prior
from outbid.market.grouping import runs
from outbid.market.money import Flags, Floats
from outbid.market.profiles import Profiles

BELOW_ONE = 1 - 2**-53  # The highest level of a quantile; at 1 it may be infinite.
_TOP_QUANTILE = 0.995  # Where the usual range of an unbounded prior ends.


def stratified(rng: np.random.Generator, count: int, shape: tuple[int, ...] = ()) -> Floats:
    """Uniform numbers with one in each `count`-th of [0, 1), along the first axis."""
    cells = np.empty((count, *shape))
    cells.T[...] = np.arange(count)
    return np.minimum(
        (rng.permuted(cells, axis=0) + rng.random((count, *shape))) / count, BELOW_ONE
    )


def _top(prior: Prior) -> float:
    if isinstance(prior, Finite):
        return float(prior.knots().max(initial=0.0))
    top = prior.high if prior.high < math.inf else float(prior.quantile(_TOP_QUANTILE))
    return top if top < math.inf else float(prior.knots()[-1])


class Support:
    """Draws profiles from the priors, and tells possible types from impossible ones."""

    def __init__(self, market: Market) -> None:
        self._market, self._alike = market, runs(market.bidders)
        kinds = set(market.bidders)
        self._tops = {prior: _top(prior) for kind in kinds for prior in kind.priors}
        self.top_value = max(self._tops[prior] for kind in kinds for prior in kind.values) or 1.0
        # The most that a bidder's whole demand is usually worth, past which no budget binds.
        self.top_worth = self.top_value * max(market.stock.demands)
        self.top_amount = max(self.top_value, self.top_worth, *self._tops.values())

    def top(self, prior: Prior) -> float:
        """The upper end of a prior's usual range, which is finite and above zero."""
        return self._tops[prior] or self.top_value

    def draw(self, rng: np.random.Generator, count: int) -> Profiles:
        """Profiles from the priors, with every coordinate spread evenly."""
        amounts = stratified(rng, count, (self._market.size, self._market.items + 1))
        return self._at(amounts, lambda prior, levels: prior.draw_in_place(levels))

    def at_quantiles(self, levels: Floats) -> Profiles:
        """Profiles whose amounts are at these levels. A joint type goes by its first level."""
        return self._at(np.minimum(levels, BELOW_ONE), Prior.draw_in_place)

    def _at(self, amounts: Floats, fill: Callable[[Prior, Floats], None]) -> Profiles:
        for bidders, kind in self._alike:
            if kind.types:
                amounts[:, bidders] = kind.types.quantile(amounts[:, bidders, 0])
                continue
            for coordinate, prior in enumerate(kind.priors):
                fill(prior, amounts[:, bidders, coordinate])
        return Profiles(amounts)

    def allows(self, bidder: int, types: Profiles) -> Flags:
        """Whether each of these types can come from the bidder's priors."""
        own = self._market.bidders[bidder]
        if own.types:
            return own.types.contains(types.amounts)
        priors = enumerate(own.priors)
        return np.logical_and.reduce([prior.contains(types.amounts[..., c]) for c, prior in priors])

    def inside(self, profiles: Profiles) -> Flags:
        """Whether each single amount can come from its prior.

        Where a joint type is impossible, the values take the blame: a rival may misreport those,
        while her public budget has to stay one that she can have.
        """
        found = np.empty(profiles.amounts.shape, dtype=bool)
        for bidders, kind in self._alike:
            for c, prior in enumerate(kind.priors):
                found[:, bidders, c] = prior.contains(profiles.amounts[:, bidders, c])
            if kind.types:
                found[:, bidders, :-1] = kind.types.contains(profiles.amounts[:, bidders])[
                    ..., None
                ]
        return found

    def natural(self, profiles: Profiles) -> Flags:
        """Whether the priors can produce each whole profile."""
        return np.asarray(self.inside(profiles).all(axis=(1, 2)))
