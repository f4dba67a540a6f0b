"""Rows that sum up other rows, and so are not bids.

The evidence is that a row's amount equals the sum of the rows next to it. A bid can do that by
chance, so the row must also stand out: by a word such as "total", by cells that it leaves empty, or
by a pattern of sums that runs through the whole file. A row with only part of this evidence is
kept, and its reader is told.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from outbid.market.money import Flags, Floats, Indices

_SUMS = (
    r"(?:sub|sous|grand|del|zwischen|teil|end|gesamt|tussen|eind|sotto|väli)?-?"
    r"(?:tota(?:l[esit]?|les|al|ux)|sum(?:me|ma)?|somm[ae]|s[uo]ma)|(?:ins)?gesamt(?:ergebnis)?|"
    r"ergebnis|razem|ogółem|celkem|spolu|összesen|yhteensä|i alt|ukupno|toplam|jumlah|tổng|итого?|"
    r"всего|всього|разом|сумма|общо|σύνολο|المجموع|الإجمالي|סה\"כ"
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
# A labelled total may be off by this share, since the rows that it sums are shown rounded.
_ROUNDING = 2e-3
_FLOAT_ERROR = 1e-11
# Among this many rows that look alike, some will be sums by chance, and the rest are the evidence.
_MANY = 10


class _Label(IntEnum):
    NONE = 0
    HAS_WORD = 1  # "Lot A total", but also "Total Fuels".
    BARE_SUM = 2  # "Grand total" or "Total: account". "Total" may still be a bidder.
    NO_BIDDER = 3  # "Subtotal" or "Average".


@dataclass
class Totals:
    """Rows, counted from 0, that are taken for totals, and rows that may be."""

    sure: set[int] = field(default_factory=set)
    doubtful: set[int] = field(default_factory=set)


class Outline:
    """What can set a row apart, other than its amount.

    `labels` are the columns where a total's label may stand. `gaps` has, for each row with empty
    cells, a byte for each cell that is 1 if it is empty.
    """

    def __init__(
        self, labels: Sequence[Sequence[Any]], gaps: dict[int, bytes], lines: Sequence[int]
    ) -> None:
        self.labels, self.gaps, self.lines = labels, gaps, np.array(lines, dtype=np.intp)
        self.worded: dict[int, tuple[_Label, str]] = {}
        for column in labels:
            found = _worded(set(column))
            for row, cell in enumerate(column if found else ()):
                if cell in found and found[cell] > self.label(row):
                    self.worded[row] = found[cell], cell
        names = {row: text for row, (_, text) in self.worded.items()}
        self.same_name, self.same_gaps = _classes(names, len(lines)), _classes(gaps, len(lines))

    def label(self, row: int) -> _Label:
        return self.worded[row][0] if row in self.worded else _Label.NONE

    def words(self, row: int) -> set[str]:
        return {word for column in self.labels for word in _LETTERS.findall(str(column[row]))}

    def has_gap(self, row: int, ordinary: int) -> bool:
        """Whether the row leaves a cell empty that the `ordinary` one fills."""
        mine, other = self.gaps.get(row), self.gaps.get(ordinary)
        return mine is not None and (other is None or any(map(int.__gt__, mine, other)))

    def is_footnote(self, row: int) -> bool:
        return any(_FOOTNOTE.fullmatch(str(column[row]).lower()) for column in self.labels)


def _classes(looks: Mapping[int, Hashable], rows: int) -> Indices:
    """A number for each row that is equal for rows that look alike, and 0 for a plain one."""
    numbers = {look: k for k, look in enumerate(set(looks.values()), 1)}
    classes = np.zeros(rows, dtype=np.intp)
    classes[list(looks)] = list(map(numbers.__getitem__, looks.values()))
    return classes


def _worded(cells: Collection[Any]) -> dict[str, _Label]:
    texts = [cell for cell in cells if type(cell) is str]
    # One search of all the distinct words spares most files a search of each cell.
    words = set(_LETTERS.findall(" ".join(texts).lower()))
    if "alt" not in words and not _WORD.search(" ".join(words)):
        return {}
    found = {}
    for cell in texts:
        if _WORD.search(text := cell.lower()):
            bare = _Label.BARE_SUM if _BARE_SUM.fullmatch(text) else _Label.HAS_WORD
            found[cell] = _Label.NO_BIDDER if _BARE_STATISTIC.fullmatch(text) else bare
    return found


def find_totals(amounts: Floats, outline: Outline) -> Totals:
    """The totals in a column, in which NaN stands for a cell without an amount."""
    rows = np.arange(len(amounts))
    amounts = np.where(np.isfinite(amounts), amounts, np.nan)
    below = _Reading(amounts, rows, outline)
    found = Totals(below.totals())
    found.sure |= below.by_label(found.sure)
    # Pivot tables and advertising reports put a total above its rows.
    others = np.delete(rows, list(found.sure))
    found.sure |= _Reading(amounts, others[::-1], outline).totals()
    found.doubtful = below.doubtful()
    others = np.delete(rows, list(found.sure))
    others = others[~np.isnan(amounts[others])]
    # Sums below their rows, sums above them, and sums above them with a grand total below.
    for order in others, others[::-1], np.roll(others[::-1], -1):
        plain = _plain_sums(amounts, order, outline)
        found.sure |= plain.sure
        found.doubtful |= plain.doubtful
    found.doubtful -= found.sure
    return found


class _Reading:
    """The rows in one direction, and those that stand out and sum up rows before them."""

    def __init__(self, amounts: Floats, order: Indices, outline: Outline) -> None:
        self.amounts, self.outline, self.last_place = amounts, outline, _last_place(amounts)
        present = ~np.isnan(amounts[order])
        rows = order[present]
        self.rows: list[int] = rows.tolist()
        self.sums: list[float] = [0.0, *np.cumsum(amounts[rows]).tolist()]
        # A block may also start after an empty line, a heading or a repeated header.
        after_break = np.abs(np.diff(outline.lines[rows], prepend=0)) > 1
        self.starts = np.maximum.accumulate(np.where(after_break, np.arange(len(rows)), 0))
        names, gaps = outline.same_name[rows], outline.same_gaps[rows]
        self.with_name = np.bincount(names, minlength=1)
        self.with_gaps = np.bincount(gaps, minlength=1)
        large = _large_enough(amounts[rows])
        marked = _could_be_totals(names, large) | _could_be_totals(gaps, large)
        self.marked: list[int] = np.flatnonzero(marked).tolist()
        self.matches: dict[int, int] = {}

    def totals(self) -> set[int]:
        """A row that sums by chance upsets the later sums, so they are taken again without it."""
        self.matches = self._match(self.marked)
        backed = self._backed(self.matches)
        if len(backed) < len(self.matches):
            again = [
                k for k in self.marked if self.rows[k] in backed or self.rows[k] not in self.matches
            ]
            backed = self._backed(self._match(again))
        return backed

    def _match(self, marked: list[int]) -> dict[int, int]:
        """The marked rows that equal a sum, each with the number of rows in it."""
        found: dict[int, int] = {}
        taken, ordinary, last_total = 0.0, 0, -1
        # The sum and the count of the ordinary rows at each place where a block may start.
        sums, counts = [0.0], [0]
        for place in marked:
            row = self.rows[place]
            ordinary = ordinary if last_total == place - 1 else place - 1
            label, gap = self.outline.label(row), self.outline.has_gap(row, self.rows[ordinary])
            amount = self.sums[place + 1] - self.sums[place]
            if not (label or gap) or amount < 0 or (amount == 0 and not label):
                continue
            total, count = self.sums[place] - taken, place - len(found)
            slack = _ROUNDING * amount if label else _slack(amount, self.last_place)
            slack += _FLOAT_ERROR * abs(self.sums[place])
            k, start = bisect_left(sums, total - amount - slack), self.starts[place]
            if k < len(sums) and sums[k] <= total - amount + slack and counts[k] < count:
                found[row] = count - counts[k]
            elif last_total < start < place and (
                abs(self.sums[place] - self.sums[start] - amount) <= slack
            ):
                found[row] = place - start
            elif label and gap:  # It may be a total of rows that are not all in the file.
                sums.append(total + amount)
                counts.append(count + 1)
            if row in found:
                taken, last_total = taken + amount, place
                sums.append(total)
                counts.append(count)
        return found

    def _backed(self, matches: dict[int, int]) -> set[int]:
        """The matches that are no accident: most rows that look the same are sums too."""
        outline = self.outline
        summing_names = Counter(outline.same_name[row] for row in matches)
        summing_gaps = Counter(outline.same_gaps[row] for row in matches)
        long_gaps = {outline.same_gaps[row] for row, count in matches.items() if count > 1}
        backed, several = set(), len(matches) > 1
        for row, count in matches.items():
            label, name, gap = outline.label(row), outline.same_name[row], outline.same_gaps[row]
            by_gap = gap and 2 * summing_gaps[gap] > self.with_gaps[gap]
            by_name = name and 2 * summing_names[name] > self.with_name[name]
            if label == _Label.HAS_WORD and not by_gap and row != self.rows[-1]:
                by_name = by_name and several  # One subtotal alone, amid the bids, is a bidder.
            closes = label >= _Label.BARE_SUM and row == self.rows[-1]
            long_enough = count > 1 or gap in long_gaps or (by_gap and by_name)
            if (by_gap or by_name or closes) and long_enough:
                backed.add(row)
        return backed

    def _footer(self, totals: set[int]) -> list[int]:
        """The places at the end that hold nothing but totals and labelled rows."""
        start, summed = len(self.rows), False
        for row in reversed(self.rows):
            summed |= row in totals  # A row called Max is a bid if a total follows it.
            footnote = not summed and self.outline.is_footnote(row)
            if not (row in totals or self.outline.label(row) or footnote):
                break
            start -= 1
        return list(range(start, len(self.rows)))

    def _labelled_alike(self) -> set[int]:
        """Rows with the same empty cells, if all have labels such as "A total" and "B total"."""
        alike = defaultdict(list)
        for row in self.outline.worded:
            if self.outline.same_gaps[row] and not np.isnan(self.amounts[row]):
                alike[self.outline.same_gaps[row]].append(row)
        return {
            row
            for gaps, rows in alike.items()
            if len(rows) == self.with_gaps[gaps] < len(self.rows)
            and len(set(self.outline.same_name[rows])) > 1
            for row in rows
        }

    def by_label(self, totals: set[int]) -> set[int]:
        """Labelled rows that are no bids, though their amounts are not the sums of any here."""
        outline, footer = self.outline, self._footer(totals)
        found = {row for row, (label, _) in outline.worded.items() if label == _Label.NO_BIDDER}
        found |= self._labelled_alike()
        if not footer or not footer[0]:
            return found
        body = [row for row in self.rows[: footer[0]] if row not in totals and row not in found]
        whole, beneath_total = self.amounts[body].sum() * (1 - _ROUNDING), False
        for row in self.rows[footer[0] :] if body else ():
            label, gap = outline.label(row), outline.has_gap(row, body[-1])
            if label == _Label.BARE_SUM and (gap or self.amounts[row] >= whole):
                found.add(row)
            if beneath_total and (gap or label != _Label.HAS_WORD):
                found.add(row)
            beneath_total |= (row in found or row in totals) and self.amounts[row] >= whole
        return found

    def doubtful(self) -> set[int]:
        """Rows that a reader should look at, if they are kept."""
        outline = self.outline
        found = {
            row
            for row, (label, _) in outline.worded.items()
            if label >= _Label.BARE_SUM and not np.isnan(self.amounts[row])
        }
        for place in self.marked:
            row, amount = self.rows[place], self.amounts[self.rows[place]]
            label, gap = outline.label(row), outline.has_gap(row, self.rows[place - 1])
            namesakes = self.with_name[outline.same_name[row]]
            alike = namesakes if label else self.with_gaps[outline.same_gaps[row]]
            sums_by_chance = self.matches.get(row, 0) > (0 if label else 1) and alike < _MANY
            block = self.sums[place] - self.sums[self.starts[place]]
            tops_the_rest = place > 1 and row == self.rows[-1] and amount >= block
            if sums_by_chance or (label and namesakes == 1 and (gap or tops_the_rest)):
                found.add(row)
        return found


def _large_enough(amounts: Floats) -> Flags:
    """The amounts that equal the one before them, or reach the sum of the two before."""
    padded = np.concatenate([[0.0, 0.0], amounts])
    before, two_before = padded[1:-1], padded[:-2]
    reach = amounts * (1 + _ROUNDING) >= before + two_before
    return reach | np.isclose(amounts, before, rtol=_ROUNDING, atol=0)


def _could_be_totals(classes: Indices, large: Flags) -> Flags:
    """The rows that stand out, but for a look that many rows have and most of them are small."""
    counts = np.bincount(classes)
    return (classes > 0) & ((counts < _MANY) | (2 * np.bincount(classes, large) > counts))[classes]


def _last_place(amounts: Floats) -> float:
    """The unit to which the amounts are rounded, such as 0.01; zero if they are not."""
    sample = amounts[~np.isnan(amounts)][:1000]
    return next((10.0**-k for k in range(5) if (sample.round(k) == sample).all()), 0.0)


def _slack(amount: float, last_place: float) -> float:
    """How far from the sum a total without a known label may be."""
    return min(_ROUNDING * amount, 1.5 * last_place) + _FLOAT_ERROR * amount


def _blocks(amounts: Floats, order: Indices) -> dict[int, int]:
    """From the start, each row that equals the sum since the last such row, with its length."""
    largest, last_place = amounts[order].max(), _last_place(amounts)
    sizes: dict[int, int] = {}
    block, size = 0.0, 0
    for row, amount in zip(order.tolist(), amounts[order].tolist()):
        shortest = 1 if sizes else 2  # Two equal bids at the start are no pattern.
        if amount > 0 and size >= shortest and abs(block - amount) <= _slack(amount, last_place):
            sizes[row], block, size = size, 0.0, 0
        elif block > largest:
            break
        else:
            block, size = block + amount, size + 1
    return sizes


def _plain_sums(amounts: Floats, order: Indices, outline: Outline) -> Totals:
    """Sums in rows that look like any other, such as those labelled in an unknown language."""
    if len(order) < 3:
        return Totals()
    sizes, last = _blocks(amounts, order), int(order[-1])
    slack = _slack(amounts[last], _last_place(amounts))
    long = [row for row, size in sizes.items() if size > 1]
    grand = order[-2] in sizes and abs(amounts[list(sizes)].sum() - amounts[last]) <= slack
    if len(sizes) > 1 and (grand or last in sizes):
        shared = set.intersection(*map(outline.words, sizes))
        bids = [row for row in order.tolist() if row not in sizes and row != last]
        if (grand and len(long) > 1) or shared.difference(*map(outline.words, bids)):
            return Totals({*sizes, last})
        return Totals(doubtful={*sizes, last})
    doubtful = {row for row in long if sizes[row] > 2 or len(long) > 1}
    if amounts[last] > 0 and abs(amounts[order[:-1]].sum() - amounts[last]) <= slack:
        # Two rows often add up to a third, so that counts only at the foot and with a new label.
        own_words = outline.words(last) - outline.words(order[0]) - outline.words(order[1])
        if len(order) > 3 or (last > order[0] and (own_words or not outline.labels)):
            doubtful.add(last)
    return Totals(doubtful=doubtful)
