"""The wanted columns of a data file of any kind, wherever its header sits."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from operator import eq, itemgetter
from typing import Any

from outbid.experiments.reading.tables.archives import unpacked
from outbid.experiments.reading.tables.cells import Column, Name, rows_note
from outbid.experiments.reading.tables.file_keys import FileKeys
from outbid.experiments.reading.tables.frames import Chooser, Frame, is_frame, read_frame
from outbid.experiments.reading.tables.headers import (
    HEADER_WITHIN,
    Row,
    find_header,
    heading_rows,
    may_be_header,
    no_header,
    places_of,
    titles_of,
    usual_width,
)
from outbid.experiments.reading.tables.json_tables import column_of, is_json, read_records
from outbid.experiments.reading.tables.labels import Labelled
from outbid.experiments.reading.tables.numerals import is_number
from outbid.experiments.reading.tables.outline import Outline
from outbid.experiments.reading.tables.stacks import LaterTable, Stack
from outbid.experiments.reading.tables.workbooks import Sheet, is_workbook, read_sheets
from outbid.experiments.reading.text import MEGABYTE, decode
from outbid.market import OutbidError
from outbid.market.errors import at
from outbid.market.runtime.activity import measured_by

_DELIMITERS = ";\t|,"  # The comma is last, since it also stands inside amounts.
_AMOUNT_START = re.compile(r"\W*\d+(?![a-zA-Z])").match
_is_empty = partial(eq, "")


@dataclass
class Table:
    """The cells of the columns asked for, and what the reader should be told of them."""

    cells: dict[Name, Sequence[Any]]
    outline: Outline
    notes: list[str]
    places: dict[Name, int]
    delimiter: str | None = None  # None unless the file is text with several columns.
    code_page: str | None = None
    later: list[LaterTable] = field(default_factory=list)
    hidden_lines: list[range] = field(default_factory=list)
    labelled: dict[Name, Labelled] = field(default_factory=dict)


def read_table(data: bytes, asked: FileKeys) -> Table:
    data = unpacked(data)
    if is_workbook(data):
        return _from_workbook(data, asked)
    if is_frame(data):
        return _from_frame(partial(read_frame, data), asked.names)
    text, code_page, mixed = decode(data, asked.encoding, asked.words)
    if asked.delimiter is None and is_json(text, asked.amounts[0]):
        found = _from_json(text, asked)
    else:
        found = _from_text(text, asked, code_page)
    found.code_page = code_page
    found.notes += [f"it mixes UTF-8 with another encoding, which was read as {code_page}"] * mixed
    return found


def encoding_hint(code_page: str | None) -> str:
    return (
        f" (the file is not UTF-8 and was read as {code_page}; the key encoding settles that)"
        if code_page
        else ""
    )


def _titled(names: Sequence[Name]) -> list[str]:
    return [name for name in names if isinstance(name, str)]


def _from_json(text: str, asked: FileKeys) -> Table:
    try:
        records = read_records(text, asked.amounts[0], asked.sheet)
        objects = records.as_objects() if records.are_named else None
    except RecursionError:
        raise OutbidError("this JSON is nested too deeply") from None
    if objects is None:
        rows, titled = records.as_lists(), _titled(asked.names)
        top = rows[:HEADER_WITHIN]
        if titled and find_header(top, titled) is None:
            raise no_header(top, titled)
        return _collect(zip(records.lines, rows), top, asked.names)
    titles = list(dict.fromkeys(chain.from_iterable(objects)))

    def read(choose: Chooser) -> Frame:
        return Frame({k: column_of(objects, titles[k]) for k in choose(titles)})

    return _from_frame(read, asked.names, records.lines)


def _from_text(text: str, asked: FileKeys, code_page: str | None) -> Table:
    tops = {mark: _top(text, mark) for mark in asked.delimiter or _DELIMITERS}
    notes: list[str] = []
    if titled := _titled(asked.names):
        headers = {mark: find_header(top, titled) for mark, top in tops.items()}
        widths = {mark: len(tops[mark][k]) for mark, k in headers.items() if k is not None}
        if not widths:
            error = no_header([row for top in tops.values() for row in top], titled)
            raise OutbidError(f"{error}{encoding_hint(code_page)}")
        mark = max(widths, key=widths.__getitem__)
        width = widths[mark]
    else:
        mark = asked.delimiter or _delimiter_without_header(tops, asked, notes)
        width = usual_width(tops[mark])
    try:
        found = _collect(_records(text, mark, strict=True), tops[mark], asked.names)
    except csv.Error:
        # Stray text after a closing quote is harmless; an open quote is still caught.
        found = _collect(_records(text, mark, strict=False), tops[mark], asked.names)
    found.delimiter = mark if width > 1 else None
    found.notes += notes
    return found


def _delimiter_without_header(tops: dict[str, list[Row]], asked: FileKeys, notes: list[str]) -> str:
    """The first that splits most rows. If only a comma does, each line may be one amount."""
    mark = next((mark for mark, top in tops.items() if usual_width(top) > 1), ";")
    lines = [row[0] for row in tops[";"] if row]
    if mark != "," or asked.names != [1] or not all(map(is_number, lines[1:] or lines)):
        return mark
    if asked.decimal:
        return ";"
    choice = 'set delimiter = "," if its commas part columns, or else set decimal'
    if len({line.count(",") for line in lines if is_number(line)}) > 1:
        raise OutbidError(f"each line could be one amount or several; {choice}")
    notes.append(f"{lines[-1]} was read as several columns, but could be one amount; {choice}")
    return mark


def _top(text: str, mark: str) -> list[Row]:
    lines = io.StringIO(text[:MEGABYTE], newline=None)
    rows: list[Row] = []
    with suppress(csv.Error):
        rows += islice(csv.reader(lines, delimiter=mark, skipinitialspace=True), HEADER_WITHIN)
    return rows


def _records(text: str, mark: str, strict: bool) -> Iterator[tuple[int, Row]]:
    """Each record with the line on which it starts."""
    reader = csv.reader(
        io.StringIO(text, newline=None), delimiter=mark, skipinitialspace=True, strict=strict
    )
    lines = text.count("\n") or text.count("\r")
    measured_by(lambda: f"line {reader.line_num:,} of {lines:,}")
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


def _from_workbook(data: bytes, asked: FileKeys) -> Table:
    names = asked.names
    last_position = max((name for name in names if isinstance(name, int)), default=0)
    sheets, errors = read_sheets(data, asked.sheet, last_position)
    title = _sheet_with(_titled(names), sheets, errors)
    sheet, top = sheets[title], sheets[title].rows[:HEADER_WITHIN]
    found = _collect(zip(sheet.lines, sheet.rows), top, names)
    found.hidden_lines = sheet.hidden_lines
    found.notes += [f"{error}; only the sheet {title!r} was read" for error in errors]
    if sheet.is_hidden and asked.sheet is None:
        found.notes.append(f"a hidden sheet was read; if that is meant, set sheet = {title!r}")
    lines = set(found.outline.lines.tolist())
    amounts = places_of(_header(top, names)[0], asked.amounts)
    copies = {sheet.lines[k] for k, column in sheet.repeated if column in amounts}
    if merged := sorted(copies & lines):
        found.notes.append(f"{rows_note(merged)} repeat the amount of a merged cell above them")
    below = zip(sheet.lines, sheet.rows) if lines and not sheet.shows_errors else ()
    first = min(lines, default=0)
    if empty := [line for line, row in below if line > first - 2 and all(map(_is_empty, row))]:
        found.notes.append(f"{rows_note(empty)} are empty or hold only errors, and were left out")
    return found


def _sheet_with(titled: list[str], sheets: dict[str, Sheet], errors: list[OutbidError]) -> str:
    """The title of the one sheet that has these columns."""
    tops = {title: sheet.rows[:HEADER_WITHIN] for title, sheet in sheets.items()}
    having = [
        t for t, top in tops.items() if top and (not titled or find_header(top, titled) is not None)
    ]
    if errors and not (having and titled):  # By position, any sheet would fit.
        raise errors[0]
    if not having:
        rows = [row for top in tops.values() for row in top]
        raise no_header(rows, titled) if rows else OutbidError("it is empty")
    if len(having) > 1:
        listed = ", ".join(repr(t) + " (hidden)" * sheets[t].is_hidden for t in having)
        shown = min(having, key=lambda title: sheets[title].is_hidden)
        raise OutbidError(
            f"the sheets [{listed}] all have those columns; choose one with sheet = {shown!r}"
        )
    return having[0]


def _from_frame(
    read: Callable[[Chooser], Frame], names: Sequence[Name], lines: Sequence[int] = ()
) -> Table:
    places: list[int] = []
    labels: list[int] = []

    def choose(header: Sequence[str]) -> list[int]:
        places.extend(places_of(header, names))
        labels.extend(_label_places(places, len(header)))
        return sorted({*places, *labels})

    frame = read(choose)
    labelled = {k: Labelled(Column.of(frame.columns[k]), x) for k, x in frame.value_labels.items()}
    columns = frame.columns | {k: column.shown.cells() for k, column in labelled.items()}
    rows = enumerate(zip(*columns.values()))
    gaps = {k: bytes(map(_is_empty, row)) for k, row in rows if "" in row}
    lines = lines or range(1, len(columns[places[0]]) + 1)
    cells = {name: columns[place] for name, place in zip(names, places)}
    outline = Outline([columns[k] for k in labels], gaps, lines, list(columns).index(places[0]))
    by_name = {name: labelled[place] for name, place in zip(names, places) if place in labelled}
    return Table(dict(cells), outline, [], dict(zip(names, places)), labelled=by_name)


def _label_places(places: Sequence[int], width: int) -> list[int]:
    """Where a total's label may stand: at the start of its row, or beside its amount."""
    amount = places[0]
    return sorted({0, 1, 2, amount - 1, amount + 1}.intersection(range(width)) - {amount})


def _header(top: Sequence[Row], names: Sequence[Name]) -> tuple[Row, int]:
    """The header, with empty titles if the file has none, and the number of rows up to the data."""
    if titled := _titled(names):
        place = find_header(top, titled) or 0
        return top[place], place + 1
    if not usual_width(top):
        raise OutbidError("it is empty")
    return [""] * usual_width(top), heading_rows(top, int(names[0]))


def _too_long(line: int, fields: int, width: int) -> OutbidError:
    return OutbidError(
        f"line {line} has {fields} fields and the table has {width}; put quotes around a field "
        "that holds the delimiter, or set the key delimiter"
    )


def _collect(
    records: Iterable[tuple[int, Row]], top: Sequence[Row], names: Sequence[Name]
) -> Table:
    records = iter(records)
    header, skipped = _header(top, names)
    headings = [line for line, row in islice(records, skipped) if not all(map(_is_empty, row))]
    with at(f"line {headings[-1] if headings else 1}"):
        titles, places = titles_of(header), places_of(header, names)
    width, amount = len(header), places[0]
    labels = _label_places(places, width)
    picked = sorted({*places, *labels})
    pick = itemgetter(*picked, amount)  # With two places at least, it always gives a tuple.
    unusual = ("", " ", header[amount])
    stack = Stack(
        top[skipped - 1] if skipped and len(top[skipped - 1]) == width else header, places
    )
    cells, repeats, short, padded, split = [], [], [], 0, None
    lines: list[int] = []
    after_blank: list[int] = []
    gaps: dict[int, bytes] = {}
    for line, row in records:
        if len(row) != width or row[amount] in unusual:
            if all(isinstance(cell, str) and not cell.strip() for cell in row):
                after_blank.append(len(lines))
                continue
            if titles_of(row) == titles:
                repeats.append(line)
                stack.note(len(lines), line, row)
                continue
            if any(str(cell).strip() for cell in row[width:]):
                raise _too_long(line, len(row), width)
            if len(row) > width:  # Harmless on every row; on some, an amount may have been split.
                padded += 1
                split = split or (
                    str(row[amount + 1])[:1].isdigit() and _too_long(line, len(row), width)
                )
            if len(row) < width:
                short.append(line)
            row = [*row[:width], *[""] * (width - len(row))]
        cell = row[amount]
        if (type(cell) is str and not _AMOUNT_START(cell)) or cell in header:
            stack.note(len(lines), line, row)
        if "" in row:
            gaps[len(lines)] = bytes(map(_is_empty, row))
        cells.append(pick(row))
        lines.append(line)
    if split and padded < len(lines) - len(short):
        raise split
    numeric_header = not any(titles) and may_be_header(top[skipped:], amount)
    odd = {
        "may be a header, but were kept; if so, give the column by its name, in quotes": (
            lines[:1] if numeric_header else []
        ),
        "were taken for a header and left out": [] if any(titles) else headings,
        "repeat the header and were left out": repeats,
        "are shorter than the header" if any(titles) else "are shorter than the rest": short,
    }
    columns = {place: list(map(itemgetter(k), cells)) for k, place in enumerate(picked)}
    return Table(
        {name: columns[place] for name, place in zip(names, places)},
        Outline([columns[place] for place in labels], gaps, lines, amount, after_blank),
        [f"{rows_note(found)} {what}" for what, found in odd.items() if found],
        dict(zip(names, places)),
        later=stack.later_tables(columns, set(after_blank)),
    )
