"""The reports that the regret check tries in place of a bidder's own. None is from the solver."""

from __future__ import annotations

import numpy as np

from outbid.engine.equilibria.playing import Player
from outbid.engine.equilibria.pools import Pool
from outbid.engine.equilibria.samples import chosen, even_points, merged
from outbid.engine.equilibria.structure import highest_bid
from outbid.market.money import Floats

_POOLED = 2e-3  # An amount that rivals report this often is worth stepping past.
_MOST_POOLED = 12
_STEP_PAST = 1e-7  # Of the amount. One float's step would be lost in a mechanism's arithmetic.
_FAR = (0.3, 0.4, 0.6, 1.0, 2.0)  # Shares of the highest bid that the solver knows.


def pooled_amounts(pools: list[Pool]) -> Floats:
    """The amounts that are reported most often, if they are reported often at all."""
    columns = [merged(column, pool.weights) for pool in pools for column in pool.reports.T]
    amounts, weights = map(np.concatenate, zip(*columns))
    often = (weights > _POOLED) & np.isfinite(amounts)
    distinct, totals = merged(amounts[often], weights[often])
    return distinct[np.argsort(-totals)[:_MOST_POOLED]]


def first_deviations(
    player: Player, tested: Pool, marks: Floats, rivals: Floats
) -> tuple[Floats, Floats]:
    """Reports of every kind, and for each one the tested type that it is meant for.

    `marks` are amounts where an outcome may jump, and `rivals` all the amounts that they report.
    """
    types, own, rng = tested.types, tested.reports, player.rng
    count, width = types.shape
    rivals = np.sort(np.append(rivals[np.isfinite(rivals)], 0.0))
    near_marks = np.concatenate([marks, marks * (1 - _STEP_PAST), marks * (1 + _STEP_PAST)])
    ends = np.array([0.0, _STEP_PAST * player.top, rivals[-1] * (1 + _STEP_PAST)])
    special = np.concatenate([near_marks, ends, np.multiply(_FAR, highest_bid(player))])

    def amounts(levels: Floats) -> Floats:
        """Half of them where the rivals are, and half spread over all values."""
        among_rivals = np.quantile(rivals, levels) * (1 + _STEP_PAST)
        return np.where(np.arange(len(levels)) % 2, among_rivals, levels * player.top)

    bids = np.append(special, amounts(even_points(count, 1, rng)[:, 0]))
    found = [(types, types), (np.where(np.isfinite(types[:, -1:]), types[:, -1:], types), types)]
    budgets = np.unique(types[:, -1], return_index=True)[1]
    for meant in budgets[-1:] if player.market.private else budgets:
        found.append((bids[:, None].repeat(width, axis=1), types[[meant] * len(bids)]))
    if player.market.private or width > 2:
        # Each amount by itself: drawn anew, at a mark, true, or as she reports it.
        points = even_points(count, width, rng)
        drawn = np.column_stack([amounts(levels) for levels in points.T])
        options = np.stack([drawn, drawn, rng.choice(special, types.shape), types, own])
        for _ in range(width - 1):
            found.append((np.choose(rng.integers(len(options), size=types.shape), options), types))
        found.append((drawn[::2], types[::2]))
    reports, meant = map(np.vstack, zip(*found))
    return _distinct(player, reports, meant)


def nearby_deviations(
    player: Player, best: Floats, types: Floats, reach: float
) -> tuple[Floats, Floats]:
    """A step away from each type's best report so far, of up to `reach` times its amounts."""
    steps = reach * player.rng.uniform(-1, 1, best.shape) * player.rng.random((len(best), 1))
    together = player.rng.random((len(best), 1)) < 0.5
    return _distinct(player, best * (1 + np.where(together, steps[:, :1], steps)), types)


def _distinct(player: Player, reports: Floats, types: Floats) -> tuple[Floats, Floats]:
    reports, firsts = np.unique(player.heard(reports, types), axis=0, return_index=True)
    return reports, types[firsts]


def reported_amounts(pools: list[Pool], count: int = 256) -> Floats:
    """A sample of the bids in these pools."""
    levels = np.append((np.arange(count) + 0.5) / count, 1.0)
    return np.concatenate([pool.bids[chosen(pool.weights, levels)] for pool in pools])
