"""The sheets of a workbook as rows, with what merged cells and error cells show on the screen."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from outbid.experiments.reading.tables.layout import (
    Layout,
    closed_up,
    column_number,
    ods_layouts,
    xlsx_layout,
    xlsx_parts,
)
from outbid.experiments.reading.tables.scripts import ods_as_shown, xlsx_as_shown
from outbid.experiments.reading.text import MEGABYTE, folded
from outbid.market import OutbidError, TooLargeError
from outbid.market.errors import at, unknown

_MOST_UNPACKED_BYTES, _MOST_CELLS = 2_000 * MEGABYTE, 100_000_000
# Calamine takes 40 bytes for every cell up to the last, so one stray cell can cost gigabytes.
# A sheet is sparse if it spans so many cells, and so many for each that is filled.
_SPARSE_AREA, _SPARSE_RATIO = 5_000_000, 20
_COLUMNS_KEPT = 8  # A total's label is looked for in the first columns, so they stay in place.
# Calamine reads as empty both an error and a formula that was saved without its result.
_FAILED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?=[^>]*?\br="([A-Z]+)(\d+)")(?:[^>]*?\bt="e"|"""
    rb"""(?![^>]*\bt="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)"""
)
# The style of a number of ten digits or more. If it says that this is a date, Calamine fails.
_NO_DATE = re.compile(
    rb"""\ss="\d+"(?=[^<>]*><(?:\w+:)?v>-?(?:\d{10}|[\d.]+[eE]\+?0*(?:9|[1-9]\d)))"""
)
FAILED = "#ERROR!"


@dataclass
class Sheet:
    """A sheet's cells. A merged cell stands in each row that it covers."""

    rows: list[list[Any]]
    lines: Sequence[int]  # The number of each row on the screen.
    repeated: list[tuple[int, int]]  # The row and column of each such copy, from 0.
    shows_errors: bool  # If not, an error cell looks empty.
    hidden_lines: list[range]
    is_hidden: bool


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(
    data: bytes, sheet: str | None, last_position: int
) -> tuple[dict[str, Sheet], list[OutbidError]]:
    """The sheet of that name or all of them, and an error for each that cannot be read.

    Empty columns past `last_position` may be left out.
    """
    with _damage("it is not a workbook that can be opened"):
        book = _Book(data, max(last_position, _COLUMNS_KEPT))
    titles = [t for t in book.titles if sheet is None or folded(t) == folded(sheet)]
    if not titles:
        raise unknown("sheet", sheet, book.titles)
    sheets, errors = {}, []
    for title in titles:
        try:
            with at(f"sheet {title!r}"), _damage("it cannot be read"):
                sheets[title] = book.sheet(title)
        except OutbidError as error:
            errors.append(error)
    return sheets, errors


@contextmanager
def _damage(message: str) -> Iterator[None]:
    """Damage raises errors of many kinds, and a panic of Calamine's is not even an `Exception`."""
    try:
        yield
    except BaseException as error:
        is_damage = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if isinstance(error, OutbidError) or not is_damage:
            raise
        raise OutbidError(f"{message} ({error})") from None


class _Book:
    """A workbook whose sheets are measured before Calamine makes room for them."""

    def __init__(self, data: bytes, columns_kept: int) -> None:
        self.columns_kept = columns_kept
        self.parts: dict[str, str] = {}
        self.layouts: dict[str, Layout] = {}
        self.rewritten: dict[str, bytes] = {}  # The parts, other than sheets, with shifted digits.
        if data.startswith(b"PK"):
            self.archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(entry.file_size for entry in self.archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise TooLargeError(
                    f"it unpacks to over {_MOST_UNPACKED_BYTES // MEGABYTE:,} MB; save it as CSV"
                )
            self.parts = xlsx_parts(self.archive)
            if "content.xml" in self.archive.namelist():
                self.layouts = ods_layouts(self.archive.open("content.xml"))
            for name in self.archive.namelist():
                if name == "content.xml" or name.lower().endswith("sharedstrings.xml"):
                    xml = self.archive.read(name)
                    if (shown := (ods_as_shown if self.layouts else xlsx_as_shown)(xml)) != xml:
                        self.rewritten[name] = shown
        for title, layout in self.layouts.items():  # All of an ods file is loaded as it opens.
            with at(f"sheet {title!r}"):
                _check_area(layout, layout)
        if self.rewritten and self.layouts:
            self.source = self._with_only({})
        else:
            self.source = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.titles: list[str] = self.source.sheet_names
        self.hidden = {
            s.name for s in self.source.sheets_metadata if s.visible != SheetVisibleEnum.Visible
        }

    def sheet(self, title: str) -> Sheet:
        source, xml, lines = self.source, None, None
        layout = self.layouts.get(title, Layout())
        if title in self.parts:
            saved = self.archive.read(self.parts[title])
            xml = xlsx_as_shown(_NO_DATE.sub(b"", saved))
            layout = xlsx_layout(xml)
            if _is_sparse(layout) and (smaller := closed_up(xml, layout, self.columns_kept)):
                xml, lines = smaller
                _check_area(xlsx_layout(xml), layout)
            else:
                _check_area(layout, layout)
            if xml != saved or self.rewritten:
                source = self._with_only({self.parts[title]: xml})
        cells = source.get_sheet_by_name(title)
        rows = cells.to_python(skip_empty_area=False)
        _mark_failed(rows, xml or b"")
        repeated = _spread_merged(rows, cells.merged_cell_ranges or ())
        numbers = lines or range(1, len(rows) + 1)
        return Sheet(rows, numbers, repeated, xml is not None, layout.hidden, title in self.hidden)

    def _with_only(self, sheets: dict[str, bytes]) -> CalamineWorkbook:
        """The rewritten workbook, with these parts as its only xlsx sheets."""
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as copy:
            for name, xml in sheets.items():
                copy.writestr(name, xml)
            for name in set(self.archive.namelist()).difference(self.parts.values()):
                copy.writestr(name, self.rewritten.get(name) or self.archive.read(name))
        stream.seek(0)
        return CalamineWorkbook.from_filelike(stream)


def _is_sparse(layout: Layout) -> bool:
    return layout.area > max(_SPARSE_AREA, _SPARSE_RATIO * layout.cells)


def _check_area(layout: Layout, as_saved: Layout) -> None:
    if layout.area > (_MOST_CELLS // 4 if _is_sparse(layout) else _MOST_CELLS):
        raise TooLargeError(
            f"it spans {as_saved.area:,} cells, up to {as_saved.corner}; delete any stray cells, "
            "or save the data as CSV"
        )


def _mark_failed(rows: list[list[Any]], xml: bytes) -> None:
    for letters, number in _FAILED_CELL.findall(xml) if b't="e"' in xml or b"<f" in xml else ():
        row, column = int(number) - 1, column_number(letters) - 1
        if rows and column < len(rows[0]) and row * len(rows[0]) < _MOST_CELLS:
            rows += ([""] * len(rows[0]) for _ in range(len(rows), row + 1))
            rows[row][column] = FAILED


def _spread_merged(rows: list[list[Any]], ranges: Sequence[Any]) -> list[tuple[int, int]]:
    repeated = []
    for (top, left), (bottom, _) in ranges:
        for row in range(top + 1, min(bottom + 1, len(rows))):
            if left < len(rows[row]) and rows[row][left] == "" != rows[top][left]:
                rows[row][left] = rows[top][left]
                repeated.append((row, left))
    return repeated
