"""What the built-in sellers share: their promises, the markets that they need, and some steps."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from outbid.market import Auction, CannotRunError, Chance, Lottery, Market, Menu
from outbid.market.supply import ItemSupply, SetSystem
from outbid.market.tolerance import SAME_AMOUNT

SAFE: tuple[str, ...] = ("epir", "iir", "budget", "feasible")
# Sound when budgets are public. With private ones, each reported budget is taken at its word.
TRUTHFUL_IN_VALUE: tuple[str, ...] = ("dsic-value", *SAFE)
TRUTHFUL: tuple[str, ...] = ("dsic-value", "dsic-budget", *SAFE)
# From a bidder, her budget and the pairs sold so far, to her prices. Infinity is no offer.
Pricing = Callable[[int, float, Sequence[int]], Sequence[float]]


def usual_preferences(market: Market) -> None:
    if not market.quasilinear:
        raise CannotRunError(
            "the optimum and designs assume that payments cost what they say, within hard budgets, "
            "and a bidder here has preferences of her own"
        )


def single_value(market: Market) -> SetSystem:
    if market.in_quantities:
        raise CannotRunError("it serves a bidder whole or not at all, and here they get quantities")
    if not isinstance(market.supply, SetSystem):
        raise CannotRunError("it needs single-value bidders, and these have unit demand")
    return market.supply


def unit_demand(market: Market) -> ItemSupply:
    if not isinstance(market.supply, ItemSupply):
        raise CannotRunError("it needs unit-demand bidders, with a supply of kind items or pairs")
    return market.supply


def matroid(market: Market) -> SetSystem:
    supply = single_value(market)
    if not supply.is_matroid:
        raise CannotRunError(
            "it needs a matroid supply (such as units, groups, forest or matching), "
            f"and this {type(supply).__name__.lower()} supply is not one"
        )
    return supply


def budgets_can_bind(market: Market) -> bool:
    """Whether all that some bidder can get may be worth more to her than her budget."""
    pairs = zip(market.bidders, market.stock.demands)
    return any(
        own.budget.low < least_budget(v.high, most) for own, most in pairs for v in own.values
    )


def least_budget(price: Any, quantity: float) -> Any:
    """The least budget that pays for `quantity` at this price for a unit, rounding aside."""
    return price if quantity == 1 else price * quantity / SAME_AMOUNT


def one_buyer(market: Market) -> bool:
    """Whether the market's only bidder can be served."""
    supply = single_value(market)
    if market.size != 1:
        raise CannotRunError(f"it needs exactly one bidder, and the market has {market.size}")
    return supply.feasible([0])


def serve(auction: Auction, prices: dict[int, float]) -> None:
    """Serve these bidders for sure, at these prices."""
    for bidder, price in prices.items():
        auction.assign(bidder, Lottery(1.0, price))


def flip_together(odds: Mapping[int, float], chance: Chance) -> set[int]:
    """Some bidders, each with her odds. One coin serves all, so that it falls in few ways."""
    cuts = sorted({0.0, 1.0, *odds.values()})
    coin = cuts[chance.choose(high - low for low, high in pairwise(cuts))]
    return {bidder for bidder in odds if coin < odds[bidder]}


def post_in_turn(
    auction: Auction, supply: ItemSupply, order: Iterable[int], prices: Pricing
) -> None:
    """Each unit-demand bidder in turn is offered the items that still fit, at her prices."""
    sold: list[int] = []
    for bidder in order:
        first = bidder * supply.items
        options = [
            Lottery(1.0, price, item)
            for item, price in enumerate(prices(bidder, auction.budgets[bidder], sold))
            if price < math.inf and supply.independent([*sold, first + item])
        ]
        if options and (item := auction.offer(bidder, Menu(options)).item) is not None:
            sold.append(first + item)


def select_by_bid(auction: Auction, supply: SetSystem) -> dict[int, float]:
    """The heaviest feasible set of min(value, budget), with each member's threshold."""
    bids = auction.bids
    thresholds = supply.thresholds(bids)
    auction.explain("bids, min(value, budget)", bids)
    auction.explain("selected set", set(thresholds))
    auction.explain("thresholds", thresholds)
    return thresholds
