"""Every supply against a walk over all subsets, in exact fractions."""

import itertools
import math
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from outbid.market import Conflicts, Forest, Groups, Items, Knapsack, Matching, Pairs, Sets, Units
from outbid.market.supply import diagram
from tests.support.markets import SUPPLY_KINDS, random_supply


def allowed(supply, chosen):
    """Feasibility, written again from the definitions."""
    match supply:
        case Units():
            return len(chosen) <= supply.count
        case Groups():
            return all(len(set(g) & set(chosen)) <= k for g, k in zip(supply.groups, supply.limits))
        case Forest():
            return not chosen or nx.is_forest(nx.MultiGraph([supply.edges[i] for i in chosen]))
        case Matching():
            picks = itertools.product(*(supply.wants[i] for i in chosen))
            return any(len(set(slots)) == len(chosen) for slots in picks)
        case Conflicts():
            return not any(set(pair) <= set(chosen) for pair in supply.pairs)
        case Knapsack():
            return sum(supply.sizes[i] for i in chosen) <= supply.capacity + 1e-9
        case Sets():
            return not chosen or any(set(chosen) <= set(s) for s in supply.maximal)


def subsets(n):
    return [s for size in range(n + 1) for s in itertools.combinations(range(n), size)]


def as_written(weight):
    return Fraction(f"{weight:.6f}") if round(weight, 6) == weight < 1e9 else Fraction(weight)


def brute_force(family, weights):
    def rank(s):
        return sum(as_written(weights[i]) for i in s), [i in s for i in range(len(weights))]

    return list(max((s for s in family if all(weights[i] >= 0 for i in s)), key=rank))


def random_weights(rng, n):
    pool = rng.choice([[-1.0, 0.0, 1.0, 2.0, 3.0], [0.1, 0.2, 0.3, 0.4, -0.5], None])
    return [rng.choice(pool) if pool else rng.uniform(-0.2, 1) for _ in range(n)]


@pytest.mark.parametrize("kind", SUPPLY_KINDS)
def test_heaviest_sets_and_thresholds_are_exact(kind):
    rng = random.Random(kind)
    for _ in range(40):
        n = rng.randint(1, 6)
        supply = random_supply(rng, kind, n)
        family = [s for s in subsets(n) if allowed(supply, s)]
        assert [s for s in subsets(n) if supply.feasible(s)] == family
        exchange = all(
            any(tuple(sorted({*a, x})) in family for x in set(b) - set(a))
            for a in family
            for b in family
            if len(b) == len(a) + 1
        )
        assert supply.is_matroid == exchange
        for _ in range(5):
            weights = random_weights(rng, n)
            thresholds = supply.thresholds(weights)
            assert list(thresholds) == brute_force(family, weights)
            for i, least in thresholds.items():
                for weight, wins in ((least, True), (math.nextafter(least, -1), False)):
                    changed = [*weights[:i], weight, *weights[i + 1 :]]
                    assert (i in brute_force(family, changed)) == wins


@pytest.mark.parametrize("kind", SUPPLY_KINDS)
def test_kernels_agree_with_the_definitions_to_the_last_bit(kind):
    rng = random.Random(kind)
    for n in [1, 2, 3, 5, 8, 12] * 4 + [70, 300] * (
        kind in ("units", "nested", "forest", "matching")
    ):
        supply = random_supply(rng, kind, n)
        weights = np.array([random_weights(rng, n) for _ in range(30)])
        for strict, solve in ((True, supply.thresholds), (False, supply.externalities)):
            found = supply.batch_thresholds(weights.T.copy(), strict).T
            for row, got in zip(weights.tolist(), found):
                assert {i: t for i, t in enumerate(got) if t >= 0} == solve(row)


@pytest.mark.parametrize("kind", ["conflicts", "knapsack", "sets"])
def test_the_search_for_large_supplies_agrees_with_the_diagram(kind, monkeypatch):
    for seed in range(20):
        weights = random_weights(random.Random(seed), 9)
        expected = random_supply(random.Random(seed), kind, 9).thresholds(weights)
        with monkeypatch.context() as patch:
            patch.setattr(diagram, "MOST_STATES", 0)
            assert random_supply(random.Random(seed), kind, 9).thresholds(weights) == expected


def test_sixty_bidders_in_a_line_of_conflicts_need_no_walk_over_subsets():
    supply = Conflicts([(i, i + 1) for i in range(59)])
    assert supply.heaviest([1.0] * 60) == list(range(0, 60, 2))


def test_knapsack_sizes_add_as_decimals():
    assert Knapsack([0.1, 0.2], 0.3).feasible([0, 1])


@pytest.mark.parametrize("kind", ["items", "units", "nested", "forest", "matching"])
def test_heaviest_assignments_match_brute_force(kind):
    rng = random.Random(kind)
    for _ in range(40):
        n, items = rng.randint(1, 4), rng.randint(1, 3)
        if kind == "items":
            supply = Items([rng.randint(0, 2) for _ in range(items)])
        else:
            supply = Pairs(items, random_supply(rng, kind, n * items))
        weights = np.array(random_weights(rng, n * items))
        choices = itertools.product(range(-1, items), repeat=n)
        every = [[i * items + j for i, j in enumerate(c) if j >= 0] for c in choices]
        best = max(weights[pairs].sum() for pairs in every if supply.feasible(pairs))
        found = [i * items + j for i, j in supply.heaviest(weights.reshape(n, items)).items()]
        assert supply.feasible(found)
        assert weights[found].sum() == pytest.approx(best)
