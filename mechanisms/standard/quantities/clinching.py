"""The adaptive clinching auction: a price rises, and each takes what the others cannot demand."""

from __future__ import annotations

from itertools import islice

import numpy as np

from outbid.market import Auction, Market
from outbid.market.money import Floats
from outbid.market.seller import Expected, Kernel, Seller
from outbid.market.supply.solvers.work import spend
from outbid.mechanisms.common import TRUTHFUL_IN_VALUE
from outbid.mechanisms.standard.quantities.common import ByBidder, hand_over, one_good
from outbid.mechanisms.standard.quantities.share_clock import ShareClock
from outbid.mechanisms.standard.quantities.unit_clock import UnitClock

_MOST_TICKS = 100  # In a record. Of a longer clock, it keeps these and the last.
_KERNEL_STEP = 0.005  # Microseconds for one whole unit and one bidder.


class Clinching(Seller):
    """A clock rises, and each bidder clinches what the others' demand leaves over, at that price.

    Her demand is what her remaining budget buys, while the price is under her value.
    """

    source = "Dobzinski, Lavi and Nisan"
    promises = TRUTHFUL_IN_VALUE
    kernel = Kernel.SURE_QUANTITIES

    def __init__(self, market: Market) -> None:
        self.pool = one_good(market)
        # The kernel is the closed form, which is for unlimited demands.
        if not self.pool.whole and min(self.pool.demands) < self.pool.amount:
            self.kernel = Kernel.NONE

    def sell(self, auction: Auction) -> None:
        hand_over(auction, *self.clinched(auction))

    def clinched(self, auction: Auction) -> tuple[ByBidder, ByBidder]:
        """Run the clock, and return the quantities and the bills."""
        values, budgets = auction.values, auction.budgets
        clock = (UnitClock if self.pool.whole else ShareClock)(values, budgets, self.pool)
        ticks = clock.run()
        for _ in islice(ticks, _MOST_TICKS if auction.recording else 0):
            auction.tick(clock.price, clock.demands, clock.held, clock.paid)
        if sum(1 for _ in ticks):
            auction.tick(clock.price, clock.demands, clock.held, clock.paid)
        # Rounding never takes a bill past her budget or her value.
        served = {i: got for i, got in enumerate(clock.held) if got > 0}
        return served, {i: min(clock.paid[i], budgets[i], values[i] * served[i]) for i in served}

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        from outbid.mechanisms.standard.quantities.clock_kernels import clinch_shares, clinch_units

        supply, (bidders, auctions) = self.pool.amount, values.shape
        if not self.pool.whole:
            return clinch_shares(values, budgets, supply)
        spend(_KERNEL_STEP * supply * min(supply, bidders) * auctions)
        return clinch_units(values, budgets, np.array(self.pool.demands), supply)
