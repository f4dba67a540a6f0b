"""Stata's labelled numbers, where either the number or its label may be the amount."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from outbid.experiments.reading.tables.cells import MISSING_AMOUNT, Column, Integers, as_key
from outbid.experiments.reading.tables.filters import outside
from outbid.experiments.reading.tables.numerals import Numerals, is_number
from outbid.market import OutbidError
from outbid.market.money import Flags

_CHOICE = "value_labels = false reads the numbers, and value_labels = true their labels"


@dataclass(frozen=True)
class Labelled:
    """A column of `numbers`, and the `labels` that some of them have."""

    numbers: Column
    labels: dict[int, str]

    @property
    def shown(self) -> Column:
        """With each label in place of its number. Two numbers may share a label."""
        return self.numbers.replaced([self.labels.get(x, x) for x in self.numbers.distinct])

    @property
    def amounts(self) -> Column:
        """As shown, but without the labels that only spell their number."""
        return Labelled(self.numbers, self._differing()).shown

    @property
    def _is_encoded(self) -> bool:
        """Stata's `encode` numbers the texts of a column from 1, and pandas from 0."""
        return all(x == "" or x in self.labels for x in self.numbers.distinct) and all(
            0 <= x <= len(self.labels) for x in self.labels
        )

    def outside(self, bounds: dict[str, float]) -> Flags:
        """The rows whose number is out of range, unless the numbers only count the labels."""
        numbers = Numerals(self.numbers.distinct).readings(".")[0]
        return outside(numbers, bounds)[self.numbers.codes] & (not self._is_encoded)

    def _differing(self) -> dict[int, str]:
        readings = Numerals(list(self.labels.values())).readings(None)
        return {
            number: label
            for k, (number, label) in enumerate(self.labels.items())
            if all(reading[k] != number for reading in readings)
        }

    def check(self, name: object, kept: Flags, lines: Integers, skip_bad: bool) -> str | None:
        """Refuse a kept number that may be an amount as well as its label, or give a note."""
        differing, note = self._differing(), None
        rows = np.flatnonzero(
            kept & self.numbers.spread([x in differing for x in self.numbers.distinct])
        )
        firsts = rows[np.unique(self.numbers.codes[rows], return_index=True)[1]]
        encoded = self._is_encoded
        for row in sorted(firsts.tolist()):
            number = self.numbers[row]
            label = differing[number]
            fact = f"line {lines[row]}, column {name!r}: {as_key(number)} is labelled {label!r:.60}"
            is_missing = label.strip().lower() in MISSING_AMOUNT
            is_no_bid = number != 0 and (is_missing or (skip_bad and not is_number(label)))
            if not (encoded or number < 0 or is_no_bid):
                raise OutbidError(f"{fact}; {_CHOICE}")
            note = note or f"{fact}, and the label was read; {_CHOICE}"
        return note
