"""The LP against closed forms, and against a plain one with every constraint written out."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from outbid.market import Bidder, Market, Mixture, TooLargeError, Uniform, Units
from outbid.mechanisms import optimum
from outbid.mechanisms.optimal import profiles
from outbid.mechanisms.optimal.incentives import Goal
from tests.support.markets import (
    odds_of_types,
    random_finite,
    random_market,
    random_types,
    spelled_jointly,
    with_joint_types,
)

GOALS = list(
    itertools.product(["revenue", "welfare"], ["bayesian", "dominant"], ["ex-post", "interim"])
)


def plain_lp(market, objective, ic, ir):
    n, d = market.size, market.items
    odds = list(map(odds_of_types, market.bidders))
    every = list(itertools.product(*odds))
    choices = itertools.product(range(-1, d), repeat=n)
    sets = [
        c for c in choices if market.supply.feasible([i * d + j for i, j in enumerate(c) if j >= 0])
    ]
    width = len(sets) + n

    def term(profile, i, worth, pay):
        row, start = np.zeros(len(every) * width), every.index(profile) * width
        row[start : start + len(sets)] = [worth[s[i]] if s[i] >= 0 else 0 for s in sets]
        row[start + len(sets) + i] = pay
        return row

    rows, limits, gain = [], [], 0
    for k, profile in enumerate(every):
        rows.append(np.isin(np.arange(len(every) * width), range(k * width, k * width + len(sets))))
        limits.append(1)
        for i, own in enumerate(profile):
            weight = math.prod(odds[j][t] for j, t in enumerate(profile))
            gain += weight * (
                term(profile, i, own, 0) if objective == "welfare" else term(profile, i, [0] * d, 1)
            )
            if ir == "ex-post":
                rows.append(term(profile, i, [-min(v, own[-1]) for v in own[:-1]], 1))
            else:
                rows.append(term(profile, i, [0] * d, 1))
            limits.append(0 if ir == "ex-post" else min(own[-1], 1e7))
    for i in range(n):
        servable = [j for j in range(d) if market.supply.feasible([i * d + j])]
        for own in odds[i]:
            mine = [p for p in every if p[i] == own]
            weights = [math.prod(odds[j][t] for j, t in enumerate(p) if j != i) for p in mine]
            needs = [-sum(w * term(p, i, own, -1) for w, p in zip(weights, mine))]
            for lie in odds[i]:
                dearest = max([lie[j] for j in servable], default=0)
                bill = min(dearest, lie[-1]) if ir == "ex-post" else lie[-1]
                if bill <= own[-1] if market.private else lie[-1] == own[-1]:
                    gains = [
                        term((*p[:i], lie, *p[i + 1 :]), i, own, -1) - term(p, i, own, -1)
                        for p in mine
                    ]
                    needs += (
                        gains if ic == "dominant" else [sum(w * g for w, g in zip(weights, gains))]
                    )
            rows += needs
            limits += [0] * len(needs)
    return -linprog(-gain, A_ub=np.array(rows, dtype=float), b_ub=limits).fun


@pytest.mark.parametrize("goal", GOALS)
def test_it_matches_the_plain_lp_on_any_supply(goal):
    rng, done = random.Random(str(goal)), 0
    while done < 25:
        market = random_market(rng, items=rng.choice([0, 0, 2]))
        if market.profile_count <= 40:
            assert optimum(market, *goal).value == pytest.approx(
                plain_lp(market, *goal), abs=1e-7
            ), market
            done += 1


@pytest.mark.parametrize("goal", GOALS)
def test_the_few_lies_kept_imply_all_others_with_many_budgets(goal):
    rng = random.Random(str(goal))
    for _ in range(15):
        pool = [0, 1, 2, 3, 5, 8, 13, 21]
        market = Market([Bidder(random_finite(rng, pool, 6), random_finite(rng, pool, 5))])
        assert optimum(market, *goal).value == pytest.approx(plain_lp(market, *goal), abs=1e-7), (
            market
        )


@pytest.mark.parametrize("goal", [goal for goal in GOALS if goal[1] == "bayesian"])
def test_the_reduced_form_matches_the_profile_lp(goal):
    rng = random.Random(str(goal))
    for _ in range(20):
        bidder = random_market(rng, bidders=1).bidders[0]
        market = Market(
            [bidder] * rng.randint(2, 4),
            Units(rng.randint(1, 3)),
            rng.choice(["public", "private"]),
        )
        found = optimum(market, *goal)
        assert found.method == "reduced form"
        assert found.value == pytest.approx(
            profiles.solve(market, Goal(*goal), [], symmetric=False).value, abs=1e-7
        )


@pytest.mark.parametrize("goal", GOALS)
def test_joint_types_match_the_plain_lp(goal):
    rng = random.Random(str(goal))
    markets = [with_joint_types(rng, random_market(rng, items=k)) for k in [0, 0, 2] * 4]
    markets += [Market([Bidder(types=random_types(rng, most=10))]) for _ in range(12)]
    markets += [Market([Bidder(types=random_types(rng))] * 2) for _ in range(3)]
    for market in (market for market in markets if market.profile_count <= 30):
        expected = plain_lp(market, *goal)
        assert optimum(market, *goal).value == pytest.approx(expected, abs=1e-7), market


def test_bidders_with_the_same_marginals_need_not_be_alike():
    rising, falling = Bidder(types=[(2, 2), (10, 10)]), Bidder(types=[(2, 10), (10, 2)])
    market = Market([rising, falling], budgets="public")
    assert optimum(market).value == pytest.approx(6)


@pytest.mark.parametrize("objective", ["revenue", "welfare"])
@pytest.mark.parametrize("grid", [None, 2, 3])
def test_a_product_has_the_optimum_of_its_independent_spelling(objective, grid):
    rng, pool = random.Random(f"{objective} {grid}"), [0, 1, 2, 3, 5, 8, 13, 21]
    for budgets in ("public", "private") * 2:
        people = [Bidder(random_finite(rng, pool, 5), random_finite(rng, pool, 4)) for _ in "ab"]
        market = Market(people, budgets=budgets)
        apart, joint = (optimum(m, objective, grid=grid) for m in (market, spelled_jointly(market)))
        assert joint.value == pytest.approx(apart.value, abs=1e-7)


def test_a_grid_keeps_the_link_between_value_and_budget():
    """A public budget gives the value away, so each cell pays its lower end."""
    market = Market([Bidder(types=[(k, 2 * k) for k in range(1000)])], budgets="public")
    assert optimum(market).value == pytest.approx(499.5)
    assert optimum(market, grid=10).value == pytest.approx(450)


def test_a_crowd():
    market = Market([Bidder(range(1, 11), [1, 2, 4, 6, 9])] * 20, Units(3))
    assert optimum(market).value == pytest.approx(18.282096037)
    assert optimum(market, ir="interim").value == pytest.approx(24.181573296)


def test_a_hundred_bidders_with_a_hundred_types_and_no_budget_earn_myersons_revenue():
    top = np.arange(1, 101)
    chance_of_top = (top / 100) ** 100 - ((top - 1) / 100) ** 100
    market = Market([Bidder(top)] * 100)
    assert optimum(market).value == pytest.approx(chance_of_top @ np.maximum(2 * top - 100, 0))


def test_the_grid_approaches_laffont_and_robert_and_says_that_it_is_a_grid():
    found = optimum(Market([Bidder(Uniform(0, 1), 0.5)] * 2, budgets="public"), ir="interim")
    assert found.value == pytest.approx(0.41223, abs=1e-5)
    assert f"grid of at most {found.grid} points" in str(found)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_optimum_scales_with_the_money(unit):
    market = Market([Bidder(10 * unit, [4 * unit, 8 * unit])] * 2)
    assert optimum(market, ic="dominant").value == pytest.approx(20 / 3 * unit)


def test_too_large_an_lp_is_refused_with_what_would_fit():
    market = Market([Bidder(range(k, k + 300), 100) for k in range(3)], budgets="public")
    with pytest.raises(TooLargeError, match=r"27,000,000 profiles.*--grid \d+"):
        optimum(market, ic="dominant")


def test_the_grid_keeps_a_thin_tail_that_holds_the_revenue():
    market = Market([Bidder(Mixture([Uniform(0, 1), Uniform(1000, 2000)], [999, 1]))])
    assert optimum(market).value == pytest.approx(1)


@pytest.mark.parametrize("towards", [0, math.inf])
def test_the_solvers_last_bit_is_not_shown_as_part_of_the_optimum(towards):
    best = optimum(Market([Bidder([40])]))
    assert "revenue: 40 (" in str(replace(best, value=math.nextafter(40, towards)))
