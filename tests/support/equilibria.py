"""Markets whose equilibria are known, and the parts of a search."""

import math

from outbid.engine.equilibria.playing import Player
from outbid.market import Bidder, Market, Uniform, Units
from outbid.market.play.game import Game

U = Uniform(0, 1)
ONE = Units(1)


def alike(count, value=U, budget=math.inf, supply=ONE, budgets="public"):
    return Market([Bidder(value, budget)] * count, supply, budgets=budgets)


def unlike(*bidders):
    return Market(bidders, budgets="public")


CHE_GALE = alike(2, U, U, budgets="private")


def player_of(market, seller, seed=0):
    return Player(Game.of(market, seller), seed)


def pay_your_bid(bids):
    return bids.index(max(bids)), max(bids)


def ranked(bids):
    return sorted(range(len(bids)), key=lambda i: -bids[i])


def third_price(bids):
    first, _, third = ranked(bids)[:3]
    return first, bids[third]


def average_price(bids):
    first, second = ranked(bids)[:2]
    return first, (bids[first] + bids[second]) / 2
