"""Rows at the foot of a table that describe the bids above them, such as their count or mean.

Three things tell of such a row: its amount is a statistic of the rows above, its label names one,
and it stands apart, by a blank line or by its shape. Two of them leave a row out. One that bids
seldom have by chance keeps the row, and its reader is told.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from outbid.experiments.reading.tables.outline import Label, Outline, Totals, last_place
from outbid.market.money import Floats

# A spreadsheet's descriptive statistics take thirteen rows.
_LONGEST_FOOTER = 16
# A bid seldom hits a statistic if the bids spread over this many units of their last place.
_WIDE_SPREAD = 200
# One bid often lies halfway between two others, so an amount alone tells only beneath more rows.
_FEWEST_BIDS = 3
_FLOAT_ERROR = 1e-9
_NAMES = {
    "count": r"count|n|obs(?:ervations)?|(?:number|no\.?|#)(?: of \w+)?|bids|rows|records|anzahl|"
    r"nombre|cantidad|recuento|aantal|antal|liczba|количество|件数|个数|计数",
    "mean": r"mean|average|avg|m[eé]dia|średnia|средн\w+|průměr|átlag|keskiarvo|ortalama|"
    r"medel(?:värde)?|평균|平均值",
    "deviation": r"s\.?d|std?\.? ?(?:dev\w*)?|standard ?(?:deviation|abweichung)|[eé]cart.type",
    "variance": r"var(?:iance|ianz)?|sample variance",
    "lowest": r"min(?:imum)?|lowest|low|smallest|最小值?",
    "highest": r"max(?:imum)?|highest|high|largest|top|最大值?",
    "quartile": r"(?:25|50|75) ?%|q[123]|(?:\w+ )?quartile|m[eé]dian[ae]?|медиана",
}
_NAMED = {
    kind: re.compile(rf"\W*(?:{words})(?: (?:bid|amount|value|price|budget)s?)?\W*")
    for kind, words in _NAMES.items()
}
# Bids often tie with the other statistics, which lie at or between bids.
_COMPUTED = frozenset({"count", "mean", "deviation", "variance"})
_PERSONAL_NAME = re.compile("max|min|low|high|top")
_PAGE_FURNITURE = re.compile(
    r"\W*(?:page|seite|p[aá]gina|printed|generated|exported|created|updated|version|source)\b.*"
)


@dataclass(frozen=True)
class _Body:
    """The bids above a possible footer: their last row, sorted amounts and statistics."""

    last_row: int
    amounts: Floats
    unit: float  # Their last decimal place.
    statistics: dict[str, list[float]]

    @classmethod
    def of(cls, last_row: int, amounts: Floats, unit: float) -> _Body:
        count, total = len(amounts), float(amounts.sum())
        squares = max(float(np.einsum("i,i", amounts, amounts)) - total * total / count, 0.0)
        variances = [squares / count, squares / (count - 1)]
        places = [(count - 1) * level for level in (0.25, 0.5, 0.75)]
        statistics: dict[str, list[float]] = {
            "count": [count],
            "sum": [total],
            "mean": [total / count],
            "variance": variances,
            "deviation": list(map(math.sqrt, variances)),
            "lowest": [amounts[0]],
            "highest": [amounts[-1]],
            "quartile": [np.interp(k % 1, [0, 1], amounts[int(k) : int(k) + 2]) for k in places],
        }
        return cls(last_row, amounts, unit, statistics)

    def equalled_by(self, amount: float, unit: float) -> set[str]:
        """The statistics that give this amount when they are rounded to `unit`."""
        slack = unit / 2 + _FLOAT_ERROR * abs(amount)
        return {
            kind
            for kind, figures in self.statistics.items()
            if any(abs(figure - amount) <= slack for figure in figures)
        }

    def seldom_hits(self, amount: float) -> bool:
        """Whether it would be a surprise for a bid to equal a statistic at this amount."""
        unit = last_place(np.array([amount]))  # Its own, since bids crowd on round amounts.
        spread = min(self.statistics["deviation"][0], self.statistics["mean"][0])
        is_fine = unit < self.unit or spread >= _WIDE_SPREAD * unit
        return is_fine and len(self.amounts) >= _FEWEST_BIDS and amount not in self.amounts


def find_footers(amounts: Floats, outline: Outline, totals: set[int]) -> Totals:
    """The footer of a column, in which NaN stands for no amount and `totals` are already known."""
    readings = [
        _Footer(amounts, outline, totals, body, rows).judged()
        for body, rows in _splits(amounts, totals)
    ]
    # Of equal readings the one with the shortest footer wins, since it takes the most for bids.
    return max(
        reversed(readings), key=lambda one: (len(one.sure), len(one.doubtful)), default=Totals()
    )


def _splits(amounts: Floats, totals: set[int]) -> Iterator[tuple[_Body, list[int]]]:
    """Each way to part the column into two bids or more and a footer, the longest footer first."""
    is_bid = np.isfinite(amounts)
    tail = np.flatnonzero(is_bid)[-_LONGEST_FOOTER:].tolist()
    is_bid[list(totals)] = False
    head = is_bid[: tail[0] if tail else 0]
    last_row = int(np.flatnonzero(head).max(initial=0))
    bids = amounts[: len(head)][head]
    unit = last_place(bids)
    bids.sort()
    for k, row in enumerate(tail):
        if len(bids) > 1:
            yield _Body.of(last_row, bids, unit), tail[k:]
        if is_bid[row]:
            bids = np.insert(bids, np.searchsorted(bids, amounts[row]), amounts[row])
            last_row, unit = row, min(unit, last_place(amounts[[row]]))


class _Footer:
    """The last rows of a table, read as a footer to the body above them."""

    def __init__(
        self, amounts: Floats, outline: Outline, totals: set[int], body: _Body, rows: list[int]
    ) -> None:
        self.amounts, self.outline, self.totals = amounts, outline, totals
        self.body, self.rows = body, rows
        self.units = {row: min(body.unit, last_place(amounts[[row]])) for row in rows}
        self.equals = {row: body.equalled_by(amounts[row], self.units[row]) for row in rows}

    def judged(self) -> Totals:
        rows, outline = self.rows, self.outline
        if any(row in self.totals and not self._sums_up_the_body(row) for row in rows):
            return Totals()  # It is the total of later bids.
        apart = self._stands_apart()
        explained = [row for row in rows if self.equals[row] or self._names(row)]
        if not apart and (rows[0] not in explained or 2 * len(explained) < len(rows)):
            return Totals()
        sure = {row for row in explained if self._is_statistic(row)}
        if apart and all(outline.says(row, _PAGE_FURNITURE) or row in sure for row in rows):
            return Totals(set(rows))
        if not sure and not apart:
            whole = len(explained) == len(rows)
            return Totals(doubtful=set(filter(self._is_suspect, rows)) if whole else set())
        stated = {kind for row in sure for kind in self.equals[row]}
        for row in explained:
            computed = self.equals[row] & _COMPUTED - stated
            backed = (sure and row >= min(sure)) or self._names(row) or (sure and computed)
            if backed and outline.has_own_label(row):
                sure.add(row)
        # A row that only ties with a bid, above the first sure one, is a bid itself.
        start = rows[0] if apart else min(sure)
        return Totals(sure, {row for row in rows if row >= start} - sure)

    def _sums_up_the_body(self, row: int) -> bool:
        return bool(self._equals_as_shown(row) & {"sum", "mean", "quartile"})

    def _equals_as_shown(self, row: int) -> set[str]:
        return self.body.equalled_by(self.amounts[row], last_place(self.amounts[[row]]))

    def _names(self, row: int) -> set[str]:
        return {kind for kind, name in _NAMED.items() if self.outline.says(row, name)}

    def _stands_apart(self) -> bool:
        """Whether a short run of rows with new labels follows a blank line or the only total."""
        outline, first = self.outline, self.rows[0]
        breaks = [row for row in outline.after_blank if row > 0]
        after_blank = any(self.body.last_row < row <= first for row in breaks)
        if after_blank and breaks[0] <= self.body.last_row:  # Blank lines also part the lots.
            after_blank = self._differs(first) or outline.says(first, _PAGE_FURNITURE)
        after_total = (
            first in self.totals
            and outline.label(first) == Label.BARE_SUM
            and "sum" in self.equals[first]
            and outline.has_own_label(first)
        )
        if not (after_blank or after_total):
            return False
        is_short = len(self.rows) < len(self.body.amounts) or all(map(self._differs, self.rows))
        return is_short and not any(map(outline.shares_a_label, self.rows))

    def _differs(self, row: int) -> bool:
        return self.outline.differs_in_shape(row, self.body.last_row)

    def _is_statistic(self, row: int) -> bool:
        """Whether its amount is a statistic, and its label, its shape or its digits agree."""
        outline = self.outline
        if self._names(row) & self._equals_as_shown(row):
            may_be_a_bidder = outline.says(row, _PERSONAL_NAME) and not self._differs(row)
            return not may_be_a_bidder and outline.has_own_label(row)
        if row in self.totals or not self.equals[row] & _COMPUTED:
            return False
        has_more_digits = self.units[row] < self.body.unit / 50  # Two more places, or more.
        tells = self._differs(row) or (has_more_digits and self._is_suspect(row))
        return tells and len(self.body.amounts) >= _FEWEST_BIDS and outline.has_own_label(row)

    def _is_suspect(self, row: int) -> bool:
        if self._names(row) & self._equals_as_shown(row):
            in_company = all(map(self._names, self.rows))
            return in_company and self.outline.has_own_label(row)
        if self.equals[row] and self._differs(row):
            return True
        computed = self.equals[row] & _COMPUTED
        return bool(computed) and self.body.seldom_hits(self.amounts[row])


def find_weighted_mean(
    amounts: Floats, weights: Floats, outline: Outline, totals: set[int]
) -> Totals:
    """A last row that has the mean of the amounts above it and the sum of their weights."""
    usable = np.isfinite(amounts) & np.isfinite(weights)
    usable[list(totals)] = False
    rows = np.flatnonzero(usable)
    if len(rows) < 3:
        return Totals()
    above, last = rows[:-1], int(rows[-1])
    if not weights[last] > 0 or not math.isclose(weights[above].sum(), weights[last]):
        return Totals()
    means = np.average(amounts[above], weights=weights[above]), amounts[above].mean()
    slack = last_place(amounts[[last]]) / 2 + _FLOAT_ERROR * abs(amounts[last])
    if all(abs(mean - amounts[last]) > slack for mean in means):
        return Totals()
    is_sure = len(above) >= _FEWEST_BIDS and outline.has_own_label(last)
    return Totals({last}) if is_sure else Totals(doubtful={last})
