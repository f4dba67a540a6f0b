"""Familiar auctions to compare with. They take min(value, budget) as the bid."""

import numpy as np

from outbid.market import Auction, Lottery, Market
from outbid.market.money import Floats
from outbid.market.seller import Expected
from outbid.market.supply import SetSystem
from outbid.market.supply.polymatroids import Pool
from outbid.mechanisms.common import SAFE, TRUTHFUL, serve, single_value
from outbid.mechanisms.standard.quantities.common import buy_in_turn, hand_over_at
from outbid.mechanisms.standard.winners import SealedBids


class CappedVcg(SealedBids):
    """Also named `second-price`. VCG on min(value, budget): a winner pays the least winning bid."""

    promises = TRUTHFUL

    def sell(self, auction: Auction) -> None:
        bids = self.announced_bids(auction)
        thresholds = self.winners.thresholds(bids, auction.chance, strict=True)
        auction.explain("selected set", set(thresholds))
        auction.explain("thresholds", thresholds)
        serve(auction, thresholds)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        return self.winners.batch_thresholds(np.minimum(values, budgets), strict=True)


class FirstPrice(SealedBids):
    """The heaviest set of bids wins, and each winner pays her bid.

    Where bidders get quantities, the highest bids are served first, as far as budgets reach.
    """

    promises = SAFE

    def set_system(self, market: Market) -> SetSystem | None:
        return None if market.in_quantities else single_value(market)

    def sell(self, auction: Auction) -> None:
        bids = self.announced_bids(auction)
        if stock := self.quantities:
            order = self.in_turn(bids, auction.chance)
            if isinstance(stock, Pool):
                served = buy_in_turn(stock, stock.amount, order, bids, auction.budgets)
            else:
                served = stock.greedy(order)
            auction.explain("quantity", served)
            hand_over_at(auction, served, bids)
        else:
            winners = self.winners.select(bids, auction.chance)
            auction.explain("selected set", set(winners))
            serve(auction, {winner: bids[winner] for winner in winners})

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        bids = np.minimum(values, budgets)
        wins = self.winners.batch_select(bids)
        return wins, np.multiply(bids, wins, out=bids)


class AllPay(SealedBids):
    """The heaviest set of bids wins, and everybody pays her bid."""

    promises = ("budget", "feasible")

    def sell(self, auction: Auction) -> None:
        bids = self.announced_bids(auction)
        winners = set(self.winners.select(bids, auction.chance))
        auction.explain("selected set", winners)
        for bidder, bid in enumerate(bids):
            fee = bid if bid >= self.reserve else 0.0
            auction.assign(bidder, Lottery(float(bidder in winners), fee=fee))

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        bids = np.minimum(values, budgets)
        fees = bids * (bids >= self.reserve) if self.reserve else bids
        return self.winners.batch_select(bids), fees
