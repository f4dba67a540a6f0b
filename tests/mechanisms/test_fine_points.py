"""Each place where the paper needs care."""

import math
import random

import pytest

from outbid.engine import AuctionModel, audit, evaluate
from outbid.experiments import load_scenario
from outbid.experiments.claims.lemmas import JumpingMenu, lemma_24_gap
from outbid.market import Bidder, Finite, Items, Lottery, Market, Menu, Mixture, Uniform
from outbid.market.events import Offered
from outbid.market.play.game import Game
from outbid.mechanisms import mechanism, optimum
from outbid.mechanisms.paper.lottery_menu import lottery_menu
from tests.support.markets import random_market


class AsPrinted:
    """Section 3.4 with the tie's own price as the threshold."""

    def __init__(self, everyone):
        self.everyone = everyone

    def sell(self, auction):
        bids = auction.bids
        for i in (0, 1) if self.everyone else [bids.index(max(bids))]:
            auction.offer(i, lottery_menu(bids[1 - i], 10.0))


def test_ties_as_printed_can_be_gamed_and_ours_cannot():
    market = Market([Bidder(10, [4, 8])] * 2)
    witness = audit(market, AsPrinted(everyone=False), checks=["dsic-budget"])[
        "dsic-budget"
    ].witness
    assert (witness.gain, witness.bidders, witness.deviations[1].report.budget) == (6, (1,), 8)
    events = AuctionModel(market, mechanism("lottery-menu")).play([(10, 4), (10, 8)])
    assert [e.menu.options for e in events if isinstance(e, Offered)] == [
        (Lottery(1, math.nextafter(4, 5)),)
    ]


def test_a_menu_for_everyone_oversells_even_without_ties():
    found = audit(
        Market([Bidder(10, 4), Bidder(10, 8)]),
        AsPrinted(everyone=True),
        checks=["feasible"],
        effort=0.1,
    )
    assert found["feasible"].verdict == "violated"


def test_example_1_quotes_an_expected_payment():
    model = AuctionModel(load_scenario("one-buyer").market, mechanism("optimal-lottery"))
    (offer,) = [e for e in model.play([(100, 10)]) if isinstance(e, Offered)]
    cheap, sure = offer.menu.options
    assert (cheap.price, cheap.expected_payment, sure) == (
        1,
        pytest.approx(10 / 11),
        Lottery(1, 10),
    )
    assert model.revenue == 10  # She is indifferent, and takes the higher payment.


def test_one_irregular_buyer_needs_the_envelope_over_prices():
    market = Market([Bidder(Finite([1, 2, 10], [65, 5, 30]), 2)], budgets="public")
    assert evaluate(market, mechanism("optimal-lottery")).revenue.mean == pytest.approx(11 / 9)
    assert evaluate(market, mechanism("truncated-myerson")).revenue.mean == pytest.approx(1)


def test_theorem_3_for_a_continuous_irregular_prior():
    market = Market(
        [Bidder(Mixture([Uniform(0, 2), Uniform(20, 30)], [4, 1]), 3)], budgets="public"
    )
    found = evaluate(market, mechanism("optimal-lottery"), auctions=10**6).revenue
    assert found.mean == pytest.approx(optimum(market, grid=2000).value, abs=4 * found.stderr)
    assert found.mean > 1.25 * evaluate(market, mechanism("truncated-myerson")).revenue.mean


def test_lemma_12_needs_the_budget_to_reach_the_lowest_price():
    assert lottery_menu(2.0, 30.0).best_response([100.0], 1.0) is None


def test_lemma_15s_factor_cannot_be_one_over_3e():
    market = Market([Bidder([3, 4], 1)])
    assert optimum(market).value > evaluate(market, mechanism("lottery-menu")).revenue.mean / (
        3 * math.e
    )


def test_a_discrete_monotone_hazard_rate_does_not_give_lemma_14():
    prior = Finite([1, 1000], [99, 1])
    assert prior.is_mhr and prior.survival(prior.monopoly_price) < 1 / math.e
    assert not mechanism("lottery-menu").prepare(Market([Bidder(prior, 5)])).guarantee.applies


def test_lemma_24_fails_for_a_truthful_menu_that_jumps():
    market = Market([Bidder(range(0, 41, 2), [3, 12])])
    assert audit(market, JumpingMenu(), effort=0.1).ok
    assert lemma_24_gap(Game.of(market, JumpingMenu())) == pytest.approx(0.1)


def test_posted_prices_earn_their_share_of_a_bound_on_the_representatives():
    rng = random.Random(0)
    for market in (random_market(rng, items=2, budgets="public") for _ in range(150)):
        if isinstance(market.supply, Items):
            seller = mechanism("posted-prices")
            assert (
                evaluate(market, seller).revenue.mean
                >= 4 / 27 * seller.prepare(market).pricing.bound - 1e-9
            )


def test_affordability_and_participation_are_exact():
    menu = Menu([Lottery(1.0, math.nextafter(4, 5))])
    assert menu.best_response([10.0], 4.0) is None and menu.best_response([4.0], 10.0) is None
    assert Menu([Lottery(1.0, 4.0)]).best_response([4.0], 4.0) == Lottery(1.0, 4.0)
