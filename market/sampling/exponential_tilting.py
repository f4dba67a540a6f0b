"""Draws in which a rare event is common, by exponential tilting.

Every bidder's odds of reaching the event's cut are multiplied by one factor, chosen so that about
as many reach it as the rare event needs. On either side of the cut, her type follows her priors.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from outbid.market.grouping import runs
from outbid.market.money import LARGEST_AMOUNT, Flags, Floats, just_below
from outbid.market.priors.base import Finite, Prior
from outbid.market.priors.mixture import Mixture
from outbid.market.sampling.rare_events import RareEvent, amount_prior, rare_events
from outbid.market.setting import Bidder, Market

_WIDEST_LOG_FACTOR = 60.0  # It makes a chance of 1e-26 an even one.
_HALVINGS = 30


class Tilt:
    """The tilted priors for one event. It works on blocks as `Layout` has them, before `spread`."""

    def __init__(self, bidders: tuple[Bidder, ...], event: RareEvent) -> None:
        self._event, self._kinds = event, runs(bidders)
        self._size, self._items = len(bidders), len(bidders[0].values)
        plain = np.empty(self._size)
        for who, bidder in self._kinds:
            plain[who] = amount_prior(bidder, event.item, event.of_bids).survival(event.cut)
        plain = np.clip(plain, 0, 1)
        self._log_factor = _log_factor(plain, event.rank - 0.5)
        self._chances = _tilted(plain, self._log_factor)
        self._log_total = np.log(1 - plain + plain * np.exp(self._log_factor)).sum()

    def redraw(self, block: Floats, uniforms: Floats) -> None:
        """In place. `uniforms` has four layers, each with a row for each bidder."""
        for who, bidder in self._kinds:
            side, *rest = uniforms[:, who]
            high = side < self._chances[who, None]
            values, budgets = self._rows(block, who, bidder)
            if bidder.types:
                self._redraw_types(bidder, values, high, rest[0])
            else:
                self._redraw_amounts(bidder, values, budgets, high, rest)

    def log_ratio(self, block: Floats) -> Floats:
        """The log of each auction's tilted probability over its true one."""
        reached = np.zeros(block.shape[1])
        for who, bidder in self._kinds:
            values, budgets = self._rows(block, who, bidder)
            if bidder.types:
                high = self._high_types(bidder)[values.astype(np.intp)]
            else:
                amounts = np.minimum(values, budgets) if self._event.of_bids else values
                high = amounts >= self._event.cut
            reached += high.sum(axis=0)
        return np.asarray(reached * self._log_factor - self._log_total)

    def _rows(self, block: Floats, who: slice, bidder: Bidder) -> tuple[Floats, Floats]:
        """Views of these bidders' values, or of the numbers of their types, and their budgets."""
        pairs, item = self._size * self._items, 0 if bidder.types else self._event.item
        return block[item : pairs : self._items][who], block[pairs:][who]

    def _high_types(self, bidder: Bidder) -> Flags:
        assert bidder.types
        columns = [self._event.item, -1] if self._event.of_bids else [self._event.item]
        return np.asarray(bidder.types.rows[:, columns].min(axis=1) >= self._event.cut)

    def _redraw_types(self, bidder: Bidder, numbers: Floats, high: Flags, levels: Floats) -> None:
        assert bidder.types
        high_types = self._high_types(bidder)
        for chosen, types in ((high, high_types), (~high, ~high_types)):
            if chosen.any():
                side = Finite(np.flatnonzero(types), bidder.types.weights[types])
                numbers[chosen] = side.quantile(levels[chosen])

    def _redraw_amounts(
        self, bidder: Bidder, values: Floats, budgets: Floats, high: Flags, uniforms: list[Floats]
    ) -> None:
        value, cut = bidder.values[self._event.item], self._event.cut
        for_value, for_budget, for_cause = uniforms
        high_value = high
        if self._event.of_bids:
            # A low bid has either a low value and any budget, or a high value and a low budget.
            keen, rich = value.survival(cut), bidder.budget.survival(cut)
            high_value = high | (for_cause * (1 - keen * rich) < keen * (1 - rich))
            budgets[high_value] = _on_side(
                bidder.budget, cut, high[high_value], for_budget[high_value]
            )
        values[...] = np.minimum(_on_side(value, cut, high_value, for_value), LARGEST_AMOUNT)


def tilts(market: Market) -> list[Tilt]:
    """One for each rare event of the market."""
    return [_tilt(market.bidders, event) for event in rare_events(market)]


_tilt = lru_cache(maxsize=64)(Tilt)


def _on_side(prior: Prior, cut: float, high: Flags, uniforms: Floats) -> Floats:
    """Draws that reach the cut where `high` says so, and elsewhere fall short of it."""
    if isinstance(prior, Mixture):
        return _on_side_by_parts(prior, cut, high, uniforms)
    above = float(prior.survival(cut))
    levels = np.where(high, 1 - above * (1 - uniforms), (1 - above) * uniforms)
    amounts = prior.quantile(np.clip(levels, 0, just_below(1.0)))
    return np.where(high, np.maximum(amounts, cut), np.minimum(amounts, just_below(cut)))


def _on_side_by_parts(prior: Mixture, cut: float, high: Flags, uniforms: Floats) -> Floats:
    """The same for a mixture, whose quantiles are slow. One number picks a part and its draw."""
    amounts = np.empty(uniforms.shape)
    above = np.array([part.survival(cut) for part in prior.parts])
    for side, masses in ((high, prior.weights * above), (~high, prior.weights * (1 - above))):
        bounds = np.append(0.0, np.cumsum(masses))
        levels = uniforms * bounds[-1]
        for part, start, end in zip(prior.parts, bounds, bounds[1:]):
            mine = side & (levels >= start) & (levels < end)
            amounts[mine] = _on_side(part, cut, high[mine], (levels[mine] - start) / (end - start))
    return amounts


def _tilted(chances: Floats, log_factor: float) -> Floats:
    raised = chances * np.exp(log_factor)
    return np.asarray(raised / (1 - chances + raised))


def _log_factor(chances: Floats, wanted: float) -> float:
    """By which the odds must grow for the chances to sum to `wanted`."""
    low, high = -_WIDEST_LOG_FACTOR, _WIDEST_LOG_FACTOR
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if _tilted(chances, middle).sum() < wanted else (low, middle)
    return low
