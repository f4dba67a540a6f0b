"""The keys that say how to read a data file and which of its rows to keep."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from outbid.experiments.reading.tables.cells import Name
from outbid.experiments.reading.tables.filters import checked_tests, one_or_several
from outbid.experiments.reading.text import flag, keyed, text_of
from outbid.market import OutbidError
from outbid.market.errors import at
from outbid.market.money import whole

FILE_KEYS = (
    *("where", "highest_per", "weights", "per", "fill_down", "skip_bad", "keep_totals"),
    *("decimal", "delimiter", "encoding", "sheet", "skip_hidden", "value_labels"),
)


class FileKeys:
    """The keys, checked. `values`, `unwanted` and `ranges` are the kinds of entry in `where`.

    If the one entry of `columns` is a list, those columns are `pooled`.
    """

    def __init__(self, columns: Sequence[Any], **given: Any) -> None:
        keys = {key: x for key, x in keyed(given, optional=FILE_KEYS).items() if x is not None}
        self.pooled = len(columns) == 1 and isinstance(columns[0], list | tuple)
        self.amounts = _pool(columns[0]) if self.pooled else [_name(column) for column in columns]
        self.values, self.unwanted, self.ranges = _where(
            keys.get("where", {}), isinstance(self.amounts[0], int)
        )
        self.highest_per, self.fill_down = _names(keys, "highest_per"), _names(keys, "fill_down")
        self.weights, self.per = _optional_name(keys, "weights"), _optional_name(keys, "per")
        self.skip_bad = flag(keys.get("skip_bad", False), "skip_bad")
        self.keep_totals = flag(keys.get("keep_totals", False), "keep_totals")
        self.skip_hidden, self.value_labels = (
            flag(keys[key], key) if key in keys else None for key in ("skip_hidden", "value_labels")
        )
        self.decimal, self.delimiter, self.encoding, self.sheet = (
            text_of(keys[key], key) if key in keys else None
            for key in ("decimal", "delimiter", "encoding", "sheet")
        )
        if self.decimal not in (None, ".", ","):
            raise OutbidError(f'decimal must be "." or ",", not {self.decimal!r}')
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise OutbidError(f"delimiter must be one character, not {self.delimiter!r}")

    @property
    def numeric(self) -> list[Name]:
        return _distinct([*self.amounts, self.weights, self.per, *self.ranges])

    @property
    def names(self) -> list[Name]:
        """Every column that is needed, starting with the first amount."""
        return _distinct(
            [*self.numeric, *self.values, *self.unwanted, *self.highest_per, *self.fill_down]
        )

    @property
    def words(self) -> list[str]:
        """Text that the file must hold, by which its code page can be told."""
        wanted = [
            value for values in (*self.values.values(), *self.unwanted.values()) for value in values
        ]
        return [word for word in (*self.names, *wanted) if isinstance(word, str)]


def _distinct(names: Iterable[Name | None]) -> list[Name]:
    return [name for name in dict.fromkeys(names) if name is not None]


def _name(given: Any) -> Name:
    if isinstance(given, Integral) and not isinstance(given, bool):
        return whole(given, "a column's position", 1)
    return text_of(given, "a column's name")


def _pool(given: Sequence[Any]) -> list[Name]:
    names = [_name(column) for column in given]
    if not names:
        raise OutbidError("the list of columns is empty")
    return names


def _optional_name(keys: dict[str, Any], key: str) -> Name | None:
    with at(key):
        return _name(keys[key]) if key in keys else None


def _names(keys: dict[str, Any], key: str) -> list[Name]:
    given = keys.get(key, ())
    with at(key):
        return [_name(name) for name in one_or_several(given)]


def _where(
    given: Any, by_position: bool
) -> tuple[dict[Name, list[Any]], dict[Name, list[Any]], dict[Name, dict[str, float]]]:
    if not isinstance(given, Mapping):
        raise OutbidError("where must be a table of column = value")
    values, unwanted, ranges = {}, {}, {}
    for key, wanted in given.items():
        with at(f"where: {key}"):
            # A TOML key is always text.
            name = _name(int(key) if by_position and str(key).isdecimal() else key)
            if isinstance(wanted, Mapping):
                ranges[name], unwanted[name] = checked_tests(wanted)
            else:
                values[name] = one_or_several(wanted)
    return values, unwanted, {name: bounds for name, bounds in ranges.items() if bounds}
