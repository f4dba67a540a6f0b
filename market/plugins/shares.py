"""What a function's quantities and payments mean.

Of a divisible good or of slots, a number is just that quantity. Of anything whole, a fraction x
with payment p is a lottery between the whole numbers on either side of x, at p / x for each unit.
With x = 0, p is a fee.
"""

from __future__ import annotations

import numpy as np

from outbid.market.money import Flags, Floats
from outbid.market.outcomes import Outcomes
from outbid.market.profiles import Profiles
from outbid.market.setting import Market
from outbid.market.supply.stock import Stock

# A smaller share has too few digits left to divide by, and counts as none.
_LEAST_SHARE, _HIGHEST_PRICE = 1e-300, 1e300
_DIVISION_ERROR = 5e-16  # Of a price that was multiplied by a share and then divided by it.
_DECIMALS = 9
_ROUNDING = 1e-12  # As a share of a whole number of units that was worked out in floats.


def tidy(stock: Stock, quantities: Floats) -> Floats:
    """The quantities without their rounding errors."""
    quantities = np.where(quantities < _LEAST_SHARE, 0.0, quantities)
    if not (stock.whole and stock.in_quantities):
        return quantities
    nearest = quantities.round()
    return np.where(np.abs(quantities - nearest) <= _ROUNDING * nearest, nearest, quantities)


def is_lottery(stock: Stock, quantities: Floats) -> bool:
    """Whether there is a fraction of something that is sold whole."""
    return stock.whole and bool((quantities != np.floor(quantities)).any())


def prices_on_winning(shares: Floats, payments: Floats, bids: Floats) -> Floats:
    """p / x, or p where x is 0.

    Budgets are compared exactly, so the division's rounding is undone where that can be seen: a
    price a hair from her own bid or from a round number is that bid or number.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        divisors = np.where(shares > 0, shares, 1.0)
        prices = np.clip(payments / divisors, -_HIGHEST_PRICE, _HIGHEST_PRICE)
        hair = _DIVISION_ERROR * np.abs(prices) * (np.frexp(divisors)[0] != 0.5)
        rounded = prices.round(_DECIMALS)
        tidy = np.where(np.abs(rounded - prices) <= hair, rounded, prices)
        return np.where(np.abs(bids - prices) <= hair, bids, tidy)


def bills(drawn: Floats, means: Floats, payments: Floats, bids: Floats) -> Floats:
    """What each pays for the whole quantity that is `drawn` in a lottery with these `means`."""
    return np.where(drawn == means, payments, prices_on_winning(means, payments, bids) * drawn)


def outcomes_of(
    market: Market, profiles: Profiles, got: Floats | Flags, payments: Floats, judge_supply: bool
) -> Outcomes:
    """From a function's quantities and payments, by (auction, bidder). It draws no lottery."""
    oversold, shape = market.stock.oversold(got) if judge_supply else None, payments.shape
    means = got.astype(float, copy=False)
    if got.dtype == bool or not is_lottery(market.stock, means):
        useful = np.minimum(means, market.demands) if market.in_quantities else means
        return Outcomes(shape, useful[..., None], payments, oversold=oversold, runs=len(got))
    drawn, odds = np.array([np.floor(means), np.ceil(means)]), np.array([1 - means % 1, means % 1])
    paid = bills(drawn, means, payments, np.minimum(profiles.values[..., 0], profiles.budgets))
    deals = (odds > 0) & ((drawn > 0) | (paid != 0))
    allocation, cells = np.minimum(drawn, market.demands)[deals], np.flatnonzero(deals) % means.size
    return Outcomes(shape, allocation[:, None], paid[deals], odds[deals], cells, oversold, len(got))
