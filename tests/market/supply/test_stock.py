import math
import pickle
from itertools import combinations, permutations

import numpy as np
import pytest

from outbid.market import Bidder, Divisible, Forest, Lottery, Market, OutbidError, Slots, Units


def stock_of(supply, *demands):
    return Market([Bidder(1, demand=demand) for demand in demands], supply).stock


def test_a_market_in_which_each_wants_one_unit_has_no_quantities():
    assert not stock_of(Units(2), None, 1).in_quantities
    assert stock_of(Units(2), None, 5).demands == (1, 2)
    assert stock_of(Divisible(3), None, 0.5).demands == (3, 0.5)
    assert stock_of(Slots([0.2, 0, 0.7]), None, None).rates == (0.7, 0.2)


@pytest.mark.parametrize(
    "stock",
    [
        stock_of(Units(4), 1, 2, 3, math.inf),
        stock_of(Divisible(2), 0.5, 1.25, None, 0.1),
        stock_of(Slots([1, 0.6, 0.1]), None, None, None, None),
    ],
)
def test_quantities_fit_just_when_no_set_gets_more_than_greedy_could_give_it(stock):
    sets = [list(s) for size in range(1, 5) for s in combinations(range(4), size)]
    for members in sets:
        totals = [sum(stock.greedy(order).values()) for order in permutations(members)]
        assert totals == pytest.approx([stock.limit(members)] * len(totals))
    rows = np.random.default_rng(0).random((300, 4)) ** 2 * stock.demands * 1.2
    rows = rows.round() if stock.whole else rows
    expected = [any(row[members].sum() > stock.limit(members) for members in sets) for row in rows]
    assert 30 < sum(expected) < 270
    assert stock.oversold(rows).tolist() == expected
    assert [not stock.fits(dict(enumerate(row))) for row in rows.tolist()] == expected


def test_a_budget_buys_just_the_whole_units_that_it_pays_for():
    pool, rng = stock_of(Units(50), 50), np.random.default_rng(1)
    for budget, count in zip(rng.random(500).tolist(), rng.integers(1, 40, 500).tolist()):
        price = budget / count
        assert pool.affordable(budget, price) == count
        assert pool.affordable(budget, price * (1 + 1e-14)) == count - 1


@pytest.mark.parametrize(
    ("build", "complaint"),
    [
        (lambda: Bidder(1, demand=0), "demand must be above zero"),
        (lambda: stock_of(Units(3), 1.5), "bidder 0: demand must be a whole number"),
        (lambda: stock_of(Slots([1]), 2), "one slot"),
        (lambda: stock_of(Forest([[0, 1]]), 2), "units or divisible"),
        (lambda: stock_of(Units(10**9), 2), "past the limit of 100,000"),
        (lambda: Slots([1, -0.5]), r"rates\[1\] is negative"),
        (lambda: Slots([0]), "above zero"),
        (lambda: Slots([1] * 1001), "past the limit of 1,000"),
        (lambda: Divisible(0), "above zero"),
        (lambda: Divisible(1e30), "past the limits"),
    ],
)
def test_bad_quantities_are_refused_with_the_cause(build, complaint):
    with pytest.raises(OutbidError, match=complaint):
        build()


def test_a_lottery_of_one_unit_is_still_a_tuple_of_four_terms():
    assert Lottery(0.5, 2, quantity=1) == (0.5, 2, 0, 0)
    bundle = Lottery(0.5, 2)._replace(quantity=3)
    assert (bundle.quantity, bundle.utility([4])) == (3, 5)
    assert Market([Bidder(4, demand=2)], Units(3)).preferences[0].surplus([4], 9, bundle) == 3
    assert pickle.loads(pickle.dumps(bundle)) == eval(repr(bundle)) == bundle != Lottery(0.5, 2)
    assert bundle._replace(price=1).quantity == 3
