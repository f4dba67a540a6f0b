"""Second-price auctions, written in many ways, against the closed form."""

from collections import namedtuple
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest

from outbid.engine import AuctionModel, audit, evaluate
from outbid.market import Bidder, Market, MechanismError, OutbidError, Uniform, Units

AMOUNTS, RESERVE = [0.25, 0.5, 4.0], 0.4
CHECKS = ["dsic-value", "epir", "feasible"]
Backwards = namedtuple("Backwards", "price winner")
Unnamed = namedtuple("Unnamed", "a b")


@dataclass
class Result:
    winners: list
    payments: dict
    note: str = ""


def market(size=3, units=1, budget=np.inf):
    return Market([Bidder(AMOUNTS, budget)] * size, Units(units))


def sales(bids, units=1):
    """The winners, best first, with the highest losing bid or the reserve."""
    order = sorted(range(len(bids)), key=lambda i: -bids[i])
    price = max([RESERVE, *(bids[i] for i in order[units:])])
    return {i: price for i in order[:units] if bids[i] >= RESERVE}


def expected(size=3, units=1, budget=np.inf):
    revenue = welfare = 0.0
    for values in product(AMOUNTS, repeat=size):
        bids = np.sort(np.minimum(values, budget))[::-1]
        sold = (bids[:units] >= RESERVE).sum()
        revenue += sold * bids[units:].max(initial=RESERVE)
        welfare += np.sort(values)[::-1][:sold].sum()
    return pytest.approx(np.array([revenue, welfare]) / len(AMOUNTS) ** size)


def figures(market, function, **options):
    found = evaluate(market, function, **options)
    assert found.exact
    return np.array([found.revenue.mean, found.welfare.mean])


def flags(won, n):
    return [i in won for i in range(n)]


def bills(won, n, nothing=0.0):
    return [won.get(i, nothing) for i in range(n)]


ANY_NUMBER_OF_WINNERS = {
    "lists": lambda w, n: (flags(w, n), bills(w, n)),
    "zeros and ones": lambda w, n: ([int(x) for x in flags(w, n)], bills(w, n)),
    "tuples": lambda w, n: (tuple(flags(w, n)), tuple(bills(w, n))),
    "one array": lambda w, n: np.array([flags(w, n), bills(w, n)]),
    "None for losers": lambda w, n: (flags(w, n), bills(w, n, None)),
    "None for no sale": lambda w, n: (flags(w, n), bills(w, n)) if w else None,
    "decimals": lambda w, n: (flags(w, n), [Decimal(p) for p in bills(w, n)]),
    "rationals": lambda w, n: (flags(w, n), [Fraction(p) for p in bills(w, n)]),
    "iterators": lambda w, n: (iter(flags(w, n)), iter(bills(w, n))),
    "flags and one price": lambda w, n: (flags(w, n), max(w.values(), default=None)),
    "winners and prices": lambda w, n: (list(w), list(w.values())),
    "arrays of winners": lambda w, n: (np.array(list(w)), np.array(list(w.values()))),
    "winners and one price": lambda w, n: (list(w), max(w.values(), default=0)),
    "winners and all payments": lambda w, n: (list(w), bills(w, n)),
    "a set": lambda w, n: (set(w), max(w.values(), default=0)),
    "views": lambda w, n: (w.keys(), w.values()),
    "pairs": lambda w, n: list(w.items()),
    "a pair for each": lambda w, n: list(zip(flags(w, n), bills(w, n))),
    "one dict": lambda w, n: w,
    "two dicts": lambda w, n: (dict(enumerate(flags(w, n))), dict(enumerate(bills(w, n)))),
    "sparse dicts": lambda w, n: (dict.fromkeys(w, 1), w),
    "a dict of deals": lambda w, n: {i: (i in w, w.get(i)) for i in range(n)},
    "a dataclass": lambda w, n: Result(list(w), w),
    "series": lambda w, n: (pd.Series(flags(w, n))[::-1], pd.Series(bills(w, n))[::-1]),
    "a frame": lambda w, n: pd.DataFrame({"won": flags(w, n), "payment": bills(w, n)}),
}
ONE_WINNER = {
    "winner and price": lambda i, p: (i, p),
    "a list": lambda i, p: [i, p],
    "minus one": lambda i, p: (-1, 0) if i is None else (np.int64(i), p),
    "0-d arrays": lambda i, p: None if i is None else (np.array(i), np.array(p)),
    "fields by name": lambda i, p: Backwards(p, i),
    "fields by place": lambda i, p: Unnamed(i, p),
    "keys": lambda i, p: {"winner": i, "price": p},
}


@pytest.mark.parametrize("form", ANY_NUMBER_OF_WINNERS)
def test_each_form_of_answer_earns_the_closed_form(form):
    for size, units in [(1, 1), (2, 1), (2, 2), (3, 2)]:

        def sell(bids, units=units):
            return ANY_NUMBER_OF_WINNERS[form](sales(bids, units), len(bids))

        engine = "mesa" if size == units == 2 else "batch"
        assert figures(market(size, units), sell, engine=engine) == expected(size, units)


@pytest.mark.parametrize("form", ONE_WINNER)
@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_winner_and_a_price(form, size):
    def sell(bids):
        return ONE_WINNER[form](*next(iter(sales(bids).items()), (None, None)))

    assert figures(market(size), sell) == expected(size)


class Callable:
    def __call__(self, values, budgets):
        return sales(values)


def destructive(values, budgets):
    won = sales(values)
    values.sort()
    budgets.clear()
    return won


def needs_arrays(values, budgets):
    order = np.argsort(-values, kind="stable")
    return order[:1][values[order[:1]] >= RESERVE], max(RESERVE, values[order[1]])


def needs_lists(values, budgets):
    price = sorted(values + [RESERVE])[-2]  # noqa: RUF005  An array would add the reserve.
    return (int(np.argmax(values)), price) if max(values) >= RESERVE else None


def leaves_herself_out(values, budgets):
    i = int(np.argmax(values))
    price = max(RESERVE, max(values[:i] + values[i + 1 :], default=0))
    return (i, price) if values[i] >= RESERVE else None


def finds_the_best(values, budgets):
    best = np.flatnonzero(values == max(values))  # A list would find nobody.
    return {i: sales(values)[i] for i in best[:1] if values[i] >= RESERVE}


def doubled(values, budgets):
    return sales([score / 2 for score in values * 2][:3])


def doubled_arrays(values: np.ndarray, budgets):
    return doubled(values, budgets)


def repeated_lists(values: list[float], budgets):
    return sales((values * 2)[:3])


@pytest.mark.parametrize(
    "function",
    [
        lambda bids, units=1: sales(bids, units),
        lambda values, budgets=None, units=1: sales(values, units),
        lambda *, values, budgets: sales(values),
        lambda budgets, values: sales(values),
        lambda *reports: sales(reports[0]),
        lambda bids, *, rng=None: sales(bids) if rng else None,
        partial(lambda values, budgets, units: sales(values, units), units=1),
        Callable(),
        destructive,
        needs_arrays,
        needs_lists,
        finds_the_best,
        doubled_arrays,
        repeated_lists,
    ],
)
def test_each_way_to_take_the_reports(function):
    for engine in ("batch", "mesa"):
        assert figures(market(), function, engine=engine) == expected()


@pytest.mark.parametrize("size", [1, 2, 3])
def test_joined_slices_stay_lists_though_arrays_would_run(size):
    assert figures(market(size), leaves_herself_out) == expected(size)


@pytest.mark.filterwarnings("ignore:.*takes no budgets")
def test_one_argument_gets_the_capped_bids():
    assert figures(market(budget=0.45), lambda values: sales(values))[0] == pytest.approx(
        (6 * 0.4 + 20 * 0.45) / 27
    )


def test_winners_keep_their_own_prices_when_everybody_wins():
    def ranked(bids):
        order = sorted(range(len(bids)), key=lambda i: -bids[i])[:2]
        return order, [3.0, 1.0]

    model = AuctionModel(market(2, 2), ranked)
    model.play([0.5, 4])
    assert [(agent.item, agent.payment) for agent in model.bidders] == [(0, 1.0), (0, 3.0)]


def test_zeros_and_ones_written_for_two_bidders_are_flags():
    def sell(values, budgets):
        return ([1, 0], [values[1], 0]) if values[0] >= values[1] else ([0, 1], [0, values[0]])

    lower = np.mean([min(pair) for pair in product(AMOUNTS, repeat=2)])
    higher = np.mean([max(pair) for pair in product(AMOUNTS, repeat=2)])
    assert figures(market(2), sell) == pytest.approx([lower, higher])


@pytest.mark.parametrize(
    ("size", "function", "message"),
    [
        (2, lambda bids: ([0, 1], [3, 3]), "a 0 or 1 .* or as the winners' numbers"),
        (1, lambda bids: ([0], [3]), "a 0 or 1 .* or as the winners' numbers"),
        (2, lambda bids: [1, 0], "a winner and a price, or as a flag"),
        (3, lambda bids: dict(enumerate(bills(sales(bids), 3))), "each winner, or as a payment"),
        (3, lambda bids: ([0.5, 0.5, 0], 2), "what a winner pays, or as"),
        (3, lambda bids: ([2], [1]) if bids[0] > 1 else ([1, 1, 0], [1, 1, 0]), "the same form"),
        (3, doubled, "uses \\* .* `: list` or `: np.ndarray`"),
        (3, lambda v, b: (0, min(max(v + b), 9) - (v + b)[0] % 1 * (len(v + b) > 3)), "uses \\+"),
        (3, lambda bids: None, "returned None in every auction"),
        (3, lambda bids: 1, r"must return \(served, payments\), as in"),
        (3, lambda bids: (4.5, 1), "a winner is a bidder's number, not 4.5"),
        (3, lambda bids: (3, 1.0), "no bidder 3; they are numbered 0 to 2"),
        (3, lambda bids: (0, None), "must be a finite number, not None"),
        (3, lambda bids: ({0, 1}, [2, 1]), "a set of winners has no order"),
        (3, lambda bids, reserve: None, "Give reserve a default"),
        (3, lambda values, other=None: None, "may be the budgets, or a setting"),
        (3, lambda values, budgets, cut: (0, values[0] * cut), "source of randomness"),
    ],
)
def test_what_is_refused_says_what_to_write(size, function, message):
    with pytest.raises(OutbidError, match=message):
        evaluate(market(size, budget=5), function)


def test_the_first_calls_keep_to_the_accepted_reports():
    heard = []

    def sell(values, budgets):
        heard.extend([*values, *budgets])
        return list(sales(values, 2)), RESERVE

    evaluate(Market([Bidder([1, 2], 3)] * 2, Units(2), reports=(1, 5)), sell)
    assert min(heard) >= 1 and max(heard) == 5


def test_a_model_shows_a_plain_function_only_its_own_auctions():
    heard = []
    model = AuctionModel(market(2), lambda v, b: heard.append(list(v)) or ([True, False], [1, 0]))
    model.play([7, 8])
    assert heard == [[7, 8]] and model.revenue == 1


@pytest.mark.parametrize("function", [needs_arrays, finds_the_best, needs_lists])
def test_a_model_settles_the_input_by_itself(function):
    model = AuctionModel(market(), function)
    model.play([1, 3, 2])
    assert (model.revenue, model.welfare) == (2, 3)


def test_a_rare_need_for_arrays_names_the_annotation():
    def sell(bids):
        return (0, (bids - 1)[0]) if bids[0] > 100 else (None, 0)

    with pytest.raises(MechanismError, match=r"line \d+.*annotate .* np.ndarray"):
        AuctionModel(market(), sell).play([200, 1, 1])


@pytest.mark.parametrize("form", ["winners and prices", "two dicts", "decimals"])
def test_the_audit_tells_second_price_from_first(form):
    smooth = Market([Bidder(Uniform(0, 10))] * 3, budgets="public")
    write = ANY_NUMBER_OF_WINNERS[form]
    assert audit(smooth, lambda v, b: write(sales(v), 3), checks=CHECKS, effort=0.01).ok
    first = audit(
        smooth, lambda v, b: write({i: v[i] for i in sales(v)}, 3), checks=CHECKS, effort=0.01
    )
    assert first["dsic-value"].verdict == "violated"


def slip(bids: np.ndarray):
    ranked = np.argsort(-bids)
    return ranked[0], bids[ranked[3]]


def misspelt(bids: np.ndarray):
    return bids.argmax(), bids.second()


def slips_on_a_tie(bids: np.ndarray):
    """On lists nobody is ever on top, so it would sell nothing and never fail."""
    for winner in np.flatnonzero(bids == max(bids))[1:]:
        return winner, bids[winner + 9]
    return 0, 0.0


def slip_in_a_dict(bids: dict):
    return max(bids, key=bids.get), bids["nobody"]


@pytest.mark.parametrize(
    ("function", "error"),
    [
        (slip, "IndexError"),
        (lambda bids: slip(bids), "IndexError"),
        (misspelt, "no attribute 'second'"),
        (slips_on_a_tie, "IndexError"),
        (slip_in_a_dict, "KeyError"),
    ],
)
def test_a_function_is_shown_its_own_error(function, error):
    with pytest.raises(MechanismError, match=error) as caught:
        evaluate(market(), function)
    assert "annotate" not in str(caught.value)


def test_a_function_that_is_annotated_for_arrays_but_runs_on_lists_gets_lists():
    def mislabelled(bids: np.ndarray):
        bids.index(max(bids))
        return sales(bids)

    assert figures(market(), mislabelled) == expected()
