"""One heaviest set on a hard supply, against SciPy's solver for integer programs."""

import random
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, milp

from benchmarks.timing import Row, compare, race
from tests.support.hard_supplies import as_constraints, hard_supply

_MILP_GAP = 1e-4  # It stops this close to the best.


def _ours(supply: Any, weights: list[float]) -> float:
    """On a fresh copy, so that nothing is remembered from the last turn."""
    return sum(weights[i] for i in replace(supply).heaviest(weights))


def _theirs(constraints: Any, weights: list[float]) -> float:
    return -milp(
        -np.array(weights), constraints=constraints, integrality=1, bounds=Bounds(0, 1)
    ).fun


def against_milp() -> Iterator[Row]:
    for kind, bidders in (("conflicts", 60), ("groups", 60), ("knapsack", 350)):
        rng = random.Random(0)
        supply = hard_supply(rng, kind, bidders)
        weights = [rng.uniform(0, 100) for _ in range(bidders)]
        (ours, weight), (theirs, found) = race(
            partial(_ours, supply, weights),
            partial(_theirs, as_constraints(supply, bidders), weights),
        )
        same = -1e-9 <= weight / found - 1 <= _MILP_GAP
        yield compare(
            f"heaviest set, {kind} of {bidders}", "SciPy's milp", ours, theirs, 3, False, same
        )
