"""The sealed-bid baselines with a reserve and random ties, against brute force and closed forms."""

import math
import random
from itertools import combinations, permutations

import numpy as np
import pytest

from outbid.engine import audit, evaluate
from outbid.experiments import record, replay
from outbid.market import Bidder, Groups, Items, Market, OutbidError, Pairs, Uniform, Units
from outbid.market.coins import Enumerated
from outbid.market.play.game import Game
from outbid.mechanisms import mechanism, mechanism_names
from tests.support.markets import SUPPLY_KINDS, by_definition, random_market, random_supply

NAMES = ["vcg", "second-price", "first-price", "all-pay"]


def brute_force(name, supply, bids, reserve, ties):
    """Chances and payments, from every feasible set in every order of the bidders."""
    n = len(bids)
    able = [i for i in range(n) if bids[i] >= reserve]
    sets = [s for k in range(n + 1) for s in combinations(able, k) if supply.feasible(s)]
    orders = list(permutations(range(n))) if ties == "random" else [range(n)]

    def weight(members):
        return sum(bids[i] for i in members)

    best = max(map(weight, sets))
    heaviest = [s for s in sets if weight(s) == best]
    win = np.zeros(n)
    for order in orders:
        win[list(max(heaviest, key=lambda s: [i in s for i in order]))] += 1 / len(orders)
    if name == "all-pay":
        return win, [bid * (bid >= reserve) for bid in bids]
    if name == "first-price":
        return win, win * bids
    costs = [max(weight(s) for s in sets if i not in s) - (best - bids[i]) for i in range(n)]
    return win, win * np.maximum(costs, reserve)


@pytest.mark.parametrize("kind", SUPPLY_KINDS)
@pytest.mark.parametrize(("reserve", "ties"), [(2, "first"), (0, "random"), (2, "random")])
def test_definition_and_kernel_match_brute_force(kind, reserve, ties):
    rng = random.Random(f"{kind} {reserve} {ties}")
    for name in NAMES * 2:
        n = rng.randint(2, 5)
        market = Market([Bidder([0, 4])] * n, random_supply(rng, kind, n))
        game = Game(market, mechanism(name, reserve=reserve, ties=ties))
        values = np.array([rng.choices([0, 1, 2, 2, 3, 4], k=12) for _ in range(n)], dtype=float)
        budgets = np.array([rng.choices([2, math.inf], k=12) for _ in range(n)], dtype=float)
        bids = values if name == "vcg" else np.minimum(values, budgets)
        expected = [brute_force(name, market.supply, b, reserve, ties) for b in bids.T.tolist()]
        for found in (
            game.kernel(values, budgets),
            by_definition(game, values, budgets, Enumerated(999)),
        ):
            np.testing.assert_allclose(np.transpose(found, (2, 0, 1)), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "revenue"),
    [("vcg", 5 / 12), ("second-price", 5 / 12), ("first-price", 7 / 12), ("all-pay", 3 / 4)],
)
def test_two_uniform_bidders_and_a_reserve_of_a_half(name, revenue):
    market = Market([Bidder(Uniform(0, 1))] * 2)
    found = evaluate(market, mechanism(name, reserve=0.5, ties="random"), auctions=50_000).revenue
    assert found.mean == pytest.approx(revenue, abs=4 * found.stderr + 1e-4)


@pytest.mark.parametrize("supply", [Units(1), Groups([range(12)], [1])])
def test_bidders_who_tie_at_their_budgets_win_equally_often(supply):
    market = Market([Bidder(value, 1) for value in range(1, 13)], supply)
    found = evaluate(market, mechanism("second-price", ties="random"))
    assert (found.revenue.mean, found.welfare.mean) == pytest.approx((1, 6.5))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"reserve": 2}, {"ties": "random"}, {"reserve": 2, "ties": "random"}]
)
@pytest.mark.parametrize("name", NAMES)
def test_promises_are_kept_with_private_budgets(name, options):
    rng = random.Random(f"{name} {options}")
    markets = [random_market(rng, bidders=3, kinds=[k], budgets="private") for k in SUPPLY_KINDS]
    for market in [Market([Bidder([2, 5], [0, 2, 3])] * 3, Units(2)), *markets]:
        game = Game(market, mechanism(name, **options))
        found = audit(market, game, checks=game.seller.promises, effort=0.01)
        assert found.ok, f"{found}\n{market}"


def test_the_audit_does_not_take_an_average_over_ties_for_an_outcome():
    market = Market([Bidder(Uniform(2, 3), [1, 1.5])] * 2)
    assert audit(market, mechanism("second-price", ties="random"), effort=0.01).ok


@pytest.mark.parametrize("supply", [Items([1, 0]), Pairs(2, Units(1))])
@pytest.mark.parametrize("reserve", [0, 3])
def test_unit_demand_bidders_share_a_tie_even_at_the_reserve(supply, reserve):
    market = Market([Bidder(values=[3, 1])] * 3, supply)
    game = Game(market, mechanism("vcg", reserve=reserve, ties="random"))
    win, pay = by_definition(
        game, np.array([[3.0], [1.0]] * 3), np.full((3, 1), 9.0), Enumerated(99)
    )
    assert win.ravel() == pytest.approx([1 / 3, 0] * 3)
    assert pay.ravel() == pytest.approx([1] * 3)
    assert evaluate(market, mechanism("vcg", reserve=3)).revenue.mean == 3
    assert evaluate(market, mechanism("vcg", reserve=3.5)).welfare.mean == 0


@pytest.mark.slow
@pytest.mark.parametrize("ties", ["first", "random"])
def test_unit_demand_vcg_stays_truthful_with_a_reserve(ties):
    for supply in Items([1, 1]), Pairs(2, Groups([[0, 2], [1, 3]], [1, 1])):
        market = Market([Bidder(values=[[1, 2, 4], [2, 3]])] * 2, supply)
        assert audit(market, mechanism("vcg", reserve=2, ties=ties), effort=0.01).ok


def test_a_tossed_tie_is_replayed(tmp_path):
    market = Market([Bidder(3)] * 4)
    record(market, mechanism("second-price", reserve=1, ties="random")).save(tmp_path / "a.json")
    assert replay(tmp_path / "a.json").differences == ()


def test_second_price_is_one_mechanism_with_capped_vcg():
    assert mechanism("Second-Price").build is mechanism("capped-vcg").build
    assert "second-price" not in mechanism_names()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"reserve": -1}, "reserve is negative"), ({"ties": "randum"}, "did you mean 'random'")],
)
def test_a_bad_option(options, message):
    with pytest.raises(OutbidError, match=message):
        mechanism("first-price", **options).prepare(Market([Bidder(1)]))
