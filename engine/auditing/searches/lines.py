"""Lines of profiles along which to look for a jump in one bidder's outcome."""

from __future__ import annotations

import numpy as np

from outbid.engine.auditing.searches.amounts import few_types
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.reports import (
    bold_lies,
    draw_rivals,
    report_grid,
    with_reports,
)
from outbid.market import Market
from outbid.market.money import Floats
from outbid.market.profiles import Profiles

POINTS = 24  # On each line.
_LONGEST_LINE = 1e3  # Times the top value. A longer one would use up the halvings.
# A rival's line runs from zero through this range of times the top value, to allow for weights.
_RIVAL_RANGE = (1 / 200, 20)
AMPLE = 40  # Times the top value: above the end of any such line.
# The ways that rivals move: all in proportion, or one's whole report, values or budget.
_MOVES = _ALL, _WHOLE, _VALUES, _BUDGET = range(4)


def own_lines(
    context: SearchContext, bidder: int, count: int, turn: int
) -> tuple[Profiles, Profiles]:
    """Auctions in which one coordinate of her report rises, and as many off those lines."""
    (rivals, _), each = draw_rivals(context, count, bidder), np.arange(count)
    coordinates = (each + turn) % context.reported
    along = beside = report_grid(context, rivals, bidder, POINTS, 1)[:, :, 0]
    if context.market.private:
        keen_by_budget = report_grid(context, rivals, bidder, 3, POINTS)[:, 1]
        beside = Profiles.joined([along, keen_by_budget], axis=1)[:, ::2]
        moves_budget = coordinates == context.market.items
        along[moves_budget] = keen_by_budget[moves_budget]
    line = along[:, 0].repeat(POINTS, axis=1)
    stops = np.minimum(
        along.amounts[each, :, coordinates], _LONGEST_LINE * context.amounts.top_value
    )
    line.amounts[each, :, coordinates] = np.sort(stops)
    return with_reports(rivals, bidder, line), with_reports(rivals, bidder, beside)


def rival_lines(context: SearchContext, bidder: int, count: int) -> Profiles:
    """Auctions in which she keeps one true type, and rivals rise from zero to far above her."""
    market, rng, top = context.market, context.rng, context.amounts.top_value
    start, reported = context.draw(count), context.reported
    start.amounts[:, bidder] = context.amounts.types(bidder, count)  # Rare ones get their turn too.
    stops, lines = rising_stops(context, count), start.repeat(POINTS, axis=1)
    moves = rng.permutation(count) % len(_MOVES)
    moves[: sure_lines(market, bidder, count)] = _ALL
    together, alone = np.flatnonzero(moves == _ALL), np.flatnonzero(moves != _ALL)
    lines.amounts[together, ..., :reported] = _scaled(start[together], stops[together])[
        ..., :reported
    ]
    # One rival decides her fate only if the others are weak enough.
    lines.values[alone] *= rng.choice([0.0, 0.3, 1.0], (len(alone), 1, 1, 1))
    rivals = (bidder + rng.integers(1, market.size, len(alone))) % market.size
    rising, ample = stops[alone] * top, AMPLE * top
    budget_rises = (moves[alone, None] == _BUDGET) & market.private
    lines.values[alone, :, rivals] = np.where(budget_rises, ample, rising)[..., None]
    if market.private:
        lines.budgets[alone, :, rivals] = np.where(moves[alone, None] == _VALUES, ample, rising)
    lines[:, :, bidder] = start[:, None, bidder]
    return lines.reshape(-1, market.size)


def sure_lines(market: Market, bidder: int, count: int) -> int:
    """A jump is sure to come only when all rivals move. Each of a few types gets such a line."""
    return min(few_types(market, bidder), max(count - 2, 0))


def rising_stops(context: SearchContext, count: int) -> Floats:
    """For each of so many lines, the multiples of the top value at which a rival stands."""
    stops = np.zeros((count, POINTS))
    stops[:, 1:] = np.geomspace(*_RIVAL_RANGE, POINTS - 1) * context.rng.uniform(1, 1.5, (count, 1))
    return stops


def _scaled(profiles: Profiles, factors: Floats) -> Floats:
    """Each profile's amounts times each of its factors. An infinite budget stays so."""
    amounts = profiles.amounts[:, None]
    return np.where(amounts < np.inf, amounts * factors[..., None, None], np.inf)


def reports_at_a_tie(context: SearchContext, ties: Profiles, bidder: int) -> Profiles:
    """For each profile: her type, the least steps to either side, bold lies, and some others."""
    own, reported = ties[:, bidder], context.reported
    stepped = own.repeat(2, axis=1)
    towards = np.array([np.inf, 0.0])[:, None]
    finite = stepped.amounts[..., :reported]
    finite[...] = np.where(finite < np.inf, np.nextafter(finite, towards), finite)
    grid = report_grid(context, ties, bidder, 3, 2).reshape(len(ties), -1)
    return Profiles.joined([grid, stepped, bold_lies(context, own)], axis=1)
