"""The most that can be collected, or enjoyed, in one auction of quantities.

Each is found greedily, since a stock is a polymatroid. Arrays are by (bidder, auction).
"""

from __future__ import annotations

import numpy as np

from outbid.market.money import Floats
from outbid.market.supply.polymatroids import Ladder, Pool
from outbid.market.supply.stock import Stock


def best_welfare(stock: Stock, values: Floats) -> Floats:
    return _greedy(stock, values, np.broadcast_to(np.array(stock.demands)[:, None], values.shape))


def best_liquid_welfare(stock: Stock, values: Floats, budgets: Floats) -> Floats:
    """The largest sum of min(value × quantity, budget). Slots may be shared in time."""
    demands = np.array(stock.demands)[:, None]
    binds = values * demands > budgets
    paid_for = np.where(binds, budgets / np.where(binds, values, 1.0), demands)
    if not stock.whole:
        return _greedy(stock, values, paid_for)
    # After the units that she can pay for in full, one more brings in the rest of her budget.
    in_full = np.floor(paid_for)
    rest = values * (paid_for - in_full)
    return _greedy(stock, np.vstack([values, rest]), np.vstack([in_full, np.ones(rest.shape)]))


def _greedy(stock: Stock, weights: Floats, wanted: Floats) -> Floats:
    """The largest sum of weight × quantity, where no row gets more than is `wanted`."""
    order = np.argsort(-weights, axis=0)
    weights, wanted = (np.take_along_axis(part, order, axis=0) for part in (weights, wanted))
    if isinstance(stock, Pool):
        given = np.diff(np.minimum(np.cumsum(wanted, axis=0), stock.amount), axis=0, prepend=0.0)
    else:
        assert isinstance(stock, Ladder)
        given = _shared_slots(stock.rates[: len(wanted)], wanted)
    return np.asarray((weights * given).sum(axis=0))


def _shared_slots(rates: tuple[float, ...], wanted: Floats) -> Floats:
    """Each in turn mixes the two slots around what she wants, and their leftovers make one slot."""
    left = np.repeat(np.array([*rates, 0.0])[:, None], wanted.shape[1], axis=1)
    given = np.zeros(wanted.shape)
    for turn, most in enumerate(wanted):
        given[turn] = np.minimum(most, left[0])
        this, following = left[:-1], left[1:]
        left[:-1] = np.clip(this + following - given[turn], following, this)
        if not left.any():
            break
    return given
