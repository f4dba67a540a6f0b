"""A bidder who plays a computed strategy."""

from __future__ import annotations

import random
from typing import Any

import numpy as np

from outbid.agents.bidder import BidderAgent
from outbid.market import Type
from outbid.market.strategy import Capped, Strategy


class EquilibriumBidder(BidderAgent):
    """Draws her report from `strategy`, and answers menus with her true type."""

    def __init__(self, model: Any, number: int, strategy: Strategy | Capped) -> None:
        super().__init__(model, number)
        self.strategy = strategy
        self._random = random.Random(f"equilibrium {model.auction_seed} {number}")

    def report(self) -> Type:
        own = np.array([[*self.type.values, self.budget]])
        pick, spread = np.array([[self._random.random()], [self._random.random()]])
        *values, budget = self.strategy.reports(own, pick, spread)[0].tolist()
        return Type(tuple(values), budget)
