"""Familiar auctions to compare with. All but VCG take min(value, budget) as the bid."""

import numpy as np

from outbid.market.auction import Auction
from outbid.market.mechanism import Expected
from outbid.market.menus import Lottery
from outbid.market.money import Floats, amount
from outbid.market.priors.mixture import Mixture
from outbid.market.setting import Market
from outbid.market.supply import ItemSupply, Supply
from outbid.mechanisms.common import SAFE, TRUTHFUL, select_by_bid, serve, single_value


class Vcg:
    """Blind to budgets: serves the most valuable set, at each winner's cost to the others."""

    source = "baseline"
    # Without this mark on the class itself, the audit plays the definition and not the kernel.
    kernel_is_exact = True

    def __new__(cls, market: Market) -> "Vcg":
        return super().__new__(_UnitDemandVcg if market.unit_demand else cls)

    def __init__(self, market: Market) -> None:
        self.supply = market.supply
        never_binds = all(b.budget.low >= max(v.high for v in b.values) for b in market.bidders)
        self.promises = TRUTHFUL if never_binds else ("epir", "feasible")

    def sell(self, auction: Auction) -> None:
        assert isinstance(self.supply, Supply)
        prices = self.supply.externalities(auction.values)
        auction.explain("selected set", set(prices))
        auction.explain("cost to the others", prices)
        serve(auction, prices)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        assert isinstance(self.supply, Supply)
        prices = self.supply.batch_thresholds(values, False)
        return prices >= 0, np.maximum(prices, 0.0)


class _UnitDemandVcg(Vcg):
    def sell(self, auction: Auction) -> None:
        assert isinstance(self.supply, ItemSupply)
        values = np.array([report.values for report in auction.reports])
        chosen = self.supply.heaviest(values)
        auction.explain("selected set", set(chosen))
        for bidder, item in chosen.items():
            absent = values.copy()
            absent[bidder] = -1
            without = sum(values[pair] for pair in self.supply.heaviest(absent).items())
            cost = without - sum(values[pair] for pair in chosen.items() if pair[0] != bidder)
            auction.assign(bidder, Lottery(1.0, min(max(cost, 0.0), values[bidder, item]), item))


class CappedVcg:
    """VCG on min(value, budget): each winner pays the smallest bid that wins."""

    source = "baseline"
    promises = TRUTHFUL
    kernel_is_exact = True

    def __init__(self, market: Market) -> None:
        self.supply = single_value(market)

    def sell(self, auction: Auction) -> None:
        serve(auction, select_by_bid(auction, self.supply))

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        thresholds = self.supply.batch_thresholds(np.minimum(values, budgets), True)
        return thresholds >= 0, np.maximum(thresholds, 0.0)


class FirstPrice:
    """The heaviest set of bids wins, and each winner pays her bid."""

    source = "baseline"
    promises: tuple[str, ...] = SAFE
    kernel_is_exact = True

    def __init__(self, market: Market) -> None:
        self.supply = single_value(market)

    def sell(self, auction: Auction) -> None:
        bids = auction.bids
        winners = self.supply.heaviest(bids)
        auction.explain("bids, min(value, budget)", bids)
        auction.explain("selected set", set(winners))
        serve(auction, {winner: bids[winner] for winner in winners})

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        bids = np.minimum(values, budgets)
        wins = self.supply.batch_thresholds(bids, False) >= 0
        return wins, np.multiply(bids, wins, out=bids)


class AllPay:
    """The heaviest set of bids wins, and everybody pays her bid."""

    source = "baseline"
    promises = ("budget", "feasible")
    kernel_is_exact = True

    def __init__(self, market: Market) -> None:
        self.supply = single_value(market)

    def sell(self, auction: Auction) -> None:
        bids = auction.bids
        winners = set(self.supply.heaviest(bids))
        auction.explain("bids, min(value, budget)", bids)
        auction.explain("selected set", winners)
        for bidder, bid in enumerate(bids):
            auction.assign(bidder, Lottery(float(bidder in winners), fee=bid))

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        bids = np.minimum(values, budgets)
        return self.supply.batch_thresholds(bids, False) >= 0, bids


class FixedPrice:
    """One `price` for all, first come first served; by default the bids' monopoly price."""

    source = "baseline"
    promises = TRUTHFUL

    def __init__(self, market: Market, price: float | None = None) -> None:
        self.supply = single_value(market)
        if price is None:
            kinds = list(dict.fromkeys(market.bidders))
            bids = [kind.value.truncated(kind.budget) for kind in kinds]
            price = Mixture(bids, map(market.bidders.count, kinds)).simplest().monopoly_price
        self.price = amount(price, "price")

    def _in_turn(self, bids: list[float]) -> list[int]:
        served: list[int] = []
        for bidder, bid in enumerate(bids):
            if bid >= self.price and self.supply.feasible([*served, bidder]):
                served.append(bidder)
        return served

    def sell(self, auction: Auction) -> None:
        bids = auction.bids
        served = self._in_turn(bids)
        auction.explain("bids, min(value, budget)", bids)
        auction.explain("price", self.price)
        auction.explain("selected set", set(served))
        serve(auction, dict.fromkeys(served, self.price))

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        willing = np.minimum(values, budgets) >= self.price
        if self.supply.is_matroid:  # Equal weights go to the lower numbers.
            wins = self.supply.batch_thresholds(np.where(willing, 1.0, -1.0), False) >= 0
        else:
            wins = np.zeros(values.shape, dtype=bool)
            patterns, which = np.unique(willing, axis=1, return_inverse=True)
            for k, pattern in enumerate(patterns.T):
                served = self._in_turn(np.where(pattern, np.inf, -1.0).tolist())
                wins[np.ix_(served, which.ravel() == k)] = True
        return wins, np.where(wins, self.price, 0.0)
