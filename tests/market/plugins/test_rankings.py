"""Slot auctions that rank their bidders, against the built-in `gsp` and sums done by hand."""

from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from outbid.engine import audit, evaluate
from outbid.market import Bidder, Market, MechanismError, Slots, vectorised

Ranked = namedtuple("Ranked", "prices_per_click ranking")
BOTH_SPELLINGS = '"ranking".*"prices_per_click".*"quantities".*"payments"'


def market(rates, values=(2, 5, 9)):
    return Market([Bidder(value) for value in values], Slots(rates), "public")


def ladder(bids):
    ranked = sorted(range(len(bids)), key=bids.__getitem__, reverse=True)
    return ranked, [bids[i] for i in ranked[1:]] + [0.0]


def by_bidder(bids, rates, kind=int):
    got, paid = [kind(0)] * len(bids), [0.0] * len(bids)
    for rate, bidder, price in zip(rates, *ladder(bids)):
        got[bidder], paid[bidder] = kind(rate), rate * price
    return got, paid


def spelled(ranking, prices):
    return {"ranking": ranking, "prices_per_click": prices}


def ladders(bids):
    ranked = np.argsort(-bids, axis=1, kind="stable")
    return ranked, np.pad(np.take_along_axis(bids, ranked, axis=1)[:, 1:], [(0, 0), (0, 1)])


def by_name(bids: dict):
    ranked = sorted(bids, key=bids.get, reverse=True)
    return spelled(ranked, dict(zip(ranked, [*map(bids.get, ranked[1:]), 0])))


def figures(market, seller, **options):
    found = evaluate(market, seller, **options)
    return found.revenue.mean, found.welfare.mean


@pytest.mark.parametrize("rates", [[10, 6], [10, 6, 3, 1], [2, 1]])
@pytest.mark.parametrize(
    "seller",
    [
        lambda bids: spelled(*ladder(bids)),
        lambda bids: spelled(*map(np.array, ladder(bids))),
        lambda bids: spelled(*map(iter, ladder(bids))),
        lambda bids: spelled(*map(pd.Series, ladder(bids))),
        lambda bids: Ranked(*reversed(ladder(bids))),
        lambda bids: SimpleNamespace(**spelled(*ladder(bids)), note="gsp"),
        lambda values, budgets, rng: spelled(*ladder(values)),
        vectorised(lambda bids: spelled(*ladders(bids))),
        by_name,
    ],
)
def test_a_spelled_ranking_earns_what_gsp_does(seller, rates):
    slots = market(rates, [[2, 5, 9], [1, 5], [3, 7]])
    for engine in "auto", "mesa":
        assert figures(slots, seller, engine=engine) == pytest.approx(figures(slots, "gsp"))


@pytest.mark.parametrize(
    ("ranking", "prices", "revenue", "welfare"),
    [
        ([2, 1], [5, 2], 62, 120),
        ([2, 1, 0], [5, 2], 62, 120),
        ([2], [5, 0, 0], 50, 90),
        ([2], [5, 2], 50, 90),
        ([None, 2], [None, 2], 12, 54),
        ([2, -1], [5, 2], 50, 90),
        ([2, 1], 2, 32, 120),
        ([], [], 0, 0),
    ],
)
def test_slots_go_in_that_order(ranking, prices, revenue, welfare):
    assert figures(market([10, 6]), lambda bids: spelled(ranking, prices)) == (revenue, welfare)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (spelled([2, 2], [5, 2]), "twice"),
        (spelled([3, 2], [5, 2]), "no bidder 3"),
        (spelled({2, 1}, [5, 2]), "must list bidders"),
        (spelled([True, False], [5, 2]), "must list bidders"),
        (spelled([2, 1], [5]), "for slot 1"),
        (spelled([2, 1], [np.nan, 2]), "for slot 0"),
        (spelled([2, 1], [0, 2, 5]), "each place in the ranking"),
        (spelled([1, 0], {0: 5, 1: 2}), "each place in the ranking"),
        ({"ranking": [2, 1], "prices": [5, 2]}, "prices_per_click"),
    ],
)
def test_a_senseless_ranking_is_refused(answer, message):
    with pytest.raises(MechanismError, match=message):
        evaluate(market([10, 6]), lambda bids: answer)


def names_in_order(bids: dict):
    return sorted(bids, key=bids.get, reverse=True), ladder(list(bids.values()))[1]


UNSPELLED = {
    "lists": ladder,
    "arrays": lambda bids: tuple(map(np.array, ladder(bids))),
    "floats": lambda bids: tuple(np.array(ladder(bids))),
    "winners only": lambda bids: tuple(part[:2] for part in ladder(bids)),
    "from one": lambda bids: ([i + 1 for i in ladder(bids)[0]], ladder(bids)[1]),
    "free": lambda bids: (ladder(bids)[0], [0] * len(bids)),
    "winners": lambda bids: dict(zip(["winners", "prices"], ladder(bids))),
    "by slot": lambda bids: tuple(dict(enumerate(part)) for part in ladder(bids)),
    "each one's slot": lambda bids: (np.argsort(ladder(bids)[0]), bids),
    "names": names_in_order,
    "vectorised": vectorised(ladders),
}


@pytest.mark.parametrize("form", UNSPELLED)
@pytest.mark.parametrize(
    "slots", [market([10, 6, 3]), market([2, 1]), market([1], [2, 5]), market([1, 0.5], [9, 5, 2])]
)
def test_what_could_be_a_ranking_or_clicks_is_refused_with_both_spellings(slots, form):
    with pytest.raises(MechanismError, match=BOTH_SPELLINGS):
        evaluate(slots, UNSPELLED[form])


@pytest.mark.parametrize("kind", [int, float])
@pytest.mark.parametrize("values", [(2, 5), (2, 5, 9), (9, 2, 5, 1)])
@pytest.mark.parametrize("rates", [[1], [2, 1], [3, 2, 1], [10, 6, 3]])
def test_click_rates_that_are_small_whole_numbers_stay_clicks(rates, values, kind):
    slots = market(rates, values)
    assert figures(slots, lambda bids: by_bidder(bids, rates, kind)) == figures(slots, "gsp")


@pytest.mark.parametrize(
    "seller",
    [
        lambda bids: {"quantities": [2, 1, 0], "payments": [4, 3, 0]},
        lambda bids: ([2.0, 1.0, 0.0], [4, 3, 0]),
        vectorised(lambda bids: {"quantities": 0 * bids + [2, 1, 0], "payments": 0 * bids + 7 / 3}),
    ],
)
def test_a_few_clicks_can_be_spelled_out(seller):
    assert figures(market([10, 6, 3]), seller) == pytest.approx((7, 9))


def test_the_audit_finds_only_the_shading_that_gsp_invites():
    found = audit(market([10, 6, 3]), lambda bids: spelled(*ladder(bids)), effort=0.02)
    assert [witness.check for witness in found.witnesses] == ["dsic-value"]


@pytest.mark.parametrize("kind", [list, pd.Series])
def test_a_series_of_prices_by_bidder_is_not_read_by_position(kind):
    prices = pd.Series([0, 2, 5])
    with pytest.raises(MechanismError, match=r"prices.tolist\(\).*prices.loc\[ranking\]"):
        evaluate(market([10, 6]), lambda bids: spelled(kind([2, 1, 0]), prices))


@pytest.mark.parametrize(
    ("ranking", "prices"),
    [
        ([2, 1, 0], pd.Series([5, 2, 0], [2, 1, 0])),
        ([0, 1, 2], pd.Series([5, 2, 0])),
        ([2, 1, 0], pd.Series([5, 2])),
        ([1, 0, 2], pd.Series([5, 2])),
    ],
)
def test_a_series_of_prices_that_is_in_no_doubt(ranking, prices):
    assert figures(market([10, 6]), lambda bids: spelled(ranking, prices))[0] == 62
