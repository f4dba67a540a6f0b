"""The key `where`: rows that have given values, or numbers in a range."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np

from outbid.experiments.reading.tables.cells import LONG_ID, MISSING_KEY, Column, as_key
from outbid.experiments.reading.tables.numerals import Numerals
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
_EITHER_MARK = re.compile(r"\d{1,3},\d{3}")  # Such a key gets a warning and no guess.
_NEAR = 0.85  # So alike are a word and its misspelling.


def checked_tests(given: Mapping[str, Any]) -> tuple[dict[str, float], list[Any]]:
    """The bounds of a range, and the values under `not`."""
    tests = keyed({str(key).lower(): x for key, x in given.items()}, optional=[*_BOUNDS, "not"])
    if not tests:
        raise OutbidError(f"a range needs one of the keys {', '.join(_BOUNDS)}, or else not")
    unwanted = one_or_several(tests.pop("not", []))
    if any(isinstance(value, Mapping | list) for value in unwanted):
        raise OutbidError("not takes a value or a list of values")
    return {key: number(bound, key) for key, bound in tests.items()}, unwanted


def one_or_several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def outside(numbers: Floats, bounds: Mapping[str, float]) -> Flags:
    """The rows that have a number which is not in the range."""
    inside = np.all([_BOUNDS[key](numbers, bound) for key, bound in bounds.items()], axis=0)
    return ~inside & ~np.isnan(numbers)


def having(readings: Sequence[Column], values: list[Any], decimal: str | None) -> Flags:
    """The rows that hold one of these values, each of which some row must.

    A column may have several `readings`, such as its labels and then its numbers.
    """
    column = readings[0]
    found = np.zeros(len(column.codes), dtype=bool)
    for value, hits in _holding(readings, values if len(found) else [], decimal):
        if not hits.any():
            if column.among(MISSING_KEY).all():
                raise OutbidError("it is empty")
            raise unknown("value", str(value), map(as_key, column.distinct[:_MOST_SUGGESTIONS]))
        found |= hits
    return found


def excluded(
    readings: Sequence[Column], values: list[Any], decimal: str | None
) -> tuple[Flags, list[Any]]:
    """The rows that hold one of these values, and the values that no row has.

    One that is nearly a cell is refused, since the rows that were meant would stay in.
    """
    found, absent = np.zeros(len(readings[0].codes), dtype=bool), []
    for value, hits in _holding(readings, values, decimal):
        found |= hits
        absent += [] if hits.any() else [value]
    left = np.unique(readings[0].codes[~found])[:_MOST_SUGGESTIONS].tolist() if absent else []
    cells = {folded(key): key for key in (as_key(readings[0].distinct[k]) for k in left)}
    for value in absent:
        if isinstance(value, str) and (near := get_close_matches(folded(value), cells, 1, _NEAR)):
            raise unknown("value", value, [cells[near[0]]])
    return found, absent


def resembling(column: Column, values: list[Any], decimal: str | None) -> Flags:
    """The rows that hold one of these values but for punctuation, or under one decimal mark."""
    words = {_letters(value) for value in values if isinstance(value, str)}
    words = {word for word in words if any(map(str.isalpha, word))}
    found = np.zeros(len(column.distinct), dtype=bool)
    if words:
        found |= [_letters(as_key(cell)) in words for cell in column.distinct]
    if amounts := list(filter(_is_amount, values)):
        found |= np.isin(Numerals(column.distinct).readings(decimal), amounts).any(axis=0)
    return column.spread(found.tolist())


def _letters(text: str) -> str:
    return re.sub(r"\W", "", folded(re.sub(r"\[\d\d?\]|[¹²³⁴-⁹]", "", text)))


def _is_amount(value: Any) -> bool:
    """A longer number is an id, whose digits must match."""
    return type(value) in (int, float) and abs(value) < LONG_ID


def _holding(
    readings: Sequence[Column], values: list[Any], decimal: str | None
) -> Iterator[tuple[Any, Flags]]:
    """Each value with the rows that hold it, by the first of the readings in which any does."""

    @cache
    def numbers(reading: int) -> Floats:
        """By (decimal mark that the column allows, distinct cell)."""
        return np.array(Numerals(readings[reading].distinct).readings(decimal))

    for value in values:
        for reading, column in enumerate(readings):
            same = [_matches(cell, value) for cell in column.distinct]
            if _is_amount(value):
                for k in np.flatnonzero((numbers(reading) == value).all(axis=0)).tolist():
                    same[k] |= not _EITHER_MARK.fullmatch(as_key(column.distinct[k]))
            if (hits := column.spread(same)).any():
                break
        yield value, hits


def _matches(cell: Any, wanted: Any) -> bool:
    if folded(as_key(cell)) == folded(as_key(wanted)):
        return True
    digits = re.fullmatch(r"(-?\d+)(?:(?:\.|,(?!\d{3}$))(\d+))?", as_key(cell))
    return bool(
        digits
        and type(wanted) in (int, float)
        and Decimal(f"{digits[1]}.{digits[2] or 0}") == Decimal(str(wanted))
    )
