"""The searches for hard supplies, against brute force, the diagram and SciPy's milp."""

import math
import random

import highspy
import numpy as np
import pytest
from scipy.optimize import Bounds, milp

from outbid.market import TooLargeError
from outbid.market.supply import diagram
from outbid.market.supply.base import feasible_sets
from outbid.market.supply.solvers import limits, work
from tests.market.supply.test_supply import as_written
from tests.support.hard_supplies import HARD_KINDS, as_constraints, hard_supply
from tests.support.markets import SUPPLY_KINDS, random_supply

WEIGHTS = {
    "smooth": lambda rng: rng.uniform(-0.1, 1),
    "ties and zeros": lambda rng: rng.choice([-1.0, 0.0, 0.0, 1.0, 1.0, 2.0]),
    "near ties": lambda rng: rng.choice([0.1, 0.2, 0.3, math.nextafter(0.3, 1)]),
    "wide": lambda rng: rng.choice([5e-324, 1e-200, 1e-17, 1.0, 1e17, 1e100]) * rng.randint(1, 3),
    "decimals and others": lambda rng: rng.choice([0.1, 0.7, 0.8, 1 / 3, 0.8 - 0.1, 123456.789]),
    "nearly too wide": lambda rng: rng.choice([1.0, 2.0**28]) * rng.choice([1.1, 1 + rng.random()]),
    "equal": lambda rng: 0.1,
}


def brute_force(family, weights):
    """Each member of the heaviest set, with the least float at which she stays in it."""
    n, exact = len(weights), list(map(as_written, weights))
    able = [s for s in family if all(weights[i] >= 0 for i in s)]
    ranked = sorted((sum(exact[i] for i in s), [i in s for i in range(n)]) for s in able)[::-1]
    total, members = ranked[0]
    found = {}
    for i in (i for i in range(n) if members[i]):
        rival = next(each for each in ranked if not each[1][i])
        least = float(rival[0] - total + exact[i])
        wins = (total - exact[i] + as_written(least), members) > rival
        found[i] = least if wins else math.nextafter(least, math.inf)
    return found


def check_against_brute_force(kind, name, rounds):
    rng = random.Random(kind + name)
    for _ in range(rounds):
        n = rng.randint(6, 11)
        supply, weights = hard_supply(rng, kind, n), [WEIGHTS[name](rng) for _ in range(n)]
        expected = brute_force([s for s, _ in feasible_sets(supply.feasible, n)], weights)
        assert supply.thresholds(weights) == expected
        assert supply.heaviest(weights) == list(expected)
        column = np.array(weights)[:, None]
        assert supply.batch_thresholds(column, True)[:, 0].tolist() == [
            expected.get(i, -1) for i in range(n)
        ]
        assert np.flatnonzero(supply.batch_heaviest(column)).tolist() == list(expected)


@pytest.mark.parametrize("name", WEIGHTS)
@pytest.mark.parametrize("kind", HARD_KINDS)
def test_searches_keep_the_rule_for_ties_and_exact_thresholds(kind, name, monkeypatch):
    monkeypatch.setattr(diagram, "MOST_STATES", 0)
    check_against_brute_force(kind, name, 4)


@pytest.mark.parametrize("name", WEIGHTS)
def test_linear_programs_alone_settle_conflicts(name, monkeypatch):
    monkeypatch.setattr(diagram, "MOST_STATES", 0)
    monkeypatch.setattr(limits, "_MOST_BIDDERS_FOR_CLIQUES", 0)
    check_against_brute_force("conflicts", name, 4)


@pytest.mark.parametrize("kind", HARD_KINDS)
def test_the_compiled_diagram_leaves_wide_weights_to_exact_sums(kind):
    check_against_brute_force(kind, "wide", 4)


@pytest.mark.slow
@pytest.mark.parametrize("name", WEIGHTS)
@pytest.mark.parametrize("kind", HARD_KINDS)
def test_searches_agree_with_the_diagram_on_thirty_bidders(kind, name, monkeypatch):
    for seed in range(3):
        rng = random.Random(seed)
        weights = [WEIGHTS[name](rng) for _ in range(30)]
        by_diagram, by_search = (hard_supply(random.Random(seed), kind, 30) for _ in range(2))
        with monkeypatch.context() as patch:
            patch.setattr(type(by_diagram), "_search_past", diagram.MOST_STATES)
            expected = by_diagram.thresholds(weights)
            patch.setattr(diagram, "MOST_STATES", 0)
            assert by_search.thresholds(weights) == expected


@pytest.mark.parametrize(("kind", "n"), [("conflicts", 60), ("groups", 60), ("knapsack", 350)])
def test_a_large_heaviest_set_weighs_what_milp_finds(kind, n):
    rng = random.Random(kind)
    supply, weights = hard_supply(rng, kind, n), np.array([rng.randint(1, 999) for _ in range(n)])
    found = milp(
        -weights,
        constraints=as_constraints(supply, n),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    served = supply.heaviest(weights.tolist())
    assert supply.feasible(served) and weights[served].sum() == round(-found.fun)


def test_a_search_that_would_take_too_long_says_so(monkeypatch):
    monkeypatch.setattr(work, "MOST_WORK", 100)
    with pytest.raises(TooLargeError, match="the supply is too hard"):
        hard_supply(random.Random(0), "conflicts", 60).heaviest([1.0] * 60)


def test_the_caller_can_still_choose_the_threads_of_highs():
    hard_supply(random.Random(0), "groups", 60).heaviest(list(range(60)))
    mine = highspy.Highs()
    mine.setOptionValue("output_flag", False)
    mine.setOptionValue("threads", 2)
    mine.addVar(0, 1)
    assert mine.run() == highspy.HighsStatus.kOk
    mine.resetGlobalScheduler(True)


@pytest.mark.parametrize("kind", SUPPLY_KINDS)
def test_a_threshold_to_enter_is_the_least_weight_that_wins(kind):
    rng = random.Random(kind)
    for _ in range(20):
        n = rng.randint(1, 6)
        supply, weights = (
            random_supply(rng, kind, n),
            [WEIGHTS["ties and zeros"](rng) for _ in range(n)],
        )
        for strict, solve in ((True, supply.thresholds), (False, supply.externalities)):
            raised = ([*weights[:i], 99.0, *weights[i + 1 :]] for i in range(n))
            expected = [solve(own).get(i, math.inf) for i, own in enumerate(raised)]
            found = supply.thresholds_to_enter(np.array(weights), np.arange(n), strict)
            assert found.tolist() == expected


@pytest.mark.parametrize("kind", SUPPLY_KINDS)
def test_first_come_serves_the_earliest_feasible_set_of_the_willing(kind):
    rng = random.Random(kind)
    for _ in range(20):
        supply, willing = random_supply(rng, kind, 6), [rng.random() < 0.7 for _ in range(6)]
        family = (s for s, _ in feasible_sets(supply.feasible, 6) if all(willing[i] for i in s))
        earliest = max(family, key=lambda s: [i in s for i in range(6)])
        assert supply.first_come(willing) == list(earliest)


@pytest.mark.parametrize("name", WEIGHTS)
def test_a_supply_prepared_for_many_auctions_gives_the_same_thresholds(name, monkeypatch):
    monkeypatch.setattr(diagram.Packing, "_search_past", 0)
    rng = random.Random(name)
    supply, weights = hard_supply(rng, "conflicts", 25), [WEIGHTS[name](rng) for _ in range(25)]
    searched = supply.thresholds(weights), supply.externalities(weights)
    supply.prepare_for_many(25)
    assert (supply.thresholds(weights), supply.externalities(weights)) == searched
