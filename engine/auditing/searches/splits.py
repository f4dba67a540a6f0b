"""One bidder under two names, with her budget split between them."""

from __future__ import annotations

import math

import numpy as np

from outbid.engine.auditing.cases import Case, falls
from outbid.engine.auditing.checks.kinds import SplitCheck
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.reports import report_grid
from outbid.market import Deviation, OutbidError, Type, UnstableMechanismError
from outbid.market.coins import Sampled

_MOST_BIDDERS, _FEWEST_SPLITS = 8, 10  # Each bidder needs a market of her own to be prepared.
_EVEN_SPLITS, _SPLIT_STEPS = 0.4, 20  # The other splits are in twentieths.
_VALUE_ODDS = (0.55, 0.15, 0.15, 0.15)  # A name reports her true value, or one of three others.


def search_splits(context: SearchContext, check: SplitCheck, auctions: int) -> OutbidError | None:
    """Returns the error, if the mechanism cannot take one more bidder."""
    bidders = sorted(context.rng.permutation(context.market.size)[:_MOST_BIDDERS].tolist())
    for bidder in bidders:
        cases = random_splits(context, bidder, max(_FEWEST_SPLITS, auctions // (2 * len(bidders))))
        cases = [case for case in cases if context.box.log.limits.allow(case.types_and_lies)]
        try:
            for case in cases[:1]:
                falls(check.runs(context.box.game, case)[1], Sampled(0))
        except UnstableMechanismError:
            raise
        except OutbidError as error:
            return error
        for case in cases:
            context.box.log.auctions += 2
            if context.suspects.size(check, case) > context.suspects.notes.largest.get(
                (check, bidder), 0.0
            ):
                context.suspects.propose(check, case)
    return None


def random_splits(context: SearchContext, bidder: int, count: int) -> list[Case]:
    rng, profiles, names = context.rng, context.draw(count), (bidder, context.market.size)
    grid = report_grid(context, profiles, bidder, len(_VALUE_ODDS), 1)
    values = context.box.log.limits.clip(grid[:, :, 0]).values
    even = rng.random(count) < _EVEN_SPLITS
    shares = np.where(even, 0.5, rng.integers(0, _SPLIT_STEPS + 1, count) / _SPLIT_STEPS)
    picks = rng.choice(len(_VALUE_ODDS), (count, 2), p=_VALUE_ODDS)
    claims = values[np.arange(count)[:, None], picks].tolist()
    cases = []
    for types, claimed, share in zip(profiles.types(), claims, shares.tolist()):
        parts = zip(names, claimed, _split(types[bidder].budget, share))
        deviations = {name: Deviation(Type(tuple(said), part)) for name, said, part in parts}
        cases.append(Case((bidder,), tuple(types), deviations))
    return cases


def _split(budget: float, share: float) -> tuple[float, float]:
    if budget == math.inf:
        return budget, budget
    # Subtracting twice leaves two parts whose sum is the budget exactly.
    first = budget - (budget - budget * share)
    return first, budget - first
