"""What the sellers of quantities share: the markets that they need, and bills."""

from __future__ import annotations

import heapq
from bisect import insort
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter

from outbid.market import Auction, CannotRunError, Lottery, Market
from outbid.market.decimals import added
from outbid.market.supply.polymatroids import Pool, whole_units
from outbid.market.tolerance import SAME_AMOUNT

ByBidder = Mapping[int, float]
Buyer = tuple[float, float, float]  # A value, a budget and a demand.


def one_good(market: Market) -> Pool:
    """The units or the divisible good on sale. Bidders who want one unit each will do."""
    if isinstance(market.stock, Pool):
        return market.stock
    if count := market.supply.identical_units:
        return whole_units(min(count, market.size + 1), market.demands)
    raise CannotRunError("it needs a supply of kind units or divisible")


def hand_over(auction: Auction, quantities: ByBidder, bills: ByBidder) -> None:
    """Give these bidders their quantities for sure, each for her bill."""
    for bidder, quantity in sorted(quantities.items()):
        if quantity > 0:
            auction.assign(bidder, Lottery(1.0, bills[bidder], 0, 0.0, quantity))


def hand_over_at(auction: Auction, served: ByBidder, prices: ByBidder | Sequence[float]) -> None:
    """The same, each at her price for a unit. Rounding never takes a bill past a budget."""
    bills = {i: min(got * prices[i], auction.budgets[i]) for i, got in served.items()}
    hand_over(auction, served, bills)


def unit_bids(buyers: Sequence[Buyer]) -> Iterator[tuple[float, int]]:
    """All the bids for whole units, the highest first, each with its buyer's place.

    Her bid for a k-th unit is min(value, budget / k). Of equal bids, the first buyer's come first.
    """
    bids = [(-min(value, budget), i, 1) for i, (value, budget, _) in enumerate(buyers)]
    heapq.heapify(bids)
    while bids:
        # Quotients that tie on paper may differ as floats.
        least = -bids[0][0] / SAME_AMOUNT
        tied = [heapq.heappop(bids)]
        while bids and -bids[0][0] >= least:
            insort(tied, heapq.heappop(bids), key=itemgetter(1))
        for negated, i, count in tied:
            bid, (value, budget, demand) = -negated, buyers[i]
            while count <= demand and bid >= least:
                yield bid, i
                count += 1
                bid = min(value, budget / count)
            if count <= demand:
                heapq.heappush(bids, (-bid, i, count))


def buy_in_turn(
    pool: Pool, left: float, order: Iterable[int], prices: Sequence[float], budgets: Sequence[float]
) -> dict[int, float]:
    """Each takes all that she wants and can pay for at her price, until nothing is `left`."""
    served = {}
    for bidder in order:
        if got := min(left, pool.demands[bidder], pool.affordable(budgets[bidder], prices[bidder])):
            served[bidder] = got
            left = added(left, -got)
        if left <= 0:
            break
    return served
