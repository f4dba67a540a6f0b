"""What one auction costs on a hard supply or a long clock, and how many there is time for.

The cost is in nominal seconds: the steps that the supply's solver takes in a few seeded auctions,
each at a fixed rate. So it is the same on every machine and run, and so is all that rests on it.
"""

from __future__ import annotations

import sys
from weakref import WeakKeyDictionary

from outbid.market.coins import Sampled
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles
from outbid.market.sampling.draws import Draws
from outbid.market.supply.polymatroids import Polymatroid
from outbid.market.supply.solvers.work import SECOND, metered

_MOST_TRIALS, _SECONDS_OF_TRIALS = 8, 0.2
_SECONDS_A_PIECE = 0.25  # Between reports of progress.
_SHORT_CLOCK = 30  # Bidders or whole units, up to which a clock costs about what any auction does.
_costs: WeakKeyDictionary[Game, dict[bool, float]] = WeakKeyDictionary()


def auction_cost(game: Game, kernel: bool) -> float:
    """Through the definition, or if `kernel` through the kernel where there is one.

    It is 0 on an easy supply, and for a mechanism that never asks a supply for a heaviest set.
    A seller that plays another many times, as a repair does, states its own `seconds_an_auction`.
    """
    if game.seller.seconds_an_auction is not None:
        return game.seller.seconds_an_auction
    market, kernel = game.market, kernel and game.kernel is not None
    stock = market.stock
    steps = max(market.size, stock.whole * stock.total) if isinstance(stock, Polymatroid) else 0
    if not market.supply.is_hard(market.size) and steps <= _SHORT_CLOCK:
        return 0.0
    known = _costs.setdefault(game, {})
    if kernel not in known:
        market.supply.prepare_for_many(market.size)  # Or the cost would depend on what ran before.
        known[kernel] = _measured(game, kernel)
    return known[kernel]


def _measured(game: Game, kernel: bool) -> float:
    block, trials = next(Draws(game.market, 0).blocks()), 0
    with metered() as meter:
        while trials < _MOST_TRIALS and meter.work < _SECONDS_OF_TRIALS * SECOND:
            values, budgets = (part[:, trials : trials + 1].copy() for part in block)
            if kernel:
                game.expect(values, budgets, Sampled(0))
            else:
                game.play(Profiles.from_block(values, budgets), Sampled(0))
            trials += 1
    return meter.work / trials / SECOND


def auctions_within(seconds: float, cost: float) -> int:
    """At least one, and without limit if they cost nothing."""
    return max(1, int(seconds / cost)) if cost else sys.maxsize


def piece_size(cost: float) -> int:
    """How many auctions to play at once."""
    return auctions_within(_SECONDS_A_PIECE, cost)
