"""A stretch of text with one row of equal width on each line, which pandas can read by column."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from outbid.experiments.reading.tables.cells import Column
from outbid.market.money import Flags

_QUOTE, _BREAK, _SPACE = b'"\n '


class Grid:
    """Whole lines of a text, each of which ends in a line feed.

    It `is_closed` if every quotation mark belongs to a quoted field that ends on its own line.
    """

    def __init__(self, text: str, mark: str) -> None:
        self.text, self.mark, self._data = text, mark, text.encode(errors="replace")
        self._bytes = data = np.frombuffer(self._data, dtype=np.uint8)
        ends = np.flatnonzero((data == ord(mark)) | (data == _BREAK))
        quotes = np.flatnonzero(data == _QUOTE)
        quoted = np.searchsorted(quotes, ends) % 2 == 1
        self._ends = ends[~quoted]
        self.is_closed = not (data[ends[quoted]] == _BREAK).any()
        if self.is_closed:
            beside = np.concatenate([data[quotes[::2] - 1], data[quotes[1::2] + 1]])
            self.is_closed = bool(np.isin(beside, [ord(mark), _BREAK, _QUOTE]).all())

    @cached_property
    def empty(self) -> Flags | None:
        """Which cells are empty, by row. None if pandas might read other cells than `csv` does."""
        data, ends, height = self._bytes, self._ends, self.text.count("\n")
        if not self.is_closed or len(ends) % height or self.text.startswith("\ufeff"):
            return None
        sizes = np.diff(ends, prepend=-1) - 1
        first, last = data[ends - sizes], data[ends - 1]
        empty = ((sizes == 0) | ((sizes == 2) & (first == _QUOTE))).reshape(height, -1)
        is_even = (data[ends.reshape(height, -1)[:, -1]] == _BREAK).all()
        may_be_blank = empty.all(axis=1).any() or ((first == _SPACE) & (last == _SPACE)).any()
        return (
            empty if is_even and not may_be_blank and sizes.max() < csv.field_size_limit() else None
        )

    def columns(self, places: Sequence[int]) -> dict[int, Column]:
        import pandas as pd

        frame = pd.read_csv(
            io.BytesIO(self._data),
            sep=self.mark,
            header=None,
            usecols=places,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
        found = {place: pd.factorize(frame[place].to_numpy()) for place in places}
        return {place: Column(cells.tolist(), codes) for place, (codes, cells) in found.items()}

    def rows(self, wanted: Iterable[int]) -> list[list[str]]:
        lines = (self._lines[k] for k in wanted)
        return list(csv.reader(lines, delimiter=self.mark, skipinitialspace=True))

    @cached_property
    def _lines(self) -> list[str]:
        return self.text.split("\n")
