"""Rare falls of coins that are too many to enumerate in every auction.

A sample can miss the one fall that overcharges a bidder, ruins a liar or pays a prize.
"""

from __future__ import annotations

import math

from outbid.engine.checks.cases import Case, Run, outcomes, payoffs, runs_of, slack
from outbid.engine.checks.probe import Probe
from outbid.market.play.coins import Enumerated, Sampled, Shared, TooManyCoins

MOST_PATHS = 1_100_000  # For enumerating the coins of a single auction.
_RARE, _MOST_KEPT = 1e-4, 6


def may_enumerate(*runs: Run) -> bool:
    trial = Sampled(0, 8)
    for run in runs:
        outcomes(run, trial)
    return trial.widest <= MOST_PATHS


def study_coins(probe: Probe, run: Run) -> bool:
    """Enumerate one auction, and add the falls that end unusually to the shared coins."""
    if not isinstance(probe.coins, Shared) or not may_enumerate(run):
        return False
    endings: dict[object, list] = {}
    try:
        for path in run.game.paths(run.types, Enumerated(MOST_PATHS), run.deviations):
            endings.setdefault(tuple(path.ledger.items()), [0.0, path])[0] += path.weight
    except TooManyCoins:
        return False
    rare = [path for weight, path in endings.values() if weight < _RARE]
    rare.sort(key=lambda path: sum(deal.expected_payment for deal in path.ledger.values()))
    for path in rare[: _MOST_KEPT // 2] + rare[-_MOST_KEPT // 2 :]:
        probe.coins.force(path.coins)
    return bool(rare)


def swing(probe: Probe, case: Case) -> float:
    """How far apart single falls of the coins can put her utilities, with each rare side forced.

    Infinite if one of them ruins the deviator.
    """
    assert isinstance(probe.coins, Shared)
    truthful, deviating = runs_of(probe.game, case)
    coins, grace = Shared(probe.seed, 4, probe.coins, most_forced=2_000), slack(probe, case)
    seen = [sum(payoffs(case, result, grace)) for result in outcomes(truthful, coins)]
    seen = [utility for utility in seen if utility > -math.inf]
    if case.deviations:
        seen += [sum(payoffs(case, result)) for result in outcomes(deviating, coins)]
    return (max([0.0, *seen]) - min([0.0, *seen])) * (2 if case.deviations else 1)
