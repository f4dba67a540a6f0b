"""Priors against closed forms, and ironing against its min-max definition."""

import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from outbid.market import Bidder, Continuous, Exponential, Finite, Mixture, OutbidError, Uniform
from outbid.market.money import show
from outbid.market.priors.continuous import as_prior
from tests.support.markets import CONTINUOUS

finite_priors = st.dictionaries(st.integers(0, 30), st.integers(1, 20), min_size=1, max_size=7).map(
    lambda table: Finite(list(table), list(table.values()))
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(finite_priors, st.sampled_from([0, 1, 2.5, 7, 12.5, 30, math.inf]))
def test_ironing_a_truncated_prior_matches_the_min_max_of_chords(prior, budget):
    cut = np.minimum(prior.support, budget)
    prices = sorted(set(cut))
    tails = [prior.probabilities[cut >= p].sum() for p in prices] + [0]
    revenue = [p * q for p, q in zip(prices, tails)] + [0]
    for k, price in enumerate(prices):
        expected = max(
            min((revenue[a] - revenue[b]) / (tails[a] - tails[b]) for b in range(k + 1, len(tails)))
            for a in range(k + 1)
        )
        assert prior.virtual_values.score(price, budget) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "given", [*CONTINUOUS, Finite([1, 2, 4, 10], [65, 5, 1, 30]), stats.beta(0.5, 0.5)]
)
def test_scores_are_monotone_and_thresholds_invert_them_exactly(given):
    virtual, rng = as_prior(given).virtual_values, random.Random(1)
    for budget in [0.0, 0.3, 1.0, 2.0, 3.0, 4.0, 4.5, 6.0, 7.0, 10.0, 50.0, math.inf]:
        values = sorted([rng.uniform(0, 12) for _ in range(60)] + [0.0, 1.0, 2.0, 4.0, 6.0, 1e4])
        scores = [virtual.score(value, budget) for value in values]
        assert scores == sorted(scores)
        block, budgets = np.array([values]), np.full((1, len(values)), budget)
        fast, charged = np.empty_like(block), np.empty_like(block)
        virtual.scores(block, budgets, fast)
        assert fast[0].tolist() == scores
        virtual.charge(fast, budgets, charged)
        for value, score, charge in zip(values, scores, charged[0]):
            if score >= 0:
                least = virtual.least_report(score, budget)
                assert least <= value
                assert virtual.score(least, budget) >= score
                assert least == 0 or virtual.score(math.nextafter(least, 0), budget) < score
                assert charge == pytest.approx(least, rel=1e-9)


def test_grid_virtual_values_match_closed_forms():
    virtual = Continuous(stats.pareto(3)).virtual_values
    for value in (1.1, 2.0, 7.0):
        assert virtual.score(value) == pytest.approx(value * 2 / 3, rel=1e-6)
    virtual = Continuous(stats.gamma(2)).virtual_values
    for value in (1.0, 2.0, 7.0):
        assert virtual.score(value) == pytest.approx(value - (1 + value) / value, abs=1e-4)


def test_ironing_a_continuous_prior_earns_the_monopoly_revenue():
    prior = Mixture([Uniform(0, 2), Uniform(2, 8)], [3, 1])
    scores = [prior.virtual_values.score(v) for v in prior.quantile((np.arange(4000) + 0.5) / 4000)]
    assert np.maximum(scores, 0).mean() == pytest.approx(2 / 3, rel=1e-3)
    assert prior.monopoly_price == pytest.approx(4 / 3)


@pytest.mark.parametrize(
    ("given", "price", "regular", "mhr"),
    [
        (Uniform(0, 10), 5, True, True),
        (Uniform(8, 10), 8, True, True),
        (Exponential(3), 3, True, True),
        (stats.expon(scale=3), 3, True, True),
        (stats.gamma(2), (1 + 5**0.5) / 2, True, True),
        (Continuous(stats.norm(), cut=True), 0.7517915247, True, True),
        (stats.pareto(2), 1, True, False),  # The paper lists power laws as MHR.
        (Uniform(0, 1).truncated(0.3), 0.3, True, True),
        (Uniform(0, 1).truncated(Uniform(0, 1)), 1 / 3, True, True),
        (Mixture([Uniform(0, 1), Uniform(9, 10)]), 9, False, False),
        (Mixture([Uniform(0, 1), Uniform(1, 2)]), 1, True, True),
        (Finite(range(1, 10)), 5, True, True),
        (Finite([1, 2]), 1, True, True),
        (Finite([1, 2, 10], [65, 5, 30]), 10, False, False),
    ],
)
def test_monopoly_price_regularity_and_mhr(given, price, regular, mhr):
    prior = as_prior(given)
    assert prior.monopoly_price == pytest.approx(price, rel=1e-7)
    assert (prior.is_regular, prior.is_mhr) == (regular, mhr)


@pytest.mark.parametrize(
    ("given", "bound", "mean"),
    [
        (Uniform(2, 10), 4, 7),
        (Uniform(2, 10), 11, 11),
        (Exponential(3), 2, 5),
        (stats.pareto(1.5), 4, 12),
        (stats.gamma(2), 1, 2.5),
        (stats.lognorm(1), 0, math.exp(0.5)),
        (Finite([1, 3, 8], [1, 1, 3]), 3, 6.75),
        (Finite([1, 3]), 5, 5),
        (Mixture([Uniform(0, 2), 5]), 1, (0.25 * 1.5 + 0.5 * 5) / 0.75),
        (Uniform(0, 1).truncated(0.5), 0, 0.375),
        (stats.binom(4, 0.5), 3, 3.2),
        (stats.poisson(3), 0, 3),
        (stats.poisson(3, loc=0.1), 0, 3.1),
        (stats.rv_discrete(values=([1.5, 2.7, 10], [0.2, 0.3, 0.5]))(), 0, 6.11),
        (stats.pareto(3), 1e5, 1.5e5),
        (stats.pareto(1.001), 0, 1001),
        (Mixture([Uniform(0, 1), math.inf]), 0, math.inf),
    ],
)
def test_conditional_means(given, bound, mean):
    assert as_prior(given).mean_above(bound) == pytest.approx(mean, rel=1e-7)


@pytest.mark.parametrize("given", [*CONTINUOUS, Finite([1, 5], [1, 3])])
def test_draws_and_grids_keep_the_distribution(given):
    prior, draws = as_prior(given), (np.arange(20_000) + 0.5) / 20_000
    prior.draw_in_place(draws)
    assert prior.contains(draws).all()
    for price in (1, 4, 4.5, 7):
        assert (draws >= price).mean() == pytest.approx(prior.survival(price), abs=1e-3)
    assert prior.coarsened(8, means=True).mean == pytest.approx(prior.mean)
    assert prior.coarsened(8).mean <= prior.mean


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Finite([1, -2]), r"support\[1\] is negative"),
        (lambda: Finite(np.array([1, math.nan])), "NaN"),
        (lambda: Finite([1, 2], [0, 0]), "sum to zero"),
        (lambda: Uniform(3, 3), "below high"),
        (lambda: Bidder(math.inf), "must be finite"),
        (lambda: Bidder(stats.norm()), "negative with probability 0.5"),
        (lambda: Bidder(stats.pareto(1)), "mean is infinite"),
    ],
)
def test_bad_priors_are_refused(make, cause):
    with pytest.raises(OutbidError, match=cause):
        make()


def test_the_next_float_is_shown_as_just_above():
    assert show(math.nextafter(4, 5)) == "just above 4"
    assert [show(x) for x in (4.0, 5e-324, 2_500_000.0)] == ["4", "just above 0", "2500000"]
