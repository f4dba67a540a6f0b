"""What the sellers of quantities share: the markets that they need, rankings and bills."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from outbid.market import Auction, CannotRunError, Chance, Lottery, Market, Units
from outbid.market.money import amount
from outbid.market.seller import Kernel, Seller
from outbid.market.supply.polymatroids import Polymatroid, Pool, whole_units
from outbid.mechanisms.standard.ties import are_random

ByBidder = Mapping[int, float]


def in_quantities(market: Market) -> Polymatroid:
    if not isinstance(market.stock, Polymatroid):
        raise CannotRunError("it needs bidders who get quantities")
    return market.stock


def one_good(market: Market) -> Pool:
    """The units or the divisible good on sale. Bidders who want one unit each will do."""
    if isinstance(market.stock, Pool):
        return market.stock
    if type(market.supply) is Units and market.supply.count:
        return whole_units(min(market.supply.count, market.size + 1), market.demands)
    raise CannotRunError("it needs a supply of kind units or divisible")


def hand_over(auction: Auction, quantities: ByBidder, bills: ByBidder) -> None:
    """Give these bidders their quantities for sure, each for her bill."""
    for bidder in sorted(quantities):
        if quantities[bidder] > 0:
            auction.assign(bidder, Lottery(1.0, bills[bidder], quantity=quantities[bidder]))


def bills_at(auction: Auction, quantities: ByBidder, price: float) -> dict[int, float]:
    """At one price for a unit. Rounding never takes a bill past a budget."""
    return {i: min(got * price, auction.budgets[i]) for i, got in quantities.items()}


class RankedBids(Seller):
    """An auction that serves the highest bids first. One under `reserve` neither wins nor pays."""

    source = "baseline"

    def __init__(self, market: Market, reserve: float = 0.0, ties: str = "first") -> None:
        self.stock = in_quantities(market)
        self.reserve, self.random_ties = amount(reserve, "reserve"), are_random(ties)
        if self.random_ties:
            self.kernel = Kernel.NONE

    def announced_bids(self, auction: Auction) -> list[float]:
        bids = list(map(self.stock.bid, auction.values, auction.budgets))
        auction.explain("unit bids", bids)
        return bids

    def ranked(self, bids: Sequence[float]) -> list[int]:
        """Those who meet the reserve, the highest bid first, and then the lowest number."""
        taking_part = [i for i, bid in enumerate(bids) if bid >= self.reserve]
        return sorted(taking_part, key=bids.__getitem__, reverse=True)

    def in_turn(self, bids: Sequence[float], auction: Auction) -> Iterator[int]:
        """The ranking with its ties settled. A coin is tossed only when its turn comes."""
        if self.reserve:
            auction.explain("reserve", self.reserve)
        ranked = self.ranked(bids)
        return (
            with_ties_shuffled(ranked, bids, auction.chance) if self.random_ties else iter(ranked)
        )


def with_ties_shuffled(
    ranked: Sequence[int], bids: Sequence[float], chance: Chance
) -> Iterator[int]:
    for _, tied in groupby(ranked, bids.__getitem__):
        yield from shuffled(list(tied), chance)


def shuffled(bidders: Sequence[int], chance: Chance) -> Iterator[int]:
    waiting = list(bidders)
    while waiting:
        yield waiting.pop(chance.pick(len(waiting)))


def buy_in_turn(
    pool: Pool, left: float, order: Iterable[int], prices: Sequence[float], budgets: Sequence[float]
) -> dict[int, float]:
    """Each takes all that she wants and can pay for at her price, until nothing is `left`."""
    served = {}
    for bidder in order:
        if got := min(left, pool.demands[bidder], pool.affordable(budgets[bidder], prices[bidder])):
            served[bidder] = got
            left -= got
        if left <= 0:
            break
    return served
