"""Functions that take their reports as dicts, against the same rules on lists."""

import pickle
from collections import namedtuple
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pytest

from outbid.engine import AuctionModel, audit, evaluate
from outbid.market import Bidder, Market, MechanismError, Units
from tests.market.plugins.test_functions import RESERVE, expected, figures, market, sales

Sale = namedtuple("Sale", "winners prices")
FORMS = {
    "dict": lambda won, bids: won,
    "pairs": lambda won, bids: list(won.items()),
    "lists": lambda won, bids: (list(won), list(won.values())),
    "arrays": lambda won, bids: (np.array(list(won)), np.array(list(won.values()))),
    "one price": lambda won, bids: (won.keys(), max(won.values(), default=0)),
    "two dicts": lambda won, bids: ({name: name in won for name in bids}, won),
    "flags": lambda won, bids: ([int(n in won) for n in bids], [won.get(n, 0) for n in bids]),
    "payments in order": lambda won, bids: (list(won), [won.get(name, 0) for name in bids]),
    "parts": lambda won, bids: {"winners": list(won), "payments": won},
    "named tuple": lambda won, bids: Sale(list(won), list(won.values())),
    "series": lambda won, bids: pd.Series(won, dtype=float),
    "generator": lambda won, bids: (pair for pair in won.items()),
}


def by_name(offers: dict[str, float]):
    top, runner_up = sorted(offers, key=offers.get, reverse=True)[:2]
    return top, offers[runner_up]


@pytest.mark.parametrize(("size", "units"), [(2, 1), (2, 2), (3, 2)])
@pytest.mark.parametrize("form", FORMS)
def test_winners_may_be_named_in_any_form(form, size, units):
    def rule(bids: dict):
        names = list(bids)
        won = {names[i]: price for i, price in sales(list(bids.values()), units).items()}
        return FORMS[form](won, bids)

    for engine in "auto", "mesa":
        assert figures(market(size, units), rule, engine=engine) == expected(size, units)


def test_the_audit_tells_second_price_from_first():
    def first_price(bids: "Mapping[str, float]"):
        return max(bids.items(), key=lambda offer: offer[1])

    assert audit(market(), by_name, checks=["dsic-value", "epir", "false-name"], effort=0.01).ok
    assert not audit(market(), first_price, checks=["dsic-value"], effort=0.01).ok


def test_every_bidder_has_a_key_of_her_own():
    def rule(values: dict, budgets: dict, chance):
        seen.append((values, budgets))
        return chance.choice(["ann", "bidder 3"]), 1.0

    names, seen = ["ann", "ann", "bidder 3", None], []
    bidders = [Bidder(2**k, 9 + k, name=name) for k, name in enumerate(names)]
    assert evaluate(Market(bidders), rule).welfare.mean == (1 + 4) / 2
    keys = ["ann", "ann (bidder 1)", "bidder 3", "bidder 3'"]
    assert seen[-1] == (dict(zip(keys, [1, 2, 4, 8])), dict(zip(keys, [9, 10, 11, 12])))


def test_whole_numbers_as_keys_are_the_bidders_numbers():
    def rule(bids: dict[int, float]):
        return sales([bids[i] for i in bids.keys() & range(9)])

    assert figures(market(), rule) == expected()


def test_quantities_and_demands_go_by_name():
    def rule(values: dict, budgets, demands: dict):
        top = max(values, key=values.get)
        return {top: demands[top]}, {top: 1.5}

    units = Market([Bidder(2, demand=3), Bidder(5, demand=2)], Units(4))
    assert figures(units, rule).tolist() == [1.5, 10]


def test_a_function_that_only_runs_on_lists_still_gets_them():
    def mislabelled(bids: dict):
        return sales(bids)

    def either(bids: list | dict):
        return sales(bids)

    assert figures(market(), mislabelled) == expected()
    assert figures(market(), either) == expected()


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (("zed", RESERVE), "not 'zed'. A name must be a key"),
        ((["zed"], [RESERVE]), "not 'zed'. A name must be a key"),
        (("bidder 0", "bidder 1"), "finite number, not 'bidder 1'"),
        ((["bidder 0", "bidder 0"], [1, 1]), "twice"),
    ],
)
def test_a_name_out_of_place_is_refused(answer, message):
    def rule(bids: dict):
        return answer

    with pytest.raises(MechanismError, match=message):
        evaluate(market(), rule)


def test_names_that_would_pass_for_the_parts_of_an_answer_are_refused():
    with pytest.raises(MechanismError, match="Rename"):
        evaluate(Market([Bidder(1, name="x"), Bidder(2, name="p")]), by_name)


def test_a_function_that_needs_a_dict_is_told_the_annotation():
    with pytest.raises(MechanismError, match=r"annotate .*: dict"):
        evaluate(market(), lambda bids: by_name(bids))


def test_a_model_can_be_pickled():
    model = AuctionModel(Market([Bidder(1), Bidder(2)]), by_name)
    model.step()
    pickle.loads(pickle.dumps(model)).step()
