"""What to hold a mechanism against: the optimum where that is quick, else an upper bound."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from outbid.engine.estimates import Estimate, estimates, warn_of_weak_sample
from outbid.engine.evaluation import evaluate
from outbid.experiments.results.report import Yardstick
from outbid.market import Items, Market
from outbid.market.money import Floats
from outbid.market.play.expectation import expectation
from outbid.market.runtime.activity import doing, report_share
from outbid.market.sampling.draws import Draws
from outbid.market.sampling.importance_sampling import has_rare_amounts
from outbid.market.supply import ItemSupply
from outbid.market.supply.polymatroids import Ladder
from outbid.market.supply.stock import Stock
from outbid.market.tolerance import at_most
from outbid.mechanisms import mechanism, optimum
from outbid.mechanisms.common import budgets_can_bind, single_value
from outbid.mechanisms.optimal import relaxation
from outbid.mechanisms.optimal.optimum import is_quick
from outbid.mechanisms.optimal.program import UnsolvedError
from outbid.mechanisms.optimal.quantity_bounds import best_liquid_welfare, best_welfare
from outbid.mechanisms.optimal.virtual_bound import VirtualScores

# How many profiles of unit-demand bidders are sampled for a bound.
_FEWEST_PROFILES, _FEWEST_WITH_RARE_AMOUNTS, _MOST_PROFILES = 30, 400, 8_000
# Of bidders with one value: at most this many profiles, and about this many bidders in them all.
_MOST_GREEDY_PROFILES, _GREEDY_EFFORT = 200_000, 2_000_000
_SLACK = 0.01  # Budgets hardly bind if they cut this share of the bound off the best welfare.
_SELDOM = 0.05  # For revenue, none may bind more often than this either.
_MYERSON = "Myerson without budgets"


class Bounds(NamedTuple):
    """Those on revenue by name, of which `liquid` is the best liquid welfare; one on welfare."""

    revenues: dict[str, Estimate]
    liquid: Estimate
    welfare: Estimate


def bounds_for(market: Market, seed: int, auctions: int | None = None) -> dict[str, Yardstick]:
    """One for revenue and one for welfare. They hold only for the usual preferences."""
    if not market.quasilinear:
        return {}
    if is_quick(market):
        with suppress(UnsolvedError):  # Past the solver's accuracy, a bound is still sound.
            best = {objective: optimum(market, objective) for objective in ("revenue", "welfare")}
            kind = "optimum" if all(o.exact for o in best.values()) else "upper bound"
            return {
                key: Yardstick(Estimate(o.value), kind, o.method, tight=True)
                for key, o in best.items()
            }
    if market.in_quantities:
        revenues, liquid, welfare = _bounds_on_quantities(market, market.stock, seed)
    elif isinstance(market.supply, ItemSupply):
        revenues, liquid, welfare = _bounds_on_items(market, market.supply, seed)
    else:
        revenues, liquid, welfare = _bounds_from_auctions(market, seed, auctions)
    # Where budgets hardly bind, VCG all but reaches its bound, and so does Myerson with one item.
    cut = welfare.mean - liquid.mean if budgets_can_bind(market) else 0.0
    slack = cut <= _SLACK * min(bound.mean for bound in revenues.values())
    bounds = {"revenue": revenues, "welfare": {"the best allocation without budgets": welfare}}
    tight = {
        "revenue": slack and market.items == 1 and _seldom_bind(market, seed),
        "welfare": slack,
    }
    for objective in bounds if relaxation.applies(market) else ():
        with suppress(UnsolvedError), doing(f"a bound on {objective} from a relaxed LP"):
            bounds[objective]["a relaxed LP"] = Estimate(relaxation.upper_bound(market, objective))
            tight[objective] |= relaxation.is_tight(market)
    return {objective: _least(found, tight[objective]) for objective, found in bounds.items()}


def _seldom_bind(market: Market, seed: int) -> bool:
    """Myerson's auction may sell to a poor bidder whom the best welfare never needs."""
    values, budgets = next(Draws(market, seed).blocks())
    needed = values * np.array(market.stock.demands)[:, None]
    return bool(at_most(needed, budgets).mean(axis=1).min() >= 1 - _SELDOM)


def _least(bounds: dict[str, Estimate], tight: bool) -> Yardstick:
    """The least of several noisy means would be too low, so each is judged by its upper end."""
    method = min(bounds, key=lambda key: bounds[key].mean + 2 * bounds[key].stderr)
    return Yardstick(bounds[method], "upper bound", method, tight)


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
        revenues[_MYERSON] = found["myerson"].revenue
    else:
        profiles = found["vcg"].auctions or int(market.profile_count)
        revenues[_MYERSON] = _virtual_welfare(market, seed, min(profiles, _most_profiles(market)))
    if "budget-set" in found:
        one, two = found["truncated-myerson"].revenue, found["budget-set"].revenue
        revenues["inequality (3)"] = Estimate(one.mean + two.mean, one.stderr + two.stderr)
    return Bounds(revenues, found["first-price"].revenue, found["vcg"].welfare)


def _virtual_welfare(market: Market, seed: int, count: int) -> Estimate:
    scores, supply = VirtualScores(market), single_value(market)

    def heaviest(values: Floats, budgets: Floats) -> Floats:
        own = scores(values, budgets)
        return (own * supply.batch_heaviest(own)).sum(axis=0, keepdims=True)

    with doing("a bound from virtual values"):
        return _means(market, seed, count, heaviest)[0]


def _most_profiles(market: Market, steps: int = 1) -> int:
    return min(_MOST_GREEDY_PROFILES, _GREEDY_EFFORT // (market.size * steps))


def _bounds_on_quantities(market: Market, stock: Stock, seed: int) -> Bounds:
    def liquid(values: Floats, budgets: Floats) -> Floats:
        return np.array([best_liquid_welfare(stock, values, budgets), best_welfare(stock, values)])

    def virtual(values: Floats, budgets: Floats) -> Floats:
        return best_welfare(stock, scores(values, budgets))[None]

    count = _most_profiles(market, 1 + len(stock.rates) // 4 if isinstance(stock, Ladder) else 1)
    scores = VirtualScores(market)
    payable, welfare = _means(market, seed, count, liquid)
    revenues = {
        "the best liquid welfare": payable,
        _MYERSON: _means(market, seed, count, virtual)[0],
    }
    return Bounds(revenues, payable, welfare)


def _bounds_on_items(market: Market, supply: ItemSupply, seed: int) -> Bounds:
    def heaviest(weights: Floats) -> list[float]:
        by_auction = weights.T.reshape(-1, market.size, market.items)
        return [sum(own[pair] for pair in supply.heaviest(own).items()) for own in by_auction]

    def liquid(values: Floats, budgets: Floats) -> Floats:
        bids = np.minimum(values, budgets.repeat(market.items, axis=0))
        return np.array([heaviest(bids), heaviest(values)], dtype=float)

    def virtual(values: Floats, budgets: Floats) -> Floats:
        return np.array([heaviest(scores(values, budgets))], dtype=float)

    effort = 400_000 if isinstance(supply, Items) else 20_000 // market.size
    count = min(_MOST_PROFILES, effort // (market.size * market.items))
    scores = VirtualScores(market)
    payable, welfare = _means(market, seed, count, liquid)
    name = _MYERSON if market.items == 1 else "virtual values for favourite items"
    revenues = {
        "the heaviest assignment of min(value, budget)": payable,
        name: _means(market, seed, count, virtual)[0],
    }
    return Bounds(revenues, payable, welfare)


def _means(
    market: Market, seed: int, count: int, figures: Callable[[Floats, Floats], Floats]
) -> list[Estimate]:
    """Of a revenue and perhaps a welfare, over about `count` profiles, or all if no more."""
    count = max(count, _FEWEST_WITH_RARE_AMOUNTS if has_rare_amounts(market) else _FEWEST_PROFILES)
    found = expectation(market, lambda block: figures(block.values, block.budgets), count, seed)
    if found.auctions:
        warn_of_weak_sample(market, count)
    return estimates(found, market)
