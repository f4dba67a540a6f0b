"""Figures from brute force and closed forms."""

import math

import pytest

from outbid.engine import evaluate
from outbid.market import Bidder, Conflicts, Exponential, Finite, Forest, Market, Uniform, Units
from outbid.mechanisms import mechanism

UNLIKE = [
    Bidder(Finite([2, 5, 30], [5, 2, 1]), 4),
    Bidder(Finite([1, 7, 12], [3, 3, 2]), 9),
    Bidder(Finite([3, 4, 20], [1, 6, 2]), 3.5),
]
POOR = [
    Bidder(Finite([3, 9, 20, 40], [1, 2, 4, 3]), Finite([1, 2, 24], [2, 2, 1])),
    Bidder(Finite([2, 15, 33], [1, 2, 3]), Finite([2, 5, 30], [3, 1, 1])),
    Bidder(Finite([6, 25], [1, 2]), [1.5, 16]),
]
TWO_UNITS, LINE = (
    Market(UNLIKE, Units(2), "public"),
    Market(UNLIKE, Conflicts([(0, 1), (1, 2)]), "public"),
)
TRIANGLE = Market(POOR, Forest([("a", "b"), ("b", "c"), ("a", "c")]))


@pytest.mark.parametrize("engine", ["auto", "batch", "mesa"])
@pytest.mark.parametrize(
    ("market", "name", "objective", "expected"),
    [
        (TWO_UNITS, "truncated-myerson", "revenue", 8.479166666666668),
        (TWO_UNITS, "pooled-vcg", "welfare", 16.91840277777778),
        (TWO_UNITS, "halved-vcg", "welfare", 8.752604166666668),
        (LINE, "truncated-myerson", "revenue", 6.520833333333334),
        (LINE, "free-allocation", "welfare", 13.694444444444445),
        (Market(POOR), "lottery-menu", "revenue", 5.810719528619529),
        (Market(POOR), "budget-lottery", "welfare", 21.379592052616406),
        (TRIANGLE, "lottery-menu", "welfare", 29.09149393939393),
        (TRIANGLE, "budget-lottery", "revenue", 4.4693088188776855),
        (TRIANGLE, "min-myerson", "revenue", 11.058666666666664),
        (TRIANGLE, "private-budget-best", "revenue", 11.058666666666664),
    ],
)
def test_exact_figures(market, name, objective, expected, engine):
    found = getattr(evaluate(market, mechanism(name), engine=engine), objective)
    assert (found.mean, found.stderr) == (pytest.approx(expected, rel=1e-12), 0)


@pytest.mark.parametrize(
    ("value", "budget", "bidders", "name", "expected"),
    [
        (Uniform(0, 1), 0.4, 2, "truncated-myerson", 0.4 * (1 - 0.4**2)),
        (Uniform(0, 1), 0.7, 2, "truncated-myerson", 0.4076666666666667),
        (Uniform(0, 1), 0.7, 2, "min-myerson", 0.4076666666666667),
        (Uniform(0, 1), math.inf, 2, "myerson", 5 / 12),
        (Uniform(0, 1), math.inf, 4, "vcg", 3 / 5),
        (Uniform(0, 1), Uniform(0, 1), 1, "min-myerson", 4 / 27),
        (Uniform(0, 1), Uniform(0, 1), 2, "capped-vcg", 1 / 5),
        (Uniform(0, 1), Uniform(0, 1), 2, "all-pay", 2 / 3),
        (Uniform(0, 1), math.inf, 2, "fixed-price", 3 / 8),
        (Exponential(1), 0.5, 1, "optimal-lottery", 0.5 * math.exp(-0.5)),
    ],
)
def test_sampled_revenue(value, budget, bidders, name, expected):
    found = evaluate(
        Market([Bidder(value, budget)] * bidders), mechanism(name), auctions=10**6
    ).revenue
    assert 0 < found.stderr < 1e-3
    assert found.mean == pytest.approx(expected, abs=4.5 * found.stderr)
