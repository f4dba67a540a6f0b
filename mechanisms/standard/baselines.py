"""Familiar auctions to compare with. They take min(value, budget) as the bid."""

import numpy as np

from outbid.market import Auction, Lottery, Market, Mixture
from outbid.market.money import Floats, amount
from outbid.market.seller import Expected, Kernel, Seller
from outbid.mechanisms.common import SAFE, TRUTHFUL, serve, single_value
from outbid.mechanisms.standard.winners import winners_for


class _SealedBids(Seller):
    """An auction in which a bid under `reserve` neither wins nor pays."""

    source = "baseline"

    def __init__(self, market: Market, reserve: float = 0.0, ties: str = "first") -> None:
        self.supply, self.reserve = single_value(market), amount(reserve, "reserve")
        self.winners = winners_for(self.supply, self.reserve, ties)
        self.deals_by_threshold = "bill" if ties == "first" else None
        self.kernel = self.winners.kernel(market.size)

    def announced_bids(self, auction: Auction) -> list[float]:
        bids = auction.bids
        auction.explain("bids, min(value, budget)", bids)
        if self.reserve:
            auction.explain("reserve", self.reserve)
        return bids


class CappedVcg(_SealedBids):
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


class FirstPrice(_SealedBids):
    """The heaviest set of bids wins, and each winner pays her bid."""

    promises = SAFE

    def sell(self, auction: Auction) -> None:
        bids = self.announced_bids(auction)
        winners = self.winners.select(bids, auction.chance)
        auction.explain("selected set", set(winners))
        serve(auction, {winner: bids[winner] for winner in winners})

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        bids = np.minimum(values, budgets)
        wins = self.winners.batch_select(bids)
        return wins, np.multiply(bids, wins, out=bids)


class AllPay(_SealedBids):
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


class FixedPrice(Seller):
    """One `price` for all, first come first served; by default the bids' monopoly price."""

    source = "baseline"
    promises = TRUTHFUL
    kernel = Kernel.MEANS

    def __init__(self, market: Market, price: float | None = None) -> None:
        self.supply = single_value(market)
        if price is None:
            kinds = list(dict.fromkeys(market.bidders))
            bids = [kind.bid_prior() for kind in kinds]
            price = Mixture(bids, map(market.bidders.count, kinds)).simplest().monopoly_price
        self.price = amount(price, "price")
        self.deals_by_threshold = "bill" if self.supply.is_matroid else None

    def sell(self, auction: Auction) -> None:
        bids = auction.bids
        served = self.supply.first_come([bid >= self.price for bid in bids])
        auction.explain("bids, min(value, budget)", bids)
        auction.explain("price", self.price)
        auction.explain("selected set", set(served))
        serve(auction, dict.fromkeys(served, self.price))

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        willing = np.minimum(values, budgets) >= self.price
        if self.supply.is_matroid:  # Equal weights go to the lower numbers.
            wins = self.supply.batch_thresholds(np.where(willing, 1.0, -1.0), False) >= 0
        else:
            patterns, which = np.unique(willing, axis=1, return_inverse=True)
            outcomes = np.zeros(patterns.shape, dtype=bool)
            for k, pattern in enumerate(patterns.T):
                outcomes[self.supply.first_come(pattern.tolist()), k] = True
            wins = outcomes.take(which.ravel(), axis=1)
        return wins, np.where(wins, self.price, 0.0)
