"""A DataFrame's columns go by their names, and masked entries are missing."""

import numpy as np
import pandas as pd
import pytest

from outbid.market import Bidder, Finite, Mixture, OutbidError
from outbid.market.errors import OutbidWarning


@pytest.mark.parametrize("name", ["weights", "count", "prob", "Probability", "row_count"])
def test_weights_go_by_several_names(name):
    frame = pd.DataFrame({name: [99, 1], "value": [1, 100], "budget": [5, 900]})
    assert Bidder(types=frame) == Bidder(types=[(1, 5, 99), (100, 900, 1)])


@pytest.mark.parametrize(
    "names", [("budgets", "values"), ("budget_usd", "value_usd"), ("maxBudget", "Valuation ($)")]
)
def test_names_set_the_order(names):
    frame = pd.DataFrame([(1, 5), (2, 9)], columns=names)
    assert Bidder(types=frame) == Bidder(types=[(5, 1), (9, 2)])


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ("value count", "use Finite"),
        ("value n", "use Finite"),
        ("credit bid", "needs columns named"),
        ("value budget times", "'times' holds numbers"),
        ("value value_usd budget", "could each be the value"),
        ("value budget count prob", "could each be the weight"),
        ("value budget_share", "could be the budget or the weight"),
    ],
)
def test_unclear_columns_are_refused(names, words):
    with pytest.raises(OutbidError, match=words):
        Bidder(types=pd.DataFrame({name: [1, 2] for name in names.split()}))


def test_masked_amounts_and_weights_are_left_out():
    masked = np.ma.masked_equal([1, -9, 2], -9)
    with pytest.warns(OutbidWarning, match="1 of the 3 .* are masked") as notes:
        assert Bidder(masked).value == Finite([1, 2])
        assert Finite(masked, [3, 5, 1]) == Finite([1, 2], [3, 1])
        assert Finite([4, 5, 6], masked) == Finite([4, 6], [1, 2])
        assert Mixture([4, 5, 6], masked).simplest() == Finite([4, 6], [1, 2])
    assert len(notes) == 4
    assert type(Finite(np.ma.array([1, 2])).support) is np.ndarray


def test_types_with_a_masked_entry_are_left_out():
    table = np.ma.masked_equal([(1, 3), (2, 999), (4, 5)], 999)
    for given in table, list(zip(*table.T)):
        with pytest.warns(OutbidWarning, match="1 of the 3 types"):
            assert Bidder(types=given) == Bidder(types=[(1, 3), (4, 5)])


@pytest.mark.filterwarnings("ignore:.*are masked")
@pytest.mark.parametrize("given", [np.ma.masked, np.ma.masked_all(2), [1, np.ma.masked]])
def test_a_masked_entry_is_never_an_amount(given):
    with pytest.raises(OutbidError):
        Bidder(given)
