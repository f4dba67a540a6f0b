"""Stata and Parquet files, whose columns have names and types of their own."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from outbid.experiments.reading.tables.archives import MOST_DATA_BYTES
from outbid.experiments.reading.tables.cells import Column, check_rows
from outbid.experiments.reading.text import MEGABYTE
from outbid.market import OutbidError, TooLargeError

_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")

# From all the names in a file, the places of the columns to read.
Chooser = Callable[[Sequence[str]], list[int]]


@dataclass
class Frame:
    """The chosen columns by their places, and any labels of their numbers.

    A missing value is an empty cell. `exact_below` is where a column of floats starts to round ids.
    """

    columns: dict[int, Column]
    value_labels: dict[int, dict[int, str]] = field(default_factory=dict)
    exact_below: dict[int, float] = field(default_factory=dict)


def is_frame(data: bytes) -> bool:
    return bool(_STATA.match(data)) or data.startswith(b"PAR1\x15")


def read_frame(data: bytes, choose: Chooser) -> Frame:
    kind, read = ("Parquet", _parquet) if data.startswith(b"PAR1") else ("Stata", _stata)
    try:
        return read(data, choose)
    except OutbidError:
        raise
    except Exception as error:  # Both libraries raise errors of many kinds on a damaged file.
        raise OutbidError(f"it is not a {kind} file that can be opened ({error})") from None


def _stata(data: bytes, choose: Chooser) -> Frame:
    import pandas as pd

    with (
        warnings.catch_warnings(action="ignore"),
        pd.read_stata(io.BytesIO(data), iterator=True, convert_categoricals=False) as reader,
    ):
        names = list(reader.variable_labels())
        places = choose(names)
        # pandas applies labels only if none repeats, and has no public list of which go where.
        label_names = list(reader._lbllist)  # noqa: SLF001
        frame = reader.read(columns=[names[k] for k in places])
        check_rows(len(frame))
        sets = reader.value_labels()
    return _frame(
        ((k, frame[names[k]]) for k in places),
        {k: sets[label_names[k]] for k in places if label_names[k] in sets},
    )


def _parquet(data: bytes, choose: Chooser) -> Frame:
    try:
        from pyarrow import parquet
    except ImportError:
        raise OutbidError("reading Parquet needs an extra: pip install 'outbid[parquet]'") from None
    head = parquet.ParquetFile(io.BytesIO(data))
    names, facts = head.schema_arrow.names, head.metadata
    places = choose(names)
    wanted = [names[k] for k in places]
    check_rows(facts.num_rows)
    leaves = {
        k: leaf
        for k, leaf in enumerate(map(head.schema.column, range(facts.num_columns)))
        if leaf.path.split(".")[0] in wanted or leaf.path in wanted
    }
    size = 0
    for k in range(facts.num_row_groups):
        # Asking about a damaged column aborts the process, whereas reading from it raises.
        if next(head.iter_batches(1, [k], wanted, use_threads=False), None) is not None:
            size += sum(facts.row_group(k).column(j).total_uncompressed_size for j in leaves)
    if size > MOST_DATA_BYTES:
        raise TooLargeError(f"it unpacks to over the limit of {MOST_DATA_BYTES // MEGABYTE} MB")
    # As dictionaries, long texts that repeat are held once.
    texts = [leaf.path for leaf in leaves.values() if leaf.physical_type == "BYTE_ARRAY"]
    source = parquet.ParquetFile(
        io.BytesIO(data), read_dictionary=texts, page_checksum_verification=True
    )
    table = source.read(wanted, use_threads=False)
    table.validate(full=True)
    if len(table) != facts.num_rows:
        raise ValueError(f"{len(table):,} of its {facts.num_rows:,} rows were found")
    return _frame(((k, table[names[k]].to_pandas(integer_object_nulls=True)) for k in places), {})


def _frame(columns: Iterable[tuple[int, Any]], labels: dict[int, dict[int, str]]) -> Frame:
    found = Frame({}, labels)
    for place, series in columns:
        found.columns[place] = _column(series)
        if series.dtype in (np.float16, np.float32):
            found.exact_below[place] = 2.0 ** (np.finfo(series.dtype).nmant + 1)
    return found


def _column(series: Any) -> Column:
    import pandas as pd

    if series.dtype in (object, np.float16):  # pandas cannot index lists or half floats.
        return Column.of(_cells(series))
    codes, distinct = series.factorize()
    cells = [*_cells(pd.Series(distinct, dtype=series.dtype)), *[""] * bool((codes < 0).any())]
    return Column(cells, codes).replaced(cells)  # A missing value has the code -1.


def _cells(series: Any) -> list[Any]:
    if series.dtype == np.float32:  # By its digits, so that 12.3 is not 12.300000190734863.
        cells = series.to_numpy().astype(str).astype(float).tolist()
    else:
        cells = series.tolist()
    return ["" if gone else _plain(cell) for cell, gone in zip(cells, series.isna().tolist())]


def _plain(cell: Any) -> Any:
    if isinstance(cell, Decimal):  # A long id keeps all its digits.
        if cell == int(cell):
            return int(cell)
        return float(cell) if Decimal(str(float(cell))) == cell else f"{cell:f}"
    if isinstance(cell, np.floating):
        return float(str(cell))
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    return cell if isinstance(cell, str | int | float) else str(cell)
