"""A short search for violations in which reports are in general position, so that none tie.

The main search leaves a check at its first violation, and round priors make that one a tie more
often than not. This one tells whether the flaw reaches any further.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import cycle, islice

import numpy as np

from outbid.engine.auditing.black_box import BlackBox
from outbid.engine.auditing.cases import Case
from outbid.engine.auditing.checks.kinds import Check, PairCheck, SplitCheck
from outbid.engine.auditing.searches import one_bidder
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.lies import examine
from outbid.engine.auditing.searches.pairs import Pair, examine_pair, joint_reports
from outbid.engine.auditing.searches.reports import draw_rivals, report_grid
from outbid.engine.auditing.searches.splits import random_splits
from outbid.market.money import Floats
from outbid.market.profiles import Profiles

# An amount moves by up to one of these shares of the way to a random one, which is at most so many
# times the top of its prior.
_SHARES, _REACH = (1e-5, 1e-2, 0.1, 0.3, 1.0), 1.5
_MOST_BIDDERS, _VALUES, _BUDGETS = 3, 6, 4
_AUCTIONS_A_CASE = 20  # A case that is played by itself costs about as much.


def cases_off_ties(
    box: BlackBox, check: Check, known: Sequence[Case], auctions: int
) -> Iterator[Case]:
    """Violations against fresh rivals, and then around the `known` cases."""
    context = SearchContext.start(box, [check])
    if isinstance(check, one_bidder.KINDS):
        everybody = [*known[0].bidders, *context.rng.permutation(box.market.size).tolist()]
        bidders = list(dict.fromkeys(everybody))[:_MOST_BIDDERS]
        for bidder in bidders:
            _search_grid(context, bidder, auctions // len(bidders))
            yield from context.suspects.cases(check)
    if isinstance(check, PairCheck):
        for first, second in islice(cycle(case.bidders for case in known), _MOST_BIDDERS):
            _search_pair(context, check, (first, second), auctions // _MOST_BIDDERS)
            yield from context.suspects.cases(check)
    count = auctions // _AUCTIONS_A_CASE
    splits = random_splits(context, known[0].bidder, count) if isinstance(check, SplitCheck) else []
    for case in [*splits, *islice(cycle(known), count)]:
        if context.suspects.size(check, nearby := _nearby(context, case)):
            yield nearby


def _search_grid(context: SearchContext, bidder: int, auctions: int) -> None:
    market = context.market
    count, everybody = 1 + auctions // (_VALUES * _BUDGETS**market.private), range(market.size)
    drawn, _ = draw_rivals(context, count, bidder)
    rivals = Profiles(_scattered(context, drawn.amounts[:, None], everybody, _SHARES)[:, 0])
    rivals[:, bidder] = drawn[:, bidder]
    reports = report_grid(context, rivals, bidder, _VALUES, _BUDGETS).reshape(count, -1).amounts
    moved = _scattered(context, reports[:, :, None], [bidder], _SHARES[:1])[:, :, 0]
    for c, prior in enumerate(market.bidders[bidder].priors):  # Her true types must stay possible.
        moved[..., c] = np.where(
            np.isin(reports[..., c], prior.atoms), reports[..., c], moved[..., c]
        )
    examine(context, bidder, rivals, Profiles(moved))


def _search_pair(context: SearchContext, check: PairCheck, pair: Pair, auctions: int) -> None:
    amounts, everybody = joint_reports(context, pair, auctions).amounts, range(context.market.size)
    true = np.isin(everybody, pair)[:, None] & (amounts == amounts[:, :1])
    moved = _scattered(context, amounts, everybody, _SHARES)
    examine_pair(context, check, pair, Profiles(np.where(true, amounts, moved)))


def _nearby(context: SearchContext, case: Case) -> Case:
    """With the rivals' reports moved, and the false parts of each lie."""
    owners, amounts = case.owners, Profiles.of(case.types_and_lies).amounts
    true = np.isin(owners, case.bidders)[:, None] & (amounts == amounts[:, owners])
    moved = _scattered(context, amounts[:, None], owners, _SHARES)[:, 0]
    return case.with_reports(Profiles(np.where(true, amounts, moved)).profile(0))


def _scattered(
    context: SearchContext, amounts: Floats, owners: Sequence[int], shares: Sequence[float]
) -> Floats:
    """By (slice, auction, owner, coordinate). What is equal along a slice stays equal."""
    box, rng, count = context.box, context.rng, len(amounts)
    limits, shape = box.log.limits, (count, 1, *amounts.shape[2:])
    tops = [[box.support.top(prior) for prior in box.market.bidders[i].priors] for i in owners]
    highest = [limits.highest_value] * box.market.items + [limits.highest_budget]
    ends = np.clip(_REACH * np.array(tops), limits.low, highest)
    share = rng.choice(shares, (count, 1, 1, 1)) * rng.random(shape)
    share[..., context.reported :] = 0.0
    return amounts * (1 - share) + rng.uniform(limits.low, ends, shape) * share
