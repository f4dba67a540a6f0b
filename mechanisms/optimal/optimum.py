"""The optimum of a market: choosing the LP, the grid, and refusing what is too large."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from outbid.market import Bidder, Finite, Market, Prior, TooLargeError
from outbid.market.money import whole
from outbid.mechanisms.common import usual_preferences
from outbid.mechanisms.optimal import profiles, reduced_form
from outbid.mechanisms.optimal.feasibility import sets_needed
from outbid.mechanisms.optimal.incentives import Goal
from outbid.mechanisms.optimal.result import Optimum

# Sizes count variables and constraints. A quick LP takes under a second, the largest minutes.
QUICK_SIZE, GRID_SIZE = 20_000, 40_000
_TINY_SIZE = 2_000  # Such an LP takes a few hundredths of a second.
_QUICK_UNLIKE_SIZE = 13_000  # About 30 unlike bidders with 15 types each.
MOST_SIZE = {"bayesian": 500_000, "dominant": 250_000}
MOST_GRID_POINTS = 5_000
_NO_WEIGHT = 1e-9
_GRIDS = (200, 100, 50, 40, 30, 25, 20, 16, 12, 10, 8, 6, 5, 4, 3, 2)


def optimum(
    market: Market,
    objective: str = "revenue",
    ic: str = "bayesian",
    ir: str = "ex-post",
    *,
    grid: int | None = None,
) -> Optimum:
    """Return the most that any mechanism of a class achieves on `market`, by a linear program.

    `objective` is "revenue" or "welfare", `ic` is "bayesian" or "dominant", and `ir` is "ex-post"
    or "interim". With private budgets it is a supremum. `grid` coarsens every prior to that many
    points. Without it, only continuous priors get a grid, the finest that solves in a few seconds.

    >>> from outbid.market import Bidder
    >>> round(optimum(Market([Bidder([1, 3])])).value, 6)
    1.5
    """
    goal = Goal(objective, ic, ir)
    usual_preferences(market)
    if grid is not None and whole(grid, "grid", 1) > MOST_GRID_POINTS:
        raise TooLargeError(f"a grid of {grid:,} points is past the limit of {MOST_GRID_POINTS:,}")
    sets = sets_needed(market)
    finite = market
    if grid is not None:
        finite = _on_grid(market, goal, grid, everything=True)
        grid = None if finite.bidders == market.bidders else grid
    elif not market.finite:
        grid = _finest(lambda k: _on_grid(market, goal, k), goal, len(sets), GRID_SIZE) or 2
        finite = _on_grid(market, goal, grid)
    if size(finite, goal, len(sets)) > MOST_SIZE[ic]:
        raise too_large(finite, goal, size(finite, goal, len(sets)), len(sets))
    if _is_reduced(finite, goal):
        value, rules, feasible = reduced_form.solve(finite, goal)
        if feasible or profiles.size(finite, goal) > GRID_SIZE:
            return Optimum(value, objective, ic, ir, "reduced form", grid, not feasible, rules)
    found = profiles.solve(finite, goal, sets)
    return Optimum(
        found.value, objective, ic, ir, "profile LP", grid, rules=found.rules, _solution=found
    )


def is_quick(market: Market) -> bool:
    """Whether the Bayesian optimum needs no grid and about a second."""
    many_rounds = market.finite and _is_reduced(market, Goal()) and len(market.like_bidders()) > 1
    return is_within(market, Goal(), _QUICK_UNLIKE_SIZE if many_rounds else QUICK_SIZE)


def is_within(market: Market, goal: Goal, limit: float) -> bool:
    """Whether the LP needs no grid and keeps to this size. The sets are listed only if it may."""
    if not market.finite or size(market, goal, 0) > limit:
        return False
    try:
        return size(market, goal, len(sets_needed(market))) <= limit
    except TooLargeError:
        return False


def _is_reduced(market: Market, goal: Goal) -> bool:
    """A few unlike bidders keep the profile LP, which also says what happens at each profile."""
    if not reduced_form.applies(market, goal):
        return False
    return len(market.like_bidders()) == 1 or profiles.size(market, goal) > _TINY_SIZE


def size(market: Market, goal: Goal, sets: int) -> float:
    if _is_reduced(market, goal):
        return reduced_form.size(market)
    return profiles.size(market, goal, sets) if market.finite else math.inf


def _on_grid(market: Market, goal: Goal, points: int, everything: bool = False) -> Market:
    # Lower ends give revenue to second order in the cell's width, and means do so for welfare.
    def coarse(prior: Prior, means: bool) -> Prior:
        if isinstance(prior, Finite) and not everything:
            return prior
        grid = prior.coarsened(points, means=means)
        return grid if means else _with_monopoly_price(prior, _with_tight_start(prior, grid))

    def on_grid(kind: Bidder) -> Bidder:
        at_means = [goal.objective == "welfare"] * market.items + [True]
        grids = list(map(coarse, kind.priors, at_means))
        if not kind.types:
            return Bidder(values=grids[:-1], budget=grids[-1], name=kind.name, demand=kind.demand)
        if not everything:
            return kind
        # Each amount of a type moves as it does in its marginal, so the types keep their weights.
        starts = [
            (prior.coarsened(points) if means else grid).atoms
            for prior, grid, means in zip(kind.priors, grids, at_means)
        ]
        types = kind.types.on_grid(starts, [g.atoms for g in grids])
        return Bidder(types=types, name=kind.name, demand=kind.demand)

    made = {kind: on_grid(kind) for kind in set(market.bidders)}
    return Market([made[bidder] for bidder in market.bidders], market.supply, market.budgets)


def _with_tight_start(prior: Prior, grid: Finite) -> Finite:
    """A narrow prior far from zero leaves its first cell all but empty. Begin where it does."""
    start = float(prior.quantile(_NO_WEIGHT))
    cells = grid.support
    if len(cells) < 2 or not 0.9 * cells[1] + 0.1 * cells[0] < start < cells[1]:
        return grid
    return Finite(np.append(start, cells[1:]), grid.weights)


def _with_monopoly_price(prior: Prior, grid: Finite) -> Finite:
    """A thin tail can hold most of the revenue. If the grid misses it, its top cell moves there."""
    earned = [p.monopoly_price * float(p.survival(p.monopoly_price)) for p in (grid, prior)]
    if len(grid.support) < 2 or prior.monopoly_price <= grid.high or earned[0] >= 0.9 * earned[1]:
        return grid
    starts = np.append(grid.support[:-1], prior.monopoly_price)
    return Finite(starts, -np.diff(prior.survival(starts), append=0.0))


def _finest(on_grid: Callable[[int], Market], goal: Goal, sets: int, limit: float) -> int | None:
    finest = None
    for points in reversed(_GRIDS):
        if size(on_grid(points), goal, sets) > limit:
            break
        finest = points
    return finest


def too_large(market: Market, goal: Goal, needed: float, sets: int) -> TooLargeError:
    limit = MOST_SIZE[goal.ic]
    points = _finest(lambda k: _on_grid(market, goal, k, everything=True), goal, sets, limit)
    fits = f"A grid of {points} points per prior would fit (--grid {points})."
    if points is None:
        fits = "Fewer bidders would fit. Bayesian IC with one of k units each reaches furthest."
    figures = [
        f"{x:,.0f}" if x < 1e15 else f"{min(x, 1e308):.1e}" for x in (needed, market.profile_count)
    ]
    return TooLargeError(
        f"the LP would have about {figures[0]} variables and constraints ({figures[1]} profiles), "
        f"and the limit is {limit:,}. {fits}"
    )
