"""Rare events: unlikely profiles in which an amount that decides the auction is far from usual.

Prices and welfare follow a few order statistics of the values and of the bids min(value, budget):
with k units, the k-th highest and the next. Such a statistic can have a far, thin tail although no
prior has one, as when three of four bidders must be high at once. Its distribution is computed
here from the priors, and each such tail is a rare event.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from outbid.market.money import LARGEST_AMOUNT, Floats
from outbid.market.priors.base import Prior
from outbid.market.priors.continuous import Exponential, Uniform
from outbid.market.priors.rare import MOST_SKEWNESS
from outbid.market.setting import Bidder, Market
from outbid.market.supply import Units

_MOST_COUNTED = 200  # Past so many bidders, this many stand for all, as if they were alike.
_MOST_ITEMS = 8  # Each rare event thins the others' share of the sample.
_GRID_POINTS, _WIDEST_GAPS = 512, 16
_NOISE = 1e-13  # A smaller probability may be rounding.
_NEVER = 1e-9  # A statistic that moves more seldom than this is a constant.
_USUAL_TAIL = 0.02  # Without this much at each end, a statistic has its usual amounts.
_UNCOMMON = 0.05  # Amounts with under this share of the usual point's weight are not ordinary.
_FAR_RARER = 100.0  # A part of a rare event that is so much rarer than the whole is one of its own.


class RareEvent(NamedTuple):
    """The `rank`-th highest value or bid for an item is on the unusual side of a `cut`."""

    item: int
    of_bids: bool
    rank: int
    cut: float


def rare_events(market: Market) -> tuple[RareEvent, ...]:
    """Return the events that need importance sampling; none if plain Monte Carlo is accurate."""
    bidders = market.bidders[:: math.ceil(market.size / _MOST_COUNTED)]
    return _rare_events(bidders, market.size, _decisive_ranks(market))


def amount_prior(bidder: Bidder, item: int, of_bids: bool) -> Prior:
    """The prior of her value for an item, or of her bid for it."""
    if not of_bids:
        return bidder.values[item]
    if bidder.types:
        return bidder.types.bid_for(item)
    return bidder.values[item].truncated(bidder.budget)


def runner_up_excess(market: Market, amount: float) -> float:
    """By how much the second highest min(value, budget) passes `amount`, on average.

    It is summed over the items. A seller earns about that much from bids past the amount.
    """
    kinds, excess = Counter(market.bidders), 0.0
    if market.size < 2 or not 0 < amount < LARGEST_AMOUNT:
        return excess
    for item in range(market.items):
        priors = [amount_prior(bidder, item, of_bids=True) for bidder in kinds]
        atoms = _thinned(np.unique(np.concatenate([prior.atoms for prior in priors])))
        edges = np.union1d(
            np.geomspace(amount, LARGEST_AMOUNT, _GRID_POINTS), atoms[atoms > amount]
        )
        middles = np.sqrt(edges[:-1] * edges[1:])
        tails = np.repeat([p.survival(middles) for p in priors], list(kinds.values()), axis=0)
        excess += float(_ranked_tails(tails, market.size, (2,))[0] @ np.diff(edges))
    return excess


def _decisive_ranks(market: Market) -> tuple[int, ...]:
    """The lowest is among them, since a posted price or a lottery may fall to anybody."""
    served = market.supply.count if isinstance(market.supply, Units) else market.size // 2
    ranks = {1, 2, served, served + 1, market.size}
    return tuple(sorted(rank for rank in ranks if 1 <= rank <= market.size))


@lru_cache(maxsize=64)
def _rare_events(
    bidders: tuple[Bidder, ...], size: int, ranks: tuple[int, ...]
) -> tuple[RareEvent, ...]:
    kinds = Counter(bidders)
    if _are_plainly_smooth(list(kinds)):
        return ()
    found = []
    for item in range(min(len(bidders[0].values), _MOST_ITEMS)):
        budgets_bind = any(bidder.budget.low < bidder.values[item].high for bidder in kinds)
        for of_bids in (False, True) if budgets_bind else (False,):
            priors = [amount_prior(bidder, item, of_bids) for bidder in kinds]
            grid = _thinned(np.unique(np.concatenate([_thinned(p.knots()) for p in priors])))
            tails = np.repeat([p.survival(grid) for p in priors], list(kinds.values()), axis=0)
            for rank, reached in zip(ranks, _ranked_tails(tails, size, ranks)):
                cuts = _cuts(grid, _masses(reached), _masses(tails.mean(axis=0)))
                found += [RareEvent(item, of_bids, rank, cut) for cut in cuts]
    return tuple(found)


def _are_plainly_smooth(kinds: list[Bidder]) -> bool:
    """Like bidders, with uniform or exponential priors from one start, need no computing."""
    varying = [prior for prior in kinds[0].priors if prior.low < prior.high]
    smooth = all(isinstance(prior, Uniform | Exponential) for prior in varying)
    return len(kinds) == 1 and smooth and len({prior.low for prior in varying}) <= 1


def _thinned(knots: Floats) -> Floats:
    """Evenly by position, but keeping both sides of the widest gaps."""
    knots = knots[knots <= LARGEST_AMOUNT]
    if len(knots) <= _GRID_POINTS:
        return knots
    even = np.linspace(0, len(knots) - 1, _GRID_POINTS).astype(int)
    gaps = np.argpartition(np.diff(knots), -_WIDEST_GAPS)[-_WIDEST_GAPS:]
    return knots[np.unique(np.concatenate([even, gaps, gaps + 1]))]


def _ranked_tails(tails: Floats, size: int, ranks: tuple[int, ...]) -> list[Floats]:
    """For each rank, Pr[so many bidders reach each amount], from each bidder's own chance."""
    if len(tails) < size:
        from scipy.special import betainc

        pooled = np.clip(tails.mean(axis=0), 0, 1)
        return [betainc(rank, size - rank + 1, pooled) for rank in ranks]
    at_least = np.zeros((size + 1, tails.shape[1]))
    at_least[0] = 1
    for seen, tail in enumerate(tails, 1):
        at_least[1 : seen + 1] += tail * (at_least[:seen] - at_least[1 : seen + 1])
    return [at_least[rank] for rank in ranks]


def _masses(tail: Floats) -> Floats:
    """The probability from each grid point up to the next."""
    masses = -np.diff(tail, append=0.0)
    return np.where(masses > _NOISE, masses, 0.0)


def _cuts(grid: Floats, masses: Floats, pooled: Floats) -> Iterator[float]:
    """Where the far tails of a statistic begin. `pooled` is the prior of a random bidder."""
    levels = np.searchsorted(np.cumsum(masses) / masses.sum(), [_USUAL_TAIL, 0.5, 1 - _USUAL_TAIL])
    low, median, high = grid[levels]
    moved = masses[grid != median].sum()
    if moved < _NEVER:
        return
    spread = math.sqrt(masses @ (grid - median) ** 2)
    for side, usual in ((1, high - median), (-1, median - low)):
        on_side = side * (grid - median) > 0
        outward = np.flatnonzero(on_side & (masses > 0))[::side]
        distances, chances = np.abs(grid[outward] - median), masses[outward]
        skewness = chances @ (distances / spread) ** 3
        if skewness <= MOST_SKEWNESS:
            continue
        # Among many bidders, an ordinary statistic sits on a budget or on the top of a support, and
        # seldom steps off. Then only the steps are compared, unless they lead to uncommon amounts.
        is_apart = distances[0] > spread / math.sqrt(moved) / 2
        is_uncommon = pooled[on_side].sum() < _UNCOMMON * pooled[grid == median].sum()
        if not (is_apart and is_uncommon):
            skewness *= math.sqrt(moved)
        if skewness > MOST_SKEWNESS:
            for start in _tail_starts(distances, chances, usual):
                yield float(grid[outward[start] + (side < 0)])


def _tail_starts(distances: Floats, chances: Floats, usual: float) -> list[int]:
    """The first place well past the usual amounts, and one where most of the variance lies."""
    beyond = np.cumsum(chances[::-1])[::-1]
    heaviest = int(np.argmax(beyond * distances**2))
    first = min(int(np.searchsorted(distances, 2 * usual, side="right")), heaviest)
    return [first, heaviest] if beyond[first] > _FAR_RARER * beyond[heaviest] else [first]
