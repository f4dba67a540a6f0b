"""Grids of one bidder's values by her budgets, against all sorts of rivals.

Many small grids cover the others' reports, and a few long ones sweep her own.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.lies import examine
from outbid.engine.auditing.searches.reports import draw_rivals, report_grid
from outbid.market import Market


class Grid(NamedTuple):
    """A share of the bidder's auctions, and the shape of the slices that they go to."""

    share: float
    values: int
    budgets: int


_PRIVATE = (
    Grid(0.17, 5, 1),
    Grid(0.13, 3, 3),
    Grid(0.22, 24, 2),
    Grid(0.18, 3, 16),
    Grid(0.12, 8, 8),
)
_PUBLIC = (Grid(0.35, 6, 1), Grid(0.50, 32, 1))
# A slice with fewer reports would miss her best lie too often to estimate her average gain.
_FEWEST_FOR_AN_AVERAGE = 32


def grids(market: Market) -> tuple[Grid, ...]:
    return _PRIVATE if market.private else _PUBLIC


def search_grid(
    context: SearchContext, bidder: int, grid: Grid, auctions: float, average: bool
) -> None:
    """`average`: also estimate her average gain, from the slices that are plain draws."""
    share, values, budgets = grid
    count = math.ceil(share * auctions / (values * budgets))
    rivals, plain = draw_rivals(context, count, bidder)
    reports = report_grid(context, rivals, bidder, values, budgets).reshape(count, -1)
    weights = None
    if average and values * budgets >= _FEWEST_FOR_AN_AVERAGE:
        weights = np.zeros(reports.shape)
        weights[:, 0] = plain
    examine(context, bidder, rivals, reports, weights)
