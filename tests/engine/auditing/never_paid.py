"""A whole check, as a contributor would add one."""

from outbid.engine.auditing.checks.kinds import BillCheck


class NeverPaid(BillCheck):
    """No bidder is ever paid by the seller."""

    name = "never-paid"
    size_name = "Paid out"

    def excess(self, preferences, worth, payment, budget):
        return -payment

    def complaint(self, preferences, deal, excess):
        return "which the seller must never allow"
