"""What a bidder may report and choose."""

import math
from functools import partial

import pytest

from outbid.agents import BidderAgent, DeviatingBidder, ShadingBidder
from outbid.engine import AuctionModel
from outbid.market import Bidder, Lottery, Market, OutbidError, Uniform
from outbid.mechanisms import mechanism

SMOOTH = Market([Bidder(Uniform(0, 10), Uniform(0, 10))] * 3)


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
