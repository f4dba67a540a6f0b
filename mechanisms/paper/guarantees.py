"""The assumptions under which the built-in mechanisms' shares are proved.

An assumption is a function from a market to its wording and whether it holds. Every built-in
guarantee is made by `proved`, which adds the one that all the proofs need.
"""

import math
from collections.abc import Callable

import numpy as np

from outbid.market import Finite, Guarantee, Market, Prior
from outbid.market.money import Floats

Assumption = Callable[[Market], dict[str, bool]]

_SLACK = 1 + 1e-6  # An exponential prior meets the bounds below with equality.
_THINNEST_TAIL = 1e-13  # Past a density's last knot. Every atom counts, however light.


def proved(
    market: Market,
    objective: str,
    share: float | None,
    statement: str,
    *assumptions: Assumption,
    against: str = "",
) -> Guarantee:
    """A guarantee, with its assumptions tried on this market."""
    holds = {words: bool(fact) for each in assumptions for words, fact in each(market).items()}
    if any(bidder.types for bidder in market.bidders):  # Otherwise it goes without saying.
        holds = {"values and budgets are independent": market.independent, **holds}
    return Guarantee(objective, share, statement, holds, against)


def public_budgets(market: Market) -> dict[str, bool]:
    return {"budgets are public": _budgets_are_fixed(market) or not market.private}


def private_budgets(market: Market) -> dict[str, bool]:
    return {"budgets are private or fixed": _budgets_are_fixed(market) or market.private}


def _budgets_are_fixed(market: Market) -> bool:
    return all(bidder.budget.low == bidder.budget.high for bidder in market.bidders)


def high_medians(market: Market) -> dict[str, bool]:
    """Lemma 31's assumption."""
    holds = all(b.value.survival(b.budget.high / 4) >= 0.5 - 1e-12 for b in set(market.bidders))
    return {"median values reach a quarter of the largest budget": holds}


def mhr_for_revenue(market: Market) -> dict[str, bool]:
    """What Lemma 15 takes from a monotone hazard rate.

    Whatever her threshold T, a selected bidder's menu must earn 1/3e of E[min(v, B) | v ≥ T]. From
    the monopoly price on, it earns T. Below, Lemma 12 applies whenever she reaches that price.
    """

    def holds(prior: Prior) -> bool:
        price = prior.monopoly_price
        thresholds, means = _means_past(prior)
        high = thresholds >= price
        return bool(
            prior.mean <= math.e * price * prior.survival(price) * _SLACK
            and np.all(means[high] <= 3 * math.e * thresholds[high] * _SLACK)
        )

    return _mhr(market, holds)


def mhr_for_welfare(market: Market) -> dict[str, bool]:
    """What Lemma 20 takes from a monotone hazard rate.

    Welfare is revenue plus what winners keep. A winner at threshold T keeps E[v − T | v > T], which
    must be at most twice the monopoly price.
    """

    def holds(prior: Prior) -> bool:
        thresholds, means = _means_past(prior)
        kept = np.max(means - thresholds, initial=prior.mean)
        return bool(kept <= 2 * prior.monopoly_price * _SLACK)

    return _mhr(market, holds)


def _mhr(market: Market, consequence: Callable[[Prior], bool]) -> dict[str, bool]:
    """For a density, MHR implies Lemma 14 and the `consequence`. Across a gap it does not."""
    priors = {bidder.value for bidder in market.bidders}
    if not all(prior.is_mhr for prior in priors):
        return {"values are MHR": False}
    holds = all(
        prior.survival(prior.monopoly_price) * _SLACK >= 1 / math.e and consequence(prior)
        for prior in priors
    )
    return {"values are MHR": True, "no value lies far above the one below it": holds}


def _means_past(prior: Prior) -> tuple[Floats, Floats]:
    """Thresholds T, and E[v | v > T]. A bidder who would lose a tie faces one just past a knot."""
    knots = prior.knots()
    past = np.nextafter(knots, np.inf)
    before_an_atom = isinstance(prior, Finite) or len(prior.atoms)
    reached = prior.survival(past) > (0.0 if before_an_atom else _THINNEST_TAIL)
    return knots[reached], prior.mean_above(past[reached])
