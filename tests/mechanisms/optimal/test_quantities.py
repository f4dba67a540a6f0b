"""The LP on quantities, against a plain one with every outcome and every lie written out."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from outbid.engine import AuctionModel, audit, evaluate
from outbid.market import Bidder, Divisible, Market, Slots, Uniform, Units
from outbid.mechanisms import mechanism, optimum
from tests.mechanisms.optimal.test_optimum import GOALS
from tests.support.markets import odds_of_types, random_finite

KINDS = ("units", "divisible", "slots")
STEPS = 8  # Every budget / value, demand and rate below is a whole number of eighths of the good.


def small_market(rng, kind):
    values = [0, 2, 3, 5, 9] if kind == "units" else [0, 2, 4, 8]
    budgets = [0, 1, 2, 3, 5, 7, 12, math.inf]
    demands = {"units": [1, 2, 3], "divisible": [None, 0.5], "slots": [None]}[kind]

    def bidder():
        demand = rng.choice(demands)
        if rng.random() < 0.3:
            types = [(rng.choice(values), rng.choice(budgets)) for _ in range(4)]
            return Bidder(types=types, demand=demand)
        return Bidder(random_finite(rng, values, 3), random_finite(rng, budgets, 2), demand=demand)

    supply = {
        "units": Units(rng.randint(2, 4)),
        "divisible": Divisible(1),
        "slots": Slots(rng.choice([[1, 0.5], [1, 0.5, 0.25], [1, 0.5, 0.5], [1.5]])),
    }[kind]
    while True:
        people = rng.choices([bidder(), bidder()], k=rng.choice([1, 2, 2, 3]))
        market = Market(people, supply, rng.choice(["public", "private"]))
        if market.in_quantities and 1 < market.profile_count <= (18 if market.size < 3 else 8):
            return market


def every_outcome(market):
    """Those that the audit allows, on a grid with each corner of min(value × quantity, budget)."""
    steps = 1 if market.stock.whole else STEPS
    each = [np.arange(most * steps + 1) / steps for most in market.stock.demands]
    return np.array([q for q in itertools.product(*each) if market.stock.fits(dict(enumerate(q)))])


def plain_lp(market, objective, ic, ir):
    outcomes, odds = every_outcome(market), list(map(odds_of_types, market.bidders))
    profiles = {profile: k for k, profile in enumerate(itertools.product(*odds))}

    def term(profile, i, by_outcome, pay):
        row = np.zeros((len(profiles), len(outcomes) + market.size))
        row[profiles[profile], : len(outcomes)] = by_outcome
        row[profiles[profile], len(outcomes) + i] = pay
        return row.ravel()

    needs, gain = [(term(profile, 0, 1, 0), 1) for profile in profiles], 0
    for i, got in enumerate(outcomes.T):
        for own, chance in odds[i].items():
            (value, budget), mine = own, [p for p in profiles if p[i] == own]
            weights = [math.prod(odds[j][t] for j, t in enumerate(p) if j != i) for p in mine]
            worth = (value * got, 0) if objective == "welfare" else (0, 1)
            gain += chance * np.dot(weights, [term(p, i, *worth) for p in mine])
            if ir == "ex-post":
                needs += [(term(p, i, -np.minimum(value * got, budget), 1), 0) for p in mine]
            else:
                needs += [(term(p, i, 0, 1), min(budget, 1e7)) for p in mine]
            truth = np.array([term(p, i, value * got, -1) for p in mine])
            needs.append((-np.dot(weights, truth), 0))
            for lie in odds[i]:
                bill = min(lie[0] * got.max(), lie[1]) if ir == "ex-post" else lie[1]
                if bill <= budget if market.private else lie[1] == budget:
                    lied = [term((*p[:i], lie, *p[i + 1 :]), i, value * got, -1) for p in mine]
                    gains = lied - truth if ic == "dominant" else [np.dot(weights, lied - truth)]
                    needs += [(row, 0) for row in gains]
    rows, limits = zip(*needs)
    return -linprog(-gain, A_ub=np.array(rows), b_ub=limits).fun


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("goal", GOALS)
def test_it_matches_the_plain_lp(kind, goal):
    rng = random.Random(f"{kind} {goal}")
    for market in (small_market(rng, kind) for _ in range(8)):
        expected = plain_lp(market, *goal)
        assert optimum(market, *goal).value == pytest.approx(expected, abs=1e-7), market


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("goal", GOALS)
def test_the_played_lp_earns_its_value_and_keeps_its_promises(kind, goal):
    rng = random.Random(f"played {kind} {goal}")
    played = mechanism("lp-optimal", **dict(zip(("objective", "ic", "ir"), goal)))
    for market in (small_market(rng, kind) for _ in range(3)):
        earned = getattr(evaluate(market, played), goal[0]).mean
        assert earned == pytest.approx(optimum(market, *goal).value, abs=1e-8), market
        found = audit(market, played, checks=played.prepare(market).promises, effort=0.003)
        assert found.ok, f"{found}\n{market}"


def test_it_hands_over_whole_units():
    rng = random.Random("units")
    for market in (small_market(rng, "units") for _ in range(5)):
        model = AuctionModel(market, mechanism("lp-optimal"), seed=1)
        outcomes = every_outcome(market).tolist()
        for _ in range(40):
            model.step()
            assert [bidder.quantity for bidder in model.bidders] in outcomes


def test_a_budget_binds_on_each_outcome_and_not_on_average():
    """With half a unit each for certain they pay 2 each, but only one can have a whole unit."""
    people = [Bidder(10, 2, demand=1)] * 2
    assert optimum(Market(people, Divisible(1))).value == pytest.approx(4)
    assert optimum(Market(people, Slots([1]))).value == pytest.approx(4)
    assert optimum(Market(people, Units(1))).value == pytest.approx(2)


def test_a_poor_bidder_buys_part_of_a_slot():
    """At 3 a click she buys five clicks, and the rich one all ten."""
    found = optimum(Market([Bidder(3, [15, 30])], Slots([10])))
    assert found.exact and found.value == pytest.approx(22.5)


@pytest.mark.parametrize("rates", [(9, 4, 1, 0.5), (7, 6, 6, 6), (5, 5, 2, 2), (3, 3, 3, 1)])
@pytest.mark.parametrize("keen", range(5))
def test_a_few_keen_bidders_get_no_more_than_the_few_best_slots(rates, keen):
    market = Market([Bidder(4)] * keen + [Bidder(1)] * (5 - keen), Slots(rates))
    assert optimum(market).value == pytest.approx(4 * sum(rates[:keen]) + sum(rates[keen:]))


@pytest.mark.parametrize("amount", [1e-9, 1e12])
def test_the_unit_of_the_good_does_not_matter(amount):
    def best(size):
        people = [Bidder([4 / size, 9 / size], [3, 5]), Bidder([3 / size, 7 / size], 2)]
        return optimum(Market(people, Divisible(size)), ic="dominant").value

    assert best(amount) == pytest.approx(best(1))


def test_a_grid_keeps_the_demands():
    """Without a budget, each of three units is sold at the monopoly price of 1/2."""
    found = optimum(Market([Bidder(Uniform(0, 1), demand=3)], Units(5)))
    assert found.value == pytest.approx(0.75) and not found.exact
