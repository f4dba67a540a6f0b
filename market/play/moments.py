"""Means and standard errors of samples that come in pieces, with or without weights."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from outbid.market.money import Floats


class Moments(NamedTuple):
    """Of several figures, such as revenue and welfare, over the same auctions.

    With weights w, the mean is Σ w·x / Σ w. So a figure that never varies comes out as it is, and
    the mean of a difference is the difference of the means.
    """

    auctions: int  # 0 if the means are exact.
    mean: Floats
    squares: Floats  # Σ w² (x − mean)²
    lean: Floats  # Σ w² (x − mean), which moves `squares` to another mean.
    weight: float  # Σ w
    squared_weight: float  # Σ w²

    @classmethod
    def of(cls, series: Floats, weights: Floats | None = None) -> Moments:
        """From a row for each figure and a column for each auction."""
        count = series.shape[1]
        if weights is None:
            mean = series.sum(axis=1) / count
            squares = np.array([np.square(row - m).sum() for row, m in zip(series, mean)])
            return cls(count, mean, squares, np.zeros(len(mean)), count, count)
        weight = float(weights.sum())
        mean = (series * weights).sum(axis=1) / max(weight, 5e-324)
        gaps = (series - mean[:, None]) * weights
        squares, lean = np.square(gaps).sum(axis=1), (gaps * weights).sum(axis=1)
        return cls(count, mean, squares, lean, weight, float(np.square(weights).sum()))

    @classmethod
    def exact(cls, means: Floats) -> Moments:
        return cls(0, means, np.zeros(len(means)), np.zeros(len(means)), 1.0, 0.0)

    def merged(self, other: Moments) -> Moments:
        weight, gap = self.weight + other.weight, other.mean - self.mean
        mine, theirs = other.weight / weight, self.weight / weight  # How far each mean moves.
        spread = (self.squared_weight * other.weight**2 + other.squared_weight * self.weight**2) / (
            weight**2
        )
        squares = self.squares + other.squares + gap**2 * spread
        squares += 2 * gap * (theirs * other.lean - mine * self.lean)
        moved = other.squared_weight * self.weight - self.squared_weight * other.weight
        return Moments(
            self.auctions + other.auctions,
            self.mean + gap * mine,
            np.maximum(squares, 0.0),
            self.lean + other.lean + gap * (moved / weight),
            weight,
            self.squared_weight + other.squared_weight,
        )

    @property
    def stderr(self) -> Floats:
        if not self.auctions:
            return np.zeros(len(self.mean))
        if self.auctions < 2 or not self.weight:
            return np.full(len(self.mean), math.inf)
        plain = np.sqrt(self.squares / (self.auctions - 1) / self.auctions)
        return plain * (self.auctions / self.weight)
