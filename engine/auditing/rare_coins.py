"""Rare outcomes of coins that are too many to enumerate in every auction.

A sample can miss the one outcome that overcharges a bidder, ruins a liar or pays a prize.
"""

from __future__ import annotations

import math

import numpy as np

from outbid.engine.auditing.black_box import BlackBox
from outbid.engine.auditing.cases import Case, Run, falls
from outbid.engine.auditing.checks.kinds import GainCheck
from outbid.market.coins import Enumerated, Sampled, Shared, TooManyCoins
from outbid.market.money import Floats
from outbid.market.outcomes import Path

MOST_PATHS = 1_100_000  # For enumerating a single auction: room for a die of a million sides.
RISK = 1e-6  # The chance that one sampled test accuses a sound mechanism.
_TRIAL_RUNS = 8  # To guess at the number of paths before enumerating them.
# An ending this unlikely is missed by sampling. The cheapest and dearest few are retried elsewhere.
_RARE, _KEPT_AT_EACH_END = 1e-4, 3
_SWING_RUNS, _MOST_FORCED_IN_A_SWING = 4, 2_000


def may_enumerate(*runs: Run) -> bool:
    trial = Sampled(0, _TRIAL_RUNS)
    for run in runs:
        falls(run, trial)
    return trial.widest <= MOST_PATHS


def add_rare_endings(box: BlackBox, run: Run) -> bool:
    """Enumerate one auction, and add the tosses that end unusually to the shared coins."""
    if not isinstance(box.coins, Shared) or not may_enumerate(run):
        return False
    endings: dict[object, tuple[float, Path]] = {}
    try:
        for path in run.paths(Enumerated(MOST_PATHS)):
            ending = tuple(path.ledger.items())
            weight, first = endings.get(ending, (0.0, path))
            endings[ending] = weight + path.weight, first
    except TooManyCoins:
        return False
    rare = [path for weight, path in endings.values() if weight < _RARE]
    rare.sort(key=lambda path: sum(deal.expected_payment for deal in path.ledger.values()))
    for path in rare[:_KEPT_AT_EACH_END] + rare[-_KEPT_AT_EACH_END:]:
        box.coins.force(path.coins)
    return bool(rare)


def swing(box: BlackBox, check: GainCheck, case: Case) -> float:
    """How far apart single outcomes of the coins can put her utilities, rare sides included.

    Infinite if one of them ruins the deviator.
    """
    assert isinstance(box.coins, Shared)
    truthful, deviating = check.runs(box.game, case)
    coins = Shared(box.seed, _SWING_RUNS, box.coins, _MOST_FORCED_IN_A_SWING)
    seen = [sum(check.payoffs(box, case, result, False)) for result in falls(truthful, coins)]
    seen = [utility for utility in seen if utility > -math.inf]
    if case.deviations:
        seen += [sum(check.payoffs(box, case, result, True)) for result in falls(deviating, coins)]
    return (max([0.0, *seen]) - min([0.0, *seen])) * (2 if case.deviations else 1)


def margin(samples: Floats, reach: float) -> float:
    """The empirical Bernstein bound on a mean. `reach` is how far an unseen sample may lie."""
    if not np.isfinite(samples).all():
        return 0.0
    level, freedom = math.log(2 / RISK), max(len(samples), 2) - 1
    width = max(reach, float(np.ptp(samples)))
    return math.sqrt(2 * samples.var() * level / freedom) + 7 * width * level / (3 * freedom)
