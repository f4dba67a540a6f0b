"""An equilibrium, or the nearest to one that was found."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from outbid.engine.estimates import Estimate
from outbid.market import Bidder, Finite, Market, OutbidError, Prior
from outbid.market.money import Floats
from outbid.market.runtime.notebook import html_table
from outbid.market.strategy import Play

_VALUES_ON_A_CURVE, _MOST_CURVES, _DRAWS = 41, 4, 64


class Curve(NamedTuple):
    """The average report for each value, at one budget. A `bid` is min(value, budget) as reported.

    `lowest` and `highest` hold four in five of her bids. For a unit-demand bidder, it is about one
    `item`, with her other values at their medians.
    """

    budget: float
    item: int
    values: list[float]
    bids: list[float]
    lowest: list[float]
    highest: list[float]
    reported_values: list[float]
    reported_budgets: list[float]


@dataclass(frozen=True, eq=False)
class GroupStrategy:
    """What some bidders do. Without a `strategy`, they tell the truth."""

    bidders: tuple[int, ...]
    strategy: Play

    def curves(self, market: Market) -> list[Curve]:
        """One for each of her budgets, or for a few that span them."""
        bidder = market.bidders[self.bidders[0]]
        budgets = _spanning(bidder.budget, _MOST_CURVES if market.items == 1 else 1, 0.125)
        return [
            self._curve(market, budget, item)
            for item in range(market.items)
            for budget in budgets.tolist()
        ]

    def _curve(self, market: Market, budget: float, item: int) -> Curve:
        bidder = market.bidders[self.bidders[0]]
        values = _values_at(bidder, budget, item)
        types = np.tile(
            [*(float(p.quantile(0.5)) for p in bidder.values), budget], (len(values), 1)
        )
        types[:, item] = values
        reports = types = types.repeat(_DRAWS, axis=0)
        if self.strategy:
            picks = np.tile((np.arange(_DRAWS) + 0.5) / _DRAWS, len(values))
            reports = self.strategy.reports(types, picks, np.full(len(picks), 0.5))
        said = reports[:, item].reshape(-1, _DRAWS)
        budgets = (reports if market.private else types)[:, -1].reshape(-1, _DRAWS)
        bids = np.minimum(said, budgets)
        columns = (
            values,
            bids.mean(axis=1),
            *np.quantile(bids, [0.1, 0.9], axis=1),
            said.mean(axis=1),
            budgets.mean(axis=1),
        )
        return Curve(budget, item, *(column.tolist() for column in columns))


def _spanning(prior: Prior, count: int, margin: float) -> Floats:
    if isinstance(prior, Finite) and len(prior.support) <= count:
        return prior.support
    return np.unique(prior.quantile(np.linspace(margin, 1 - margin, count) if count > 1 else [0.5]))


def _values_at(bidder: Bidder, budget: float, item: int) -> Floats:
    prior = bidder.values[item]
    if bidder.types and len(own := bidder.types.rows[bidder.types.rows[:, -1] == budget, item]) > 1:
        prior = Finite(own)
    if isinstance(prior, Finite):
        return _spanning(prior, _VALUES_ON_A_CURVE, 0.005)
    high = prior.high if prior.high < math.inf else float(prior.quantile(0.99))
    return np.linspace(prior.low, high, _VALUES_ON_A_CURVE)


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """What a mechanism earns when every bidder best-responds to the others.

    `regret` is what a bidder would gain on average by a best response, and `worst_regret` what the
    worst-off type would. It has `converged` only if `regret` is within `regret_limit`. Otherwise
    `revenue` and `welfare` are None, `strategies` is empty, and `note` says what went wrong.
    """

    mechanism: str
    market: Market
    converged: bool
    revenue: Estimate | None
    welfare: Estimate | None
    regret: float
    worst_regret: float
    regret_limit: float
    strategies: tuple[GroupStrategy, ...]
    method: str
    note: str = ""

    @property
    def truthful(self) -> bool:
        """Whether the equilibrium is to tell the truth."""
        return self.converged and all(own.strategy is None for own in self.strategies)

    @property
    def agents(self) -> Mapping[int, Callable[..., Any]]:
        """Bidders who play it, to pass to `AuctionModel`."""
        from outbid.agents import BidderAgent, EquilibriumBidder

        if not self.converged:
            raise OutbidError(f"{self.mechanism}: no equilibrium was found. {self.note}")
        return {
            number: partial(EquilibriumBidder, strategy=own.strategy)
            if own.strategy
            else BidderAgent
            for own in self.strategies
            for number in own.bidders
        }

    def __str__(self) -> str:
        if not self.converged:
            return f"{self.mechanism}: did not converge. {self.note}"
        figures = f"revenue {self.revenue}, welfare {self.welfare}, regret {self.regret:.2g}"
        return f"{self.mechanism} at equilibrium: {figures}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "mechanism": self.mechanism,
            "converged": self.converged,
            "revenue": self.revenue and asdict(self.revenue),
            "welfare": self.welfare and asdict(self.welfare),
            "regret": self.regret,
            "worst_regret": self.worst_regret,
            "regret_limit": self.regret_limit,
            "truthful": self.truthful,
            "method": self.method,
            "note": self.note,
            "strategies": [
                {
                    "bidders": list(own.bidders),
                    "curves": [curve._asdict() for curve in own.curves(self.market)],
                }
                for own in self.strategies
            ],
        }

    def _repr_html_(self) -> str:
        figures = (self.revenue, self.welfare) if self.converged else ("did not converge", "-")
        row = self.mechanism, *figures, f"{self.regret:.2g}"
        return html_table(["mechanism", "revenue", "welfare", "regret"], [row])
