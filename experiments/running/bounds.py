"""What to hold a mechanism against: the optimum where that is quick, else an upper bound."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from outbid.engine.estimates import Estimate, estimates, warn_of_weak_sample
from outbid.engine.evaluation import evaluate
from outbid.experiments.results.report import Yardstick
from outbid.market import Items, Market
from outbid.market.money import Floats
from outbid.market.play.expectation import expectation
from outbid.market.profiles import Profiles
from outbid.market.runtime.activity import doing, report_share
from outbid.market.sampling.importance_sampling import has_rare_amounts
from outbid.market.supply import ItemSupply
from outbid.market.supply.polymatroids import Ladder
from outbid.market.supply.stock import Stock
from outbid.mechanisms import mechanism, optimum
from outbid.mechanisms.optimal import relaxation
from outbid.mechanisms.optimal.optimum import is_quick
from outbid.mechanisms.optimal.program import UnsolvedError
from outbid.mechanisms.optimal.quantity_bounds import (
    best_liquid_welfare,
    best_virtual_welfare,
    best_welfare,
)

# How many profiles of unit-demand bidders are sampled for a bound.
_FEWEST_PROFILES, _FEWEST_WITH_RARE_AMOUNTS, _MOST_PROFILES = 30, 400, 8_000
# On quantities: at most this many profiles, and about this many bidders in all of them.
_MOST_QUANTITY_PROFILES, _QUANTITY_EFFORT = 200_000, 2_000_000
Bounds = tuple[dict[str, Estimate], Estimate]  # Those on revenue by name, and one on welfare.


def bounds_for(market: Market, seed: int, auctions: int | None = None) -> dict[str, Yardstick]:
    """One for revenue and one for welfare. They hold only for the usual preferences."""
    if not market.quasilinear:
        return {}
    if is_quick(market):
        with suppress(UnsolvedError):  # Past the solver's accuracy, a bound is still sound.
            best = {objective: optimum(market, objective) for objective in ("revenue", "welfare")}
            kind = "optimum" if all(o.exact for o in best.values()) else "upper bound"
            return {key: Yardstick(Estimate(o.value), kind, o.method) for key, o in best.items()}
    if market.in_quantities:
        revenues, welfare = _bounds_on_quantities(market, market.stock, seed)
    elif isinstance(market.supply, ItemSupply):
        revenues, welfare = _bounds_on_items(market, market.supply, seed)
    else:
        revenues, welfare = _bounds_from_auctions(market, seed, auctions)
    bounds = {"revenue": revenues, "welfare": {"the best allocation without budgets": welfare}}
    for objective in bounds if relaxation.applies(market) else ():
        with suppress(UnsolvedError), doing(f"a bound on {objective} from a relaxed LP"):
            bounds[objective]["a relaxed LP"] = Estimate(relaxation.upper_bound(market, objective))
    return {objective: _least(found) for objective, found in bounds.items()}


def _least(bounds: dict[str, Estimate]) -> Yardstick:
    """The least of several noisy means would be too low, so each is judged by its upper end."""
    method = min(bounds, key=lambda key: bounds[key].mean + 2 * bounds[key].stderr)
    return Yardstick(bounds[method], "upper bound", method)


def _bounds_from_auctions(market: Market, seed: int, auctions: int | None) -> Bounds:
    count = auctions and min(auctions, 1_000_000)
    names = ["vcg", "first-price"]
    # Where a budget tells of a value, a seller can beat any auction built on the marginals.
    if market.independent:
        names += ["myerson", *["truncated-myerson", "budget-set"] * (not market.private)]
    found = {}
    for name in names:
        with doing(f"a bound from {name}"):
            found[name] = evaluate(
                market, mechanism(name), seed=seed, auctions=count, progress=report_share
            )
    revenues = {"the heaviest set of min(value, budget)": found["first-price"].revenue}
    if "myerson" in found:
        revenues["Myerson without budgets"] = found["myerson"].revenue
    if "budget-set" in found:
        one, two = found["truncated-myerson"].revenue, found["budget-set"].revenue
        revenues["inequality (3)"] = Estimate(one.mean + two.mean, one.stderr + two.stderr)
    return revenues, found["vcg"].welfare


def _bounds_on_quantities(market: Market, stock: Stock, seed: int) -> Bounds:
    def liquid(values: Floats, budgets: Floats) -> Floats:
        return np.array([best_liquid_welfare(stock, values, budgets), best_welfare(stock, values)])

    def virtual(values: Floats, _: Floats) -> Floats:
        return np.array([best_virtual_welfare(market, values), best_welfare(stock, values)])

    steps = market.size * (1 + len(stock.rates) // 4 if isinstance(stock, Ladder) else 1)
    count = min(_MOST_QUANTITY_PROFILES, _QUANTITY_EFFORT // steps)
    revenues = {}
    revenues["the best liquid welfare"], welfare = _means(market, seed, count, liquid)
    if market.independent:
        revenues["Myerson without budgets"] = _means(market, seed, count, virtual)[0]
    return revenues, welfare


def _bounds_on_items(market: Market, supply: ItemSupply, seed: int) -> Bounds:
    def heaviest(values: Floats, budgets: Floats) -> Floats:
        block = Profiles.from_block(values, budgets)
        bids = np.minimum(block.values, block.budgets[..., None])
        return np.array(
            [
                [sum(own[pair] for pair in supply.heaviest(own).items()) for own in amounts]
                for amounts in (bids, block.values)
            ],
            dtype=float,
        )

    effort = 400_000 if isinstance(supply, Items) else 20_000 // market.size
    count = min(_MOST_PROFILES, effort // (market.size * market.items))
    extractable, welfare = _means(market, seed, count, heaviest)
    return {"the heaviest assignment of min(value, budget)": extractable}, welfare


def _means(
    market: Market, seed: int, count: int, figures: Callable[[Floats, Floats], Floats]
) -> list[Estimate]:
    """Of a revenue and a welfare, over about `count` profiles. Exact if that is no more work."""
    count = max(count, _FEWEST_WITH_RARE_AMOUNTS if has_rare_amounts(market) else _FEWEST_PROFILES)
    found = expectation(market, lambda block: figures(block.values, block.budgets), count, seed)
    if found.auctions:
        warn_of_weak_sample(market, count)
    return estimates(found, market)
