"""Rows of text or of a sheet, gathered into columns a batch at a time."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress, repeat
from operator import contains, eq, itemgetter
from typing import Any

import numpy as np

from outbid.experiments.reading.tables.cells import Column, ColumnBuilder, Name, rows_note
from outbid.experiments.reading.tables.delimited import Batch
from outbid.experiments.reading.tables.grids import Grid
from outbid.experiments.reading.tables.headers import (
    Row,
    find_header,
    heading_rows,
    may_be_header,
    places_of,
    titles_of,
    usual_width,
)
from outbid.experiments.reading.tables.labels import Labelled
from outbid.experiments.reading.tables.numerals import is_number
from outbid.experiments.reading.tables.outline import Outline, gaps_of, label_places
from outbid.experiments.reading.tables.stacks import LaterTable, Stack
from outbid.market import OutbidError
from outbid.market.errors import at

_is_only_digits = re.compile(r"\W*\d[\d\W]*").fullmatch
is_empty = partial(eq, "")

Cells = Sequence[Any] | Column


@dataclass
class Table:
    """The columns that were asked for, and what the reader should be told of them."""

    columns: dict[Name, Column]
    outline: Outline
    notes: list[str]
    places: dict[Name, int]
    delimiter: str | None = None  # None unless the file is text with several columns.
    code_page: str | None = None
    later: list[LaterTable] = field(default_factory=list)
    hidden_lines: list[range] = field(default_factory=list)
    labelled: dict[Name, Labelled] = field(default_factory=dict)
    exact_below: dict[int, float] = field(default_factory=dict)  # By place, as in a `Frame`.


def gather(batches: Iterable[Batch], top: Sequence[Row], names: Sequence[Name]) -> Table:
    """The table of these rows, of which `top` are the first."""
    batches = iter(batches)
    header, skipped = _header(top, names)
    lines, rows = next(batches, ((), ()))
    assert not isinstance(rows, Grid)
    headings = [line for line, row in zip(lines, rows[:skipped]) if not all(map(is_empty, row))]
    with at(f"line {headings[-1] if headings else 1}"):
        places = places_of(header, names)
    has_titles = skipped and len(top[skipped - 1]) == len(header)
    found = _Gatherer(header, places, Stack(top[skipped - 1] if has_titles else header, places))
    found.add(lines[skipped:], rows[skipped:])
    for batch in batches:
        found.add(*batch)
    table = found.table(names)
    odd: dict[str, Any] = {}
    if not any(found.titles):
        if may_be_header(top[skipped:], places[0]):
            doubt = "may be a header, but were kept; if so, give the column by its name, in quotes"
            odd[doubt] = table.outline.lines[:1]
        odd["were taken for a header and left out"] = headings
    odd["repeat the header and were left out"] = found.repeats
    odd[f"are shorter than the {'header' if any(found.titles) else 'rest'}"] = found.short
    table.notes += [f"{rows_note(lines)} {what}" for what, lines in odd.items() if len(lines)]
    return table


def _header(top: Sequence[Row], names: Sequence[Name]) -> tuple[Row, int]:
    """The header, with empty titles if the file has none, and the number of rows up to the data."""
    if titled := [name for name in names if isinstance(name, str)]:
        place = find_header(top, titled) or 0
        return top[place], place + 1
    if not usual_width(top):
        raise OutbidError("it is empty")
    return [""] * usual_width(top), heading_rows(top, int(names[0]))


def _is_blank(row: Row) -> bool:
    return all(isinstance(cell, str) and not cell.strip() for cell in row)


class _Gatherer:
    """Python looks at odd rows and at distinct cells only; the rest goes by column."""

    def __init__(self, header: Row, places: list[int], stack: Stack) -> None:
        self.header, self.places, self.stack = header, places, stack
        self.titles, self.width, self.amount = titles_of(header), len(header), places[0]
        self.labels = label_places(places, self.width)
        self.columns = {k: ColumnBuilder() for k in sorted({*places, *self.labels})}
        self.gaps = ColumnBuilder(b"")
        self.unusual = {"", " ", header[self.amount]}
        self.count, self.padded = 0, 0
        self.lines = [np.zeros(0, dtype=np.int32)]
        self.repeats: list[int] = []
        self.short: list[int] = []
        self.after_blank: list[int] = []
        self._split: OutbidError | None = None
        self._suspect: set[Any] = set()  # The cells among the amounts that may be titles.
        self._words: set[str] = set()  # The cells of other columns that are words of the header.

    def add(self, lines: Sequence[int], rows: Sequence[Row] | Grid) -> None:
        if not isinstance(rows, Grid):
            self._add_rows(lines, rows)
        elif not self._add_grid(lines, rows):
            self._add_rows(lines, rows.rows(range(len(lines))))

    def _add_rows(self, lines: Sequence[int], rows: Sequence[Row]) -> None:
        amounts = map(itemgetter(self.amount), rows)
        if set(map(len, rows)) != {self.width} or not self.unusual.isdisjoint(amounts):
            lines, rows = self._tidied(lines, rows)
        gaps = [b""] * len(rows)
        for k in compress(range(len(rows)), map(contains, rows, repeat(""))):
            gaps[k] = bytes(map(is_empty, rows[k]))
        columns = {place: list(map(itemgetter(place), rows)) for place in self.columns}
        before = self._extend(lines, columns, gaps)
        suspects = compress(range(len(rows)), map(self._suspect.__contains__, columns[self.amount]))
        for k in {*suspects, *self._titled(columns)}:
            self.stack.note(before + k, lines[k], rows[k])

    def _add_grid(self, lines: Sequence[int], grid: Grid) -> bool:
        """Add it by column, unless some row must be left out or fitted."""
        if grid.empty is None or grid.empty.shape[1] != self.width:
            return False
        columns = grid.columns(list(self.columns))
        odd = grid.rows(columns[self.amount].rows_with(self.unusual))
        if any(map(_is_blank, odd)) or any(map(self._repeats_header, odd)):
            return False
        before = self._extend(lines, columns, gaps_of(grid.empty))
        suspects = list({*columns[self.amount].rows_with(self._suspect), *self._titled(columns)})
        for k, row in zip(suspects, grid.rows(suspects)):
            self.stack.note(before + k, lines[k], row)
        return True

    def _extend(self, lines: Sequence[int], columns: Mapping[int, Cells], gaps: Cells) -> int:
        """Add some rows, and give the number that came before them."""
        new = {place: self.columns[place].extend(cells) for place, cells in columns.items()}
        self._suspect.update(filter(self._may_be_title, new.pop(self.amount)))
        self._words.update(*map(self.stack.words_among, new.values()))
        self.gaps.extend(gaps)
        numbers = np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines
        self.lines.append(np.array(numbers, dtype=np.int32))
        self.count += len(lines)
        return self.count - len(lines)

    def _may_be_title(self, cell: Any) -> bool:
        is_text = type(cell) is str and not _is_only_digits(cell) and not is_number(cell)
        return is_text or cell in self.header or self.stack.is_next_year(cell)

    def _titled(self, columns: Mapping[int, Cells]) -> list[int]:
        """The rows in which a column holds its own title, or two hold other titles."""
        if not self._words:
            return []
        signs = np.zeros(len(columns[self.amount]), dtype=np.intc)
        for place in columns.keys() - {self.amount}:
            cells = columns[place]
            column = cells if isinstance(cells, Column) else Column.of(cells)
            own = [word for word in self._words if titles_of([word]) == [self.titles[place]]]
            for words in self._words, own:
                signs[column.rows_with(words)] += 1
        return np.flatnonzero(signs > 1).tolist()

    def _tidied(self, lines: Sequence[int], rows: Sequence[Row]) -> tuple[list[int], list[Row]]:
        """Without blank rows and repeats of the header, and with all rows of its width."""
        kept_lines: list[int] = []
        kept: list[Row] = []
        for line, row in zip(lines, rows):
            if len(row) != self.width or row[self.amount] in self.unusual:
                if _is_blank(row):
                    self.after_blank.append(self.count + len(kept))
                    continue
                if self._repeats_header(row):
                    self.repeats.append(line)
                    self.stack.note(self.count + len(kept), line, row)
                    continue
                row = self._fitted(line, row)
            kept_lines.append(line)
            kept.append(row)
        return kept_lines, kept

    def _repeats_header(self, row: Row) -> bool:
        has_title = len(row) == self.width and row[self.amount] == self.header[self.amount]
        return has_title and titles_of(row) == self.titles

    def _fitted(self, line: int, row: Row) -> Row:
        if any(str(cell).strip() for cell in row[self.width :]):
            raise self._too_long(line, row)
        if len(row) > self.width:  # Harmless on every row; on some, an amount may have been split.
            self.padded += 1
            if not self._split and str(row[self.amount + 1])[:1].isdigit():
                self._split = self._too_long(line, row)
        if len(row) < self.width:
            self.short.append(line)
        return [*row[: self.width], *[""] * (self.width - len(row))]

    def _too_long(self, line: int, row: Row) -> OutbidError:
        return OutbidError(
            f"line {line} has {len(row)} fields and the table has {self.width}; put quotes around "
            "a field that holds the delimiter, or set the key delimiter"
        )

    def table(self, names: Sequence[Name]) -> Table:
        if self._split and self.padded < self.count - len(self.short):
            raise self._split
        columns = {place: column.built() for place, column in self.columns.items()}
        labels, lines = [columns[place] for place in self.labels], np.concatenate(self.lines)
        return Table(
            {name: columns[place] for name, place in zip(names, self.places)},
            Outline(labels, self.gaps.built(), lines, self.amount, self.after_blank),
            [],
            dict(zip(names, self.places)),
            later=self.stack.later_tables(columns, set(self.after_blank)),
        )
