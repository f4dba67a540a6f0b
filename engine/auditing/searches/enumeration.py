"""Every profile of finite priors, with every coin, played once.

A report in the priors is another of those profiles, so this also plays every such lie.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from outbid.engine.auditing.black_box import Played
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.effort import Cost
from outbid.engine.auditing.searches.tasks import Task, TaskRunner
from outbid.engine.sampling import Progress, part_of
from outbid.market.money import Floats, Indices
from outbid.market.play.cost import auction_cost, auctions_within
from outbid.market.profiles import Profiles
from outbid.market.sampling.draws import every_type

# These keep an enumeration to about a minute and a few hundred megabytes.
_MOST_PROFILES, _MOST_RUNS, _MOST_AMOUNTS, _MOST_COMPARISONS = 250_000, 3_000_000, 5_000_000, 3e9
_MOST_SECONDS = 60.0  # Of searching on a hard supply.
# After each batch, it sees whether the coins were too many.
_RUNS_IN_A_TASK, _TASKS_IN_A_BATCH = 10_000, 16


@dataclass(frozen=True)
class AllProfiles:
    """All profiles and their `odds`, with bidder 0's type changing slowest."""

    type_counts: tuple[int, ...]
    odds: Floats
    profiles: Profiles

    def index(self, *bidders: int) -> Indices:
        """Auctions by (the others' profile, these bidders' types)."""
        # Bidders with one type get no axis, since NumPy allows only so many.
        varying = [i for i, count in enumerate(self.type_counts) if count > 1]
        grid = np.arange(len(self.odds)).reshape([self.type_counts[i] for i in varying])
        axes = [varying.index(i) for i in bidders if i in varying]
        own_last = np.moveaxis(grid, axes, range(-len(axes), 0))
        return own_last.reshape(-1, math.prod(self.type_counts[i] for i in bidders))


@dataclass(frozen=True)
class Enumeration(AllProfiles):
    """All profiles, as they were played."""

    played: Played

    def without_outcomes(self) -> AllProfiles:
        return AllProfiles(self.type_counts, self.odds, self.profiles)


def enumerate_profiles(runner: TaskRunner, cost: Cost, progress: Progress) -> Enumeration | None:
    """None if it would be too much work, or if the coins turn out to be too many."""
    box = runner.context.box
    market, runs = box.market, cost.runs * (1 + cost.replays)
    count = market.profile_count
    if count > _MOST_PROFILES or count * runs > _MOST_RUNS or not box.exact:
        return None
    if count * runs > auctions_within(_MOST_SECONDS, auction_cost(box.game, False)):
        return None
    type_counts = tuple(int(bidder.type_count) for bidder in market.bidders)
    amounts, comparisons = count * market.size * market.items, count * sum(type_counts)
    if amounts > _MOST_AMOUNTS or comparisons > _MOST_COMPARISONS:
        return None
    types, odds = zip(*map(every_type, market.bidders))
    profiles, step = _product(types), max(1, int(_RUNS_IN_A_TASK / runs))
    # Menus stay with the process that met them, so a mechanism that offers any is played here.
    here, parts = runner.pool is None or bool(cost.sample.outcomes.paths), []
    pieces = [profiles[start : start + step] for start in range(0, len(profiles), step)]
    for first in range(0, len(pieces), _TASKS_IN_A_BATCH):
        batch = pieces[first : first + _TASKS_IN_A_BATCH]
        report = part_of(progress, first / len(pieces), (first + len(batch)) / len(pieces))
        finished = runner.run([Task(_play, (piece, here)) for piece in batch], report, here)
        if not box.exact:
            return None
        parts += [done.answer or box.branch(box.log).play(p) for done, p in zip(finished, batch)]
    return Enumeration(type_counts, reduce(np.outer, odds).ravel(), profiles, Played.joined(parts))


def _play(context: SearchContext, profiles: Profiles, with_menus: bool) -> Played | None:
    played = context.box.play(profiles)
    return played if with_menus or not played.outcomes.paths else None


def _product(types: tuple[Floats, ...]) -> Profiles:
    """Every way to give each bidder one of her types."""
    count = unchanged_for = math.prod(map(len, types))
    amounts = np.empty((count, len(types), types[0].shape[1]))
    for bidder, own in enumerate(types):
        unchanged_for //= len(own)
        amounts[:, bidder] = own[np.arange(count) // unchanged_for % len(own)]
    return Profiles(amounts)
