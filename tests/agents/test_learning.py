"""Learners find a lie that pays, and no other."""

import pytest

from outbid.agents import BestResponder, Learner
from outbid.engine import AuctionModel
from outbid.experiments import load_scenario
from outbid.market import Bidder, Market, Uniform
from outbid.mechanisms import mechanism


def learners(name, rounds):
    model = AuctionModel(load_scenario("demo").market, mechanism(name), agents={0: Learner})
    regrets = [model.step() or model.bidders[0].regret for _ in range(rounds)]
    return model, regrets


def test_a_learner_finds_the_budget_lie_and_her_regret_falls():
    model, regrets = learners("truncated-myerson", 2_000)
    assert regrets[-1] < regrets[199] / 2 and model.bidders[0].gain_over_truth > 1
    factors = [
        model.bidders[0].strategy[1]
        for _ in range(200)
        if model.step() or model.bidders[0].type == ((40,), 30)
    ]
    assert sum(factor < 1 for factor in factors) > 0.8 * len(factors) > 0


def test_a_learner_gains_nothing_against_the_lottery_menu():
    model, regrets = learners("lottery-menu", 600)
    assert model.bidders[0].gain_over_truth <= 1e-9 and regrets[-1] < 1e-9


def test_a_best_responder_learns_the_best_shade_against_a_truthful_rival():
    """With value 1 against U[0, 1], a first-price bid b earns b (1 − b), which peaks at a half."""
    market = Market([Bidder(1), Bidder(Uniform(0, 1))], budgets="public")
    model = AuctionModel(market, "first-price", agents={0: BestResponder})
    model.step()
    assert model.reports[0].value == 1
    model.run_for(3_000)
    assert model.reports[0].value == 0.5
    assert model.bidders[0].gain_over_truth == pytest.approx(0.25, abs=0.03)
