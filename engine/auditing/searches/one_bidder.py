"""The main search, one bidder at a time: rounds of grids, jumps and groups, then windows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from outbid.engine.auditing.cases import Run
from outbid.engine.auditing.checks.kinds import BillCheck, LieCheck, SupplyCheck
from outbid.engine.auditing.rare_coins import add_rare_endings
from outbid.engine.auditing.searches import strong_groups, windows
from outbid.engine.auditing.searches.effort import Effort
from outbid.engine.auditing.searches.fresh_coins import search_fresh_coins
from outbid.engine.auditing.searches.grids import grids, search_grid
from outbid.engine.auditing.searches.jumps import search_jumps
from outbid.engine.auditing.searches.tasks import Finish, Task, TaskRunner
from outbid.engine.sampling import Progress, part_of
from outbid.market.play.cost import auction_cost

KINDS = (LieCheck, BillCheck, SupplyCheck)
# After each round, the checks that were violated are closed. A round also has to fit in memory.
_AUCTIONS_IN_A_ROUND, _AMOUNTS_IN_A_ROUND = 60_000, 2_000_000
# In a large market, a round goes to a few bidders, since each needs some auctions to show anything.
_MOST_BIDDERS_IN_A_ROUND, _FEWEST_AUCTIONS_A_BIDDER = 64, 300
_AUCTIONS_TO_BISECT_APART = 20_000  # Bidders with fewer are bisected together, to fill the batches.
# A bidder's jumps cost about this much at the least. A quick audit finds them for fewer bidders.
_LEAST_COST_OF_JUMPS = 3_000
# Enumerating a million coins takes seconds, so a quick audit goes without.
_LEAST_EFFORT_FOR_RARE_COINS, _PART_FOR_RARE_COINS = 0.5, 4
_MOST_WINDOW_EFFORT, _AUCTIONS_FOR_A_LINE = 4, 100
# Past this many runs an auction, the coins leave too few auctions, and a search on one sequence of
# coins follows. It gets a part of what a mechanism without coins would.
_FEW_RUNS, _PART_FOR_FIXED_COINS = 8, 2
_PART_FOR_FRESH_COINS, _FRESH_COINS_IN_A_TASK = 5, 2_000
_ROUNDS_PROGRESS = 0.9


class BidderSearch:
    """Looks for lies, wrong bills and a broken supply, until those checks are all violated."""

    def __init__(self, runner: TaskRunner, effort: Effort) -> None:
        self._runner, self._context, self._effort = runner, runner.context, effort
        self.reached: set[int] = set()  # The bidders who had a turn in the rounds.

    def run(self, progress: Progress) -> None:
        effort, box = self._effort, self._context.box
        points = windows.POINTS * min(effort.level, _MOST_WINDOW_EFFORT)
        many_coins = box.exact and effort.cost.runs > _FEW_RUNS
        first = part_of(progress, 0, 0.7 if many_coins else 1)
        self._rounds(effort.auctions, part_of(first, 0, _ROUNDS_PROGRESS))
        fewer = points / max(1, effort.cost.runs / _FEW_RUNS)
        self._windows(fewer, part_of(first, _ROUNDS_PROGRESS, 1))
        if many_coins:
            more = effort.without_coins // _PART_FOR_FIXED_COINS
            self._rounds(more, part_of(progress, 0.7, 0.95), fixed_coins=True)
            self._windows(points, part_of(progress, 0.95, 1), fixed_coins=True)
        if not box.exact:
            self._fresh_coins(part_of(progress, 1, 1))
        plain = Run(box.game, effort.cost.sample.profiles.profile(0), {}, ())
        worthwhile = effort.level >= _LEAST_EFFORT_FOR_RARE_COINS and self._open()
        if worthwhile and add_rare_endings(box, plain):
            self._rounds(effort.auctions // _PART_FOR_RARE_COINS, part_of(progress, 1, 1))

    def _open(self) -> bool:
        self._context.suspects.close_found()
        return bool(self._context.suspects.open(*KINDS))

    def _rounds(self, auctions: int, progress: Progress, fixed_coins: bool = False) -> None:
        size = self._context.market.size
        longest = min(
            _AUCTIONS_IN_A_ROUND, _AMOUNTS_IN_A_ROUND / (size * self._context.market.items)
        )
        rounds = math.ceil(auctions / longest)
        affordable = auctions // (rounds * _FEWEST_AUCTIONS_A_BIDDER)
        width = max(1, min(size, _MOST_BIDDERS_IN_A_ROUND, affordable))
        queue = np.resize(self._context.rng.permutation(size), (rounds, width)).tolist()
        average = not (self._effort.enumerated or fixed_coins)

        def start(number: int) -> Finish:
            tasks = self._round(queue[number], auctions / (rounds * width), number * width, average)
            return self._runner.start([task._replace(fixed_coins=fixed_coins) for task in tasks])

        unstarted = map(start, range(rounds))
        started: list[Finish] = []
        for done, bidders in enumerate(queue):
            if not self._open():
                return
            # The first round closes most violated checks. After it, the next round is always
            # started ahead, so that no worker waits for the slowest task of this one.
            started += islice(unstarted, (2 if done else 1) - len(started))
            finish = started.pop(0)
            finish(part_of(progress, done / rounds, (done + 1) / rounds))
            self.reached.update(bidders)

    def _round(self, bidders: list[int], each: float, turn: int, average: bool) -> Iterator[Task]:
        """The longest tasks come first, so that workers finish together."""
        batched = self._context.box.game.seller.batched  # Then any batch costs about the same.
        together = len(bidders) if batched else math.ceil(_AUCTIONS_TO_BISECT_APART / each)
        share = min(1.0, max(self._effort.level, each / _LEAST_COST_OF_JUMPS))
        bisected = bidders[: max(2, math.ceil(share * len(bidders)))]
        for first in range(0, len(bisected), together):
            yield Task(search_jumps, (bisected[first : first + together], each, turn + first))
        if self._context.market.size >= strong_groups.SMALLEST_MARKET:
            yield from (Task(strong_groups.search_strong_groups, (i, each)) for i in bidders)
        for grid in grids(self._context.market):
            yield from (Task(search_grid, (bidder, grid, each, average)) for bidder in bidders)

    def _windows(self, points: float, progress: Progress, fixed_coins: bool = False) -> None:
        if self._open():
            lines, search = windows.window_lines(self._context), windows.search_windows
            if auction_cost(self._context.box.game, False):  # Even one slice of a line is dear.
                lines = lines[: self._effort.auctions // _AUCTIONS_FOR_A_LINE]
            tasks = [Task(search, (*line, math.ceil(points)), fixed_coins) for line in lines]
            self._runner.run(tasks, progress)

    def _fresh_coins(self, progress: Progress) -> None:
        if self._open() and self._context.suspects.open(BillCheck, SupplyCheck):
            auctions = self._effort.without_coins // _PART_FOR_FRESH_COINS
            count = math.ceil(auctions / _FRESH_COINS_IN_A_TASK)
            bidders = np.resize(
                self._context.rng.permutation(self._context.market.size), count
            ).tolist()
            tasks = [Task(search_fresh_coins, (i, math.ceil(auctions / count))) for i in bidders]
            self._runner.run(tasks, progress)
