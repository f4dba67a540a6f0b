"""Seeded supplies on which greedy fails, at any size."""

import numpy as np
from scipy.optimize import LinearConstraint

from outbid.market import Conflicts, Groups, Knapsack, Sets

HARD_KINDS = ("conflicts", "groups", "knapsack", "sets")


def hard_supply(rng, kind, n):
    match kind:
        case "conflicts":
            density = min(0.4, 6 / n)
            return Conflicts([(i, j) for i in range(n) for j in range(i) if rng.random() < density])
        case "groups":
            groups = [rng.sample(range(n), min(n // 2, 10)) for _ in range(max(5, n // 3))]
            return Groups(groups, [rng.randint(1, 4) for _ in groups])
        case "knapsack":
            sizes = [round(rng.uniform(1, 20), 2) for _ in range(n)]
            return Knapsack(sizes, round(sum(sizes) / 3))
        case "sets":
            return Sets([rng.sample(range(n), n // 3) for _ in range(n * n // 10)])


def as_constraints(supply, n):
    """Conflicts, groups or a knapsack, for SciPy's milp."""
    if isinstance(supply, Knapsack):
        return LinearConstraint([supply.sizes], ub=supply.capacity)
    groups, limits = (
        (supply.groups, supply.limits) if isinstance(supply, Groups) else (supply.pairs, 1)
    )
    return LinearConstraint([np.isin(range(n), group) for group in groups], ub=limits)
