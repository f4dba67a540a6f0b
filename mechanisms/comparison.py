"""Which of several mechanisms does best, on the same types."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from outbid.market.money import Floats
from outbid.market.play.cost import auction_cost, auctions_within
from outbid.market.play.expectation import Block, expectation
from outbid.market.play.game import Game

# Bidders' values to play for each mechanism, which takes a part of a second either way.
_WITH_KERNELS, _WITHOUT_KERNELS = 2_000_000, 40_000
_SECONDS, _FEWEST_AUCTIONS = 4.0, 30  # For all the mechanisms together, on a hard supply.
_STANDARD_ERRORS, _ROUNDING = 2, 1e-9  # A lead within these is no lead.


class Comparison(NamedTuple):
    """Each mechanism's expected objective, and the standard error of each difference."""

    means: Floats
    errors: Floats

    def leads(self, one: int, other: int) -> bool:
        lead = self.means[one] - self.means[other]
        return bool(lead > _STANDARD_ERRORS * self.errors[one, other] + _ROUNDING * self.means[one])


def compared(games: Sequence[Game], objective: str, share: float = 1.0) -> Comparison:
    """Exact if the profiles are few. `share` scales the number of auctions that it may play."""
    market = games[0].market
    values = _WITH_KERNELS if all(game.kernel for game in games) else _WITHOUT_KERNELS
    on_this_supply = auctions_within(_SECONDS, sum(auction_cost(game, True) for game in games))
    count = min(int(share * values / (market.size * market.items)), on_this_supply)
    return compared_on(games, objective, max(count, _FEWEST_AUCTIONS))


def compared_on(
    games: Sequence[Game], objective: str, auctions: int, most_profiles: int | None = None
) -> Comparison:
    """`auctions` and `most_profiles` are as in `expectation`."""
    size = len(games)

    def figures(block: Block) -> Floats:
        played = (game.expect(block.values, block.budgets, block.coins()) for game in games)
        own = np.array(
            [(pay if objective == "revenue" else win * block.values).sum(0) for win, pay in played]
        )
        return np.vstack([own, (own[:, None] - own).reshape(size**2, -1)])

    found = expectation(games[0].market, figures, auctions, 0, most_profiles)
    return Comparison(found.mean[:size], found.stderr[size:].reshape(size, size))
