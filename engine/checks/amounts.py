"""Where to look: the amounts that the search puts into reports."""

from __future__ import annotations

import math

import numpy as np

from outbid.engine.checks.probe import Probe, spread
from outbid.market.money import LARGEST_AMOUNT, Floats
from outbid.market.priors.base import Finite, Prior
from outbid.market.priors.mixture import Mixture

# The shares of amounts that come from the prior, from an even sweep of the range, from other
# amounts in the auction (ties and near-ties), from the ends and beyond, and from round numbers.
_SMOOTH, _LUMPY = (0.30, 0.25, 0.27, 0.12, 0.06), (0.12, 0.50, 0.22, 0.11, 0.05)


def _top(prior: Prior) -> float:
    if isinstance(prior, Finite):
        return float(prior.knots().max(initial=0.0))
    top = prior.high if prior.high < math.inf else float(prior.quantile(0.995))
    return top if top < math.inf else float(prior.knots()[-1])


class Amounts:
    def __init__(self, probe: Probe, rng: np.random.Generator) -> None:
        self.probe, self.market, self.rng = probe, probe.market, rng
        priors = {prior for kind in set(self.market.bidders) for prior in kind.priors}
        self._tops = {prior: _top(prior) for prior in priors}
        self.top_value = max(self._tops[p] for b in self.market.bidders for p in b.values) or 1.0

    def top(self, prior: Prior) -> float:
        """The upper end of the range that is swept."""
        return self._tops[prior] or self.top_value

    def pick(self, prior: Prior, anchors: Floats, count: int, budget: bool) -> Floats:
        """`count` amounts for each row of `anchors`, the amounts that they may tie with."""
        rng, shape, top = self.rng, (len(anchors), count), self.top(prior)
        shares = _LUMPY if isinstance(prior, Finite) else _SMOOTH
        kind = np.searchsorted(np.cumsum(shares)[:-1], rng.random(shape))
        out = np.empty(shape)
        drawn, swept, tied, extreme, rounded = (kind == k for k in range(5))
        out[drawn] = self.from_prior(prior, int(drawn.sum()))
        # Most of the sweep covers the prior's own range; the rest runs from zero to well past it.
        level, low = spread(rng, int(swept.sum())), prior.low if prior.low < top else 0.0
        wide = 1.5 * max(top, self.top_value if budget else 0.0)
        out[swept] = np.where(
            level < 0.75, low + level / 0.75 * (top - low), (level - 0.75) * 4 * wide
        )
        rows = tied.nonzero()[0]
        out[tied] = self.near(anchors[rows, rng.integers(anchors.shape[1], size=len(rows))], top)
        out[extreme] = self._extreme(prior, top, int(extreme.sum()), budget)
        decade = 10.0 ** math.ceil(math.log10(top))
        steps = rng.integers(0, 21, int(rounded.sum()))
        out[rounded] = steps * rng.choice([top, top, decade, decade / 2.5], len(steps)) / 20
        out = np.where(np.isinf(out), out if budget else top, np.clip(out, 0.0, LARGEST_AMOUNT))
        return out + 0.0

    def from_prior(self, prior: Prior, count: int) -> Floats:
        """By weight, but a share evenly over the atoms or a mixture's parts, however rare."""
        drawn = spread(self.rng, count)
        prior.draw_in_place(drawn)
        if isinstance(prior, Mixture):
            for k, part in enumerate(prior.parts):
                places = slice(2 * k + 1, None, 2 * len(prior.parts))
                drawn[places] = self.from_prior(part, len(drawn[places]))
        elif len(prior.atoms):
            drawn[::2] = self.rng.choice(prior.atoms, len(drawn[::2]))
        return drawn

    def near(self, amounts: Floats, top: float) -> Floats:
        """The amounts themselves, their neighbouring floats, or a little way to either side."""
        rng, count = self.rng, len(amounts)
        side, how = rng.choice([-1.0, 1.0], count), rng.random(count)
        step = side * top * 10.0 ** -rng.uniform(0.7, np.where(how < 0.8, 4.5, 10))
        neighbour = np.where(np.isinf(amounts), amounts, np.nextafter(amounts, side * np.inf))
        return np.where(how < 0.35, amounts, np.where(how < 0.45, neighbour, amounts + step))

    def _extreme(self, prior: Prior, top: float, count: int, budget: bool) -> Floats:
        rng = self.rng
        ends = rng.choice([0.0, 0.0, prior.low, top, top], count)
        far = top * 10.0 ** (rng.choice([-12, 12], count) * rng.random(count) ** 2)
        how = rng.random(count)
        out = np.where(how < 0.3, ends, np.where(how < 0.55, self.near(ends, top), far))
        return np.where(
            how > 0.95, np.inf if budget and self.probe.tries_infinity else 1000 * top, out
        )

    def anchors(self, rows: Floats, bidder: int) -> Floats:
        """For each row, the others' values, budgets and bids, and her own value and budget."""
        others = np.delete(rows, bidder, axis=1)
        bids = np.minimum(others[..., :-1], others[..., -1:]).reshape(len(rows), -1)
        pools = [rows[:, bidder]]
        if bids.size:
            ranked = -np.sort(-bids, axis=1)
            pools += [
                others.reshape(len(rows), -1),
                bids,
                np.repeat(ranked[:, :1], bids.shape[1], axis=1),
            ]
        return np.concatenate(pools, axis=1)

    def profiles(self, count: int, bidder: int) -> tuple[Floats, np.ndarray]:
        """Profiles to search around, and which of them are plain draws from the priors."""
        rng, market = self.rng, self.market
        rows, style = self.probe.draw(rng, count), (np.arange(count) + rng.integers(10)) % 10
        others = np.delete(np.arange(market.size), bidder)
        width = market.items + market.private  # A public budget is never off its prior.
        if not len(others):
            return rows, np.ones(count, dtype=bool)
        # Weak rivals, so that low reports win too.
        weak = np.flatnonzero(np.isin(style, (4, 5)))
        shrink = rng.random(len(weak)) ** 3 * (style[weak] == 4)
        rows[weak[:, None], others, :-1] *= shrink[:, None, None]
        # Rivals off their priors, or tied with one another.
        for other in rng.permutation(others)[:8].tolist():
            for c, prior in enumerate(market.bidders[other].priors[:width]):
                odd = np.flatnonzero(np.isin(style, (6, 7, 8)) & (rng.random(count) < 0.6))
                if len(odd):
                    anchors = self.anchors(rows[odd], other)
                    rows[odd, other, c] = self.pick(prior, anchors, 1, c == market.items)[:, 0]
        alike = np.flatnonzero(style == 9)
        rows[alike[:, None], others, :width] = rows[alike, rng.choice(others)][:, None, :width]
        return rows, style < 4

    def reports(self, rows: Floats, bidder: int, values: int, budgets: int) -> Floats:
        """Her reports by (row, value, budget, coordinate). The first is her type in the row."""
        rng, priors = self.rng, self.market.bidders[bidder].priors
        anchors, items = self.anchors(rows, bidder), self.market.items
        own = np.repeat(rows[:, None, bidder], values, axis=1)
        for item, prior in enumerate(priors[:-1]):
            picked = self.pick(prior, anchors, values, False)
            if values > 2:  # A keen type has the most to gain from a cheaper way to win.
                picked[:, 1] = prior.quantile(1 - 0.3 * (1 - rng.random(len(rows))) ** 3 - 2**-53)
            changed = rng.random(picked.shape) < (1.0 if items == 1 else max(0.5, 1.5 / items))
            changed[:, 0] = False
            own[..., item] = np.where(changed, picked, own[..., item])
        if items > 1:  # Lies about which item she prefers.
            own[:, 3::5, :-1] = rng.permuted(
                own[:, :1, :-1].repeat(own[:, 3::5].shape[1], axis=1), axis=2
            )
        grid = np.repeat(own[:, :, None], budgets, axis=2)
        if budgets > 1:
            anchors = np.concatenate([anchors, own[:, :3, 0]], axis=1)
            grid[:, :, 1:, -1] = self.pick(priors[-1], anchors, budgets - 1, True)[:, None]
        return grid
