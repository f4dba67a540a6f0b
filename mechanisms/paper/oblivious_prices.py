"""Order-oblivious prices for items with copies, after Chawla, Hartline, Malec and Sivan (2010).

In the representatives instance each (bidder, item) pair is a single-value bidder, with her value
cut at the budget. Let q be the probabilities of sale that maximise the pairs' total ironed revenue
R(q), when each bidder buys at most one item and each item sells at most its copies, on average.
That total bounds the instance's optimal revenue.

Price each pair so that it is wanted with probability q/3, which earns at least R(q)/3 by concavity.
With probability 2/3 or more its bidder wants nothing else, and by Markov's inequality, with
probability 2/3 or more a copy is left. So the prices earn 4/27 of the bound, in any order.

A probability between two corners of R needs a random price. That lower bound is linear in each such
coin, so fixing the coins one by one on their better sides gives plain prices that earn no less.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from outbid.market import Bidder, Finite, Items, Market, Prior
from outbid.market.decimals import to_40_bits
from outbid.market.money import Floats, just_above
from outbid.mechanisms.optimal.program import Program
from outbid.mechanisms.paper.envelope import concave_envelope

SHARE = 4 / 27
# A random budget rounds down to one of this many levels, and each level has its own prices.
BUDGET_LEVELS = 32
_CONTINUOUS_PRICES = 256


class _Curve(NamedTuple):
    """The corners of an ironed revenue curve, from "not for sale" on."""

    prices: Floats
    wanted: Floats
    revenue: Floats  # In the market's scale, and with the same bits in any unit of money.


def _curve(prior: Prior, budget: float, scale: float) -> _Curve:
    grid = prior if isinstance(prior, Finite) else prior.coarsened(_CONTINUOUS_PRICES)
    prices = np.unique(np.minimum(np.append(grid.support, prior.monopoly_price), budget))[::-1]
    wanted = np.append(0.0, prior.survival(prices))
    revenue = np.append(0.0, to_40_bits(prices / scale) * wanted[1:])
    corners = concave_envelope(wanted, revenue)
    corners = corners[: int(np.argmax(revenue[corners])) + 1]
    return _Curve(np.append(np.inf, prices)[corners], wanted[corners], revenue[corners])


def _lost_to_grid(bidder: Bidder) -> float:
    """The most by which her revenue curves pass those of the grid's prices.

    Rounding a price up to the grid loses at most one cell of buyers, and none of them pays more, on
    average, than those above the grid do.
    """
    smooth = [prior for prior in bidder.values if not isinstance(prior, Finite)]
    tops = [p.mean_above(just_above(float(p.quantile(1 - 1 / _CONTINUOUS_PRICES)))) for p in smooth]
    return sum(min(float(top), bidder.budget.high) for top in tops) / _CONTINUOUS_PRICES


class ObliviousPrices:
    method = "fixed in advance, from the representatives instance"

    def __init__(self, market: Market, supply: Items) -> None:
        self._copies = np.array(supply.copies, dtype=float)
        kinds = Counter(market.bidders)
        levels = {kind: kind.budget.coarsened(BUDGET_LEVELS) for kind in kinds}
        curves = {
            kind: [[_curve(p, b, market.scale) for p in kind.values] for b in levels[kind].support]
            for kind in kinds
        }
        self.bound, sold = self._relax(kinds, levels, curves, market.scale)
        lost = sum(count * _lost_to_grid(kind) for kind, count in kinds.items())
        self.share = SHARE * (self.bound / (self.bound + lost)) if lost else SHARE
        self._levels = [levels[bidder].support.tolist() for bidder in market.bidders]
        self._table = self._fix_prices(
            [levels[bidder].probabilities for bidder in market.bidders],
            [curves[bidder] for bidder in market.bidders],
            [sold[bidder] / 3 for bidder in market.bidders],
        )
        self._lists = [table.tolist() for table in self._table]

    def assumptions(self, market: Market) -> dict[str, bool]:
        """What earning `share` of the representatives' revenue rests on."""
        few = all(
            isinstance(b.budget, Finite) and len(b.budget.support) <= BUDGET_LEVELS
            for b in market.bidders
        )
        return {"budgets take few values": few}

    def _relax(
        self,
        kinds: Counter[Bidder],
        levels: dict[Bidder, Finite],
        curves: dict[Bidder, list[list[_Curve]]],
        scale: float,
    ) -> tuple[float, dict[Bidder, Floats]]:
        """The ex-ante bound, and the probabilities of sale by (budget level, item)."""
        program, pieces = Program(), {}
        item_rows = program.rows(len(self._copies), upper=self._copies)
        for kind, count in kinds.items():
            for level, row in enumerate(program.rows(len(curves[kind]), upper=1.0)):
                weight = count * levels[kind].probabilities[level]
                for item, curve in enumerate(curves[kind][level]):
                    widths = np.diff(curve.wanted)
                    gains = weight * np.diff(curve.revenue)
                    parts = program.variables(len(widths), upper=1.0, gain=gains)
                    program.add(row, parts, widths)
                    program.add(item_rows[item], parts, weight * widths)
                    pieces[kind, level, item] = parts, widths
        value, solution = program.maximise()
        sold = {kind: np.zeros((len(curves[kind]), len(self._copies))) for kind in kinds}
        for (kind, level, item), (parts, widths) in pieces.items():
            sold[kind][level, item] = solution[parts] @ widths
        return value * scale, sold

    def _fix_prices(
        self, odds: list[Floats], curves: list[list[list[_Curve]]], wanted: list[Floats]
    ) -> list[Floats]:
        """Each bidder's prices by (budget level, item), with a last row for too small a budget."""
        revenue = [
            np.array(
                [[np.interp(q, c.wanted, c.revenue) for c, q in zip(*row)] for row in zip(*own)]
            )
            for own in zip(curves, wanted)
        ]

        def totals(i: int) -> Floats:
            return np.array([odds[i] @ wanted[i], odds[i] @ _sole(wanted[i], revenue[i])])

        others, tables = sum(map(totals, range(len(odds))), np.zeros((2, 1))), []
        for i in range(len(odds)):
            others = others - totals(i)
            crowding, at_stake = others / np.maximum(self._copies, 1)
            table = np.full((len(odds[i]) + 1, len(self._copies)), np.inf)
            for (level, item), target in np.ndenumerate(wanted[i].copy()):
                curve, q, r = curves[i][level][item], wanted[i][level], revenue[i][level]
                above = min(int(np.searchsorted(curve.wanted, target)), len(curve.wanted) - 1)
                tried = []
                for corner in {max(above - 1, 0), above if self._copies[item] else 0}:
                    q[item], r[item] = curve.wanted[corner], curve.revenue[corner]
                    tried.append((_sole(q, r) @ (1 - crowding) - q @ at_stake, corner))
                corner = max(tried)[1]
                q[item], r[item] = curve.wanted[corner], curve.revenue[corner]
                table[level, item] = curve.prices[corner]
            others = others + totals(i)
            tables.append(table)
        return tables

    def prices(self, bidder: int, budget: float, sold: Sequence[int]) -> Sequence[float]:
        return self._lists[bidder][bisect_right(self._levels[bidder], budget) - 1]

    def for_block(self, budgets: Floats) -> Floats:
        """Prices by ((bidder, item) pair, auction)."""
        out = np.empty((len(budgets), len(self._copies), budgets.shape[1]))
        for i, (table, levels) in enumerate(zip(self._table, self._levels)):
            np.take(
                table.T, np.searchsorted(levels, budgets[i], side="right") - 1, 1, out[i], "wrap"
            )
        return out.reshape(math.prod(out.shape[:2]), -1)


def _sole(wanted: Floats, revenue: Floats) -> Floats:
    """Each item's revenue, counted only when the bidder wants no other."""
    spared = np.where(np.eye(wanted.shape[-1], dtype=bool), 1.0, 1 - wanted[..., None, :])
    return revenue * spared.prod(axis=-1)
