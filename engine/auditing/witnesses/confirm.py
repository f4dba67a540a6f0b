"""From a case to a witness: an exact or bounded size, a replay in Mesa, and a sentence."""

from __future__ import annotations

import math
from itertools import islice

import numpy as np

from outbid.engine.auditing.black_box import BlackBox
from outbid.engine.auditing.cases import Both, Case, Run, endings, falls
from outbid.engine.auditing.checks.kinds import (
    AverageCheck,
    BillCheck,
    Check,
    DeviationCheck,
    GainCheck,
    SupplyCheck,
)
from outbid.engine.auditing.rare_coins import MOST_PATHS, margin, may_enumerate, swing
from outbid.engine.auditing.suspects import Average, Suspects
from outbid.engine.auditing.witnesses.replay import REPEATS, replay, require_same
from outbid.engine.verdicts import Witness
from outbid.market import UnstableMechanismError
from outbid.market.coins import Coins, Enumerated, Sampled, TooManyCoins
from outbid.market.play.cost import auction_cost, auctions_within

# Where the coins are too many: runs to test a gain of about 1% of her value, and to describe it.
_RUNS_TO_TEST, _RUNS_TO_DESCRIBE = 20_000, 2_000
_FEWEST_RUNS_TO_TEST, _SECONDS_TO_TEST = 1_000, 10.0  # Where an auction is dear to play.
_MOST_SCRIPTS = 50  # Of each run, in choosing the coins that a replay shows.
# An average is replayed on some of its profiles: fewer in a large market, and on a few runs each.
_FEWEST_PROFILES, _MOST_PROFILES, _BIDDERS_REPLAYED, _RUNS_A_PROFILE = 2, 50, 2_000, 20

Runs = tuple[Run, Run]  # The truthful one, then the deviating one.


def confirm(suspects: Suspects, check: Check, case: Case) -> Witness | None:
    """The witness for a case about one profile, or None if it does not stand up."""
    if isinstance(check, SupplyCheck):
        return _confirm_breach(suspects.box, check, case)
    if isinstance(check, BillCheck):
        return _confirm_bill(suspects.box, check, case)
    assert isinstance(check, DeviationCheck)
    return _confirm_gain(suspects, check, case)


def _witness(
    check: Check, case: Case, coins: tuple[int, ...], size: float, words: str, error: float = 0.0
) -> Witness:
    return Witness(check.name, case.bidders, case.types, case.deviations, coins, size, words, error)


def _confirm_breach(box: BlackBox, check: SupplyCheck, case: Case) -> Witness | None:
    run = check.runs(box.game, case)[1]
    path = check.breach(run, box.coins)
    if path is None:
        return None
    _, everybody_wins = next(endings(path, ()))
    if any(feasible for _, feasible in replay(run, [everybody_wins.coins] * REPEATS)):
        raise UnstableMechanismError(box.game.mechanism.name)
    return _witness(check, case, everybody_wins.coins, 0.0, check.sentence(box.market, case, path))


def _confirm_bill(box: BlackBox, check: BillCheck, case: Case) -> Witness | None:
    run = check.runs(box.game, case)[0]
    found = falls(run, box.coins)
    size, worst = check.worst(box.market, case, found)
    require_same(run, {worst: found[worst]})
    if size <= check.slack(box, case):
        return None
    odds = found[worst].weight if box.exact else None
    words = check.sentence(box.market, case, worst[0], size, odds)
    return _witness(check, case, found[worst].coins, size, words)


def _confirm_gain(suspects: Suspects, check: DeviationCheck, case: Case) -> Witness | None:
    box = suspects.box
    runs, slack = check.runs(box.game, case), check.slack(box, case)
    if both := _on_all_coins(box, runs):
        gain, error = check.gain(box, case, both), 0.0
    else:
        gain, error = _sampled_gain(box, check, case, runs)
    if not gain - error > slack:
        if error and gain > 0:
            suspects.doubt(check, f"One lie gained {gain:.2g} ± {error:.2g}, too little to tell.")
        return None
    both = both or [falls(run, Sampled(0, _RUNS_TO_DESCRIBE)) for run in runs]
    for run, found in zip(runs, both):
        require_same(run, found)
    words = check.sentence(box.market, case, both, gain, error)
    words += " The coins were sampled, so these averages are estimates." * bool(error)
    return _witness(check, case, _telling_coins(box, check, case, runs, both), gain, words, error)


def _on_all_coins(box: BlackBox, runs: Runs) -> Both | None:
    if not box.exact and not may_enumerate(*runs):
        return None
    try:
        return [falls(run, Enumerated(MOST_PATHS)) for run in runs]
    except TooManyCoins:
        if box.exact:
            box.share_coins()
        return None


def _sampled_gain(box: BlackBox, check: GainCheck, case: Case, runs: Runs) -> tuple[float, float]:
    """The gain over fresh coins that the two runs share, and its margin."""
    at_stake = 2 * sum(max(case.types[i].values) * box.market.most_for(i) for i in case.bidders)
    reach = max(swing(box, check, case), at_stake)
    if reach == math.inf:
        return -math.inf, 0.0
    affordable = auctions_within(_SECONDS_TO_TEST, len(runs) * auction_cost(box.game, False))
    count = min(_RUNS_TO_TEST, max(_FEWEST_RUNS_TO_TEST, affordable))
    gains = np.empty(count)
    for k in range(count):
        both = [falls(run, Sampled(f"confirm {box.seed} {k}")) for run in runs]
        gains[k] = check.gain(box, case, both)
        if gains[k] == -math.inf:
            return -math.inf, 0.0
    return float(gains.mean()), margin(gains, reach)


def _telling_coins(
    box: BlackBox, check: GainCheck, case: Case, runs: Runs, both: Both
) -> tuple[int, ...]:
    """The coins on which the lie does best against the truth."""
    scripts = [each.coins for found in both[::-1] for each in islice(found.values(), _MOST_SCRIPTS)]
    before, after = (
        [sum(check.payoffs(box, case, result, deviating)) for result, _ in replay(run, scripts)]
        for run, deviating in zip(runs, (False, True))
    )
    gains = [new - old if new > -math.inf else new for old, new in zip(before, after)]
    return scripts[gains.index(max(gains))]


def confirm_average(box: BlackBox, check: AverageCheck, found: Average) -> Witness:
    """The witness for an average over the others. It shows the most telling profile."""
    coins: Coins = box.coins if box.exact else Sampled(0, _RUNS_A_PROFILE)
    count = max(_FEWEST_PROFILES, min(_MOST_PROFILES, _BIDDERS_REPLAYED // box.market.size))
    for case in reversed(found.cases[:count]):
        runs = check.runs(box.game, case)
        both = [falls(run, coins) for run in runs]
        for run, results in zip(runs, both):
            require_same(run, results, repeats=2)
    if check.deviates:
        script = _telling_coins(box, check, case, runs, both)
    else:
        worst = min(both[0], key=lambda result: check.payoffs(box, case, result, False))
        script = both[0][worst].coins
    words = check.sentence(box.market, case, found.gain, found.margin)
    return _witness(check, case, script, found.gain, words, found.margin)
