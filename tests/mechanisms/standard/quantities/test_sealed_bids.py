"""The other sellers of quantities, against brute force and known figures."""

import itertools
import math
import random

import numpy as np
import pytest

from outbid.engine import evaluate
from outbid.market import Bidder, CannotRunError, Divisible, Lottery, Market, Slots, Units
from outbid.mechanisms import mechanism, mechanism_names
from tests.mechanisms.standard.quantities.test_clinching import outcomes


def figures(market, name, **options):
    found = evaluate(market, mechanism(name, **options))
    assert found.exact
    return pytest.approx((found.revenue.mean, found.welfare.mean))


def three_bidders(supply, demand=None):
    priors = [([4, 9], [5, 12]), ([3, 7], [4, 8]), ([6, 11], 3)]
    return Market([Bidder(*own, demand=demand) for own in priors], supply)


def test_known_figures():
    slots = Market([Bidder(10), Bidder(4), Bidder(2)], Slots([1, 0.9]))
    assert figures(slots, "gsp") == (5.8, 13.6)
    assert figures(slots, "gsp", reserve=3) == (4 + 0.9 * 3, 13.6)
    assert figures(slots, "vcg") == (4, 13.6)
    assert figures(slots, "first-price") == (13.6, 13.6)
    assert figures(slots, "fixed-price", price=3) == (5.7, 13.6)
    two_each = Market([Bidder(7, demand=2), Bidder(5, demand=2)], Units(3))
    assert figures(two_each, "vcg") == (5, 19)
    assert figures(two_each, "vcg", reserve=1) == (7, 19)
    assert figures(three_bidders(Units(3), 3), "clinching") == (8.8125, 18.4375)
    assert figures(three_bidders(Divisible()), "clinching") == (5.4702009, 8.45632414)
    assert figures(three_bidders(Divisible()), "uniform-price") == (6.75, 8.39732143)


def test_random_ties_treat_equal_bidders_alike():
    market = Market([Bidder(2), Bidder([2, 1]), Bidder(2, 0.5)], Slots([1, 0.5]))
    assert figures(market, "gsp", ties="random") == ((2 + 1) / 2 + 0.25, (3 + 2.5) / 2)
    tied = Market([Bidder(4, 2), Bidder(2)], Slots([1]))
    assert figures(tied, "gsp", ties="random") == (2, 3)


@pytest.mark.parametrize("reserve", [0, 1.5, 3])
@pytest.mark.parametrize("whole", [True, False])
def test_the_uniform_price_is_the_lowest_at_which_demand_fits(whole, reserve):
    rng = random.Random(whole)
    for _ in range(150):
        n, supply = rng.randint(1, 6), rng.randint(2, 6)
        values = np.array([rng.randint(0, 6) for _ in range(n)])
        budgets = np.array([rng.choice([0, 1, 2, 3, 5, 9, math.inf]) for _ in range(n)])
        demands = [rng.choice([1, 2, 4, math.inf]) for _ in range(n)]

        def demand(price, values=values, budgets=budgets, demands=demands):
            wanted = np.where(values > price, np.minimum(demands, budgets / price), 0)
            return np.floor(wanted) if whole else wanted

        low, price = reserve + 1e-12, 7.0
        for _ in range(60):
            middle = (low + price) / 2
            low, price = (low, middle) if demand(middle).sum() <= supply else (middle, price)
        goods = Units(supply) if whole else Divisible(supply)
        slow, fast = outcomes("uniform-price", goods, demands, values, budgets, reserve=reserve)
        np.testing.assert_allclose(fast, slow, atol=1e-12)
        np.testing.assert_allclose(slow[1], slow[0] * price, atol=1e-8)
        assert (slow[0] >= demand(price + 1e-9) - 1e-6).all()
        if price > 1e-6:
            assert slow[0].sum() == pytest.approx(min(supply, demand(price - 1e-9).sum()))


def test_a_budget_that_meets_the_reserve_on_paper_buys_the_unit():
    for got, paid in outcomes("uniform-price", Units(5), [5], [2], [3.3], reserve=1.1):
        assert (got[0], paid[0]) == (3, 3.3)


@pytest.mark.parametrize("whole", [True, False])
def test_random_sampling_is_its_definition_written_out(whole):
    rng = random.Random(whole)

    def wanted(own, price):
        money = own[1] / price + 1e-9 * whole
        return min(own[2], money // 1 if whole else money) * (own[0] >= price)

    for _ in range(12):
        types = [(rng.uniform(1, 9), rng.uniform(1, 9), rng.randint(2, 3)) for _ in range(3)]
        prices = [p for v, b, _ in types for p in (v, *[b, b / 2, b / 3] * whole)]
        expected = np.zeros((2, 3))
        orders = list(itertools.permutations(range(3)))
        for sides, order in itertools.product(itertools.product((0, 1), repeat=3), orders):
            for side, left in enumerate((3, 2) if whole else (2.5, 2.5)):
                others = [own for own, s in zip(types, sides) if s != side]
                takings = [(p * min(left, sum(wanted(o, p) for o in others)), p) for p in prices]
                most = max(takings)[0]
                price = max(p for revenue, p in takings if revenue >= most - 1e-9)
                for i in (i for i in order if sides[i] == side and most):
                    got = min(left, wanted(types[i], price))
                    expected[:, i] += np.array([got, got * price]) / 48
                    left -= got
        values, budgets, demands = zip(*types)
        supply = Units(5) if whole else Divisible(5)
        (found,) = outcomes("random-sampling", supply, demands, values, budgets)
        np.testing.assert_allclose(found, expected, atol=1e-9)


def test_liquid_welfare_is_capped_by_the_budget_on_each_outcome():
    class Gamble:
        def sell(self, auction):
            auction.assign(0, Lottery(0.5, quantity=4))

    market = Market([Bidder(3, 8, demand=4)], Units(4))
    for engine in "auto", "mesa":
        found = evaluate(market, Gamble(), engine=engine)
        assert (found.welfare.mean, found.liquid_welfare.mean) == (6, 4)
    one_unit = Market([Bidder([1, 5], 2)])
    for auctions in None, 50_000:
        found = evaluate(one_unit, mechanism("vcg"), auctions=auctions).liquid_welfare
        assert found.mean == pytest.approx(1.5, abs=4 * found.stderr)


@pytest.mark.parametrize("supply", [Units(3), Divisible(3), Slots([1, 0.5])])
def test_every_other_mechanism_says_why_it_cannot_run(supply):
    market, running = three_bidders(supply, 3 if isinstance(supply, Units) else None), set()
    for name in set(mechanism_names()) - {"lp-optimal"}:
        try:
            mechanism(name).prepare(market)
            running.add(name)
        except CannotRunError as error:
            assert "needs" in str(error) or "quantities" in str(error)
    own = {
        Units: {"clinching", "random-sampling", "uniform-price"},
        Divisible: {"clinching", "randomised-clinching", "random-sampling", "uniform-price"},
        Slots: {"gsp"},
    }
    assert running == own[type(supply)] | {"vcg", "first-price", "fixed-price"}
