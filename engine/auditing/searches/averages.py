"""Gains on average over the others' types, where every profile of the others can be played."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from outbid.engine.auditing.black_box import BlackBox
from outbid.engine.auditing.cases import Case, Plan, falls
from outbid.engine.auditing.checks.kinds import AverageCheck
from outbid.engine.auditing.rare_coins import margin
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.enumeration import all_odds, all_profiles, index_of
from outbid.engine.auditing.searches.reports import report_grid
from outbid.engine.auditing.searches.slices import Slices
from outbid.engine.auditing.suspects import Average
from outbid.market import Deviation, Type
from outbid.market.coins import Sampled
from outbid.market.money import Floats
from outbid.market.profiles import Profiles

_MOST_PLANS = 16  # Each is played against every profile of the others.
_FEWEST_OUTSIDE, _MOST_OUTSIDE = 4, 400  # A bidder's reports outside her priors.
_FEW_DIGITS = (1, 2, 3)
_LEAST_WEIGHT = 1e-300  # So that ruin in a profile of vanishing weight is still ruin.


class Candidate(NamedTuple):
    """An average gain less the tolerance, and the true type and the report that have it."""

    gain: float
    true: int
    report: int


def mean_utilities(slices: Slices, weights: Floats) -> Floats:
    """By true type and report, for slices that all have the same reports."""
    width = slices.index.shape[1]
    total = np.zeros((width, width))
    for block in slices.utilities():
        total[block.types[0]] += (block.utility * weights[block.slices, None, None]).sum(axis=0)
    return total


def best_candidate(
    context: SearchContext, check: AverageCheck, slices: Slices, weights: Floats
) -> Candidate:
    weights = np.maximum(weights, _LEAST_WEIGHT)
    possible = np.asarray(slices.possible.all(axis=0))
    truthful = (slices.truthful * weights[:, None]).sum(axis=0) + slices.slack.max(axis=0)
    if not check.deviates:
        loss = np.where(possible, -truthful, -np.inf)
        return Candidate(float(loss.max()), int(loss.argmax()), int(loss.argmax()))
    lying, budgets = mean_utilities(slices, weights), slices.reports.budgets[0]
    allowed = possible[:, None] & (lying > -np.inf)
    if not context.market.private:
        allowed &= budgets == budgets[:, None]
    gain = np.where(allowed, lying - slices.rounding.max(axis=0) - truthful[:, None], -np.inf)
    true, report = np.unravel_index(gain.argmax(), gain.shape)
    return Candidate(float(gain.max()), int(true), int(report))


def case_of(check: AverageCheck, slices: Slices, candidate: Candidate, plan: Plan = ()) -> Case:
    case = slices.case(0, candidate.true, candidate.report)
    deviation = Deviation(case.deviations[case.bidder].report, plan)
    return replace(case, deviations={case.bidder: deviation} if check.deviates else {})


def against(case: Case, rivals: Profiles) -> list[Case]:
    """The case with each of these profiles of the others."""
    profiles = rivals.copy()
    profiles[:, case.bidder] = case.own
    return [replace(case, types=tuple(types)) for types in profiles.types()]


def gains(box: BlackBox, check: AverageCheck, cases: list[Case]) -> Floats:
    """In each case, what she gains by deviating, or else by staying at home."""
    found = np.empty(len(cases))
    for k, case in enumerate(cases):
        truthful, deviating = check.runs(box.game, case)
        coins = [box.coins if box.exact else Sampled(f"{box.seed} {k}") for _ in range(2)]
        (before,) = check.utilities(box, case, falls(truthful, coins[0]), deviating=False)
        after = 0.0
        if check.deviates:
            (after,) = check.utilities(box, case, falls(deviating, coins[1]), deviating=True)
        found[k] = after - before if after > -math.inf else after
        box.log.auctions += 1 + check.deviates
    return found


def average(
    box: BlackBox, check: AverageCheck, case: Case, rivals: Profiles, weights: Floats
) -> Average:
    """Play a case against these profiles of the others."""
    cases = against(case, rivals)
    return summary(box, check, cases, gains(box, check, cases), weights)


def summary(
    box: BlackBox,
    check: AverageCheck,
    cases: list[Case],
    each: Floats,
    weights: Floats | None,
    reach: float = 0.0,
) -> Average:
    """The average of the cases' gains. Without `weights` they are a sample.

    `reach` is how far a gain that the sample missed may lie from the others.
    """
    case = cases[0]
    if each.min() == -np.inf or reach == math.inf:
        return Average(-math.inf, 0.0, False, cases)
    if weights is None:
        worth = max(case.own.values) * box.market.most_for(case.bidder)
        mean, at_stake = float(each.mean()), worth * (1 + check.deviates)
        error = margin(each, max(reach, at_stake, abs(mean)))
    else:
        mean, error = float((each * np.maximum(weights, _LEAST_WEIGHT)).sum()), 0.0
    telling = cases[int(each.argmax())]
    shown = mean - error > max(check.slack(box, cases[0]), check.slack(box, telling))
    return Average(mean, error, shown, [telling, *cases])


def find_exact_average(
    context: SearchContext, check: AverageCheck, slices: Slices, weights: Floats
) -> None:
    """Propose the best average in slices that cover every profile of the others."""
    candidate = best_candidate(context, check, slices, weights)
    if candidate.gain <= 0:
        return
    rivals = slices.played.profiles[slices.index[:, 0]]
    for plan in _plans(slices, candidate.report) if check.deviates else [()]:
        found = average(
            context.box, check, case_of(check, slices, candidate, plan), rivals, weights
        )
        if found.shown:
            context.suspects.propose_average(
                check, _rounder(context, check, found, rivals, weights)
            )
            return
    context.suspects.doubt(check)


def _rounder(
    context: SearchContext, check: AverageCheck, found: Average, rivals: Profiles, weights: Floats
) -> Average:
    """With a lie from outside her priors cut to few digits, if that keeps half of the gain."""
    case = found.cases[0]
    for bidder, (said, choices) in case.deviations.items():
        own = zip((*said.values, said.budget), context.market.bidders[bidder].priors)
        amounts = [(x, bool(prior.contains(x))) for x, prior in own]
        for digits in _FEW_DIGITS if not all(inside for _, inside in amounts) else ():
            *values, budget = (x if inside else float(f"{x:.{digits}g}") for x, inside in amounts)
            lie = Type(tuple(values), budget)
            with context.box.noting_failure(case.types, [lie]):
                plainer = replace(case, deviations={bidder: Deviation(lie, choices)})
                if context.box.log.limits.allow([lie]):
                    other = average(context.box, check, plainer, rivals, weights)
                    if other.shown and other.gain >= found.gain / 2:
                        return other
    return found


def _plans(slices: Slices, report: int) -> list[Plan]:
    prospects = (slices.prospects.get(auction) for auction in slices.index[:, report].tolist())
    plans = (plan for prospect in prospects if prospect for plan in prospect.plans)
    return list(dict.fromkeys([(), *plans]))[:_MOST_PLANS]


def search_outside(context: SearchContext, check: AverageCheck, auctions: int) -> None:
    """Reports outside the priors, each against every profile of the others."""
    market = context.market
    profiles, odds = all_profiles(market), all_odds(market)
    for bidder in range(market.size):
        index = index_of(market, bidder)
        rivals, types = profiles[index[:, 0]], profiles[index[0], bidder]
        count = max(_FEWEST_OUTSIDE, min(_MOST_OUTSIDE, auctions // market.size // len(rivals)))
        grid = report_grid(context, context.draw(count // 2), bidder, 2, 2)
        reports = Profiles.joined([types, grid[:, 1].reshape(-1)])
        slices = Slices.common(context, bidder, rivals, reports)
        find_exact_average(context, check, slices, odds[index].sum(axis=1))
