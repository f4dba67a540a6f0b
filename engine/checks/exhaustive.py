"""Every profile of finite priors, every report in them and every coin, played once."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from outbid.engine.checks.choices import Chooser
from outbid.engine.checks.probe import Probe
from outbid.engine.checks.slices import Indices, Slices
from outbid.engine.sampling import Progress
from outbid.market.money import Floats
from outbid.market.play.draws import every_type
from outbid.market.play.table import Table

MOST_PROFILES = 250_000
_MOST_RUNS, _MOST_CELLS, _MOST_COMPARISONS = 3_000_000, 5_000_000, 3e9


@dataclass
class Enumeration:
    """All profiles, with bidder 0's type changing slowest."""

    shape: tuple[int, ...]
    odds: Floats
    rows: Floats
    table: Table

    def index(self, *bidders: int) -> Indices:
        """Rows by (the others' profile, these bidders' types)."""
        varying = [i for i, count in enumerate(self.shape) if count > 1]
        grid = np.arange(len(self.rows)).reshape([self.shape[i] for i in varying])
        axes = [varying.index(i) for i in bidders if i in varying]
        moved = np.moveaxis(grid, axes, range(-len(axes), 0))
        return moved.reshape(-1, math.prod(self.shape[i] for i in bidders))

    def slices(self, chooser: Chooser) -> Iterator[Slices]:
        for bidder in range(len(self.shape)):
            yield Slices(chooser, bidder, self.rows, self.table, self.index(bidder), complete=True)


def enumerate_profiles(probe: Probe, cost: float, progress: Progress) -> Enumeration | None:
    """None if it would be too much work, at `cost` runs of the mechanism for each profile."""
    market = probe.market
    count = market.profile_count
    if count > MOST_PROFILES or count * cost > _MOST_RUNS or not probe.exact:
        return None
    shape = tuple(int(bidder.type_count) for bidder in market.bidders)
    if count * market.size * market.items > _MOST_CELLS or count * sum(shape) > _MOST_COMPARISONS:
        return None
    types, odds = zip(*map(every_type, market.bidders))
    rows, repeats = np.empty((int(count), market.size, market.items + 1)), int(count)
    for bidder, own in enumerate(types):
        repeats //= len(own)
        rows[:, bidder] = own[np.arange(len(rows)) // repeats % len(own)]
    parts, step = [], max(1, int(20_000 / cost))
    for start in range(0, len(rows), step):
        parts.append(probe.table(rows[start : start + step]))
        progress(start / count)
        if not probe.exact:
            return None
    return Enumeration(shape, reduce(np.outer, odds).ravel(), rows, Table.joined(parts))
