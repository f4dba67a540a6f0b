"""The Mesa model."""

import gc
import math
import pickle
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest

from outbid.agents import BidderAgent
from outbid.engine import AuctionModel, evaluate
from outbid.engine.model import passing_model
from outbid.market import (
    Bidder,
    Lottery,
    Market,
    MechanismError,
    OutbidError,
    Preferences,
    Type,
    Uniform,
)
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
    log = [[(9, 4), (6, 8), (1, 5)], [(2, 9), (3, 1), (7, 9)]]
    model = AuctionModel(SMOOTH, "second-price", types=iter(log))
    model.run_model()
    assert model.datacollector.get_model_vars_dataframe()["revenue"].tolist() == pytest.approx(
        [4, 2]
    )
    with pytest.raises(OutbidError, match="ran out after 2"):
        model.step()
    with pytest.raises(OutbidError, match="types, row 1: the market needs 3 types"):
        AuctionModel(SMOOTH, "vcg", types=[log[0], log[1][:2]]).run_for(2)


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


TWO = Market([Bidder(Uniform(0, 10), Uniform(2, 10))] * 2)


def raffle(values, budgets, rng):
    return rng.integers(2), 0.0


class FirstPriceInPlace:
    def sell(self, auction):
        bids = auction.bids
        auction.assign(bids.index(max(bids)), Lottery(1.0, max(bids)))

    def batch(self, values, budgets):
        bids = np.minimum(values, budgets, out=values)
        wins = np.arange(len(bids))[:, None] == bids.argmax(axis=0)
        return wins, wins * bids


@pytest.mark.parametrize("plug_in", [raffle, FirstPriceInPlace])
def test_a_model_with_a_plug_in_can_be_pickled(plug_in):
    model = AuctionModel(TWO, plug_in)
    model.step()
    again = pickle.loads(pickle.dumps(model))
    for _ in range(8):
        model.step(), again.step()
        assert model.events == again.events


def test_a_users_kernel_may_change_its_inputs():
    own, known = (evaluate(TWO, m, auctions=2000) for m in (FirstPriceInPlace, "first-price"))
    assert own.welfare.mean == pytest.approx(known.welfare.mean)


@pytest.mark.parametrize("name", ["preferences", "worth", "deal", "receive"])
def test_an_agent_may_keep_attributes_of_her_own(name):
    class Own(BidderAgent):
        def step(self):
            setattr(self, name, {"risk": 1})

    own, plain = (AuctionModel(TWO, "lottery-menu", agents={0: a}) for a in (Own, BidderAgent))
    for _ in range(10):
        own.step(), plain.step()
        assert own.bidders[0].utility == plain.bidders[0].utility
    assert getattr(own.bidders[0], name) == {"risk": 1}


def test_preferences_that_only_an_agent_would_know_are_refused():
    with pytest.raises(OutbidError, match="give preferences to her Bidder"):
        AuctionModel(TWO, "vcg").bidders[0].preferences = Preferences()
    odd = type("Odd", (BidderAgent,), {"preferences": Preferences()})
    with pytest.raises(OutbidError, match="give preferences to her Bidder"):
        AuctionModel(TWO, "vcg", agents={0: odd})


def test_a_users_changes_to_the_events_last_until_the_next_auction():
    model = AuctionModel(TWO, "vcg")
    model.step()
    model.events.append("mine")
    assert model.events[-1] == "mine"
    model.events = []
    assert model.events == []
    model.step()
    assert sum(model.events[-1].payments) == model.revenue


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (pd.DataFrame({"value": [9, 6], "budget": [4, 8]}), r"reshape\(-1, 2, 2\)"),
        ([[{"value": 9, "budget": 4}] * 2], r"row 0: a type is a Type or a \(value, budget\) pair"),
        ([(9, 4), (6, 8)], "row 0: give each bidder a .* pair, not just 9"),
    ],
)
def test_a_log_that_could_be_misread_is_refused(log, cause):
    with pytest.raises(OutbidError, match=cause):
        AuctionModel(TWO, "vcg", types=log).step()


@pytest.mark.filterwarnings("error")
def test_a_log_may_be_in_float32():
    model = AuctionModel(TWO, "vcg", types=np.array([[(9, 7), (6, 8)]], dtype=np.float32))
    model.run_model()
    assert model.revenue == 6
    with pytest.raises(OutbidError, match="there is no bidder 5"):
        model.what_if(5, [(1, 1)])
