"""Delimited text as batches of rows, each with the line on which it starts."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

from outbid.experiments.reading.tables.grids import Grid
from outbid.experiments.reading.tables.headers import HEADER_WITHIN, Row
from outbid.experiments.reading.text import MEGABYTE
from outbid.market import OutbidError
from outbid.market.runtime.activity import measured_by

_LINE_END = re.compile(r"\r\n?|\n")
_BATCH = 1024  # Rows at a time: past any header, and few enough to stay in the cache.
_FIRST_PIECE, _PIECE = MEGABYTE, 4 * MEGABYTE  # A shorter file does not repay importing pandas.

Batch = tuple[Sequence[int], Sequence[Row] | Grid]


def line_count(text: str) -> int:
    return (text.count("\n") or text.count("\r")) + (not text.endswith(("\n", "\r")))


def top_rows(text: str, mark: str) -> list[Row]:
    lines = io.StringIO(text[:MEGABYTE], newline=None)
    rows: list[Row] = []
    with suppress(csv.Error):
        rows += islice(csv.reader(lines, delimiter=mark, skipinitialspace=True), HEADER_WITHIN)
    return rows


def batches(text: str, mark: str, strict: bool) -> Iterator[Batch]:
    """The first batch is plain rows, and reaches past any header."""
    count, line = line_count(text), 0
    measured_by(lambda: f"line {line:,} of {count:,}")
    for lines, rows in _batches(_pieces(text), mark, strict):
        line = lines[-1]
        yield lines, rows


def _pieces(text: str) -> Iterator[str]:
    """The text in whole lines that end in a line feed, a little at a time."""
    start = 0
    while start < len(text):
        found = _LINE_END.search(text, start + (_PIECE if start else _FIRST_PIECE))
        end = found.end() if found else len(text)
        piece = text[start:end].replace("\r\n", "\n").replace("\r", "\n")
        yield piece if piece.endswith("\n") else piece + "\n"
        start = end


def _batches(pieces: Iterator[str], mark: str, strict: bool) -> Iterator[Batch]:
    """Even pieces are grids. From the first that may end inside a field, `csv` reads them all."""
    line = 1
    for piece in pieces:
        grid = Grid(piece, mark) if mark.isascii() and mark != " " else None
        if grid is None or not grid.is_closed:
            yield from _rows(chain([piece], pieces), line, mark, strict)
        elif line == 1 or grid.empty is None:
            yield from _rows([piece], line, mark, strict)
        else:
            yield range(line, line + len(grid.empty)), grid
        line += piece.count("\n")


def _rows(pieces: Iterable[str], first: int, mark: str, strict: bool) -> Iterator[Batch]:
    lines, line = chain.from_iterable(map(io.StringIO, pieces)), first
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=strict)
    while True:
        rows: list[Row] = []
        failure = None
        try:
            rows += islice(reader, _BATCH)
        except csv.Error as error:
            failure = error
        starts: Sequence[int] = range(line, line + len(rows) + 1)
        if first + reader.line_num != starts[-1]:
            starts = list(_starts(rows, line, mark))
        line = starts[-1]
        if failure and strict and "expected after" in str(failure):
            raise failure
        if failure:
            cause = "a quotation mark opens here and never closes"
            if "limit" in str(failure):
                cause = (
                    "a field is over 131,072 characters long; perhaps a quotation mark never closes"
                )
            raise OutbidError(f"line {line}: {cause}")
        if not rows:
            return
        yield starts[:-1], rows


def _starts(rows: Sequence[Row], line: int, mark: str) -> Iterator[int]:
    """The line of each row and then the next, where a cell may take several lines."""
    for row in rows:
        yield line
        breaks = "".join(row).count("\n")
        if breaks and any(cell.count(mark) >= max(1, len(row) - 1) for cell in row if "\n" in cell):
            raise OutbidError(
                f"line {line}: a quotation mark opens here and swallows the rows after it"
            )
        line += 1 + breaks
    yield line
