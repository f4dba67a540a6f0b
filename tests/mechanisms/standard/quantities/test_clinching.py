"""The clinching auctions against slow clocks that share no code with them."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from outbid.market import Bidder, Divisible, Market, Units
from outbid.market.coins import Enumerated
from outbid.market.play.game import Game
from outbid.mechanisms import mechanism
from tests.support.markets import by_definition


def outcomes(name, supply, demands, values, budgets, **options):
    """Quantities and payments by the definition, and by the kernel if there is one."""
    market = Market([Bidder(1, 1, demand=d) for d in demands], supply)
    game = Game(market, mechanism(name, **options))
    block = np.array(values, float)[:, None], np.array(budgets, float)[:, None]
    found = [
        by_definition(game, *block, Enumerated(99)),
        *([game.kernel(*block)] if game.kernel else []),
    ]
    return [np.array(each)[..., 0] for each in found]


def exact_unit_clock(values, budgets, demands, supply):
    """One fall at a time, in fractions."""
    n, money = len(values), list(map(Fraction, budgets))
    demand, held, price = [min(d, supply) for d in demands], [0] * len(values), Fraction(0)
    while True:
        takes = [min(demand[i], max(0, supply - sum(demand) + demand[i])) for i in range(n)]
        for i, units in enumerate(takes):
            held[i], demand[i], supply = held[i] + units, demand[i] - units, supply - units
            money[i] -= units * price
        if not any(demand):
            return held, [float(budget - left) for budget, left in zip(budgets, money)]
        price, i = min((min(values[i], money[i] / demand[i]), -i) for i in range(n) if demand[i])
        demand[-i] = 0 if price == values[-i] else demand[-i] - 1


def small_step_clock(values, budgets, demands, supply, whole, steps=6000):
    """The price rises by small steps, and each clinches what the others' demand leaves over."""
    values, money, wants = (np.array(each, float) for each in (values, budgets, demands))
    held, grid = np.zeros(len(values)), np.geomspace(1e-4, values.max() * 1.001, steps)
    wants = np.minimum(wants, supply)
    for price in np.union1d(grid, values):
        demand = np.minimum(wants - held, np.maximum(money, 0) / price) * (price < values)
        demand = np.floor(demand) if whole else demand
        takes = np.clip(supply - held.sum() - demand.sum() + demand, 0, demand)
        held, money = held + takes, money - takes * price
    return held, budgets - money


@pytest.mark.parametrize("most", [pytest.param(4, marks=pytest.mark.slow), 40])
def test_whole_units_follow_an_exact_clock_through_ties(most):
    rng = random.Random(most)
    for _ in range(600 // most):
        n, supply = rng.randint(1, most), rng.randint(1, 12)
        values, budgets = ([rng.randint(0, top) for _ in range(n)] for top in (6, 14))
        demands = [rng.choice([1, 2, 5, 20]) for _ in range(n)]
        expected = exact_unit_clock(values, budgets, demands, supply)
        for found in outcomes("clinching", Units(supply), demands, values, budgets):
            np.testing.assert_allclose(found, expected, atol=1e-9, err_msg=f"{values} {budgets}")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["units", "unlimited", "capped"])
def test_it_is_the_limit_of_a_clock_with_small_steps(kind):
    rng, misses = np.random.default_rng(len(kind)), 0
    for _ in range(25):
        n = rng.integers(2, 7)
        values, budgets = rng.uniform(1, 10, n), rng.uniform(0.2, 6, n)
        demands = {
            "units": rng.integers(1, 5, n).tolist(),
            "unlimited": [math.inf] * n,
            "capped": rng.uniform(0.2, 2.2, n).tolist(),
        }[kind]
        supply, amount = (Units(4), 4) if kind == "units" else (Divisible(2), 2)
        expected = small_step_clock(values, budgets, demands, amount, kind == "units")
        for found in outcomes("clinching", supply, demands, values, budgets):
            misses += not np.allclose(found, expected, atol=0.02)
    # With whole units, a clinch can make two demands fall at one price, which steps cannot order.
    assert misses <= (4 if kind == "units" else 0)


@pytest.mark.parametrize("supply", [Units(5), Divisible(5)])
def test_with_slack_budgets_it_is_vickrey(supply):
    rng = np.random.default_rng(2)
    for _ in range(40):
        n = rng.integers(1, 6)
        values, demands = rng.uniform(1, 9, n), rng.integers(2, 7, n).tolist()

        def best(worths, demands=demands):
            return linprog(-worths, [[1] * len(worths)], [5], bounds=[(0, d) for d in demands])

        got = best(values).x
        others = [-best(values * (np.arange(n) != i)).fun for i in range(n)]
        expected = got, others - (values @ got - values * got)
        budgets = rng.choice([45.0, math.inf], n)
        for name in "clinching", "vcg":
            for found in outcomes(name, supply, demands, values, budgets):
                np.testing.assert_allclose(found, expected, atol=1e-7)


@pytest.mark.slow
def test_the_divisible_kernel_matches_the_clock_in_crowds_and_on_wild_amounts():
    rng = np.random.default_rng(3)
    for trial in range(150):
        n, wild = rng.choice([2, 3, 5, 9, 60]), trial % 3
        values, budgets = [
            (rng.random(n), rng.random(n) * 10.0 ** rng.integers(-3, 1)),
            (rng.integers(0, 4, n), rng.integers(0, 4, n) / 2),
            (10.0 ** rng.uniform(-9, 9, n), 10.0 ** rng.uniform(-9, 9, n)),
        ][wild]
        slow, fast = outcomes("clinching", Divisible(1), [None] * n, values, budgets)
        np.testing.assert_allclose(fast[0], slow[0], atol=1e-9, err_msg=f"{values} {budgets}")
        np.testing.assert_allclose(fast[1], slow[1], rtol=1e-7, atol=1e-12 * np.sort(values)[-2])
        assert slow[0].sum() == pytest.approx(float(values.any()))


def test_divisible_clinching_has_half_of_the_best_liquid_welfare():
    rng = np.random.default_rng(4)
    for _ in range(100):
        values, budgets = rng.lognormal(0, 1.5, (2, 4))
        best = -linprog(-values, [[1] * 4], [1], bounds=[(0, x) for x in budgets / values]).fun
        got, _ = outcomes("clinching", Divisible(1), [None] * 4, values, budgets)[0]
        assert best / 2 <= np.minimum(values * got, budgets).sum() <= best + 1e-9


def test_two_bidders_share_a_divisible_good_as_the_closed_form_says():
    for name in "clinching", "randomised-clinching":
        for got, paid in outcomes(name, Divisible(1), [None] * 2, [5, 4], [2, 1]):
            assert got[1] == pytest.approx(1 / (2 * math.e) - math.e / 32)
            assert paid.tolist() == pytest.approx([2, 1 - math.e / 4])
