"""What every search is given."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from outbid.engine.auditing.black_box import BlackBox
from outbid.engine.auditing.checks.kinds import Check
from outbid.engine.auditing.searches.amounts import Amounts
from outbid.engine.auditing.searches.choices import Planner
from outbid.engine.auditing.suspects import Suspects
from outbid.market import Market
from outbid.market.profiles import Profiles


@dataclass(frozen=True)
class SearchContext:
    """A search takes reports from `amounts`, plays them in `box`, and gives cases to `suspects`."""

    box: BlackBox
    suspects: Suspects
    amounts: Amounts
    planner: Planner

    @classmethod
    def start(
        cls, box: BlackBox, checks: Iterable[Check], closed: Collection[Check] = (), number: int = 0
    ) -> SearchContext:
        """Those with different numbers draw different reports."""
        suspects, rng = Suspects(box, checks, closed), np.random.default_rng([box.seed, number])
        return cls(box, suspects, Amounts(box, rng), Planner(suspects))

    @property
    def market(self) -> Market:
        return self.box.market

    @property
    def rng(self) -> np.random.Generator:
        return self.amounts.rng

    @property
    def reported(self) -> int:
        """How many of a type's coordinates a bidder can misreport. A public budget is not one."""
        return self.market.items + self.market.private

    def draw(self, count: int) -> Profiles:
        """Plain profiles from the priors."""
        return self.box.support.draw(self.rng, count)
