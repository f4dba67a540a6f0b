"""A prior over whole types, in which a bidder's values and budget come from the same row."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from outbid.market.errors import OutbidError
from outbid.market.money import Flags, Floats
from outbid.market.priors.base import Finite

_ROUNDING = 1e-12  # A probability this near to the product of its marginals' is that product.


class JointPrior:
    """Weights on finitely many types. Each of the `rows` has a value for each item, then a budget.

    The rows are distinct and sorted. `numbers` is the prior of a row's number, so whatever draws
    from a `Finite` prior can draw a type.
    """

    def __init__(self, rows: Floats, weights: Floats) -> None:
        rows, weights = rows[weights > 0] + 0.0, weights[weights > 0]
        if np.isinf(rows[:, :-1]).any():
            raise OutbidError("a value must be finite; only a budget can be infinite")
        order = np.lexsort(rows.T[::-1])
        rows = rows[order]
        is_new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
        self.rows = rows[is_new]
        self.numbers = Finite(np.cumsum(is_new) - 1, weights[order])
        self.weights = np.asarray(self.numbers.weights, dtype=float)
        self.probabilities = self.numbers.probabilities
        self.marginals = tuple(Finite(column, self.weights) for column in self.rows.T)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"JointPrior({self.rows.tolist()}, {self.weights.tolist()})"

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, JointPrior)
            and np.array_equal(self.rows, other.rows)
            and np.array_equal(self.probabilities, other.probabilities)
        )

    def __hash__(self) -> int:
        return hash((len(self), self.marginals))

    def quantile(self, level: ArrayLike) -> Floats:
        """The types at these levels, in order of their first value."""
        return self.rows[self.numbers.quantile(level).astype(np.intp)]

    def contains(self, types: Floats) -> Flags:
        """Whether each type, along the last axis, is one of the rows."""
        known, asked = self._sorted_keys, _keys(types)
        found = known[np.searchsorted(known[:-1], asked)] == asked
        return np.asarray(found).reshape(types.shape[:-1])

    @cached_property
    def _sorted_keys(self) -> NDArray[np.void]:
        return np.sort(_keys(self.rows))

    @cached_property
    def bids(self) -> Floats:
        """For each row, the most that she can pay for an item: min(highest value, budget)."""
        return np.asarray(np.minimum(self.rows[:, :-1].max(axis=1), self.rows[:, -1]))

    @cached_property
    def bid(self) -> Finite:
        """The prior of those bids."""
        return Finite(self.bids, self.weights)

    def bid_for(self, item: int) -> Finite:
        """The prior of min(value, budget) for one item."""
        return Finite(np.minimum(self.rows[:, item], self.rows[:, -1]), self.weights)

    @cached_property
    def keenest(self) -> Floats:
        """The last of the types with the highest bid."""
        return np.asarray(self.rows[np.flatnonzero(self.bids == self.bid.high)[-1]])

    @cached_property
    def is_product(self) -> bool:
        """Whether the values and the budget are independent after all."""
        if math.prod(len(prior.support) for prior in self.marginals) != len(self):
            return False
        product = np.ones(1)
        for prior in self.marginals:
            product = np.outer(product, prior.probabilities).ravel()
        return bool(np.allclose(self.probabilities, product, rtol=_ROUNDING, atol=0.0))

    def coarsened(self, points: int) -> JointPrior:
        """With each amount at the lower end of its cell, among so many for its marginal."""
        starts = [prior.coarsened(points).support for prior in self.marginals]
        return self.on_grid(starts, starts)

    def on_grid(self, starts: Sequence[Floats], points: Sequence[Floats]) -> JointPrior:
        """Each coordinate is cut into cells at its `starts`, and a cell moves to its point."""
        columns = [
            point.take(np.searchsorted(start[1:], column, side="right"), mode="clip")
            for column, start, point in zip(self.rows.T, starts, points)
        ]
        return JointPrior(np.column_stack(columns), self.weights)


def _keys(types: Floats) -> NDArray[np.void]:
    """Each type's bytes as one item, which NumPy can sort and search. Adding 0 removes -0."""
    flat = np.ascontiguousarray(types + 0.0).reshape(-1, types.shape[-1])
    return flat.view(f"V{flat.itemsize * flat.shape[1]}").ravel()
