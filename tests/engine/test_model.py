"""The Mesa model."""

import gc
import math
import weakref

import mesa
import numpy as np
import pytest

from outbid.agents import BidderAgent
from outbid.engine import AuctionModel, evaluate
from outbid.engine.model import passing_model
from outbid.market import Bidder, Lottery, Market, MechanismError, OutbidError, Type, Uniform
from outbid.market.play.game import Game
from outbid.mechanisms import mechanism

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


class Saver(BidderAgent):
    left = 5.0

    def step(self):
        self.type = Type(self.type.values, self.left)

    def learn(self):
        self.left -= self.payment


@pytest.mark.parametrize("budgets", ["private", "public"])
def test_a_type_that_an_agent_sets_is_the_one_that_plays(budgets):
    market = Market([Bidder(4, 5), Bidder(3, 5)], budgets=budgets)
    model = AuctionModel(market, "second-price", agents={0: Saver})
    model.run_for(4)
    assert model.bidders[0].left == 2 and model.events[0].types[0] == ((4,), 2)
    assert (model.bidders[0].utility, model.welfare) == (0, 3)
    model.bidders[0].left = -1
    with pytest.raises(OutbidError, match="bidder 0: a budget is negative"):
        model.step()


def test_a_log_can_be_the_source_of_types():
    log = [[(9, 4), (6, 8), 1], [(2, 9), (3, 1), 7]]
    model = AuctionModel(SMOOTH, "second-price", types=iter(log))
    model.run_model()
    assert model.datacollector.get_model_vars_dataframe()["revenue"].tolist() == pytest.approx(
        [4, 2]
    )
    with pytest.raises(OutbidError, match="ran out after 2"):
        model.step()
    with pytest.raises(OutbidError, match="types, row 1: the market needs 3 types"):
        AuctionModel(SMOOTH, "vcg", types=[log[0], [1, 2]]).run_for(2)


def test_a_mechanism_may_be_given_by_its_name():
    market = Market([Bidder([1, 3])] * 2)
    assert evaluate(market, "vcg(reserve=2)").revenue.mean == 3 / 4 + 2 / 2
    assert evaluate(market, "repaired(first-price)").revenue.mean == pytest.approx(1.5)
    with pytest.raises(OutbidError, match="did you mean 'first-price'"):
        evaluate(market, "frist-price")
    with pytest.raises(OutbidError, match="is a file"):
        evaluate(market, "mine.py:auction")


@pytest.mark.parametrize(
    "first",
    [lambda c: c.permutation(3)[0], lambda c: c.choice(3), lambda c: c.sample(range(3), 2)[1]],
)
def test_a_seller_has_the_same_coins_as_a_function(first):
    class Queue:
        def sell(self, auction):
            bidder = first(auction.chance)
            auction.assign(bidder, Lottery(1, bidder))

    found = evaluate(Market([Bidder(2)] * 3), Queue)
    assert found.exact and found.revenue.mean == pytest.approx(1)
