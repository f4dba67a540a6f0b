"""A quick upper bound for k units, where the priors are continuous or the optimum is slow.

It is the reduced form, stopped after a few rounds. A bidder with too many types is held only to
what her averages over cells must keep. Both steps can only raise the value.
"""

from __future__ import annotations

import math

import numpy as np

from outbid.market import Bidder, Finite, Market
from outbid.market.money import Floats, Indices
from outbid.mechanisms.common import budgets_can_bind
from outbid.mechanisms.optimal import reduced_form
from outbid.mechanisms.optimal.border import Border
from outbid.mechanisms.optimal.cells import CellRule, Cells
from outbid.mechanisms.optimal.cuts import Cutter
from outbid.mechanisms.optimal.incentives import Goal, Types, lie_count
from outbid.mechanisms.optimal.program import Program

# With these, a bound takes under about half a second.
_ROUNDS = 6
_CELLS, _CELLS_IN_ALL = 256, 480  # For one class of bidders, and for all of them.
_CELLS_FOR_REVENUE = 576  # If all bidders are alike. Welfare gains little from more.
_FEWEST_CELLS, _MOST_ALONG = 16, 64  # Fewer cells seldom beat the plain bounds.
_TYPES, _TYPES_IN_ALL, _LIES_FOR_A_TYPE = 400, 2_000, 16  # Up to these, her own types are used.
_MOST_TALLYING = 40_000
_THINNING = 0.25  # How fast the top cells thin as bidders outnumber units; tuned on five markets.


def applies(market: Market) -> bool:
    """Whether the bound is quick, and budgets can bind, so that it may beat the plain bounds."""
    units, classes = reduced_form.units_of(market), market.like_bidders()
    if not units or not budgets_can_bind(market):
        return False
    if reduced_form.tally_size(classes, units, _TYPES_IN_ALL) > _MOST_TALLYING:
        return False
    firsts = [market.bidders[members[0]] for members in classes]
    has_cells = _CELLS_IN_ALL // len(classes) >= _FEWEST_CELLS
    return all(
        _keeps_her_types(market, members[0], len(classes))
        or (has_cells and bidder.independent and math.isfinite(bidder.value.mean))
        for members, bidder in zip(classes, firsts)
    )


def is_tight(market: Market) -> bool:
    """Whether the bound is within about 2% of the optimum. Unlike bidders get fewer cells."""
    return len(market.like_bidders()) == 1


def upper_bound(market: Market, objective: str, cells: int | None = None) -> float:
    """For Bayesian IC and ex-post IR. `cells` gives every bidder about that many."""
    classes, program, goal = market.like_bidders(), Program(), Goal(objective)
    units = reduced_form.units_of(market) or 1
    boost, parts = _CELLS / units, []  # HiGHS's tolerances are absolute.
    usual = min(_CELLS, _CELLS_IN_ALL // len(classes))
    count = cells or (_CELLS_FOR_REVENUE if objective == "revenue" and len(classes) == 1 else usual)
    for members in classes:
        weight = boost * len(members)
        if cells is None and _keeps_her_types(market, members[0], len(classes)):
            own = Types(market, members[0], goal)
            win, _ = reduced_form.interim_variables(program, own, goal, weight)
            parts.append((win, own.odds, reduced_form.first_guess(own)))
        else:
            parts.append(
                _on_cells(program, market, market.bidders[members[0]], objective, weight, count)
            )
    wins, odds, guesses = zip(*parts)
    border, guess = Border(units, list(map(len, classes)), odds), np.concatenate(guesses)
    value, _, _ = Cutter(program, border, np.concatenate(wins), guess).maximise(guess, _ROUNDS)
    return value / boost * market.scale


def _keeps_her_types(market: Market, bidder: int, classes: int) -> bool:
    most = min(_TYPES, _TYPES_IN_ALL / classes)
    few = market.bidders[bidder].type_count <= most
    return few and lie_count(market, bidder) <= _LIES_FOR_A_TYPE * most


def _on_cells(
    program: Program, market: Market, bidder: Bidder, objective: str, weight: float, count: int
) -> tuple[Indices, Floats, Floats]:
    """Her cells' chances as variables, their probabilities, and a guess at their priority."""
    most = [len(p.atoms) if isinstance(p, Finite) else count for p in bidder.priors]
    budget_cells = min(most[1], max(math.isqrt(count), count // most[0]), _MOST_ALONG)
    value_cells = min(count // budget_cells, _MOST_ALONG)
    power = 1 + _THINNING * math.log(market.size / (reduced_form.units_of(market) or 1))
    values = Cells(bidder.value, value_cells, power, market.scale)
    budgets = Cells(bidder.budget, budget_cells, power, market.scale)
    rule = CellRule(program, values, budgets, objective, weight)
    if market.private:
        rule.keep_budgets_true()
    return rule.win.ravel(), rule.odds.ravel(), rule.guess.ravel()
