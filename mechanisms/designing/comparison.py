"""Which of several mechanisms does best, on the same types."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import numpy as np

from outbid.market.coins import Coins, Enumerated, Sampled, TooManyCoins
from outbid.market.money import Floats
from outbid.market.play.cost import auction_cost, auctions_within
from outbid.market.play.draws import block_size, every_profile
from outbid.market.play.game import Game
from outbid.market.play.moments import Moments
from outbid.market.play.weighted_draws import WeightedDraws

# Bidders' values to play for each mechanism, which takes a part of a second either way.
_WITH_KERNELS, _WITHOUT_KERNELS = 2_000_000, 40_000
_SECONDS, _FEWEST_AUCTIONS = 4.0, 30  # For all the mechanisms together, on a hard supply.
_MOST_COIN_PATHS = 64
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
    market, width = games[0].market, block_size(games[0].market)
    values = _WITH_KERNELS if all(game.kernel for game in games) else _WITHOUT_KERNELS
    on_this_supply = auctions_within(_SECONDS, sum(auction_cost(game, True) for game in games))
    count = min(int(share * values / (market.size * market.items)), on_this_supply)
    count = max(count, _FEWEST_AUCTIONS)

    def figures(values: Floats, budgets: Floats, coins: Coins) -> Floats:
        played = (game.expect(values, budgets, coins) for game in games)
        return np.array(
            [(pay if objective == "revenue" else win * values).sum(axis=0) for win, pay in played]
        )

    if market.profile_count <= count:
        with suppress(TooManyCoins):
            every, listed = every_profile(market, width), Enumerated(_MOST_COIN_PATHS)
            means = np.sum([figures(v, b, listed) @ odds for v, b, odds in every], axis=0)
            return Comparison(means, np.zeros((len(games), len(games))))
    pieces, coins = [], Sampled(0)
    for left, (*block, weights) in zip(range(count, 0, -width), WeightedDraws(market, 0).blocks()):
        drawn, budgets = (np.ascontiguousarray(part[:, :left]) for part in block)
        own = figures(drawn, budgets, coins)
        series = np.vstack([own, (own[:, None] - own).reshape(-1, own.shape[1])])
        pieces.append(Moments.of(series, None if weights is None else weights[:left]))
    moments, size = reduce(Moments.merged, pieces), len(games)
    return Comparison(moments.mean[:size], moments.stderr[size:].reshape(size, size))
