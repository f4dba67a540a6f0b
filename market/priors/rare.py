"""Priors whose expectations rest on amounts that a plain sample would seldom draw.

Such a prior gets a *lifted* twin that draws those amounts often. Half of the twin weighs each
amount by its distance from the median, which keeps the variance of a weighted figure finite. The
other half gives each order of rarity the same weight, for figures that a budget or a price caps.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from outbid.market.money import LARGEST_AMOUNT, Floats
from outbid.market.priors.base import Finite, Prior, typical
from outbid.market.priors.continuous import Exponential, Uniform
from outbid.market.priors.joint import JointPrior

# By Cochran's rule a mean is near normal from 25 · skewness² draws on, which is 2,500 here. Two
# points pass this when one has a weight under 1%, and a lognormal prior from sigma 1.2 on.
MOST_SKEWNESS = 10.0
# A price may need several high values at once, so a minority far above the median is rare too.
_FAR_ABOVE, _MINORITY = 50.0, (1e-3, 0.25)
_RAREST_ORDER = 1e-12  # For a density. Every atom counts, however light.
# A lifted draw is uniform in its cell. With this many to a knot, that is off by parts in a million.
_CELLS_TO_A_KNOT = 8


@dataclass(frozen=True, eq=False)
class Lifted:
    """A prior cut into cells, and how much likelier its twin makes each. An atom has no width."""

    starts: Floats
    widths: Floats
    bounds: Floats  # The twin's probability below each cell, and then 1.
    ratios: Floats
    stake: float  # The mean distance from the median, by which priors share the lifted draws.

    def draw(self, uniforms: Floats) -> Floats:
        cell = np.searchsorted(self.bounds, uniforms, side="right") - 1
        within = (uniforms - self.bounds[cell]) / (self.bounds[cell + 1] - self.bounds[cell])
        return self.starts[cell] + within * self.widths[cell]

    def ratio(self, amounts: Floats) -> Floats:
        """The twin's probability of each amount, over the prior's."""
        return self.ratios[np.searchsorted(self.starts[1:], amounts, side="right")]


@lru_cache(maxsize=4096)
def lifted(prior: Prior, cap: float = math.inf) -> Lifted | None:
    """The twin of a prior with rare amounts, or None. A budget counts only up to a `cap`."""
    if prior.low == prior.high or isinstance(prior, Uniform | Exponential):
        return None
    if not _has_rare_amounts(prior, cap):
        return None
    starts, widths, masses = _cells(prior, _CELLS_TO_A_KNOT)
    amounts = np.minimum(starts + widths / 2, min(cap, LARGEST_AMOUNT))
    distances = np.abs(amounts - min(float(prior.quantile(0.5)), cap, LARGEST_AMOUNT))
    tails = np.maximum(np.cumsum(masses[::-1])[::-1], 1e-300)
    rarities = np.where((widths == 0) | (tails > _RAREST_ORDER), 1 / tails, 0.0)
    stake = float(masses @ distances)
    ratios = (distances / stake + rarities / (masses @ rarities)) / 2
    bounds = np.append(0.0, np.cumsum(masses * ratios))
    return Lifted(starts, widths, bounds / bounds[-1], ratios, stake)


@lru_cache(maxsize=64)
def lifted_types(types: JointPrior, cap: float) -> Lifted | None:
    """The twin of the prior of a type's number: an even mix of the twins of its rare amounts.

    The bid counts as one of them, since a high value and a high budget may each be common and yet
    seldom meet.
    """
    *values, budget = types.marginals
    twins = [*map(lifted, values), lifted(budget, cap), lifted(types.bid)]
    rare = [(twin, amounts) for twin, amounts in zip(twins, [*types.rows.T, types.bids]) if twin]
    if not rare:
        return None
    ratios = np.mean([twin.ratio(amounts) for twin, amounts in rare], axis=0)
    bounds = np.append(0.0, np.cumsum(types.probabilities * ratios))
    stake = max(twin.stake for twin, _ in rare)
    return Lifted(types.numbers.support, np.zeros(len(types)), bounds / bounds[-1], ratios, stake)


def _has_rare_amounts(prior: Prior, cap: float) -> bool:
    starts, widths, masses = _cells(prior, 1)
    amounts = np.minimum(starts + widths / 2, min(cap, LARGEST_AMOUNT))
    if amounts[0] == amounts[-1]:
        return False
    gaps = amounts - masses @ amounts
    gaps /= math.sqrt(masses @ gaps**2) or 1.0
    skewness = (masses * gaps * gaps) @ gaps
    far_above = masses[amounts > _FAR_ABOVE * typical(prior, 0.5)].sum()
    # Under its cap, any ample budget is skewed to the left, and harmlessly so.
    skewed = (abs(skewness) if cap == math.inf else skewness) > MOST_SKEWNESS
    return bool(skewed or _MINORITY[0] < far_above < _MINORITY[1])


def _cells(prior: Prior, to_a_knot: int) -> tuple[Floats, Floats, Floats]:
    """Starts, widths and probabilities. What lies past the largest amount is put on it."""
    if isinstance(prior, Finite):
        return prior.support, np.zeros(len(prior.support)), prior.probabilities
    knots = prior.far_knots[prior.far_knots <= LARGEST_AMOUNT]
    steps = np.arange(to_a_knot) / to_a_knot
    between = knots[:-1, None] + np.diff(knots)[:, None] * steps
    atoms = prior.atoms
    starts = np.unique(np.concatenate([between.ravel(), knots, atoms, np.nextafter(atoms, np.inf)]))
    masses = -np.diff(np.minimum.accumulate(prior.survival(starts)), append=0.0)
    widths = np.append(np.diff(starts), 0.0)
    widths[np.isin(starts, atoms) | np.isinf(widths)] = 0.0
    kept = masses > 0
    return starts[kept], widths[kept], masses[kept]


def has_infinite_variance(prior: Prior) -> bool:
    """Whether x² · Pr[v ≥ x] has stopped falling, as far out as amounts go."""
    if prior.high < math.inf or lifted(prior) is None:
        return False
    points = np.array([LARGEST_AMOUNT / 1e10, LARGEST_AMOUNT])
    near, far = points**2 * prior.survival(points)
    return bool(far > near / 2)


def share_out_of_reach(prior: Prior) -> float:
    """The share of the mean that lies past the largest amount, where no sample goes."""
    excess = prior.mean_above(LARGEST_AMOUNT) - LARGEST_AMOUNT
    return float(excess * prior.survival(LARGEST_AMOUNT)) / prior.mean
