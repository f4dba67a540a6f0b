"""First-price auctions whose answers can be read only once, or change later."""

import functools
import random
import warnings
from itertools import product, repeat
from types import SimpleNamespace

import numpy as np
import pytest

from outbid.engine import AuctionModel, audit, evaluate
from outbid.market import Bidder, Market, OutbidError, Units, vectorised
from outbid.market.errors import OutbidWarning

AMOUNTS = [0.25, 0.5, 4.0]


def market(size=3, units=1):
    return Market([Bidder(AMOUNTS)] * size, Units(units), budgets="public")


def revenue(size=3, units=1):
    return np.mean([sum(sorted(bids)[-units:]) for bids in product(AMOUNTS, repeat=size)])


def sales(bids, units=1):
    return {i: bids[i] for i in sorted(range(len(bids)), key=lambda i: -bids[i])[:units]}


def rows(won, n):
    return ((i in won, won.get(i, 0.0)) for i in range(n))


def yields_parts(won, n):
    part = [i in won for i in range(n)]
    yield part
    part[:] = [won.get(i, 0.0) for i in range(n)]
    yield part


def refilled(won, n, winners=[], prices=[]):  # noqa: B006  The same lists on every call.
    winners[:], prices[:] = won, won.values()
    return winners, prices


def refilled_flags(won, n, served=[], paid=[]):  # noqa: B006
    served[:], paid[:] = zip(*rows(won, n))
    return served, paid


FORMS = {
    "zip": lambda w, n: zip(w, w.values()),
    "a generator": lambda w, n: (sale for sale in w.items()),
    "map": lambda w, n: map(tuple, w.items()),
    "items": lambda w, n: w.items(),
    "a row for each": rows,
    "rows unzipped": lambda w, n: zip(*rows(w, n)),
    "yielded parts": yields_parts,
    "a pair of iterators": lambda w, n: (iter(w), iter(w.values())),
    "iterators by key": lambda w, n: {"winners": iter(w), "prices": iter(w.values())},
    "iterators in a record": lambda w, n: SimpleNamespace(winners=iter(w), prices=w.values()),
    "refilled lists": refilled,
    "refilled flags": refilled_flags,
}


@pytest.mark.parametrize("engine", ["batch", "mesa"])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_earns_the_highest_bids(form, engine):
    for size, units in [(2, 1), (3, 1), (3, 2)]:

        def sell(bids, units=units):
            return FORMS[form](sales(bids, units), len(bids))

        found = evaluate(market(size, units), sell, engine=engine)
        assert found.revenue.mean == pytest.approx(revenue(size, units))


def first_price(bids):
    yield from sales(bids).items()


def test_a_yielded_first_price_is_caught():
    found = audit(market(), first_price, checks=["dsic-value"], effort=0.01)
    assert found["dsic-value"].verdict == "violated"


@pytest.mark.parametrize("engine", ["batch", "mesa"])
def test_a_generator_tosses_coins(engine):
    def lazy(values, budgets, chance):
        if chance.flip(0.25):
            yield from first_price(values)

    def lazy_parts(values, budgets, chance):
        return (i for i in sales(values) if chance.flip(0.25)), max(values)

    def reused(values, budgets, chance):
        return refilled_flags(sales(values) if chance.flip(0.25) else {}, 3)

    def by_global(bids):
        if random.random() < 0.25:
            yield from first_price(bids)

    for sell in (lazy, lazy_parts, reused, by_global):
        before = random.getstate()
        found = evaluate(market(), sell, engine=engine, auctions=400).revenue
        assert abs(found.mean - revenue() / 4) < 4 * found.stderr < 0.5
        assert random.getstate() == before
    for sell in (lazy, lazy_parts, reused):
        assert evaluate(market(), sell).revenue.mean == pytest.approx(revenue() / 4)


@pytest.mark.parametrize("engine", ["batch", "mesa"])
def test_a_vectorised_function_may_yield_its_arrays(engine):
    @vectorised
    def sell(bids):
        served = np.arange(3) == bids.argmax(axis=1, keepdims=True)
        yield served
        yield (row for row in served * bids)

    assert evaluate(market(), sell, engine=engine).revenue.mean == pytest.approx(revenue())


RARE = Market([Bidder(range(1, 13))] * 3, budgets="public")


@pytest.mark.parametrize("form", FORMS)
def test_a_form_that_only_one_profile_meets_is_read_or_refused(form):
    def sell(bids):
        won = sales(bids)
        return FORMS[form](won, 3) if bids == [3, 7, 5] else won

    try:
        found = evaluate(RARE, sell).revenue.mean
    except OutbidError as error:
        assert "on values [3.0, 7.0, 5.0]" in str(error)
    else:
        assert found == pytest.approx(np.mean([*map(max, product(range(1, 13), repeat=3))]))


@pytest.mark.parametrize("kind", [ValueError, TypeError])
def test_a_rare_error_in_a_generator_is_blamed(kind):
    def sell(bids):
        if bids == [3, 7, 5]:
            raise kind("oops")
        yield from first_price(bids)

    with pytest.raises(OutbidError, match=rf"{kind.__name__} at test_snapshots.py, line \d+: oops"):
        evaluate(RARE, sell)


def test_stop_iteration_does_not_end_the_auctions_early():
    def sell(bids):
        return next(sale for sale in sales(bids).items() if bids != [3, 7, 5])

    with pytest.raises(OutbidError, match=r"StopIteration at .* on values \[3.0, 7.0, 5.0\]"):
        evaluate(RARE, sell)


def yields_and_returns(bids):
    if max(bids) > 100:
        yield 0, 100
    return 1, bids[1]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (yields_and_returns, "Use only yield, or only return"),
        (lambda bids: iter(sales(bids, 2)), "two winners with no payments"),
        (lambda bids: enumerate(paid for _, paid in rows(sales(bids), 3)), "payment for each"),
        (lambda bids: ([0.5, 0, 0], [True, False, False]), "Put who is served first"),
        (lambda bids: "", "must return"),
        (lambda bids: False, "must return"),
        (lambda bids: (True, 4.0), "a bidder's number, not True"),
        (lambda bids: ("1", "4"), "a bidder's number, not '1'"),
        (lambda bids: ([True, False, False], ["4", 0, 0]), "finite number, not '4'"),
        (lambda bids: ([True, False, False], [4, np.nan, 0]), "use None or 0 for a loser"),
        (lambda *bids: (0, bids[0]), r"write \(bids\) with no star"),
        (lambda *values, reserve=1, k=1: None, r"write \(bids\) with no star"),
        (lambda bids, quality: None, r"a default, .* functools.partial\(function, quality="),
    ],
)
def test_what_is_refused(function, message):
    with pytest.raises(OutbidError, match=message):
        evaluate(market(3, 2), function)


@pytest.mark.slow
def test_an_endless_iterator_is_refused():
    with pytest.raises(OutbidError, match="does not end"):
        AuctionModel(market(), lambda bids: ([0], repeat(1.0))).step()


def test_wrappers_with_a_star_are_still_called():
    def passes_on(*args, **kwargs):
        return (lambda values, budgets: sales(values))(*args, **kwargs)

    @functools.wraps(lambda *bids: None)
    def spreads(values, budgets):
        return sales(values)

    for sell in (passes_on, spreads):
        assert evaluate(market(), sell).revenue.mean == pytest.approx(revenue())


@pytest.mark.parametrize(
    ("bidder", "function", "warned"),
    [
        (Bidder([4, 8], [5, 9]), lambda values: sales(values), True),
        (Bidder(types=[(4, 5), (8, 7)]), lambda valuations, rng: sales(valuations), True),
        (Bidder(types=[(4, 5), (8, 9)]), lambda values: sales(values), False),
        (Bidder([4, 8], 8), lambda values: sales(values), False),
        (Bidder([4, 8], 5), lambda bids: sales(bids), False),
        (Bidder([4, 8], 5), lambda values, budgets: sales(values), False),
    ],
)
def test_values_that_a_budget_caps_get_a_warning(bidder, function, warned):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", OutbidWarning)
        evaluate(Market([bidder] * 2), function)
    assert sum("is given min(value, budget)" in str(each.message) for each in heard) == warned
