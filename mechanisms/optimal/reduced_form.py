"""The Bayesian optimum for k units, without profiles.

It depends only on the interim rules: each type's chance and expected payment. Border's limits say
which chances can be met. Bidders with the same priors share one rule.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from outbid.market import Market
from outbid.market.money import Floats, Indices
from outbid.mechanisms.optimal.border import Border
from outbid.mechanisms.optimal.cuts import Cutter
from outbid.mechanisms.optimal.incentives import Goal, Types, lie_count
from outbid.mechanisms.optimal.program import Program
from outbid.mechanisms.optimal.rules import InterimRule
from outbid.mechanisms.optimal.symmetry import Classes

MOST_ROUNDS = 1_000  # A hundred unlike bidders need about 200.


class Solution(NamedTuple):
    """Unless the rules were shown to be `feasible`, the value is only an upper bound."""

    value: float
    rules: tuple[InterimRule, ...]
    feasible: bool


def units_of(market: Market) -> int | None:
    """How many bidders can be served, if that is the supply's only limit."""
    units = None if market.in_quantities else market.supply.identical_units
    return units and min(units, market.size)


def applies(market: Market, goal: Goal) -> bool:
    return goal.ic == "bayesian" and market.size > 1 and bool(units_of(market))


def size(market: Market) -> float:
    """On the scale of `profiles.size`. Cuts are dense, and each takes a tally of the bidders."""
    classes, units = market.like_bidders(), units_of(market) or 1
    types = sum(float(market.bidders[members[0]].type_count) for members in classes)
    lies = sum(lie_count(market, members[0]) for members in classes)
    if len(classes) == 1:
        return lies + (0.2 if len(market.bidders[0].budget.atoms) > 1 else 0.05) * types**2
    return lies + 0.05 * types**2 + tally_size(classes, units, types)


def tally_size(classes: Classes, units: int, types: float) -> float:
    """The part of the size that comes from counting how many unlike bidders are in a set."""
    steps = sum(min(len(members), units) for members in classes) * (len(classes) > 1)
    return 0.002 * types * units * steps


def interim_variables(
    program: Program, own: Types, goal: Goal, weight: float
) -> tuple[Indices, Indices]:
    """Each type's chance and payment, for bidders who add up to this `weight` in the objective."""
    gain = weight * own.odds * own.values[:, 0] * (goal.objective == "welfare")
    win = program.variables(len(own.odds), upper=1.0, gain=gain)
    pay = own.constrain(program, win.reshape(1, -1, 1), np.ones(1), weight * own.odds[None])
    return win, pay[0]


def first_guess(own: Types) -> Floats:
    """At the order in which types are served: by min(value, budget), and then by value."""
    return own.caps[:, 0] + 1e-9 * own.values[:, 0]


def solve(market: Market, goal: Goal) -> Solution:
    classes, program = market.like_bidders(), Program()
    types = [Types(market, members[0], goal) for members in classes]
    border = Border(units_of(market) or 1, list(map(len, classes)), [own.odds for own in types])
    boost = len(border.weights) / border.units  # HiGHS's tolerances are absolute.
    parts = [
        interim_variables(program, own, goal, boost * len(members))
        for own, members in zip(types, classes)
    ]
    values = np.concatenate([own.values[:, 0] for own in types])
    guess = np.concatenate(list(map(first_guess, types)))
    cutter = Cutter(program, border, np.concatenate([win for win, _ in parts]), guess)
    value, point, feasible = cutter.maximise(values, MOST_ROUNDS)
    rules = tuple(
        own.rule(members, point[win, None], point[pay])
        for own, members, (win, pay) in zip(types, classes, parts)
    )
    return Solution(value / boost * market.scale, rules, feasible)
