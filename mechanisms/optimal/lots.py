"""What the LP can give a bidder, cut into lots so that the most she can be charged is linear.

On each outcome she pays at most min(value × quantity, budget). A lot is an item where there are
such. Otherwise that cap is concave in her quantity, so it is best to give her the expected quantity
for certain, or the whole numbers on either side of it. Both fit the supply if any lottery with that
mean does. Her demand then falls into three lots: the units that she can pay for in full, the unit
that uses up her budget, and the rest. A divisible good has no middle lot, and nor have slots, which
can be shared in time or partly used.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from outbid.market import Market
from outbid.market.money import Floats
from outbid.market.supply.polymatroids import Polymatroid
from outbid.market.tolerance import at_most
from outbid.mechanisms.common import budgets_can_bind


@dataclass(frozen=True)
class Lots:
    """By (type, lot): the quantity in a lot, and the most that she can be charged for it."""

    sizes: Floats
    caps: Floats


def lot_count(market: Market, ir: str) -> int:
    stock = market.stock
    if isinstance(stock, Polymatroid) and ir == "ex-post" and budgets_can_bind(market):
        return 3 if stock.whole else 2
    return market.items


def lots_of(market: Market, bidder: int, rows: Floats, ir: str) -> Lots:
    """For the types in `rows`, each her values and then her budget."""
    values, budgets, stock = rows[:, :-1], rows[:, -1:], market.stock
    demand, count = market.most_for(bidder), lot_count(market, ir)
    if not isinstance(stock, Polymatroid) or count == 1:
        sizes = np.broadcast_to(demand, (len(rows), count))
        return Lots(sizes, np.minimum(values * sizes, budgets))
    paid = np.array([[stock.affordable(budget, value)] for value, budget in rows.tolist()])
    paid = np.where(at_most(demand, paid), demand, paid)
    ends = [paid, *[np.minimum(paid + 1, demand)] * stock.whole]
    totals = np.hstack([*ends, np.full(budgets.shape, demand)])
    caps = np.where(at_most(budgets, values * totals), budgets, values * totals)
    return Lots(np.diff(totals, prepend=0.0), np.diff(caps, prepend=0.0))
