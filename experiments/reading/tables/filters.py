"""The key `where`: rows that have given values, or numbers in a range."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from outbid.experiments.reading.tables.cells import MISSING_KEY, Column, as_key
from outbid.experiments.reading.text import folded, keyed
from outbid.market import OutbidError
from outbid.market.errors import unknown
from outbid.market.money import Flags, Floats, number

_BOUNDS: dict[str, Callable[[Floats, float], Flags]] = {
    "below": operator.lt,
    "above": operator.gt,
    "at_least": operator.ge,
    "at_most": operator.le,
}
_MOST_SUGGESTIONS = 5000  # Looking for the nearest value is slow.


def checked_range(given: Mapping[str, Any]) -> dict[str, float]:
    bounds = keyed({str(key).lower(): x for key, x in given.items()}, optional=_BOUNDS)
    if not bounds:
        raise OutbidError(f"a range needs one of the keys {', '.join(_BOUNDS)}")
    return {key: number(bound, key) for key, bound in bounds.items()}


def outside(numbers: Floats, bounds: Mapping[str, float]) -> Flags:
    """The rows that have a number which is not in the range."""
    inside = np.all([_BOUNDS[key](numbers, bound) for key, bound in bounds.items()], axis=0)
    return ~inside & ~np.isnan(numbers)


def having(readings: Sequence[Column], values: list[Any]) -> Flags:
    """The rows that hold one of these values, each of which some row must.

    A column may have several `readings`, such as its labels and then its numbers.
    """
    column = readings[0]
    found = np.zeros(len(column.codes), dtype=bool)
    for value in values if len(found) else ():
        hits = _holding(readings, value)
        if not hits.any():
            if column.among(MISSING_KEY).all():
                raise OutbidError("it is empty")
            raise unknown("value", str(value), map(as_key, column.distinct[:_MOST_SUGGESTIONS]))
        found |= hits
    return found


def _holding(readings: Sequence[Column], value: Any) -> Flags:
    for column in readings:
        hits = column.spread([_matches(cell, value) for cell in column.distinct])
        if hits.any():
            break
    return hits


def _matches(cell: Any, wanted: Any) -> bool:
    if folded(as_key(cell)) == folded(as_key(wanted)):
        return True
    digits = re.fullmatch(r"(-?\d+)(?:(?:\.|,(?!\d{3}$))(\d+))?", as_key(cell))
    return bool(
        digits
        and type(wanted) in (int, float)
        and Decimal(f"{digits[1]}.{digits[2] or 0}") == Decimal(str(wanted))
    )
