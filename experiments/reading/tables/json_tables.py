"""JSON and JSON Lines as a table, in the shapes that APIs and pandas write."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from outbid.experiments.reading.tables.cells import Column, Name, check_rows
from outbid.experiments.reading.text import folded
from outbid.market import OutbidError
from outbid.market.errors import unknown

# A header such as [id],[bid] or "[1] id" is not JSON.
_START = re.compile(
    r"""\s*(?:\{\s*["}]|\[\s*(?:[\[{"]|\]\s*$|(?:null|[-\d.eE+]+)\s*(?:,|\]\s*$)))"""
)
# One line of JSON may be the title of a table of text.
_TITLE = re.compile(
    r"\s*[\[{][^\r\n]*[\]}][ \t]*[\r\n]\s*[^\s\[\]{},`/#][^\r\n]*[\r\n]\s*[^\s\[\]{}`/#]"
)
# Comments and the fences of Markdown may stand around a document.
_SPACE = re.compile(r"(?:[\s\x1e]+|(?:```|//|#)[^\r\n]*)*+")
_LARGEST_INTEGER = 10**300  # A longer one does not fit a float.

Record = dict[str, Any]


@dataclass(frozen=True)
class Records:
    """Rows as objects or lists, each with its line in JSON Lines, or else its place from 1."""

    rows: list[Any]
    lines: Sequence[int]

    @property
    def are_named(self) -> bool:
        return any(type(row) is dict for row in self.rows)

    def as_lists(self) -> list[list[Any]]:
        return [list(map(_cell, row if type(row) is list else [row])) for row in self.rows]

    def as_objects(self) -> list[Record]:
        for line, row in zip(self.lines, self.rows):
            if type(row) is not dict and row is not None:
                raise OutbidError(f"line {line}: {row!r:.60} is not an object, as other rows are")
        return [_flat(row or {}) for row in self.rows]


def is_json(text: str, column: Name) -> bool:
    start = _after_space(text, 0)
    if not _START.match(text, start) or _TITLE.match(text, start):
        return False
    if isinstance(column, int):  # With no header, a table may start with a cell such as [0, 10).
        first, _, rest = text[start:].partition("\n")
        try:
            json.loads(first)
        except (ValueError, RecursionError) as error:
            return not rest or getattr(error, "pos", len(first)) >= len(first.rstrip())
    return True


def read_records(text: str, column: Name, key: str | None) -> Records:
    """The rows of a document that has this `column`, found under `key` if one is given."""
    found = list(_documents(text))
    if len(found) > 1:
        return Records([row for _, row in found], [line for line, _ in found])
    rows = _rows(found[0][1], column, key)
    check_rows(len(rows))
    return Records(rows, range(1, len(rows) + 1))


def column_of(rows: Sequence[Record], name: str) -> Column:
    return Column.of([_cell(row.get(name)) for row in rows])


def _after_space(text: str, start: int) -> int:
    space = _SPACE.match(text, start)
    return space.end() if space else start


def _documents(text: str) -> Iterator[tuple[int, Any]]:
    decoder, line, counted, end = json.JSONDecoder(), 1, 0, 0
    while (start := _after_space(text, end)) < len(text):
        line, counted = line + text.count("\n", counted, start), start
        try:
            document, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise OutbidError(
                f"line {error.lineno}: it is not valid JSON ({error.msg}, column {error.colno})"
            ) from None
        except (ValueError, RecursionError) as error:
            raise OutbidError(f"line {line}: this JSON cannot be read ({error})") from None
        yield line, document


def _rows(document: Any, column: Name, key: str | None) -> list[Any]:
    if type(document) is list:
        return document
    if type(document.get("columns")) is list and type(document.get("data")) is list:
        has_header = isinstance(column, str) and all(type(row) is list for row in document["data"])
        if has_header:
            return [document["columns"], *document["data"]]
    lists = dict(_lists(document))
    if key is not None:
        if key not in lists:
            raise unknown("sheet", key, lists)
        return lists[key]
    having = [path for path, rows in lists.items() if _has(rows, column)]
    if len(having) > 1:
        raise OutbidError(
            f"the lists {having[:5]} all have that column; choose one with sheet = {having[0]!r}"
        )
    if having:
        return lists[having[0]]
    named = [part for name, part in document.items() if folded(name) == folded(str(column))]
    all_objects = bool(document) and all(type(part) is dict for part in document.values())
    if named and (all_objects or type(named[0]) is list):
        return _from_columns(document, named[0])
    if all_objects and not lists:
        return list(document.values())
    # With one list, the message about the missing column can offer that list's.
    return next(iter(lists.values())) if len(lists) == 1 and not named else [document]


def _lists(document: Record, above: str = "") -> Iterator[tuple[str, list[Any]]]:
    """The lists of rows in a document, by their dotted paths."""
    for name, part in document.items():
        if type(part) is dict:
            yield from _lists(part, f"{above}{name}.")
        elif type(part) is list and any(type(row) in (dict, list) for row in part):
            yield above + name, part


def _has(rows: list[Any], column: Name) -> bool:
    names = {name for row in rows if type(row) is dict for name in _flat(row)}
    return isinstance(column, int) or folded(column) in map(folded, names)


def _from_columns(document: Record, amounts: list[Any] | Record) -> list[Record]:
    """An object of columns as rows. Only those as long as the amounts belong to the table."""
    if isinstance(amounts, dict):
        return [{name: part.get(row) for name, part in document.items()} for row in amounts]
    lists = {n: x for n, x in document.items() if type(x) is list and len(x) == len(amounts)}
    return [dict(zip(lists, row)) for row in zip(*lists.values())]


def _flat(row: Record) -> Record:
    """With the fields of inner objects under dotted names."""
    if dict not in map(type, row.values()):
        return row
    flat: Record = {}
    for name, part in row.items():
        if type(part) is dict:
            flat |= {f"{name}.{inner}": cell for inner, cell in _flat(part).items()}
        else:
            flat[name] = part
    return flat


def _cell(given: Any) -> Any:
    if given is None or given != given:
        return ""
    is_plain = abs(given) < _LARGEST_INTEGER if type(given) is int else type(given) in (str, float)
    return given if is_plain else json.dumps(given)
