"""Finding lies in slices.

A slice holds the others' reports fixed and plays many reports of one bidder. Those that her priors
allow serve as true types, and all of them serve as lies, so R auctions test about R² deviations.
Any fall in the allocation as the report rises, and any break in the payment identity, shows up as
a pair in which one side gains.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from outbid.engine.checks.cases import Case
from outbid.engine.checks.choices import Chooser, Prospect
from outbid.engine.checks.leads import Leads
from outbid.engine.checks.probe import Flags
from outbid.market.auction import Deviation
from outbid.market.money import Floats
from outbid.market.play.profiles import as_types
from outbid.market.play.table import Table

Indices = NDArray[np.intp]
_CELLS_AT_ONCE = 200_000


@dataclass
class Slices:
    """`index[s, r]` is the row of `rows` and `table` where `bidder` makes report r in slice s."""

    chooser: Chooser
    bidder: int
    rows: Floats
    table: Table
    index: Indices
    failed: Flags | None = None
    complete: bool = False  # Every slice has the same reports, and every choice is to be replayed.
    prospects: dict[int, Prospect] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.probe, i = self.chooser.probe, self.bidder
        self.own = self.rows[self.index, i]
        self.win, self.pay = self.table.win[self.index, i], self.table.pay[self.index, i]
        self.most = self.table.most[self.index, i]
        self.usable = (
            np.ones(self.index.shape, bool) if self.failed is None else ~self.failed[self.index]
        )
        self.true = self.probe.possible(i, self.own) & self.usable
        largest = self.rows[..., :-1].reshape(len(self.rows), -1).max(axis=1)[self.index]
        self.rounding = self.probe.rounding * largest
        self.slack = self.probe.slack(i, self.own[..., :-1].max(axis=2), largest)
        utility = (self.own[..., :-1] * self.win).sum(axis=2) - self.pay
        self.truthful = np.where(self.most > self.own[..., -1] + self.slack, -np.inf, utility)
        self._known: dict[object, Floats] = {}
        if self.table.paths:
            self._find_prospects()

    def _find_prospects(self) -> None:
        paths, i = self.table.paths, self.bidder
        offered = [
            (k, row)
            for k, row in enumerate(self.index.ravel().tolist())
            if any(i in path.turns for path in paths.get(row, ()))
        ]
        width = self.index.shape[1]
        for (k, row), types in zip(offered, as_types(self.rows[[row for _, row in offered]])):
            replay = self.complete or k % width == 0 or k % 11 == 0
            self.prospects[row] = self.chooser.prospect(types, paths[row], i, replay)

    def utilities(self) -> Iterator[tuple[Indices, Indices, Floats]]:
        """Blocks of (slices, their true types, utility by slice, true type and report)."""
        count, width = self.index.shape
        depth = int(self.true.sum(axis=1).max())
        if self.prospects and not self.complete:
            depth = min(depth, 48)
        order = np.argsort(~self.true, axis=1, kind="stable")[:, :depth]
        types_at_once = max(1, min(depth, _CELLS_AT_ONCE // width))
        slices_at_once = max(1, _CELLS_AT_ONCE // (types_at_once * width))
        for first in range(0, depth, types_at_once):
            self._known.clear()
            for start in range(0, count, slices_at_once):
                s = np.arange(start, min(start + slices_at_once, count))
                t = order[s, first : first + types_at_once]
                own = self.own[s[:, None], t]
                utility = own[..., 0, None] * self.win[s, None, :, 0] - self.pay[s, None]
                for item in range(1, self.win.shape[2]):
                    utility += own[..., item, None] * self.win[s, None, :, item]
                bills = np.where(self.usable[s], self.most[s], np.nan)
                np.putmask(utility, ~(bills[:, None] <= own[..., -1:]), -np.inf)
                if self.prospects:
                    self._choose(s, own, utility)
                yield s, t, utility

    def _choose(self, slices: Indices, own: Floats, utility: Floats) -> None:
        """Where a report brings menus, she answers them with her true type."""
        for k, rows in enumerate(self.index[slices].tolist()):
            types = None
            if not self.complete:
                self._known.clear()
            for r, row in enumerate(rows):
                prospect = self.prospects.get(row)
                if prospect is None:
                    continue
                try:
                    key: object = prospect.alternatives
                    found = self._known.get(key)
                except TypeError:
                    key, found = row, None
                if found is None:
                    types = types or own[k].tolist()
                    found = self._known[key] = np.array(
                        [prospect.utility(t[:-1], t[-1]) for t in types]
                    )
                utility[k, :, r] = found

    def case(self, check: str, s: int, true: int, report: int) -> Case:
        types, said = as_types(self.rows[self.index[s, [true, report]]])
        return Case(
            check, (self.bidder,), tuple(types), {self.bidder: Deviation(said[self.bidder])}
        )


def find_lies(leads: Leads, slices: Slices, weights: Floats | None = None) -> None:
    """Propose the best lies. `weights`, by slice and true type, are for the expected gain."""
    checks = sorted(leads.open & {"dsic-value", "dsic-budget"})
    best: dict[str, list[tuple[float, int, int, int]]] = {check: [] for check in checks}
    budgets = slices.own[..., -1]
    for s, t, utility in slices.utilities() if checks else ():
        cell = s[:, None], t
        truthful, slack = slices.truthful[cell], slices.slack[cell]
        bar = np.where(slices.true[cell], truthful + slack, np.inf)
        gains = utility > bar[..., None]
        anything = gains.any()
        for check in checks:
            gain = np.zeros(t.shape)
            if anything:
                same = budgets[s, None] == budgets[cell][..., None]
                counts = gains & (same if check == "dsic-value" else ~same)
                counts &= utility - slices.rounding[s, None] > bar[..., None]
                masked = np.where(counts, utility, -np.inf)
                found = counts.any(axis=2)
                gain[found] = masked.max(axis=2)[found] - truthful[found]
                natural = slices.probe.all_possible(slices.rows[slices.index[cell][:, 0]])
                for pool in (gain, np.where(natural[:, None], gain, 0)):
                    k, j = divmod(int(pool.argmax()), pool.shape[1])
                    if pool[k, j] > 0:
                        best[check].append((gain[k, j], s[k], t[k, j], int(masked[k, j].argmax())))
            if weights is not None:
                leads.add_expected(check, slices.bidder, gain, weights[cell])
    for check, lies in best.items():
        for _, k, true, report in sorted(set(lies), reverse=True)[:6]:
            prospect = slices.prospects.get(int(slices.index[k, report]))
            case = slices.case(check, k, true, report)
            if not leads.propose(case, prospect.plans if prospect else ()):
                leads.probe.repeat(slices.rows, slices.table, slices.index[k, [true, report]])
                if slices.complete:
                    leads.doubt(check)
