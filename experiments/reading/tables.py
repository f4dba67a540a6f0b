"""Named columns out of a CSV, TSV or Excel file, wherever its header sits."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from outbid.experiments.reading.text import MEGABYTE, decode, folded
from outbid.market.errors import OutbidError, TooLargeError, unknown

MOST_DATA_BYTES = 500 * MEGABYTE
_MOST_UNPACKED_BYTES, _MOST_CELLS = 2_000 * MEGABYTE, 100_000_000
_HEADER_WITHIN = 200
_TOTAL = re.compile(
    r"(grand |sub[ -]?)?(totals?|totale|totaal|sum|summe|gesamt|somme|average|mean|median)"
    r"( (of )?(bids?|amounts?|values?|prices?|budgets?))?:?",
    re.IGNORECASE,
)
_AMOUNT = re.compile(r"\D{0,4}\d[\d.,' ]*(e[-+]\d+)?\D{0,4}")
Row = Sequence[Any]


@dataclass
class Columns:
    """The cells of the columns asked for, and each row's line in the file."""

    cells: list[tuple[Any, ...]]
    lines: list[int]
    delimiter: str | None = None  # None for a spreadsheet, or for a single column.
    code_page: str | None = None
    notes: list[str] = field(default_factory=list)


def read_columns(
    data: bytes,
    names: Sequence[str],
    *,
    expected: Iterable[str],
    encoding: str | None,
    delimiter: str | None,
    sheet: str | None,
) -> Columns:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _from_workbook(data, names, sheet)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise OutbidError(f"delimiter must be one character, not {delimiter!r}")
    text, code_page = decode(data, encoding, [*names, *expected])
    tops = {mark: _top(text, mark) for mark in delimiter or ";\t,|"}
    headers = {mark: _find_header(top, names) for mark, top in tops.items()}
    widths = {mark: len(tops[mark][k]) for mark, k in headers.items() if k is not None}
    if not widths:
        raise _no_header([row for top in tops.values() for row in top], names, code_page)
    mark = max(widths, key=widths.__getitem__)
    try:
        found = _collect(_records(text, mark, strict=True), headers[mark] or 0, names)
    except (
        csv.Error
    ):  # Stray text after a closing quote is harmless; an open quote is caught below.
        found = _collect(_records(text, mark, strict=False), headers[mark] or 0, names)
    found.delimiter, found.code_page = mark if widths[mark] > 1 else None, code_page
    return found


def _top(text: str, mark: str) -> list[Row]:
    lines = io.StringIO(text[:MEGABYTE], newline=None)
    rows: list[Row] = []
    with suppress(csv.Error):
        rows += islice(csv.reader(lines, delimiter=mark, skipinitialspace=True), _HEADER_WITHIN)
    return rows


def _records(text: str, mark: str, strict: bool) -> Iterator[tuple[int, Row]]:
    """Each record with the line on which it starts."""
    reader = csv.reader(
        io.StringIO(text, newline=None), delimiter=mark, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and any(
                cell.count(mark) >= max(1, len(row) - 1) for cell in row if "\n" in cell
            ):
                raise OutbidError(
                    f"line {line}: a quotation mark opens here and swallows the rows after it"
                )
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        if strict and "expected after" in str(error):
            raise
        cause = "a quotation mark opens here and never closes"
        if "limit" in str(error):
            cause = "a field is over 131,072 characters long; perhaps a quotation mark never closes"
        raise OutbidError(f"line {line}: {cause}") from None


def _from_workbook(data: bytes, names: Sequence[str], sheet: str | None) -> Columns:
    try:
        _check_unpacked_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [
            title for title in book.sheet_names if sheet is None or folded(title) == folded(sheet)
        ]
        if not titles:
            raise unknown("sheet", sheet, book.sheet_names)
        sheets = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in titles
        }
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, RuntimeError) as error:
        raise OutbidError(f"it is not a workbook that can be opened ({error})") from None
    headers = {title: _find_header(rows[:_HEADER_WITHIN], names) for title, rows in sheets.items()}
    having = [title for title, k in headers.items() if k is not None]
    if not having:
        raise _no_header(
            [row for rows in sheets.values() for row in rows[:_HEADER_WITHIN]], names, None
        )
    if len(having) > 1:
        raise OutbidError(
            f"the sheets {having} all have those columns; choose one with sheet = {having[0]!r}"
        )
    return _collect(enumerate(sheets[having[0]], 1), headers[having[0]] or 0, names)


def _check_unpacked_size(data: bytes) -> None:
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise TooLargeError(
                f"it unpacks to over {_MOST_UNPACKED_BYTES // MEGABYTE:,} MB; save it as CSV"
            )
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4000))
            width = sum((c - 64) * 26**k for k, c in enumerate(corner[1][::-1])) if corner else 0
            if corner and width * int(corner[2]) > _MOST_CELLS:
                raise TooLargeError(
                    f"a sheet spans over {_MOST_CELLS:,} cells; save the data as CSV"
                )


def _titles(row: Row) -> list[str]:
    return [folded(f"{cell:g}" if isinstance(cell, float) else str(cell)) for cell in row]


def _find_header(top: Sequence[Row], names: Sequence[str]) -> int | None:
    """The fullest row that holds all the names, of those above the first amount.

    A title may hold a name too, and so may a second table further down.
    """
    wanted, best, fullest, place = set(map(folded, names)), None, 0, 0
    for k, titles in enumerate(map(_titles, top)):
        if wanted <= set(titles) and sum(map(bool, titles)) > fullest:
            best, fullest, place = k, sum(map(bool, titles)), titles.index(folded(names[0]))
        elif best is not None and _AMOUNT.fullmatch("".join(titles[place : place + 1])):
            break
    return best


def _no_header(rows: Sequence[Row], names: Sequence[str], code_page: str | None) -> OutbidError:
    wanted = set(map(folded, names))
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not any(cell != "" for row in rows for cell in row):
        return OutbidError("it is empty")
    best = max(rows, key=lambda row: (len(wanted & set(_titles(row))), widths[len(row)]))
    missing = next(name for name in names if folded(name) not in _titles(best))
    error = unknown("column", missing, [str(cell).strip() for cell in best if cell != ""])
    return OutbidError(f"{error}{encoding_hint(code_page)}")


def encoding_hint(code_page: str | None) -> str:
    return (
        f" (the file is not UTF-8 and was read as {code_page}; the key encoding settles that)"
        if code_page
        else ""
    )


def _places(header: Row, names: Sequence[str], line: int) -> list[int]:
    titles, places = _titles(header), []
    for name in names:
        matches = [k for k, title in enumerate(titles) if title == folded(name)]
        exact = [k for k in matches if header[k] == name]
        if len(matches) > 1 and len(exact) != 1:
            raise OutbidError(
                f"line {line}: {len(matches)} columns are named {name!r}; rename all but one"
            )
        places.append((exact or matches)[0])
    return places


def _too_long(line: int, fields: int, width: int) -> OutbidError:
    return OutbidError(
        f"line {line} has {fields} fields and the header has {width}; put quotes around a field "
        "that holds the delimiter, or set the key delimiter"
    )


def _collect(records: Iterator[tuple[int, Row]], header_at: int, names: Sequence[str]) -> Columns:
    start, header = next(islice(records, header_at, None))
    titles, places = _titles(header), _places(header, names, start)
    width, amount = len(header), places[0]
    # Three more cells come along, where a total's label may stand.
    pick = itemgetter(*places, 0, min(1, width - 1), max(amount - 1, 0))
    cells, lines, repeats, short, padded, split = [], [], [], [], 0, None
    for line, row in records:
        if len(row) != width or row[amount] in ("", " ", header[amount]):
            if all(isinstance(cell, str) and not cell.strip() for cell in row):
                continue
            if _titles(row) == titles:
                repeats.append(line)
                continue
            if any(cell.strip() for cell in row[width:]):
                raise _too_long(line, len(row), width)
            if len(row) > width:  # Harmless on every row; on some, an amount may have been split.
                padded += 1
                split = split or (
                    row[amount + 1][:1].isdigit() and _too_long(line, len(row), width)
                )
            if len(row) < width:
                short.append(line)
                row = [*row, *[""] * (width - len(row))]
        cells.append(pick(row))
        lines.append(line)
    if split and padded < len(lines) - len(short):
        raise split
    totals = _totals(cells)
    odd = {
        "repeat the header and were left out": repeats,
        "are shorter than the header": short,
        "look like totals and were left out": [lines[k] for k, sure in totals.items() if sure],
        "are labelled like totals but were kept": [
            lines[k] for k, sure in totals.items() if not sure
        ],
    }
    for k in reversed([k for k, sure in totals.items() if sure]):
        del cells[k], lines[k]
    notes = [f"{rows_note(found)} {what}" for what, found in odd.items() if found]
    return Columns(list(zip(*cells))[:-3] or [() for _ in names], lines, notes=notes)


def _totals(cells: Sequence[Row]) -> dict[int, bool]:
    """Rows labelled as totals, and whether surely so: at the end, or as subtotals.

    Elsewhere, Total may well be a bidder's name.
    """
    labels = {label for column in (-3, -2, -1) for label in map(itemgetter(column), cells)}
    marked = {x for x in labels if isinstance(x, str) and _TOTAL.fullmatch(x.strip())}
    rows = enumerate(cells if marked else ())
    found = {k: label for k, row in rows for label in row[-3:] if label in marked}
    end = len(cells)
    while end and (end - 1 in found or not any(c.isdigit() for c in str(cells[end - 1][0]))):
        end -= 1
    return {k: k >= end or "sub" in label.lower() for k, label in found.items()}


def rows_note(lines: Sequence[int]) -> str:
    listed = ", ".join(map(str, lines[:3])) + (", ..." if len(lines) > 3 else "")
    return f"{len(lines):,} row(s) (line {listed})"
