"""Auctions that go by rank, whose averages have a closed form for any number of bidders.

A bid under the reserve takes no part. The bidder with r bids above hers gets a set quantity, and
pays a fee, a share of her own bid, and shares of the bids below hers. That covers first, second and
third price, all-pay, their mixtures, and slots. The rule is fitted to trial auctions.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from outbid.engine.equilibria.grids import Axis
from outbid.engine.equilibria.playing import Player
from outbid.engine.equilibria.structure import Groups, highest_bid, profiles_of, richest
from outbid.market.money import Floats

_TRIALS = 48
_MOST_BELOW = 8  # A price may rest on this many of the bids below her own.
_MOST_TERMS = 128  # Ranks times bids below. Past this, playing the auctions is quicker.
_NODES_IN_A_CELL, _MOST_NODES_IN_AN_ATOM = 2, 24
_FEE, _OWN, _BELOW = 0, 1, 2


@dataclass(frozen=True, eq=False)
class RankRule:
    """By rank: the quantity, and a row of `prices` with the fee and the shares of the bids.

    A bid below hers counts as at least the reserve. `ties` is "first", "last" or "random".
    """

    reserve: float
    quantities: Floats
    prices: Floats
    ties: str

    def outcomes(self, bids: Floats) -> tuple[Floats, Floats]:
        """What each bidder wins and pays, by (auction, bidder), where no bids tie."""
        ranks = np.argsort(np.argsort(-bids, axis=1), axis=1)
        pay = (_features(bids, self.reserve) * self.prices).sum(axis=-1)
        entered = bids >= self.reserve
        return self.quantities[ranks] * entered, np.take_along_axis(pay, ranks, axis=1) * entered


def _features(bids: Floats, reserve: float) -> Floats:
    """By (auction, rank): 1, that rank's bid, and the bids below it."""
    falling = np.maximum(-np.sort(-bids, axis=1), reserve)
    padded = np.pad(falling, [(0, 0), (0, _MOST_BELOW)])
    windows = np.lib.stride_tricks.sliding_window_view(padded, _MOST_BELOW + 1, axis=1)
    return np.dstack([np.ones(bids.shape), windows])


def fitted_rule(player: Player, reading: str, jumps: Floats) -> RankRule | None:
    """The mechanism's rule, if it has one that also predicts fresh auctions."""
    market, rng = player.market, player.rng
    if market.items > 1 or player.menus or (reading == "both" and not market.private):
        return None
    if not market.quasilinear:  # The closed form gives only her mean payment.
        return None
    capped = reading == "bid" and not market.private
    caps = np.array([richest(bidder) if capped else math.inf for bidder in market.bidders])
    caps = np.minimum(caps, highest_bid(player))
    reserve = float(jumps[0]) if len(jumps) else player.lowest
    if caps.min() <= reserve:
        return None
    bids = rng.uniform(reserve, caps.min(), (_TRIALS, market.size))
    order = np.argsort(-bids, axis=1)
    win, pay, *_ = player.play(profiles_of(player, bids))
    win, pay = (np.take_along_axis(part, order, axis=1) for part in (win[..., 0], pay))
    units = np.append(1.0, np.full(_MOST_BELOW + 1, caps.min()))
    features = (_features(bids, reserve) / units).swapaxes(0, 1)
    prices = np.array([np.linalg.lstsq(x, y)[0] for x, y in zip(features, pay.T)])
    prices = np.round(prices / caps.min(), 10) * caps.min() / units
    rule = RankRule(reserve, win[0], prices, _tie_rule(player, (reserve + caps.min()) / 2))
    scales = rng.random((4 * _TRIALS, 1)) ** 2
    fresh = player.lowest + (caps - player.lowest) * scales * rng.random((len(scales), market.size))
    # The lowest bid may be the way to stay out, as it is where entry has a fee.
    fresh[np.arange(_TRIALS), np.arange(_TRIALS) % market.size] = player.lowest
    win, pay, *_ = player.play(profiles_of(player, fresh))

    def fits(rule: RankRule) -> bool:
        foreseen = rule.outcomes(fresh)
        return bool(np.allclose(foreseen[0], win[..., 0]) and player.close(foreseen[1], pay).all())

    if math.prod(_depths(rule)) > _MOST_TERMS:
        return None
    above_reserve = replace(rule, reserve=math.nextafter(reserve, math.inf))
    return next(filter(fits, [rule, above_reserve]), None)


def _tie_rule(player: Player, bid: float) -> str:
    win = player.play(profiles_of(player, np.full((_TRIALS, player.market.size), bid))).win
    lead = win[:, 0, 0] - win[:, -1, 0]
    return "first" if (lead > 1e-9).all() else "last" if (lead < -1e-9).all() else "random"


def _depths(rule: RankRule) -> tuple[int, int]:
    """How many ranks differ from the last, and how many bids below can enter a price."""
    rows = np.column_stack([rule.quantities, rule.prices])
    ranks = np.flatnonzero(~np.isclose(rows, rows[-1], rtol=1e-7, atol=0).all(axis=1))
    below = np.flatnonzero(rule.prices[:, _BELOW:].any(axis=0))
    return int(ranks.max(initial=0)) + 1, int(below.max(initial=0)) + 1


def _counts(above: Floats, between: Floats, rivals: int, depths: tuple[int, int]) -> Floats:
    """The chance that r of these rivals are above her and m in between, by (r, m, ...)."""
    found, rest = np.zeros((*depths, *between.shape)), 1 - above - between
    for r, m in np.ndindex(depths):
        if r + m <= rivals:
            ways = float(math.comb(rivals, r) * math.comb(rivals - r, m))
            found[r, m] = ways * above**r * between**m * rest ** (rivals - r - m)
    return found


def _together(first: Floats, second: Floats) -> Floats:
    """The counts for two sets of rivals together."""
    found, (ranks, below) = first[0, 0] * second, first.shape[:2]
    for r, m in list(np.ndindex(ranks, below))[1:]:
        found[r:, m:] += first[r, m] * second[: ranks - r, : below - m]
    return found


def _expectation(
    payoffs: Floats, chances: list[tuple[Floats, Floats]], rivals: list[int]
) -> tuple[Floats, Iterator[tuple[int, Floats, Floats]]]:
    """The mean of payoffs[r, m], given each group's chances of being above and in between.

    Then, for each group with rivals, its slopes in those two chances.
    """
    depths = payoffs.shape[0], payoffs.shape[1]
    whole = [_counts(*own, count, depths) for own, count in zip(chances, rivals)]
    before = list(accumulate(whole, _together))

    def mean(weights: Floats, counts: Floats) -> Floats:
        return np.asarray((weights * counts).sum(axis=(0, 1)))

    def slopes() -> Iterator[tuple[int, Floats, Floats]]:
        one_above, one_between = -payoffs, -payoffs
        one_above[:-1] += payoffs[1:]
        one_between[:, :-1] += payoffs[:, 1:]
        after = None
        for g in reversed(range(len(rivals))):
            if rivals[g]:
                rest = _counts(*chances[g], rivals[g] - 1, depths)
                rest = _together(rest, before[g - 1]) if g else rest
                rest = rivals[g] * (rest if after is None else _together(rest, after))
                yield g, mean(one_above, rest), mean(one_between, rest)
                after = whole[g] if after is None else _together(after, whole[g])

    return mean(payoffs, before[-1]), slopes()


class RankModel:
    """What each move on one shared axis wins and pays, given every group's use of the moves.

    Within a move, rivals come in a random order. A *node* is a place in that order, and a move's
    figures are the average over its nodes.
    """

    def __init__(self, rule: RankRule, axis: Axis, groups: Groups) -> None:
        self._groups, self._ties = groups, rule.ties
        low, widths, size = axis.spans[:, 0], axis.widths, len(rule.quantities)
        in_atom = min(size // 2 + 1, _MOST_NODES_IN_AN_ATOM)
        rules = [np.polynomial.legendre.leggauss(n) for n in (in_atom, _NODES_IN_A_CELL)]
        nodes = [
            (k, (x + 1) / 2, w / 2)
            for k, wide in enumerate((widths > 0).tolist())
            for x, w in zip(*rules[wide])
        ]
        move, place, weight = np.array(nodes).T
        self._move = move = move.astype(int)
        bids, moves = low[move] + place * widths[move], np.arange(len(low))
        self._average = (moves[:, None] == move) * weight * (bids >= rule.reserve)
        self._in_atom, self._ahead = widths[move] == 0, 1 - place
        ranks, below = _depths(rule)
        # A bid below hers is her own bid, less the stretch over which too few rivals come between.
        shares = rule.prices[:, _OWN:].sum(axis=1)
        pays = rule.prices[:, _FEE, None] + shares[:, None] * bids
        payoffs = np.stack([np.broadcast_to(rule.quantities[:, None], pays.shape), pays], axis=1)
        self._last, self._by_rank = payoffs[-1], (payoffs[:ranks] - payoffs[-1])[:, None]
        later = np.cumsum(rule.prices[:ranks, : _BELOW - 1 : -1], axis=1)[:, ::-1]
        self._discounts = later[:, :below, None, None]
        own = move[:, None] == moves
        self._lengths = np.where(own, place[:, None], move[:, None] > moves) * widths
        self._lengths *= low + widths / 2 >= rule.reserve
        self._passed = np.where(own, 1 - place[:, None] / 2, 0.5)

    def _share_ahead(self, own: int, other: int) -> Floats:
        """By node, the share of another group's rivals in the same move who come before her."""
        mine, theirs = self._groups[own], self._groups[other]
        apart = max(theirs) < min(mine) or min(theirs) > max(mine)
        if self._ties == "random" or not apart:
            return self._ahead
        return np.where(
            self._in_atom, (theirs[0] < mine[0]) == (self._ties == "first"), self._ahead
        )

    def averages(self, own: int, uses: list[Floats]) -> tuple[Floats, dict[int, Floats]]:
        """Win and pay by move, and their slopes in each group's use, by (figure, move, move)."""
        move, moves = self._move, np.arange(len(uses[0]))
        rivals = [len(group) - (g == own) for g, group in enumerate(self._groups)]
        beyond = [use.sum() - np.cumsum(use) for use in uses]
        ahead = [self._share_ahead(own, g) for g in range(len(uses))]
        above = [tail[move] + share * use[move] for tail, share, use in zip(beyond, ahead, uses)]
        chances = [(x[None], np.zeros((1, len(x)))) for x in above]
        figures, rising = _expectation(self._by_rank, chances, rivals)
        figures += self._last
        in_above = {g: slope for g, slope, _ in rising}
        slopes = {g: np.zeros((2, len(move), len(moves))) for g in in_above}
        if self._discounts.any():
            past = [tail + self._passed * use for tail, use in zip(beyond, uses)]
            chances = [(x[:, None], y - x[:, None]) for x, y in zip(above, past)]
            discount, rising = _expectation(self._discounts, chances, rivals)
            figures[1] -= (discount * self._lengths).sum(axis=1)
            for g, by_above, by_between in rising:
                in_above[g][1] -= ((by_above - by_between) * self._lengths).sum(axis=1)
                by_between *= self._lengths
                slopes[g][1] -= np.cumsum(by_between, axis=1) - (1 - self._passed) * by_between
        for g, slope in in_above.items():
            counted = np.where(move[:, None] == moves, ahead[g][:, None], move[:, None] < moves)
            slopes[g] += slope[..., None] * counted
        return figures @ self._average.T, {g: self._average @ slope for g, slope in slopes.items()}
