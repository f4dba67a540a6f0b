"""Tables that stand below the first in one file, each under a header of its own."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from outbid.experiments.reading.tables.cells import MISSING_AMOUNT, Column
from outbid.experiments.reading.tables.headers import Row, titles_of
from outbid.experiments.reading.tables.numerals import is_number

# A row of bids may hold one title by chance, as "bid" under "side".
_SHARED_TITLES = 2
_is_year = re.compile(r"\W*(?:19|20)\d\d(?!\d)\W?.{0,3}").fullmatch


@dataclass(frozen=True)
class LaterTable:
    """The `rows`, from 0, under a header on `line` that differs as `change` says."""

    line: int
    rows: slice
    change: str
    sure: bool  # If not, the header may be an odd row of the first table.


class Stack:
    """Notes the rows that may be headers while a file is read, and then judges them."""

    def __init__(self, header: Row, places: Sequence[int]) -> None:
        self.header, self.places, self.titles = header, places, titles_of(header)
        self._words = {cell.strip().lower() for cell in header if _is_word(cell)}
        self._has_number_for_title = _is_amount(header[places[0]])
        self._suspects: list[tuple[int, int, Row]] = []

    def words_among(self, cells: Iterable[Any]) -> list[Any]:
        """The cells that are words of the first header."""
        return [cell for cell in cells if type(cell) is str and cell.strip().lower() in self._words]

    def is_next_year(self, cell: Any) -> bool:
        """Whether it is a year, in a column that has a number for its title."""
        return self._has_number_for_title and bool(_is_year(str(cell)))

    def note(self, index: int, line: int, row: Row) -> None:
        """Keep the row if it may be a header. `index` rows came before it."""
        cell, texts = row[self.places[0]], [str(cell).strip().lower() for cell in row]
        if self._words.isdisjoint(texts):
            is_suspect = not any(text[:1].isdigit() for text in texts) and _is_word(cell)
        else:
            shared = self._words.intersection(texts)
            in_place = shared.intersection(a for a, b in zip(texts, self.titles) if a == b)
            is_title = len(shared if _is_year(str(cell)) else in_place) >= _SHARED_TITLES
            is_suspect = not _is_amount(cell) or self._has_number_for_title or is_title
        if is_suspect:
            self._suspects.append((index, line, row))

    def later_tables(
        self, columns: Mapping[int, Column], after_blank: Collection[int]
    ) -> list[LaterTable]:
        """The tables in which a wanted column has another title."""
        amounts = columns[self.places[0]]
        starts: list[tuple[int, int, str, bool]] = []
        first_bid = 0  # Under the last header; only the rows above a suspect are searched.
        for index, line, row in sorted(self._suspects, key=itemgetter(1)):
            titles = titles_of(row)
            moved = [k for k in self.places if titles[k] != self.titles[k]]
            if not moved:
                starts.append((index, line, "", True))
                first_bid = index
                continue
            while first_bid < index and not _is_amount(amounts[first_bid]):
                first_bid += 1
            # Units or questions right under a header do not start a table.
            if first_bid < index:
                above = titles_of([column[index - 1] for column in columns.values()])
                shared = len(set(titles).intersection(self.titles).difference(above, [""]))
                sure = shared >= _SHARED_TITLES
                apart = bool(shared) or index in after_blank
                if sure or self._heads_numbers(index, columns, apart):
                    change = f"column {moved[0] + 1} is {str(row[moved[0]]).strip()!r:.60}"
                    starts.append((index, line, change, sure))
        return _spans(starts, len(amounts))

    def _heads_numbers(self, index: int, columns: Mapping[int, Column], apart: bool) -> bool:
        """Whether the row has different words over numbers; one will do if it stands `apart`."""
        words = {
            place: column[index]
            for place, column in columns.items()
            if index + 1 < len(column) and _is_word(column[index]) and _is_amount(column[index + 1])
        }
        return self.places[0] in words and (apart or len(set(words.values())) > 1)


def _spans(starts: list[tuple[int, int, str, bool]], rows: int) -> list[LaterTable]:
    """Each table runs to the next header that is sure."""
    found = []
    for index, line, change, sure in reversed(starts):
        if change:
            found.append(LaterTable(line, slice(index, rows), change, sure))
        rows = index if sure else rows
    return found[::-1]


def _is_amount(cell: Any) -> bool:
    return is_number(cell) if type(cell) is str else type(cell) in (int, float)


def _is_word(cell: Any) -> bool:
    return (
        type(cell) is str
        and cell.strip().lower() not in MISSING_AMOUNT
        and any(map(str.isalpha, cell))
        and not is_number(cell)
    )
