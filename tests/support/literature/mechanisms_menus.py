"""Sellers who make offers. None of them reads the reports."""

from outbid.market import Lottery, Menu

WANTS = [["am"], ["am", "pm"], ["pm", "eve"], ["am", "pm"], ["eve"]]


class PostedLotteries:
    """Sequential lottery menus (Chawla, Malec and Malekian 2011), from memory, for time slots.

    A bidder gets one menu if a slot that she wants is free, and pays only on winning. Sound.
    """

    def __init__(self, market):
        self.menus = [
            Menu([Lottery(0.3, 0.4 * price), Lottery(0.7, 0.75 * price), Lottery(1.0, price)])
            for price in (6.0 - 0.5 * i for i in range(market.size))
        ]

    def sell(self, auction):
        taken = set()
        for bidder, menu in enumerate(self.menus):
            free = [slot for slot in WANTS[bidder] if slot not in taken]
            if free and auction.offer(bidder, menu).won:
                taken.add(free[0])


class BallotWithDeposit:
    """A ticket ballot beside a full price (after Che, Gale and Kim 2013), from memory.

    Flaw: the ballot's deposit is not returned, so a loser pays for nothing. It is still truthful.
    """

    def __init__(self, market):
        self.size = market.size
        self.menu = Menu([Lottery(0.4, price=3.0, fee=0.25), Lottery(1.0, price=7.0)])

    def sell(self, auction):
        left = 2
        for bidder in range(self.size):
            if left and auction.offer(bidder, self.menu).won:
                left -= 1


class WaterfallWithPassback:
    """A publisher's waterfall, from memory: unsold stock goes round again at a lower floor.

    Flaw, as in Coase (1972): a bidder gains by refusing the first floor and waiting for the second.
    """

    def __init__(self, market):
        self.size = market.size
        self.menus = [Menu([Lottery(1.0, floor)]) for floor in (8.0, 5.0)]

    def sell(self, auction):
        for menu in self.menus:
            for bidder in range(self.size):
                if auction.offer(bidder, menu).won:
                    return
