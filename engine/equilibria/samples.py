"""Evenly spread samples of types and of rivals, which are far less noisy than random ones."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from outbid.market import Bidder, Finite
from outbid.market.money import Floats, Indices
from outbid.market.sampling.draws import every_type

# Multiples of these fill the unit cube evenly. The golden ratio does so best.
_STRIDES = np.array([(1 + 5**0.5) / 2, *np.sqrt([2, 3, 7, 11, 13, 17, 19, 23, 29, 31])]) % 1
_BELOW_ONE = 1 - 2.0**-40
_FEWEST_FOR_EACH_BUDGET = 16


def even_points(count: int, dimensions: int, rng: np.random.Generator | None = None) -> Floats:
    """Points in the unit cube, the first coordinate rising. With `rng`, each one is uniform."""
    if dimensions > len(_STRIDES) + 1:
        rest = (rng or np.random.default_rng(0)).random((count, dimensions - len(_STRIDES) - 1))
        return np.hstack([even_points(count, len(_STRIDES) + 1, rng), rest])
    shifts = rng.random(dimensions) if rng else np.full(dimensions, 0.5)
    steps = np.arange(count)[:, None]
    return np.hstack(
        [(steps + shifts[0]) / count, (steps * _STRIDES[: dimensions - 1] + shifts[1:]) % 1]
    )


def varying(bidder: Bidder) -> int:
    """How many uniform numbers it takes to draw her type."""
    return 1 if bidder.types else max(1, sum(prior.low < prior.high for prior in bidder.priors))


def types_at(bidder: Bidder, levels: Floats) -> Floats:
    """The types for rows of `varying(bidder)` uniform numbers."""
    levels = np.minimum(levels, _BELOW_ONE)
    if bidder.types:
        return bidder.types.quantile(levels[:, 0])
    columns = iter(levels.T)
    return np.column_stack(
        [
            prior.quantile(next(columns))
            if prior.low < prior.high
            else np.full(len(levels), prior.low)
            for prior in bidder.priors
        ]
    )


def toward_the_top(levels: Floats, rivals: int) -> tuple[Floats, Floats]:
    """Levels that crowd at high values, where the winners are, and the weights that undo that."""
    power = 1 + math.log10(1 + rivals)
    weights = (1 - levels[:, 0]) ** (power - 1)
    moved = np.column_stack([1 - (1 - levels[:, 0]) ** power, levels[:, 1:]])
    return moved, weights / weights.sum()


def representative_types(
    bidder: Bidder, count: int, rivals: int, cuts: Floats
) -> tuple[Floats, Floats]:
    """At most about `count` types that stand for her prior, with their probabilities.

    If only her value varies, each stands for a band of values, and no band crosses one of `cuts`.
    """
    if bidder.type_count <= count:
        return every_type(bidder)
    budget = bidder.budget
    if not bidder.types and isinstance(budget, Finite):
        budgets = len(budget.support)
        if 1 < budgets <= count / _FEWEST_FOR_EACH_BUDGET:
            alone = Bidder(values=bidder.values)
            types, weights = representative_types(alone, count // budgets, rivals, cuts)
            types = np.tile(types, (budgets, 1))
            types[:, -1] = np.repeat(budget.support, len(weights))
            return types, np.outer(budget.probabilities, weights).ravel()
    if varying(bidder) == 1:
        count //= 4  # Points on a line lie much closer together than points in a plane.
        if not bidder.types and (value := bidder.values[0]).low < value.high:
            edges = toward_the_top(np.linspace(0, 1, count + 1)[:, None], rivals)[0][:, 0]
            edges = np.union1d(edges, 1 - value.survival(cuts))
            return merged(
                types_at(bidder, (edges[:-1, None] + edges[1:, None]) / 2), np.diff(edges)
            )
    levels, weights = toward_the_top(even_points(count, varying(bidder)), rivals)
    return merged(types_at(bidder, levels), weights)


def merged(rows: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The distinct rows, each with its total weight."""
    distinct, where = np.unique(rows, axis=0, return_inverse=True)
    return distinct, np.bincount(where.ravel(), weights).astype(float)


def rival_levels(
    count: int,
    groups: Sequence[Sequence[int]],
    bids: Sequence[tuple[Floats, Floats]],
    rng: np.random.Generator,
) -> Floats:
    """Independent uniform numbers by (auction, bidder); zero for a bidder in none of the groups.

    `bids` has each group's rising bids and their weights, which the numbers are to pick from. The
    highest bid of all is drawn first, and then each group's others, from the top down. So the few
    bids that decide an auction are evenly spread, however many bidders there are.
    """
    levels = np.zeros((count, 1 + max((max(group) for group in groups if group), default=0)))
    present = [(list(group), own) for group, own in zip(groups, bids) if group]
    if not present:
        return levels
    sizes = np.array([len(group) for group, _ in present])
    # A group's last number is needed only where another group has the highest bid.
    order = sorted((k == size - 1, k, g) for g, size in enumerate(sizes) for k in range(size))
    points = even_points(count, 1 + len(order), rng)
    leaders, ceilings = _highest_bids(points[:, 0], [own for _, own in present], sizes)
    for g, (group, _) in enumerate(present):
        own = points[:, [1 + k for k, entry in enumerate(order) if entry[-1] == g]]
        leads = leaders == g
        own[leads] = np.column_stack([np.ones(leads.sum()), own[leads, :-1]])
        falling = ceilings[:, [g]] * np.cumprod(own ** (1 / np.arange(len(group), 0, -1)), axis=1)
        levels[:, group] = rng.permuted(falling, axis=1)
    return levels


def _highest_bids(
    levels: Floats, bids: Sequence[tuple[Floats, Floats]], sizes: Indices
) -> tuple[Indices, Floats]:
    """At these levels of the highest bid: whose it is, and each group's chance to be under it."""
    if len(bids) == 1:
        return np.zeros(len(levels), dtype=int), levels[:, None] ** (1 / sizes[0])
    order = np.argsort(np.concatenate([own for own, _ in bids]), kind="stable")
    owners = np.repeat(np.arange(len(bids)), [len(own) for own, _ in bids])[order]
    weights = np.concatenate([own / own.sum() for _, own in bids])[order]
    under = np.cumsum((owners == np.arange(len(bids))[:, None]) * weights, axis=1)
    all_under = np.prod([own**size for own, size in zip(under, sizes.tolist())], axis=0)
    steps = np.searchsorted(all_under[:-1], levels, side="right")
    leaders, ceilings = owners[steps], under.T[steps]
    ceilings[np.arange(len(levels)), leaders] *= (levels / all_under[steps]) ** (1 / sizes[leaders])
    return leaders, ceilings


def chosen(weights: Floats, levels: Floats) -> Indices:
    """The index at each level of the cumulative weights."""
    reached = np.cumsum(weights)
    return np.searchsorted(reached[:-1], levels * reached[-1], side="right")
