"""Looking at each played auction by itself, for wrong bills and a broken supply."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from outbid.engine.auditing.black_box import Played
from outbid.engine.auditing.cases import Case
from outbid.engine.auditing.checks.kinds import BillCheck, Check, SupplyCheck
from outbid.engine.auditing.searches.context import SearchContext
from outbid.market.coins import Shared
from outbid.market.money import Floats, Indices

# One witness is enough, so a flaw that hits everybody everywhere is not followed up in full.
_MOST_BIDDERS, _MOST_CANDIDATES = 64, 2_000


def scan(context: SearchContext, played: Played, coins: Sequence[Sequence[int]] = ()) -> None:
    """Propose the worst auction for each open check, and for each bidder whom it concerns.

    If each auction had `coins` of its own, those of a proposed one join the shared coins.
    """
    box = context.box
    for check, bidders, auctions in _violations(context, played):
        if not len(auctions):
            continue
        # The first that the priors can produce, or else the first of all.
        natural = box.support.natural(played.profiles[auctions[:_MOST_CANDIDATES]])
        auction = int(auctions[natural.argmax()])
        if coins:
            assert isinstance(box.coins, Shared)
            box.coins.force(coins[auction])
        if not context.suspects.propose(check, Case(bidders, played.profiles.profile(auction))):
            box.require_stable(played.profiles, played.outcomes, np.array([auction]))
            context.suspects.doubt(check)


def _violations(
    context: SearchContext, played: Played
) -> Iterator[tuple[Check, tuple[int, ...], Indices]]:
    for supply in context.suspects.open(SupplyCheck):
        yield supply, (), np.flatnonzero(np.asarray(played.outcomes.oversold))
    for check in context.suspects.open(BillCheck):
        excess = check.screen(context.market, played.profiles, played.outcomes)
        for bidder in np.flatnonzero((excess > 0).any(axis=0))[:_MOST_BIDDERS].tolist():
            yield check, (bidder,), _wrong_bills(context, check, played, bidder, excess[:, bidder])


def _wrong_bills(
    context: SearchContext, check: BillCheck, played: Played, bidder: int, excess: Floats
) -> Indices:
    """The auctions in which her type is possible and her excess counts, worst first."""
    auctions = np.flatnonzero(excess > 0)
    own, largest = played.profiles[auctions, bidder], played.largest[auctions]
    preferences = context.box.preferences[bidder]
    cap = check.money_cap(preferences, own.budgets)
    slack = preferences.tolerance.slack(own.values.max(axis=1), largest, cap)
    auctions = auctions[(excess[auctions] > slack) & context.box.support.allows(bidder, own)]
    return auctions[np.argsort(-excess[auctions], kind="stable")]
