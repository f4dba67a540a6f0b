"""The order of the searches, and each one's share of the effort."""

from __future__ import annotations

from dataclasses import dataclass

from outbid.engine.auditing.black_box import GiveUp, Played
from outbid.engine.auditing.checks.kinds import AverageCheck, Check, PairCheck, SplitCheck
from outbid.engine.auditing.searches import one_bidder
from outbid.engine.auditing.searches.averages import find_exact_average, search_outside
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.effort import Effort, warm_up
from outbid.engine.auditing.searches.enumeration import all_odds, enumerate_profiles, index_of
from outbid.engine.auditing.searches.lies import find_lies
from outbid.engine.auditing.searches.pairs import enumerate_pairs, search_pairs
from outbid.engine.auditing.searches.rounded_bills import doubt_rounded_bills
from outbid.engine.auditing.searches.sampled_averages import search_sampled
from outbid.engine.auditing.searches.scan import scan
from outbid.engine.auditing.searches.slices import Slices
from outbid.engine.auditing.searches.splits import search_splits
from outbid.engine.auditing.searches.tasks import Task, TaskRunner, task_runner
from outbid.engine.sampling import Progress, part_of
from outbid.market import CannotRunError

# The main search gets the effort's auctions. The others get these parts of as many again.
_PART_FOR_A_LOSS, _PART_FOR_A_LIE, _PART_FOR_PAIRS, _PART_FOR_SPLITS = 10, 2, 4, 6
_FEWEST_FOR_A_LOSS = 3_000
# Splits are played one at a time, in Python: at most so many at effort 1, and a few at any effort.
_MOST_FOR_SPLITS, _FEW_SPLITS = 30_000, 50
_PART_FOR_REMARKS, _FEWEST_FOR_REMARKS, _MOST_FOR_REMARKS = 4, 100, 3_000
_AFTER_ENUMERATING, _AFTER_BIDDERS, _AFTER_SEARCHING = 0.3, 0.85, 0.95  # On the progress bar.


@dataclass
class Coverage:
    """What was tried for one check."""

    profiles: int = 0  # How many were enumerated; 0 unless that was all of them.
    found_by_enumeration: bool = False
    auctions: int = 0
    for_remarks: int = _FEWEST_FOR_REMARKS  # The auctions that it may take to test a remark.
    where: str = ""  # Where those auctions were searched, in words.
    why_not: str | None = None  # Why the check turned out not to apply, or was skipped.
    failure: str | None = None  # How the mechanism failed, if that kept the check from running.


def search(
    context: SearchContext, level: float, workers: int, progress: Progress
) -> dict[Check, Coverage]:
    """Enumerate what can be enumerated and search the rest. Returns what each check got."""
    coverage = {check: Coverage() for check in context.suspects.checks}
    try:
        cost = warm_up(context)
        with task_runner(context, workers, cost.sample) as runner:
            everything = enumerate_profiles(runner, cost, part_of(progress, 0, _AFTER_ENUMERATING))
            if everything:
                _examine_all(context, everything, coverage)
            effort = Effort.of(context, level, cost, everything is not None)
            for own in coverage.values():
                part = max(effort.auctions // _PART_FOR_REMARKS, _FEWEST_FOR_REMARKS)
                own.for_remarks = min(part, _MOST_FOR_REMARKS)
            # The checks of the other kinds are one long task each, so workers start on them first.
            planned = {c: plan for c in coverage if (plan := _task_for(context, c, effort))}
            finish = runner.start([task for task, _ in planned.values()])
            _search_bidders(runner, effort, coverage, progress)
            finished = finish(part_of(progress, _AFTER_BIDDERS, _AFTER_SEARCHING))
            for (check, (_, where)), done in zip(planned.items(), finished):
                own = coverage[check]
                own.auctions, own.where = done.log.auctions, where
                if done.answer:
                    own.why_not = f"The mechanism cannot take one more name ({done.answer})."
                    own.failure = None if isinstance(done.answer, CannotRunError) else own.why_not
    except GiveUp:
        for check, own in coverage.items():
            context.suspects.doubt(check, "The search ended early, since so many probes failed.")
            if not (own.profiles or own.auctions):
                own.failure = f"Too many probes failed ({context.box.log.failure})."
    return coverage


def _examine_all(context: SearchContext, played: Played, coverage: dict[Check, Coverage]) -> None:
    suspects, odds = context.suspects, all_odds(context.market)
    scan(context, played)
    for bidder in range(context.market.size):
        index = index_of(context.market, bidder)
        slices = Slices(context, bidder, played, index, complete=True)
        find_lies(context, slices, odds[index])
        for average in suspects.open(AverageCheck):
            find_exact_average(context, average, slices, odds[index].sum(axis=1))
    doubt_rounded_bills(context, played)
    covered: list[Check] = [*suspects.open(*one_bidder.KINDS), *suspects.open(AverageCheck)]
    covered += [c for c in suspects.open(PairCheck) if enumerate_pairs(context, c, played)]
    for check, own in coverage.items():
        own.profiles = len(odds) if check in covered else 0
        own.found_by_enumeration = check in suspects.found


def _search_bidders(
    runner: TaskRunner, effort: Effort, coverage: dict[Check, Coverage], progress: Progress
) -> None:
    log, bidders = runner.context.box.log, one_bidder.BidderSearch(runner, effort)
    start, before = _AFTER_ENUMERATING if effort.enumerated else 0.0, log.auctions
    try:
        bidders.run(part_of(progress, start, _AFTER_BIDDERS))
    finally:
        where = "at ties, jumps and extremes"
        if 0 < len(bidders.reached) < runner.context.market.size:
            where += f", for {len(bidders.reached)} bidder(s)"
        for check, own in coverage.items():
            if isinstance(check, one_bidder.KINDS):
                own.auctions, own.where = log.auctions - before, where


def _task_for(context: SearchContext, check: Check, effort: Effort) -> tuple[Task, str] | None:
    """The task, and where it searches, in words."""
    auctions = effort.auctions
    if isinstance(check, PairCheck):
        return Task(search_pairs, (check, auctions // _PART_FOR_PAIRS)), "over pairs' joint reports"
    if isinstance(check, SplitCheck):
        most = int(_MOST_FOR_SPLITS * effort.level) + _FEW_SPLITS
        count = min(auctions // _PART_FOR_SPLITS, most)
        return Task(search_splits, (check, count)), "over splits of the budget"
    if not isinstance(check, AverageCheck):
        return None
    if not check.deviates:
        count = max(auctions // _PART_FOR_A_LOSS, min(auctions, _FEWEST_FOR_A_LOSS))
        task = Task(search_sampled, (check, count))
        return None if effort.enumerated else (task, "over types across the priors")
    count = auctions // _PART_FOR_A_LIE
    if not effort.enumerated:
        return Task(search_sampled, (check, count)), "over types and reports across the priors"
    if check in context.suspects.notes.averages:
        return None
    return Task(search_outside, (check, count)), "over her reports"
