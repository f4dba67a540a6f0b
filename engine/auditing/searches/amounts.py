"""Where to look: the amounts that searches put into reports."""

from __future__ import annotations

import math
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from outbid.engine.auditing.black_box import BlackBox
from outbid.engine.auditing.limits import UNLIMITED
from outbid.engine.auditing.support import stratified
from outbid.market import Finite, Market, Mixture, Prior
from outbid.market.money import LARGEST_AMOUNT, Floats
from outbid.market.sampling.draws import every_type

# The shares of amounts that come from the prior, from an even sweep of the range, from other
# amounts in the auction (ties and near-ties), from the ends and beyond, and from round numbers.
# A finite prior has few points of its own, so more of its share goes to the sweep.
_SMOOTH, _LUMPY = (0.30, 0.25, 0.27, 0.12, 0.06), (0.12, 0.50, 0.22, 0.11, 0.05)
# Most of the sweep covers the prior's own range. The rest runs from zero to well past it.
_SWEEP_INSIDE, _SWEEP_PAST = 0.75, 1.5
_FEW_TYPES = 64
_ROUND_STEPS = 20  # Round numbers are twentieths of the range, or of a power of ten.
# A near-tie is exact, one float off, a small step off or a tiny one, up to these running shares.
_EXACT, _ONE_FLOAT, _SMALL_STEP = 0.35, 0.45, 0.8
_LONGEST_STEP, _SHORTEST_SMALL_STEP, _SHORTEST_STEP = 0.7, 4.5, 10  # Decades below the range.
# An extreme is an end of the range, near one, far off or unlimited, up to these running shares.
_AT_AN_END, _NEAR_AN_END, _FAR = 0.3, 0.55, 0.95
_FAR_DECADES = 12  # Further out, the rounding of a report would swamp the others' bids.


def few_types(market: Market, bidder: int) -> int:
    """How many types she has, if each can be given a turn; otherwise 0."""
    count = market.bidders[bidder].type_count
    return int(count) if count <= _FEW_TYPES else 0


class Amounts:
    """A seeded source of single values and budgets, rich in those at which mechanisms go wrong."""

    def __init__(self, box: BlackBox, rng: np.random.Generator) -> None:
        self.box, self.rng = box, rng
        self.top, self.top_value = box.support.top, box.support.top_value

    def pick(self, prior: Prior, anchors: Floats, count: int, budget: bool) -> Floats:
        """`count` amounts for each row of `anchors`, the amounts that they may tie with."""
        rng, shape, top = self.rng, (len(anchors), count), self.top(prior)
        shares = _LUMPY if isinstance(prior, Finite) else _SMOOTH
        source = np.searchsorted(list(accumulate(shares[:-1])), rng.random(shape))
        drawn, swept, tied, extreme, rounded = (source == k for k in range(len(shares)))
        out = np.empty(shape)
        out[drawn] = self.from_prior(prior, int(np.count_nonzero(drawn)))
        out[swept] = self._swept(prior, int(np.count_nonzero(swept)), budget)
        rows = tied.nonzero()[0]
        columns = (rng.random(len(rows)) * anchors.shape[1]).astype(int)
        ends = self._among([0.0, 0.0, prior.low, top, top], int(np.count_nonzero(extreme)))
        near = self._near(np.concatenate([anchors[rows, columns], ends]), top)
        out[tied] = near[: len(rows)]
        out[extreme] = self._extreme(ends, near[len(rows) :], top, budget)
        out[rounded] = self._round(top, int(np.count_nonzero(rounded)))
        out = np.where(
            np.isinf(out), out if budget else top, np.minimum(np.maximum(out, 0.0), LARGEST_AMOUNT)
        )
        return out + 0.0  # Turns -0.0 into 0.0.

    def from_prior(self, prior: Prior, count: int) -> Floats:
        """By weight, but a share evenly over the atoms or a mixture's parts, however rare."""
        drawn = stratified(self.rng, count)
        prior.draw_in_place(drawn)
        if isinstance(prior, Mixture):
            for k, part in enumerate(prior.parts):
                places = slice(2 * k + 1, None, 2 * len(prior.parts))
                drawn[places] = self.from_prior(part, len(drawn[places]))
        elif len(prior.atoms):
            drawn[::2] = self._among(prior.atoms, len(drawn[::2]))
        return drawn

    def types(self, bidder: int, count: int) -> Floats:
        """Whole types that she can have, rare ones included. If they are few, they take turns."""
        own = self.box.market.bidders[bidder]
        if few := few_types(self.box.market, bidder):
            return every_type(own)[0][np.resize(self.rng.permutation(few), count)]
        if own.types:
            return own.types.rows[self.from_prior(own.types.numbers, count).astype(np.intp)]
        return np.column_stack([self.from_prior(prior, count) for prior in own.priors])

    def _swept(self, prior: Prior, count: int, budget: bool) -> Floats:
        top, level = self.top(prior), stratified(self.rng, count)
        low = prior.low if prior.low < top else 0.0
        past = _SWEEP_PAST * max(top, self.box.support.top_worth if budget else 0.0)
        inside = low + level / _SWEEP_INSIDE * (top - low)
        anywhere = (level - _SWEEP_INSIDE) / (1 - _SWEEP_INSIDE) * past
        return np.where(level < _SWEEP_INSIDE, inside, anywhere)

    def _near(self, amounts: Floats, top: float) -> Floats:
        """The amounts themselves, their neighbouring floats, or a little way to either side."""
        rng, count = self.rng, len(amounts)
        side, how = self._among([-1.0, 1.0], count), rng.random(count)
        shortest = np.where(how < _SMALL_STEP, _SHORTEST_SMALL_STEP, _SHORTEST_STEP)
        stepped = amounts + side * top * 10.0 ** -(
            _LONGEST_STEP + rng.random(count) * (shortest - _LONGEST_STEP)
        )
        neighbour = np.where(np.isinf(amounts), amounts, np.nextafter(amounts, side * np.inf))
        return np.where(how < _EXACT, amounts, np.where(how < _ONE_FLOAT, neighbour, stepped))

    def _extreme(self, ends: Floats, near_ends: Floats, top: float, budget: bool) -> Floats:
        rng, count = self.rng, len(ends)
        decades = self._among([-_FAR_DECADES, _FAR_DECADES], count) * rng.random(count) ** 2
        how = rng.random(count)
        unlimited = np.inf if budget else UNLIMITED * top
        by_an_end = np.where(how < _AT_AN_END, ends, near_ends)
        far_off = np.where(how < _FAR, top * 10.0**decades, unlimited)
        return np.where(how < _NEAR_AN_END, by_an_end, far_off)

    def _among(self, options: ArrayLike, count: int) -> Floats:
        """As `rng.choice`, which takes several times as long on the few amounts asked for here."""
        listed = np.asarray(options, dtype=float)
        return listed[(self.rng.random(count) * len(listed)).astype(int)]

    def _round(self, top: float, count: int) -> Floats:
        decade = 10.0 ** math.ceil(math.log10(top))
        steps = np.floor(self.rng.random(count) * (_ROUND_STEPS + 1))
        return steps * self._among([top, top, decade, decade / 2.5], count) / _ROUND_STEPS
