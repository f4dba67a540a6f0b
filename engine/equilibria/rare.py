"""Markets with rare, high values, which the solver's grid and the check's samples can miss."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from outbid.engine.equilibria.playing import Player
from outbid.engine.equilibria.pools import reports_of
from outbid.engine.equilibria.structure import Groups
from outbid.engine.estimates import Estimate, estimates
from outbid.market.money import Floats
from outbid.market.play.expectation import Block, expectation
from outbid.market.profiles import Profiles
from outbid.market.strategy import Play

_MOST_TYPES = 131_072  # In the weighted sample. Each one's choice among the moves is worked out.
_CLEAR_ERRORS = 3.0


def with_rare_amounts(
    player: Player, groups: Groups, strategies: Sequence[Play], revenue: Estimate, auctions: int
) -> list[Estimate]:
    """Revenue and welfare from a weighted sample of up to so many auctions.

    The `revenue` of an evenly spread sample has less noise, and is kept if it agrees. Bids have far
    thinner tails than values do, so it usually does.
    """
    market, rng = player.market, player.rng

    def figures(block: Block) -> Floats:
        types = Profiles.from_block(block.values, block.budgets).amounts
        reports = np.empty(types.shape)
        for seats, strategy in zip(map(list, groups), strategies):
            own = types[:, seats].reshape(-1, types.shape[-1])
            said = reports_of(player, strategy, own, rng.random((len(own), 2)))
            reports[:, seats] = said.reshape(len(types), len(seats), -1)
        win, pay, *_ = player.play(reports, types)
        return np.array([pay.sum(axis=1), (win * types[..., :-1]).sum(axis=(1, 2))])

    auctions, seed = min(auctions, _MOST_TYPES // market.size), int(rng.integers(2**30))
    moments = expectation(market, figures, auctions, seed, most_profiles=0)
    weighted, welfare = estimates(moments, market)
    noise = _CLEAR_ERRORS * math.hypot(weighted.stderr, revenue.stderr)
    return [revenue if abs(weighted.mean - revenue.mean) <= noise else weighted, welfare]
