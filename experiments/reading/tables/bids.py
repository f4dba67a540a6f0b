"""The rows of a bid log that a scenario asks for, and the empirical priors that they give."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from outbid.experiments.reading.tables.archives import MOST_DATA_BYTES
from outbid.experiments.reading.tables.cells import (
    MISSING_AMOUNT,
    MISSING_KEY,
    SPREADSHEET_ERRORS,
    Column,
    Name,
    as_key,
    rows_note,
)
from outbid.experiments.reading.tables.file_keys import FILE_KEYS, FileKeys
from outbid.experiments.reading.tables.filters import having, outside
from outbid.experiments.reading.tables.footers import find_footers, find_weighted_mean
from outbid.experiments.reading.tables.numerals import Numerals
from outbid.experiments.reading.tables.outline import Outline, Totals
from outbid.experiments.reading.tables.table import encoding_hint, read_table
from outbid.experiments.reading.tables.totals import find_totals
from outbid.experiments.reading.text import PathLike, garbled_forms, read_bytes, warn
from outbid.market import Finite, OutbidError
from outbid.market.errors import at
from outbid.market.money import LARGEST_AMOUNT, Flags, Floats, Indices, whole
from outbid.market.priors.joint import JointPrior
from outbid.market.runtime.activity import doing
from outbid.market.runtime.memory import collector_paused

_MOST_BAD_CELLS_SHOWN = 20
_LONG_ID = 1e15  # A spreadsheet keeps 15 digits of a number.


@dataclass(frozen=True)
class Rows:
    """The kept rows of a file, and a digest of its bytes.

    `amounts` has a row for each of them, with the columns that were asked for, in that order.
    """

    amounts: Floats
    weights: Floats
    digest: str


def prior_from_file(
    file: PathLike,
    column: Name,
    *,
    where: Mapping[Any, Any] | None = None,
    highest_per: Sequence[Name] = (),
    weights: Name | None = None,
    per: Name | None = None,
    fill_down: Sequence[Name] = (),
    skip_bad: bool = False,
    keep_totals: bool = False,
    points: int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip_hidden: bool | None = None,
    value_labels: bool | None = None,
) -> Finite:
    """The distribution of a `column` of a CSV, TSV, Excel, Stata or Parquet `file`.

    `where` keeps the rows that have those values or lie in those ranges, and `highest_per` the
    highest amount for each combination of those columns. Each row counts `weights` times and is
    divided by `per`. `points` coarsens the result. Totals, and rows with a missing amount or key,
    are left out and counted in a warning. `keep_totals` takes every row for a bid, `skip_bad`
    leaves out cells that are no amounts, and `fill_down` names columns whose empty cells repeat the
    one above. `decimal`, `delimiter`, `encoding` and `sheet` say how to read the file, if that
    cannot be worked out. `skip_hidden` says whether to leave out a workbook's hidden rows, and
    `value_labels` whether a labelled Stata amount is its label or its number.
    """
    keys = {key: given for key, given in locals().items() if key in FILE_KEYS}
    return read_prior(Path(file), [column], False, points, **keys)[0]


def types_from_file(
    file: PathLike,
    value: Name | Sequence[Name],
    budget: Name,
    *,
    points: int | None = None,
    **keys: Any,
) -> JointPrior:
    """Each row of `file` as one type, for `Bidder(types=...)`.

    `value` and `budget` are columns; for unit demand, `value` lists one for each item. `points`
    coarsens the types. The other `keys` are those of `prior_from_file`: `per` divides all the
    amounts, and `highest_per` goes by the first value.
    """
    values = value if isinstance(value, list | tuple) else [value]
    return read_prior(Path(file), [*values, budget], True, points, **keys)[0]


def read_prior(
    path: Path, columns: Sequence[Any], joint: bool, points: Any = None, **keys: Any
) -> tuple[Any, str]:
    """One column's prior, or `joint` types with the budget last, and a digest of the file."""
    if joint and len(columns) < 2:
        raise OutbidError("no column of values is named")
    rows = read_rows(path, columns, **keys)
    with at(path):
        weights = rows.weights
        prior = JointPrior(rows.amounts, weights) if joint else Finite(rows.amounts[:, 0], weights)
    return prior if points is None else prior.coarsened(whole(points, "points", 1)), rows.digest


@collector_paused()
def read_rows(path: Path, columns: Sequence[Any], **keys: Any) -> Rows:
    """Several amounts from each row that has them all, under any of the keys in `FILE_KEYS`.

    `per` divides every one of the columns, and `highest_per` goes by the first.
    """
    asked = FileKeys(columns, **keys)
    with at(path), doing(f"reading {path.name}"):
        data = read_bytes(path, MOST_DATA_BYTES)
        log = _Log(data, asked)
        amounts, weights = log.select()
    for message in dict.fromkeys(log.notes):
        warn(f"{path}: {message}")
    return Rows(amounts, weights, hashlib.sha256(data).hexdigest())


class _Log:
    """A bid log while its rows are sifted. `kept` marks those that are still in."""

    def __init__(self, data: bytes, asked: FileKeys) -> None:
        self.asked = asked
        self.table = read_table(data, asked)
        self.notes, self.lines = self.table.notes, self.table.outline.lines
        self.columns = {name: Column.of(cells) for name, cells in self.table.cells.items()}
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
        self._check_labels()
        for name in asked.highest_per:
            self.lacking |= self.columns[name].among(MISSING_KEY)
        for name in asked.numeric:
            self.lacking |= self.columns[name].among(MISSING_AMOUNT)
        numbers = {name: self._numbers(name) for name in asked.ranges}
        for name, bounds in asked.ranges.items():
            self.kept &= ~outside(numbers[name], bounds)
        self._drop_lacking()
        numbers |= {name: self._numbers(name) for name in asked.numeric if name not in numbers}
        self._check_later_tables(self.kept & ~np.isnan(numbers[asked.amounts[0]]))
        self._drop_bad(numbers)
        weights = np.ones(len(self.kept)) if asked.weights is None else numbers[asked.weights]
        rows = np.flatnonzero(self.kept & (weights > 0))
        if not len(rows):
            raise OutbidError(f"no row is left with an amount in the column {asked.amounts[0]!r}")
        self._compare_currencies(rows)
        amounts = np.column_stack([numbers[name][rows] for name in asked.amounts])
        if asked.per is not None:
            amounts = self._divided(amounts, numbers[asked.per][rows], rows)
        best = _highest(amounts[:, 0], list(map(self._key, asked.highest_per)), rows)
        if asked.skip_hidden is None:
            self._note(
                rows[self.hidden[rows]],
                "are hidden in the sheet, but were kept; skip_hidden = true leaves them out",
            )
        return amounts[best], weights[rows[best]]

    def _key(self, name: Name) -> Column:
        """The column as it tells rows apart, which labels that repeat do not."""
        column = self.labelled[name].numbers if name in self.labelled else self.columns[name]
        rounded = column.spread([type(x) is float and x >= _LONG_ID for x in column.distinct])
        self._note(
            rounded & self.kept,
            f"have a number of over 15 digits under {name!r}, so different ids may have merged; "
            "save that column as text",
        )
        return column

    def _check_labels(self) -> None:
        for name in self.asked.numeric if self.asked.value_labels is None else ():
            if name in self.labelled:
                note = self.labelled[name].check(name, self.kept, self.lines, self.asked.skip_bad)
                self.notes += [note] if note else []

    def _check_later_tables(self, used: Flags) -> None:
        """No amount may come from under another header."""
        left_out = []
        for table in self.table.later:
            if not used[table.rows].any():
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
        if len(lines := self.lines[rows]):
            self.notes.append(f"{rows_note(lines)} {what}")

    def _readings(self, name: Name, comments: set[int]) -> list[Floats]:
        """Each row's number, or NaN, under each decimal mark that the column allows."""
        codes = self.columns[name].codes
        readings = [numbers[codes] for numbers in self.numerals[name].readings(self.asked.decimal)]
        for numbers in readings:
            numbers[list(comments)] = np.nan
        if self.asked.skip_hidden and self.hidden.any():  # A total may sum only what is shown.
            readings += [np.where(self.hidden, np.nan, numbers) for numbers in readings]
        return readings

    def _drop_totals(self) -> None:
        asked, outline, found = self.asked, self.table.outline, Totals()
        comments, weights = outline.comments, []
        if asked.weights is not None:  # Under a histogram, the label stands among the amounts.
            labels = [*outline.labels, self.table.cells[asked.amounts[0]]]
            outline = Outline(
                labels, outline.gaps, self.lines.tolist(), outline.amount_place, outline.after_blank
            )
            weights = self._readings(asked.weights, comments.sure)
        for counts in weights:  # Small counts often add up by chance.
            sums, last = find_totals(counts, outline).sure, len(self.lines) - 1
            found.sure |= {row for row in sums if outline.label(row) or row == last}
        for name in asked.amounts:
            for amounts in self._readings(name, comments.sure):
                totals = find_totals(amounts, outline)
                found.add(totals)
                found.add(find_footers(amounts, outline, totals.sure))
                for counts in weights:
                    found.add(find_weighted_mean(amounts, counts, outline, totals.sure))
        if 2 * len(outline.statistics) < len(self.lines):
            found.add(Totals(doubtful=outline.statistics))
        self.kept[list(found.sure | comments.sure)] = False
        keep, remove = "keep_totals = true keeps them", "remove them if they are"
        self._note(sorted(found.sure), f"look like totals or footers and were left out; {keep}")
        self._note(sorted(comments.sure), f"look like comments and were left out; {keep}")
        self._note(
            sorted(found.doubtful - comments.sure),
            f"may be totals or footers, by their labels, amounts or place, but were kept; {remove}",
        )
        self._note(sorted(comments.doubtful), f"may be comments, but were kept; {remove}")

    def _compare_currencies(self, rows: Indices) -> None:
        """Amounts are compared with each other and divided by `per` as bare numbers."""
        names = [*self.asked.amounts, self.asked.per]
        signs = {
            self.numerals[name].currency(self.columns[name].codes[rows]): name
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
            hits = having(self._spellings(name), values)
        except OutbidError as error:
            hint = encoding_hint(self.table.code_page)
            raise OutbidError(f"column {name!r}: {error}{hint}") from None
        if garbled := garbled_forms(map(str, values), self.table.code_page):
            self._note(
                self.kept & ~hits & column.among(garbled),
                f"were left out, but may hold a wanted {name!r} in another encoding",
            )
        unsure = column.among(MISSING_KEY) & ~hits
        self.kept &= hits | unsure
        self.lacking |= unsure

    def _drop_lacking(self) -> None:
        lacking, failed = self.kept & self.lacking, np.zeros_like(self.kept)
        for column in self.columns.values() if lacking.any() else ():
            failed |= column.among(SPREADSHEET_ERRORS)
        self._note(lacking & ~failed, "lack a value or key and were left out")
        self._note(lacking & failed, "hold an error or an uncalculated formula and were left out")
        self.kept &= ~lacking

    def _numbers(self, name: Name) -> Floats:
        """Each row's number, or NaN. The kept rows settle the decimal mark and the currency."""
        codes, rows = self.columns[name].codes, np.flatnonzero(self.kept & ~self.lacking)
        used, first = np.unique(codes[rows], return_index=True)

        def place(code: int) -> str:
            return f"line {self.lines[rows[first[np.searchsorted(used, code)]]]}, column {name!r}"

        numbers, note = self.numerals[name].exactly(
            used.tolist(), place, self.asked.decimal, self.table.delimiter
        )
        self.notes += [note] if note else []
        return numbers[codes]

    def _faults(self, name: Name, numbers: Floats) -> dict[str, Flags]:
        """The rows whose cell in this column cannot be used, by cause."""
        asked, faults = self.asked, {"is not a number": np.isnan(numbers)}
        if name in (*asked.amounts, asked.weights, asked.per):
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
            f"line {self.lines[row]}, column {name!r}: "
            f"{as_key(self.columns[name].cell(row))!r:.60} {cause}"
            for row, name, cause in bad[:_MOST_BAD_CELLS_SHOWN]
        ]
        if not self.asked.skip_bad:
            if len(bad) == 1:
                raise OutbidError(f"{shown[0]}; skip_bad = true leaves such rows out")
            more = [f"and {len(bad) - len(shown):,} more"] * (len(bad) > len(shown))
            head = f"{len(bad):,} cells cannot be used; skip_bad = true leaves their rows out"
            raise OutbidError("\n  ".join([head, *shown, *more]))
        rows = sorted({row for row, _, _ in bad})
        self._note(rows, f"have a bad cell and were left out ({shown[0]})")
        self.kept[rows] = False

    def _divided(self, amounts: Floats, divisors: Floats, rows: Indices) -> Floats:
        too_large = (np.isfinite(amounts) & (amounts > LARGEST_AMOUNT * divisors[:, None])).any(1)
        if too_large.any():
            raise OutbidError(f"{rows_note(self.lines[rows[too_large]])} have too large a ratio")
        return amounts / divisors[:, None]


def _highest(amounts: Floats, keys: list[Column], rows: Indices) -> Indices:
    """For each combination of the keys, the place of the first of its highest amounts."""
    if not keys:
        return np.arange(len(rows))
    group = np.zeros(len(rows), dtype=np.intp)
    for key in keys:
        tidy = Column.of([as_key(cell) for cell in key.distinct])
        group = np.unique(
            group * len(tidy.distinct) + tidy.codes[key.codes[rows]], return_inverse=True
        )[1]
    highest = np.zeros(group.max() + 1)
    np.maximum.at(highest, group, amounts)
    places = np.flatnonzero(amounts == highest[group])
    return np.sort(places[np.unique(group[places], return_index=True)[1]])
