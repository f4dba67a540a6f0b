"""Which rows of a table count as bids, by the keys of a scenario."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np

from outbid.experiments.reading.tables.cells import (
    LONG_ID,
    MISSING_AMOUNT,
    MISSING_KEY,
    SPREADSHEET_ERRORS,
    Column,
    Name,
    as_key,
    check_rows,
    rows_note,
)
from outbid.experiments.reading.tables.file_keys import FileKeys
from outbid.experiments.reading.tables.filters import excluded, having, outside, resembling
from outbid.experiments.reading.tables.non_bids import find_non_bids
from outbid.experiments.reading.tables.numerals import Numerals
from outbid.experiments.reading.tables.table import encoding_hint, read_table
from outbid.experiments.reading.text import garbled_forms
from outbid.market import OutbidError
from outbid.market.errors import at
from outbid.market.money import LARGEST_AMOUNT, Flags, Floats, Indices

_MOST_BAD_CELLS_SHOWN = 20
_POOL = 0  # The pooled columns as one. No column has this position.
_FLOAT_TEXT = re.compile(r"-?(?:\d(?:[.,](\d+))?[eE](?(1)\+?|\+)(\d{1,3})|\d{16,}[.,]0+)")


class Log:
    """A bid log while its rows are sifted. `kept` marks those that are still in."""

    def __init__(self, data: bytes, asked: FileKeys) -> None:
        self.asked = asked
        self.amounts = [] if asked.pooled else asked.amounts  # Until they are pooled.
        self.table = read_table(data, asked)
        self.notes, self.lines = self.table.notes, self.table.outline.lines
        self.columns = dict(self.table.columns)
        self.labelled = dict(self.table.labelled)
        for name in self.labelled.keys() & asked.numeric:
            found = self.labelled[name]
            self.columns[name] = found.numbers if asked.value_labels is False else found.amounts
        self.hidden = np.zeros(len(self.lines), dtype=bool)
        for run in self.table.hidden_lines:
            self.hidden[slice(*np.searchsorted(self.lines, [run.start, run.stop]))] = True
        self.numerals = {
            name: Numerals(self.columns[name].distinct, percent=name == asked.weights)
            for name in asked.numeric
        }
        self.kept = np.ones(len(self.lines), dtype=bool)
        self.lacking = np.zeros(len(self.lines), dtype=bool)  # A value or key is missing.

    def select(self) -> tuple[Floats, Floats]:
        """The amounts and weights of the rows that pass every key."""
        asked = self.asked
        self._filter()
        self.kept[[table.rows.start for table in self.table.later if table.sure]] = False
        numbers = self._keep_in_range()
        self._drop_lacking()
        if asked.pooled:
            numbers = self._pool(numbers)
        numbers |= {name: self._numbers(name) for name in self._needed if name not in numbers}
        self._check_later_tables(self.kept & ~np.isnan(numbers[self.amounts[0]]))
        self._drop_bad(numbers)
        if asked.weights is not None:
            self.kept &= numbers[asked.weights] > 0
        if not self.kept.any():
            raise OutbidError(f"no row is left with an amount in the column {asked.amounts[0]!r}")
        self._compare_currencies()
        self._note_doubts()
        numbers = {name: column[self.kept] for name, column in numbers.items()}
        amounts = np.column_stack([numbers[name] for name in self.amounts])
        if asked.per is not None:
            amounts = self._divided(amounts, numbers[asked.per])
        weights = (
            np.broadcast_to(1.0, len(amounts)) if asked.weights is None else numbers[asked.weights]
        )
        del numbers
        best = _highest(amounts[:, 0], list(map(self._key, asked.highest_per)), self.kept)
        return amounts[best], weights[best]

    @property
    def _needed(self) -> list[Name]:
        """The columns in which a row must have a number."""
        names = *self.amounts, self.asked.weights, self.asked.per, *self.asked.ranges
        return [name for name in dict.fromkeys(names) if name is not None]

    def _filter(self) -> None:
        """Apply the keys that need no numbers, and mark the rows that lack a cell."""
        asked = self.asked
        if not asked.keep_totals:
            self._drop_totals()
        for name in asked.fill_down:
            self.columns[name] = self.columns[name].filled_down(self.kept)
            if found := self.labelled.get(name):
                self.labelled[name] = replace(found, numbers=found.numbers.filled_down(self.kept))
        if asked.skip_hidden:
            self._note(self.kept & self.hidden, "are hidden and were left out")
            self.kept &= ~self.hidden
        for name, values in asked.values.items():
            self._keep_having(name, values)
        for name, values in asked.unwanted.items():
            self._drop_having(name, values)
        for name in asked.highest_per:
            self.lacking |= self.columns[name].among(MISSING_KEY)
        for name in self._needed:
            self.lacking |= self.columns[name].among(MISSING_AMOUNT)

    def _pool(self, numbers: dict[Name, Floats]) -> dict[Name, Floats]:
        """Repeat the rows for each pooled column, which become one. Return `numbers` to match."""
        names = self.asked.amounts
        if len({self.table.places[name] for name in names}) < len(names):
            raise OutbidError(f"{names} lists a column twice")
        check_rows(len(self.lines) * len(names), "pooled cells")
        pool = Column.stacked([self.columns[name] for name in names])
        rows = np.tile(np.arange(len(self.lines)), len(names))
        self.lines, self.kept, self.hidden = self.lines[rows], self.kept[rows], self.hidden[rows]
        self.columns = {name: column.at(rows) for name, column in self.columns.items()}
        for name, found in self.labelled.items():
            self.labelled[name] = replace(found, numbers=found.numbers.at(rows))
        self.amounts, self.columns[_POOL], self.numerals[_POOL] = (
            [_POOL],
            pool,
            Numerals(pool.distinct),
        )
        self.lacking = pool.among(MISSING_AMOUNT)
        self._note(
            self.kept & self.lacking, "have a pooled cell with no amount, which was left out"
        )
        self.kept &= ~self.lacking
        return {name: column[rows] for name, column in numbers.items()}

    def _place(self, row: int, name: Name) -> str:
        if name == _POOL:
            name = self.asked.amounts[row // len(self.table.outline.lines)]
        return f"line {self.lines[row]}, column {name!r}"

    def _note_doubts(self) -> None:
        if self.asked.skip_hidden is None:
            self._note(
                self.kept & self.hidden,
                "are hidden in the sheet, but were kept; skip_hidden = true leaves them out",
            )
        for name in self._needed:
            if marked := self.numerals[name].footnoted:
                self._note(
                    self.kept & np.isin(self.columns[name].codes, marked),
                    "have a footnote mark on an amount, which was read without it",
                )

    def _key(self, name: Name) -> Column:
        """The column as it tells rows apart, which labels that repeat do not."""
        column = self.labelled[name].numbers if name in self.labelled else self.columns[name]
        limit = self.table.exact_below.get(self.table.places[name], LONG_ID)
        rounded = column.spread(_rounded(column.distinct, limit))
        self._note(
            rounded & self.kept,
            f"have a number under {name!r} that is too long for its format, so different ids may "
            "have merged; save that column as text",
        )
        return column

    def _keep_in_range(self) -> dict[Name, Floats]:
        """Apply the ranges, and give the numbers that they tested."""
        numbers = {name: self._numbers(name) for name in self.asked.ranges}
        possible = self.kept.copy()  # In range by its label or by its number.
        for name, bounds in self.asked.ranges.items():
            out = either_way = outside(numbers[name], bounds)
            if name in self.labelled and self.asked.value_labels is None:
                either_way = self.labelled[name].outside(bounds) & (out | np.isnan(numbers[name]))
            self.kept &= ~(out | either_way)
            possible &= ~either_way
        self._check_labels(possible)
        return numbers

    def _check_labels(self, rows: Flags) -> None:
        for name in self.asked.numeric if self.asked.value_labels is None else ():
            if name in self.labelled:
                note = self.labelled[name].check(name, rows, self.lines, self.asked.skip_bad)
                self.notes += [note] if note else []

    def _check_later_tables(self, used: Flags) -> None:
        """No amount may come from under another header."""
        left_out = []
        by_column = used.reshape(-1, len(self.table.outline.lines) or 1)  # Several, if pooled.
        for table in self.table.later:
            if not by_column[:, table.rows].any():
                left_out += [table.line] * table.sure
                continue
            fact = f"another table, in which {table.change}; save each table as a file of its own"
            if table.sure:
                raise OutbidError(f"line {table.line} starts {fact}, or leave it out with where")
            self.notes.append(
                f"the rows after line {table.line} were kept, but it may start {fact}"
            )
            break
        if left_out:
            self.notes.append(f"{rows_note(left_out)} start other tables, which were left out")

    def _note(self, rows: Flags | Indices | list[int], what: str) -> None:
        if len(lines := np.unique(self.lines[rows])):
            self.notes.append(f"{rows_note(lines)} {what}")

    def _readings(self, name: Name) -> list[Floats]:
        """Each row's number, or NaN, under each decimal mark that the column allows."""
        codes = self.columns[name].codes
        readings = [numbers[codes] for numbers in self.numerals[name].readings(self.asked.decimal)]
        for numbers in readings:
            numbers[list(self.table.outline.comments.sure)] = np.nan
        if self.asked.skip_hidden and self.hidden.any():  # A total may sum only what is shown.
            readings += [np.where(self.hidden, np.nan, numbers) for numbers in readings]
        return readings

    def _drop_totals(self) -> None:
        found, comments = (
            find_non_bids(self.table, self.asked, self._readings),
            self.table.outline.comments,
        )
        self.kept[list(found.sure | comments.sure)] = False
        keep, remove = "keep_totals = true keeps them", "remove them if they are"
        self._note(sorted(found.sure), f"look like totals or footers and were left out; {keep}")
        self._note(sorted(comments.sure), f"look like comments and were left out; {keep}")
        self._note(
            sorted(found.doubtful - comments.sure),
            f"may be totals or footers, by their labels, amounts or place, but were kept; {remove}",
        )
        self._note(sorted(comments.doubtful), f"may be comments, but were kept; {remove}")

    def _compare_currencies(self) -> None:
        """Amounts are compared with each other and divided by `per` as bare numbers."""
        names = [*self.amounts, self.asked.per]
        signs = {
            self.numerals[name].currency(self.columns[name].codes[self.kept]): name
            for name in names
            if name is not None and len(set(names) - {None}) > 1
        }
        signs.pop(None, None)
        if len(signs) > 1:
            listed = " and ".join(f"{name!r} ({sign})" for sign, name in signs.items())
            self.notes.append(f"the columns {listed} differ in currency; nothing was converted")

    def _spellings(self, name: Name) -> list[Column]:
        found = self.labelled.get(name)
        return [found.shown, found.numbers] if found else [self.columns[name]]

    def _keep_having(self, name: Name, values: list[Any]) -> None:
        column = self.columns[name]
        try:
            hits = having(self._spellings(name), values, self.asked.decimal)
        except OutbidError as error:
            hint = encoding_hint(self.table.code_page)
            raise OutbidError(f"column {name!r}: {error}{hint}") from None
        if garbled := garbled_forms(map(str, values), self.table.code_page):
            self._note(
                self.kept & ~hits & column.among(garbled),
                f"were left out, but may hold a wanted {name!r} in another encoding",
            )
        self._note(
            self.kept & ~hits & resembling(column, values, self.asked.decimal),
            f"were left out, but may hold a wanted {name!r} in another spelling",
        )
        unsure = column.among(MISSING_KEY) & ~hits
        self.kept &= hits | unsure
        self.lacking |= unsure

    def _drop_having(self, name: Name, values: list[Any]) -> None:
        with at(f"column {name!r}"):
            hits, absent = excluded(self._spellings(name), values, self.asked.decimal)
        self.kept &= ~hits
        self.notes += [
            f"no row has {x!r} under {name!r}, so none was left out for it" for x in absent
        ]
        self._note(
            self.kept & resembling(self.columns[name], values, self.asked.decimal),
            f"were kept, but may hold an unwanted {name!r} in another spelling",
        )
        if garbled := garbled_forms(map(str, values), self.table.code_page):
            self._note(
                self.kept & self.columns[name].among(garbled),
                f"were kept, but may hold an unwanted {name!r} in another encoding",
            )

    def _drop_lacking(self) -> None:
        lacking, failed = self.kept & self.lacking, np.zeros_like(self.kept)
        for column in self.columns.values() if lacking.any() else ():
            failed |= column.among(SPREADSHEET_ERRORS)
        self._note(lacking & ~failed, "lack a value or key and were left out")
        self._note(lacking & failed, "hold an error or an uncalculated formula and were left out")
        self.kept &= ~lacking

    def _numbers(self, name: Name) -> Floats:
        """Each row's number, or NaN. The kept rows settle the decimal mark and the currency."""
        codes, rows = self.columns[name].codes, self.kept & ~self.lacking
        used = np.flatnonzero(np.bincount(codes[rows]))

        def place(code: int) -> str:
            return self._place(int(np.argmax(rows & (codes == code))), name)

        numbers, note = self.numerals[name].exactly(
            used.tolist(), place, self.asked.decimal, self.table.delimiter
        )
        self.notes += [note] if note else []
        return numbers[codes]

    def _faults(self, name: Name, numbers: Floats) -> dict[str, Flags]:
        """The rows whose cell in this column cannot be used, by cause."""
        asked, faults = self.asked, {"is not a number": np.isnan(numbers)}
        if name in (*self.amounts, asked.weights, asked.per):
            may_be_infinite = name not in (asked.weights, asked.per)
            faults["is negative"] = numbers < 0
            faults["is too large"] = (numbers > LARGEST_AMOUNT) & ~(
                np.isinf(numbers) & may_be_infinite
            )
        if name == asked.per:
            faults["is zero, and cannot divide"] = numbers == 0
        return faults

    def _drop_bad(self, numbers: dict[Name, Floats]) -> None:
        bad = [
            (row, name, cause)
            for name, column in numbers.items()
            for cause, rows in self._faults(name, column).items()
            for row in np.flatnonzero(rows & self.kept).tolist()
        ]
        if not bad:
            return
        bad.sort(key=lambda found: found[0])
        shown = [
            f"{self._place(row, name)}: {as_key(self.columns[name][row])!r:.60} {cause}"
            for row, name, cause in bad[:_MOST_BAD_CELLS_SHOWN]
        ]
        if not self.asked.skip_bad:
            if len(bad) == 1:
                raise OutbidError(f"{shown[0]}; skip_bad = true leaves such rows out")
            more = [f"and {len(bad) - len(shown):,} more"] * (len(bad) > len(shown))
            head = f"{len(bad):,} cells cannot be used; skip_bad = true leaves their rows out"
            raise OutbidError("\n  ".join([head, *shown, *more]))
        rows = sorted({row for row, _, _ in bad})
        what = ", which was" if self.asked.pooled else " and were"
        self._note(rows, f"have a bad cell{what} left out ({shown[0]})")
        self.kept[rows] = False

    def _divided(self, amounts: Floats, divisors: Floats) -> Floats:
        too_large = (np.isfinite(amounts) & (amounts > LARGEST_AMOUNT * divisors[:, None])).any(1)
        if too_large.any():
            raise OutbidError(
                f"{rows_note(self.lines[self.kept][too_large])} have too large a ratio"
            )
        return amounts / divisors[:, None]


def _rounded(cells: list[Any], limit: float) -> list[bool]:
    """Which ids may have lost digits: floats from `limit` up, and texts such as 1.23457E+17."""
    return [
        ("+" in x or "." in x or "," in x) and _is_cut_short(x)
        if type(x) is str
        else type(x) is float and abs(x) >= limit
        for x in cells
    ]


def _is_cut_short(text: str) -> bool:
    found = _FLOAT_TEXT.fullmatch(text.strip())
    return bool(found and (not found[2] or int(found[2]) > min(len(found[1] or ""), 14)))


def _as_id(cell: Any) -> str:
    """pandas writes the id 7 as 7.0 in a column with gaps, and macOS splits the accent off é."""
    key = as_key(cell)
    if key.endswith(".0") and key[:-2].isdigit():
        return key[:-2]
    return key if key.isascii() else unicodedata.normalize("NFC", key)


def _highest(amounts: Floats, keys: list[Column], kept: Flags) -> Flags:
    """For each combination of the keys, the first of its highest amounts."""
    if not keys:
        return np.ones(len(amounts), dtype=bool)
    group = np.zeros(len(amounts), dtype=np.intp)
    for key in keys:
        tidy = key.replaced([_as_id(cell) for cell in key.distinct])
        group *= len(tidy.distinct)
        group += tidy.codes[kept]
        if group.max() > len(group):
            group = np.unique(group, return_inverse=True)[1]
    highest = np.zeros(group.max() + 1)
    np.maximum.at(highest, group, amounts)
    best = amounts == highest[group]
    del highest
    places, first = (
        np.arange(len(group), dtype=np.intc),
        np.full(group.max() + 1, len(group), np.intc),
    )
    np.minimum.at(first, group[best], places[best])
    return first[group] == places
