"""What every search is given."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from outbid.engine.auditing.black_box import BlackBox
from outbid.engine.auditing.checks.kinds import Check
from outbid.engine.auditing.searches.amounts import Amounts
from outbid.engine.auditing.searches.choices import Planner
from outbid.engine.auditing.suspects import Suspects
from outbid.market.play.profiles import Profiles
from outbid.market.setting import Market


@dataclass(frozen=True)
class Hunt:
    """A search takes reports from `amounts`, plays them in `box`, and gives cases to `suspects`."""

    box: BlackBox
    suspects: Suspects
    amounts: Amounts
    planner: Planner

    @classmethod
    def start(cls, box: BlackBox, checks: Iterable[Check]) -> Hunt:
        suspects = Suspects(box, checks)
        return cls(box, suspects, Amounts(box, np.random.default_rng(box.seed)), Planner(suspects))

    @property
    def market(self) -> Market:
        return self.box.market

    @property
    def rng(self) -> np.random.Generator:
        return self.amounts.rng

    def draw(self, count: int) -> Profiles:
        """Plain profiles from the priors."""
        return self.box.support.draw(self.rng, count)
