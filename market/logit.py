"""Logit choice: a better move is likelier, and the more so as the temperature falls.

One temperature for all would leave a type who seldom wins bidding at random. That draws her bid
curve wrongly, and lets a strong rival win too cheaply. So each type's choice is *tempered* by her
stake, which is the value that her most truthful move would win.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from outbid.market.money import Floats, Indices

# Saved strategies rest on these, so they are part of their format.
_LEANING, _MOST_LEANING = 12.0, 0.2  # Times a small stake's temperature, as a share of that stake.
WIDTHS_IN_A_STAKE = 50.0  # Added to her value, so that on a coarse grid she is not too cold to mix.
_MOST_HANDICAP = 30.0  # In log odds. It must stay far under what a real loss can score.
_TINY, _LEAST_SCORE = 1e-150, -1e4  # They keep temperatures above 0, and scores finite.
_NEGLIGIBLE = -40.0  # Smaller log odds give no chance, because arithmetic on those is very slow.


@dataclass(frozen=True, eq=False)
class Tempering:
    """How one group's choices depend on their stakes. Its effects vanish with the temperature.

    At `half_stake` a type has half the temperature, and below that hers falls with her stake. Of
    equally good moves she prefers those near the truth, by `candour` in log odds for a gap as large
    as her value. If she can win next to nothing, she leans on the truth, and so bids all that she
    can: a stronger rival's equilibrium bids rest on that threat. `yardsticks` has, for each move as
    the truthful one, the chance of winning beside which hers counts as next to nothing.
    """

    half_stake: float
    candour: float
    yardsticks: Floats


class Temper(NamedTuple):
    """By type: her temperature, and the utility that she gives up for each unit of a gap."""

    temperatures: Floats
    leanings: Floats


@dataclass(frozen=True, eq=False)
class Logit:
    """How some types choose among moves.

    A type's utilities are her `tastes` times the moves' figures, which start with the quantities
    that her stake counts at these `worths`. By (type, move), `handicaps` are the log odds at equal
    utility, and `gaps` the distances from the truth. `truthful` is her open move nearest to it.
    """

    worths: Floats
    tastes: Floats
    handicaps: Floats
    gaps: Floats
    truthful: Indices
    tempering: Tempering | None

    def stakes(self, figures: Floats) -> Floats:
        return np.asarray((self.worths * figures[: self.worths.shape[1], self.truthful].T).sum(1))

    def temper(self, stakes: Floats, temperature: float) -> Temper:
        if not self.tempering:
            return Temper(np.full(len(stakes), temperature), np.zeros(len(stakes)))
        half = self.tempering.half_stake
        share = 1 / (1 / _MOST_LEANING + half / (_LEANING * temperature))
        slight = share * self.tempering.yardsticks[self.truthful] + _TINY
        floors = np.maximum(slight * self.worths.max(axis=1), _TINY * half)
        stakes = np.maximum(stakes + floors, floors / 2)  # The solver's guesses can be negative.
        return Temper(temperature * stakes / (stakes + half), slight * (floors / stakes) ** 2)

    def scores(self, figures: Floats, temper: Temper) -> Floats:
        """By (type, move), her utility less that of her best move, in her temperatures."""
        scores = self.tastes @ figures - temper.leanings[:, None] * self.gaps
        scores -= scores.max(axis=1, keepdims=True, where=self.handicaps > -np.inf, initial=-np.inf)
        scores /= temper.temperatures[:, None]
        return np.clip(scores, _LEAST_SCORE, 0.0, out=scores)

    def chances_at(self, scores: Floats) -> Floats:
        """By (type, move), in proportion to exp(score + handicap)."""
        weights = scores + self.handicaps
        weights -= weights.max(axis=1, keepdims=True)
        weights = np.exp(weights, out=np.zeros(weights.shape), where=weights > _NEGLIGIBLE)
        weights /= weights.sum(axis=1, keepdims=True)
        return weights

    def chances(self, figures: Floats, temperature: float) -> Floats:
        """By (type, move), given the figures by (figure, move)."""
        return self.chances_at(self.scores(figures, self.temper(self.stakes(figures), temperature)))


def candour_handicaps(values: Floats, gaps: Floats, tempering: Tempering) -> Floats:
    """By (type, move), the log odds that it loses by being far from the truth."""
    own = np.maximum(values.sum(axis=1, keepdims=True), _TINY * tempering.half_stake)
    return -np.minimum(gaps * (tempering.candour / own), _MOST_HANDICAP)
