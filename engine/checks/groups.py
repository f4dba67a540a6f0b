"""Cheating that takes two: a pair who collude, and one bidder under two names."""

from __future__ import annotations

import math
from itertools import combinations, islice

import numpy as np

from outbid.engine.checks.amounts import Amounts
from outbid.engine.checks.cases import Case, outcomes, runs_of
from outbid.engine.checks.exhaustive import Enumeration
from outbid.engine.checks.leads import Leads, Plan
from outbid.engine.checks.probe import Flags
from outbid.engine.checks.slices import Indices
from outbid.market.auction import WALK_AWAY, Deviation
from outbid.market.money import Floats
from outbid.market.play.coins import Sampled
from outbid.market.play.profiles import as_types
from outbid.market.play.table import Table
from outbid.market.setting import Type

_MOST_PAIRS, _POINTS = 45, 7
_MOST_COMPARISONS = 2e8


def _find_pair_lies(
    leads: Leads, pair: tuple[int, int], rows: Floats, table: Table, index: Indices, failed: Flags
) -> None:
    """As `slices.find_lies`, for slices in which both members' reports vary."""
    probe, width = leads.probe, index.shape[1]
    best: dict[bool, tuple[float, int, int]] = {}
    step = max(1, 200_000 // width**2)
    for block in (index[start : start + step] for start in range(0, len(index), step)):
        largest = rows[block][..., :-1].max(axis=(2, 3))
        allowed, gains = ~failed[block][:, None] & ~failed[block][..., None], []
        for i in pair:
            own, win = rows[block, i], table.win[block, i]
            slack = probe.slack(i, own[..., :-1].max(axis=2), largest)
            utility = own[..., :-1] @ win.transpose(0, 2, 1) - table.pay[block, i][:, None]
            ruined = table.most[block, i] > own[..., -1] + slack
            truthful = np.where(ruined, -1e300, np.diagonal(utility, axis1=1, axis2=2))
            allowed &= probe.possible(i, own)[..., None] & (
                table.most[block, i][:, None] <= own[..., -1:]
            )
            if not probe.market.private:
                allowed &= own[..., -1:] == own[:, None, :, -1]
            gains.append(
                utility - (truthful + 2 * slack)[..., None] - 2 * probe.rounding * largest[:, None]
            )
        for sides, joint in ((True, gains[0] + gains[1]), (False, np.minimum(*gains))):
            joint = np.where(allowed, joint, 0.0)
            s, true, said = map(int, np.unravel_index(joint.argmax(), joint.shape))
            if joint[s, true, said] > best.get(sides, (0.0,))[0]:
                best[sides] = joint[s, true, said], block[s, true], block[s, said]
    for sides, (_, true, said) in best.items():
        types, reports = as_types(rows[[true, said]])
        case = Case(
            "coalition", pair, tuple(types), {i: Deviation(reports[i]) for i in pair}, sides
        )
        # The table has them choose as the types they claim, which a plan must reproduce.
        plans: list[Plan] = (
            [(k,) for k in range(WALK_AWAY, probe.market.items + 1)] if table.paths else []
        )
        if not leads.propose(case, plans[:7]):
            leads.doubt("coalition")


def enumerate_coalitions(leads: Leads, everything: Enumeration) -> bool:
    """Try every joint report of every pair. False if that is too much, or there are menus."""
    shape = everything.shape
    work = len(everything.rows) * (sum(shape) ** 2 - sum(count**2 for count in shape)) / 2
    if work > _MOST_COMPARISONS or math.comb(len(shape), 2) > 500 or max(shape) ** 2 > 2_000:
        return False
    failed = np.zeros(len(everything.rows), dtype=bool)
    for pair in combinations(range(len(shape)), 2):
        _find_pair_lies(
            leads, pair, everything.rows, everything.table, everything.index(*pair), failed
        )
    return not everything.table.paths


def search_coalitions(leads: Leads, amounts: Amounts, auctions: int) -> None:
    market, rng = leads.probe.market, amounts.rng
    order = rng.permutation(market.size).tolist()
    pairs = [(min(p), max(p)) for p in islice(combinations(order[:10], 2), _MOST_PAIRS)]
    for pair in pairs:
        count = max(2, auctions // (len(pairs) * _POINTS**2))
        base, _ = amounts.profiles(count, pair[0])
        base[:, pair[1]] = leads.probe.draw(rng, count)[:, pair[1]]
        rows = np.tile(base[:, None, None], (1, _POINTS, _POINTS, 1, 1))
        for axis, bidder in zip((2, 1), pair):
            grid = amounts.reports(base, bidder, _POINTS, 1 + market.private)
            reports = grid[:, np.arange(_POINTS), (np.arange(_POINTS) > 3) * int(market.private)]
            reports[:, 2, :-1] = 0.0  # Staying out is the commonest favour.
            rows[:, :, :, bidder] = np.expand_dims(reports, axis)
        rows = rows.reshape(-1, *base.shape[1:])
        table, failed = leads.probe.attempt(rows)
        _find_pair_lies(leads, pair, rows, table, np.arange(len(rows)).reshape(count, -1), failed)


def search_false_names(leads: Leads, amounts: Amounts, auctions: int) -> None:
    """Split a budget over two names. Raises if the mechanism cannot take one more bidder."""
    probe, rng = leads.probe, amounts.rng
    twin = probe.market.size
    bidders = sorted(rng.permutation(twin)[:8].tolist())
    for bidder in bidders:
        base = probe.draw(rng, max(10, auctions // (2 * len(bidders))))
        said = amounts.reports(base, bidder, 4, 1)[:, :, 0, :-1].tolist()
        shares = np.where(rng.random(len(base)) < 0.4, 0.5, rng.integers(0, 21, len(base)) / 20)
        picks = rng.choice(4, (len(base), 2), p=[0.55, 0.15, 0.15, 0.15]).tolist()
        for k, types in enumerate(as_types(base)):
            budget = types[bidder].budget
            # Subtracting twice leaves two parts whose sum is the budget exactly.
            first = budget - (budget - budget * float(shares[k])) if budget < math.inf else budget
            parts = first, budget - first if budget < math.inf else budget
            plan = {
                name: Deviation(Type(tuple(said[k][pick]), part))
                for name, pick, part in zip((bidder, twin), picks[k], parts)
            }
            case = Case("false-name", (bidder,), tuple(types), plan)
            if k == 0:
                outcomes(runs_of(probe.game, case)[1], Sampled(0))
            probe.auctions += 2
            if leads.size(case) > leads.largest.get(("false-name", bidder), 0.0):
                leads.propose(case)
