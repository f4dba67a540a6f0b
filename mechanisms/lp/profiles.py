"""The profile LP: for each profile of types, a lottery over feasible sets."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from itertools import islice

import numpy as np

from outbid.market.errors import TooLargeError
from outbid.market.money import Floats
from outbid.market.setting import Market
from outbid.market.supply import Groups, Items, Pairs, Units
from outbid.market.supply.base import feasible_sets
from outbid.mechanisms.lp.incentives import Goal, Types, lie_count
from outbid.mechanisms.lp.program import Program

_MOST_SETS = 50_000
Limits = list[tuple[list[int], int]]


@dataclass(frozen=True)
class Solution:
    value: float
    types: list[Types]
    win: Floats  # By (profile, bidder, item).
    mix: Floats  # By (profile, maximal set).
    # For each bidder, by (situation, type): her chance of each item, and her expected payment.
    own_win: list[Floats]
    own_pay: list[Floats]


def _limits(market: Market) -> Limits | None:
    """The supply as limits on sums of pairs, where those have only whole corners."""
    supply, pairs = market.supply, list(range(market.size * market.items))
    limits: Limits = []
    if market.unit_demand:
        limits = [(pairs[start : start + market.items], 1) for start in pairs[:: market.items]]
    if isinstance(supply, Items):
        return limits + [(pairs[j :: market.items], count) for j, count in enumerate(supply.copies)]
    matroid = supply.matroid if isinstance(supply, Pairs) else supply
    if isinstance(matroid, Units):
        return [*limits, (pairs, matroid.count)]
    if isinstance(matroid, Groups) and matroid.is_nested:
        return limits + [(list(g), k) for g, k in zip(matroid.groups, matroid.limits) if g]
    return None


def maximal_sets(market: Market) -> list[tuple[int, ...]]:
    pairs = market.size * market.items
    most = min(_MOST_SETS, 2_000_000 // pairs**2)
    found = list(islice(feasible_sets(market.supply.feasible, pairs), most + 1))
    if len(found) > most:
        raise TooLargeError(
            f"the LP lists this supply's feasible sets, and there are over {most:,}; "
            "13 bidders, or 13 (bidder, item) pairs, would fit"
        )
    return [members for members, maximal in found if maximal]


def sets_needed(market: Market) -> list[tuple[int, ...]]:
    """The maximal sets, or none if the supply has a shorter description."""
    return [] if _limits(market) is not None else maximal_sets(market)


def size(market: Market, goal: Goal, sets: int = 0) -> float:
    """Variables and constraints in the LP, weighted by what they cost to solve."""
    total = market.profile_count * (market.size * market.items * (1 + bool(sets)) + sets)
    for i, bidder in enumerate(market.bidders):
        situations = market.profile_count / bidder.type_count if goal.ic == "dominant" else 1
        total += situations * (lie_count(market, i) + 2 * bidder.type_count)
    return total


def solve(market: Market, goal: Goal, sets: list[tuple[int, ...]]) -> Solution:
    types = [Types(market, i, goal) for i in range(market.size)]
    shape, count = tuple(len(own.odds) for own in types), int(market.profile_count)
    odds = reduce(np.outer, [own.odds for own in types]).ravel()
    # HiGHS's tolerances are absolute, so keep the objective's terms near 1.
    boost = count if goal.ic == "dominant" or goal.objective == "welfare" else max(shape)
    program, own_wins, own_pays, wins = Program(), [], [], []
    for i, own in enumerate(types):
        cube = np.arange(count).reshape(int(np.prod(shape[:i])), shape[i], -1)
        profile = cube.transpose(0, 2, 1).reshape(-1, shape[i])
        gain = boost * odds[profile][..., None] * own.values * (goal.objective == "welfare")
        win = program.variables(gain.shape, upper=1.0, gain=gain)
        wins.append(win.reshape(count, -1)[np.argsort(profile.ravel())])
        others = odds[profile].sum(axis=1)
        if goal.ic == "bayesian":
            interim = program.variables((1, *win.shape[1:]), reach=1.0)
            rows = program.rows(interim.shape, lower=0.0, upper=0.0)
            program.add(rows, win, others[:, None, None])
            program.add(rows, interim, -1.0)
            win, others = interim, np.ones(1)
        own_wins.append(win)
        own_pays.append(own.constrain(program, win, others, boost * np.outer(others, own.odds)))
    by_pair = np.concatenate(wins, axis=1)
    mix = program.variables((count, len(sets)), reach=1.0)
    if sets:
        program.add(program.rows((count, 1), upper=1.0), mix, 1.0)
        rows = program.rows(by_pair.shape, upper=0.0)
        program.add(rows, by_pair, 1.0)
        for k, members in enumerate(sets):
            program.add(rows[:, list(members)], mix[:, k, None], -1.0)
    else:
        for pairs, limit in _limits(market) or ():
            program.add(program.rows((count, 1), upper=limit), by_pair[:, pairs], 1.0)
    value, found = program.maximise()
    return Solution(
        value / boost * market.scale,
        types,
        found[by_pair].reshape(count, market.size, -1),
        found[mix],
        [found[win] for win in own_wins],
        [found[pay] * market.scale for pay in own_pays],
    )
