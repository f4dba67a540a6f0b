"""Lies about a budget that fail only because the mechanism's arithmetic rounds a bill up.

A sound auction charges the float just above a tied budget on purpose, to keep the loser out. One
that charges the same float to a truthful bidder with that budget has only rounded it, and in
another unit of money the lie would pay.
"""

from __future__ import annotations

import numpy as np

from outbid.engine.auditing.black_box import Played
from outbid.engine.auditing.checks.kinds import LieCheck
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.enumeration import index_of
from outbid.market.money import show
from outbid.market.tolerance import at_most


def doubt_rounded_bills(context: SearchContext, everything: Played) -> None:
    """Keep the checks of such lies from holding. `everything` is all the profiles of the priors."""
    outcomes, budgets = everything.outcomes, everything.profiles.budgets
    is_rounded = (outcomes.most > budgets) & at_most(outcomes.most, budgets)
    if not context.market.private or not is_rounded.any():
        return
    rounded = np.unique(outcomes.most[is_rounded])
    for bidder in range(context.market.size):
        index = index_of(context.market, bidder)
        types, bills = everything.profiles[index[0], bidder], outcomes.most[index, bidder]
        win, pay = outcomes.win[index, bidder], outcomes.pay[index, bidder]
        for true in np.flatnonzero(np.isin(types.budgets, budgets[is_rounded])).tolist():
            values, budget = types.values[true], types.budgets[true]
            stopped = np.isin(bills, rounded) & (bills > budget) & at_most(bills, budget)
            utilities = win @ values - pay
            gains = (utilities - utilities[:, [true]])[stopped & (types.budgets > budget)]
            if (gains > context.box.tolerance * (budget + values.max())).any():
                why = (
                    f"Overstating a budget of {show(budget)} fails only because the bill is "
                    "rounded up past it. In another unit of money, that lie may pay."
                )
                for check in context.suspects.open(LieCheck):
                    if not check.covers(False):
                        context.suspects.doubt(check, why)
                return
