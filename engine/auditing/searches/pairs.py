"""Joint lies of two bidders, in slices where both members' reports vary."""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from outbid.engine.auditing.black_box import Played
from outbid.engine.auditing.cases import Case, Plan
from outbid.engine.auditing.checks.kinds import Check, PairCheck
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.enumeration import index_of, type_counts
from outbid.engine.auditing.searches.reports import draw_rivals, report_grid
from outbid.engine.auditing.searches.slices import CELLS_AT_ONCE, Slices, in_order
from outbid.market import Deviation
from outbid.market.auction import WALK_AWAY
from outbid.market.money import Flags, Floats, Indices
from outbid.market.profiles import Profiles

_MOST_BIDDERS = 10  # Whose 45 pairs share the search.
# Each member has this many reports. One is to stay out, which is the commonest favour, and the
# last few misstate her budget too.
_REPORTS, _STAYS_OUT, _FIRST_BUDGET_LIE = 7, 2, 4
_MOST_PLANS = 7  # For each member. Every combination is played.
# Limits that keep the enumeration of all joint reports to some seconds.
_MOST_COMPARISONS, _MOST_PAIRS, _MOST_JOINT_TYPES = 2e8, 500, 2_000
_RUIN = -1e300  # For minus infinity, which would give NaN in a sum of gains.

Pair = tuple[int, int]


def enumerate_pairs(context: SearchContext, check: PairCheck, everything: Played) -> bool:
    """Try every joint report of every pair. False if that is too much, or there are menus."""
    counts = type_counts(context.market)
    joint_lies = (sum(counts) ** 2 - sum(count**2 for count in counts)) / 2
    if (
        len(everything.profiles) * joint_lies > _MOST_COMPARISONS
        or math.comb(len(counts), 2) > _MOST_PAIRS
        or max(counts) ** 2 > _MOST_JOINT_TYPES
    ):
        return False
    for pair in combinations(range(len(counts)), 2):
        _find_joint_lies(context, check, pair, everything, index_of(context.market, *pair))
    return not everything.outcomes.paths


def search_pairs(context: SearchContext, check: PairCheck, auctions: int) -> None:
    bidders = context.rng.permutation(context.market.size)[:_MOST_BIDDERS].tolist()
    pairs = [(min(pair), max(pair)) for pair in combinations(bidders, 2)]
    for pair in pairs:
        examine_pair(context, check, pair, joint_reports(context, pair, auctions // len(pairs)))


def joint_reports(context: SearchContext, pair: Pair, auctions: int) -> Profiles:
    """About so many auctions, by slice and then joint report. The first in a slice is truthful."""
    (first, second), count = pair, max(2, auctions // _REPORTS**2)
    rivals, _ = draw_rivals(context, count, first)
    rivals[:, second] = context.draw(count)[:, second]
    grid = rivals.repeat(_REPORTS, axis=1).repeat(_REPORTS, axis=1)
    grid[:, :, :, first] = _reports(context, rivals, first)[:, :, None]
    grid[:, :, :, second] = _reports(context, rivals, second)[:, None]
    return grid.reshape(count, -1, context.market.size)


def examine_pair(context: SearchContext, check: PairCheck, pair: Pair, grid: Profiles) -> None:
    played = context.box.attempt(grid.reshape(-1, context.market.size))
    _find_joint_lies(context, check, pair, played, in_order(played, len(grid)))


def _reports(context: SearchContext, rivals: Profiles, bidder: int) -> Profiles:
    private, each = context.market.private, np.arange(_REPORTS)
    grid = report_grid(context, rivals, bidder, _REPORTS, 2)
    reports = grid[:, each, (each >= _FIRST_BUDGET_LIE) * int(private)]
    reports.values[:, _STAYS_OUT] = 0.0
    return reports


def _find_joint_lies(
    context: SearchContext, check: PairCheck, pair: Pair, played: Played, index: Indices
) -> None:
    """Propose the pair's best joint lie, for the check and for each of its variants."""
    forms = [form for form in (check, *check.variants.values()) if isinstance(form, PairCheck)]
    best: dict[Check, tuple[float, Indices]] = {}  # A gain, and the true and the lying auction.
    step = max(1, CELLS_AT_ONCE // index.shape[1] ** 2)
    for start in range(0, len(index), step):
        block = index[start : start + step]
        gains, allowed = zip(*(_member_gains(context, member, played, block) for member in pair))
        for form in forms:
            joint = np.where(allowed[0] & allowed[1], form.joint_gain(gains), 0.0)
            which, true, said = np.unravel_index(joint.argmax(), joint.shape)
            if joint.max() > best.get(form, (0.0,))[0]:
                best[form] = joint.max(), block[which, [true, said]]
    # In the outcomes they choose as the types that they claim, which a plan must reproduce.
    answers = range(WALK_AWAY, context.market.items + 1) if played.outcomes.paths else ()
    plans: list[Plan] = [(answer,) for answer in answers[:_MOST_PLANS]]
    for found, (_, auctions) in best.items():
        types, reports = played.profiles[auctions].types()
        case = Case(pair, tuple(types), {member: Deviation(reports[member]) for member in pair})
        if not context.suspects.propose(found, case, plans):
            context.suspects.doubt(check)


def _member_gains(
    context: SearchContext, member: int, played: Played, block: Indices
) -> tuple[Floats, Flags]:
    """By (slice, true auction, lying one): her gain less the tolerance, and whether it is open."""
    slices = Slices(context, member, played, block, menus=False)
    own, utility = slices.reports, slices.valued(np.arange(len(block)), slices.reports)
    to_beat = np.maximum(slices.truthful, _RUIN) + 2 * slices.slack
    gains = utility - to_beat[..., None] - 2 * slices.rounding[:, None]
    allowed = slices.possible[..., None] & (utility > -np.inf)
    if not context.market.private:
        allowed &= own.budgets[..., None] == own.budgets[:, None]
    return gains, allowed
