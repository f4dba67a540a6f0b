"""Fresh types with the reports that a strategy gives them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from outbid.engine.equilibria.playing import Player
from outbid.engine.equilibria.samples import (
    chosen,
    even_points,
    merged,
    rival_levels,
    toward_the_top,
    types_at,
    varying,
)
from outbid.engine.equilibria.structure import Groups
from outbid.market.money import Flags, Floats, Indices
from outbid.market.sampling.draws import every_pick, every_type
from outbid.market.strategy import Play, Strategy

_NEGLIGIBLE = 1e-9  # A move with less chance is left out of an exact pool.
_PIECE = 2048  # Types whose chances are worked out at once.


class Pool(NamedTuple):
    """Weighted types with their reports: one bidder's, or her rivals' by (auction, bidder).

    It is `exact` if it lists all that can happen.
    """

    types: Floats
    reports: Floats
    weights: Floats
    exact: bool = False

    @property
    def bids(self) -> Floats:
        return np.asarray(np.minimum(self.reports[:, :-1].max(axis=1), self.reports[:, -1]))

    def at(self, rows: Indices | slice) -> Pool:
        return Pool(self.types[rows], self.reports[rows], self.weights[rows], self.exact)

    def in_order(self) -> Pool:
        """From the lowest bid to the highest."""
        return self.at(np.argsort(self.bids, kind="stable"))


def reports_of(player: Player, strategy: Play, types: Floats, levels: Floats) -> Floats:
    """What these types report, given two uniform numbers each. No strategy means the truth."""
    if strategy is None:
        return types
    cuts = range(_PIECE, len(types), _PIECE)
    pieces = zip(np.split(types, cuts), np.split(levels, cuts))
    return player.heard(np.vstack([strategy.reports(own, *at.T) for own, at in pieces]), types)


def pool_of(player: Player, seat: int, strategy: Play, count: int) -> Pool:
    """A pool of at most `count` pairs."""
    bidder, rng = player.market.bidders[seat], player.rng
    if bidder.type_count <= count:
        types, weights = every_type(bidder)
        if not isinstance(strategy, Strategy):
            unused = np.zeros((len(types), 2))
            return Pool(types, reports_of(player, strategy, types, unused), weights, True)
        chances, moves = strategy.chances(types), strategy.moves
        own, move = np.nonzero(chances > _NEGLIGIBLE)
        if len(own) <= count and (moves.low[move] == moves.high[move]).all():
            reports = player.heard(moves.low[move], types[own])
            return Pool(types[own], reports, weights[own] * chances[own, move], True)
        if (each := count // len(types)) > 1:
            own, levels = np.arange(len(types)).repeat(each), even_points(each, 2, rng)
            # Shifted for each type, so that two types who make one move do not tie.
            levels = (np.tile(levels, (len(types), 1)) + rng.random((len(types), 2))[own]) % 1
            picks = np.hstack(
                [chosen(c, at) for c, at in zip(chances, levels[:, 0].reshape(-1, each))]
            )
            reports = player.heard(strategy.within(picks, types[own], levels[:, 1]), types[own])
            return Pool(types[own], reports, weights[own] / each)
    points = even_points(count, varying(bidder) + 2, rng)
    levels, weights = toward_the_top(points[:, :-2], player.market.size - 1)
    types = types_at(bidder, levels)
    return Pool(types, reports_of(player, strategy, types, points[:, -2:]), weights)


def joined(pools: Sequence[Pool]) -> Pool:
    if pools[0].exact:
        return pools[0]
    types, reports, weights = (np.concatenate(part) for part in list(zip(*pools))[:3])
    return Pool(types, reports, weights / len(pools)).in_order()


def profiles_at(
    pools: Sequence[Pool], seats: Groups, levels: Floats, size: int
) -> tuple[Floats, Floats]:
    """Types and reports by (auction, bidder), at these levels of the pools."""
    reports, types = np.zeros((2, len(levels), size, pools[0].types.shape[1]))
    for pool, own in zip(pools, map(list, seats)):
        picks = chosen(pool.weights, levels[:, own])
        reports[:, own], types[:, own] = pool.reports[picks], pool.types[picks]
    return types, reports


def rivals_of(player: Player, seat: int, groups: Groups, pools: Sequence[Pool], count: int) -> Pool:
    """All of one bidder's rivals if they are at most `count` profiles, and else a sample."""
    seats, size = [[i for i in group if i != seat] for group in groups], player.market.size
    if all(pool.exact or not own for pool, own in zip(pools, seats)) and not player.sampled:
        distinct = [pool if player.watches else _by_report(pool) for pool in pools]
        others = [(i, pool) for pool, own in zip(distinct, seats) for i in own]
        shape = [len(pool.weights) for _, pool in others]
        if math.prod(shape) <= count:
            reports, types = np.zeros((2, math.prod(shape), size, pools[0].types.shape[1]))
            weights = np.ones(len(reports))
            for (i, pool), picks in zip(others, every_pick(shape)):
                reports[:, i], types[:, i] = pool.reports[picks], pool.types[picks]
                weights *= pool.weights[picks]
            return Pool(types, reports, weights, True)
    levels = rival_levels(count, seats, [(pool.bids, pool.weights) for pool in pools], player.rng)
    # The largest bills come when the rivals bid alike, which a sample seldom shows.
    alike = even_points(count // 4 if size > 2 else 0, 1, player.rng)
    levels = np.vstack([levels, alike.repeat(levels.shape[1], axis=1)])
    weights = np.append(np.full(count, 1 / count), np.zeros(len(alike)))
    return Pool(*profiles_at(pools, seats, levels, size), weights)


def _by_report(pool: Pool) -> Pool:
    reports, weights = merged(pool.reports, pool.weights)
    return Pool(reports, reports, weights, True)


def ruins(player: Player, seat: int, bills: Floats, types: Floats, reports: Floats) -> Flags:
    """Whether these types of that bidder cannot meet the bills for these reports."""
    preferences = player.market.preferences[seat]
    billed = preferences.billed(bills, reports[..., -1])
    return ~preferences.affords(billed, types[..., -1])
