"""The Mesa model."""

import gc
import math
import weakref

import mesa
import numpy as np
import pytest

from outbid.engine import AuctionModel, evaluate
from outbid.engine.model import passing_model
from outbid.market import Bidder, Market, MechanismError, Uniform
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
