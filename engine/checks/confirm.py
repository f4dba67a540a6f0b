"""From a case to a witness: an exact or bounded size, and a replay in the Mesa model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from outbid.engine.checks import sentences
from outbid.engine.checks.cases import (
    Case,
    Outcomes,
    Result,
    Run,
    advantage,
    endings,
    outcomes,
    overcharge,
    oversale,
    payoffs,
    runs_of,
    slack,
    utilities,
)
from outbid.engine.checks.interim import Average, margin
from outbid.engine.checks.leads import Leads
from outbid.engine.checks.probe import Probe
from outbid.engine.checks.rare import MOST_PATHS, may_enumerate, swing
from outbid.engine.verdicts import Witness
from outbid.market.errors import UnstableMechanismError
from outbid.market.play.coins import Coins, Enumerated, Sampled, TooManyCoins

_SAMPLED_RUNS, _MOST_REPLAYS, _REPEATS = 20_000, 200, 20


def _replay(run: Run, scripts: Sequence[tuple[int, ...]]) -> list[tuple[Result, bool]]:
    """What the watched Mesa agents get and pay under each script, and whether the supply holds."""
    from outbid.engine.model import passing_model

    seen = []
    with passing_model(run.game, run.deviations) as model:
        for coins in scripts:
            model.play(run.types, coins)
            agents = [model.bidders[i] for i in run.watched]
            seen.append((tuple((agent.item, agent.payment) for agent in agents), model.feasible))
    return seen


def _agree(run: Run, found: Outcomes, repeats: int = _REPEATS) -> None:
    """Each result must come out of the Mesa model too, again and again."""
    results = list(islice(found, _MOST_REPLAYS))
    results *= max(1, repeats // len(results))
    for result, (seen, _) in zip(
        results, _replay(run, [found[result].coins for result in results])
    ):
        for (item, paid), (seen_item, seen_paid) in zip(result, seen):
            if item != seen_item or not math.isclose(
                paid, seen_paid, abs_tol=1e-12 * run.game.market.scale
            ):
                raise UnstableMechanismError(run.game.mechanism.name)


def _telling_coins(
    case: Case, runs: tuple[Run, Run], found: tuple[Outcomes, Outcomes]
) -> tuple[int, ...]:
    """The coins on which the lie does best against the truth."""
    scripts = [outcome.coins for each in found[::-1] for outcome in islice(each.values(), 50)]
    before, after = (
        [sum(payoffs(case, result)) for result, _ in _replay(run, scripts)] for run in runs
    )
    gains = [b - a if b > -math.inf else b for a, b in zip(before, after)]
    return scripts[gains.index(max(gains))]


def _all_coins(probe: Probe, runs: tuple[Run, Run]) -> tuple[Outcomes, Outcomes] | None:
    if not probe.exact and not may_enumerate(*runs):
        return None
    try:
        truthful, deviating = (outcomes(run, Enumerated(MOST_PATHS)) for run in runs)
    except TooManyCoins:
        if probe.exact:
            probe.share_coins()
        return None
    return truthful, deviating


def _sampled_gain(probe: Probe, case: Case, runs: tuple[Run, Run]) -> tuple[float, float]:
    """The gain over fresh coins that the two runs share, and its margin."""
    reach = max(swing(probe, case), 2 * sum(max(case.types[i].values) for i in case.bidders))
    if reach == math.inf:
        return -math.inf, 0.0
    gains, grace = np.empty(_SAMPLED_RUNS), slack(probe, case)
    for k in range(_SAMPLED_RUNS):
        before, after = (outcomes(run, Sampled(f"confirm {probe.seed} {k}")) for run in runs)
        gains[k] = advantage(case, utilities(case, before, grace), utilities(case, after))
        if gains[k] == -math.inf:
            return -math.inf, 0.0
    return float(gains.mean()), margin(gains, reach)


def confirm(leads: Leads, case: Case) -> Witness | None:
    """The witness for a case about one profile, or None if it does not stand up."""
    probe, coins = leads.probe, leads.probe.coins
    runs, market = runs_of(probe.game, case), probe.market

    def witness(
        case: Case, script: tuple[int, ...], gain: float, words: str, error: float = 0.0
    ) -> Witness:
        return Witness(
            case.check, case.bidders, case.types, case.deviations, script, gain, words, error
        )

    if case.check == "feasible":
        path = oversale(runs[1], coins)
        if path is None:
            return None
        script = next(endings(path, ()))[1].coins
        if any(feasible for _, feasible in _replay(runs[1], [script] * _REPEATS)):
            raise UnstableMechanismError(probe.game.mechanism.name)
        return witness(case, script, 0.0, sentences.oversale(market, case, path))
    if case.check in ("epir", "budget"):
        found = outcomes(runs[0], coins)
        worst = max(found, key=lambda result: overcharge(case, result))
        _agree(runs[0], {worst: found[worst]})
        if overcharge(case, worst) <= slack(probe, case):
            return None
        odds = found[worst].weight if probe.exact else None
        return witness(
            case,
            found[worst].coins,
            overcharge(case, worst),
            sentences.overcharge(market, case, worst, odds),
        )
    both, error = _all_coins(probe, runs), 0.0
    if both:
        gain = advantage(
            case, utilities(case, both[0], slack(probe, case)), utilities(case, both[1])
        )
    else:
        gain, error = _sampled_gain(probe, case, runs)
        both = outcomes(runs[0], Sampled(0, 2_000)), outcomes(runs[1], Sampled(0, 2_000))
    if not gain - error > slack(probe, case):
        if error and gain > 0:
            leads.doubt(case.check, f"One lie gained {gain:.2g} ± {error:.2g}, too little to tell.")
        return None
    for run, found in zip(runs, both):
        _agree(run, found)
    return witness(
        case,
        _telling_coins(case, runs, both),
        gain,
        sentences.lie(market, case, *both, gain),
        error,
    )


def confirm_average(leads: Leads, found: Average) -> Witness:
    """The witness for an average over the others. Up to 50 of its profiles are replayed."""
    probe = leads.probe
    coins: Coins = probe.coins if probe.exact else Sampled(0, 20)
    for case in found.cases[: max(2, min(50, 2_000 // probe.market.size))][::-1]:
        runs = runs_of(probe.game, case)
        both = outcomes(runs[0], coins), outcomes(runs[1], coins)
        for run, results in zip(runs, both):
            _agree(run, results, repeats=2)
    if case.deviations:
        script = _telling_coins(case, runs, both)
    else:
        script = both[0][min(both[0], key=lambda result: payoffs(case, result))].coins
    words = sentences.average(probe.market, case, found.gain, found.margin)
    return Witness(
        case.check,
        case.bidders,
        case.types,
        case.deviations,
        script,
        found.gain,
        words,
        found.margin,
    )
