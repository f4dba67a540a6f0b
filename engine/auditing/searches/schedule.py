"""The order of the searches, and each one's share of the effort."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from outbid.engine.auditing.black_box import GiveUp
from outbid.engine.auditing.checks.kinds import AverageCheck, Check, PairCheck, SplitCheck
from outbid.engine.auditing.searches import one_bidder
from outbid.engine.auditing.searches.averages import find_exact_average, search_outside
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.effort import Effort, warm_up
from outbid.engine.auditing.searches.enumeration import Enumeration, enumerate_profiles
from outbid.engine.auditing.searches.lies import find_lies
from outbid.engine.auditing.searches.pairs import enumerate_pairs, search_pairs
from outbid.engine.auditing.searches.sampled_averages import search_sampled
from outbid.engine.auditing.searches.scan import scan
from outbid.engine.auditing.searches.slices import Slices
from outbid.engine.auditing.searches.splits import search_splits
from outbid.engine.auditing.searches.tasks import Task, TaskRunner, task_runner
from outbid.engine.sampling import Progress, part_of

# The main search gets the effort's auctions. The others get these parts of as many again.
_PART_FOR_A_LOSS, _PART_FOR_A_LIE, _PART_FOR_PAIRS, _PART_FOR_SPLITS = 10, 2, 4, 6
_FEWEST_FOR_A_LOSS = 3_000
# Splits are played one at a time, in Python: at most so many at effort 1, and a few at any effort.
_MOST_FOR_SPLITS, _FEW_SPLITS = 30_000, 50
_AFTER_ENUMERATING, _AFTER_BIDDERS, _AFTER_SEARCHING = 0.3, 0.85, 0.95  # On the progress bar.


@dataclass
class Coverage:
    """What was tried for one check."""

    profiles: int = 0  # How many were enumerated; 0 unless that was all of them.
    found_by_enumeration: bool = False
    auctions: int = 0
    where: str = ""  # Where those auctions were searched, in words.
    why_not: str | None = None  # Why the check turned out not to apply.


class Schedule:
    """Enumerates what can be enumerated and searches the rest, keeping note of the coverage."""

    def __init__(
        self, context: SearchContext, level: float, workers: int, progress: Progress
    ) -> None:
        self._context = context
        self._level = level
        self._workers = workers
        self._progress = progress
        self._coverage = {check: Coverage() for check in context.suspects.checks}

    def run(self) -> dict[Check, Coverage]:
        context, progress = self._context, self._progress
        try:
            cost = warm_up(context)
            with task_runner(context, self._workers, cost.sample) as runner:
                everything = enumerate_profiles(
                    runner, cost, part_of(progress, 0, _AFTER_ENUMERATING)
                )
                if everything:
                    self._examine_all(everything)
                effort = Effort.of(context, self._level, cost, everything is not None)
                with self._searching_the_rest(runner, effort, everything):
                    self._search_bidders(runner, effort)
        except GiveUp:
            for check in self._coverage:
                context.suspects.doubt(
                    check, "The search ended early, since so many probes failed."
                )
        return self._coverage

    def _examine_all(self, everything: Enumeration) -> None:
        context, suspects = self._context, self._context.suspects
        scan(context, everything.played)
        for bidder in range(context.market.size):
            index = everything.index(bidder)
            slices = Slices(context, bidder, everything.played, index, complete=True)
            find_lies(context, slices, everything.odds[index])
            for average in suspects.open(AverageCheck):
                find_exact_average(context, average, slices, everything.odds[index].sum(axis=1))
        covered: list[Check] = [*suspects.open(*one_bidder.KINDS), *suspects.open(AverageCheck)]
        covered += [c for c in suspects.open(PairCheck) if enumerate_pairs(context, c, everything)]
        for check, coverage in self._coverage.items():
            coverage.profiles = len(everything.odds) if check in covered else 0
            coverage.found_by_enumeration = check in suspects.found

    def _search_bidders(self, runner: TaskRunner, effort: Effort) -> None:
        log, search = self._context.box.log, one_bidder.BidderSearch(runner, effort)
        start, before = _AFTER_ENUMERATING if effort.enumerated else 0.0, log.auctions
        try:
            search.run(part_of(self._progress, start, _AFTER_BIDDERS))
        finally:
            where = "at ties, jumps and extremes"
            if 0 < len(search.reached) < self._context.market.size:
                where += f", for {len(search.reached)} bidder(s)"
            for check, coverage in self._coverage.items():
                if isinstance(check, one_bidder.KINDS):
                    coverage.auctions, coverage.where = log.auctions - before, where

    @contextmanager
    def _searching_the_rest(
        self, runner: TaskRunner, effort: Effort, everything: Enumeration | None
    ) -> Iterator[None]:
        """The checks of the other kinds are one long task each, so workers start on them first."""
        wanted = {check: self._task_for(check, effort, everything) for check in self._coverage}
        planned = {check: plan for check, plan in wanted.items() if plan}
        batch = runner.start([task for task, _ in planned.values()])
        yield
        finished = runner.finish(batch, part_of(self._progress, _AFTER_BIDDERS, _AFTER_SEARCHING))
        for (check, (_, where)), done in zip(planned.items(), finished):
            coverage = self._coverage[check]
            coverage.auctions, coverage.where = done.log.auctions, where
            coverage.why_not = done.answer

    def _task_for(
        self, check: Check, effort: Effort, everything: Enumeration | None
    ) -> tuple[Task, str] | None:
        """The task, and where it searches, in words."""
        auctions = effort.auctions
        if isinstance(check, PairCheck):
            return Task(
                search_pairs, (check, auctions // _PART_FOR_PAIRS)
            ), "over pairs' joint reports"
        if isinstance(check, SplitCheck):
            count = min(
                auctions // _PART_FOR_SPLITS, int(_MOST_FOR_SPLITS * effort.level) + _FEW_SPLITS
            )
            return Task(search_splits, (check, count)), "over splits of the budget"
        if not isinstance(check, AverageCheck):
            return None
        if not check.deviates:
            count = max(auctions // _PART_FOR_A_LOSS, min(auctions, _FEWEST_FOR_A_LOSS))
            task = Task(search_sampled, (check, count))
            return None if everything else (task, "over types across the priors")
        count = auctions // _PART_FOR_A_LIE
        if not everything:
            return Task(search_sampled, (check, count)), "over types and reports across the priors"
        if check in self._context.suspects.notes.averages:
            return None
        task = Task(search_outside, (check, everything.without_outcomes(), count))
        return task, "over her reports"
