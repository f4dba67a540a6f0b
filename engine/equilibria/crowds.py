"""One group's types as the solver sees them: what they do together, and how that changes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from outbid.engine.equilibria.grids import Grid
from outbid.engine.equilibria.samples import representative_types
from outbid.engine.equilibria.structure import Groups
from outbid.market import Market
from outbid.market.logit import Temper, Tempering
from outbid.market.money import Floats
from outbid.market.strategy import Strategy, along, logit_of

_MIXING = 1e-7  # A type whose likeliest move falls short of certain by less does not respond.
_NUDGE = 1e-6  # A relative step, for the slopes of a temper.
# In temperatures of the usual round, for two bidders. With more, the chance of winning is steeper,
# and choices that cold would jump from one representative type to the next.
_HALF_STAKE = 2500.0
_CANDOUR = 2.0  # For each bidder. It raises revenue by about as much as logit play lowers it.
_MOST_CANDOUR = 30.0  # More would draw those who win now and then too near the truth.
_WIDTHS_AHEAD, _AHEAD_IN_RANK = 4.0, 0.5
_SELDOM = 0.05  # A rival whose value is lower less often than this is a stronger one.


class Response(NamedTuple):
    """A use, with its slopes by (move, figure and move), and in the log of the temperature."""

    use: Floats
    by_figures: Floats
    by_temperature: Floats


class Crowd:
    """About `count` types of the bidder at `seat`, with their probabilities and their moves."""

    def __init__(
        self, market: Market, seat: int, count: int, grid: Grid, tempering: Tempering | None
    ) -> None:
        self.moves, self._valuation = grid.moves, grid.valuation
        # If no band of values straddles a move's least value, the move's use has no rounding.
        cuts = np.unique(self.moves.types_low[:, 0])
        types, self._weights = representative_types(
            market.bidders[seat], count, market.size - 1, cuts
        )
        self._logit = logit_of(types, self.moves, self._valuation, tempering)
        self._values, self._tempering = types[:, :-1], tempering

    def strategy(self, figures: Floats, temperature: float) -> Strategy:
        return Strategy(self.moves, figures, temperature, self._valuation, self._tempering)

    def random_use(self) -> Floats:
        """Where no move is better than another."""
        return self._weights @ self._logit.chances_at(np.zeros(len(self.moves)))

    def use(self, figures: Floats, temperature: float) -> Floats:
        return self._weights @ self._logit.chances(figures, temperature)

    def payment_and_worth(self, figures: Floats, temperature: float) -> Floats:
        """What one of them pays and receives on average."""
        values = self._values
        means = self._logit.chances(figures, temperature) @ figures.T
        won, paid = means[:, : values.shape[1]], means[:, values.shape[1]]
        return np.array([paid, (won * values).sum(axis=1)]) @ self._weights

    def response(self, figures: Floats, temperature: float) -> Response:
        logit = self._logit
        stakes = logit.stakes(figures)
        temper = logit.temper(stakes, temperature)
        scores = logit.scores(figures, temper)
        chances = logit.chances_at(scores)
        use, mixing = self._weights @ chances, chances.max(axis=1) < 1 - _MIXING
        chances, temperatures = chances[mixing], temper.temperatures[mixing, None]
        shares = self._weights[mixing, None] * chances

        def after_lowering(amounts: Floats) -> Floats:
            """By (type, move), the change in use for each unit of these off the scores."""
            return np.asarray(shares * ((chances * amounts).sum(axis=1, keepdims=True) - amounts))

        warming = after_lowering(scores[mixing])
        slopes = []
        for taste in (logit.tastes[mixing] / temperatures).T:
            weighted = shares * taste[:, None]
            slopes.append(np.diag(weighted.sum(axis=0)) - weighted.T @ chances)
        if not self._tempering:
            return Response(use, np.hstack(slopes), warming.sum(axis=0))
        leaning = after_lowering(logit.gaps[mixing]) / temperatures

        def toward(other: Temper, step: Floats | float) -> Floats:
            warmer = (other.temperatures / temper.temperatures - 1) / step
            keener = (other.leanings - temper.leanings) / step
            return np.asarray(warming * warmer[mixing, None] + leaning * keener[mixing, None])

        step = _NUDGE * (
            np.abs(stakes) + temper.temperatures / temperature * self._tempering.half_stake
        )
        by_stake = toward(logit.temper(stakes + step, temperature), step)
        for slope, worths in zip(slopes, logit.worths[mixing].T):
            np.add.at(slope.T, logit.truthful[mixing], by_stake * worths[:, None])
        by_temperature = toward(logit.temper(stakes, temperature * (1 + _NUDGE)), _NUDGE)
        return Response(use, np.hstack(slopes), by_temperature.sum(axis=0))


def tempering_of(market: Market, yardsticks: Floats, cold: float) -> Tempering:
    """For a search whose usual round ends at the temperature `cold`."""
    half_stake = _HALF_STAKE * cold / math.sqrt(market.size / 2)
    return Tempering(half_stake, min(_CANDOUR * market.size, _MOST_CANDOUR), yardsticks)


def yardsticks_by_rank(market: Market, groups: Groups, own: int, grid: Grid) -> Floats:
    """For each move, the chance that all her rivals have lower values, but for the stronger ones.

    It is taken a little above the move. Where the chance grows manyfold in that space, the grid is
    too coarse to show how little she should shade her bid, and the truth is nearer.
    """
    bids = along(grid.moves.low, grid.moves.high, np.full(len(grid.moves), _WIDTHS_AHEAD))[:, 0]
    chances = np.ones(len(bids))
    for g, group in enumerate(groups):
        under = 1 - market.bidders[group[0]].values[0].survival(np.nextafter(bids, np.inf))
        if g == own:
            chances *= np.minimum(under + _AHEAD_IN_RANK / market.size, 1.0) ** (len(group) - 1)
        else:
            chances *= np.where(under < _SELDOM, 1.0, under) ** len(group)
    return chances
