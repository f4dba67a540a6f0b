"""A share is called proved only where a proof covers the market."""

import math
import random

import pytest
from scipy import stats

from outbid.engine import evaluate
from outbid.experiments.claims.instances import rare_giant
from outbid.market import Bidder, Exponential, Finite, Items, Market, Mixture, Uniform
from outbid.mechanisms import mechanism, optimum

NEED_MHR = {"lottery-menu": "revenue", "welfare-best": "welfare"}


def guarantee(name, market):
    return mechanism(name).prepare(market).guarantee


@pytest.mark.parametrize(
    ("name", "market"),
    [("lottery-menu", rare_giant(10_000, 10_000)), ("welfare-best", rare_giant(1_000, 999, 1))],
    ids=list(NEED_MHR),
)
def test_two_points_far_apart_break_the_theorem_and_the_guarantee_lapses(name, market):
    proved, objective = guarantee(name, market), NEED_MHR[name]
    earned = getattr(evaluate(market, mechanism(name)), objective).mean
    assert earned < proved.share * optimum(market, objective).value and not proved.applies


@pytest.mark.parametrize("name", NEED_MHR)
def test_mhr_densities_and_even_steps_are_covered_but_not_a_far_atom(name):
    def applies(prior):
        return guarantee(name, Market([Bidder(prior, 2)], budgets="public")).applies

    covered = Exponential(3), Uniform(0, 1), Uniform(8, 9), stats.gamma(3), range(1, 30), 5
    assert all(map(applies, covered))
    assert not applies(Mixture([Uniform(0, 1), 1e9], [1, 1e-10]))


@pytest.mark.parametrize("name", NEED_MHR)
def test_where_it_applies_to_two_points_the_share_is_met(name):
    rng, tried = random.Random(0), 0
    while tried < 25:
        top = 10 ** rng.uniform(0, 2)
        prior = Finite([1, top], [top * 10 ** rng.uniform(-1, 0.5), 1])
        market = Market([Bidder(prior, rng.choice([0.1, 1, 1e3]))] * 8, budgets="public")
        if (proved := guarantee(name, market)).applies:
            earned = getattr(evaluate(market, mechanism(name)), NEED_MHR[name]).mean
            assert earned >= proved.share * optimum(market, NEED_MHR[name]).value
            tried += 1


def test_theorem_10_is_against_deterministic_mechanisms_and_pays_for_its_grid():
    def proved(prior, count):
        market = Market([Bidder(values=[prior] * 2, budget=1e3)] * count, Items([1, 1]), "public")
        return guarantee("unit-demand-best", market)

    assert proved([1, 2], 2).share == pytest.approx(4 / 35)
    assert proved([1, 2], 2).against == "deterministic"
    assert proved(Exponential(1), 100).share < proved(Exponential(1), 2).share < 4 / 35


def test_the_better_of_two_sees_a_rare_value():
    # Giving the unit away yields 11. Myerson finds whoever has the rare value, which yields 300.
    bidder = Bidder(Finite([1, 1e10], [1, 1e-9]), math.inf)
    seller = mechanism("welfare-best").prepare(Market([bidder] * 30, budgets="public"))
    assert seller.chosen.mechanism.name == "truncated-myerson"
