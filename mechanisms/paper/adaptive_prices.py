"""Adaptive prices for a general matroid, after Kleinberg and Weinberg (2012).

Weigh each (bidder, item) pair by its ironed virtual value, cut at the budget. Imagine a fresh draw
of all weights, and its heaviest assignment. Selling a pair displaces some of that assignment in
each of the two matroids: the supply's, and one item per bidder. The pair's price is the least value
whose virtual value covers a quarter of the expected weight displaced, given what is sold so far.

The expectation is exact for few profiles, and otherwise over a fixed sample. Either way the prices
are posted before the bidder chooses, so truthfulness does not rest on it.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from outbid.market import Market, Type
from outbid.market.decimals import in_whole_numbers
from outbid.market.profiles import Profiles
from outbid.market.sampling.draws import Draws, every_profile
from outbid.market.supply import ItemSupply
from outbid.market.tolerance import SAME_FIGURE

_IMAGINED = 128  # Profiles in the expectation. Few, since each price goes through all of them.
_DIVISOR = 4  # Twice the number of matroids.
_REMEMBERED = 200_000


class AdaptivePrices:
    method = "adapted to what is sold, from the representatives instance"

    def __init__(self, market: Market, supply: ItemSupply) -> None:
        self._supply, self._items = supply, market.items
        self._virtual = [[p.virtual_values for p in bidder.values] for bidder in market.bidders]
        if market.profile_count <= _IMAGINED:
            values, budgets, odds = next(every_profile(market, _IMAGINED))
        else:
            values, budgets = (part[:, :_IMAGINED] for part in next(Draws(market, 0).blocks()))
            odds = np.full(budgets.shape[1], 1 / budgets.shape[1])
        # For each heaviest assignment, its pairs by falling weight and their weights times odds.
        self._imagined: dict[tuple[int, ...], Counter[int]] = {}
        self._own = [0.0] * market.size
        for types, probability in zip(Profiles.from_block(values, budgets).types(), odds.tolist()):
            weights = np.array([self._scores(*each) for each in enumerate(types)]).clip(-1)
            exact = np.reshape(in_whole_numbers(weights.clip(0).ravel().tolist()), weights.shape)
            heaviest = supply.heaviest(np.where(weights < 0, -1.0, exact))
            chosen = sorted(heaviest.items(), key=lambda pair: -weights[pair])
            pairs = tuple(bidder * self._items + item for bidder, item in chosen)
            totals = self._imagined.setdefault(pairs, Counter())
            for pair, (bidder, item) in zip(pairs, chosen):
                totals[pair] += probability * weights[bidder, item]
                self._own[bidder] += probability * weights[bidder, item]
        self._known: dict[frozenset[int], float] = {}  # An lru_cache could not be pickled.

    def _scores(self, bidder: int, own: Type) -> list[float]:
        return [v.score(value, own.budget) for v, value in zip(self._virtual[bidder], own.values)]

    def assumptions(self, market: Market) -> dict[str, bool]:
        """The proof is for prices from exact expectations."""
        return {f"there are at most {_IMAGINED} profiles": market.profile_count <= _IMAGINED}

    def _left_after(self, sold: frozenset[int]) -> float:
        """The expected weight of the imagined assignment that still fits beside `sold`."""
        if sold in self._known:
            return self._known[sold]
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        total = 0.0
        for pairs, weights in self._imagined.items():
            kept = sorted(sold)
            for pair in pairs:
                if pair not in sold and self._supply.independent([*kept, pair]):
                    kept.append(pair)
                    total += weights[pair]
        self._known[sold] = total
        return total

    def prices(self, bidder: int, budget: float, sold: Sequence[int]) -> Sequence[float]:
        before, prices = frozenset(sold), [math.inf] * self._items
        for item, virtual in enumerate(self._virtual[bidder]):
            after = before | {bidder * self._items + item}
            if self._supply.independent(after):
                displaced = self._left_after(before) - self._left_after(after) + self._own[bidder]
                enough = max(displaced, 0.0) / _DIVISOR / SAME_FIGURE  # A tie on paper will do.
                prices[item] = virtual.least_report(enough, budget)
        return prices
