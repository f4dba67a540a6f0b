"""Standard errors cover the truth when it rests on several uncommon amounts, or on a low one."""

import math

import numpy as np
import pytest
from scipy import stats

from outbid.engine import evaluate, population
from outbid.market import Bidder, Exponential, Finite, Items, Market, Mixture, Uniform, Units
from outbid.market.errors import OutbidWarning
from outbid.market.sampling.importance_sampling import WeightedDraws, has_rare_amounts
from outbid.mechanisms import mechanism


def two_bands(size, units, low, high, weight):
    """Values are uniform on one of two bands. The price is an order statistic within its band."""
    parts = [Uniform(*band) if band[0] < band[1] else band[0] for band in (low, high)]
    price = 0.0
    for highs in range(size + 1):
        band, among, rank = (high, highs, units + 1)
        if highs <= units:
            band, among, rank = (low, size - highs, units + 1 - highs)
        mean = band[1] - (band[1] - band[0]) * rank / (among + 1)
        price += stats.binom.pmf(highs, size, weight) * mean
    market = Market([Bidder(Mixture(parts, [1 - weight, weight]))] * size, Units(units))
    return market, "vcg", units * price


def low_budget(width, chance):
    bidder = Bidder(Uniform(100, 100 + width), Finite([1, 1000], [chance, 1 - chance]))
    ample = (1 - chance) ** 2
    return Market([bidder] * 2), "second-price", ample * (100 + width / 3) + 1 - ample


def enumerated(bidders, supply, name):
    market = Market(bidders, supply, "public")
    return market, name, evaluate(market, mechanism(name)).revenue.mean


UNCOMMON = Finite([1, 1.01, 45], [0.494, 0.494, 0.012])
POOR_AT_TIMES = [(100, 500, 5000), (100.1, 600, 5000), (100.2, 1, 1)]
CASES = {
    "three of four high": lambda: two_bands(4, 2, (1, 1.01), (45, 45), 0.012),
    "both high": lambda: two_bands(2, 1, (1, 2), (60, 60), 0.015),
    "a low budget": lambda: low_budget(1, 1e-4),
    "a rarer low budget": lambda: low_budget(0.1, 5e-6),
    "eleven of twenty high": lambda: two_bands(20, 10, (1, 1.01), (5, 6), 0.15),
    "nearly all low": lambda: two_bands(17, 1, (1, 1.01), (10, 10.01), 0.5),
    "two of three low": lambda: two_bands(3, 1, (0, 1), (100, 100.1), 0.99),
    "two points": lambda: enumerated([Bidder(Finite([1, 45], [97, 3]))] * 4, Units(2), "vcg"),
    "joint types": lambda: enumerated([Bidder(types=POOR_AT_TIMES)] * 2, Units(1), "second-price"),
    "unlike bidders": lambda: enumerated(
        [Bidder(UNCOMMON), Bidder(UNCOMMON, 30), Bidder(Finite([1, 40], [98, 2]))],
        Units(2),
        "capped-vcg",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_errors_cover_the_truth(case):
    market, name, truth = CASES[case]()
    found = [evaluate(market, mechanism(name), auctions=2_000, seed=s).revenue for s in range(40)]
    scores = np.array([(figure.mean - truth) / figure.stderr for figure in found])
    assert (abs(scores) < 2).mean() >= 0.85 and abs(scores).max() < 5
    assert abs(scores.mean()) < 0.5 and scores.std() > 0.6


COSTLY = {
    "a crowd": lambda: two_bands(250, 9, (1, 1.01), (20, 21), 0.01),
    "unit demand": lambda: enumerated([Bidder(values=[0, UNCOMMON])] * 3, Items([1, 2]), "vcg"),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", COSTLY)
def test_errors_cover_the_truth_where_auctions_are_costly(case):
    market, name, truth = COSTLY[case]()
    for seed in range(4):
        revenue = evaluate(market, mechanism(name), auctions=1_000, seed=seed).revenue
        assert abs(revenue.mean - truth) < 3 * revenue.stderr < truth / 100


def test_weights_undo_the_tilt():
    market, _, _ = low_budget(1, 1e-4)
    values, budgets, weights = next(WeightedDraws(market, 0).blocks())
    assert (budgets == 1).mean() > 0.05
    assert np.average((budgets == 1).mean(axis=0), weights=weights) == pytest.approx(1e-4, rel=0.3)
    assert np.average(values[0], weights=weights) == pytest.approx(100.5, abs=0.04)


def test_plain_rounds_warn_of_a_rare_event():
    market, name, _ = low_budget(1, 1e-4)
    with pytest.warns(OutbidWarning, match="these rounds may have missed"):
        population(market, mechanism(name), shares=[0], rounds=4)


@pytest.mark.parametrize(
    "value",
    [
        Uniform(0, 10),
        Uniform(20, 60),
        Exponential(30),
        stats.lognorm(1),
        [1, 10],
        range(1, 11),
        range(50),
    ],
)
def test_ordinary_markets_are_sampled_plainly(value):
    for budget in (math.inf, 5, [2, 6, 20], Uniform(1, 10)):
        bidder = Bidder(value, budget)
        for size, units in ((1, 1), (2, 1), (5, 2), (10, 3), (50, 1), (50, 25), (1000, 10)):
            assert not has_rare_amounts(Market([bidder] * size, Units(units))), (budget, size)
