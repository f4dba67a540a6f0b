"""The profile LP: for each profile of types, a lottery over feasible outcomes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from outbid.market import Market
from outbid.market.money import Floats
from outbid.market.supply.polymatroids import Ladder
from outbid.mechanisms.optimal.feasibility import Sets, crowds, interchangeable, keep_feasible
from outbid.mechanisms.optimal.incentives import Goal, Types, lie_count, money_unit
from outbid.mechanisms.optimal.lots import lot_count
from outbid.mechanisms.optimal.program import Program
from outbid.mechanisms.optimal.rules import InterimRule
from outbid.mechanisms.optimal.symmetry import Classes, KeptProfiles, multiset_count

_CROWD_COST = 3  # For each bidder in a limit on the best slots. Their many ties slow the solver.


@dataclass(frozen=True)
class Solution:
    """An optimal mechanism, on one profile of each permutation."""

    market: Market
    value: float
    types: list[Types]  # For each bidder.
    kept: KeptProfiles
    win: Floats  # By (kept profile, seat, item): the expected quantity.
    shares: Floats  # By (kept profile, seat, lot).
    pay: Floats  # By (kept profile, seat), in expectation.
    mix: Floats  # By (kept profile, maximal set).
    rules: tuple[InterimRule, ...]

    def outcome(self, types: list[int]) -> tuple[Floats, Floats]:
        """By bidder, `win` and `pay` where the bidders have the types with these numbers."""
        profile, seats = self.kept.find(types)
        return self.win[profile, seats], self.pay[profile, seats]


def _classes(market: Market, symmetric: bool) -> Classes:
    return interchangeable(market) if symmetric else [[i] for i in range(market.size)]


def size(market: Market, goal: Goal, sets: int = 0, *, symmetric: bool = True) -> float:
    """Variables and constraints in the LP, weighted by what they cost to solve."""
    classes = _classes(market, symmetric)
    counts = [multiset_count(market.bidders[own[0]].type_count, len(own)) for own in classes]
    profiles = math.prod(counts)
    total = profiles * (market.size * lot_count(market, goal.ir) * (1 + bool(sets)) + sets)
    if isinstance(market.stock, Ladder):
        total += profiles * market.size * _CROWD_COST * len(crowds(market.stock))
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
        gain = worth[..., None] * own.worth * (goal.objective == "welfare")
        self._win = program.variables(gain.shape, upper=1.0, gain=gain)
        self.seats = self._win[self._situation, self._type]  # By (profile, member, lot).
        self.sizes = own.lots.sizes[self._type]
        if goal.ic == "dominant":
            self._judged, self._weights = self._win, self._others
        else:
            self._judged = program.variables((1, *gain.shape[1:]), reach=1.0)
            rows = program.rows(self._judged.shape, (self._judged, -1.0), lower=0.0, upper=0.0)
            program.add(rows, self._win, self._others[:, None, None])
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


def solve(market: Market, goal: Goal, sets: Sets, *, symmetric: bool = True) -> Solution:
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
    sizes = np.concatenate([part.sizes for part in parts], axis=1)[:, seating]
    mix = keep_feasible(program, market, win, sizes, sets)
    value, found = program.maximise()
    pay = np.concatenate([part.payments(found) for part in parts], axis=1)[:, seating]
    types = [part.own for part in parts for _ in part.members]
    return Solution(
        market,
        value / boost * money_unit(market),
        [types[k] for k in seating],
        kept,
        types[0].by_item(found[win] * sizes),
        found[win],
        pay * money_unit(market),
        found[mix],
        tuple(part.rule(found) for part in parts),
    )
