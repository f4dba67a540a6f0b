"""Finding the most profitable lies in slices."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from outbid.engine.auditing.checks.kinds import LieCheck
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.reports import with_reports
from outbid.engine.auditing.searches.scan import scan
from outbid.engine.auditing.searches.slices import Slices, Utilities, in_order
from outbid.market.money import Flags, Floats, Indices
from outbid.market.profiles import Profiles

_MOST_PROPOSED = 6  # For one check from one batch of slices. Each is played again to measure it.


class _Lie(NamedTuple):
    """A gain, with the slice, the true type and the report that give it."""

    gain: float
    which: int
    true: int
    report: int


def examine(
    context: SearchContext,
    bidder: int,
    rivals: Profiles,
    reports: Profiles,
    weights: Floats | None = None,
) -> None:
    """Play her reports in each slice. Look at the auctions one by one, and then for lies."""
    played = context.box.attempt(with_reports(rivals, bidder, reports))
    scan(context, played)
    find_lies(context, Slices(context, bidder, played, in_order(played, len(rivals))), weights)


def find_lies(context: SearchContext, slices: Slices, weights: Floats | None = None) -> None:
    """Propose the best lies. `weights`, by slice and true type, are for her average gain."""
    lies: dict[LieCheck, set[_Lie]] = {check: set() for check in context.suspects.open(LieCheck)}
    for block in slices.utilities() if lies else ():
        pays = _profitable(slices, block)
        for check, found in lies.items():
            gains = np.zeros(block.types.shape)
            if pays is not None:
                gains, reports = _best_reports(check, slices, block, pays)
                found.update(_largest(context, slices, block, gains, reports))
            if weights is not None:
                context.suspects.add_expected(check, slices.bidder, gains, block.of_types(weights))
    for check, found in lies.items():
        for lie in sorted(found, reverse=True)[:_MOST_PROPOSED]:
            _propose(context, check, slices, lie)


def _profitable(slices: Slices, block: Utilities) -> Flags | None:
    """Whether each report beats the truth by more than the tolerance; None if none comes close."""
    bar = block.of_types(slices.to_beat)[..., None]
    if not (block.utility > bar).any():
        return None
    # A huge lie brings rounding of its own into the auction.
    return block.utility - slices.rounding[block.slices, None] > bar


def _best_reports(
    check: LieCheck, slices: Slices, block: Utilities, pays: Flags
) -> tuple[Floats, Indices]:
    """For each true type, her largest gain from the lies that the check covers, and that lie."""
    budgets = slices.reports.budgets
    changes_budget = budgets[block.slices, None] != block.of_types(budgets)[..., None]
    counted = pays & check.covers(changes_budget)
    utility = np.where(counted, block.utility, -np.inf)
    gains = np.where(
        counted.any(axis=2), utility.max(axis=2) - block.of_types(slices.truthful), 0.0
    )
    return gains, utility.argmax(axis=2)


def _largest(
    context: SearchContext, slices: Slices, block: Utilities, gains: Floats, reports: Indices
) -> Iterator[_Lie]:
    """The block's largest gain, and its largest against rivals whom the priors can produce."""
    first_auctions = slices.index[block.slices, block.types[:, 0]]
    natural = context.box.support.natural(slices.played.profiles[first_auctions])
    for pool in (gains, np.where(natural[:, None], gains, 0.0)):
        k, j = divmod(int(pool.argmax()), pool.shape[1])
        if pool[k, j] > 0:
            yield _Lie(gains[k, j], block.slices[k], block.types[k, j], reports[k, j])


def _propose(context: SearchContext, check: LieCheck, slices: Slices, lie: _Lie) -> None:
    auctions = slices.index[lie.which, [lie.true, lie.report]]
    prospect = slices.prospects.get(int(auctions[1]))
    case = slices.case(lie.which, lie.true, lie.report)
    if not context.suspects.propose(check, case, prospect.plans if prospect else ()):
        context.box.require_stable(slices.played.profiles, slices.played.outcomes, auctions)
        if slices.complete:
            context.suspects.doubt(check)
