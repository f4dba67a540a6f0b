"""The quick ways to what-ifs, against playing the auction again for each report."""

import random
from functools import partial
from itertools import product

import pytest

from outbid.agents import Learner, ShadingBidder
from outbid.agents.bidder import scaled
from outbid.engine import AuctionModel, population
from outbid.market import Bidder, CannotRunError, Market, Uniform, Units
from outbid.market.play.game import Game
from outbid.mechanisms import mechanism
from outbid.mechanisms.standard.baselines import FirstPrice
from tests.support.markets import random_market

STRATEGIES = tuple(product([1.0, 0.5, 0.0, 2.0], [1.0, 0.5, 0.0, 2.0]))
BY_THRESHOLDS = [
    *("vcg", "capped-vcg", "first-price", "all-pay", "fixed-price", "free-allocation"),
    *("myerson", "truncated-myerson", "min-myerson", "budget-set", "pooled-vcg", "halved-vcg"),
    *("lottery-menu", "budget-lottery", "private-budget-best", "welfare-best"),
]


def check(market, seller):
    liar = partial(ShadingBidder, value_factor=0.5, budget_factor=2.0)
    model = AuctionModel(market, seller, agents={0: liar})
    for _, agent in product(range(3), model.bidders):
        model.step()
        panel = model.panel(agent.number, STRATEGIES)
        reports = [*(scaled(agent.type, *s) for s in STRATEGIES), model.reports[agent.number]]
        quick = panel.utilities(model.last_round, agent.number).tolist()
        assert quick == pytest.approx(model.what_if(agent.number, reports), rel=1e-9, abs=1e-12)


def check_on_random_markets(seller, count):
    rng = random.Random(str(seller)[:30])
    for k in range(count):
        market = random_market(rng, bidders=rng.randint(1, 4), finite=k % 4 > 0)
        try:
            game = Game.of(market, seller)
        except CannotRunError:
            continue
        check(market, game)


@pytest.mark.parametrize("name", ["first-price", "lottery-menu"])
def test_thresholds_give_the_what_ifs_of_the_definition(name):
    check_on_random_markets(mechanism(name), 8)


@pytest.mark.slow
@pytest.mark.parametrize("name", BY_THRESHOLDS)
def test_they_do_so_for_every_seller_that_says_so(name):
    check_on_random_markets(mechanism(name), 40)


@pytest.mark.parametrize("ties", ["first", "random"])
@pytest.mark.parametrize("name", ["vcg", "capped-vcg", "all-pay"])
def test_a_reserve_random_ties_and_limits_on_reports_are_kept(name, ties):
    market = Market([Bidder([1, 2, 4], [2, 4])] * 3, Units(2), reports=(1, 6))
    check(market, mechanism(name, reserve=2, ties=ties))


def test_a_plain_function_is_played_in_bulk():
    def raffle(values, budgets, chance):
        winner = values.index(max(values)) if chance.flip(0.75) else 0
        served = [i == winner for i in range(len(values))]
        return served, [min(v, b) * s for v, b, s in zip(values, budgets, served)]

    check_on_random_markets(raffle, 6)


def test_learners_do_the_same_on_the_quick_path_and_the_plain_one():
    market = Market([Bidder(Uniform(0, 10), Uniform(2, 10))] * 4, Units(2))
    quick, plain = (
        population(market, seller, shares=[1], rounds=60).mixes
        for seller in (mechanism("first-price"), FirstPrice)  # As a plug-in, it is replayed.
    )
    assert quick == plain and quick[0].gain != 0


def test_a_round_of_a_hundred_learners_runs_the_seller_once(monkeypatch):
    calls, sell = [], FirstPrice.sell
    monkeypatch.setattr(FirstPrice, "sell", lambda *given: calls.append(sell(*given)))
    market = Market([Bidder(Uniform(0, 1))] * 100, Units(10))
    model = AuctionModel(
        market, mechanism("first-price"), agents=dict.fromkeys(range(100), Learner)
    )
    model.run_for(3)
    assert len(calls) == 3
