"""A truthful bidder's bill stays within her value and her budget, however the coins land."""

from typing import Any

from outbid.engine.auditing.checks.kinds import BillCheck
from outbid.market import Preferences
from outbid.market.deals import Deal
from outbid.market.money import rounded


class ExPostRational(BillCheck):
    """Ex-post individual rationality: her bill never costs more than what she got is worth."""

    name = "epir"

    def excess(self, preferences: Preferences, worth: Any, payment: Any, budget: Any) -> Any:
        return preferences.cost(payment, budget) - worth

    def complaint(self, preferences: Preferences, deal: Deal, excess: float) -> str:
        if deal.item is None:
            return "and gets nothing"
        costs = "" if preferences.quasilinear else "which costs her "
        return f"{costs}{rounded(excess)} more than what she gets is worth"


class WithinBudget(BillCheck):
    """She never pays more than her budget allows."""

    name = "budget"

    def money_cap(self, preferences: Preferences, budget: Any) -> Any:
        return preferences.spending_limit(budget)

    def excess(self, preferences: Preferences, worth: Any, payment: Any, budget: Any) -> Any:
        return payment - preferences.spending_limit(budget)

    def complaint(self, preferences: Preferences, deal: Deal, excess: float) -> str:
        return f"{rounded(excess)} more than her budget" + " allows" * (not preferences.quasilinear)
