"""What the XML of an xlsx or ods file says of its sheets, and Calamine does not."""

from __future__ import annotations

import posixpath
import re
import zipfile
from bisect import bisect_left
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*+(?<!/)>""")
_UNPLACED = re.compile(rb"<(?:\w+:)?(?:c|row)(?:\s(?![^>]*\br=)|>|/>)")
_ROW = re.compile(rb"<(?:\w+:)?row\b([^>]*)>")
_ROW_NUMBER = re.compile(rb"""\br=["'](\d+)""")
_HIDDEN = re.compile(rb"""\b(?:hidden=["'](?:1|true)|ht=["']0(?:\.0*)?)["']""")
_PLACED = re.compile(rb"""(<(?:\w+:)?(?:c|row|mergeCell)\s[^>]*?\br(?:ef)?=["'])([A-Z\d:]+)""")
_REFERENCE = re.compile(rb"([A-Z]*)(\d+)")


@dataclass
class Layout:
    """The rows and columns of a sheet that hold something, from 1, and its hidden rows."""

    rows: set[int] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)
    cells: int = 0
    hidden: list[range] = field(default_factory=list)

    @property
    def area(self) -> int:
        return max(self.rows, default=0) * max(self.columns, default=0)

    @property
    def corner(self) -> str:
        return f"{_letters(max(self.columns)).decode()}{max(self.rows)}"


def column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters)))


def _letters(column: int) -> bytes:
    return _letters((column - 1) // 26) + bytes([65 + (column - 1) % 26]) if column else b""


def xlsx_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The part that holds each sheet, by its title. A workbook of another kind has none."""
    names, parts = archive.namelist(), {}
    if "xl/workbook.xml" in names:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for entry in book.iterfind(".//{*}sheet"):
            for key, link in entry.items():
                if key.endswith("}id") and link in targets:
                    part = posixpath.normpath(posixpath.join("/xl", targets[link]))
                    parts[entry.get("name", "")] = part.lstrip("/")
    return {title: part for title, part in parts.items() if part in names}


def xlsx_layout(xml: bytes) -> Layout:
    found, letters, numbers, line = Layout(), set(), set(), 0
    for cell in _CELL.finditer(xml):
        letters.add(cell[1])
        numbers.add(cell[2])
        found.cells += 1
    found.rows, found.columns = set(map(int, numbers)), set(map(column_number, letters))
    for row in _ROW.finditer(xml):
        number = _ROW_NUMBER.search(row[1])
        line = int(number[1]) if number else line + 1
        if _HIDDEN.search(row[1]):
            found.hidden.append(range(line, line + 1))
    return found


def closed_up(xml: bytes, layout: Layout, columns_kept: int) -> tuple[bytes, list[int]] | None:
    """The sheet without its empty stretches, and the number that each of its rows had.

    One empty row stands for each run of them, and the first `columns_kept` columns stay in place.
    It is None if some cell does not say where it stands.
    """
    if _UNPLACED.search(xml):
        return None
    rows = sorted((layout.rows | {row - 1 for row in layout.rows}) - {0})
    columns = sorted(layout.columns.union(range(1, columns_kept + 1)))

    def moved(place: re.Match[bytes]) -> bytes:
        column = bisect_left(columns, column_number(place[1])) + 1 if place[1] else 0
        return b"%s%d" % (_letters(column), bisect_left(rows, int(place[2])) + 1)

    return _PLACED.sub(lambda tag: tag[1] + _REFERENCE.sub(moved, tag[2]), xml), rows


def ods_layouts(content: IO[bytes]) -> dict[str, Layout]:
    """Each sheet's layout, with only the last of a run of equal rows or cells listed."""
    found: dict[str, Layout] = {}
    sheet, line, column, height = Layout(), 0, 0, 1

    def start(tag: str, given: dict[str, str]) -> None:
        nonlocal sheet, line, column, height
        if tag == "table:table":
            sheet, line = found.setdefault(given.get("table:name", ""), Layout()), 0
        elif tag == "table:table-row":
            height = int(given.get("table:number-rows-repeated", 1))
            line, column = line + height, 0
            if given.get("table:visibility", "visible") != "visible":
                sheet.hidden.append(range(line - height + 1, line + 1))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            width = int(given.get("table:number-columns-repeated", 1))
            column += width
            if "office:value-type" in given:
                sheet.rows.add(line)
                sheet.columns.add(column)
                sheet.cells += width * height

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(content)
    return found
