"""Every profile of finite priors, with every coin, played once.

A report in the priors is another of those profiles, so this also plays every such lie.
"""

from __future__ import annotations

import math
from functools import reduce

import numpy as np

from outbid.engine.auditing.black_box import Played
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.effort import Cost
from outbid.engine.auditing.searches.tasks import Task, TaskRunner
from outbid.engine.sampling import Progress, part_of
from outbid.market import Market
from outbid.market.money import Floats, Indices
from outbid.market.play.cost import auction_cost, auctions_within
from outbid.market.profiles import Profiles
from outbid.market.sampling.draws import every_pick, every_type

# These keep an enumeration to about a minute and a few hundred megabytes.
_MOST_PROFILES, _MOST_RUNS, _MOST_AMOUNTS, _MOST_COMPARISONS = 250_000, 3_000_000, 5_000_000, 3e9
_MOST_SECONDS = 60.0  # Of searching on a hard supply.
# After each batch, it sees whether the coins were too many.
_RUNS_IN_A_TASK, _TASKS_IN_A_BATCH = 10_000, 16


def type_counts(market: Market) -> list[int]:
    return [int(bidder.type_count) for bidder in market.bidders]


def all_profiles(market: Market) -> Profiles:
    """With bidder 0's type changing slowest."""
    picks = zip(market.bidders, every_pick(type_counts(market)))
    types = [every_type(bidder)[0].take(own, axis=0) for bidder, own in picks]
    return Profiles(np.stack(types, axis=1))


def all_odds(market: Market) -> Floats:
    """The probability of each of `all_profiles`."""
    return reduce(np.outer, (every_type(bidder)[1] for bidder in market.bidders)).ravel()


def index_of(market: Market, *bidders: int) -> Indices:
    """Places in `all_profiles`, by (the others' profile, these bidders' types)."""
    counts = type_counts(market)
    # Bidders with one type get no axis, since NumPy allows only so many.
    varying = [i for i, count in enumerate(counts) if count > 1]
    grid = np.arange(math.prod(counts)).reshape([counts[i] for i in varying])
    axes = [varying.index(i) for i in bidders if i in varying]
    own_last = np.moveaxis(grid, axes, range(-len(axes), 0))
    return own_last.reshape(-1, math.prod(counts[i] for i in bidders))


def enumerate_profiles(runner: TaskRunner, cost: Cost, progress: Progress) -> Played | None:
    """None if it would be too much work, or if the coins turn out to be too many."""
    box = runner.context.box
    market, runs = box.market, cost.runs * (1 + cost.replays)
    count = market.profile_count
    if count > _MOST_PROFILES or count * runs > _MOST_RUNS or not box.exact:
        return None
    if count * runs > auctions_within(_MOST_SECONDS, auction_cost(box.game, False)):
        return None
    amounts, comparisons = count * market.size * market.items, count * sum(type_counts(market))
    if amounts > _MOST_AMOUNTS or comparisons > _MOST_COMPARISONS:
        return None
    profiles, step = all_profiles(market), max(1, int(_RUNS_IN_A_TASK / runs))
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
    return Played.joined(parts)


def _play(context: SearchContext, profiles: Profiles, with_menus: bool) -> Played | None:
    played = context.box.play(profiles)
    return played if with_menus or not played.outcomes.paths else None
