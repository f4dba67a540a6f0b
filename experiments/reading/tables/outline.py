"""What sets a row apart from the bids, other than its amount: its label and its shape."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from outbid.experiments.reading.tables.cells import MISSING_AMOUNT, Column, Integers
from outbid.market.money import Flags, Floats, Indices

_SUMS = (
    r"(?:sub|sous|grand|del|zwischen|teil|end|gesamt|tussen|eind|sotto|väli)?-?"
    r"(?:tota(?:l[esit]?|les|al|ux)|sum(?:me|ma)?|somm[ae]|s[uo]ma)|(?:ins)?gesamt(?:ergebnis)?|"
    r"ergebnis|razem|ogółem|celkem|spolu|összesen|yhteensä|i alt|ukupno|toplam|jumlah|tổng|итого?|"
    r"всего|всього|разом|сумма|общо|σύνολο|المجموع|الإجمالي|סה\"כ|"
    r"übertrag|(?:carried|brought) forward|riporto"
)
_UNSPACED_SUMS = "[合小総总總][計计]|集計|汇总|합계|소계|총계"
_STATISTICS = r"average|avg|mean|median|mittelwert|durchschnitt|moyenne|promedio|gemiddelde|平均"
_FILLER = (
    r"grand|sub|sous|overall|of|all|bids?|amounts?|values?|prices?|budgets?|g[eé]n[eé]ral|geral"
)
_WORD = re.compile(rf"(?<![^\W_])(?:{_SUMS}|{_STATISTICS})(?![^\W_])|{_UNSPACED_SUMS}")
_BARE_SUM = re.compile(
    rf"\W*(?:(?:{_FILLER})\W+)*(?:{_SUMS}|{_UNSPACED_SUMS})(?:\W+(?:{_FILLER}))*\W*(?::.*)?"
)
_BARE_STATISTIC = re.compile(
    rf"\W*(?:(?:{_FILLER})\W+)*(?:{_STATISTICS}|sub\W?totals?)(?:\W+(?:{_FILLER}))*\W*"
)
# These may be names, as Max is, so they count only beneath a total.
_FOOTNOTE = re.compile(r"\W*(?:min(?:imum)?|max(?:imum)?|count|std|st\.? ?dev)\W*")
_LETTERS = re.compile(r"[^\W\d_]+")
_COUNT_OR_DEVIATION = re.compile(r"\W*(?:count|number of bids|std?\.? ?dev|standard deviation)\W*")
# A word of each label that `_WORD` cannot find among single words.
_KEY_WORDS = {"alt", "forward", "count", "bids", "dev", "stdev", "stddev", "deviation"}
_COMMENT = re.compile(r"#+\s|//")
# So many rows above a footer show what a bid looks like.
_SAMPLE = 50


class Label(IntEnum):
    """How plainly a row's label says that it is no bid."""

    NONE = 0
    HAS_WORD = 1  # "Lot A total", but also "Total Fuels".
    BARE_SUM = 2  # "Grand total" or "Total: account". "Total" may still be a bidder.
    NO_BIDDER = 3  # "Subtotal" or "Average".


@dataclass
class Totals:
    """Rows, counted from 0, that are taken for totals, and rows that may be."""

    sure: set[int] = field(default_factory=set)
    doubtful: set[int] = field(default_factory=set)

    def add(self, other: Totals) -> None:
        self.sure |= other.sure
        self.doubtful = (self.doubtful | other.doubtful) - self.sure


class Outline:
    """What can set a row apart, other than its amount.

    `labels` are the columns where a total's label may stand. `gaps` has, for each row with empty
    cells, a byte for each cell that is 1 if it is empty; its code 0 is for no bytes. The amount is
    the cell at `amount_place`. `after_blank` lists the rows that follow a blank line.
    """

    def __init__(
        self,
        labels: Sequence[Column],
        gaps: Column,
        lines: Integers,
        amount_place: int,
        after_blank: Sequence[int] = (),
    ) -> None:
        self.labels, self.gaps, self.lines = labels, gaps, lines
        self.worded: dict[int, tuple[Label, str]] = {}
        self.amount_place, self.after_blank = amount_place, after_blank
        self.statistics: set[int] = set()  # The rows labelled as a count or a deviation.
        self.comments = Totals()
        for place, column in enumerate(labels):
            texts = [cell for cell in column.distinct if type(cell) is str]
            joined = " ".join(texts)
            if place == 0 < amount_place and ("#" in joined or "//" in joined):
                self.comments = _comments(column, texts)
            found = _worded(texts, joined)
            for row in column.rows_with(found):
                if not found[cell := column[row]]:
                    self.statistics.add(row)
                elif found[cell] > self.label(row):
                    self.worded[row] = found[cell], cell
        names = {row: text for row, (_, text) in self.worded.items()}
        self.same_name, self.same_gaps = _classes(names, len(lines)), gaps.codes

    @property
    def is_uniform(self) -> bool:
        """Whether no row stands out, by a label or by an empty cell."""
        return not self.worded and len(self.gaps.distinct) == 1

    def label(self, row: int) -> Label:
        return self.worded[row][0] if row in self.worded else Label.NONE

    def words(self, row: int) -> set[str]:
        return {word for column in self.labels for word in _LETTERS.findall(str(column[row]))}

    def has_gap(self, row: int, ordinary: int) -> bool:
        """Whether the row leaves a cell empty that the `ordinary` one fills."""
        mine, other = self.gaps[row], self.gaps[ordinary]
        return bool(mine) and (not other or any(map(int.__gt__, mine, other)))

    def is_footnote(self, row: int) -> bool:
        return self.says(row, _FOOTNOTE)

    def says(self, row: int, label: re.Pattern[str]) -> bool:
        return any(label.fullmatch(str(column[row]).strip().lower()) for column in self.labels)

    def lacks_only_a_note(self, row: int, ordinary: int) -> bool:
        """Whether all that it lacks, beside the `ordinary` row, is one cell after its amount."""
        lacking = self._lacking(row, [ordinary])
        return len(lacking) == 1 and lacking[0] > self.amount_place

    def lacks_one_inner_cell(self, row: int, ordinary: int) -> bool:
        lacking = self._lacking(row, [ordinary])
        return len(lacking) == 1 and lacking[0] > 0

    def _lacking(self, row: int, others: Sequence[int]) -> list[int]:
        """The places of the cells that are empty in this row and in none of the others."""
        theirs = [self.gaps[other] for other in others if self.gaps[other]]
        mine = enumerate(self.gaps[row])
        return [k for k, empty in mine if empty and not any(gaps[k] for gaps in theirs)]

    def differs_in_shape(self, row: int, last_bid: int) -> bool:
        """Whether it lacks more than a note that the bids have, or has words under numbers."""
        bids = range(max(0, last_bid + 1 - _SAMPLE), last_bid + 1)
        lacking = self._lacking(row, [bid for bid in bids if not self.label(bid)])
        if len(lacking) > 1 or (lacking and lacking[0] < self.amount_place):
            return True
        return any(
            _is_worded(column[row])
            and all(column[bid] != "" and not _is_worded(column[bid]) for bid in bids)
            for column in self.labels[: self.amount_place]
        )

    def has_own_label(self, row: int) -> bool:
        """Whether it has a label, other than a plain number, that no other row has."""
        return any(
            (_is_worded(cell := column[row]) or str(cell).endswith("%"))
            and column.occurrences(row) == 1
            for column in self.labels
        )

    def shares_a_label(self, row: int) -> bool:
        """Whether another row has one of its labels, as the bids of a lot or a bidder do."""
        return any(column[row] != "" and column.occurrences(row) > 1 for column in self.labels)


def gaps_of(empty: Flags) -> Column:
    """The gaps of an `Outline`, from a flag for each cell by row."""
    with_gaps, codes = empty.any(axis=1), np.zeros(len(empty), dtype=np.intc)
    found = Column.of([b"", *empty[with_gaps].view(f"V{empty.shape[1]}").ravel().tolist()])
    codes[with_gaps] = found.codes[1:]
    return Column(found.distinct, codes)


def label_places(places: Sequence[int], width: int) -> list[int]:
    """Where a total's label may stand: at the start of its row, or beside its amount."""
    amount = places[0]
    return sorted({0, 1, 2, amount - 1, amount + 1}.intersection(range(width)) - {amount})


def _is_worded(cell: Any) -> bool:
    return type(cell) is str and bool(_LETTERS.search(cell)) and cell.lower() not in MISSING_AMOUNT


def _comments(first_cells: Column, texts: Collection[str]) -> Totals:
    """The rows that start with a comment sign, unless most do, as under "# 1" and "# 2"."""
    signed = {text for text in texts if text.startswith(("#", "//")) and _is_worded(text)}
    rows = first_cells.rows_with(signed)
    if 2 * len(rows) > len(first_cells):
        return Totals()
    sure = {row for row in rows if _COMMENT.match(first_cells[row])}
    return Totals(sure, set(rows) - sure)


def _classes(looks: Mapping[int, Hashable], rows: int) -> Indices:
    """A number for each row that is equal for rows that look alike, and 0 for a plain one."""
    numbers = {look: k for k, look in enumerate(set(looks.values()), 1)}
    classes = np.zeros(rows, dtype=np.intp)
    classes[list(looks)] = list(map(numbers.__getitem__, looks.values()))
    return classes


def _worded(texts: Collection[str], joined: str) -> dict[str, Label]:
    """The texts that tell of a total, and under `Label.NONE` those of a count or a deviation."""
    # One search of all the distinct words spares most files a search of each cell.
    words = set(_LETTERS.findall(joined.lower()))
    if words.isdisjoint(_KEY_WORDS) and not _WORD.search(" ".join(words)):
        return {}
    found = {}
    for cell in texts:
        if _WORD.search(text := cell.lower()):
            bare = Label.BARE_SUM if _BARE_SUM.fullmatch(text) else Label.HAS_WORD
            found[cell] = Label.NO_BIDDER if _BARE_STATISTIC.fullmatch(text) else bare
        elif _COUNT_OR_DEVIATION.fullmatch(text):
            found[cell] = Label.NONE
    return found


def last_place(amounts: Floats) -> float:
    """The unit to which the amounts are rounded, such as 0.01; zero if they are not."""
    sample = amounts[~np.isnan(amounts)][:1000]
    return next((10.0**-k for k in range(7) if (sample.round(k) == sample).all()), 0.0)
