"""A sparse linear program, built with NumPy broadcasting and solved by HiGHS."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from outbid.market.errors import OutbidError
from outbid.market.money import Floats

Indices = NDArray[np.int64]


def _flat(shape: int | tuple[int, ...], *parts: ArrayLike) -> Floats:
    return np.array([np.broadcast_to(part, shape).ravel() for part in parts], dtype=float)


class Program:
    """Variables are never negative. Rows added after a solve start from its basis."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._bounds: list[Floats] = []
        self._entries: list[tuple[Indices, Indices, Floats]] = []
        self._width = self._height = self._sent = 0
        self._solver: Any = None

    def variables(
        self, shape: int | tuple[int, ...], upper: ArrayLike = math.inf, gain: ArrayLike = 0.0
    ) -> Indices:
        self._columns.append(_flat(shape, upper, gain))
        start, self._width = self._width, self._width + self._columns[-1].shape[1]
        return np.arange(start, self._width).reshape(shape)

    def rows(
        self,
        shape: int | tuple[int, ...],
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Indices:
        self._bounds.append(_flat(shape, lower, upper))
        start, self._height = self._height, self._height + self._bounds[-1].shape[1]
        return np.arange(start, self._height).reshape(shape)

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike) -> None:
        """Add coefficient · variable to each row."""
        row, column, entry = (a.ravel() for a in np.broadcast_arrays(rows, variables, coefficients))
        self._entries.append((row, column, entry.astype(float)))

    def maximise(self) -> tuple[float, Floats]:
        """The best value and a vertex that reaches it."""
        import highspy
        from scipy.sparse import csr_array

        if not self._width:
            return 0.0, np.empty(0)
        if self._solver is None:
            self._solver = highspy.Highs()
            options = {
                "output_flag": False,
                "threads": 1,
                "primal_feasibility_tolerance": 1e-10,
                "dual_feasibility_tolerance": 1e-9,
                "small_matrix_value": 1e-12,
                "solver": "simplex",
            }
            for option in options.items():
                self._solver.setOptionValue(*option)
            upper, gain = np.concatenate(self._columns, axis=1)
            self._solver.addVars(self._width, np.zeros(self._width), upper)
            self._solver.changeColsCost(self._width, np.arange(self._width, dtype=np.int32), -gain)
        if self._entries:
            row, column, entry = map(np.concatenate, zip(*self._entries))
            shape = (self._height - self._sent, self._width)
            matrix = csr_array((entry, (row - self._sent, column)), shape=shape)
            matrix.eliminate_zeros()
            bounds = np.concatenate(self._bounds, axis=1)
            starts, columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
            added = self._solver.addRows(
                shape[0], *bounds, matrix.nnz, starts, columns, matrix.data
            )
            if added == highspy.HighsStatus.kError:
                raise OutbidError("the amounts span too many orders of magnitude for the LP")
            self._entries, self._bounds, self._sent = [], [], self._height
        for _ in range(2):
            self._solver.run()
            status = self._solver.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                solution = np.maximum(self._solver.getSolution().col_value, 0.0)
                return 0.0 - self._solver.getObjectiveValue(), solution
            # Our tolerances are near the limit of doubles. Try again, afresh, at HiGHS's own.
            self._solver.resetOptions()
            self._solver.setOptionValue("output_flag", False)
            self._solver.clearSolver()
        raise OutbidError(
            f"HiGHS could not solve the LP ({self._solver.modelStatusToString(status)}); "
            "the amounts or weights may span too many orders of magnitude"
        )
