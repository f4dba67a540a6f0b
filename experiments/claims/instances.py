"""Small markets for the claims: random ones, hard ones, and nudges to make them harder."""

from __future__ import annotations

import math
import random
from dataclasses import replace
from itertools import accumulate
from operator import mul

from outbid.market import (
    Bidder,
    Conflicts,
    Finite,
    Forest,
    Items,
    Knapsack,
    Market,
    Matching,
    Pairs,
    Prior,
    Units,
)
from outbid.market.supply import SetSystem


def _amount(rng: random.Random) -> float:
    return float(f"{2 ** rng.uniform(0, 6):.2g}")


def _any_prior(rng: random.Random, most: int) -> Finite:
    support = [_amount(rng) for _ in range(rng.randint(1, most))]
    return Finite(support, [rng.choice([1, 1, 3, 10]) for _ in support])


def _mhr_prior(rng: random.Random) -> Finite:
    """Even steps with log-concave weights."""
    start, step, fall = _amount(rng), _amount(rng), rng.choice([0.6, 0.8, 1.0, 1.5])
    count = rng.randint(2, 4)
    return Finite([start + k * step for k in range(count)], [fall**k for k in range(count)])


def _supply(rng: random.Random, size: int, matroid: bool) -> SetSystem:
    choices: list[SetSystem] = [
        Units(rng.randint(1, max(size - 1, 1))),
        Forest([rng.sample("abc", 2) for _ in range(size)]),
        Matching([rng.sample("abc", rng.randint(1, 2)) for _ in range(size)]),
    ]
    if not matroid:
        choices += [
            Conflicts([(i, i + 1) for i in range(size - 1)]),
            Knapsack([rng.randint(1, 3) for _ in range(size)], 3),
        ]
    return rng.choice(choices)


def single_buyer(rng: random.Random) -> Market:
    return Market([Bidder(_any_prior(rng, 6), _amount(rng))], budgets="public")


def public(rng: random.Random, mhr: bool = False) -> Market:
    size = rng.randint(1, 3)
    bidders = [
        Bidder(_mhr_prior(rng) if mhr else _any_prior(rng, 4), _amount(rng)) for _ in range(size)
    ]
    return Market(bidders, _supply(rng, size, matroid=False), "public")


def private(rng: random.Random, mhr: bool = False) -> Market:
    size = rng.choice([1, 2, 2, 3])
    bidders = [
        Bidder(_mhr_prior(rng) if mhr else _any_prior(rng, 3), _any_prior(rng, 5 - size))
        for _ in range(size)
    ]
    return Market(bidders, _supply(rng, size, matroid=True))


def unit_demand(rng: random.Random, copies_only: bool = False) -> Market:
    size = rng.randint(1, 3)
    bidders = [
        Bidder(values=[_any_prior(rng, 2), _any_prior(rng, 2)], budget=_amount(rng))
        for _ in range(size)
    ]
    if copies_only or rng.random() < 0.6:
        return Market(bidders, Items([1, rng.randint(1, 2)]), "public")
    return Market(bidders, Pairs(2, _supply(rng, 2 * size, matroid=True)), "public")


def example_1(n: int) -> Market:
    return Market([Bidder(Finite([1, n * n], [n - 1, 1]), n)], budgets="public")


def example_2(n: int, budget: float = 1.0) -> Market:
    return Market([Bidder(Finite([1, n], [n - 1, 1]), budget)] * n, budgets="public")


def equal_revenue(n: int) -> Finite:
    """Pr[x ≥ k] = 1/k for k from 1 to n."""
    return Finite(range(1, n + 1), [1 / k - (k < n) / (k + 1) for k in range(1, n + 1)])


def appendix_a(n: int) -> Market:
    return Market([Bidder(3 * n + 1, equal_revenue(n))])


def greedy_trap() -> Market:
    """The richer bidder takes the only item that the other wants."""
    bidders = [Bidder(values=[20, 19], budget=10.001), Bidder(values=[20, 0], budget=10)]
    return Market(bidders, Items([1, 1]), "public")


def thin_budgets(size: int) -> Market:
    """Budgets so far below the monopoly price that lotteries win about a third of the time."""
    return Market([Bidder([300, 400], [1, 1.01])] * size)


def rare_giant(top: float, odds: float, budget: float = math.inf) -> Market:
    """Twenty bidders on two points, which pass the discrete test of MHR whatever their gap."""
    return Market([Bidder(Finite([1, top], [odds, 1]), budget)] * 20, budgets="public")


def _wide_prior(rng: random.Random, points: int) -> Finite:
    """Steps of up to a hundredfold, with weights that fall about as fast as the amounts rise."""
    steps = [10 ** rng.uniform(0, 2) for _ in range(points)]
    support = [float(f"{x:.2g}") for x in accumulate(steps, mul)]
    power = rng.choice([0.5, 0.9, 1.0, 1.1])  # At 1, every price earns about the same.
    return Finite(support, [float(f"{(support[0] / x) ** power:.3g}") for x in support])


def widened(rng: random.Random, market: Market) -> Market:
    """The market with wide, skewed priors of the same sizes; half of the time, the same for all."""

    def wide(bidder: Bidder) -> Bidder:
        *values, budget = (_wide_prior(rng, len(prior.atoms)) for prior in bidder.priors)
        return Bidder(values=values, budget=budget)

    if rng.random() < 0.5:
        smallest = min(market.bidders, key=lambda bidder: bidder.type_count)
        return replace(market, bidders=(wide(smallest),) * market.size)
    return replace(market, bidders=tuple(map(wide, market.bidders)))


def nudged(rng: random.Random, market: Market) -> Market:
    """The market with one amount or weight moved, for one bidder and all who are like her."""
    old = rng.choice(market.bidders)
    priors: list[Prior] = list(old.priors)
    k = rng.randrange(len(priors))
    prior = priors[k]
    assert isinstance(prior, Finite)
    parts = prior.support.copy(), prior.weights.copy()
    moved = rng.choice(parts) if len(prior.support) > 1 else parts[0]
    place = rng.randrange(len(moved))
    changed = float(f"{moved[place] * 2 ** rng.uniform(-1, 1):.3g}")
    moved[place] = changed if 1e-6 <= changed <= 1e8 else moved[place]  # Keep the LP well scaled.
    priors[k] = Finite(*parts)
    new = Bidder(values=priors[:-1], budget=priors[-1])
    return replace(
        market, bidders=tuple(new if bidder is old else bidder for bidder in market.bidders)
    )
