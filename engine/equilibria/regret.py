"""How much a bidder could gain by leaving her strategy, measured without the solver.

The check sees only the reports that strategies make. It draws fresh types, and plays the mechanism
itself on their reports and on many others, against one sample of rivals. Picking the best report on
the sample that values it makes noise look like gain, so noise can only fail an equilibrium.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from outbid.engine.equilibria import deviations
from outbid.engine.equilibria.bills import largest_bills
from outbid.engine.equilibria.menus import utilities_with_menus
from outbid.engine.equilibria.playing import Player
from outbid.engine.equilibria.pools import (
    Pool,
    joined,
    pool_of,
    profiles_at,
    reports_of,
    rivals_of,
    ruins,
)
from outbid.engine.equilibria.rare import with_rare_amounts
from outbid.engine.equilibria.samples import chosen, even_points, rival_levels, types_at, varying
from outbid.engine.equilibria.structure import Groups, bidding
from outbid.engine.estimates import Estimate
from outbid.market import Preferences
from outbid.market.deals import Summary
from outbid.market.money import Floats
from outbid.market.runtime.activity import report_share
from outbid.market.sampling.importance_sampling import has_rare_amounts
from outbid.market.strategy import Play

_REPLICATES = 8  # Independent samples, whose differences give a standard error.
_EVERY_SEAT = 4  # Of a larger group, the first, the last and one other are checked.
_MOST_PUBLIC_BUDGETS = 6  # Each one needs deviations of its own.
_REACHES = (0.1, 0.02)  # Of the rounds that look near each type's best report.
_REPORTS_FOR_EACH_TYPE = 6
_PIECE_SECONDS = 0.2  # Between reports of progress.


class Effort(NamedTuple):
    """The sizes of a check: types for each bidder, profiles of rivals, and each pool."""

    types: int
    rivals: int
    pool: int

    @classmethod
    def usual(cls, player: Player) -> Effort:
        types, seconds, fewest = (96, 0.1, 1024) if player.quick else (40, 1.2, 256)
        rivals = seconds / (player.cost * types * _REPORTS_FOR_EACH_TYPE)
        return cls(types, int(np.clip(rivals, fewest, 4096)), 4096)

    def seconds(self, player: Player) -> float:
        """Nominal seconds for one bidder."""
        return self.types * _REPORTS_FOR_EACH_TYPE * self.rivals * player.cost

    def glance(self) -> Effort:
        """Enough to see a large regret."""
        return Effort(16, min(self.rivals // 4, 256), 256)

    def closer(self) -> Effort:
        """With less noise."""
        return Effort(self.types, 4 * self.rivals, 4 * self.pool)


class Regret(NamedTuple):
    """The gain from a best response: on average over bidders and types, and for the worst type.

    `worst_share` is the largest gain as a share of that type's stake. All are infinite if a
    strategy risks a bill past a budget. `confirmed` is a mean that noise does not inflate: each
    report is picked on one half of the rivals, and valued on the other. `reckless` is the mean for
    bidders who count on their rivals never to slip.
    """

    mean: float
    worst: float
    worst_share: float
    confirmed: float
    reckless: float


RUIN = Regret(*[math.inf] * 5)


def checks_needed(groups: Groups) -> int:
    """How many bidders' regrets are measured."""
    return sum(len(group) if len(group) <= _EVERY_SEAT else 3 for group in groups)


def _seats_to_check(group: Sequence[int], rng: np.random.Generator) -> list[int]:
    if len(group) <= _EVERY_SEAT:
        return list(group)
    return [group[0], group[int(rng.integers(1, len(group) - 1))], group[-1]]


class Check:
    """Fresh play of one strategy for each group. None stands for the truth.

    `marks` are amounts at which the mechanism is known to jump. If `bids` are given, no other
    report is allowed.
    """

    def __init__(
        self,
        player: Player,
        groups: Groups,
        strategies: Sequence[Play],
        effort: Effort,
        marks: Floats | Sequence[float] = (),
        bids: Floats | None = None,
    ) -> None:
        self._player, self._groups, self._strategies = player, groups, strategies
        self._effort, self._bids = effort, bids
        self._replicates = [
            [
                pool_of(player, g[0], own, effort.pool).in_order()
                for g, own in zip(groups, strategies)
            ]
            for _ in range(_REPLICATES)
        ]
        self._pools = [joined(own) for own in zip(*self._replicates)]
        self._marks = np.union1d(marks, deviations.pooled_amounts(self._replicates[0]))

    def figures(self) -> tuple[list[Estimate], bool]:
        """Revenue and welfare, and whether any bidder was billed past her budget."""
        player, groups, means, overdrawn = self._player, self._groups, [], False
        seconds = self._effort.seconds(player) / _REPLICATES
        count = int(np.clip(seconds / player.cost / 4, 512, 8192))
        for pools in self._replicates:
            levels = rival_levels(count, groups, [(p.bids, p.weights) for p in pools], player.rng)
            types, reports = profiles_at(pools, groups, levels, player.market.size)
            win, pay, most, _ = player.play(reports, types)
            means.append([pay.sum() / count, (win * types[..., :-1]).sum() / count])
            for seats in map(list, groups):
                own, said = types[:, seats], reports[:, seats]
                overdrawn |= bool(ruins(player, seats[0], most[:, seats], own, said).any())
        errors = np.std(means, axis=0, ddof=1) / math.sqrt(len(means))
        figures = list(map(Estimate, np.mean(means, axis=0).tolist(), errors.tolist()))
        # The truth's figures come from `evaluate`, which weights its own sample.
        if self._strategies[0] is not None and has_rare_amounts(player.market):
            auctions = count * _REPLICATES
            figures = with_rare_amounts(player, groups, self._strategies, figures[0], auctions)
        return figures, overdrawn

    def regret(self) -> Regret:
        seats = [_seats_to_check(group, self._player.rng) for group in self._groups]
        found: list[Regret] = []
        for group, strategy, checked in zip(self._groups, self._strategies, seats):
            own = []
            for seat in checked:
                own.append(self._regret_of(seat, strategy))
                report_share((len(found) + len(own)) / self._player.market.size)
                if own[-1] == RUIN:
                    return RUIN
            # Those who were not checked count as the worst of those who were.
            found += own + [max(own)] * (len(group) - len(own))
        means, largest = Regret(*np.mean(found, axis=0).tolist()), np.max(found, axis=0).tolist()
        return means._replace(worst=largest[1], worst_share=largest[2])

    def _tested(self, seat: int, strategy: Play) -> Pool:
        """Her types and reports, with the ends of her prior added at no weight."""
        player, bidder = self._player, self._player.market.bidders[seat]
        pool = pool_of(player, seat, strategy, self._effort.types)
        if bidder.type_count <= self._effort.types and player.market.private:
            return pool
        edge = 1e-3 / player.market.size
        corners = np.array([[1 - edge] * varying(bidder), [edge] * varying(bidder)])
        types = np.vstack([pool.types, types_at(bidder, corners)])
        weights = np.append(pool.weights, [0, 0])
        if not player.market.private and len(np.unique(types[:, -1])) > _MOST_PUBLIC_BUDGETS:
            types, weights = self._with_few_budgets(seat, types, weights)
        elif bidder.type_count <= self._effort.types:
            return pool
        reports = reports_of(player, strategy, types, even_points(len(types), 3, player.rng)[:, 1:])
        return Pool(types, reports, weights)

    def _with_few_budgets(self, seat: int, types: Floats, weights: Floats) -> tuple[Floats, Floats]:
        bidder, rng = self._player.market.bidders[seat], self._player.rng
        budgets = bidder.budget.quantile(even_points(_MOST_PUBLIC_BUDGETS, 1, rng)[:, 0])
        types[:, -1] = np.resize(budgets, len(types))
        if not bidder.types:
            return types, weights
        for budget in np.unique(budgets):  # Values that go with that budget.
            rows, hers = bidder.types.rows[:, -1] == budget, types[:, -1] == budget
            levels = even_points(int(hers.sum()), 1, rng)[:, 0]
            types[hers] = bidder.types.rows[rows][chosen(bidder.types.weights[rows], levels)]
        return types, np.full(len(types), 1 / len(types))

    def _deviations(self, seat: int, tested: Pool) -> tuple[Floats, Floats]:
        """Other reports, and for each the type that it is meant for."""
        player, types = self._player, tested.types
        if self._bids is None:
            amounts = deviations.reported_amounts(self._pools)
            return deviations.first_deviations(player, tested, self._marks, amounts)
        one_of_each_budget = types[np.unique(types[:, -1], return_index=True)[1]]
        meant = one_of_each_budget.repeat(len(self._bids), axis=0)
        return player.heard(bidding(player, seat, np.resize(self._bids, len(meant))), meant), meant

    def _regret_of(self, seat: int, strategy: Play) -> Regret:
        player, tested = self._player, self._tested(seat, strategy)
        rivals = rivals_of(player, seat, self._groups, self._pools, self._effort.rivals)
        types, count = tested.types, len(tested.types)
        reports, meant = map(
            np.vstack, zip((tested.reports, types), self._deviations(seat, tested))
        )
        play = partial(_by_halves, player, seat, rivals, types)
        halves, bills = play(reports, meant)
        own = halves.diagonal(axis1=1, axis2=2)[..., None].copy()
        if (
            ruins(player, seat, bills[:count], types, tested.reports).any()
            or (own == -np.inf).any()
        ):
            return RUIN

        # Only a bidder who is safe from her rivals' slips now has that safety to lose.
        careful = np.isfinite(player.market.preferences[seat].limits(types[:, -1]))
        if careful.any():
            at_worst = largest_bills(player, seat, tested.reports, types)
            careful &= ~ruins(player, seat, at_worst, types, tested.reports)

        def open_gains(
            reports: Floats, meant: Floats, halves: Floats, bills: Floats
        ) -> tuple[Floats, Floats]:
            """Gains by (half, type, report), and each type's best if she ignores slips."""
            allowed = ~ruins(player, seat, bills, types[:, None], reports)
            if not player.market.private:
                allowed &= reports[:, -1] == types[:, -1:]
            gains = np.where(allowed, halves - own, -np.inf)
            reckless = gains.sum(axis=0).max(axis=1)
            if careful.any():
                at_worst = largest_bills(player, seat, reports, meant)
                risked = ruins(player, seat, at_worst, types[:, None], reports)
                gains[:, careful[:, None] & risked] = -np.inf
            return gains, reckless

        gains, reckless = open_gains(reports, meant, halves, bills)
        gains[:, np.arange(count), np.arange(count)] = 0.0
        for reach in _REACHES if self._bids is None else ():
            best = reports[gains.sum(axis=0).argmax(axis=1)]
            nearby, meant = deviations.nearby_deviations(player, best, types, reach)
            more, _ = open_gains(nearby, meant, *play(nearby, meant))
            reports, gains = np.vstack([reports, nearby]), np.dstack([gains, more])
        best = gains.sum(axis=0).max(axis=1)
        crossed = np.take_along_axis(gains, gains[::-1].argmax(axis=2)[..., None], axis=2)
        confirmed = best if rivals.exact else crossed.sum(axis=0)[:, 0]
        # A type who was drawn several times has the average of her reports.
        _, firsts, same = np.unique(types, axis=0, return_index=True, return_inverse=True)
        odds = tested.weights + 1e-200
        by_type = np.bincount(same.ravel(), odds * best) / np.bincount(same.ravel(), odds)
        stakes = np.maximum(types[firsts, :-1].max(axis=1), player.market.scale)
        stakes *= player.market.most_for(seat) or 1.0
        worst = by_type.max(), (by_type / stakes).max()
        return Regret(odds @ best, *worst, odds @ confirmed, odds @ np.maximum(reckless, best))


def _by_halves(
    player: Player, seat: int, rivals: Pool, types: Floats, reports: Floats, meant: Floats
) -> tuple[Floats, Floats]:
    """Utilities by (half of the rivals, type, report), which add up, and the largest bills."""
    halves = [rivals.at(slice(first, None, 2)) for first in (0, 1)]
    if player.menus:
        found = [utilities_with_menus(player, seat, (reports, meant), h, types) for h in halves]
    else:
        found = [_utilities(player, seat, reports, half, types) for half in halves]
    utilities, bills = zip(*found)
    return np.array(utilities), np.maximum(*bills)


def _utilities(
    player: Player, seat: int, reports: Floats, rivals: Pool, types: Floats
) -> tuple[Floats, Floats]:
    """Average utilities by (type, report), and each report's largest bill."""
    reports, which = np.unique(reports, axis=0, return_inverse=True)
    preferences = player.market.preferences[seat]
    utilities, bills = np.zeros((len(types), len(reports))), np.zeros(len(reports))
    step = int(np.clip(_PIECE_SECONDS / (player.cost * len(reports)), 1, 256))
    for start in range(0, len(rivals.weights), step):
        piece = rivals.at(slice(start, start + step))
        found = player.against(seat, reports, piece.reports)
        utilities += _averaged(preferences, types, found, piece.weights)
        bills = np.maximum(bills, found.most.max(axis=0))
    return utilities[:, which.ravel()], bills[which.ravel()]


def _averaged(preferences: Preferences, types: Floats, found: Summary, odds: Floats) -> Floats:
    """By (type, report), from outcomes by (profile of rivals, report) that have these odds."""
    win, pay = np.tensordot(odds, found.win, 1), odds @ found.pay
    if preferences.quasilinear:
        return preferences.expected_surplus(types[:, None], Summary(win, pay, pay))
    budgets, which = np.unique(types[:, -1], return_inverse=True)
    costs = np.array([odds @ preferences.expected_cost(budget, found) for budget in budgets])
    return types[:, :-1] @ win.T - costs[which]
