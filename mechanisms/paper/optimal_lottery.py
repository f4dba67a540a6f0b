"""Theorem 3: the best way to sell to one buyer whose budget B is public.

The optimum is the concave envelope of p · Pr[v ≥ p] over prices, read at min(B, monopoly price).
Where the envelope bridges two prices p < B < q, with B = λp + (1 − λ)q, the menu is "win with
probability λ and pay p" or "win for sure and pay B". Ironing in quantile space, as Section 3.1
suggests, gives the wrong menu.
"""

import numpy as np

from outbid.market import Auction, Lottery, Market, Menu
from outbid.market.menus import INDIFFERENCE
from outbid.market.money import Floats
from outbid.market.seller import Expected, Kernel, Seller
from outbid.mechanisms.common import TRUTHFUL_IN_VALUE, one_buyer
from outbid.mechanisms.paper.envelope import concave_envelope
from outbid.mechanisms.paper.guarantees import proved, public_budgets


class OptimalLottery(Seller):
    """One buyer with a public budget: the best menu, of at most two lotteries."""

    source = "Theorem 3"
    promises = TRUTHFUL_IN_VALUE
    kernel = Kernel.MEANS

    def __init__(self, market: Market) -> None:
        self.open = one_buyer(market)
        self.prior = market.bidders[0].value
        self.guarantee = proved(market, "revenue", 1.0, "1", public_budgets)
        knots, self.monopoly_price = self.prior.knots(), self.prior.monopoly_price
        prices = np.union1d(knots[knots < self.monopoly_price], [0.0, self.monopoly_price])
        revenue = prices * self.prior.survival(prices)
        corners = concave_envelope(prices, revenue)
        self.corners, self.revenue = prices[corners], revenue[corners]

    def _terms(self, budgets: Floats) -> tuple[Floats, Floats, Floats]:
        """The sure price, and the cheap lottery's probability (0 if there is none) and price."""
        sure = np.minimum(budgets, self.monopoly_price)
        above = np.searchsorted(self.corners, sure)
        low, high = self.corners[np.maximum(above - 1, 0)], self.corners[above]
        envelope = np.interp(sure, self.corners, self.revenue)
        bridged = envelope > sure * self.prior.survival(sure) * (1 + 1e-12)
        return sure, np.where(bridged, (high - sure) / np.where(bridged, high - low, 1), 0.0), low

    def sell(self, auction: Auction) -> None:
        sure, chance, cheap = (float(x[0]) for x in self._terms(np.array(auction.budgets)))
        auction.explain("monopoly price", self.monopoly_price)
        if self.open:
            auction.offer(0, Menu([Lottery(chance, cheap)] * (chance > 0) + [Lottery(1.0, sure)]))

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        sure, chance, cheap = self._terms(budgets)
        gamble = np.where(values >= cheap, chance, 0.0)
        buys = (values >= sure) & (
            values - sure >= gamble * (values - cheap) - INDIFFERENCE * values
        )
        return np.where(buys, 1.0, gamble) * self.open, np.where(
            buys, sure, gamble * cheap
        ) * self.open
