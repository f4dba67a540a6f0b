"""The main search, one bidder at a time: grids and jumps in rounds, then narrow windows."""

from __future__ import annotations

import math

import numpy as np

from outbid.engine.auditing.cases import Run
from outbid.engine.auditing.checks.kinds import BillCheck, LieCheck, SupplyCheck
from outbid.engine.auditing.rare_coins import add_rare_endings
from outbid.engine.auditing.searches import windows
from outbid.engine.auditing.searches.effort import Effort
from outbid.engine.auditing.searches.grids import search_grids
from outbid.engine.auditing.searches.hunt import Hunt
from outbid.engine.auditing.searches.jumps import search_jumps
from outbid.engine.sampling import Progress

KINDS = (LieCheck, BillCheck, SupplyCheck)
# After each round, the checks that were violated are closed. A round also has to fit in memory.
_AUCTIONS_IN_A_ROUND, _AMOUNTS_IN_A_ROUND = 60_000, 2_000_000
# In a large market, a round goes to a few bidders, since each needs some auctions to show anything.
_MOST_BIDDERS_IN_A_ROUND, _FEWEST_AUCTIONS_A_BIDDER = 64, 150
# Enumerating a million coins takes seconds, so a quick audit goes without.
_LEAST_EFFORT_FOR_RARE_COINS, _SHARE_FOR_RARE_COINS = 0.5, 4
_MOST_WINDOW_EFFORT = 4
_FREE_COIN_RUNS = 8  # Up to this many runs an auction, the windows get all their points.


def search_bidders(hunt: Hunt, effort: Effort, progress: Progress) -> int:
    """Returns how many bidders it reached."""
    average = not effort.enumerated
    reached = _rounds(hunt, effort.auctions, average, progress)
    points = windows.POINTS * min(effort.level, _MOST_WINDOW_EFFORT)
    points /= max(1, effort.cost.runs / _FREE_COIN_RUNS)
    for bidder, coordinate in windows.window_lines(hunt):
        if hunt.suspects.open(*KINDS):
            windows.search_windows(hunt, bidder, coordinate, math.ceil(points))
    hunt.suspects.close_found()
    worthwhile = effort.level >= _LEAST_EFFORT_FOR_RARE_COINS and hunt.suspects.open(*KINDS)
    if worthwhile and add_rare_endings(hunt.box, Run(hunt.box.game, effort.cost.profile, {}, ())):
        _rounds(hunt, effort.auctions // _SHARE_FOR_RARE_COINS, average, lambda _: None)
    return reached or hunt.market.size


def _rounds(hunt: Hunt, auctions: int, average: bool, progress: Progress) -> int:
    size = hunt.market.size
    longest = min(_AUCTIONS_IN_A_ROUND, _AMOUNTS_IN_A_ROUND / (size * hunt.market.items))
    rounds = math.ceil(auctions / longest)
    affordable = auctions // (rounds * _FEWEST_AUCTIONS_A_BIDDER)
    width = max(1, min(size, _MOST_BIDDERS_IN_A_ROUND, affordable))
    queue = np.resize(hunt.rng.permutation(size), rounds * width).reshape(rounds, width).tolist()
    each, reached = auctions / (rounds * width), set()
    for done, bidders in enumerate(queue):
        if not hunt.suspects.open(*KINDS):
            break
        for k, bidder in enumerate(bidders):
            search_grids(hunt, bidder, each, average)
            search_jumps(hunt, bidder, each, turn=done * width + k)
            progress((done + (k + 1) / width) / rounds)
        reached.update(bidders)
        hunt.suspects.close_found()
    return len(reached)
