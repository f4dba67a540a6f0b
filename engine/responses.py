"""A bidder's best report, on average over the others."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from outbid.engine.auditing.black_box import BlackBox
from outbid.engine.auditing.searches.averages import mean_utilities
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.slices import Slices
from outbid.market import Market, OutbidError, Type
from outbid.market.money import Floats, whole
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles

_PAST_THE_TOP = 1.25  # Reports run from zero to this many times the top value.
_POINTS, _REFINEMENTS = 17, 3  # Each grid is an eighth as wide as the one before.
_NOISE = 1e-9  # Of a typical value. A report must beat the best so far by more.


@dataclass(frozen=True)
class BestResponse:
    """The best `report` found, its average `utility`, and that of telling the truth."""

    report: Type
    utility: float
    truthful_utility: float


def best_response(
    market: Market,
    mechanism: Any,
    bidder: int,
    own: Any,
    *,
    others: Callable[[Type], Any] | None = None,
    auctions: int = 4_000,
    seed: int = 0,
) -> BestResponse:
    """Return the best report to `mechanism` for that `bidder` of `market`, if her type is `own`.

    It is best on average over so many `auctions`, drawn from `seed`. `others` maps a rival's true
    type to the type that she acts as; by default they are truthful. The report is searched one
    coordinate at a time, on ever finer grids.
    """
    context = SearchContext.start(BlackBox(Game.of(market, mechanism), whole(seed, "seed")), ())
    if whole(bidder, "bidder") >= market.size:
        raise OutbidError(f"there is no bidder {bidder}; the market has {market.size}")
    true = market.checked_types([own] * market.size)[0]
    rivals, reported = context.draw(whole(auctions, "auctions", 1)), market.items + market.private
    if others is not None:
        said = Profiles.of(*(market.checked_types(map(others, types)) for types in rivals.types()))
        rivals.amounts[..., :reported] = said.amounts[..., :reported]
    best = truth = Profiles.of([true])[0]

    def utility(reports: Profiles) -> Floats:
        slices = Slices.common(context, bidder, rivals, Profiles.joined([truth, reports]))
        slices.possible[:] = np.arange(len(reports) + 1) == 0
        return mean_utilities(slices, np.full(len(rivals), 1 / len(rivals)))[0, 1:]

    most = truthful = float(utility(truth)[0])
    for coordinate in range(reported):
        low, high = market.reports
        units = market.most_for(bidder) if coordinate == market.items else 1.0
        high = min(high, _PAST_THE_TOP * units * max(context.amounts.top_value, *true.values))
        for _ in range(_REFINEMENTS):
            reports, grid = best[0].repeat(_POINTS, axis=0), np.linspace(low, high, _POINTS)
            reports.amounts[:, coordinate] = grid
            found = utility(reports)
            k = int(found.argmax())
            if found[k] > most + _NOISE * market.scale:
                best, most = reports[[k]], float(found[k])
            low, high = grid[max(k - 1, 0)], grid[min(k + 1, _POINTS - 1)]
    return BestResponse(best[None].profile(0)[0], most, truthful)
