"""The totals and footers of a whole table, from the evidence in each of its columns."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from outbid.experiments.reading.tables.cells import Name
from outbid.experiments.reading.tables.file_keys import FileKeys
from outbid.experiments.reading.tables.footers import find_footers, find_weighted_mean
from outbid.experiments.reading.tables.gathering import Table
from outbid.experiments.reading.tables.outline import Outline, Totals
from outbid.experiments.reading.tables.totals import find_totals
from outbid.market.money import Floats


def find_non_bids(
    table: Table, asked: FileKeys, readings: Callable[[Name], list[Floats]]
) -> Totals:
    """`readings` gives a column's numbers in each way that it may be read."""
    outline, found, weights, rows = table.outline, Totals(), [], len(table.outline.lines)
    if asked.weights is not None:  # Under a histogram, the label stands among the amounts.
        labels = [*outline.labels, table.columns[asked.amounts[0]]]
        outline = Outline(
            labels, outline.gaps, outline.lines, outline.amount_place, outline.after_blank
        )
        weights = readings(asked.weights)
    for counts in weights:  # Small counts often add up by chance.
        sums = find_totals(counts, outline).sure
        found.sure |= {row for row in sums if outline.label(row) or row == rows - 1}
    bids = np.zeros(rows, dtype=bool)  # In some pooled column.
    for name in asked.amounts:
        here = Totals()
        for amounts in readings(name):
            totals = find_totals(amounts, outline)
            here.add(totals)
            here.add(find_footers(amounts, outline, totals.sure))
            for counts in weights:
                here.add(find_weighted_mean(amounts, counts, outline, totals.sure))
        found.add(here)
        if asked.pooled:
            amounts[list(here.sure)] = np.nan
            bids |= ~np.isnan(amounts)
    # Among many columns, one is a sum by chance.
    by_chance = {row for row in found.sure if bids[row] and not outline.label(row)}
    found = Totals(found.sure - by_chance, found.doubtful | by_chance)
    if 2 * len(outline.statistics) < rows:
        found.add(Totals(doubtful=outline.statistics))
    return found
