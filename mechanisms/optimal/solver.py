"""One way of putting a program to HiGHS: in its own units or rescaled, and at some tolerance."""

from __future__ import annotations

from typing import Any

import numpy as np

from outbid.market.money import Floats
from outbid.mechanisms.optimal.certificate import Problem
from outbid.mechanisms.optimal.interruptible import run_interruptibly

_OPTIONS = {"output_flag": False, "threads": 1, "small_matrix_value": 1e-12}
# These are near the limit of doubles, and now and then HiGHS cannot meet them.
_TIGHT = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
    "solver": "simplex",
}
# Rescaled, the objective's largest term is this, so that the dual tolerance hides less of the rest.
_LARGEST_GAIN = 1e4
_DEVEX = 1  # HiGHS's number for that way of choosing pivots.


class Solver:
    """HiGHS, holding a program that may gain rows from one solve to the next.

    With `rescaled`, each variable runs from 0 to 1, and each row's terms add up to at most 1.
    """

    def __init__(self, problem: Problem, *, rescaled: bool, tight: bool) -> None:
        import highspy

        self._highs, self._rescaled = highspy.Highs(), rescaled
        self._row_units, width = np.empty(0), len(problem.gain)
        self._units, self._gain_unit, limit = np.ones(width), 1.0, problem.limit
        if rescaled:
            self._units, limit = problem.reach, np.ones(width)
            self._gain_unit = float(np.max(problem.gain * problem.reach)) / _LARGEST_GAIN or 1.0
        costs = -problem.gain * self._units / self._gain_unit
        options: dict[str, Any] = {**_OPTIONS, **(_TIGHT if tight else {})}
        self._statuses = [
            *(self._highs.setOptionValue(*option) for option in options.items()),
            self._highs.addVars(width, np.zeros(width), limit),
            self._highs.changeColsCost(width, np.arange(width, dtype=np.int32), costs),
        ]

    def solve(self, problem: Problem) -> tuple[float, Floats, Floats] | None:
        """The optimum, a vertex that reaches it and the rows' prices, if they can be verified."""
        import highspy

        if len(self._row_units):  # Exact edge weights cost more to rebuild than a few cuts do.
            self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self._add_new_rows(problem)
        if highspy.HighsStatus.kError in self._statuses:
            return None
        if run_interruptibly(self._highs) == highspy.HighsStatus.kError:
            return None
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        found = self._highs.getSolution()
        value = 0.0 - self._highs.getObjectiveValue() * self._gain_unit
        point = np.maximum(found.col_value, 0.0) * self._units
        prices = -np.array(found.row_dual) * self._gain_unit / self._row_units
        return (value, point, prices) if problem.is_optimal(value, point, prices) else None

    def _add_new_rows(self, problem: Problem) -> None:
        sent = len(self._row_units)
        rows = problem.matrix[sent:] if sent else problem.matrix
        units, entries = np.ones(rows.shape[0]), rows.data
        if self._rescaled:
            sizes = problem.row_sizes[sent:]
            units = np.where(sizes > 0, sizes, 1.0)
            entries = entries * self._units[rows.indices] / np.repeat(units, np.diff(rows.indptr))
        sides = problem.lower[sent:] / units, problem.upper[sent:] / units
        layout = rows.indptr.astype(np.int32), rows.indices.astype(np.int32)
        self._statuses.append(self._highs.addRows(len(units), *sides, rows.nnz, *layout, entries))
        self._row_units = np.append(self._row_units, units)
