"""Priors against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from outbid.market import Bidder, Continuous, Exponential, Finite, Mixture, OutbidError, Uniform
from outbid.market.priors.continuous import as_prior
from tests.support.markets import CONTINUOUS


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
