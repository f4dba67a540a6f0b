"""Every profile of finite priors, with every coin, played once.

A report in the priors is another of those profiles, so this also plays every such lie.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from outbid.engine.auditing.black_box import BlackBox, Played
from outbid.engine.auditing.searches.effort import Cost
from outbid.engine.sampling import Progress
from outbid.market.money import Floats, Indices
from outbid.market.play.draws import every_type
from outbid.market.play.profiles import Profiles

# These keep an enumeration to about a minute and a few hundred megabytes.
_MOST_PROFILES, _MOST_RUNS, _MOST_AMOUNTS, _MOST_COMPARISONS = 250_000, 3_000_000, 5_000_000, 3e9
_RUNS_AT_ONCE = 20_000  # Between reports of progress.


@dataclass(frozen=True)
class Enumeration:
    """All profiles and their `odds`, with bidder 0's type changing slowest."""

    type_counts: tuple[int, ...]
    odds: Floats
    played: Played

    def index(self, *bidders: int) -> Indices:
        """Auctions by (the others' profile, these bidders' types)."""
        # Bidders with one type get no axis, since NumPy allows only so many.
        varying = [i for i, count in enumerate(self.type_counts) if count > 1]
        grid = np.arange(len(self.odds)).reshape([self.type_counts[i] for i in varying])
        axes = [varying.index(i) for i in bidders if i in varying]
        own_last = np.moveaxis(grid, axes, range(-len(axes), 0))
        return own_last.reshape(-1, math.prod(self.type_counts[i] for i in bidders))


def enumerate_profiles(box: BlackBox, cost: Cost, progress: Progress) -> Enumeration | None:
    """None if it would be too much work, or if the coins turn out to be too many."""
    market, runs = box.market, cost.runs * (1 + cost.replays)
    count = market.profile_count
    if count > _MOST_PROFILES or count * runs > _MOST_RUNS or not box.exact:
        return None
    type_counts = tuple(int(bidder.type_count) for bidder in market.bidders)
    amounts, comparisons = count * market.size * market.items, count * sum(type_counts)
    if amounts > _MOST_AMOUNTS or comparisons > _MOST_COMPARISONS:
        return None
    types, odds = zip(*map(every_type, market.bidders))
    profiles, parts, step = _product(types), [], max(1, int(_RUNS_AT_ONCE / runs))
    for start in range(0, len(profiles), step):
        parts.append(box.play(profiles[start : start + step]))
        progress(start / count)
        if not box.exact:
            return None
    return Enumeration(type_counts, reduce(np.outer, odds).ravel(), Played.joined(parts))


def _product(types: tuple[Floats, ...]) -> Profiles:
    """Every way to give each bidder one of her types."""
    count = unchanged_for = math.prod(map(len, types))
    amounts = np.empty((count, len(types), types[0].shape[1]))
    for bidder, own in enumerate(types):
        unchanged_for //= len(own)
        amounts[:, bidder] = own[np.arange(count) // unchanged_for % len(own)]
    return Profiles(amounts)
