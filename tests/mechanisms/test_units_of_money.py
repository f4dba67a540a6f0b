"""Results are the same in dollars and in cents, and however click rates are scaled."""

import random

import numpy as np
import pytest

from outbid.engine import AuctionModel, audit, evaluate
from outbid.experiments.running.bounds import bounds_for
from outbid.market import (
    Bidder,
    CannotRunError,
    Divisible,
    Items,
    Lottery,
    Market,
    Menu,
    Sets,
    Slots,
    Units,
)
from outbid.market.coins import Enumerated
from outbid.market.play.game import Game
from outbid.market.sampling.draws import every_profile
from outbid.mechanisms import design, mechanism, mechanism_names, optimum
from tests.support.markets import SUPPLY_KINDS, by_definition
from tests.support.scaling import QUANTITIES, rescaled, tied_market, times

KINDS = [*SUPPLY_KINDS, *QUANTITIES, *QUANTITIES, "items", "pairs"]
FACTORS = (0.1, 0.07, 1.1, 3, 100)
PRICED = dict.fromkeys(["vcg", "capped-vcg", "first-price", "all-pay", "gsp"], "reserve")


def scales(market, rng):
    """Factors for money, each with one for the good."""
    goods = [1] if market.stock.whole else [1, 0.1, 0.01, 3]
    return [(money, rng.choice(goods)) for money in FACTORS]


def small_markets(rng, kinds=KINDS):
    while True:
        market = tied_market(rng, rng.choice(kinds), rng.choice([1, 2, 2, 3, 3, 4]))
        if market.profile_count <= 40:
            yield market


def check_scales(market, build, factors):
    """`build` gives the mechanism from the market and a function that converts a price."""

    def outcomes(money, good):
        scaled = rescaled(market, money, good)
        game = Game(scaled, build(scaled, lambda price: times(price, money, good)))
        values, budgets, _ = next(every_profile(scaled, 1000))
        found = [by_definition(game, values, budgets, Enumerated(100_000))]
        found += [game.kernel(values, budgets)] if game.kernel else []
        return [np.vstack([win / good, pay / money]) for win, pay in found]

    expected = outcomes(1, 1)[0]
    for money, good in factors:
        for found in outcomes(money, good):
            np.testing.assert_allclose(
                found, expected, atol=1e-7, err_msg=f"{money} {good} {market}"
            )


@pytest.mark.parametrize("name", mechanism_names())
def test_a_built_in_and_its_kernel_give_the_same_outcomes(name):
    rng, left = random.Random(name), 12
    for market in small_markets(rng):
        key, price = (PRICED | {"fixed-price": "price"}).get(name), rng.choice([0, 0, 1, 2, 3])
        ties = {"ties": rng.choice(["first", "random"])} if name in PRICED else {}

        def build(_, converted, key=key, price=price, ties=ties):
            return mechanism(name, **ties, **({key: converted(price)} if key and price else {}))

        try:
            check_scales(market, build, scales(market, rng))
        except CannotRunError:
            continue
        if not (left := left - 1):
            break


@pytest.mark.parametrize("objective", ["revenue", "welfare"])
@pytest.mark.parametrize("kind", ["units", "knapsack", "items", *QUANTITIES])
def test_a_design_gives_the_same_outcomes(kind, objective):
    rng = random.Random(kind + objective)
    for _, market in zip(range(2), small_markets(rng, [kind])):
        check_scales(market, lambda own, _: design(own, objective), scales(market, rng)[:2])


@pytest.mark.parametrize("kind", ["units", "knapsack", "items", *QUANTITIES])
def test_the_optimum_and_the_bounds_scale(kind, monkeypatch):
    def figures(market):
        sticks = bounds_for(market, 0).values()
        best = [optimum(market, ic=ic).value for ic in ("bayesian", "dominant")]
        return np.array([*best, optimum(market, "welfare").value, *(s.value.mean for s in sticks)])

    monkeypatch.setattr("outbid.experiments.running.bounds.is_quick", lambda _: False)
    rng = random.Random(kind)
    for _, market in zip(range(5), small_markets(rng, [kind])):
        expected = figures(market)
        for money, good in scales(market, rng):
            assert figures(rescaled(market, money, good)) == pytest.approx(expected * money), market


TIES = {
    "a quotient and a value": ("gsp", [(1, 99), (9, 3), (1, 99)], Slots([3, 1])),
    "the other way round": ("gsp", [(9, 3), (1, 99), (9, 3)], Slots([3, 1])),
    "bids for units": ("uniform-price", [(9, 3, 3), (1, 99, 3), (9, 6, 6)], Units(9)),
    "a sum and a bid": ("capped-vcg", [(3, 9), (1, 9), (2, 9)], Sets([[0], [1, 2]])),
    "a virtual value and a value": ("myerson", [([7, 11], 99), (3, 99), ([7, 11], 99)], Units(1)),
    "a mean and a value": ("pooled-vcg", [(3, 99), ([2, 4], 1), (3, 99)], Units(1)),
    "assignments": ("vcg", [((1, 3), 99), ((4, 6), 99)], Items([1, 1])),
}


@pytest.mark.parametrize(("name", "people", "supply"), TIES.values(), ids=TIES)
def test_a_tie_on_paper_falls_the_same_way(name, people, supply):
    def bidder(value, budget, demand=None):
        values = value if isinstance(value, tuple) else [value]
        return Bidder(values=values, budget=budget, demand=demand)

    market, goods = Market([bidder(*own) for own in people], supply), (1, 0.1, 0.01)
    factors = [(k / 100, good) for k in range(1, 40) for good in goods[: 3 if name == "gsp" else 1]]
    check_scales(market, lambda *_: mechanism(name), factors)


def test_three_units_at_1_10_fit_a_budget_of_3_30():
    market = Market([Bidder(5, 3.30, demand=3)], Units(3))
    assert evaluate(market, mechanism("fixed-price", price=1.10)).revenue.mean == 3.3


def test_the_default_price_serves_the_bidder_for_whom_it_was_chosen():
    market = Market([Bidder(500, 250)], Slots([30, 1]))
    assert evaluate(market, mechanism("fixed-price")).revenue.mean == 250


def test_offers_in_turn_add_up_as_decimals_and_a_bundle_is_worth_its_price():
    class OneByOne:
        def sell(self, auction):
            for _ in range(3):
                auction.offer(0, Menu([Lottery(1, 1.1)]))

    class Bundle:
        def sell(self, auction):
            auction.offer(0, Menu([Lottery(1, 2.1, quantity=3)]))

    assert evaluate(Market([Bidder(5, 3.3, demand=3)], Units(3)), OneByOne()).revenue.mean == 3.3
    assert evaluate(Market([Bidder(0.7, demand=3)], Units(3)), Bundle()).revenue.mean == 2.1


@pytest.mark.parametrize("others", [[], [(110, 330), (500, 900)]])
def test_the_optimum_knows_that_3_30_can_pose_as_three_units_at_1_10(others):
    def best(per_dollar):
        types = np.array([(110, 900), (500, 330), *others]) / per_dollar
        return optimum(Market([Bidder(types=types.tolist(), demand=3)] * 2, Units(3))).value

    assert best(100) == pytest.approx(best(1) / 100)


@pytest.mark.parametrize("kind", ["sets", "knapsack", *QUANTITIES])
def test_sound_mechanisms_stay_sound_on_decimals_without_any_tolerance(kind):
    rng = random.Random(kind)
    names = ["fixed-price", "capped-vcg", "min-myerson", "random-sampling"]
    for _, whole in zip(range(2), small_markets(rng, [kind])):
        market = rescaled(whole, 1.1, 1 if whole.stock.whole else 0.1)
        for name in names:
            try:
                game = Game(market, mechanism(name))
            except CannotRunError:
                continue
            found = audit(market, game, checks=game.seller.promises, effort=0.003, tolerance=0)
            assert found.ok, f"{found}\n{market}"


def test_rounding_leaves_no_crumb_for_one_more_bidder():
    market = Market([Bidder(10, 100, demand=d) for d in (0.1, 0.7, 0.1)], Divisible(0.8))
    model = AuctionModel(market, mechanism("fixed-price", price=10))
    model.step()
    assert [agent.quantity for agent in model.bidders] == [0.1, 0.7, 0]


def one_lot(values, budgets):
    """Second price for 100 shares. The loser of a tie at her budget gains by overstating it."""
    bids = [min(value, budget / 100) for value, budget in zip(values, budgets)]
    return {bids.index(max(bids)): 100}, {bids.index(max(bids)): min(bids) * 100}


def fixed_lot(values, budgets):
    """It rounds its bill up too, but no lie would pay."""
    buys = values[0] >= 0.033 and budgets[0] >= 3.3
    return [100 * buys, 0], [3.3 / 100 * 100 * buys, 0]


@pytest.mark.parametrize(
    ("seller", "value", "budgets", "verdict"),
    [
        (one_lot, 10, [330, 660], "violated"),
        (one_lot, 0.1, [3.3, 6.6], "not-found"),
        (fixed_lot, 0.1, [3.3, 6.6], "holds"),
    ],
)
def test_a_check_does_not_hold_by_the_luck_of_a_rounded_bill(seller, value, budgets, verdict):
    market = Market([Bidder(value, budgets)] * 2, Divisible(100))
    finding = audit(market, seller, checks=["dsic-budget"], effort=0.01)["dsic-budget"]
    assert finding.verdict == verdict
    assert ("rounded up" in finding.tried) == (verdict == "not-found")
