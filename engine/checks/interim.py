"""Averages over the others' types: interim IR and Bayesian IC.

On finite priors they are exact. Otherwise one sample picks the most suspect type and report, and a
fresh sample tests it. That test allows for outcomes too rare to have been drawn: a slightly lower
bid in an all-pay auction always saves a little and rarely loses a lot, and is no gain.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from outbid.engine.checks.amounts import Amounts
from outbid.engine.checks.cases import Case, outcomes, runs_of, slack, utilities
from outbid.engine.checks.choices import Chooser
from outbid.engine.checks.leads import Leads, Plan
from outbid.engine.checks.probe import Probe
from outbid.engine.checks.rare import study_coins, swing
from outbid.engine.checks.search import with_reports
from outbid.engine.checks.slices import Slices
from outbid.market.auction import Deviation
from outbid.market.errors import MechanismError, UnstableMechanismError
from outbid.market.money import Floats
from outbid.market.play.coins import Sampled
from outbid.market.play.profiles import as_types

RISK = 1e-6  # The chance that one sampled test accuses a sound mechanism.


class Average(NamedTuple):
    """A gain (for iir, a loss) averaged over the others, with cases from which it was taken."""

    gain: float
    margin: float
    shown: bool
    cases: list[Case]  # The first is the most telling.


def margin(samples: Floats, reach: float) -> float:
    """The empirical Bernstein bound. `reach` is how far an unseen sample may lie."""
    if not np.isfinite(samples).all():
        return 0.0
    level, count = math.log(2 / RISK), max(len(samples), 2)
    width = max(reach, float(np.ptp(samples)))
    return math.sqrt(2 * samples.var() * level / (count - 1)) + 7 * width * level / (
        3 * (count - 1)
    )


def mean_utilities(slices: Slices, weights: Floats) -> Floats:
    """By true type and report, for slices that all have the same reports."""
    width = slices.index.shape[1]
    total = np.zeros((width, width))
    for s, t, utility in slices.utilities():
        total[t[0]] += (utility * weights[s, None, None]).sum(axis=0)
    return total


def suspect(check: str, slices: Slices, weights: Floats) -> tuple[float, int, int]:
    """The largest average gain less the tolerance, and the true type and report that have it."""
    weights = np.maximum(weights, 1e-300)
    true = np.asarray(slices.true.all(axis=0))
    truthful = (slices.truthful * weights[:, None]).sum(axis=0) + slices.slack.max(axis=0)
    if check == "iir":
        loss = np.where(true, -truthful, -np.inf)
        return float(loss.max()), int(loss.argmax()), int(loss.argmax())
    lying, budgets = mean_utilities(slices, weights), slices.own[0, :, -1]
    allowed = true[:, None] & (lying > -np.inf)
    if not slices.probe.market.private:
        allowed &= budgets == budgets[:, None]
    gain = np.subtract(
        lying - slices.rounding.max(axis=0),
        truthful[:, None],
        out=np.full_like(lying, -np.inf),
        where=allowed,
    )
    best = np.unravel_index(gain.argmax(), gain.shape)
    return float(gain.max()), int(best[0]), int(best[1])


def _against(case: Case, profiles: Floats) -> list[Case]:
    bidder, own = case.bidders[0], case.types[case.bidders[0]]
    profiles = profiles.copy()
    profiles[:, bidder] = *own.values, own.budget
    return [replace(case, types=tuple(types)) for types in as_types(profiles)]


def _gains(probe: Probe, cases: list[Case]) -> Floats:
    """In each case, what deviating gains her; for iir, what staying at home does."""
    gains = np.empty(len(cases))
    for k, case in enumerate(cases):
        truthful, lying = runs_of(probe.game, case)
        coins = [probe.coins if probe.exact else Sampled(f"{probe.seed} {k}") for _ in range(2)]
        before = utilities(case, outcomes(truthful, coins[0]), slack(probe, case))[0]
        after = utilities(case, outcomes(lying, coins[1]))[0] if case.deviations else 0.0
        gains[k] = after - before if after > -math.inf else after
        probe.auctions += 1 + bool(case.deviations)
    return gains


def average(
    probe: Probe, case: Case, profiles: Floats, weights: Floats | None, reach: float = 0.0
) -> Average:
    """Play a case against these profiles of the others. Without `weights` they are a sample."""
    cases = _against(case, profiles)
    gains = _gains(probe, cases)
    if gains.min() == -np.inf or reach == math.inf:
        return Average(-math.inf, 0.0, False, cases)
    if weights is None:
        mean = float(gains.mean())
        values = max(case.types[case.bidders[0]].values) * (2 if case.deviations else 1)
        error = margin(gains, max(reach, values, abs(mean)))
    else:
        mean, error = float((gains * np.maximum(weights, 1e-300)).sum()), 0.0
    telling = cases[int(gains.argmax())]
    shown = mean - error > max(slack(probe, cases[0]), slack(probe, telling))
    return Average(mean, error, shown, [telling, *cases])


def _case(check: str, slices: Slices, true: int, report: int, plan: Plan = ()) -> Case:
    case = slices.case(check, 0, true, report)
    said = case.deviations[slices.bidder].report
    return replace(
        case, deviations={} if check == "iir" else {slices.bidder: Deviation(said, plan)}
    )


def _plans(slices: Slices, report: int) -> list[Plan]:
    prospects = (slices.prospects.get(row) for row in slices.index[:, report].tolist())
    return list(dict.fromkeys([(), *(plan for p in prospects if p for plan in p.plans)]))[:16]


def exact(leads: Leads, check: str, slices: Slices, weights: Floats) -> Average | None:
    """The best confirmed violation in slices that cover every profile of the others."""
    size, true, report = suspect(check, slices, weights)
    if size <= 0:
        return None
    profiles = slices.rows[slices.index[:, 0]]
    for plan in _plans(slices, report) if check == "bic" else [()]:
        found = average(leads.probe, _case(check, slices, true, report, plan), profiles, weights)
        if found.shown:
            return found
    leads.doubt(check)
    return None


def common_slices(chooser: Chooser, bidder: int, base: Floats, reports: Floats) -> Slices:
    """The same reports against each profile of `base`."""
    rows = with_reports(base, bidder, np.broadcast_to(reports, (len(base), *reports.shape)))
    table, failed = chooser.probe.attempt(rows)
    return Slices(
        chooser, bidder, rows, table, np.arange(len(rows)).reshape(len(base), -1), failed, True
    )


def _rounded(amounts: Floats, digits: int) -> Floats:
    return np.array([float(f"{x:.{digits}g}") for x in amounts.ravel()]).reshape(amounts.shape)


def _reports(amounts: Amounts, bidder: int, count: int) -> Floats:
    """Round types across her priors, with the ends, and some reports outside them."""
    market = amounts.market
    priors, fine = market.bidders[bidder].priors, max(3, count // 4)
    richest = amounts.top(priors[-1]) if priors[-1].low < math.inf else math.inf
    budgets = np.unique([*priors[-1].quantile([0.0, 0.5]), min(priors[-1].high, richest)])
    levels = np.linspace(0, 0.99, count if len(budgets) == 1 else fine)
    values = np.array([prior.quantile(levels) for prior in priors[:-1]]).T
    rounded = _rounded(values, 2)
    if market.items > 1:
        rounded[1:-1] = amounts.rng.permuted(rounded[1:-1], axis=0)
    grid = np.array([[*v, b] for b in budgets for v in [values[0], *rounded, values[0] * 0]])
    odd = amounts.reports(amounts.probe.draw(amounts.rng, 1), bidder, fine, 1 + market.private)
    odd = odd.reshape(-1, grid.shape[1])
    odd = np.where([prior.low == prior.high for prior in priors], odd, _rounded(odd, 3))
    return np.unique(np.concatenate([grid, odd]), axis=0)


def sampled(chooser: Chooser, amounts: Amounts, check: str, auctions: int) -> Average | None:
    """The most suspect case over all bidders, tested on fresh profiles."""
    probe, rng = chooser.probe, amounts.rng
    bidders = rng.permutation(probe.market.size)[: max(3, min(64, auctions // 2000))].tolist()
    suspects = []
    for bidder in sorted(bidders):
        reports = _reports(amounts, bidder, 40 if check == "bic" else 12)
        if check == "iir":
            reports = reports[probe.possible(bidder, reports)]
        count = max(8, auctions // (2 * len(bidders) * len(reports)))
        slices = common_slices(chooser, bidder, probe.draw(rng, count), reports)
        size, true, report = suspect(check, slices, np.full(count, 1 / count))
        if size > 0:
            suspects.append((size, _case(check, slices, true, report)))
        if check == "iir":  # Her least type has little to win, so a small loss is sure for it.
            low = int(slices.true.all(axis=0).argmax())
            loss = -float(slices.truthful[:, low].mean())
            if low != true and loss > slices.slack[:, low].max():
                suspects.append((min(loss, size), _case(check, slices, low, low)))
    found, most = None, max(100, 1_000_000 // probe.market.size)
    for _, case in sorted(suspects, key=lambda pair: -pair[0])[:3]:
        profiles = probe.draw(rng, min(max(2_000, auctions // 4), 20_000, most))
        tested = average(probe, case, profiles, None)
        if tested.shown:
            tested = average(probe, case, profiles, None, _reach(amounts, case, min(2_000, most)))
        if tested.shown:
            return tested
        found = found or tested
    return found


def _reach(amounts: Amounts, case: Case, count: int) -> float:
    """How far rare rivals and rare coins can move her gain. Infinite if they can ruin her."""
    probe, bidder = amounts.probe, case.bidders[0]
    said = case.deviations[bidder].report if case.deviations else case.types[bidder]
    rows = probe.draw(amounts.rng, count)
    rows[:, bidder] = *said.values, said.budget
    for other in set(range(min(probe.market.size, 9))) - {bidder}:
        for c, prior in enumerate(probe.market.bidders[other].priors):
            odd = amounts.pick(prior, amounts.anchors(rows, other), 1, c == probe.market.items)[
                :, 0
            ]
            # The least amount of a density never comes up, and a tie with it need not be survived.
            usable = prior.contains(odd) & ((odd > prior.low) | np.isin(odd, prior.atoms))
            rows[usable, other, c] = odd[usable]
    cases = _against(case, rows)
    try:
        gains = _gains(probe, cases)
    except UnstableMechanismError:
        raise
    except MechanismError as error:
        probe.note(error)
        return math.inf
    if gains.min() == -np.inf:
        return math.inf
    reach = float(np.ptp(gains[gains < np.inf])) if gains.min() < np.inf else 0.0
    if not probe.exact:
        study_coins(probe, runs_of(probe.game, cases[0])[1])
        reach = max(reach, *(swing(probe, each) for each in cases[:8]))
    return reach
