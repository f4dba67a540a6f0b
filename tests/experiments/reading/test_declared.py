"""Declared formats: what they accept, and how they name damage."""

import math
import subprocess
import sys
from typing import Annotated

import pytest

from outbid.experiments.reading.formats import Flag, Limit, Whole, parse, table
from outbid.market import OutbidError


def row(count: Whole, budget: Limit = 0.0, open: Flag = False):
    return count, budget


def rows(rows: list[Annotated[tuple, table(row)]]):
    return rows


def test_a_whole_float_and_infinity_as_text_are_read():
    ((count, budget),) = parse(rows, {"rows": [{"count": 2.0, "budget": "inf"}]})
    assert (type(count), count, budget) == (int, 2, math.inf)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({}, "rows: it must be a list"),
        ([[1]], "rows[0]: it must be a table, not [1]"),
        ([{}], "rows[0]: count: it is missing"),
        ([{"count": 1, "self": 1}], "rows[0]: self: there is no such key"),
        ([{"count": 1}, {"count": 1, "budget": -1}], "rows[1]: budget: it is negative: -1"),
        ([{"count": True}], "rows[0]: count: it must be a whole number, not True"),
        ([{"count": 1, "open": 1}], "rows[0]: open: it must be true or false, not 1"),
    ],
)
def test_damage_is_named_with_its_place(given, said):
    with pytest.raises(OutbidError) as caught:
        parse(rows, {"rows": given})
    assert str(caught.value) == said


def test_pydantic_is_not_imported_until_a_file_is_read():
    code = "import sys; from outbid.experiments import *; sys.exit('pydantic' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_class_is_built_from_keys_that_are_checked():
    read = table(dict, count=Whole, budget=Limit).read
    assert read({"count": 2.0, "budget": "inf"}) == {"count": 2, "budget": math.inf}
    for given, said in [
        ({"count": 1}, "budget: it is missing"),
        ({"count": 1, "budget": -1}, "budget: it is negative"),
        ({"count": 1, "budget": 1, "more": 1}, "more: there is no such key"),
    ]:
        with pytest.raises(OutbidError, match=said):
            read(given)
