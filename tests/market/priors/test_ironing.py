"""Ironing against its min-max definition and closed forms."""

import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from outbid.market import Continuous, Finite, Mixture, Uniform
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
