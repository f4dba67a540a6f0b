"""The LP at and past the solver's tolerances."""

import random

import highspy
import pytest
from scipy import stats

from outbid.engine import evaluate
from outbid.experiments import run
from outbid.market import Bidder, Continuous, Finite, Market, OutbidError
from outbid.mechanisms import mechanism, optimum

TINY_WEIGHT = Market([Bidder(Finite([1, 2, 3e12], [1, 1, 1e-12]))])


def test_a_tiny_weight_on_a_huge_value_counts():
    assert optimum(TINY_WEIGHT).value == pytest.approx(1.5)


def test_wide_priors_without_budgets_give_myersons_revenue_and_vcgs_welfare():
    rng = random.Random(0)

    def bidder():
        support = sorted(10 ** rng.uniform(-6, 14) for _ in range(3))
        return Bidder(Finite(support, [(support[0] / x) ** rng.uniform(0.5, 1.1) for x in support]))

    for _ in range(30):
        market = Market(rng.choice([[bidder()] * 3, [bidder(), bidder()]]))
        goal = rng.choice(["bayesian", "dominant"]), rng.choice(["ex-post", "interim"])
        for objective, name in (("revenue", "myerson"), ("welfare", "vcg")):
            right = getattr(evaluate(market, mechanism(name)), objective).mean
            assert optimum(market, objective, *goal).value == pytest.approx(right, rel=1e-6)


def test_a_narrow_prior_far_from_zero():
    market = Market([Bidder(Continuous(stats.norm(1e6, 0.001), cut=True))] * 2)
    assert optimum(market).value == pytest.approx(1e6, rel=1e-8)


def test_an_answer_that_cannot_be_verified_is_refused_and_run_shows_a_bound(monkeypatch):
    monkeypatch.setattr("outbid.mechanisms.optimal.program._WAYS", [(False, True)])
    with pytest.raises(OutbidError, match="too many orders of magnitude"):
        optimum(TINY_WEIGHT)
    stick = run(TINY_WEIGHT, ["myerson"], checks=()).yardsticks["revenue"]
    assert (stick.kind, stick.value.mean) == ("upper bound", pytest.approx(1.5))


def test_the_caller_may_use_highs_with_threads_of_her_own():
    for threads in (2, 3):
        assert optimum(Market([Bidder([1, 2]), Bidder([1, 3])])).value == pytest.approx(2)
        mine = highspy.Highs()
        mine.setOptionValue("output_flag", False)
        mine.setOptionValue("threads", threads)
        mine.addVar(0, 1)
        assert mine.run() == highspy.HighsStatus.kOk
