"""Dominant-strategy incentive compatibility (DSIC): no lie pays, whatever the others report."""

import numpy as np

from outbid.engine.auditing.checks.kinds import LieCheck
from outbid.market.money import Flags
from outbid.market.setting import Market


class TruthfulInValue(LieCheck):
    """Nobody gains by misreporting values, or by a later choice, with her budget reported truly."""

    name = "dsic-value"

    def covers(self, changes_budget: Flags | bool) -> Flags | bool:
        return np.logical_not(changes_budget)


class TruthfulInBudget(LieCheck):
    """Nobody gains by a report that changes her budget, alone or with her values."""

    name = "dsic-budget"

    def why_not(self, market: Market) -> str | None:
        return None if market.private else "Budgets are public, so nobody reports one."

    def covers(self, changes_budget: Flags | bool) -> Flags | bool:
        return changes_budget
