"""Priors with a density: two in closed form, and any of SciPy's."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from outbid.market.errors import OutbidError, OutbidWarning
from outbid.market.money import Floats, amount
from outbid.market.priors.base import Finite, Prior
from outbid.market.priors.far_tail import FarTail, far_tail
from outbid.market.priors.ironing import Affine
from outbid.market.priors.missing import is_series, warn_of_missing

_FAR_TAIL = 1e-4  # From this tail probability on, SciPy's `sf` is checked against its density.
_MEAN_AGREEMENT = 1e-4  # SciPy's own numerical means are seldom better.
_CELLS = 1024  # Virtual values are interpolated between knots, so a coarse grid costs revenue.
# Even steps through the body, then ever thinner slices of each tail.
_LEVELS = np.concatenate(
    [
        np.geomspace(1e-9, 1 / _CELLS, 40),
        np.arange(_CELLS) / _CELLS,
        1 - np.geomspace(0.05, 1e-12, 500),
    ]
)


class _Smooth(Prior):
    @cached_property
    def _grid(self) -> Floats:
        knots = np.append(self.quantile(_LEVELS), [self.low, self.high])
        return np.unique(knots[np.isfinite(knots)])

    def knots(self) -> Floats:
        return self._grid


@dataclass(frozen=True)
class Uniform(_Smooth):
    """Uniform from `low` to `high`."""

    low: float
    high: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", amount(self.low, "low"))
        object.__setattr__(self, "high", amount(self.high, "high"))
        if self.low >= self.high:
            raise OutbidError(f"low ({self.low:g}) must be below high ({self.high:g})")

    def survival(self, price: ArrayLike) -> Floats:
        inside = np.clip(np.asarray(price, dtype=float), self.low, self.high)
        return (self.high - inside) / (self.high - self.low)

    def density(self, price: Floats) -> Floats:
        return ((price >= self.low) & (price <= self.high)) / (self.high - self.low)

    def quantile(self, level: ArrayLike) -> Floats:
        return np.asarray(level, dtype=float) * (self.high - self.low) + self.low

    def draw_in_place(self, uniforms: Floats) -> None:
        uniforms *= self.high - self.low
        if self.low:
            uniforms += self.low

    def mean_above(self, bound: ArrayLike) -> Floats:
        start = np.maximum(np.asarray(bound, dtype=float), self.low)
        return np.maximum((start + self.high) * 0.5, start)

    @cached_property
    def monopoly_price(self) -> float:
        return max(self.low, self.high / 2)

    @cached_property
    def virtual_values(self) -> Affine:
        return Affine(self.low, self.high, 2.0, self.high)


@dataclass(unsafe_hash=True)
class Exponential(_Smooth):
    """Exponential from 0, with that `mean`."""

    mean: float = field()  # Without the default that it would inherit.
    low = 0.0
    high = math.inf

    def __post_init__(self) -> None:
        self.mean = self.monopoly_price = amount(self.mean, "mean", zero=False)
        self.virtual_values = Affine(0.0, math.inf, 1.0, self.mean)

    def survival(self, price: ArrayLike) -> Floats:
        return np.exp(-np.clip(np.asarray(price, dtype=float), 0, 800 * self.mean) / self.mean)

    def density(self, price: Floats) -> Floats:
        return self.survival(price) * (price >= 0) / self.mean

    def quantile(self, level: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return -self.mean * np.log1p(-np.asarray(level, dtype=float))

    def mean_above(self, bound: ArrayLike) -> Floats:
        return np.maximum(np.asarray(bound, dtype=float), 0) + self.mean


class Continuous(_Smooth):
    """A continuous SciPy `distribution`, such as `scipy.stats.gamma(2, scale=3)`.

    With `cut`, it is conditioned on not being negative.
    """

    def __init__(self, distribution: Any, *, cut: bool = False) -> None:
        self.distribution, self.cut = distribution, cut
        modern = hasattr(distribution, "ccdf")
        self._sf = distribution.ccdf if modern else distribution.sf
        self._isf = distribution.iccdf if modern else distribution.isf
        low, high = (float(end) for end in distribution.support())
        if math.isnan(low):
            raise OutbidError("SciPy rejects the distribution's parameters")
        self.low, self.high = max(low, 0.0), high
        self._kept = float(self._sf(self.low))
        if self._kept < 1e-6:
            raise OutbidError("the distribution has next to no weight above zero")
        if self._kept < 1 - 1e-6 and not cut:
            raise OutbidError(
                f"the distribution is negative with probability {1 - self._kept:.2g}; "
                "use Continuous(distribution, cut=True) to cut it at zero"
            )
        # Far out, SciPy overflows and says so. What it returns there is checked instead.
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            self._own_mean = float(distribution.mean())
            self._far = self._far_tail()
        # A mean that SciPy integrates numerically comes out finite whatever the tail.
        if not math.isfinite(self._own_mean) or (self._far and self._far.power < 1 + 1e-6):
            raise OutbidError("the distribution's mean is infinite")
        amount(self._grid[-1], "the distribution's upper tail")

    def _far_tail(self) -> FarTail | None:
        median, first = self._isf(np.array([0.5, _FAR_TAIL]) * self._kept).tolist()
        if self.high < math.inf or not median < first < math.inf:
            return None
        return far_tail(self._scipy_survival, self.density, median, first)

    def _check_mean(self, integrated: float) -> None:
        """The survival function must add up to the mean that SciPy states."""
        is_cut = self._kept < 1 - 1e-12  # SciPy's mean is then that of the whole distribution.
        if is_cut or math.isclose(integrated, self._own_mean, rel_tol=_MEAN_AGREEMENT):
            return
        name = getattr(getattr(self.distribution, "dist", None), "name", "distribution")
        words = (
            f"SciPy's {name} states a mean of {self._own_mean:.6g}, but its probabilities give "
            f"{integrated:.6g}"
        )
        if self.high == math.inf and self._far is None:
            raise OutbidError(f"{words}, and its density cannot mend them; use another prior")
        warnings.warn(OutbidWarning(f"{words}; figures use the probabilities"), stacklevel=2)

    def _scipy_survival(self, price: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.nan_to_num(self._sf(np.maximum(price, self.low))) / self._kept

    def survival(self, price: ArrayLike) -> Floats:
        prices, far = np.asarray(price, dtype=float), self._far
        if far is None or not (prices > far.start).any():
            return self._scipy_survival(prices)
        tail, near = np.array(far.survival(prices)), prices <= far.start
        tail[near] = self._scipy_survival(prices[near])
        return tail

    def density(self, price: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(price >= self.low, self.distribution.pdf(price) / self._kept, 0.0)

    def _out_of_reach(self, integrated: float) -> float:
        last = self.far_knots[-1]
        rest = float(last * self.survival(last)) / (self._far.power - 1) if self._far else 0.0
        self._check_mean(integrated + rest)
        return rest

    def quantile(self, level: ArrayLike) -> Floats:
        tail, far = 1 - np.asarray(level, dtype=float), self._far
        if far is None or not (tail < far.first_tail).any():
            return np.clip(self._isf(tail * self._kept), self.low, self.high)
        found, near = np.array(far.amount(tail)), tail >= far.first_tail
        found[near] = self._isf(tail[near] * self._kept)
        return np.clip(found, self.low, self.high)


def as_prior(given: Any) -> Prior:
    """A prior from a prior, a known number, a list of equally likely amounts, or SciPy."""
    if isinstance(given, Prior):
        return given
    if isinstance(given, Real):
        return Finite([amount(given, "the amount", infinite=True)])
    if isinstance(given, list | tuple | range | np.ndarray):
        return Finite(given)
    if is_series(given):
        return _from_series(given)
    if hasattr(given, "pmf") and (hasattr(given, "isf") or not given.pdf(given.median()) < np.inf):
        return _discrete(given)
    if hasattr(given, "pdf") and hasattr(given, "support"):
        return Continuous(given)
    raise OutbidError(f"{given!r} is not a prior: give a number, a Prior or a SciPy distribution")


def _from_series(series: Any) -> Finite:
    """Its entries as equally likely amounts, without the missing ones."""
    if series.ndim != 1:
        raise OutbidError("a DataFrame is not a prior: give one of its columns")
    prior, missing = Finite(series.dropna().tolist()), int(series.isna().sum())
    warn_of_missing(missing, len(series), "entries of a Series are missing and left out")
    return prior


def _discrete(distribution: Any) -> Finite:
    """A discrete SciPy distribution. An endless one loses the last 1e-15 of its tail."""
    low, high = distribution.support()
    table = getattr(distribution, "dist", distribution)
    if hasattr(table, "xk"):
        return Finite(table.xk + (low - table.xk[0]), table.pk)
    if math.isinf(high):
        high = (getattr(distribution, "isf", None) or distribution.iccdf)(1e-15)
    if not high - low < 1e6:
        raise OutbidError("a discrete distribution may have a million points at most")
    points = low + np.arange(round(high - low) + 1, dtype=float)
    weights = distribution.pmf(points)
    if low != round(low):  # Shifted floats miss SciPy's lattice, where its pmf is 0.
        weights = np.diff(distribution.cdf(points + 0.25), prepend=0.0).clip(0)
    if not math.isclose(weights.sum(), 1, abs_tol=1e-6):
        raise OutbidError("the distribution's points could not be listed; use Finite")
    return Finite(points, weights)
