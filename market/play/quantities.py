"""What a function's answers mean where bidders get quantities.

Of a divisible good or of slots, a number is just that quantity. Of whole units, a fraction x with
payment p is a lottery between the whole numbers on either side of x, at p / x for each unit.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from outbid.market.chance import Chance
from outbid.market.money import Floats
from outbid.market.play.profiles import Profiles
from outbid.market.play.shares import end_to_end, prices_on_winning, without_dust
from outbid.market.play.table import Table
from outbid.market.setting import Market
from outbid.market.supply.stock import Ladder, Stock

_ROUNDING = 1e-12  # As a share of a whole number of units that was worked out in floats.


def takes_flags(stock: Stock) -> bool:
    """Whether True can stand for one unit. Among unequal slots, it could mean any of them."""
    return not isinstance(stock, Ladder) or set(stock.rates) == {1.0}


def tidy(stock: Stock, quantities: Floats) -> Floats:
    quantities = without_dust(quantities.astype(float))
    if not stock.whole:
        return quantities
    nearest = quantities.round()
    return np.where(np.abs(quantities - nearest) <= _ROUNDING * nearest, nearest, quantities)


def _bills(quantities: Floats, pays: Floats, bids: Floats) -> tuple[Floats, Floats]:
    """What she pays if she gets the whole number below her quantity, and the one above."""
    price, sure = prices_on_winning(quantities, pays, bids), quantities % 1 == 0
    fewer, more = price * np.floor(quantities), price * np.ceil(quantities)
    return np.where(sure, pays, fewer), np.where(sure, pays, more)


def table_of_quantities(market: Market, profiles: Profiles, got: Floats, pays: Floats) -> Table:
    assert market.stock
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


def draw_units(
    stock: Stock, quantities: Floats, pays: Floats, bids: Sequence[float], chance: Chance
) -> tuple[list[float], list[float]]:
    """The units and the bills in a lottery with these means. It oversells only if it must."""
    sure, extras = np.floor(quantities), [Fraction(x) for x in (quantities % 1).tolist()]
    if not stock.oversold(quantities[None])[0]:  # Any overrun is then rounding.
        extras = [
            x if got < most else Fraction(0) for x, got, most in zip(extras, sure, stock.demands)
        ]
        room, wanted = Fraction(max(stock.total - sure.sum(), 0.0)), sum(extras)
        extras = [x * room / wanted for x in extras] if wanted > room else extras
    spans = end_to_end(extras)
    cuts = sorted(
        {Fraction(0), Fraction(1), *(end for own in spans for span in own for end in span)}
    )
    point = cuts[chance.choose(float(high - low) for low, high in pairwise(cuts))]
    lucky = np.array([any(low <= point < high for low, high in own) for own in spans])
    fewer, more = _bills(quantities, pays, np.array(bids))
    return (sure + lucky).tolist(), np.where(lucky, more, fewer).tolist()
