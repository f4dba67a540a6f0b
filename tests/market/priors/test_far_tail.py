"""SciPy's distributions far out, where their survival functions cannot be believed."""

import math

import numpy as np
import pytest
from scipy import stats

from outbid.market import Continuous, Mixture, OutbidError, Uniform
from outbid.market.errors import OutbidWarning


@pytest.mark.parametrize(
    "given",
    [
        stats.mielke(2, 3),
        stats.burr(1.5, 1),
        stats.fisk(1.2),
        stats.betaprime(2, 1.2),
        stats.ncf(27, 27, 0.4),
        stats.f(29, 18),
        stats.invgauss(0.15),
        stats.invweibull(3),
        stats.exponweib(2.9, 1.95),
        stats.genpareto(0.9),
        stats.weibull_min(0.2),
        stats.lognorm(6),
        stats.rice(0.8),
    ],
    ids=lambda given: given.dist.name,
)
def test_the_tail_adds_up_to_the_closed_form_of_the_mean(given):
    assert Continuous(given).mean == pytest.approx(given.mean(), rel=1e-5)


def test_a_noisy_survival_function_is_mended_from_the_density():
    prior, far = Continuous(stats.mielke(2, 3)), np.array([1e4, 1e8, 1e50])
    assert prior.survival(far) * far**3 == pytest.approx(2 / 3, rel=1e-4)
    assert prior.mean_above(far) == pytest.approx(1.5 * far, rel=1e-4)
    assert prior.quantile(1 - 2.0**-50) == pytest.approx((2**51 / 3) ** (1 / 3), rel=1e-4)


def test_a_mixture_keeps_the_mean_that_floats_cannot_reach():
    assert Mixture([Uniform(0, 2), stats.pareto(1.001)]).mean == pytest.approx(501, rel=1e-6)


class Misstated(type(stats.expon)):
    def _stats(self):
        return 2.0, 1.0, 2.0, 6.0


class Endless(type(stats.halfcauchy)):
    def _stats(self):
        return 30.0, math.inf, math.nan, math.nan


def test_a_stated_mean_that_the_probabilities_contradict_is_reported():
    with pytest.warns(OutbidWarning, match="states a mean of 2, but its probabilities give 1;"):
        assert Continuous(Misstated(a=0, name="misstated")()).mean == pytest.approx(1)
    with pytest.raises(OutbidError, match="mean is infinite"):
        Continuous(Endless(a=0, name="endless")())
