"""Flaws that show only when particular bidders are strong together.

A mechanism may shard its bidders by number, sell by region, or compare neighbours. In a large
market, independent draws almost never put all the strong bidders in one such group. So here a
group around the bidder is made strong, and everybody else weak.
"""

from __future__ import annotations

import math

import numpy as np

from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.lies import examine
from outbid.engine.auditing.searches.reports import bold_lies
from outbid.market.money import Flags, Floats
from outbid.market.profiles import Profiles

SMALLEST_MARKET = 5  # In a smaller one, every group comes up by chance.
_SHARE, _REPORTS, _FEWEST_GROUPS = 0.35, 7, 8
_STRONG, _WEAK = (0.7, 1.0), (0.0, 0.3)  # Quantiles of a prior, or shares of her top value.
# Her types: just stronger than the weak, between the two, among the strong, and the strongest.
_OWN_QUANTILES = ((0.3, 0.5), (0.5, 0.7), (0.7, 0.95), (0.95, 1.0))
_COMMON_STRIDES = 16  # Few shards are likelier than many.
_THINNED = 0.25  # The share of groups that keep only some of their members.
_MOST_ASKED = 200  # Rivals about whom the supply is asked.


def search_strong_groups(context: SearchContext, bidder: int, auctions: float) -> None:
    count = max(_FEWEST_GROUPS, math.ceil(_SHARE * auctions / _REPORTS))
    rivals = _rivals(context, bidder, _groups(context, bidder, count))
    examine(context, bidder, rivals, _reports(context, bidder, count))


def _log_uniform(context: SearchContext, low: int, high: int, count: int) -> np.ndarray:
    """A column of whole numbers from `low` to `high`, the small ones likelier."""
    return np.exp(context.rng.uniform(math.log(low), math.log(high + 1), (count, 1))).astype(int)


def _groups(context: SearchContext, bidder: int, count: int) -> Flags:
    """Who is strong, by (group, bidder). The sorts of group take turns."""
    size, rng = context.market.size, context.rng
    number, half = np.arange(size), size // 2

    def shard(most: int) -> Flags:
        return (number - bidder) % _log_uniform(context, 2, most, count) == 0

    length = _log_uniform(context, 2, size - 1, count)
    parts = _log_uniform(context, 2, min(_COMMON_STRIDES, half), count)
    sorts = np.array(
        [
            shard(min(_COMMON_STRIDES, half)),
            shard(half),
            number // length == bidder // length,  # A region of some length.
            number * parts // size == bidder * parts // size,  # One of so many equal regions.
            (number - bidder + rng.integers(length)) % size < length,  # Neighbours on a ring.
            rng.random((count, size)) < length / size,  # Any bidders at all.
            rng.random((count, size)) < 0.5,
            _peers(context, bidder)[rng.integers(2, size=count)],
        ]
    )
    groups = sorts[(np.arange(count) + rng.integers(len(sorts))) % len(sorts), np.arange(count)]
    kept = np.where(rng.random((count, 1)) < _THINNED, rng.uniform(0.3, 1, (count, 1)), 1.0)
    return np.asarray(groups & (rng.random(groups.shape) < kept))


def _peers(context: SearchContext, bidder: int) -> Flags:
    """Two groups that the market itself names: those with her priors, and those in her way."""
    market = context.market
    own, competes = market.bidders[bidder], np.zeros(market.size, dtype=bool)
    for rival in context.rng.permutation(market.size)[:_MOST_ASKED].tolist():
        pair = tuple(sorted({bidder * market.items, rival * market.items}))
        competes[rival] = not market.stock.fit_together(pair)
    return np.array([[other == own for other in market.bidders], competes])


def _between(context: SearchContext, strong: Flags) -> Floats:
    """A level for each amount: high for the strong, and low for the weak."""
    low, high = np.moveaxis(np.where(strong[..., None], _STRONG, _WEAK), -1, 0)
    return context.rng.uniform(
        low[..., None], high[..., None], (*strong.shape, context.market.items + 1)
    )


def _rivals(context: SearchContext, bidder: int, strong: Flags) -> Profiles:
    """Half keep to their priors. The rest are strong or weak beside her, whatever their priors."""
    levels = _between(context, strong)
    rivals = context.box.support.at_quantiles(levels)
    forced = context.rng.random(len(strong)) < 0.5
    top = max(map(context.amounts.top, context.market.bidders[bidder].values))
    amounts = Profiles(levels[forced] * top * context.rng.uniform(0.3, 1.2, (forced.sum(), 1, 1)))
    rivals.values[forced] = amounts.values
    if context.market.private:
        rivals.budgets[forced] = amounts.budgets
    return rivals


def _reports(context: SearchContext, bidder: int, count: int) -> Profiles:
    """Her true types, which share a budget, and bold lies. Joint types: the last is true."""
    own, (low, high) = context.market.bidders[bidder], np.array(_OWN_QUANTILES).T
    types = Profiles(np.empty((count, len(low), context.market.items + 1)))
    for item, prior in enumerate(own.values):
        types.values[..., item] = prior.quantile(context.rng.uniform(low, high, types.shape))
    types.budgets[...] = own.budget.quantile(np.sqrt(context.rng.random((count, 1))))
    if own.types:
        types.amounts[:, -1] = own.types.quantile(context.rng.uniform(low[0], high[-1], count))
        types.budgets[...] = types.budgets[:, -1:]
    return Profiles.joined([types, bold_lies(context, types[:, -1])], axis=1)
