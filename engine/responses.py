"""A bidder's best report, on average over the others."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from outbid.engine.checks.amounts import Amounts
from outbid.engine.checks.choices import Chooser
from outbid.engine.checks.interim import common_slices, mean_utilities
from outbid.engine.checks.leads import Leads
from outbid.engine.checks.probe import Probe
from outbid.market.errors import OutbidError
from outbid.market.money import Floats, whole
from outbid.market.play.game import Game
from outbid.market.play.profiles import as_types
from outbid.market.setting import Market, Type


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
    """The best report for a bidder of type `own`, on average over `auctions` draws of the others.

    `others` maps a rival's true type to the type that she acts as; by default they are truthful.
    The report is searched one coordinate at a time, on ever finer grids.
    """
    probe, rng = Probe(Game.of(market, mechanism), whole(seed, "seed")), np.random.default_rng(seed)
    if whole(bidder, "bidder") >= market.size:
        raise OutbidError(f"there is no bidder {bidder}; the market has {market.size}")
    chooser, amounts = Chooser(Leads(probe, ())), Amounts(probe, rng)
    true = market.checked_types([own] * market.size)[0]
    base = probe.draw(rng, whole(auctions, "auctions", 1))
    if others is not None:
        acting = [market.checked_types(map(others, types)) for types in as_types(base)]
        said = np.array([[(*t.values, t.budget) for t in types] for types in acting])
        base[..., : market.items + market.private] = said[..., : market.items + market.private]

    def utility(reports: Floats) -> Floats:
        slices = common_slices(
            chooser, bidder, base, np.vstack([[*true.values, true.budget], reports])
        )
        slices.true[:] = np.arange(len(reports) + 1) == 0
        return mean_utilities(slices, np.full(len(base), 1 / len(base)))[0, 1:]

    best = np.array([*true.values, true.budget])
    most = truthful = float(utility(best[None])[0])
    for c in range(market.items + market.private):
        low, high = 0.0, 1.25 * max(amounts.top_value, max(true.values))
        for _ in range(3):
            reports = np.repeat(best[None], 17, axis=0)
            reports[:, c] = np.linspace(low, high, 17)
            found = utility(reports)
            k = int(found.argmax())
            if found[k] > most + 1e-9 * market.scale:
                best, most = reports[k], float(found[k])
            low, high = reports[max(k - 1, 0), c], reports[min(k + 1, 16), c]
    return BestResponse(Type(tuple(best[:-1].tolist()), float(best[-1])), most, truthful)
