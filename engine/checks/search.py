"""The search for violations, on any priors and outside them.

Three kinds of slice share the effort. Many short ones cover the others' reports. Longer ones sweep
the bidder's own. A few are bisected down to neighbouring floats wherever her outcome jumps.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from outbid.engine.checks.amounts import Amounts
from outbid.engine.checks.choices import Chooser
from outbid.engine.checks.probe import Flags, Probe, spread
from outbid.engine.checks.slices import Slices, find_lies
from outbid.engine.sampling import Progress
from outbid.market.money import Floats
from outbid.market.play.table import Table

# (share of the effort, values, budgets), with private budgets and with public ones.
_PRIVATE = ((0.17, 5, 1), (0.13, 3, 3), (0.22, 24, 2), (0.18, 3, 16), (0.12, 8, 8))
_PUBLIC = ((0.35, 6, 1), (0.50, 32, 1))
_BISECTED_SHARE, _BISECTED_POINTS, _JUMPS, _HALVINGS = 0.17, 24, 2, 50
_TEETH = 40
_ROUND, _BIDDERS_IN_A_ROUND = 60_000, 64
SEARCHED = {"dsic-value", "dsic-budget", "epir", "budget", "feasible"}


def with_reports(base: Floats, bidder: int, reports: Floats) -> Floats:
    """Rows by slice and then report, from a profile for each slice and her reports in it."""
    rows = np.repeat(base[:, None], reports.shape[1], axis=1)
    rows[:, :, bidder] = reports
    return rows.reshape(-1, *base.shape[1:])


class Search:
    def __init__(self, chooser: Chooser, amounts: Amounts, measure_expected: bool) -> None:
        self.chooser, self.leads, self.probe = chooser, chooser.leads, chooser.probe
        self.amounts, self.market = amounts, self.probe.market
        self._measure_expected = measure_expected
        self.bidders: set[int] = set()

    def run(self, auctions: int, progress: Progress) -> None:
        size, rng = self.market.size, self.amounts.rng
        rounds = math.ceil(auctions / min(_ROUND, 2_000_000 / (size * self.market.items)))
        width = max(1, min(size, _BIDDERS_IN_A_ROUND, auctions // (rounds * 150)))
        queue = np.resize(rng.permutation(size), rounds * width).reshape(rounds, width).tolist()
        for done, bidders in enumerate(queue):
            if not self.leads.open & SEARCHED:
                return
            for k, bidder in enumerate(bidders):
                self._search(bidder, auctions / (rounds * width), done * width + k)
                progress((done + (k + 1) / width) / rounds)
            self.bidders.update(bidders)
            self.leads.close_found()

    def comb(self, points: int) -> None:
        """Evenly spaced reports along each coordinate, against rivals just weak enough to beat.

        With 2,000 points, no window a thousandth of the range wide is left out.
        """
        market, amounts, rng = self.market, self.amounts, self.amounts.rng
        count = math.ceil(points / _TEETH)
        axes = [*range(min(market.items, 3)), *[market.items] * market.private]
        for bidder in rng.permutation(market.size)[: max(1, 160 // market.size)].tolist():
            priors = market.bidders[bidder].priors
            keen = [amounts.top(prior) if prior.low < math.inf else math.inf for prior in priors]
            for axis in axes if self.leads.open & SEARCHED else ():
                prior, base = priors[axis], self.probe.draw(rng, count)
                low = prior.low if prior.low < amounts.top(prior) else 0.0
                teeth = low + np.sort(spread(rng, count * _TEETH)) * (amounts.top(prior) - low)
                reports = np.repeat(base[:, None, bidder], 2 + _TEETH, axis=1)
                width = market.items + market.private
                reports[:, 1:, :width] = np.maximum(keen, [p.low for p in priors])[:width]
                reports[:, 2:, axis] = teeth.reshape(count, _TEETH)
                least = reports[:, 2].min(axis=1) * rng.uniform(0.3, 1.0, count)
                strongest = np.maximum(base[..., :-1].max(axis=(1, 2)), market.scale)
                base[..., :-1] *= np.minimum(least / strongest, 1.0)[:, None, None]
                rows = with_reports(base, bidder, reports)
                index = np.arange(len(rows)).reshape(count, -1)
                self._examine(bidder, rows, *self.probe.attempt(rows), index, None)
        self.leads.close_found()

    def _search(self, bidder: int, auctions: float, turn: int) -> None:
        for share, values, budgets in _PRIVATE if self.market.private else _PUBLIC:
            base, plain = self.amounts.profiles(
                math.ceil(share * auctions / (values * budgets)), bidder
            )
            reports = self.amounts.reports(base, bidder, values, budgets)
            rows = with_reports(base, bidder, reports.reshape(len(base), values * budgets, -1))
            index, weights = np.arange(len(rows)).reshape(len(base), -1), None
            if self._measure_expected and values * budgets >= 32:
                weights = np.zeros(index.shape)
                weights[:, 0] = plain
            self._examine(bidder, rows, *self.probe.attempt(rows), index, weights)
        cost = 2 * _BISECTED_POINTS + _JUMPS * _HALVINGS
        self._bisect(bidder, math.ceil(_BISECTED_SHARE * auctions / cost), turn)

    def _examine(
        self,
        bidder: int,
        rows: Floats,
        table: Table,
        failed: Flags,
        index: np.ndarray,
        weights: Floats | None,
    ) -> None:
        self.leads.scan(rows, table)
        find_lies(self.leads, Slices(self.chooser, bidder, rows, table, index, failed), weights)

    def _bisect(self, bidder: int, count: int, turn: int) -> None:
        """Sweep one coordinate of her report, and close in on the largest changes along it."""
        market, points, each = self.market, _BISECTED_POINTS, np.arange(count)[:, None]
        base, _ = self.amounts.profiles(count, bidder)
        by_value = self.amounts.reports(base, bidder, points, 1)[:, :, 0]
        axis = (np.arange(count) + turn) % (market.items + market.private)
        reports = by_value
        if market.private:
            by_budget = self.amounts.reports(base, bidder, 3, points)[:, 1]
            reports = np.concatenate([by_value, by_budget], axis=1)
            by_value = np.where((axis == market.items)[:, None, None], by_budget, by_value)
        # The line keeps every other coordinate at its first point's.
        line = np.repeat(by_value[:, :1], points, axis=1)
        line[each, :, axis[:, None]] = np.sort(
            np.minimum(by_value[each, :, axis[:, None]], 1e3 * self.amounts.top_value)
        )
        extra = reports[:, :: 1 + market.private][:, :points]
        parts = [self._play(base, bidder, line), self._play(base, bidder, extra)]
        seen = _signature(self.probe, bidder, parts[0][1], count)
        changes = np.abs(np.diff(seen, axis=1)).sum(axis=2)
        jumps = np.argsort(-changes, axis=1, kind="stable")[:, :_JUMPS]
        low, high = line[each, jumps], line[each, jumps + 1]
        at_low, at_high = seen[each, jumps], seen[each, jumps + 1]
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            parts.append(self._play(base, bidder, middle))
            at_middle = _signature(self.probe, bidder, parts[-1][1], count)
            left = np.abs(at_middle - at_low).sum(axis=2) >= np.abs(at_high - at_middle).sum(axis=2)
            left = left[..., None]
            low, at_low = np.where(left, low, middle), np.where(left, at_low, at_middle)
            high, at_high = np.where(left, middle, high), np.where(left, at_middle, at_high)
        rows, tables, failed = zip(*parts)
        starts = np.cumsum([0, *map(len, rows)])
        # The closest points come first, since a slice with menus tries only its first true types.
        blocks = [np.arange(a, b).reshape(count, -1) for a, b in pairwise(starts)]
        index = np.concatenate(
            [*blocks[:1:-6], *blocks[:2], *(b for k, b in enumerate(blocks[:1:-1]) if k % 6)],
            axis=1,
        )
        self._examine(
            bidder, np.concatenate(rows), Table.joined(tables), np.concatenate(failed), index, None
        )

    def _play(self, base: Floats, bidder: int, reports: Floats) -> tuple[Floats, Table, Flags]:
        rows = with_reports(base, bidder, reports)
        return rows, *self.probe.attempt(rows)


def _signature(probe: Probe, bidder: int, table: Table, slices: int) -> Floats:
    """Her outcome in money, by (slice, report, aspect)."""
    money = (
        table.win[:, bidder] * probe.floors[bidder],
        table.pay[:, bidder, None],
        table.most[:, bidder, None],
    )
    joined = np.concatenate(money, axis=1)
    return joined.reshape(slices, -1, joined.shape[1])
