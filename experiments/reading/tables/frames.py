"""Stata and Parquet files, whose columns have names and types of their own."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from outbid.experiments.reading.tables.archives import MOST_DATA_BYTES
from outbid.experiments.reading.text import MEGABYTE
from outbid.market import OutbidError, TooLargeError

_MOST_PARQUET_ROWS = 20_000_000  # A few bytes of Parquet can stand for any number of rows.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")

# From all the names in a file, the places of the columns to read.
Chooser = Callable[[Sequence[str]], list[int]]


def is_frame(data: bytes) -> bool:
    return bool(_STATA.match(data)) or data.startswith(b"PAR1\x15")


def read_frame(data: bytes, choose: Chooser) -> dict[int, list[Any]]:
    """The chosen columns by their places. A missing value is an empty cell."""
    kind, read = ("Parquet", _parquet) if data.startswith(b"PAR1") else ("Stata", _stata)
    try:
        return {place: _cells(series) for place, series in read(data, choose).items()}
    except OutbidError:
        raise
    except Exception as error:  # Both libraries raise errors of many kinds on a damaged file.
        raise OutbidError(f"it is not a {kind} file that can be opened ({error})") from None


def _stata(data: bytes, choose: Chooser) -> dict[int, Any]:
    """Labelled numbers are read as their labels, so that a code for "refused" is no bid."""
    import pandas as pd

    with warnings.catch_warnings(action="ignore"):
        with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
            names = list(reader.variable_labels())
        places = choose(names)
        frame = pd.read_stata(io.BytesIO(data), columns=[names[k] for k in places])
    return {k: frame[names[k]] for k in places}


def _parquet(data: bytes, choose: Chooser) -> dict[int, Any]:
    try:
        from pyarrow import parquet
    except ImportError:
        raise OutbidError("reading Parquet needs an extra: pip install 'outbid[parquet]'") from None
    head = parquet.ParquetFile(io.BytesIO(data))
    names, facts = head.schema_arrow.names, head.metadata
    places = choose(names)
    wanted = [names[k] for k in places]
    if facts.num_rows > _MOST_PARQUET_ROWS:
        raise TooLargeError(f"it has {facts.num_rows:,} rows; the limit is {_MOST_PARQUET_ROWS:,}")
    chunks = [
        facts.row_group(group).column(k)
        for group in range(facts.num_row_groups)
        for k in range(facts.num_columns)
    ]
    chunks = [
        chunk
        for chunk in chunks
        if chunk.path_in_schema.split(".")[0] in wanted or chunk.path_in_schema in wanted
    ]
    if sum(chunk.total_uncompressed_size for chunk in chunks) > MOST_DATA_BYTES:
        raise TooLargeError(f"it unpacks to over the limit of {MOST_DATA_BYTES // MEGABYTE} MB")
    # As dictionaries, long texts that repeat are held once.
    texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
    table = parquet.ParquetFile(io.BytesIO(data), read_dictionary=list(texts)).read(wanted)
    return {k: table[names[k]].to_pandas(integer_object_nulls=True) for k in places}


def _cells(series: Any) -> list[Any]:
    if series.dtype == np.float32:  # By its digits, so that 12.3 is not 12.300000190734863.
        cells = series.to_numpy().astype(str).astype(float).tolist()
    else:
        cells = series.tolist()
    return ["" if gone else _plain(cell) for cell, gone in zip(cells, series.isna().tolist())]


def _plain(cell: Any) -> Any:
    if isinstance(cell, Decimal | np.floating):
        return float(str(cell))
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return cell if isinstance(cell, str | int | float) else str(cell)
