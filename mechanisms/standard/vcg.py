"""The Vickrey–Clarke–Groves auction, on any supply."""

import math
from collections.abc import Sequence

from outbid.market import Auction, Chance, Lottery, Market
from outbid.market.decimals import in_whole_numbers
from outbid.market.money import Floats
from outbid.market.seller import Expected
from outbid.market.supply import SetSystem
from outbid.market.supply.solvers.work import spend
from outbid.market.supply.stock import Allocation, by_weight
from outbid.mechanisms.common import TRUTHFUL, budgets_can_bind, single_value, unit_demand
from outbid.mechanisms.standard.ties import Tie, with_ties_shuffled
from outbid.mechanisms.standard.winners import SealedBids

_SALE_BONUS = 2.0**-40  # A sale at the reserve outweighs no sale by this share of the reserve.


class Vcg(SealedBids):
    """Blind to budgets: the most valuable allocation, at each winner's cost to the others.

    The seller counts among the others, with the reserve as her value for each unit. Merely striking
    out low values would let a bidder gain by hiding one. A single-value bidder has none to hide, so
    there they are struck out, and the supply's thresholds give all the costs at once.
    """

    def __init__(self, market: Market, reserve: float = 0.0, ties: str = "first") -> None:
        super().__init__(market, reserve, ties)
        self.market, self.stock = market, market.stock
        self.promises = ("epir", "feasible") if budgets_can_bind(market) else TRUTHFUL

    def set_system(self, market: Market) -> SetSystem | None:
        return single_value(market) if market.single_valued else None

    def sell(self, auction: Auction) -> None:
        if self.reserve:
            auction.explain("reserve", self.reserve)
        if self.supply:
            costs = self.winners.thresholds(auction.values, auction.chance, strict=False)
            chosen: Allocation = dict.fromkeys(costs, 1.0)
        else:
            values = [value for report in auction.reports for value in report.values]
            gains = self._gains(values)
            chosen = (
                self._draw(gains, auction.chance) if self.random_ties else self.stock.best(gains)
            )
            costs = self._costs_to_others(chosen, values, gains)
        if self.stock.in_quantities:
            auction.explain("quantity", chosen)
        else:
            auction.explain("selected set", {pair // self.market.items for pair in chosen})
        if not self.market.unit_demand:
            auction.explain("cost to the others", costs)
        for pair in sorted(chosen) if self.stock.in_quantities else chosen:
            bidder, item = divmod(pair, self.market.items)
            auction.assign(bidder, Lottery(1.0, costs[pair], item, 0.0, chosen[pair]))

    def _gains(self, values: list[float]) -> list[float]:
        """What each value adds to the reserve, in a unit in which sums that tie on paper do."""
        amounts = [*values, self.reserve]
        *values, reserve = in_whole_numbers(amounts) if self.market.unit_demand else amounts
        # The bonus is a power of two, so that round amounts that tie still do.
        least = reserve and reserve - math.ldexp(_SALE_BONUS, math.frexp(reserve)[1])
        return [value - least if value >= reserve else -1.0 for value in values]

    def _draw(self, gains: Sequence[float], chance: Chance) -> Allocation:
        """One of the best allocations, by a random order among those who tie."""
        if self.quantities:
            return self.quantities.greedy(with_ties_shuffled(by_weight(gains), gains, chance))
        return dict.fromkeys(Tie(unit_demand(self.market), gains).draw(chance), 1.0)

    def _costs_to_others(
        self, chosen: Allocation, values: Sequence[float], gains: Sequence[float]
    ) -> dict[int, float]:
        """Clarke's pivot payments, by pair."""
        winners, costs = [pair // self.market.items for pair in chosen], {}
        for (own, got), without in zip(chosen.items(), self.stock.best_without(gains, winners)):
            lost = math.fsum(
                (values[pair] - self.reserve) * (without.get(pair, 0.0) - chosen.get(pair, 0.0))
                for pair in {*without, *chosen} - {own}
            )
            costs[own] = min(got * self.reserve + max(lost, 0.0), got * values[own])
        spend(len(chosen) ** 2)
        return costs

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        return self.winners.batch_thresholds(values, strict=False)
