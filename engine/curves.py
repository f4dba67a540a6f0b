"""How revenue and the strategic bidders' reports change over repeated auctions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from outbid.engine.model import AuctionModel

_STRETCHES = 25  # More would each hold too few auctions to show anything but noise.


@dataclass(frozen=True)
class Stretch:
    """Averages over the auctions since the stretch before, up to auction number `until`.

    `value_said` and `budget_said` are the strategic bidders' total reports over their true totals.
    `regret` is per auction since the start, for those who keep count of it.
    """

    until: int
    revenue: float
    value_said: float | None
    budget_said: float | None
    regret: float | None


class LearningCurve:
    """Watches a model whose first `strategic` bidders may lie, for `rounds` auctions."""

    def __init__(self, model: AuctionModel, strategic: int, rounds: int) -> None:
        self._model, self._agents = model, model.bidders[:strategic]
        self._ends = {math.ceil(rounds * k / _STRETCHES) for k in range(1, _STRETCHES + 1)}
        self.stretches: list[Stretch] = []
        self._begin()

    def _begin(self) -> None:
        self._revenues: list[float] = []
        self._values, self._budgets = [0.0, 0.0], [0.0, 0.0]  # As reported, and true.

    def record(self) -> None:
        """Enter the last auction."""
        model, values, budgets = self._model, self._values, self._budgets
        self._revenues.append(model.revenue)
        for agent, said in zip(self._agents, model.reports):
            values[0] += sum(said.values)
            values[1] += sum(agent.type.values)
            if said.budget + agent.type.budget < math.inf:
                budgets[0] += said.budget
                budgets[1] += agent.type.budget
        if model.auctions in self._ends:
            regrets = [agent.regret for agent in self._agents if hasattr(agent, "regret")]
            self.stretches.append(
                Stretch(
                    model.auctions,
                    fmean(self._revenues),
                    _share(values),
                    _share(budgets) if model.market.private else None,
                    fmean(regrets) if regrets else None,
                )
            )
            self._begin()


def _share(totals: Sequence[float]) -> float | None:
    said, true = totals
    return said / true if true else None
