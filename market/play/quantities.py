"""What a function's answers mean where bidders get quantities.

Of a divisible good or of slots, a number is just that quantity. Of whole units, a fraction x with
payment p is a lottery between the whole numbers on either side of x, at p / x for each unit.
"""

from __future__ import annotations

import numpy as np

from outbid.market.money import Floats
from outbid.market.outcomes import Table
from outbid.market.play.shares import prices_on_winning
from outbid.market.profiles import Profiles
from outbid.market.setting import Market


def _bills(quantities: Floats, pays: Floats, bids: Floats) -> tuple[Floats, Floats]:
    """What she pays if she gets the whole number below her quantity, and the one above."""
    price, sure = prices_on_winning(quantities, pays, bids), quantities % 1 == 0
    fewer, more = price * np.floor(quantities), price * np.ceil(quantities)
    return np.where(sure, pays, fewer), np.where(sure, pays, more)


def table_of_quantities(market: Market, profiles: Profiles, got: Floats, pays: Floats) -> Table:
    values, budgets, demands = profiles.values[..., 0], profiles.budgets, np.array(market.demands)
    endings = [(np.ones(got.shape), got, pays)]  # Each has its chance, its quantity and its bill.
    if market.stock.whole and (extra := got % 1).any():
        fewer, more = _bills(got, pays, np.minimum(values, budgets))
        endings = [(1 - extra, np.floor(got), fewer), (extra, np.ceil(got), more)]
    odds, quantities, bills = map(np.array, zip(*endings))
    useful = np.minimum(quantities, demands)
    return Table(
        (odds * useful).sum(axis=0)[..., None],
        pays,
        bills.max(axis=0),
        np.minimum(bills.min(axis=0), 0.0),
        (bills - useful * values).max(axis=0),
        market.stock.oversold(got),
        len(profiles),
        liquid=(odds * np.minimum(useful * values, budgets)).sum(axis=0),
    )
