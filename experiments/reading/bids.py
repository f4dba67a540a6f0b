"""The empirical prior of a column in a bid log."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from outbid.experiments.reading.numerals import parse_amounts
from outbid.experiments.reading.tables import (
    MOST_DATA_BYTES,
    encoding_hint,
    read_columns,
    rows_note,
)
from outbid.experiments.reading.text import PathLike, folded, read_bytes, text_of, warn
from outbid.market.errors import OutbidError, at, unknown
from outbid.market.priors.base import Finite
from outbid.market.runtime.memory import collector_paused

_MISSING_KEY = {"", "na", "n/a", "#n/a", "nan", "null"}
_MISSING_AMOUNT = _MISSING_KEY | {"none", "-", "–", "—", "n.a."}
FILE_KEYS = ("where", "highest_per", "points", "decimal", "delimiter", "encoding", "sheet")


class _Coded(NamedTuple):
    """A column as its distinct cells, and each row's index among them."""

    distinct: list[Any]
    codes: NDArray[np.intp]

    @classmethod
    def of(cls, cells: Sequence[Any]) -> _Coded:
        index: dict[Any, int] = {}
        # True equals 1 as a key, and must not pass for it.
        codes = [
            index.setdefault(str(c) if c is True or c is False else c, len(index)) for c in cells
        ]
        return cls(list(index), np.array(codes, dtype=np.intp))

    def among(self, words: set[str]) -> NDArray[np.bool_]:
        found = [isinstance(cell, str) and cell.strip().lower() in words for cell in self.distinct]
        return np.array(found, dtype=bool)[self.codes]


def _key(cell: Any) -> str:
    """A cell as a key: a spreadsheet's 7.0 is the text 7."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def _matches(cell: Any, wanted: Any) -> bool:
    if folded(_key(cell)) == folded(_key(wanted)):
        return True
    digits = re.fullmatch(r"(-?\d+)(?:(?:\.|,(?!\d{3}$))(\d+))?", _key(cell))
    return bool(
        digits
        and type(wanted) in (int, float)
        and Decimal(f"{digits[1]}.{digits[2] or 0}") == Decimal(str(wanted))
    )


def prior_from_file(
    file: PathLike,
    column: str,
    *,
    where: Mapping[str, Any] | None = None,
    highest_per: Sequence[str] = (),
    points: int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Finite:
    """The distribution of a column of a CSV, TSV or Excel file.

    `where` keeps the rows that have those values, `highest_per` keeps the highest amount for each
    combination of those columns, and `points` coarsens the result. Rows with a missing amount or
    key are left out and counted in a warning.
    """
    options = {"decimal": decimal, "delimiter": delimiter, "encoding": encoding, "sheet": sheet}
    return read_prior(
        Path(file), column, where=where, highest_per=highest_per, points=points, **options
    )[0]


@collector_paused()
def read_prior(
    path: Path,
    column: Any,
    where: Any = None,
    highest_per: Any = (),
    points: Any = None,
    decimal: Any = None,
    **layout: Any,
) -> tuple[Finite, str]:
    """The prior, and a digest of the bytes that it came from."""
    filters, groups = where or {}, [highest_per] if isinstance(highest_per, str) else highest_per
    if not isinstance(filters, Mapping) or not isinstance(groups, list | tuple):
        raise OutbidError(
            "where must be a table of column = value, and highest_per a list of columns"
        )
    wanted = {name: list(v) if isinstance(v, list | tuple) else [v] for name, v in filters.items()}
    names = [text_of(name, "a column's name") for name in (column, *wanted, *groups)]
    layout = {
        key: None if layout.get(key) is None else text_of(layout[key], key)
        for key in ("delimiter", "encoding", "sheet")
    }
    with at(path):
        data = read_bytes(path, MOST_DATA_BYTES)
        table = read_columns(
            data, names, expected=[str(v) for vs in wanted.values() for v in vs], **layout
        )
        amounts, *keys = map(_Coded.of, table.cells)
        lines = np.array(table.lines)
        kept, blank = np.ones(len(lines), dtype=bool), amounts.among(_MISSING_AMOUNT)
        for (name, values), key in zip(wanted.items(), keys):
            for value in values if len(lines) else ():
                if not any(_matches(cell, value) for cell in key.distinct):
                    if key.among(_MISSING_KEY).all():
                        raise OutbidError(f"the column {name!r} is empty")
                    nearest = unknown("value", str(value), map(_key, key.distinct[:5000]))
                    raise OutbidError(f"column {name!r}: {nearest}{encoding_hint(table.code_page)}")
            hits = np.array(
                [any(_matches(c, v) for v in values) for c in key.distinct], dtype=bool
            )[key.codes]
            unsure = key.among(_MISSING_KEY) & ~hits
            kept, blank = kept & (hits | unsure), blank | unsure
        for key in keys[len(wanted) :]:
            blank |= key.among(_MISSING_KEY)
        if (kept & blank).any():
            table.notes.append(
                f"{rows_note(lines[kept & blank].tolist())} lack a value or key and were left out"
            )
        kept &= ~blank
        if not kept.any():
            raise OutbidError(f"no row is left with an amount in the column {column!r}")
        used, first, codes = np.unique(amounts.codes[kept], return_index=True, return_inverse=True)
        parsed, note = parse_amounts(
            [amounts.distinct[k] for k in used.tolist()],
            lambda k: f"line {lines[kept][first[k]]}, column {column!r}",
            decimal,
            table.delimiter,
            amounts.distinct,
        )
        found = _highest(np.array(parsed)[codes], keys[len(wanted) :], kept)
        prior = Finite(*np.unique(found, return_counts=True))
    for message in filter(None, [*table.notes, note]):
        warn(f"{path}: {message}")
    return prior if points is None else prior.coarsened(points), hashlib.sha256(data).hexdigest()


def _highest(
    amounts: NDArray[np.float64], keys: list[_Coded], kept: NDArray[np.bool_]
) -> NDArray[np.float64]:
    if not keys:
        return amounts
    group = np.zeros(len(amounts), dtype=np.intp)
    for key in keys:
        tidy = _Coded.of([_key(cell) for cell in key.distinct])
        group = np.unique(
            group * len(tidy.distinct) + tidy.codes[key.codes[kept]], return_inverse=True
        )[1]
    highest = np.zeros(group.max() + 1)
    np.maximum.at(highest, group, amounts)
    return highest
