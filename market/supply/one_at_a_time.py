"""A stand-in supply with which one call of a kernel answers every bidder's what-ifs."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from outbid.market.money import Floats, Indices
from outbid.market.supply.base import Cutoffs, SetSystem


class OneAtATime(SetSystem):
    """A supply, except that in a batch each weight meets the others' weights of the first column.

    So in every later column, each of `bidders` is treated as if she alone had changed her report.
    Her threshold does not depend on her own weight, and is found once. The other rows always lose.
    """

    def __init__(self, supply: SetSystem, bidders: Indices) -> None:
        self._supply, self._bidders = supply, bidders

    @property
    def is_matroid(self) -> bool:
        return self._supply.is_matroid

    def feasible(self, served: Collection[int]) -> bool:
        return self._supply.feasible(served)

    def heaviest(self, weights: Sequence[float]) -> list[int]:
        return self._supply.heaviest(weights)

    def _cutoffs(self, weights: Sequence[float]) -> Cutoffs:
        least = self._supply.thresholds(weights)
        return {i: (x, x < least[i]) for i, x in self._supply.externalities(weights).items()}

    def batch_thresholds(self, weights: Floats, strict: bool) -> Floats:
        actual, rows = weights[:, 0].copy(), self._bidders
        least = self._supply.thresholds_to_enter(actual, rows, True)
        prices = least if strict else self._supply.thresholds_to_enter(actual, rows, False)
        found = np.full(weights.shape, -1.0)
        found[rows] = np.where(weights[rows] >= least[:, None], prices[:, None], -1.0)
        return found
