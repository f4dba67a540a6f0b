"""The shortest schedule of feasible sets that serves each bidder for her share of the time.

If it takes no longer than 1, its lengths are the odds of a lottery with those chances of winning.
It is a linear program with a column for each feasible set. Columns are added as the supply's
heaviest set under the duals shows them to be useful.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from outbid.market.money import Flags, Floats

_ACCURACY = 1e-10  # The finest that HiGHS accepts.
# Trying a solved basis on other shares takes size² steps a row, so only small ones are kept.
_MOST_BASES, _MOST_BIDDERS_IN_A_BASIS = 200, 32


class ShortestSchedule:
    """That program for one supply. Any bidder may be scheduled alone."""

    def __init__(self, heaviest: Callable[[Sequence[float]], Sequence[int]], size: int) -> None:
        import highspy  # Few mechanisms need it.

        self._heaviest, self._size = heaviest, size
        self._basic = highspy.HighsBasisStatus.kBasic
        self._solver = highspy.Highs()
        self._solver.setOptionValue("output_flag", False)
        self._solver.setOptionValue("presolve", "off")
        self._solver.setOptionValue("primal_feasibility_tolerance", _ACCURACY)
        self._solver.setOptionValue("dual_feasibility_tolerance", _ACCURACY)
        for _ in range(size):
            self._solver.addRow(0.0, np.inf, 0, np.empty(0, np.int32), np.empty(0))
        self._sets: list[tuple[int, ...]] = []
        for bidder in range(size):
            self._add((bidder,))
        self._bases: list[tuple[Floats, Floats]] = []  # Each one's inverse, and its duals.

    def _add(self, served: tuple[int, ...]) -> None:
        rows = np.array(served, dtype=np.int32)
        self._solver.addCol(1.0, 0.0, np.inf, len(rows), rows, np.ones(len(rows)))
        self._sets.append(served)

    def schedule(self, shares: Floats) -> list[tuple[tuple[int, ...], float]]:
        """Feasible sets with their lengths. A bidder may be served for longer than her share."""
        for bidder, share in enumerate(shares.tolist()):
            self._solver.changeRowBounds(bidder, share, np.inf)
        while True:
            self._solver.run()
            solution = self._solver.getSolution()
            duals = solution.row_dual
            best = tuple(self._heaviest([max(dual, 0.0) for dual in duals]))
            if sum(duals[i] for i in best) <= 1 + _ACCURACY or best in self._sets:
                return [pair for pair in zip(self._sets, solution.col_value) if pair[1] > 0]
            self._add(best)

    def longer_than(self, shares: Floats, limits: Floats) -> Flags:
        """For each row of shares, whether its schedule passes its limit."""
        longer, waiting = np.zeros(len(shares), dtype=bool), np.arange(len(shares))

        def settle(inverse: Floats, duals: Floats) -> np.ndarray:
            # The duals bound every schedule from below, and are exact where the basis is feasible.
            rows = shares[waiting]
            longer[waiting] = rows @ duals > limits[waiting]
            return waiting[~longer[waiting] & ((rows @ inverse.T).min(axis=1) < -_ACCURACY)]

        for basis in self._bases:
            if len(waiting):
                waiting = settle(*basis)
        while len(waiting):
            row, waiting = waiting[0], waiting[1:]
            longer[row] = sum(length for _, length in self.schedule(shares[row])) > limits[row]
            if self._size <= _MOST_BIDDERS_IN_A_BASIS:
                self._bases = [self._basis(), *self._bases[: _MOST_BASES - 1]]
                waiting = settle(*self._bases[0])
        return longer

    def _basis(self) -> tuple[Floats, Floats]:
        basis = self._solver.getBasis()
        sets = [s for s, status in zip(self._sets, basis.col_status) if status == self._basic]
        spare = [i for i, status in enumerate(basis.row_status) if status == self._basic]
        matrix = np.zeros((self._size, self._size))
        for column, served in enumerate(sets):
            matrix[list(served), column] = 1.0
        matrix[spare, np.arange(len(sets), self._size)] = -1.0
        inverse = np.linalg.inv(matrix).astype(float)
        return inverse, inverse[: len(sets)].sum(axis=0)
