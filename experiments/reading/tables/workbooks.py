"""The sheets of a workbook as rows, with what merged cells and error cells show on the screen."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
import zlib
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from outbid.experiments.reading.text import MEGABYTE, folded
from outbid.market import OutbidError, TooLargeError
from outbid.market.errors import unknown

_MOST_UNPACKED_BYTES, _MOST_CELLS = 2_000 * MEGABYTE, 100_000_000
_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    RuntimeError,
    KeyError,
    ElementTree.ParseError,
)
# Calamine reads as empty both an error and a formula that was saved without its result.
_FAILED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?=[^>]*?\br="([A-Z]+)(\d+)")(?:[^>]*?\bt="e"|"""
    rb"""(?![^>]*\bt="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)"""
)
FAILED = "#ERROR!"


@dataclass
class Sheet:
    """A sheet's cells. A merged cell stands in each row that it covers."""

    rows: list[list[Any]]
    repeated: list[tuple[int, int]]  # The row and column of each such copy, from 0.
    shows_errors: bool  # If not, an error cell looks empty.


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(data: bytes, sheet: str | None) -> dict[str, Sheet]:
    """The sheet of that name, or all of them."""
    try:
        _check_unpacked_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [t for t in book.sheet_names if sheet is None or folded(t) == folded(sheet)]
        if not titles:
            raise unknown("sheet", sheet, book.sheet_names)
        return {t: _sheet(book.get_sheet_by_name(t), _sheet_xml(data, t)) for t in titles}
    except _DAMAGE as error:
        raise OutbidError(f"it is not a workbook that can be opened ({error})") from None


def _sheet(source: Any, xml: bytes | None) -> Sheet:
    rows = source.to_python(skip_empty_area=False)
    if xml and (b't="e"' in xml or b"<f" in xml):
        for letters, number in _FAILED_CELL.findall(xml):
            row, column = int(number) - 1, _column_number(letters) - 1
            if rows and column < len(rows[0]) and row * len(rows[0]) < _MOST_CELLS:
                rows += ([""] * len(rows[0]) for _ in range(len(rows), row + 1))
                rows[row][column] = FAILED
    repeated = []
    for (top, left), (bottom, _) in source.merged_cell_ranges or ():
        for row in range(top + 1, min(bottom + 1, len(rows))):
            if left < len(rows[row]) and rows[row][left] == "" != rows[top][left]:
                rows[row][left] = rows[top][left]
                repeated.append((row, left))
    return Sheet(rows, repeated, shows_errors=xml is not None)


def _sheet_xml(data: bytes, title: str) -> bytes | None:
    """The sheet's own part of an xlsx file; None for a workbook of another kind."""
    if not data.startswith(b"PK"):
        return None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return None
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for entry in book.iterfind(".//{*}sheet"):
            for key, link in entry.items():
                if key.endswith("}id") and entry.get("name") == title:
                    part = posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
                    return archive.read(part) if part in archive.namelist() else None
    return None


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters)))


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
            if corner and _column_number(corner[1]) * int(corner[2]) > _MOST_CELLS:
                raise TooLargeError(
                    f"a sheet spans over {_MOST_CELLS:,} cells; save the data as CSV"
                )
