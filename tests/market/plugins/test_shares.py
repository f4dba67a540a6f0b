"""Fractions of winning, against a linear program over every feasible set."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

from outbid.engine import AuctionModel, audit, evaluate
from outbid.market import (
    Bidder,
    Conflicts,
    Forest,
    Groups,
    Items,
    Knapsack,
    Market,
    Matching,
    OutbidWarning,
    Sets,
    Type,
    Uniform,
    Units,
)
from outbid.market.coins import Enumerated
from outbid.market.play.game import Game
from outbid.market.plugins.shares import prices_on_winning
from outbid.market.profiles import Profiles

pytestmark = pytest.mark.filterwarnings("ignore::outbid.market.OutbidWarning")
SUPPLIES = [
    Units(2),
    Groups([[0, 1], [0, 1, 2, 3]], [1, 2]),
    Groups([[0, 1, 2], [2, 3, 4]], [1, 2]),
    Forest([(0, 1), (1, 2), (0, 2), (2, 3), (0, 3)]),
    Matching([[0], [0, 1], [1], [1, 2], [2]]),
    Conflicts([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]),
    Knapsack([2, 3, 4, 5, 1], 7),
    Sets([[0, 1, 2], [2, 3], [0, 4]]),
    Items([2]),
]
SMOOTH = Market([Bidder(Uniform(0, 10))] * 3, budgets="public")


def shortest_schedule(supply, shares):
    sets = [s for k in range(1, 6) for s in combinations(range(5), k) if supply.feasible(s)]
    holds = np.array([[i in s for s in sets] for i in range(5)], dtype=float)
    return linprog(np.ones(len(sets)), A_eq=holds, b_eq=shares).fun


@pytest.mark.parametrize("supply", SUPPLIES, ids=lambda supply: type(supply).__name__)
def test_the_lottery_has_the_shares_and_oversells_only_if_it_must(supply):
    market, rng = Market([Bidder(Uniform(0, 1))] * 5, supply), np.random.default_rng(1)
    rows = []
    for shares in rng.random((12, 5)) * (rng.random((12, 5)) < 0.9):
        on_the_edge = shares / shortest_schedule(supply, shares)
        rows += [(on_the_edge * k, k > 1) for k in (0.8, 1, 1.001) if on_the_edge.max() * k <= 1]
    game = Game.of(market, lambda bids: (bids, [0.5 * bid for bid in bids]))
    profiles = Profiles.of(*([Type.of(share) for share in shares] for shares, _ in rows))
    table = game.play(profiles, Enumerated(100), judge_supply=True)
    assert table.oversold.tolist() == [oversold for _, oversold in rows]
    assert table.most == pytest.approx(0.5 * (table.win[..., 0] > 0))
    for types, (shares, oversold) in zip(profiles.types(), rows):
        paths, chances = list(game.paths(types, Enumerated(100))), np.zeros(5)
        for path in paths:
            chances[list(path.ledger)] += path.weight
            assert {deal.price for deal in path.ledger.values()} <= {0.5}
        assert chances == pytest.approx(shares, rel=1e-12)
        assert any(map(game.oversells, paths)) == oversold


@pytest.mark.parametrize("size", [5, 20, 70])
def test_sets_of_winners_in_bulk(size):
    supply = Conflicts([(0, 1), (size - 2, size - 1)])
    wins = (np.random.default_rng(0).random((200, size)) < 0.5).astype(float)
    clash = (wins[:, 0] * wins[:, 1] + wins[:, -2] * wins[:, -1]) > 0
    stock = Market([Bidder(1)] * size, supply).stock
    assert (stock.oversold(wins > 0) == clash).all()


def split_ties(values, budgets):
    best = values == values.max()
    return best / best.sum(), best / best.sum() * np.sort(values)[-2]


def test_split_ties_hold_and_earn_the_second_price():
    market = Market([Bidder([1, 2])] * 3, budgets="public")
    with pytest.warns(OutbidWarning, match="wins with probability x, and then pays p / x"):
        assert evaluate(market, split_ties).revenue.mean == pytest.approx(1.5)
    assert evaluate(market, split_ties, engine="mesa").revenue.mean == pytest.approx(1.5)
    assert audit(market, split_ties, effort=0.05)["dsic-value"].verdict == "holds"
    assert audit(SMOOTH, split_ties, effort=0.01).ok


def test_mesa_serves_one_of_those_who_tie():
    model = AuctionModel(Market([Bidder(3)] * 3), split_ties)
    wins = np.zeros(3)
    for _ in range(300):
        model.step()
        assert model.feasible and model.revenue == 3
        wins += [agent.item == 0 for agent in model.bidders]
    assert wins.min() > 70


def test_proportional_shares_can_be_gamed():
    def proportional(values, budgets):
        shares = (values + 1) / (values + 1).sum()
        return shares, shares * values / 2

    found = audit(SMOOTH, proportional, effort=0.01)
    assert found["dsic-value"].verdict == "violated"
    assert found["feasible"].verdict == found["epir"].verdict == "not-found"


def test_bills_are_judged_on_the_price_and_a_payment_without_a_share_is_a_fee():
    market = Market([Bidder(4, 5)] * 2)
    found = audit(market, lambda bids: ([0.25, 0.0], [1.5, 0.0]), effort=0.01)
    assert (found["epir"].gain, found["budget"].gain) == pytest.approx((2, 1))
    found = audit(market, lambda bids: ([0.25, 0.0], [0.0, 0.5]), effort=0.01)
    assert found["epir"].witness.bidders == (1,) and found["epir"].gain == 0.5


def test_too_many_shares_get_a_witness_but_float32_rounding_does_not():
    assert audit(SMOOTH, lambda bids: ([0.4] * 3, [0] * 3), effort=0.01)["feasible"].witness
    thirds = np.full(3, 1 / 3, dtype=np.float32)
    assert thirds.astype(float).sum() > 1
    assert audit(SMOOTH, lambda bids: (thirds, [0] * 3), effort=0.01).ok


def test_a_round_price_survives_the_division():
    prices, shares = np.meshgrid(np.arange(1, 500) / 100, 1 / np.arange(1, 12))
    assert (shares * prices / shares != prices).any()
    assert (prices_on_winning(shares, shares * prices, prices + 1) == prices).all()
