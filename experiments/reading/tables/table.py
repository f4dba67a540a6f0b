"""The wanted columns of a data file of any kind, wherever its header sits."""

from __future__ import annotations

import csv
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain

import numpy as np

from outbid.experiments.reading.tables.archives import unpacked
from outbid.experiments.reading.tables.cells import Name, check_rows, rows_note
from outbid.experiments.reading.tables.delimited import batches, line_count, top_rows
from outbid.experiments.reading.tables.file_keys import FileKeys
from outbid.experiments.reading.tables.frames import Chooser, Frame, is_frame, read_frame
from outbid.experiments.reading.tables.gathering import Table, gather, is_empty
from outbid.experiments.reading.tables.headers import (
    HEADER_WITHIN,
    Row,
    find_header,
    no_header,
    places_of,
    usual_width,
)
from outbid.experiments.reading.tables.json_tables import column_of, is_json, read_records
from outbid.experiments.reading.tables.labels import Labelled
from outbid.experiments.reading.tables.numerals import is_number
from outbid.experiments.reading.tables.outline import Outline, gaps_of, label_places
from outbid.experiments.reading.tables.workbooks import Sheet, is_workbook, read_sheets
from outbid.experiments.reading.text import decode
from outbid.market import OutbidError

_DELIMITERS = ";\t|,"  # The comma is last, since it also stands inside amounts.


def read_table(data: bytes, asked: FileKeys) -> Table:
    data = unpacked(data)
    if is_workbook(data):
        return _from_workbook(data, asked)
    if is_frame(data):
        return _from_frame(partial(read_frame, data), asked.names)
    text, code_page, mixed = decode(data, asked.encoding, asked.words)
    del data
    check_rows(line_count(text) - 1, "lines after the first")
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
        return gather([(records.lines, rows)], top, asked.names)
    titles = list(dict.fromkeys(chain.from_iterable(objects)))

    def read(choose: Chooser) -> Frame:
        return Frame({k: column_of(objects, titles[k]) for k in choose(titles)})

    return _from_frame(read, asked.names, records.lines)


def _from_text(text: str, asked: FileKeys, code_page: str | None) -> Table:
    tops = {mark: top_rows(text, mark) for mark in asked.delimiter or _DELIMITERS}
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
        found = gather(batches(text, mark, strict=True), tops[mark], asked.names)
    except csv.Error:
        # Stray text after a closing quote is harmless; an open quote is still caught.
        found = gather(batches(text, mark, strict=False), tops[mark], asked.names)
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


def _from_workbook(data: bytes, asked: FileKeys) -> Table:
    names = asked.names
    last_position = max((name for name in names if isinstance(name, int)), default=0)
    sheets, errors = read_sheets(data, asked.sheet, last_position)
    title = _sheet_with(_titled(names), sheets, errors)
    sheet, top = sheets[title], sheets[title].rows[:HEADER_WITHIN]
    found = gather([(sheet.lines[: len(sheet.rows)], sheet.rows)], top, names)
    found.hidden_lines = sheet.hidden_lines
    found.notes += [f"{error}; only the sheet {title!r} was read" for error in errors]
    if sheet.is_hidden and asked.sheet is None:
        found.notes.append(f"a hidden sheet was read; if that is meant, set sheet = {title!r}")
    lines = set(found.outline.lines.tolist())
    amounts = [found.places[name] for name in asked.amounts]
    copies = {sheet.lines[k] for k, column in sheet.repeated if column in amounts}
    if merged := sorted(copies & lines):
        found.notes.append(f"{rows_note(merged)} repeat the amount of a merged cell above them")
    below = zip(sheet.lines, sheet.rows) if lines and not sheet.shows_errors else ()
    first = min(lines, default=0)
    if empty := [line for line, row in below if line > first - 2 and all(map(is_empty, row))]:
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
        labels.extend(label_places(places, len(header)))
        return sorted({*places, *labels})

    frame = read(choose)
    labelled = {k: Labelled(frame.columns[k], x) for k, x in frame.value_labels.items()}
    columns = frame.columns | {k: column.shown for k, column in labelled.items()}
    empty = np.column_stack([c.spread(list(map(is_empty, c.distinct))) for c in columns.values()])
    outline = Outline(
        [columns[k] for k in labels],
        gaps_of(empty),
        np.array(lines) if lines else np.arange(1, len(empty) + 1),
        list(columns).index(places[0]),
    )
    by_name = dict(zip(names, places))
    found = Table({name: columns[k] for name, k in by_name.items()}, outline, [], by_name)
    found.labelled = {name: labelled[k] for name, k in by_name.items() if k in labelled}
    found.exact_below = frame.exact_below
    return found
