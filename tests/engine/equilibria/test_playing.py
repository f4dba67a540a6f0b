"""Playing a black box, and what trial auctions suggest about it."""

import numpy as np
import pytest

from outbid.engine.equilibria import structure
from outbid.engine.equilibria.bills import highest_affordable, largest_bills
from outbid.engine.equilibria.samples import rival_levels
from outbid.market import Slots
from outbid.mechanisms import mechanism
from tests.support.equilibria import CHE_GALE, U, alike, pay_your_bid, player_of

THREE = alike(3, U, U, budgets="private")


@pytest.mark.parametrize("name", ["first-price", "all-pay", "capped-vcg"])
def test_a_kernel_plays_what_the_definition_does(name):
    player = player_of(THREE, mechanism(name))
    assert player.quick
    own, rivals = player.scattered(5)[:, 0], player.scattered(7)
    quick = player.against(1, own, rivals)
    player._bill = None
    for ours, theirs in zip(quick[:3], player.against(1, own, rivals)):
        assert ours == pytest.approx(theirs)


def test_bidders_are_alike_only_if_the_seller_treats_them_so():
    def favours_the_first(bids):
        scores = [2 * bids[0], *bids[1:]]
        return scores.index(max(scores)), bids[scores.index(max(scores))]

    assert structure.symmetric_groups(player_of(THREE, pay_your_bid)) == [[0, 1, 2]]
    assert structure.symmetric_groups(player_of(THREE, favours_the_first)) == [[0], [1, 2]]


def test_a_reserve_price_is_found_as_a_jump():
    player = player_of(CHE_GALE, mechanism("first-price", reserve=0.3))
    assert structure.jumps(player, 0).tolist() == pytest.approx([0.3], abs=1e-12)


def test_the_largest_bill_of_a_second_price_bid_is_the_bid():
    reports = np.array([[0.2, 0.9], [0.7, 0.9]])
    bills = largest_bills(player_of(THREE, mechanism("vcg")), 2, reports)
    assert bills.tolist() == pytest.approx([0.2, 0.7])


@pytest.mark.parametrize("seat", [0, 2])
def test_a_budget_limits_a_bid_for_clicks_at_exactly_its_share(seat):
    market = alike(3, [1, 4], [12, 40], Slots([10, 6]), "private")
    found = highest_affordable(player_of(market, mechanism("gsp")), seat, np.array([12.0, 40.0]))
    assert found.tolist() == [1.2, 4.0]


def test_evenly_spread_rivals_are_still_independent_and_uniform():
    low, high = np.arange(50.0), np.arange(50.0) + 20.5
    bids = [(low, np.ones(50)), (high, np.ones(50))]
    levels = rival_levels(20_000, [[0, 1], [2]], bids, np.random.default_rng(1))
    assert levels.mean(axis=0) == pytest.approx([1 / 2] * 3, abs=0.01)
    assert np.corrcoef(levels.T) == pytest.approx(np.eye(3), abs=0.03)
    assert levels.max(axis=1).mean() == pytest.approx(3 / 4, abs=0.005)
