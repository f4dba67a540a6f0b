"""Following logit equilibria from random play toward best responses (McKelvey and Palfrey, 1995).

The unknown is each group's *use*: how often it makes each move. Uses fix what the moves win and
pay, and logit responses to that must give the same uses back. As the temperature falls, the
solutions form a path. Newton's method follows it by arc length, so that it may turn back.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from outbid.engine.equilibria.crowds import Crowd
from outbid.market.money import Floats
from outbid.market.strategy import Strategy

_STRETCH = 0.3  # A change of use of this size is as long a step as e times the temperature.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.7, 1.5, 1e-4
_MOST_CORRECTIONS, _MOST_WARMINGS = 7, 8
_ON_THE_PATH, _AT_THE_END = 2e-3, 1e-6  # The most that the uses may be off, in total.
# Where a rare type, or a slight chance of winning, is worth a lot, so loose a hold loses the path.
_CLOSE_TO_THE_PATH = 2e-5
_SOME_BIDDERS = 5  # With more, a smaller share of the use decides auctions, so the hold is tighter.
_MOST_CHANGE = 0.2  # Over the bidders. A last correction that is larger is at a singular point.
_WARMER = 4.0

# What one group's moves win and pay, given every group's use: the figures of its `Valuation`, by
# (figure, move), and their slopes in each use that matters, by (figure, move, their move).
Model = Callable[[list[Floats]], tuple[Floats, dict[int, Floats]]]


class Solution(NamedTuple):
    """The end of the path, or as far as it could be followed.

    `drift` is how far revenue and welfare moved since the temperature was `_WARMER` times as high.
    They have as far again to go if they near their limits as its square root, and few are slower.
    """

    strategies: list[Strategy]
    uses: list[Floats]
    revenue_and_welfare: Floats
    drift: Floats

    @property
    def temperature(self) -> float:
        return self.strategies[0].temperature


def _cooler(point: Floats) -> Floats:
    """The direction in which only the temperature changes."""
    return np.append(np.zeros(len(point) - 1), -1.0)


class Path:
    """A point on it is all the uses, end to end, and then the stretched log of the temperature."""

    def __init__(
        self, models: Sequence[Model], crowds: Sequence[Crowd], counts: Sequence[int]
    ) -> None:
        self._models, self._crowds, self._counts = models, crowds, counts
        self._starts = np.cumsum([0, *(len(crowd.moves) for crowd in crowds)])
        self.evaluations = 0
        # What is added to each group's figures for each unit that the point's end is over `_end`.
        self._bridges: Sequence[Floats] = [np.zeros(1)] * len(crowds)
        self._end = 0.0
        self._passed: list[Floats] = []

    def _uses(self, point: Floats) -> list[Floats]:
        return np.split(point[:-1], self._starts[1:-1])

    def _error(self, point: Floats) -> tuple[Floats, Floats]:
        """The responses less the uses, and the slopes of that in the point."""
        self.evaluations += 1
        uses, temperature = self._uses(point), math.exp(point[-1] / _STRETCH)
        error, slopes = -point[:-1], -np.eye(len(point) - 1, len(point))
        for own, crowd in enumerate(self._crowds):
            rows = slice(*self._starts[own : own + 2])
            figures, rising = self._models[own](uses)
            figures = figures + (point[-1] - self._end) * self._bridges[own]
            use, response, warming = crowd.response(figures, temperature)
            error[rows] += use
            bridge = np.broadcast_to(self._bridges[own], figures.shape)
            slopes[rows, -1] = warming / _STRETCH + response @ bridge.ravel()
            for other, slope in rising.items():
                columns = slice(*self._starts[other : other + 2])
                slopes[rows, columns] += response @ slope.reshape(figures.size, -1)
        return error, slopes

    def _corrected(
        self, point: Floats, heading: Floats, within: float
    ) -> tuple[Floats, Floats, int] | None:
        """The point of the path across from this one, its direction, and the steps it took."""
        worst, within = math.inf, within * min(_SOME_BIDDERS / sum(self._counts), 1.0)
        for steps in range(_MOST_CORRECTIONS):
            if abs(point[-1]) > 600 * _STRETCH:
                return None
            error, slopes = self._error(point)
            size = np.abs(error).sum() / len(self._crowds)
            if not size < worst:
                return None
            sides = np.zeros((len(point), 2))
            sides[:-1, 0], sides[-1, 1] = -error, 1.0
            try:
                change, onward = np.linalg.solve(np.vstack([slopes, heading]), sides).T
            except np.linalg.LinAlgError:
                return None
            if size < within and np.abs(change).max() < _MOST_CHANGE / sum(self._counts):
                return point + change, onward / np.linalg.norm(onward), steps
            point, worst = point + change, 1.5 * size
        return None

    def follow(self, hot: float, cold: float, most_evaluations: int) -> Solution:
        """From a temperature at which play is nearly random, down to `cold`."""
        random = [crowd.random_use() for crowd in self._crowds]
        point = np.append(np.concatenate(random), _STRETCH * math.log(hot))
        self._end = _STRETCH * math.log(cold)
        with np.errstate(all="ignore"):  # A step that goes wrong is taken back.
            for _ in range(_MOST_WARMINGS):
                if self._corrected(point, _cooler(point), _ON_THE_PATH):
                    break
                point[-1] += 2 * _STRETCH
            coldest, polished = self._coldest(point, most_evaluations, _ON_THE_PATH)
            if not polished and self.evaluations < most_evaluations:
                more = self.evaluations + most_evaluations
                again, polished = self._coldest(point, more, _CLOSE_TO_THE_PATH)
                if polished and again[-1] <= coldest[-1] + _STRETCH:
                    coldest = again
            return self._solution(coldest)

    def carry_on(
        self, figures: Sequence[Floats], warm: float, cold: float, most_evaluations: int
    ) -> Solution:
        """From the responses to these figures, which may be another model's, down to `cold`.

        The gap between them and this model's figures is bridged, and closes on the way down.
        """
        uses = [crowd.use(own, warm) for crowd, own in zip(self._crowds, figures)]
        point = np.append(np.concatenate(uses), _STRETCH * math.log(warm))
        self._end = _STRETCH * math.log(cold)
        with np.errstate(all="ignore"):
            gaps = [own - model(uses)[0] for own, model in zip(figures, self._models)]
            self._bridges = [np.nan_to_num(gap) / (point[-1] - self._end) for gap in gaps]
            return self._solution(self._coldest(point, most_evaluations, _ON_THE_PATH)[0])

    def _coldest(self, point: Floats, most_evaluations: int, within: float) -> tuple[Floats, bool]:
        """The coldest point that is reached, and whether it could be put right on the path."""
        cooler = _cooler(point)
        if not (found := self._corrected(point, cooler, within)):
            return point, False
        (point, heading, _), end, step = found, self._end, _FIRST_STEP
        coldest = point
        self._passed.append(point)
        while step > _SHORTEST_STEP and self.evaluations < most_evaluations:
            guess = point + step * _STRETCH * heading
            if last := guess[-1] <= end:
                guess = point + (end - point[-1]) / heading[-1] * heading
            found = self._corrected(guess, cooler if last else heading, within)
            if not found:
                step = min(step, float(np.linalg.norm(guess - point)) / _STRETCH) / 2
                continue
            point, heading, corrections = found
            self._passed.append(point)
            coldest = min(coldest, point, key=lambda each: each[-1])
            if point[-1] <= end + 1e-9:
                break
            step = min(
                step * (1.6 if corrections < 2 else 1.2 if corrections < 3 else 0.9), _LONGEST_STEP
            )
        polished = self._corrected(coldest, cooler, _AT_THE_END)
        return (polished[0], True) if polished else (coldest, False)

    def _solution(self, point: Floats) -> Solution:
        strategies = self._strategies(point)
        totals = self._totals(strategies)
        warmer = min(
            self._passed or [point],
            key=lambda each: abs(each[-1] - point[-1] - _STRETCH * math.log(_WARMER)),
        )
        ratio = max(math.exp((warmer[-1] - point[-1]) / _STRETCH), 2.0)
        drift = np.abs(totals - self._totals(self._strategies(warmer))) / (math.sqrt(ratio) - 1)
        uses = [np.maximum(use, 0) for use in self._uses(point)]
        return Solution(strategies, uses, totals, drift)

    def _strategies(self, point: Floats) -> list[Strategy]:
        uses, temperature = self._uses(point), math.exp(point[-1] / _STRETCH)
        return [
            crowd.strategy(
                np.nan_to_num(model(uses)[0]) + (point[-1] - self._end) * bridge, temperature
            )
            for crowd, model, bridge in zip(self._crowds, self._models, self._bridges)
        ]

    def _totals(self, strategies: list[Strategy]) -> Floats:
        """Revenue and welfare."""
        each = [
            crowd.payment_and_worth(own.figures, own.temperature)
            for crowd, own in zip(self._crowds, strategies)
        ]
        return np.array(self._counts) @ np.array(each)
