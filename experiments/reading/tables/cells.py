"""A column's cells: held once for each distinct one, compared as keys, and known as missing."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any

import numpy as np

from outbid.market.money import Flags, Indices

# A column's name, or its position from 1.
Name = str | int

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
    codes: Indices

    @classmethod
    def of(cls, cells: Sequence[Any]) -> Column:
        index: dict[Any, int] = {}
        # True equals 1 as a key, and must not pass for it.
        codes = [
            index.setdefault(str(c) if c is True or c is False else c, len(index)) for c in cells
        ]
        return cls(list(index), np.array(codes, dtype=np.intp))

    @classmethod
    def stacked(cls, columns: Sequence[Column]) -> Column:
        """The rows of each column in turn."""
        merged = cls.of([cell for column in columns for cell in column.distinct])
        starts = np.cumsum([0, *(len(column.distinct) for column in columns)])
        codes = np.concatenate([column.codes + k for column, k in zip(columns, starts)])
        return cls(merged.distinct, merged.codes[codes])

    def at(self, rows: Indices) -> Column:
        return Column(self.distinct, self.codes[rows])

    def cell(self, row: int) -> Any:
        return self.distinct[self.codes[row]]

    def cells(self) -> list[Any]:
        return list(map(self.distinct.__getitem__, self.codes.tolist()))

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


def as_key(cell: Any) -> str:
    """A cell as a key: a spreadsheet's 7.0 is the text 7, and a date has no time of day."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip().removesuffix(" 00:00:00")


def rows_note(lines: Sequence[int] | Indices) -> str:
    listed = ", ".join(map(str, lines[:3])) + (", ..." if len(lines) > 3 else "")
    return f"{len(lines):,} row(s) (line {listed})"
