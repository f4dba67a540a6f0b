"""A sparse linear program, built with NumPy broadcasting and solved by HiGHS."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from outbid.market import TooLargeError
from outbid.market.money import Floats, Indices
from outbid.mechanisms.optimal.certificate import Problem
from outbid.mechanisms.optimal.solver import Solver

# Whether to rescale, and whether to tighten the tolerances, in the order in which they are tried.
_WAYS = ((False, True), (True, True), (True, False), (False, False))
Term = tuple[Indices, ArrayLike]  # Variables, and their coefficients.


class UnsolvedError(TooLargeError):
    """The program is past the solver's accuracy."""


def _flat(shape: int | tuple[int, ...], *parts: ArrayLike) -> Floats:
    return np.array([np.broadcast_to(part, shape).ravel() for part in parts], dtype=float)


class Program:
    """Variables are never negative. Rows added after a solve start from its basis."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._bounds: list[Floats] = []
        self._entries: list[tuple[Indices, Indices, Floats]] = []
        self._width = self._height = 0
        self._matrix: Any = None
        self._solver: Solver | None = None
        self._ways = list(_WAYS)
        self.prices = np.empty(0)  # What a unit more of each row would gain, at the last solve.

    def variables(
        self,
        shape: int | tuple[int, ...],
        upper: ArrayLike = math.inf,
        gain: ArrayLike = 0.0,
        reach: ArrayLike = math.inf,
    ) -> Indices:
        """Without an `upper` limit, give the `reach` to which the rows hold them."""
        self._columns.append(_flat(shape, upper, gain, reach))
        start, self._width = self._width, self._width + self._columns[-1].shape[1]
        return np.arange(start, self._width).reshape(shape)

    def rows(
        self,
        shape: int | tuple[int, ...],
        *terms: Term,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Indices:
        """Limits on sums of `terms`. A term that has more axes than `shape` is summed over them."""
        self._bounds.append(_flat(shape, lower, upper))
        start, self._height = self._height, self._height + self._bounds[-1].shape[1]
        rows = np.arange(start, self._height).reshape(shape)
        for variables, coefficients in terms:
            summed = tuple(range(rows.ndim, variables.ndim))
            self.add(np.expand_dims(rows, summed), variables, coefficients)
        return rows

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike) -> None:
        """Add coefficient · variable to each row."""
        row, column, entry = (a.ravel() for a in np.broadcast_arrays(rows, variables, coefficients))
        self._entries.append((row, column, entry.astype(float)))

    def maximise(self) -> tuple[float, Floats]:
        """The best value and a vertex that reaches it, verified against the program as stated."""
        if not self._width:
            return 0.0, np.empty(0)
        problem = self._problem()
        while self._solver or self._ways:
            if self._solver is None:
                rescaled, tight = self._ways.pop(0)
                self._solver = Solver(problem, rescaled=rescaled, tight=tight)
            if found := self._solver.solve(problem):
                value, point, self.prices = found
                return value, point
            self._solver = None
        raise UnsolvedError(
            "the amounts or weights span too many orders of magnitude for the LP: no answer of "
            "HiGHS could be verified. Leave out the most extreme points of the priors."
        )

    def _problem(self) -> Problem:
        from scipy.sparse import csr_array, vstack

        known = 0 if self._matrix is None else self._matrix.shape[0]
        if self._entries:
            row, column, entry = map(np.concatenate, zip(*self._entries))
            new = csr_array((entry, (row - known, column)), (self._height - known, self._width))
            new.eliminate_zeros()
            self._matrix = vstack([self._matrix, new], "csr") if known else new
            self._entries = []
        limit, gain, reach = np.concatenate(self._columns, axis=1)
        lower, upper = np.concatenate(self._bounds, axis=1)
        return Problem(gain, limit, np.minimum(reach, limit), self._matrix, lower, upper)
