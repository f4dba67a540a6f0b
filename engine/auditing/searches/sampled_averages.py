"""Gains on average over the others' types, where those must be sampled.

One sample picks the most suspect type and report, and a fresh sample tests it. That test allows for
outcomes too rare to have been drawn: a slightly lower bid in an all-pay auction always saves a
little and rarely loses a lot, and is no gain.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from outbid.engine.auditing.cases import Case
from outbid.engine.auditing.checks.kinds import AverageCheck
from outbid.engine.auditing.rare_coins import add_rare_endings, swing
from outbid.engine.auditing.searches.averages import (
    Candidate,
    against,
    best_candidate,
    case_of,
    gains,
    summary,
)
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.reports import anchors, report_grid
from outbid.engine.auditing.searches.slices import Slices
from outbid.market import Bidder
from outbid.market.money import Floats
from outbid.market.play.cost import auction_cost, auctions_within
from outbid.market.priors.joint import JointPrior
from outbid.market.profiles import Profiles

# Picking: how many bidders share the auctions, and each one's types and least sample of rivals.
_FEWEST_BIDDERS, _MOST_BIDDERS, _AUCTIONS_A_BIDDER = 3, 64, 2_000
_TYPES_FOR_A_LIE, _TYPES_FOR_A_LOSS, _FEWEST_RIVALS = 40, 12, 8
# Testing: how many cases, and the size of each fresh sample, which is played in Python.
_MOST_TESTED, _SMALLEST_TEST, _LARGEST_TEST = 3, 2_000, 20_000
_FIRST_LOOK = 100
_BIDDERS_IN_A_TEST, _LEAST_IN_A_LARGE_MARKET = 1_000_000, 100
_SECONDS_A_TEST = 1.0  # Of searching on a hard supply.
_MOST_ODD_RIVALS, _MOST_SWINGS = 9, 8  # In looking for rare outcomes.
_EXTREME_JOINT_TYPES = 0.3  # The share of such a rival's types that are an end or a tie.


def search_sampled(context: SearchContext, check: AverageCheck, auctions: int) -> None:
    """Propose the most suspect case over all bidders, tested on fresh profiles."""
    count = max(_FEWEST_BIDDERS, min(_MOST_BIDDERS, auctions // _AUCTIONS_A_BIDDER))
    bidders = sorted(context.rng.permutation(context.market.size)[:count].tolist())
    share = auctions // (2 * len(bidders))
    candidates = [found for i in bidders for found in _candidates(context, check, i, share)]
    affordable = auctions_within(_SECONDS_A_TEST, auction_cost(context.box.game, False))
    most = max(_LEAST_IN_A_LARGE_MARKET, min(_BIDDERS_IN_A_TEST // context.market.size, affordable))
    tested = []
    for _, case in sorted(candidates, key=lambda found: -found[0])[:_MOST_TESTED]:
        rivals = context.draw(min(max(_SMALLEST_TEST, auctions // 4), _LARGEST_TEST, most))
        cases = against(case, rivals)
        each = _gains_until_ruin(context, check, cases)
        found = summary(context.box, check, cases, each, None)
        if found.shown and (check.deviates or found.gain < math.inf):
            reach = _reach(context, check, case, min(_SMALLEST_TEST, most))
            found = summary(context.box, check, cases, each, None, reach)
        if found.shown:
            context.suspects.propose_average(check, found)
            return
        tested.append(found)
    context.suspects.propose_average(check, tested[0] if tested else None)


def _gains_until_ruin(context: SearchContext, check: AverageCheck, cases: list[Case]) -> Floats:
    """One bill past her budget settles whether she should stay at home, so look at a few first."""
    if not check.deviates:
        first = gains(context.box, check, cases[:_FIRST_LOOK])
        if first.max() == np.inf:
            return first
    return gains(context.box, check, cases)


def _candidates(
    context: SearchContext, check: AverageCheck, bidder: int, auctions: int
) -> Iterator[tuple[float, Case]]:
    reports = _reports(context, bidder, check.deviates)
    if not check.deviates:
        reports = reports[context.box.support.allows(bidder, reports)]
    count = max(_FEWEST_RIVALS, auctions // len(reports))
    slices = Slices.common(context, bidder, context.draw(count), reports)
    best = best_candidate(context, check, slices, np.full(count, 1 / count))
    if best.gain > 0:
        yield best.gain, case_of(check, slices, best)
    if not check.deviates:  # Her least type has little to win, so a small loss is sure for it.
        least = int(slices.possible.all(axis=0).argmax())
        loss = -float(slices.truthful[:, least].mean())
        if least != best.true and loss > slices.slack[:, least].max():
            yield min(loss, best.gain), case_of(check, slices, Candidate(loss, least, least))


def _rounded(amounts: Floats, digits: int) -> Floats:
    return np.array([float(f"{x:.{digits}g}") for x in amounts.ravel()]).reshape(amounts.shape)


def _reports(context: SearchContext, bidder: int, lies: bool) -> Profiles:
    """Types across her priors, with the ends, and some reports outside them."""
    own, count = context.market.bidders[bidder], _TYPES_FOR_A_LIE if lies else _TYPES_FOR_A_LOSS
    few = max(3, count // 4)
    types = (
        _joint_types(own.types, count, lies)
        if own.types
        else _round_types(context, own, count, few)
    )
    odd = report_grid(context, context.draw(1), bidder, few, 2).reshape(-1)
    known = [prior.low == prior.high for prior in own.priors]
    outside = np.where(known, odd.amounts, _rounded(odd.amounts, 3))
    return Profiles(np.unique(np.concatenate([types, outside]), axis=0))


def _joint_types(joint: JointPrior, count: int, lies: bool) -> Floats:
    """About `count` of the rows. For `lies`, fewer, but each budget with every one's values too."""
    levels = np.linspace(0, 0.99, math.isqrt(count) if lies else count)
    types = np.vstack([joint.quantile(levels), joint.keenest])
    if not lies:
        return types
    values = [*types[:, :-1], np.zeros(types.shape[1] - 1)]
    return np.array([[*value, budget] for budget in types[:, -1] for value in values])


def _round_types(context: SearchContext, own: Bidder, count: int, few: int) -> Floats:
    """About `count` round types, or a `few` for each of several budgets."""
    richest = context.amounts.top(own.budget) if own.budget.low < math.inf else math.inf
    budgets = np.unique([*own.budget.quantile([0.0, 0.5]), min(own.budget.high, richest)])
    levels = np.linspace(0, 0.99, count if len(budgets) == 1 else few)
    quantiles = np.array([prior.quantile(levels) for prior in own.values]).T
    rounded = _rounded(quantiles, 2)
    if context.market.items > 1:
        rounded[1:-1] = context.rng.permuted(rounded[1:-1], axis=0)
    values = [quantiles[0], *rounded, np.zeros(context.market.items)]
    return np.array([[*value, budget] for budget in budgets for value in values])


def _reach(context: SearchContext, check: AverageCheck, case: Case, count: int) -> float:
    """How far rare rivals and rare coins can move her gain. Infinite if they can ruin her."""
    box, cases = context.box, against(case, _rare_rivals(context, case, count))
    each = np.array([-np.inf])
    with box.noting_failure(case.types):
        each = gains(box, check, cases)
    if each.min() == -np.inf:
        return math.inf
    reach = float(np.ptp(each[each < np.inf])) if each.min() < np.inf else 0.0
    if not box.exact:
        add_rare_endings(box, check.runs(box.game, cases[0])[1])
        reach = max(reach, *(swing(box, check, other) for other in cases[:_MOST_SWINGS]))
    return reach


def _rare_rivals(context: SearchContext, case: Case, count: int) -> Profiles:
    """Profiles that the priors allow, but with far more ties and extremes than they give."""
    market, profiles = context.market, context.draw(count)
    profiles[:, case.bidder] = case.deviations[case.bidder].report if case.deviations else case.own
    for other in sorted(set(range(min(market.size, _MOST_ODD_RIVALS))) - {case.bidder}):
        if joint := market.bidders[other].types:
            ends = np.array([joint.rows[0], joint.keenest, profiles.amounts[0, case.bidder]])
            ends = ends[joint.contains(ends)]  # The last is a tie with her.
            extreme = context.rng.random(count) < _EXTREME_JOINT_TYPES
            profiles.amounts[:, other] = context.amounts.types(other, count)
            profiles.amounts[extreme, other] = context.rng.choice(ends, int(extreme.sum()))
            continue
        for c, prior in enumerate(market.bidders[other].priors):
            odd = context.amounts.pick(prior, anchors(profiles, other), 1, c == market.items)[:, 0]
            # The least amount of a density never comes up, and a tie with it need not be survived.
            usable = prior.contains(odd) & ((odd > prior.low) | np.isin(odd, prior.atoms))
            profiles.amounts[usable, other, c] = odd[usable]
    return profiles
