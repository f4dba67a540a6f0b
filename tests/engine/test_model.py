"""The Mesa model, its agents, and sampled evaluation."""

import gc
import math
import weakref
from functools import partial

import mesa
import numpy as np
import pytest

from outbid.agents import BidderAgent, DeviatingBidder, Learner, ShadingBidder
from outbid.engine import AuctionModel, evaluate, population
from outbid.engine.model import passing_model
from outbid.experiments import load_scenario
from outbid.market import (
    Bidder,
    Family,
    Finite,
    Lottery,
    Market,
    MechanismError,
    OutbidError,
    Uniform,
)
from outbid.market.play import stream
from outbid.market.play.draws import Draws
from outbid.market.play.game import Game
from outbid.market.runtime.jit import compiled
from outbid.mechanisms import mechanism
from outbid.mechanisms.baselines import CappedVcg
from tests.support.markets import CONTINUOUS

SMOOTH = Market([Bidder(Uniform(0, 10), Uniform(0, 10))] * 3)


def test_it_is_a_mesa_model_that_works_with_a_data_collector():
    model = AuctionModel(SMOOTH, mechanism("capped-vcg"), seed=3)
    model.datacollector = mesa.DataCollector(
        {"revenue": "revenue"}, {"value": "value", "budget": "budget"}
    )
    for _ in range(50):
        model.step()
    bids = model.datacollector.get_agent_vars_dataframe().min(axis=1).to_numpy().reshape(50, 3)
    revenue = model.datacollector.get_model_vars_dataframe()["revenue"]
    assert isinstance(model, mesa.Model) and model.steps == 50 and len(model.agents) == 3
    assert revenue.tolist() == pytest.approx(np.median(bids, axis=1))
    assert revenue.mean() == pytest.approx(
        evaluate(SMOOTH, mechanism("capped-vcg"), auctions=50, seed=3).revenue.mean
    )


def test_a_deviator_lies_but_chooses_and_pays_with_her_true_type():
    liar = partial(DeviatingBidder, value=9, budget=9)
    for name, utility in (("capped-vcg", -math.inf), ("lottery-menu", 0)):
        model = AuctionModel(SMOOTH, mechanism(name), agents={0: liar})
        model.play([(8, 2), (5, 5), (1, 1)])
        assert model.bidders[0].utility == utility
    model = AuctionModel(
        SMOOTH, mechanism("lottery-menu"), agents={0: partial(DeviatingBidder, choices=[-1])}
    )
    model.play([(8, 8), (5, 5), (1, 1)])
    assert model.revenue == 0


def test_a_public_budget_cannot_be_misreported():
    market = Market([Bidder(9, 4)], budgets="public")
    model = AuctionModel(
        market, mechanism("first-price"), agents={0: partial(ShadingBidder, budget_factor=0.5)}
    )
    model.step()
    assert model.revenue == 4


def test_an_agent_cannot_take_what_was_not_offered():
    class Thief(BidderAgent):
        def choose(self, menu, earlier):
            return Lottery(1.0, 0.0)

    with pytest.raises(OutbidError, match="not on offer"):
        AuctionModel(SMOOTH, mechanism("lottery-menu"), agents={0: Thief}).play(
            [(9, 9), (5, 5), (1, 1)]
        )


def test_steps_go_on_after_one_has_raised():
    prices = iter([math.nan, 1.0, 2.0])
    model = AuctionModel(Market([Bidder(5)]), lambda values, budgets: ([True], [next(prices)]))
    with pytest.raises(MechanismError, match="NaN"):
        model.step()
    assert [model.step() or model.revenue for _ in range(2)] == [1, 2]


def test_the_models_that_we_make_are_freed():
    with passing_model(Game(SMOOTH, mechanism("vcg"))) as model:
        model.step()
    gone = weakref.ref(model)
    del model
    gc.collect()
    assert gone() is None


def test_a_family_without_a_closed_form_is_searched():
    class Root(Family):
        low, high = 0.0, 4.0

        def probability(self, price):
            return math.sqrt(price / 4)

    assert Root().best_response([6.0], 9.0).price == pytest.approx(2, abs=1e-6)
    assert Root().best_response([6.0], 1.5).price == 1.5


def test_the_stream_is_splitmix64():
    out = np.empty(2)
    stream.fill(out, 1)
    assert out.tolist() == [
        (bits >> 11) / 2**53 for bits in (0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4)
    ]


def test_compiled_draws_are_the_plain_ones_and_any_block_can_come_first():
    priors = [*CONTINUOUS, Finite([1, 2, 7], [1, 1e-3, 2]), Finite(range(500)), 3]
    draws = Draws(Market([Bidder(prior, prior) for prior in priors]), 5)
    plain = draws.blocks()
    next(plain)
    assert np.array_equal(next(plain), next(draws.blocks(1, compiled=True)))


def test_standard_errors_match_the_spread_over_seeds():
    found = [
        evaluate(SMOOTH, mechanism("vcg"), auctions=5_000, seed=seed).revenue for seed in range(200)
    ]
    scores = np.array([(f.mean - 5) / f.stderr for f in found])
    assert abs(scores.mean()) < 0.25 and 0.85 < scores.std() < 1.15


def coin_auction(values, budgets, chance):
    return [chance.flip(0.5)] + [False] * (len(values) - 1), [min(values)] + [0.0] * (
        len(values) - 1
    )


@pytest.mark.parametrize(
    ("seller", "auctions"), [(mechanism("lottery-menu"), 1_200_000), (coin_auction, 7_000)]
)
def test_one_seed_gives_one_result_on_any_number_of_workers(seller, auctions):
    run = partial(evaluate, SMOOTH, seller, auctions=auctions)
    assert run(workers=1) == run(workers=2) != run(seed=1)


@pytest.mark.parametrize("seller", [mechanism("first-price"), coin_auction])
def test_a_hundred_thousand_profiles_are_exact(seller):
    found = evaluate(Market([Bidder(range(1, 11))] * 5), seller)
    lowest = sum((k / 10) ** 5 for k in range(1, 11))
    assert found.exact and found.revenue.mean == pytest.approx(
        lowest if seller is coin_auction else 11 - lowest
    )


def test_a_kernel_is_not_inherited_past_a_new_definition_and_a_wrong_one_is_caught():
    class Free(CappedVcg):
        def sell(self, auction):
            auction.assign(0, Lottery())

    class Wrong(Free):
        batch = CappedVcg.batch

    assert evaluate(SMOOTH, Free, auctions=100).revenue.mean == 0
    with pytest.raises(MechanismError, match="different results"):
        evaluate(SMOOTH, Wrong)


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


def test_shading_lowers_first_price_revenue_in_proportion():
    market = Market([Bidder(Uniform(0, 1))] * 2, budgets="public")
    truthful, shaded = population(
        market, mechanism("first-price"), strategy="shade", shares=[0, 1], rounds=200
    ).mixes
    assert shaded.revenue.mean == pytest.approx(0.7 * truthful.revenue.mean)
    assert shaded.gain == pytest.approx(0.3 * truthful.revenue.mean / 2)


def test_a_mixed_population_from_the_command_line(outbid):
    words = (
        "population",
        "demo",
        "-m",
        "capped-vcg",
        "--strategy",
        "overstate",
        "--strategy",
        "best-respond",
        "--rounds",
        100,
    )
    mixes = outbid(*words, "--json").json["results"][0]["mixes"]
    assert [mix["strategic"] for mix in mixes] == [0, 1, 2, 3]
    assert mixes[0]["overdrawn"] == 0 < mixes[1]["overdrawn"] and mixes[1]["gain"] < 0
    assert "regret" in outbid(*words).stdout


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    assert compiled(lambda x: x + 1)(1) == 2
