"""A column's cells: held once for each distinct one, compared as keys, and known as missing."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice
from string import ascii_lowercase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from outbid.market import TooLargeError
from outbid.market.money import Flags, Indices

# A column's name, or its position from 1.
Name = str | int
# A long table holds these in four bytes each.
Integers = NDArray[np.integer]
LONG_ID = 1e15  # A spreadsheet keeps 15 digits of a number, and a float about as many.
MOST_ROWS = 20_000_000  # A few bytes of an archive can stand for any number of rows.

SPREADSHEET_ERRORS = {
    *("#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!", "#error!"),
    *("#wert!", "#bezug!", "#zahl!", "#valeur!", "#nom?", "#¡div/0!", "#¡valor!", "#¡ref!"),
}
MISSING_KEY = SPREADSHEET_ERRORS | {
    *("", ".", "\\n", "na", "n/a", "#n/a", "#na", "#nv", "#n/d", "<na>", "nan", "-nan"),
    *("null", "(null)", "<null>", "(blank)"),
}
# These may be a name or a category, but never an amount. Stata and SAS write .a to .z.
MISSING_AMOUNT = MISSING_KEY | {
    *("none", "nil", "missing", "unknown", "undefined", "nat", "?", "..", "...", "…"),
    *("-", "--", "---", "–", "—", "−", "n.a.", "n.a", "n/d", "n.d.", "k.a."),
    *(f".{letter}" for letter in ascii_lowercase),
}


@dataclass(frozen=True)
class Column:
    """A column as its distinct cells, and each row's index among them."""

    distinct: list[Any]
    codes: Integers

    @classmethod
    def of(cls, cells: Sequence[Any]) -> Column:
        builder = ColumnBuilder()
        builder.extend(cells)
        return builder.built()

    @classmethod
    def stacked(cls, columns: Sequence[Column]) -> Column:
        """The rows of each column in turn."""
        cells = [cell for column in columns for cell in column.distinct]
        starts = np.cumsum([0, *(len(column.distinct) for column in columns)])
        codes = np.concatenate([column.codes + k for column, k in zip(columns, starts)])
        return cls(cells, codes).replaced(cells)

    def at(self, rows: Indices) -> Column:
        return Column(self.distinct, self.codes[rows])

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> Any:
        return self.distinct[self.codes[row]]

    def occurrences(self, row: int) -> int:
        """How many rows hold the same cell as this one."""
        return int(np.count_nonzero(self.codes == self.codes[row]))

    def replaced(self, cells: Sequence[Any]) -> Column:
        """With these in place of the distinct cells, and those that are now equal merged."""
        merged = Column.of(cells)
        return Column(merged.distinct, merged.codes[self.codes])

    def rows_with(self, cells: Collection[Any]) -> list[int]:
        if not cells:
            return []
        return np.flatnonzero(self.spread([cell in cells for cell in self.distinct])).tolist()

    def spread(self, flags: Sequence[bool]) -> Flags:
        """A flag for each row, from one for each distinct cell."""
        return np.array(flags, dtype=bool)[self.codes]

    def among(self, words: Collection[str]) -> Flags:
        """The rows that hold one of these lower-case words."""
        return self.spread([type(c) is str and c.strip().lower() in words for c in self.distinct])

    def filled_down(self, rows: Flags) -> Column:
        """With each empty cell repeating the last full one above it among `rows`."""
        full = rows & ~self.among({""})
        source = np.maximum.accumulate(np.where(full, np.arange(len(full)), -1))
        return Column(self.distinct, np.where(source >= 0, self.codes[source], self.codes))


class ColumnBuilder:
    """Makes a `Column` from its cells, some at a time. Any `first` cells get the first codes."""

    def __init__(self, *first: Any) -> None:
        self._index: defaultdict[Any, int] = defaultdict(count(len(first)).__next__)
        self._index.update(zip(first, count()))
        self._codes = array("i")

    def extend(self, cells: Sequence[Any] | Column) -> Iterator[Any]:
        """Add the cells, and give those that are new."""
        known = len(self._index)
        if isinstance(cells, Column):
            codes = self._coded(cells.distinct)[cells.codes]
        else:
            codes = self._coded(cells)
        self._codes.frombytes(codes.tobytes())
        return islice(reversed(self._index), len(self._index) - known)

    def _coded(self, cells: Sequence[Any]) -> Integers:
        if bool in set(map(type, cells)):  # True equals 1 as a key, and must not pass for it.
            cells = [str(cell) if type(cell) is bool else cell for cell in cells]
        return np.fromiter(map(self._index.__getitem__, cells), np.intc, len(cells))

    def built(self) -> Column:
        return Column(list(self._index), np.frombuffer(self._codes, dtype=np.intc))


def check_rows(number: int, what: str = "rows") -> None:
    if number > MOST_ROWS:
        raise TooLargeError(
            f"it has {number:,} {what}; the limit is {MOST_ROWS:,}. Keep a sample, or count equal "
            "amounts in a column and give that as weights"
        )


def as_key(cell: Any) -> str:
    """A cell as a key: a spreadsheet's 7.0 is the text 7, and a date has no time of day."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip().removesuffix(" 00:00:00")


def rows_note(lines: Sequence[int] | Integers) -> str:
    listed = ", ".join(map(str, lines[:3])) + (", ..." if len(lines) > 3 else "")
    return f"{len(lines):,} row(s) (line {listed})"
