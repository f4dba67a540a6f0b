"""What Mesa's users do with any model."""

import copy
import math

import mesa
import numpy as np
import pytest

from outbid.agents import BidderAgent, Learner
from outbid.engine import AuctionModel, evaluate
from outbid.market import Bidder, Market, MechanismError, OutbidError, Uniform, Units
from outbid.mechanisms import mechanism

MARKET, VCG = Market([Bidder(Uniform(0, 10), Uniform(0, 10))] * 3), mechanism("vcg")


def revenues(model, steps=4):
    return [model.step() or model.revenue for _ in range(steps)]


@pytest.mark.filterwarnings("ignore:The `iterations` keyword")
@pytest.mark.parametrize("key", ["seed", "rng"])
def test_batch_run_gives_distinct_replications_and_their_figures(key):
    given = {"market": [MARKET], "mechanism": [VCG], key: [None]}
    rows = mesa.batch_run(AuctionModel, given, iterations=3, max_steps=2, display_progress=False)
    assert len({row["revenue"] for row in rows}) == 3
    assert all(row["welfare"] > row["revenue"] for row in rows)


class Collecting(AuctionModel):
    def __init__(self, at_start=False, **_):
        super().__init__(MARKET, VCG)
        self.datacollector = mesa.DataCollector({"revenue": "revenue"}, {"payment": "payment"})
        if at_start:
            self.datacollector.collect(self)


@pytest.mark.parametrize("at_start", [False, True])
@pytest.mark.parametrize("period", [-1, 1, 2])
def test_a_row_of_batch_run_has_the_revenue_and_the_payments_of_one_auction(at_start, period):
    options = {"max_steps": 5, "data_collection_period": period, "display_progress": False}
    rows = mesa.batch_run(Collecting, {"at_start": at_start}, **options)
    assert any(row["revenue"] for row in rows)
    for row in rows:
        paid = sum(other["payment"] for other in rows if other["Step"] == row["Step"])
        assert paid == pytest.approx(row["revenue"])


def test_a_collectors_frames_keep_their_steps_also_when_copied():
    model = Collecting()
    seen = revenues(model)
    for collector in (model.datacollector, copy.deepcopy(model.datacollector)):
        paid = collector.get_agent_vars_dataframe().groupby("Step")["payment"].sum()
        assert paid.to_dict() == dict(enumerate(seen, 1))
        assert collector.get_model_vars_dataframe()["revenue"].to_dict() == dict(enumerate(seen))


def test_without_a_seed_it_is_zero():
    mean = evaluate(MARKET, VCG, auctions=40, seed=0).revenue.mean
    assert np.mean(revenues(AuctionModel(MARKET, VCG), 40)) == pytest.approx(mean)


def test_rng_is_another_name_for_seed_and_a_fresh_seed_can_be_repeated():
    fresh = AuctionModel(MARKET, VCG, seed=None)
    again = AuctionModel(MARKET, VCG, seed=None, rng=fresh.auction_seed)
    assert revenues(fresh) == revenues(again) != revenues(AuctionModel(MARKET, VCG))
    with pytest.raises(OutbidError, match="either seed or rng"):
        AuctionModel(MARKET, VCG, seed=1, rng=2)


@pytest.mark.parametrize(
    "source",
    [np.int64, np.random.default_rng, np.random.PCG64, np.random.SeedSequence, lambda k: [k, 1]],
)
def test_numpy_sources_seed_it(source):
    one, same, other = (revenues(AuctionModel(MARKET, VCG, rng=source(k))) for k in (5, 5, 6))
    assert one == same != other


def test_the_default_collector_has_every_step_whenever_it_is_first_asked_for():
    model = AuctionModel(MARKET, VCG)
    seen = revenues(model)
    collector = model.datacollector
    seen += revenues(model)
    assert collector.get_model_vars_dataframe()["revenue"].tolist() == seen


def test_agents_step_before_the_auction_and_know_their_types():
    class Planner(BidderAgent):
        def step(self):
            self.plan = self.value / 2

        def report(self):
            return self.plan, self.budget

    class Clerk(mesa.Agent):
        steps = 0

        def step(self):
            self.steps += 1

    model = AuctionModel(MARKET, VCG, agents={1: Planner})
    clerk = Clerk(model)
    model.run_for(3)
    clerk.remove()
    model.run_until(5)
    assert model.reports[1].value == model.bidders[1].value / 2
    assert (clerk.steps, model.steps, model.auctions) == (3, 5, 5)


@pytest.mark.parametrize("name", ["vcg", "all-pay", "lottery-menu", "free-allocation"])
def test_a_removed_bidder_neither_wins_nor_pays_even_with_room_to_spare(name):
    model = AuctionModel(Market(MARKET.bidders, Units(3)), mechanism(name), agents={1: Learner})
    gone = model.bidders[0]
    gone.report = gone.choose = gone.learn = None  # Calling any of them would fail.
    gone.remove()
    for _ in range(10):
        model.step()
        assert (gone.item, gone.payment, len(model.agents)) == (None, 0, 2)
    assert model.welfare == sum(a.value for a in model.agents if a.item is not None)


def test_a_removed_bidder_sets_no_price_and_her_place_can_be_filled():
    model = AuctionModel(Market([Bidder(9), Bidder(5), Bidder(2)]), VCG)
    model.bidders[1].remove()
    assert revenues(model, 1) == [2]
    model.bidders[1] = BidderAgent(model, 1)
    assert revenues(model, 1) == [5]


def test_run_for_goes_on_after_a_step_has_raised():
    prices = iter([math.nan, 1.0, 2.0, 3.0])
    model = AuctionModel(Market([Bidder(5)]), lambda values, budgets: ([True], [next(prices)]))
    with pytest.raises(MechanismError, match="NaN"):
        model.run_for(2)
    model.run_for(3)
    assert (model.auctions, model.revenue) == (3, 3)
