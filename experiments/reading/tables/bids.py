"""The rows of a bid log that a scenario asks for, and the empirical priors that they give."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from outbid.experiments.reading.tables.archives import MOST_DATA_BYTES
from outbid.experiments.reading.tables.cells import (
    Name,
)
from outbid.experiments.reading.tables.file_keys import FILE_KEYS, FileKeys
from outbid.experiments.reading.tables.sifting import Log
from outbid.experiments.reading.text import PathLike, read_bytes, warn
from outbid.market import Finite, OutbidError
from outbid.market.errors import at
from outbid.market.money import Floats, whole
from outbid.market.priors.joint import JointPrior
from outbid.market.runtime.activity import doing
from outbid.market.runtime.memory import collector_paused


@dataclass(frozen=True)
class Rows:
    """The kept rows of a file, and a digest of its bytes.

    `amounts` has a row for each of them, with the columns that were asked for, in that order.
    """

    amounts: Floats
    weights: Floats
    digest: str


def prior_from_file(
    file: PathLike,
    column: Name | Sequence[Name],
    *,
    where: Mapping[Any, Any] | None = None,
    highest_per: Sequence[Name] = (),
    weights: Name | None = None,
    per: Name | None = None,
    fill_down: Sequence[Name] = (),
    skip_bad: bool = False,
    keep_totals: bool = False,
    points: int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip_hidden: bool | None = None,
    value_labels: bool | None = None,
) -> Finite:
    """The distribution of a `column` of a CSV, TSV, JSON, Excel, Stata or Parquet `file`.

    A list of columns is pooled. `where` keeps the rows that have those values, lie in those ranges
    or lack the values under `not`, and `highest_per` the highest amount for each combination of
    those columns. Each row counts `weights` times and is divided by `per`. `points` coarsens the
    result. Totals, and rows with a missing amount or key, are left out and counted in a warning.

    `keep_totals` takes every row for a bid, `skip_bad` leaves out cells that are no amounts, and
    `fill_down` names columns whose empty cells repeat the one above. `skip_hidden` says whether to
    leave out a workbook's hidden rows, and `value_labels` whether a labelled Stata amount is its
    label or its number. `decimal`, `delimiter`, `encoding` and `sheet` say how to read the file, if
    that cannot be worked out.
    """
    keys = {key: given for key, given in locals().items() if key in FILE_KEYS}
    return read_prior(Path(file), [column], False, points, **keys)[0]


def types_from_file(
    file: PathLike,
    value: Name | Sequence[Name],
    budget: Name,
    *,
    points: int | None = None,
    **keys: Any,
) -> JointPrior:
    """Each row of `file` as one type, for `Bidder(types=...)`.

    `value` and `budget` are columns; for unit demand, `value` lists one for each item. `points`
    coarsens the types. The other `keys` are those of `prior_from_file`: `per` divides all the
    amounts, and `highest_per` goes by the first value.
    """
    values = value if isinstance(value, list | tuple) else [value]
    return read_prior(Path(file), [*values, budget], True, points, **keys)[0]


def read_prior(
    path: Path, columns: Sequence[Any], joint: bool, points: Any = None, **keys: Any
) -> tuple[Any, str]:
    """One column's prior, or `joint` types with the budget last, and a digest of the file."""
    if joint and len(columns) < 2:
        raise OutbidError("no column of values is named")
    rows = read_rows(path, columns, **keys)
    with at(path):
        prior = JointPrior(rows.amounts, rows.weights) if joint else _tallied(rows)
    return prior if points is None else prior.coarsened(whole(points, "points", 1)), rows.digest


def _tallied(rows: Rows) -> Finite:
    """Equal amounts are added up first, which takes far less room than `Finite` would."""
    support = np.unique(rows.amounts)
    return Finite(support, np.bincount(np.searchsorted(support, rows.amounts[:, 0]), rows.weights))


@collector_paused()
def read_rows(path: Path, columns: Sequence[Any], **keys: Any) -> Rows:
    """Several amounts from each row that has them all, under any of the keys in `FILE_KEYS`.

    `per` divides every one of the columns, and `highest_per` goes by the first.
    """
    asked = FileKeys(columns, **keys)
    with at(path), doing(f"reading {path.name}"):
        data = read_bytes(path, MOST_DATA_BYTES)
        log = Log(data, asked)
        digest = hashlib.sha256(data).hexdigest()
        del data  # Sifting a long log needs the room.
        amounts, weights = log.select()
    for message in dict.fromkeys(log.notes):
        warn(f"{path}: {message}")
    return Rows(amounts, weights, digest)
