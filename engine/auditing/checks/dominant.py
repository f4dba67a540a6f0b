"""Dominant-strategy incentive compatibility (DSIC): no lie pays, whatever the others report."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from outbid.engine.auditing.cases import Case
from outbid.engine.auditing.checks.kinds import Check, LieCheck
from outbid.market import Market
from outbid.market.money import Flags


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

    def remark(self, case: Case, does_as_well: Callable[[Check, Case], bool]) -> str:
        plan = case.deviations[case.bidder]
        true_budget = plan._replace(report=plan.report._replace(budget=case.own.budget))
        without = replace(case, deviations={case.bidder: true_budget})
        if not does_as_well(TruthfulInValue(), without):
            return ""
        return "The lie about her budget plays no part here: she does as well with her true budget."
