"""Rows that sum up other rows, and so are not bids.

The evidence is that a row's amount equals the sum of the rows next to it. A bid can do that by
chance, so the row must also stand out: by a word such as "total", by cells that it leaves empty, or
by a pattern of sums that runs through the whole file. A row with only part of this evidence is
kept, and its reader is told.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from outbid.experiments.reading.tables.cells import Integers
from outbid.experiments.reading.tables.outline import Label, Outline, Totals, last_place
from outbid.market.money import Flags, Floats, Indices

# A labelled total may be off by this share, since the rows that it sums are shown rounded.
_ROUNDING = 2e-3
_FLOAT_ERROR = 1e-11
# Among this many rows that look alike, some will be sums by chance, and the rest are the evidence.
_MANY = 10
# So many sums that lack the same cell are no accident.
_PATTERN = 3


def find_totals(amounts: Floats, outline: Outline) -> Totals:
    """The totals in a column, in which NaN stands for a cell without an amount."""
    if np.isinf(amounts).any():
        amounts = np.where(np.isfinite(amounts), amounts, np.nan)
    found = Totals() if outline.is_uniform else _standing_out(amounts, outline)
    is_bid = ~np.isnan(amounts)
    is_bid[list(found.sure)] = False
    others = np.flatnonzero(is_bid)
    # Sums below their rows, sums above them, and sums above them with a grand total below.
    found.add(_plain_sums(amounts, others, outline))
    found.add(_plain_sums(amounts, others[::-1], outline))
    found.add(_plain_sums(amounts, np.roll(others[::-1], -1), outline))
    return found


def _standing_out(amounts: Floats, outline: Outline) -> Totals:
    """The totals among the rows that have a label or an empty cell."""
    rows = np.arange(len(amounts))
    below = _Reading(amounts, rows, outline)
    found = Totals(below.totals())
    found.sure |= below.by_label(found.sure)
    found.sure |= _carried_forward(amounts, outline)
    found.doubtful = below.doubtful()
    del below  # It holds several numbers for each row.
    # Pivot tables and advertising reports put a total above its rows.
    rows = np.delete(rows, list(found.sure))
    found.sure |= _Reading(amounts, rows[::-1], outline).totals()
    return found


class _Reading:
    """The rows in one direction, and those that stand out and sum up rows before them."""

    def __init__(self, amounts: Floats, order: Indices, outline: Outline) -> None:
        self.amounts, self.outline, self.unit = amounts, outline, last_place(amounts)
        present = ~np.isnan(amounts[order])
        rows = order[present]
        self.rows: Sequence[int] = _listed(rows)
        self.sums: Sequence[float] = _listed(np.concatenate([[0.0], np.cumsum(amounts[rows])]))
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
            slack = _ROUNDING * amount if label else _slack(amount, self.unit)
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
            if label == Label.HAS_WORD and not by_gap and row != self.rows[-1]:
                by_name = by_name and several  # One subtotal alone, amid the bids, is a bidder.
            closes = label >= Label.BARE_SUM and row == self.rows[-1]
            long_enough = count > 1 or gap in long_gaps or (by_gap and by_name)
            if not label and self._may_lack_a_note(row, matches, summing_gaps[gap]):
                continue
            if (by_gap or by_name or closes) and long_enough:
                backed.add(row)
        return backed

    def _may_lack_a_note(self, row: int, matches: dict[int, int], alike: int) -> bool:
        """Whether a sum with one empty cell may be a round bid, since it is part of no pattern."""
        ordinary, at_the_end = self.rows[0], self.rows[-1] in matches
        if self.outline.lacks_only_a_note(row, ordinary):
            is_pattern = at_the_end and (len(matches) > 1 or matches[row] > 2)
            return alike < _PATTERN and not is_pattern
        is_alone = len(matches) == 1 and not at_the_end and matches[row] == 2
        return is_alone and self.outline.lacks_one_inner_cell(row, ordinary)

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
        found = {row for row, (label, _) in outline.worded.items() if label == Label.NO_BIDDER}
        found |= self._labelled_alike()
        if not footer or not footer[0]:
            return found
        body = [row for row in self.rows[: footer[0]] if row not in totals and row not in found]
        whole, beneath_total = self.amounts[body].sum() * (1 - _ROUNDING), False
        for row in self.rows[footer[0] :] if body else ():
            label, gap = outline.label(row), outline.has_gap(row, body[-1])
            if label == Label.BARE_SUM and (gap or self.amounts[row] >= whole):
                found.add(row)
            if beneath_total and (gap or label != Label.HAS_WORD):
                found.add(row)
            beneath_total |= (row in found or row in totals) and self.amounts[row] >= whole
        return found

    def doubtful(self) -> set[int]:
        """Rows that a reader should look at, if they are kept."""
        outline = self.outline
        found = {
            row
            for row, (label, _) in outline.worded.items()
            if label >= Label.BARE_SUM and not np.isnan(self.amounts[row])
        }
        for place in self.marked:
            row, amount = self.rows[place], self.amounts[self.rows[place]]
            label, gap = outline.label(row), outline.has_gap(row, self.rows[place - 1])
            namesakes = self.with_name[outline.same_name[row]]
            alike = namesakes if label else self.with_gaps[outline.same_gaps[row]]
            sums_by_chance = self.matches.get(row, 0) > (0 if label else 1) and alike < _MANY
            if not label and self.matches.get(row) == 2 and row != self.rows[-1]:
                sums_by_chance &= not outline.lacks_only_a_note(row, self.rows[place - 1])
            block = self.sums[place] - self.sums[self.starts[place]]
            tops_the_rest = place > 1 and row == self.rows[-1] and amount >= block
            if sums_by_chance or (label and namesakes == 1 and (gap or tops_the_rest)):
                found.add(row)
        return found


def _listed(numbers: Floats | Indices) -> Sequence[Any]:
    """An array that gives Python's numbers, as a list does, in a fifth of the room."""
    return numbers.data


def _large_enough(amounts: Floats) -> Flags:
    """The amounts that equal the one before them, or reach the sum of the two before."""
    padded = np.concatenate([[0.0, 0.0], amounts])
    before, two_before = padded[1:-1], padded[:-2]
    reach = amounts * (1 + _ROUNDING) >= before + two_before
    return reach | np.isclose(amounts, before, rtol=_ROUNDING, atol=0)


def _could_be_totals(classes: Integers, large: Flags) -> Flags:
    """The rows that stand out, but for a look that many rows have and most of them are small."""
    counts = np.bincount(classes)
    return (classes > 0) & ((counts < _MANY) | (2 * np.bincount(classes, large) > counts))[classes]


def _slack(amount: float, unit: float) -> float:
    """How far from the sum a total without a known label may be."""
    return min(_ROUNDING * amount, 1.5 * unit) + _FLOAT_ERROR * amount


def _carried_forward(amounts: Floats, outline: Outline) -> set[int]:
    """A closing total and the running sums above it, if it is the sum of just the other rows."""
    present = np.flatnonzero(~np.isnan(amounts))
    if not len(present) or outline.label(last := int(present[-1])) != Label.BARE_SUM:
        return set()
    unit, running, bids, carried = last_place(amounts), 0.0, 0, set()
    if amounts[present[:-1]].sum() <= amounts[last] + _slack(amounts[last], unit):
        return set()
    for row, amount in zip(_listed(present), _listed(amounts[present])):
        if bids > 1 and amount > 0 and abs(running - amount) <= _slack(amount, unit):
            carried.add(row)
        elif running > amounts[last]:
            break
        else:
            running, bids = running + amount, bids + 1
    return carried if last in carried else set()


def _blocks(amounts: Floats, order: Indices) -> dict[int, int]:
    """From the start, each row that equals the sum since the last such row, with its length."""
    unit, ordered = last_place(amounts), amounts[order]
    largest = float(ordered.max())
    sizes: dict[int, int] = {}
    block, size = 0.0, 0
    for row, amount in zip(_listed(order), _listed(ordered)):
        shortest = 1 if sizes else 2  # Two equal bids at the start are no pattern.
        if amount > 0 and size >= shortest and abs(block - amount) <= _slack(amount, unit):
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
    slack = _slack(amounts[last], last_place(amounts))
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
