"""The types that a market's priors can produce."""

from __future__ import annotations

import numpy as np

from outbid.market.money import Flags, Floats
from outbid.market.play.draws import runs
from outbid.market.play.profiles import Profiles
from outbid.market.setting import Market

BELOW_ONE = 1 - 2**-53  # The highest level of a quantile; at 1 it may be infinite.


def stratified(rng: np.random.Generator, count: int, shape: tuple[int, ...] = ()) -> Floats:
    """Uniform numbers with one in each `count`-th of [0, 1), along the first axis."""
    cells = np.broadcast_to(np.arange(count).reshape(-1, *[1] * len(shape)), (count, *shape))
    return np.minimum(
        (rng.permuted(cells, axis=0) + rng.random((count, *shape))) / count, BELOW_ONE
    )


class Support:
    """Draws profiles from the priors, and tells possible types from impossible ones."""

    def __init__(self, market: Market) -> None:
        self._market, self._alike = market, runs(market.bidders)

    def draw(self, rng: np.random.Generator, count: int) -> Profiles:
        """Profiles from the priors, with every coordinate spread evenly."""
        amounts = stratified(rng, count, (self._market.size, self._market.items + 1))
        for bidders, kind in self._alike:
            for coordinate, prior in enumerate(kind.priors):
                prior.draw_in_place(amounts[:, bidders, coordinate])
        return Profiles(amounts)

    def allows(self, bidder: int, types: Profiles) -> Flags:
        """Whether each of these types can come from the bidder's priors."""
        priors = enumerate(self._market.bidders[bidder].priors)
        return np.logical_and.reduce([prior.contains(types.amounts[..., c]) for c, prior in priors])

    def inside(self, profiles: Profiles) -> Flags:
        """Whether each single amount can come from its prior."""
        found = np.empty(profiles.amounts.shape, dtype=bool)
        for bidders, kind in self._alike:
            for c, prior in enumerate(kind.priors):
                found[:, bidders, c] = prior.contains(profiles.amounts[:, bidders, c])
        return found

    def natural(self, profiles: Profiles) -> Flags:
        """Whether the priors can produce each whole profile."""
        return np.asarray(self.inside(profiles).all(axis=(1, 2)))
