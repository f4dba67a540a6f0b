"""A whole check, as a contributor would add one."""

from outbid.engine.auditing.checks.kinds import BillCheck


class NeverPaid(BillCheck):
    """No bidder is ever paid by the seller."""

    name = "never-paid"
    size_name = "Paid out"

    def excess(self, deal, own):
        return -deal.payment

    def screen(self, profiles, table):
        return -table.least

    def complaint(self, deal, own):
        return "which the seller must never allow"
