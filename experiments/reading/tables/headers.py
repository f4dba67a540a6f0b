"""Which row of a table is its header, if any is, and where the wanted columns stand in it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from outbid.experiments.reading.tables.cells import MISSING_AMOUNT, Name
from outbid.experiments.reading.text import folded
from outbid.market import OutbidError
from outbid.market.errors import unknown

HEADER_WITHIN = 200
_AMOUNT = re.compile(r"\D{0,4}\d[\d.,' ]*(e[-+]\d+)?\D{0,4}")
_YEAR = re.compile(r"(?:19|20)\d\d")
_COMMON_TITLES = {"id", "name", "bidder", "lot", "item", "auction", "year", "date"}
# Amounts in this range make a first one such as 2000 look like a bid, and not like a year.
_NEAR_A_YEAR = range(1000, 4000)
Row = Sequence[Any]


def titles_of(row: Row) -> list[str]:
    return [folded(f"{cell:g}" if isinstance(cell, float) else str(cell)) for cell in row]


def find_header(top: Sequence[Row], names: Sequence[str]) -> int | None:
    """The fullest row that holds all the names, of those above the first amount.

    A title may hold a name too, and so may a second table further down.
    """
    wanted, best, fullest, place = set(map(folded, names)), None, 0, 0
    for k, titles in enumerate(map(titles_of, top)):
        if wanted <= set(titles) and sum(map(bool, titles)) > fullest:
            best, fullest, place = k, sum(map(bool, titles)), titles.index(folded(names[0]))
        elif best is not None and _AMOUNT.fullmatch("".join(titles[place : place + 1])):
            break
    return best


def usual_width(top: Sequence[Row]) -> int:
    """The number of cells that most rows have."""
    widths = Counter(len(row) for row in top if row)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def heading_rows(top: Sequence[Row], position: int) -> int:
    """How many rows of titles come before the data, by the column of amounts at `position`."""
    count = 0
    for k, titles in enumerate(map(titles_of, top)):
        if len(titles) >= position and _AMOUNT.fullmatch(titles[position - 1]):
            return count
        if any(titles) and (len(titles) < position or titles[position - 1] not in MISSING_AMOUNT):
            count = k + 1
    return 0


def may_be_header(top: Sequence[Row], place: int) -> bool:
    """Whether the first row shows any sign of being a header, though it has a number at `place`."""
    rows = [titles for titles in map(titles_of, top) if len(titles) > place and any(titles)]
    if len(rows) < 2:
        return False
    first, *rest = rows
    below = [[row[k] for row in rest if k < len(row) and row[k]] for k in range(len(first))]
    numbered = first[1:] if first[0] == "" else first  # pandas leaves its index without a title.
    if numbered == [str(k) for k in range(len(numbered))]:
        return len(numbered) > 1 or "0" not in below[place]
    for title, cells in zip(first, below):
        is_word = title[:1].isalpha() and title not in MISSING_AMOUNT
        over_numbers = len(cells) > 1 and all(cell[0].isdigit() for cell in cells)
        if is_word and over_numbers and not any(map(str.isdigit, title)):
            return True
        if title in _COMMON_TITLES and title not in cells:
            return True
    if not _YEAR.fullmatch(first[place]):
        return False
    year = int(first[place])
    in_a_run = {str(year - 1), str(year + 1)}.intersection(first)
    wholes = [re.sub(r"[.,]\d\d?$|\D", "", cell)[:9] for cell in below[place]]
    return bool(in_a_run) or not any(int(whole) in _NEAR_A_YEAR for whole in wholes if whole)


def no_header(rows: Sequence[Row], names: Sequence[str]) -> OutbidError:
    """The error for a table in which no row holds all the names."""
    wanted = set(map(folded, names))
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not any(cell != "" for row in rows for cell in row):
        return OutbidError("it is empty")
    best = max(rows, key=lambda row: (len(wanted & set(titles_of(row))), widths[len(row)]))
    titles = titles_of(best)
    missing = next(name for name in names if folded(name) not in titles)
    error = unknown("column", missing, [str(cell).strip() for cell in best if cell != ""])
    if wanted.isdisjoint(titles) and any(_AMOUNT.fullmatch(title) for title in titles):
        return OutbidError(f"{error} (in a file with no header, give a position: column = 2)")
    return error


def places_of(header: Row, names: Sequence[Name]) -> list[int]:
    """Where each column stands, from 0."""
    titles, places = titles_of(header), []
    for name in names:
        if isinstance(name, int):
            if name > len(header):
                raise OutbidError(f"there is no column {name}; the rows have {len(header)}")
            places.append(name - 1)
            continue
        matches = [k for k, title in enumerate(titles) if title == folded(name)]
        exact = [k for k in matches if header[k] == name]
        if not matches:
            raise unknown("column", name, map(str, header))
        if len(matches) > 1 and len(exact) != 1:
            raise OutbidError(f"{len(matches)} columns are named {name!r}; rename all but one")
        places.append((exact or matches)[0])
    return places
