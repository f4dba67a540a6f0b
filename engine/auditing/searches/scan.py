"""Looking at each played auction by itself, for wrong bills and a broken supply."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from outbid.engine.auditing.black_box import Played
from outbid.engine.auditing.cases import Case
from outbid.engine.auditing.checks.kinds import BillCheck, Check, SupplyCheck
from outbid.engine.auditing.searches.context import SearchContext
from outbid.market.money import Floats, Indices

# One witness is enough, so a flaw that hits everybody everywhere is not followed up in full.
_MOST_BIDDERS, _MOST_CANDIDATES = 64, 2_000


Prepare = Callable[[int], None] | None


def scan(context: SearchContext, played: Played, prepare: Prepare = None) -> None:
    """Propose the worst auction for each open check, and for each bidder whom it concerns.

    `prepare` is told the number of an auction before it is proposed.
    """
    oversold = np.flatnonzero(np.asarray(played.outcomes.oversold))
    for supply in context.suspects.open(SupplyCheck):
        _propose_first(context, supply, (), played, oversold, prepare)
    for check in context.suspects.open(BillCheck):
        excess = check.screen(context.market, played.profiles, played.outcomes)
        for bidder in np.flatnonzero((excess > 0).any(axis=0))[:_MOST_BIDDERS].tolist():
            wrong = _wrong_bills(context, check, played, bidder, excess[:, bidder])
            _propose_first(context, check, (bidder,), played, wrong, prepare)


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


def _propose_first(
    context: SearchContext,
    check: Check,
    bidders: tuple[int, ...],
    played: Played,
    auctions: Indices,
    prepare: Prepare,
) -> None:
    """Propose the first auction that the priors can produce, or else the first of all."""
    if not len(auctions):
        return
    natural = context.box.support.natural(played.profiles[auctions[:_MOST_CANDIDATES]])
    auction = int(auctions[natural.argmax()])
    if prepare:
        prepare(auction)
    if not context.suspects.propose(check, Case(bidders, played.profiles.profile(auction))):
        context.box.require_stable(played.profiles, played.outcomes, np.array([auction]))
        context.suspects.doubt(check)
