"""The profile LP: for each profile of types, a lottery over feasible sets."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import islice

import numpy as np

from outbid.market.errors import TooLargeError
from outbid.market.money import Floats, Indices
from outbid.market.setting import Market
from outbid.market.supply import Groups, Items, Pairs, Units
from outbid.market.supply.base import feasible_sets
from outbid.mechanisms.lp.incentives import Goal, Types, lie_count
from outbid.mechanisms.lp.program import Program
from outbid.mechanisms.lp.rules import InterimRule
from outbid.mechanisms.lp.symmetry import Classes, KeptProfiles, alike, multiset_count

_MOST_SETS = 50_000
Limits = list[tuple[list[int], int]]


@dataclass(frozen=True)
class Solution:
    """An optimal mechanism, on one profile of each permutation."""

    market: Market
    value: float
    types: list[Types]  # For each bidder.
    kept: KeptProfiles
    win: Floats  # By (kept profile, seat, item).
    pay: Floats  # By (kept profile, seat), in expectation.
    mix: Floats  # By (kept profile, maximal set).
    rules: tuple[InterimRule, ...]

    def outcome(self, types: list[int]) -> tuple[Floats, Floats]:
        """By bidder, `win` and `pay` where the bidders have the types with these numbers."""
        profile, seats = self.kept.find(types)
        return self.win[profile, seats], self.pay[profile, seats]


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


def _classes(market: Market, symmetric: bool) -> Classes:
    """Bidders are interchangeable if their priors are the same, and so are the limits on them."""
    limits = _limits(market) if symmetric else None
    if limits is None:
        return [[i] for i in range(market.size)]
    places: list[list[tuple[int, int]]] = [[] for _ in market.bidders]
    for k, (pairs, _) in enumerate(limits[market.size * market.unit_demand :]):
        for pair in sorted(pairs):
            places[pair // market.items].append((k, pair % market.items))
    return alike(market, list(map(tuple, places)))


def size(market: Market, goal: Goal, sets: int = 0, *, symmetric: bool = True) -> float:
    """Variables and constraints in the LP, weighted by what they cost to solve."""
    classes = _classes(market, symmetric)
    counts = [multiset_count(market.bidders[own[0]].type_count, len(own)) for own in classes]
    profiles = math.prod(counts)
    total = profiles * (market.size * market.items * (1 + bool(sets)) + sets)
    for members, count in zip(classes, counts):
        types, situations = market.bidders[members[0]].type_count, 1.0
        if goal.ic == "dominant":
            situations = profiles / count * multiset_count(types, len(members) - 1)
        total += situations * (lie_count(market, members[0]) + 2 * types)
    return total


class _ClassVariables:
    """What the bidders of one class win and pay, by situation and type."""

    def __init__(
        self, program: Program, goal: Goal, own: Types, kept: KeptProfiles, k: int, boost: float
    ) -> None:
        self.own, self.members, self._goal = own, kept.classes[k], goal
        self._others, self._situation, self._type = kept.situations(k)
        worth = boost * len(self.members) * np.outer(self._others, own.odds)
        gain = worth[..., None] * own.values * (goal.objective == "welfare")
        self._win = program.variables(gain.shape, upper=1.0, gain=gain)
        self.seats = self._win[self._situation, self._type]  # By (profile, member, item).
        if goal.ic == "dominant":
            self._judged, self._weights = self._win, self._others
        else:
            self._judged = program.variables((1, *gain.shape[1:]), reach=1.0)
            rows = program.rows(self._judged.shape, lower=0.0, upper=0.0)
            program.add(rows, self._win, self._others[:, None, None])
            program.add(rows, self._judged, -1.0)
            self._weights, worth = np.ones(1), worth.sum(axis=0, keepdims=True)
        self._pay = own.constrain(program, self._judged, self._weights, worth)

    def payments(self, found: Floats) -> Floats:
        """By (profile, member). Under ex-post IR, a Bayesian payment is spread over her wins."""
        pay = found[self._pay]
        if self._goal.ic == "bayesian" and self._goal.ir == "ex-post":
            most = (found[self._win] * self.own.caps).sum(axis=2)
            mean = self._others @ most
            pay = most * np.minimum(np.divide(pay[0], mean, where=mean > 0, out=0 * mean), 1.0)
        return np.asarray(np.broadcast_to(pay, self._win.shape[:2])[self._situation, self._type])

    def rule(self, found: Floats) -> InterimRule:
        win = np.tensordot(self._weights, found[self._judged], 1)
        return self.own.rule(self.members, win, self._weights @ found[self._pay])


def solve(
    market: Market, goal: Goal, sets: list[tuple[int, ...]], *, symmetric: bool = True
) -> Solution:
    """The optimum. Unless `symmetric`, the LP keeps every profile."""
    classes = _classes(market, symmetric)
    types = [Types(market, members[0], goal) for members in classes]
    kept = KeptProfiles(classes, [own.odds for own in types])
    # HiGHS's tolerances are absolute, so keep the objective's terms near 1.
    by_profile = goal.ic == "dominant" or goal.objective == "welfare"
    boost = kept.count if by_profile else max(len(own.odds) for own in types)
    program = Program()
    parts = [_ClassVariables(program, goal, own, kept, k, boost) for k, own in enumerate(types)]
    seating = np.argsort(np.concatenate(classes))
    win = np.concatenate([part.seats for part in parts], axis=1)[:, seating]
    mix = _keep_feasible(program, market, win.reshape(kept.count, -1), sets)
    value, found = program.maximise()
    pay = np.concatenate([part.payments(found) for part in parts], axis=1)[:, seating]
    types = [part.own for part in parts for _ in part.members]
    return Solution(
        market,
        value / boost * market.scale,
        [types[k] for k in seating],
        kept,
        found[win],
        pay * market.scale,
        found[mix],
        tuple(part.rule(found) for part in parts),
    )


def _keep_feasible(
    program: Program, market: Market, by_pair: Indices, sets: list[tuple[int, ...]]
) -> Indices:
    """Hold the chances, by (profile, pair), to the supply. Returns the chances of the `sets`."""
    count = len(by_pair)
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
    return mix
