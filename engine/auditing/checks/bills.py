"""A truthful bidder's bill stays within her value and her budget, however the coins land."""

from outbid.engine.auditing.cases import Deal
from outbid.engine.auditing.checks.kinds import BillCheck
from outbid.market.money import Floats, rounded
from outbid.market.outcomes import Table
from outbid.market.profiles import Profiles
from outbid.market.setting import Type


class ExPostRational(BillCheck):
    """Ex-post individual rationality: she never pays more than her value for what she got."""

    name = "epir"

    def excess(self, deal: Deal, own: Type) -> float:
        return deal.payment - deal.worth(own)

    def screen(self, profiles: Profiles, table: Table) -> Floats:
        return table.excess

    def complaint(self, deal: Deal, own: Type) -> str:
        if deal.item is None:
            return "and gets nothing"
        return f"{rounded(self.excess(deal, own))} more than what she gets is worth"


class WithinBudget(BillCheck):
    """She never pays more than her budget."""

    name = "budget"

    def money_cap(self, budget: Floats | float) -> Floats | float:
        return budget

    def excess(self, deal: Deal, own: Type) -> float:
        return deal.payment - own.budget

    def screen(self, profiles: Profiles, table: Table) -> Floats:
        return table.most - profiles.budgets

    def complaint(self, deal: Deal, own: Type) -> str:
        return f"{rounded(self.excess(deal, own))} more than her budget"
