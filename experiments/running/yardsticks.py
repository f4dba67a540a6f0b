"""What to hold a mechanism against: the optimum where that is quick, else an upper bound."""

from __future__ import annotations

from itertools import islice

import numpy as np

from outbid.engine.evaluation import Estimate, estimates, evaluate
from outbid.engine.sampling import Moments
from outbid.experiments.results.report import Yardstick
from outbid.market.play.draws import Draws
from outbid.market.play.profiles import Profiles
from outbid.market.setting import Market
from outbid.market.supply import Items, ItemSupply
from outbid.mechanisms import mechanism, optimum
from outbid.mechanisms.lp.optimum import is_quick


def yardsticks(market: Market, seed: int, auctions: int | None = None) -> dict[str, Yardstick]:
    """One for revenue and one for welfare."""
    if is_quick(market):
        best = {objective: optimum(market, objective) for objective in ("revenue", "welfare")}
        return {key: Yardstick(Estimate(o.value), "optimum", o.method) for key, o in best.items()}
    if isinstance(market.supply, ItemSupply):
        extractable, welfare = _heaviest_assignments(market, market.supply, seed)
        revenues = {"the heaviest assignment of min(value, budget)": extractable}
    else:
        count = auctions and min(auctions, 1_000_000)
        names = [
            "vcg",
            "first-price",
            "myerson",
            *["truncated-myerson", "budget-set"] * (not market.private),
        ]
        found = {
            name: evaluate(market, mechanism(name), seed=seed, auctions=count) for name in names
        }
        welfare = found["vcg"].welfare
        revenues = {
            "the heaviest set of min(value, budget)": found["first-price"].revenue,
            "Myerson without budgets": found["myerson"].revenue,
        }
        if not market.private:
            one, two = found["truncated-myerson"].revenue, found["budget-set"].revenue
            revenues["inequality (3)"] = Estimate(one.mean + two.mean, one.stderr + two.stderr)
    method = min(revenues, key=lambda key: revenues[key].mean)
    return {
        "revenue": Yardstick(revenues[method], "upper bound", method),
        "welfare": Yardstick(welfare, "upper bound", "the best allocation without budgets"),
    }


def _heaviest_assignments(market: Market, supply: ItemSupply, seed: int) -> list[Estimate]:
    pairs = market.size * market.items
    count = max(
        30, min(8_000, (400_000 if isinstance(supply, Items) else 20_000 // market.size) // pairs)
    )
    drawn = (Profiles.from_block(*block) for block in Draws(market, seed).blocks())
    profiles = (block[k] for block in drawn for k in range(len(block)))
    series = [
        [
            sum(w[pair] for pair in supply.heaviest(w).items())
            for w in (np.minimum(own.values, own.budgets[:, None]), own.values)
        ]
        for own in islice(profiles, count)
    ]
    return estimates(Moments.of(np.array(series, dtype=float).T))
