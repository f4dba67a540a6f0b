"""The reduced form for unlike bidders, and the bound from its relaxation."""

import itertools
import math
import random

import numpy as np
import pytest

from outbid.engine import evaluate
from outbid.experiments.running.bounds import bounds_for
from outbid.market import Bidder, Exponential, Finite, Market, Uniform, Units
from outbid.mechanisms import mechanism, optimum
from outbid.mechanisms.optimal import profiles, reduced_form, relaxation
from outbid.mechanisms.optimal.border import Border
from outbid.mechanisms.optimal.incentives import Goal
from outbid.mechanisms.optimal.priorities import meet
from tests.mechanisms.optimal.test_optimum import GOALS
from tests.support.markets import random_finite, random_types

POOL = [0, 1, 2, 3, 5, 8, 13, 21]


def unlike(rng, bidders, units, budgets="private"):
    people = [
        Bidder(rng.sample(range(5, 100), 4), rng.sample(range(5, 80), 2)) for _ in range(bidders)
    ]
    return Market(people, Units(units), budgets)


@pytest.mark.parametrize("goal", [goal for goal in GOALS if goal[1] == "bayesian"])
def test_unlike_bidders_match_the_profile_lp(goal):
    rng = random.Random(str(goal))
    for _ in range(12):
        kinds = [
            Bidder(random_finite(rng, POOL, 3), random_finite(rng, [*POOL, math.inf], 2))
            for _ in "abc"
        ]
        people = rng.choices([*kinds, Bidder(types=random_types(rng))], k=rng.randint(2, 4))
        market = Market(people, Units(rng.randint(1, 4)), rng.choice(["public", "private"]))
        found = reduced_form.solve(market, Goal(*goal))
        expected = profiles.solve(market, Goal(*goal), [], symmetric=False).value
        assert found.feasible and found.value == pytest.approx(expected, abs=1e-7), market


def test_chances_are_met_if_and_only_if_no_set_at_all_is_overdrawn():
    rng, counts, verdicts = np.random.default_rng(0), [1, 2, 1], set()
    sets = [list(s) for k in range(1, 7) for s in itertools.combinations(range(6), k)]
    for _ in range(25):
        odds = rng.dirichlet([1, 1], 3)
        border, chances = Border(2, counts, odds), rng.uniform(0.1, 0.9, 6)
        seats = [[(2 * k + t, odds[k, t]) for t in (0, 1)] for k in (0, 1, 1, 2)]
        drawn = [tuple(zip(*profile)) for profile in itertools.product(*seats)]
        rooms = [
            sum(math.prod(ps) * min(2, sum(t in s for t in ts)) for ts, ps in drawn) for s in sets
        ]
        assert [border.rooms(np.array(s))[-1] for s in sets[::9]] == pytest.approx(rooms[::9])
        fits = all((border.weights * chances)[s].sum() <= room for s, room in zip(sets, rooms))
        met, cuts = meet(border, chances, rng.permutation(6))
        assert (not cuts) == fits == (met >= chances - 1e-9).all()
        verdicts.add(fits)
    assert verdicts == {True, False}


def test_sixteen_unlike_bidders_without_budgets_earn_myersons_revenue():
    rng = random.Random(1)
    market = Market([Bidder(rng.sample(range(1, 50), 2)) for _ in range(16)], Units(4))
    found = optimum(market)
    assert found.exact and found.method == "reduced form"
    assert found.value == pytest.approx(evaluate(market, mechanism("myerson")).revenue.mean)
    assert found.frame.probability @ found.frame.payment == pytest.approx(found.value)


def test_an_answer_that_is_not_shown_feasible_is_called_a_bound(monkeypatch):
    market = unlike(random.Random(0), 10, 2)
    best = optimum(market)
    monkeypatch.setattr(reduced_form, "MOST_ROUNDS", 1)
    early = optimum(market)
    assert best.exact and early.value > best.value * 1.0001
    assert (early.to_dict()["exact"], early.to_dict()["bound"]) == (False, True)
    assert "at most" in str(early) and "upper bound" in str(early)
    assert bounds_for(market, 0)["revenue"].kind == "upper bound"


@pytest.mark.parametrize("objective", ["revenue", "welfare"])
@pytest.mark.parametrize("budgets", ["public", "private"])
def test_however_coarse_its_cells_the_relaxation_is_never_below_the_optimum(objective, budgets):
    rng = random.Random(objective + budgets)

    def prior(points, *more):
        support = [*rng.sample(range(40), rng.randint(1, points)), *more]
        return Finite(support, [rng.random() ** 3 + 0.001 for _ in support])

    for _ in range(8):
        kinds = [Bidder(prior(10), prior(5, *[math.inf] * rng.randint(0, 1))) for _ in "ab"]
        market = Market(rng.choices(kinds, k=rng.randint(1, 4)), Units(rng.randint(1, 2)), budgets)
        best = optimum(market, objective).value
        for cells in (2, 9, 30, None):
            assert relaxation.upper_bound(market, objective, cells) >= best * (1 - 1e-7), market


@pytest.mark.parametrize(
    ("market", "best"),
    [
        (Market([Bidder(Uniform(0, 1))] * 2), 5 / 12),
        (Market([Bidder(Exponential(1))]), 1 / math.e),
        (Market([Bidder(Uniform(0, 1), 0.25)]), 0.25 * 0.75),
        (Market([Bidder(Exponential(1), 0.5)]), 0.5 * math.exp(-0.5)),
    ],
)
def test_on_continuous_priors_it_is_just_above_the_closed_form(market, best):
    assert best <= relaxation.upper_bound(market, "revenue") <= 1.02 * best


@pytest.mark.slow
def test_run_bounds_tight_private_budgets_near_the_optimum():
    market = Market([Bidder(Uniform(0, 1), Uniform(0, 0.4))] * 10, Units(3))
    stick = bounds_for(market, 0)["revenue"]
    assert stick.kind == "upper bound"
    assert optimum(market).value < stick.value.mean < 0.836
