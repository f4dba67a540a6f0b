"""Familiar auctions to compare with. All but VCG take min(value, budget) as the bid."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from outbid.market.auction import Auction
from outbid.market.chance import Chance
from outbid.market.errors import unknown
from outbid.market.menus import Lottery
from outbid.market.money import Floats, amount
from outbid.market.priors.mixture import Mixture
from outbid.market.seller import Expected, Kernel, Seller
from outbid.market.setting import Market
from outbid.mechanisms.common import SAFE, TRUTHFUL, serve, single_value, unit_demand
from outbid.mechanisms.ties import PackingTie
from outbid.mechanisms.winners import RandomWinners, Winners

_TIE_RULES = {"first": Winners, "random": RandomWinners}
# Under unit demand, a sale at the reserve outweighs no sale by this share of the reserve.
_SALE_BONUS = 2.0**-40


def _tie_rule(ties: Any) -> type[Winners]:
    if not isinstance(ties, str) or ties not in _TIE_RULES:
        raise unknown("rule for ties", ties, _TIE_RULES)
    return _TIE_RULES[ties]


class _SealedBids(Seller):
    """An auction in which a bid under `reserve` neither wins nor pays."""

    source = "baseline"

    def __init__(self, market: Market, reserve: float = 0.0, ties: str = "first") -> None:
        self.supply, self.reserve = single_value(market), amount(reserve, "reserve")
        self.winners = _tie_rule(ties)(self.supply, self.reserve)
        self.deals_by_threshold = "bill" if ties == "first" else None
        self.kernel = self.winners.kernel(market.size)

    def explain_reserve(self, auction: Auction) -> None:
        if self.reserve:
            auction.explain("reserve", self.reserve)

    def announced_bids(self, auction: Auction) -> list[float]:
        bids = auction.bids
        auction.explain("bids, min(value, budget)", bids)
        self.explain_reserve(auction)
        return bids


class Vcg(_SealedBids):
    """Blind to budgets: serves the most valuable set, at each winner's cost to the others."""

    def __new__(cls, market: Any = None, reserve: float = 0.0, ties: str = "first") -> "Vcg":
        kind = _UnitDemandVcg if market and market.unit_demand else cls
        return super().__new__(kind)

    def __init__(self, market: Market, reserve: float = 0.0, ties: str = "first") -> None:
        super().__init__(market, reserve, ties)
        self.promises = _vcg_promises(market)

    def sell(self, auction: Auction) -> None:
        self.explain_reserve(auction)
        prices = self.winners.thresholds(auction.values, auction.chance, strict=False)
        auction.explain("selected set", set(prices))
        auction.explain("cost to the others", prices)
        serve(auction, prices)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        return self.winners.batch_thresholds(values, strict=False)


def _vcg_promises(market: Market) -> tuple[str, ...]:
    never_binds = all(b.budget.low >= max(v.high for v in b.values) for b in market.bidders)
    return TRUTHFUL if never_binds else ("epir", "feasible")


class _UnitDemandVcg(Vcg):
    """The reserve is the seller's own value for each item, and ties are among (bidder, item) pairs.

    Merely striking out low values would not be truthful: a bidder could gain by hiding one.
    """

    def __init__(self, market: Market, reserve: float = 0.0, ties: str = "first") -> None:
        self.goods, self.reserve = unit_demand(market), amount(reserve, "reserve")
        self.random_ties = _tie_rule(ties) is RandomWinners
        self.promises = _vcg_promises(market)
        # A power of two, so that round amounts that tie still do.
        bonus = math.ldexp(_SALE_BONUS, math.frexp(self.reserve)[1]) if self.reserve else 0.0
        self.own_value = self.reserve - bonus

    def sell(self, auction: Auction) -> None:
        values = np.array([report.values for report in auction.reports])
        gains = np.where(values >= self.reserve, values - self.own_value, -1.0)
        chosen = (
            self._draw(gains, auction.chance) if self.random_ties else self.goods.heaviest(gains)
        )
        self.explain_reserve(auction)
        auction.explain("selected set", set(chosen))
        for bidder, item in chosen.items():
            absent = gains.copy()
            absent[bidder] = -1
            without = sum(gains[pair] for pair in self.goods.heaviest(absent).items())
            cost = without - sum(gains[pair] for pair in chosen.items() if pair[0] != bidder)
            price = min(max(self.own_value + cost, self.reserve), values[bidder, item])
            auction.assign(bidder, Lottery(1.0, price, item))

    def _draw(self, gains: Floats, chance: Chance) -> dict[int, int]:
        items = self.goods.items

        def heaviest(weights: Sequence[float]) -> list[int]:
            chosen = self.goods.heaviest(np.reshape(weights, gains.shape))
            return [bidder * items + item for bidder, item in chosen.items()]

        tie = PackingTie(self.goods.feasible, heaviest, gains.ravel().tolist(), sure=())
        return dict(divmod(pair, items) for pair in tie.draw(chance))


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
