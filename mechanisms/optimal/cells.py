"""Constraints that every mechanism's averages keep, over cells of a bidder's values and budgets.

A grid's optimum may lie on either side of the truth. These constraints give a true upper bound,
since they hold for the priors themselves, whether continuous or not. Value and budget must be
independent.

At any one budget, the chance x(v) rises with the value, and the utility u(v) has slope x(v). So x
is a sum of steps, and a step at s adds s to the payment of every value from s up. The variables are
x and u at the cells' edges, and x and the payment inside each, all averaged over a budget cell.
"""

from __future__ import annotations

import math

import numpy as np

from outbid.market import Finite, Prior
from outbid.market.money import Floats
from outbid.mechanisms.optimal.program import Program, Term

_SLICES = 256  # A cell's shape is bounded on this many slices of it.


class Cells:
    """A prior cut into at most about `count` cells, in units of `scale`.

    The chances of passing the edges are powers of evenly spaced numbers. A higher `power` makes the
    top cells thinner. Each cell holds its `low` end, and only the last holds its `high` end.
    """

    def __init__(self, prior: Prior, count: int, power: float, scale: float) -> None:
        low = np.unique(prior.quantile(1 - np.linspace(1, 0, count, endpoint=False) ** power))
        if isinstance(prior, Finite) and len(prior.atoms) <= count:
            low = prior.atoms
        low = np.union1d(np.append(low, prior.low), prior.atoms[np.isinf(prior.atoms)])
        low = low[np.append(True, np.diff(prior.survival(low), append=0.0)[1:] < 0)]
        high, beyond = np.append(low[1:], prior.high), np.append(prior.survival(low[1:]), 0.0)
        self.odds = np.maximum(prior.survival(low) - beyond, 1e-300)
        self.bounded, self.holds_low = np.isfinite(high), prior.contains(low)
        start, end = (np.where(self.bounded, edge, 0.0) for edge in (low, high))
        points = np.linspace(start, end, _SLICES + 1, axis=1)

        def share_above(amounts: Floats) -> Floats:
            return np.clip((prior.survival(amounts) - beyond[:, None]) / self.odds[:, None], 0, 1)

        # By (cell, slice): the share of the cell above a step in the slice, at most and at least.
        self.most_above = share_above(np.nextafter(points[:, :-1], np.inf))
        self.least_above = share_above(points[:, 1:])
        self.low, self.high, self.width = low / scale, high / scale, (end - start) / scale
        # By (cell, slice): E[amount − the slice's start, if positive], from above.
        self.excess = np.cumsum(self.most_above[:, ::-1], axis=1)[:, ::-1] / _SLICES
        self.excess *= self.width[:, None]
        if not self.bounded[-1] and math.inf not in prior.atoms[-1:]:
            self.excess[-1] = (float(prior.mean_above(low[-1])) - low[-1]) / scale
        elif not self.bounded.all():
            self.excess[~self.bounded] = math.inf
            if isinstance(prior, Finite) and len(low) > 1:  # Its finite part ends somewhere.
                self.excess[-2] = (prior.atoms[-2] - low[-2]) / scale

    def ceilings(self, cell: int) -> list[tuple[float, float]]:
        """Pairs (t, e) such that E[amount × x] ≤ t · E[x] + e in the cell, for x from 0 to 1."""
        low, width, excess = self.low[cell], self.width[cell], self.excess[cell]
        if not self.bounded[cell]:
            return [(low, excess[0])] if excess[0] < math.inf else []
        top = int(np.count_nonzero(excess))
        slices = sorted({0, top // 3, 2 * top // 3, top})
        return [(low + width * k / _SLICES, np.append(excess, 0.0)[k]) for k in slices]


class CellRule:
    """One bidder's variables, by (budget cell, value cell), and the constraints on them."""

    def __init__(
        self, program: Program, values: Cells, budgets: Cells, objective: str, weight: float
    ) -> None:
        self._program, self._values, self._budgets = program, values, budgets
        self.odds = np.outer(budgets.odds, values.odds)
        self.guess = np.minimum(values.low, budgets.low[:, None]) + 1e-9 * values.low
        worth, shape = weight * self.odds, self.odds.shape
        mean, welfare = values.low + values.excess[:, 0], objective == "welfare"
        # E[v x] passes mean · E[x] by at most E[v − mean, if positive] for each step in the cell.
        spread = np.where(values.bounded, values.width / 4, math.inf).clip(max=values.excess[:, 0])
        by_edge = -np.diff(worth * spread, prepend=0.0, append=0.0)
        edges = np.append(values.low, values.low[-1] + values.width[-1])
        self.win = program.variables(shape, upper=1.0, gain=worth * mean * welfare)
        self._edge_win = program.variables(by_edge.shape, upper=1.0, gain=by_edge * welfare)
        self._utility = program.variables(by_edge.shape, reach=edges)
        self._pay = program.variables(shape, reach=mean, gain=worth * (not welfare))
        self._top = edges[-1]
        self._keep_values_true()
        self._keep_within_budgets()

    def _at_most(self, limit: float, *terms: Term) -> None:
        self._program.rows(terms[0][0].shape, *terms, upper=limit)

    def _keep_values_true(self) -> None:
        cells, win, width = self._values, self.win, self._values.width
        before, after = self._edge_win[:, :-1], self._edge_win[:, 1:]
        start, end = self._utility[:, :-1], self._utility[:, 1:]
        self._at_most(0, (before, 1), (win, -1))
        self._at_most(0, (win, 1), (after, -1))
        self._at_most(0, (start[:, 0], 1), (before[:, 0], -cells.low[0]))  # Nobody is paid.
        self._at_most(0, (end, 1), (start, -1), (after, -width))
        # A step adds to the utility in proportion to the width above it, and to the chance in
        # proportion to the weight above it. The two differ as far as the cell is not uniform.
        width_above = np.linspace(1, 0, _SLICES + 1)
        more = (width_above[:-1] - cells.least_above).max(axis=1) * width
        less = (cells.most_above - width_above[1:]).max(axis=1) * width
        for sign, slack in ((1, more), (-1, less)):
            rise = (end, sign), (start, -sign), (win, -sign * width)
            self._at_most(0, *rise, (after, -slack), (before, slack))
        # A step at s collects s rather than the low end, from the share of the cell above it.
        markup = ((1 - width_above[1:]) * cells.most_above).max(axis=1) * width
        markup = np.where(cells.bounded, markup, cells.excess[:, 0])
        self._at_most(
            0, (self._pay, 1), (win, -cells.low), (start, 1), (after, -markup), (before, markup)
        )

    def _keep_within_budgets(self) -> None:
        """The price on winning rises with the value, so it is enough to hold the top values."""
        for cell, (win, utility) in enumerate(zip(self._edge_win, self._utility)):
            for slope, excess in self._budgets.ceilings(cell):
                self._at_most(excess, (win[-1:], self._top - slope), (utility[-1:], -1))
                self._at_most(excess, (self._pay[cell, -1:], 1), (self.win[cell, -1:], -slope))

    def keep_budgets_true(self) -> None:
        """She can claim a smaller budget, and a larger one if her own covers her value."""
        poorer, richer = self._utility[:-1], self._utility[1:]
        self._at_most(0, (poorer, 1), (richer, -1))
        covered = self._values.holds_low & (self._values.low <= self._budgets.low[:-1, None])
        self._at_most(0, (richer[:, :-1][covered], 1), (poorer[:, :-1][covered], -1))
